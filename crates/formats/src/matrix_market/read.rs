//! Matrix Market files of real numbers: coordinate or array; general, symmetric or skew-symmetric.

use std::io::Read;
use std::path::Path;

use mizzle_core::{Entry, Error, Result, show};

use crate::text::{Parts, quoted};
use crate::units::Unit;

/// Of rows, and of columns.
const MOST: u64 = 1 << 31;

/// Where the largest entry is in this range, no sum of squares in a solve overflows or vanishes.
const MAGNITUDES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

/// To read it, and to build a sparse matrix of it.
pub const BYTES_AN_ENTRY: f64 = 100.0;

const BANNER: &str = "start the file with a line such as %%MatrixMarket matrix coordinate real general";

/// A cause and its cure.
type Malformed = (String, &'static str);

#[derive(Debug, Default, PartialEq)]
pub struct MatrixFile {
    pub rows: u64,
    pub columns: u64,
    /// Both triangles of a symmetric matrix. Entries at one place add up.
    pub entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Banner {
    is_array: bool,
    /// Its entries have no values, and are all 1.
    is_pattern: bool,
    /// What an entry's mirror image is, as a multiple of it. `None` if that is stored too.
    mirror: Option<f64>,
}

/// Takes a file line by line.
#[derive(Default)]
struct Reader {
    format: Option<Banner>,
    /// The entries that are still to come, once the sizes have been read.
    left: Option<u64>,
    /// The row and the column of an array's next entry.
    next: [u64; 2],
    /// Whether an entry has been above the diagonal, and below.
    triangles: [bool; 2],
    matrix: MatrixFile,
}

impl MatrixFile {
    /// In at most `memory` bytes.
    pub fn read(path: &Path, memory: f64) -> Result<Self> {
        Self::parse(&path.display().to_string(), Parts::open(path)?, memory)
    }

    pub fn parse(name: &str, mut parts: Parts<impl Read>, memory: f64) -> Result<Self> {
        let (mut reader, mut number) = (Reader::default(), 0_u64);
        while let Some(part) = parts.next_part()? {
            for line in part.lines() {
                number += 1;
                let at_line = |(cause, cure): Malformed| Error::input(cause, cure).at(format_args!("{name}:{number}"));
                reader.take(line.trim()).map_err(at_line)?;
                if reader.least_entries() * BYTES_AN_ENTRY > memory {
                    let cause = format!("the matrix has more entries than fit in {} of memory", show::bytes(memory));
                    return Err(at_line((cause, "check the file's sizes, or use a machine with more memory")));
                }
            }
        }
        reader.finish().map_err(|(cause, cure)| Error::input(cause, cure).at(name))
    }
}

impl Reader {
    /// Those that the whole file will give. An array's zeros do not count.
    fn least_entries(&self) -> f64 {
        let promised = self.left.filter(|_| self.format.is_some_and(|format| !format.is_array));
        self.matrix.entries.len() as f64 + promised.unwrap_or(0) as f64
    }

    fn take(&mut self, line: &str) -> std::result::Result<(), Malformed> {
        let words: Vec<&str> = line.split_whitespace().collect();
        match (self.format, self.left) {
            _ if line.is_empty() => {}
            (None, _) => self.format = Some(banner(line)?),
            _ if line.starts_with('%') => {}
            (Some(format), None) => self.sizes(format, &words)?,
            (Some(format), _) if format.is_array => words.iter().try_for_each(|word| self.array_entry(format, word))?,
            (Some(format), _) => self.coordinate_entry(format, &words)?,
        }
        Ok(())
    }

    fn sizes(&mut self, format: Banner, words: &[&str]) -> std::result::Result<(), Malformed> {
        let numbers: Option<Vec<u64>> = words.iter().map(|word| word.parse().ok()).collect();
        let (rows, columns, count) = match (numbers.as_deref(), format.is_array) {
            (Some(&[rows, columns]), true) => (rows, columns, None),
            (Some(&[rows, columns, count]), false) => (rows, columns, Some(count)),
            _ => {
                let cure =
                    "give the numbers of rows and columns here, and in a coordinate file that of the entries too";
                return Err((format!("{} are not the sizes", quoted(&words.join(" "))), cure));
            }
        };
        if rows.max(columns) > MOST {
            return Err((format!("{rows} × {columns} is more than {MOST} rows or columns"), "check this line"));
        } else if format.mirror.is_some() && rows != columns {
            return Err((
                format!("a matrix of {rows} × {columns} cannot be symmetric"),
                "call it general in the first line",
            ));
        }
        // An array stores its columns whole, or from the diagonal down, or from below it.
        let skipped = u64::from(format.mirror == Some(-1.0));
        let stored = format.mirror.map_or(rows * columns, |_| rows * (rows + 1) / 2 - skipped * rows);
        (self.matrix.rows, self.matrix.columns, self.next) = (rows, columns, [skipped, 0]);
        self.left = count.or(Some(stored));
        Ok(())
    }

    fn array_entry(&mut self, format: Banner, word: &str) -> std::result::Result<(), Malformed> {
        let [row, column] = self.next;
        let top = format.mirror.map_or(0, |mirror| column + 1 + u64::from(mirror < 0.0));
        self.next = if row + 1 < self.matrix.rows { [row + 1, column] } else { [top, column + 1] };
        self.add(format, Entry { row, column, value: number(word)? })
    }

    fn coordinate_entry(&mut self, format: Banner, words: &[&str]) -> std::result::Result<(), Malformed> {
        let (row, column, value) = match (words, format.is_pattern) {
            (&[row, column], true) => (row, column, 1.0),
            (&[row, column, value], false) => (row, column, number(value)?),
            _ => {
                let cure = "give each entry a line of its row, its column and its value, with spaces between; a pattern has no values";
                return Err((format!("{} is not an entry", quoted(&words.join(" "))), cure));
            }
        };
        let index = |word: &str, what: &str, count: u64| {
            let index = word.parse::<u64>().ok().filter(|index| (1..=count).contains(index));
            let cause = || format!("{what} {} is not one of 1 to {count}", quoted(word));
            index
                .map(|index| index - 1)
                .ok_or_else(|| (cause(), "rows and columns count from 1, up to the sizes above"))
        };
        let (row, column) = (index(row, "row", self.matrix.rows)?, index(column, "column", self.matrix.columns)?);
        self.add(format, Entry { row, column, value })
    }

    fn add(&mut self, format: Banner, entry: Entry) -> std::result::Result<(), Malformed> {
        let Entry { row, column, value } = entry;
        let too_many = || ("there are more entries than the sizes above say".to_owned(), "correct the sizes");
        self.left = Some(self.left.and_then(|left| left.checked_sub(1)).ok_or_else(too_many)?);
        let mut entries = [Some(entry), None];
        match format.mirror {
            Some(-1.0) if row == column && value != 0.0 => {
                return Err((
                    "a skew-symmetric matrix has only zeros on its diagonal".to_owned(),
                    "call it general in the first line",
                ));
            }
            Some(mirror) if row != column => {
                self.triangles[usize::from(row > column)] = true;
                entries[1] = Some(Entry { row: column, column: row, value: mirror * value });
            }
            _ => {}
        }
        if self.triangles == [true; 2] {
            let cause = "the file is symmetric, and has entries on both sides of the diagonal";
            return Err((cause.to_owned(), "store one triangle, or call it general in the first line"));
        }
        self.matrix.entries.extend(entries.into_iter().flatten().filter(|_| value != 0.0 || !format.is_array));
        Ok(())
    }

    fn finish(self) -> std::result::Result<MatrixFile, Malformed> {
        let largest = self.matrix.entries.iter().fold(0.0, |largest, entry| entry.value.abs().max(largest));
        match (self.format, self.left) {
            (None, _) => Err(("the file is empty".to_owned(), BANNER)),
            (_, None) => Err(("the file ends before its sizes".to_owned(), "check that it was copied whole")),
            (_, Some(left @ 1..)) => {
                Err((format!("the file ends {left} entries early"), "check that it was copied whole"))
            }
            _ if largest > 0.0 && !MAGNITUDES.contains(&largest) => {
                Err((format!("its largest entry, {largest:e}, is outside 1e-30 to 1e30"), "scale it"))
            }
            _ => Ok(self.matrix),
        }
    }
}

fn banner(line: &str) -> std::result::Result<Banner, Malformed> {
    let lower = line.to_lowercase();
    let words: Vec<&str> = lower.trim_start_matches('%').split_whitespace().collect();
    let ["matrixmarket", "matrix", layout, field, symmetry] = words[..] else {
        return Err((format!("{} is not the banner of a Matrix Market file", quoted(line)), BANNER));
    };
    let unknown = |word: &str, cure| (format!("mizzle cannot read a matrix that is {}", quoted(word)), cure);
    let is_array = match layout {
        "array" | "coordinate" => layout == "array",
        _ => return Err(unknown(layout, "write it as coordinate or array")),
    };
    let is_pattern = match field {
        "real" | "double" | "integer" | "unsigned-integer" => false,
        "pattern" if !is_array => true,
        _ => return Err(unknown(field, "write it with real numbers")),
    };
    let mirror = match symmetry {
        "general" => None,
        "symmetric" | "hermitian" => Some(1.0),
        "skew-symmetric" => Some(-1.0),
        _ => return Err(unknown(symmetry, "call it general, symmetric or skew-symmetric")),
    };
    Ok(Banner { is_array, is_pattern, mirror })
}

fn number(word: &str) -> std::result::Result<f64, Malformed> {
    let value = Unit::SI.convert(word).filter(|value| value.is_finite());
    value.ok_or_else(|| (format!("{} is not a finite number", quoted(word)), "write it as in -1.5e-3, with a point"))
}

#[cfg(test)]
mod tests {
    use mizzle_core::random::Stream;
    use nalgebra::DMatrix;

    use super::*;
    use crate::matrix_market;

    fn parse(text: &str) -> Result<MatrixFile> {
        MatrixFile::parse("a.mtx", Parts::new(Path::new("a.mtx"), text.as_bytes()), 1e9)
    }

    fn dense(text: &str) -> DMatrix<f64> {
        let file = parse(&format!("%%MatrixMarket matrix {text}")).unwrap();
        let mut matrix = DMatrix::zeros(file.rows as usize, file.columns as usize);
        file.entries.iter().for_each(|entry| matrix[(entry.row as usize, entry.column as usize)] += entry.value);
        matrix
    }

    #[test]
    fn every_layout_gives_its_matrix() {
        let symmetric = DMatrix::from_row_slice(3, 3, &[1.0, 2.0, 0.0, 2.0, 4.0, 5.0, 0.0, 5.0, 6.0]);
        for text in [
            "array real symmetric\n3 3\n1\n2\n0\n4\n5\n6",
            "Array Integer General\r\n% a note\r\n\r\n3 3\r\n1 2 0\r\n2 4 5\r\n0 5 6\r\n",
            "coordinate real symmetric\r3 3 5\r1 1 1\r2 1 2\r2 2 4\r3 2 0.5D+01\r3 3 6\r",
            "coordinate real symmetric\n3 3 6\n1\t1\t1\n1 2 2\n2 2 1\n2 3 5\n3 3 6\n2 2 +3e0\n",
        ] {
            assert_eq!(dense(text), symmetric, "{text}");
        }
        assert_eq!(
            dense("array real general\n2 3\n1\n2\n3\n4\n5\n6"),
            DMatrix::from_row_slice(2, 3, &[1., 3., 5., 2., 4., 6.])
        );
        let skew = DMatrix::from_row_slice(3, 3, &[0.0, -1.0, -2.0, 1.0, 0.0, -3.0, 2.0, 3.0, 0.0]);
        assert_eq!(dense("array real skew-symmetric\n3 3\n1\n2\n3"), skew);
        assert_eq!(dense("coordinate pattern general\n1 2 1\n1 2"), DMatrix::from_row_slice(1, 2, &[0.0, 1.0]));
    }

    #[test]
    fn each_fault_is_named_with_its_line() {
        assert!(parse("\n").unwrap_err().message.contains("empty"));
        assert!(parse("2 2 1\n1 1 1").unwrap_err().message.starts_with("a.mtx:1: `2 2 1` is not the banner"));
        for (text, message) in [
            ("coordinate complex general\n", "a.mtx:1: mizzle cannot read a matrix that is `complex`"),
            ("coordinate real general\n", "a.mtx: the file ends before its sizes"),
            ("coordinate real general\r\n%\r\n2 2\r\n", "a.mtx:3: `2 2` are not the sizes"),
            ("coordinate real general\n9999999999 2 0\n", "a.mtx:2: 9999999999 × 2 is more than"),
            ("coordinate real general\n9 9 20000000\n", "a.mtx:2: the matrix has more entries than fit in 1 GB"),
            ("coordinate real symmetric\n3 2 0\n", "a.mtx:2: a matrix of 3 × 2 cannot be symmetric"),
            ("coordinate real general\n2 2 1\n0 1 1\n", "a.mtx:3: row `0` is not one of 1 to 2"),
            ("coordinate real general\n2 2 1\n1 3 1\n", "a.mtx:3: column `3` is not one of 1 to 2"),
            ("coordinate real general\n2 2 1\n1 1\n", "a.mtx:3: `1 1` is not an entry"),
            ("coordinate real general\n2 2 1\n1 1 nan\n", "a.mtx:3: `nan` is not a finite number"),
            ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "a.mtx:4: there are more entries"),
            ("coordinate real general\n2 2 3\n1 1 1\n", "a.mtx: the file ends 2 entries early"),
            (
                "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n",
                "a.mtx:4: the file is symmetric, and has entries on both",
            ),
            ("array real general\n1 1\n1e-200\n", "a.mtx: its largest entry, 1e-200, is outside"),
        ] {
            let error = parse(&format!("%%MatrixMarket matrix {text}")).unwrap_err();
            assert!(error.message.starts_with(message), "{error}");
        }
    }

    #[test]
    fn what_is_written_reads_back_and_no_damage_to_it_panics() {
        let mut random = Stream::for_test(1);
        for round in 0..2000_u64 {
            let mut below = |count: u64| (random.uniform() * count as f64) as u64;
            let size = 1 + below(5);
            let entry = |_| Entry { row: below(size), column: below(size), value: (1 + below(1 << 50)) as f64 / 3e9 };
            let entries: Vec<Entry> = (0..round % 7).map(entry).collect();
            let text: String = matrix_market::sparse(size as usize, entries.iter().copied()).collect();
            let column: String =
                matrix_market::column(&entries.iter().map(|entry| entry.value).collect::<Vec<_>>()).collect();
            assert!(
                parse(&column).unwrap().entries.iter().map(|own| own.value).eq(entries.iter().map(|own| own.value))
            );
            assert_eq!(parse(&text).unwrap(), MatrixFile { rows: size, columns: size, entries });

            let mut damaged = [text, column, "%%MatrixMarket matrix array real skew-symmetric\n2 2\n1\n".to_owned()]
                [round as usize % 3]
                .clone();
            for _ in 0..2 {
                let place = damaged.floor_char_boundary(damaged.len() - below(damaged.len() as u64 / 2) as usize);
                damaged.insert_str(place, ["0", "9999999999", " ", "\n", "-", "%", "e", "µ"][below(8) as usize]);
            }
            if let Ok(file) = parse(&damaged) {
                assert!(
                    file.entries
                        .iter()
                        .all(|own| own.row < file.rows && own.column < file.columns && own.value.is_finite())
                );
            }
        }
    }
}
