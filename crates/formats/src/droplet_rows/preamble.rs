//! The lines above a table's first row: titles, comments, the header and its units.

use super::HEADER_CURE;
use super::diagnosis::OtherHeader;
use super::header::TableHeader;
use super::layout::RowLayout;
use crate::cells::{DELIMITERS, cells};
use crate::{Refusal, numbers};

/// Of the lines that are no comments, and of those that look like a header.
const MOST_LINES: usize = 1000;

#[derive(Default)]
pub struct Preamble {
    /// The lines that are no comments.
    titles: usize,
    /// Those that have two or more of the required names.
    headers: Vec<TableHeader>,
    other: OtherHeader,
}

impl Preamble {
    pub fn is_empty(&self) -> bool {
        self.titles == 0
    }

    pub fn take_comment(&mut self, text: &str, line: u64) {
        self.other.note(text, line);
        if !self.take_units(text, line) {
            self.consider(TableHeader::new(text, line, true));
        }
    }

    /// Returns false if the record is the first row.
    pub fn take(&mut self, record: &str, line: u64) -> bool {
        self.titles += 1;
        self.other.note(record, line);
        let (header, is_headed) = (TableHeader::new(record, line, false), self.last_whole().is_some());
        // Such as a count of the rows, or the name of pandas's index.
        let is_one_word = record.trim().chars().all(|c| c.is_alphanumeric() || c == '_');
        if self.titles > MOST_LINES {
            return false;
        } else if is_one_word || self.take_units(record, line) {
            return true;
        }
        let is_row = header.missing() > 0 && (is_headed || has_numbers(record));
        if !is_row {
            self.consider(header);
        }
        !is_row
    }

    fn consider(&mut self, header: TableHeader) {
        if header.missing() <= 2 {
            self.headers.drain(..usize::from(self.headers.len() == MOST_LINES));
            self.headers.push(header);
        }
    }

    fn last_whole(&self) -> Option<usize> {
        self.headers.iter().rposition(|header| header.missing() == 0)
    }

    /// Returns whether the line has the units of the header. One that has its own must then agree with them.
    fn take_units(&mut self, text: &str, line: u64) -> bool {
        let Some(last) = self.last_whole() else { return false };
        let Some(header) = self.headers[last].with_units(text, line) else { return false };
        if !self.headers[last].has_units() {
            self.headers.remove(last);
        }
        self.consider(header);
        true
    }

    /// The layout that rows would have if they began now.
    pub fn likely_layout(&self) -> Option<RowLayout> {
        self.headers[self.last_whole()?].layout().ok()
    }

    /// The header and its layout, given the first row with its line if there is one. A fault has its line.
    pub fn finish(&self, first: Option<(&str, u64)>) -> Result<(TableHeader, RowLayout), (Option<u64>, Refusal)> {
        // A title or a comment may name the columns in passing. A line of its own just above the rows does not.
        let own_line = self.last_whole().map(|last| &self.headers[last]).filter(|header| !header.is_commented);
        let doubt =
            |own: &&TableHeader| (own.missing(), first.is_some_and(|(row, _)| !own.fits(row)), own.is_commented);
        let Some(header) = own_line.or_else(|| self.headers.iter().rev().min_by_key(doubt)) else {
            if let Some(other) = &self.other.found {
                let (cause, cure) = other.lack();
                return Err((None, (format!("the header on line {} {cause}", other.line), cure)));
            }
            let cause = if first.is_some() { "there is no header above this line" } else { "there is no header" };
            let cure = format!("{HEADER_CURE}; start a title that is all numbers with #");
            return Err((first.map(|(_, line)| line), (cause.to_owned(), cure)));
        };
        let layout = first.map_or_else(|| header.layout(), |(record, _)| header.layout_for(record));
        let layout = layout.map_err(|fault| (Some(header.line), fault))?;
        let mut equals = self.headers.iter().filter(|other| other.is_commented == header.is_commented);
        match equals.find(|other| other.agrees_with(header) == Some(false)) {
            Some(other) => Err((Some(header.line), contradiction(other))),
            None => Ok((header.clone(), layout)),
        }
    }
}

pub fn contradiction(other: &TableHeader) -> Refusal {
    let cure = "give all rows the same columns and units, and remove or reword a line that only looks like a header";
    (format!("this header contradicts the one on line {}", other.line), cure.to_owned())
}

/// Whether it might be a droplet. `n = 64` and `seed: 1` make a title.
fn has_numbers(record: &str) -> bool {
    DELIMITERS.iter().any(|&delimiter| {
        let filled = cells(record, delimiter).into_iter().filter(|cell| !cell.is_empty());
        let (numbers, words): (Vec<_>, Vec<_>) = filled.partition(|cell| numbers::is_number(cell));
        numbers.len() >= 4 && numbers.len() > words.len() && !(delimiter == ' ' && record.contains([':', '=']))
    })
}
