use nalgebra::{DMatrix, DVector};

use super::*;
use crate::base::random::Stream;

impl Operator for DMatrix<f64> {
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice((&*self * DVector::from_column_slice(x)).as_slice());
    }

    /// Jacobi's sweeps, for a diagonal of ones.
    fn precondition(&mut self, b: &[f64], x: &mut [f64], sweeps: usize, _: &mut [f64]) {
        let b = DVector::from_column_slice(b);
        x.copy_from_slice((0..sweeps).fold(b.clone(), |x, _| &x + &b - &*self * &x).as_slice());
    }

    fn sweep(&mut self, b: &[f64], x: &mut [f64], _: &mut [f64]) {
        for i in 0..b.len() {
            x[i] += (b[i] - (0..b.len()).map(|j| self[(i, j)] * x[j]).sum::<f64>()) / self[(i, i)];
        }
    }
}

fn solve_from_zero(a: &DMatrix<f64>, b: &DVector<f64>, method: Method, tolerance: f64) -> (DVector<f64>, Report) {
    let settings = SolverSettings {
        method,
        preconditioner: Preconditioner::None,
        tolerance,
        max_iterations: 500,
        warm_start: false,
    };
    let mut x = DVector::zeros(b.len());
    let report =
        solve(&mut a.clone(), b.as_slice(), x.as_mut_slice(), &settings, &mut Workspace::default(), Ranks::single());
    (x, report)
}

/// The identity plus noise whose eigenvalues fill a disc of about that radius.
fn random_system(seed: u64, size: usize, radius: f64) -> (DMatrix<f64>, DVector<f64>) {
    let mut random = Stream::for_test(seed);
    let noise = DMatrix::from_fn(size, size, |_, _| random.normal().x * radius / (size as f64).sqrt());
    (DMatrix::identity(size, size) + noise, DVector::from_fn(size, |_, _| random.normal().x))
}

#[test]
fn both_methods_reach_the_dense_answer_and_report_the_true_residual() {
    for seed in 0..20 {
        let (a, b) = random_system(seed, 1 + 7 * seed as usize, 0.3);
        for method in [Method::Gmres, Method::GaussSeidel] {
            let (x, report) = solve_from_zero(&a, &b, method, 1e-13);
            assert_eq!(report.stop, Stop::Converged);
            assert!((x - a.clone().lu().solve(&b).unwrap()).norm() < 1e-12 * b.norm());
            let (x, report) = solve_from_zero(&a, &b, method, 1e-4);
            assert!((report.residual() - (&b - &a * x).norm() / b.norm()).abs() < 1e-15);
        }
    }
}

#[test]
fn each_gmres_iteration_minimises_the_residual_with_one_global_sum() {
    let (a, b) = random_system(3, 80, 0.5);
    let (_, report) = solve_from_zero(&a, &b, Method::Gmres, 1e-13);
    assert_eq!(report.reductions, report.iterations() + 2);
    let shifted = &a - DMatrix::identity(80, 80);
    let mut powers = vec![b.normalize()];
    for iteration in 1..=20 {
        let q = (&a * DMatrix::from_columns(&powers)).qr().q();
        let least = (&b - &q * (q.transpose() * &b)).norm() / b.norm();
        assert!((report.residuals[iteration] / least - 1.0).abs() < 1e-6, "iteration {iteration}");
        powers.push((&shifted * &powers[iteration - 1]).normalize());
    }
}

#[test]
fn gmres_takes_an_iteration_for_each_distinct_eigenvalue_even_if_some_are_negative() {
    let a = DMatrix::from_diagonal(&DVector::from_fn(40, |i, _| [-1.0, 0.5, 2.0, 3.0][i % 4]));
    let (_, report) = solve_from_zero(&a, &DVector::repeat(40, 1.0), Method::Gmres, 1e-10);
    assert_eq!((report.stop, report.iterations()), (Stop::Converged, 4));
}

#[test]
fn gmres_converges_across_restarts() {
    let a = DMatrix::from_diagonal(&DVector::from_fn(300, |i, _| 1.0 + i as f64));
    let (x, report) = solve_from_zero(&a, &DVector::repeat(300, 1.0), Method::Gmres, 1e-12);
    assert!(report.iterations() > 60);
    assert!(x.iter().enumerate().all(|(i, x)| (x * (1.0 + i as f64) - 1.0).abs() < 1e-10));
}

#[test]
fn every_failure_has_its_reason_and_a_finite_residual() {
    let ones = DVector::repeat(2, 1.0);
    let singular = DMatrix::from_row_slice(2, 2, &[1.0, 0.0, 0.0, 0.0]);
    let (_, report) = solve_from_zero(&singular, &ones, Method::Gmres, 1e-6);
    assert_eq!(report.stop, Stop::Stagnated);
    assert!((report.residual() - 0.5_f64.sqrt()).abs() < 1e-12);

    let strong = DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 2.0, 1.0]);
    let (_, report) = solve_from_zero(&strong, &ones, Method::GaussSeidel, 1e-6);
    assert!(report.stop == Stop::Diverged && report.residual().is_finite());

    let slow = DMatrix::from_row_slice(2, 2, &[1.0, 0.999, 0.999, 1.0]);
    let (_, report) = solve_from_zero(&slow, &ones, Method::GaussSeidel, 1e-12);
    assert_eq!((report.stop, report.iterations()), (Stop::MaxIterations, 500));
}

#[test]
fn a_zero_right_hand_side_gives_zero_from_any_guess() {
    for method in [Method::Gmres, Method::GaussSeidel] {
        let settings = SolverSettings {
            method,
            preconditioner: Preconditioner::None,
            tolerance: 1e-6,
            max_iterations: 5,
            warm_start: true,
        };
        let (mut a, mut x) = (random_system(1, 3, 0.2).0, [1.0, 2.0, 3.0]);
        let report = solve(&mut a, &[0.0; 3], &mut x, &settings, &mut Workspace::default(), Ranks::single());
        assert_eq!((report.stop, report.residuals, x), (Stop::Converged, vec![0.0], [0.0; 3]));
    }
}
