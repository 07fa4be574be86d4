//! The text of a droplet file: CSV with the columns `x, y, z, radius, vx, vy, vz`, in any order.

use std::fmt::Display;
use std::path::Path;

use super::units::{Kind, LENGTH, SPEED, Unit};
use crate::base::{Error, Result, Vec3};

const COLUMNS: [(&str, Kind); 7] =
    [("x", LENGTH), ("y", LENGTH), ("z", LENGTH), ("radius", LENGTH), ("vx", SPEED), ("vy", SPEED), ("vz", SPEED)];
const SPREADSHEET_ERRORS: [&str; 8] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#SPILL!"];
const HEADER_CURE: &str = "start the file with a header such as  x, y, z, radius [um], vx, vy, vz";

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

/// What a header says of a file.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Columns {
    pub has_velocities: bool,
    /// The names of the other columns.
    pub skipped: Vec<String>,
}

/// An error about one line of a file.
pub fn error_at(path: &Path, line: u64, cause: impl Display, cure: impl Into<String>) -> Error {
    Error::input(cause.to_string(), cure).at(format_args!("{}:{line}", path.display()))
}

/// Takes a file's text in parts of whole lines.
pub struct Parser<'a> {
    path: &'a Path,
    /// The line that the next part starts on.
    line: u64,
    delimiter: u8,
    header: Option<Header>,
    columns: Columns,
}

impl<'a> Parser<'a> {
    pub fn new(path: &'a Path) -> Self {
        Self { path, line: 1, delimiter: b',', header: None, columns: Columns::default() }
    }

    /// The rows of the next part.
    pub fn rows(&mut self, text: &str) -> Result<Vec<Row>> {
        // A spreadsheet's error in the first column would pass for a comment, and take its droplet with it.
        let broken = |(_, row): &(u64, &str)| SPREADSHEET_ERRORS.iter().any(|error| row.starts_with(error));
        if let Some((line, row)) = (self.line..).zip(text.lines()).find(broken) {
            return Err(self.error(
                line,
                format_args!("`{row}` holds a spreadsheet's error"),
                "put a number in its place",
            ));
        }
        if self.header.is_none() {
            let first = text.lines().find(|line| !line.trim().is_empty() && !line.starts_with('#')).unwrap_or_default();
            self.delimiter =
                [b',', b';', b'\t'].into_iter().find(|&mark| first.contains(char::from(mark))).unwrap_or(b',');
        }
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(self.delimiter).has_headers(false).flexible(true).comment(Some(b'#')).trim(csv::Trim::All);
        let (mut reader, mut record) = (builder.from_reader(text.as_bytes()), csv::StringRecord::new());
        let (mut rows, mut lines) = (Vec::new(), Lines { text, counted: 0, line: self.line });
        while reader.read_record(&mut record).map_err(|cause| Error::unreadable(self.path, cause))? {
            let line = lines.of_record_ending(reader.position().byte() as usize);
            if record.iter().all(str::is_empty) {
                continue;
            }
            match &self.header {
                None => self.header = Some(self.header(&record, line)?),
                Some(header) => rows.push(self.row(header, &record, line)?),
            }
        }
        self.line += text.matches('\n').count() as u64;
        Ok(rows)
    }

    /// After the last part.
    pub fn finish(self) -> Result<Columns> {
        self.header
            .map(|_| self.columns)
            .ok_or_else(|| Error::input(format!("{} is empty", self.path.display()), HEADER_CURE))
    }

    fn error(&self, line: u64, cause: impl Display, cure: impl Into<String>) -> Error {
        error_at(self.path, line, cause, cure)
    }

    fn header(&mut self, record: &csv::StringRecord, line: u64) -> Result<Header> {
        let mut columns = [None; COLUMNS.len()];
        for (place, cell) in record.iter().enumerate() {
            let (name, unit) = cell.split_once(['[', '(']).unwrap_or((cell, ""));
            let Some(column) = COLUMNS.iter().position(|(known, _)| known.eq_ignore_ascii_case(name.trim())) else {
                self.columns.skipped.extend((!cell.is_empty()).then(|| cell.to_owned()));
                continue;
            };
            let (name, kind) = COLUMNS[column];
            let cure = format!("give {name} a unit of {}, as in {name} [{}], or none for SI", kind.name, kind.si);
            let unit = match unit.trim_end_matches([']', ')']).trim() {
                "" => Unit::SI,
                unit => Unit::parse(unit, kind, None)
                    .map_err(|cause| self.error(line, format_args!("the column `{cell}` {cause}"), cure))?,
            };
            if columns[column].replace((place, unit)).is_some() {
                return Err(self.error(line, format_args!("the column {name} stands twice"), "remove one of the two"));
            }
        }
        self.columns.has_velocities = columns[4..].iter().any(Option::is_some);
        let needed = if self.columns.has_velocities { 7 } else { 4 };
        if let Some(missing) = columns[..needed].iter().position(Option::is_none) {
            return Err(self.error(line, format_args!("the header has no column {}", COLUMNS[missing].0), HEADER_CURE));
        }
        Ok(Header { columns: columns.into_iter().flatten().collect(), cells: record.len() })
    }

    fn row(&self, header: &Header, record: &csv::StringRecord, line: u64) -> Result<Row> {
        if record.len() < header.cells || record.iter().skip(header.cells).any(|cell| !cell.is_empty()) {
            let cause = format!("the row has {} cells, and the header {}", record.len(), header.cells);
            return Err(self.error(
                line,
                cause,
                "give each row a cell for each column, and write decimals with a point",
            ));
        }
        let mut values = [0.0; COLUMNS.len()];
        for ((value, &(place, unit)), (name, _)) in values.iter_mut().zip(&header.columns).zip(COLUMNS) {
            let cell = &record[place];
            *value = unit.convert(cell).filter(|value| value.abs() < 1e20).ok_or_else(|| {
                self.error(
                    line,
                    format_args!("{name} = `{cell}` is not a finite number"),
                    "write a number such as 1.5e-3; units go in the header",
                )
            })?;
        }
        let [x, y, z, radius, vx, vy, vz] = values;
        if radius < 1e-20 {
            return Err(self.error(
                line,
                format_args!("radius = {} is not positive", &record[header.columns[3].0]),
                "give each droplet a positive radius",
            ));
        }
        Ok(Row { position: Vec3::new(x, y, z), radius, velocity: Vec3::new(vx, vy, vz), line })
    }
}

struct Header {
    /// The place and the unit of each of [`COLUMNS`] that the file has.
    columns: Vec<(usize, Unit)>,
    cells: usize,
}

/// Counts lines as an editor does. The reader's own count lags behind empty lines and comments.
struct Lines<'a> {
    text: &'a str,
    counted: usize,
    line: u64,
}

impl Lines<'_> {
    fn of_record_ending(&mut self, end: usize) -> u64 {
        let end = self.text[..end].trim_end_matches(['\r', '\n']).len().max(self.counted);
        self.line += self.text[self.counted..end].matches('\n').count() as u64;
        self.counted = end;
        self.line
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each line is a part of its own, and gives what the whole text does.
    fn parse(text: &str) -> Result<(Vec<Row>, bool)> {
        let parse = |parts: Vec<&str>| {
            let mut parser = Parser::new(Path::new("d.csv"));
            let rows = parts.into_iter().map(|part| parser.rows(part)).collect::<Result<Vec<_>>>()?;
            Ok((rows.concat(), parser.finish()?.has_velocities))
        };
        let whole = parse(vec![text]);
        assert_eq!(format!("{whole:?}"), format!("{:?}", parse(text.split_inclusive(['\r', '\n']).collect())));
        whole
    }

    #[test]
    fn columns_come_in_any_order_and_unit() {
        let file =
            parse("# a pair\r\nid;Radius [um];z (cm);y;x;vz [cm/s];vy;vx\r\n\r\n7;20;3;2.0D-2;0.01;-5;0;1\r\n;;\r\n")
                .unwrap();
        let row =
            Row { position: Vec3::new(0.01, 0.02, 0.03), radius: 2e-5, velocity: Vec3::new(1.0, 0.0, -0.05), line: 4 };
        assert_eq!(file, (vec![row], true));
    }

    #[test]
    fn each_fault_is_named_with_its_line() {
        for (text, message) in [
            ("", "d.csv is empty"),
            ("x,y,radius\n", "d.csv:1: the header has no column z"),
            ("x,y,z,radius,vx\n", "d.csv:1: the header has no column vy"),
            ("x,y,z,radius,X\n", "d.csv:1: the column x stands twice"),
            ("x,y,z,radius [s]\n", "d.csv:1: the column `radius [s]` has the wrong unit"),
            ("x,y,z,radius\n0,0,0,1\n\n# note\n0,0,nan,1\n", "d.csv:5: z = `nan` is not a finite number"),
            ("x,y,z,radius\n#N/A,0,0,1", "d.csv:2: `#N/A,0,0,1` holds a spreadsheet's error"),
            ("x,y,z,radius\n0,0,0,-1", "d.csv:2: radius = -1 is not positive"),
            ("x,y,z,radius\n0,5,0,0,1\n", "d.csv:2: the row has 5 cells, and the header 4"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.message.starts_with(message), "{error}");
        }
    }
}
