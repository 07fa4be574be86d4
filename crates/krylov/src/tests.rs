use mizzle_core::random::Stream;
use nalgebra::{DMatrix, DVector};

use super::*;

const METHODS: [Method; 11] = {
    use Method::*;
    [Gmres, Augmented, Gcr, Cg, Cr, Bicg, Bicgstab, Idr, Jacobi, GaussSeidel, Sor]
};

const PRECONDITIONERS: [Preconditioning; 6] = {
    use Preconditioning::*;
    [None, Schwarz, Shifted, Contour, Ilu, TwoStage]
};

fn plain(method: Method, tolerance: f64) -> SolverSettings {
    let preconditioner = Preconditioning::None;
    SolverSettings { method, preconditioner, tolerance, warm_start: false, ..SolverSettings::DEFAULT }
}

fn sparse(a: &DMatrix<f64>) -> Sparse {
    let entry = |i: usize| Entry { row: (i % a.nrows()) as u64, column: (i / a.nrows()) as u64, value: a[i] };
    Sparse::new(a.nrows(), (0..a.len()).map(entry).filter(|entry| entry.value != 0.0), Ranks::single())
}

/// From a guess of ones, if the settings start warm.
fn solved(a: &DMatrix<f64>, b: &DVector<f64>, settings: SolverSettings) -> (DVector<f64>, SolveInfo) {
    let (mut x, mut workspace) = (DVector::repeat(b.len(), 1.0), SolverWorkspace::default());
    let given = SolverInputs { vectors: vec![vec![1.0; b.len()]], ..SolverInputs::default() };
    let report =
        solve(&mut sparse(a), b.as_slice(), x.as_mut_slice(), &settings, given, &mut workspace, Ranks::single());
    (x, report)
}

/// The identity plus noise whose eigenvalues fill a disc of about that radius.
fn random_system(seed: u64, size: usize, radius: f64) -> (DMatrix<f64>, DVector<f64>) {
    let mut random = Stream::for_test(seed);
    let noise = DMatrix::from_fn(size, size, |_, _| random.normal().x * radius / (size as f64).sqrt());
    (DMatrix::identity(size, size) + noise, DVector::from_fn(size, |_, _| random.normal().x))
}

/// Every method with every preconditioner that it takes.
fn pairings(tolerance: f64) -> impl Iterator<Item = SolverSettings> {
    let all = METHODS.into_iter().flat_map(move |method| {
        let each = PRECONDITIONERS.into_iter().flat_map(|own| [(own, false), (own, true)]);
        each.map(move |(preconditioner, overlap)| SolverSettings {
            preconditioner,
            overlap,
            warm_start: overlap,
            subdomains: Some(3),
            ..plain(method, tolerance)
        })
    });
    all.filter(|settings| settings.conflict().is_none())
}

#[test]
fn every_pairing_reaches_the_dense_answer_and_reports_the_true_residual() {
    for seed in 0..12 {
        let (general, b) = random_system(seed, 1 + (seed * seed) as usize, 0.25);
        for (tight, loose) in pairings(1e-13).zip(pairings(1e-4)) {
            let a =
                if tight.method.needs_symmetry() { (&general + general.transpose()) / 2.0 } else { general.clone() };
            let (x, report) = solved(&a, &b, tight);
            assert_eq!(report.stop, Stop::Converged, "{seed}: {tight:?}");
            assert!((x - a.clone().lu().solve(&b).unwrap()).norm() < 1e-12 * b.norm());
            let (x, report) = solved(&a, &b, loose);
            assert!((report.residual() - (&b - &a * x).norm() / b.norm()).abs() < 1e-15);
        }
    }
}

#[test]
fn on_any_small_matrix_every_pairing_ends_with_a_true_reason_and_finite_numbers() {
    let mut random = Stream::for_test(1);
    for round in 0..150 {
        let size = 1 + round % 5;
        let mut whole = |_, _| (4.0 * random.uniform()).floor() - 1.0;
        let (a, b) = (DMatrix::from_fn(size, size, &mut whole), DVector::from_fn(size, &mut whole).add_scalar(0.5));
        let least = (&b - &a * a.clone().pseudo_inverse(1e-10).unwrap() * &b).norm() / b.norm();
        // A zero on the diagonal is refused for what divides by it.
        let divides = |own: &SolverSettings| {
            own.method.is_stationary() || matches!(own.preconditioner, Preconditioning::Ilu | Preconditioning::TwoStage)
        };
        for settings in pairings(1e-9).filter(|own| !divides(own) || a.diagonal().amin() > 0.0) {
            let (x, report) = solved(&a, &b, SolverSettings { max_iterations: 40, ..settings });
            let (residual, round_off) = ((&b - &a * &x).norm() / b.norm(), 1e-13 * (1.0 + x.norm()));
            assert!(x.iter().chain(&report.residuals).all(|value| value.is_finite()), "{a} {b} {settings:?}");
            assert!((report.residual() - residual).abs() < round_off, "{a} {b} {settings:?}");
            match report.stop {
                Stop::Converged => assert!(least < 1e-9, "{a} {b} {x} {settings:?}"),
                Stop::LeastSquares => assert!((report.residual() - least).abs() < 1e-6, "{a} {b} {x} {settings:?}"),
                _ => assert!(
                    least > 1e-9
                        || a.determinant().abs() < 0.5
                        || settings.method != Method::Gmres
                        || settings.preconditioner != Preconditioning::None
                ),
            }
        }
    }
}

#[test]
fn each_iteration_of_gmres_and_gcr_minimises_the_residual_and_gmres_takes_one_global_sum() {
    let (a, b) = random_system(3, 80, 0.5);
    let [gmres, gcr] = [Method::Gmres, Method::Gcr].map(|method| solved(&a, &b, plain(method, 1e-13)).1);
    assert_eq!(gmres.reductions, gmres.iterations() + 2);
    let shifted = &a - DMatrix::identity(80, 80);
    let mut powers = vec![b.normalize()];
    for iteration in 1..=20 {
        let q = (&a * DMatrix::from_columns(&powers)).qr().q();
        let least = (&b - &q * (q.transpose() * &b)).norm() / b.norm();
        assert!([&gmres, &gcr].iter().all(|own| (own.residuals[iteration] / least - 1.0).abs() < 1e-6), "{iteration}");
        powers.push((&shifted * &powers[iteration - 1]).normalize());
    }
}

#[test]
fn a_krylov_method_takes_an_iteration_for_each_distinct_eigenvalue_even_if_some_are_negative() {
    let a = DMatrix::from_diagonal(&DVector::from_fn(40, |i, _| [-1.0, 0.5, 2.0, 3.0][i % 4]));
    for method in [Method::Gmres, Method::Gcr, Method::Cg, Method::Cr, Method::Bicg, Method::Bicgstab] {
        let (_, report) = solved(&a, &DVector::repeat(40, 1.0), plain(method, 1e-10));
        assert_eq!((report.stop, report.iterations()), (Stop::Converged, 4), "{method:?}");
    }
}

#[test]
fn idr_ends_within_n_plus_n_over_s_iterations() {
    let (a, b) = random_system(2, 12, 0.8);
    for s in [1, 2, 3, 4, 6, 12] {
        let (_, report) = solved(&a, &b, SolverSettings { test_vectors: Some(s), ..plain(Method::Idr, 1e-7) });
        assert!(report.stop == Stop::Converged && report.iterations() <= 12 + 12 / s, "{s} {report:?}");
    }
}

#[test]
fn gmres_converges_across_restarts() {
    let a = DMatrix::from_diagonal(&DVector::from_fn(300, |i, _| 1.0 + i as f64));
    let (x, report) = solved(&a, &DVector::repeat(300, 1.0), plain(Method::Gmres, 1e-12));
    assert!(report.iterations() > 60);
    assert!(x.iter().enumerate().all(|(i, x)| (x * (1.0 + i as f64) - 1.0).abs() < 1e-10));
}

#[test]
fn every_failure_has_its_reason() {
    let stop = |entries: [f64; 4], settings: SolverSettings| {
        let (_, report) = solved(&DMatrix::from_row_slice(2, 2, &entries), &DVector::repeat(2, 1.0), settings);
        (report.stop, report.residual())
    };
    let [gmres, sweeps] = [Method::Gmres, Method::GaussSeidel].map(|method| plain(method, 1e-12));
    let (singular, residual) = stop([1.0, 0.0, 0.0, 0.0], gmres);
    assert!(singular == Stop::LeastSquares && (residual - 0.5_f64.sqrt()).abs() < 1e-12);
    assert_eq!(stop([1.0, 2.0, 2.0, 1.0], sweeps).0, Stop::Diverged);
    assert_eq!(stop([1.0, 0.999, 0.999, 1.0], sweeps).0, Stop::MaxIterations);

    // A quarter turn makes every residual orthogonal to its image.
    let turn = [0.0, 1.0, -1.0, 0.0];
    assert_eq!(stop(turn, gmres).0, Stop::Converged);
    assert_eq!(stop(turn, SolverSettings { restart: 1, ..gmres }), (Stop::Stagnated, 1.0));
    for method in [Method::Gcr, Method::Bicg, Method::Bicgstab] {
        assert_eq!(stop(turn, plain(method, 1e-12)), (Stop::Breakdown, 1.0));
    }
}

/// −u″ on 40 points, as rows that may then be changed.
fn second_difference() -> DMatrix<f64> {
    DMatrix::from_fn(40, 40, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)])
}

#[test]
fn a_large_row_does_not_make_a_sound_matrix_seem_singular() {
    let b = DVector::from_fn(40, |i, _| f64::from(i > 0));
    for weight in [1e4, 1e8, 1e12] {
        let mut a = second_difference();
        a.row_mut(0).fill(weight);
        for (method, max_iterations) in METHODS.into_iter().flat_map(|method| [(method, 3), (method, 500)]) {
            let (_, report) = solved(&a, &b, SolverSettings { max_iterations, ..plain(method, 1e-6) });
            assert_ne!(report.stop, Stop::LeastSquares, "{weight} {method:?} {max_iterations}");
        }
    }
}

#[test]
fn gmres_solves_a_system_whose_boundary_values_are_held_by_a_penalty() {
    for penalty in [1e6, 1e8, 1e10] {
        let (mut a, b) = (second_difference(), DVector::repeat(40, 1.0));
        a[(0, 0)] = penalty;
        let (x, report) = solved(&a, &b, SolverSettings { restart: 40, ..plain(Method::Gmres, 1e-9) });
        assert_eq!(report.stop, Stop::Converged, "{penalty}: {report:?}");
        assert!((x - a.lu().solve(&b).unwrap()).amax() < 1e-5);
    }
}

#[test]
fn where_a_preconditioner_does_not_exist_the_report_says_so_and_the_answer_is_right() {
    // The second pivot is zero, the first two rows are a singular block, and an eigenvalue is negative.
    let a = DMatrix::from_row_slice(4, 4, &[1., 1., 0., 0., 1., 1., 1., 0., 0., 1., 1., 0., 0., 0., 0., -3.]);
    let b = DVector::from_vec(vec![1.0, 2.0, 4.0, 3.0]);
    use Preconditioning::*;
    for (preconditioner, subdomains, is_patched) in
        [(Ilu, 1, true), (Schwarz, 2, true), (Contour, 1, true), (Schwarz, 1, false), (Ilu, 4, false)]
    {
        let (subdomains, overlap) = (Some(subdomains), false);
        let settings = SolverSettings { preconditioner, subdomains, overlap, ..plain(Method::Gmres, 1e-12) };
        let (x, report) = solved(&a, &b, settings);
        assert_eq!((report.stop, report.is_patched), (Stop::Converged, is_patched), "{preconditioner:?}");
        assert!((x - DVector::from_vec(vec![-2.0, 3.0, 1.0, -1.0])).norm() < 1e-10);
    }
}

#[test]
fn idr_goes_on_if_a_sparse_test_vector_sees_nothing() {
    let (mut a, mut b) = (DMatrix::identity(40, 40), DVector::zeros(40));
    let (part, right) = random_system(1, 10, 0.5);
    a.view_mut((30, 30), (10, 10)).copy_from(&part);
    b.rows_mut(30, 10).copy_from(&right);
    let settings = SolverSettings { test_vectors: Some(4), sparse_tests: true, ..plain(Method::Idr, 1e-10) };
    assert_eq!(solved(&a, &b, settings).1.stop, Stop::Converged);
}

#[test]
fn the_papers_rule_stops_at_the_first_small_change_and_reports_the_residual_there() {
    // Jacobi's iterates are 1, ½, ¾, … ⅔, and the nth change is 2¹⁻ⁿ.
    for (size, scale, sweeps) in [(1.0, None, 12), (2_f64.powi(40), None, 12), (1.0, Some(8.0), 8)] {
        let a = DMatrix::from_row_slice(2, 2, &[1.0, 0.5, 0.5, 1.0]) * size;
        let settings = SolverSettings { stopping: Stopping::Change(scale), ..plain(Method::Jacobi, 1e-3) };
        let (_, report) = solved(&a, &DVector::repeat(2, 1.0), settings);
        assert_eq!(
            (report.stop, report.iterations(), report.residual()),
            (Stop::SmallChange, sweeps, 0.5_f64.powi(sweeps as i32))
        );
    }
}

#[test]
fn a_zero_right_hand_side_gives_zero_from_any_guess() {
    for settings in pairings(1e-6) {
        let (x, report) = solved(&random_system(1, 3, 0.2).0, &DVector::zeros(3), settings);
        assert_eq!((report.stop, report.residuals, x), (Stop::Converged, vec![0.0], DVector::zeros(3)));
    }
}

#[test]
fn the_spectrum_is_that_of_a_matrix_made_from_its_eigenvectors() {
    // Eigenvalues 2 ± i/2 and 1, with the vectors (1, ±2i, 0)/√5 and (0, 0, 1); and apart from those, 3 and 1/2,
    // with vectors 60° apart. Two unit vectors with the cosine c have the singular values √(1 ± c).
    let mut a = DMatrix::zeros(5, 5);
    a.view_mut((0, 0), (3, 3)).copy_from(&DMatrix::from_row_slice(3, 3, &[2., 0.25, 0., -1., 2., 0., 0., 0., 1.]));
    a.view_mut((3, 3), (2, 2)).copy_from(&DMatrix::from_row_slice(2, 2, &[3.0, -2.5 / 3_f64.sqrt(), 0.0, 0.5]));
    let near = |got: f64, expected: f64| assert!((got - expected).abs() < 1e-12, "{got} for {expected}");
    let spectrum = |a: &DMatrix<f64>| MatrixSpectrum::of(&sparse(a)).unwrap().unwrap();
    let whole = spectrum(&a);
    near(whole.max_real, 3.0);
    near(whole.min_real, 0.5);
    near(whole.max_imaginary, 0.5);
    near(whole.rho.unwrap(), 3.5 / (3.5 + 2.0 * 1.75_f64.sqrt()));
    near(whole.eigenvector_condition.unwrap(), 2.0);
    near(spectrum(&a.view((3, 3), (2, 2)).into_owned()).eigenvector_condition.unwrap(), 3_f64.sqrt());

    let defective = spectrum(&DMatrix::from_row_slice(2, 2, &[-1.0, 1.0, 0.0, -1.0]));
    assert_eq!((defective.min_real, defective.rho, defective.eigenvector_condition), (-1.0, None, None));
}

/// Q A Qᵀ for a random orthogonal Q, which keeps the eigenvalues and the angles between the eigenvectors.
fn rotated(a: &DMatrix<f64>) -> DMatrix<f64> {
    let q = random_system(7, a.nrows(), 100.0).0.qr().q();
    &q * a * q.transpose()
}

fn cyclic_permutation(len: usize) -> DMatrix<f64> {
    DMatrix::from_fn(len, len, |i, j| f64::from(j == (i + 1) % len))
}

fn jordan_block(len: usize) -> DMatrix<f64> {
    DMatrix::from_fn(len, len, |i, j| f64::from(j == i || j == i + 1))
}

#[test]
fn matrices_that_stall_a_plain_qr_iteration_have_their_exact_eigenvalues() {
    use std::f64::consts::PI;
    for len in [1, 2, 3, 4, 5, 6, 8, 13, 65, 66, 67, 140] {
        let (n, identity) = (len as f64, DMatrix::<f64>::identity(len, len));
        let listed = |value: &dyn Fn(f64) -> [f64; 2]| (0..len).map(|k| value(k as f64)).collect::<Vec<_>>();
        let circle = |centre: f64, radius: f64| {
            listed(&|k| [centre + radius * (2.0 * PI * k / n).cos(), radius * (2.0 * PI * k / n).sin()])
        };
        // A tridiagonal Toeplitz matrix has a + 2 √(bc) cos(kπ / (n + 1)).
        let toeplitz = |b: f64, c: f64| {
            DMatrix::from_fn(len, len, |i, j| b * f64::from(i == j + 1) + c * f64::from(j == i + 1)) + &identity
        };
        let wave = |k: f64| 2.0 * (PI * (k + 1.0) / (n + 1.0)).cos();
        // A corner of ε spreads the eigenvalue of a Jordan block over a circle of radius ε^(1/n).
        let mut nearly_jordan = jordan_block(len);
        nearly_jordan[(len - 1, 0)] += 1e-3;
        for (a, exact) in [
            (cyclic_permutation(len), circle(0.0, 1.0)),
            (cyclic_permutation(len) * 1e-9 + &identity, circle(1.0, 1e-9)),
            (toeplitz(1.0, -1.0), listed(&|k| [1.0, wave(k)])),
            (toeplitz(1.02, 1.0 / 1.02), listed(&|k| [1.0 + wave(k), 0.0])),
            (nearly_jordan, circle(1.0, 1e-3_f64.powf(n.recip()))),
            (identity.kronecker(&cyclic_permutation(2)), [[1.0, 0.0], [-1.0, 0.0]].repeat(len)),
            (DMatrix::repeat(len, len, 1.0 / n), listed(&|k| [f64::from(k == 0.0), 0.0])),
            (DMatrix::zeros(len, len), circle(0.0, 0.0)),
        ] {
            for (a, scale) in [(rotated(&a), 1.0), (&a * 1e30, 1e30), (&a * 1e-30, 1e-30)] {
                let mut left = eigenvalues(a).unwrap();
                for [re, im] in &exact {
                    let found = left.iter().position(|own| (own[0] / scale - re).hypot(own[1] / scale - im) < 1e-12);
                    left.swap_remove(found.unwrap_or_else(|| panic!("{len}: no {re} + {im}i in {left:?}")));
                }
            }
        }
    }
    assert!(eigenvalues(DMatrix::zeros(0, 0)).is_none() && eigenvalues(DMatrix::repeat(3, 3, f64::NAN)).is_none());
}

#[test]
fn the_condition_of_eigenvectors_follows_from_their_angles_in_any_basis() {
    let condition = |a: &DMatrix<f64>| MatrixSpectrum::of(&sparse(a)).unwrap().unwrap().eigenvector_condition;
    // Blocks with real vectors 60° apart, which alone give √3, and with the vectors (1, ±2i)/√5, which give 2.
    let mut blocks = DMatrix::zeros(140, 140);
    for k in (0..140).step_by(2) {
        let block = if k % 4 == 0 { [2.0, 0.25, -1.0, 2.0] } else { [3.0, -2.5 / 3_f64.sqrt(), 0.0, 0.5] };
        let shifted = DMatrix::from_row_slice(2, 2, &block) + DMatrix::identity(2, 2) * (0.013 * k as f64);
        blocks.view_mut((k, k), (2, 2)).copy_from(&shifted);
    }
    assert!((condition(&rotated(&blocks)).unwrap() - 2.0).abs() < 1e-9);
    for len in [3, 4, 50] {
        assert!((condition(&cyclic_permutation(len)).unwrap() - 1.0).abs() < 1e-12);
        assert_eq!([jordan_block(len), jordan_block(len).transpose()].map(|a| condition(&a)), [None; 2]);
        let repeated = DMatrix::identity(len, len).kronecker(&cyclic_permutation(3));
        assert!(condition(&rotated(&repeated)).is_some());
    }
    // Convection and diffusion on a square have an eigenvalue `side` times, with as many vectors. A diagonal
    // matrix makes the operator symmetric, and has the condition number ((1 + c) / (1 − c))^(side − 1).
    for (side, c) in [(11, 0.05), (11, 0.2), (14, 0.2)] {
        let entry = |i: usize, j: usize| (c - 1.0) * f64::from(i == j + 1) - (c + 1.0) * f64::from(j == i + 1);
        let identity = DMatrix::<f64>::identity(side, side);
        let line = DMatrix::from_fn(side, side, entry) + 2.0 * &identity;
        let found = condition(&(identity.kronecker(&line) + line.kronecker(&identity))).unwrap();
        assert!(found < 10.0 * ((1.0 + c) / (1.0 - c)).powi(side as i32 - 1), "{found}");
    }
}

#[test]
fn a_symmetric_matrix_whose_entries_span_300_decades_has_the_extremes_of_its_largest() {
    let (noise, grade) = (random_system(3, 30, 1.0).0, |i: usize| 1e-5_f64.powi(i as i32));
    let mut a = DMatrix::from_fn(30, 30, |i, j| (noise[(i, j)] + noise[(j, i)]) * (grade(i) * grade(j)));
    a[(0, 0)] = 1.0;
    let spectrum = MatrixSpectrum::of(&sparse(&a)).unwrap().unwrap();
    // The other entries move the eigenvalues 1 and 0 by about the square of 10⁻⁵.
    assert!((spectrum.max_real - 1.0).abs() < 1e-9 && spectrum.min_real.abs() < 1e-9, "{spectrum:?}");
}
