//! Iterative refinement, x += M⁻¹(b − Ax), with as many sweeps in M as should meet the tolerance.
//!
//! Where the sweeps converge fast, a basis would cost more than it gains. So GMRES starts with these.

use crate::vectors::{add, reserve};
use crate::{SolveProgress, SolverWorkspace};

/// What a sweep is expected to leave of the residual, until that has been measured.
const EXPECTED: f64 = 0.07;

/// Sweeps that leave more than this are better used under GMRES.
const SLOWEST: f64 = 0.4;

const MOST_SWEEPS: f64 = 6.0;

/// Starts and ends with a true residual.
pub(super) fn improve(progress: &mut SolveProgress, x: &mut [f64], workspace: &mut SolverWorkspace) {
    let SolverWorkspace { residual, directions, .. } = workspace;
    let mut rate = EXPECTED;
    while rate <= SLOWEST && progress.verdict().is_none() {
        let before = progress.latest();
        let sweeps =
            (progress.settings.tolerance / before).log(rate.max(0.1 * EXPECTED)).ceil().clamp(1.0, MOST_SWEEPS);
        if progress.iterations() == 0 && !progress.settings.warm_start {
            progress.operator.precondition(residual, x, sweeps as usize);
        } else {
            let correction = reserve(directions, 0, x.len());
            progress.operator.precondition(residual, correction, sweeps as usize);
            add(x, 1.0, correction);
        }
        progress.record_measured(x, residual);
        rate = (progress.latest() / before).powf(sweeps.recip());
    }
}
