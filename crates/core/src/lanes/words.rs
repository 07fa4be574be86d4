//! Batches of 32-bit words, which hold places in lists and what need not be exact. They are alike at every width.

/// The words in a batch.
pub const BATCH: usize = 16;

/// The compiler turns a loop over them into vector instructions.
pub type Words = [u32; BATCH];

/// `word(lane)` in each lane.
#[inline(always)]
pub fn each_word(word: impl Fn(usize) -> u32) -> Words {
    let mut words = [0; BATCH];
    for lane in 0..BATCH {
        words[lane] = word(lane);
    }
    words
}

/// The bits of the first `count` lanes of a batch, or of all.
#[inline(always)]
pub fn first_lanes(count: usize) -> u32 {
    (1 << count.min(BATCH)) - 1
}

/// The lanes whose `bits` are set.
#[inline(always)]
pub fn lanes_of(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize % BATCH);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// The twin of each set's own.
#[inline(always)]
pub(super) fn below(a: Words, b: Words) -> u32 {
    (0..BATCH).fold(0, |bits, lane| bits | u32::from(a[lane] < b[lane]) << lane)
}

/// Likewise.
#[inline(always)]
pub(super) fn compress(bits: u32, words: Words, target: &mut Words) {
    lanes_of(bits).zip(target).for_each(|(lane, word)| *word = words[lane]);
}
