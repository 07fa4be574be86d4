//! Places in the box as 32-bit words. Their differences wrap around as the box does, and a vector holds twice as many.

use mizzle_core::Cube;

/// The steps along a side.
const STEPS: f64 = (1_u64 << 32) as f64;

/// A distance on the lattice, in single precision, errs by no more than this share of it and so many steps.
pub const ERRORS: [f64; 2] = [1e-6, 2.0];

/// 2³² *sites* along each axis of the box.
#[derive(Clone, Copy, Default)]
pub struct Lattice {
    /// In m.
    pub spacing: f64,
    per_metre: f64,
}

impl Lattice {
    pub fn new(cube: Cube) -> Self {
        Self { spacing: cube.side / STEPS, per_metre: STEPS / cube.side }
    }

    /// The nearest to a coordinate in the box.
    #[inline(always)]
    pub fn site(self, coordinate: f64) -> u32 {
        whole(coordinate * self.per_metre)
    }

    /// So many steps are surely more than a `distance`, unless they are the most that a word holds.
    #[inline(always)]
    pub fn steps_beyond(self, distance: f64) -> u32 {
        whole(distance * self.per_metre * (1.0 + ERRORS[0]) + (ERRORS[1] + 1.0))
    }

    /// The bits of a `squared` distance, in steps and in single precision.
    pub fn square(self, squared: f64) -> u32 {
        ((squared * self.per_metre * self.per_metre) as f32).to_bits()
    }
}

/// Rounds without a cast, which would not go into vector lanes: beside 2⁵² there is room only for a whole number.
#[inline(always)]
fn whole(steps: f64) -> u32 {
    ((if steps < STEPS - 1.0 { steps } else { STEPS - 1.0 }) + (1_u64 << 52) as f64).to_bits() as u32
}
