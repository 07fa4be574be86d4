//! I + B, stored sparse over the ranks: its products, and the sweeps that nearly solve it.
//!
//! Nearly all couplings are a few percent, and each Gauss–Seidel sweep leaves about a tenth of the
//! error. The few strong ones would take many sweeps, so their clusters are solved exactly in between.

use std::ops::Range;

use mizzle_core::lanes::{Instructions, Lanes};
use mizzle_core::parallel::{CHUNK, Exchange, pieces};
use mizzle_core::{Scratch, Vec3, at_width};
use mizzle_physics::Disturbance;
use rayon::prelude::*;

use super::clusters::{Clusters, StrongLink};
use super::links::{Links, Sources};
use super::slices::{Entry, Layers, NOWHERE, Place, Shared, Site, by_place, by_place_mut};
use crate::neighbours::graph::in_batches;

/// This rank's rows of B.
#[derive(Default)]
pub struct Matrix {
    pub instructions: Instructions,
    pub(super) links: Links,
    /// Of the [`Layers`]. A block that is stored apart has the column [`NOWHERE`].
    pub columns: Scratch<Place>,
    pub packed: Scratch<f64>,
    pub sites: Scratch<Site>,
    pub side: f64,
    /// `None` until it is assembled.
    pub law: Option<Disturbance>,
    pub chunks: Vec<Chunk>,
    /// The droplets that are felt on another rank than their own, and those of them that are felt strongly.
    pub border: Exchange,
    strong_border: Exchange,
    /// Where those are in the border.
    strong_copies: Vec<usize>,
    /// The unknowns of the border, as they were last fetched.
    pub fetched: Vec<Vec3>,
    /// The slices of each band, in sets whose members read nothing of each other. A sweep takes one set after another.
    pub colours: Vec<Vec<Range<usize>>>,
    pub clusters: Vec<Clusters>,
    /// The products and sweeps since they were last counted.
    pub passes: usize,
}

/// The blocks of a chunk of droplets that are stored apart from the layers.
#[derive(Default)]
pub struct Chunk {
    /// Those whose columns are in the border, and the term of each that a sweep's unknowns hold at present.
    pub outer: Vec<Entry>,
    outer_terms: Vec<Vec3>,
    /// Those that wait for the clusters to be formed.
    pub strong_links: Vec<StrongLink>,
}

impl Chunk {
    pub fn clear(&mut self) {
        self.outer.clear();
        self.strong_links.clear();
    }
}

impl Matrix {
    /// Of a vector of unknowns.
    pub fn len(&self) -> usize {
        3 * self.links.width * self.links.slices()
    }

    pub fn layers(&self) -> Layers<'_> {
        let Self { links, columns, packed, sites, side, .. } = self;
        Layers {
            starts: &links.starts,
            columns,
            packed,
            sites,
            side: *side,
            law: self.law.expect("it has been assembled"),
        }
    }

    /// Notes where the droplets with a row are, for a matrix that is to store no blocks.
    pub fn note_sites(&mut self, Sources { droplets, slips, cube, .. }: Sources) {
        let sites = self.sites.sized(self.links.lanes.len()).par_iter_mut().enumerate().with_min_len(CHUNK);
        sites.for_each(|(lane, site)| {
            let i = self.links.lanes[lane] as usize;
            let [Vec3 { x, y, z }, slip] =
                if i < droplets.len() { [droplets.position.get(i), slips.get(i)] } else { [Vec3::ZERO; 2] };
            *site = [x, y, z, self.links.droplet(lane).map_or(0.0, |i| droplets.radius[i]), slip.x, slip.y, slip.z];
        });
        self.side = cube.side;
    }

    /// Narrows the halo to the copies that are felt, and makes those the columns of their blocks.
    pub fn find_border(&mut self, halo: &Exchange, own: usize, len: usize) {
        fn of_copies(chunk: &mut Chunk) -> impl Iterator<Item = (&mut u32, bool)> {
            let strong = chunk.strong_links.iter_mut().filter(|link| link.slot.is_none());
            let weak = chunk.outer.iter_mut().map(|entry| (&mut entry.column, false));
            weak.chain(strong.map(|link| (&mut link.entry.column, true)))
        }
        let (mut felt, mut strongly) = (vec![false; len - own], vec![false; len - own]);
        for (&mut column, is_strong) in self.chunks.iter_mut().flat_map(of_copies) {
            felt[column as usize - own] = true;
            strongly[column as usize - own] |= is_strong;
        }
        let indices: Vec<u32> =
            felt.iter().scan(0, |count, &felt| Some(std::mem::replace(count, *count + u32::from(felt)))).collect();
        self.chunks.iter_mut().flat_map(of_copies).for_each(|(column, _)| *column = indices[*column as usize - own]);
        (self.border, self.strong_border) = (halo.narrowed(&felt), halo.narrowed(&strongly));
        self.strong_copies =
            indices.iter().zip(strongly).filter(|(_, strongly)| *strongly).map(|(&copy, _)| copy as usize).collect();
        self.fetched.resize(felt.iter().filter(|&&felt| felt).count(), Vec3::ZERO);
    }

    /// Moves the strong links to their clusters, as far as those take them.
    pub fn form_clusters(&mut self) {
        let links: Vec<StrongLink> =
            self.chunks.par_iter_mut().flat_map_iter(|chunk| chunk.strong_links.drain(..)).collect();
        let (batches, places) = (in_batches(&links, StrongLink::names), &self.links.places[..]);
        let formed = batches.par_iter().map(|links| {
            let mut clusters = Clusters::default();
            (clusters.form(links, places), clusters)
        });
        for (links, (are_within, clusters)) in batches.iter().zip(formed.collect::<Vec<_>>()) {
            for (link, is_within) in links.iter().zip(are_within) {
                match (link.slot, is_within) {
                    (Some(slot), true) => self.columns[slot] = NOWHERE,
                    (None, false) => self.chunks[link.droplets[0] as usize / CHUNK].outer.push(link.entry),
                    _ => {}
                }
            }
            self.clusters.push(clusters);
        }
    }

    fn fetch(&self, border: &Exchange, x: &[f64], meanwhile: impl FnMut()) -> Vec<Vec3> {
        border.fetch_during(|droplet| by_place(x)[self.links.places[droplet] as usize], meanwhile)
    }

    /// Each chunk's part of a vector, and the first place of that.
    pub fn by_chunk<'a>(
        &self,
        vector: &'a mut [f64],
    ) -> impl IndexedParallelIterator<Item = (&'a mut [Vec3], Place)> + use<'a> {
        let (width, places) =
            (self.links.width, self.links.chunks.iter().map(|chunk| self.links.places_of(&chunk.slices)));
        let pieces = pieces(&mut by_place_mut(vector)[width..], places.clone().map(|places| places.end - width));
        (pieces, Vec::from_iter(places.map(|places| places.start as Place))).into_par_iter()
    }

    /// The blocks with this rank's columns are multiplied while the other ranks' unknowns travel.
    fn multiply<V: Lanes>(&mut self, unknowns: &[f64], y: &mut [f64]) {
        let x = by_place(unknowns);
        y[..3 * V::WIDTH].fill(0.0);
        self.fetched = self.fetch(&self.border, unknowns, || {
            self.by_chunk(y).zip(&self.links.chunks).for_each(|((y, first), chunk)| {
                let (slices, target) = (chunk.slices.clone(), y.as_mut_ptr().wrapping_sub(first as usize));
                V::enable(
                    // SAFETY: `count_passes` has checked the lengths, x is only read, and the slices are this piece of y.
                    #[inline(always)]
                    || unsafe {
                        self.layers().combine::<V>(slices, x, 1.0, Shared(x.as_ptr().cast_mut()), Shared(target))
                    },
                );
            });
        });
        if !self.fetched.is_empty() {
            self.by_chunk(y).zip(&self.chunks).for_each(|((y, first), chunk)| {
                for entry in &chunk.outer {
                    y[(entry.row - first) as usize] += entry.block.times(self.fetched[entry.column as usize]);
                }
            });
        }
        let y = &Shared::new(y);
        self.clusters.par_iter().for_each(|Clusters { blocks, .. }| {
            for (entries, values) in blocks.iter().zip([x, &self.fetched]) {
                // SAFETY: `count_passes` has checked the length, and no other batch has the row.
                entries
                    .iter()
                    .for_each(|entry| unsafe { *y.at(entry.row) += entry.block.times(values[entry.column as usize]) });
            }
        });
    }

    /// Calls `sweep(slices, x)` for each band, in their order.
    pub fn by_colour(&self, x: &mut [f64], sweep: impl Fn(Range<usize>, Shared) + Sync) {
        let x = &Shared::new(x);
        self.colours.iter().for_each(|bands| bands.par_iter().for_each(|slices| sweep(slices.clone(), *x)));
    }

    /// Brings the terms of the outer blocks up to date, in x and in the right-hand side.
    fn refresh_outer(&mut self, x: &mut [f64], right: &mut [f64]) {
        let fetched = self.fetch(&self.border, x, || {});
        if fetched.is_empty() {
            return;
        }
        (self.by_chunk(x), self.by_chunk(right), &mut self.chunks).into_par_iter().for_each(
            |((x, first), (right, _), chunk)| {
                for (entry, term) in chunk.outer.iter().zip(&mut chunk.outer_terms) {
                    let new = entry.block.times(fetched[entry.column as usize]);
                    let change = std::mem::replace(term, new) - new;
                    x[(entry.row - first) as usize] += change;
                    right[(entry.row - first) as usize] += change;
                }
            },
        );
    }

    fn settle_clusters(&mut self, x: &mut [f64], right: &mut [f64]) {
        assert!([x.len(), right.len()] == [self.len(); 2]);
        let vectors = [&mut *x, &mut *right].map(Shared::new);
        // SAFETY: the lengths are checked, and the batches have no row in common.
        self.clusters.par_iter().for_each(|clusters| unsafe { clusters.release(vectors[0], vectors[1]) });
        let released = self.fetch(&self.strong_border, x, || {});
        self.strong_copies.iter().zip(released).for_each(|(&copy, value)| self.fetched[copy] = value);
        let (fetched, vectors) = (&self.fetched, [x, right].map(Shared::new));
        // SAFETY: likewise.
        self.clusters.par_iter_mut().for_each(|clusters| unsafe { clusters.settle(vectors[0], vectors[1], fetched) });
    }

    /// `right` starts as b, and becomes that less the terms of the blocks that are stored apart. The rows of a slice change together.
    fn nearly_solve<V: Lanes>(&mut self, right: &mut [f64], x: &mut [f64], sweeps: usize) {
        x.par_chunks_mut(8 * CHUNK).zip(right.par_chunks(8 * CHUNK)).for_each(|(x, b)| x.copy_from_slice(b));
        for Chunk { outer, outer_terms, .. } in &mut self.chunks {
            outer_terms.clear();
            outer_terms.resize(outer.len(), Vec3::ZERO);
        }
        self.clusters.iter_mut().for_each(Clusters::begin);
        self.settle_clusters(x, right);
        for _ in 0..sweeps {
            self.refresh_outer(x, right);
            self.by_colour(x, |slices, x| {
                V::enable(
                    // SAFETY: `count_passes` has checked the lengths, and no band of a colour reads another's slices.
                    #[inline(always)]
                    || unsafe { self.layers().combine::<V>(slices, by_place(right), -1.0, x, x) },
                );
            });
            self.settle_clusters(x, right);
        }
    }

    pub fn product(&mut self, x: &[f64], y: &mut [f64]) {
        self.count_passes(1, [x, y]);
        at_width!(self.instructions, V => self.multiply::<V>(x, y));
    }

    /// x ≈ A⁻¹ b, which spoils b.
    pub fn sweeps(&mut self, b: &mut [f64], x: &mut [f64], sweeps: usize) {
        self.count_passes(sweeps, [b, x]);
        at_width!(self.instructions, V => self.nearly_solve::<V>(b, x, sweeps));
    }

    /// Also checks the `vectors` that they go over.
    fn count_passes(&mut self, passes: usize, vectors: [&[f64]; 2]) {
        assert!(vectors.map(<[f64]>::len) == [self.len(); 2] && self.links.width == self.instructions.width());
        self.passes += passes;
    }
}
