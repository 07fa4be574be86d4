//! A part of a flow step.

use mizzle_core::Vec3;
use mizzle_core::lanes::{Lanes, Triple};

use crate::store::Droplets;

#[derive(Clone, Copy)]
pub(super) struct Interval {
    /// Its start in the run, in s.
    pub time: f64,
    /// Its start in the flow step, in s. A group's sub-steps count from the start of their macro-step.
    pub elapsed: f64,
    pub duration: f64,
}

impl Interval {
    /// The first `duration` of the interval.
    pub fn first(self, duration: f64) -> Self {
        Self { duration, ..self }
    }

    /// What is left after `duration`, if anything.
    pub fn after(self, duration: f64) -> Option<Self> {
        let rest =
            Self { time: self.time + duration, elapsed: self.elapsed + duration, duration: self.duration - duration };
        (duration < self.duration).then_some(rest)
    }

    /// The air's velocity at a droplet at the interval's start.
    #[inline(always)]
    pub fn air(self, droplets: &Droplets, i: usize) -> Vec3 {
        droplets.air_velocity.get(i) + droplets.air_acceleration.get(i) * self.elapsed
    }

    /// The same at the droplets from `first` on, and its rate of change.
    #[inline(always)]
    pub fn air_from<V: Lanes>(self, droplets: &Droplets, first: usize) -> [Triple<V>; 2] {
        let rate = droplets.air_acceleration.load(first);
        [droplets.air_velocity.load(first).plus(rate, V::splat(self.elapsed)), rate]
    }
}
