//! Text files, however an editor has saved them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::base::{Error, Result, show};

/// About the bytes in one part. No line may be longer.
const PART: u64 = 1 << 22;

const CURE: &str = "check that it is the file that you meant";

/// A file's text, some whole lines at a time.
///
/// It is UTF-8, UTF-16 with a byte-order mark, or else Latin-1, which covers Windows-1252's letters and `µ`.
pub struct Parts {
    path: PathBuf,
    file: File,
    /// Read, but not yet given out.
    pending: Vec<u8>,
    /// Reads a unit of UTF-16, if that is what the file holds.
    wide: Option<fn([u8; 2]) -> u16>,
}

impl Parts {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
        let mut parts = Self { path: path.to_owned(), file, pending: Vec::new(), wide: None };
        parts.fill(4)?;
        let (mark, wide): (_, Option<fn(_) -> _>) = match parts.pending[..] {
            [0xff, 0xfe, ..] => (2, Some(u16::from_le_bytes)),
            [0xfe, 0xff, ..] => (2, Some(u16::from_be_bytes)),
            [0xef, 0xbb, 0xbf, ..] => (3, None),
            _ => (0, None),
        };
        parts.pending.drain(..mark);
        Ok(Self { wide, ..parts })
    }

    /// Returns whether the file may hold more.
    fn fill(&mut self, bytes: u64) -> Result<bool> {
        let read = (&self.file).take(bytes).read_to_end(&mut self.pending);
        Ok(read.map_err(|cause| Error::unreadable(&self.path, cause))? as u64 == bytes)
    }

    /// `None` at the end.
    pub fn next(&mut self) -> Result<Option<String>> {
        let not_text = |parts: &Self| Error::input(format!("{} is not a text file", parts.path.display()), CURE);
        let len = match (self.fill(PART)?, self.wide) {
            (false, _) => Some(self.pending.len()),
            (true, None) => whole_lines(self.pending.iter().map(|&byte| byte.into())),
            (true, Some(unit)) => {
                whole_lines(self.pending.as_chunks().0.iter().map(|&pair| unit(pair))).map(|len| 2 * len)
            }
        };
        let rest = self.pending.split_off(len.ok_or_else(|| not_text(self))?);
        let bytes = std::mem::replace(&mut self.pending, rest);
        let text = match self.wide {
            Some(unit) => {
                String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
            }
            None => String::from_utf8(bytes)
                .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect()),
        };
        if text.contains('\0') { Err(not_text(self)) } else { Ok(Some(text).filter(|text| !text.is_empty())) }
    }
}

/// The units up to the last end of a line: one outside quotes if there is one, since a cell of a table may span lines.
fn whole_lines(units: impl Iterator<Item = u16>) -> Option<usize> {
    let (mut quoted, mut ends) = (false, [None; 2]);
    for (len, unit) in (1..).zip(units) {
        match u8::try_from(unit) {
            Ok(b'"') => quoted = !quoted,
            Ok(b'\n' | b'\r') => ends[usize::from(quoted)] = Some(len),
            _ => {}
        }
    }
    ends.into_iter().flatten().find(|&len| len as u64 > PART / 2).or(ends[0].max(ends[1]))
}

/// The whole text of a file of up to about `limit` bytes.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    let (mut parts, mut text) = (Parts::open(path)?, String::new());
    while let Some(part) = parts.next()? {
        text.push_str(&part);
        if text.len() as u64 > limit {
            let cause =
                format!("{} is larger than {}, the limit for such a file", path.display(), show::bytes(limit as f64));
            return Err(Error::input(cause, CURE));
        }
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_file_in_any_encoding_comes_in_whole_lines() {
        let text: String = (0..400_000).map(|i| format!("{i},20 µm\r\n")).collect();
        let wide = || "\u{feff}".encode_utf16().chain(text.encode_utf16());
        let encodings: [Vec<u8>; 4] = [
            format!("\u{feff}{text}").into_bytes(),
            text.chars().map(|c| c as u8).collect(),
            wide().flat_map(u16::to_le_bytes).collect(),
            wide().flat_map(u16::to_be_bytes).collect(),
        ];
        let file = tempfile::NamedTempFile::new().unwrap();
        for bytes in encodings {
            std::fs::write(file.path(), bytes).unwrap();
            let mut reader = Parts::open(file.path()).unwrap();
            let parts: Vec<String> = std::iter::from_fn(|| reader.next().unwrap()).collect();
            assert!(parts.len() > 1 && parts.iter().all(|part| part.ends_with(['\r', '\n'])) && parts.concat() == text);
        }
    }
}
