//! What a statistic adds up, block by block.
//!
//! Events and exposures are added to the open block as they come. A quantity that has a value at each instant is
//! sampled, and integrated between its samples by the trapezoidal rule. Each block starts with a sample.

use std::ops::Range;
use std::sync::Arc;

use mizzle_core::parallel::Ranks;
use mizzle_core::{Result, Step};
use mizzle_formats::{ArchiveGroup, ArchiveReader};

use super::pairs::ClassPairs;

/// The group of the last samples, from which a run goes on.
const LAST: &str = "last_sample";

/// An array of sums for each block.
pub(super) struct Sums {
    /// In `statistics.h5`, as `group/name`.
    pub path: &'static str,
    units: &'static str,
    /// Of one block's array.
    shape: Vec<usize>,
    /// Whether its first axis is that of the pairs, which pooled runs need not share.
    is_by_pair: bool,
    blocks: usize,
    /// An archive shares them while it is written.
    values: Arc<Vec<f64>>,
    /// The sample that is being taken, and the one before.
    next: Option<Vec<f64>>,
    last: Option<LastSample>,
}

struct LastSample {
    time: f64,
    values: Vec<f64>,
    /// The open block's sums up to that time.
    before: Vec<f64>,
}

impl Sums {
    pub fn new(path: &'static str, units: &'static str, shape: &[usize]) -> Self {
        let (shape, values) = (shape.to_vec(), Arc::default());
        Self { path, units, shape, is_by_pair: false, blocks: 0, values, next: None, last: None }
    }

    /// With an array of that `shape` for each pair.
    pub fn by_pair(path: &'static str, units: &'static str, pairs: &ClassPairs, shape: &[usize]) -> Self {
        Self { is_by_pair: true, ..Self::new(path, units, &[&[pairs.len()], shape].concat()) }
    }

    pub fn width(&self) -> usize {
        self.shape.iter().product()
    }

    /// Of all blocks.
    pub fn values(&mut self) -> &mut Vec<f64> {
        Arc::make_mut(&mut self.values)
    }

    /// Room is made for the `most` blocks at once, since growing would leave copies behind.
    pub fn open_block(&mut self, most: usize) {
        self.blocks += 1;
        let (len, room) = (self.blocks * self.width(), most * self.width());
        let values = self.values();
        values.reserve_exact(room.saturating_sub(values.len()));
        values.resize(len, 0.0);
    }

    /// The open block's sums.
    pub fn current(&mut self) -> &mut [f64] {
        let first = (self.blocks - 1) * self.width();
        &mut self.values()[first..]
    }

    /// The sample that is being taken, which starts as zeros.
    pub fn sample(&mut self) -> &mut [f64] {
        let width = self.width();
        self.next.get_or_insert_with(|| vec![0.0; width])
    }

    /// Drops a sample that no whole step has followed.
    pub fn discard_sample(&mut self) {
        self.next = None;
    }

    /// The time and the values of the last sample.
    pub fn last_sample(&self) -> Option<(f64, &[f64])> {
        self.last.as_ref().map(|last| (last.time, &last.values[..]))
    }

    /// Integrates up to the sample that has been taken at `time`, if one has.
    pub fn reach(&mut self, time: f64) {
        let (Some(next), Some(last)) = (&self.next, &self.last) else { return };
        let (first, half) = (self.values.len() - next.len(), 0.5 * (time - last.time));
        for (i, sum) in Arc::make_mut(&mut self.values)[first..].iter_mut().enumerate() {
            *sum = last.before[i] + (last.values[i] + next[i]) * half;
        }
    }

    /// Goes on from that sample. Until the next one is reached, it stands for its own `step`.
    pub fn hold(&mut self, step: Step) {
        let Some(values) = self.next.take() else { return };
        let before = self.current().to_vec();
        self.current().iter_mut().zip(&values).for_each(|(sum, value)| *sum += value * step.duration);
        self.last = Some(LastSample { time: step.start, values, before });
    }

    /// Makes one block of each of the `groups`, which cover all blocks.
    pub fn merge(&mut self, groups: &[Range<usize>]) {
        let (width, values) = (self.width(), self.values());
        for (block, group) in groups.iter().enumerate() {
            for i in 0..width {
                values[block * width + i] = group.clone().map(|own| values[own * width + i]).sum();
            }
        }
        values.truncate(groups.len() * width);
        self.blocks = groups.len();
    }

    /// Adds a block for each of the `groups` of another's. `places` are those of the other's pairs among these.
    pub fn extend(&mut self, other: &Self, groups: &[Range<usize>], places: &[usize]) {
        let (places, width) = (if self.is_by_pair { places } else { &[0] }, other.width());
        let each = width / places.len().max(1);
        for group in groups {
            self.open_block(0);
            let sums = self.current();
            for (index, term) in group.clone().flat_map(|block| (0..width).zip(&other.values[block * width..])) {
                sums[places[index / each] * each + index % each] += term;
            }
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

    fn group_and_name(&self) -> (&'static str, &'static str) {
        self.path.split_once('/').expect("sums are named group/name")
    }

    pub fn save(&self, root: &ArchiveGroup) {
        let (group, name) = self.group_and_name();
        let group = root.group(group);
        group.shared_array(name, self.units, &[&[self.blocks], &self.shape[..]].concat(), self.values.clone());
        if let Some(LastSample { time, values, before }) = &self.last {
            group.group(LAST).column(name, "SI", [time].into_iter().chain(values).chain(before).copied());
        }
    }

    pub fn is_in(&self, root: &ArchiveReader) -> Result<bool> {
        let (group, name) = self.group_and_name();
        Ok(root.has(group)? && root.group(group).has(name)?)
    }

    /// Starts after so many `blocks` in which it was not measured.
    pub fn begin_late(&mut self, blocks: usize) {
        (self.values, self.blocks) = (Arc::new(vec![f64::NAN; blocks * self.width()]), blocks);
    }

    pub fn load(&mut self, root: &ArchiveReader, blocks: usize) -> Result<()> {
        let (group, name) = self.group_and_name();
        let group = root.group(group);
        (self.values, self.blocks) = (Arc::new(group.array_of(name, blocks * self.width())?), blocks);
        if blocks > 0 && group.has(LAST)? && group.group(LAST).has(name)? {
            let numbers = group.group(LAST).array_of(name, 1 + 2 * self.width())?;
            let (values, before) = numbers[1..].split_at(self.width());
            self.last = Some(LastSample { time: numbers[0], values: values.to_vec(), before: before.to_vec() });
        }
        Ok(())
    }
}

/// Adds terms that each rank has for a `part` of the `sums`, by their index.
pub(super) fn add_from_all(
    sums: &mut [f64],
    part: Range<usize>,
    terms: impl Iterator<Item = (usize, f64)>,
    ranks: Ranks,
) {
    let mut own = vec![0.0; part.len()];
    terms.for_each(|(index, term)| own[index - part.start] += term);
    sums[part].iter_mut().zip(ranks.sum(own)).for_each(|(sum, term)| *sum += term);
}
