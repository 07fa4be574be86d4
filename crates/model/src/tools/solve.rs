//! One solve: of the droplets of a file, or of any matrix.

use std::time::Instant;

use mizzle_case::{DropletSystem, MatrixSystem};
use mizzle_core::{Error, Result, Vectors};
use mizzle_droplets::interactions::{Sources, System, WholeSystem};
use mizzle_droplets::neighbours::{Neighbours, Pair};
use mizzle_droplets::store::Droplets;
use mizzle_krylov::{MatrixSpectrum, SolveInfo, SolverSettings, SolverWorkspace, Stop};
use serde::Serialize;

/// As `solve --json` prints it.
#[derive(Debug, Serialize)]
pub struct SolveReport {
    /// Three for each droplet.
    pub unknowns: usize,
    /// The 3×3 blocks off the diagonal, of droplets.
    pub blocks: Option<usize>,
    /// Whether the stopping rule was met.
    pub converged: bool,
    pub stop_reason: &'static str,
    pub iterations: usize,
    pub reductions: usize,
    pub residual: f64,
    pub residuals: Vec<f64>,
    pub seconds: Seconds,
    pub spectrum: Option<MatrixSpectrum>,
}

#[derive(Debug, Serialize)]
pub struct Seconds {
    pub neighbours: f64,
    pub assembly: f64,
    pub solve: f64,
}

pub struct Solution<T> {
    pub report: SolveReport,
    /// This rank's part of it, unless it is neither an answer nor a least-squares one.
    pub answer: Option<T>,
    pub failure: Option<Error>,
    /// Whether something weaker stood in for a part of the preconditioner.
    pub is_patched: bool,
}

impl<T> Solution<T> {
    fn new(unknowns: usize, solve: SolveInfo, seconds: Seconds, answer: T, failure: Option<Error>) -> Self {
        let report = SolveReport {
            unknowns,
            blocks: None,
            converged: solve.stop.is_success(),
            stop_reason: solve.stop.name(),
            iterations: solve.iterations(),
            reductions: solve.reductions,
            residual: solve.residual(),
            residuals: solve.residuals,
            seconds,
            spectrum: None,
        };
        let answer = (report.converged || solve.stop == Stop::LeastSquares).then_some(answer);
        Self { answer, report, failure, is_patched: solve.is_patched }
    }
}

/// Solves from zero, for droplets with their disturbance. The error is for input that cannot be solved at all.
///
/// If there is a `look`, the first rank calls it with the whole system beforehand.
pub fn solve_droplets(
    mut input: DropletSystem,
    look: Option<impl FnOnce(&WholeSystem) -> Result<()>>,
    warn: impl Fn(&str),
) -> Result<Solution<Droplets>> {
    let mut start = Instant::now();
    let mut lap = || std::mem::replace(&mut start, Instant::now()).elapsed().as_secs_f64();
    let (mut neighbours, mut system) = (Neighbours::default(), System::default());

    let (domain, reach, count) = (input.domain, input.reach(), input.file.len as usize);
    let halo = neighbours.find_by_radius(&domain, &mut input.droplets, reach);
    let (droplets, settings) = (&input.droplets, SolverSettings { warm_start: false, ..input.solver });
    let sources =
        Sources { droplets, slips: &droplets.velocity, cube: domain.cube, truncation: input.truncation, wake: None };
    let searching = lap();
    check_overlaps(&input, &neighbours)?.inspect(|warning| warn(warning));
    if let Some(look) = look {
        let whole = WholeSystem::gather(sources, &neighbours.pairs, count, domain.ranks);
        domain.ranks.agree(whole.as_ref().map_or(Ok(()), look))?;
    }
    lap();

    system.assemble(sources, &halo, &neighbours.pairs, &settings);
    drop(neighbours);
    let assembly = lap();
    let (solve, mut disturbance) = (system.solve(&Vectors::default(), &[], &settings), Vectors::default());
    let solution = system.solution();
    disturbance.compute(solution.len(), |i| solution.get(i));
    let seconds = Seconds { neighbours: searching, assembly, solve: lap() };

    let failure = system.failure(&solve, sources, &settings);
    let mut droplets = input.droplets;
    droplets.drop_halo();
    droplets.disturbance = disturbance;
    let mut solution = Solution::new(3 * count, solve.report, seconds, droplets, failure);
    solution.report.blocks = Some(domain.ranks.sum([solve.blocks as f64])[0] as usize);
    Ok(solution)
}

/// Solves from zero.
pub fn solve_matrix(system: MatrixSystem) -> Solution<Vec<f64>> {
    const CURE: &str = "see why with --spectrum; if it is only ill-conditioned, scale its rows to one size, \
                        choose a solver.preconditioner or raise solver.restart";
    let MatrixSystem { mut matrix, unknowns, rhs, given, solver, .. } = system;
    let (start, ranks, mut x) = (Instant::now(), matrix.ranks(), vec![0.0; rhs.len()]);
    let report =
        mizzle_krylov::solve(&mut matrix, &rhs, &mut x, &solver, given, &mut SolverWorkspace::default(), ranks);
    let seconds = Seconds { neighbours: 0.0, assembly: 0.0, solve: start.elapsed().as_secs_f64() };
    let failure = report.failure(&solver, CURE).map(|(what, cure)| Error::run(format!("the solve {what}"), cure));
    Solution::new(unknowns, report, seconds, x, failure)
}

/// The formulas hold for droplets that overlap, though the physics does not; at one place they fail too.
fn check_overlaps(input: &DropletSystem, neighbours: &Neighbours) -> Result<Option<String>> {
    let DropletSystem { droplets, domain, file, .. } = input;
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
