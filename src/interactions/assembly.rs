//! From the pairs that are within reach to the rows of the system.

use rayon::prelude::*;

use super::Truncation;
use super::entries::{Entry, sum_rows};
use super::matrix::{Chunk, Kind, Matrix, NO_ROW, band_shift};
use crate::base::lanes::{Kernel, Lanes};
use crate::base::{Cube, Scratch, Vec3};
use crate::droplets::Droplets;
use crate::neighbours::Pair;
use crate::parallel::{CHUNK, Exchange, pieces};

/// A block is strong within this many radii of its source, where the coupling passes a tenth.
const STRONG_WITHIN: f64 = 15.0;

/// The blocks that are worked out together.
const BATCH: usize = 64;

/// The droplets as the system sees them.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub droplets: &'a Droplets,
    pub positions: &'a [Vec3],
    pub cube: Cube,
    pub truncation: Truncation,
}

/// Who feels whom.
#[derive(Default)]
pub(super) struct Links {
    /// For each pair, a bit for each of its droplets that feels the other.
    feeling: Vec<Vec<u8>>,
    /// The first link of each droplet.
    starts: Scratch<usize>,
    /// The droplet that feels and its source, in order of the first. A last one is spare.
    links: Scratch<[u32; 2]>,
    /// The droplet of each row.
    pub rows: Scratch<u32>,
}

impl Links {
    pub fn count(&self) -> usize {
        self.links.len() - 1
    }

    /// Sorts the links, and gives a row to each droplet that has any.
    pub fn find(&mut self, sources: Sources, pairs: &[Vec<Pair>], row_of: &mut Scratch<u32>) {
        let (Sources { droplets, positions, cube, truncation }, own) = (sources, sources.droplets.own());
        self.feeling.resize_with(pairs.len(), Vec::new);
        pairs.par_iter().zip(&mut self.feeling).for_each(|(pairs, feeling)| {
            feeling.clear();
            feeling.extend(pairs.iter().map(|pair| {
                let ([a, b], separation) = (pair.indices(), pair.separation(positions, cube));
                let feels = |receiver, source: usize| {
                    u8::from((receiver < own) & truncation.reaches(separation, droplets.radius[source]))
                };
                feels(a, b) | feels(b, a) << 1
            }));
        });
        let each = || pairs.iter().zip(&self.feeling).flat_map(|(pairs, feeling)| pairs.iter().zip(feeling));

        // A counting sort. Each start is first the end of its droplet's links, and moves down as those are found.
        let starts = self.starts.sized(droplets.len() + 1);
        starts.fill(0);
        each().for_each(|(pair, &feeling)| {
            starts[pair.places[0] as usize] += usize::from(feeling & 1);
            starts[pair.places[1] as usize] += usize::from(feeling >> 1);
        });
        let (rows, row_of, mut counts) = (self.rows.sized(starts.len()), row_of.sized(starts.len()), (0, 0));
        for (droplet, (start, row)) in starts.iter_mut().zip(row_of).enumerate() {
            *row = [NO_ROW, counts.0 as u32][usize::from(*start > 0)];
            rows[counts.0] = droplet as u32;
            counts = (counts.0 + usize::from(*start > 0), counts.1 + *start);
            *start = counts.1;
        }
        self.rows.sized(counts.0);
        let links = self.links.sized(counts.1 + 1);
        each().for_each(|(&Pair { places: [a, b], .. }, &feeling)| {
            for (link, feels) in [([a, b], usize::from(feeling & 1)), ([b, a], usize::from(feeling >> 1))] {
                let start = &mut starts[link[0] as usize];
                *start -= feels;
                links[std::hint::select_unpredictable(feels == 1, *start, counts.1)] = link;
            }
        });
    }

    /// Where the links of each chunk of rows end.
    fn ends(&self) -> impl Iterator<Item = usize> {
        self.rows.chunks(CHUNK).map(|rows| self.starts[rows[rows.len() - 1] as usize + 1])
    }
}

/// Fills the matrix and the right-hand side, B × `slips`.
pub(super) struct Assembly<'a> {
    pub sources: Sources<'a>,
    pub links: &'a Links,
    pub slips: &'a [Vec3],
    pub halo: &'a Exchange,
    /// Whether the strong blocks are kept apart.
    pub splits: bool,
    pub matrix: &'a mut Matrix,
    pub right: &'a mut [Vec3],
}

impl Kernel for Assembly<'_> {
    type Output = ();

    fn run<V: Lanes>(self) {
        let Self { sources, links, slips, halo, splits, matrix, right } = self;
        let (own, shift, weakest) =
            (sources.droplets.own(), band_shift(right.len()), if splits { 1.0 / STRONG_WITHIN } else { f64::INFINITY });
        let (row_of, ends) = (&matrix.row_of[..], links.ends().collect::<Vec<usize>>());
        matrix.chunks.resize_with(ends.len(), Chunk::default);
        let weak = pieces(matrix.entries.sized(links.count()), ends.iter().copied());
        (weak, &ends, &mut matrix.chunks, right.par_chunks_mut(CHUNK)).into_par_iter().for_each(
            |(weak, &end, chunk, right)| {
                chunk.apart.iter_mut().for_each(Vec::clear);
                let start = end - weak.len();
                V::enable(
                    #[inline(always)]
                    || {
                        for (links, entries) in links.links[start..end].chunks(BATCH).zip(weak.chunks_mut(BATCH)) {
                            blocks::<V>(sources, links, row_of, entries);
                        }
                        sum_rows::<V>(
                            weak,
                            #[inline(always)]
                            |source| slips[source],
                            #[inline(always)]
                            |row, sum| right[row % CHUNK] = sum,
                        );

                        // A source without a row has u = 0, and so no column.
                        let (mut kept, mut reads) = (0, 0);
                        for index in 0..weak.len() {
                            let (entry, source) = (weak[index], weak[index].column as usize);
                            let (column, is_strong) = (row_of[source], entry.p.norm_squared() > weakest);
                            if source >= own {
                                chunk.apart[if is_strong { Kind::StrongOuter } else { Kind::Outer } as usize]
                                    .push(entry);
                            } else if is_strong & (column != NO_ROW) {
                                chunk.apart[Kind::Strong as usize].push(Entry { column, ..entry });
                            } else {
                                weak[kept] = Entry { column, ..entry };
                                kept += usize::from(column != NO_ROW);
                                reads |= u64::from(column != NO_ROW) << ((column >> shift) % 64);
                            }
                        }
                        (chunk.weak, chunk.reads) = (start..start + kept, reads);
                    },
                );
            },
        );
        matrix.colour(right.len());
        find_border(matrix, halo, own, sources.droplets.len());
    }
}

/// The entries of a batch of links, whose columns are still their sources.
#[inline(always)]
fn blocks<V: Lanes>(
    Sources { droplets, positions, cube, .. }: Sources,
    links: &[[u32; 2]],
    row_of: &[u32],
    entries: &mut [Entry],
) {
    let (mut squares, mut factors) = ([1.0; BATCH], [1.0; BATCH]);
    for (i, (&[receiver, source], entry)) in links.iter().zip(&mut *entries).enumerate() {
        // No truncation sphere reaches half-way through the box.
        let r = cube.shortest(positions[receiver as usize] - positions[source as usize]);
        *entry = Entry { p: r, row: row_of[receiver as usize], column: source };
        (squares[i % BATCH], factors[i % BATCH]) = (r.norm_squared(), droplets.radius[source as usize]);
    }
    // p = r (a / |r|³)^½
    for first in (0..links.len()).step_by(V::WIDTH) {
        let squared = V::load(&squares[first..]);
        let factor = (V::load(&factors[first..]) * (squared * squared.sqrt()).recip()).sqrt();
        factors[first..first + V::WIDTH].copy_from_slice(factor.lanes());
    }
    for (entry, factor) in entries.iter_mut().zip(factors) {
        entry.p = entry.p * factor;
    }
}

/// Narrows the halo to the copies that are felt, and makes those the columns of the outer blocks.
fn find_border(matrix: &mut Matrix, halo: &Exchange, own: usize, len: usize) {
    let (mut felt, mut strongly) = (vec![false; len - own], vec![false; len - own]);
    for chunk in &matrix.chunks {
        chunk.apart[Kind::Outer as usize..].iter().flatten().for_each(|entry| felt[entry.column as usize - own] = true);
        chunk.apart[Kind::StrongOuter as usize].iter().for_each(|entry| strongly[entry.column as usize - own] = true);
    }
    let column_of: Vec<u32> =
        felt.iter().scan(0, |count, &felt| Some(std::mem::replace(count, *count + u32::from(felt)))).collect();
    for chunk in &mut matrix.chunks {
        chunk.apart[Kind::Outer as usize..]
            .iter_mut()
            .flatten()
            .for_each(|entry| entry.column = column_of[entry.column as usize - own]);
    }
    (matrix.border, matrix.strong_border) = (halo.narrowed(&felt), halo.narrowed(&strongly));
    matrix.strong_copies =
        column_of.iter().zip(strongly).filter(|(_, strongly)| *strongly).map(|(&copy, _)| copy as usize).collect();
}
