//! Text files, however an editor has saved them.

use std::io::Read;
use std::path::Path;

use crate::base::{Error, Result, show};

/// Reads UTF-8, UTF-16 with a byte-order mark, or else Latin-1, which covers Windows-1252's letters and `µ`.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|cause| Error::unreadable(path, cause))?;
    if bytes.len() as u64 > limit {
        let cause =
            format!("{} is larger than {}, the limit for such a file", path.display(), show::bytes(limit as f64));
        return Err(Error::input(cause, "check that it is the file that you meant"));
    }
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let mut text = match &bytes[..] {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect()),
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if text.contains('\0') {
        return Err(Error::input(
            format!("{} is not a text file", path.display()),
            "check that it is the file that you meant",
        ));
    }
    Ok(text)
}
