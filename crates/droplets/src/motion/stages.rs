//! What the stages of a flow step read, their workspace, and what they report.

use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::Domain;
use mizzle_core::{Error, Vec3};

use super::close_pairs::Groups;
use super::far_field::FarField;
use super::forecast::Moves;
use super::laws::Laws;
use super::search::Search;
use super::settings::MotionSettings;
use crate::collisions::Encounters;
use crate::interactions::Solve;

/// What no stage changes.
pub(super) struct Given {
    pub settings: MotionSettings,
    pub laws: Laws,
    pub domain: Domain,
    pub instructions: Instructions,
}

/// The workspace of each stage. It changes the cost of a step, and never its result.
pub(super) struct Stages {
    pub moves: Moves,
    pub search: Search,
    pub groups: Groups,
    pub far_field: FarField,
}

/// What one flow step of a population met on this rank, and what it took there.
#[derive(Default)]
pub struct Moved {
    pub encounters: Encounters,
    /// Each solve of the whole system; the first is at the step's start.
    pub solves: Vec<Solve>,
    /// Those of its groups; the first rank also counts those of the whole population.
    pub substeps: u64,
    pub largest_group: usize,
    /// If they were asked for, each after its droplet's class.
    pub accelerations: Vec<(u32, Vec3)>,
    /// The places of the droplets that have collided, until they move.
    pub(super) collided: Vec<usize>,
    /// What has gone wrong on this rank, until all know of it.
    pub(super) failure: Option<Error>,
}

impl Moved {
    /// Only what the step took.
    pub fn without_events(self) -> Self {
        Self { encounters: Encounters::default(), accelerations: Vec::new(), ..self }
    }
}
