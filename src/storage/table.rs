//! CSV output.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::base::{Error, Result};

/// One entry of a row.
pub enum Cell<'a> {
    Count(u64),
    /// Written with the fewest digits that read back to the same bits.
    Number(f64),
    Text(&'a str),
    /// A quantity that does not exist, such as the skewness of air at rest.
    Empty,
}

impl From<Option<f64>> for Cell<'_> {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, Self::Number)
    }
}

/// A CSV file with one header row of bare names.
pub struct TableWriter {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl TableWriter {
    pub fn create<'a>(path: &Path, header: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let mut writer = csv::Writer::from_path(path).map_err(|cause| Error::unwritable(path, cause))?;
        writer.write_record(header).map_err(|cause| Error::unwritable(path, cause))?;
        Ok(Self { path: path.to_owned(), writer })
    }

    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> Result<()> {
        let fields = cells.into_iter().map(|cell| match cell {
            Cell::Count(count) => count.to_string(),
            Cell::Number(number) => format!("{number:?}"),
            Cell::Text(text) => text.to_owned(),
            Cell::Empty => String::new(),
        });
        self.writer.write_record(fields).map_err(|cause| Error::unwritable(&self.path, cause))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(|cause| Error::unwritable(&self.path, cause))
    }
}
