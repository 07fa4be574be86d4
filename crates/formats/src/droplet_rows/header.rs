//! A line that may name a table's columns.

use super::diagnosis;
use super::layout::{COLUMNS, RADIUS, REQUIRED, RowLayout, VELOCITY};
use crate::cells::{DELIMITERS, cells, joined, name_and_unit};
use crate::text::quoted;
use crate::units::Unit;
use crate::{Refusal, numbers};

#[derive(Clone)]
pub struct TableHeader {
    pub line: u64,
    pub is_commented: bool,
    delimiter: char,
    names: Vec<String>,
    /// The white space that it starts with, in bytes.
    indent: usize,
}

impl TableHeader {
    /// Parted by the delimiter that gives most of the names; by spaces only if no other gives the required ones.
    pub fn new(text: &str, line: u64, is_commented: bool) -> Self {
        // As in `# columns: x y z radius`.
        let label = text.split_once(": ").filter(|(word, _)| word.trim().chars().all(char::is_alphabetic));
        let text = label.filter(|_| is_commented).map_or(text, |(_, rest)| rest);
        let indent = if is_commented { 0 } else { text.len() - text.trim_start().len() };
        let parted =
            |&delimiter: &char| Self { line, is_commented, delimiter, names: joined(text, delimiter, true), indent };
        let merit = |own: &Self| (own.missing() == 0 && own.delimiter != ' ', own.found(COLUMNS.len()));
        DELIMITERS.iter().rev().map(parted).max_by_key(merit).expect("there are delimiters")
    }

    /// Whatever its names are, if it has so many and none is a number.
    pub fn of_width(text: &str, line: u64, width: usize) -> Option<Self> {
        let fits = |names: &Vec<String>| names.len() == width && !names.iter().any(|name| numbers::is_number(name));
        let names = DELIMITERS.iter().map(|&delimiter| joined(text, delimiter, true)).find(fits)?;
        Some(Self { names, ..Self::new(text, line, false) })
    }

    /// For one that lacks a required name. The cause continues "the header".
    pub fn lack(&self) -> Refusal {
        diagnosis::lacking((0..REQUIRED).find(|&column| self.found(column + 1) <= column).unwrap_or(0), &self.names)
    }

    /// How many of the first `count` of [`COLUMNS`] it names.
    fn found(&self, count: usize) -> usize {
        (0..count).filter(|&column| self.names.iter().any(|name| known(name).0 == Some(column))).count()
    }

    /// How many of the required names it lacks.
    pub fn missing(&self) -> usize {
        REQUIRED - self.found(REQUIRED)
    }

    /// Its cells, up to the last that has a name.
    fn len(&self) -> usize {
        self.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether a row has as many cells, however they are parted.
    pub fn fits(&self, record: &str) -> bool {
        let counts = self.len()..=self.names.len() + usize::from(self.indent > 0);
        DELIMITERS.iter().any(|&delimiter| counts.contains(&cells(record, delimiter).len()))
    }

    /// Whether it means what a sound `header` does; `None` unless it might head the same rows.
    pub fn agrees_with(&self, header: &Self) -> Option<bool> {
        let columns = |own: &Self| own.layout().ok().map(|layout| layout.columns);
        (self.missing() <= 1 && self.len() == header.len()).then(|| columns(self) == columns(header))
    }

    pub fn has_units(&self) -> bool {
        self.names.iter().any(|name| matches!(known(name), (Some(_), unit) if !unit.is_empty()))
    }

    /// With the units of a line below it, if that has one under each name.
    pub fn with_units(&self, text: &str, line: u64) -> Option<Self> {
        DELIMITERS.iter().find_map(|&delimiter| {
            let units = Some(joined(text, delimiter, false)).filter(|units| units.len() >= self.len())?;
            let names = self.names.iter().zip(&units).map(|(name, unit)| match known(name) {
                (None, _) if name.is_empty() || unit.is_empty() => name.clone(),
                _ => format!("{} [{}]", name_and_unit(name).0, unit.trim_matches(['[', ']', '(', ')'])),
            });
            let new = Self { names: names.collect(), line, ..self.clone() };
            (new.has_units() && units[self.len()..].iter().all(String::is_empty) && new.layout().is_ok()).then_some(new)
        })
    }

    pub fn layout(&self) -> Result<RowLayout, Refusal> {
        let (mut columns, mut skipped) = ([None; COLUMNS.len()], Vec::new());
        let mut has_unit = [false; COLUMNS.len()];
        let has_radius = self.names.iter().any(|cell| known(cell).0 == Some(RADIUS) && !is_diameter(cell));
        for (place, cell) in self.names.iter().enumerate() {
            let (column, unit) = known(cell);
            let Some(column) = column.filter(|_| !(has_radius && is_diameter(cell))) else {
                skipped.extend((!cell.is_empty()).then(|| (place, cell.clone())));
                continue;
            };
            let (name, kind) = (if is_diameter(cell) { "diameter" } else { COLUMNS[column].0 }, COLUMNS[column].1);
            has_unit[column] = !unit.is_empty();
            let unit = if unit.is_empty() { Ok(Unit::SI) } else { Unit::parse(unit, kind, None) }.map_err(|cause| {
                let cure = format!("give {name} the unit of {}, as in {name} [{}], or none for SI", kind.name, kind.si);
                (format!("column {}: {} {cause}", place + 1, quoted(cell)), cure)
            })?;
            let unit = if is_diameter(cell) { unit.halved() } else { unit };
            if let Some((first, _)) = columns[column].replace((place, unit)) {
                let cause = format!("columns {} and {} are both {name}", first + 1, place + 1);
                return Err((cause, "remove one of the two".to_owned()));
            }
        }
        let needed = if columns[VELOCITY].iter().any(Option::is_some) { VELOCITY.end } else { REQUIRED };
        if let Some(missing) = columns[..needed].iter().position(Option::is_none) {
            let (cause, cure) = diagnosis::lacking(missing, &self.names);
            return Err((format!("the header {cause}"), cure));
        }
        Ok(RowLayout {
            columns,
            cells: [self.len(), self.names.len()],
            delimiter: self.delimiter,
            has_bare_index: false,
            line: self.line,
            has_unit,
            is_diameter: !has_radius,
            skipped,
        })
    }

    /// The layout that reads the `first` row. NumPy writes a header as it is given, whatever parts the rows.
    pub fn layout_for(&self, first: &str) -> Result<RowLayout, Refusal> {
        let own = self.layout()?;
        // Between spaces, pandas leaves a blank above its index.
        let index =
            first.split_once(' ').map(|(index, _)| index).filter(|index| (1..=self.indent).contains(&index.len()));
        if self.delimiter == ' '
            && index.is_some_and(|index| index.parse::<i64>().is_ok() || index.parse::<f64>().is_err())
        {
            let indexed = RowLayout { has_bare_index: true, ..own.clone() };
            if indexed.has_cells_for(first) {
                return Ok(indexed);
            } else if own.reads(first) {
                let cause = "column 1 of the rows has no name above it, and may be an index or the first that is named";
                let cure = "remove the header's indent; or name the index, and put quotes around names with spaces";
                return Err((cause.to_owned(), cure.to_owned()));
            }
        }
        let mut parted =
            [self.delimiter].into_iter().chain(DELIMITERS).map(|delimiter| RowLayout { delimiter, ..own.clone() });
        Ok(parted.find(|layout| layout.reads(first)).unwrap_or_else(|| own.clone()))
    }
}

fn is_diameter(cell: &str) -> bool {
    name_and_unit(cell).0.eq_ignore_ascii_case("diameter")
}

/// Which of [`COLUMNS`] a cell gives, and its unit.
fn known(cell: &str) -> (Option<usize>, &str) {
    let (name, unit) = name_and_unit(cell);
    (COLUMNS.iter().position(|(own, _)| own.eq_ignore_ascii_case(name)).or(is_diameter(cell).then_some(RADIUS)), unit)
}
