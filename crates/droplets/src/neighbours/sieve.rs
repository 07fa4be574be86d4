//! The search among a rank's own droplets, a vector of candidates at a time.
//!
//! No branch could predict how many candidates a droplet has, or which are pairs. So each stage
//! writes whatever it comes to, and counts only what it keeps.

use std::ops::Range;

use mizzle_core::lanes::{Kernel, Lanes, WIDEST};
use mizzle_core::parallel::{CHUNK, in_chunks};
use mizzle_core::{Cube, Scratch, Vec3};
use rayon::prelude::*;

use super::{Cells, Image, Pair};
use crate::store::{Droplets, Status};

/// The ranges that may wait. They, and what they hold, should stay in the first cache.
const QUEUE: usize = 256;

/// The lanes whose bits are set in each byte.
static LANES_OF: [[u8; WIDEST]; 256] = {
    let (mut table, mut bit) = ([[0; WIDEST]; 256], 0);
    while bit < 256 * WIDEST {
        let (bits, lane) = (bit / WIDEST, bit % WIDEST);
        if bits >> lane & 1 == 1 {
            table[bits][(bits & ((1 << lane) - 1)).count_ones() as usize] = lane as u8;
        }
        bit += 1;
    }
    table
};

/// x, y, z and the sort key of each droplet, with room for a last vector. Each seeks those with a lower key.
///
/// A key is the radius, with a falling count in its last bits; so radii that differ only there count as equal.
#[derive(Default)]
pub(super) struct Candidates {
    columns: [Scratch<f64>; 4],
    /// The bits of the count.
    mask: u64,
    lowest: f64,
}

impl Candidates {
    pub fn fill(&mut self, droplets: &Droplets) {
        let (own, Droplets { position, radius, status, .. }) = (droplets.own(), droplets);
        let mask = own.next_power_of_two() as u64 - 1;
        let [xs, ys, zs, keys] =
            self.columns.each_mut().map(|column| column.sized(own + WIDEST)[..own].par_chunks_mut(CHUNK));
        let lowest = (in_chunks(own), xs, ys, zs, keys).into_par_iter().map(|(chunk, xs, ys, zs, keys)| {
            let mut lowest = u64::MAX;
            [xs, ys, zs]
                .into_iter()
                .zip(position.components())
                .for_each(|(to, from)| to.copy_from_slice(&from[chunk.clone()]));
            for (i, place) in chunk.enumerate() {
                let key = (radius[place].to_bits() | mask) - place as u64;
                keys[i] = if status[place] == Status::Collided { f64::INFINITY } else { f64::from_bits(key) };
                lowest = lowest.min(key);
            }
            lowest
        });
        (self.lowest, self.mask) = (f64::from_bits(lowest.min().unwrap_or(0) | mask), mask);
    }
}

/// Finds each chunk's pairs: a droplet with the smaller ones in its `reach`, and the equal ones that come after it.
pub(super) struct Sieve<'a, F> {
    pub cells: &'a Cells,
    pub candidates: &'a Candidates,
    pub droplets: &'a Droplets,
    pub cube: Cube,
    pub reach: F,
    pub pairs: &'a mut [Vec<Pair>],
}

impl<F: Fn(usize) -> f64 + Sync> Kernel for Sieve<'_, F> {
    type Output = ();
    const IS_TESTED: bool = cfg!(test);

    fn run<V: Lanes>(self) {
        let Self { cells, candidates, droplets, cube, reach, pairs } = self;
        in_chunks(droplets.own()).zip(pairs).for_each(|(chunk, pairs)| {
            pairs.clear();
            V::enable(
                #[inline(always)]
                || {
                    let mut queue = Queue::new();
                    let margin = 1.0 + 2.0 * f64::EPSILON * candidates.mask as f64;
                    for i in chunk.filter(|&i| droplets.status[i] != Status::Collided) {
                        let (centre, reach, key) =
                            (droplets.position.get(i), reach(i) * margin, candidates.columns[3][i]);
                        let below = f64::from_bits(key.to_bits() - 1);
                        let seeker = Seeker {
                            centre,
                            reach_squared: reach * reach,
                            below,
                            place: i as u32,
                            image: Image::default(),
                        };
                        // The smallest droplets have no lower key before them.
                        let first = u32::from(key <= candidates.lowest) * (i as u32 + 1);
                        match cells.around(centre, reach) {
                            Some(cells) if cells.counts[0].max(cells.counts[1]) <= 2 => {
                                queue.seek::<V>(seeker, 4, candidates, pairs);
                                for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                                    queue.push(cells.places(i, j), first);
                                }
                            }
                            Some(cells) if cells.counts[0].max(cells.counts[1]) <= 3 => {
                                queue.seek::<V>(seeker, 9, candidates, pairs);
                                for column in 0..9 {
                                    queue.push(cells.places(column / 3, column % 3), first);
                                }
                            }
                            _ => cells.search(
                                centre,
                                reach,
                                #[inline(always)]
                                |Range { start, end }, image| {
                                    let seeker = Seeker { centre: centre - image.shift(cube), image, ..seeker };
                                    queue.seek::<V>(seeker, 1, candidates, pairs);
                                    queue.push([start as u32, end as u32], first);
                                },
                            ),
                        }
                    }
                    queue.drain::<V>(candidates, pairs);
                },
            );
        });
    }
}

/// A droplet, as one image of the box sees it.
#[derive(Clone, Copy, Default)]
struct Seeker {
    centre: Vec3,
    reach_squared: f64,
    /// The highest key that it seeks.
    below: f64,
    place: u32,
    image: Image,
}

struct Queue {
    seekers: [Seeker; QUEUE],
    sought: usize,
    /// Each range's first place, its end and its seeker.
    ranges: [[u32; 3]; QUEUE],
    waiting: usize,
    /// The seeker in the high half, and what it has found in the low.
    found: [u64; QUEUE * WIDEST],
}

impl Queue {
    #[inline(always)]
    fn new() -> Self {
        Self {
            seekers: [Seeker::default(); QUEUE],
            sought: 0,
            ranges: [[0; 3]; QUEUE],
            waiting: 0,
            found: [0; QUEUE * WIDEST],
        }
    }

    /// Adds a seeker, and makes room for so many `ranges` of it.
    #[inline(always)]
    fn seek<V: Lanes>(&mut self, seeker: Seeker, ranges: usize, candidates: &Candidates, pairs: &mut Vec<Pair>) {
        if self.waiting + ranges > QUEUE || self.sought == QUEUE {
            self.drain::<V>(candidates, pairs);
        }
        self.seekers[self.sought] = seeker;
        self.sought += 1;
    }

    /// Adds the places of a range from `first` on, for the last seeker.
    #[inline(always)]
    fn push(&mut self, [start, end]: [u32; 2], first: u32) {
        self.ranges[self.waiting % QUEUE] = [start.max(first), end, self.sought as u32 - 1];
        self.waiting += usize::from(start.max(first) < end);
    }

    /// Takes [`WIDEST`] places off each range in turn, until none is left.
    fn drain<V: Lanes>(&mut self, candidates: &Candidates, pairs: &mut Vec<Pair>) {
        let [xs, ys, zs, keys] = candidates.columns.each_ref().map(|column| &column[..]);
        let Self { seekers, ranges, found, .. } = self;
        let mut waiting = std::mem::take(&mut self.waiting);
        self.sought = 0;
        V::enable(
            #[inline(always)]
            move || {
                let (ys, zs, keys) = (&ys[..xs.len()], &zs[..xs.len()], &keys[..xs.len()]);
                while waiting > 0 {
                    let mut count = 0;
                    for range in 0..std::mem::take(&mut waiting) {
                        let [start, end, index] = ranges[range % QUEUE];
                        ranges[waiting % QUEUE] = [start + WIDEST as u32, end, index];
                        waiting += usize::from(start + (WIDEST as u32) < end);

                        let (seeker, places, mut hits) =
                            (&seekers[index as usize % QUEUE], start as usize..start as usize + WIDEST, 0);
                        let (xs, ys, zs, keys) =
                            (&xs[places.clone()], &ys[places.clone()], &zs[places.clone()], &keys[places]);
                        for vector in 0..WIDEST / V::WIDTH {
                            let lane = vector * V::WIDTH;
                            let x = V::splat(seeker.centre.x) - V::load(&xs[lane..]);
                            let y = V::splat(seeker.centre.y) - V::load(&ys[lane..]);
                            let z = V::splat(seeker.centre.z) - V::load(&zs[lane..]);
                            let near = x.mul_add(x, y.mul_add(y, z * z)).at_most(V::splat(seeker.reach_squared));
                            hits |= (near & V::load(&keys[lane..]).at_most(V::splat(seeker.below))) << lane;
                        }
                        hits &= (1 << (end - start).min(WIDEST as u32)) - 1;

                        let first = u64::from(index) << 32 | u64::from(start);
                        let (slots, lanes) = (&mut found[count..count + WIDEST], &LANES_OF[hits as usize % 256]);
                        for lane in 0..WIDEST {
                            slots[lane] = first + u64::from(lanes[lane]);
                        }
                        count += hits.count_ones() as usize;
                    }
                    pairs.extend(found[..count].iter().map(|&found| {
                        let seeker = &seekers[(found >> 32) as usize % QUEUE];
                        Pair { places: [seeker.place, found as u32], image: seeker.image }
                    }));
                }
            },
        );
    }
}
