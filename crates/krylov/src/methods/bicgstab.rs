//! BiCGSTAB (van Dam 1999, algorithm 6): a step of BiCG that needs no transpose, and then one of
//! least residual. An iteration takes two products.

use super::{Cycle, ratio};
use crate::SolveProgress;
use crate::vectors::{add, blend, zeros};

pub(super) fn cycle(progress: &mut SolveProgress, x: &mut [f64], r: &mut [f64]) -> Cycle {
    let (shadow, mut u) = (r.to_vec(), r.to_vec());
    let [mut z, mut c, mut s] = [x.len(); 3].map(zeros);
    let mut rho = progress.latest_norm().powi(2);
    loop {
        progress.direction(&u, &mut z, &mut c);
        let alpha = ratio(rho, progress.sums.dots([(&shadow, &c)])[0])?;
        add(x, alpha, &z);
        add(r, -alpha, &c);

        progress.direction(r, &mut z, &mut s);
        let [sr, ss, rr] = progress.sums.dots([(&s, r), (&s, &s), (r, r)]);
        let omega = ratio(sr, ss).inspect_err(|_| _ = progress.record(rr.sqrt()))?;
        add(x, omega, &z);
        add(r, -omega, &s);

        let [next, squared] = progress.sums.dots([(&shadow, r), (r, r)]);
        if progress.record(squared.sqrt()) {
            return Ok(());
        }
        add(&mut u, -omega, &c);
        blend(&mut u, ratio(next, rho)? * ratio(alpha, omega)?, 1.0, r);
        rho = next;
    }
}
