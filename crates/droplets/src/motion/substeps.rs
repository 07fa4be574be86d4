//! The sub-steps of one group through one macro-step.
//!
//! The disturbance at a member is split. The *near* part, from the other members, is solved for at
//! both ends of every sub-step. The *far* part is extrapolated, along with the air's velocity.

use mizzle_core::parallel::Ranks;
use mizzle_core::{Cube, Result, Suspect, Vec3, Vectors};
use mizzle_physics::{Droplet, Truncation};

use super::exponential::Exponential;
use super::interval::Interval;
use super::laws::Laws;
use super::pace::{Relaxation, STABLE, equal_substep, longest_substep};
use super::settings::MotionSettings;
use crate::collisions::Encounters;
use crate::interactions::GroupSystem;
use crate::neighbours::{PairPath, Partner};
use crate::store::{Droplets, Status};

/// What all groups of a macro-step read.
pub(super) struct MacroStep<'a> {
    pub interval: Interval,
    /// At the macro-step's start, with the history of the macro-step before.
    pub droplets: &'a Droplets,
    /// The solution at the macro-step's start.
    pub disturbance: &'a Vectors,
    /// One over the time that the history reaches back; 0 without one.
    pub per_history: f64,
    pub settings: &'a MotionSettings,
    pub truncation: Truncation,
    pub cube: Cube,
    pub laws: &'a Laws,
}

impl MacroStep<'_> {
    #[inline]
    fn has_history(&self, i: usize) -> bool {
        self.per_history > 0.0 && self.droplets.status[i] == Status::Tracked
    }

    /// V − U − u of droplet `i`, at the macro-step's start.
    #[inline]
    fn slip(&self, i: usize) -> Vec3 {
        self.droplets.velocity.get(i) - self.interval.air(self.droplets, i) - self.disturbance.get(i)
    }

    /// The rate at which a quantity of droplet `i` changes, from its change over the last macro-step.
    #[inline]
    pub fn rate(&self, i: usize, change: Vec3) -> Vec3 {
        change * if self.has_history(i) { self.per_history } else { 0.0 }
    }
}

/// How a member ends the macro-step.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct End {
    pub displacement: Vec3,
    pub velocity: Vec3,
    /// 1 or 0.
    pub collided: u64,
}

/// What some groups have done.
#[derive(Default)]
pub(super) struct GroupOutcome {
    /// Each with its place.
    pub ends: Vec<(usize, End)>,
    pub encounters: Encounters,
    pub substeps: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    place: usize,
    /// Its motion through the current sub-step. The position is not wrapped.
    pub motion: Partner,
    droplet: Droplet,
    /// τ/f at the macro-step's start, which is held throughout.
    pub response_time: f64,
    /// U plus the far part of u, at the macro-step's start.
    ambient: Vec3,
    ambient_rate: Vec3,
    /// Its acceleration by the pair forces, where the group was last assembled.
    pull: Vec3,
    /// The target velocity at the sub-step's start.
    pub target: Vec3,
    /// Its rate of change in the last sub-step, which predicts the next.
    target_rate: Vec3,
    step: Exponential,
}

/// The workspace of one group after another.
#[derive(Default)]
pub(super) struct Group {
    pub members: Vec<Member>,
    pub ids: Vec<u64>,
    /// V − U − u of each member.
    pub slips: Vec<Vec3>,
    pub system: GroupSystem,
    scratch: Vec<Vec3>,
    pub outcome: GroupOutcome,
}

impl Group {
    /// Adds how the members that are left end the macro-step to the outcome.
    pub fn finish(&mut self, macro_step: &MacroStep) {
        self.outcome.ends.extend(self.members.iter().map(|member| member.end(macro_step, false)));
    }

    /// The members as they stand, for an error to point to.
    pub fn suspects(&self, cube: Cube) -> Vec<Suspect> {
        let suspect = |Member { motion, ambient, .. }: &Member| {
            let position = cube.wrap(motion.position + motion.displacement);
            Suspect::new(motion.id, position, motion.radius, motion.velocity[0] - *ambient)
        };
        self.members.iter().map(suspect).collect()
    }

    /// Splits each member's disturbance, now and a macro-step ago, into its near and far parts.
    pub fn gather(&mut self, macro_step: &MacroStep, places: impl Iterator<Item = usize> + Clone) {
        let MacroStep { droplets, interval, cube, .. } = *macro_step;
        self.members.clear();
        self.members.extend(places.clone().map(|i| Member::new(macro_step, i)));
        self.ids.splice(.., places.clone().map(|i| droplets.id[i]));

        // The far part a macro-step ago is taken for the *present* members: with the far part that was
        // stored then, a droplet that has just joined would seem to vanish from it.
        let earlier = |i: usize| if macro_step.has_history(i) { droplets.strength.get(i) } else { Vec3::ZERO };
        let place = |member: usize| self.members[member].place;
        let earlier_position = |i: usize| {
            if macro_step.has_history(i) { droplets.solved_position.get(i) } else { droplets.position.get(i) }
        };
        self.system.assemble(
            self.members.iter().map(|member| member.motion.radius),
            |a, b| cube.shortest(earlier_position(place(b)) - earlier_position(place(a))),
            macro_step.truncation,
        );
        self.slips.splice(.., places.clone().map(earlier));
        self.system.disturbance(&self.slips, &mut self.scratch);
        for (member, &near) in self.members.iter_mut().zip(&self.scratch) {
            member.ambient_rate = droplets.disturbance.get(member.place) - near;
        }

        self.assemble(macro_step);
        self.slips.splice(.., places.map(|i| macro_step.slip(i)));
        self.system.disturbance(&self.slips, &mut self.scratch);
        for (member, &near) in self.members.iter_mut().zip(&self.scratch) {
            let (i, earlier_far) = (member.place, member.ambient_rate);
            let far = macro_step.disturbance.get(i) - near;
            member.ambient = interval.air(droplets, i) + far;
            member.ambient_rate = droplets.air_acceleration.get(i) + macro_step.rate(i, far - earlier_far);
            member.target_rate = member.ambient_rate;
        }
    }

    fn assemble(&mut self, macro_step: &MacroStep) {
        let end = |member: usize| self.members[member].motion.position + self.members[member].motion.displacement;
        let radii = self.members.iter().map(|member| member.motion.radius);
        self.system.assemble(radii, |a, b| macro_step.cube.shortest(end(b) - end(a)), macro_step.truncation);
        if !macro_step.laws.pair_forces.is_empty() {
            let pull = |a: usize, b: usize| {
                let droplets = [&self.members[a].droplet, &self.members[b].droplet];
                macro_step.laws.between(droplets, macro_step.cube.shortest(end(b) - end(a)))[0]
            };
            let all = 0..self.members.len();
            let pulls: Vec<Vec3> =
                all.clone().map(|a| all.clone().filter(|&b| b != a).map(|b| pull(a, b)).sum()).collect();
            self.members.iter_mut().zip(pulls).for_each(|(member, pull)| member.pull = pull);
        }
    }

    /// Updates the slips for the end of the members' motions, which is `elapsed` into the macro-step.
    pub fn solve(&mut self, macro_step: &MacroStep, elapsed: f64) -> Result<()> {
        self.assemble(macro_step);
        self.scratch.clear();
        self.scratch.extend(
            self.members
                .iter()
                .map(|member| member.motion.velocity[1] - member.ambient - member.ambient_rate * elapsed),
        );
        self.system.solve(&self.scratch, &mut self.slips, macro_step.settings.solver.tolerance, &self.ids)
    }

    /// Each pair of members, with its separation at the sub-step's start.
    fn pairs(members: &[Member], cube: Cube) -> impl Iterator<Item = (&Member, &Member, Vec3)> {
        members.iter().enumerate().flat_map(move |(index, b)| {
            members[..index].iter().map(move |a| (a, b, cube.shortest(b.motion.position - a.motion.position)))
        })
    }

    /// Sets each member's target, and returns the longest sub-step that all pairs allow.
    pub fn limit_substep(&mut self, macro_step: &MacroStep, stable: f64, remaining: f64) -> f64 {
        for (member, &slip) in self.members.iter_mut().zip(&self.slips) {
            member.target = member.target_at(macro_step, 0, slip);
        }
        Self::pairs(&self.members, macro_step.cube).fold(remaining, |longest, (a, b, separation)| {
            longest_substep(
                [a.relaxation(), b.relaxation()],
                separation,
                macro_step.settings.max_approach,
                stable,
                longest,
            )
        })
    }

    /// Sets the motions through the first part of the `rest`, and returns that part.
    ///
    /// The air around a member moves with U + u = V − s. The corrector's target is the
    /// parabola through both ends and the start of the sub-step before, of length `earlier`: a
    /// straight line would cost up to 1% of an efficiency.
    pub fn predict_and_correct(
        &mut self,
        macro_step: &MacroStep,
        rest: Interval,
        earlier: Option<f64>,
    ) -> Result<Interval> {
        let substep = rest.first(equal_substep(rest.duration, self.limit_substep(macro_step, STABLE, rest.duration))?);
        for member in &mut self.members {
            member.step = Exponential::new(substep.duration, member.response_time);
            member.follow();
        }
        self.solve(macro_step, substep.elapsed + substep.duration)?;
        for (member, &slip) in self.members.iter_mut().zip(&self.slips) {
            let target = member.target_at(macro_step, 1, slip);
            let earlier_rate = std::mem::replace(&mut member.target_rate, (target - member.target) / substep.duration);
            member.follow();
            if let Some(earlier) = earlier {
                let (aside, faster) =
                    member.step.bend((member.target_rate - earlier_rate) / (earlier + substep.duration));
                member.motion.displacement += aside;
                member.motion.velocity[1] += faster;
            }
        }
        Ok(substep)
    }

    /// Looks for contacts, and moves on. A pair that collides leaves: left in, it would blow the system up.
    pub fn finish_substep(&mut self, macro_step: &MacroStep, substep: Interval) {
        let paths = Self::pairs(&self.members, macro_step.cube).filter_map(|(a, b, separation)| {
            PairPath::within_range(a.motion, b.motion, separation, substep.time, substep.duration)
        });
        let collided = self.outcome.encounters.add(paths, macro_step.settings.outcome, Ranks::single());
        self.outcome.substeps += 1;
        for Member { motion, .. } in &mut self.members {
            motion.position += std::mem::take(&mut motion.displacement);
            motion.velocity[0] = motion.velocity[1];
        }
        for id in collided {
            let index = self.ids.iter().position(|&member| member == id).expect("only members collide");
            self.outcome.ends.push(self.members.remove(index).end(macro_step, true));
            self.ids.remove(index);
            self.slips.remove(index);
        }
    }
}

impl Member {
    fn new(macro_step: &MacroStep, place: usize) -> Self {
        let motion = Partner::of(macro_step.droplets, place, Vec3::ZERO, macro_step.droplets.velocity.get(place));
        let droplet = macro_step.laws.droplet(macro_step.droplets, place);
        let response_time = droplet.relaxation_time(&macro_step.laws.air, macro_step.slip(place).norm());
        let (zero, step) = (Vec3::ZERO, Exponential::default());
        Self {
            place,
            motion,
            droplet,
            response_time,
            ambient: zero,
            ambient_rate: zero,
            pull: zero,
            target: zero,
            target_rate: zero,
            step,
        }
    }

    /// The target velocity at one `end` of the sub-step, where its slip is `slip`.
    #[inline]
    pub fn target_at(&self, macro_step: &MacroStep, end: usize, slip: Vec3) -> Vec3 {
        self.droplet.held_target(&macro_step.laws.air, self.response_time, self.motion.velocity[end], slip)
            + self.pull * self.response_time
    }

    #[inline]
    fn relaxation(&self) -> Relaxation {
        Relaxation {
            radius: self.motion.radius,
            response_time: self.response_time,
            velocity: self.motion.velocity[0],
            target: self.target,
        }
    }

    /// Sets the motion through the sub-step.
    #[inline]
    fn follow(&mut self) {
        (self.motion.displacement, self.motion.velocity[1]) =
            self.step.advance(self.motion.velocity[0], self.target, self.target_rate);
    }

    fn end(&self, macro_step: &MacroStep, collided: bool) -> (usize, End) {
        let displacement = self.motion.position - macro_step.droplets.position.get(self.place);
        (self.place, End { displacement, velocity: self.motion.velocity[0], collided: collided.into() })
    }
}
