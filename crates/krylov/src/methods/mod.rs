//! A file for each method, and the restarts that they share.
//!
//! A method is a *cycle*: from a true residual, it iterates until its own estimate ends the solve,
//! its basis is full, or it breaks down. The residual is then measured, and the next cycle starts.

mod augmented;
mod bicg;
mod bicgstab;
mod cg;
mod cr;
mod gcr;
mod gmres;
mod idr;
mod refinement;
mod stationary;

use super::preconditioners::Patch;
use super::{Method, Preconditioning, SolveProgress, SolverWorkspace, Stop};

/// The iterations in which the operator's own preconditioner must succeed, unless the user has asked for it.
const PROBATION: usize = 60;

/// A cycle has met a division by zero.
struct Breakdown;

type Cycle = Result<(), Breakdown>;

/// A step length that is of use.
fn ratio(numerator: f64, denominator: f64) -> Result<f64, Breakdown> {
    Some(numerator / denominator).filter(|ratio| ratio.is_normal()).ok_or(Breakdown)
}

/// Starts and ends with a true residual in the workspace.
pub(super) fn run(
    progress: &mut SolveProgress,
    x: &mut [f64],
    given: &[Vec<f64>],
    workspace: &mut SolverWorkspace,
) -> Stop {
    let settings = progress.settings;
    if settings.preconditioner == Preconditioning::Auto && progress.preconditioner.is_some() {
        let before = progress.latest();
        progress.limit = PROBATION.min(settings.max_iterations);
        if settings.method == Method::Gmres {
            refinement::improve(progress, x, workspace);
        }
        let mut is_harmful = progress.latest() > before && progress.verdict().is_none();
        if settings.method == Method::Gmres
            && matches!(progress.verdict(), None | Some(Stop::Diverged))
            && let Some(patch) =
                Patch::new(progress.operator, &workspace.residual, settings.inner_tolerance(), &mut progress.sums)
        {
            progress.preconditioner = Some(Box::new(patch));
            is_harmful = false;
            if progress.latest() > 1.0 {
                progress.start_over(x, &mut workspace.residual);
            }
        }
        let stop = if is_harmful { Stop::Diverged } else { iterate(progress, x, given, workspace) };
        if stop.is_success() || progress.iterations() >= settings.max_iterations {
            return stop;
        }
        // Sweeps that diverge make a bad preconditioner, and it is not the system's fault.
        (progress.preconditioner, progress.limit) = (None, settings.max_iterations);
        if progress.latest().is_nan() || progress.latest() > 1e-3 {
            progress.start_over(x, &mut workspace.residual);
        }
    }
    iterate(progress, x, given, workspace)
}

fn iterate(progress: &mut SolveProgress, x: &mut [f64], given: &[Vec<f64>], workspace: &mut SolverWorkspace) -> Stop {
    let (mut least, mut in_vain, mut has_broken_down) = (progress.latest(), 0, false);
    let mut largest = if progress.preconditioner.is_none() { progress.operator.largest_entry() } else { 0.0 };
    loop {
        if let Some(stop) = progress.verdict() {
            return stop;
        }
        let before = progress.latest();
        let cycle = match progress.settings.method {
            Method::Gmres => gmres::cycle(progress, x, workspace, &mut largest),
            Method::Augmented => augmented::cycle(progress, x, given, workspace, &mut largest),
            Method::Gcr => gcr::cycle(progress, x, &mut workspace.residual, &mut largest),
            Method::Cg => cg::cycle(progress, x, &mut workspace.residual),
            Method::Cr => cr::cycle(progress, x, &mut workspace.residual),
            Method::Bicg => bicg::cycle(progress, x, &mut workspace.residual),
            Method::Bicgstab => bicgstab::cycle(progress, x, &mut workspace.residual),
            Method::Idr => idr::cycle(progress, x, &mut workspace.residual, has_broken_down),
            Method::Jacobi | Method::GaussSeidel | Method::Sor => return stationary::solve(progress, x, workspace),
        };
        progress.measure(x, &mut workspace.residual);
        // Near a least-squares answer, the last digits of the residual's norm are all that is left to gain.
        // A cycle that mends the round-off of an earlier one gains too.
        let gains = progress.latest() < ((1.0 - 1e-14) * least).max(0.1 * before);
        in_vain = if gains { 0 } else { in_vain + 1 };
        has_broken_down |= cycle.is_err();
        least = progress.latest().min(least);
        if in_vain == 2 {
            return progress.verdict().unwrap_or(if cycle.is_ok() { Stop::Stagnated } else { Stop::Breakdown });
        }
    }
}
