//! Minimal-residual predictor–corrector steps for y′ = f (Botchev, Sleijpen and van der Vorst 1997).
//!
//! An explicit step predicts y, and k iterations of GMRES bring it towards the answer of an implicit
//! one. The first step is forward and backward Euler. Later ones are Adams–Bashforth and BDF, of second order.

use mizzle_core::Scratch;
use mizzle_core::parallel::Ranks;
use nalgebra::DMatrix;

use super::arnoldi::{Arnoldi, harmonic_projection};
use super::eigenvalues;
use super::vectors::{Reductions, add_combination, blend};

/// A step is stable if the root of GMRES's polynomial for hJ that is nearest to zero is above −7
/// (proposition 3). That bound is sharp, so the control aims at this range inside it.
const STABLE: [f64; 2] = [-6.0, -5.5];

/// y′ = f(y), on one rank. Within a step, f is taken to be linear.
pub trait Equation {
    /// f(y), at the end of the step that is being taken.
    fn slope(&mut self, y: &[f64], f: &mut [f64]);
    /// J v, for the Jacobian J of f.
    fn jacobian(&mut self, v: &[f64], product: &mut [f64]);
}

/// MR-PC(k).
pub struct MrPc {
    iterations: usize,
    /// The last step's length, and y and f at its start.
    earlier: Option<(f64, Vec<f64>, Vec<f64>)>,
    vectors: Vec<Scratch<f64>>,
}

impl MrPc {
    /// With k `iterations` a step.
    pub fn new(iterations: usize) -> Self {
        Self { iterations, earlier: None, vectors: Vec::new() }
    }

    /// Makes the next step a first one.
    pub fn forget(&mut self) {
        self.earlier = None;
    }

    /// Advances y, where the slope is f, by h. That should be at most twice the step before.
    pub fn step(&mut self, equation: &mut dyn Equation, y: &mut [f64], f: &[f64], h: f64) {
        // The predictor is y + h (f + w (f − f₋) / 2), and the corrector y₊ − βh f(y₊) = y + γ (y − y₋).
        let (w, earlier_y, earlier_f) = match self.earlier.replace((h, y.to_vec(), f.to_vec())) {
            Some((earlier, y, f)) => (h / earlier, y, f),
            None => (0.0, y.to_vec(), f.to_vec()),
        };
        let (beta, gamma) = ((1.0 + w) / (1.0 + 2.0 * w), w * w / (1.0 + 2.0 * w));
        let known: Vec<f64> = y.iter().zip(earlier_y).map(|(y, earlier)| y + gamma * (y - earlier)).collect();
        (0..y.len()).for_each(|i| y[i] += h * (f[i] + 0.5 * w * (f[i] - earlier_f[i])));

        let mut residual = vec![0.0; y.len()];
        equation.slope(y, &mut residual);
        (0..y.len()).for_each(|i| residual[i] = known[i] - y[i] + beta * h * residual[i]);
        let space = self.space(&residual, |q, product| {
            equation.jacobian(q, product);
            blend(product, -beta * h, 1.0, q);
        });
        space.inspect(|space| add_combination(y, &space.least_squares.solution(), space.basis()));
    }

    /// About the longest stable step from where the slope is f, up to `longest` (section 7).
    ///
    /// The residual of Euler's predictor is h² J f. Its Krylov space is the same for every h, so one serves all trials.
    pub fn stable_step(&mut self, equation: &mut dyn Equation, f: &[f64], longest: f64) -> f64 {
        let mut start = vec![0.0; f.len()];
        equation.jacobian(f, &mut start);
        let Some(space) = self.space(&start, |q, product| equation.jacobian(q, product)) else { return longest };
        let (hessenberg, mut h) = (space.hessenberg(), longest);
        let identity = DMatrix::identity(hessenberg.nrows(), hessenberg.ncols());
        for _ in 0..50 {
            let ritz = harmonic_projection(&(&identity - &hessenberg * h)).and_then(eigenvalues).unwrap_or_default();
            let Some(nearest) = ritz.iter().map(|[re, _]| 1.0 - re).reduce(f64::max) else { break };
            if nearest >= STABLE[0] && (nearest <= STABLE[1] || h == longest) {
                break;
            }
            h = longest.min(h * 0.5 * (STABLE[0] + STABLE[1]) / nearest.min(-1.0));
        }
        h
    }

    fn space(&mut self, start: &[f64], mut product: impl FnMut(&[f64], &mut [f64])) -> Option<Arnoldi<'_>> {
        let product = |_: &mut Reductions, q: &[f64], w: &mut [f64]| product(q, w);
        Arnoldi::build(&mut self.vectors, start, (self.iterations, 0.0), &mut Reductions::new(Ranks::single()), product)
    }
}
