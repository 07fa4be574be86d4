//! HDF5 files of named global arrays, each with its units and a checksum.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use hdf5_metno::types::VarLenUnicode;
use hdf5_metno::{self as hdf5, H5Type, Hyperslab, SliceOrIndex};

use super::Replacement;
use crate::base::random::scramble;
use crate::base::{Error, Result};
use crate::parallel::Ranks;

/// A number that an archive can hold.
pub trait Element: H5Type + Copy {
    fn bits(self) -> u64;
}

impl Element for f64 {
    fn bits(self) -> u64 {
        self.to_bits()
    }
}

impl Element for u64 {
    fn bits(self) -> u64 {
        self
    }
}

/// A wrapping sum over (index, value), so that parts of an array can be added in any order.
fn checksum<T: Element>(first_index: u64, values: &[T]) -> u64 {
    (first_index..)
        .zip(values)
        .fold(0, |sum, (index, value)| sum.wrapping_add(scramble(scramble(index) ^ value.bits())))
}

/// Many cluster file systems cannot lock, and a file is never written under its final name.
fn without_locks() -> hdf5::FileBuilder {
    let mut builder = hdf5::File::with_options();
    builder.with_fapl(|access| access.file_locking(false));
    builder
}

/// An archive that appears under its name, whole, when it is committed. The first rank writes it.
pub struct ArchiveWriter {
    file: Option<(hdf5::File, Replacement)>,
    path: PathBuf,
    ranks: Ranks,
}

impl ArchiveWriter {
    pub fn create(path: &Path, ranks: Ranks) -> Result<Self> {
        let file = ranks.on_first(|| {
            let replacement = Replacement::of(path);
            Ok((
                without_locks().create(replacement.path()).map_err(|cause| Error::unwritable(path, cause))?,
                replacement,
            ))
        })?;
        Ok(Self { file, path: path.to_owned(), ranks })
    }

    pub fn root(&self) -> Folder<'_> {
        Folder { group: self.file.as_ref().map(|(file, _)| (**file).clone()), archive: self }
    }

    pub fn commit(self) -> Result<()> {
        self.ranks.agree(self.file.map_or(Ok(()), |(file, replacement)| {
            // Dropping the file would discard these errors.
            file.flush().and_then(|()| file.close()).map_err(|cause| Error::unwritable(&self.path, cause))?;
            replacement.commit()
        }))
    }

    /// Acts on an object of the file, which only the rank that writes has.
    fn with<O, T>(&self, object: &Option<O>, act: impl FnOnce(&O) -> hdf5::Result<T>) -> Result<Option<T>> {
        self.ranks.agree(object.as_ref().map(act).transpose().map_err(|cause| Error::unwritable(&self.path, cause)))
    }
}

/// A group of an archive that is being written. Its methods are collective, and store the first rank's values.
pub struct Folder<'a> {
    group: Option<hdf5::Group>,
    archive: &'a ArchiveWriter,
}

impl Folder<'_> {
    pub fn ranks(&self) -> Ranks {
        self.archive.ranks
    }

    pub fn folder(&self, name: &str) -> Result<Self> {
        Ok(Self { group: self.archive.with(&self.group, |group| group.create_group(name))?, archive: self.archive })
    }

    pub fn number<T: Element>(&self, name: &str, value: T) -> Result<()> {
        self.archive.with(&self.group, |group| write_attribute(group, name, &value)).map(drop)
    }

    pub fn text(&self, name: &str, value: &str) -> Result<()> {
        self.archive.with(&self.group, |group| write_text(group, name, value)).map(drop)
    }

    /// Writes an array, given in row-major order.
    pub fn array<T: Element>(&self, name: &str, units: &str, shape: &[usize], values: &[T]) -> Result<()> {
        self.array_in_parts(name, units, shape, [values])
    }

    /// Writes an array of one axis.
    pub fn column<T: Element>(&self, name: &str, units: &str, values: impl Iterator<Item = T>) -> Result<()> {
        let values: Vec<T> = values.collect();
        self.array(name, units, &[values.len()], &values)
    }

    /// Writes an array without holding all of it. Each part is the next whole rows of the first axis.
    pub fn array_in_parts<T: Element>(
        &self,
        name: &str,
        units: &str,
        shape: &[usize],
        parts: impl IntoIterator<Item = impl AsRef<[T]>>,
    ) -> Result<()> {
        let create = |group: &hdf5::Group| group.new_dataset::<T>().obj_track_times(false).shape(shape).create(name);
        let dataset = self.archive.with(&self.group, create)?;
        let row_len: usize = shape[1..].iter().product();
        let (mut written, mut sum) = (0, 0_u64);
        for part in parts {
            self.archive.with(&dataset, |dataset| {
                let values = part.as_ref();
                if values.is_empty() {
                    return Ok(());
                }
                let rows = written / row_len..(written + values.len()) / row_len;
                let part_shape = [&[rows.len()], &shape[1..]].concat();
                let view = ndarray::ArrayViewD::from_shape(part_shape, values).expect("a part holds whole rows");
                let mut slab = vec![SliceOrIndex::from(..); shape.len()];
                slab[0] = rows.into();
                sum = sum.wrapping_add(checksum(written as u64, values));
                written += values.len();
                dataset.write_slice(view, Hyperslab::from(slab))
            })?;
        }
        let finish = |dataset: &hdf5::Dataset| {
            assert_eq!(written, shape[0] * row_len, "the parts of {name} fill its shape");
            write_text(dataset, "units", units).and_then(|()| write_attribute(dataset, "checksum", &sum))
        };
        self.archive.with(&dataset, finish).map(drop)
    }
}

fn write_attribute<T: H5Type>(location: &hdf5::Location, name: &str, value: &T) -> hdf5::Result<()> {
    location.new_attr::<T>().create(name)?.write_scalar(value)
}

fn write_text(location: &hdf5::Location, name: &str, value: &str) -> hdf5::Result<()> {
    let text: VarLenUnicode = value.parse().map_err(|cause| format!("{name}: {cause}"))?;
    write_attribute(location, name, &text)
}

/// An archive that is being read. Names are paths from its root, such as `flow/energy`.
pub struct ArchiveReader {
    file: hdf5::File,
    path: PathBuf,
}

impl ArchiveReader {
    /// Opens an archive whose `format_version` is at most `newest_format`.
    pub fn open(path: &Path, newest_format: u64) -> Result<Self> {
        std::fs::File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
        let file = without_locks().open(path).map_err(|cause| damaged(path, cause))?;
        let reader = Self { file, path: path.to_owned() };
        match reader.number::<u64>("format_version")? {
            format if format > newest_format => Err(Error::input(
                format!("{} has format {format}, and this mizzle reads up to {newest_format}", path.display()),
                "use the mizzle that wrote it, or a later one",
            )),
            _ => Ok(reader),
        }
    }

    /// The error for contents that make no sense.
    pub fn damaged(&self, cause: impl Display) -> Error {
        damaged(&self.path, cause)
    }

    fn attribute<T: H5Type>(&self, path: &str) -> Result<T> {
        let (group, name) = path.rsplit_once('/').unwrap_or(("/", path));
        let value = self.file.group(group).and_then(|group| group.attr(name)?.read_scalar());
        value.map_err(|cause| self.damaged(format_args!("{path}: {cause}")))
    }

    pub fn number<T: Element>(&self, path: &str) -> Result<T> {
        self.attribute(path)
    }

    pub fn text(&self, path: &str) -> Result<String> {
        Ok(self.attribute::<VarLenUnicode>(path)?.to_string())
    }

    /// An array that must have `len` values.
    pub fn array_of<T: Element>(&self, path: &str, len: usize) -> Result<Vec<T>> {
        let values = self.array(path)?;
        if values.len() != len {
            return Err(self.damaged(format_args!("{path} has {} values, not {len}", values.len())));
        }
        Ok(values)
    }

    /// An array in row-major order, after checking its checksum.
    pub fn array<T: Element>(&self, path: &str) -> Result<Vec<T>> {
        let read = || -> hdf5::Result<(Vec<T>, u64)> {
            let dataset = self.file.dataset(path)?;
            if dataset.size().saturating_mul(size_of::<T>()) as u64 > self.file.size() {
                return Err("it is larger than the file".into());
            }
            Ok((dataset.read_raw()?, dataset.attr("checksum")?.read_scalar()?))
        };
        let (values, sum) = read().map_err(|cause| self.damaged(format_args!("{path}: {cause}")))?;
        if checksum(0, &values) != sum {
            return Err(self.damaged(format_args!("{path} does not match its checksum")));
        }
        Ok(values)
    }
}

fn damaged(path: &Path, cause: impl Display) -> Error {
    Error::input(
        format!("{} is damaged, or was not written by mizzle: {cause}", path.display()),
        "restore it from a copy, or run the case again in another folder",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write_sample(path: &Path, format: u64) -> Vec<f64> {
        let values: Vec<f64> = (0..12).map(|i| 1234.5 + f64::from(i)).collect();
        let archive = ArchiveWriter::create(path, Ranks::single()).unwrap();
        archive.root().number("format_version", format).unwrap();
        let folder = archive.root().folder("inner").unwrap();
        folder.text("name", "größe").unwrap();
        folder.array_in_parts("values", "m", &[4, 3], [&values[..3], &[], &values[3..]]).unwrap();
        folder.array::<u64>("none", "1", &[0, 3], &[]).unwrap();
        drop(folder);
        assert!(!path.exists(), "an unfinished archive has no name");
        archive.commit().unwrap();
        values
    }

    #[test]
    fn an_archive_reads_back_and_a_changed_byte_is_caught() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.h5");
        let values = write_sample(&path, 1);
        let reader = ArchiveReader::open(&path, 1).unwrap();
        assert_eq!(reader.array::<f64>("inner/values").unwrap(), values);
        assert_eq!(reader.array::<u64>("inner/none").unwrap(), [0_u64; 0]);
        assert_eq!(reader.text("inner/name").unwrap(), "größe");
        drop(reader);

        let mut bytes = std::fs::read(&path).unwrap();
        let at = bytes.windows(8).position(|window| window == values[5].to_le_bytes()).unwrap();
        bytes[at] ^= 1;
        std::fs::write(&path, bytes).unwrap();
        let error = ArchiveReader::open(&path, 1).unwrap().array::<f64>("inner/values").unwrap_err();
        assert!(error.message.contains("checksum"), "{error}");
    }

    #[test]
    fn a_newer_format_is_refused_by_number() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.h5");
        write_sample(&path, 7);
        assert!(ArchiveReader::open(&path, 1).err().unwrap().message.contains("format 7"));
    }
}
