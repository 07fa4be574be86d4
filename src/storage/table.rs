//! CSV output.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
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

/// A CSV file with one header row of bare names. Nothing reaches the file but through [`Self::flush`].
pub struct TableWriter {
    path: PathBuf,
    file: File,
    pending: csv::Writer<Vec<u8>>,
    /// Below the header, pending or not.
    pub rows: u64,
}

impl TableWriter {
    /// Keeps the first `rows` rows that the file has, or as many as are whole, and cuts off the rest.
    pub fn open<'a>(path: &Path, header: impl IntoIterator<Item = &'a str>, rows: u64) -> Result<Self> {
        let cut = || -> io::Result<(File, u64)> {
            let mut file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
            let (mut reader, mut line, mut lines, mut len) = (BufReader::new(&file), Vec::new(), 0, 0);
            // No cell holds a line break.
            while rows > 0 && lines <= rows && reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
                (lines, len) = (lines + 1, len + line.len() as u64);
                line.clear();
            }
            file.set_len(len)?;
            file.seek(SeekFrom::End(0)).map(|_| (file, lines))
        };
        let (file, lines) = cut().map_err(|cause| Error::unwritable(path, cause))?;
        let mut table = Self { path: path.to_owned(), file, pending: csv::Writer::from_writer(Vec::new()), rows: 0 };
        if lines == 0 {
            table.row(header.into_iter().map(Cell::Text));
        }
        Ok(Self { rows: lines.saturating_sub(1), ..table })
    }

    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        write_row(&mut self.pending, cells);
        self.rows += 1;
    }

    pub fn flush(&mut self) -> Result<()> {
        let pending = std::mem::replace(&mut self.pending, csv::Writer::from_writer(Vec::new()));
        let bytes = pending.into_inner().expect("memory takes any rows");
        self.file.write_all(&bytes).map_err(|cause| Error::unwritable(&self.path, cause))
    }

    /// Makes the rows outlast the machine.
    pub fn sync(&mut self) -> Result<()> {
        self.flush().and_then(|()| self.file.sync_data().map_err(|cause| Error::unwritable(&self.path, cause)))
    }
}

fn write_row<'a>(writer: &mut csv::Writer<Vec<u8>>, cells: impl IntoIterator<Item = Cell<'a>>) {
    let fields = cells.into_iter().map(|cell| match cell {
        Cell::Count(count) => count.to_string(),
        Cell::Number(number) => format!("{number:?}"),
        // A spreadsheet would take such a name for a formula.
        Cell::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        Cell::Text(text) => text.to_owned(),
        Cell::Empty => String::new(),
    });
    writer.write_record(fields).expect("rows are equally long, and memory takes any");
}

/// A whole table as text.
pub fn table_text<'a>(
    header: impl IntoIterator<Item = &'a str>,
    rows: impl IntoIterator<Item = Vec<Cell<'a>>>,
) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    write_row(&mut writer, header.into_iter().map(Cell::Text));
    rows.into_iter().for_each(|row| write_row(&mut writer, row));
    String::from_utf8(writer.into_inner().expect("memory takes any rows")).expect("the cells are text")
}
