//! Files: HDF5 archives of named global arrays, CSV, tables of droplets and of sizes, Matrix Market, units, and a job's claim on a folder.

mod archive;
mod cells;
pub mod checkpoints;
mod claim;
pub mod droplet_rows;
mod files;
mod lines;
pub mod matrix_market;
mod npy;
mod numbers;
mod records;
mod replace;
mod series;
pub mod size_table;
mod table;
pub mod text;
pub mod units;

use std::io::{self, ErrorKind};

pub use archive::{
    ArchiveGroup, ArchiveReader, ArchiveWriter, Element, Foreign, Growing, GrowingArchive, Parts, Round, VelocityFile,
    hdf5_version, start_before_mpi,
};
pub use claim::{Claim, host_name};
pub use files::{has_vanished, make_folder, set_aside, unused_name};
pub use lines::rows_of_series;
pub use npy::NpyHeader;
pub use replace::Replacement;
pub use series::SeriesFile;
pub use table::{Cell, table_text};
pub use text::error_at;

/// A cause and its cure.
type Refusal = (String, String);

fn is_full(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge)
}
