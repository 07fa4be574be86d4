//! What the commands other than `run` compute.

mod check;
mod measure;
mod scaling;
mod solve;

pub use check::Outlook;
pub use measure::measure_machine;
pub use scaling::{Forecast, Prediction};
pub use solve::{SolveReport, solve};
