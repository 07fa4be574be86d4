//! A list that grows by some of a batch at a time. No branch could predict which, so all are written and only those are counted.

use super::{BATCH, Lanes, Words, each_word, first_lanes, prefetch};

/// Rows of `N` words, stored by column.
#[derive(Default)]
pub struct Selection<const N: usize> {
    /// `N` columns of `room` words.
    words: Vec<u32>,
    room: usize,
    len: usize,
}

impl<const N: usize> Selection<N> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Empties it. If it is new, it makes room for a few more rows than are `expected`, which saves growing by steps.
    pub fn clear_for(&mut self, expected: usize) {
        if self.room == 0 {
            self.room = expected + expected / 8 + 4 * BATCH;
            self.words = vec![0; N * self.room];
        }
        self.len = 0;
    }

    /// Adds a row for each lane whose bit is set.
    #[inline(always)]
    pub fn push<V: Lanes>(&mut self, bits: u32, columns: [Words; N]) {
        self.make_room();
        for column in 0..N {
            // SAFETY: each column has room for a batch more.
            let target = unsafe { &mut *self.words.as_mut_ptr().add(column * self.room + self.len).cast::<Words>() };
            prefetch(target.as_ptr().wrapping_add(8 * BATCH));
            V::compress(bits, columns[column], target);
        }
        self.len += (bits as u16).count_ones() as usize;
    }

    pub fn push_one(&mut self, row: [u32; N]) {
        self.make_room();
        (0..N).for_each(|column| self.words[column * self.room + self.len] = row[column]);
        self.len += 1;
    }

    #[inline(always)]
    fn make_room(&mut self) {
        // By value, so that the fields can stay in registers.
        if self.len + BATCH > self.room {
            (self.words, self.room) = grown(std::mem::take(&mut self.words), self.room, N);
        }
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> &[u32] {
        &self.words[column * self.room..][..self.len]
    }

    /// The bits of the rows that there are in the batch from `first` on, and its columns. Spare lanes repeat the first row.
    #[inline(always)]
    pub fn batch(&self, first: usize) -> (u32, [Words; N]) {
        let mut columns = [[0; BATCH]; N];
        for column in 0..N {
            let rest = &self.column(column)[first..];
            columns[column] = match rest.first_chunk() {
                Some(words) => *words,
                None => last_batch(rest),
            };
        }
        (first_lanes(self.len - first), columns)
    }
}

#[cold]
#[inline(never)]
fn last_batch(rest: &[u32]) -> Words {
    each_word(|lane| *rest.get(lane).unwrap_or(&rest[0]))
}

#[cold]
#[inline(never)]
fn grown(words: Vec<u32>, room: usize, columns: usize) -> (Vec<u32>, usize) {
    let more = room + room / 4 + 4 * BATCH;
    let mut grown = vec![0; columns * more];
    for column in 0..columns {
        grown[column * more..][..room].copy_from_slice(&words[column * room..][..room]);
    }
    (grown, more)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::Instructions;
    use crate::random::scramble;

    #[test]
    fn every_width_selects_the_rows_that_a_filter_does() {
        let word = |i: usize| (scramble(i as u64) >> 32) as u32 >> (i % 3);
        let expected: Vec<u32> = (0..4000).filter(|&i| word(i) < word(i + 1)).map(|i| i as u32).collect();
        for instructions in Instructions::under_test() {
            let mut selection = Selection::<2>::default();
            for first in (0..4000).step_by(BATCH) {
                let [own, next] = [first, first + 1].map(|first| each_word(|lane| word(first + lane)));
                let places = each_word(|lane| (first + lane) as u32);
                crate::at_width!(instructions, V => selection.push::<V>(V::below(own, next), [own, places]));
            }
            assert_eq!(selection.column(1), expected);
            assert!(selection.column(0).iter().zip(&expected).all(|(&own, &i)| own == word(i as usize)));
        }
    }
}
