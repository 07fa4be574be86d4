//! Vector registers, chosen at run time.
//!
//! A kernel is written once, generic over [`Lanes`], and [`at_width!`](crate::at_width) picks the width.
//! Whatever a kernel calls must be `#[inline(always)]`, closures too: code that is not inlined
//! is compiled without the vector instructions, and runs tens of times slower. For the same
//! reason kernels use plain loops where `array::map` would read better.

mod buffer;
mod instructions;
#[doc(hidden)]
pub mod registers;
mod selection;
mod triple;
mod words;

use std::ops::{Add, Mul, Neg, Range, Sub};

pub use self::buffer::Buffer;
pub use self::instructions::{Instructions, Set};
pub use self::selection::Selection;
pub use self::triple::Triple;
pub use self::words::{BATCH, Words, each_word, first_lanes, lanes_of};

/// One number, for a formula that serves vector kernels too.
pub type Scalar = registers::Portable<1>;

/// Two, for the two droplets of a pair.
pub type Double = registers::Portable<2>;

/// `WIDTH` numbers that are operated on together.
pub trait Lanes:
    bytemuck::Pod + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    const WIDTH: usize;

    fn splat(value: f64) -> Self;
    /// self × b + c
    fn mul_add(self, b: Self, c: Self) -> Self;
    /// c − self × b
    fn neg_mul_add(self, b: Self, c: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn recip(self) -> Self;
    fn sqrt(self) -> Self;
    /// A bit for each lane that is at most `other`'s, the first lane's lowest.
    fn at_most(self, other: Self) -> u32;

    /// A bit for each word of `a` that is below that of `b`.
    #[inline(always)]
    fn below(a: Words, b: Words) -> u32 {
        words::below(a, b)
    }

    /// Writes the `words` whose `bits` are set to the front of `target`, and anything to the rest of it.
    #[inline(always)]
    fn compress(bits: u32, words: Words, target: &mut Words) {
        words::compress(bits, words, target);
    }

    /// Exchanges lanes and rows among the first `WIDTH` vectors.
    fn transpose(tile: &mut Tile<Self>);
    /// Runs `work` as a function of its own, compiled with this type's instructions.
    fn enable<R>(work: impl FnOnce() -> R) -> R;

    /// The first `WIDTH` of `values`, at any alignment.
    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH]))
    }

    /// The `values` from `first` on. Lanes past their end repeat the last.
    #[inline(always)]
    fn load_from(values: &[f64], first: usize) -> Self {
        prefetch(values.as_ptr().wrapping_add(first + AHEAD));
        values.get(first..first + Self::WIDTH).map_or_else(
            #[inline(always)]
            || Self::load(&padded(&values[first..])),
            Self::load,
        )
    }

    /// Sets the `values` from `first` on, as far as they go.
    #[inline(always)]
    fn store_from(self, values: &mut [f64], first: usize) {
        prefetch(values.as_ptr().wrapping_add(first + AHEAD));
        match values.get_mut(first..first + Self::WIDTH) {
            Some(values) => values.copy_from_slice(self.lanes()),
            None => clipped({ self }.lanes(), &mut values[first..]),
        }
    }

    /// `value(lane)` in each lane.
    #[inline(always)]
    fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut vector = Self::splat(0.0);
        for lane in 0..Self::WIDTH {
            vector.lanes_mut()[lane] = value(lane);
        }
        vector
    }

    /// The `values` at the first `WIDTH` of the `places`.
    #[inline(always)]
    fn gather(values: &[f64], places: &[u32]) -> Self {
        Self::from_fn(
            #[inline(always)]
            |lane| values[places[lane] as usize],
        )
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    /// self × b − c
    #[inline(always)]
    fn mul_sub(self, b: Self, c: Self) -> Self {
        self.mul_add(b, -c)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }
}

/// Up to [`WIDEST`] values, with the last repeated to make that many.
#[cold]
#[inline(never)]
pub fn padded<T: Copy>(values: &[T]) -> [T; WIDEST] {
    std::array::from_fn(|lane| values[lane.min(values.len() - 1)])
}

#[cold]
#[inline(never)]
fn clipped(lanes: &[f64], values: &mut [f64]) {
    values.copy_from_slice(&lanes[..values.len()]);
}

/// [`WIDEST`] of the `values` from `first` on. Those past their end repeat the last.
#[inline(always)]
pub fn few_from<T: Copy>(values: &[T], first: usize) -> [T; WIDEST] {
    match values[first..].first_chunk() {
        Some(few) => *few,
        None => padded(&values[first..]),
    }
}

/// Lets a closure be `#[inline(always)]`, which it can only be as an argument.
#[inline(always)]
pub fn inlined<F>(closure: F) -> F {
    closure
}

/// Asks for a value that will soon be needed. Any address is harmless.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast::<i8>().wrapping_add(offset)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Asks for those of the `values` in a `range` that there are. A loop that reads them out of order would wait for each line.
#[inline]
pub fn prefetch_all<T>(values: &[T], range: Range<usize>) {
    let values = values.get(range.start..range.end.min(values.len())).unwrap_or_default();
    (0..size_of_val(values)).step_by(64).for_each(|offset| prefetch(values.as_ptr().cast::<u8>().wrapping_add(offset)));
}

/// How many numbers ahead of a loop over many columns they are asked for. The processor follows only a few by itself.
pub const AHEAD: usize = 256;

/// The widest vector of any instruction set.
pub const WIDEST: usize = 8;

/// Room for a square of numbers; only the first `WIDTH` vectors are in use.
pub type Tile<V> = [V; WIDEST];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_transposes() {
        fn check<V: Lanes>() {
            let numbers: Vec<f64> = (0..WIDEST * WIDEST).map(|i| i as f64).collect();
            let mut tile: Tile<V> = std::array::from_fn(|row| V::load(&numbers[row * WIDEST..]));
            V::enable(|| V::transpose(&mut tile));
            for (row, vector) in tile[..V::WIDTH].iter().enumerate() {
                let column: Vec<f64> = (0..V::WIDTH).map(|lane| numbers[lane * WIDEST + row]).collect();
                assert_eq!(vector.lanes(), column);
            }
        }
        Instructions::under_test().into_iter().for_each(|set| crate::at_width!(set, V => check::<V>()));
    }
}
