//! A CSV file that grows by rows, in the order of their first cell, whatever a user does to it meanwhile.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Read, Seek, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use mizzle_core::{Error, Result};

use super::Replacement;
use super::files::{leads_to, set_aside, wait_until_still};
use super::lines::{LineKind, Survey, lines};
use super::table::{Cell, write_row};

/// So many bytes of the latest rows stay in memory, for an editor that saves an older text over them.
const RECENT: usize = 1 << 20;

/// Nothing reaches the file but through [`Self::flush`].
pub struct SeriesFile {
    path: PathBuf,
    names: Vec<&'static str>,
    /// What had the name at the last write, its length then, and the line ending that it uses.
    file: Option<File>,
    len: u64,
    ending: &'static str,
    pending: csv::Writer<Vec<u8>>,
    /// The rows of each of the latest flushes.
    recent: VecDeque<Vec<u8>>,
    /// Below the header, pending or not.
    pub rows: u64,
    /// About rows that the file has lost, for the caller to take.
    pub warnings: Vec<String>,
}

impl SeriesFile {
    /// Cuts off the rows that `keep` does not want, given a row's first cell and the number kept before it.
    /// So many `rows` should remain. Comments stay.
    pub fn open(path: &Path, header: &'static str, rows: u64, keep: &dyn Fn(f64, u64) -> bool) -> Result<Self> {
        let mut series = Self {
            path: path.to_owned(),
            names: header.split(',').collect(),
            file: None,
            len: 0,
            ending: "\n",
            pending: csv::Writer::from_writer(Vec::new()),
            recent: VecDeque::new(),
            rows,
            warnings: Vec::new(),
        };
        let (found, mut survey) = series.find(keep)?;
        // A copy that is a hard link would be cut too.
        let is_alone = path.metadata().is_ok_and(|file| file.nlink() == 1);
        // Rows whose first cells were edited may be taken for later ones.
        let is_in_doubt = survey.rows < rows && survey.has_dropped;
        if survey.ending.is_none() || survey.is_scattered || !is_alone || is_in_doubt {
            survey = series.rewrite(found, survey, keep, io::empty(), is_in_doubt)?;
        }
        let cut = series.reopen().and_then(|file| file.set_len(survey.len).map(|()| file));
        series.file = Some(cut.map_err(|cause| Error::unwritable(path, cause))?);
        series.adopt(survey, "between jobs");
        Ok(series)
    }

    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        write_row(&mut self.pending, cells);
        self.rows += 1;
    }

    /// Adds the pending rows to the file that now has the name. After a failure they are still pending.
    /// A save over the file is waited for until the `deadline`.
    pub fn flush(&mut self, deadline: Instant) -> Result<()> {
        self.pending.flush().expect("memory takes any rows");
        let own = self.file.as_ref().and_then(|file| file.metadata().ok()).filter(|own| own.len() == self.len);
        match self.file.as_ref().filter(|_| own.as_ref().is_some_and(|own| leads_to(&self.path, own))) {
            Some(mut file) => {
                let text = String::from_utf8_lossy(self.pending.get_ref()).replace('\n', self.ending);
                file.write_all(text.as_bytes()).map_err(|cause| Error::unwritable(&self.path, cause))?;
                self.len += text.len() as u64;
            }
            None if own.is_some() => self.mend(true)?,
            None => {
                wait_until_still(&self.path, deadline);
                self.mend(false)?;
            }
        }
        let pending = std::mem::replace(&mut self.pending, csv::Writer::from_writer(Vec::new()));
        self.recent.extend(pending.into_inner().ok().filter(|rows| !rows.is_empty()));
        while self.recent.iter().skip(1).map(Vec::len).sum::<usize>() > RECENT {
            self.recent.pop_front();
        }
        Ok(())
    }

    /// Makes the rows that have been flushed outlast the machine.
    pub fn sync(&self) -> Result<()> {
        self.file.iter().try_for_each(File::sync_data).map_err(|cause| Error::unwritable(&self.path, cause))
    }

    /// Goes on from the last row of what now has the name, with the later rows that this job still has:
    /// all, if the file that it wrote `is_whole` under another name or none.
    fn mend(&mut self, is_whole: bool) -> Result<()> {
        let (found, survey) = self.find(&|_, _| true)?;
        let unwritable = |cause| Error::unwritable(&self.path, cause);
        let recent = self.recent.iter().flatten().copied().collect::<Vec<u8>>();
        let own = || -> io::Result<_> {
            let written: Box<dyn Read> = match self.file.as_ref().filter(|_| is_whole) {
                Some(mut file) => file.rewind().map(|()| Box::new(file))?,
                None => Box::new(&recent[..]),
            };
            Ok(written.chain(&self.pending.get_ref()[..]))
        };
        let keys = own().and_then(|own| Survey::of(own, &self.names, &|_, _| true)).map_err(unwritable)?.keys;
        // The two are joined a little before the last row, which may be cut short, rounded, or one of several.
        let joint = keys.map_or(f64::INFINITY, |[first, last]| {
            (survey.keys.map_or(first, |[_, found]| found.min(last)) * (1.0 - 1e-5)).max(first * (1.0 - 1e-9))
        });
        let survey = self.rewrite(found, survey, &|key, _| key < joint, own().map_err(unwritable)?, !is_whole)?;
        self.file = Some(self.reopen().map_err(unwritable)?);
        self.adopt(survey, "while a job ran");
        Ok(())
    }

    /// The file that has the name. One that rows cannot be added to is set aside.
    fn find(&mut self, keep: &dyn Fn(f64, u64) -> bool) -> Result<(Option<File>, Survey)> {
        let look = || match self.path.metadata()?.is_file() {
            true => File::open(&self.path).and_then(|file| Ok((Survey::of(&file, &self.names, keep)?, Some(file)))),
            false => Ok((Survey { is_foreign: true, ..Survey::default() }, None)),
        };
        match look() {
            Ok((survey, file)) if !survey.is_foreign => return Ok((file, survey)),
            Ok(_) => {
                let aside = set_aside(&self.path)?;
                self.warnings.push(format!("{} lacked its columns, and is now {}", self.name(), aside.display()));
            }
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(Error::unwritable(&self.path, cause)),
        }
        Ok((None, Survey::default()))
    }

    /// Replaces the file by what `keep` wants of the one that was `found`, and then those rows of `later` that it does not.
    /// If rows are then lacking and the one that was found `may_have_more`, that is kept under another name.
    fn rewrite(
        &self,
        found: Option<File>,
        survey: Survey,
        keep: &dyn Fn(f64, u64) -> bool,
        later: impl Read,
        may_have_more: bool,
    ) -> Result<Survey> {
        // A link stays one.
        let target = fs::canonicalize(&self.path).unwrap_or_else(|_| self.path.clone());
        let (replacement, is_worth_keeping) = (Replacement::create(&target)?, may_have_more && found.is_some());
        let ending = survey.ending.unwrap_or("\n");
        let write = || -> io::Result<Survey> {
            let (mut file, mut rows) = (BufWriter::new(replacement.file()), 0);
            let mut add = |bytes: &[u8]| file.write_all(&[bytes.trim_ascii_end(), ending.as_bytes()].concat());
            if survey.ending.is_none() {
                add(self.names.join(",").as_bytes())?;
            }
            if let Some(mut found) = found {
                found.rewind()?;
                for line in lines(found, &self.names) {
                    let (line, bytes) = line?;
                    if line.is_kept(rows, keep) {
                        rows += add(&bytes).map(|()| u64::from(matches!(line, LineKind::Row(_))))?;
                    }
                }
            }
            for line in lines(later, &self.names) {
                if let (LineKind::Row(key), bytes) = line?
                    && !keep(key, rows)
                {
                    rows += add(&bytes).map(|()| 1)?;
                }
            }
            Ok(Survey { ending: Some(ending), rows, len: file.stream_position()?, ..Survey::default() })
        };
        let survey = write().map_err(|cause| Error::unwritable(&self.path, cause))?;
        let kept_as = (is_worth_keeping && survey.rows < self.rows).then(|| set_aside(&target)).transpose()?;
        replacement.commit().map(|()| Survey { kept_as, ..survey })
    }

    fn reopen(&self) -> io::Result<File> {
        File::options().read(true).append(true).open(&self.path)
    }

    fn adopt(&mut self, survey: Survey, when: &str) {
        if survey.rows < self.rows {
            let lost = self.rows - survey.rows;
            let kept = survey.kept_as.as_deref().and_then(Path::file_name).map(|name| name.display());
            let kept = kept.map_or(String::new(), |name| format!("; the file as it was found is now {name}"));
            self.warnings
                .push(format!("{} lacks {lost} rows, which were removed or changed {when}{kept}", self.name()));
        }
        (self.rows, self.len, self.ending) = (survey.rows, survey.len, survey.ending.unwrap_or("\n"));
    }

    fn name(&self) -> std::ffi::os_str::Display<'_> {
        self.path.file_name().unwrap_or_default().display()
    }
}
