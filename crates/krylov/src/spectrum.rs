//! The eigenvalues that bound GMRES's residual, C κ(V) ρⁿ after n iterations (Torres et al. 2013, section 5).

use mizzle_core::{Error, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::eigen::RealSchur;
use super::{Operator, Sparse};

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct MatrixSpectrum {
    pub max_real: f64,
    pub min_real: f64,
    pub max_imaginary: f64,
    /// Eq. 10 at those three. `None` unless all real parts are positive.
    pub rho: Option<f64>,
    /// κ₂(V), for eigenvectors of unit length. `None` if they span too little to tell: the matrix is defective.
    pub eigenvector_condition: Option<f64>,
}

/// The largest and minus the least real part, the largest imaginary part, and the largest and minus
/// the least singular value of V. Over the components of a matrix, each is the largest.
type Extremes = [f64; 5];

impl MatrixSpectrum {
    /// The most unknowns in a connected component. So many take about a minute and 300 MB.
    pub const LARGEST: usize = 3000;

    /// Of a matrix on one rank, from each component as a dense matrix. `None` if it has no rows.
    pub fn of(matrix: &Sparse) -> Result<Option<Self>> {
        let components = matrix.components();
        if let Some(len) = components.iter().map(Vec::len).max().filter(|&len| len > Self::LARGEST) {
            return Err(Error::input(
                format!(
                    "--spectrum is dense, and takes at most {} unknowns that are connected; here are {len}",
                    Self::LARGEST
                ),
                "give it a part of the system, such as the droplets around a cluster; three unknowns are one droplet",
            ));
        }
        let (large, small): (Vec<_>, Vec<_>) = components.iter().partition(|rows| rows.len() > Self::LARGEST / 4);
        let of_rows = |rows: &Vec<usize>| extremes(&matrix.among(rows));
        // Large ones take their turns, for the memory's sake.
        let all =
            small.into_par_iter().map(of_rows).collect::<Vec<_>>().into_iter().chain(large.into_iter().map(of_rows));
        let all = all.collect::<Option<Vec<Extremes>>>().ok_or_else(|| {
            Error::run(
                "the QR iteration for the eigenvalues did not converge",
                "leave --spectrum off, and use --export",
            )
        })?;
        Ok(all.into_iter().reduce(widest).map(|[high, low, imaginary, longest, shortest]| {
            let low = -low;
            let rho = (high - low + 2.0 * imaginary) / (high + low + 2.0 * (high * low + imaginary.powi(2)).sqrt());
            Self {
                max_real: high,
                min_real: low,
                max_imaginary: imaginary,
                rho: (low > 0.0).then_some(rho),
                eigenvector_condition: (-shortest > 1e-14 * longest).then(|| longest / -shortest),
            }
        }))
    }
}

fn widest(a: Extremes, b: Extremes) -> Extremes {
    std::array::from_fn(|i| a[i].max(b[i]))
}

fn extremes(matrix: &Sparse) -> Option<Extremes> {
    if matrix.asymmetry().is_none() {
        let shifted = |shift: f64| {
            let dense = matrix.dense() + DMatrix::identity(matrix.len(), matrix.len()) * shift;
            Some(dense.symmetric_eigenvalues().add_scalar(-shift)).filter(|values| values.sum().is_finite())
        };
        // Eigenvalues far below round-off can underflow in nalgebra's rotations. A shift rounds them away.
        let values = shifted(0.0).or_else(|| shifted(matrix.largest_entry()))?;
        return Some([values.max(), -values.min(), 0.0, 1.0, -1.0]);
    }
    let schur = RealSchur::new(matrix.dense())?;
    let (values, basis) = (Vec::from_iter(schur.eigenvalues()), schur.eigenvector_basis());
    // Only the eigenvectors of a defective matrix overflow.
    let [longest, shortest] = if basis.column_iter().all(|vector| vector.norm().is_normal()) {
        let singular = basis.try_svd(false, false, f64::EPSILON, 1000 * matrix.len())?.singular_values;
        [singular.max(), singular.min()]
    } else {
        [1.0, 0.0]
    };
    values.iter().map(|value| [value.re, -value.re, value.im.abs(), longest, -shortest]).reduce(widest)
}
