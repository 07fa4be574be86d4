//! Blocks of time, and error bars from their scatter.

use std::ops::Range;

use mizzle_core::{Result, Step, periods};
use mizzle_formats::{ArchiveGroup, ArchiveReader};
use serde::Serialize;

/// With fewer blocks than this, their scatter says nothing.
pub(super) const FEWEST_BLOCKS: usize = 3;

/// With fewer than this, an error bar is itself uncertain by more than a third.
pub(super) const ENOUGH_BLOCKS: usize = 5;

/// A mean over the measured time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub value: f64,
    /// One standard error; `None` where the run is too short to tell.
    pub error: Option<f64>,
}

impl Estimate {
    /// Its ratio to a number that is known exactly, unless that is zero.
    pub(super) fn over(self, exact: f64) -> Option<Self> {
        let factor = exact.is_normal().then(|| exact.recip())?;
        Some(Self { value: self.value * factor, error: self.error.map(|error| error * factor) })
    }

    pub(super) fn relative_error(self) -> Option<f64> {
        Some(self.error? / self.value)
    }

    /// With an error of at least that share of the value.
    pub(super) fn no_better_than(self, share: f64) -> Self {
        Self { error: self.error.map(|error| error.max(self.value.abs() * share)), ..self }
    }
}

/// The measured time, cut into blocks. A step belongs to the block in which it starts.
pub(super) struct TimeBlocks {
    /// In s.
    pub length: f64,
    pub starts: Vec<f64>,
    pub durations: Vec<f64>,
    /// Whether a population may be absent from some blocks, which then count for nothing in its errors.
    pub has_gaps: bool,
}

impl TimeBlocks {
    pub fn new(length: f64) -> Self {
        Self { length, starts: Vec::new(), durations: Vec::new(), has_gaps: false }
    }

    pub fn count(&self) -> usize {
        self.starts.len()
    }

    pub fn measured_time(&self) -> f64 {
        self.durations.iter().fold(0.0, |total, duration| total + duration)
    }

    /// Returns whether the step opens a block.
    pub fn enter(&mut self, step: Step) -> bool {
        let opens = self.opens_at(step.start);
        if opens {
            self.starts.push(step.start);
            self.durations.push(0.0);
        }
        let last = self.count() - 1;
        self.durations[last] = step.start - self.starts[last] + step.duration;
        opens
    }

    /// Whether a step that starts at `time` opens a block.
    pub fn opens_at(&self, time: f64) -> bool {
        self.starts.last().is_none_or(|&last| self.index(time) > self.index(last))
    }

    /// Whether the last block has just ended.
    pub fn is_at_a_boundary(&self) -> bool {
        self.starts.last().zip(self.durations.last()).is_some_and(|(start, duration)| self.opens_at(start + duration))
    }

    fn index(&self, time: f64) -> f64 {
        periods(self.starts[0], time, self.length)
    }

    /// Doubles the length, and returns the groups of blocks that have become one.
    pub fn coarsen(&mut self) -> Vec<Range<usize>> {
        self.length *= 2.0;
        let (mut merged, mut end) = (Self::new(self.length), 0);
        let chunks = self.starts.chunk_by(|&a, &b| self.index(a) == self.index(b));
        let groups: Vec<Range<usize>> = chunks
            .map(|chunk| {
                end += chunk.len();
                end - chunk.len()..end
            })
            .collect();
        merged.extend(self, &groups);
        *self = merged;
        groups
    }

    /// The blocks from `first` on, with a short last one in the range of the one before.
    pub fn groups(&self, first: usize) -> Vec<Range<usize>> {
        let count = self.independent().max(first + 1).min(self.count());
        (first..count).map(|block| block..if block + 1 == count { self.count() } else { block + 1 }).collect()
    }

    /// Adds a block for each of the `groups` of another's.
    pub fn extend(&mut self, other: &Self, groups: &[Range<usize>]) {
        self.starts.extend(groups.iter().map(|group| other.starts[group.start]));
        self.durations.extend(groups.iter().map(|group| other.durations[group.clone()].iter().sum::<f64>()));
    }

    /// `factor` times the ratio of two totals. Where nothing was seen there is none, since zero would pass for a measurement.
    pub fn ratio(&self, factor: f64, above: Vec<f64>, below: Vec<f64>) -> Option<Estimate> {
        let estimate = self.estimate([above, below], |[above, below]| (below > 0.0).then(|| factor * above / below));
        estimate.filter(|estimate| estimate.value > 0.0)
    }

    /// The blocks that an error bar counts: a last one of under half the length joins the one before.
    pub fn independent(&self) -> usize {
        self.count() - usize::from(self.count() > 1 && self.durations[self.count() - 1] < 0.5 * self.length)
    }

    /// `result` of the totals of the `series`, with the jackknife's error: the scatter of the results
    /// that leave out one block each. That holds for any smooth function of the totals. A block in which a
    /// sum is NaN, since it was not yet measured then, counts for nothing.
    pub fn estimate<const N: usize>(
        &self,
        series: [Vec<f64>; N],
        result: impl Fn([f64; N]) -> Option<f64>,
    ) -> Option<Estimate> {
        self.jackknife(series, result, |_, _| 1.0)
    }

    /// The same for a mean over the whole box. That has no counting noise, and wanders with the largest eddies so
    /// slowly that neighbouring blocks resemble each other. Their correlation ρ widens the variance by 1 + 2ρ.
    pub fn slow_estimate<const N: usize>(
        &self,
        series: [Vec<f64>; N],
        result: impl Fn([f64; N]) -> Option<f64>,
    ) -> Option<Estimate> {
        self.jackknife(series, result, |departures, squares| {
            let n = departures.len() as f64;
            let seen = departures.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / squares;
            // A short series shows less of its correlation than it has.
            let correlation = (n * seen + 1.0) / (n - 3.0);
            if correlation > 0.0 { 1.0 + 2.0 * correlation.min(0.7) } else { 1.0 }
        })
    }

    /// The same for what drains a store that is filled at a fixed rate. Its departures add up to the store's
    /// own, so the mean is off only by the difference between the store at the two ends.
    pub fn budget_estimate<const N: usize>(
        &self,
        series: [Vec<f64>; N],
        result: impl Fn([f64; N]) -> Option<f64>,
    ) -> Option<Estimate> {
        self.jackknife(series, result, |departures, squares| {
            let (n, mut store) = (departures.len() as f64, 0.0);
            let stores: Vec<f64> = departures
                .iter()
                .map(|departure| {
                    store += departure;
                    store
                })
                .collect();
            let mean = stores.iter().sum::<f64>() / n;
            (2.0 * stores.iter().map(|store| (store - mean).powi(2)).sum::<f64>() / (n * squares)).min(1.0)
        })
    }

    /// From `ENOUGH_BLOCKS` on, `factor(departures of the partial results, their sum of squares)` scales the variance.
    fn jackknife<const N: usize>(
        &self,
        series: [Vec<f64>; N],
        result: impl Fn([f64; N]) -> Option<f64>,
        factor: impl Fn(&[f64], f64) -> f64,
    ) -> Option<Estimate> {
        let result = |totals| result(totals).filter(|value| value.is_finite());
        let mut groups = self.groups(0);
        groups.retain(|group| !series.iter().flat_map(|sums| &sums[group.clone()]).any(|sum| sum.is_nan()));
        groups.retain(|group| {
            !self.has_gaps || series.iter().flat_map(|sums| &sums[group.clone()]).any(|&sum| sum != 0.0)
        });
        let known = || groups.iter().cloned();
        let totals: [f64; N] = std::array::from_fn(|i| known().flat_map(|group| &series[i][group]).sum());
        let count = groups.len();
        let without = |left_out: Range<usize>| {
            result(std::array::from_fn(|i| totals[i] - series[i][left_out.clone()].iter().sum::<f64>()))
        };
        let partial: Option<Vec<f64>> = known().map(without).collect();
        let error = partial.filter(|_| count >= FEWEST_BLOCKS).map(|partial| {
            let (n, mean) = (count as f64, partial.iter().sum::<f64>() / count as f64);
            let departures: Vec<f64> = partial.iter().map(|value| value - mean).collect();
            let squares = departures.iter().map(|d| d * d).sum::<f64>();
            let factor = if count >= ENOUGH_BLOCKS { factor(&departures, squares) } else { 1.0 };
            ((n - 1.0) / n * squares * factor).sqrt()
        });
        Some(Estimate { value: result(totals)?, error })
    }

    pub fn save(&self, group: &ArchiveGroup) {
        group.number("length", self.length);
        group.array("start", "s", &[self.count()], &self.starts);
        group.array("duration", "s", &[self.count()], &self.durations);
    }

    pub fn load(group: &ArchiveReader) -> Result<Self> {
        let starts = group.array("start")?;
        Ok(Self { durations: group.array_of("duration", starts.len())?, starts, ..Self::new(group.number("length")?) })
    }
}

#[cfg(test)]
mod tests {
    use mizzle_core::random::Stream;

    use super::*;

    fn blocks_of(steps: u32, duration: f64) -> TimeBlocks {
        let mut blocks = TimeBlocks::new(1.0);
        for number in 0..steps {
            blocks.enter(Step { number: number.into(), start: 3.3 + f64::from(number) * duration, duration });
        }
        blocks
    }

    fn mean(blocks: &TimeBlocks, sums: Vec<f64>) -> Option<Estimate> {
        blocks.estimate([sums, blocks.durations.clone()], |[sum, time]| Some(sum / time))
    }

    #[test]
    fn the_error_of_a_mean_is_the_textbook_standard_error() {
        let estimate = mean(&blocks_of(40, 0.1), vec![1.0, 2.0, 3.0, 6.0]).unwrap();
        assert!((estimate.value - 3.0).abs() < 1e-14);
        assert!((estimate.error.unwrap() - (14.0_f64 / 3.0 / 4.0).sqrt()).abs() < 1e-14);
    }

    #[test]
    fn blocks_from_before_a_sum_was_measured_count_for_nothing() {
        let late = mean(&blocks_of(60, 0.1), vec![f64::NAN, f64::NAN, 1.0, 2.0, 3.0, 6.0]).unwrap();
        assert!((late.value - 3.0).abs() < 1e-14 && (late.error.unwrap() - (14.0_f64 / 12.0).sqrt()).abs() < 1e-14);
        assert_eq!(mean(&blocks_of(20, 0.1), vec![f64::NAN; 2]), None);
    }

    #[test]
    fn blocks_end_on_their_steps_a_billion_steps_into_a_run_and_merge_in_twos() {
        let (mut blocks, first) = (TimeBlocks::new(0.01), 1_000_000_000);
        for number in first..first + 95 {
            let opens = blocks.enter(Step { number, start: number as f64 * 1e-3, duration: 1e-3 });
            assert_eq!((opens, blocks.is_at_a_boundary()), (number % 10 == 0, number % 10 == 9), "{number}");
        }
        assert_eq!(blocks.coarsen(), [0..2, 2..4, 4..6, 6..8, 8..10]);
        assert!((blocks.measured_time() - 0.095).abs() < 1e-9 && (blocks.durations[4] - 0.015).abs() < 1e-9);
    }

    #[test]
    fn a_short_last_block_counts_in_the_value_but_not_as_a_block() {
        let blocks = blocks_of(21, 0.1);
        assert_eq!((blocks.count(), blocks.independent()), (3, 2));
        let estimate = mean(&blocks, vec![1.0, 1.0, 2.2]).unwrap();
        assert!((estimate.value - 2.0).abs() < 1e-14 && estimate.error.is_none());
        assert_eq!(mean(&blocks_of(0, 0.1), Vec::new()), None);
    }

    #[test]
    fn the_error_of_a_slow_mean_allows_for_blocks_that_resemble_their_neighbours() {
        let (blocks, mut random) = (blocks_of(150, 0.1), Stream::for_test(2));
        for correlation in [0.0_f64, 0.4] {
            let (mut scatter, mut stated) = (0.0, 0.0);
            for _ in 0..2000 {
                let next = |last: &f64| {
                    Some(correlation * last + (1.0 - correlation * correlation).sqrt() * random.normal().x)
                };
                let series: Vec<f64> = std::iter::successors(Some(0.0), next).skip(10).take(15).collect();
                let mean =
                    blocks.slow_estimate([series, blocks.durations.clone()], |[sum, time]| Some(sum / time)).unwrap();
                (scatter, stated) = (scatter + mean.value.powi(2), stated + mean.error.unwrap().powi(2));
            }
            assert!(((scatter / stated).sqrt() - 1.0).abs() < 0.2, "{correlation}: {}", (scatter / stated).sqrt());
        }
    }

    #[test]
    fn the_error_of_a_budgeted_mean_is_that_of_the_store_at_its_two_ends() {
        let (blocks, mut random) = (blocks_of(300, 0.1), Stream::for_test(3));
        let mut stated = 0.0;
        for _ in 0..500 {
            let stores: Vec<f64> = (0..=30).map(|_| random.normal().x).collect();
            let drained = stores.windows(2).map(|store| 5.0 + store[0] - store[1]).collect();
            let mean = blocks.budget_estimate([drained, blocks.durations.clone()], |[sum, time]| Some(sum / time));
            stated += mean.unwrap().error.unwrap().powi(2) / 500.0;
        }
        let exact = 2_f64.sqrt() / 30.0;
        assert!((stated.sqrt() / exact - 1.0).abs() < 0.15, "{} for {exact}", stated.sqrt());
    }

    #[test]
    fn the_stated_error_of_a_ratio_matches_its_scatter_over_many_runs() {
        let (blocks, mut random) = (blocks_of(104, 0.1), Stream::for_test(1));
        let runs: Vec<Estimate> = (0..3000)
            .map(|_| {
                let mut noisy =
                    |mean: f64| blocks.durations.iter().map(|t| mean * t + random.normal().x * t.sqrt()).collect();
                blocks.estimate([noisy(10.0), noisy(5.0)], |[a, b]| Some(a / b)).unwrap()
            })
            .collect();
        let scatter: f64 = runs.iter().map(|run| (run.value - 2.0).powi(2)).sum();
        let stated: f64 = runs.iter().map(|run| run.error.unwrap().powi(2)).sum();
        assert!(((scatter / stated).sqrt() - 1.0).abs() < 0.05);
    }
}
