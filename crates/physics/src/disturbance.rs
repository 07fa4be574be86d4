//! What one droplet feels of another's flow, under either model.

use mizzle_core::Vec3;
use mizzle_core::lanes::{Double, Lanes};

use crate::stokes::Block;
use crate::{Truncation, Wake};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disturbance {
    pub truncation: Truncation,
    /// Without it, the flow is Stokes's and is cut off sharply.
    pub wake: Option<Wake>,
}

impl Disturbance {
    /// The flow at each of two droplets, per unit of the other's slip. `r` points from the first to the second, and they
    /// move through the air with the `velocities`.
    #[inline]
    pub fn between(&self, r: Vec3, [a, b]: [f64; 2], velocities: [Vec3; 2]) -> [Block; 2] {
        let Some(wake) = self.wake else {
            return [b, a].map(|source| {
                if self.truncation.reaches(r, source) { Block::stokes(r, source) } else { Block::default() }
            });
        };
        let both = |first: Vec3, second: Vec3| {
            [[first.x, second.x], [first.y, second.y], [first.z, second.z]].map(|values| Double::load(&values))
        };
        let radii = [Double::load(&[a, b]), Double::load(&[b, a])];
        let numbers = wake.block(both(-r, r), radii, both(velocities[1], velocities[0]), self.truncation);
        [0, 1].map(|lane| Block::from_wake(numbers.map(|number| number.lanes()[lane])))
    }
}
