//! The forces on a droplet: Stokes drag and gravity (Torres et al. 2013, eq. 3).
//!
//! ```text
//! dV/dt = −(V − U − u)/τ + g = (W − V)/τ,    W = U + u + τg
//! ```
//!
//! The integrators know a droplet only by its response time τ and its target velocity W. Another
//! force F adds τF/m to the target.

use crate::base::{Air, Vec3};
use crate::droplets::Class;

/// τ = 2ρₚa² / 9μ, in s.
pub fn response_time(class: &Class, air: &Air) -> f64 {
    2.0 * class.density * class.radius.powi(2) / (9.0 * air.density * air.kinematic_viscosity)
}

/// The speed in still air, τg, in m/s.
pub fn fall_speed(class: &Class, air: &Air) -> f64 {
    response_time(class, air) * air.gravity
}

/// The forces on each class of a run.
#[derive(Clone, Debug)]
pub struct Forces {
    response_times: Vec<f64>,
    fall_speeds: Vec<f64>,
}

impl Forces {
    pub fn new(classes: &[Class], air: &Air) -> Self {
        Self {
            response_times: classes.iter().map(|class| response_time(class, air)).collect(),
            fall_speeds: classes.iter().map(|class| fall_speed(class, air)).collect(),
        }
    }

    /// τ for each class.
    pub fn response_times(&self) -> &[f64] {
        &self.response_times
    }

    /// The velocity W that a droplet relaxes to, where the air around it moves with `air` = U + u.
    #[inline]
    pub fn target(&self, class: u32, air: Vec3) -> Vec3 {
        Vec3 { z: air.z - self.fall_speeds[class as usize], ..air }
    }
}
