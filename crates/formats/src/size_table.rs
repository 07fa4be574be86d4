//! The text of a histogram of sizes, as a cloud probe gives it: the two edges of each bin, and its amount.

use std::f64::consts::LN_10;
use std::path::Path;

use mizzle_core::{Error, show};

use super::cells::{DELIMITERS, cells, joined, name_and_unit};
use super::numbers::{self, Decimals};
use super::text::quoted;
use super::units::{CONCENTRATION, Kind, LENGTH, SIZE_DENSITY, Unit};
use super::{Refusal, error_at, records};

const HEADER_CURE: &str = "put a header above the rows, such as  diameter_min [um], diameter_max [um], concentration [cm^-3]; \
    radius_min and radius_max will do too, and dN/dD, dN/dr or dN/dlogD";

/// Edges that were computed may overlap by this share.
const ROUND_OFF: f64 = 1e-9;

/// In SI units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SizeBin {
    pub radii: [f64; 2],
    pub concentration: f64,
}

/// What a column's numbers are per unit of.
#[derive(Clone, Copy, PartialEq)]
enum Per {
    Bin,
    /// So many times the radius.
    Length(f64),
    /// The logarithm to a base, whose own natural logarithm is given.
    Logarithm(f64),
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    /// The lower or the upper one, and whether it is a diameter.
    Edge(usize, bool),
    Amount(Per),
}

/// In small letters, and without spaces, underscores and hyphens.
const NAMES: [(&str, Column); 9] = [
    ("radiusmin", Column::Edge(0, false)),
    ("radiusmax", Column::Edge(1, false)),
    ("diametermin", Column::Edge(0, true)),
    ("diametermax", Column::Edge(1, true)),
    ("concentration", Column::Amount(Per::Bin)),
    ("dn/dr", Column::Amount(Per::Length(1.0))),
    ("dn/dd dn/ddp", Column::Amount(Per::Length(2.0))),
    ("dn/dlogd dn/dlogdp dn/dlog10d dn/dlog10dp dn/dlogr dn/dlog10r", Column::Amount(Per::Logarithm(LN_10))),
    ("dn/dlnd dn/dlndp dn/dlnr", Column::Amount(Per::Logarithm(1.0))),
];

impl Column {
    /// Which of the three it is.
    fn index(self) -> usize {
        if let Self::Edge(side, _) = self { side } else { 2 }
    }

    /// With a unit as a user would write it.
    fn kind(self) -> (Kind, &'static str) {
        match self {
            Self::Edge(..) => (LENGTH, "um"),
            Self::Amount(Per::Length(_)) => (SIZE_DENSITY, "cm^-3 um^-1"),
            Self::Amount(_) => (CONCENTRATION, "cm^-3"),
        }
    }
}

struct Header {
    line: u64,
    delimiter: char,
    /// Each with its unit.
    names: Vec<(String, String)>,
}

impl Header {
    /// Parted by the delimiter that gives most of the names, and by spaces only if no other does as well.
    fn new(text: &str, line: u64) -> Self {
        let text = ["D", "Dp", "r"].iter().fold(text.to_owned(), |text, size| text.replace(&format!("({size})"), size));
        let parted = |&delimiter: &char| {
            let names = joined(&text, delimiter, true);
            let names = names.iter().map(|cell| name_and_unit(cell)).map(|(name, unit)| (name.into(), unit.into()));
            Self { line, delimiter, names: names.collect() }
        };
        DELIMITERS.iter().rev().map(parted).max_by_key(|own| own.columns().count()).expect("there are delimiters")
    }

    /// The known ones, each with its place.
    fn columns(&self) -> impl Iterator<Item = (usize, Column)> {
        self.names.iter().enumerate().filter_map(|(place, (name, _))| {
            let word = name.to_lowercase().replace([' ', '_', '-'], "");
            NAMES.iter().find(|(known, _)| known.split(' ').any(|own| own == word)).map(|own| (place, own.1))
        })
    }

    /// Takes the units of a line below it, if it lacks them and the line has one for each column.
    fn take_units(&mut self, text: &str) -> bool {
        let fits = |units: &Vec<String>| {
            self.columns().all(|(place, column)| {
                let unit = units.get(place).filter(|_| self.names[place].1.is_empty());
                unit.is_some_and(|unit| Unit::parse(unit.trim_matches(['[', ']']), column.kind().0, None).is_ok())
            })
        };
        let Some(units) = DELIMITERS.iter().map(|&delimiter| joined(text, delimiter, false)).find(fits) else {
            return false;
        };
        self.names.iter_mut().zip(units).for_each(|(own, unit)| own.1 = unit.trim_matches(['[', ']']).to_owned());
        true
    }

    /// The place, the meaning and the unit of the two edges and of the amount.
    fn layout(&self) -> Result<[(usize, Column, Unit); 3], Refusal> {
        let of = |index: usize| {
            let mut found = self.columns().filter(|(_, column)| column.index() == index);
            let what = ["lower edges", "upper edges", "amounts"][index];
            let Some((place, column)) = found.next() else {
                let names: Vec<String> = self.names.iter().take(20).map(|(name, _)| quoted(name)).collect();
                return Err((
                    format!("the header has no column of {what}, only {}", names.join(", ")),
                    HEADER_CURE.into(),
                ));
            };
            if let Some((other, _)) = found.next() {
                let cause = format!("columns {} and {} both give the {what}", place + 1, other + 1);
                return Err((cause, "remove one of the two".to_owned()));
            }
            let ((name, unit), (kind, example)) = (&self.names[place], column.kind());
            let parsed = if unit.is_empty() { Err("has no unit".to_owned()) } else { Unit::parse(unit, kind, None) };
            let unit = parsed.map_err(|cause| {
                let cure = format!("give each column its unit in brackets, as in {name} [{example}]");
                (format!("column {}: {} {cause}", place + 1, quoted(name)), cure)
            })?;
            Ok((place, column, if let Column::Edge(_, true) = column { unit.halved() } else { unit }))
        };
        Ok([of(0)?, of(1)?, of(2)?])
    }

    /// The cells of a row, if some delimiter gives one under each name. NumPy writes a header as it is given.
    fn cells<'a>(&self, record: &'a str) -> Option<Vec<&'a str>> {
        let named = self.names.iter().rposition(|(name, _)| !name.is_empty()).map_or(0, |last| last + 1);
        let fits =
            |row: &Vec<&str>| row.len() >= named && row.iter().skip(self.names.len()).all(|cell| cell.is_empty());
        // Parted by spaces, a row with an empty cell would have the next one in its place.
        let is_certain = self.delimiter != ' ' && record.contains(self.delimiter);
        let delimiters = || [self.delimiter].into_iter().chain(DELIMITERS.into_iter().filter(move |_| !is_certain));
        let records = records::without_comment(record).into_iter().chain([record]);
        let mut rows = records.flat_map(|record| delimiters().map(move |own| cells(record, own))).filter(fits);
        rows.clone().find(|row| self.has_numbers(row)).or_else(|| rows.next())
    }

    fn has_numbers(&self, row: &[&str]) -> bool {
        self.columns().all(|(place, _)| numbers::is_number(row[place]))
    }

    /// Up to the three that it needs.
    fn merit(&self) -> usize {
        self.columns().count().min(3)
    }

    fn bin(&self, record: &str, line: u64, decimals: &mut Decimals) -> Result<SizeBin, Refusal> {
        let (layout, mut values) = (self.layout()?, [0.0; 3]);
        let row = self.cells(record).ok_or_else(|| {
            let (found, wanted) = (cells(record, self.delimiter).len(), self.names.len());
            let cause = format!("the row has {found} cells, where the header on line {} has {wanted}", self.line);
            let cure = "give each row a cell for each column; with decimal commas, part the cells by semicolons; put a # before other lines";
            (cause, cure.to_owned())
        })?;
        for (value, (place, _, unit)) in values.iter_mut().zip(layout) {
            let name = || format!("column {}: {}", place + 1, self.names[place].0);
            let named = |(cause, cure): Refusal| (format!("{} = {} {cause}", name(), quoted(row[place])), cure);
            *value = numbers::value(row[place], unit).map_err(named)?;
            decimals.note(row[place], line, name)?;
            if *value < 0.0 {
                let cure = "give no negative size or amount; a bin without droplets, or with a fill value, has 0";
                return Err(named(("is negative".to_owned(), cure.to_owned())));
            }
        }
        let [low, high, amount] = values;
        if high <= low * (1.0 + ROUND_OFF) {
            return Err((
                "the bin's upper edge is not above its lower one".into(),
                "check the two columns and their units".into(),
            ));
        }
        let width = match layout[2].1 {
            Column::Amount(Per::Length(radii)) => radii * (high - low),
            Column::Amount(Per::Logarithm(_)) if low < 1e-20 => {
                return Err((
                    "a bin from 0 has no width in the logarithm".into(),
                    "give it a lower edge above 0".into(),
                ));
            }
            Column::Amount(Per::Logarithm(base)) => (high / low).ln() / base,
            _ => 1.0,
        };
        if amount * width >= 1e20 {
            return Err((
                "the bin has more than 1e20 droplets per m^3".into(),
                "check the exponents and the units".into(),
            ));
        }
        Ok(SizeBin { radii: [low, high], concentration: amount * width })
    }
}

/// The bins of a table, by rising radius. `path` names the `text` in errors.
pub fn parse(path: &Path, text: &str) -> Result<Vec<SizeBin>, Error> {
    let (mut header, mut bins, mut decimals) = (None::<Header>, Vec::<(SizeBin, u64)>::new(), Decimals::default());
    for (record, line) in text.lines().map(|record| record.trim_start_matches('\u{feff}')).zip(1..) {
        // A spreadsheet's error, such as #N/A, starts as a comment does.
        let is_error = record.strip_prefix('#').is_some_and(|rest| {
            let first = rest.split(DELIMITERS).next().unwrap_or_default();
            first == "N/A" || first.ends_with(['!', '?']) && !first.contains(char::is_lowercase)
        });
        let is_row = |own: &Header| own.merit() == 3 && own.cells(record).is_some_and(|row| own.has_numbers(&row));
        let is_quoted_name = record.starts_with('"') && header.as_ref().is_some_and(is_row);
        let comment = records::comment(record).filter(|_| !is_error && !is_quoted_name).map(|(_, text)| text);
        let words = comment.unwrap_or(record);
        if records::is_empty(record) || bins.is_empty() && header.as_mut().is_some_and(|own| own.take_units(words)) {
            continue;
        }
        let (new, known) = (Header::new(words, line), header.as_ref().map_or(0, Header::merit));
        if let Some(header) = header.as_ref().filter(|_| !bins.is_empty() && new.merit() == 3) {
            // Files that were joined have a header each.
            if new.layout().ok() != header.layout().ok() {
                let cause = format!("this header contradicts the one on line {}", header.line);
                return Err(error_at(path, line, cause, "give all rows the same columns and units"));
            }
            continue;
        } else if bins.is_empty() && new.merit() >= known.max(1) {
            // A title or a comment may name the columns in passing.
            if comment.is_none() || known < 3 || new.layout().is_ok() {
                header = Some(new);
            }
            continue;
        } else if comment.is_some() {
            let is_glued = !words.starts_with(DELIMITERS);
            if is_glued && header.as_ref().is_some_and(is_row) {
                let cure = "put a bin's name in quotes, or a space after the mark of a comment";
                return Err(error_at(
                    path,
                    line,
                    "this line may be a comment, or a bin whose name starts as one",
                    cure,
                ));
            }
            continue;
        } else if known < 3 && !is_all_numbers(record) {
            continue;
        }
        let missing = || error_at(path, line, "there is no header above this line", HEADER_CURE);
        let header = header.as_ref().ok_or_else(missing)?;
        header.layout().map_err(|(cause, cure)| error_at(path, header.line, cause, cure))?;
        let bin = header.bin(record, line, &mut decimals).map_err(|(cause, cure)| error_at(path, line, cause, cure))?;
        if let Some((cause, cure)) = bins.last().and_then(|&(last, at)| misplaced(bin, last, at)) {
            return Err(error_at(path, line, cause, cure));
        }
        bins.push((bin, line));
    }
    let Some(header) = header else { return Err(Error::input("there is no header", HEADER_CURE).at(path.display())) };
    header.layout().map_err(|(cause, cure)| error_at(path, header.line, cause, cure))?;
    // Where spreadsheets part cells by semicolons, they part thousands by points.
    if let Some((line, cause)) =
        decimals.doubtful_comma().or(decimals.doubtful_point().filter(|_| header.delimiter == ';'))
    {
        return Err(error_at(
            path,
            line,
            cause,
            "write decimals with more or fewer than three digits, and no thousands separators",
        ));
    } else if !bins.iter().any(|(bin, _)| bin.concentration > 0.0) {
        return Err(Error::input("no bin has any droplets", "add rows with amounts above 0").at(path.display()));
    }
    Ok(bins.into_iter().map(|(bin, _)| bin).collect())
}

/// A lone number may be the count of the rows.
fn is_all_numbers(record: &str) -> bool {
    DELIMITERS.iter().any(|&own| {
        let filled = || cells(record, own).into_iter().filter(|cell| !cell.is_empty());
        filled().count() > 1 && filled().all(numbers::is_number)
    })
}

/// Why a `bin` cannot follow the `last`, which is on that `line`.
fn misplaced(bin: SizeBin, last: SizeBin, line: u64) -> Option<(String, &'static str)> {
    let [own, other] = [bin, last].map(|own| own.radii.map(show::length).join(" to "));
    if bin.radii[0] >= last.radii[1] * (1.0 - ROUND_OFF) {
        None
    } else if bin.radii[1] <= last.radii[0] * (1.0 + ROUND_OFF) {
        let cause = format!("the bins are out of order: radii of {own} come after {other} on line {line}");
        Some((cause, "sort the rows by rising size, and keep those of one spectrum"))
    } else {
        let cause = format!("this bin, with radii of {own}, overlaps that of {other} on line {line}");
        Some((cause, "start each bin where the one before ends, or later; where two probes overlap, keep one"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<SizeBin>, Error> {
        parse(Path::new("p.csv"), text)
    }

    #[test]
    fn every_form_of_a_histogram_gives_the_same_bins() {
        // From 10 to 20 µm and from 20 to 40 µm in diameter, 30 and 4.5 cm⁻³. log₁₀ 2 is 0.30103, and ln 2 is 0.693147.
        for text in [
            "diameter_min [um], diameter_max [um], concentration [cm^-3]\n10, 20, 30\n20, 40, 4.5",
            "radius_min (m),radius_max (m),Concentration (1/m3)\n5e-6,1e-5,3e7\n1.0D-5,2e-5,4.5e6\n",
            "Flight 7, concentration by size\n\nDiameter Min [µm];Diameter Max [µm];dN/dD [#/cc/µm];note\n10;20;3;\"a;b\"\n;;;\n20;40;0,225;\n",
            "# dN/dr [cm-3 um-1], radius_max [um], radius_min [um]\n6 10 5\n# the tail\n0.45 20 10 # rare\n",
            ",diameter_min,diameter_max,dN/dlog10(D)\n,um,um,L^-1\n0,10,20,99657.84\n1,20,40,14948.68\n",
            "diameter_min [um]\tdiameter_max [um]\tdN/dlnD [cm^-3]\n10\t20\t43.28085\n20\t40\t6.492128\n",
            "2\nbin,radius_min [um],radius_max [um],concentration [cm^-3]\n\"#1\",5,10,30\nbin,radius_min [um],radius_max [um],concentration [/cc]\n2,10,20,4.5",
            "radius_min [um] radius_max [um] concentration [cm^-3]\n--- --- ---\n 5 10 30\n10 20 4.5\n\u{1a}",
        ] {
            let bins = read(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
            assert_eq!(bins.iter().map(|bin| bin.radii).collect::<Vec<_>>(), [[5e-6, 1e-5], [1e-5, 2e-5]], "{text}");
            assert!(
                bins.iter().zip([3e7, 4.5e6]).all(|(bin, own)| (bin.concentration / own - 1.0).abs() < 1e-6),
                "{text}"
            );
        }
    }

    #[test]
    fn a_fault_is_named_with_its_line() {
        let header = "radius_min [um],radius_max [um],concentration [cm^-3]\n";
        for (rows, words) in [
            ("5,10,1\n9,12,1", "p.csv:3: this bin, with radii of 9 um to 12 um, overlaps"),
            ("5,10,1\n5,10,1", "overlaps"),
            ("10,12,1\n5,10,1", "p.csv:3: the bins are out of order"),
            ("10,5,1", "upper edge"),
            ("5,10,-999", "column 3: concentration = `-999` is negative"),
            ("5,10,1\n10,12,NaN", "not a finite number"),
            ("5,10,1\n#N/A,12,1", "p.csv:3: column 1"),
            ("5,10,1,5", "4 cells"),
            ("5,10,\"1,500\"", "thousands"),
            ("5,10,1\nTotal,,1", "p.csv:3"),
            (
                "5,10,1\n# radius_min [um],radius_max [um],concentration [L^-1]\n10,12,1",
                "p.csv:3: this header contradicts",
            ),
            ("5,10,0", "no bin has any"),
        ] {
            assert!(read(&format!("{header}{rows}")).unwrap_err().message.contains(words), "{rows}");
        }
        for (header, words) in [
            ("radius_min,radius_max,concentration", "p.csv:1: column 1: `radius_min` has no unit"),
            ("radius_min [um],radius_max [um],concentration", "`concentration` has no unit"),
            ("radius_min [um],radius_max [um],dN/dr [cm^-3]", "wrong unit"),
            ("radius_min [um],radius_max [um],counts", "no column of amounts, only `radius_min`"),
            ("bin,diameter [um],concentration [cm^-3]", "no column of lower edges"),
            ("radius_min [um],diameter_min [um],concentration [cm^-3]", "columns 1 and 2 both"),
            ("a,b,c", "no header"),
            ("1,2,3\nradius_min [um],radius_max [um],concentration [cm^-3]", "p.csv:1: there is no header above"),
            ("bin,radius_min [um],radius_max [um],concentration [cm^-3]\n#2,1,2,3", "may be a comment"),
            (
                "radius_min [um]\tradius_max [um]\tconcentration [cm^-3]\tcounts\tflag\n1\t2\t\t150\tprobe iced",
                "is empty",
            ),
        ] {
            assert!(read(&format!("{header}\n5,10,1")).unwrap_err().message.contains(words), "{header}");
        }
    }
}
