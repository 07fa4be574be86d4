//! What can be done to any one component of a column, whatever its type.

use mizzle_core::Vectors;
use mizzle_core::parallel::CHUNK;
use rayon::prelude::*;

use super::Status;

/// An array of each type, that a permutation writes into and then exchanges with the real one.
#[derive(Default)]
pub struct Spare {
    reals: Vec<f64>,
    ids: Vec<u64>,
    classes: Vec<u32>,
    statuses: Vec<Status>,
}

/// A value that messages and files hold in 64 bits.
pub(super) trait Word: Copy + Default + Send + Sync {
    const IS_REAL: bool = false;
    fn to_word(self) -> u64;
    fn from_word(word: u64) -> Self;
    fn spare(spare: &mut Spare) -> &mut Vec<Self>;
}

macro_rules! word {
    ($type:ty, $spare:ident, $to_word:expr, $from_word:expr $(, $is_real:item)?) => {
        impl Word for $type {
            $($is_real)?
            fn to_word(self) -> u64 {
                $to_word(self)
            }
            fn from_word(word: u64) -> Self {
                $from_word(word)
            }
            fn spare(spare: &mut Spare) -> &mut Vec<Self> {
                &mut spare.$spare
            }
        }
    };
}
word!(f64, reals, f64::to_bits, f64::from_bits, const IS_REAL: bool = true;);
word!(u64, ids, u64::from, u64::from);
word!(u32, classes, u64::from, |word| word as u32);
word!(Status, statuses, |status| status as u64, |word| Status::ALL[word as usize]);

/// A column, as one array or as three.
pub(super) trait Components {
    type Number: Word;
    const COUNT: usize;
    fn arrays(&self) -> &[Vec<Self::Number>];
    fn arrays_mut(&mut self) -> &mut [Vec<Self::Number>];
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
}

/// One component of a column. In `rows` of several, it is the first of every `width` words.
pub(super) trait Array {
    /// Zero if the array is empty.
    fn word(&self, i: usize) -> u64;
    fn set_word(&mut self, i: usize, word: u64);
    fn push_zero(&mut self);
    /// New values are zero.
    fn set_length(&mut self, len: usize);
    /// The last value takes its place.
    fn take_out(&mut self, i: usize);
    fn pack(&self, places: &[usize], rows: &mut [u64], width: usize);
    fn unpack(&mut self, rows: &[u64], width: usize);
    /// Puts value `order[i]` in place i.
    fn permute(&mut self, order: &[u32], spare: &mut Spare);
}

impl<T: Word> Array for Vec<T> {
    fn word(&self, i: usize) -> u64 {
        self.get(i).map_or(0, |value| value.to_word())
    }

    fn set_word(&mut self, i: usize, word: u64) {
        self[i] = T::from_word(word);
    }

    #[inline]
    fn push_zero(&mut self) {
        self.push(T::default());
    }

    fn set_length(&mut self, len: usize) {
        self.resize(len, T::default());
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

    fn permute(&mut self, order: &[u32], spare: &mut Spare) {
        // In still air, and without a flow, some are all zero.
        if self.chunks(64).all(|values| values.iter().fold(0, |any, value| any | value.to_word()) == 0) {
            return;
        }
        let (spare, values) = (T::spare(spare), &self[..]);
        spare.resize(order.len(), T::default());
        spare.par_chunks_mut(8 * CHUNK).zip(order.par_chunks(8 * CHUNK)).for_each(move |(sorted, order)| {
            sorted.iter_mut().zip(order).for_each(move |(value, &from)| *value = values[from as usize]);
        });
        std::mem::swap(self, spare);
    }
}
