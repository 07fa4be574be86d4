//! A pair that falls through still air, and its collision efficiency.
//!
//! With its factor f held, the drag is linear in the velocities, so an implicit step costs two 2×2 solves and may be as
//! long as the geometry allows, however small the droplets are.

use std::f64::consts::FRAC_1_SQRT_2;

use mizzle_core::Vec3;
use mizzle_physics::stokes::Block;
use mizzle_physics::{Air, Droplet, Truncation};

use super::laws::Laws;
use crate::interactions::solve_pair;
use crate::store::Class;

/// The most that a step changes the separation, and the relative velocity, as a share of each.
const MOVE: f64 = 0.004;
const KICK: f64 = 0.02;

/// A pair that takes more steps than this has come to rest: at the edge of a truncation sphere, or on the air between them.
const MOST_STEPS: usize = 50_000;

/// In radii. A disturbance from farther away moves both droplets alike.
const FARTHEST: f64 = 1e5;

/// Of the two-stage, L-stable, diagonally implicit Runge–Kutta scheme.
const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

/// (y/R)², for the largest sideways offset y far apart at which the two collide.
/// `None` if they fall equally fast, and 1 if they do not interact.
pub fn still_air_efficiency(classes: [&Class; 2], air: &Air, truncation: Option<Truncation>) -> Option<f64> {
    let [a, b] = classes.map(|class| class.fall_speed(air));
    if a == b {
        return None;
    }
    let Some(truncation) = truncation else { return Some(1.0) };
    Some(efficiency_under(Laws::new(&classes.map(|class| *class), air), truncation))
}

/// Of the two classes that some `laws` are for.
pub(super) fn efficiency_under(laws: Laws, truncation: Truncation) -> f64 {
    let pair = FallingPair::new(laws, truncation);
    if !pair.collides(0.0) {
        return 0.0;
    }
    let (mut low, mut high) = (0.0, 1.5);
    while pair.collides(high) {
        (low, high) = (high, 2.0 * high);
    }
    while high - low > 1e-4 * high + 1e-7 {
        let middle = 0.5 * (low + high);
        if pair.collides(middle) { low = middle } else { high = middle }
    }
    (0.5 * (low + high)).powi(2)
}

/// The gap at which two droplets that never collide come to rest against each other when they fall head on, in m.
pub fn resting_gap(classes: [&Class; 2], air: &Air, truncation: Truncation) -> f64 {
    FallingPair::new(Laws::new(&classes.map(|class| *class), air), truncation).last_gap(0.0)
}

/// The first is the faster.
struct FallingPair {
    droplets: [Droplet; 2],
    laws: Laws,
    truncation: Truncation,
}

#[derive(Clone, Copy)]
struct Motion {
    /// From the first to the second.
    separation: Vec3,
    velocities: [Vec3; 2],
    /// The speed of each through the disturbed air.
    slip_speeds: [f64; 2],
}

impl Motion {
    fn relative_velocity(&self) -> Vec3 {
        self.velocities[1] - self.velocities[0]
    }
}

impl FallingPair {
    fn new(laws: Laws, truncation: Truncation) -> Self {
        let [a, b] = [laws.typical[0], laws.typical[1]];
        Self {
            droplets: if a.fall_speed(&laws.air) > b.fall_speed(&laws.air) { [a, b] } else { [b, a] },
            laws,
            truncation,
        }
    }

    fn collides(&self, offset: f64) -> bool {
        self.last_gap(offset) <= 0.0
    }

    /// Once they have touched, passed each other or come to rest. `offset` is in contact distances.
    fn last_gap(&self, offset: f64) -> f64 {
        let [a, b] = self.droplets.map(|droplet| droplet.radius);
        let (contact, largest) = (a + b, a.max(b));
        let apart = 1.001 * self.truncation.reach(largest).min(FARTHEST * largest).max(contact);
        let slip_speeds = self.droplets.map(|droplet| droplet.fall_speed(&self.laws.air));
        let velocities = self.droplets.map(|droplet| droplet.terminal_velocity(&self.laws.air, Vec3::ZERO));
        let quickest = self.droplets[1].response_time(&self.laws.air);
        let mut now = Motion { separation: Vec3::new(offset * contact, 0.0, -apart), velocities, slip_speeds };
        let (closing, mut step) = (now.relative_velocity().norm(), f64::MAX);
        for _ in 0..MOST_STEPS {
            let speed = now.relative_velocity().norm().max(0.01 * closing);
            step = step.min(MOVE * now.separation.norm() / speed);
            let next = self.step(now, step);
            // Very small droplets follow the jump at a truncation sphere at once, however short the step.
            let is_sudden = (next.relative_velocity() - now.relative_velocity()).norm() > KICK * speed.max(closing);
            if is_sudden && step > 0.1 * quickest {
                step *= 0.25;
                continue;
            }
            (now, step) = (next, 2.0 * step);
            if now.separation.norm() <= contact || now.separation.z > 2.0 * contact {
                break;
            }
        }
        now.separation.norm() - contact
    }

    fn step(&self, start: Motion, duration: f64) -> Motion {
        let first = self.stage(start, GAMMA * duration);
        let on = |from: Vec3, to: Vec3| from + (to - from) * ((1.0 - GAMMA) / GAMMA);
        let velocities = [0, 1].map(|k| on(start.velocities[k], first.velocities[k]));
        self.stage(Motion { separation: on(start.separation, first.separation), velocities, ..first }, GAMMA * duration)
    }

    /// A backward Euler step. With V = (I + B) s for the slips s, it is (I + B + hf/τ) s = V₀ + h b.
    fn stage(&self, start: Motion, h: f64) -> Motion {
        let pushed = [0, 1].map(|k| self.droplets[k].target(&self.laws.air, h, start.velocities[k]));
        let mut end = start;
        for _ in 0..3 {
            let r = start.separation + end.relative_velocity() * h;
            let felt = [self.droplets[1].radius, self.droplets[0].radius]
                .map(|a| if self.truncation.reaches(r, a) { Block::stokes(r, a) } else { Block::default() });
            let diagonal =
                [0, 1].map(|k| 1.0 + h / self.droplets[k].relaxation_time(&self.laws.air, end.slip_speeds[k]));
            let pulls = self.laws.between(self.droplets.each_ref(), r);
            let slips = solve_pair(r, diagonal, felt.each_ref(), [0, 1].map(|k| pushed[k] + pulls[k] * h));
            end.velocities = [0, 1].map(|k| slips[k] + felt[k].times(slips[1 - k]));
            end.slip_speeds = slips.map(Vec3::norm);
        }
        Motion { separation: start.separation + end.relative_velocity() * h, ..end }
    }
}
