//! Where a row has its numbers, and in which units.

use crate::cells::cells;
use crate::records::without_comment;
use crate::text::quoted;
use crate::units::{CHARGE, Kind, LENGTH, SPEED, Unit};
use crate::{Refusal, numbers};

pub const COLUMNS: [(&str, Kind); 8] = [
    ("x", LENGTH),
    ("y", LENGTH),
    ("z", LENGTH),
    ("radius", LENGTH),
    ("vx", SPEED),
    ("vy", SPEED),
    ("vz", SPEED),
    ("charge", CHARGE),
];

/// Those of [`COLUMNS`] that every table has.
pub const REQUIRED: usize = 4;

pub const RADIUS: usize = 3;

/// A table has all three or none.
pub const VELOCITY: std::ops::Range<usize> = 4..7;

#[derive(Clone)]
pub struct RowLayout {
    /// The place and the unit of each of [`COLUMNS`] that the table has.
    pub columns: [Option<(usize, Unit)>; COLUMNS.len()],
    /// The least cells of a row, and the most that are not empty.
    pub cells: [usize; 2],
    pub delimiter: char,
    /// Whether a row starts with a cell that has no place in the header.
    pub has_bare_index: bool,
    /// The header's.
    pub line: u64,
    /// Whether the header gives each of [`COLUMNS`] a unit.
    pub has_unit: [bool; COLUMNS.len()],
    /// Whether the radius comes from a column of diameters, whose unit then halves them.
    pub is_diameter: bool,
    /// The places and the names of the other columns.
    pub skipped: Vec<(usize, String)>,
}

/// For each of [`COLUMNS`], the cell and its value in SI units; empty and 0 if the table lacks it.
pub type Values<'a> = [(&'a str, f64); COLUMNS.len()];

impl RowLayout {
    pub fn has_velocities(&self) -> bool {
        self.columns[VELOCITY.start].is_some()
    }

    /// One of [`COLUMNS`], as a message names it.
    pub fn place(&self, column: usize) -> String {
        let name = if column == RADIUS && self.is_diameter { "diameter" } else { COLUMNS[column].0 };
        format!("column {}: {name}", self.columns[column].map_or(0, |own| own.0) + 1 + usize::from(self.has_bare_index))
    }

    /// In `vx, vy, vz [cm/s]`, the unit may be meant for all three. That matters for a column that `has_values`.
    pub fn doubts_of_units(&self, has_values: [bool; COLUMNS.len()]) -> impl Iterator<Item = String> {
        [0..3, VELOCITY].into_iter().filter_map(move |vector| {
            let bare = vector.clone().find(|&column| !self.has_unit[column] && has_values[column])?;
            let scaled = vector
                .clone()
                .find(|&column| self.columns[column].is_some_and(|own| own.1.convert("1") != Some(1.0)))?;
            let ((bare, kind), (scaled, _)) = (COLUMNS[bare], COLUMNS[scaled]);
            Some(format!(
                "{scaled} has a unit and {bare} has none, so {bare} is read in {}: give each its unit",
                kind.si
            ))
        })
    }

    /// The cells that stand under the header's.
    pub fn split<'a>(&self, record: &'a str) -> Vec<&'a str> {
        let mut row = cells(record, self.delimiter);
        row.drain(..row.len().min(self.has_bare_index.into()));
        row
    }

    pub fn reads(&self, record: &str) -> bool {
        self.read(record, &self.split(record)).is_ok()
    }

    pub fn has_cells_for(&self, record: &str) -> bool {
        self.cells_of(&self.split(record)).is_ok()
    }

    /// Whether a record that starts with `#` is a row whose first cell is a spreadsheet's error, in any language.
    pub fn starts_with_error(&self, record: &str) -> bool {
        let Ok(values) = self.cells_of(&self.split(record)) else { return false };
        let first = cells(record, self.delimiter).first().and_then(|cell| cell.strip_prefix('#')).unwrap_or_default();
        let is_word =
            first.starts_with(|c: char| c.is_alphabetic() || "¡¿".contains(c)) && !first.contains(char::is_lowercase);
        let is_narrow =
            first.len() > 1 && first.chars().all(|c| c == '#') && record.contains(|c: char| c.is_ascii_digit());
        let is_known = first == "N/A" || is_word && first.ends_with(['!', '?']);
        let is_filled = |(cell, _): &(&str, f64)| cell.starts_with('#') || numbers::is_number(cell);
        let is_number = self.columns.iter().flatten().any(|&(place, _)| place == 0);
        (is_known || is_narrow || is_word && is_number)
            && values.iter().zip(&self.columns).all(|(value, own)| own.is_none() || is_filled(value))
    }

    /// `row` is the record, split. It may end in a comment.
    pub fn read<'a>(&self, record: &'a str, row: &[&'a str]) -> Result<Values<'a>, Refusal> {
        let before_comment = || self.read_whole(&self.split(without_comment(record)?)).ok();
        self.read_whole(row).or_else(|fault| before_comment().ok_or(fault))
    }

    fn read_whole<'a>(&self, row: &[&'a str]) -> Result<Values<'a>, Refusal> {
        let mut values = self.cells_of(row)?;
        for (column, ((cell, value), own)) in values.iter_mut().zip(&self.columns).enumerate() {
            let &Some((_, unit)) = own else { continue };
            let named = |(cause, cure): Refusal| (format!("{} = {} {cause}", self.place(column), quoted(cell)), cure);
            *value = numbers::value(cell, unit).map_err(named)?;
            if column == RADIUS && *value < 1e-20 {
                return Err(named(("is not positive".to_owned(), "give each droplet a positive size".to_owned())));
            }
        }
        Ok(values)
    }

    fn cells_of<'a>(&self, row: &[&'a str]) -> Result<Values<'a>, Refusal> {
        let count = row.len();
        if count >= self.cells[0] && row.iter().skip(self.cells[1]).all(|cell| cell.is_empty()) {
            return Ok(std::array::from_fn(|column| (self.columns[column].map_or("", |own| row[own.0]), 0.0)));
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
