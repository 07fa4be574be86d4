//! The all-to-all exchange of a transpose, among a line of ranks.

use std::ops::Range;

use mizzle_core::lanes::Buffer;
use mizzle_core::parallel::{Part, pieces};

/// The two sides of a transpose.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    /// The nearer to the modes.
    Spectral,
    /// The nearer to the grid.
    Physical,
}

/// In each wave and on each side, a block for each part in the line, which travels as one message without being
/// packed. This rank's own block is on both sides at once, and does not travel.
pub(super) struct AllToAll {
    pub values: Buffer,
    pub waves: Vec<Blocks>,
}

/// Those of one wave.
pub(super) struct Blocks {
    /// The fields that a block has room for. Its first fields come first.
    pub fields: usize,
    /// In the buffer.
    pub range: Range<usize>,
    /// Each part's rank, and the numbers of its block on either side, from the wave's start.
    blocks: Vec<(usize, [Range<usize>; 2])>,
    /// This rank's, among those.
    own: usize,
}

/// What travels at one time, by rank.
#[derive(Default)]
pub struct Messages<'a> {
    pub sends: Vec<(usize, &'a [f64])>,
    pub receives: Vec<(usize, &'a mut [f64])>,
}

impl AllToAll {
    /// `lens(other, wave)` gives the numbers of one field in that part's block, on either side.
    pub fn new(part: Part, axis: usize, [fields, waves]: [usize; 2], lens: impl Fn(Part, usize) -> [usize; 2]) -> Self {
        let waves = Blocks::all(part, axis, [fields, waves], lens);
        Self { values: Buffer::zeros(waves[waves.len() - 1].range.end), waves }
    }

    pub fn bytes(
        part: Part,
        axis: usize,
        [fields, waves]: [usize; 2],
        lens: impl Fn(Part, usize) -> [usize; 2],
    ) -> f64 {
        8.0 * Blocks::all(part, axis, [fields, waves], lens)[waves - 1].range.end as f64
    }

    /// Each wave's blocks, and its numbers.
    pub fn split(&mut self) -> impl Iterator<Item = (&Blocks, &mut [f64])> {
        self.waves.iter().zip(pieces(self.values.view_mut(), self.waves.iter().map(|wave| wave.range.end)))
    }
}

impl Blocks {
    fn all(
        part: Part,
        axis: usize,
        [fields, waves]: [usize; 2],
        lens: impl Fn(Part, usize) -> [usize; 2],
    ) -> Vec<Self> {
        let mut start = 0;
        let of_wave = |wave: usize| {
            let mut end = 0;
            let mut take = |len: usize| {
                end += fields * len;
                end - fields * len..end
            };
            let blocks = part.along(axis).map(|other| {
                let [spectral, physical] = lens(other, wave);
                let spectral = take(spectral);
                (other.rank(), [spectral.clone(), if other.index == part.index { spectral } else { take(physical) }])
            });
            let blocks = blocks.collect();
            start += end;
            Self { fields, range: start - end..start, blocks, own: part.index[axis] }
        };
        (0..waves).map(of_wave).collect()
    }

    /// The first number of the block of the part with that index along the line, from the wave's start.
    pub fn start(&self, index: usize, side: Side) -> usize {
        self.blocks[index].1[side as usize].start
    }

    /// Adds the `messages` that bring the first `fields` fields of the wave's `values` to a side.
    pub fn send_to<'a>(&self, (side, fields): (Side, usize), mut values: &'a mut [f64], messages: &mut Messages<'a>) {
        let mut take = |range: &Range<usize>| values.split_off_mut(..range.len()).expect("the blocks fill the wave");
        let earlier = messages.sends.len();
        for (index, (rank, [spectral, physical])) in self.blocks.iter().enumerate() {
            let spectral = take(spectral);
            if index != self.own {
                let (from, to) =
                    if side == Side::Physical { (spectral, take(physical)) } else { (take(physical), spectral) };
                let (sent, received) = (from.len() / self.fields * fields, to.len() / self.fields * fields);
                messages.sends.push((*rank, &from[..sent]));
                messages.receives.push((*rank, &mut to[..received]));
            }
        }
        // Each starts with the rank after it, so that they do not all call on the same one at once.
        messages.sends[earlier..].rotate_left(self.own);
    }
}
