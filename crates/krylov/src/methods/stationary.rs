//! Block Gauss–Seidel (Torres et al. 2013, A.1): each subdomain sweeps its own rows.
//!
//! SOR lengthens each change by ω, and for Jacobi each unknown is a subdomain. All three converge
//! only while the couplings are weak enough; GMRES has no such limit.

use rayon::prelude::*;

use crate::{Method, SolveProgress, SolverWorkspace, Stop, Stopping, Sweep};

pub(super) fn solve(
    progress: &mut SolveProgress,
    x: &mut [f64],
    SolverWorkspace { residual, .. }: &mut SolverWorkspace,
) -> Stop {
    let settings = progress.settings;
    let relaxation = if settings.method == Method::Sor { settings.relaxation } else { 1.0 };
    let subdomains = match (settings.method, settings.own_subdomains(progress.sums.ranks)) {
        (Method::Jacobi, _) => (0..x.len() as u32).collect(),
        (_, 1) => Vec::new(),
        (_, count) => progress.operator.subdomains(count),
    };
    let scale = if let Stopping::Change(scale) = settings.stopping { Some(scale) } else { None };
    let mut before = Vec::new();
    loop {
        if !subdomains.is_empty() || scale.is_some() {
            x.clone_into(&mut before);
        }
        progress.operator.sweep(
            progress.b,
            x,
            Sweep { relaxation, subdomains: &subdomains, before: &before },
            residual,
        );
        progress.record_measured(x, residual);
        let verdict = progress.verdict();
        let mut is_small = |scale: Option<f64>| {
            let change = largest(x.par_iter().zip(&before).map(|(now, before)| now - before));
            let [change, size] = progress.sums.largest([change, largest(x.par_iter().copied())]);
            change <= settings.tolerance * scale.unwrap_or(size)
        };
        match verdict {
            Some(Stop::Diverged) => return Stop::Diverged,
            _ if scale.is_some_and(&mut is_small) => return Stop::SmallChange,
            Some(stop) => return stop,
            None => {}
        }
    }
}

fn largest(values: impl ParallelIterator<Item = f64>) -> f64 {
    values.map(f64::abs).reduce(|| 0.0, f64::max)
}
