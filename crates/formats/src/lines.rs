//! The lines of a time series that a user's tools may have edited.

use std::io::{self, BufRead, BufReader, Read};
use std::path::PathBuf;

use crate::cells::cells;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum LineKind {
    Header,
    /// With its first cell, the step or the time, by which the rows are in order.
    Row(f64),
    /// A blank line, or one that starts with `#`.
    Comment,
    /// What a killed job or a crashed machine has left of a row.
    Fragment,
    Other,
}

/// Each line with its bytes. `names` are those of the columns. No cell holds a line break.
pub(super) fn lines(source: impl Read, names: &[&str]) -> impl Iterator<Item = io::Result<(LineKind, Vec<u8>)>> {
    let mut reader = BufReader::new(source);
    std::iter::from_fn(move || {
        let mut bytes = Vec::new();
        let read = reader.read_until(b'\n', &mut bytes);
        read.map(|len| (len > 0).then(|| (classify(&bytes, names), bytes))).transpose()
    })
}

fn classify(bytes: &[u8], names: &[&str]) -> LineKind {
    let text = String::from_utf8_lossy(bytes);
    let cells = cells(text.trim_start_matches('\u{feff}'), ',');
    // A column may have been renamed, but not moved.
    let is_header = || {
        cells.len() == names.len()
            && cells.iter().any(|cell| names.contains(cell))
            && cells.iter().zip(names).all(|(cell, name)| cell == name || !names.contains(cell))
    };
    match cells[0].parse::<f64>() {
        _ if bytes.contains(&0) => LineKind::Fragment,
        Ok(key) if key.is_finite() && cells.len() >= names.len() => LineKind::Row(key),
        _ if bytes[0].is_ascii_digit() && !bytes.ends_with(b"\n") => LineKind::Fragment,
        _ if cells[0].starts_with('#') || cells.iter().all(|cell| cell.is_empty()) => LineKind::Comment,
        _ if is_header() => LineKind::Header,
        _ => LineKind::Other,
    }
}

/// What a file holds, if only some of its rows are kept.
#[derive(Default)]
pub(super) struct Survey {
    /// The header's line ending, if there is a header.
    pub ending: Option<&'static str>,
    /// Whether it is not this table at all, or no longer has its columns.
    pub is_foreign: bool,
    pub rows: u64,
    /// The smallest and the largest key.
    pub keys: Option<[f64; 2]>,
    /// The bytes of all that is kept, and whether they are anything but whole lines from the file's start.
    pub len: u64,
    pub is_scattered: bool,
    pub has_dropped: bool,
    /// The new name of the file that it has taken the place of, if that is kept.
    pub kept_as: Option<PathBuf>,
}

impl LineKind {
    /// `keep` is given a row's key, and the number of `rows` that were kept before it.
    pub fn is_kept(self, rows: u64, keep: &dyn Fn(f64, u64) -> bool) -> bool {
        match self {
            Self::Row(key) => keep(key, rows),
            line => line != Self::Fragment,
        }
    }
}

impl Survey {
    pub fn of(source: impl Read, names: &[&str], keep: &dyn Fn(f64, u64) -> bool) -> io::Result<Self> {
        let mut survey = Self::default();
        for line in lines(source, names) {
            let (line, bytes) = line?;
            survey.is_foreign |= matches!(line, LineKind::Other | LineKind::Fragment);
            if !line.is_kept(survey.rows, keep) {
                survey.has_dropped = true;
                continue;
            }
            survey.len += bytes.len() as u64;
            survey.is_scattered |= survey.has_dropped || !bytes.ends_with(b"\n");
            if let LineKind::Row(key) = line {
                survey.rows += 1;
                survey.keys = Some(survey.keys.map_or([key; 2], |[low, high]| [low.min(key), high.max(key)]));
            } else if line == LineKind::Header {
                survey.ending = Some(if bytes.ends_with(b"\r\n") { "\r\n" } else { "\n" });
            }
        }
        Ok(Self { is_foreign: survey.is_foreign && survey.ending.is_none(), ..survey })
    }
}

/// Counts the rows of a series, and asserts that what is kept of it has the same. Tests and the fuzzer call it.
pub fn rows_of_series(bytes: &[u8], names: &[&str]) -> io::Result<u64> {
    let (whole, mut kept) = (Survey::of(bytes, names, &|_, _| true)?, Vec::new());
    for line in lines(bytes, names) {
        let (line, bytes) = line?;
        kept.extend(bytes.into_iter().filter(|_| line != LineKind::Fragment));
    }
    let again = Survey::of(&kept[..], names, &|_, _| true)?;
    assert_eq!(
        (again.rows, again.keys, again.has_dropped, kept.len() as u64),
        (whole.rows, whole.keys, false, whole.len)
    );
    Ok(whole.rows)
}
