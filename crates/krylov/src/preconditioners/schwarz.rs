//! Restricted additive Schwarz (Torres et al. 2013, A.9).
//!
//! Each subdomain is solved exactly, together with its overlap: all unknowns that its rows have,
//! on whichever rank. It keeps only its own part of the answer.

use rayon::prelude::*;

use super::Preconditioner;
use crate::exact::Exact;
use crate::vectors::Reductions;
use crate::{Operator, Sparse};

pub struct Schwarz {
    /// For the other ranks' part of the overlap, if there is one.
    matrix: Option<Sparse>,
    subdomains: Vec<Subdomain>,
}

struct Subdomain {
    own: Vec<usize>,
    /// With the overlap.
    rows: Vec<usize>,
    exact: Exact,
}

impl Schwarz {
    pub fn new(matrix: Sparse, subdomains: Vec<Vec<usize>>, overlap: bool, tolerance: f64) -> Self {
        let widened = overlap.then(|| matrix.with_halo());
        let subdomain = |own: Vec<usize>| {
            let mut rows = own.clone();
            if overlap {
                rows.extend(own.iter().flat_map(|&row| matrix.row(row)).map(|(column, _)| column));
                rows.sort_unstable();
                rows.dedup();
            }
            Subdomain { exact: Exact::new(&widened.as_ref().unwrap_or(&matrix).among(&rows), tolerance), own, rows }
        };
        Self { subdomains: subdomains.into_par_iter().map(subdomain).collect(), matrix: overlap.then_some(matrix) }
    }
}

impl Preconditioner for Schwarz {
    fn is_patched(&self) -> bool {
        self.subdomains.iter().any(|own| own.exact.is_singular())
    }

    fn apply(&mut self, _: &mut dyn Operator, _: &mut Reductions, r: &[f64], z: &mut [f64], _: &mut [f64]) {
        let r = [r, &self.matrix.as_ref().map_or(Vec::new(), |matrix| matrix.fetch(r))].concat();
        let solve = |Subdomain { rows, exact, .. }: &mut Subdomain| {
            let mut x: Vec<f64> = rows.iter().map(|&row| r[row]).collect();
            exact.solve(&mut x);
            x
        };
        let solutions: Vec<Vec<f64>> = self.subdomains.par_iter_mut().map(solve).collect();
        for (Subdomain { own, rows, .. }, x) in self.subdomains.iter().zip(solutions) {
            own.iter().for_each(|&row| z[row] = x[rows.partition_point(|&other| other < row)]);
        }
    }
}
