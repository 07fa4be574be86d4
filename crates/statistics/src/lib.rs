//! What a run measures: sums over blocks of time, and the results with error bars that follow.
//!
//! Each statistic is a file that declares its sums and its results, and a line in `STATISTICS`.

mod acceleration;
mod air;
mod blocks;
mod comparison;
mod contact;
mod conversion;
mod course;
mod effort;
mod flow;
mod histogram;
mod json;
mod metadata;
mod migration;
mod pairs;
mod pool;
mod profile;
mod quantity;
mod relocation;
mod report;
mod scalars;
mod settling;
mod shares;
mod shell_velocity;
mod sizes;
mod spectrum;
mod statistic;
mod still_air;
mod storage;
mod structure;
mod sums;
mod swept;
mod target;
pub mod theory;
mod warnings;
mod withheld;

use std::any::Any;

use mizzle_core::Step;
use mizzle_core::parallel::Ranks;
use mizzle_droplets::interactions::Solve;
use mizzle_droplets::motion::Moved;
use mizzle_droplets::store::Droplets;

pub use self::blocks::Estimate;
use self::blocks::TimeBlocks;
pub use self::comparison::EFFICIENCY;
pub use self::contact::{KERNEL, KERNEL_UPPER_BOUND, KINEMATIC_KERNEL, RADIAL_SPEED, RDF};
pub use self::conversion::CONVERSION_RATES;
use self::course::Course;
pub use self::course::{GROWTH_SUMMARY, PARCEL_SUMMARY, ParcelState, SizeState};
pub use self::effort::{Effort, Traffic};
pub use self::flow::{BOX, DISSIPATION, EDDY_TIME, GRID, TAYLOR_REYNOLDS};
pub use self::metadata::{Metadata, PopulationInfo, Processes, Provenance};
use self::pairs::ClassPairs;
pub use self::pairs::{pair_count, pairs_of, possible_pairs};
pub use self::profile::InShell;
pub use self::quantity::{Declaration, Per, Quantity, Value, ValueKind};
pub use self::relocation::RECLUSTERING;
pub use self::report::{GROWING, PairReport, Reported, RunReport};
pub use self::settling::MEAN_COUNT;
pub use self::sizes::SizeMoments;
pub use self::statistic::DetailedSample;
use self::statistic::{Sample, Statistic, StepEvents};
pub use self::still_air::StillAir;
use self::sums::Sums;
pub use self::swept::will_empty_columns;
pub use self::target::BLOCKS_FOR_A_TARGET;
pub use self::warnings::{NO_DETAILS, NOT_SPUN_UP, unsuited_drag};
pub use self::withheld::{Doubt, outweighed};

/// Every statistic, in the order of its results.
const STATISTICS: &[Constructor] = &[
    boxed::<flow::FlowMeans>,
    boxed::<spectrum::EnergySpectrum>,
    boxed::<settling::Settling>,
    boxed::<sizes::Sizes>,
    boxed::<contact::Contacts>,
    boxed::<profile::Profiles>,
    boxed::<scalars::Scalars>,
    boxed::<conversion::Conversion>,
    boxed::<structure::StructureFunctions>,
    boxed::<acceleration::Accelerations>,
    boxed::<shell_velocity::ShellVelocities>,
];

type Constructor = fn(&Metadata, &ClassPairs) -> Box<dyn Statistic>;

fn boxed<S: Statistic>(metadata: &Metadata, pairs: &ClassPairs) -> Box<dyn Statistic> {
    Box::new(S::new(metadata, pairs))
}

/// Blocks merge in twos before their sums take more than so many bytes, and before there are more than the second of
/// these; but never while there are no more than the first.
const BLOCK_BYTES: usize = 8 << 20;
const MOST_BLOCKS: [usize; 2] = [32, 1024];

/// What the results of one pair take: in all, and for each shell of its profile, with the histogram that comes with those.
const RESULT_BYTES: [usize; 2] = [6500, 1000];

/// All that a run's results are computed from. While it measures, they lack the open block's latest terms until [`Self::add_up`].
pub struct Statistics {
    pub metadata: Metadata,
    pairs: ClassPairs,
    blocks: TimeBlocks,
    statistics: Vec<Box<dyn Statistic>>,
    /// The droplets in each class at the last sample.
    counts: Vec<f64>,
    /// For each population, whether the samples leave it out.
    pub uncounted: Vec<bool>,
    /// Of each run whose blocks it has.
    courses: Vec<Course>,
    /// Whether the blocks are those of several runs.
    is_pooled: bool,
    pub effort: Effort,
    /// What the run noticed as it went.
    pub warnings: Vec<String>,
    pub complete: bool,
    /// Of the mizzle that measured.
    version: String,
}

impl Statistics {
    /// `block` is the length of a block, in s.
    pub fn new(metadata: Metadata, block: f64) -> Self {
        let pairs = ClassPairs::new(&metadata);
        Self {
            blocks: TimeBlocks { has_gaps: metadata.is_planned(), ..TimeBlocks::new(block) },
            statistics: STATISTICS.iter().map(|new| new(&metadata, &pairs)).collect(),
            counts: Vec::new(),
            uncounted: vec![false; metadata.populations.len()],
            courses: vec![Course::default()],
            is_pooled: false,
            pairs,
            metadata,
            effort: Effort::default(),
            warnings: Vec::new(),
            complete: false,
            version: env!("CARGO_PKG_VERSION").to_owned(),
        }
    }

    /// Each warning stands once, on one line.
    pub fn warn(&mut self, warning: &str) {
        let warning = warning.replace('\n', " ");
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Adds a solve of a whole population's system, in any phase.
    pub fn observe_solve(&mut self, step: Step, solve: &Solve) {
        self.effort.observe(&solve.report);
        if let Some(stop) = solve.recovered_from.filter(|_| self.effort.recoveries == 0) {
            self.warn(&format!(
                "a solve at step {} failed ({}) and was recovered by GMRES, \
                 at the same tolerance; `stats` counts such recoveries",
                step.number,
                stop.name()
            ));
        }
        self.effort.recoveries += u64::from(solve.recovered_from.is_some());
    }

    pub fn measured_time(&self) -> f64 {
        self.blocks.measured_time()
    }

    fn get<S: Statistic>(&self) -> &S {
        self.statistics.iter().find_map(|own| (&**own as &dyn Any).downcast_ref()).expect("it is in the list")
    }

    /// Those of every statistic.
    fn sums(&mut self) -> impl Iterator<Item = &mut Sums> {
        self.statistics.iter_mut().flat_map(|statistic| statistic.sums())
    }

    /// The bytes of one block's sums, and the most blocks that a run keeps. A planned table keeps all, since the few of a
    /// pair that has ended early would merge into one.
    fn room(&mut self) -> (usize, Option<usize>) {
        let bytes = 8 * self.sums().map(|sums| sums.width()).sum::<usize>();
        let most = (BLOCK_BYTES / bytes).clamp(MOST_BLOCKS[0], MOST_BLOCKS[1]) / 2 * 2;
        (bytes, (!self.metadata.is_planned()).then_some(most))
    }

    /// About the peak memory of a run that measures for so many `blocks` of the case's length, in bytes.
    pub fn bytes(metadata: Metadata, blocks: f64) -> f64 {
        // A pair's results, and the copies of their text on its way to the file.
        let results = metadata.pairs.len() * (RESULT_BYTES[0] + metadata.shells() * RESULT_BYTES[1]);
        let (bytes, most) = Self::new(metadata, 0.0).room();
        // The samples take about one block more, and huge pages reach some way into the room that is not yet used.
        (bytes as f64 * blocks.ceil() + 4e6).min(most.map_or(f64::MAX, |most| (bytes * most) as f64))
            + (bytes + results) as f64
    }

    /// Whether the step that starts at `time` must have a [`DetailedSample`], whatever its number.
    pub fn needs_sample(&self, time: f64) -> bool {
        self.blocks.opens_at(time) || !self.metadata.forced && self.get::<flow::FlowMeans>().has_decayed(time)
    }

    /// Samples the sorted `droplets` and the `size_moments` of each population. That counts only once [`Self::observe`]
    /// or [`Self::reach`] follows, so a step that fails leaves nothing behind.
    pub fn sample(
        &mut self,
        droplets: &[&Droplets],
        size_moments: &[Option<SizeMoments>],
        detailed: Option<DetailedSample>,
    ) {
        self.sums().for_each(Sums::discard_sample);
        self.counts = self.counts_of(size_moments);
        let (metadata, pairs) = (&self.metadata, &self.pairs);
        let counted = droplets.iter().zip(&self.uncounted).filter_map(|(&own, is_out)| (!is_out).then_some(own));
        let droplets = &counted.collect::<Vec<_>>();
        let sample = Sample { metadata, pairs, droplets, counts: &self.counts, size_moments, detailed };
        self.statistics.iter_mut().for_each(|statistic| statistic.sample(&sample));
    }

    /// The droplets in each class, given the `size_moments` of each population.
    fn counts_of(&self, size_moments: &[Option<SizeMoments>]) -> Vec<f64> {
        let classes = self.metadata.classes.iter();
        let mut counts: Vec<f64> =
            classes.map(|class| if self.uncounted[class.population] { 0.0 } else { class.count as f64 }).collect();
        for SizeMoments { first, tallies, .. } in size_moments.iter().flatten() {
            counts[*first..].iter_mut().zip(tallies).for_each(|(count, tally)| *count = tally.moments[0]);
        }
        counts
    }

    /// Integrates what is sampled up to the sample at `time`. A run that is done ends with this; if it is given more
    /// to measure, its next sample takes the place of this one.
    pub fn reach(&mut self, time: f64) {
        self.sums().for_each(|sums| sums.reach(time));
    }

    /// Makes that sample the last of the sizes' and the `parcel`'s course.
    pub fn note_state(&mut self, time: f64, size_moments: &[Option<SizeMoments>], parcel: Option<ParcelState>) {
        self.courses[0].reach(&self.metadata, time, size_moments, parcel);
    }

    /// Adds a measured step, once it is whole: the sample at its start, which had those `size_moments`, and how
    /// each population has `moved` in it.
    pub fn observe(&mut self, step: Step, size_moments: &[Option<SizeMoments>], moved: &[Moved], ranks: Ranks) {
        self.reach(step.start);
        self.enter(step, ranks);
        self.sums().for_each(|sums| sums.hold(step));
        let (pairs, counts) = (&self.pairs, &self.counts);
        let events = StepEvents { pairs, duration: step.duration, counts, moved };
        self.statistics.iter_mut().for_each(|statistic| statistic.observe(&events));
        for size_moments in size_moments.iter().flatten() {
            warnings::outgrown_drag(&self.metadata, size_moments).inspect(|warning| self.warn(warning));
        }
    }

    /// Opens a block if the step does, and merges those before if there is no room for it.
    fn enter(&mut self, step: Step, ranks: Ranks) {
        let (opens, (_, most)) = (self.blocks.opens_at(step.start), self.room());
        if opens && self.blocks.count() > 0 {
            self.add_up(ranks);
        }
        while most.is_some_and(|most| self.blocks.count() >= most) && self.blocks.opens_at(step.start) {
            let groups = self.blocks.coarsen();
            self.sums().for_each(|sums| sums.merge(&groups));
        }
        if self.blocks.enter(step) {
            self.sums().for_each(|sums| sums.open_block(most.unwrap_or(0)));
        }
        if opens {
            self.sums().for_each(|sums| sums.share_out(ranks.is_first()));
        }
    }
}

#[cfg(test)]
impl Statistics {
    fn of_one_class() -> Self {
        let metadata = Metadata {
            air: mizzle_physics::Air::CLOUD,
            grid: 8,
            cube: mizzle_core::Cube { side: 1.0 },
            largest_wavenumber: 1.0,
            dissipation: 1.0,
            eddy_time: 1.0,
            turbulent: false,
            forced: false,
            populations: vec![PopulationInfo { name: "main".to_owned(), ghosts: false, merges: false, twin: None }],
            classes: vec![mizzle_droplets::store::Class::new(0, 1e-5, 1000.0, 9)],
            pairs: vec![[0, 0]],
            reported: None,
            released: 0.0,
            shell_edges: Vec::new(),
            shell_reach: None,
            still_air_efficiencies: Vec::new(),
            processes: Processes::default(),
            provenance: Provenance::default(),
        };
        Self::new(metadata, 1.0)
    }
}
