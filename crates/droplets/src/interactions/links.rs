//! Who feels whom, and the row that each droplet therefore gets.
//!
//! Each chunk of droplets has the links that its droplets feel. It finds most in its own pairs, and is sent the others.

use std::ops::Range;

use mizzle_core::lanes::{BATCH, Lanes, Selection, each_word, lanes_of, prefetch_all};
use mizzle_core::parallel::{CHUNK, Post, around_chunk, pieces};
use mizzle_core::{Cube, Scratch, Vectors};
use mizzle_physics::Wake;
use rayon::prelude::*;

use super::Truncation;
use super::colours::{Bands, MOST_BANDS};
use super::slices::{NOWHERE, Place};
use crate::neighbours::{PairBatch, PairList};
use crate::store::Droplets;

/// The droplets as the system sees them.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub droplets: &'a Droplets,
    /// V − U
    pub slips: &'a Vectors,
    pub cube: Cube,
    pub truncation: Truncation,
    /// Without it, the flows are Stokes's.
    pub wake: Option<Wake>,
}

#[derive(Default)]
pub(super) struct Links {
    /// The lanes of a slice.
    pub width: usize,
    /// The blocks off the diagonal.
    pub count: usize,
    /// This rank's droplets.
    pub own: usize,
    /// Of each droplet, and [`NOWHERE`] for a copy or one without a row.
    pub places: Scratch<Place>,
    pub chunks: Vec<ChunkRows>,
    /// The droplet in each lane of each slice. A lane without a row has some droplet that is not there.
    pub lanes: Scratch<u32>,
    /// Each slice's first layer, and the number of layers.
    pub starts: Scratch<usize>,
    post: Post,
}

/// The rows of one chunk of droplets.
#[derive(Default)]
pub(super) struct ChunkRows {
    pub slices: Range<usize>,
    /// The bands that it has sources in.
    pub felt: Vec<u32>,
    /// The receiver and the source of each link that it has found for itself.
    found: Selection<2>,
    /// Its droplets that feel any, those that feel most first.
    order: Selection<1>,
    /// The layers of each slice.
    lengths: Vec<u32>,
    count: usize,
}

impl ChunkRows {
    pub fn rows(&self) -> usize {
        self.order.len()
    }

    /// Calls `visit(receiver's index in the chunk, source)` for each of its links.
    #[inline(always)]
    fn each_link(&self, (post, chunk): (&Post, usize), mut visit: impl FnMut(usize, u32)) {
        for (&receiver, &source) in self.found.column(0).iter().zip(self.found.column(1)) {
            visit(receiver as usize % CHUNK, source);
        }
        for letters in post.inbox(chunk) {
            letters.iter().for_each(|&[receiver, source]| visit(receiver as usize % CHUNK, source));
        }
    }
}

impl Links {
    /// Gives each droplet that feels another a row, and leaves the source of each link in `columns`.
    pub fn find<V: Lanes>(&mut self, sources: Sources, pairs: &[PairList], columns: &mut Scratch<u32>) {
        (self.width, self.own) = (V::WIDTH, sources.droplets.own());
        self.chunks.resize_with(self.own.div_ceil(CHUNK), ChunkRows::default);
        let copies = (self.chunks.len()..pairs.len()).into_par_iter().map(|_| None);
        let lists = (pairs, self.post.outboxes(pairs.len()), self.chunks.par_iter_mut().map(Some).chain(copies));
        lists.into_par_iter().enumerate().for_each_init(
            <(Selection<2>, Vec<u32>)>::default,
            |(others, counts), (index, (pairs, outbox, chunk))| {
                let mut unused = Selection::default();
                around_chunk(index).into_iter().for_each(|range| prefetch_all(&sources.droplets.radius, range));
                select::<V>(sources, (pairs, index), chunk.map_or(&mut unused, |chunk| &mut chunk.found), others);
                outbox.fill(others.column(0), others.column(1), CHUNK.ilog2(), counts);
            },
        );
        self.post.deliver();
        let (post, bands) = (&self.post, Bands::of(self.own));
        self.chunks.par_iter_mut().enumerate().for_each(|(index, chunk)| order_rows::<V>(chunk, (post, index), bands));
        self.list_sources(sources.droplets.len(), columns);
    }

    pub fn slices(&self) -> usize {
        self.starts.len() - 1
    }

    /// The droplets that feel any.
    pub fn rows(&self) -> usize {
        self.chunks.iter().map(ChunkRows::rows).sum()
    }

    /// The places of some slices.
    pub fn places_of(&self, slices: &Range<usize>) -> Range<usize> {
        slices.start * self.width..slices.end * self.width
    }

    /// The droplet whose row is at a place.
    #[inline]
    pub fn droplet(&self, place: usize) -> Option<usize> {
        let droplet = self.lanes[place] as usize;
        (place >= self.width && self.places[droplet] as usize == place).then_some(droplet)
    }

    /// Lays out the slices, for `len` droplets with the copies.
    fn list_sources(&mut self, len: usize, columns: &mut Scratch<u32>) {
        let (lanes, mut slices, mut firsts) = (self.width, 1, vec![0]);
        self.count = self.chunks.iter().map(|chunk| chunk.count).sum();
        for chunk in &mut self.chunks {
            chunk.slices = slices..slices + chunk.lengths.len();
            slices = chunk.slices.end;
            firsts.push(firsts[firsts.len() - 1] + chunk.lengths.iter().sum::<u32>() as usize);
        }
        let (places, copies) = self.places.sized(len).split_at_mut(self.own);
        copies.fill(NOWHERE);
        let (starts, rows) = (self.starts.sized(slices + 1), self.lanes.sized(slices * lanes));
        starts[..2].fill(0);
        rows[..lanes].fill(0);
        let ends = |each: usize| self.chunks.iter().map(move |chunk| (chunk.slices.end - 1) * each);
        let (ends, rows) = (pieces(&mut starts[2..], ends(1)), pieces(&mut rows[lanes..], ends(lanes)));
        let columns =
            pieces(columns.sized(firsts[firsts.len() - 1] * lanes), firsts[1..].iter().map(|end| end * lanes));

        let chunks = (&self.chunks, places.par_chunks_mut(CHUNK), rows, ends, columns, &firsts).into_par_iter();
        chunks.enumerate().for_each(|(index, (chunk, places, rows, ends, columns, &first))| {
            let (order, mut cursors, mut filled) = (chunk.order.column(0), [0_u32; CHUNK], 0);
            places.fill(NOWHERE);
            rows[..order.len()].copy_from_slice(order);
            rows[order.len()..].fill((index * CHUNK) as u32);
            for (slice, (rows, order)) in rows.chunks_exact(lanes).zip(order.chunks(lanes)).enumerate() {
                let place = ((chunk.slices.start + slice) * lanes) as Place;
                for (lane, &droplet) in (0..).zip(order) {
                    (places[droplet as usize % CHUNK], cursors[droplet as usize % CHUNK]) =
                        (place + lane, (filled * lanes) as u32 + lane);
                }
                // A short row is filled up with the droplet itself, whose block is zero.
                let layers = &mut columns[filled * lanes..][..chunk.lengths[slice] as usize * lanes];
                layers.chunks_exact_mut(lanes).for_each(|layer| layer.copy_from_slice(rows));
                filled += chunk.lengths[slice] as usize;
                ends[slice] = first + filled;
            }
            chunk.each_link((&self.post, index), |receiver, source| {
                columns[cursors[receiver] as usize] = source;
                cursors[receiver] += lanes as u32;
            });
        });
    }
}

/// Lists the links of the `pairs` with that `index`: those that the same chunk feels, and those that this rank's others do.
fn select<V: Lanes>(
    sources: Sources,
    (pairs, index): (&PairList, usize),
    found: &mut Selection<2>,
    others: &mut Selection<2>,
) {
    V::enable(
        #[inline(always)]
        move || {
            let (radii, own) = (&sources.droplets.radius[..], sources.droplets.own() as u32);
            found.clear_for(pairs.batches().len() * BATCH);
            others.clear();
            for first in pairs.batches() {
                // For each of the two: whether it may feel the other, and whether it surely does.
                let (batch, [mut feels, mut surely]) = (pairs.batch(first), [[0; 2]; 2]);
                for lane in (0..BATCH).step_by(V::WIDTH) {
                    let [least, most] = batch.distances::<V>(lane);
                    for side in 0..2 {
                        let reach = sources.truncation.reach_of(V::gather(radii, &batch.places[1 - side][lane..]));
                        feels[side] |= least.at_most(reach) << lane;
                        surely[side] |= most.at_most(reach) << lane;
                    }
                }
                for side in 0..2 {
                    if feels[side] != surely[side] {
                        feels[side] = surely[side] | exactly(sources, &batch, side, feels[side] & !surely[side]);
                    }
                    let link @ [receivers, _] = [batch.places[side], batch.places[1 - side]];
                    let feels = feels[side] & batch.present & V::below(receivers, [own; BATCH]);
                    let is_here = V::below(
                        each_word(|lane| receivers[lane].wrapping_sub((index * CHUNK) as u32)),
                        [CHUNK as u32; BATCH],
                    );
                    found.push::<V>(feels & is_here, link);
                    if feels & !is_here != 0 || side == 1 {
                        others.push::<V>(feels & !is_here, link);
                    }
                }
            }
        },
    );
}

/// Those of the `doubtful` lanes in which one `side` of the pair feels the other.
#[cold]
#[inline(never)]
fn exactly(Sources { droplets, cube, truncation, .. }: Sources, batch: &PairBatch, side: usize, doubtful: u32) -> u32 {
    let feels = |&lane: &usize| {
        let pair = batch.pair(lane);
        truncation.reaches(pair.separation(&droplets.position, cube), droplets.radius[pair.indices()[1 - side]])
    };
    lanes_of(doubtful).filter(feels).fold(0, |bits, lane| bits | 1 << lane)
}

/// Sorts the rows of a chunk by their length, and cuts them into slices.
fn order_rows<V: Lanes>(chunk: &mut ChunkRows, (post, index): (&Post, usize), bands: Bands) {
    const APART: usize = CHUNK / BATCH;
    let (mut counts, mut is_felt) = ([0_u32; CHUNK], [false; MOST_BANDS + 1]);
    chunk.each_link((post, index), |receiver, source| {
        // Neighbours should not share a slice, where a sweep changes all rows at once. So a batch has droplets far apart.
        counts[receiver % APART * BATCH + receiver / APART] += 1;
        is_felt[bands.of_droplet(source)] = true;
    });
    let ChunkRows { felt, found, order, lengths, count, .. } = chunk;
    felt.splice(.., (0..bands.count as u32).filter(|&band| is_felt[band as usize]));
    order.clear_for(found.len().min(CHUNK * 7 / 8));
    lengths.clear();
    V::enable(
        #[inline(always)]
        || {
            *count = counts.iter().sum::<u32>() as usize;
            let mut length = counts.iter().fold(0, |longest, &count| count.max(longest));
            while length > 0 {
                let mut next = [0; BATCH];
                for (first, counts) in (index * CHUNK..).zip(counts.as_chunks::<BATCH>().0) {
                    let is_as_long = V::below(each_word(|lane| counts[lane] ^ length), [1; BATCH]);
                    order.push::<V>(is_as_long, [each_word(|lane| (first + lane * APART) as u32)]);
                    next = each_word(|lane| next[lane].max(if counts[lane] < length { counts[lane] } else { 0 }));
                }
                lengths.resize(order.len().div_ceil(V::WIDTH), length);
                length = next.into_iter().fold(0, u32::max);
            }
        },
    );
}
