//! The all-to-all exchange of a transpose, among a line of ranks.

use std::ops::Range;

use mizzle_core::lanes::Buffer;
use mizzle_core::parallel::{Part, Ranks};

/// The two sides of a transpose.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    /// The nearer to the modes.
    Spectral,
    /// The nearer to the grid.
    Physical,
}

/// On each side, a block for each part in the line, which travels as one message without being
/// packed. This rank's own block is on both sides at once, and does not travel.
pub(super) struct AllToAll {
    pub values: Buffer,
    /// The fields that a block has room for. Its first fields come first.
    pub fields: usize,
    /// Each part's rank, and the numbers of its block on either side.
    blocks: Vec<(usize, [Range<usize>; 2])>,
}

impl AllToAll {
    /// `lens(other)` gives the numbers of one field in that part's block, on either side.
    pub fn new(part: Part, axis: usize, fields: usize, lens: impl Fn(Part) -> [usize; 2]) -> Self {
        let blocks = Self::ranges(part, axis, fields, lens);
        Self { values: Buffer::zeros(Self::end(&blocks)), fields, blocks }
    }

    pub fn bytes(part: Part, axis: usize, fields: usize, lens: impl Fn(Part) -> [usize; 2]) -> f64 {
        8.0 * Self::end(&Self::ranges(part, axis, fields, lens)) as f64
    }

    fn ranges(
        part: Part,
        axis: usize,
        fields: usize,
        lens: impl Fn(Part) -> [usize; 2],
    ) -> Vec<(usize, [Range<usize>; 2])> {
        let mut end = 0;
        let mut take = |len: usize| {
            end += fields * len;
            end - fields * len..end
        };
        let blocks = part.along(axis).map(|other| {
            let [spectral, physical] = lens(other);
            let spectral = take(spectral);
            (other.rank(), [spectral.clone(), if other.index == part.index { spectral } else { take(physical) }])
        });
        blocks.collect()
    }

    fn end(blocks: &[(usize, [Range<usize>; 2])]) -> usize {
        blocks.last().map_or(0, |(_, [_, physical])| physical.end)
    }

    /// The first number of the block of the part with that index along the line.
    pub fn start(&self, index: usize, side: Side) -> usize {
        self.blocks[index].1[side as usize].start
    }

    /// Each part's rank, and its block on each side; this rank's own has only one.
    fn split(&mut self) -> impl Iterator<Item = (usize, &mut [f64], Option<&mut [f64]>)> {
        let mut rest = self.values.view_mut::<f64>();
        let mut take =
            move |range: &Range<usize>| rest.split_off_mut(..range.len()).expect("the blocks fill the buffer");
        self.blocks.iter().map(move |(rank, [spectral, physical])| {
            (*rank, take(spectral), (physical != spectral).then(|| take(physical)))
        })
    }

    /// Brings the first `fields` fields to a side.
    pub fn send_to(&mut self, side: Side, fields: usize, ranks: Ranks) {
        let (all, mut sends, mut receives) = (self.fields, Vec::new(), Vec::new());
        for (rank, spectral, physical) in self.split() {
            let Some(physical) = physical else { continue };
            let (from, to) = if side == Side::Physical { (spectral, physical) } else { (physical, spectral) };
            let (sent, received) = (from.len() / all * fields, to.len() / all * fields);
            sends.push((rank, &from[..sent]));
            receives.push((rank, &mut to[..received]));
        }
        // Each starts with the rank after it, so that they do not all call on the same one at once.
        let before = sends.partition_point(|&(rank, _)| rank < ranks.rank());
        sends.rotate_left(before);
        ranks.exchange(&sends, receives, || {});
    }
}
