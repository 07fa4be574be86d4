//! From a line of a table to its cells.

use std::cell::RefCell;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};
use memchr::{memchr, memchr_iter};

/// What may part cells. A space stands for any run of white space.
pub const DELIMITERS: [char; 5] = [',', ';', '\t', '|', ' '];

thread_local! {
    /// A reader for each delimiter, since one takes far longer to build than a row to read.
    static READERS: RefCell<[Reader; 5]> = RefCell::new(DELIMITERS.map(|delimiter| {
        // Records come one at a time, which frees the terminator to let tabs count as spaces.
        let terminator = Terminator::Any(if delimiter == ' ' { b'\t' } else { 0 });
        ReaderBuilder::new().delimiter(delimiter as u8).terminator(terminator).build()
    }));
}

/// The cells of a record, without their quotes and their padding.
pub fn cells(record: &str, delimiter: char) -> Vec<&str> {
    if has_quote(record) {
        return split(record, delimiter).0;
    }
    let mut cells = Vec::with_capacity(12);
    match delimiter {
        ' ' => cells.extend(record.split_whitespace()),
        _ => {
            let (ends, mut start) = (memchr_iter(delimiter as u8, record.as_bytes()).chain([record.len()]), 0);
            cells.extend(ends.map(|end| record[std::mem::replace(&mut start, end + 1)..end].trim()));
        }
    }
    cells
}

/// The cells of a line. Between spaces, brackets keep a unit together, and with the name before it if it `has_names`.
pub fn joined(text: &str, delimiter: char, has_names: bool) -> Vec<String> {
    let (mut names, mut depth) = (Vec::<String>::new(), 0);
    for cell in cells(text, delimiter) {
        match names.last_mut().filter(|_| delimiter == ' ' && (depth > 0 || has_names && cell.starts_with(['[', '('])))
        {
            Some(name) => name.extend([" ", cell]),
            None => names.push(cell.to_owned()),
        }
        depth = (depth + cell.matches(['[', '(']).count()).saturating_sub(cell.matches([']', ')']).count());
    }
    names
}

pub fn name_and_unit(cell: &str) -> (&str, &str) {
    let (name, unit) = cell.split_once(['[', '(']).unwrap_or((cell, ""));
    (name.trim(), unit.trim_end_matches([']', ')']).trim())
}

fn has_quote(record: &str) -> bool {
    memchr(b'"', record.as_bytes()).is_some()
}

/// Whether a record ends inside a quoted cell, and so goes on in the next line.
pub fn is_open(record: &str, delimiters: &[char]) -> bool {
    has_quote(record)
        && record.matches('"').count() % 2 == 1
        && delimiters.iter().any(|&delimiter| split(record, delimiter).1)
}

/// The cells, and whether the last has a quote that does not close.
///
/// The reader only tells where each cell ends. Its own copy of the text would turn `"1"2` into the number 12.
fn split(mut rest: &str, delimiter: char) -> (Vec<&str>, bool) {
    let (mut cells, mut copy) = (Vec::with_capacity(8), vec![0; rest.len() + 1]);
    let index = DELIMITERS.iter().position(|&own| own == delimiter).expect("it is one of them");
    READERS.with_borrow_mut(|readers| {
        let reader = &mut readers[index];
        reader.reset();
        loop {
            // The reader takes a quote for one only at the very start of a cell.
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() && (delimiter == ' ' || c != delimiter));
            if rest.is_empty() {
                cells.extend((delimiter != ' ').then_some(""));
                return (cells, false);
            }
            let (ReadFieldResult::Field { .. }, len, _) = reader.read_field(rest.as_bytes(), &mut copy) else {
                cells.push(unquoted(rest));
                return (cells, reader.read_field(&[delimiter as u8], &mut copy).0 == ReadFieldResult::InputEmpty);
            };
            cells.push(unquoted(&rest[..len - 1]));
            rest = &rest[len..];
        }
    })
}

fn unquoted(cell: &str) -> &str {
    let cell = cell.trim_end();
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map_or(cell, str::trim)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_keep_a_cell_together_after_any_padding() {
        assert_eq!(cells(" a , \"1,5\" ,,\"1\"2,5\" disk,", ','), ["a", "1,5", "", "\"1\"2", "5\" disk", ""]);
        assert_eq!(cells("\t \"a\tb\"\t", '\t'), ["", "a\tb", ""]);
        assert_eq!(cells(" \"µ m\"\t1 \t 2 ", ' '), ["µ m", "1", "2"]);
        assert!(is_open("1, \"a\"\"b", &[',']) && !is_open("1,5\" disk", &[',']));
    }
}
