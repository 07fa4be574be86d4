//! Restarted GMRES with one global sum an iteration, preconditioned from the right.
//!
//! Modified Gram–Schmidt needs a sum for each basis vector. Its coefficients h also solve
//! G h = Qᵀw, where G is the lower triangle of QᵀQ, and what is left of w has the squared norm
//! wᵀw − Σ Gᵢᵢ hᵢ². So one sum, of Qᵀw, wᵀw and the newest row of G, gives the same iteration
//! with the same stability.

use rayon::prelude::*;

use super::vectors::{PIECE, add_combination, dot};
use super::{Progress, Stop, Workspace, refinement};

/// Iterations in a cycle. The basis takes memory only as far as it is used.
const RESTART: usize = 60;

/// Of the preconditioner, in each iteration.
const SWEEPS: usize = 2;

/// Below this share of ‖w‖², what is left of w is lost in the round-off of its norm.
const EXHAUSTED: f64 = 1e-14;

pub(super) fn solve(progress: &mut Progress, x: &mut [f64], workspace: &mut Workspace) -> Stop {
    let (mut before, mut preconditioned) = (f64::INFINITY, progress.settings.is_preconditioned());
    progress.measure(x, &mut workspace.residual);
    if preconditioned && progress.verdict().is_none() {
        before = progress.latest();
        refinement::improve(progress, x, workspace);
    }
    loop {
        let verdict = progress.verdict().or((progress.latest() > 0.999 * before).then_some(Stop::Stagnated));
        // Sweeps that diverge make a bad preconditioner, and it is not the system's fault.
        let has_failed = matches!(verdict, Some(Stop::Diverged | Stop::Stagnated))
            || verdict.is_none() && progress.residuals.len() > RESTART;
        if preconditioned && has_failed {
            (before, preconditioned) = (f64::INFINITY, false);
            if progress.latest().is_nan() || progress.latest() > 1.0 {
                x.fill(0.0);
                progress.measure(x, &mut workspace.residual);
            }
            continue;
        } else if let Some(stop) = verdict {
            return stop;
        }
        before = progress.latest();
        let weights = cycle(progress, preconditioned, workspace);
        let directions = if preconditioned { &workspace.directions } else { &workspace.basis };
        x.par_chunks_mut(PIECE)
            .enumerate()
            .for_each(|(piece, x)| add_combination(x, piece * PIECE, &weights, directions));
        progress.measure(x, &mut workspace.residual);
    }
}

/// Builds a basis from the residual, and returns the weights of the best correction: in the
/// directions if it is `preconditioned`, and otherwise in the basis.
fn cycle(
    progress: &mut Progress,
    preconditioned: bool,
    Workspace { residual, basis, directions }: &mut Workspace,
) -> Vec<f64> {
    let (len, norm) = (residual.len(), progress.latest() * progress.scale);
    Workspace::reserve(basis, 0, len);
    std::mem::swap(&mut basis[0], residual);
    basis[0].par_chunks_mut(PIECE).for_each(|q| q.iter_mut().for_each(|q| *q *= norm.recip()));
    let mut least_squares = LeastSquares::new(norm);
    let mut gram: Vec<Vec<f64>> = Vec::new();
    for j in 0..RESTART {
        Workspace::reserve(basis, j + 1, len);
        let (q, rest) = basis.split_at_mut(j + 1);
        let w = &mut rest[0];
        if preconditioned {
            progress.operator.precondition(&q[j], Workspace::reserve(directions, j, len), SWEEPS, w);
        }
        progress.operator.apply(if preconditioned { &directions[j] } else { &q[j] }, w);

        let parts = w.par_chunks(PIECE).enumerate().map(|(piece, w)| {
            let part = |i: usize| &q[i][piece * PIECE..][..w.len()];
            let products = (0..=j).flat_map(|i| [dot(part(i), w), dot(part(i), part(j))]);
            products.chain([dot(w, w)]).collect::<Vec<f64>>()
        });
        let sums = progress.sum(2 * j + 3, parts);
        gram.push((0..=j).map(|i| sums[2 * i + 1]).collect());

        let (mut h, whole) = (Vec::with_capacity(j + 2), sums[2 * j + 2]);
        for (i, row) in gram.iter().enumerate() {
            h.push((sums[2 * i] - dot(&row[..i], &h)) / row[i]);
        }
        let left = whole - h.iter().zip(&gram).map(|(h, row)| h * h * row[row.len() - 1]).sum::<f64>();
        let next_norm = left.max(0.0).sqrt();

        let usable = least_squares.add_column([&h[..], &[next_norm]].concat(), whole.sqrt());
        progress.residuals.push(least_squares.residual() / progress.scale);
        if !usable || left <= EXHAUSTED * whole || progress.verdict().is_some() {
            break;
        }
        // The next basis vector is (w − Q h) / ‖w − Q h‖.
        h.iter_mut().for_each(|h| *h = -*h);
        w.par_chunks_mut(PIECE).enumerate().for_each(|(piece, w)| {
            add_combination(w, piece * PIECE, &h, q);
            w.iter_mut().for_each(|w| *w *= next_norm.recip());
        });
    }
    least_squares.solution()
}

/// min ‖β e₁ − H y‖, kept upper triangular by Givens rotations as H gains columns.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    /// Cosine and sine.
    rotations: Vec<(f64, f64)>,
    right: Vec<f64>,
    /// The largest norm of a column so far, which stands for ‖A‖.
    largest: f64,
}

impl LeastSquares {
    fn new(norm: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), right: vec![norm], largest: 0.0 }
    }

    /// Returns false, and leaves the column out, if it adds nothing: A is singular on the basis.
    fn add_column(&mut self, mut column: Vec<f64>, norm: f64) -> bool {
        let j = self.columns.len();
        for (i, (cos, sin)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) = (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        self.largest = self.largest.max(norm);
        let diagonal = column[j].hypot(column[j + 1]);
        if !diagonal.is_finite() || diagonal <= 1e-14 * self.largest {
            return false;
        }
        let (cos, sin) = (column[j] / diagonal, column[j + 1] / diagonal);
        column[j] = diagonal;
        self.right.push(-sin * self.right[j]);
        self.right[j] *= cos;
        self.rotations.push((cos, sin));
        self.columns.push(column);
        true
    }

    fn residual(&self) -> f64 {
        self.right[self.columns.len()].abs()
    }

    fn solution(self) -> Vec<f64> {
        let mut y = self.right[..self.columns.len()].to_vec();
        for (j, column) in self.columns.iter().enumerate().rev() {
            y[j] /= column[j];
            for i in 0..j {
                y[i] -= column[i] * y[j];
            }
        }
        y
    }
}
