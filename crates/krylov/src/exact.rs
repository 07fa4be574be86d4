//! Solves with a matrix on one rank that are as good as exact, for a preconditioner's blocks.
//!
//! Each connected component is solved on its own. A small one is factorised. A large one iterates,
//! and is factorised only if that is slow.

use mizzle_core::parallel::Ranks;
use nalgebra::{DVector, Dyn, LU};
use rayon::prelude::*;

use super::Sparse;
use super::arnoldi::inner_solve;
use super::vectors::Reductions;

/// In unknowns. The largest takes 72 MB and some seconds to factorise.
const SMALL: usize = 60;
const LARGEST: usize = 3000;

/// The iterations that a component gets, if it could be factorised and if not.
const PATIENCE: [usize; 2] = [60, 1000];

pub struct Exact {
    components: Vec<Component>,
    tolerance: f64,
}

struct Component {
    rows: Vec<usize>,
    matrix: Sparse,
    factors: Option<LU<f64, Dyn, Dyn>>,
}

impl Exact {
    /// `tolerance` is of the components that iterate.
    pub fn new(matrix: &Sparse, tolerance: f64) -> Self {
        let component = |rows: Vec<usize>| Component { matrix: matrix.among(&rows), rows, factors: None };
        Self { components: matrix.components().into_par_iter().map(component).collect(), tolerance }
    }

    /// Whether a solve has met a component that is.
    pub fn is_singular(&self) -> bool {
        self.components.iter().flat_map(|own| &own.factors).any(|factors| !factors.is_invertible())
    }

    /// Replaces b by A⁻¹ b.
    pub fn solve(&mut self, b: &mut [f64]) {
        let solve = |component: &mut Component| {
            component.solve(component.rows.iter().map(|&row| b[row]).collect(), self.tolerance)
        };
        let solutions: Vec<Vec<f64>> = self.components.par_iter_mut().map(solve).collect();
        for (component, x) in self.components.iter().zip(solutions) {
            component.rows.iter().zip(x).for_each(|(&row, x)| b[row] = x);
        }
    }
}

impl Component {
    /// A singular one stands for the identity.
    fn solve(&mut self, b: Vec<f64>, tolerance: f64) -> Vec<f64> {
        let (len, matrix) = (b.len(), &self.matrix);
        if self.factors.is_none() && len > SMALL {
            let (mut x, limits) = (vec![0.0; len], (PATIENCE[usize::from(len > LARGEST)], tolerance));
            let product = |_: &mut Reductions, q: &[f64], w: &mut [f64]| matrix.apply(q, w);
            if inner_solve(&b, &mut x, limits, &mut Reductions::new(Ranks::single()), product) || len > LARGEST {
                return x;
            }
        }
        let factors = self.factors.get_or_insert_with(|| matrix.dense().lu());
        let x = factors.solve(&DVector::from_column_slice(&b));
        x.filter(|x| x.iter().all(|x| x.is_finite())).map_or(b, |x| x.data.into())
    }
}
