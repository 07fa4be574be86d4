//! Block Gauss–Seidel (Torres et al. 2013, A.1): each rank sweeps its own rows.
//!
//! It converges only while the couplings are weak enough; GMRES has no such limit.

use super::{Progress, Stop, Workspace};

pub(super) fn solve(progress: &mut Progress, x: &mut [f64], workspace: &mut Workspace) -> Stop {
    loop {
        progress.measure(x, &mut workspace.residual);
        if let Some(stop) = progress.verdict() {
            return stop;
        }
        progress.operator.sweep(progress.b, x, &mut workspace.residual);
        progress.residuals.push(progress.latest());
    }
}
