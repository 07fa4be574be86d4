//! Biconjugate gradients (van Dam 1999, 4.3.2): the residuals are kept orthogonal to those of a
//! shadow system with Aᵀ.

use super::{Cycle, ratio};
use crate::SolveProgress;
use crate::vectors::{add, blend, zeros};

pub(super) fn cycle(progress: &mut SolveProgress, x: &mut [f64], r: &mut [f64]) -> Cycle {
    let (transposed, mut shadow) = (progress.operator.entries().transposed(), r.to_vec());
    let [mut z, mut c, mut u, mut shadow_u] = [x.len(); 4].map(zeros);
    progress.precondition(r, &mut z, &mut c);
    let ([mut rho], mut beta) = (progress.sums.dots([(&shadow, &z)]), 0.0);
    loop {
        blend(&mut u, beta, 1.0, &z);
        z.copy_from_slice(&shadow);
        progress.preconditioner.iter().for_each(|preconditioner| preconditioner.apply_transposed(&mut z));
        blend(&mut shadow_u, beta, 1.0, &z);

        progress.operator.apply(&u, &mut c);
        let alpha = ratio(rho, progress.sums.dots([(&shadow_u, &c)])[0])?;
        add(x, alpha, &u);
        add(r, -alpha, &c);
        transposed.apply(&shadow_u, &mut c);
        add(&mut shadow, -alpha, &c);

        progress.precondition(r, &mut z, &mut c);
        let [next, squared] = progress.sums.dots([(&shadow, &z), (r, r)]);
        if progress.record(squared.sqrt()) {
            return Ok(());
        }
        (beta, rho) = (ratio(next, rho)?, next);
    }
}
