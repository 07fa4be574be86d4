//! A pair that falls through still air, and its collision efficiency.

use mizzle_core::{Cube, Vec3};
use mizzle_physics::{Air, NEAR_RANGE};

use super::implicit_step::{Conditions, Group, Member, Motion, Surroundings};
use super::laws::Laws;
use super::settings::MotionSettings;
use crate::store::Class;

/// Far below a run's, since a pair costs little.
const MAX_APPROACH: f64 = 0.02;

/// The most that a step changes the relative velocity, as a share of it.
const LARGEST_CHANGE: f64 = 0.02;

/// A pair that takes more steps than this has come to rest, or tumbles for good.
const MOST_STEPS: usize = 50_000;

/// In radii. A disturbance from farther away moves both droplets alike.
const FARTHEST: f64 = 1e5;

/// A pair has missed once the faster is so many contact distances ahead, and outruns the pair forces.
/// Nearer, its wake may still draw the other in.
const PASSED: f64 = 10.0;

/// Drops that fall at more than this Reynolds number, and differ by less than this ratio, may collide in several bands of
/// offsets. Those are sought in steps of so many contact distances, up to so many.
const WAKE_CAPTURE: [f64; 2] = [0.08, 0.8];
const BANDS: (f64, u32) = (0.04, 75);

/// The area of the sideways offsets, far apart, at which the two collide, over πR².
/// `None` if they fall equally fast, and 1 if they do not interact.
pub fn still_air_efficiency(classes: [&Class; 2], air: &Air, settings: &MotionSettings) -> Option<f64> {
    let [a, b] = classes.map(|class| class.fall_speed(air));
    (a != b).then(|| efficiency_under(&Laws::new(&classes.map(|class| *class), air, settings), settings))
}

/// Of the two classes that some `laws` are for.
pub(super) fn efficiency_under(laws: &Laws, settings: &MotionSettings) -> f64 {
    let Some(pair) = FallingPair::new(laws, settings) else { return 1.0 };
    let [faster, slower] = pair.members.map(|member| member.droplet);
    let has_bands = laws.wake.is_some_and(|wake| wake.per_viscosity > 0.0)
        && faster.falling_reynolds_number(&laws.air) > WAKE_CAPTURE[0]
        && slower.fall_speed(&laws.air) > WAKE_CAPTURE[1].powi(2) * faster.fall_speed(&laws.air);
    let (spacing, count) = if has_bands { BANDS } else { (1.5, 1) };
    let mut tried: Vec<(f64, bool)> =
        (0..=count).map(|step| spacing * f64::from(step)).map(|y| (y, pair.collides(y))).collect();
    while let Some(&(offset, true)) = tried.last() {
        tried.push((2.0 * offset, pair.collides(2.0 * offset)));
    }
    let edges = tried.array_windows().filter(|[a, b]| a.1 != b.1).map(|&[(mut low, is_end), (mut high, _)]| {
        while high - low > 1e-4 * high + 1e-7 {
            let middle = 0.5 * (low + high);
            if pair.collides(middle) == is_end { low = middle } else { high = middle }
        }
        (0.5 * (low + high)).powi(2) * if is_end { 1.0 } else { -1.0 }
    });
    edges.fold(0.0, |area, edge| area + edge)
}

/// The gap at which two droplets that never collide come to rest against each other when they fall head on, in m.
pub fn resting_gap(classes: [&Class; 2], air: &Air, settings: &MotionSettings) -> f64 {
    FallingPair::new(&Laws::new(&classes.map(|class| *class), air, settings), settings)
        .map_or(0.0, |pair| pair.last_gap(0.0))
}

struct FallingPair<'a> {
    /// The first is the faster.
    members: [Member; 2],
    conditions: Conditions<'a>,
}

impl<'a> FallingPair<'a> {
    /// `None` if they do not interact.
    fn new(laws: &'a Laws, settings: &MotionSettings) -> Option<Self> {
        let mut members = [0, 1].map(|index| {
            let (droplet, around) = (laws.typical[index], Surroundings::default());
            let velocity = droplet.terminal_velocity(&laws.air, Vec3::ZERO);
            Member::new(index as u64, droplet, Motion { position: Vec3::ZERO, velocity, slip: velocity }, around, laws)
        });
        members.sort_by(|a, b| a.start.velocity.z.total_cmp(&b.start.velocity.z));
        let cube = Cube { side: f64::MAX };
        Some(Self {
            members,
            conditions: Conditions { laws, truncation: settings.truncation?, cube, max_approach: MAX_APPROACH },
        })
    }

    fn collides(&self, offset: f64) -> bool {
        self.last_gap(offset) <= 0.0
    }

    /// Once they have touched, passed each other or come to rest. `offset` is in contact distances.
    fn last_gap(&self, offset: f64) -> f64 {
        let ([a, b], conditions, mut group) = (self.members, self.conditions, Group::default());
        let (contact, largest) = (a.droplet.radius + b.droplet.radius, a.droplet.radius.max(b.droplet.radius));
        let apart = 1.001 * conditions.truncation.reach(largest).min(FARTHEST * largest).max(NEAR_RANGE * contact);
        group.members = vec![a, b];
        group.members[1].start.position = Vec3::new(offset * contact, 0.0, -apart);
        let relative = |a: &Motion, b: &Motion| (b.position - a.position, b.velocity - a.velocity);
        let (closing, quickest) =
            (relative(&a.start, &b.start).1.norm(), b.droplet.response_time(&conditions.laws.air));
        let mut h = f64::MAX;
        for _ in 0..MOST_STEPS {
            let (r, before) = relative(&group.members[0].start, &group.members[1].start);
            let is_free = || conditions.laws.drift([&a.droplet, &b.droplet], r.norm()) < 0.5 * closing;
            if r.norm() <= contact || r.z > PASSED * contact && is_free() {
                break;
            }
            h = group.pace(conditions, h.min(r.norm() / closing), |member| member.start.velocity);
            group.step(conditions, 0.0, h);
            // Very small droplets follow the jump at a sharp truncation at once, however short the step.
            let change = relative(&group.members[0].end, &group.members[1].end).1 - before;
            if change.norm() > LARGEST_CHANGE * before.norm().max(closing) && h > 0.1 * quickest {
                h *= 0.25;
                continue;
            }
            // The origin stays with the faster, so that round-off does not grow with the fall.
            let origin = group.members[0].end.position;
            group.members.iter_mut().for_each(|member| member.end.position -= origin);
            group.move_on();
            h *= 2.0;
        }
        relative(&group.members[0].start, &group.members[1].start).0.norm() - contact
    }
}
