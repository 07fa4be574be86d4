//! What the commands other than `run` compute.

mod check;
mod solve;

pub use check::Outlook;
pub use solve::{SolveReport, solve};
