//! Where a droplet's disturbance is cut off.

use mizzle_core::Vec3;
use mizzle_core::lanes::Lanes;

/// How far a droplet's disturbance reaches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Truncation {
    /// This many of its own radii.
    Radii(f64),
    /// This distance for every droplet, in m: the paper's symmetric rule.
    Distance(f64),
}

impl Truncation {
    #[inline]
    pub fn reach(self, radius: f64) -> f64 {
        match self {
            Self::Radii(radii) => radii * radius,
            Self::Distance(distance) => distance,
        }
    }

    /// The same in each lane.
    #[inline(always)]
    pub fn reach_of<V: Lanes>(self, radius: V) -> V {
        match self {
            Self::Radii(radii) => radius * V::splat(radii),
            Self::Distance(distance) => V::splat(distance),
        }
    }

    /// Whether a droplet of `radius` is felt at `separation`. Round-off does not exclude the edge.
    #[inline]
    pub fn reaches(self, separation: Vec3, radius: f64) -> bool {
        separation.norm_squared() <= self.reach(radius).powi(2) * (1.0 + 1e-12)
    }
}
