//! The sparse system of a whole population.

use rayon::prelude::*;

use super::assembly::{Assembly, Links, Sources};
use super::entries::Entry;
use super::matrix::{Matrix, NO_ROW};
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
    links: Links,
    slips: Scratch<Vec3>,
    matrix: Matrix,
    right: Scratch<Vec3>,
    solution: Scratch<Vec3>,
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
        40.0 + blocks * (8 + size_of::<Entry>()) as f64 + with_row * 24.0 * 10.0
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
        let Self { links, matrix, .. } = self;
        links.find(sources, pairs, &mut matrix.row_of);
        let slips = self.slips.sized(sources.droplets.len());
        slips.par_iter_mut().enumerate().with_min_len(4 * CHUNK).for_each(|(i, own)| *own = slip(i));
        let (right, splits) = (self.right.sized(links.rows.len()), settings.is_preconditioned());
        matrix.instructions.run(Assembly { sources, links, slips, halo, splits, matrix, right });
    }

    /// Solves from `guess`, if the settings start warm, and leaves u in `disturbance`. Both are for this rank's own droplets.
    pub fn solve(&mut self, guess: &[Vec3], disturbance: &mut Vec<Vec3>, settings: &SolverSettings) -> Solve {
        let (ranks, rows) = (self.matrix.border.ranks(), &self.links.rows[..]);
        let x = self.solution.sized(rows.len());
        if settings.warm_start {
            (&mut *x, rows)
                .into_par_iter()
                .with_min_len(4 * CHUNK)
                .for_each(|(x, &droplet)| *x = guess[droplet as usize]);
        }
        let b = bytemuck::cast_slice(&self.right);
        let report =
            krylov::solve(&mut self.matrix, b, bytemuck::cast_slice_mut(x), settings, &mut self.workspace, ranks);
        // The last row stands in for none, so that no branch has to guess.
        let solved = |&row: &u32| {
            [Vec3::ZERO, x.get((row as usize).min(x.len().max(1) - 1)).copied().unwrap_or_default()]
                [usize::from(row != NO_ROW)]
        };
        self.matrix.row_of[..self.own].par_iter().with_min_len(4 * CHUNK).map(solved).collect_into_vec(disturbance);
        Solve { report, rows: rows.len(), blocks: self.links.count() }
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
        let residuals: &[Vec3] = bytemuck::cast_slice(self.workspace.residual());
        // The bits of a norm rise with it.
        let worst = |mut droplets: Vec<[u64; 2]>| {
            droplets.sort_unstable_by_key(|&[norm, id]| (std::cmp::Reverse(norm), id));
            droplets.truncate(8);
            droplets
        };
        let own =
            residuals.iter().zip(&self.links.rows[..]).map(|(r, &i)| [r.norm().to_bits(), droplets.id[i as usize]]);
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
