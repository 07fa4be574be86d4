//! The disturbance that droplets cause at each other (Torres et al. 2013, eqs. 1–8).
//!
//! Each droplet carries the flow around a sphere, whose strength is its slip V − U − u. The
//! disturbance u is the sum of the others' flows, so (I + B) u = B (V − U).

mod assembly;
mod clusters;
mod colours;
mod dense;
mod links;
mod matrix;
mod operator;
mod slices;
mod system;
#[cfg(test)]
mod tests;
mod whole;

pub use dense::{Film, GroupSystem, Row};
pub use links::Sources;
use mizzle_core::Error;
use mizzle_physics::Truncation;
use mizzle_physics::stokes::Block;
pub use system::{Solution, Solve, System};
pub use whole::WholeSystem;

/// The error for a system that has no usable solution. `ids` are the droplets to look at.
fn unsolvable(cause: &str, ids: impl Iterator<Item = u64>, cure: &str) -> Error {
    let ids: Vec<String> = ids.map(|id| id.to_string()).collect();
    Error::run(format!("{cause} droplets {}", ids.join(", ")), cure)
}

const TOO_CLOSE: &str = "droplets that nearly touch in a clump make the superposition model singular: \
                         use fewer droplets, or move those apart";
