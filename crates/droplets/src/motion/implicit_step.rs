//! The equation of motion of a group of close droplets, and the implicit steps that integrate it.
//!
//! ```text
//! dVᵢ/dt = bᵢ − fᵢsᵢ/τᵢ + (Σⱼ Fᵢⱼ − 6πμ Σⱼ Δᵢⱼ (Vⱼ − Wⱼ) + 6πμ Gᵢ E·r) / mᵢ,        (I + B) s = V − W
//! ```
//!
//! W is the velocity of the air around the group, F are the pair forces, and Δ and G are each pair's
//! [`Resistance`](mizzle_physics::Resistance). The drag of haze and the film of any close pair are stiff, so both are
//! implicit. Only the geometry is predicted, and [`pace`](super::pace) keeps a step short beside that.
//! Runs and `mizzle efficiency` both step a [`Group`].

use std::f64::consts::FRAC_1_SQRT_2;

use mizzle_core::{Cube, Result, Vec3};
use mizzle_physics::{Droplet, Truncation, lubrication};

use super::laws::Laws;
use super::pace::{equal_substep, longest_substep};
use crate::interactions::{Film, GroupSystem, Row};

/// Of the two-stage, L-stable, diagonally implicit Runge–Kutta scheme of second order (Alexander 1977).
const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

/// A step that turns out to be this many times as long as its pace allows is taken again.
const OVERRUN: f64 = 1.5;

/// What a group's steps depend on, beside its members.
#[derive(Clone, Copy)]
pub(super) struct Conditions<'a> {
    pub laws: &'a Laws,
    pub truncation: Truncation,
    pub cube: Cube,
    pub max_approach: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Motion {
    /// It is not wrapped into the box.
    pub position: Vec3,
    pub velocity: Vec3,
    /// V − U − u
    pub slip: Vec3,
}

/// The air at a member, along its path. Each velocity comes with its rate of change.
#[derive(Clone, Copy, Default)]
pub(super) struct Surroundings {
    /// U
    pub air: [Vec3; 2],
    /// W, which is U plus the disturbance from outside the group.
    pub ambient: [Vec3; 2],
    /// Half of the vorticity.
    pub rotation: Vec3,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub id: u64,
    pub droplet: Droplet,
    pub around: Surroundings,
    /// At the start of the step.
    pub start: Motion,
    /// At its end, or at the stage that is being solved for.
    pub end: Motion,
    /// 6πμ/m
    mobility: f64,
    /// Its acceleration by the pair forces, and by the films if it moved with W.
    pushed: Vec3,
}

#[derive(Default)]
pub(super) struct Group {
    pub members: Vec<Member>,
    pub system: GroupSystem,
    rows: Vec<Row>,
}

#[inline]
fn after([value, rate]: [Vec3; 2], elapsed: f64) -> Vec3 {
    value + rate * elapsed
}

impl Member {
    pub fn new(id: u64, droplet: Droplet, start: Motion, around: Surroundings, laws: &Laws) -> Self {
        let mobility = 6.0 * std::f64::consts::PI * laws.air.dynamic_viscosity() / droplet.mass();
        Self { id, droplet, around, start, end: start, mobility, pushed: Vec3::ZERO }
    }
}

/// The indices of each two of so many members, the lower first.
#[inline]
pub(super) fn pairs(count: usize) -> impl Iterator<Item = [usize; 2]> {
    (1..count).flat_map(|b| (0..b).map(move |a| [a, b]))
}

impl Group {
    /// Sets B for members at some places, that move through the air with some velocities.
    #[inline]
    pub fn couple(&mut self, conditions: Conditions, state: impl Fn(usize, &Member) -> [Vec3; 2]) {
        self.system.clear(self.members.len());
        for both in pairs(self.members.len()) {
            let [[from, first], [to, second]] = both.map(|i| state(i, &self.members[i]));
            let (r, radii) = (conditions.cube.shortest(to - from), both.map(|i| self.members[i].droplet.radius));
            self.system.couple(
                both,
                r,
                conditions.laws.disturbance(conditions.truncation).between(r, radii, [first, second]),
            );
        }
    }

    /// Sets B, the films and the forces for the members' `end`, which is at the time `elapsed`.
    pub fn assemble(&mut self, conditions @ Conditions { laws, cube, .. }: Conditions, elapsed: f64) {
        self.couple(conditions, |_, Member { end, around, .. }| {
            [end.position, end.velocity - after(around.air, elapsed)]
        });
        let Self { members, system, .. } = self;
        members.iter_mut().for_each(|member| member.pushed = Vec3::ZERO);
        for both @ [a, b] in pairs(members.len()) {
            let (r, droplets) =
                (cube.shortest(members[b].end.position - members[a].end.position), both.map(|i| &members[i].droplet));
            let distance = r.norm();
            let attraction = laws.attraction(droplets, distance);
            let resistance = if laws.has_films { lubrication(droplets, distance, &laws.air) } else { None };
            if attraction == 0.0 && resistance.is_none() {
                continue;
            }
            // In units of 6πμ.
            let pull = r * (attraction / (distance * 6.0 * std::f64::consts::PI * laws.air.dynamic_viscosity()));
            let mut forces = [pull, -pull];
            if let Some(resistance) = resistance {
                let film = Film { members: both, normal: r / distance, resistance };
                // To a pair, the flows of the other members are part of the air around it.
                let others = both.map(|i| {
                    system.disturbance(i, |k| if both.contains(&k) { Vec3::ZERO } else { members[k].end.slip })
                });
                let [first, second] = [0, 1].map(|i| after(members[both[i]].around.ambient, elapsed) + others[i]);
                let strain = second - first - (members[a].around.rotation + members[b].around.rotation).cross(r) * 0.5;
                for i in 0..2 {
                    let strained = film.apply(resistance.map(|part| part.strained[i]), strain);
                    forces[i] += strained + film.resists(i, 0, others[0]) + film.resists(i, 1, others[1]);
                }
                system.films.push(film);
            }
            for (i, force) in both.into_iter().zip(forces) {
                let member = &mut members[i];
                member.pushed += force * member.mobility;
            }
        }
    }

    /// Solves V − `h` dV/dt = `base` for the members' `end`, which holds a guess. The position follows the velocity.
    fn solve_stage(&mut self, conditions: Conditions, elapsed: f64, h: f64, base: impl Fn(&Member) -> Vec3) {
        self.assemble(conditions, elapsed);
        let Self { members, system, rows } = self;
        rows.clear();
        rows.extend(members.iter().map(|member @ Member { end, around, .. }| {
            let (acceleration, slope) = member.droplet.acceleration(&conditions.laws.air, end.slip);
            let right =
                base(member) - after(around.ambient, elapsed) + (acceleration + end.slip * slope + member.pushed) * h;
            Row { drag: h * slope, mobility: h * member.mobility, right }
        }));
        system.solve(rows, |i, slip| members[i].end.slip = slip);
        for i in 0..members.len() {
            let disturbance = system.disturbance(i, |k| members[k].end.slip);
            let Member { end, around, .. } = &mut members[i];
            let guess = std::mem::replace(&mut end.velocity, after(around.ambient, elapsed) + end.slip + disturbance);
            end.position += (end.velocity - guess) * h;
        }
    }

    /// Sets the members' `end` after a step of length `h` from the time `elapsed`.
    pub fn step(&mut self, conditions: Conditions, elapsed: f64, h: f64) {
        for Member { start, end, around, .. } in &mut self.members {
            let velocity = start.velocity + around.air[1] * (GAMMA * h);
            *end = Motion { position: start.position + velocity * (GAMMA * h), velocity, ..*start };
        }
        self.solve_stage(conditions, elapsed + GAMMA * h, GAMMA * h, |member| member.start.velocity);
        for Member { start, end, .. } in &mut self.members {
            let onward = |from: Vec3, to: Vec3| from + (to - from) / GAMMA;
            let velocity = onward(start.velocity, end.velocity);
            let position = start.position + (end.velocity * (1.0 - GAMMA) + velocity * GAMMA) * h;
            *end = Motion { position, velocity, slip: onward(start.slip, end.slip) };
        }
        // The guess is V₀ + h k₁, and the second stage starts from V₀ + (1 − γ) h k₁.
        self.solve_stage(conditions, elapsed + h, GAMMA * h, |Member { start, end, .. }| {
            start.velocity + (end.velocity - start.velocity) * (1.0 - GAMMA)
        });
    }

    /// The longest step, up to `longest`, that all pairs allow if each member keeps some `velocity`.
    pub fn pace(&self, conditions: Conditions, longest: f64, velocity: impl Fn(&Member) -> Vec3) -> f64 {
        pairs(self.members.len()).fold(longest, |longest, both| {
            let [a, b] = both.map(|i| &self.members[i]);
            let (r, radii) =
                (conditions.cube.shortest(b.start.position - a.start.position), [a, b].map(|own| own.droplet.radius));
            longest.min(longest_substep(
                r,
                velocity(b) - velocity(a),
                radii,
                conditions.laws.is_steep([&a.droplet, &b.droplet]),
                conditions.max_approach,
            ))
        })
    }

    /// Takes the first of the fewest equal steps that fill the `remaining` time, and returns its length.
    pub fn paced_step(&mut self, conditions: Conditions, elapsed: f64, remaining: f64) -> Result<f64> {
        let mut longest = self.pace(conditions, remaining, |member| member.start.velocity);
        loop {
            let h = equal_substep(remaining, longest)?;
            self.step(conditions, elapsed, h);
            if !self.members.iter().all(|member| member.end.velocity.norm_squared().is_finite()) {
                return Err(GroupSystem::unstable(&self.ids()));
            }
            // A pair that was slow may not have stayed so, as when it starts from rest.
            longest = self.pace(conditions, h, |Member { start, end, .. }| (end.position - start.position) / h);
            if OVERRUN * longest >= h {
                return Ok(h);
            }
            longest = longest.max(0.1 * h);
        }
    }

    /// Makes the end of a step the start of the next.
    pub fn move_on(&mut self) {
        self.members.iter_mut().for_each(|member| member.start = member.end);
    }

    pub fn ids(&self) -> Vec<u64> {
        self.members.iter().map(|member| member.id).collect()
    }

    /// Of a group that is assembled: each member's slip, if they move relative to W with some `velocities`.
    pub fn slips_at(&mut self, velocities: impl Iterator<Item = Vec3>, slips: &mut [Vec3]) {
        self.rows.splice(.., velocities.map(|right| Row { drag: 0.0, mobility: 0.0, right }));
        self.system.solve(&self.rows, |i, slip| slips[i] = slip);
    }

    /// Likewise: takes what the films resist those `velocities` with off the `accelerations`.
    pub fn resist(&self, velocities: impl Fn(usize) -> Vec3, accelerations: &mut [Vec3]) {
        for film in &self.system.films {
            let [first, second] = film.members.map(&velocities);
            for (own, i) in film.members.into_iter().enumerate() {
                accelerations[i] -=
                    (film.resists(own, 0, first) + film.resists(own, 1, second)) * self.members[i].mobility;
            }
        }
    }

    /// Sets dV/dt at the members' `end`, at the time `elapsed`, and gives them their slips there.
    pub fn accelerations(&mut self, conditions: Conditions, elapsed: f64, accelerations: &mut [Vec3]) {
        self.assemble(conditions, elapsed);
        let relative: Vec<Vec3> =
            self.members.iter().map(|own| own.end.velocity - after(own.around.ambient, elapsed)).collect();
        self.slips_at(relative.iter().copied(), accelerations);
        for (member, own) in self.members.iter_mut().zip(&mut *accelerations) {
            (member.end.slip, *own) = (*own, member.droplet.acceleration(&conditions.laws.air, *own).0 + member.pushed);
        }
        self.resist(|i| relative[i], accelerations);
    }
}
