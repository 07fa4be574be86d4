//! Direct numerical simulation of cloud droplets that collide in turbulence.
//!
//! The `mizzle` program is the main interface, and `docs/` its manual. This library runs a [`Case`] in the calling
//! process, and reads a run's [`Results`].
//!
//! ```
//! let case = mizzle::Case::from_toml(
//!     r#"
//!     flow.grid = 16
//!     droplets = [{ radius = "20 um", count = 200 }, { radius = "40 um", count = 200 }]
//!     time = { spin_up = "1 eddy", equilibrate = 0, measure = "2 eddy" }
//!     "#,
//! );
//! # let scratch = tempfile::tempdir().unwrap();
//! # let folder = scratch.path().join("cloud");
//! let results = case.set("flow.dissipation", "100 cm^2/s^3").run(folder)?;
//! for pair in &results.pairs {
//!     println!("{:?} m: {} collisions", pair.radii, pair.collisions);
//! }
//! # Ok::<(), mizzle::Error>(())
//! ```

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

mod api;

mod cli;

pub use api::{Case, Error, Estimate, Pair, Progress, Results};

/// For this crate's own program and tests. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::base::Allocator;
    #[cfg(feature = "fuzz")]
    pub use crate::case::properties::hold_for;
    pub use crate::cli::main;
    pub use crate::krylov::{Equation, MrPc};
}
