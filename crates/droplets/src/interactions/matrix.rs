//! I + B, stored sparse over the ranks: its products, and the sweeps that nearly solve it.
//!
//! Nearly all couplings are a few percent, and each Gauss–Seidel sweep leaves about a tenth of the
//! error. The few strong ones would take many sweeps, so their clusters are solved exactly in between.

use std::ops::Range;

use mizzle_core::lanes::{Instructions, Kernel, Lanes};
use mizzle_core::parallel::{CHUNK, Exchange, pieces};
use mizzle_core::{Scratch, Vec3};
use mizzle_physics::Disturbance;
use rayon::prelude::*;

use super::clusters::{Clusters, StrongLink};
use super::links::{Links, Sources};
use super::slices::{Entry, Layers, NOWHERE, Place, Shared, Site};
use crate::store::Droplets;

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
    colours: Vec<Vec<Range<usize>>>,
    clusters: Clusters,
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
    /// Those within clusters: with a place for their column, and with an index in the border.
    pub clustered: [Vec<Entry>; 2],
}

impl Chunk {
    pub fn clear(&mut self) {
        self.outer.clear();
        self.strong_links.clear();
        self.clustered.iter_mut().for_each(Vec::clear);
    }
}

impl Matrix {
    /// Of a vector of unknowns.
    pub fn len(&self) -> usize {
        3 * self.links.width.0 * self.links.slices()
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
    pub fn note_sites(
        &mut self,
        Sources { droplets: droplets @ Droplets { position: positions, .. }, cube, .. }: Sources,
        slips: &[Vec3],
    ) {
        let (lanes, sites) = (&self.links.lanes, self.sites.sized(self.links.lanes.len()));
        sites.par_iter_mut().zip(&lanes[..]).with_min_len(CHUNK).for_each(|(site, &[i, links])| {
            let i = i as usize;
            let [Vec3 { x, y, z }, slip] =
                if i < positions.len() { [positions.get(i), slips[i]] } else { [Vec3::ZERO; 2] };
            *site = [x, y, z, if links > 0 { droplets.radius[i] } else { 0.0 }, slip.x, slip.y, slip.z];
        });
        self.side = cube.side;
    }

    /// Orders the bands. That follows from the pairs alone, and so no number of threads changes a sweep.
    pub fn colour(&mut self) {
        let Links { chunks, touched, band: len, .. } = &self.links;
        // The bands of each colour, and all that they touch.
        let mut sets: Vec<[u64; 2]> = Vec::new();
        self.colours.clear();
        for (band, (chunks, touched)) in chunks.chunks(*len).zip(touched[..chunks.len()].chunks(*len)).enumerate() {
            let touched = touched.iter().fold(0, |all, touched| all | touched);
            let free = sets.iter().position(|[members, all]| members & touched == 0 && all >> band & 1 == 0);
            let colour = free.unwrap_or(sets.len());
            if free.is_none() {
                sets.push([0; 2]);
                self.colours.push(Vec::new());
            }
            sets[colour] = [sets[colour][0] | 1 << band, sets[colour][1] | touched];
            self.colours[colour].push(chunks[0].start..chunks[chunks.len() - 1].end);
        }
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
        let links: Vec<StrongLink> = self.chunks.iter_mut().flat_map(|chunk| chunk.strong_links.drain(..)).collect();
        for (link, is_within) in links.iter().zip(self.clusters.form(&links, &self.links.places)) {
            let chunk = &mut self.chunks[link.droplets[0] as usize / CHUNK];
            match (link.slot, is_within) {
                (Some(slot), true) => {
                    let column = std::mem::replace(&mut self.columns[slot], NOWHERE);
                    chunk.clustered[0].push(Entry { column, ..link.entry });
                }
                (Some(_), false) => {}
                (None, true) => chunk.clustered[1].push(link.entry),
                (None, false) => chunk.outer.push(link.entry),
            }
        }
    }

    fn fetch(&self, border: &Exchange, x: &[f64], meanwhile: impl FnMut()) -> Vec<Vec3> {
        border.fetch_during(|droplet| self.links.width.get(x, self.links.places[droplet]), meanwhile)
    }

    /// Calls `work(chunk, its numbers of the vector, the first place of those)` for each chunk.
    pub fn by_chunk(&self, vector: &mut [f64], work: impl Fn(usize, &mut [f64], Place) + Sync) {
        let (width, chunks) = (self.links.width, &self.links.chunks);
        let first = width.place(1, 0) as usize;
        let pieces = pieces(&mut vector[first..], chunks.iter().map(|slices| width.numbers(slices).end - first));
        let chunks = pieces.into_par_iter().zip(chunks).enumerate();
        chunks.for_each(|(chunk, (piece, slices))| work(chunk, piece, width.place(slices.start, 0)));
    }

    /// The blocks with this rank's columns are multiplied while the other ranks' unknowns travel.
    fn multiply<V: Lanes>(&mut self, x: &[f64], y: &mut [f64]) {
        let width = self.links.width;
        y[..3 * V::WIDTH].fill(0.0);
        let fetched = self.fetch(&self.border, x, || {
            self.by_chunk(y, |chunk, y, first| {
                let (slices, target) = (self.links.chunks[chunk].clone(), y.as_mut_ptr().wrapping_sub(first as usize));
                V::enable(
                    // SAFETY: `run` has checked the lengths, x is only read, and the slices are this piece of y.
                    #[inline(always)]
                    || unsafe {
                        self.layers().combine::<V>(slices, x, 1.0, Shared(x.as_ptr().cast_mut()), Shared(target))
                    },
                );
                for entry in &self.chunks[chunk].clustered[0] {
                    width.add(y, entry.row - first, entry.block.times(width.get(x, entry.column)));
                }
            });
        });
        self.fetched = fetched;
        if !self.fetched.is_empty() {
            self.by_chunk(y, |chunk, y, first| {
                for entry in self.chunks[chunk].outer.iter().chain(&self.chunks[chunk].clustered[1]) {
                    width.add(y, entry.row - first, entry.block.times(self.fetched[entry.column as usize]));
                }
            });
        }
    }

    /// Calls `sweep(slices, x)` for each band, in their order.
    pub fn by_colour(&self, x: &mut [f64], sweep: impl Fn(Range<usize>, Shared) + Sync) {
        let x = &Shared(x.as_mut_ptr());
        self.colours.iter().for_each(|bands| bands.par_iter().for_each(|slices| sweep(slices.clone(), *x)));
    }

    /// Brings the terms of the outer blocks up to date, in x and in the right-hand side.
    fn refresh_outer(&mut self, x: &mut [f64], right: &mut [f64]) {
        let (width, fetched) = (self.links.width, self.fetch(&self.border, x, || {}));
        for Chunk { outer, outer_terms, .. } in &mut self.chunks {
            for (entry, term) in outer.iter().zip(outer_terms) {
                let new = entry.block.times(fetched[entry.column as usize]);
                let change = std::mem::replace(term, new) - new;
                width.add(x, entry.row, change);
                width.add(right, entry.row, change);
            }
        }
    }

    fn settle_clusters(&mut self, x: &mut [f64], right: &mut [f64]) {
        self.clusters.release(self.links.width, x, right);
        let released = self.fetch(&self.strong_border, x, || {});
        self.strong_copies.iter().zip(released).for_each(|(&copy, value)| self.fetched[copy] = value);
        self.clusters.settle(self.links.width, x, right, &self.fetched);
    }

    /// `right` is b less the terms of the blocks that are stored apart. The rows of a slice change together.
    fn nearly_solve<V: Lanes>(&mut self, b: &[f64], x: &mut [f64], sweeps: usize, right: &mut [f64]) {
        let pieces = (right.par_chunks_mut(8 * CHUNK), x.par_chunks_mut(8 * CHUNK), b.par_chunks(8 * CHUNK));
        pieces.into_par_iter().for_each(|(right, x, b)| {
            right.copy_from_slice(b);
            x.copy_from_slice(b);
        });
        for Chunk { outer, outer_terms, .. } in &mut self.chunks {
            outer_terms.clear();
            outer_terms.resize(outer.len(), Vec3::ZERO);
        }
        self.clusters.begin();
        self.settle_clusters(x, right);
        for _ in 0..sweeps {
            self.refresh_outer(x, right);
            self.by_colour(x, |slices, x| {
                V::enable(
                    // SAFETY: `run` has checked the lengths, and no band of a colour reads another's slices.
                    #[inline(always)]
                    || unsafe { self.layers().combine::<V>(slices, right, -1.0, x, x) },
                );
            });
            self.settle_clusters(x, right);
        }
    }

    pub fn run(&mut self, input: &[f64], output: &mut [f64], sweeps: Option<(usize, &mut [f64])>) {
        struct Call<'a>(&'a mut Matrix, &'a [f64], &'a mut [f64], Option<(usize, &'a mut [f64])>);
        impl Kernel for Call<'_> {
            type Output = ();
            const IS_TESTED: bool = cfg!(test);
            fn run<V: Lanes>(self) {
                match self {
                    Self(matrix, x, y, None) => matrix.multiply::<V>(x, y),
                    Self(matrix, b, x, Some((sweeps, right))) => matrix.nearly_solve::<V>(b, x, sweeps, right),
                }
            }
        }
        assert!([input.len(), output.len()] == [self.len(); 2] && self.links.width.0 == self.instructions.width());
        self.passes += sweeps.as_ref().map_or(1, |(sweeps, _)| *sweeps);
        self.instructions.run(Call(self, input, output, sweeps));
    }
}
