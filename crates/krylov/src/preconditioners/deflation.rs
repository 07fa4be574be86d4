//! The second stage of the two-stage preconditioner (Aksoylu and Klie 2009, eq. 43 and algorithm 4.1).
//!
//! Â is A with the first stage. If U spans the eigenvectors of its smallest eigenvalues, then
//! C⁻¹ = I + U (λ (UᵀÂU)⁻¹ − I) Uᵀ moves those to its largest, λ. Each restart of GMRES adds some to U.

use mizzle_core::Scratch;
use nalgebra::{DMatrix, DVector};

use super::Preconditioner;
use crate::arnoldi::{Arnoldi, harmonic_projection};
use crate::vectors::{Reductions, add_combination, scale, zeros};
use crate::{Operator, eigenvalues};

/// A restart adds one vector for so many of its basis, as in the paper.
const RATIO: usize = 4;

const INVERSE_ITERATIONS: usize = 100;

pub struct Deflated<P> {
    first: P,
    most: usize,
    /// U, which is orthonormal, and Â U.
    vectors: Vec<Scratch<f64>>,
    images: Vec<Scratch<f64>>,
    largest: f64,
    /// λ (UᵀÂU)⁻¹ − I.
    core: DMatrix<f64>,
}

impl<P> Deflated<P> {
    pub fn new(first: P, most: usize) -> Self {
        Self { first, most, vectors: Vec::new(), images: Vec::new(), largest: 0.0, core: DMatrix::zeros(0, 0) }
    }
}

impl<P: Preconditioner> Preconditioner for Deflated<P> {
    fn apply(&mut self, a: &mut dyn Operator, sums: &mut Reductions, r: &[f64], z: &mut [f64], scratch: &mut [f64]) {
        let (vectors, mut r) = (&self.vectors[..self.core.nrows()], r.to_vec());
        let weights = &self.core * DVector::from_vec(sums.against(vectors, &r));
        add_combination(&mut r, weights.as_slice(), vectors);
        self.first.apply(a, sums, &r, z, scratch);
    }

    fn is_patched(&self) -> bool {
        self.first.is_patched()
    }

    fn learn(&mut self, a: &mut dyn Operator, sums: &mut Reductions, space: &Arnoldi) {
        let (hessenberg, basis) = (space.hessenberg(), space.basis());
        let count = (basis.len() / RATIO).min(self.most - self.vectors.len());
        let Some(smallest) = smallest_subspace(&hessenberg, count) else { return };
        if self.vectors.is_empty() {
            let ritz = eigenvalues(hessenberg.rows(0, basis.len()).into_owned()).unwrap_or_default();
            self.largest = ritz.iter().map(|[re, im]| re.hypot(*im)).fold(0.0, f64::max);
        }
        for weights in smallest.column_iter() {
            let [mut vector, mut z, mut image] = [basis[0].len(); 3].map(zeros);
            add_combination(&mut vector, weights.as_slice(), basis);
            sums.orthogonalise(&self.vectors, &mut vector);
            let norm = sums.norm(&vector);
            if norm > 1e-8 {
                scale(&mut vector, norm.recip());
                self.first.apply(a, sums, &vector, &mut z, &mut image);
                a.apply(&z, &mut image);
                self.vectors.push(vector);
                self.images.push(image);
            }
        }
        let (len, vectors) = (self.vectors.len(), &self.vectors);
        let pairs = self.images.iter().flat_map(|image| vectors.iter().map(move |u| (&u[..], &image[..])));
        if let Some(inverse) = DMatrix::from_vec(len, len, sums.dot_list(&pairs.collect::<Vec<_>>())).try_inverse() {
            self.core = inverse * self.largest - DMatrix::identity(len, len);
        }
    }
}

/// An orthonormal basis of the `count` harmonic Ritz vectors with the smallest values, by inverse iteration.
fn smallest_subspace(hessenberg: &DMatrix<f64>, count: usize) -> Option<DMatrix<f64>> {
    let factors = harmonic_projection(hessenberg).filter(|_| count > 0)?.lu();
    let start = DMatrix::identity(hessenberg.ncols(), count);
    (0..INVERSE_ITERATIONS).try_fold(start, |subspace, _| Some(factors.solve(&subspace)?.qr().q()))
}
