//! Direct numerical simulation of cloud droplets that collide in turbulence.
//!
//! The stable interface is the `mizzle` program, with its case files and its output; this library
//! is its implementation. `docs/code.md` is the map.

// A module uses only those that come before it here, and a test holds it to that.
mod base;

mod parallel;

mod storage;

mod krylov;

mod spectral;

mod flow;

mod droplets;

mod forces;

mod neighbours;

mod interactions;

mod collisions;

mod motion;

mod statistics;

mod cost;

mod case;

mod simulation;

mod tools;

mod cli;

/// For this crate's own program and tests. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::cli::main;
    pub use crate::krylov::{Equation, MrPc};
}
