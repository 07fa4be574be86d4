//! Ranjbar and Eldén (2014), example 2: the temperature f(y, t) of one face of a plate, from that of the other with 5% noise.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::problem::{Problem, array_file, noise};

/// The points in x, in y and in time.
const NX: usize = 10;
const NY: usize = 9;
const NT: usize = 40;

/// K, which gives u(1, y, t) from f, by backward Euler steps of uₜ = (a uₓ)ₓ + (b u_y)_y. Time runs fastest.
fn sideways(a: impl Fn(f64) -> f64, b: impl Fn(f64) -> f64) -> DMatrix<f64> {
    let (hx, hy, dt) = (1.0 / NX as f64, 1.0 / (NY + 1) as f64, 1.0 / NT as f64);
    let (mut implicit, mut heating) = (DMatrix::identity(NX * NY, NX * NY), DMatrix::zeros(NX * NY, NY));
    for (i, j) in (0..NX * NY).map(|row| (row / NY, row % NY)) {
        let row = NY * i + j;
        let across = [0.5, 1.5].map(|face| dt * b((j as f64 + face) * hy) / (hy * hy));
        let along = [0.5, 1.5].map(|face| dt * a((i as f64 + face) * hx) / (hx * hx));
        let neighbours = [
            (across[0], (j > 0).then(|| row - 1)),
            (across[1], (j < NY - 1).then(|| row + 1)),
            (along[0], row.checked_sub(NY)),
            (along[1], Some(if i < NX - 1 { row + NY } else { row })),
        ];
        for (weight, column) in neighbours {
            implicit[(row, row)] += weight;
            column.into_iter().for_each(|column| implicit[(row, column)] -= weight);
        }
        heating[(row, j)] = if i == 0 { along[0] } else { 0.0 };
    }
    let step = implicit.try_inverse().unwrap();
    let after: Vec<DMatrix<f64>> = std::iter::successors(Some(&step * heating), |u| Some(&step * u)).take(NT).collect();
    DMatrix::from_fn(NY * NT, NY * NT, |row, column| {
        (row % NT).checked_sub(column % NT).map_or(0.0, |steps| after[steps][(NY * (NX - 1) + row / NT, column / NT)])
    })
}

/// Section 3.2: the first three sines in y of the problem with constant coefficients, each with Tikhonov's regularisation in time.
fn singular_inverse(constant: &DMatrix<f64>, lambda: f64) -> DMatrix<f64> {
    let bend = DMatrix::from_fn(NT - 2, NT, |i, j| [1.0, -2.0, 1.0].get(j.wrapping_sub(i)).copied().unwrap_or(0.0));
    let of_sine = |mode: usize| {
        let sine = DVector::from_fn(NY, |j, _| (PI * (mode * (j + 1)) as f64 / (NY + 1) as f64).sin()).normalize();
        let lift = sine.kronecker(&DMatrix::identity(NT, NT));
        let volterra = lift.transpose() * constant * &lift;
        let normal = volterra.tr_mul(&volterra) + bend.tr_mul(&bend) * lambda * lambda;
        &lift * normal.lu().solve(&volterra.transpose()).unwrap() * lift.transpose()
    };
    (1..=3).map(of_sine).sum()
}

#[test]
fn a_singular_preconditioner_and_the_discrepancy_stop_recover_what_plain_gmres_cannot() {
    let k = sideways(|x| 1.0 + 0.5 * (PI * x).sin(), |y| 0.1 * (0.8 + 0.4 * y));
    let bump = |s: f64| (4.0 - 1.0 / (s * (1.0 - s))).exp();
    let f = DVector::from_fn(NY * NT, |i, _| {
        bump((i / NT + 1) as f64 / (NY + 1) as f64) * bump(((i % NT) as f64 + 0.5) / NT as f64)
    });
    let (g, delta) = (&k * &f, 0.05 * (&k * &f).norm());
    let noisy = g + DVector::from_vec(noise(1, NY * NT)).normalize() * delta;
    let entries = (0..k.len()).map(|i| (i % k.nrows(), i / k.nrows(), k[i])).filter(|entry| entry.2 != 0.0);
    let problem = Problem::new(entries.collect(), noisy.as_slice().to_vec());
    problem.scratch.write("m.mtx", &array_file(&singular_inverse(&sideways(|_| 1.3, |_| 0.1), 0.5)));

    let error = |keys: &str, noise: f64| {
        let answer = problem.solve(&format!("stop=discrepancy noise={noise} restart=400 {keys}"));
        assert!(answer.report["stop_reason"] == "discrepancy" && answer.report["converged"] == true);
        (answer.iterations, (answer.x - &f).norm() / f.norm())
    };
    let (stopped, plain, too_late) =
        (error("--inverse=m.mtx", delta), error("", delta), error("--inverse=m.mtx", 0.9 * delta));
    assert!(stopped.0 == 2 && stopped.1 < 0.15 && plain.1 > 3.0 * stopped.1 && too_late.1 > 3.0 * stopped.1);
}
