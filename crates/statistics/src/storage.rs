//! The statistics in `statistics.h5` and in a checkpoint.

use std::path::Path;

use mizzle_core::Result;
use mizzle_core::parallel::Ranks;
use mizzle_formats::{ArchiveGroup, ArchiveReader, ArchiveWriter};

use super::blocks::TimeBlocks;
use super::contact::Contacts;
use super::course::Course;
use super::{Effort, Metadata, Statistics, migration};

/// The layout of `statistics.h5`.
pub(super) const FORMAT: u64 = 2;

impl Statistics {
    pub fn save(&mut self, group: &ArchiveGroup) {
        group.text("version", &self.version);
        group.number("complete", u64::from(self.complete));
        group.text("warnings", &self.warnings.join("\n"));
        self.metadata.save(group);
        self.blocks.save(&group.group("blocks"));
        Contacts::save_edges(&group.group("pairs"));
        self.sums().for_each(|sums| sums.save(group));
        self.courses[0].save(group);
        self.effort.save(&group.group("effort"));
    }

    /// Writes `statistics.h5`, with the results and their declarations for other programs. One rank does this alone.
    pub fn write(&mut self, path: &Path) -> Result<()> {
        let archive = ArchiveWriter::create(path, FORMAT, Ranks::single())?;
        self.save(&archive.root());
        let report = self.report();
        archive.root().text("results", &serde_json::to_string(&report).expect("all keys are text"));
        archive.root().text("quantities", &report.declarations());
        drop(report);
        archive.commit()
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::load(&ArchiveReader::open(path, FORMAT, Ranks::single())?)
    }

    pub fn load(archive: &ArchiveReader) -> Result<Self> {
        let (metadata, blocks) = (Metadata::load(archive)?, TimeBlocks::load(&archive.group("blocks"))?);
        let mut statistics = Self {
            warnings: archive.text("warnings")?.lines().map(str::to_owned).collect(),
            complete: archive.number::<u64>("complete")? != 0,
            version: archive.text("version")?,
            courses: vec![Course::load(archive, &metadata)?],
            blocks: TimeBlocks { has_gaps: metadata.is_planned(), ..blocks },
            ..Self::new(metadata, 0.0)
        };
        if archive.format() < FORMAT {
            migration::measurements(&mut statistics, archive)?;
        } else {
            statistics.effort = Effort::load(&archive.group("effort"))?;
            statistics.load_sums(archive, &[])?;
        }
        Ok(statistics)
    }

    /// A statistic that is newer than the file begins after its blocks. Of any other, the file must have all sums but
    /// those that it `may_lack`.
    pub(super) fn load_sums(&mut self, archive: &ArchiveReader, may_lack: &[&str]) -> Result<()> {
        let blocks = self.blocks.count();
        for all in self.statistics.iter_mut().map(|statistic| statistic.sums()) {
            let stored: Vec<bool> = all.iter().map(|sums| sums.is_in(archive)).collect::<Result<_>>()?;
            for (sums, &is_stored) in all.into_iter().zip(&stored) {
                if is_stored || stored.contains(&true) && !may_lack.contains(&sums.path) {
                    sums.load(archive, blocks)?;
                } else {
                    sums.begin_late(blocks);
                }
            }
        }
        Ok(())
    }
}
