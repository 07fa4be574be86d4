//! The lines of a table that hold no cells, and the comments at the ends of those that do.

use crate::cells::DELIMITERS;

/// Spreadsheets pad an empty row with delimiters, DOS ends a file with Ctrl-Z, and printed tables have rules.
pub fn is_empty(record: &str) -> bool {
    let is_padding = |c: char| c.is_whitespace() || DELIMITERS.contains(&c) || ['"', '\u{1a}'].contains(&c);
    record.chars().all(|c| is_padding(c) || "-=:+".contains(c))
        && (record.chars().all(is_padding) || record.contains("--") || record.contains("=="))
}

/// The mark and the text of a comment, as NumPy, Fortran and MATLAB write one. A spreadsheet may have quoted it.
pub fn comment(record: &str) -> Option<(char, &str)> {
    let start = record.trim_start().trim_start_matches('"');
    let mark = start.chars().next().filter(|mark| ['#', '!', '%'].contains(mark))?;
    Some((mark, start.trim_start_matches(mark)))
}

/// What comes before a comment at the end, if there is one. Windows's `1.#INF` has none.
pub fn without_comment(record: &str) -> Option<&str> {
    memchr::memchr2(b'#', b'!', record.as_bytes())?;
    let mut before = record.match_indices(['#', '!']).map(|(place, _)| &record[..place]);
    before.find(|before| before.ends_with(DELIMITERS))
}
