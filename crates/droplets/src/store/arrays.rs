//! What can be done to any one component of a column, whatever its type.

use mizzle_core::lanes::{Instructions, Lanes, Triple, few_from, prefetch};
use mizzle_core::parallel::CHUNK;
use mizzle_core::{Vectors, at_width};
use rayon::prelude::*;

use super::Status;

/// Few droplets come from farther ahead than this, from one sorting to the next.
const LEAD: usize = 3 * CHUNK;

/// An array of each size of number, that a permutation writes into and then exchanges with the real one.
#[derive(Default)]
pub struct Spare {
    reals: Vectors,
    instructions: Instructions,
    classes: Vec<u32>,
    statuses: Vec<Status>,
}

impl Spare {
    /// Exchanges its arrays of real numbers for others.
    pub fn exchange(&mut self, room: &mut Vectors) {
        std::mem::swap(&mut self.reals, room);
    }
}

/// A value that messages and files hold in 64 bits.
pub(super) trait Word: Copy + Default + Send + Sync {
    const IS_REAL: bool = false;
    fn to_word(self) -> u64;
    fn from_word(word: u64) -> Self;
    fn permute(values: &mut Vec<Self>, order: &[u32], spare: &mut Spare);
}

macro_rules! word {
    ($type:ty, |$values:ident, $order:ident, $spare:ident| $permute:expr, $to_word:expr, $from_word:expr $(, $is_real:item)?) => {
        impl Word for $type {
            $($is_real)?
            fn to_word(self) -> u64 {
                $to_word(self)
            }
            fn from_word(word: u64) -> Self {
                $from_word(word)
            }
            fn permute($values: &mut Vec<Self>, $order: &[u32], $spare: &mut Spare) {
                $permute
            }
        }
    };
}
word!(
    f64,
    |values, order, spare| permute(values, order, &mut spare.reals.arrays_mut()[0]),
    f64::to_bits,
    f64::from_bits,
    const IS_REAL: bool = true;
);
word!(u64, |values, order, spare| permute_as_reals(values, order, spare), u64::from, u64::from);
word!(u32, |values, order, spare| permute(values, order, &mut spare.classes), u64::from, |word| word as u32);
word!(Status, |values, order, spare| permute(values, order, &mut spare.statuses), |status| status as u64, |word| {
    Status::ALL[word as usize]
});

fn permute<T: Word>(values: &mut Vec<T>, order: &[u32], spare: &mut Vec<T>) {
    let unsorted = &values[..];
    spare.resize(order.len(), T::default());
    spare.par_chunks_mut(4 * CHUNK).zip(order.par_chunks(4 * CHUNK)).for_each(move |(sorted, order)| {
        sorted.iter_mut().zip(order).for_each(move |(value, &from)| *value = unsorted[from as usize]);
    });
    std::mem::swap(values, spare);
}

fn permute_as_reals(words: &mut Vec<u64>, order: &[u32], spare: &mut Spare) {
    let mut reals: Vec<f64> = bytemuck::cast_vec(std::mem::take(words));
    reals.permute(order, spare);
    *words = bytemuck::cast_vec(reals);
}

/// A column, as one array or as three.
pub(super) trait Components {
    type Number: Word;
    const COUNT: usize;
    fn arrays(&self) -> &[Vec<Self::Number>];
    fn arrays_mut(&mut self) -> &mut [Vec<Self::Number>];
    /// Puts value `order[i]` in place i.
    fn permute(&mut self, order: &[u32], spare: &mut Spare);
}

impl<T: Word> Components for Vec<T> {
    type Number = T;
    const COUNT: usize = 1;
    fn arrays(&self) -> &[Self] {
        std::slice::from_ref(self)
    }
    fn arrays_mut(&mut self) -> &mut [Self] {
        std::slice::from_mut(self)
    }
    fn permute(&mut self, order: &[u32], spare: &mut Spare) {
        T::permute(self, order, spare);
    }
}

impl Components for Vectors {
    type Number = f64;
    const COUNT: usize = 3;
    fn arrays(&self) -> &[Vec<f64>] {
        self.arrays()
    }
    fn arrays_mut(&mut self) -> &mut [Vec<f64>] {
        self.arrays_mut()
    }
    fn permute(&mut self, order: &[u32], Spare { reals: spare, instructions, .. }: &mut Spare) {
        // In still air, and without a flow, some are all zero.
        let is_zero = |values: &[f64]| values.iter().fold(0, |any, value| any | value.to_bits()) == 0;
        if self.components().iter().all(|values| values.chunks(64).all(is_zero)) {
            return;
        }
        spare.resize(order.len());
        spare.par_chunks_mut().for_each(|mut sorted| {
            at_width!(instructions, V => V::enable(
                #[inline(always)]
                || {
                    let values = self.first(order.len());
                    for first in sorted.indices().step_by(V::WIDTH) {
                        values.iter().for_each(|values| prefetch(values.as_ptr().wrapping_add(first + LEAD)));
                        sorted.store(first, Triple::<V>::gather(values, &few_from(order, first)));
                    }
                }
            ));
        });
        std::mem::swap(self, spare);
    }
}

/// One component of a column. In `rows` of several, it is the first of every `width` words.
pub(super) trait Array {
    /// Zero if the array is empty.
    fn word(&self, i: usize) -> u64;
    fn set_word(&mut self, i: usize, word: u64);
    fn prefetch(&self, i: usize);
    /// New values are zero.
    fn set_length(&mut self, len: usize);
    /// The last value takes its place.
    fn take_out(&mut self, i: usize);
    fn pack(&self, places: &[usize], rows: &mut [u64], width: usize);
    fn unpack(&mut self, rows: &[u64], width: usize);
}

impl<T: Word> Array for Vec<T> {
    fn word(&self, i: usize) -> u64 {
        self.get(i).map_or(0, |value| value.to_word())
    }

    fn set_word(&mut self, i: usize, word: u64) {
        self[i] = T::from_word(word);
    }

    #[inline]
    fn prefetch(&self, i: usize) {
        prefetch(self.as_ptr().wrapping_add(i));
    }

    fn set_length(&mut self, len: usize) {
        // A new array of zeros takes no memory until it is written.
        if self.capacity() == 0 { *self = vec![T::default(); len] } else { self.resize(len, T::default()) }
    }

    fn take_out(&mut self, i: usize) {
        self.swap_remove(i);
    }

    fn pack(&self, places: &[usize], rows: &mut [u64], width: usize) {
        rows.chunks_mut(width).zip(places).for_each(|(row, &i)| row[0] = self[i].to_word());
    }

    fn unpack(&mut self, rows: &[u64], width: usize) {
        self.extend(rows.chunks(width).map(|row| T::from_word(row[0])));
    }
}
