//! The numbers of droplets with which the kernels of a table reach a relative error σ most cheaply.
//!
//! N₁ and N₂ droplets that are measured for a time T in a volume V give σ² = (V / K N₁N₂ + w) / T, where w is the flow's
//! share. They cost (N₁ + N₂)(T + T₀), T₀ being their equilibration. So the cheapest are as many as can be for as short as
//! can be: until the cloud is no longer dilute, or the blocks are too few for an error bar. The flow costs for as long as
//! the slowest pair needs it. No measured time enters, so a case has the same plan on every machine.

use mizzle_core::sphere_volume;
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::MotionSettings;
use mizzle_statistics::{BLOCKS_FOR_A_TARGET, RECLUSTERING, pair_count};

use super::Prediction;

/// The share of the volume that droplets may fill: a quarter of that from which a case warns. The paper's model is dilute
/// up to half of it.
const DILUTE: f64 = 2e-5;

/// The relocations per droplet per eddy time: likewise a quarter of those from which a run warns.
const RELOCATIONS: f64 = 0.005;

/// The share of a kernel that relocation may take with the clusters: this much of σ, and at most so much.
const LOSS: [f64; 2] = [0.4, 0.02];

/// A droplet costs about as much in a step as so many points of the grid.
const POINTS_PER_DROPLET: f64 = 70.0;

/// A pair is planned for so many times the shortest time, and for so much less than the longest, as its kernel is only predicted.
const MARGIN: f64 = 1.25;

/// The times that are tried rise by this factor, and so do the ratios N₁/N₂. There are so many of each.
const TRIALS: (f64, i32) = (1.1, 120);

/// Like sizes get populations of their own as long as the table then costs at most so many times that of the unlike ones.
const WITH_LIKE_SIZES: f64 = 1.25;

/// In SI units.
pub(super) struct Planner {
    pub target: f64,
    pub volume: f64,
    pub grid: usize,
    pub eddy_time: f64,
    pub kolmogorov_time: f64,
    pub block: f64,
    pub equilibrate: f64,
    /// The longest that the run may measure for; infinite if that is left open.
    pub limit: f64,
}

/// Two sizes of the table, the smaller first; or one size twice.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub indices: [usize; 2],
    pub radii: [f64; 2],
    pub model: MotionSettings,
    pub prediction: Prediction,
}

impl Sizes {
    pub fn are_like(&self) -> bool {
        self.indices[0] == self.indices[1]
    }

    /// Of the pairs among some `counts` of the two.
    fn pairs(&self, counts: [f64; 2]) -> f64 {
        pair_count(counts[0], (!self.are_like()).then_some(counts[1]))
    }
}

/// One way to measure a pair. Like sizes have their whole count twice.
#[derive(Clone, Copy)]
struct Choice {
    counts: [f64; 2],
    /// In droplets times seconds.
    cost: f64,
}

impl Planner {
    /// The droplets of the size of each row that are measured with the size of each column. `all` has each pair once.
    /// A size whose own pair is too dear has none on the diagonal. `None` if some unlike pair is beyond the longest time that is tried.
    pub fn counts(&self, all: &[Sizes]) -> Option<Vec<Vec<u64>>> {
        let (like, unlike): (Vec<&Sizes>, Vec<&Sizes>) = all.iter().partition(|sizes| sizes.are_like());
        let like_kernels: Vec<f64> = like.iter().map(|sizes| sizes.prediction.kernel).collect();
        let with_choices = |sizes: &Sizes| (sizes.indices, self.choices(sizes, &like_kernels));
        let mut planned: Vec<_> = unlike.into_iter().map(with_choices).collect();
        let most = Some(WITH_LIKE_SIZES * self.cheapest(&planned).1).filter(|cost| cost.is_finite())?;
        for sizes in like.iter().rev().filter(|sizes| sizes.prediction.kernel > 0.0) {
            planned.push(with_choices(sizes));
            let (horizon, cost) = self.cheapest(&planned);
            let counts = planned[planned.len() - 1].1[horizon].counts;
            if cost > most || self.time(sizes, counts) > self.limit {
                planned.pop();
            }
        }
        let (horizon, mut counts) = (self.cheapest(&planned).0, vec![vec![0; like.len()]; like.len()]);
        for ([i, j], choices) in planned {
            [counts[i][j], counts[j][i]] = choices[horizon].counts.map(rounded);
        }
        Some(counts)
    }

    /// How long a pair with those `counts` should have to be measured for.
    pub fn time(&self, sizes: &Sizes, counts: [f64; 2]) -> f64 {
        let needed = sizes.prediction.variance(sizes.pairs(counts) / self.volume) / (self.target * self.target);
        (needed / self.block).ceil().max(BLOCKS_FOR_A_TARGET as f64) * self.block
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        let shortest = (MARGIN * BLOCKS_FOR_A_TARGET as f64 * self.block).min(self.limit / MARGIN);
        (0..TRIALS.1).map(move |trial| shortest * TRIALS.0.powi(trial))
    }

    /// The index of the longest time that any pair may take, for which all together cost the least; and that cost. It
    /// is beyond the limit only if some pair must be.
    fn cheapest(&self, planned: &[([usize; 2], Vec<Choice>)]) -> (usize, f64) {
        let flow = (self.grid as f64).powi(3) / POINTS_PER_DROPLET;
        let mut best = (TRIALS.1 as usize - 1, f64::INFINITY);
        for (horizon, time) in self.times().enumerate() {
            let cost = flow * (time + self.equilibrate) + planned.iter().map(|own| own.1[horizon].cost).sum::<f64>();
            if cost < best.1 && (time <= self.limit / MARGIN || best.1.is_infinite()) {
                best = (horizon, cost);
            }
        }
        best
    }

    /// For each of the times, the cheapest way that takes no longer. Its cost is infinite if there is none.
    fn choices(&self, sizes: &Sizes, like_kernels: &[f64]) -> Vec<Choice> {
        let mut best = Choice { counts: [FEWEST; 2], cost: f64::INFINITY };
        let choices = self.times().map(|time| {
            let density = sizes.prediction.density_for(self.target * self.target * time);
            if let Some(counts) = density.and_then(|density| self.fewest(sizes, density * self.volume, like_kernels)) {
                let cost = (time + self.equilibrate) * (counts[0] + if sizes.are_like() { 0.0 } else { counts[1] });
                best = if cost < best.cost { Choice { counts, cost } } else { best };
            }
            best
        });
        choices.collect()
    }

    /// The fewest droplets that make so many `pairs` and are dilute, if any are.
    fn fewest(&self, sizes: &Sizes, pairs: f64, like_kernels: &[f64]) -> Option<[f64; 2]> {
        let mut trials = (0..TRIALS.1).map(|trial| match (sizes.are_like(), TRIALS.0.powi(trial)) {
            (true, _) => [(2.0 * pairs).sqrt() + 1.0; 2],
            (false, ratio) => [(pairs * ratio).sqrt(), (pairs / ratio).sqrt()],
        });
        trials.find(|&counts| self.is_dilute(sizes, counts, like_kernels))
    }

    /// Whether so many droplets collide as those of a real, thin cloud do.
    fn is_dilute(
        &self,
        sizes @ Sizes { model, prediction, .. }: &Sizes,
        counts: [f64; 2],
        like_kernels: &[f64],
    ) -> bool {
        let (densities, kinds) = (counts.map(|count| count / self.volume), if sizes.are_like() { 1 } else { 2 });
        let filled: f64 = (0..kinds).map(|own| densities[own] * sphere_volume(sizes.radii[own])).sum();
        let most = match (model.truncation, model.full) {
            (None, _) => 100.0 * DILUTE,
            (_, None) => 0.5 * DILUTE,
            _ => DILUTE,
        };
        let rates = [0, 1].map(|own| {
            let with_others = if sizes.are_like() { 0.0 } else { prediction.kernel * densities[1 - own] };
            with_others + like_kernels[sizes.indices[own]] * densities[own]
        });
        let lost = RECLUSTERING * self.kolmogorov_time * (rates[0] + rates[1]) * (1.0 - prediction.rdf.recip());
        let keeps_clusters =
            rates[0].max(rates[1]) * self.eddy_time <= RELOCATIONS && lost <= (LOSS[0] * self.target).min(LOSS[1]);
        filled <= most && (keeps_clusters || model.outcome == Outcome::Ghost)
    }
}

/// The fewest droplets of a size.
const FEWEST: f64 = 2.0;

/// To two figures, so that no last bit of a prediction decides it.
fn rounded(count: f64) -> u64 {
    let unit = 10_f64.powi((count.log10().floor() as i32 - 1).max(0));
    ((count / unit).round() * unit).max(FEWEST) as u64
}
