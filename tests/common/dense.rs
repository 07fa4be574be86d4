//! Small clouds, and their disturbance by a dense solve over all pairs.

use nalgebra::{DMatrix, DVector, Matrix3};

use super::*;

pub const SIDE: f64 = 4.5e-3;

/// Droplets of some sizes that do not overlap, and their velocities.
pub fn cloud(seed: u64, count: usize, microns: &[f64]) -> (Vec<(Vector, f64)>, Vec<Vector>) {
    let (mut random, mut droplets) = (random(seed), Vec::<(Vector, f64)>::new());
    while droplets.len() < count {
        let (position, radius) = (random_point(&mut random) * SIDE, microns[droplets.len() % microns.len()] * MICRON);
        if droplets.iter().all(|(other, size)| shortest(other - position, SIDE).norm() > size + radius) {
            droplets.push((position, radius));
        }
    }
    (droplets, (0..count).map(|_| random_point(&mut random).add_scalar(-0.7) * 0.2).collect())
}

/// The solution of eq. 7 of Torres et al. 2013, and the number of blocks off the diagonal.
pub fn dense(
    droplets: &[(Vector, f64)],
    velocities: &[Vector],
    periodic: bool,
    reach: impl Fn(f64) -> f64,
) -> (DVector<f64>, usize) {
    let (size, mut blocks) = (3 * droplets.len(), 0);
    let mut coupling = DMatrix::zeros(size, size);
    for (k, (receiver, _)) in droplets.iter().enumerate() {
        for (m, (source, a)) in droplets.iter().enumerate() {
            let r = if periodic { shortest(receiver - source, SIDE) } else { receiver - source };
            if m != k && r.norm() <= reach(*a) {
                let s = a / r.norm();
                let block = r * r.transpose() * (0.75 * (s - s.powi(3)) / r.norm_squared())
                    + Matrix3::identity() * (0.75 * s + 0.25 * s.powi(3));
                coupling.fixed_view_mut::<3, 3>(3 * k, 3 * m).copy_from(&block);
                blocks += 1;
            }
        }
    }
    let right = &coupling * DVector::from_iterator(size, velocities.iter().flatten().copied());
    ((coupling + DMatrix::identity(size, size)).lu().solve(&right).unwrap(), blocks)
}

/// The answer that `solve` has left in a file.
pub fn written(scratch: &Scratch, name: &str) -> DVector<f64> {
    let u = columns(&scratch.path(name));
    DVector::from_fn(3 * u["ux"].len(), |i, _| u[["ux", "uy", "uz"][i % 3]][i / 3])
}

/// Eight droplets at the corners of a cube of 40 µm, which touch at `xi` = 1 (Torres et al. 2013, table 4).
pub fn cube_of_eight(xi: f64) -> Vec<(Vector, f64)> {
    let corner = |i: usize| Vector::from_fn(|c, _| 1e-3 + 40.0 * MICRON * (i >> c & 1) as f64);
    (0..8).map(|i| (corner(i), 20.0 * MICRON * xi)).collect()
}
