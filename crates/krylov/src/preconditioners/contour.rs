//! A⁻¹ ≈ f(M) for M = A + αI, by a contour integral (Torres et al. 2013, B.3 to B.6).
//!
//! ```text
//! f(z) = (1 − (α/z)ⁿ) / (z − α),     f(M) r = 1/2πi ∮ f(z) (zI − M)⁻¹ r dz
//! ```
//!
//! f is the series of 1/(z − α) in α/z, cut after n terms. One Krylov space serves all the shifted
//! systems on the contour, which is a circle around the Ritz values of M that leaves out f's pole at 0.

use std::f64::consts::PI;

use nalgebra::{Complex, DMatrix, DVector};

use super::Preconditioner;
use super::shifted::{INNER, shifted_product};
use crate::arnoldi::Arnoldi;
use crate::vectors::{Reductions, add_combination};
use crate::{Operator, eigenvalues};

const TERMS: i32 = 8;

/// Of the trapezoidal rule, on the upper half of the circle. The lower half gives their conjugates.
const NODES: usize = 64;

pub struct Contour {
    pub shift: f64,
    pub is_patched: bool,
}

impl Preconditioner for Contour {
    /// Where no such circle exists, A is far from positive, and r is left as it is.
    fn apply(&mut self, a: &mut dyn Operator, sums: &mut Reductions, r: &[f64], z: &mut [f64], _: &mut [f64]) {
        let (mut vectors, norm) = (Vec::new(), sums.norm(r));
        let space = Arnoldi::build(&mut vectors, r, INNER, sums, shifted_product(a, self.shift));
        match space.as_ref().and_then(|space| Some((space.basis(), self.integral(&space.hessenberg())?))) {
            Some((basis, weights)) => {
                z.fill(0.0);
                add_combination(z, (weights * norm).as_slice(), basis);
            }
            None => {
                z.copy_from_slice(r);
                self.is_patched |= space.is_some();
            }
        }
    }

    fn is_patched(&self) -> bool {
        self.is_patched
    }
}

impl Contour {
    /// f(H) e₁.
    fn integral(&self, hessenberg: &DMatrix<f64>) -> Option<DVector<f64>> {
        let len = hessenberg.ncols();
        let h = hessenberg.rows(0, len).into_owned();
        let ritz = eigenvalues(h.clone())?;
        let [low, high] = [f64::min, f64::max].map(|pick| ritz.iter().map(|[re, _]| *re).fold(ritz[0][0], pick));
        let centre = 0.5 * (low + high);
        let spread = ritz.iter().map(|[re, im]| (re - centre).hypot(*im)).fold(0.1 * centre, f64::max);
        // The rule's error then falls as fast from the Ritz values as from the pole.
        let radius = (spread < centre).then(|| (spread * centre).sqrt())?;

        let (h, mut sum) = (h.map(Complex::from), DVector::zeros(len));
        for node in 0..NODES {
            let (sin, cos) = (PI * (node as f64 + 0.5) / NODES as f64).sin_cos();
            let (arm, first) =
                (Complex::new(cos, sin) * radius, DVector::from_fn(len, |i, _| f64::from(i == 0).into()));
            let z = arm + centre;
            let f = (1.0 - (self.shift / z).powi(TERMS)) / (z - self.shift);
            let solution = (DMatrix::from_diagonal_element(len, len, z) - &h).lu().solve(&first)?;
            sum += solution.map(|x: Complex<f64>| (f * arm * x).re / NODES as f64);
        }
        Some(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_integral_is_the_series_of_equation_b2() {
        let h = DMatrix::from_row_slice(3, 3, &[1.0, 0.4, 0.1, -0.2, 1.5, 0.3, 0.0, 0.2, 2.0]);
        let inverse = h.clone().try_inverse().unwrap();
        let series: DMatrix<f64> = (0..TERMS).map(|k| inverse.pow(k as u32 + 1) * 0.5_f64.powi(k)).sum();
        let got = Contour { shift: 0.5, is_patched: false }.integral(&h.insert_row(3, 0.0)).unwrap();
        assert!((got - series.column(0)).norm() < 1e-12);
    }
}
