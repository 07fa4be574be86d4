//! The line that names a table's columns, and the rows that it describes.

use super::cells::{DELIMITERS, cells};
use super::{Fault, HEADER_CURE, numbers};
use crate::case::text::quoted;
use crate::case::units::{Kind, LENGTH, SPEED, Unit};

const COLUMNS: [(&str, Kind); 7] =
    [("x", LENGTH), ("y", LENGTH), ("z", LENGTH), ("radius", LENGTH), ("vx", SPEED), ("vy", SPEED), ("vz", SPEED)];

/// Those of [`COLUMNS`] that every table has.
const REQUIRED: usize = 4;

/// A line, taken as the names of columns.
pub struct Header {
    pub line: u64,
    pub is_commented: bool,
    pub delimiter: char,
    names: Vec<String>,
    /// The white space that it starts with, in bytes.
    indent: usize,
}

impl Header {
    /// Parted by the delimiter that gives most of the names.
    pub fn new(text: &str, line: u64, is_commented: bool) -> Self {
        let indent = if is_commented { 0 } else { text.len() - text.trim_start().len() };
        let parted = |&delimiter: &char| Self { line, is_commented, delimiter, names: names(text, delimiter), indent };
        let best = DELIMITERS.iter().rev().map(parted).max_by_key(|header| header.found(COLUMNS.len()));
        best.expect("there are delimiters")
    }

    /// How many of the first `count` of [`COLUMNS`] it names.
    fn found(&self, count: usize) -> usize {
        (0..count).filter(|&column| self.names.iter().any(|name| known(name).0 == Some(column))).count()
    }

    /// How many of the required names it lacks.
    pub fn missing(&self) -> usize {
        REQUIRED - self.found(REQUIRED)
    }

    /// Whether the two mean the same; `None` unless either might head the same rows.
    pub fn agrees_with(&self, other: &Self) -> Option<bool> {
        let (own, others) = (self.layout().ok()?, other.layout().ok()?);
        (own.cells[0] == others.cells[0]).then_some(own.columns == others.columns)
    }

    pub fn layout(&self) -> Result<Layout, Fault> {
        let (mut columns, mut skipped) = ([None; COLUMNS.len()], Vec::new());
        for (place, cell) in self.names.iter().enumerate() {
            let (Some(column), unit) = known(cell) else {
                skipped.extend((!cell.is_empty()).then(|| cell.clone()));
                continue;
            };
            let (name, kind) = COLUMNS[column];
            let unit = if unit.is_empty() { Ok(Unit::SI) } else { Unit::parse(unit, kind, None) }.map_err(|cause| {
                let cure = format!("give {name} the unit of {}, as in {name} [{}], or none for SI", kind.name, kind.si);
                (format!("column {}: {} {cause}", place + 1, quoted(cell)), cure)
            })?;
            if let Some((first, _)) = columns[column].replace((place, unit)) {
                let cause = format!("columns {} and {} are both {name}", first + 1, place + 1);
                return Err((cause, "remove one of the two".to_owned()));
            }
        }
        let needed = if columns[REQUIRED..].iter().any(Option::is_some) { COLUMNS.len() } else { REQUIRED };
        if let Some(missing) = columns[..needed].iter().position(Option::is_none) {
            return Err((format!("the header has no column {}", COLUMNS[missing].0), HEADER_CURE.to_owned()));
        }
        let named = self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        Ok(Layout {
            columns: columns.into_iter().flatten().collect(),
            cells: [named, self.names.len()],
            delimiter: self.delimiter,
            has_bare_index: false,
            line: self.line,
            skipped,
        })
    }

    /// The layout that reads the `first` row. NumPy writes a header as it is given, whatever parts the rows.
    pub fn layout_for(&self, first: &str) -> Result<Layout, Fault> {
        let own = self.layout()?;
        let parted = |&delimiter: &char| Layout { delimiter, ..own.clone() };
        // Between spaces, pandas leaves a blank above its index.
        let has_index = self.delimiter == ' ' && first.find(' ').is_some_and(|end| (1..=self.indent).contains(&end));
        let indexed = has_index.then(|| Layout { has_bare_index: true, ..own.clone() });
        let mut others = DELIMITERS.iter().map(parted).chain(indexed);
        Ok(if own.read(first).is_ok() { own } else { others.find(|other| other.read(first).is_ok()).unwrap_or(own) })
    }
}

/// Between spaces, a unit in brackets stays with its name.
fn names(text: &str, delimiter: char) -> Vec<String> {
    let (mut names, mut depth) = (Vec::<String>::new(), 0);
    for cell in cells(text, delimiter) {
        match names.last_mut().filter(|_| delimiter == ' ' && (depth > 0 || cell.starts_with(['[', '(']))) {
            Some(name) => name.extend([" ", cell]),
            None => names.push(cell.to_owned()),
        }
        depth = (depth + cell.matches(['[', '(']).count()).saturating_sub(cell.matches([']', ')']).count());
    }
    names
}

/// Which of [`COLUMNS`] a cell names, and its unit.
fn known(cell: &str) -> (Option<usize>, &str) {
    let (name, unit) = cell.split_once(['[', '(']).unwrap_or((cell, ""));
    (
        COLUMNS.iter().position(|(own, _)| own.eq_ignore_ascii_case(name.trim())),
        unit.trim_end_matches([']', ')']).trim(),
    )
}

/// How to read a row.
#[derive(Clone)]
pub struct Layout {
    /// The place and the unit of each of [`COLUMNS`] that the table has.
    columns: Vec<(usize, Unit)>,
    /// The least cells of a row, and the most that are not empty.
    cells: [usize; 2],
    pub delimiter: char,
    /// Whether a row starts with a whole number that has no place in the header.
    has_bare_index: bool,
    /// The header's.
    line: u64,
    /// The names of the other columns.
    pub skipped: Vec<String>,
}

/// For each of [`COLUMNS`], the cell and its value in SI units; empty and 0 if the table lacks it.
pub type Values<'a> = [(&'a str, f64); COLUMNS.len()];

impl Layout {
    pub fn has_velocities(&self) -> bool {
        self.columns.len() > REQUIRED
    }

    /// One of [`COLUMNS`], as a message names it.
    pub fn place(&self, column: usize) -> String {
        format!("column {}: {}", self.columns[column].0 + 1 + usize::from(self.has_bare_index), COLUMNS[column].0)
    }

    pub fn has_cells_for(&self, record: &str) -> bool {
        self.cells_of(record).is_ok()
    }

    /// A row may end in a comment.
    pub fn read<'a>(&self, record: &'a str) -> Result<Values<'a>, Fault> {
        let before_comment = || self.read_whole(record.split_once('#').or(record.split_once('!'))?.0).ok();
        self.read_whole(record).or_else(|fault| before_comment().ok_or(fault))
    }

    fn read_whole<'a>(&self, record: &'a str) -> Result<Values<'a>, Fault> {
        let mut values = self.cells_of(record)?;
        for (column, ((cell, value), &(_, unit))) in values.iter_mut().zip(&self.columns).enumerate() {
            let named = |(cause, cure): Fault| (format!("{} = {} {cause}", self.place(column), quoted(cell)), cure);
            *value = numbers::value(cell, unit).map_err(named)?;
            if COLUMNS[column].0 == "radius" && *value < 1e-20 {
                return Err(named(("is not positive".to_owned(), "give each droplet a positive radius".to_owned())));
            }
        }
        Ok(values)
    }

    fn cells_of<'a>(&self, record: &'a str) -> Result<Values<'a>, Fault> {
        let (mut values, mut cells) = ([("", 0.0); COLUMNS.len()], cells(record, self.delimiter));
        if self.has_bare_index && cells.next().is_none_or(|index| index.parse::<u64>().is_err()) {
            let cause = "column 1 is no index, as it is in the first row";
            return Err((cause.to_owned(), "name every column in the header".to_owned()));
        }
        let (mut count, mut filled) = (0, 0);
        for cell in cells {
            if let Some(column) = self.columns.iter().position(|&(place, _)| place == count) {
                values[column].0 = cell;
            }
            count += 1;
            filled = if cell.is_empty() { filled } else { count };
        }
        if count >= self.cells[0] && filled <= self.cells[1] {
            return Ok(values);
        }
        let cure = match (count > self.cells[0], self.delimiter) {
            (true, ',') => "name every column; with decimal commas, part the cells by semicolons",
            (true, _) => "name every column, an index too, and put quotes around text with spaces",
            (false, _) => {
                "give each row a cell for each column, parted as in the other rows; put a # before other lines"
            }
        };
        let cells = if count == 1 { "cell" } else { "cells" };
        let cause =
            format!("the row has {count} {cells}, where the header on line {} has {}", self.line, self.cells[0]);
        Err((cause, cure.to_owned()))
    }
}
