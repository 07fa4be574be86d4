//! Restarted, flexible GMRES, preconditioned from the right (Torres et al. 2013, algorithms 1 and 2).

use super::Cycle;
use crate::arnoldi::Arnoldi;
use crate::vectors::{Reductions, add_combination, negated, reserve};
use crate::{SolveProgress, SolverWorkspace};

/// `largest` is the largest norm of a product so far.
pub(super) fn cycle(
    progress: &mut SolveProgress,
    x: &mut [f64],
    workspace: &mut SolverWorkspace,
    largest: &mut f64,
) -> Cycle {
    cycle_beside(0, progress.latest_norm(), progress, x, workspace, largest)
}

/// The basis starts with `kept` vectors C, and the directions with the U for which A U = C.
/// The residual has that `norm`, and is orthogonal to C.
pub(super) fn cycle_beside(
    kept: usize,
    norm: f64,
    progress: &mut SolveProgress,
    x: &mut [f64],
    SolverWorkspace { residual, basis, directions }: &mut SolverWorkspace,
    largest: &mut f64,
) -> Cycle {
    reserve(basis, kept, x.len());
    std::mem::swap(&mut basis[kept], residual);
    let mut arnoldi = Arnoldi::new(basis, kept, norm);
    arnoldi.least_squares.largest = *largest;
    for j in kept..kept + progress.settings.restart {
        let SolveProgress { operator, preconditioner, sums, .. } = progress;
        let can_grow = arnoldi.extend(sums, |sums: &mut Reductions, q: &[f64], w: &mut [f64]| match preconditioner {
            Some(preconditioner) => {
                preconditioner.apply(*operator, sums, q, reserve(directions, j, q.len()), w);
                operator.apply(&directions[j], w);
            }
            None => operator.apply(q, w),
        });
        if progress.record(arnoldi.least_squares.residual()) || !can_grow {
            break;
        }
    }
    *largest = arnoldi.least_squares.largest;

    // x += Z y, less U times what A Z y has along C.
    let y = arnoldi.least_squares.solution();
    add_combination(x, &y, if progress.preconditioner.is_some() { &directions[kept..] } else { arnoldi.basis() });
    if kept > 0 {
        let along = |i: usize| arnoldi.columns.iter().zip(&y).map(|(column, y)| column[i] * y).sum();
        add_combination(x, &negated(&(0..kept).map(along).collect::<Vec<f64>>()), directions);
    }
    if let (None, Some(preconditioner)) = (progress.verdict(), &mut progress.preconditioner) {
        preconditioner.learn(progress.operator, &mut progress.sums, &arnoldi);
    }
    Ok(())
}
