//! One exponential step for every droplet.

use mizzle_core::lanes::inlined;
use mizzle_core::parallel::{CHUNK, Domain, Exchange, Ranks, chunked_sums, in_chunks};
use mizzle_core::{Vec3, Vectors};
use rayon::prelude::*;

use super::exponential::{Exponential, lone_step};
use super::interval::Interval;
use super::laws::Laws;
use crate::neighbours::{PairPath, Partner};
use crate::store::{Droplets, Status};

/// Where each droplet would be after an interval. Nothing moves until it is applied.
#[derive(Default)]
pub(super) struct Moves {
    pub displacement: Vectors,
    pub velocity: Vectors,
    /// How far each path strays from a motion that is common to all.
    pub spread: Vec<f64>,
}

/// One droplet's entries, in a message.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Move {
    displacement: Vec3,
    velocity: Vec3,
    spread: f64,
}

pub(super) const MOVE_BYTES: usize = size_of::<Move>();

/// The largest spread of any droplet up to each size. A pair is sought by its larger droplet, so a few fast
/// drops do not widen the search of the small ones.
pub(super) struct Widest([f64; Self::SIZES]);

impl Widest {
    /// Two an octave of the radius, from 60 nm to 4 mm.
    const SIZES: usize = 32;

    #[inline]
    fn size(radius: f64) -> usize {
        const SMALLEST: u64 = (1023 - 24) * 2;
        ((radius.to_bits() >> 51).saturating_sub(SMALLEST) as usize).min(Self::SIZES - 1)
    }

    /// Of those that the search takes to be no larger.
    #[inline]
    pub fn up_to(&self, radius: f64) -> f64 {
        self.0[Self::size(radius * (1.0 + 1e-5))]
    }
}

impl Moves {
    /// `disturbance(i)` gives u and du/dt at the interval's start.
    pub fn compute(
        &mut self,
        droplets: &Droplets,
        laws: &Laws,
        interval: Interval,
        disturbance: impl Fn(usize) -> [Vec3; 2] + Sync,
    ) {
        let (h, Droplets { class, velocity, air_acceleration, .. }) = (interval.duration, droplets);
        let Laws { air, typical, .. } = laws;
        let around = inlined(
            #[inline(always)]
            |i: usize| {
                let [disturbance, rate] = disturbance(i);
                [interval.air(droplets, i) + disturbance, air_acceleration.get(i) + rate]
            },
        );
        if laws.are_typical(droplets) {
            // All of one class then take the same step, which saves an exponential for each.
            let steps = typical.iter().map(|droplet| {
                let time = droplet.response_time(air);
                (droplet.target(air, time, Vec3::ZERO), Exponential::new(h, time))
            });
            let steps: Vec<(Vec3, Exponential)> = steps.collect();
            self.fill(droplets.len(), |i| {
                let ((drift, step), [around, rate]) = (&steps[class[i] as usize], around(i));
                step.advance(velocity.get(i), around + *drift, rate)
            });
        } else {
            self.fill(droplets.len(), |i| lone_step(&laws.droplet(droplets, i), air, velocity.get(i), around(i), h));
        }
    }

    /// `step(i)` gives the displacement and the velocity.
    fn fill(&mut self, len: usize, step: impl Fn(usize) -> (Vec3, Vec3) + Sync) {
        self.displacement.resize(len);
        self.velocity.resize(len);
        self.displacement.par_chunks_mut().zip(self.velocity.par_chunks_mut()).for_each(
            |(mut moves, mut velocities)| {
                for i in moves.indices() {
                    let (displacement, velocity) = step(i);
                    moves.set(i, displacement);
                    velocities.set(i, velocity);
                }
            },
        );
    }

    /// Fills `spread`. Two droplets move against each other by at most the sum of their spreads, whatever
    /// the common motion; the mean fall makes that tight.
    pub fn measure_spread(&mut self, droplets: &Droplets, duration: f64, ranks: Ranks) -> Widest {
        let falls = self.displacement.components()[2].par_chunks(CHUNK).map(|falls| [falls.iter().sum()]);
        let [fall, count] = ranks.sum([chunked_sums(1, falls)[0], droplets.len() as f64]);
        let common = Vec3::new(0.0, 0.0, fall / count);
        self.spread.resize(droplets.len(), 0.0);
        let chunks = self.spread.par_chunks_mut(CHUNK).zip(in_chunks(droplets.len())).map(|(spreads, chunk)| {
            let velocities = droplets.velocity.range(chunk.clone()).zip(self.velocity.range(chunk.clone()));
            for ((spread, chord), (first, last)) in
                spreads.iter_mut().zip(self.displacement.range(chunk.clone())).zip(velocities)
            {
                let own = (chord - common).norm() + PairPath::bend(chord, first * duration, last * duration);
                *spread = if own.is_nan() { f64::INFINITY } else { own };
            }
            let mut widest = [0.0; Widest::SIZES];
            for (&spread, &radius) in spreads.iter().zip(&droplets.radius[chunk]) {
                if spread > widest[Widest::size(radius)] {
                    widest[Widest::size(radius)] = spread;
                }
            }
            widest
        });
        let own = chunks.reduce(|| [0.0; Widest::SIZES], |a, b| std::array::from_fn(|size| a[size].max(b[size])));
        let mut widest = ranks.largest(own);
        (1..Widest::SIZES).for_each(|size| widest[size] = widest[size].max(widest[size - 1]));
        Widest(widest)
    }

    /// Adds the moves of the halo's copies.
    pub fn fetch_halo(&mut self, halo: &Exchange) {
        let copies = halo.fetch(|i| Move {
            displacement: self.displacement.get(i),
            velocity: self.velocity.get(i),
            spread: self.spread[i],
        });
        self.displacement.extend(copies.iter().map(|copy| copy.displacement));
        self.velocity.extend(copies.iter().map(|copy| copy.velocity));
        self.spread.extend(copies.iter().map(|copy| copy.spread));
    }

    #[inline]
    pub fn partner(&self, droplets: &Droplets, i: usize) -> Partner {
        Partner::of(droplets, i, self.displacement.get(i), self.velocity.get(i))
    }

    /// Moves this rank's own droplets, and hands those that leave its part to their new ranks.
    pub fn apply(&mut self, droplets: &mut Droplets, domain: &Domain) {
        droplets.drop_halo();
        self.velocity.resize(droplets.len());
        std::mem::swap(&mut droplets.velocity, &mut self.velocity);
        droplets.position.par_chunks_mut().zip(droplets.status.par_chunks_mut(CHUNK)).for_each(
            |(positions, statuses)| {
                let chunk = positions.indices();
                for (coordinates, moves) in positions.components.into_iter().zip(self.displacement.components()) {
                    let moves = coordinates.iter_mut().zip(&moves[chunk.clone()]);
                    moves
                        .for_each(|(coordinate, moved)| *coordinate = domain.cube.wrap_coordinate(*coordinate + moved));
                }
                for status in statuses {
                    *status = if *status == Status::Collided { Status::Collided } else { Status::Tracked };
                }
            },
        );
        droplets.migrate(domain);
    }
}
