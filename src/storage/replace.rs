//! Replacing a file so that a reader finds either the old one or the new one, whole.

use std::fs;
use std::path::{Path, PathBuf};

use crate::base::{Error, Result};

/// A file that is written under a temporary name. Unless it is committed, it is removed.
pub struct Replacement {
    target: PathBuf,
    temporary: PathBuf,
}

impl Replacement {
    pub fn of(target: &Path) -> Self {
        let mut temporary = target.as_os_str().to_owned();
        temporary.push(".partial");
        Self { target: target.to_owned(), temporary: temporary.into() }
    }

    /// Where to write.
    pub fn path(&self) -> &Path {
        &self.temporary
    }

    /// Syncs the closed file and gives it its name.
    pub fn commit(self) -> Result<()> {
        let file = fs::File::options().write(true).open(&self.temporary);
        file.and_then(|file| file.sync_all())
            .and_then(|()| fs::rename(&self.temporary, &self.target))
            .map_err(|cause| Error::unwritable(&self.target, cause))?;
        // Some file systems cannot sync a folder. The file is whole either way.
        if let Some(Ok(folder)) = self.target.parent().map(fs::File::open) {
            let _ = folder.sync_all();
        }
        Ok(())
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}
