//! From the links to the blocks of the system, and to its right-hand side.

use mizzle_core::Vec3;
use mizzle_core::lanes::{Kernel, Lanes, inlined};
use mizzle_core::parallel::{Exchange, pieces};
use mizzle_physics::Disturbance;
use rayon::prelude::*;

use super::Block;
use super::clusters::{STRONG_WITHIN, StrongLink};
use super::links::Sources;
use super::matrix::{Chunk, Matrix};
use super::slices::{
    Entry, Place, Width, add_layer, add_wakes, block_len, dot, gather, pack, separation, store, unpack,
};

/// Fills a matrix that has its links, and the right-hand side, B × `slips`.
pub(super) struct Assembly<'a> {
    pub sources: Sources<'a>,
    pub slips: &'a [Vec3],
    pub halo: &'a Exchange,
    /// Whether to list the strong links, for the preconditioner.
    pub lists_strong: bool,
    pub matrix: &'a mut Matrix,
    pub right: &'a mut [f64],
}

impl Kernel for Assembly<'_> {
    type Output = ();
    const IS_TESTED: bool = cfg!(test);

    fn run<V: Lanes>(self) {
        let Self { sources, slips, halo, lists_strong, matrix, right } = self;
        let Matrix { links, columns, packed, sites, chunks, .. } = matrix;
        let (links, width, len, starts) = (&*links, V::WIDTH, 3 * V::WIDTH, &links.starts[..]);
        let ends = |per_layer: usize| links.chunks.iter().map(move |slices| starts[slices.end] * per_layer);
        let stored = if sites.is_empty() { block_len(sources.wake.is_some()) * width } else { 0 };
        let packed = pieces(packed.sized(stored * columns.len() / width), ends(stored));
        let columns = pieces(columns, ends(width));
        right[..len].fill(0.0);
        let right = pieces(&mut right[len..], links.chunks.iter().map(|slices| (slices.end - 1) * len));
        chunks.resize_with(links.chunks.len(), Chunk::default);

        let (count, own) = (sources.droplets.len(), sources.droplets.own());
        let (positions, radii, places) =
            (sources.droplets.position.components(), &sources.droplets.radius[..], &links.places[..]);
        let weakest = if lists_strong { 1.0 / STRONG_WITHIN } else { f64::INFINITY };
        (&links.chunks, &mut *chunks, columns, packed, right).into_par_iter().for_each(
            |(slices, chunk, columns, packed, right)| {
                chunk.clear();
                V::enable(
                    #[inline(always)]
                    move || {
                        let (width, len) = (V::WIDTH, 3 * V::WIDTH);
                        // With one length, one check of an index serves all.
                        let (radii, slips, places) = (&radii[..count], &slips[..count], &places[..count]);
                        let (x, y, z) = (&positions[0][..count], &positions[1][..count], &positions[2][..count]);
                        let position = inlined(
                            #[inline(always)]
                            |i: u32| Vec3::new(x[i as usize], y[i as usize], z[i as usize]),
                        );
                        let (mut layers, mut packed) =
                            (columns.chunks_exact_mut(width), packed.chunks_exact_mut(stored.max(1)));
                        for (slice, right) in slices.clone().zip(right.chunks_exact_mut(len)) {
                            let rows = &links.lanes[slice * width..][..width];
                            let centres = gather::<V>(
                                #[inline(always)]
                                |lane| position(rows[lane][0]),
                            );
                            let (mut sum, mut own_radius) = ([V::splat(0.0); 3], V::splat(0.0));
                            for lane in 0..width {
                                own_radius.lanes_mut()[lane] = radii[rows[lane][0] as usize];
                            }
                            for (layer, columns) in (starts[slice]..starts[slice + 1]).zip(&mut layers) {
                                let (mut radius, mut outer) = (V::splat(0.0), 0);
                                for lane in 0..width {
                                    radius.lanes_mut()[lane] = radii[columns[lane] as usize];
                                    outer |= u32::from(columns[lane] as usize >= own) << lane;
                                }
                                let at = gather(
                                    #[inline(always)]
                                    |lane| position(columns[lane]),
                                );
                                let r = separation(centres, at, sources.cube.side);
                                let slip = gather(
                                    #[inline(always)]
                                    |lane| slips[columns[lane] as usize],
                                );
                                // The block's numbers, of which Stokes flows fill three, and the links that are strong.
                                let (mut numbers, strong) = ([V::splat(0.0); 7], V::splat(weakest));
                                let strong = if let Some(wake) = sources.wake {
                                    let block = wake.block(r, [own_radius, radius], slip, sources.truncation);
                                    (sum, numbers) = (add_wakes(sum, 1.0, block, slip), block);
                                    if let Some(packed) = packed.next() {
                                        packed[..7 * width].copy_from_slice(bytemuck::cast_slice(&block));
                                    }
                                    (dot(r, r) * strong * strong).at_most(radius * radius)
                                        & !dot(r, r).at_most(V::splat(0.0))
                                } else {
                                    let p = pack(r, radius);
                                    (sum, numbers[0], numbers[1], numbers[2]) =
                                        (add_layer(sum, 1.0, p, slip), p[0], p[1], p[2]);
                                    if let Some(packed) = packed.next() {
                                        store(packed, p);
                                    }
                                    strong.at_most(dot(p, p))
                                };
                                if strong | outer != 0 {
                                    let copy = numbers;
                                    let numbers = bytemuck::cast_slice(&copy[..block_len(sources.wake.is_some())]);
                                    note(
                                        chunk,
                                        (sources, slips),
                                        places,
                                        [strong, outer],
                                        rows,
                                        (layer, columns, numbers),
                                    );
                                }
                                columns.iter_mut().for_each(|column| *column = places[*column as usize]);
                            }
                            store(right, sum);
                        }
                    },
                );
            },
        );
        matrix.colour();
        matrix.find_border(halo, own, count);
    }
}

/// Lists those of a layer's links that are strong, or else have a copy for their source.
#[cold]
fn note(
    chunk: &mut Chunk,
    (Sources { droplets, cube, truncation, wake }, slips): (Sources, &[Vec3]),
    places: &[Place],
    [strong, outer]: [u32; 2],
    rows: &[[u32; 2]],
    (layer, sources, packed): (usize, &[u32], &[f64]),
) {
    for lane in (0..rows.len()).filter(|lane| (strong | outer) >> lane & 1 == 1) {
        let (receiver, source) = (rows[lane][0] as usize, sources[lane] as usize);
        let block = unpack(packed, Width(rows.len()), lane);
        let entry = Entry { block, row: places[receiver], column: source as u32 };
        if strong >> lane & 1 == 0 {
            chunk.outer.push(entry);
            continue;
        }
        let (r, radius) =
            (cube.shortest(droplets.position.get(receiver) - droplets.position.get(source)), droplets.radius[receiver]);
        let is_mutual = r.norm() <= STRONG_WITHIN * radius;
        let (radii, velocities) = ([droplets.radius[source], radius], [slips[source], slips[receiver]]);
        chunk.strong_links.push(StrongLink {
            entry,
            droplets: [receiver as u32, source as u32],
            slot: (source < droplets.own()).then_some(layer * rows.len() + lane),
            reverse: if is_mutual {
                Disturbance { truncation, wake }.between(r, radii, velocities)[0]
            } else {
                Block::default()
            },
        });
    }
}
