//! Block Gauss–Seidel (Torres et al. 2013, A.1): each subdomain sweeps its own rows.
//!
//! SOR lengthens each change by ω, and for Jacobi each unknown is a subdomain. All three converge
//! only while the couplings are weak enough; GMRES has no such limit.

use rayon::prelude::*;

use crate::krylov::{Method, Progress, Stop, Stopping, Sweep, Workspace};

pub(super) fn solve(progress: &mut Progress, x: &mut [f64], Workspace { residual, .. }: &mut Workspace) -> Stop {
    let settings = progress.settings;
    let relaxation = if settings.method == Method::Sor { settings.relaxation } else { 1.0 };
    let subdomains = match settings.method {
        Method::Jacobi => (0..x.len() as u32).collect(),
        _ => progress.operator.subdomains(settings.own_subdomains(progress.sums.ranks)),
    };
    let small_change = match settings.stopping {
        Stopping::Change(scale) => Some(
            settings.tolerance * scale.unwrap_or_else(|| progress.sums.max(largest(progress.b.par_iter().copied()))),
        ),
        _ => None,
    };
    let mut before = x.to_vec();
    loop {
        before.copy_from_slice(x);
        progress.operator.sweep(
            progress.b,
            x,
            Sweep { relaxation, subdomains: &subdomains, before: &before },
            residual,
        );
        progress.record(0.0);
        progress.measure(x, residual);
        let change = || largest(x.par_iter().zip(&before).map(|(now, before)| now - before));
        match progress.verdict() {
            Some(Stop::Diverged) => return Stop::Diverged,
            _ if small_change.is_some_and(|small| progress.sums.max(change()) <= small) => return Stop::SmallChange,
            Some(stop) => return stop,
            None => {}
        }
    }
}

fn largest(values: impl ParallelIterator<Item = f64>) -> f64 {
    values.map(f64::abs).reduce(|| 0.0, f64::max)
}
