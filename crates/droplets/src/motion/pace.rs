//! How long a sub-step may be.

use mizzle_core::{Error, Result, Vec3};
use mizzle_physics::LEAST_GAP;

/// The longest sub-step of a pair at `r`, whose second droplet moves with `w` relative to the first. The laws change with
/// the distance, and near contact with the gap: down to the smaller radius, or to nothing if they are `steep`.
#[inline]
pub(super) fn longest_substep(r: Vec3, w: Vec3, [a, b]: [f64; 2], is_steep: bool, max_approach: f64) -> f64 {
    let (contact, speed) = (a + b, w.norm());
    let distance = r.norm().max(contact);
    let gap = distance - contact + if is_steep { 2.0 * LEAST_GAP } else { a.min(b) };
    // The flow around a sphere bends most near its surface, so sub-steps shrink faster than the distance. A straight
    // move of d along the surface widens the gap by d²/2r.
    let along = (distance - 0.5 * contact).min((4.0 * distance * gap).sqrt());
    max_approach * (along / speed).min(2.0 * gap * distance / r.dot(w).abs())
}

/// The length of the fewest equal sub-steps, none above `longest`, that fill `remaining`.
pub(super) fn equal_substep(remaining: f64, longest: f64) -> Result<f64> {
    let count = (remaining / longest).ceil().max(1.0);
    if count > 1e12 {
        return Err(Error::run(
            format!("close droplets need {count:.0e} sub-steps of {longest:.1e} s in one flow step"),
            "lower time.step, or raise motion.max_approach",
        ));
    }
    Ok(remaining / count)
}
