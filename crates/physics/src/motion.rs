//! The equation of motion (Torres et al. 2013, eq. 3).
//!
//! ```text
//! dV/dt = −f s/τ + b,    s = V − U − u
//! ```
//!
//! The slip s is the droplet's velocity less that of the air and of the other droplets' disturbance, f is the factor of
//! its [`Drag`], and b is the sum of the body forces over its mass. The integrators know a droplet by a
//! relaxation time T and a target velocity W, with dV/dt = (W − V)/T. T is τ/f at some slip, and W = U + u + Tb at that slip.

use mizzle_core::Vec3;

use crate::{Air, Drag, Droplet, body_acceleration};

impl Droplet {
    /// f − 1 at a speed of `slip` through the air.
    #[inline]
    fn excess(&self, air: &Air, slip: f64) -> f64 {
        self.drag.excess(self.reynolds_number(air, slip))
    }

    /// T at that speed, in s.
    #[inline]
    pub fn relaxation_time(&self, air: &Air, slip: f64) -> f64 {
        self.response_time(air) / (1.0 + self.excess(air, slip))
    }

    /// W for a T of `time`, where the air around the droplet moves with `around` = U + u.
    #[inline]
    pub fn target(&self, air: &Air, time: f64, around: Vec3) -> Vec3 {
        around + body_acceleration(self, air) * time
    }

    /// The acceleration at that `slip`, without any pair's forces, and about how fast it falls with the slip, in 1/s.
    #[inline]
    pub fn acceleration(&self, air: &Air, slip: Vec3) -> (Vec3, f64) {
        let (rate, excess) = (self.response_time(air).recip(), self.excess(air, slip.norm()));
        let slope = rate * (1.0 + (1.0 + self.drag.exponent()) * excess);
        (body_acceleration(self, air) - slip * (rate * (1.0 + excess)), slope)
    }

    /// T in the middle of a step of length `h`, for a droplet that starts it with `slip` in air that gains speed at
    /// that `rate`. Holding this through the step keeps the second order.
    #[inline]
    pub fn middle_time(&self, air: &Air, slip: Vec3, rate: Vec3, h: f64) -> f64 {
        let tau = self.response_time(air);
        if self.drag.is_linear() {
            return tau;
        }
        let (first, half) = (slip.norm(), 0.5 * h);
        let at_first = self.excess(air, first);
        // Half a backward Euler step.
        let pushed = slip + (body_acceleration(self, air) - rate) * half;
        let middle = pushed.norm() * tau / (tau + half * (1.0 + at_first));
        // Where the slip hardly changes, a Padé approximant saves the second power, and is good to 1e-5.
        let [more, less] = [1.0 + self.drag.exponent(), 1.0 - self.drag.exponent()];
        let at_middle = match self.drag == Drag::SchillerNaumann && (middle - first).abs() < 0.05 * first {
            true => at_first * (more * middle + less * first) / (less * middle + more * first),
            false => self.excess(air, middle),
        };
        tau / (1.0 + at_middle)
    }

    /// The terminal speed v = τ|b|/f in still air, in m/s.
    pub fn fall_speed(&self, air: &Air) -> f64 {
        let stokes = self.response_time(air) * body_acceleration(self, air).norm();
        if self.drag.is_linear() {
            return stokes;
        }
        // Newton's steps.
        let mut speed = stokes;
        for _ in 0..200 {
            let excess = self.excess(air, speed);
            let change = (speed * (1.0 + excess) - stokes) / (1.0 + (1.0 + self.drag.exponent()) * excess);
            speed -= change;
            if change.abs() <= 1e-13 * speed {
                break;
            }
        }
        speed
    }

    /// Its terminal velocity, where the air moves with `around`.
    pub fn terminal_velocity(&self, air: &Air, around: Vec3) -> Vec3 {
        self.target(air, self.relaxation_time(air, self.fall_speed(air)), around)
    }

    /// Of its fall through still air.
    pub fn falling_reynolds_number(&self, air: &Air) -> f64 {
        self.reynolds_number(air, self.fall_speed(air))
    }

    /// Why its drag law does not suit it, and the cure, if it does not.
    pub fn misfit(&self, air: &Air) -> Option<&'static str> {
        self.drag.misfit(self.falling_reynolds_number(air))
    }
}

#[cfg(test)]
mod tests {
    use mizzle_core::sphere_volume;

    use super::*;

    #[test]
    fn real_droplets_fall_as_beard_has_them() {
        // Beard (1976) at 20 °C and 1013 hPa, in cm/s. From 200 µm on, the measurements of Gunn and Kinzer (1949).
        let known =
            [(2.0, 0.0499), (5.0, 0.3044), (10.0, 1.205), (20.0, 4.712), (40.0, 17.12), (60.0, 33.44), (100.0, 69.46)];
        let known = known.into_iter().chain([(200.0, 162.0), (300.0, 247.0), (400.0, 327.0), (500.0, 403.0)]);
        for (microns, speed) in known {
            let got = 100.0 * Droplet::of_water(1e-6 * microns).fall_speed(&Air::at(293.15, 101_325.0, 9.81));
            assert!((got / speed - 1.0).abs() < if microns > 100.0 { 0.03 } else { 0.01 }, "{microns} um: {got}");
        }
    }

    #[test]
    fn at_its_fall_speed_a_droplet_of_any_size_feels_its_weight_as_drag() {
        for radius in (-90..-20).map(|decibels| 10_f64.powf(f64::from(decibels) / 10.0)) {
            let droplet = Droplet { drag: Drag::SchillerNaumann, ..Droplet::of_water(radius) };
            let speed = droplet.fall_speed(&Air::CLOUD);
            let reynolds = 2.0 * radius * speed / 1.7e-5;
            let coefficient = 24.0 / reynolds * (1.0 + 0.15 * reynolds.powf(0.687));
            let drag = 0.5 * coefficient * std::f64::consts::PI * (radius * speed).powi(2);
            assert!((drag / (1000.0 * sphere_volume(radius) * 9.8) - 1.0).abs() < 1e-13, "{radius}");
            assert!((droplet.terminal_velocity(&Air::CLOUD, Vec3::ZERO).z / speed + 1.0).abs() < 1e-13, "{radius}");
            assert_eq!(droplet.fall_speed(&Air::new(1.7e-5, 1.0, 0.0)), 0.0);
        }
    }
}
