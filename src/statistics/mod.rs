//! What a run measures: sums over blocks of time, and the results with error bars that follow.
//!
//! Each statistic is a file with its own sums, which it observes, saves, loads and reports.

mod blocks;
mod contact;
mod effort;
mod flow;
mod pairs;
mod pool;
mod profile;
mod report;
mod settling;
mod sizes;
mod spectrum;
mod subject;
mod sums;
pub mod theory;
mod warnings;

use std::path::Path;

use self::blocks::Blocks;
pub use self::blocks::Estimate;
use self::contact::Contacts;
pub use self::effort::{Effort, Traffic};
use self::flow::FlowMeans;
use self::pairs::Pairs;
pub use self::pairs::{pair_count, pairs_of};
use self::profile::Profiles;
pub use self::report::{PairReport, Report};
use self::settling::Settling;
pub use self::sizes::Census;
use self::sizes::Sizes;
use self::spectrum::Spectrum;
pub use self::subject::{PopulationInfo, Provenance, Subject};
use self::sums::Sums;
pub use self::warnings::{NO_DETAILS, NOT_SPUN_UP, unsuited_drag};
use crate::base::{Result, Step};
use crate::collisions::Encounters;
use crate::droplets::Droplets;
use crate::flow::Diagnostics;
use crate::interactions::Solve;
use crate::parallel::Ranks;
use crate::storage::{ArchiveReader, ArchiveWriter, Folder};

/// The layout of `statistics.h5`.
const FORMAT: u64 = 1;

/// A run that stopped as soon as fewer blocks agreed would often do so by chance.
const BLOCKS_FOR_A_TARGET: usize = 8;

/// All that a run's results are computed from.
pub struct Statistics {
    pub subject: Subject,
    pairs: Pairs,
    blocks: Blocks,
    flow: FlowMeans,
    spectrum: Spectrum,
    settling: Settling,
    contacts: Contacts,
    profiles: Profiles,
    sizes: Sizes,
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
    pub fn new(subject: Subject, block: f64) -> Self {
        let pairs = Pairs::new(&subject);
        Self {
            blocks: Blocks::new(block),
            flow: FlowMeans::new(),
            settling: Settling::new(&subject),
            spectrum: Spectrum::new(&subject),
            contacts: Contacts::new(&subject, &pairs),
            profiles: Profiles::new(&subject, &pairs),
            sizes: Sizes::new(&subject, &pairs),
            is_pooled: false,
            pairs,
            subject,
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
                "a solve at step {} failed ({}) and was recovered by GMRES with the overlapping Schwarz preconditioner, \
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

    /// Whether a block has just ended, and a run may stop there for this relative error.
    pub fn has_reached(&self, target: f64) -> bool {
        self.blocks.count() >= BLOCKS_FOR_A_TARGET && self.blocks.is_at_a_boundary() && self.meets(target)
    }

    /// Whether every kernel of unlike sizes is known to this relative error. Bins do not count: some are always rare.
    pub fn meets(&self, target: f64) -> bool {
        let radius = |class: usize| self.subject.classes[class].radius;
        let counts = |&[a, b]: &[usize; 2]| radius(a) != radius(b) && self.subject.classes[a].bin.is_none();
        let mut unlike = self.pairs.classes.iter().enumerate().filter(|(_, classes)| counts(classes));
        let is_good = |kernel: Estimate| kernel.error.is_some_and(|error| error <= target * kernel.value);
        unlike.all(|(pair, _)| self.contacts.kernel(pair, &self.subject, &self.blocks).is_some_and(is_good))
    }

    /// The sums of every statistic, each with the name of its folder.
    fn sums(&mut self) -> impl Iterator<Item = (&'static str, &mut Sums)> {
        let flow = self.flow.sums().into_iter().chain(self.spectrum.sums()).map(|sums| ("flow", sums));
        let pairs = self.contacts.sums().into_iter().chain(self.profiles.sums()).map(|sums| ("pairs", sums));
        let sizes = self.sizes.sums().into_iter().filter(|_| self.subject.has_bins()).map(|sums| ("sizes", sums));
        flow.chain(self.settling.sums().map(|sums| ("settling", sums))).chain(pairs).chain(sizes)
    }

    /// Adds a measured step, once it is whole: each population as the step left it, with what it met, and
    /// its census at the step's start if it has bins.
    ///
    /// A sample of the `flow`, with its spectrum, is weighted by its step, since steps are shorter when the air is fast.
    pub fn observe<'a>(
        &mut self,
        step: Step,
        flow: Option<(Diagnostics, Vec<f64>)>,
        populations: impl Iterator<Item = (&'a Droplets, &'a Encounters, &'a Option<Census>)>,
        ranks: Ranks,
    ) {
        if self.blocks.enter(step) {
            self.sums().for_each(|(_, sums)| sums.open_block());
        }
        if let Some((means, spectrum)) = flow {
            self.flow.observe(&means, step.duration);
            self.spectrum.observe(&spectrum, step.duration);
        }
        for (population, (droplets, encounters, census)) in populations.enumerate() {
            let mut counts = self.settling.observe(droplets, step.duration, ranks);
            if let Some(census) = census {
                counts = census.counts(counts.len());
                self.sizes.observe(&self.pairs, population, census, step.duration);
                warnings::outgrown_drag(&self.subject, census).inspect(|warning| self.warn(warning));
            }
            self.contacts.observe(&self.pairs, (population, &counts), encounters, step.duration, ranks);
            if let Some(sightings) = &encounters.sightings {
                self.profiles.observe(
                    &self.subject,
                    &self.pairs,
                    (population, &counts),
                    sightings,
                    step.duration,
                    ranks,
                );
            }
        }
    }

    pub fn save(&self, folder: &Folder) {
        folder.text("version", &self.version);
        folder.number("complete", u64::from(self.complete));
        folder.text("warnings", &self.warnings.join("\n"));
        self.subject.save(folder);
        self.blocks.save(&folder.folder("blocks"));
        self.flow.save(&folder.folder("flow"));
        self.settling.save(&folder.folder("settling"));
        self.spectrum.save(&folder.folder("flow"));
        self.contacts.save(&self.pairs, &folder.folder("pairs"));
        self.profiles.save(&folder.folder("pairs"));
        if self.subject.has_bins() {
            self.sizes.save(&folder.folder("sizes"));
        }
        self.effort.save(&folder.folder("effort"));
    }

    /// Writes `statistics.h5`, with the results for other programs. Every rank has all of the statistics, so one does this alone.
    pub fn write(&self, path: &Path) -> Result<()> {
        let archive = ArchiveWriter::create(path, FORMAT, Ranks::single())?;
        self.save(&archive.root());
        archive.root().text("results", &serde_json::to_string(&self.report()).expect("a report has only text keys"));
        archive.commit()
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::load(&ArchiveReader::open(path, FORMAT, Ranks::single())?)
    }

    pub fn load(archive: &ArchiveReader) -> Result<Self> {
        let (subject, blocks) = (Subject::load(archive)?, Blocks::load(&archive.folder("blocks"))?);
        let mut statistics = Self {
            effort: Effort::load(&archive.folder("effort"))?,
            warnings: archive.text("warnings")?.lines().map(str::to_owned).collect(),
            complete: archive.number::<u64>("complete")? != 0,
            version: archive.text("version")?,
            blocks,
            ..Self::new(subject, 0.0)
        };
        let count = statistics.blocks.count();
        statistics.sums().try_for_each(|(folder, sums)| sums.load(&archive.folder(folder), count))?;
        Ok(statistics)
    }
}
