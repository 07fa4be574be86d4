//! Where the droplets would go on their own, which tells how far each must search and which pairs come close.

use bytemuck::Zeroable;
use mizzle_core::lanes::{Lanes, Triple};
use mizzle_core::parallel::{CHUNK, Exchange};
use mizzle_core::{Vec3, Vectors, VectorsChunk, at_width};
use mizzle_physics::Slipping;
use rayon::prelude::*;

use super::exponential::{Held, LoneSteps, VECTORS};
use super::interval::Interval;
use super::stages::Given;
use crate::neighbours::Partner;
use crate::store::Droplets;

/// Where each droplet would be after an interval. Nothing moves.
#[derive(Default)]
pub(super) struct Moves {
    pub displacement: Vectors,
    /// Only if the droplets do not interact, and so will move just so.
    pub velocity: Vectors,
    /// How far each path strays from a motion that is common to all. Two droplets move against each other by at most the
    /// sum of their spreads, whatever that motion is; the mean fall makes it tight.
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
#[derive(Clone, Copy, Default)]
pub(super) struct Widest(pub [f64; Self::SIZES]);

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
    /// Those of a droplet.
    pub fn bytes(interacting: bool) -> f64 {
        if interacting { 32.0 } else { 56.0 }
    }

    /// The disturbance is held at that of the last solve. `fall` is the mean vertical velocity. Returns this rank's widest
    /// spreads; those of all are the largest of each.
    pub fn forecast(&mut self, given: &Given, droplets: &Droplets, interval: Interval, fall: f64) -> Widest {
        let (len, is_final) = (droplets.len(), given.settings.truncation.is_none());
        let common = Vec3::new(0.0, 0.0, interval.duration * fall);
        self.displacement.resize(len);
        self.velocity.resize(if is_final { len } else { 0 });
        self.spread.resize(len, 0.0);

        let velocities = self.velocity.par_chunks_mut().map(Some);
        let velocities =
            velocities.chain((0..if is_final { 0 } else { len.div_ceil(CHUNK) }).into_par_iter().map(|_| None));
        let chunks =
            (self.displacement.par_chunks_mut(), velocities, self.spread.par_chunks_mut(CHUNK)).into_par_iter();
        let chunks = chunks.map(|(moves, velocities, spreads)| {
            let (radii, mut widest) = (&droplets.radius[moves.indices()], [0.0; Widest::SIZES]);
            at_width!(given.instructions, V => forecast::<V>(given, droplets, (interval, common), (moves, velocities, spreads)));
            for (&spread, &radius) in spreads.iter().zip(radii) {
                let widest = &mut widest[Widest::size(radius)];
                if spread.partial_cmp(widest).is_none_or(std::cmp::Ordering::is_gt) {
                    *widest = if spread.is_nan() { f64::INFINITY } else { spread };
                }
            }
            widest
        });
        let mut widest =
            chunks.reduce(|| [0.0; Widest::SIZES], |a, b| std::array::from_fn(|size| a[size].max(b[size])));
        (1..Widest::SIZES).for_each(|size| widest[size] = widest[size].max(widest[size - 1]));
        Widest(widest)
    }

    /// Adds the moves of the halo's copies.
    pub fn fetch_halo(&mut self, halo: &Exchange, is_final: bool) {
        let velocity = |i: usize| if is_final { self.velocity.get(i) } else { Vec3::ZERO };
        let copies = halo.fetch(|i| Move {
            displacement: self.displacement.get(i),
            velocity: velocity(i),
            spread: self.spread[i],
        });
        self.displacement.extend(copies.iter().map(|copy| copy.displacement));
        self.velocity.extend(copies.iter().filter(|_| is_final).map(|copy| copy.velocity));
        self.spread.extend(copies.iter().map(|copy| copy.spread));
    }

    #[inline]
    pub fn partner(&self, droplets: &Droplets, i: usize) -> Partner {
        Partner::of(droplets, i, self.displacement.get(i), self.velocity.get(i))
    }
}

/// Of one chunk. This fuses the step with its spread.
fn forecast<V: Lanes>(
    Given { laws, .. }: &Given,
    droplets: &Droplets,
    (interval, common): (Interval, Vec3),
    (mut moves, mut velocities, spreads): (VectorsChunk, Option<VectorsChunk>, &mut [f64]),
) {
    V::enable(
        #[inline(always)]
        move || {
            let (mut steps, chunk, h) = (LoneSteps::<V>::zeroed(), moves.indices(), V::splat(interval.duration));
            for start in chunk.clone().step_by(VECTORS * V::WIDTH) {
                let firsts = (start..chunk.end.min(start + VECTORS * V::WIDTH)).step_by(V::WIDTH);
                for (k, first) in (0..VECTORS).zip(firsts.clone()) {
                    let [air, rate] = interval.air_from::<V>(droplets, first);
                    steps.around[k] = if velocities.is_some() { air } else { air + droplets.disturbance.load(first) };
                    let slip = droplets.velocity.load(first) - steps.around[k];
                    steps.start[k] = Slipping { response: laws.response(droplets, first), slip, rate };
                }
                steps.take(
                    firsts.len(),
                    laws.drag,
                    interval.duration,
                    if velocities.is_some() { Held::Middle } else { Held::First },
                );
                for (k, first) in (0..VECTORS).zip(firsts) {
                    let (chord, ends) =
                        (steps.displacement[k], [steps.around[k] + steps.start[k].slip, steps.velocity[k]]);
                    // As `PairPath::bend`.
                    let bend = (ends[0] * h - chord).norm_squared().max((ends[1] * h - chord).norm_squared()).sqrt();
                    let spread = bend.mul_add(V::splat(0.25), (chord - Triple::splat(common)).norm_squared().sqrt());
                    spread.store_from(spreads, first - chunk.start);
                    moves.store(first, chord);
                    if let Some(velocities) = &mut velocities {
                        velocities.store(first, ends[1]);
                    }
                }
            }
        },
    );
}
