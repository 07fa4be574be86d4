//! Hayami and Sugihara (2009): u″ + βu′ = f with periodic or Neumann ends (section 4), which fix u only up to a constant.

use nalgebra::DVector;

use super::problem::{Entries, Problem, noise};
use crate::common::number;

const N: usize = 50;

/// Their matrix times h², for βh/2 = `drift`.
fn matrix(drift: f64, is_periodic: bool) -> Entries {
    let row = |i: usize| match i {
        0 if !is_periodic => vec![(i, i, -1.0), (i, i + 1, 1.0)],
        _ if i == N - 1 && !is_periodic => vec![(i, i, -1.0), (i, i - 1, 1.0)],
        _ => vec![(i, (i + N - 1) % N, 1.0 - drift), (i, i, -2.0), (i, (i + 1) % N, 1.0 + drift)],
    };
    (0..N).flat_map(row).collect()
}

fn shortest_answer(problem: &Problem) -> DVector<f64> {
    problem.dense().pseudo_inverse(1e-10).unwrap() * &problem.b
}

fn without_constant(x: &DVector<f64>) -> DVector<f64> {
    x.add_scalar(-x.mean())
}

const METHODS: [&str; 4] = ["method=gmres", "method=gcr", "method=gmres restart=20", "method=gcr restart=20"];

#[test]
fn where_a_and_its_transpose_have_one_null_space_any_right_hand_side_ends_at_least_squares() {
    for (drift, is_periodic) in [(0.0, true), (0.1, true), (0.5, true), (0.0, false)] {
        for seed in 0..3 {
            let problem = Problem::new(matrix(drift, is_periodic), noise(seed, N).iter().map(|f| f + 0.2).collect());
            let shortest = shortest_answer(&problem);
            for method in METHODS {
                let outcome = problem.try_on(1, &format!("{method} max_iterations=5000"));
                let answer = problem.answer(outcome.fails(1, &["least-squares", "singular"]));
                assert!(answer.report["stop_reason"] == "least_squares" && answer.report["converged"] == false);
                let off = (without_constant(&answer.x) - &shortest).norm() / shortest.norm();
                assert!(
                    off < 1e-4 && answer.x.norm() < 1e3 * shortest.norm(),
                    "{drift}, {seed}, {method}: {off}, {}",
                    answer.x.norm()
                );
            }
        }
    }
}

#[test]
fn a_consistent_periodic_system_gets_its_shortest_answer_within_its_rank_of_iterations() {
    let problem = Problem::new(matrix(0.1, true), without_constant(&noise(1, N).into()).as_slice().to_vec());
    for method in &METHODS[..2] {
        let answer = problem.solve(&format!("{method} tolerance=1e-12"));
        assert!(answer.iterations == N - 1 && (answer.x - shortest_answer(&problem)).norm() < 1e-9);
    }
}

#[test]
fn with_neumann_ends_and_a_drift_gmres_solves_a_consistent_system_and_claims_least_squares_only_where_it_is_so() {
    let mut problem = Problem::new(matrix(0.02, false), noise(1, N));
    let least = (&problem.b - problem.dense() * shortest_answer(&problem)).norm() / problem.b.norm();
    for (keys, is_least) in [("", true), ("restart=10", false)] {
        let report = problem.try_on(1, keys).fails(1, &["residual"]).json();
        assert_eq!((number(&report["residual"]) / least - 1.0).abs() < 1e-9, is_least);
        assert_eq!(report["stop_reason"] == "least_squares", is_least);
    }

    let consistent = problem.dense() * &problem.b;
    problem = Problem::new(problem.entries, consistent.as_slice().to_vec());
    let answer = problem.solve("tolerance=1e-12");
    assert!((without_constant(&answer.x) - shortest_answer(&problem)).norm() < 1e-8);
}

#[test]
fn a_right_hand_side_in_the_null_space_gives_zero() {
    let problem = Problem::new(matrix(0.1, true), vec![0.3; N]);
    for method in METHODS {
        let answer = problem.answer(problem.try_on(1, method).fails(1, &["least-squares"]));
        assert!(answer.x.norm() < 1e-6, "{method}: {}", answer.x.norm());
    }
}
