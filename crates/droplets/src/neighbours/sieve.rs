//! The search for pairs, on the [`Lattice`] and a batch of candidates at a time.

use std::ops::Range;

use mizzle_core::lanes::{BATCH, Instructions, Lanes, Selection, Words, each_word, first_lanes, lanes_of};
use mizzle_core::parallel::{CHUNK, in_chunks};
use mizzle_core::{Cube, Scratch, at_width};
use rayon::prelude::*;

use super::lattice::Lattice;
use super::{Cells, PairList};
use crate::store::{Droplets, Status};

/// The size of a droplet that has collided, which none seeks.
const GONE: u32 = f32::INFINITY.to_bits();

/// In steps of the lattice. Within it, only the nearest image of a droplet is in reach.
const HALF_BOX: u32 = 1 << 31;

/// The site of each droplet along each axis, and its *size*: the bits of its radius in single precision. There is room
/// for a last batch.
#[derive(Default)]
pub(super) struct Candidates {
    columns: [Scratch<u32>; 4],
    smallest: u32,
}

impl Candidates {
    pub fn fill(&mut self, droplets: &Droplets, lattice: Lattice, instructions: Instructions) {
        let (len, Droplets { position, radius, status, .. }) = (droplets.len(), droplets);
        let [xs, ys, zs, sizes] =
            self.columns.each_mut().map(|column| column.sized(len + BATCH)[..len].par_chunks_mut(CHUNK));
        let smallest = (in_chunks(len), xs, ys, zs, sizes).into_par_iter().map(|(chunk, xs, ys, zs, sizes)| {
            at_width!(instructions, V => V::enable(
                #[inline(always)]
                move || {
                    for (sites, coordinates) in [xs, ys, zs].into_iter().zip(position.components()) {
                        for (site, &coordinate) in sites.iter_mut().zip(&coordinates[chunk.clone()]) {
                            *site = lattice.site(coordinate);
                        }
                    }
                    let mut smallest = GONE;
                    for ((size, &radius), &status) in sizes.iter_mut().zip(&radius[chunk.clone()]).zip(&status[chunk]) {
                        *size = if status == Status::Collided { GONE } else { (radius as f32).to_bits() };
                        smallest = smallest.min(*size);
                    }
                    smallest
                }
            ))
        });
        self.smallest = smallest.min().unwrap_or(GONE);
    }
}

/// Finds the rank's own droplets around some *seekers*. One of its own seeks the smaller ones, and the equal ones that come
/// after it. A copy seeks all.
#[derive(Clone, Copy)]
pub(super) struct Sieve<'a> {
    pub cells: &'a Cells,
    pub candidates: &'a Candidates,
    pub droplets: &'a Droplets,
    pub cube: Cube,
}

impl Sieve<'_> {
    /// Adds to the `pairs`. The `seekers` are a chunk of own droplets or of copies, with their `reaches`. `runs` is room to work in.
    pub fn sift<V: Lanes>(
        self,
        seekers: Range<usize>,
        reaches: &[f64; CHUNK],
        runs: &mut Selection<3>,
        pairs: &mut PairList,
    ) {
        let is_copy = seekers.start >= self.droplets.own();
        let mut far = Vec::new();
        V::enable(
            #[inline(always)]
            || {
                let (Self { cells, candidates, .. }, mut found) = (self, std::mem::take(&mut pairs.nearest));
                let len = candidates.columns[0].len();
                let [xs, ys, zs, sizes] = &candidates.columns;
                let (columns, starts) = ([&xs[..len], &ys[..len], &zs[..len], &sizes[..len]], &cells.starts[..]);
                for (first, reaches) in seekers.clone().step_by(BATCH).zip(reaches.as_chunks::<BATCH>().0) {
                    let ([x, y, z, size], reach) =
                        (batch(columns, first), each_word(|lane| cells.lattice.steps_beyond(reaches[lane])));
                    let active = first_lanes(seekers.end - first) & V::below(size, [GONE; BATCH]);
                    let is_near = V::below(reach, [HALF_BOX; BATCH]);
                    if active & !is_near != 0 {
                        far.extend(lanes_of(active & !is_near).map(|lane| first + lane));
                    }
                    // The smallest droplets seek none before them.
                    let smallest = if is_copy { GONE } else { candidates.smallest };
                    let from =
                        each_word(
                            |lane| if size[lane] == smallest { cells.index([x[lane], y[lane], z[lane]]) } else { 0 },
                        );
                    runs.clear();
                    cells.runs::<V>(([x, y, z], reach), (active & is_near, from), runs);

                    let limits = each_word(|lane| (reach[lane] as i32 as f32 * reach[lane] as i32 as f32).to_bits());
                    let sought = each_word(|lane| if is_copy { GONE - 1 } else { size[lane] });
                    for ((&from, &to), &lane) in runs.column(0).iter().zip(runs.column(1)).zip(runs.column(2)) {
                        let (lane, mut start, end) =
                            (lane as usize % BATCH, starts[from as usize], starts[to as usize]);
                        let seeker = (first + lane) as u32;
                        loop {
                            let ([xs, ys, zs, sizes], places) =
                                (batch(columns, start as usize), each_word(|k| start + k as u32));
                            let square = |from: u32, to: u32| (to.wrapping_sub(from) as i32 as f32).powi(2);
                            let squares = each_word(|k| {
                                (square(x[lane], xs[k]) + square(y[lane], ys[k]) + square(z[lane], zs[k])).to_bits()
                            });
                            let is_sought =
                                V::below(sizes, each_word(|k| sought[lane] + u32::from(places[k] > seeker)));
                            let hits =
                                V::below(places, [end; BATCH]) & V::below(squares, [limits[lane]; BATCH]) & is_sought;
                            found.push::<V>(hits, [[seeker; BATCH], places, squares]);
                            start += BATCH as u32;
                            if start >= end {
                                break;
                            }
                        }
                    }
                }
                pairs.nearest = found;
            },
        );
        far.into_iter().for_each(|seeker| self.search_images(seeker, reaches[seeker - seekers.start], pairs));
    }

    /// The same a candidate at a time, for a seeker that may reach several images of one.
    fn search_images(self, seeker: usize, reach: f64, pairs: &mut PairList) {
        let (position, sizes) = (&self.droplets.position, &self.candidates.columns[3]);
        let (sought, reach) =
            (if seeker < self.droplets.own() { sizes[seeker] } else { GONE - 1 }, reach * (1.0 + 1e-6));
        self.cells.search(position.get(seeker), reach, |places, image| {
            for place in places.filter(|&place| sizes[place] < sought + u32::from(place > seeker)) {
                let separation = position.get(place) - position.get(seeker) + image.shift(self.cube);
                if separation.norm() <= reach {
                    pairs.add([seeker, place], separation, position, self.cube);
                }
            }
        });
    }
}

#[inline(always)]
fn batch(columns: [&[u32]; 4], first: usize) -> [Words; 4] {
    let mut batch = [[0; BATCH]; 4];
    for column in 0..4 {
        batch[column].copy_from_slice(&columns[column][first..first + BATCH]);
    }
    batch
}
