//! Which pairs need sub-steps, and how far they must be sought.

use mizzle_physics::{NEAR_RANGE, Truncation};

use crate::neighbours::PairPath;

/// A pair is close too if its charges draw it together, or apart, at this share of its relative speed.
pub(super) const DRIFT: f64 = 0.01;

/// A pair is close if it comes within this distance during a macro-step, unless it feels nothing out there.
///
/// Extrapolating the disturbance errs as (move/r)² × a/r. Five moves bound the first factor; where
/// they are only a few radii, the second needs the margin.
#[inline]
pub(super) fn close_distance(contact: f64, relative_move: f64, reach: f64) -> f64 {
    (5.0 * relative_move).max(NEAR_RANGE * contact + 3.0 * relative_move).min(reach).max(NEAR_RANGE * contact)
}

/// How far a droplet must search to find all that it disturbs, comes close to, or may touch.
#[inline]
pub fn search_reach(truncation: Option<Truncation>, radius: f64, relative_move: f64) -> f64 {
    match truncation.map(|truncation| truncation.reach(radius)) {
        Some(felt) => felt.max(close_distance(2.0 * radius, relative_move, felt) + relative_move),
        None => 2.0 * PairPath::RANGE * radius + relative_move,
    }
}
