//! Which pairs need sub-steps, and how far they must be sought.

use mizzle_core::lanes::{Lanes, Scalar};
use mizzle_physics::{Air, Drag, Droplet, NEAR_RANGE, Truncation};

use crate::neighbours::PairPath;

/// A pair is close too if its charges draw it together, or apart, at this share of its relative speed.
pub(super) const DRIFT: f64 = 0.01;

/// A pair is close if it comes within this distance during a macro-step, unless it feels nothing out there.
///
/// Extrapolating the disturbance errs as (move/r)² × a/r. Five moves bound the first factor; where
/// they are only a few radii, the second needs the margin.
#[inline]
pub(super) fn close_distance(contact: f64, relative_move: f64, reach: f64) -> f64 {
    let unlimited = unlimited_close_distance(Scalar::splat(contact), Scalar::splat(relative_move));
    unlimited.min(Scalar::splat(reach)).max(Scalar::splat(NEAR_RANGE * contact)).lanes()[0]
}

/// The same without a truncation.
#[inline(always)]
pub(super) fn unlimited_close_distance<V: Lanes>(contact: V, relative_move: V) -> V {
    (relative_move * V::splat(5.0)).max(contact.mul_add(V::splat(NEAR_RANGE), relative_move * V::splat(3.0)))
}

/// A pair that starts beyond the truncation, by more than its larger droplet falls in the macro-step, is close only if it comes
/// within this share of it. Shear alone seldom brings one that far, and what it feels farther out has nearly faded.
const PENETRATED: f64 = 0.75;

/// How far the droplets of a population are felt, and how far they fall, in one macro-step.
#[derive(Clone, Copy)]
pub struct Reach {
    truncation: Option<Truncation>,
    /// That of a water droplet under Stokes drag, over the square of its radius, in 1/m.
    fall: f64,
}

impl Reach {
    pub fn new(truncation: Option<Truncation>, air: &Air, duration: f64) -> Self {
        Self { truncation, fall: duration * Droplet { drag: Drag::Stokes, ..Droplet::of_water(1.0) }.fall_speed(air) }
    }

    /// Whether a pair may be close at all. Its larger droplet has that `radius`, and it comes from a `distance` to the `closest`.
    #[inline]
    pub(super) fn admits(self, radius: f64, contact: f64, [distance, closest]: [f64; 2]) -> bool {
        let felt = self.truncation.map_or(0.0, |truncation| truncation.reach(radius));
        distance <= felt + self.fall * radius * radius || closest < (PENETRATED * felt).max(NEAR_RANGE * contact)
    }

    /// How far a droplet must search to find all that it disturbs, comes close to, or may touch.
    #[inline]
    pub fn of_search(self, radius: f64, relative_move: f64) -> f64 {
        let Some(truncation) = self.truncation else { return 2.0 * PairPath::RANGE * radius + relative_move };
        let [felt, near, fall, moved] =
            [truncation.reach(radius), 2.0 * NEAR_RANGE * radius, self.fall * radius * radius, relative_move]
                .map(Scalar::splat);
        let admitted = (felt + fall).max((felt * Scalar::splat(PENETRATED)).max(near) + moved);
        felt.max(
            admitted.min(Scalar::splat(close_distance(2.0 * radius, relative_move, truncation.reach(radius))) + moved),
        )
        .lanes()[0]
    }
}

#[cfg(test)]
mod tests {
    use mizzle_core::random::Stream;

    use super::*;

    #[test]
    fn the_search_reaches_every_pair_that_is_close() {
        let (mut random, mut beyond) = (Stream::for_test(1), 0);
        for _ in 0..100_000 {
            let [radius, radii, moved] = [1e-4, 60.0, 2e-3].map(|most| most * random.uniform());
            let (reach, felt) = (Reach::new(Some(Truncation::Radii(radii)), &Air::CLOUD, 1e-3), radii * radius);
            let (contact, distance) = (radius * (1.0 + random.uniform()), 8e-3 * random.uniform());
            let closest = (distance - moved * random.uniform()).max(0.0);
            if closest < close_distance(contact, moved, felt) && reach.admits(radius, contact, [distance, closest]) {
                assert!(distance <= reach.of_search(radius, moved * (1.0 + random.uniform())));
                beyond += u32::from(distance > felt);
            }
        }
        assert!(beyond > 1000);
    }
}
