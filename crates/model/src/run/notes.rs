//! What, beside the model, a checkpoint tells the job that goes on from it.

use mizzle_case::Case;
use mizzle_core::Result;
use mizzle_formats::{ArchiveGroup, ArchiveReader};

use super::series::{self, Rows};

/// The version, the commit and the vector instructions: what the bits of a result hang on.
pub(super) type Build = [String; 3];

const BUILD: [&str; 3] = ["version", "commit", "instructions"];

#[derive(Default)]
pub(super) struct Notes {
    pub rows: Rows,
    pub is_permanent: bool,
    /// Of the program that wrote it.
    pub build: Build,
}

impl Notes {
    pub fn save(&self, case: &Case, root: &ArchiveGroup) {
        BUILD.into_iter().zip(&self.build).for_each(|(name, value)| root.text(name, value));
        root.number("permanent", u64::from(self.is_permanent));
        series::files(case).iter().zip(self.rows).for_each(|(name, rows)| root.group("rows").number(name, rows));
    }

    pub fn load(case: &Case, archive: &ArchiveReader) -> Result<Self> {
        let mut notes = Self { is_permanent: archive.choice("permanent", &[false, true])?, ..Self::default() };
        for (rows, name) in notes.rows.iter_mut().zip(series::files(case)) {
            *rows = archive.group("rows").number(name)?;
        }
        for (text, name) in notes.build.iter_mut().zip(BUILD) {
            *text = archive.text(name)?;
        }
        Ok(notes)
    }
}
