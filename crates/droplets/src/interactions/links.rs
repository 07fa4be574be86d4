//! Who feels whom, and the row that each droplet therefore gets.

use std::ops::Range;

use mizzle_core::parallel::{CHUNK, pieces, share};
use mizzle_core::{Cube, Scratch};
use mizzle_physics::Wake;
use rayon::prelude::*;

use super::Truncation;
use super::slices::{NOWHERE, Place, Width};
use crate::neighbours::Pair;
use crate::store::Droplets;

/// The droplets as the system sees them.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub droplets: &'a Droplets,
    pub cube: Cube,
    pub truncation: Truncation,
    /// Without it, the flows are Stokes's.
    pub wake: Option<Wake>,
}

/// Threads share the droplets in at most this many *bands* of chunks: the bits of a word.
const BANDS: usize = 64;

/// The rows of a chunk of droplets are sorted by their length, up to this one.
const LONGEST: usize = 255;

/// Rows of one length follow each other in steps of so many droplets.
const APART: usize = 8;

#[derive(Default)]
pub(super) struct Links {
    pub width: Width,
    /// The blocks off the diagonal.
    pub count: usize,
    /// The droplets that feel any.
    pub rows: usize,
    /// Of each droplet, and [`NOWHERE`] for a copy or one without a row.
    pub places: Scratch<Place>,
    /// The slices of each chunk of droplets.
    pub chunks: Vec<Range<usize>>,
    /// The chunks in a band.
    pub band: usize,
    /// For each chunk of pairs, a bit for each band that it has a droplet in.
    pub touched: Vec<u64>,
    /// The droplet and the number of links of each lane of each slice. A lane without a row has none.
    pub lanes: Scratch<[u32; 2]>,
    /// Each slice's first layer, and the number of layers.
    pub starts: Scratch<usize>,
    /// For each droplet: first its number of links, then where its next one goes.
    cursors: Scratch<usize>,
    parts: Vec<ThreadShare>,
}

/// One thread's droplets. It goes through all pairs that may have one, in their order, so the parts change no row.
#[derive(Default)]
struct ThreadShare {
    droplets: Range<usize>,
    bands: u64,
    /// For each of those pairs, a bit for each droplet that is the part's and feels the other.
    feeling: Vec<u8>,
}

impl ThreadShare {
    fn pairs<'a>(bands: u64, pairs: &'a [Vec<Pair>], touched: &'a [u64]) -> impl Iterator<Item = &'a Vec<Pair>> {
        pairs.iter().zip(touched).filter_map(move |(pairs, touched)| (touched & bands != 0).then_some(pairs))
    }
}

impl Links {
    /// Gives each droplet that feels another a row, and leaves the source of each link in `columns`.
    pub fn find(&mut self, sources: Sources, pairs: &[Vec<Pair>], width: Width, columns: &mut Scratch<u32>) {
        self.width = width;
        self.divide(sources.droplets.own(), pairs);
        self.count_links(sources, pairs);
        self.order_rows(sources.droplets.len());
        self.list_sources(pairs, columns);
    }

    /// This rank's droplets.
    pub fn own(&self) -> usize {
        self.cursors.len()
    }

    pub fn slices(&self) -> usize {
        self.starts.len() - 1
    }

    fn divide(&mut self, own: usize, pairs: &[Vec<Pair>]) {
        let shift = own.div_ceil(BANDS).max(CHUNK).next_power_of_two().ilog2();
        self.band = (1 << shift) / CHUNK;
        let touched = pairs.par_iter().enumerate().map(|(chunk, pairs)| match chunk * CHUNK < own {
            true => {
                pairs.iter().fold(1 << (chunk / self.band), |bands, pair| bands | 1_u64 << (pair.places[1] >> shift))
            }
            false => u64::MAX,
        });
        touched.collect_into_vec(&mut self.touched);

        let (chunks, threads) = (own.div_ceil(CHUNK), rayon::current_num_threads());
        self.parts.resize_with(threads.min(chunks).min(BANDS), ThreadShare::default);
        let count = self.parts.len();
        for (index, part) in self.parts.iter_mut().enumerate() {
            let chunks = share(chunks, count, index);
            part.droplets = chunks.start * CHUNK..own.min(chunks.end * CHUNK);
            part.bands = chunks.fold(0, |bands, chunk| bands | 1 << (chunk / self.band));
        }
    }

    fn count_links(
        &mut self,
        Sources { droplets: droplets @ Droplets { position: positions, .. }, cube, truncation, .. }: Sources,
        pairs: &[Vec<Pair>],
    ) {
        let counts = pieces(self.cursors.sized(droplets.own()), self.parts.iter().map(|part| part.droplets.end));
        self.parts.par_iter_mut().zip(counts).for_each(|(part, counts)| {
            counts.fill(0);
            part.feeling.clear();
            let (first, radii) = (part.droplets.start, &droplets.radius[..positions.len()]);
            for pairs in ThreadShare::pairs(part.bands, pairs, &self.touched) {
                part.feeling.extend(pairs.iter().map(|pair| {
                    let ([a, b], separation) = (pair.indices(), pair.separation(positions, cube));
                    let mut feels = |receiver: usize, source: usize| {
                        counts.get_mut(receiver.wrapping_sub(first)).map_or(0, |count| {
                            let feels = truncation.reaches(separation, radii[source]);
                            *count += usize::from(feels);
                            u8::from(feels)
                        })
                    };
                    feels(a, b) | feels(b, a) << 1
                }));
            }
        });
    }

    fn order_rows(&mut self, with_copies: usize) {
        let (width, lanes) = (self.width, self.width.0);
        let rows: Vec<usize> =
            self.cursors.par_chunks(CHUNK).map(|counts| counts.iter().filter(|&&count| count > 0).count()).collect();
        let mut slices = 1;
        self.chunks.clear();
        self.chunks.extend(rows.iter().map(|rows| {
            let first = slices;
            slices += rows.div_ceil(lanes);
            first..slices
        }));
        self.rows = rows.iter().sum();

        let (places, of_copies) = self.places.sized(with_copies).split_at_mut(self.cursors.len());
        of_copies.fill(NOWHERE);
        let (unused, used) = self.lanes.sized(slices * lanes).split_at_mut(lanes);
        unused.fill([0; 2]);
        let used = pieces(used, self.chunks.iter().map(|chunk| (chunk.end - 1) * lanes));
        let chunks = (&self.chunks, self.cursors.par_chunks(CHUNK), places.par_chunks_mut(CHUNK), used).into_par_iter();
        let links = chunks.enumerate().map(|(index, (chunk, counts, places, rows))| {
            // A counting sort, the longest first.
            let (mut next, mut order) = ([0_u16; LONGEST + 1], [0_u16; CHUNK]);
            counts.iter().for_each(|&count| next[count.min(LONGEST)] += 1);
            let with_row = counts.len() - usize::from(next[0]);
            next.iter_mut().rev().fold(0, |before, next| before + std::mem::replace(next, before));
            // Neighbours should not share a slice, where a sweep changes all rows at once.
            for first in 0..APART {
                for (i, &count) in counts.iter().enumerate().skip(first).step_by(APART) {
                    order[usize::from(next[count.min(LONGEST)]) % CHUNK] = i as u16;
                    next[count.min(LONGEST)] += 1;
                }
            }
            places.fill(NOWHERE);
            rows[with_row..].fill([(index * CHUNK) as u32, 0]);
            for (slice, (rows, order)) in chunk.clone().zip(rows.chunks_mut(lanes).zip(order[..with_row].chunks(lanes)))
            {
                for (lane, (row, &i)) in rows.iter_mut().zip(order).enumerate() {
                    *row = [(index * CHUNK) as u32 + u32::from(i), counts[usize::from(i)] as u32];
                    places[usize::from(i)] = width.place(slice, lane);
                }
            }
            counts.iter().sum::<usize>()
        });
        self.count = links.sum();

        let starts = self.starts.sized(slices + 1);
        starts[0] = 0;
        for (slice, rows) in self.lanes.chunks(lanes).enumerate() {
            let longest = if rows[0][1] < LONGEST as u32 {
                rows[0][1]
            } else {
                rows.iter().fold(0, |most, row| row[1].max(most))
            };
            starts[slice + 1] = starts[slice] + longest as usize;
        }
    }

    fn list_sources(&mut self, pairs: &[Vec<Pair>], columns: &mut Scratch<u32>) {
        let (lanes, starts) = (self.width.0, &self.starts[..]);
        let slices = |part: &ThreadShare| {
            self.chunks[part.droplets.start / CHUNK].start..self.chunks[(part.droplets.end - 1) / CHUNK].end
        };
        let columns = pieces(
            columns.sized(starts[starts.len() - 1] * lanes),
            self.parts.iter().map(|part| starts[slices(part).end] * lanes),
        );
        let cursors = pieces(&mut self.cursors, self.parts.iter().map(|part| part.droplets.end));
        (&self.parts, columns, cursors).into_par_iter().for_each(|(part, columns, cursors)| {
            let (first, slices) = (part.droplets.start, slices(part));
            for slice in slices.clone() {
                let (layer, layers) = (starts[slice] - starts[slices.start], starts[slice + 1] - starts[slice]);
                for (lane, &[droplet, count]) in self.lanes[slice * lanes..][..lanes].iter().enumerate() {
                    if count > 0 {
                        cursors[droplet as usize - first] = layer * lanes + lane;
                    }
                    // A short row is filled up with the droplet itself, whose block is zero.
                    (count as usize..layers).for_each(|spare| columns[(layer + spare) * lanes + lane] = droplet);
                }
            }
            // No processor could predict which pairs are links, so the others are written too, to no effect.
            let (mut feeling, mut unused) = (&part.feeling[..], 0);
            for pairs in ThreadShare::pairs(part.bands, pairs, &self.touched) {
                for (&Pair { places: [a, b], .. }, feeling) in
                    pairs.iter().zip(feeling.split_off(..pairs.len()).expect("each has one"))
                {
                    for (receiver, source, feels) in [(a, b, feeling & 1 != 0), (b, a, feeling & 2 != 0)] {
                        if let Some(cursor) = cursors.get_mut((receiver as usize).wrapping_sub(first))
                            && let Some(column) = columns.get_mut(*cursor * usize::from(feels))
                        {
                            *std::hint::select_unpredictable(feels, column, &mut unused) = source;
                            *cursor += lanes * usize::from(feels);
                        }
                    }
                }
            }
        });
    }
}
