//! The laws that the droplets of a run obey.

use mizzle_core::Vec3;
use mizzle_core::parallel::CHUNK;
use mizzle_physics::{Air, Droplet, PAIR_FORCES, PairForce, pair_accelerations};
use rayon::prelude::*;

use crate::store::{Class, Droplets};

/// The air, and what each class is made of. A droplet's radius is its own, and never its class's.
#[derive(Clone, Debug)]
pub struct Laws {
    pub air: Air,
    pub(super) pair_forces: &'static [PairForce],
    /// For each class of the run, the droplet that stands for it.
    pub(super) typical: Vec<Droplet>,
}

impl Laws {
    pub fn new(classes: &[Class], air: &Air) -> Self {
        Self { air: *air, pair_forces: PAIR_FORCES, typical: classes.iter().map(Class::droplet).collect() }
    }

    /// Whether each of the `droplets` is just like the one that stands for its class, under a linear drag.
    pub(super) fn are_typical(&self, Droplets { class, radius, .. }: &Droplets) -> bool {
        let shared =
            self.typical.iter().map(|droplet| if droplet.drag.is_linear() { droplet.radius } else { f64::NAN });
        let shared: Vec<f64> = shared.collect();
        let chunks = class.par_chunks(8 * CHUNK).zip(radius.par_chunks(8 * CHUNK));
        chunks.all(|(class, radius)| class.iter().zip(radius).all(|(&class, &radius)| shared[class as usize] == radius))
    }

    /// The acceleration of each by the pair forces. The `separation` points from the first to the second.
    pub(super) fn between(&self, droplets: [&Droplet; 2], separation: Vec3) -> [Vec3; 2] {
        pair_accelerations(self.pair_forces, droplets, separation, &self.air)
    }

    /// What the laws know of droplet `i`.
    #[inline]
    pub(super) fn droplet(&self, droplets: &Droplets, i: usize) -> Droplet {
        Droplet { radius: droplets.radius[i], ..self.typical[droplets.class[i] as usize] }
    }
}
