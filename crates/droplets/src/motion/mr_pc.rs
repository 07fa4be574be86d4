//! A group's sub-steps by minimal-residual predictor–corrector steps.
//!
//! The velocities obey dV/dt = (W − V)/τ, with the Jacobian −(I + B)⁻¹/τ. That is stiff for small droplets
//! and for those that nearly touch. The scheme's own control takes the place of the limit of 0.3 τ.

use bytemuck::{cast_slice, cast_slice_mut};
use mizzle_core::{Result, Vec3};
use mizzle_krylov::{Equation, MrPc};

use super::interval::Interval;
use super::pace::equal_substep;
use super::substeps::{Group, MacroStep};

/// Of GMRES in a sub-step.
const ITERATIONS: usize = 5;

/// A group's first sub-step is of first order, and so is this much shorter.
const START: f64 = 0.125;

/// The scheme's errors are larger than the exponential one's, so its pairs move this much less in a sub-step.
const PACE: f64 = 0.5;

/// What a sub-step leaves for the next.
pub(super) struct History {
    stepper: MrPc,
    /// Each member's mean dV/dt.
    accelerations: Vec<Vec3>,
}

impl Default for History {
    fn default() -> Self {
        Self { stepper: MrPc::new(ITERATIONS), accelerations: Vec::new() }
    }
}

/// The members' equation of motion at the end of their displacements.
struct Members<'a> {
    group: &'a mut Group,
    macro_step: &'a MacroStep<'a>,
    elapsed: f64,
    /// The first failure of a solve.
    outcome: Result<()>,
}

impl Equation for Members<'_> {
    fn slope(&mut self, velocities: &[f64], f: &mut [f64]) {
        let group = &mut *self.group;
        group.members.iter_mut().zip(cast_slice(velocities)).for_each(|(member, &own)| member.motion.velocity[1] = own);
        self.outcome = self.outcome.clone().and(group.solve(self.macro_step, self.elapsed));
        for ((member, &slip), f) in group.members.iter().zip(&group.slips).zip(cast_slice_mut::<_, Vec3>(f)) {
            *f = (member.target_at(self.macro_step, 1, slip) - member.motion.velocity[1]) / member.response_time;
        }
    }

    fn jacobian(&mut self, v: &[f64], product: &mut [f64]) {
        product.copy_from_slice(v);
        let (group, product) = (&*self.group, cast_slice_mut::<_, Vec3>(product));
        let solved = group.system.solve(cast_slice(v), product, self.macro_step.settings.solver.tolerance, &group.ids);
        self.outcome = self.outcome.clone().and(solved);
        product.iter_mut().zip(&group.members).for_each(|(own, member)| *own = *own / -member.response_time);
    }
}

impl History {
    /// Sets the motions through the first part of the `rest`, and returns that part. The one before was `earlier` long.
    pub fn take_substep(
        &mut self,
        group: &mut Group,
        macro_step: &MacroStep,
        rest: Interval,
        earlier: Option<f64>,
    ) -> Result<Interval> {
        let allowed = PACE * group.limit_substep(macro_step, f64::INFINITY, rest.duration / PACE);
        // A collision changes the group, and so starts a new history.
        let mut longest = match earlier.filter(|_| self.accelerations.len() == group.members.len()) {
            Some(earlier) => allowed.min(2.0 * earlier),
            None => {
                self.stepper.forget();
                self.accelerations = vec![Vec3::ZERO; group.members.len()];
                START * allowed
            }
        };
        let mut velocities: Vec<Vec3> = group.members.iter().map(|member| member.motion.velocity[0]).collect();
        let slopes: Vec<Vec3> = group
            .members
            .iter()
            .map(|member| (member.target - member.motion.velocity[0]) / member.response_time)
            .collect();
        let is_stiff = group.members.iter().any(|member| member.response_time < longest);
        let mut members = Members { group: &mut *group, macro_step, elapsed: rest.elapsed, outcome: Ok(()) };
        if is_stiff {
            longest = self.stepper.stable_step(&mut members, cast_slice(&slopes), longest);
        }
        let h = equal_substep(rest.duration, longest)?;

        for (member, &acceleration) in members.group.members.iter_mut().zip(&self.accelerations) {
            member.motion.displacement = (member.motion.velocity[0] + acceleration * (0.5 * h)) * h;
        }
        members.elapsed += h;
        self.stepper.step(&mut members, cast_slice_mut(&mut velocities), cast_slice(&slopes), h);
        members.outcome?;
        for ((member, acceleration), end) in group.members.iter_mut().zip(&mut self.accelerations).zip(velocities) {
            let start = member.motion.velocity[0];
            (member.motion.velocity[1], member.motion.displacement) = (end, (start + end) * (0.5 * h));
            *acceleration = (end - start) / h;
        }

        Ok(rest.first(h))
    }
}
