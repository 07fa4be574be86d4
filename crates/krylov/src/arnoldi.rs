//! An orthonormal basis Q of a Krylov space, with A Q = Q H, for one global sum a vector.
//!
//! Modified Gram–Schmidt needs a sum for each basis vector. Its coefficients h also solve
//! G h = Qᵀw, where G is the lower triangle of QᵀQ, and what is left of w has the squared norm
//! wᵀw − Σ Gᵢᵢ hᵢ². So one sum, of Qᵀw, wᵀw and the newest row of G, gives the same basis with the
//! same stability.

use mizzle_core::Scratch;
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::least_squares::LeastSquares;
use super::vectors::{PIECE, Reductions, add_combination, add_to_piece, blend, dot, negated, reserve, scale};

/// Below this share of ‖w‖², the formula for what is left of w cancels, and a second sum measures it.
const CANCELLED: f64 = 1e-12;

/// Below this share, what is left is round-off.
const EXHAUSTED: f64 = 1e-24;

/// w = A q, for an A that may need global sums of its own.
pub trait Product: FnMut(&mut Reductions, &[f64], &mut [f64]) {}
impl<F: FnMut(&mut Reductions, &[f64], &mut [f64])> Product for F {}

pub struct Arnoldi<'a> {
    vectors: &'a mut Vec<Scratch<f64>>,
    /// So many of the vectors were there before, and are no part of the Krylov space, which is kept orthogonal to them.
    kept: usize,
    gram: Vec<Vec<f64>>,
    /// The weights of all vectors in each product, the next vector's too.
    pub columns: Vec<Vec<f64>>,
    /// For the x in the basis that leaves the least of the first vector.
    pub least_squares: LeastSquares,
}

impl<'a> Arnoldi<'a> {
    /// The first `kept` vectors are orthonormal. The next is the start, of that `norm`.
    pub fn new(vectors: &'a mut Vec<Scratch<f64>>, kept: usize, norm: f64) -> Self {
        scale(&mut vectors[kept], norm.recip());
        let gram = (0..kept).map(|i| (0..=i).map(|j| f64::from(i == j)).collect()).collect();
        Self { vectors, kept, gram, columns: Vec::new(), least_squares: LeastSquares::new(norm) }
    }

    /// From `start`, for `steps` products or until they would leave a share `tolerance` of it. `None` if it is zero.
    pub fn build(
        vectors: &'a mut Vec<Scratch<f64>>,
        start: &[f64],
        (steps, tolerance): (usize, f64),
        sums: &mut Reductions,
        mut product: impl Product,
    ) -> Option<Self> {
        let norm = Some(sums.norm(start)).filter(|norm| norm.is_normal())?;
        reserve(vectors, 0, start.len()).copy_from_slice(start);
        let mut arnoldi = Self::new(vectors, 0, norm);
        while arnoldi.extend(sums, &mut product)
            && arnoldi.columns.len() < steps
            && arnoldi.least_squares.residual() > tolerance * norm
        {}
        Some(arnoldi)
    }

    /// Of the Krylov space.
    pub fn basis(&self) -> &[Scratch<f64>] {
        &self.vectors[self.kept..][..self.columns.len()]
    }

    /// H, with one row more than it has columns.
    pub fn hessenberg(&self) -> DMatrix<f64> {
        let len = self.columns.len();
        DMatrix::from_fn(len + 1, len, |i, j| self.columns[j].get(self.kept + i).copied().unwrap_or(0.0))
    }

    /// Takes the product of the newest vector. Returns whether the space can grow further.
    pub fn extend(&mut self, sums: &mut Reductions, mut product: impl Product) -> bool {
        let (j, len) = (self.gram.len(), self.vectors[0].len());
        self.finish_newest();
        reserve(self.vectors, j + 1, len);
        let (q, rest) = self.vectors.split_at_mut(j + 1);
        let w = &mut rest[0];
        product(sums, &q[j], w);

        let parts = w.par_chunks(PIECE).enumerate().map(|(piece, w)| {
            let part = |i: usize| &q[i][piece * PIECE..][..w.len()];
            let products = (0..=j).flat_map(|i| [dot(part(i), w), dot(part(i), part(j))]);
            products.chain([dot(w, w)]).collect::<Vec<f64>>()
        });
        let products = sums.sum(2 * j + 3, parts);
        self.gram.push((0..=j).map(|i| products[2 * i + 1]).collect());

        let (mut h, whole) = (Vec::with_capacity(j + 2), products[2 * j + 2]);
        for (i, row) in self.gram.iter().enumerate() {
            h.push((products[2 * i] - dot(&row[..i], &h)) / row[i]);
        }
        let mut left = whole - h.iter().zip(&self.gram).map(|(h, row)| h * h * row[row.len() - 1]).sum::<f64>();
        if left < CANCELLED * whole {
            let mut rest = w.to_vec();
            add_combination(&mut rest, &negated(&h), q);
            [left] = sums.dots([(&rest, &rest)]);
        }
        h.push(left.max(0.0).sqrt());
        let is_usable = self.least_squares.add_column(h[self.kept..].to_vec(), whole.sqrt());
        self.columns.extend(is_usable.then_some(h));
        is_usable && left > EXHAUSTED * whole
    }

    /// Makes the last product w the next vector, (w − Q h) / ‖w − Q h‖. After the last iteration nothing needs that.
    fn finish_newest(&mut self) {
        let Some((norm, h)) = self.columns.last().and_then(|column| column.split_last()) else { return };
        let (weights, (q, rest)) = (negated(h), self.vectors.split_at_mut(h.len()));
        rest[0].par_chunks_mut(PIECE).enumerate().for_each(|(piece, w)| {
            add_to_piece(w, piece * PIECE, &weights, q);
            w.iter_mut().for_each(|w| *w *= norm.recip());
        });
    }
}

/// The matrix whose eigenvalues are the harmonic Ritz values of a Hessenberg matrix: the roots of GMRES's
/// residual polynomial. It is H + h² H⁻ᵀ e eᵀ, for the square part H and the entry h below its corner.
pub fn harmonic_projection(hessenberg: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let last = hessenberg.ncols().checked_sub(1)?;
    let square = hessenberg.rows(0, last + 1).into_owned();
    let corner = DMatrix::from_fn(last + 1, last + 1, |i, j| f64::from(i == last && j == last));
    Some(square.transpose().lu().solve(&corner)? * hessenberg[(last + 1, last)].powi(2) + square)
}

/// Restarted GMRES from zero, as a preconditioner's inner solver. Returns whether it has met the tolerance.
pub fn inner_solve(
    b: &[f64],
    x: &mut [f64],
    (most, tolerance): (usize, f64),
    sums: &mut Reductions,
    mut product: impl Product,
) -> bool {
    const RESTART: usize = 100;
    let (mut vectors, mut residual, mut taken) = (Vec::new(), b.to_vec(), 0);
    let mut norm = sums.norm(b);
    let target = tolerance * norm;
    x.fill(0.0);
    while norm > target && taken < most {
        let limits = (RESTART.min(most - taken), target / norm);
        let Some(arnoldi) = Arnoldi::build(&mut vectors, &residual, limits, sums, &mut product) else { break };
        add_combination(x, &arnoldi.least_squares.solution(), arnoldi.basis());
        taken += arnoldi.columns.len();
        product(sums, x, &mut residual);
        blend(&mut residual, -1.0, 1.0, b);
        let before = std::mem::replace(&mut norm, sums.norm(&residual));
        if norm > 0.99 * before {
            break;
        }
    }
    norm <= target
}
