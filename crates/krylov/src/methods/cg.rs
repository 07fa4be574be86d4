//! Conjugate gradients, for a symmetric and definite A and M (van Dam 1999, algorithm 4).

use super::{Cycle, ratio};
use crate::SolveProgress;
use crate::vectors::{add, blend, zeros};

pub(super) fn cycle(progress: &mut SolveProgress, x: &mut [f64], r: &mut [f64]) -> Cycle {
    let [mut z, mut u, mut c] = [x.len(); 3].map(zeros);
    progress.precondition(r, &mut u, &mut c);
    let [mut rho] = progress.sums.dots([(r, &u)]);
    loop {
        progress.operator.apply(&u, &mut c);
        let alpha = ratio(rho, progress.sums.dots([(&u, &c)])[0])?;
        add(x, alpha, &u);
        add(r, -alpha, &c);
        progress.precondition(r, &mut z, &mut c);
        let [next, squared] = progress.sums.dots([(r, &z), (r, r)]);
        if progress.record(squared.sqrt()) {
            return Ok(());
        }
        blend(&mut u, ratio(next, rho)?, 1.0, &z);
        rho = next;
    }
}
