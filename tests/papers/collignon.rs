//! Collignon and van Gijzen (2010): ∇²u + 100 uₓ = f in the unit cube (eq. 43), on 32³ points for their 128³.

use std::f64::consts::PI;

use nalgebra::DVector;

use super::problem::Problem;
use crate::common::number;

const N: usize = 32;
const H: f64 = 1.0 / (N + 1) as f64;

fn exact([x, y, z]: [f64; 3]) -> f64 {
    (x * y * z).exp() * (PI * x).sin() * (PI * y).sin() * (PI * z).sin()
}

/// With its solution.
fn convection_diffusion() -> (Problem, DVector<f64>) {
    let indices = |row: usize| [row % N, row / N % N, row / (N * N)];
    let u = DVector::from_fn(N * N * N, |row, _| exact(indices(row).map(|i| (i + 1) as f64 * H)));
    let (mut entries, mut b) = (Vec::new(), vec![0.0; u.len()]);
    for row in 0..u.len() {
        entries.push((row, row, -6.0));
        for (axis, step) in [1, N, N * N].into_iter().enumerate() {
            let drift = if axis == 0 { 50.0 * H } else { 0.0 };
            entries.extend((indices(row)[axis] > 0).then(|| (row, row - step, 1.0 - drift)));
            entries.extend((indices(row)[axis] < N - 1).then(|| (row, row + step, 1.0 + drift)));
        }
    }
    entries.iter().for_each(|&(i, j, value)| b[i] += value * u[j]);
    (Problem::new(entries, b), u)
}

#[test]
fn idr_takes_one_sum_an_iteration_and_nears_full_gmres_as_s_grows() {
    let (problem, u) = convection_diffusion();
    let iterations = |keys: &str| {
        let answer = problem.solve(&format!("method=idr {keys}"));
        // The first and the last residual, the choice of s, the first Qᵀr, and the sum that tells of the end.
        assert_eq!(number(&answer.report["reductions"]) as usize, answer.iterations + 5, "{keys}");
        assert!((answer.x - &u).norm() < 1e-5 * u.norm());
        answer.iterations
    };
    let dense = [1, 2, 4, 8].map(|s| iterations(&format!("s={s}")));
    let sparse = [2, 4, 8].map(|s| iterations(&format!("s={s} test_matrix=sparse")));
    assert_eq!((dense, sparse, problem.iterations("restart=500")), ([105, 88, 77, 71], [83, 77, 73], 63));
    // On one core the paper found s = 2 fastest, and so does its model.
    assert_eq!(iterations(""), dense[1]);
}

#[cfg(feature = "mpi")]
#[test]
fn on_three_ranks_idr_still_takes_one_sum_an_iteration_with_either_test_matrix() {
    let (problem, u) = convection_diffusion();
    for keys in ["s=4", "s=6 test_matrix=sparse", "s=2 test_matrix=sparse"] {
        let answer = problem.answer(problem.try_on(3, &format!("method=idr {keys}")).success());
        assert_eq!(number(&answer.report["reductions"]) as usize, answer.iterations + 5, "{keys}");
        assert!((answer.x - &u).norm() < 1e-5 * u.norm());
    }
}
