//! Text files, however an editor has saved them.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytes;
use memchr::memchr;
use mizzle_core::{Error, Result, show};

/// About the bytes in one part. A line may be as long.
const PART: usize = 1 << 22;

const CURE: &str = "check that it is the file that you meant";

/// A file's text, some whole lines at a time, with `\n` for every kind of line end.
///
/// It is in the encoding that a byte-order mark names; or else UTF-8; or, where it cannot be that, Windows-1252.
pub struct Parts<Source = File> {
    path: PathBuf,
    source: DecodeReaderBytes<Source, Vec<u8>>,
    /// Read, but not yet given out.
    pending: Vec<u8>,
}

impl Parts {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self::new(path, File::open(path).map_err(|cause| Error::unreadable(path, cause))?))
    }
}

impl<Source: Read> Parts<Source> {
    /// `path` names the source in errors.
    pub fn new(path: &Path, source: Source) -> Self {
        Self { path: path.to_owned(), source: DecodeReaderBytes::new(source), pending: Vec::new() }
    }

    /// `None` at the end.
    pub fn next_part(&mut self) -> Result<Option<String>> {
        let len = loop {
            self.pending.reserve(PART);
            let (read, path) =
                (self.source.by_ref().take(PART as u64).read_to_end(&mut self.pending), self.path.display());
            let has_more = read.map_err(|cause| Error::unreadable(&self.path, cause))? == PART;
            if memchr(0, &self.pending).is_some() {
                let cure = "save it as text in UTF-8; from a spreadsheet, as CSV";
                return Err(Error::input(format!("{path} is not a text file"), cure));
            } else if !has_more {
                break self.pending.len();
            }
            // The last byte may be the first half of a `\r\n`.
            let sure = self.pending.strip_suffix(b"\r").unwrap_or(&self.pending);
            match sure.iter().rposition(|byte| b"\r\n".contains(byte)) {
                Some(end) => break end + 1,
                None if sure.len() > PART => {
                    let limit = show::bytes(PART as f64);
                    return Err(Error::input(format!("{path} has a line of more than {limit}"), CURE));
                }
                None => {}
            }
        };
        let rest = self.pending.split_off(len);
        // A detector that knows more encodings, such as chardetng, takes two `µm` in Windows-1252 for Chinese.
        let mut text = String::from_utf8(std::mem::replace(&mut self.pending, rest))
            .unwrap_or_else(|error| WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned());
        if memchr(b'\r', text.as_bytes()).is_some() {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        Ok(Some(text).filter(|text| !text.is_empty()))
    }
}

/// The whole text of a file's `bytes`.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String> {
    let mut parts = Parts::new(path, bytes);
    std::iter::from_fn(|| parts.next_part().transpose()).collect()
}

/// The whole text of a file of up to `limit` bytes.
pub fn read(path: &Path, limit: usize) -> Result<String> {
    let (mut parts, mut text) = (Parts::open(path)?, String::new());
    while let Some(part) = parts.next_part()? {
        text.push_str(&part);
        refuse_beyond(limit, path, &text)?;
    }
    Ok(text)
}

pub fn refuse_beyond(limit: usize, path: &Path, text: &str) -> Result<()> {
    let cause =
        || format!("{} is larger than {}, the limit for such a file", path.display(), show::bytes(limit as f64));
    if text.len() > limit { Err(Error::input(cause(), CURE)) } else { Ok(()) }
}

/// An error about one line of a file.
pub fn error_at(path: &Path, line: u64, cause: impl Display, cure: impl Into<String>) -> Error {
    Error::input(cause.to_string(), cure).at(format_args!("{}:{line}", path.display()))
}

/// The start of some text from a file, for a message.
pub fn quoted(text: &str) -> String {
    let shown = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() };
    format!("`{}`", text.chars().take(60).map(shown).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(bytes: &[u8]) -> Result<Vec<String>> {
        let mut reader = Parts::new(Path::new("a"), bytes);
        std::iter::from_fn(|| reader.next_part().transpose()).collect()
    }

    #[test]
    fn a_long_file_in_any_encoding_comes_in_whole_lines() {
        let text: String = (0..400_000).map(|i| format!("{i},20 µm –\r\n")).collect();
        let wide = || "\u{feff}".encode_utf16().chain(text.encode_utf16());
        let encodings: [Vec<u8>; 4] = [
            format!("\u{feff}{text}").into_bytes(),
            text.chars().map(|c| if c == '–' { 0x96 } else { c as u8 }).collect(),
            wide().flat_map(u16::to_le_bytes).collect(),
            wide().flat_map(u16::to_be_bytes).collect(),
        ];
        for bytes in encodings {
            let parts = parts(&bytes).unwrap();
            assert!(parts.len() > 1 && parts.iter().all(|part| part.ends_with('\n')));
            assert!(parts.concat() == text.replace('\r', ""));
        }
    }

    #[test]
    fn windows_1252_reads_whatever_its_letters_and_however_late_they_come() {
        let bytes = b"\xb5m \xb5m \xb5m cm\xb2/s\xb3 Gr\xf6\xdfe \xe9t\xe9 \x96 \xb0C\n";
        let (text, ascii) = ("µm µm µm cm²/s³ Größe été – °C\n", "0\n".repeat(PART));
        assert_eq!(parts(bytes).unwrap(), [text]);
        assert!(parts(&[ascii.as_bytes(), bytes].concat()).unwrap().concat() == ascii + text);
    }

    #[test]
    fn a_line_end_that_straddles_two_parts_counts_once_and_an_endless_line_is_refused() {
        let long = "x".repeat(PART - 1);
        assert!(parts(format!("{long}\r\ny\rz").as_bytes()).unwrap().concat() == format!("{long}\ny\nz"));
        let mut endless = Parts::new(Path::new("a"), std::io::repeat(b'x'));
        assert_eq!(endless.next_part().unwrap_err().message, "a has a line of more than 4.19 MB");
    }
}
