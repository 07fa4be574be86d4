//! The numbers of a table, with a decimal point or a decimal comma.

use super::Refusal;
use crate::text::quoted;
use crate::units::Unit;

/// In SI units. The error continues the sentence that `x = cell` begins.
pub fn value(cell: &str, unit: Unit) -> Result<f64, Refusal> {
    let fault = |cause: &str, cure: &str| Err((cause.to_owned(), cure.to_owned()));
    let as_written = Some(cell)
        .filter(|cell| cell.bytes().find(|byte| b".,".contains(byte)) != Some(b','))
        .and_then(|cell| unit.convert(cell));
    match as_written.or_else(|| unit.convert(&respelt(cell))) {
        Some(value) if value.abs() < 1e20 => Ok(value),
        Some(value) if value.is_finite() => fault("is beyond 1e20 in SI units", "check its exponent and its unit"),
        _ if cell.is_empty() => fault("is empty", "give it a number, or remove the row"),
        _ if cell.starts_with("**") => fault("has overflowed its Fortran format", "write it with one such as ES24.16"),
        _ if cell.matches([',', '.', '\'', ' ']).count() > 1 && !cell.contains(char::is_alphabetic) => {
            fault("is not one number", "write it without thousands separators, and part all cells in the same way")
        }
        _ => fault("is not a finite number", "write a number such as 1.5e-3; units go in the header"),
    }
}

pub fn is_number(cell: &str) -> bool {
    value(cell, Unit::SI).is_ok()
}

/// With a point, a plain minus, and the E that Fortran drops before an exponent of three digits.
fn respelt(cell: &str) -> String {
    if cell.ends_with(',') {
        return cell.to_owned();
    }
    let mut number = String::with_capacity(cell.len() + 1);
    number.extend(cell.chars().map(|c| match c {
        ',' => '.',
        '−' => '-',
        _ => c,
    }));
    if let [.., b'0'..=b'9', b'-' | b'+', b'1'..=b'3', _, _] = number.as_bytes()
        && number.contains('.')
    {
        number.insert(number.len() - 4, 'e');
    }
    number
}

/// A cell with a decimal mark.
struct Marked {
    line: u64,
    /// As a message names it.
    cell: String,
}

/// The marks that a file's numbers have had. Alone, `1,500` may be one and a half, or fifteen hundred.
#[derive(Default)]
pub struct Decimals {
    /// The first cell with a point, and with a comma.
    first: [Option<Marked>; 2],
    /// Whether some mark cannot have been a thousands separator.
    is_certain: bool,
}

impl Decimals {
    /// Refuses a number with the other mark. `place` names its column.
    pub fn note(&mut self, cell: &str, line: u64, place: impl Fn() -> String) -> Result<(), Refusal> {
        let Some(at) = cell.bytes().position(|byte| b".,".contains(&byte)) else { return Ok(()) };
        let (mark, named) = (usize::from(cell.as_bytes()[at] == b','), || format!("{} = {}", place(), quoted(cell)));
        if let Some(other) = &self.first[1 - mark] {
            let [own, others] = [mark, 1 - mark].map(|mark| ["point", "comma"][mark]);
            return Err((
                format!("{} has a {own}, where line {}, {} has a {others}", named(), other.line, other.cell),
                "write all decimals with one of the two, and no thousands separators".to_owned(),
            ));
        }
        self.first[mark].get_or_insert_with(|| Marked { line, cell: named() });
        self.is_certain = self.is_certain || !may_be_thousands(&cell[..at], &cell[at + 1..]);
        Ok(())
    }

    /// The line and the cause, if every comma of the file may be a thousands separator.
    pub fn doubtful_comma(&self) -> Option<(u64, String)> {
        self.doubt(1)
    }

    /// The same for its points.
    pub fn doubtful_point(&self) -> Option<(u64, String)> {
        self.doubt(0)
    }

    fn doubt(&self, mark: usize) -> Option<(u64, String)> {
        let Marked { line, cell } = self.first[mark].as_ref().filter(|_| !self.is_certain)?;
        Some((*line, format!("{cell} may have decimals or thousands, and no other cell tells which")))
    }
}

fn may_be_thousands(before: &str, after: &str) -> bool {
    let before = before.trim_start_matches(['-', '+', '−']);
    (1..=3).contains(&before.len())
        && !before.starts_with('0')
        && after.len() == 3
        && after.bytes().all(|byte| byte.is_ascii_digit())
}
