//! What every method shares: the system, the global sums and the stopping rule.

use mizzle_core::parallel::Ranks;
use rayon::prelude::*;

use super::preconditioners::Preconditioner;
use super::vectors::{PIECE, Reductions, dot};
use super::{Operator, Preconditioning, SolveInfo, SolverSettings, Stop, Stopping};

/// A residual this many times the first means divergence, long before anything overflows.
const DIVERGED: f64 = 1e10;

/// If the cosines between r and A's columns are below this together, then x is a least-squares answer
/// for a singular matrix whose columns are so near to those.
const SINGULAR: f64 = 1e-6;

pub struct SolveProgress<'a> {
    pub operator: &'a mut dyn Operator,
    pub preconditioner: Option<Box<dyn Preconditioner>>,
    pub sums: Reductions,
    pub b: &'a [f64],
    pub settings: &'a SolverSettings,
    /// The most iterations, for now.
    pub limit: usize,
    /// ‖b‖
    scale: f64,
    residuals: Vec<f64>,
}

impl<'a> SolveProgress<'a> {
    pub fn new(operator: &'a mut dyn Operator, b: &'a [f64], settings: &'a SolverSettings, ranks: Ranks) -> Self {
        let (sums, limit) = (Reductions::new(ranks), settings.max_iterations);
        Self { operator, preconditioner: None, sums, b, settings, limit, scale: 0.0, residuals: vec![0.0] }
    }

    pub fn iterations(&self) -> usize {
        self.residuals.len() - 1
    }

    /// The relative residual.
    pub fn latest(&self) -> f64 {
        self.residuals[self.iterations()]
    }

    /// ‖r‖
    pub fn latest_norm(&self) -> f64 {
        self.latest() * self.scale
    }

    /// z = M⁻¹ r. `scratch` is as long as the two.
    pub fn precondition(&mut self, r: &[f64], z: &mut [f64], scratch: &mut [f64]) {
        match &mut self.preconditioner {
            Some(preconditioner) => preconditioner.apply(self.operator, &mut self.sums, r, z, scratch),
            None => z.copy_from_slice(r),
        }
    }

    /// z = M⁻¹ r, and its `image` A z.
    pub fn direction(&mut self, r: &[f64], z: &mut [f64], image: &mut [f64]) {
        self.precondition(r, z, image);
        self.operator.apply(z, image);
    }

    /// Counts an iteration, after which the method takes ‖r‖ to be `norm`. Returns whether that ends its cycle.
    pub fn record(&mut self, norm: f64) -> bool {
        self.residuals.push(norm / self.scale);
        self.verdict().is_some()
    }

    /// The same, without counting one.
    pub fn revise(&mut self, norm: f64) -> bool {
        self.residuals.pop();
        self.record(norm)
    }

    /// Computes the true residual in one global sum, and puts it in the place of the latest one.
    /// If b is zero, so is the solution.
    pub fn measure(&mut self, x: &mut [f64], residual: &mut [f64]) {
        let is_cold = self.sums.count == 0 && !self.settings.warm_start;
        if !is_cold {
            self.operator.apply(x, residual);
        }
        let pieces =
            (x.par_chunks_mut(PIECE), residual.par_chunks_mut(PIECE), self.b.par_chunks(PIECE)).into_par_iter();
        let sums = self.sums.sum(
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

    /// Counts an iteration that has no estimate of its own, and measures its residual.
    pub fn record_measured(&mut self, x: &mut [f64], residual: &mut [f64]) {
        self.residuals.push(0.0);
        self.measure(x, residual);
    }

    /// Goes on from x = 0.
    pub fn start_over(&mut self, x: &mut [f64], residual: &mut [f64]) {
        x.fill(0.0);
        self.measure(x, residual);
    }

    /// Whether the latest residual ends the solve.
    pub fn verdict(&self) -> Option<Stop> {
        let latest = self.latest();
        match self.settings.stopping {
            Stopping::Change(_) if latest == 0.0 => Some(Stop::Converged),
            Stopping::Discrepancy(noise) if self.latest_norm() <= noise => Some(Stop::Discrepancy),
            Stopping::Residual if latest <= self.settings.tolerance => Some(Stop::Converged),
            _ if !latest.is_finite() || latest > DIVERGED * self.residuals[0].max(1.0) => Some(Stop::Diverged),
            _ => (self.iterations() >= self.limit).then_some(Stop::MaxIterations),
        }
    }

    /// Ends a solve that has a true `residual`. Nothing in the report or in x is then infinite.
    pub fn report(mut self, mut stop: Stop, x: &mut [f64], residual: &mut [f64]) -> SolveInfo {
        let (ranks, is_chosen) = (self.sums.ranks, self.settings.preconditioner != Preconditioning::Auto);
        // An unknown whose column is empty can overflow without a trace in the residual.
        if is_chosen && ranks.any(x.iter().any(|x| !x.is_finite())) {
            self.start_over(x, residual);
            stop = Stop::Diverged;
        } else if !self.latest().is_finite() {
            self.start_over(x, residual);
        } else if !stop.is_success() && stop != Stop::Diverged && self.is_least_squares(residual) {
            stop = Stop::LeastSquares;
        }
        let is_patched = self.preconditioner.is_some_and(|own| is_chosen && ranks.any(own.is_patched()));
        SolveInfo { stop, reductions: self.sums.count, aside: self.sums.aside, residuals: self.residuals, is_patched }
    }

    /// Whether r is orthogonal to every column of A. One large row would make nearly any r so, and so it
    /// must hold with the rows scaled to one size too.
    fn is_least_squares(&mut self, r: &[f64]) -> bool {
        let (matrix, mut products) = (self.operator.entries(), vec![0.0; r.len()]);
        let columns = matrix.transposed();
        columns.apply(r, &mut products);
        let size = |row: usize| matrix.row(row).map(|(_, value)| value.abs()).fold(0.0, f64::max);
        let if_empty = self.operator.largest_entry().max(1.0);
        let sizes = (0..r.len()).map(size).map(|size| if size > 0.0 { size } else { if_empty }).collect();
        [vec![1.0; r.len()], sizes].into_iter().all(|sizes: Vec<f64>| {
            let all = [&sizes[..], &columns.fetch(&sizes)].concat();
            let squared = |j: usize| columns.row(j).map(|(row, value)| (value / all[row]).powi(2)).sum::<f64>();
            let [cosines, norm] = self.sums.totals([
                (0..r.len()).map(|j| products[j].powi(2) / squared(j).max(f64::MIN_POSITIVE)).sum(),
                r.iter().zip(&sizes).map(|(r, size)| (r * size).powi(2)).sum(),
            ]);
            cosines.sqrt() <= SINGULAR * norm.sqrt()
        })
    }
}
