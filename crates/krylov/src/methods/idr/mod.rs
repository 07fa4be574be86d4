//! IDR(s) with one global sum an iteration (Collignon and van Gijzen 2010, algorithm 2).
//!
//! s iterations make the residual orthogonal to s test vectors Q, and one more takes it into a
//! space with s dimensions fewer. Each sums only Qᵀg for its new g = A u. M = QᵀG and φ = Qᵀr follow from that.

mod dimension;
mod test_matrix;

use self::test_matrix::TestMatrix;
use super::{Cycle, ratio};
use crate::SolveProgress;
use crate::vectors::{add, add_combination, blend, negated, scale, zeros};

/// A sparse test vector may lie where the system is empty, so after a breakdown they are dense.
pub(super) fn cycle(progress: &mut SolveProgress, x: &mut [f64], r: &mut [f64], has_broken_down: bool) -> Cycle {
    let s = dimension::choose(progress);
    let q = TestMatrix::new(s, progress.settings.sparse_tests && !has_broken_down, progress);
    let [mut u, mut g] = [(); 2].map(|()| (0..s).map(|_| zeros(x.len())).collect::<Vec<_>>());
    let [mut v, mut z, mut t] = [x.len(); 3].map(zeros);
    // By columns, and lower triangular.
    let mut m: Vec<Vec<f64>> = (0..s).map(|j| (0..s).map(|i| f64::from(i == j)).collect()).collect();
    let (mut phi, mut omega) = (q.times(r, [], &mut progress.sums).0, 1.0);
    // ‖r‖ comes with the next iteration's sum.
    let mut is_first = true;
    let mut ends =
        |progress: &mut SolveProgress, squared: f64| !std::mem::take(&mut is_first) && progress.record(squared.sqrt());
    loop {
        for k in 0..s {
            // v = r − G γ ⊥ Q, and the new u = U γ + ω M⁻¹ v.
            let gamma = substitute(&m[k..], k, &mut phi.clone());
            v.copy_from_slice(r);
            add_combination(&mut v, &negated(&gamma), &g[k..]);
            progress.precondition(&v, &mut z, &mut t);
            scale(&mut z, omega);
            add_combination(&mut z, &gamma, &u[k..]);
            progress.operator.apply(&z, &mut t);
            let (mut psi, [squared]) = q.times(&t, [(r, r)], &mut progress.sums);
            if ends(progress, squared) {
                return Ok(());
            }
            // g ⊥ q₁ … qₖ₋₁, and then r ⊥ q₁ … qₖ.
            let alpha = negated(&substitute(&m[..k], 0, &mut psi));
            add_combination(&mut z, &alpha, &u[..k]);
            add_combination(&mut t, &alpha, &g[..k]);
            let beta = Some(phi[k] / psi[k]).filter(|beta| beta.is_finite()).ok_or(super::Breakdown)?;
            add(x, beta, &z);
            add(r, -beta, &t);
            blend(&mut phi, 1.0, -beta, &psi);
            std::mem::swap(&mut u[k], &mut z);
            std::mem::swap(&mut g[k], &mut t);
            m[k] = psi;
        }
        progress.direction(r, &mut z, &mut t);
        let (psi, [squared, tr, tt]) = q.times(&t, [(r, r), (&t, r), (&t, &t)], &mut progress.sums);
        if ends(progress, squared) {
            return Ok(());
        }
        omega = ratio(tr, tt)?;
        add(x, omega, &z);
        add(r, -omega, &t);
        phi = psi.iter().map(|psi| -omega * psi).collect();
    }
}

/// Forward substitution: the weights of the `columns`, whose diagonal starts at row `first`, that clear those
/// rows of `right`. It is left with the rest.
fn substitute(columns: &[Vec<f64>], first: usize, right: &mut [f64]) -> Vec<f64> {
    let weights = (first..).zip(columns).map(|(j, column)| {
        let weight = right[j] / column[j];
        right.iter_mut().zip(column).skip(j).for_each(|(right, entry)| *right -= weight * entry);
        weight
    });
    weights.collect()
}
