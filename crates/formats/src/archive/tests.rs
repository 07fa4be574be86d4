use std::path::Path;

use mizzle_core::{Fault, Result};

use super::*;

type Contents = (Vec<f64>, Vec<u64>, [String; 2], f64);

fn sample() -> Contents {
    ((0..12).map(|i| 1234.5 + f64::from(i)).collect(), Vec::new(), ["größe".repeat(3), String::new()], 0.25)
}

fn write(path: &Path, format: u64, (values, none, [name, empty], number): &Contents) {
    let archive = ArchiveWriter::create(path, format, Ranks::single()).unwrap();
    let (folder, parts) = (archive.root().group("inner"), [&values[..3], &[], &values[3..]]);
    folder.text("name", name);
    folder.text("empty", empty);
    folder.number("number", *number);
    folder.spread_array("values", "m", &[4, 3], 3, |round| parts[round.parts.start].to_vec()).unwrap();
    folder.array("none", "1", &[0, 3], none);
    assert!(!path.exists(), "an unfinished archive has no name");
    archive.commit().unwrap();
}

fn read(path: &Path) -> Result<Contents> {
    let archive = ArchiveReader::open(path, 1, Ranks::single())?;
    let inner = archive.group("inner");
    let values = inner.rows("values", 0..4)?;
    archive.verify()?;
    Ok((values, inner.array("none")?, [inner.text("name")?, inner.text("empty")?], inner.number("number")?))
}

#[test]
fn a_change_of_any_one_byte_is_caught_or_changes_nothing_that_is_read() {
    let folder = temp_dir::TempDir::new().unwrap();
    let path = folder.path().join("a.h5");
    write(&path, 1, &sample());
    assert_eq!(read(&path).unwrap(), sample());
    let bytes = std::fs::read(&path).unwrap();
    let is_caught = |&at: &usize| {
        // HDF5 would take a file of the same name for one that a failure has left open.
        let path = folder.path().join(format!("{at}.h5"));
        std::fs::write(&path, [&bytes[..at], &[bytes[at] ^ 0x11], &bytes[at + 1..]].concat()).unwrap();
        match read(&path) {
            Ok(contents) => assert_eq!(contents, sample(), "byte {at}"),
            Err(error) => return error.fault == Fault::Damage,
        }
        false
    };
    assert!((0..bytes.len()).filter(|&at| bytes[at] != 0 || at % 16 == 0).filter(is_caught).count() > 400);
}

#[test]
fn a_text_too_long_for_an_ordinary_attribute_reads_back() {
    let folder = temp_dir::TempDir::new().unwrap();
    let (path, mut contents) = (folder.path().join("a.h5"), sample());
    contents.2[0] = "größe".repeat(40_000);
    write(&path, 1, &contents);
    assert!(read(&path).unwrap() == contents);
}

#[test]
fn a_newer_format_is_refused_by_number_and_is_no_damage() {
    let folder = temp_dir::TempDir::new().unwrap();
    let path = folder.path().join("a.h5");
    write(&path, 7, &sample());
    let error = read(&path).unwrap_err();
    assert!(error.message.contains("format 7") && error.fault == Fault::Input);
}
