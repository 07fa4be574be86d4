//! The laws that a droplet obeys, a file each, as small values in SI units. Nothing here knows of files, ranks or threads.
//!
//! A run, its global twin and `mizzle efficiency` all call these.

mod air;
mod brownian;
mod drag;
mod droplet;
mod gravity;
mod motion;
mod pair;
pub mod stokes;
mod truncation;

use mizzle_core::Vec3;

pub use self::air::Air;
pub use self::brownian::brownian_kernel;
pub use self::drag::Drag;
pub use self::droplet::Droplet;
pub use self::pair::{PAIR_RANGE, PairForce, pair_accelerations};
pub use self::truncation::Truncation;

/// The sum of the body forces on a droplet, over its mass, in m/s².
#[inline]
fn body_acceleration(droplet: &Droplet, air: &Air) -> Vec3 {
    gravity::acceleration(droplet, air)
}

/// The forces between interacting droplets, beside those of the air.
pub const PAIR_FORCES: &[PairForce] = &[];
