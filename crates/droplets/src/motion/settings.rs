//! How the droplets of one population are moved.

use mizzle_krylov::SolverSettings;
use mizzle_physics::{Drag, FullModel, Truncation};

use crate::collisions::Outcome;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Substeps {
    /// Only the groups of close droplets take sub-steps.
    Local,
    /// Every droplet moves, and the whole system is solved, at the pace of the closest pair.
    Global,
}

/// What integrates the sub-steps of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// Implicit steps, beside the exponential ones of the droplets that are alone.
    Exponential,
    /// Minimal-residual predictor–corrector steps.
    MrPc,
}

/// How one population behaves.
#[derive(Clone, Copy, Debug)]
pub struct MotionSettings {
    /// `None` if the droplets do not interact.
    pub truncation: Option<Truncation>,
    /// `None` unless they interact by the full model.
    pub full: Option<FullModel>,
    /// Under the symmetric rule, the truncation in radii of the largest droplet.
    pub symmetric: Option<f64>,
    pub drag: Drag,
    pub solver: SolverSettings,
    pub scheme: Scheme,
    pub substeps: Substeps,
    /// A close pair's relative move in one sub-step, over its distance.
    pub max_approach: f64,
    pub outcome: Outcome,
}
