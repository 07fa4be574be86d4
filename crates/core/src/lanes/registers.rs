//! [`Lanes`] for each instruction set.

use std::ops::{Add, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};

use super::{Lanes, Tile};

/// Plain arrays, which the compiler vectorises as far as its baseline target allows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Portable<const N: usize>([f64; N]);

impl<const N: usize> Portable<N> {
    #[inline(always)]
    fn zip(mut self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..N {
            self.0[lane] = f(self.0[lane], other.0[lane]);
        }
        self
    }
}

macro_rules! portable_operator {
    ($operator:ident, $method:ident) => {
        impl<const N: usize> $operator for Portable<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }
    };
}
portable_operator!(Add, add);
portable_operator!(Sub, sub);
portable_operator!(Mul, mul);

impl<const N: usize> Neg for Portable<N> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.zip(self, |a, _| -a)
    }
}

impl<const N: usize> Lanes for Portable<N> {
    const WIDTH: usize = N;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; N])
    }
    #[inline(always)]
    fn mul_add(self, b: Self, c: Self) -> Self {
        self * b + c
    }
    #[inline(always)]
    fn neg_mul_add(self, b: Self, c: Self) -> Self {
        c - self * b
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }
    #[inline(always)]
    fn recip(self) -> Self {
        self.zip(self, |a, _| 1.0 / a)
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        self.zip(self, |a, _| a.sqrt())
    }
    #[inline(always)]
    fn at_most(self, other: Self) -> u32 {
        (0..N).fold(0, |bits, lane| bits | u32::from(self.0[lane] <= other.0[lane]) << lane)
    }

    #[inline(always)]
    fn transpose(tile: &mut Tile<Self>) {
        for row in 0..N {
            for lane in 0..row {
                (tile[row].0[lane], tile[lane].0[row]) = (tile[lane].0[row], tile[row].0[lane]);
            }
        }
    }
    #[inline(never)]
    fn enable<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
}

/// A register of one of `pulp`'s instruction sets. `$transpose` shuffles a tile of `$raw`, and `$at_most` compares two.
/// Any other methods follow.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! register {
    ($name:ident, $set:ty, $raw:ty, $width:literal, $transpose:path, $at_most:path $(, $method:item)*) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(transparent)]
        pub struct $name($raw);

        impl $name {
            #[inline(always)]
            fn set() -> $set {
                // SAFETY: only `at_width!` names this type, and only for a set that has been detected.
                unsafe { <$set>::new_unchecked() }
            }
        }

        register!(@operator $name, Add, add, add_f64s);
        register!(@operator $name, Sub, sub, sub_f64s);
        register!(@operator $name, Mul, mul, mul_f64s);

        impl Neg for $name {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                // The compiler knows this form for a negation, and folds it into the next operation.
                let mut negated = self;
                for lane in negated.lanes_mut() {
                    *lane = -*lane;
                }
                negated
            }
        }

        impl Lanes for $name {
            const WIDTH: usize = $width;

            #[inline(always)]
            fn splat(value: f64) -> Self {
                bytemuck::cast(pulp::Simd::splat_f64s(Self::set(), value))
            }
            #[inline(always)]
            fn mul_add(self, b: Self, c: Self) -> Self {
                register!(@call mul_add_f64s, self, b, c)
            }
            #[inline(always)]
            fn neg_mul_add(self, b: Self, c: Self) -> Self {
                register!(@call negate_mul_add_f64s, self, b, c)
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                register!(@call max_f64s, self, other)
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                register!(@call min_f64s, self, other)
            }
            #[inline(always)]
            fn recip(self) -> Self {
                register!(@call div_f64s, Self::splat(1.0), self)
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                register!(@call sqrt_f64s, self)
            }
            #[inline(always)]
            fn at_most(self, other: Self) -> u32 {
                $at_most(Self::set(), self.0, other.0)
            }
            $(#[inline(always)] $method)*

            #[inline(always)]
            fn transpose(tile: &mut Tile<Self>) {
                $transpose(Self::set(), bytemuck::cast_mut(tile));
            }
            #[inline(never)]
            fn enable<R>(work: impl FnOnce() -> R) -> R {
                Self::set().vectorize(
                    #[inline(always)]
                    || {
                        // An aligned local makes the compiler align the frame, and with it the registers
                        // that it spills. Otherwise many of those straddle two cache lines.
                        std::hint::black_box(&std::mem::MaybeUninit::<Self>::uninit().clone());
                        work()
                    },
                )
            }
        }
    };
    (@operator $name:ident, $operator:ident, $method:ident, $function:ident) => {
        impl $operator for $name {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                register!(@call $function, self, other)
            }
        }
    };
    (@call $function:ident, $($argument:expr),+) => {
        bytemuck::cast(pulp::Simd::$function(Self::set(), $(bytemuck::cast($argument)),+))
    };
}

#[cfg(target_arch = "x86_64")]
pub use x86::{Avx2, Avx512};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256d, __m256i, __m512d, _CMP_LE_OQ};

    use pulp::x86::{V3, V4};

    use super::*;
    use crate::lanes::Words;

    register!(
        Avx2,
        V3,
        __m256d,
        4,
        transpose_4,
        at_most_4,
        fn below(a: Words, b: Words) -> u32 {
            let (V3 { avx, avx2, .. }, mut at_least) = (Self::set(), 0);
            let [a, b]: [[__m256i; 2]; 2] = bytemuck::cast([a, b]);
            for half in 0..2 {
                let is_larger = avx2._mm256_cmpeq_epi32(avx2._mm256_max_epu32(a[half], b[half]), a[half]);
                at_least |= (avx._mm256_movemask_ps(bytemuck::cast(is_larger)) as u32) << (8 * half);
            }
            at_least ^ 0xffff
        },
        fn compress(bits: u32, words: Words, target: &mut Words) {
            let (V3 { avx2, .. }, halves, mut count) = (Self::set(), bytemuck::cast::<_, [__m256i; 2]>(words), 0);
            for half in 0..2 {
                let bits = (bits >> (8 * half)) as u8;
                let lanes = avx2._mm256_cvtepu8_epi32(bytemuck::cast([LANES_OF[usize::from(bits)], [0; 8]]));
                let chosen: [u32; 8] = bytemuck::cast(avx2._mm256_permutevar8x32_epi32(halves[half], lanes));
                target[count..][..8].copy_from_slice(&chosen);
                count = bits.count_ones() as usize;
            }
        }
    );
    register!(
        Avx512,
        V4,
        __m512d,
        8,
        transpose_8,
        at_most_8,
        fn below(a: Words, b: Words) -> u32 {
            Self::set().avx512f._mm512_cmplt_epu32_mask(bytemuck::cast(a), bytemuck::cast(b)).into()
        },
        fn compress(bits: u32, words: Words, target: &mut Words) {
            let words = bytemuck::cast(words);
            *target = bytemuck::cast(Self::set().avx512f._mm512_mask_compress_epi32(words, bits as u16, words));
        }
    );

    /// The lanes whose bits are set in each byte.
    static LANES_OF: [[u8; 8]; 256] = {
        let (mut table, mut bit) = ([[0; 8]; 256], 0_usize);
        while bit < 256 * 8 {
            let (bits, lane) = (bit / 8, bit % 8);
            if bits >> lane & 1 == 1 {
                table[bits][(bits & ((1 << lane) - 1)).count_ones() as usize] = lane as u8;
            }
            bit += 1;
        }
        table
    };

    #[inline(always)]
    fn at_most_4(V3 { avx, .. }: V3, a: __m256d, b: __m256d) -> u32 {
        avx._mm256_movemask_pd(avx._mm256_cmp_pd::<_CMP_LE_OQ>(a, b)) as u32
    }

    #[inline(always)]
    fn at_most_8(V4 { avx512f, .. }: V4, a: __m512d, b: __m512d) -> u32 {
        avx512f._mm512_cmp_pd_mask::<_CMP_LE_OQ>(a, b).into()
    }

    #[inline(always)]
    fn transpose_4(V3 { avx, .. }: V3, rows: &mut Tile<__m256d>) {
        let even = [avx._mm256_unpacklo_pd(rows[0], rows[1]), avx._mm256_unpacklo_pd(rows[2], rows[3])];
        let odd = [avx._mm256_unpackhi_pd(rows[0], rows[1]), avx._mm256_unpackhi_pd(rows[2], rows[3])];
        rows[0] = avx._mm256_permute2f128_pd::<0x20>(even[0], even[1]);
        rows[1] = avx._mm256_permute2f128_pd::<0x20>(odd[0], odd[1]);
        rows[2] = avx._mm256_permute2f128_pd::<0x31>(even[0], even[1]);
        rows[3] = avx._mm256_permute2f128_pd::<0x31>(odd[0], odd[1]);
    }

    /// Transposes the 2×2 blocks, then deals out the 128-bit quarters twice: 0x88 takes quarters
    /// 0 and 2 of each operand, and 0xdd quarters 1 and 3.
    #[inline(always)]
    fn transpose_8(V4 { avx512f, .. }: V4, rows: &mut Tile<__m512d>) {
        for row in [0, 2, 4, 6] {
            let (a, b) = (rows[row], rows[row + 1]);
            (rows[row], rows[row + 1]) = (avx512f._mm512_unpacklo_pd(a, b), avx512f._mm512_unpackhi_pd(a, b));
        }
        for (upper, lower) in [(0, 2), (1, 3), (4, 6), (5, 7), (0, 4), (1, 5), (2, 6), (3, 7)] {
            let (a, b) = (rows[upper], rows[lower]);
            rows[upper] = avx512f._mm512_shuffle_f64x2::<0x88>(a, b);
            rows[lower] = avx512f._mm512_shuffle_f64x2::<0xdd>(a, b);
        }
    }
}

#[cfg(target_arch = "aarch64")]
pub use arm::Neon;

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::float64x2_t;

    use super::*;

    register!(Neon, pulp::aarch64::Neon, float64x2_t, 2, transpose_2, at_most_2);

    #[inline(always)]
    fn at_most_2(_: pulp::aarch64::Neon, a: float64x2_t, b: float64x2_t) -> u32 {
        Portable::<2>::at_most(bytemuck::cast(a), bytemuck::cast(b))
    }

    #[inline(always)]
    fn transpose_2(set: pulp::aarch64::Neon, rows: &mut Tile<float64x2_t>) {
        (rows[0], rows[1]) = (set.neon.vzip1q_f64(rows[0], rows[1]), set.neon.vzip2q_f64(rows[0], rows[1]));
    }
}
