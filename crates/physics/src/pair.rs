//! Forces between two droplets, along the line of their centres.

use crate::{Air, Droplet};

/// The near field ends at this many contact distances. Within that, a pair always takes sub-steps.
pub const NEAR_RANGE: f64 = 4.0;

/// The laws are held at their values for this gap, in m. Droplets that come so close always touch.
pub const LEAST_GAP: f64 = 1e-8;

/// The attraction of two droplets in N, at a distance between their centres that leaves at least the [`LEAST_GAP`].
pub type PairForce = fn([&Droplet; 2], f64, &Air) -> f64;
