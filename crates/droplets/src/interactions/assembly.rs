//! From the links to the blocks of the system, and to its right-hand side.

use mizzle_core::Vec3;
use mizzle_core::lanes::{Lanes, Triple, WIDEST, lanes_of, prefetch_all};
use mizzle_core::parallel::{around_chunk, pieces};
use mizzle_physics::Disturbance;
use rayon::prelude::*;

use super::Block;
use super::clusters::{STRONG_WITHIN, StrongLink};
use super::links::Sources;
use super::matrix::{Chunk, Matrix};
use super::slices::{Entry, Place, add_layer, add_wakes, block_len, pack, separation, store, unpack};

/// Fills a matrix that has its links, and the right-hand side, B (V − U). It `lists_strong` links for the preconditioner.
///
/// This fuses the blocks with their first product. The tests' twin is a loop over all pairs.
pub(super) fn assemble<V: Lanes>(sources: Sources, lists_strong: bool, matrix: &mut Matrix, right: &mut [Vec3]) {
    let Matrix { links, columns, packed, sites, chunks, .. } = matrix;
    let (links, width, starts) = (&*links, V::WIDTH, &links.starts[..]);
    let ends = |per_layer: usize| links.chunks.iter().map(move |chunk| starts[chunk.slices.end] * per_layer);
    let stored = if sites.is_empty() { block_len(sources.wake.is_some()) * width } else { 0 };
    let packed = pieces(packed.sized(stored * columns.len() / width), ends(stored));
    let columns = pieces(columns, ends(width));
    right[..width].fill(Vec3::ZERO);
    let right = pieces(&mut right[width..], links.chunks.iter().map(|chunk| (chunk.slices.end - 1) * width));
    chunks.resize_with(links.chunks.len(), Chunk::default);

    let weakest = if lists_strong { 1.0 / STRONG_WITHIN } else { f64::INFINITY };
    (&links.chunks, chunks, columns, packed, right).into_par_iter().enumerate().for_each(
        |(index, (rows, chunk, columns, packed, right))| {
            chunk.clear();
            for range in around_chunk(index) {
                [&sources.droplets.position, sources.slips].iter().for_each(|column| column.prefetch(range.clone()));
                prefetch_all(&sources.droplets.radius, range);
            }
            V::enable(
                #[inline(always)]
                move || {
                    let (width, droplets, count) = (V::WIDTH, sources.droplets, sources.droplets.len());
                    let (positions, slips) = (droplets.position.first(count), sources.slips.first(count));
                    let (radii, places, own) = (&droplets.radius[..count], &links.places[..count], droplets.own());
                    let (mut layers, mut packed) =
                        (columns.chunks_exact_mut(width), packed.chunks_exact_mut(stored.max(1)));
                    for (slice, right) in rows.slices.clone().zip(right.chunks_exact_mut(width)) {
                        let rows = &links.lanes[slice * width..][..width];
                        let (centres, mut sum) = (Triple::<V>::gather(positions, rows), Triple([V::splat(0.0); 3]));
                        let own_radius = if sources.wake.is_some() { V::gather(radii, rows) } else { V::splat(0.0) };
                        for (layer, columns) in (starts[slice]..starts[slice + 1]).zip(&mut layers) {
                            let mut felt = [0; WIDEST];
                            felt[..width].copy_from_slice(columns);
                            let r = separation(centres, Triple::gather(positions, &felt), sources.cube.side);
                            let (radius, slip) = (V::gather(radii, &felt), Triple::gather(slips, &felt));
                            for lane in 0..width {
                                columns[lane] = places[felt[lane] as usize];
                            }
                            // The block's numbers, of which Stokes flows fill three, and the links that are strong.
                            let (mut numbers, strong, squared) =
                                ([V::splat(0.0); 7], V::splat(weakest), r.norm_squared());
                            let strong =
                                (squared * strong * strong).at_most(radius * radius) & !squared.at_most(V::splat(0.0));
                            if let Some(wake) = sources.wake {
                                numbers = wake.block(r.0, [own_radius, radius], slip.0, sources.truncation);
                                sum = add_wakes(sum, 1.0, numbers, slip);
                                if let Some(packed) = packed.next() {
                                    packed[..7 * width].copy_from_slice(bytemuck::cast_slice(&numbers));
                                }
                            } else {
                                let p = pack(r, radius);
                                (sum, [numbers[0], numbers[1], numbers[2]]) = (add_layer(sum, 1.0, p, slip), p.0);
                                if let Some(packed) = packed.next() {
                                    packed[..3 * width].copy_from_slice(bytemuck::cast_slice(&p.0));
                                }
                            }
                            let mut outer = 0;
                            if own < count {
                                outer = (0..width)
                                    .fold(0, |bits, lane| bits | u32::from(felt[lane] as usize >= own) << lane);
                            }
                            if strong | outer != 0 {
                                let (numbers, felt) = (numbers, felt);
                                let numbers = bytemuck::cast_slice(&numbers[..block_len(sources.wake.is_some())]);
                                note(chunk, &sources, places, [strong, outer], rows, (layer, &felt, numbers));
                            }
                        }
                        store(right, sum);
                    }
                },
            );
        },
    );
}

/// Lists those of a layer's links that are strong, or else have a copy for their source.
#[cold]
fn note(
    chunk: &mut Chunk,
    &Sources { droplets, slips, cube, truncation, wake }: &Sources,
    places: &[Place],
    [strong, outer]: [u32; 2],
    rows: &[u32],
    (layer, sources, packed): (usize, &[u32], &[f64]),
) {
    for lane in lanes_of(strong | outer) {
        let (receiver, source) = (rows[lane] as usize, sources[lane] as usize);
        let block = unpack(packed, rows.len(), lane);
        let entry = Entry { block, row: places[receiver], column: source as u32 };
        if strong >> lane & 1 == 0 {
            chunk.outer.push(entry);
            continue;
        }
        let (r, radius) =
            (cube.shortest(droplets.position.get(receiver) - droplets.position.get(source)), droplets.radius[receiver]);
        let is_mutual = source >= droplets.own() && r.norm() <= STRONG_WITHIN * radius;
        let (radii, velocities) = ([droplets.radius[source], radius], [source, receiver].map(|i| slips.get(i)));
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
