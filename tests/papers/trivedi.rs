//! Trivedi et al. (2019): waves through a device that changes a little from one design to the next.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::problem::{Problem, array_file, diffusion, noise};
use crate::common::number;

const N: usize = 24;

/// −∇²E − k²εE = J, for a point source beside a block whose permittivity ε follows the design.
fn helmholtz(design: usize) -> Problem {
    let mut entries = diffusion(N, |_, _| 1.0);
    for cell in 0..N * N {
        let (is_inside, across) =
            ([cell % N, cell / N].iter().all(|i| (8..16).contains(i)), (cell % N) as f64 / N as f64);
        entries.push((cell, cell, -0.1 * if is_inside { 2.0 + 0.05 * design as f64 * across } else { 1.0 }));
    }
    Problem::new(entries, (0..N * N).map(|cell| f64::from(cell == 3 + 10 * N)).collect())
}

#[test]
fn each_earlier_solution_saves_iterations() {
    let (mut earlier, mut counts) = (Vec::new(), Vec::new());
    for problem in (0..5).map(helmholtz) {
        let plain = problem.solve("restart=300");
        if !earlier.is_empty() {
            problem.scratch.write("v.mtx", &array_file(&DMatrix::from_columns(&earlier)));
            counts.push([plain.iterations, problem.iterations("restart=300 method=augmented --vectors=v.mtx")]);
        }
        earlier.push(plain.x);
    }
    assert_eq!(counts, [[108, 93], [108, 75], [108, 1], [108, 1]]);
}

#[test]
fn vectors_that_are_zero_or_repeated_do_no_harm_and_the_answer_among_them_ends_the_solve() {
    let problem = helmholtz(0);
    let x = problem.dense().lu().solve(&problem.b).unwrap();
    problem.scratch.write(
        "v.mtx",
        &array_file(&DMatrix::from_columns(&[&x * 0.0, &x + &problem.b, &x + &problem.b, problem.b.clone()])),
    );
    assert_eq!(problem.iterations("method=augmented --vectors=v.mtx"), 0);
}

/// For Poisson's equation, Jacobi leaves cos πh of the error in each sweep, Gauss–Seidel the square of that,
/// and SOR at its best ω leaves ω − 1 (Young 1950).
#[test]
fn jacobi_gauss_seidel_and_sor_converge_at_their_known_rates() {
    let (problem, angle) = (Problem::new(diffusion(N, |_, _| 1.0), noise(1, N * N)), PI / (N + 1) as f64);
    let best = 2.0 / (1.0 + angle.sin());
    for (keys, rate, allowed, count) in [
        ("method=jacobi".to_owned(), angle.cos(), 1e-4, 2539),
        ("method=gauss-seidel".to_owned(), angle.cos().powi(2), 1e-4, 1255),
        (format!("method=sor relaxation={best}"), best - 1.0, 0.02, 103),
    ] {
        let answer = problem.solve(&format!("{keys} tolerance=1e-10 max_iterations=9999"));
        let residual = |before_the_end: usize| number(&answer.report["residuals"][answer.iterations - before_the_end]);
        let measured = (residual(0) / residual(40)).powf(1.0 / 40.0);
        assert!((measured - rate).abs() < allowed, "{keys}: {measured}");
        assert_eq!(answer.iterations, count);
    }
}
