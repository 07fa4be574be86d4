//! Conjugate residuals: what is left of GCR for a symmetric A (van Dam 1999, algorithm 3).
//!
//! With a symmetric and definite M, it works in the inner product of M⁻¹, and z = M⁻¹ r.

use super::{Cycle, ratio};
use crate::SolveProgress;
use crate::vectors::{add, blend, zeros};

pub(super) fn cycle(progress: &mut SolveProgress, x: &mut [f64], r: &mut [f64]) -> Cycle {
    let [mut z, mut image, mut u, mut c, mut q] = [x.len(); 5].map(zeros);
    progress.direction(r, &mut z, &mut image);
    let ([mut rho], mut beta) = (progress.sums.dots([(&z, &image)]), 0.0);
    loop {
        blend(&mut u, beta, 1.0, &z);
        blend(&mut c, beta, 1.0, &image);
        progress.precondition(&c, &mut q, &mut image);
        let alpha = ratio(rho, progress.sums.dots([(&c, &q)])[0])?;
        add(x, alpha, &u);
        add(r, -alpha, &c);
        add(&mut z, -alpha, &q);
        progress.operator.apply(&z, &mut image);
        let [next, squared] = progress.sums.dots([(&z, &image), (r, r)]);
        if progress.record(squared.sqrt()) {
            return Ok(());
        }
        (beta, rho) = (ratio(next, rho)?, next);
    }
}
