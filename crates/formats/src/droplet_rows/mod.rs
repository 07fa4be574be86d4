//! The text of a droplet file: a table with the columns `x, y, z, radius, vx, vy, vz`, in any order.
//! A `diameter` may stand for the radius.
//!
//! A line that might mean two things is refused, or else gets a warning.

mod diagnosis;
mod frames;
mod header;
mod layout;
mod preamble;
mod skipped;
#[cfg(test)]
mod tests;

use std::path::Path;

use mizzle_core::{Error, Result, Vec3};

use self::frames::Frames;
use self::header::TableHeader;
use self::layout::{COLUMNS, RowLayout};
use self::preamble::{Preamble, contradiction};
pub use self::skipped::Densities;
use self::skipped::Skipped;
use super::cells::{DELIMITERS, cells, is_open};
use super::numbers::Decimals;
use super::text::quoted;
use super::{Refusal, error_at, records};

const HEADER_CURE: &str = "put a header above the rows, such as  x, y, z, radius [um], vx, vy, vz";

/// The lines and the bytes of a row in which a quoted cell goes on over line ends.
const LONGEST_ROW: [usize; 2] = [100, 100_000];

/// One droplet, in SI units.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct DropletRow {
    pub position: Vec3,
    pub radius: f64,
    /// Zero if the file has no velocities.
    pub velocity: Vec3,
    /// Zero if the file has none.
    pub charge: f64,
    /// In the file, counted from 1.
    pub line: u64,
}

impl DropletRow {
    /// In the order of the columns.
    pub fn numbers(&self) -> [f64; 7] {
        let Self { position, radius, velocity, .. } = *self;
        [position.x, position.y, position.z, radius, velocity.x, velocity.y, velocity.z]
    }
}

/// What is known of a file once all of it has been read.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Summary {
    pub has_velocities: bool,
    /// Whether the header gives a unit to each of x, y, z, the size, vx, vy and vz.
    pub has_unit: [bool; COLUMNS.len()],
    /// About how the rows were read.
    pub warnings: Vec<String>,
    /// About what matters only to droplets that move.
    pub doubts_of_run: Vec<String>,
    pub densities: Vec<Densities>,
}

/// Takes a file's text in parts of whole lines.
pub struct Parser<'a> {
    path: &'a Path,
    /// Those taken so far.
    lines: u64,
    /// The first line and the text so far of a row whose quotes are open.
    open: Option<(u64, String)>,
    preamble: Preamble,
    /// From the first row on.
    table: Option<(TableHeader, RowLayout)>,
    decimals: Decimals,
    skipped: Skipped,
    frames: Frames,
    /// Whether each of the columns has had a number other than 0.
    has_values: [bool; COLUMNS.len()],
    /// About the first line that was taken for a comment, and for a droplet, when it might be the other.
    doubts: [Option<String>; 2],
}

impl<'a> Parser<'a> {
    pub fn new(path: &'a Path) -> Self {
        let (open, preamble, table, decimals, skipped, frames, has_values, doubts) = Default::default();
        Self { path, lines: 0, open, preamble, table, decimals, skipped, frames, has_values, doubts }
    }

    /// The rows of the next part.
    pub fn rows(&mut self, text: &str) -> Result<Vec<DropletRow>> {
        let ends = memchr::memchr_iter(b'\n', text.as_bytes());
        let (mut rows, mut start) = (Vec::with_capacity(ends.clone().count() + 1), 0);
        for end in ends.chain((!text.is_empty() && !text.ends_with('\n')).then_some(text.len())) {
            let line = &text[std::mem::replace(&mut start, end + 1)..end];
            // Files that were joined have a byte-order mark at the start of each.
            rows.extend(self.take_line(line.trim_start_matches('\u{feff}'))?);
        }
        Ok(rows)
    }

    /// After the last part.
    pub fn finish(self) -> Result<Summary> {
        self.open.as_ref().map_or(Ok(()), |(line, _)| Err(self.unclosed(*line)))?;
        if let Some((line, cause)) = self.decimals.doubtful_comma() {
            let cure = "write decimals with a point or with more digits, and no thousands separators";
            return Err(error_at(self.path, line, cause, cure));
        }
        let (_, layout) = self.table.clone().map_or_else(|| self.end_preamble(None), Ok)?;
        let (path, mut warnings) = (self.path.display(), Vec::from_iter(self.doubts.into_iter().flatten()));
        // Where spreadsheets part cells by semicolons, they part thousands by points.
        if let Some((line, cause)) = self.decimals.doubtful_point().filter(|_| layout.delimiter == ';') {
            warnings.push(format!("{path}:{line}: {cause}: points are read as decimal points"));
        }
        let (has_velocities, skipped) = (layout.has_velocities(), &self.skipped);
        let frames = self.frames.doubt().filter(|_| !skipped.tell_frames());
        let doubts = layout.doubts_of_units(self.has_values).chain(skipped.doubts_of_rows()).chain(frames);
        warnings.extend(doubts.map(|doubt| format!("{path}: {doubt}")));
        let doubts_of_run =
            skipped.doubts_of_run().chain(skipped.doubt_of_velocities().filter(|_| !has_velocities)).collect();
        Ok(Summary {
            has_velocities,
            has_unit: layout.has_unit,
            warnings,
            doubts_of_run,
            densities: skipped.densities(),
        })
    }

    fn end_preamble(&self, first: Option<(&str, u64)>) -> Result<(TableHeader, RowLayout)> {
        let path = self.path.display();
        self.preamble.finish(first).map_err(|(line, (cause, cure))| match line {
            Some(line) => error_at(self.path, line, cause, cure),
            None if self.preamble.is_empty() => Error::input(format!("{path} is empty"), HEADER_CURE),
            None => Error::input(cause, cure).at(path),
        })
    }

    /// That of the rows, or that which they seem about to have.
    fn layout(&self) -> Option<RowLayout> {
        self.table.as_ref().map(|(_, layout)| layout.clone()).or_else(|| self.preamble.likely_layout())
    }

    fn unclosed(&self, line: u64) -> Error {
        error_at(self.path, line, "a cell opens a quote that does not close", "close the quote, or remove it")
    }

    /// Joins the lines of a row whose quoted cells hold line ends.
    fn take_line(&mut self, text: &str) -> Result<Option<DropletRow>> {
        self.lines += 1;
        let delimiters = self.table.as_ref().map_or(&DELIMITERS[..4], |(_, own)| std::slice::from_ref(&own.delimiter));
        let (line, record) = match self.open.take() {
            None if records::comment(text).is_some() || !is_open(text, delimiters) => {
                return self.take_record(text, self.lines);
            }
            None => (self.lines, text.to_owned()),
            Some((line, start)) => {
                // A stray quote must not swallow the droplets below it.
                let is_long = self.lines - line >= LONGEST_ROW[0] as u64 || start.len() + text.len() > LONGEST_ROW[1];
                if is_long || self.layout().is_some_and(|layout| layout.reads(text) && layout.has_cells_for(&start)) {
                    return Err(self.unclosed(line));
                }
                (line, start + "\n" + text)
            }
        };
        if is_open(&record, delimiters) {
            self.open = Some((line, record));
            return Ok(None);
        }
        self.take_record(&record, line)
    }

    fn take_record(&mut self, record: &str, line: u64) -> Result<Option<DropletRow>> {
        if records::is_empty(record) {
            return Ok(None);
        } else if let Some(text) = self.comment(record, line)? {
            match self.table {
                Some(_) if self.repeats_header(TableHeader::new(text, line, true))? => self.frames.note_break(line),
                Some(_) => self.frames.note_comment(text, line),
                None => self.preamble.take_comment(text, line),
            }
            return Ok(None);
        }
        let is_first = self.table.is_none();
        if is_first {
            if self.preamble.take(record, line) {
                return Ok(None);
            }
            let (header, layout) = self.end_preamble(Some((record, line)))?;
            self.skipped = Skipped::new(&layout, record);
            self.table = Some((header, layout));
        }
        let (_, layout) = self.table.as_ref().expect("the rows have begun");
        let at_line = |(cause, cure): Refusal| error_at(self.path, line, cause, cure);
        let row = layout.split(record);
        let values = match layout.read(record, &row) {
            Err(_) if self.repeats_header(TableHeader::new(record, line, false))? => {
                self.frames.note_break(line);
                return Ok(None);
            }
            Err((cause, cure)) if row.len() < layout.cells[0] => {
                return Err(at_line((cause, diagnosis::of_short_row(record, is_first).map_or(cure, str::to_owned))));
            }
            values => values.map_err(at_line)?,
        };
        for (column, (cell, value)) in values.iter().enumerate() {
            self.has_values[column] |= *value != 0.0;
            self.decimals.note(cell, line, || layout.place(column)).map_err(at_line)?;
        }
        let [x, y, z, radius, vx, vy, vz, charge] = values.map(|(_, value)| value);
        self.skipped.note(layout, record, row, radius, line);
        self.frames.note_row(radius);
        Ok(Some(DropletRow { position: Vec3::new(x, y, z), radius, velocity: Vec3::new(vx, vy, vz), charge, line }))
    }

    /// The text of a comment. A row may start as one does, with a droplet's name or a spreadsheet's error.
    fn comment<'r>(&mut self, record: &'r str, line: u64) -> Result<Option<&'r str>> {
        let Some((mark, text)) = records::comment(record) else { return Ok(None) };
        let Some(layout) = self.layout() else { return Ok(Some(text)) };
        let first = quoted(cells(record, layout.delimiter).first().unwrap_or(&""));
        if layout.starts_with_error(record) {
            let cause = format!("column 1: {first} is a spreadsheet's error");
            return Err(error_at(self.path, line, cause, "put the cell's value in its place"));
        } else if !layout.reads(record) {
            return Ok(Some(text));
        } else if record.trim_start().starts_with('"') {
            return Ok(None);
        }
        let is_name = mark != '#' && layout.delimiter != ' ';
        let taken = if is_name { "as droplets: start a comment with #" } else { "as comments: put a name in quotes" };
        let doubt = || {
            format!(
                "{}:{line}: column 1: {first} may be a name or a comment, and such lines count {taken}",
                self.path.display()
            )
        };
        self.doubts[usize::from(is_name)].get_or_insert_with(doubt);
        Ok((!is_name).then_some(text))
    }

    /// Files that were joined have a header each, and all must agree.
    fn repeats_header(&self, again: TableHeader) -> Result<bool> {
        let (header, _) = self.table.as_ref().expect("the rows have begun");
        match again.agrees_with(header) {
            Some(false) => {
                let (cause, cure) = contradiction(header);
                Err(error_at(self.path, again.line, cause, cure))
            }
            verdict => Ok(verdict.is_some()),
        }
    }
}

/// Reads a whole table, and asserts that it does not matter where its text is cut into parts. Tests and the fuzzer call it.
pub fn read_whole_and_by_line(bytes: &[u8]) -> Result<(Vec<DropletRow>, Summary)> {
    let read = |parts: Vec<&str>| {
        let mut parser = Parser::new(Path::new("d.csv"));
        let rows = parts.into_iter().map(|part| parser.rows(part)).collect::<Result<Vec<_>>>()?;
        Ok((rows.concat(), parser.finish()?))
    };
    let text = super::text::decode(Path::new("d.csv"), bytes)?;
    let whole = read(vec![&text]);
    assert_eq!(format!("{whole:?}"), format!("{:?}", read(text.split_inclusive('\n').collect())));
    whole
}
