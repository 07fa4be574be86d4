//! The text of a droplet file: a table with the columns `x, y, z, radius, vx, vy, vz`, in any order.
//!
//! A line that might be a droplet is never skipped, and one that might mean two things is refused.

mod cells;
mod header;
mod numbers;
#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::path::Path;

use self::cells::{DELIMITERS, cells};
use self::header::{Header, Layout};
use self::numbers::Decimals;
use super::text::quoted;
use super::units::Unit;
use crate::base::{Error, Result, Vec3};

const HEADER_CURE: &str = "put a header above the rows, such as  x, y, z, radius [um], vx, vy, vz";

/// The lines above the header, comments aside.
const MOST_TITLES: usize = 1000;

/// The lines and the bytes of a row in which a quoted cell goes on over line ends.
const LONGEST_ROW: [usize; 2] = [100, 100_000];

/// A cause and its cure.
type Fault = (String, String);

/// One droplet, in SI units.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Row {
    pub position: Vec3,
    pub radius: f64,
    /// Zero if the file has no velocities.
    pub velocity: Vec3,
    /// In the file, counted from 1.
    pub line: u64,
}

#[cfg(any(test, feature = "fuzz"))]
impl Row {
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
    pub warnings: Vec<String>,
}

/// An error about one line of a file.
pub fn error_at(path: &Path, line: u64, cause: impl Display, cure: impl Into<String>) -> Error {
    Error::input(cause.to_string(), cure).at(format_args!("{}:{line}", path.display()))
}

/// Takes a file's text in parts of whole lines.
pub struct Parser<'a> {
    path: &'a Path,
    /// Those taken so far.
    lines: u64,
    titles: usize,
    /// The first line and the text so far of a row whose quotes are open.
    open: Option<(u64, String)>,
    /// The line that is most like a header.
    header: Option<Header>,
    /// That of an earlier one that is as good, and says otherwise.
    rival: Option<u64>,
    /// From the first row on.
    layout: Option<Layout>,
    decimals: Decimals,
}

impl<'a> Parser<'a> {
    pub fn new(path: &'a Path) -> Self {
        let decimals = Decimals::default();
        Self { path, lines: 0, titles: 0, open: None, header: None, rival: None, layout: None, decimals }
    }

    /// The rows of the next part.
    pub fn rows(&mut self, text: &str) -> Result<Vec<Row>> {
        // Files that were joined have a byte-order mark at the start of each.
        text.lines().filter_map(|line| self.take_line(line.trim_start_matches('\u{feff}')).transpose()).collect()
    }

    /// After the last part.
    pub fn finish(self) -> Result<Summary> {
        self.open.as_ref().map_or(Ok(()), |(line, _)| Err(self.unclosed(*line)))?;
        if let Some((line, cause)) = self.decimals.doubtful_comma() {
            let cure = "write decimals with a point or with more digits, and no thousands separators";
            return Err(error_at(self.path, line, cause, cure));
        }
        let layout = self.layout.clone().map_or_else(|| self.layout_for(None), Ok)?;
        let (path, mut warnings) = (self.path.display(), Vec::new());
        // Where spreadsheets part cells by semicolons, they part thousands by points.
        if let Some((line, cause)) = self.decimals.doubtful_point().filter(|_| layout.delimiter == ';') {
            warnings.push(format!("{path}:{line}: {cause}: points are read as decimal points"));
        }
        if !layout.has_velocities() && layout.skipped.len() >= 3 {
            let skipped = layout.skipped[..layout.skipped.len().min(20)].join(", ");
            warnings.push(format!(
                "{path} has no velocities, and its columns {skipped} are skipped: velocities are named vx, vy, vz"
            ));
        }
        Ok(Summary { has_velocities: layout.has_velocities(), warnings })
    }

    fn error(&self, line: u64, (cause, cure): Fault) -> Error {
        error_at(self.path, line, cause, cure)
    }

    fn unclosed(&self, line: u64) -> Error {
        error_at(self.path, line, "a cell opens a quote that does not close", "close the quote, or remove it")
    }

    /// Joins the lines of a row whose quoted cells hold line ends.
    fn take_line(&mut self, text: &str) -> Result<Option<Row>> {
        self.lines += 1;
        let delimiters =
            self.layout.as_ref().map_or(&DELIMITERS[..4], |layout| std::slice::from_ref(&layout.delimiter));
        let (line, record) = match self.open.take() {
            None if cells::comment(text).is_some() || !cells::is_open(text, delimiters) => {
                return self.take_record(text, self.lines);
            }
            None => (self.lines, text.to_owned()),
            Some((line, start)) => {
                // A stray quote must not swallow the droplets below it.
                let layout = self.layout.clone().or_else(|| self.header.as_ref()?.layout().ok());
                let is_long = self.lines - line >= LONGEST_ROW[0] as u64 || start.len() + text.len() > LONGEST_ROW[1];
                if is_long || layout.is_some_and(|layout| layout.read(text).is_ok() && layout.has_cells_for(&start)) {
                    return Err(self.unclosed(line));
                }
                (line, start + "\n" + text)
            }
        };
        if cells::is_open(&record, delimiters) {
            self.open = Some((line, record));
            return Ok(None);
        }
        self.take_record(&record, line)
    }

    fn take_record(&mut self, record: &str, line: u64) -> Result<Option<Row>> {
        if cells::is_empty(record) {
            return Ok(None);
        } else if let Some((mark, text)) = cells::comment(record) {
            return self.take_comment(record, mark, text, line).map(|()| None);
        } else if self.layout.is_none() && !self.begins_rows(record, line)? {
            return Ok(None);
        }
        let layout = self.layout.as_ref().expect("the rows have begun");
        let values = match layout.read(record) {
            Ok(values) => values,
            Err(fault) => {
                return self.take_repeated_header(Header::new(record, line, false), Some(fault)).map(|()| None);
            }
        };
        for (column, (cell, _)) in values.iter().enumerate() {
            let noted = self.decimals.note(cell, line, || layout.place(column));
            noted.map_err(|(cause, cure)| error_at(self.path, line, cause, cure))?;
        }
        let [x, y, z, radius, vx, vy, vz] = values.map(|(_, value)| value);
        Ok(Some(Row { position: Vec3::new(x, y, z), radius, velocity: Vec3::new(vx, vy, vz), line }))
    }

    fn take_comment(&mut self, record: &str, mark: char, text: &str, line: u64) -> Result<()> {
        let above = || self.header.as_ref()?.layout().ok();
        if let Some(layout) = self.layout.clone().or_else(above).filter(|layout| layout.has_cells_for(record)) {
            let first = cells(record, layout.delimiter).next().unwrap_or_default();
            if cells::is_spreadsheet_error(first) && !record.chars().all(|c| c == '#' || c.is_whitespace()) {
                let cause = format!("column 1: {} is a spreadsheet's error", quoted(first));
                return Err(error_at(self.path, line, cause, "put the cell's value in its place"));
            } else if mark != '#' && layout.read(record).is_ok() {
                let cause = format!("column 1: {} may begin a comment, or name a droplet", quoted(first));
                return Err(error_at(self.path, line, cause, "start a comment with #, and a name with a letter"));
            }
        }
        match &self.header {
            _ if self.layout.is_none() => self.consider(Header::new(text, line, true)),
            Some(header) if header.is_commented => self.take_repeated_header(Header::new(text, line, true), None)?,
            _ => {}
        }
        Ok(())
    }

    /// Whether a record above any rows is the first of them, and not a title or the header.
    fn begins_rows(&mut self, record: &str, line: u64) -> Result<bool> {
        let header = Header::new(record, line, false);
        let is_number = |cell: &&str| numbers::value(cell, Unit::SI).is_ok();
        let has_numbers = DELIMITERS.iter().any(|&delimiter| {
            let (numbers, words): (Vec<_>, Vec<_>) =
                cells(record, delimiter).filter(|cell| !cell.is_empty()).partition(is_number);
            numbers.len() >= 4 && numbers.len() > words.len() && !(delimiter == ' ' && record.contains([':', '=']))
        });
        let is_headed = self.header.as_ref().is_some_and(|above| above.missing() == 0);
        self.titles += 1;
        if header.missing() > 0 && (is_headed || has_numbers) || self.titles > MOST_TITLES {
            self.layout = Some(self.layout_for(Some((record, line)))?);
            return Ok(true);
        }
        self.consider(header);
        Ok(false)
    }

    /// The header is the line that lacks fewest names; then one that is no comment; then the last.
    fn consider(&mut self, new: Header) {
        let rank = |header: &Header| (header.missing(), header.is_commented);
        if new.missing() <= 2 && self.header.as_ref().is_none_or(|old| rank(&new) <= rank(old)) {
            let equal = self.header.as_ref().filter(|old| rank(old) == rank(&new));
            self.rival =
                equal.and_then(|old| (old.agrees_with(&new) == Some(false)).then_some(old.line).or(self.rival));
            self.header = Some(new);
        }
    }

    /// From the header, and the first row with its line if there is one.
    fn layout_for(&self, first: Option<(&str, u64)>) -> Result<Layout> {
        let path = self.path.display();
        let Some(header) = &self.header else {
            return Err(match first {
                Some((_, line)) => error_at(self.path, line, "there is no header above this line", HEADER_CURE),
                None if self.titles > 0 => Error::input(format!("{path} has no header"), HEADER_CURE),
                None => Error::input(format!("{path} is empty"), HEADER_CURE),
            });
        };
        if let Some(rival) = self.rival {
            let cause = format!("this header contradicts the one at {path}:{rival}");
            return Err(error_at(self.path, header.line, cause, "remove one of the two"));
        }
        let layout = first.map_or_else(|| header.layout(), |(record, _)| header.layout_for(record));
        layout.map_err(|fault| self.error(header.line, fault))
    }

    /// Files that were joined have a header each, and all must agree. A line that is none has the `fault`, if any.
    fn take_repeated_header(&self, again: Header, fault: Option<Fault>) -> Result<()> {
        let header = self.header.as_ref().expect("the rows have begun");
        match (again.agrees_with(header), fault) {
            (Some(false), _) => {
                let cause = format!("this header contradicts the one at {}:{}", self.path.display(), header.line);
                Err(error_at(self.path, again.line, cause, "give all rows the same columns and units"))
            }
            (None, Some(fault)) => Err(self.error(again.line, fault)),
            _ => Ok(()),
        }
    }
}
