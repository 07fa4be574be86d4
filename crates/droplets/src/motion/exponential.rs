//! The exponential integrator for dV/dt = (W − V)/τ, dX/dt = V.

use mizzle_core::Vec3;
use mizzle_physics::{Air, Droplet};

/// One step of length h for a response time τ. It is exact, for any h/τ, if W is linear in time:
///
/// ```text
/// V(h) = W + (V − W) e⁻ᶻ + W′ h (1 − φ₁)          z = h/τ
/// ΔX   = W h + (V − W) h φ₁ + W′ h² (½ − φ₂)      φ₁ = (1 − e⁻ᶻ)/z,  φ₂ = (1 − φ₁)/z
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Exponential {
    h: f64,
    decay: f64,
    /// h φ₁
    h_phi_1: f64,
    /// h (1 − φ₁)
    h_rest_1: f64,
    /// h² (½ − φ₂)
    h2_rest_2: f64,
}

impl Exponential {
    pub fn new(h: f64, response_time: f64) -> Self {
        let z = h / response_time;
        // ½ − φ₂ = z/3! − z²/4! + …, whose closed form cancels for small z.
        let (decay, phi_1, rest_1, rest_2);
        if z < 0.3 {
            const INVERSES: [f64; 9] =
                [1. / 12., 1. / 11., 1. / 10., 1. / 9., 1. / 8., 1. / 7., 1. / 6., 1. / 5., 1. / 4.];
            rest_2 = z * (1.0 / 6.0) * INVERSES.iter().fold(1.0, |sum, inverse| 1.0 - z * inverse * sum);
            rest_1 = z * (0.5 - rest_2);
            phi_1 = 1.0 - rest_1;
            decay = 1.0 - z * phi_1;
        } else {
            decay = (-z).exp();
            phi_1 = (1.0 - decay) / z;
            rest_1 = 1.0 - phi_1;
            rest_2 = 0.5 - rest_1 / z;
        }
        Self { h, decay, h_phi_1: h * phi_1, h_rest_1: h * rest_1, h2_rest_2: h * h * rest_2 }
    }

    /// The displacement and the new velocity, for the target W = `target` + `rate` × t.
    #[inline]
    pub fn advance(&self, velocity: Vec3, target: Vec3, rate: Vec3) -> (Vec3, Vec3) {
        let lag = velocity - target;
        (target * self.h + lag * self.h_phi_1 + rate * self.h2_rest_2, target + lag * self.decay + rate * self.h_rest_1)
    }
}

/// The displacement and the new velocity after `h` of a droplet on its own, where U + u is `around` + `rate` × t.
#[inline]
pub fn lone_step(droplet: &Droplet, air: &Air, velocity: Vec3, [around, rate]: [Vec3; 2], h: f64) -> (Vec3, Vec3) {
    let time = droplet.middle_time(air, velocity - around, rate, h);
    Exponential::new(h, time).advance(velocity, droplet.target(air, time, around), rate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_step_equals_many_small_runge_kutta_steps_for_any_stiffness() {
        for tau in [1e-3, 0.1, 1.0, 3.3, 3.4, 1e3, 1e9] {
            let slope = |t: f64, [_, v]: [f64; 2]| [v, (2.0 - 3.0 * t - v) / tau];
            let (mut y, h) = ([0.0, 0.7], 1.0 / 20_000.0);
            for t in (0..20_000).map(|i| f64::from(i) * h) {
                let along = |k: [f64; 2], share: f64| [y[0] + share * h * k[0], y[1] + share * h * k[1]];
                let k1 = slope(t, y);
                let k2 = slope(t + 0.5 * h, along(k1, 0.5));
                let k3 = slope(t + 0.5 * h, along(k2, 0.5));
                let k4 = slope(t + h, along(k3, 1.0));
                y = along([0, 1].map(|c| k1[c] + 2.0 * (k2[c] + k3[c]) + k4[c]), 1.0 / 6.0);
            }
            let along_x = |x| Vec3::new(x, 0.0, 0.0);
            let step = Exponential::new(1.0, tau);
            let (moved, velocity) = step.advance(along_x(0.7), along_x(2.0), along_x(-3.0));
            assert!((moved.x - y[0]).abs() < 1e-12 && (velocity.x - y[1]).abs() < 1e-12, "τ = {tau}");
        }
    }
}
