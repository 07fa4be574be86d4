//! The one error type: where, what, and what to do.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Vec3;

/// The result of anything in mizzle that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an error is, which decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fault {
    /// The input was refused before any work.
    Input,
    /// A file that mizzle wrote is no longer as it was written.
    Damage,
    /// The work itself failed.
    Run,
}

/// The line of an input file that an error is about.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Excerpt {
    /// Counted from 1.
    pub line: usize,
    pub text: String,
    /// The offending bytes of `text`.
    pub span: Range<usize>,
}

/// A droplet that a failed solve points to. Its numbers are kept as bits, which pass between ranks unchanged.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct DropletAtFault {
    pub id: u64,
    bits: [u64; 7],
}

impl DropletAtFault {
    /// `slip` is its velocity relative to the undisturbed air.
    pub fn new(id: u64, Vec3 { x, y, z }: Vec3, radius: f64, slip: Vec3) -> Self {
        Self { id, bits: bytemuck::cast([x, y, z, radius, slip.x, slip.y, slip.z]) }
    }

    /// In the order of [`Self::new`].
    pub fn numbers(&self) -> [f64; 7] {
        bytemuck::cast(self.bits)
    }
}

/// A cause and a cure.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Error {
    pub fault: Fault,
    /// Starts with the place, if there is one.
    pub message: String,
    pub help: String,
    pub excerpt: Option<Box<Excerpt>>,
    /// In order of id.
    pub droplets_at_fault: Vec<DropletAtFault>,
}

impl Error {
    pub fn input(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self {
            fault: Fault::Input,
            message: cause.into(),
            help: cure.into(),
            excerpt: None,
            droplets_at_fault: Vec::new(),
        }
    }

    pub fn run(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { fault: Fault::Run, ..Self::input(cause, cure) }
    }

    /// A file that the user named cannot be read.
    pub fn unreadable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()), "check the path and its permissions")
    }

    /// A result cannot be stored.
    pub fn unwritable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::run(
            format!("cannot write {}: {cause}", path.display()),
            "check that the folder exists, may be written to and has room",
        )
    }

    /// Puts a place, such as `cloud.toml:14` or `step 120`, before the cause.
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.message = format!("{place}: {}", self.message);
        self
    }

    pub fn blaming(self, mut droplets_at_fault: Vec<DropletAtFault>) -> Self {
        droplets_at_fault.sort_unstable_by_key(|at_fault| at_fault.id);
        Self { droplets_at_fault, ..self }
    }

    /// Marks a failure that came before any work, and so is a refusal of the input.
    pub fn before_work(self) -> Self {
        Self { fault: Fault::Input, ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  help: {}", self.message, self.help)
    }
}

impl std::error::Error for Error {}
