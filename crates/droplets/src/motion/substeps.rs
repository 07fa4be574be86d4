//! The sub-steps of one group through one macro-step.
//!
//! The disturbance at a member is split. The *near* part, from the other members, is solved for in every sub-step. The
//! *far* part is extrapolated, along with the air's velocity.

use mizzle_core::{DropletAtFault, Result, Vec3};

use super::far_field::FarField;
use super::implicit_step::{Conditions, Group, Member, Motion, Surroundings, pairs};
use super::interval::Interval;
use super::mr_pc::MrPcHistory;
use super::partition::Membership;
use super::settings::{MotionSettings, Scheme};
use crate::collisions::Encounters;
use crate::neighbours::{PairPath, Partner};
use crate::store::{Droplets, Status};

/// What all groups of a macro-step read.
pub(super) struct MacroStep<'a> {
    pub interval: Interval,
    /// At the macro-step's start, with the history of the one before.
    pub droplets: &'a Droplets,
    /// The solution at the macro-step's start.
    pub disturbance: &'a FarField,
    /// One over the time that the history reaches back; 0 without one.
    pub per_history: f64,
    /// Of the air at the droplets that come near another, by rising place.
    pub rotations: &'a [(usize, Vec3)],
    pub settings: &'a MotionSettings,
    pub conditions: Conditions<'a>,
}

impl MacroStep<'_> {
    #[inline(always)]
    fn has_history(&self, i: usize) -> bool {
        self.per_history > 0.0 && self.droplets.status[i] == Status::Tracked
    }

    /// The rate at which a quantity of droplet `i` changes, from its change over the last macro-step.
    #[inline(always)]
    fn rate(&self, i: usize, change: Vec3) -> Vec3 {
        change * if self.has_history(i) { self.per_history } else { 0.0 }
    }

    fn member(&self, i: usize) -> Member {
        let (droplets, air) = (self.droplets, self.interval.air(self.droplets, i));
        let velocity = droplets.velocity.get(i);
        let start =
            Motion { position: droplets.position.get(i), velocity, slip: velocity - air - self.disturbance.at(i) };
        let air = [air, droplets.air_acceleration.get(i)];
        let around = Surroundings { air, ambient: air, rotation: rotation_at(self.rotations, i) };
        Member::new(droplets.id[i], self.conditions.laws.droplet(droplets, i), start, around, self.conditions.laws)
    }
}

/// Zero for a droplet that is not among the `rotations`.
pub(super) fn rotation_at(rotations: &[(usize, Vec3)], place: usize) -> Vec3 {
    rotations.binary_search_by_key(&place, |own| own.0).map_or(Vec3::ZERO, |index| rotations[index].1)
}

/// How a droplet ends the macro-step.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct End {
    pub displacement: Vec3,
    pub velocity: Vec3,
    /// Its [`Status`] as a number: tracked, or collided. Zero is no end at all.
    pub status: u64,
}

/// What some groups have done.
#[derive(Default)]
pub(super) struct GroupOutcome {
    /// Each with its place.
    pub ends: Vec<(usize, End)>,
    pub encounters: Encounters,
    pub substeps: u64,
}

/// The workspace of one group after another.
#[derive(Default)]
pub(super) struct GroupStepper {
    group: Group,
    /// Of each member.
    memberships: Vec<Membership>,
    history: MrPcHistory,
    pub outcome: GroupOutcome,
}

impl GroupStepper {
    /// Adds what the group of some `memberships` does in the macro-step to the outcome.
    pub fn take(&mut self, step: &MacroStep, memberships: &[Membership]) -> Result<()> {
        self.gather(step, memberships);
        let (mut rest, mut earlier) = (Some(Interval { elapsed: 0.0, ..step.interval }), None);
        while let Some(left) = rest {
            let length = match step.settings.scheme {
                Scheme::Exponential => self.group.paced_step(step.conditions, left.elapsed, left.duration),
                Scheme::MrPc => self.history.paced_step(&mut self.group, step.conditions, left, earlier),
            };
            let length = length.map_err(|error| error.blaming(self.droplets_at_fault(step)))?;
            self.finish_substep(step, left.first(length));
            (rest, earlier) = (left.after(length), Some(length));
        }
        (0..self.memberships.len()).for_each(|index| self.end(step, index, Status::Tracked));
        Ok(())
    }

    /// The members as they stand, for an error to point to.
    fn droplets_at_fault(&self, step: &MacroStep) -> Vec<DropletAtFault> {
        let at_fault = |Member { id, droplet, start, around, .. }: &Member| {
            DropletAtFault::new(
                *id,
                step.conditions.cube.wrap(start.position),
                droplet.radius,
                start.velocity - around.ambient[0],
            )
        };
        self.group.members.iter().map(at_fault).collect()
    }

    /// Splits each member's disturbance, now and a macro-step ago, into its near and far parts.
    fn gather(&mut self, step: &MacroStep, memberships: &[Membership]) {
        let (Self { group, .. }, droplets, place) =
            (&mut *self, step.droplets, |i: usize| memberships[i].place as usize);
        group.members.splice(.., (0..memberships.len()).map(|i| step.member(place(i))));

        // The far part a macro-step ago is taken for the *present* members: with the far part that was
        // stored then, a droplet that has just joined would seem to vanish from it.
        let earlier_slip =
            |i: usize| if step.has_history(place(i)) { droplets.strength.get(place(i)) } else { Vec3::ZERO };
        group.couple(step.conditions, |i, member| match step.has_history(place(i)) {
            true => [droplets.solved_position.get(place(i)), earlier_slip(i) + droplets.disturbance.get(place(i))],
            false => [member.start.position, Vec3::ZERO],
        });
        for i in 0..memberships.len() {
            let far = droplets.disturbance.get(place(i)) - group.system.disturbance(i, earlier_slip);
            group.members[i].around.ambient[1] = far;
        }

        group.couple(step.conditions, |_, Member { start, around, .. }| {
            [start.position, start.velocity - around.air[0]]
        });
        for i in 0..memberships.len() {
            let far = step.disturbance.at(place(i)) - group.system.disturbance(i, |k| group.members[k].start.slip);
            let Surroundings { air, ambient, .. } = &mut group.members[i].around;
            *ambient = [air[0] + far, air[1] + step.rate(place(i), far - ambient[1])];
        }
        self.memberships.splice(.., memberships.iter().copied());
    }

    /// Looks for contacts, and moves on. Of two that collide, the smaller leaves, and the larger goes on.
    fn finish_substep(&mut self, step: &MacroStep, substep: Interval) {
        let Self { group, memberships, outcome, .. } = self;
        let partner = |i: usize| {
            let Member { id, droplet, start, end, .. } = &group.members[i];
            let (class, velocity) =
                (step.droplets.class[memberships[i].place as usize], [start.velocity, end.velocity]);
            let displacement = end.position - start.position;
            Partner { id: *id, class, radius: droplet.radius, position: start.position, displacement, velocity }
        };
        // A pair counts in the group that advances its smaller droplet.
        let mut absorbed = Vec::new();
        let paths = pairs(memberships.len()).filter_map(|both| {
            let [a, b] = both.map(partner);
            let separation = step.conditions.cube.shortest(b.position - a.position);
            let path = PairPath::within_range(a, b, separation, substep.time, substep.duration)?;
            let smaller = both[Partner::smaller([a, b])];
            if memberships[smaller].is_neighbour && path.separation(1.0).norm() <= path.contact_distance() {
                absorbed.push(group.members[smaller].id);
            }
            (!memberships[smaller].is_neighbour).then_some(path)
        });
        let collided = outcome.encounters.add(paths, step.settings.outcome, None);
        outcome.substeps += 1;
        group.move_on();
        for id in collided.into_iter().chain(absorbed) {
            if let Some(index) = self.group.members.iter().position(|member| member.id == id) {
                self.end(step, index, Status::Collided);
                self.group.members.remove(index);
                self.memberships.remove(index);
            }
        }
    }

    fn end(&mut self, step: &MacroStep, index: usize, status: Status) {
        let (Membership { place, is_neighbour, .. }, Motion { position, velocity, .. }) =
            (self.memberships[index], self.group.members[index].start);
        let end = End {
            displacement: position - step.droplets.position.get(place as usize),
            velocity,
            status: status as u64,
        };
        self.outcome.ends.extend((!is_neighbour).then_some((place as usize, end)));
    }
}
