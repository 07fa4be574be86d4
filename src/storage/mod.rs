//! Files: HDF5 archives of named global arrays, and CSV tables.

mod archive;
mod replace;
mod table;

pub use archive::{ArchiveReader, ArchiveWriter, Folder};
pub use replace::Replacement;
pub use table::{Cell, TableWriter};
