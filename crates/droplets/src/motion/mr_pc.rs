//! A group's sub-steps by minimal-residual predictor–corrector steps.
//!
//! The velocities' Jacobian is −f (I + B)⁻¹/τ − 6πμΔ/m. That is stiff for small droplets and for those that nearly touch,
//! where the scheme's own control shortens the steps.

use bytemuck::{cast_slice, cast_slice_mut};
use mizzle_core::{Result, Vec3};
use mizzle_krylov::{Equation, MrPc};

use super::implicit_step::{Conditions, Group, Member};
use super::interval::Interval;
use super::pace::equal_substep;
use crate::interactions::GroupSystem;

/// Of GMRES in a sub-step.
const ITERATIONS: usize = 5;

/// A group's first sub-step is of first order, and so is this much shorter.
const START: f64 = 0.125;

/// The scheme's errors are larger than the default's, so its pairs move this much less in a sub-step.
const PACE: f64 = 0.5;

/// What a sub-step leaves for the next.
pub(super) struct MrPcHistory {
    stepper: MrPc,
    /// Each member's mean dV/dt.
    accelerations: Vec<Vec3>,
}

impl Default for MrPcHistory {
    fn default() -> Self {
        Self { stepper: MrPc::new(ITERATIONS), accelerations: Vec::new() }
    }
}

/// The members' equation of motion at their `end`.
struct Members<'a> {
    group: &'a mut Group,
    conditions: Conditions<'a>,
    elapsed: f64,
}

impl Equation for Members<'_> {
    fn slope(&mut self, velocities: &[f64], f: &mut [f64]) {
        self.group.members.iter_mut().zip(cast_slice(velocities)).for_each(|(member, &own)| member.end.velocity = own);
        self.group.accelerations(self.conditions, self.elapsed, cast_slice_mut(f));
    }

    fn jacobian(&mut self, v: &[f64], product: &mut [f64]) {
        let (v, product): (&[Vec3], &mut [Vec3]) = (cast_slice(v), cast_slice_mut(product));
        self.group.slips_at(v.iter().copied(), product);
        for (own, Member { droplet, end, .. }) in product.iter_mut().zip(&self.group.members) {
            *own = *own / -droplet.relaxation_time(&self.conditions.laws.air, end.slip.norm());
        }
        self.group.resist(|i| v[i], product);
    }
}

impl MrPcHistory {
    /// Sets the members' `end` after the first part of the `rest`, and returns its length. The one before was `earlier` long.
    pub fn paced_step(
        &mut self,
        group: &mut Group,
        conditions: Conditions,
        rest: Interval,
        earlier: Option<f64>,
    ) -> Result<f64> {
        let (air, mut slopes) = (&conditions.laws.air, vec![Vec3::ZERO; group.members.len()]);
        group.accelerations(conditions, rest.elapsed, &mut slopes);
        // An implicit step shows how fast the pairs will be, if they are not so yet.
        let allowed = PACE * group.paced_step(conditions, rest.elapsed, rest.duration / PACE)?;
        group.members.iter_mut().for_each(|member| member.end = member.start);
        group.assemble(conditions, rest.elapsed);
        // A collision changes the group, and so starts a new history.
        let mut longest = match earlier.filter(|_| self.accelerations.len() == group.members.len()) {
            Some(earlier) => allowed.min(2.0 * earlier),
            None => {
                self.stepper.forget();
                self.accelerations = vec![Vec3::ZERO; group.members.len()];
                START * allowed
            }
        };
        let mut velocities: Vec<Vec3> = group.members.iter().map(|member| member.start.velocity).collect();
        let is_stiff =
            !group.system.films.is_empty() || group.members.iter().any(|own| own.droplet.response_time(air) < longest);
        let mut members = Members { group: &mut *group, conditions, elapsed: rest.elapsed };
        if is_stiff {
            longest = self.stepper.stable_step(&mut members, cast_slice(&slopes), longest);
        }
        let h = equal_substep(rest.duration, longest)?;

        for (Member { start, end, .. }, &acceleration) in members.group.members.iter_mut().zip(&self.accelerations) {
            end.position = start.position + (start.velocity + acceleration * (0.5 * h)) * h;
        }
        members.elapsed += h;
        self.stepper.step(&mut members, cast_slice_mut(&mut velocities), cast_slice(&slopes), h);
        if !velocities.iter().all(|velocity| velocity.norm_squared().is_finite()) {
            return Err(GroupSystem::unstable(&group.ids()));
        }
        for ((Member { start, end, .. }, acceleration), velocity) in
            group.members.iter_mut().zip(&mut self.accelerations).zip(velocities)
        {
            (end.velocity, end.position) = (velocity, start.position + (start.velocity + velocity) * (0.5 * h));
            *acceleration = (velocity - start.velocity) / h;
        }
        Ok(h)
    }
}
