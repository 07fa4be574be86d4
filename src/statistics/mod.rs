//! What a run measures: sums over blocks of time, and the results with error bars that follow.
//!
//! Each statistic is a file with its own sums, which it observes, saves, loads and reports.

mod blocks;
mod contact;
mod effort;
mod flow;
mod report;
mod settling;
mod subject;
mod warnings;

use std::path::Path;

use self::blocks::Blocks;
pub use self::blocks::Estimate;
use self::contact::Contacts;
pub use self::effort::{Effort, Traffic};
use self::flow::FlowMeans;
pub use self::report::Report;
use self::settling::Settling;
pub use self::subject::{PopulationInfo, Subject};
use crate::base::{Result, Step};
use crate::collisions::Encounters;
use crate::droplets::Droplets;
use crate::flow::Diagnostics;
use crate::parallel::Ranks;
use crate::storage::{ArchiveReader, ArchiveWriter, Folder};

/// The layout of `statistics.h5`.
const FORMAT: u64 = 1;

/// All that a run's results are computed from.
pub struct Statistics {
    subject: Subject,
    blocks: Blocks,
    flow: FlowMeans,
    settling: Settling,
    contacts: Contacts,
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
        Self {
            blocks: Blocks::new(block),
            flow: FlowMeans::new(),
            settling: Settling::new(&subject),
            contacts: Contacts::new(&subject),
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

    pub fn measured_time(&self) -> f64 {
        self.blocks.measured_time()
    }

    /// Adds a measured step, once it is whole: each population as the step left it, with what it met.
    ///
    /// A sample of the `flow` is weighted by its step, since steps are shorter when the air is fast.
    pub fn observe<'a>(
        &mut self,
        step: Step,
        flow: Option<&Diagnostics>,
        populations: impl Iterator<Item = (&'a Droplets, &'a Encounters)>,
        ranks: Ranks,
    ) {
        if self.blocks.enter(step) {
            let sums = self.flow.sums().into_iter().chain(self.settling.sums()).chain(self.contacts.sums());
            sums.for_each(blocks::Sums::open_block);
        }
        if let Some(sample) = flow {
            self.flow.observe(sample, step.duration);
        }
        for (population, (droplets, encounters)) in populations.enumerate() {
            let counts = self.settling.observe(droplets, step.duration, ranks);
            self.contacts.expose(&self.subject, population, &counts, step.duration);
            self.contacts.observe(encounters, ranks);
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
        self.contacts.save(&folder.folder("pairs"));
        self.effort.save(&folder.folder("effort"));
    }

    /// Writes `statistics.h5`. Every rank has all of the statistics, so one does this alone.
    pub fn write(&self, path: &Path) -> Result<()> {
        let archive = ArchiveWriter::create(path, FORMAT, Ranks::single())?;
        self.save(&archive.root());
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
        let folders: [(&str, &mut [&mut blocks::Sums]); 3] = [
            ("flow", &mut statistics.flow.sums()),
            ("settling", &mut statistics.settling.sums()),
            ("pairs", &mut statistics.contacts.sums()),
        ];
        for (folder, sums) in folders {
            sums.iter_mut().try_for_each(|sums| sums.load(&archive.folder(folder), count))?;
        }
        Ok(statistics)
    }
}
