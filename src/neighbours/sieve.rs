//! The search among a rank's own droplets, a vector of candidates at a time.
//!
//! No branch could predict how many candidates a droplet has, or which are pairs. So each stage
//! writes whatever it comes to, and counts only what it keeps.

use std::ops::Range;

use rayon::prelude::*;

use super::{Cells, Image, Pair};
use crate::base::lanes::{Kernel, Lanes, WIDEST};
use crate::base::{Cube, Scratch, Vec3};
use crate::droplets::{Droplets, Status};
use crate::parallel::{CHUNK, in_chunks};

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

/// x, y, z and the radius of each droplet, with room for a last vector. One that has collided is too large to be found.
#[derive(Default)]
pub(super) struct Candidates([Scratch<f64>; 4]);

impl Candidates {
    pub fn fill(&mut self, droplets: &Droplets) {
        let (own, Droplets { position, radius, status, .. }) = (droplets.own(), droplets);
        let [xs, ys, zs, radii] = self.0.each_mut().map(|column| &mut column.sized(own + WIDEST)[..own]);
        let columns = (xs, ys, zs, radii, position, radius, status).into_par_iter().with_min_len(4 * CHUNK);
        columns.for_each(|(x, y, z, size, position, &radius, &status)| {
            (*x, *y, *z) = (position.x, position.y, position.z);
            *size = if status == Status::Collided { f64::INFINITY } else { radius };
        });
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

    fn run<V: Lanes>(self) {
        let Self { cells, candidates, droplets, cube, reach, pairs } = self;
        in_chunks(droplets.own()).zip(pairs).for_each(|(chunk, pairs)| {
            pairs.clear();
            V::enable(
                #[inline(always)]
                || {
                    let mut queue = Queue::new();
                    for i in chunk.filter(|&i| droplets.status[i] != Status::Collided) {
                        let (centre, reach) = (droplets.position[i], reach(i));
                        let seeker = Seeker {
                            centre,
                            reach_squared: reach * reach,
                            radius: droplets.radius[i],
                            place: i as u32,
                            image: Image::default(),
                        };
                        match cells.near_ranges(centre, reach) {
                            Some(ranges) => queue.push::<V, 4>(seeker, ranges, candidates, pairs),
                            None => cells.search(
                                centre,
                                reach,
                                #[inline(always)]
                                |Range { start, end }, image| {
                                    let seeker = Seeker { centre: centre - image.shift(cube), image, ..seeker };
                                    queue.push::<V, 1>(seeker, [[start as u32, end as u32]], candidates, pairs);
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
    radius: f64,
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

    #[inline(always)]
    fn push<V: Lanes, const N: usize>(
        &mut self,
        seeker: Seeker,
        ranges: [[u32; 2]; N],
        candidates: &Candidates,
        pairs: &mut Vec<Pair>,
    ) {
        if self.waiting + N > QUEUE || self.sought == QUEUE {
            self.drain::<V>(candidates, pairs);
        }
        self.seekers[self.sought] = seeker;
        for [start, end] in ranges {
            self.ranges[self.waiting % QUEUE] = [start, end, self.sought as u32];
            self.waiting += usize::from(start < end);
        }
        self.sought += 1;
    }

    /// Takes a vector off each range in turn, until none is left.
    fn drain<V: Lanes>(&mut self, Candidates([xs, ys, zs, radii]): &Candidates, pairs: &mut Vec<Pair>) {
        let len = xs.len();
        let (xs, ys, zs, radii) = (&xs[..], &ys[..len], &zs[..len], &radii[..len]);
        let Self { seekers, ranges, found, .. } = self;
        let mut waiting = std::mem::take(&mut self.waiting);
        self.sought = 0;
        V::enable(
            #[inline(always)]
            move || {
                let below = |count: u32| (1_u32 << count.min(V::WIDTH as u32)) - 1;
                while waiting > 0 {
                    let mut count = 0;
                    for range in 0..std::mem::take(&mut waiting) {
                        let [start, end, index] = ranges[range % QUEUE];
                        ranges[waiting % QUEUE] = [start + V::WIDTH as u32, end, index];
                        waiting += usize::from(start + (V::WIDTH as u32) < end);

                        let (seeker, lanes) =
                            (&seekers[index as usize % QUEUE], start as usize..start as usize + V::WIDTH);
                        let x = V::load(&xs[lanes.clone()]) - V::splat(seeker.centre.x);
                        let y = V::load(&ys[lanes.clone()]) - V::splat(seeker.centre.y);
                        let z = V::load(&zs[lanes.clone()]) - V::splat(seeker.centre.z);
                        let near = x.mul_add(x, y.mul_add(y, z * z)).at_most(V::splat(seeker.reach_squared));
                        let (radius, own) = (V::load(&radii[lanes]), V::splat(seeker.radius));
                        let taken = own.at_most(radius) & below((seeker.place + 1).saturating_sub(start));
                        let hits = near & radius.at_most(own) & !taken & below(end - start);

                        let first = u64::from(index) << 32 | u64::from(start);
                        let (slots, lanes) = (&mut found[count..count + V::WIDTH], &LANES_OF[hits as usize % 256]);
                        for lane in 0..V::WIDTH {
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
