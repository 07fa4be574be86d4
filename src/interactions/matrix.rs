//! I + B, stored sparse over the ranks: its products, and the sweeps that nearly solve it.
//!
//! Nearly all couplings are a few percent, and two Gauss–Seidel sweeps leave almost nothing of
//! them. The few *strong* ones, of droplets that are close, would take many. They are kept apart,
//! and swept again and again on their own for next to nothing.

use std::ops::Range;

use rayon::prelude::*;

use super::entries::{Entry, Shared, sum_rows};
use crate::base::lanes::{Instructions, Kernel, Lanes};
use crate::base::{Scratch, Vec3};
use crate::krylov::Operator;
use crate::parallel::{CHUNK, Exchange};

/// Marks a droplet that has no row.
pub const NO_ROW: u32 = u32::MAX;

/// The sweeps over all blocks that make the preconditioner, and those over the strong ones around each.
pub const SWEEPS: usize = 2;
pub const STRONG_SWEEPS: usize = 3;

/// Threads share a sweep in at most this many *bands* of chunks: the bits of a word.
const BANDS: usize = 64;

/// This rank's rows of B.
#[derive(Default)]
pub struct Matrix {
    pub instructions: Instructions,
    /// The row of each droplet.
    pub row_of: Scratch<u32>,
    /// The weak blocks whose columns are this rank's rows.
    pub entries: Scratch<Entry>,
    pub chunks: Vec<Chunk>,
    /// The droplets that are felt on another rank than their own, and those of them that are felt strongly.
    pub border: Exchange,
    pub strong_border: Exchange,
    /// Where those are among the border's copies.
    pub strong_copies: Vec<usize>,
    /// The bands, in sets whose members read nothing of each other. A sweep takes one set after another.
    colours: Vec<Vec<Range<usize>>>,
    /// The unknowns of the border, as they were last fetched.
    fetched: Vec<Vec3>,
    /// During a sweep, the right-hand side less the terms of all but the `entries`.
    right: Scratch<Vec3>,
}

/// The blocks of [`CHUNK`] rows.
#[derive(Default)]
pub struct Chunk {
    /// Its part of the matrix's `entries`.
    pub weak: Range<usize>,
    /// A bit for each band that those read.
    pub reads: u64,
    /// The others, by [`Kind`].
    pub apart: [Vec<Entry>; 3],
    /// The term of each of those that the unknowns hold at present.
    terms: [Vec<Vec3>; 3],
}

/// The blocks that are kept apart. The columns of the outer ones are among the border's copies.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Strong,
    Outer,
    StrongOuter,
}

/// A row's band is its index shifted right by this.
pub fn band_shift(rows: usize) -> u32 {
    rows.div_ceil(BANDS).max(CHUNK).next_power_of_two().ilog2()
}

impl Matrix {
    /// Orders the bands. That follows from the blocks alone, and so no number of threads changes a sweep.
    pub fn colour(&mut self, rows: usize) {
        let len = (1 << band_shift(rows)) / CHUNK;
        let reads: Vec<u64> =
            self.chunks.chunks(len).map(|band| band.iter().fold(0, |all, chunk| all | chunk.reads)).collect();
        // The bands of each colour, and all that they read.
        let mut sets: Vec<[u64; 2]> = Vec::new();
        self.colours.clear();
        for (band, &read) in reads.iter().enumerate() {
            let free = sets.iter().position(|[members, all_read]| members & read == 0 && all_read >> band & 1 == 0);
            let colour = free.unwrap_or(sets.len());
            if free.is_none() {
                sets.push([0; 2]);
                self.colours.push(Vec::new());
            }
            sets[colour] = [sets[colour][0] | 1 << band, sets[colour][1] | read];
            self.colours[colour].push(band * len..self.chunks.len().min((band + 1) * len));
        }
    }

    fn fetch(&self, border: &Exchange, x: &[Vec3], meanwhile: impl FnMut()) -> Vec<Vec3> {
        border.fetch_during(|droplet| x.get(self.row_of[droplet] as usize).copied().unwrap_or_default(), meanwhile)
    }

    /// The blocks with this rank's columns are multiplied while the other ranks' unknowns travel.
    fn multiply<V: Lanes>(&mut self, x: &[Vec3], y: &mut [Vec3]) {
        let fetched = self.fetch(&self.border, x, || {
            (&self.chunks, x.par_chunks(CHUNK), y.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(chunk, own, y)| {
                V::enable(
                    #[inline(always)]
                    || {
                        y.copy_from_slice(own);
                        let weak = &self.entries[chunk.weak.clone()];
                        sum_rows::<V>(
                            weak,
                            #[inline(always)]
                            |column| x[column],
                            #[inline(always)]
                            |row, sum| y[row % CHUNK] = own[row % CHUNK] + sum,
                        );
                        add_products::<V>(&chunk.apart[Kind::Strong as usize], x, y);
                    },
                );
            });
        });
        if !fetched.is_empty() {
            (&self.chunks, y.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(chunk, y)| {
                for entries in &chunk.apart[Kind::Outer as usize..] {
                    V::enable(
                        #[inline(always)]
                        || add_products::<V>(entries, &fetched, y),
                    );
                }
            });
        }
        self.fetched = fetched;
    }

    fn sweep_weak<V: Lanes>(&self, x: &mut [Vec3]) {
        let (x, right) = (Shared::new(x), &self.right[..]);
        for bands in &self.colours {
            bands.par_iter().for_each(|band| {
                for chunk in &self.chunks[band.clone()] {
                    // SAFETY: the bands have different rows, and none of a colour reads another's.
                    V::enable(
                        #[inline(always)]
                        || unsafe { x.relax::<V>(&self.entries[chunk.weak.clone()], right) },
                    );
                }
            });
        }
    }

    /// Brings the terms of one kind of block up to date, in x and in the right-hand side.
    fn refresh<V: Lanes>(&mut self, kind: Kind, x: &mut [Vec3]) {
        let (chunks, right, fetched) =
            (&mut self.chunks, &mut self.right[..], (kind != Kind::Strong).then_some(&self.fetched[..]));
        V::enable(
            #[inline(always)]
            || {
                for Chunk { apart, terms, .. } in chunks {
                    for (entry, term) in apart[kind as usize].iter().zip(&mut terms[kind as usize]) {
                        let new = entry.times::<V>(fetched.unwrap_or(x)[entry.column as usize]);
                        let change = new - std::mem::replace(term, new);
                        x[entry.row as usize] -= change;
                        right[entry.row as usize] -= change;
                    }
                }
            },
        );
    }

    /// Starts sweeps for the right-hand side b, with no terms of the blocks that are kept apart.
    fn begin(&mut self, b: &[Vec3], x: &mut [Vec3]) {
        let pieces = (self.right.sized(b.len()).par_chunks_mut(CHUNK), x.par_chunks_mut(CHUNK), b.par_chunks(CHUNK));
        pieces.into_par_iter().zip(&mut self.chunks).for_each(|((right, x, b), Chunk { apart, terms, .. })| {
            right.copy_from_slice(b);
            x.copy_from_slice(b);
            for (entries, terms) in apart.iter().zip(terms) {
                terms.clear();
                terms.resize(entries.len(), Vec3::ZERO);
            }
        });
    }

    fn settle_strong<V: Lanes>(&mut self, x: &mut [Vec3]) {
        for _ in 0..STRONG_SWEEPS {
            self.refresh::<V>(Kind::Strong, x);
            let strong = self.fetch(&self.strong_border, x, || {});
            self.strong_copies.iter().zip(strong).for_each(|(&copy, value)| self.fetched[copy] = value);
            self.refresh::<V>(Kind::StrongOuter, x);
        }
    }

    fn nearly_solve<V: Lanes>(&mut self, b: &[Vec3], x: &mut [Vec3]) {
        self.begin(b, x);
        for _ in 0..SWEEPS {
            self.fetched = self.fetch(&self.border, x, || {});
            self.refresh::<V>(Kind::Outer, x);
            self.settle_strong::<V>(x);
            self.sweep_weak::<V>(x);
        }
        self.settle_strong::<V>(x);
    }

    /// For a matrix without strong blocks. The rows that have no weak ones come first.
    fn gauss_seidel<V: Lanes>(&mut self, b: &[Vec3], x: &mut [Vec3]) {
        let pieces = (self.right.sized(b.len()).par_chunks_mut(CHUNK), x.par_chunks_mut(CHUNK), b.par_chunks(CHUNK));
        pieces.into_par_iter().zip(&self.chunks).for_each(|((right, x, b), chunk)| {
            let (mut outer, mut is_swept) = ([Vec3::ZERO; CHUNK], [false; CHUNK]);
            V::enable(
                #[inline(always)]
                || add_products::<V>(&chunk.apart[Kind::Outer as usize], &self.fetched, &mut outer),
            );
            self.entries[chunk.weak.clone()].iter().for_each(|entry| is_swept[entry.row as usize % CHUNK] = true);
            for row in 0..b.len() {
                right[row] = b[row] - outer[row];
                x[row] = [right[row], x[row]][usize::from(is_swept[row])];
            }
        });
        self.sweep_weak::<V>(x);
    }

    fn run(&mut self, operation: Operation, input: &[f64], output: &mut [f64]) {
        struct Call<'a>(&'a mut Matrix, Operation, &'a [Vec3], &'a mut [Vec3]);
        impl Kernel for Call<'_> {
            type Output = ();
            fn run<V: Lanes>(self) {
                let Self(matrix, operation, input, output) = self;
                match operation {
                    Operation::Multiply => matrix.multiply::<V>(input, output),
                    Operation::NearlySolve => matrix.nearly_solve::<V>(input, output),
                    Operation::GaussSeidel => matrix.gauss_seidel::<V>(input, output),
                }
            }
        }
        self.instructions.run(Call(self, operation, bytemuck::cast_slice(input), bytemuck::cast_slice_mut(output)));
    }
}

enum Operation {
    Multiply,
    NearlySolve,
    GaussSeidel,
}

impl Operator for Matrix {
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.run(Operation::Multiply, x, y);
    }

    fn precondition(&mut self, b: &[f64], x: &mut [f64]) {
        self.run(Operation::NearlySolve, b, x);
    }

    fn sweep(&mut self, b: &[f64], x: &mut [f64]) {
        self.run(Operation::GaussSeidel, b, x);
    }
}

/// y is one chunk's.
#[inline(always)]
fn add_products<V: Lanes>(entries: &[Entry], x: &[Vec3], y: &mut [Vec3]) {
    for entry in entries {
        y[entry.row as usize % CHUNK] += entry.times::<V>(x[entry.column as usize]);
    }
}
