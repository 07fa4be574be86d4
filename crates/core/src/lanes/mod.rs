//! Vector registers, chosen at run time.
//!
//! A kernel is written once, generic over [`Lanes`], and [`Instructions::run`] picks the width.
//! Whatever a kernel calls must be `#[inline(always)]`, closures too: code that is not inlined
//! is compiled without the vector instructions, and runs tens of times slower. For the same
//! reason kernels use plain loops where `array::map` would read better.

mod buffer;
mod registers;

use std::ops::{Add, Mul, Neg, Sub};

pub use buffer::Buffer;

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

    /// Exchanges lanes and rows among the first `WIDTH` vectors.
    fn transpose(tile: &mut Tile<Self>);
    /// Runs `work` as a function of its own, compiled with this type's instructions.
    fn enable<R>(work: impl FnOnce() -> R) -> R;

    /// The first `WIDTH` of `values`, at any alignment.
    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH]))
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

/// The widest vector of any instruction set.
pub const WIDEST: usize = 8;

/// Room for a square of numbers; only the first `WIDTH` vectors are in use.
pub type Tile<V> = [V; WIDEST];

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub struct Instructions(Set);

#[derive(Clone, Copy, Debug)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
    /// Lets any machine test the layout of the widest vectors.
    PortableWide,
}

/// Work that can be done at any vector width.
pub trait Kernel {
    type Output;
    /// `cfg!(test)`, so that a crate compiles the extra width of [`Instructions::under_test`] only for its tests.
    const IS_TESTED: bool;
    /// The body enters vector code through [`Lanes::enable`], on each thread that it uses.
    fn run<V: Lanes>(self) -> Self::Output;
}

/// The fastest.
impl Default for Instructions {
    fn default() -> Self {
        Self::fastest()
    }
}

impl Instructions {
    /// Every set that this machine can run, the fastest first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, pulp::x86::V4::is_available()),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, pulp::x86::V3::is_available()),
            #[cfg(target_arch = "aarch64")]
            (Set::Neon, pulp::aarch64::Neon::is_available()),
            (Set::Portable, true),
        ];
        sets.into_iter().filter_map(|(set, available)| available.then_some(Self(set))).collect()
    }

    /// Those, and the width of AVX-512 in portable code.
    pub fn under_test() -> Vec<Self> {
        [Self::available(), vec![Self(Set::PortableWide)]].concat()
    }

    pub fn fastest() -> Self {
        Self::available()[0]
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Set::Neon => "NEON",
            _ => "portable",
        }
    }

    pub fn width(self) -> usize {
        struct Width;
        impl Kernel for Width {
            type Output = usize;
            const IS_TESTED: bool = true;
            fn run<V: Lanes>(self) -> usize {
                V::WIDTH
            }
        }
        self.run(Width)
    }

    /// The only place that names a register type, which is what makes their operations safe.
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => kernel.run::<registers::Avx512>(),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => kernel.run::<registers::Avx2>(),
            #[cfg(target_arch = "aarch64")]
            Set::Neon => kernel.run::<registers::Neon>(),
            Set::Portable => kernel.run::<registers::Portable<2>>(),
            Set::PortableWide if K::IS_TESTED => kernel.run::<registers::Portable<WIDEST>>(),
            Set::PortableWide => unreachable!("only a crate's own tests run its kernels at this width"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_transposes() {
        struct Check;
        impl Kernel for Check {
            type Output = ();
            const IS_TESTED: bool = cfg!(test);
            fn run<V: Lanes>(self) {
                let numbers: Vec<f64> = (0..WIDEST * WIDEST).map(|i| i as f64).collect();
                let mut tile: Tile<V> = std::array::from_fn(|row| V::load(&numbers[row * WIDEST..]));
                V::enable(|| V::transpose(&mut tile));
                for (row, vector) in tile[..V::WIDTH].iter().enumerate() {
                    let column: Vec<f64> = (0..V::WIDTH).map(|lane| numbers[lane * WIDEST + row]).collect();
                    assert_eq!(vector.lanes(), column);
                }
            }
        }
        Instructions::under_test().into_iter().for_each(|set| set.run(Check));
    }
}
