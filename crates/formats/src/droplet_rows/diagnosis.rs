//! Why a table that cannot be read is as it is.

use super::header::TableHeader;
use super::layout::REQUIRED;
use crate::cells::{DELIMITERS, cells, name_and_unit};
use crate::text::quoted;
use crate::{Refusal, numbers};

/// The starts of the names that a histogram gives its amounts and its edges.
const OF_HISTOGRAMS: [&str; 11] =
    ["conc", "dn", "n(", "count", "number", "freq", "prob", "pdf", "fraction", "bin", "lower"];

/// For a header with these `names`, which lacks that one of the columns. The cause continues "the header".
pub fn lacking(column: usize, names: &[String]) -> Refusal {
    let words: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    let is_of_histogram = |word: &String| {
        OF_HISTOGRAMS.iter().any(|start| word.starts_with(start)) || name_and_unit(word).0.ends_with("min")
    };
    let has_place = |word: &String| {
        word.split(|c: char| !c.is_alphabetic())
            .any(|part| ["x", "y", "z", "points", "pos", "position"].contains(&part))
    };
    let listed: Vec<String> = names.iter().filter(|name| !name.is_empty()).take(20).map(|name| quoted(name)).collect();
    let name = ["x", "y", "z", "radius or diameter", "vx", "vy", "vz"][column];
    let cause = format!("has no column {name}, only {}", listed.join(", "));
    let by_sizes = "give their histogram in the [[droplets]] table as  distribution = { kind = \"table\", file = \"…\" }, \
                    in the place of file";
    if column >= REQUIRED {
        (cause, "give all three of vx, vy and vz, with 0 where a droplet does not move; or none of them".to_owned())
    } else if column == 0 && !words.iter().any(has_place) && words.iter().any(is_of_histogram) {
        (
            format!("{cause}: this is a histogram of sizes, and a droplet file has a row for each droplet"),
            by_sizes.to_owned(),
        )
    } else if column == 0 && listed.len() < 3 {
        (cause, format!("a droplet file gives each droplet its x, y and z; to have them placed at random, {by_sizes}"))
    } else {
        let cure = "name the position x, y, z, and the size radius or diameter, whichever it is (a mass or a volume will \
                    not do); a unit goes in brackets, as in x [mm]";
        (cause, cure.to_owned())
    }
}

/// Finds the header of a table whose columns have other names: the words above its first row of numbers.
#[derive(Default)]
pub struct OtherHeader {
    /// The last few lines that were no rows, with their numbers.
    above: Vec<(String, u64)>,
    pub found: Option<TableHeader>,
}

impl OtherHeader {
    pub fn note(&mut self, text: &str, line: u64) {
        if self.found.is_some() {
            return;
        }
        let width = |&delimiter: &char| {
            let cells = cells(text, delimiter);
            let numbers = cells.iter().filter(|cell| numbers::is_number(cell)).count();
            (2 * numbers > cells.len()).then_some((numbers, cells.len()))
        };
        let Some((_, width)) = DELIMITERS.iter().filter_map(width).max() else {
            self.above.drain(..usize::from(self.above.len() == 3));
            return self.above.push((text.to_owned(), line));
        };
        // A line of units comes after the names, and a lone number may be the count of the rows.
        let headers = self.above.iter().filter_map(|(text, line)| TableHeader::of_width(text, *line, width));
        self.found = headers.filter(|own| width > 1 || own.missing() < REQUIRED).min_by_key(TableHeader::missing);
    }
}

/// The cure for a row of too few cells, if it is as Fortran leaves one. Wrapping shows in the first row already.
pub fn of_short_row(record: &str, is_first: bool) -> Option<&'static str> {
    let words = || record.split_whitespace();
    let has_run_together =
        |word: &str| word.matches('.').count() > 1 && word.chars().all(|c| c.is_ascii_digit() || ".+-eEdD".contains(c));
    let is_repeat = |word: &str| word.split_once('*').is_some_and(|(count, _)| count.parse::<u32>().is_ok());
    let is_full = record.len() <= 132 && record.len() + words().map(str::len).max()? + 2 > 72;
    if words().any(has_run_together) {
        Some("numbers have run together, as in a Fortran format that is too narrow: write the rows with (*(ES25.16))")
    } else if words().any(is_repeat) {
        Some(
            "Fortran's list-directed output has written equal values as a count and a *: write the rows with (*(ES25.16))",
        )
    } else if is_first && is_full && record.starts_with(' ') {
        Some(
            "the row seems wrapped onto the next line, as Fortran's list-directed output is at 80 columns: \
             write each droplet on one line, with a format such as (*(ES25.16))",
        )
    } else {
        None
    }
}
