//! The operator's own preconditioner, after an exact solve of the few rows that it has failed on.
//!
//! A hard clump in an easy cloud then costs about as many iterations as the cloud does, and only the ranks that hold it factorise anything.

use super::schwarz::Schwarz;
use super::{Preconditioner, SWEEPS};
use crate::Operator;
use crate::vectors::Reductions;

/// A row is hard if its residual is above this share of the largest.
const HARD: f64 = 1e-3;

/// If more than this share of all rows is, the whole system is.
const FEW: f64 = 0.1;

pub struct Patch {
    exact: Schwarz,
    /// This rank's hard ones.
    rows: Vec<usize>,
}

impl Patch {
    /// From the `residual` that sweeps have left, unless that is spread over the system.
    pub fn new(a: &dyn Operator, residual: &[f64], tolerance: f64, sums: &mut Reductions) -> Option<Self> {
        let [largest] = sums.largest([residual.iter().fold(0.0, |largest, r| r.abs().max(largest))]);
        let is_hard: Vec<bool> = residual.iter().map(|r| r.abs() > HARD * largest).collect();
        let [hard, all] =
            sums.totals([is_hard.iter().filter(|&&is_hard| is_hard).count(), is_hard.len()].map(|count| count as f64));
        (hard > 0.0 && hard <= FEW * all).then(|| {
            let matrix = a.entries_among(&is_hard);
            let rows: Vec<usize> = (0..matrix.len()).filter(|&row| matrix.row(row).next().is_some()).collect();
            Self {
                exact: Schwarz::new(matrix, Vec::from_iter((!rows.is_empty()).then(|| rows.clone())), true, tolerance),
                rows,
            }
        })
    }
}

impl Preconditioner for Patch {
    fn apply(&mut self, a: &mut dyn Operator, sums: &mut Reductions, r: &[f64], z: &mut [f64], scratch: &mut [f64]) {
        z.fill(0.0);
        self.exact.apply(a, sums, r, z, scratch);
        let patched: Vec<f64> = self.rows.iter().map(|&row| z[row]).collect();
        a.apply(z, scratch);
        scratch.iter_mut().zip(r).for_each(|(left, r)| *left = r - *left);
        a.precondition(scratch, z, SWEEPS);
        self.rows.iter().zip(patched).for_each(|(&row, value)| z[row] += value);
    }
}
