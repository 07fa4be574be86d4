//! Forces between two droplets, along the line of their centres.

use mizzle_core::Vec3;

use crate::{Air, Droplet};

/// Pair forces act within this many contact distances, where a pair always takes sub-steps.
pub const PAIR_RANGE: f64 = 4.0;

/// The attraction of two droplets in N, at a distance between their centres that is at least the sum of their radii.
pub type PairForce = fn([&Droplet; 2], f64, &Air) -> f64;

/// The acceleration that some `forces` give each of two droplets. The `separation` points from the first to the second.
pub fn pair_accelerations(forces: &[PairForce], droplets: [&Droplet; 2], separation: Vec3, air: &Air) -> [Vec3; 2] {
    let (distance, contact) = (separation.norm(), droplets[0].radius + droplets[1].radius);
    if distance > PAIR_RANGE * contact {
        return [Vec3::ZERO; 2];
    }
    let attraction: f64 = forces.iter().map(|force| force(droplets, distance.max(contact), air)).sum();
    let pull = separation * (attraction / distance);
    [pull / droplets[0].mass(), -pull / droplets[1].mass()]
}
