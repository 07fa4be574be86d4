//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::base::Result;
use crate::case::Case;

const EXAMPLES: &str = "\
Examples:
  mizzle example cloud > cloud.toml
  mizzle check cloud.toml
  mizzle run cloud.toml --set flow.grid=96 --out runs/cloud-96
  mizzle stats runs/cloud-96 --json

Exit status: 0 finished, 1 the run failed, 2 bad input.";

/// Direct numerical simulation of cloud droplets that collide in turbulence.
#[derive(Parser)]
#[command(name = "mizzle", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// List the bundled cases, or print one
    Example { name: Option<String> },
    /// Show what follows from a case, without running it
    Check {
        #[command(flatten)]
        case: CaseArguments,
        /// Print JSON, in SI units
        #[arg(long)]
        json: bool,
    },
    /// Run a case, and print its results
    Run {
        #[command(flatten)]
        case: CaseArguments,
        /// The run's folder [default: runs/<case name>]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        #[command(flatten)]
        threads: Threads,
    },
    /// Print the results of runs
    Stats {
        /// The folder of a run
        #[arg(required = true, value_name = "DIR")]
        folders: Vec<PathBuf>,
        /// Print JSON, in SI units: an object for one folder, a list for several
        #[arg(long)]
        json: bool,
    },
    /// Solve for the disturbance velocities of the droplets in a file
    Solve {
        /// With the columns x, y, z, radius, vx, vy, vz; velocities are relative to the undisturbed air
        #[arg(value_name = "DROPLETS.csv")]
        droplets: PathBuf,
        /// The side of a periodic box, as in 6cm [default: not periodic]
        #[arg(long = "box", value_name = "LENGTH", allow_hyphen_values = true)]
        side: Option<String>,
        #[command(flatten)]
        sets: Sets,
        #[command(flatten)]
        threads: Threads,
        /// Where to write ux, uy, uz, in the input's order [default: standard output]
        #[arg(long, value_name = "FILE.csv")]
        out: Option<PathBuf>,
        /// Print how the solve went, as JSON
        #[arg(long)]
        json: bool,
    },
}

#[derive(Args)]
pub struct CaseArguments {
    /// The case file
    #[arg(value_name = "CASE.toml")]
    pub case: PathBuf,
    #[command(flatten)]
    sets: Sets,
}

impl CaseArguments {
    pub fn read(&self) -> Result<Case> {
        Case::read(&self.case, &self.sets.sets)
    }
}

#[derive(Args)]
pub struct Sets {
    /// Set a key of the case, as in solver.tolerance=1e-8; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub sets: Vec<String>,
}

#[derive(Args)]
pub struct Threads {
    /// Threads to use; results do not depend on it [default: the cores that this process may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Threads {
    pub fn count(&self) -> Option<usize> {
        self.threads.map(usize::from)
    }
}
