//! The amplitude of a single mode.

use bytemuck::{Pod, Zeroable};
use mizzle_core::Vec3;

use super::WaveVector;

/// The components of one mode: `T` is a `Vec3`, an `f64` or an array of `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Zeroable)]
#[repr(C)]
pub struct Amplitude<T = Vec3> {
    pub re: T,
    pub im: T,
}

// SAFETY: two fields of one plain type leave no padding.
unsafe impl<T: Pod> Pod for Amplitude<T> {}

impl<T: Pod> Amplitude<T> {
    pub const COMPONENTS: usize = size_of::<T>() / size_of::<f64>();

    /// Where each of its numbers is in a column, for one lane of one slot.
    fn places(width: usize, slot: usize, lane: usize) -> impl Iterator<Item = usize> {
        let count = Self::COMPONENTS;
        (0..2 * count).map(move |i| (2 * (count * slot + i % count) + i / count) * width + lane)
    }

    /// Reads one lane of one slot of a column.
    pub fn read(column: &[f64], width: usize, slot: usize, lane: usize) -> Self {
        let mut amplitude = [Self::zeroed()];
        let numbers = bytemuck::cast_slice_mut::<Self, f64>(&mut amplitude).iter_mut();
        numbers.zip(Self::places(width, slot, lane)).for_each(|(number, place)| *number = column[place]);
        amplitude[0]
    }

    /// Writes one lane of one slot of a column.
    pub fn write(self, column: &mut [f64], width: usize, slot: usize, lane: usize) {
        let numbers = bytemuck::cast_slice::<Self, f64>(std::slice::from_ref(&self)).iter();
        numbers.zip(Self::places(width, slot, lane)).for_each(|(number, place)| column[place] = *number);
    }
}

impl Amplitude {
    pub fn scale(self, factor: f64) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }

    /// The amplitude of −k in a real field.
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    /// Re(self* · other)
    pub fn dot(self, other: Self) -> f64 {
        self.re.dot(other.re) + self.im.dot(other.im)
    }

    /// The part without divergence.
    pub fn across(self, k: WaveVector) -> Self {
        let k = Vec3::from(k.map(|k| k as f64));
        let across = |v: Vec3| v - k * (v.dot(k) / k.norm_squared());
        Self { re: across(self.re), im: across(self.im) }
    }
}
