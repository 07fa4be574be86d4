//! What a statistic adds up, block by block.

use std::ops::Range;

use crate::base::Result;
use crate::parallel::Ranks;
use crate::storage::{ArchiveReader, Folder};

/// An array of sums for each block.
pub(super) struct Sums {
    name: &'static str,
    units: &'static str,
    /// Of one block's array.
    shape: Vec<usize>,
    blocks: usize,
    values: Vec<f64>,
    /// Whether an archive may lack it. Its statistic then starts from nothing.
    is_optional: bool,
}

impl Sums {
    pub fn new(name: &'static str, units: &'static str, shape: &[usize]) -> Self {
        Self { name, units, shape: shape.to_vec(), blocks: 0, values: Vec::new(), is_optional: false }
    }

    pub fn optional(name: &'static str, units: &'static str, shape: &[usize]) -> Self {
        Self { is_optional: true, ..Self::new(name, units, shape) }
    }

    fn width(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn open_block(&mut self) {
        self.blocks += 1;
        self.values.resize(self.blocks * self.width(), 0.0);
    }

    /// The open block's sums.
    pub fn current(&mut self) -> &mut [f64] {
        let first = (self.blocks - 1) * self.width();
        &mut self.values[first..]
    }

    /// Adds a term to each of the open block's sums.
    pub fn add(&mut self, terms: impl IntoIterator<Item = f64>) {
        self.current().iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }

    /// Adds terms that each rank has for some of the open block's sums, by their index.
    pub fn add_from_all(&mut self, part: Range<usize>, terms: impl Iterator<Item = (usize, f64)>, ranks: Ranks) {
        let mut sums = vec![0.0; part.len()];
        terms.for_each(|(index, term)| sums[index - part.start] += term);
        self.current()[part].iter_mut().zip(ranks.sum(sums)).for_each(|(sum, term)| *sum += term);
    }

    /// Adds a block for each of the `groups` of another's.
    pub fn extend(&mut self, other: &Self, groups: &[Range<usize>]) {
        for group in groups {
            self.open_block();
            group.clone().for_each(|block| self.add(other.values[block * other.width()..].iter().copied()));
        }
    }

    /// One sum, over all blocks.
    pub fn total(&self, index: usize) -> f64 {
        self.series(index).iter().sum()
    }

    /// One sum, block by block.
    pub fn series(&self, index: usize) -> Vec<f64> {
        self.values.iter().skip(index).step_by(self.width()).copied().collect()
    }

    pub fn save(&self, folder: &Folder) {
        folder.array(self.name, self.units, &[&[self.blocks], &self.shape[..]].concat(), &self.values);
    }

    pub fn load(&mut self, folder: &ArchiveReader, blocks: usize) -> Result<()> {
        let len = blocks * self.width();
        self.values = if self.is_optional && !folder.has(self.name)? {
            vec![0.0; len]
        } else {
            folder.array_of(self.name, len)?
        };
        self.blocks = blocks;
        Ok(())
    }
}
