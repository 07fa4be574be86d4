//! Ranks, threads and sums whose bits do not depend on the number of threads.

mod ranks;
mod threads;

pub use ranks::Ranks;
pub use threads::{CHUNK, PerThread, chunked_sums, in_chunks, start_threads};
