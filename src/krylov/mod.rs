//! Iterative solvers for A x = b, over an [`Operator`]. Nothing here knows any physics.
//!
//! Every method stops on the true residual, ‖b − Ax‖ / ‖b‖, and says why it stopped.

mod gauss_seidel;
mod gmres;
mod refinement;
#[cfg(test)]
mod tests;
mod vectors;

use rayon::prelude::*;

use self::vectors::{PIECE, dot};
use crate::base::Scratch;
use crate::parallel::{Ranks, chunked_sums};

/// A square matrix, of which this rank holds some rows.
pub trait Operator {
    /// y = A x, which all ranks compute together.
    fn apply(&mut self, x: &[f64], y: &mut [f64]);
    /// x ≈ A⁻¹ b, by so many sweeps, which all ranks take together. `scratch` is as long as the two.
    fn precondition(&mut self, b: &[f64], x: &mut [f64], sweeps: usize, scratch: &mut [f64]);

    /// One Gauss–Seidel sweep over this rank's rows, in a fixed order. The other ranks' unknowns
    /// are those of the last product.
    fn sweep(&mut self, b: &[f64], x: &mut [f64], scratch: &mut [f64]);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Gmres,
    GaussSeidel,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// The operator's own, for a method that takes one, and for as long as it helps.
    Auto,
    None,
}

#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    pub method: Method,
    pub preconditioner: Preconditioner,
    /// Of ‖b − Ax‖ / ‖b‖.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// Whether a solve starts from the guess that it is given, or from zero.
    pub warm_start: bool,
}

impl SolverSettings {
    pub fn is_preconditioned(&self) -> bool {
        self.method == Method::Gmres && self.preconditioner == Preconditioner::Auto
    }
}

/// Why a solve stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Converged,
    MaxIterations,
    /// The residual no longer falls: the system is singular, or the tolerance is below round-off.
    Stagnated,
    Diverged,
}

impl Stop {
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::MaxIterations => "max_iterations",
            Self::Stagnated => "stagnated",
            Self::Diverged => "diverged",
        }
    }
}

/// How a solve went.
#[derive(Clone, Debug)]
pub struct Report {
    pub stop: Stop,
    /// The global sums that it needed.
    pub reductions: usize,
    /// The relative residual at the start and after each iteration. The first and the last are true ones.
    pub residuals: Vec<f64>,
}

impl Report {
    pub fn iterations(&self) -> usize {
        self.residuals.len() - 1
    }

    pub fn residual(&self) -> f64 {
        self.residuals[self.iterations()]
    }
}

/// The vectors that solves reuse.
#[derive(Default)]
pub struct Workspace {
    residual: Scratch<f64>,
    basis: Vec<Scratch<f64>>,
    /// What the preconditioner has made of each vector of the basis.
    directions: Vec<Scratch<f64>>,
}

impl Workspace {
    /// Makes room for vector `index` of a list.
    fn reserve(vectors: &mut Vec<Scratch<f64>>, index: usize, len: usize) -> &mut [f64] {
        vectors.resize_with(vectors.len().max(index + 1), Scratch::default);
        vectors[index].sized(len)
    }

    /// b − Ax, as the last solve left it.
    pub fn residual(&self) -> &[f64] {
        &self.residual
    }
}

/// Improves `x` until it meets the tolerance, or cannot.
pub fn solve(
    operator: &mut dyn Operator,
    b: &[f64],
    x: &mut [f64],
    settings: &SolverSettings,
    workspace: &mut Workspace,
    ranks: Ranks,
) -> Report {
    workspace.residual.sized(b.len());
    let mut progress = Progress { operator, b, settings, ranks, scale: 0.0, reductions: 0, residuals: vec![0.0] };
    let stop = match settings.method {
        Method::Gmres => gmres::solve(&mut progress, x, workspace),
        Method::GaussSeidel => gauss_seidel::solve(&mut progress, x, workspace),
    };
    Report { stop, reductions: progress.reductions, residuals: progress.residuals }
}

/// What every method shares: the system, the global sums and the stopping rule.
struct Progress<'a> {
    operator: &'a mut dyn Operator,
    b: &'a [f64],
    settings: &'a SolverSettings,
    ranks: Ranks,
    /// ‖b‖
    scale: f64,
    reductions: usize,
    residuals: Vec<f64>,
}

impl Progress<'_> {
    /// A residual this many times the first means divergence, long before anything overflows.
    const DIVERGED: f64 = 1e10;

    /// One global sum of `count` numbers.
    fn sum<P: AsRef<[f64]> + Send>(&mut self, count: usize, parts: impl IndexedParallelIterator<Item = P>) -> Vec<f64> {
        self.reductions += 1;
        self.ranks.sum(chunked_sums(count, parts))
    }

    fn latest(&self) -> f64 {
        self.residuals[self.residuals.len() - 1]
    }

    /// Computes the true residual in one global sum, and puts it in the place of the latest one.
    /// If b is zero, so is the solution.
    fn measure(&mut self, x: &mut [f64], residual: &mut [f64]) {
        let is_cold = self.reductions == 0 && !self.settings.warm_start;
        if !is_cold {
            self.operator.apply(x, residual);
        }
        let pieces =
            (x.par_chunks_mut(PIECE), residual.par_chunks_mut(PIECE), self.b.par_chunks(PIECE)).into_par_iter();
        let sums = self.sum(
            2,
            pieces.map(|(x, r, b)| {
                if is_cold {
                    x.fill(0.0);
                    r.copy_from_slice(b);
                } else {
                    r.iter_mut().zip(b).for_each(|(r, b)| *r = b - *r);
                }
                [dot(r, r), dot(b, b)]
            }),
        );
        self.scale = sums[1].sqrt();
        self.residuals.pop();
        if self.scale == 0.0 {
            x.fill(0.0);
            residual.fill(0.0);
            self.residuals.push(0.0);
        } else {
            self.residuals.push(sums[0].sqrt() / self.scale);
        }
    }

    /// Whether the latest residual ends the solve.
    fn verdict(&self) -> Option<Stop> {
        let latest = self.latest();
        if latest <= self.settings.tolerance {
            Some(Stop::Converged)
        } else if !latest.is_finite() || latest > Self::DIVERGED * self.residuals[0] {
            Some(Stop::Diverged)
        } else {
            (self.residuals.len() > self.settings.max_iterations).then_some(Stop::MaxIterations)
        }
    }
}
