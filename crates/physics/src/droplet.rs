//! What the laws need to know of a droplet.

use mizzle_core::sphere_volume;

use crate::{Air, Drag};

/// A rigid sphere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Droplet {
    /// a, in m.
    pub radius: f64,
    /// ρₚ, in kg/m³.
    pub density: f64,
    pub drag: Drag,
}

impl Droplet {
    /// In kg.
    #[inline]
    pub fn mass(&self) -> f64 {
        self.density * sphere_volume(self.radius)
    }

    /// τ = 2ρₚa² / 9μ, in s; 0 for a tracer.
    #[inline]
    pub fn response_time(&self, air: &Air) -> f64 {
        match self.drag {
            Drag::Tracer => 0.0,
            _ => 2.0 * self.density * self.radius.powi(2) / (9.0 * air.density * air.kinematic_viscosity),
        }
    }

    /// Re = 2a|s| / ν, at a speed of `slip` through the air.
    #[inline]
    pub fn reynolds_number(&self, air: &Air, slip: f64) -> f64 {
        2.0 * self.radius * slip / air.kinematic_viscosity
    }
}
