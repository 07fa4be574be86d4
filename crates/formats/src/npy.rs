//! The header of an array of real numbers in NumPy's format.

use std::io::{self, Read};

#[derive(serde::Deserialize)]
pub struct NpyHeader {
    /// The type of its numbers.
    pub descr: String,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    /// The byte at which they start.
    #[serde(skip)]
    pub start: u64,
}

impl NpyHeader {
    /// It is a Python dictionary, which is JSON in another spelling.
    pub fn read(mut file: impl Read) -> io::Result<Self> {
        let (mut start, mut text) = ([0; 10], String::new());
        file.read_exact(&mut start)?;
        // Later versions give the header's length two more bytes, which no array of numbers needs.
        let (skipped, len) = (2 * u64::from(start[6] > 1), u64::from(u16::from_le_bytes([start[8], start[9]])));
        file.take(skipped + len).read_to_string(&mut text)?;
        let json =
            text.replace([' ', '\0'], "").replace('\'', "\"").replace('(', "[").replace(",)", ")").replace(')', "]");
        let header: Self = serde_json::from_str(&json.replace(",}", "}").to_lowercase())?;
        if !["<f8", "<f4", ">f8", ">f4"].contains(&&*header.descr) {
            return Err(io::Error::other(format!(
                "its numbers are {:?}, and neither float64 nor float32",
                header.descr
            )));
        }
        Ok(Self { start: 10 + skipped + len, ..header })
    }
}
