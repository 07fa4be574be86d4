//! Collisions by Brownian motion, which the droplets of a run lack.

use std::f64::consts::PI;

use crate::Air;

/// Smoluchowski's 4πR (D₁ + D₂), with the Stokes–Einstein diffusivities and Cunningham's slip, in m³/s. Where the air
/// is no gas, it takes the default's temperature.
pub fn brownian_kernel(radii: [f64; 2], air: &Air) -> f64 {
    let gas = if air.is_gas() { air } else { &Air::CLOUD };
    let (thermal, viscosity) = (1.380_649e-23 * gas.temperature(), air.dynamic_viscosity());
    let free_path = gas.mean_free_path() * air.kinematic_viscosity / gas.kinematic_viscosity;
    let diffusivity = |radius: f64| {
        let knudsen = free_path / radius;
        thermal / (6.0 * PI * viscosity * radius) * (1.0 + knudsen * (1.257 + 0.4 * (-1.1 / knudsen).exp()))
    };
    4.0 * PI * (radii[0] + radii[1]) * (diffusivity(radii[0]) + diffusivity(radii[1]))
}
