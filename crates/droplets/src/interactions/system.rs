//! The sparse system of a whole population.

use mizzle_core::lanes::{Lanes, Triple, few_from, prefetch_all};
use mizzle_core::parallel::{CHUNK, Exchange};
use mizzle_core::{DropletAtFault, Error, Scratch, Vec3, Vectors, at_width};
use mizzle_krylov::{Preconditioning, SolveInfo, SolverInputs, SolverSettings, Stop};
use mizzle_physics::Disturbance;
use rayon::prelude::*;

use super::assembly::assemble;
use super::colours::Bands;
use super::links::{Links, Sources};
use super::matrix::Matrix;
use super::slices::{NOWHERE, block_len, by_place, by_place_mut};
use super::{TOO_CLOSE, unsolvable};
use crate::neighbours::PairList;
use crate::store::Droplets;

/// (I + B) u = B (V − U), stored by rows of 3×3 blocks. A rank has the rows of its own droplets.
///
/// A droplet that feels no other has u = 0 exactly. It gets no row, and its columns appear only in
/// the right-hand side. At cloud densities that is most droplets.
#[derive(Default)]
pub struct System {
    pub(super) matrix: Matrix,
    right: Scratch<f64>,
    solution: Scratch<f64>,
    workspace: mizzle_krylov::SolverWorkspace,
    /// As [`SolverInputs::aside`], for each solve.
    pub aside: f64,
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

/// The disturbance u at this rank's own droplets.
#[derive(Clone, Copy)]
pub struct Solution<'a> {
    unknowns: &'a [Vec3],
    links: &'a Links,
}

impl Solution<'_> {
    pub fn len(&self) -> usize {
        self.links.own
    }

    #[inline]
    pub fn get(&self, i: usize) -> Vec3 {
        self.unknowns[self.links.places[i] as usize]
    }

    /// Asks for those of the chunk of droplets with that `index`.
    pub fn prefetch(&self, index: usize) {
        prefetch_all(self.unknowns, self.links.places_of(&self.links.chunks[index].slices));
    }

    /// As [`Vectors::load`].
    #[inline(always)]
    pub fn load<V: Lanes>(&self, first: usize) -> Triple<V> {
        let places = few_from(&self.links.places[..self.links.own], first);
        Triple::from_fn(|lane| self.unknowns[places[lane] as usize])
    }
}

/// Sets a vector of unknowns to the droplets' `values`.
fn to_rows(matrix @ Matrix { links, .. }: &Matrix, values: &Vectors, x: &mut [f64]) {
    x[..3 * links.width].fill(0.0);
    matrix.by_chunk(x).zip(&links.chunks).enumerate().for_each(|(index, ((x, first), chunk))| {
        values.prefetch(index * CHUNK..(index + 1) * CHUNK);
        let ((rows, spare), [xs, ys, zs]) = (x.split_at_mut(chunk.rows()), values.first(links.own));
        for (row, i) in rows.iter_mut().zip(links.lanes[first as usize..].iter().map(|&droplet| droplet as usize)) {
            *row = Vec3::new(xs[i], ys[i], zs[i]);
        }
        spare.fill(Vec3::ZERO);
    });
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
        4.0 + stored + settings.bytes(3.0 * with_row, 9.0 * blocks) + with_row * 10.0
    }

    /// Builds the system from the pairs that are within reach, for a solver. The droplets' copies are those of the `halo`.
    pub fn assemble(&mut self, sources: Sources, halo: &Exchange, pairs: &[PairList], settings: &SolverSettings) {
        let Self { matrix, right, .. } = self;
        at_width!(matrix.instructions, V => matrix.links.find::<V>(sources, pairs, &mut matrix.columns));
        matrix.law = Some(Disturbance { truncation: sources.truncation, wake: sources.wake });
        if settings.matrix_free {
            matrix.note_sites(sources);
        }
        let (right, lists_strong) = (right.sized(matrix.len()), settings.is_preconditioned_by_operator());
        at_width!(matrix.instructions, V => assemble::<V>(sources, lists_strong, matrix, by_place_mut(right)));
        matrix.colours = Bands::of(matrix.links.own).colour(&matrix.links.chunks);
        matrix.clusters.clear();
        matrix.find_border(halo, sources.droplets.own(), sources.droplets.len());
    }

    /// Solves from `guess`, if the settings start warm. The `earlier` solutions augment GMRES. All are for this rank's own droplets.
    pub fn solve(&mut self, guess: &Vectors, earlier: &[Vectors], settings: &SolverSettings) -> Solve {
        let Self { matrix, right, workspace, .. } = self;
        let (ranks, x) = (matrix.border.ranks(), self.solution.sized(matrix.len()));
        if settings.warm_start {
            to_rows(matrix, guess, x);
        }
        let vectors = earlier.iter().map(|_| vec![0.0; x.len()]).collect();
        let mut given = SolverInputs { vectors, inverse: None, aside: self.aside };
        earlier.iter().zip(&mut given.vectors).for_each(|(values, vector)| to_rows(matrix, values, vector));
        matrix.form_clusters();
        let report = mizzle_krylov::solve(matrix, right, x, settings, given, workspace, ranks);
        let passes = std::mem::take(&mut matrix.passes);
        Solve { report, rows: matrix.links.rows(), blocks: matrix.links.count, passes, recovered_from: None }
    }

    /// That of the last solve.
    pub fn solution(&self) -> Solution<'_> {
        Solution { unknowns: by_place(&self.solution), links: &self.matrix.links }
    }

    /// Follows a `failed` solve from zero, to the same tolerance: by the default method if that was another, and then by the
    /// most robust, which is GMRES with overlapping Schwarz on all ranks.
    pub fn recover(&mut self, failed: Solve, settings: &SolverSettings) -> Solve {
        let SolverSettings { tolerance, max_iterations, method, preconditioner, .. } = *settings;
        let usual = SolverSettings { tolerance, max_iterations, warm_start: false, ..SolverSettings::DEFAULT };
        let is_untried = (method, preconditioner) != (usual.method, usual.preconditioner);
        let again =
            is_untried.then(|| self.solve(&Vectors::default(), &[], &usual)).filter(|own| own.report.stop.is_success());
        let robust = SolverSettings { preconditioner: Preconditioning::Schwarz, ..usual };
        Solve {
            recovered_from: Some(failed.report.stop),
            ..again.unwrap_or_else(|| self.solve(&Vectors::default(), &[], &robust))
        }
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
        let own = rows.map(|(&place, &id)| [by_place(residuals)[place as usize].norm().to_bits(), id]);
        let ids: Vec<u64> = worst(ranks.all_gather(worst(own.collect()))).iter().map(|&[_, id]| id).collect();

        let centres = ranks.all_gather(
            (0..droplets.own()).filter(|&i| ids.contains(&droplets.id[i])).map(|i| positions.get(i)).collect(),
        );
        let largest = ranks.max(droplets.largest_radius());
        let near = (0..droplets.own()).filter(|&i| {
            centres.iter().any(|&centre| truncation.reaches(cube.shortest(positions.get(i) - centre), largest))
        });
        let droplets_at_fault = near.map(|i| {
            DropletAtFault::new(droplets.id[i], cube.wrap(positions.get(i)), droplets.radius[i], sources.slips.get(i))
        });
        let cause = format!("the solve for the disturbance{again} {what}, and largest at");
        Some(unsolvable(&cause, ids.into_iter(), cure).blaming(ranks.all_gather(droplets_at_fault.collect())))
    }
}
