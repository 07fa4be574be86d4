//! HDF5 files of named global arrays, each with its units and a checksum.
//!
//! HDF5 keeps checksums of the file's structure and of its small attributes. Texts have a fixed
//! length and a checksum of their own, since nothing guards the heap that holds other strings.

#[cfg(feature = "parallel-hdf5")]
mod collective;
mod reader;
mod rounds;
#[cfg(test)]
mod tests;
mod text;
mod writer;

use std::fmt::Display;
use std::ops::Range;

use hdf5_metno::{self as hdf5, H5Type, Hyperslab, SliceOrIndex};
use rayon::prelude::*;

pub use self::reader::ArchiveReader;
pub use self::rounds::Round;
pub use self::writer::{ArchiveWriter, Folder};
use crate::base::random::scramble;
use crate::parallel::Ranks;

/// Starts HDF5. A build of it for MPI that starts after MPI has its files closed when MPI ends, and
/// crashes there on one that a full disk has kept from closing.
pub fn start_before_mpi() {
    hdf5::sync::sync(|| ());
}

/// Of the library that is linked.
pub fn hdf5_version() -> String {
    let (major, minor, patch) = hdf5::library_version();
    format!("{major}.{minor}.{patch}")
}

/// A number that an archive can hold.
pub trait Element: H5Type + bytemuck::Pod + Sync {
    /// What its checksum sees.
    fn bits(self) -> u64 {
        bytemuck::cast(self)
    }
}
impl Element for f64 {}
impl Element for u64 {}
/// For snapshots, which mizzle does not read.
impl Element for f32 {
    fn bits(self) -> u64 {
        self.to_bits().into()
    }
}

/// A wrapping sum over (index, value), so that parts of an array can be added in any order.
fn checksum<T: Element>(first_index: usize, values: &[T]) -> u64 {
    const PIECE: usize = 1 << 16;
    let of_piece = |(piece, words): (usize, &[T])| {
        let terms = ((first_index + piece * PIECE) as u64..).zip(words);
        terms.fold(0, |sum: u64, (index, word)| sum.wrapping_add(scramble(scramble(index) ^ word.bits())))
    };
    // Small arrays start no threads, which a command may still want to set up.
    match values {
        words if words.len() <= PIECE => of_piece((0, words)),
        words => words.par_chunks(PIECE).enumerate().map(of_piece).reduce(|| 0, u64::wrapping_add),
    }
}

/// The checksum of an array, from those of each rank's parts.
fn total(own: u64, ranks: Ranks) -> u64 {
    ranks.pool(vec![own]).into_iter().fold(0, u64::wrapping_add)
}

/// Whole rows of the first axis.
fn slab(rows: Range<usize>, axes: usize) -> Hyperslab {
    let mut slab = vec![SliceOrIndex::from(..); axes];
    slab[0] = rows.into();
    slab.into()
}

/// Many cluster file systems cannot lock, and a file is never written under its final name.
fn access() -> hdf5::FileBuilder {
    let mut builder = hdf5::File::with_options();
    builder.with_fapl(|access| access.file_locking(false).libver_v18());
    builder
}

/// The system's own words, if HDF5 quotes them among its addresses and offsets.
fn plain(cause: impl Display) -> String {
    let text = cause.to_string();
    let quoted = text.split_once("error message = '").and_then(|(_, rest)| rest.split_once('\''));
    quoted.map_or(&*text, |(words, _)| words).replace('\n', " ")
}
