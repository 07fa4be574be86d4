//! The disturbance of the droplets of a file.

use std::time::Instant;

use serde::Serialize;

use crate::base::{Error, Result};
use crate::case::Snapshot;
use crate::droplets::Droplets;
use crate::interactions::{Sources, System};
use crate::krylov::SolverSettings;
use crate::neighbours::{Neighbours, Pair};

/// As `solve --json` prints it.
#[derive(Debug, Serialize)]
pub struct SolveReport {
    /// Three for each droplet.
    pub unknowns: usize,
    /// The 3×3 blocks off the diagonal.
    pub blocks: usize,
    pub converged: bool,
    pub stop_reason: &'static str,
    pub iterations: usize,
    pub reductions: usize,
    pub residual: f64,
    pub residuals: Vec<f64>,
    pub seconds: Seconds,
    /// Null: it is not computed.
    spectrum: (),
}

#[derive(Debug, Serialize)]
pub struct Seconds {
    pub neighbours: f64,
    pub assembly: f64,
    pub solve: f64,
}

pub struct Solution {
    pub report: SolveReport,
    /// This rank's droplets with their disturbance, or why there is none.
    pub droplets: std::result::Result<Droplets, Error>,
    pub warning: Option<String>,
}

/// Solves from zero. The error is for input that cannot be solved at all.
pub fn solve(mut snapshot: Snapshot) -> Result<Solution> {
    let mut start = Instant::now();
    let mut lap = || std::mem::replace(&mut start, Instant::now()).elapsed().as_secs_f64();
    let (mut neighbours, mut system) = (Neighbours::default(), System::default());

    let (domain, reach) = (snapshot.domain, snapshot.reach());
    let halo = neighbours.find_by_radius(&domain, &mut snapshot.droplets, reach);
    let droplets = &snapshot.droplets;
    let searching = lap();
    let warning = check_overlaps(&snapshot, &neighbours)?;
    lap();

    let sources =
        Sources { droplets, positions: &droplets.position, cube: domain.cube, truncation: snapshot.truncation };
    system.assemble(sources, &halo, &neighbours.pairs, &snapshot.solver, |i| droplets.velocity[i]);
    drop(neighbours);
    let assembly = lap();
    let mut disturbance = Vec::new();
    let solve = system.solve(&[], &mut disturbance, &SolverSettings { warm_start: false, ..snapshot.solver });
    let seconds = Seconds { neighbours: searching, assembly, solve: lap() };

    let failure = system.failure(&solve.report, droplets, &snapshot.solver);
    let report = SolveReport {
        unknowns: 3 * snapshot.file.len as usize,
        blocks: domain.ranks.sum([solve.blocks as f64])[0] as usize,
        converged: failure.is_none(),
        stop_reason: solve.report.stop.name(),
        iterations: solve.report.iterations(),
        reductions: solve.report.reductions,
        residual: solve.report.residual(),
        residuals: solve.report.residuals,
        seconds,
        spectrum: (),
    };
    let mut droplets = snapshot.droplets;
    droplets.drop_copies();
    droplets.disturbance = disturbance;
    Ok(Solution { report, droplets: failure.map_or(Ok(droplets), Err), warning })
}

/// The formulas hold for droplets that overlap, though the physics does not; at one place they fail too.
fn check_overlaps(snapshot: &Snapshot, neighbours: &Neighbours) -> Result<Option<String>> {
    let Snapshot { droplets, domain, file, .. } = snapshot;
    let coincide = |pair: &Pair| {
        pair.separation(&droplets.position, domain.cube).norm() < 1e-6 * droplets.radius[pair.indices()[0]]
    };
    if let Some(([first, second], _)) = neighbours.lowest(droplets, domain.ranks, coincide) {
        let cause = format!("this droplet is at the same place as the one on line {}", file.line(first));
        return Err(file.error(second, cause, "remove one of the two, or move them apart"));
    }
    Ok(neighbours.lowest(droplets, domain.ranks, |pair| pair.overlaps(droplets, domain.cube)).map(|(ids, count)| {
        let [first, second] = ids.map(|id| file.line(id));
        format!(
            "overlapping droplets are outside the model: {count} pairs, the first on lines {first} and {second}; check the units of the columns"
        )
    }))
}
