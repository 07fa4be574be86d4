//! GMRES whose search space also holds given vectors V, such as earlier solutions (Trivedi et al. 2019).
//!
//! With A V = C R, it starts from the best x in V, and then builds the Krylov space of (I − CCᵀ) A.

use super::{Cycle, gmres};
use crate::vectors::{add_combination, negated, reserve, scale};
use crate::{SolveProgress, SolverWorkspace};

/// A vector whose image the others span to this share adds only round-off.
const DEPENDENT: f64 = 1e-8;

pub(super) fn cycle(
    progress: &mut SolveProgress,
    x: &mut [f64],
    given: &[Vec<f64>],
    workspace: &mut SolverWorkspace,
    largest: &mut f64,
) -> Cycle {
    let (SolverWorkspace { residual, basis, directions }, mut kept) = (&mut *workspace, 0);
    for vector in given {
        reserve(directions, kept, x.len()).copy_from_slice(vector);
        progress.operator.apply(vector, reserve(basis, kept, x.len()));
        let ((images, image), (vectors, vector)) = (basis.split_at_mut(kept), directions.split_at_mut(kept));
        let weights = progress.sums.orthogonalise(images, &mut image[0]);
        let norm = progress.sums.norm(&image[0]);
        if norm.is_normal() && weights.iter().all(|weight| DEPENDENT * weight.abs() < norm) {
            add_combination(&mut vector[0], &negated(&weights), vectors);
            scale(&mut vector[0], norm.recip());
            scale(&mut image[0], norm.recip());
            kept += 1;
        }
    }
    if kept == 0 {
        return gmres::cycle(progress, x, workspace, largest);
    }
    add_combination(x, &progress.sums.orthogonalise(&basis[..kept], residual), directions);
    let norm = progress.sums.norm(residual);
    if progress.revise(norm) { Ok(()) } else { gmres::cycle_beside(kept, norm, progress, x, workspace, largest) }
}
