//! The disturbance of the droplets of a file.

use std::time::Instant;

use serde::Serialize;

use crate::base::{Error, Result, Vec3};
use crate::case::Snapshot;
use crate::interactions::System;
use crate::neighbours::Neighbours;
use crate::parallel::Ranks;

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
    /// In the file's order, or why there is none.
    pub disturbance: std::result::Result<Vec<Vec3>, Error>,
    pub warning: Option<String>,
}

/// Solves from zero. The error is for input that cannot be solved at all.
pub fn solve(mut snapshot: Snapshot, ranks: Ranks) -> Result<Solution> {
    let mut start = Instant::now();
    let mut lap = || std::mem::replace(&mut start, Instant::now()).elapsed().as_secs_f64();
    let (mut neighbours, mut system) = (Neighbours::default(), System::default());

    neighbours.sort(snapshot.cube, &mut snapshot.droplets);
    let droplets = &snapshot.droplets;
    neighbours.find(droplets, |i| snapshot.reach(droplets.radius[i]));
    let searching = lap();
    let warning = check_overlaps(&snapshot, &neighbours)?;
    lap();

    system.assemble(droplets, &neighbours.pairs, snapshot.truncation, |i| droplets.velocity[i]);
    let assembly = lap();
    let (mut sorted, mut disturbance) = (Vec::new(), vec![Vec3::ZERO; droplets.len()]);
    let solve = system.solve(&disturbance, &mut sorted, &snapshot.solver, ranks);
    let seconds = Seconds { neighbours: searching, assembly, solve: lap() };

    droplets.id.iter().zip(sorted).for_each(|(&id, u)| disturbance[id as usize] = u);
    let failure = system.failure(&solve.report, droplets, &snapshot.solver);
    let report = SolveReport {
        unknowns: 3 * droplets.len(),
        blocks: solve.blocks,
        converged: failure.is_none(),
        stop_reason: solve.report.stop.name(),
        iterations: solve.report.iterations(),
        reductions: solve.report.reductions,
        residual: solve.report.residual(),
        residuals: solve.report.residuals,
        seconds,
        spectrum: (),
    };
    Ok(Solution { report, disturbance: failure.map_or(Ok(disturbance), Err), warning })
}

/// The formulas hold for droplets that overlap, though the physics does not; at one place they fail too.
fn check_overlaps(snapshot: &Snapshot, neighbours: &Neighbours) -> Result<Option<String>> {
    let droplets = &snapshot.droplets;
    let overlapping = || neighbours.pairs.iter().filter(|pair| pair.overlaps(droplets));
    let coincident = overlapping().filter(|pair| pair.separation.norm() < 1e-6 * droplets.radius[pair.indices()[0]]);
    if let Some([first, second]) = coincident.map(|pair| pair.ids(droplets)).min() {
        let cause = format!("this droplet is at the same place as the one on line {}", snapshot.line(first));
        return Err(snapshot.error(second, cause, "remove one of the two, or move them apart"));
    }
    Ok(overlapping().map(|pair| pair.ids(droplets)).min().map(|ids| {
        let [first, second] = ids.map(|id| snapshot.line(id));
        format!(
            "overlapping droplets are outside the model: {} pairs, the first on lines {first} and {second}; check the units of the columns",
            overlapping().count()
        )
    }))
}
