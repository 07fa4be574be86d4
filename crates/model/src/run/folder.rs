//! The files of a run's folder. One rank calls these.

use std::fs;
use std::path::{Path, PathBuf};

use mizzle_case::Case;
use mizzle_core::parallel::Ranks;
use mizzle_core::{Error, Fault, Result};
use mizzle_formats::{Replacement, checkpoints, make_folder, unused_name};
use mizzle_statistics::Statistics;

use super::{history, series, snapshots, tracks};

const CASE: &str = "case.toml";
pub(super) const UNSOLVED: &str = "unsolved.csv";
const STATISTICS: &str = "statistics.h5";
/// How `case.toml` begins, which tells it from a user's own file of that name.
const HEADING: &str = "# As mizzle ";

#[derive(Clone)]
pub struct RunFolder(PathBuf);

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

    /// Those of `statistics.h5`; or, with a warning, those of the newest checkpoint if that is lost.
    pub fn statistics(&self) -> Result<Statistics> {
        let error = match Statistics::read(&self.statistics_path()) {
            Err(error) if error.fault == Fault::Damage => error,
            Err(_) if !self.statistics_path().exists() => {
                let cause = if self.0.is_dir() { "holds no statistics.h5" } else { "is not a folder" };
                Error::input(
                    format!("{} {cause}", self.0.display()),
                    "give the folder that `mizzle run` wrote, such as runs/cloud",
                )
            }
            outcome => return outcome,
        };
        let kept = checkpoints::steps(&self.0)?.into_iter().find_map(|step| {
            let path = checkpoints::path(&self.0, step);
            let mut statistics =
                Statistics::load(&checkpoints::open(&path, Ranks::single()).ok()?.group("statistics")).ok()?;
            statistics.warnings.push(format!("{}; these results are those of {}", error.message, path.display()));
            Some(statistics)
        });
        kept.ok_or(error)
    }

    /// The text of `case.toml`, if a run wrote it.
    pub(super) fn stored_case(&self) -> Option<String> {
        fs::read_to_string(self.0.join(CASE))
            .ok()
            .filter(|text| text.starts_with(HEADING) || self.statistics_path().exists())
    }

    pub(super) fn holds_a_run(&self) -> Result<bool> {
        Ok(self.stored_case().is_some()
            || !checkpoints::steps(&self.0)?.is_empty()
            || checkpoints::any_set_aside(&self.0)?)
    }

    /// What is there of the files that a run writes, but for the copies of its droplet files. The last tells of the others.
    fn files(&self) -> impl Iterator<Item = &'static str> {
        let names = [checkpoints::FOLDER, snapshots::FOLDER, STATISTICS, history::FILE, UNSOLVED]
            .into_iter()
            .chain(series::FILES)
            .chain(tracks::FILES)
            .chain([CASE]);
        names.filter(|name| self.0.join(name).symlink_metadata().is_ok())
    }

    /// Refuses a folder without a run in which this case would replace anything.
    pub(super) fn check_free(&self, case: &Case) -> Result<()> {
        let copies = case.cloud.copies().map(|(_, copy)| copy).filter(|copy| self.0.join(copy).exists());
        // An empty folder for the checkpoints or the snapshots may be a link to a larger disk.
        let is_empty = |name| {
            name == checkpoints::FOLDER || fs::read_dir(self.0.join(name)).is_ok_and(|mut files| files.next().is_none())
        };
        let mut taken = self.files().filter(|&name| !is_empty(name)).map(|name| name as &str).chain(copies);
        taken.next().map_or(Ok(()), |name| {
            Err(Error::input(
                format!("{} already holds {name}, which a run would overwrite", self.0.display()),
                "give another folder with --out, or move that file away",
            ))
        })
    }

    /// What a start from step 0 would overwrite.
    pub(super) fn outputs(&self) -> Result<Vec<PathBuf>> {
        let mut outputs: Vec<PathBuf> = series::with_rows(&self.0).chain(snapshots::after(&self.0, 0)?).collect();
        outputs.extend(Some(self.statistics_path()).filter(|path| path.exists() && !outputs.is_empty()));
        Ok(outputs)
    }

    /// Whether the statistics and the history are there.
    pub(super) fn has_records(&self) -> bool {
        [STATISTICS, history::FILE].iter().all(|name| self.0.join(name).exists())
    }

    /// Writes the case, and clears away what a killed job was writing.
    pub(super) fn prepare(&self, case: &Case) -> Result<()> {
        self.write_case(case).and_then(|()| self.restore(case)).and_then(|()| checkpoints::remove_partial(&self.0))
    }

    /// Makes again what has been removed of that. A case that was edited is left for the next job.
    pub(super) fn restore(&self, case: &Case) -> Result<()> {
        let folder = self.0.join(checkpoints::FOLDER);
        if !folder.is_dir() {
            make_folder(&folder)?;
        }
        if self.0.join(CASE).metadata().is_ok_and(|file| file.len() > 0) { Ok(()) } else { self.write_case(case) }
    }

    fn write_case(&self, case: &Case) -> Result<()> {
        let text = format!("{HEADING}{} ran it.\n{}", env!("CARGO_PKG_VERSION"), case.resolved);
        Replacement::write(&self.0.join(CASE), text.as_bytes())
    }

    /// Moves the run to a new folder, and returns that. Files that are not the run's stay.
    pub(super) fn set_aside(&self) -> Result<PathBuf> {
        let unwritable = |cause| Error::unwritable(&self.0, cause);
        let own = self.0.canonicalize().map_err(unwritable)?;
        let name = own.file_name().unwrap_or("run".as_ref());
        let move_into = |parent: &Path| -> std::io::Result<PathBuf> {
            let aside = unused_name(&parent.join(name));
            fs::create_dir(&aside)?;
            // The new case may read its droplets from these.
            for entry in fs::read_dir(&own)? {
                let name = entry?.file_name().to_string_lossy().into_owned();
                if name
                    .strip_prefix("droplets-")
                    .and_then(|rest| rest.strip_suffix(".csv"))
                    .is_some_and(|table| table.trim_end_matches("-dry").parse::<u32>().is_ok())
                {
                    fs::copy(own.join(&name), aside.join(&name))?;
                }
            }
            let moved = self.files().try_for_each(|file| fs::rename(own.join(file), aside.join(file)));
            moved.inspect_err(|_| _ = fs::remove_dir(&aside)).map(|()| aside)
        };
        // The folder may be a disk of its own, or the only place that the user may write to.
        move_into(own.parent().unwrap_or(&own)).or_else(|_| move_into(&own)).map_err(unwritable)
    }
}
