//! Droplet files: CSV with the columns `x, y, z, radius, vx, vy, vz`, in any order.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::units::{Kind, LENGTH, SPEED, Unit};
use super::{memory, text};
use crate::base::{Cube, Error, Result, Vec3, show};

const COLUMNS: [(&str, Kind); 7] =
    [("x", LENGTH), ("y", LENGTH), ("z", LENGTH), ("radius", LENGTH), ("vx", SPEED), ("vy", SPEED), ("vz", SPEED)];
const SPREADSHEET_ERRORS: [&str; 8] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#SPILL!"];
const HEADER_CURE: &str = "start the file with a header such as  x, y, z, radius [um], vx, vy, vz";

/// One droplet, in SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    pub position: Vec3,
    pub radius: f64,
    /// Zero if the file has no velocities.
    pub velocity: Vec3,
    /// In the file, counted from 1.
    pub line: u64,
}

#[derive(Clone, Debug)]
pub struct DropletFile {
    pub path: PathBuf,
    pub rows: Vec<Row>,
    pub has_velocities: bool,
    /// The names of the other columns.
    skipped: Vec<String>,
}

impl DropletFile {
    pub fn read(path: &Path) -> Result<Self> {
        // The text and its rows are in memory together.
        Self::parse(path, &text::read(path, (memory::available() / 4.0) as u64)?)
    }

    fn parse(path: &Path, text: &str) -> Result<Self> {
        let mut file = Self { path: path.to_owned(), rows: Vec::new(), has_velocities: false, skipped: Vec::new() };
        // A spreadsheet's error in the first column would pass for a comment, and take its droplet with it.
        let broken = |(_, row): &(u64, &str)| SPREADSHEET_ERRORS.iter().any(|error| row.starts_with(error));
        if let Some((line, row)) = (1..).zip(text.lines()).find(broken) {
            return Err(file.error(
                line,
                format_args!("`{row}` holds a spreadsheet's error"),
                "put a number in its place",
            ));
        }
        let first = text.lines().find(|line| !line.trim().is_empty() && !line.starts_with('#')).unwrap_or_default();
        let delimiter = [b',', b';', b'\t'].into_iter().find(|&mark| first.contains(char::from(mark))).unwrap_or(b',');
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(delimiter).has_headers(false).flexible(true).comment(Some(b'#')).trim(csv::Trim::All);
        let (mut reader, mut record) = (builder.from_reader(text.as_bytes()), csv::StringRecord::new());
        let (mut header, mut lines) = (None, Lines { text, counted: 0, line: 1 });
        while reader.read_record(&mut record).map_err(|cause| Error::unreadable(path, cause))? {
            let line = lines.of_record_ending(reader.position().byte() as usize);
            if record.iter().all(str::is_empty) {
                continue;
            }
            match &header {
                None => header = Some(file.header(&record, line)?),
                Some(header) => file.rows.push(file.row(header, &record, line)?),
            }
        }
        match header {
            Some(_) => Ok(file),
            None => Err(Error::input(format!("{} is empty", path.display()), HEADER_CURE)),
        }
    }

    /// Three other columns may be velocities under other names.
    pub fn warning(&self) -> Option<String> {
        (!self.has_velocities && self.skipped.len() >= 3).then(|| {
            format!(
                "{} has no velocities, and its columns {} are skipped: velocities are named vx, vy, vz",
                self.path.display(),
                self.skipped.join(", ")
            )
        })
    }

    /// An error about one line.
    pub fn error(&self, line: u64, cause: impl Display, cure: impl Into<String>) -> Error {
        Error::input(cause.to_string(), cure).at(format_args!("{}:{line}", self.path.display()))
    }

    fn header(&mut self, record: &csv::StringRecord, line: u64) -> Result<Header> {
        let mut columns = [None; COLUMNS.len()];
        for (place, cell) in record.iter().enumerate() {
            let (name, unit) = cell.split_once(['[', '(']).unwrap_or((cell, ""));
            let Some(column) = COLUMNS.iter().position(|(known, _)| known.eq_ignore_ascii_case(name.trim())) else {
                self.skipped.extend((!cell.is_empty()).then(|| cell.to_owned()));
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
        self.has_velocities = columns[4..].iter().any(Option::is_some);
        let needed = if self.has_velocities { 7 } else { 4 };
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

    /// Brings each droplet into the box. One that lies more than a box away has the wrong unit.
    pub fn wrap_into(&mut self, cube: Cube) -> Result<()> {
        let far = |row: &&Row| {
            row.radius > 0.25 * cube.side
                || row.position.to_array().iter().any(|c| !(-1.0..=2.0).contains(&(c / cube.side)))
        };
        if let Some(row) = self.rows.iter().find(far) {
            let (place, radius) = (row.position.to_array().map(show::length).join(", "), show::length(row.radius));
            let cause =
                format!("a droplet of radius {radius} at ({place}) does not fit the box ({})", show::length(cube.side));
            return Err(self.error(row.line, cause, "values are SI unless the header gives a unit, as in radius [um]"));
        }
        self.rows.iter_mut().for_each(|row| row.position = cube.wrap(row.position));
        Ok(())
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

    fn parse(text: &str) -> Result<DropletFile> {
        DropletFile::parse(Path::new("d.csv"), text)
    }

    #[test]
    fn columns_come_in_any_order_and_unit() {
        let file =
            parse("# a pair\r\nid;Radius [um];z (cm);y;x;vz [cm/s];vy;vx\r\n\r\n7;20;3;2.0D-2;0.01;-5;0;1\r\n;;\r\n")
                .unwrap();
        let row =
            Row { position: Vec3::new(0.01, 0.02, 0.03), radius: 2e-5, velocity: Vec3::new(1.0, 0.0, -0.05), line: 4 };
        assert_eq!((file.rows, file.has_velocities), (vec![row], true));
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
