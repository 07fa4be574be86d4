//! A droplet's weight.

use mizzle_core::Vec3;

use crate::{Air, Droplet};

/// g, along −z. Buoyancy takes a share ρ/ρₚ off that of a real droplet.
#[inline]
pub fn acceleration(droplet: &Droplet, air: &Air) -> Vec3 {
    let buoyed = if droplet.drag.is_of_real_droplets() { air.density / droplet.density } else { 0.0 };
    Vec3::new(0.0, 0.0, air.gravity * (buoyed - 1.0))
}
