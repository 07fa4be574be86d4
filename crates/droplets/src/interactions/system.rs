//! The sparse system of a whole population.

use mizzle_core::parallel::{CHUNK, Exchange};
use mizzle_core::{DropletAtFault, Error, Scratch, Vec3, Vectors};
use mizzle_krylov::{Preconditioning, SolveInfo, SolverInputs, SolverSettings, Stop};
use mizzle_physics::Disturbance;
use rayon::prelude::*;

use super::assembly::Assembly;
use super::links::Sources;
use super::matrix::Matrix;
use super::slices::{NOWHERE, Width, block_len};
use super::{TOO_CLOSE, unsolvable};
use crate::neighbours::Pair;
use crate::store::Droplets;

/// (I + B) u = B (V − U), stored by rows of 3×3 blocks. A rank has the rows of its own droplets.
///
/// A droplet that feels no other has u = 0 exactly. It gets no row, and its columns appear only in
/// the right-hand side. At cloud densities that is most droplets.
#[derive(Default)]
pub struct System {
    slips: Scratch<Vec3>,
    pub(super) matrix: Matrix,
    right: Scratch<f64>,
    solution: Scratch<f64>,
    workspace: mizzle_krylov::SolverWorkspace,
}

/// How a solve went, and how large this rank's part of its system was.
#[derive(Clone, Debug)]
pub struct Solve {
    pub report: SolveInfo,
    /// The droplets that feel another.
    pub rows: usize,
    /// The blocks off the diagonal.
    pub blocks: usize,
    /// The products and the sweeps over them.
    pub passes: usize,
    /// How an earlier attempt ended, if this solve has taken its place.
    pub recovered_from: Option<Stop>,
}

impl System {
    /// Bytes a droplet, with so many `blocks` in a row on average and the basis of a typical solve.
    pub fn bytes(blocks: f64, has_wake: bool, settings: &SolverSettings) -> f64 {
        let with_row = 1.0 - (-blocks).exp();
        let stored = if settings.matrix_free {
            8.0 * blocks + 56.0 * with_row
        } else {
            8.0 * (1 + block_len(has_wake)) as f64 * blocks
        };
        40.0 + stored + settings.bytes(3.0 * with_row, 9.0 * blocks) + with_row * 10.0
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
        let Self { matrix, .. } = self;
        matrix.links.find(sources, pairs, Width(matrix.instructions.width()), &mut matrix.columns);
        matrix.law = Some(Disturbance { truncation: sources.truncation, wake: sources.wake });
        let slips = self.slips.sized(sources.droplets.len());
        slips.par_iter_mut().enumerate().with_min_len(4 * CHUNK).for_each(|(i, own)| *own = slip(i));
        if settings.matrix_free {
            matrix.note_sites(sources, slips);
        }
        let (right, lists_strong) = (self.right.sized(matrix.len()), settings.is_preconditioned_by_operator());
        matrix.instructions.run(Assembly { sources, slips, halo, lists_strong, matrix, right });
    }

    /// Solves from `guess`, if the settings start warm, and leaves u in `disturbance`. The `earlier`
    /// solutions augment GMRES. All are for this rank's own droplets.
    pub fn solve(
        &mut self,
        guess: &Vectors,
        earlier: &[Vectors],
        disturbance: &mut Vectors,
        settings: &SolverSettings,
    ) -> Solve {
        let Self { matrix, right, workspace, .. } = self;
        let (ranks, width, x) = (matrix.border.ranks(), matrix.links.width, self.solution.sized(matrix.len()));
        let to_rows = |values: &Vectors, x: &mut [f64]| {
            let slices = (x.par_chunks_mut(3 * width.0), matrix.links.lanes.par_chunks(width.0)).into_par_iter();
            slices.with_min_len(CHUNK).for_each(|(x, rows)| {
                for (lane, &[droplet, links]) in (0..).zip(rows) {
                    width.set(x, lane, if links > 0 { values.get(droplet as usize) } else { Vec3::ZERO });
                }
            });
        };
        if settings.warm_start {
            to_rows(guess, x);
        }
        let mut given = SolverInputs { vectors: earlier.iter().map(|_| vec![0.0; x.len()]).collect(), inverse: None };
        earlier.iter().zip(&mut given.vectors).for_each(|(values, vector)| to_rows(values, vector));
        matrix.form_clusters();
        let report = mizzle_krylov::solve(matrix, right, x, settings, given, workspace, ranks);
        let (x, places) = (&*x, &matrix.links.places[..]);
        disturbance.compute(matrix.links.own(), move |i| width.get(x, places[i]));
        let passes = std::mem::take(&mut matrix.passes);
        Solve { report, rows: matrix.links.rows, blocks: matrix.links.count, passes, recovered_from: None }
    }

    /// Follows a `failed` solve with the most robust: GMRES with overlapping Schwarz, from zero, to the same tolerance.
    pub fn recover(&mut self, failed: Solve, disturbance: &mut Vectors, settings: &SolverSettings) -> Solve {
        let SolverSettings { tolerance, max_iterations, .. } = *settings;
        let (preconditioner, warm_start) = (Preconditioning::Schwarz, false);
        let robust =
            SolverSettings { preconditioner, tolerance, max_iterations, warm_start, ..SolverSettings::DEFAULT };
        Solve { recovered_from: Some(failed.report.stop), ..self.solve(&Vectors::default(), &[], disturbance, &robust) }
    }

    /// If the last solve failed: why, at which droplets, and what to change. The droplets at fault are all within reach of those.
    pub fn failure(&self, solve: &Solve, sources: Sources, settings: &SolverSettings) -> Option<Error> {
        let Sources { droplets: droplets @ Droplets { position: positions, .. }, cube, truncation, .. } = sources;
        let (settings, again) = match solve.recovered_from {
            Some(_) => (&SolverSettings::DEFAULT, ", tried again with overlapping Schwarz,"),
            None => (settings, ""),
        };
        let (what, cure) = solve.report.failure(settings, TOO_CLOSE)?;
        let (links, residuals, ranks) = (&self.matrix.links, self.workspace.residual(), self.matrix.border.ranks());
        // The bits of a norm rise with it.
        let worst = |mut droplets: Vec<[u64; 2]>| {
            droplets.sort_unstable_by_key(|&[norm, id]| (std::cmp::Reverse(norm), id));
            droplets.truncate(8);
            droplets
        };
        let rows = links.places.iter().zip(&droplets.id).filter(|(place, _)| **place != NOWHERE);
        let own = rows.map(|(&place, &id)| [links.width.get(residuals, place).norm().to_bits(), id]);
        let ids: Vec<u64> = worst(ranks.all_gather(worst(own.collect()))).iter().map(|&[_, id]| id).collect();

        let centres = ranks.all_gather(
            (0..droplets.own()).filter(|&i| ids.contains(&droplets.id[i])).map(|i| positions.get(i)).collect(),
        );
        let largest = ranks.max(droplets.largest_radius());
        let near = (0..droplets.own()).filter(|&i| {
            centres.iter().any(|&centre| truncation.reaches(cube.shortest(positions.get(i) - centre), largest))
        });
        let droplets_at_fault = near.map(|i| {
            DropletAtFault::new(droplets.id[i], cube.wrap(positions.get(i)), droplets.radius[i], self.slips[i])
        });
        let cause = format!("the solve for the disturbance{again} {what}, and largest at");
        Some(unsolvable(&cause, ids.into_iter(), cure).blaming(ranks.all_gather(droplets_at_fault.collect())))
    }
}
