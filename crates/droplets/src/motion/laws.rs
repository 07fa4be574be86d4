//! The laws that the droplets of a population obey.

use mizzle_core::parallel::in_chunks;
use mizzle_physics::{Air, Disturbance, Droplet, FullModel, LEAST_GAP, PairForce, Truncation, Wake, pair_forces};
use rayon::prelude::*;

use super::settings::MotionSettings;
use crate::store::{Class, Droplets};

/// The air, what each class is made of, and how two droplets interact. A droplet's radius is its own, and never its class's.
#[derive(Clone, Debug)]
pub struct Laws {
    pub air: Air,
    /// For each class of the run, the droplet that stands for it.
    pub(super) typical: Vec<Droplet>,
    pub(super) wake: Option<Wake>,
    pub(super) has_films: bool,
    pub(super) pair_forces: Vec<PairForce>,
}

impl Laws {
    pub fn new(classes: &[Class], air: &Air, &MotionSettings { drag, full, .. }: &MotionSettings) -> Self {
        let wake = |parts: FullModel| Wake {
            slip_length: drag.slip_length(air),
            per_viscosity: if parts.wake { 2.0 / air.kinematic_viscosity } else { 0.0 },
        };
        Self {
            air: *air,
            typical: classes.iter().map(Class::droplet).collect(),
            wake: full.map(wake),
            has_films: full.is_some_and(|parts| parts.lubrication),
            pair_forces: pair_forces(full),
        }
    }

    pub(super) fn disturbance(&self, truncation: Truncation) -> Disturbance {
        Disturbance { truncation, wake: self.wake }
    }

    /// Whether each of the `droplets` is just like the one that stands for its class, under a linear drag.
    pub(super) fn are_typical(&self, droplets: &Droplets) -> bool {
        let is_typical = |i: usize| {
            let own = self.droplet(droplets, i);
            own.drag.is_linear() && own == self.typical[droplets.class[i] as usize]
        };
        in_chunks(droplets.len()).all(|mut chunk| chunk.all(is_typical))
    }

    /// Whether any law between two `droplets` changes on the scale of their gap, however thin that is.
    #[inline]
    pub(super) fn is_steep(&self, [a, b]: [&Droplet; 2]) -> bool {
        self.wake.is_some() || a.charge != 0.0 || b.charge != 0.0
    }

    /// The sum of the pair forces at a `distance`, in N.
    #[inline]
    pub(super) fn attraction(&self, droplets: [&Droplet; 2], distance: f64) -> f64 {
        let held = distance.max(droplets[0].radius + droplets[1].radius + LEAST_GAP);
        self.pair_forces.iter().map(|force| force(droplets, held, &self.air)).sum()
    }

    /// The speed at which the pair forces alone would change a `distance`, in m/s.
    pub fn drift(&self, droplets: [&Droplet; 2], distance: f64) -> f64 {
        let mobilities = droplets.map(|droplet| droplet.response_time(&self.air) / droplet.mass());
        self.attraction(droplets, distance).abs() * (mobilities[0] + mobilities[1])
    }

    /// What the laws know of droplet `i`.
    #[inline(always)]
    pub(super) fn droplet(&self, droplets: &Droplets, i: usize) -> Droplet {
        let charge = droplets.charge.get(i).copied().unwrap_or(0.0);
        Droplet { radius: droplets.radius[i], charge, ..self.typical[droplets.class[i] as usize] }
    }
}
