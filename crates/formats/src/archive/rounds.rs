//! How a large array passes between the ranks and its file: in *rounds*, in each of which a rank *handles* at most one part.

use std::ops::Range;

use mizzle_core::parallel::{Ranks, share};

/// Some rows, or ids, in parts. A rank handles a share of its own load at a time, in a number of rounds that does not grow with that.
#[derive(Clone, Copy)]
pub struct Parts {
    len: usize,
    pub count: usize,
}

impl Parts {
    const MOST_ROUNDS: usize = 16;
    /// No more rounds are taken to make a part shorter than this.
    const SHORT: usize = 1 << 16;

    pub fn of(len: usize, ranks: Ranks) -> Self {
        Self { len, count: len.div_ceil(ranks.count() * Self::SHORT).min(Self::MOST_ROUNDS) * ranks.count() }
    }

    /// As many short ones as it takes, for one rank to go through.
    pub fn short(len: usize) -> Self {
        Self { len, count: len.div_ceil(Self::SHORT) }
    }

    pub fn range(self, part: usize) -> Range<usize> {
        share(self.len, self.count, part)
    }
}

/// The parts that are on their way at once. Their handlers are in the same order as they are.
pub struct Round {
    pub parts: Range<usize>,
    /// Between one handler and the next, which spreads them over the nodes.
    spacing: usize,
    pub ranks: Ranks,
}

impl Round {
    /// The first rank handles one part after another.
    pub fn one_by_one(parts: usize, ranks: Ranks) -> impl Iterator<Item = Self> {
        Self::among(1, parts, ranks)
    }

    pub(super) fn all(parts: usize, ranks: Ranks) -> impl Iterator<Item = Self> {
        Self::among(ranks.count().min(parts).max(1), parts, ranks)
    }

    fn among(handlers: usize, parts: usize, ranks: Ranks) -> impl Iterator<Item = Self> {
        let (spacing, ranks) = (ranks.count() / handlers, ranks.relayed());
        (0..parts).step_by(handlers).map(move |first| Self {
            parts: first..parts.min(first + handlers),
            spacing,
            ranks,
        })
    }

    pub fn handler(&self, part: usize) -> usize {
        (part - self.parts.start) * self.spacing
    }

    /// The part that this rank handles, if any.
    pub fn own(&self) -> Option<usize> {
        let (rank, Range { start, end }) = (self.ranks.rank(), self.parts.clone());
        Some(start + rank / self.spacing).filter(|&part| rank.is_multiple_of(self.spacing) && part < end)
    }
}
