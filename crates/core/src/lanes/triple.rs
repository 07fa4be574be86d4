//! A vector in space in each lane.

use std::ops::{Add, Mul, Sub};

use super::{Lanes, Scalar};
use crate::Vec3;

/// The x, y and z of `WIDTH` vectors.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Triple<V>(pub [V; 3]);

impl<V: Lanes> Triple<V> {
    #[inline(always)]
    pub fn splat(Vec3 { x, y, z }: Vec3) -> Self {
        Self([V::splat(x), V::splat(y), V::splat(z)])
    }

    /// `value(lane)` in each lane.
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> Vec3) -> Self {
        let [mut x, mut y, mut z] = [V::splat(0.0); 3];
        for lane in 0..V::WIDTH {
            Vec3 { x: x.lanes_mut()[lane], y: y.lanes_mut()[lane], z: z.lanes_mut()[lane] } = value(lane);
        }
        Self([x, y, z])
    }

    /// Those of some components at the first `WIDTH` of the `places`.
    #[inline(always)]
    pub fn gather([x, y, z]: [&[f64]; 3], places: &[u32]) -> Self {
        Self([V::gather(x, places), V::gather(y, places), V::gather(z, places)])
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> V {
        let (a, b) = (self.0, other.0);
        a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
    }

    #[inline(always)]
    pub fn norm_squared(self) -> V {
        self.dot(self)
    }

    /// self + `other` × `factor`
    #[inline(always)]
    pub fn plus(self, Self([x, y, z]): Self, factor: V) -> Self {
        Self([x.mul_add(factor, self.0[0]), y.mul_add(factor, self.0[1]), z.mul_add(factor, self.0[2])])
    }
}

impl From<Triple<Scalar>> for Vec3 {
    #[inline(always)]
    fn from(triple: Triple<Scalar>) -> Self {
        bytemuck::cast(triple)
    }
}

impl<V: Lanes> Add for Triple<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] + x, self.0[1] + y, self.0[2] + z])
    }
}

impl<V: Lanes> Sub for Triple<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] - x, self.0[1] - y, self.0[2] - z])
    }
}

impl<V: Lanes> Mul<V> for Triple<V> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: V) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
