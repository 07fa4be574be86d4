//! A run's folder, and the rule that nothing overwrites an earlier run.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::series;
use crate::base::{Error, Result};
use crate::case::Case;
use crate::statistics::Statistics;

const CASE: &str = "case.toml";
const STATISTICS: &str = "statistics.h5";
const CHECKPOINTS: &str = "checkpoints";

pub struct RunFolder(PathBuf);

/// What a folder holds for a case.
pub enum Vacancy {
    Free,
    /// This very case, run to its end.
    Finished(Box<Statistics>),
}

impl RunFolder {
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub(super) fn statistics_path(&self) -> PathBuf {
        self.0.join(STATISTICS)
    }

    pub(super) fn checkpoint_path(&self, step: u64) -> PathBuf {
        self.0.join(CHECKPOINTS).join(format!("step-{step:010}.h5"))
    }

    pub fn statistics(&self) -> Result<Statistics> {
        if !self.statistics_path().exists() {
            let cause = if self.0.is_dir() { "holds no statistics.h5" } else { "is not a folder" };
            return Err(Error::input(
                format!("{} {cause}", self.0.display()),
                "give the folder that `mizzle run` wrote, such as runs/cloud",
            ));
        }
        Statistics::read(&self.statistics_path())
    }

    /// Refuses a folder that holds anything which a run of this case would replace.
    pub fn vacancy(&self, case: &Case) -> Result<Vacancy> {
        let refuse = |what: String| {
            Error::input(
                format!("{} already holds {what}", self.0.display()),
                "give another folder with --out, or move that one away",
            )
        };
        let copies = case.cloud.copies().map(|(_, copy)| copy);
        let mut names = [CASE, STATISTICS, CHECKPOINTS].into_iter().chain(series::FILES).chain(copies);
        let Some(taken) = names.find(|name| self.0.join(name).symlink_metadata().is_ok()) else {
            return Ok(Vacancy::Free);
        };
        let (Ok(earlier), true) = (fs::read_to_string(self.0.join(CASE)), self.statistics_path().exists()) else {
            return Err(refuse(format!("{taken}, which a run would overwrite")));
        };
        let mut changed = case.keys_changed_from(&earlier);
        let differs = |(original, copy): &(&Path, &str)| fs::read(original).ok() != fs::read(self.0.join(copy)).ok();
        changed.extend(case.cloud.copies().filter(differs).map(|(original, _)| original.display().to_string()));
        if !changed.is_empty() {
            return Err(refuse(format!("a run that differs in {}", changed.join(", "))));
        }
        match self.statistics()? {
            statistics if statistics.complete => Ok(Vacancy::Finished(Box::new(statistics))),
            _ => Err(refuse("a run of this case that is under way, or did not finish".to_owned())),
        }
    }

    /// Makes a free folder this run's. Of two runs that try at once, one fails.
    pub(super) fn claim(&self, case: &Case) -> Result<()> {
        let path = self.0.join(CASE);
        fs::create_dir_all(&self.0).map_err(|cause| Error::unwritable(&self.0, cause))?;
        let text = format!("# As mizzle {} ran it.\n{}", env!("CARGO_PKG_VERSION"), case.resolved);
        let file = fs::File::create_new(&path);
        file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(|cause| Error::unwritable(&path, cause))?;
        for (original, copy) in case.cloud.copies() {
            fs::copy(original, self.0.join(copy)).map_err(|cause| Error::unwritable(&self.0.join(copy), cause))?;
        }
        fs::create_dir(self.0.join(CHECKPOINTS)).map_err(|cause| Error::unwritable(&self.0.join(CHECKPOINTS), cause))
    }
}
