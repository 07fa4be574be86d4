//! The sparse system of a whole population.

use rayon::prelude::*;

use super::assembly::Assembly;
use super::links::Sources;
use super::matrix::Matrix;
use super::slices::{NOWHERE, Width};
use super::{TOO_CLOSE, unsolvable};
use crate::base::{Error, Scratch, Vec3};
use crate::droplets::Droplets;
use crate::krylov::{self, Method, Report, SolverSettings, Stop};
use crate::neighbours::Pair;
use crate::parallel::{CHUNK, Exchange};

/// (I + B) u = B (V − U), stored by rows of 3×3 blocks. A rank has the rows of its own droplets.
///
/// A droplet that feels no other has u = 0 exactly. It gets no row, and its columns appear only in
/// the right-hand side. At cloud densities that is most droplets.
#[derive(Default)]
pub struct System {
    /// The droplets of this rank.
    own: usize,

    slips: Scratch<Vec3>,
    pub(super) matrix: Matrix,
    right: Scratch<f64>,
    solution: Scratch<f64>,
    workspace: krylov::Workspace,
}

/// How a solve went, and how large this rank's part of its system was.
#[derive(Clone, Debug)]
pub struct Solve {
    pub report: Report,
    /// The droplets that feel another.
    pub rows: usize,
    /// The blocks off the diagonal.
    pub blocks: usize,
}

impl System {
    /// Bytes a droplet, with `blocks` a row on average and the basis of a typical solve.
    pub fn bytes(blocks: f64) -> f64 {
        let with_row = 1.0 - (-blocks).exp();
        40.0 + 32.0 * blocks + with_row * (10.0 + 24.0 * 5.0)
    }

    /// Builds the system from the pairs that are within reach, for a solver. `slip(i)` is V − U.
    /// The droplets' copies are those of the `halo`.
    pub fn assemble(
        &mut self,
        sources: Sources,
        halo: &Exchange,
        pairs: &[Vec<Pair>],
        settings: &SolverSettings,
        slip: impl Fn(usize) -> Vec3 + Sync,
    ) {
        self.own = sources.droplets.own();
        let Self { matrix, .. } = self;
        matrix.links.find(sources, pairs, Width(matrix.instructions.width()), &mut matrix.columns);
        let slips = self.slips.sized(sources.droplets.len());
        slips.par_iter_mut().enumerate().with_min_len(4 * CHUNK).for_each(|(i, own)| *own = slip(i));
        let (right, lists_strong) = (self.right.sized(matrix.len()), settings.is_preconditioned());
        matrix.instructions.run(Assembly { sources, slips, halo, lists_strong, matrix, right });
    }

    /// Solves from `guess`, if the settings start warm, and leaves u in `disturbance`. Both are for this rank's own droplets.
    pub fn solve(&mut self, guess: &[Vec3], disturbance: &mut Vec<Vec3>, settings: &SolverSettings) -> Solve {
        let Self { matrix, right, workspace, .. } = self;
        let (ranks, width, x) = (matrix.border.ranks(), matrix.links.width, self.solution.sized(matrix.len()));
        if settings.warm_start {
            let slices = (x.par_chunks_mut(3 * width.0), matrix.links.lanes.par_chunks(width.0)).into_par_iter();
            slices.with_min_len(CHUNK).for_each(|(x, rows)| {
                for (lane, &[droplet, links]) in (0..).zip(rows) {
                    width.set(x, lane, if links > 0 { guess[droplet as usize] } else { Vec3::ZERO });
                }
            });
        }
        matrix.form_clusters();
        let report = krylov::solve(matrix, right, x, settings, workspace, ranks);
        let places = matrix.links.places[..self.own].par_iter().with_min_len(4 * CHUNK);
        places.map(|&place| width.get(x, place)).collect_into_vec(disturbance);
        Solve { report, rows: matrix.links.rows, blocks: matrix.links.count }
    }

    /// If the last solve failed: why, at which droplets, and what to change.
    pub fn failure(&self, report: &Report, droplets: &Droplets, settings: &SolverSettings) -> Option<Error> {
        let (what, cure) = match (report.stop, settings.method) {
            (Stop::Converged, _) => return None,
            (Stop::MaxIterations, Method::Gmres) => {
                ("did not converge", "raise solver.max_iterations, or solver.tolerance")
            }
            (Stop::MaxIterations, _) => {
                ("did not converge", "set solver.method = \"gmres\", or raise solver.max_iterations")
            }
            (Stop::Diverged, Method::GaussSeidel) => ("diverged", "set solver.method = \"gmres\""),
            (Stop::Stagnated, _) if report.residual() < 1e-13 => ("stalled in round-off", "raise solver.tolerance"),
            (Stop::Stagnated, _) => ("stalled", TOO_CLOSE),
            (Stop::Diverged, _) => ("diverged", TOO_CLOSE),
        };
        let (links, residuals) = (&self.matrix.links, self.workspace.residual());
        // The bits of a norm rise with it.
        let worst = |mut droplets: Vec<[u64; 2]>| {
            droplets.sort_unstable_by_key(|&[norm, id]| (std::cmp::Reverse(norm), id));
            droplets.truncate(8);
            droplets
        };
        let rows = links.places.iter().zip(&droplets.id).filter(|(place, _)| **place != NOWHERE);
        let own = rows.map(|(&place, &id)| [links.width.get(residuals, place).norm().to_bits(), id]);
        let worst = worst(self.matrix.border.ranks().pool(worst(own.collect())));
        let cause = format!(
            "the solve for the disturbance {what}: after {} iterations the residual is {:.1e}, not {:.1e}, and largest at",
            report.iterations(),
            report.residual(),
            settings.tolerance
        );
        Some(unsolvable(&cause, worst.iter().map(|&[_, id]| id), cure))
    }
}
