//! One-dimensional transforms of a vector of lines.
//!
//! A transform reads its input from one closure and hands its output to another. Gathers, zeros,
//! derivatives and products are thereby folded into the first and last butterflies.

use std::f64::consts::TAU;
use std::ops::{Deref, DerefMut, Index, IndexMut};
use std::sync::Arc;

use mizzle_core::lanes::{Buffer, Lanes, inlined};
use rustfft::num_complex::Complex64;

use super::Complex;
use super::butterflies::{RADICES, butterfly, with_radix};

/// Transforms of one length, with the scratch for them: each thread has its own.
///
/// Neither direction is normalised. Both call `input` and `output` once for each index below
/// the length, and for no other.
pub struct Fft {
    len: usize,
    work: Buffer,
    algorithm: Algorithm,
}

/// An index below a transform's length.
#[derive(Clone, Copy)]
pub struct At(usize);

/// Values with one for each index of the transform that made this, and that alone may index it.
#[derive(Clone, Copy)]
pub struct Along<S> {
    values: S,
    stride: usize,
}

impl<S: Deref<Target = [T]>, T> Index<At> for Along<S> {
    type Output = T;

    #[inline(always)]
    fn index(&self, At(index): At) -> &T {
        debug_assert!(index * self.stride < self.values.len());
        // SAFETY: `Fft::along_every` has checked the length.
        unsafe { &*self.values.as_ptr().add(index * self.stride) }
    }
}

impl<S: DerefMut<Target = [T]>, T> IndexMut<At> for Along<S> {
    #[inline(always)]
    fn index_mut(&mut self, At(index): At) -> &mut T {
        debug_assert!(index * self.stride < self.values.len());
        // SAFETY: as above.
        unsafe { &mut *self.values.as_mut_ptr().add(index * self.stride) }
    }
}

enum Algorithm {
    /// Decimation in time, for lengths 2ᵃ3ᵇ.
    Butterflies { first: FirstPass, middle: Vec<Pass>, last: Pass },
    /// `rustfft` on each lane in turn, for the other lengths.
    LaneByLane { plan: Arc<dyn rustfft::Fft<f64>>, line: Vec<Complex64>, scratch: Vec<Complex64> },
}

/// Makes the shortest transforms, from inputs in digit-reversed order.
struct FirstPass {
    radix: usize,
    /// The first input of each.
    starts: Vec<usize>,
}

/// Joins `radix` transforms of length `span` into one.
struct Pass {
    radix: usize,
    span: usize,
    /// exp(−2πi jk / (radix × span)) at k × radix + j.
    twiddles: Vec<[f64; 2]>,
}

impl Fft {
    /// Whether a length has the fast butterflies.
    pub fn is_fast(len: usize) -> bool {
        radices(len).is_some()
    }

    /// For vectors of `width` lanes.
    pub fn new(len: usize, width: usize) -> Self {
        let algorithm = match radices(len) {
            Some(radices) => {
                let mut span = radices[0];
                let mut starts = vec![0];
                let mut passes = Vec::new();
                for &radix in &radices[1..] {
                    let twiddles = (0..span * radix).map(|i| {
                        let (sin, cos) = (-TAU * (i / radix * (i % radix)) as f64 / (span * radix) as f64).sin_cos();
                        [cos, sin]
                    });
                    passes.push(Pass { radix, span, twiddles: twiddles.collect() });
                    starts =
                        (0..radix).flat_map(|digit| starts.iter().map(move |start| start * radix + digit)).collect();
                    span *= radix;
                }
                let last = passes.pop().expect("a fast length has two passes or more");
                Algorithm::Butterflies { first: FirstPass { radix: radices[0], starts }, middle: passes, last }
            }
            None => {
                // A planner reuses its earlier plans, which changes the bits: each length gets its own.
                let plan = rustfft::FftPlanner::new().plan_fft_forward(len);
                let scratch = vec![Complex64::ZERO; plan.get_inplace_scratch_len()];
                Algorithm::LaneByLane { plan, line: vec![Complex64::ZERO; len], scratch }
            }
        };
        Self { len, work: Buffer::zeros(2 * width * len), algorithm }
    }

    /// Values that this transform's closures index. Bounds checks there would cost a quarter of its time.
    #[inline(always)]
    pub fn along<S: Deref<Target = [T]>, T>(&self, values: S) -> Along<S> {
        self.along_every(1, values)
    }

    /// The same for values that lie `stride` apart.
    #[inline(always)]
    pub fn along_every<S: Deref<Target = [T]>, T>(&self, stride: usize, values: S) -> Along<S> {
        assert!((self.len - 1).saturating_mul(stride) < values.len());
        Along { values, stride }
    }

    /// output(k) = Σⱼ input(j) exp(−2πi jk/N)
    #[inline(always)]
    pub fn forward<V: Lanes>(&mut self, input: impl Fn(At) -> Complex<V>, mut output: impl FnMut(At, Complex<V>)) {
        let input = inlined(
            #[inline(always)]
            move |j| input(At(j)),
        );
        let output = inlined(
            #[inline(always)]
            move |k, value| output(At(k), value),
        );
        let work = self.work.view_mut();
        match &mut self.algorithm {
            Algorithm::Butterflies { first, middle, last } => {
                with_radix!(first.radix, [8, 6, 4], first_pass(first, work, input));
                if !middle.is_empty() {
                    middle_passes(middle, work);
                }
                with_radix!(last.radix, [8, 6, 4, 3, 2], last_pass(last, work, output));
            }
            Algorithm::LaneByLane { plan, line, scratch } => lane_by_lane(&**plan, line, scratch, work, input, output),
        }
    }

    /// output(j) = Σₖ input(k) exp(+2πi jk/N)
    #[inline(always)]
    pub fn inverse<V: Lanes>(&mut self, input: impl Fn(At) -> Complex<V>, mut output: impl FnMut(At, Complex<V>)) {
        self.forward(
            #[inline(always)]
            move |k| input(k).swap(),
            #[inline(always)]
            move |j, value| output(j, value.swap()),
        );
    }
}

/// The fewest passes (but two at least) whose radices multiply to `len`: as even as they can be, the largest first.
fn radices(len: usize) -> Option<Vec<usize>> {
    fn all(len: usize, largest: usize) -> Vec<Vec<usize>> {
        if len == 1 {
            return vec![Vec::new()];
        }
        let usable = RADICES.into_iter().filter(|&radix| radix <= largest && len.is_multiple_of(radix));
        usable
            .flat_map(|radix| all(len / radix, radix).into_iter().map(move |rest| [&[radix], &rest[..]].concat()))
            .collect()
    }
    let choices = all(len, len).into_iter().filter(|radices| radices.len() >= 2);
    choices.min_by_key(|radices| (radices.len(), radices.iter().sum::<usize>()))
}

#[inline(always)]
fn first_pass<V: Lanes, const R: usize>(
    pass: &FirstPass,
    work: &mut [Complex<V>],
    input: impl Fn(usize) -> Complex<V>,
) {
    let stride = pass.starts.len();
    for (short, &start) in work.as_chunks_mut::<R>().0.iter_mut().zip(&pass.starts) {
        butterfly::<V, R>(
            #[inline(always)]
            |j| input(start + j * stride),
            #[inline(always)]
            |_| None,
            #[inline(always)]
            |k, value| short[k] = value,
        );
    }
}

fn middle_passes<V: Lanes>(passes: &[Pass], work: &mut [Complex<V>]) {
    V::enable(
        #[inline(always)]
        move || {
            for pass in passes {
                with_radix!(pass.radix, [8, 6, 4, 3], middle_pass(pass, work));
            }
        },
    );
}

#[inline(always)]
fn middle_pass<V: Lanes, const R: usize>(pass: &Pass, work: &mut [Complex<V>]) {
    for group in work.chunks_exact_mut(R * pass.span) {
        let group = std::cell::Cell::from_mut(group).as_slice_of_cells();
        join::<V, R>(
            pass,
            group,
            #[inline(always)]
            // SAFETY: `join` gives indices below R × span, the length of the group.
            |index, value| unsafe { group.get_unchecked(index) }.set(value),
        );
    }
}

#[inline(always)]
fn last_pass<V: Lanes, const R: usize>(pass: &Pass, work: &mut [Complex<V>], output: impl FnMut(usize, Complex<V>)) {
    join::<V, R>(pass, std::cell::Cell::from_mut(work).as_slice_of_cells(), output);
}

#[inline(always)]
fn join<V: Lanes, const R: usize>(
    pass: &Pass,
    parts: &[std::cell::Cell<Complex<V>>],
    mut output: impl FnMut(usize, Complex<V>),
) {
    let (span, twiddles) = (pass.span, pass.twiddles.as_chunks::<R>().0);
    assert!(parts.len() == R * span && twiddles.len() == span);
    for (k, twiddles) in twiddles.iter().enumerate() {
        butterfly::<V, R>(
            #[inline(always)]
            |j| {
                // SAFETY: k < span and j < R, and the length is checked above.
                unsafe { parts.get_unchecked(k + j * span) }.get()
            },
            #[inline(always)]
            |j| if j == 0 { None } else { Some(Complex::splat(twiddles[j])) },
            #[inline(always)]
            |j, value| output(k + j * span, value),
        );
    }
}

#[inline(always)]
fn lane_by_lane<V: Lanes>(
    plan: &dyn rustfft::Fft<f64>,
    line: &mut [Complex64],
    scratch: &mut [Complex64],
    work: &mut [Complex<V>],
    input: impl Fn(usize) -> Complex<V>,
    mut output: impl FnMut(usize, Complex<V>),
) {
    for (j, value) in work.iter_mut().enumerate() {
        *value = input(j);
    }
    for lane in 0..V::WIDTH {
        for (number, value) in line.iter_mut().zip(&*work) {
            *number = Complex64::new(value.re.lanes()[lane], value.im.lanes()[lane]);
        }
        plan.process_with_scratch(line, scratch);
        for (number, value) in line.iter().zip(&mut *work) {
            (value.re.lanes_mut()[lane], value.im.lanes_mut()[lane]) = (number.re, number.im);
        }
    }
    for (k, &value) in work.iter().enumerate() {
        output(k, value);
    }
}

#[cfg(test)]
mod tests {
    use mizzle_core::at_width;
    use mizzle_core::lanes::Instructions;
    use mizzle_core::random::Stream;

    use super::*;

    fn agrees_with_rustfft<V: Lanes>(len: usize) {
        let mut random = Stream::for_test(len as u64);
        let mut input = Buffer::zeros(2 * V::WIDTH * len);
        input.view_mut::<f64>().fill_with(|| random.uniform() - 0.5);
        let input: &[Complex<V>] = input.view();
        let lane_of = |values: &[Complex<V>], lane: usize| -> Vec<Complex64> {
            values.iter().map(|value| Complex64::new(value.re.lanes()[lane], value.im.lanes()[lane])).collect()
        };
        let mut fft = Fft::new(len, V::WIDTH);
        for direction in [rustfft::FftDirection::Forward, rustfft::FftDirection::Inverse] {
            fft.work.view_mut::<f64>().fill(f64::NAN);
            let mut output = vec![Complex::<V>::splat([f64::NAN; 2]); len];
            match direction {
                rustfft::FftDirection::Forward => fft.forward(|j| input[j.0], |k, value| output[k.0] = value),
                rustfft::FftDirection::Inverse => fft.inverse(|j| input[j.0], |k, value| output[k.0] = value),
            }
            let twin = rustfft::FftPlanner::new().plan_fft(len, direction);
            for lane in 0..V::WIDTH {
                let mut expected = lane_of(input, lane);
                twin.process(&mut expected);
                for (got, expected) in lane_of(&output, lane).iter().zip(expected) {
                    assert!((got - expected).norm() < 1e-14 * len as f64, "length {len}: {got} for {expected}");
                }
            }
        }
    }

    #[test]
    fn every_length_and_width_agrees_with_rustfft_on_dirty_scratch() {
        for instructions in Instructions::under_test() {
            for len in (8..=200).step_by(2).chain([256, 384, 486, 512, 768, 1024, 2048]) {
                at_width!(instructions, V => agrees_with_rustfft::<V>(len));
            }
        }
    }

    #[test]
    fn the_fast_lengths_are_the_products_of_twos_and_threes() {
        let fast: Vec<usize> = (8..=128).step_by(2).filter(|&len| Fft::is_fast(len)).collect();
        assert_eq!(fast, [8, 12, 16, 18, 24, 32, 36, 48, 54, 64, 72, 96, 108, 128]);
    }
}
