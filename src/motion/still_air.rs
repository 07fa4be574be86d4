//! A pair that falls through still air, and its collision efficiency.
//!
//! The drag is linear in the velocities, so an implicit step costs two 2×2 solves and may be as
//! long as the geometry allows, however small the droplets are.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::base::{Air, Vec3};
use crate::droplets::Class;
use crate::forces::{fall_speed, response_time};
use crate::interactions::{Block, Truncation};

/// The most that a step changes the separation, and the relative velocity, as a share of each.
const MOVE: f64 = 0.004;
const KICK: f64 = 0.02;

/// A pair that takes more steps than this has come to rest at the edge of a truncation sphere.
const MOST_STEPS: usize = 50_000;

/// In radii. A disturbance from farther away moves both droplets alike.
const FARTHEST: f64 = 1e5;

/// Of the two-stage, L-stable, diagonally implicit Runge–Kutta scheme.
const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

/// (y/R)², for the largest sideways offset y far apart at which the two collide.
/// `None` if they fall equally fast, and 1 if they do not interact.
pub fn still_air_efficiency(classes: [&Class; 2], air: &Air, truncation: Option<Truncation>) -> Option<f64> {
    let [a, b] = classes.map(|class| fall_speed(class, air));
    if a == b {
        return None;
    }
    let Some(truncation) = truncation else { return Some(1.0) };
    let classes = if a > b { classes } else { [classes[1], classes[0]] };
    let pair = FallingPair {
        radii: classes.map(|class| class.radius),
        response_times: classes.map(|class| response_time(class, air)),
        gravity: Vec3::new(0.0, 0.0, -air.gravity),
        truncation,
    };
    if !pair.collides(0.0) {
        return Some(0.0);
    }
    let (mut low, mut high) = (0.0, 1.5);
    while pair.collides(high) {
        (low, high) = (high, 2.0 * high);
    }
    while high - low > 1e-4 * high + 1e-7 {
        let middle = 0.5 * (low + high);
        if pair.collides(middle) { low = middle } else { high = middle }
    }
    Some((0.5 * (low + high)).powi(2))
}

/// The first is the faster.
struct FallingPair {
    radii: [f64; 2],
    response_times: [f64; 2],
    gravity: Vec3,
    truncation: Truncation,
}

#[derive(Clone, Copy)]
struct Motion {
    /// From the first to the second.
    separation: Vec3,
    velocities: [Vec3; 2],
}

impl Motion {
    fn relative_velocity(&self) -> Vec3 {
        self.velocities[1] - self.velocities[0]
    }
}

impl FallingPair {
    /// `offset` is in contact distances.
    fn collides(&self, offset: f64) -> bool {
        let (contact, largest) = (self.radii[0] + self.radii[1], self.radii[0].max(self.radii[1]));
        let apart = 1.001 * self.truncation.reach(largest).min(FARTHEST * largest).max(contact);
        let velocities = self.response_times.map(|tau| self.gravity * tau);
        let mut now = Motion { separation: Vec3::new(offset * contact, 0.0, -apart), velocities };
        let (closing, mut step) = (now.relative_velocity().norm(), f64::MAX);
        for _ in 0..MOST_STEPS {
            let speed = now.relative_velocity().norm().max(0.01 * closing);
            step = step.min(MOVE * now.separation.norm() / speed);
            let next = self.step(now, step);
            // Very small droplets follow the jump at a truncation sphere at once, however short the step.
            let is_sudden = (next.relative_velocity() - now.relative_velocity()).norm() > KICK * speed.max(closing);
            if is_sudden && step > 0.1 * self.response_times[0].min(self.response_times[1]) {
                step *= 0.25;
                continue;
            }
            (now, step) = (next, 2.0 * step);
            if now.separation.norm() <= contact {
                return true;
            } else if now.separation.z > 2.0 * contact {
                break;
            }
        }
        false
    }

    fn step(&self, start: Motion, duration: f64) -> Motion {
        let first = self.stage(start, GAMMA * duration);
        let on = |from: Vec3, to: Vec3| from + (to - from) * ((1.0 - GAMMA) / GAMMA);
        let velocities = [0, 1].map(|k| on(start.velocities[k], first.velocities[k]));
        self.stage(Motion { separation: on(start.separation, first.separation), velocities }, GAMMA * duration)
    }

    /// A backward Euler step. With V = (I + B) s for the strengths s, it is (I + B + h/τ) s = V₀ + h g.
    fn stage(&self, start: Motion, h: f64) -> Motion {
        let (pushed, damping) =
            (start.velocities.map(|v| v + self.gravity * h), self.response_times.map(|tau| h / tau));
        let mut end = start;
        for _ in 0..3 {
            let r = start.separation + end.relative_velocity() * h;
            let felt = [self.radii[1], self.radii[0]]
                .map(|a| if self.truncation.reaches(r, a) { Block::stokes(r, a) } else { Block::default() });
            let solve = |[p, q]: [f64; 2], [a, b]: [Vec3; 2]| {
                let [first, second] = damping.map(|damping| 1.0 + damping);
                let strengths = [a * second - b * p, b * first - a * q].map(|s| s / (first * second - p * q));
                [strengths[0] + strengths[1] * p, strengths[1] + strengths[0] * q]
            };
            let along = pushed.map(|v| r * (v.dot(r) / r.norm_squared()));
            let across = solve(felt.map(|block| block.isotropic), [pushed[0] - along[0], pushed[1] - along[1]]);
            let along = solve(felt.map(|block| block.parallel()), along);
            end.velocities = [along[0] + across[0], along[1] + across[1]];
        }
        Motion { separation: start.separation + end.relative_velocity() * h, ..end }
    }
}
