//! Aksoylu and Klie (2009): flow through rock whose conductivity jumps by many decades, on 40 × 40 cells.

use super::problem::{Problem, diffusion};

const N: usize = 40;

/// A channel along the diagonal as in their first problem, from a source to a sink, and two islands beside it.
fn channel(contrast: f64) -> Problem {
    let is_high = |i: usize, j: usize| {
        let (low, high) = (i.min(j), i.max(j));
        low >= 3 && high < N - 3 && high - low <= 3 || (5..12).contains(&low) && (26..34).contains(&high)
    };
    let sources = (0..N * N).map(|cell| f64::from(cell == 4 * (N + 1)) - 0.5 * f64::from(cell == (N - 5) * (N + 1)));
    Problem::new(diffusion(N, |i, j| if is_high(i, j) { contrast } else { 1.0 }), sources.collect())
}

#[test]
fn the_iterations_stay_flat_as_the_contrast_grows_and_deflation_saves_some() {
    let problems = [1e2, 1e4, 1e6, 1e8].map(channel);
    let counts =
        |keys: &str| problems.each_ref().map(|own| own.iterations(&format!("preconditioner=two-stage {keys}")));
    assert_eq!(
        [counts("restart=50 deflation=0"), counts("restart=10 deflation=0"), counts("restart=10")],
        [[68, 62, 62, 62], [164, 148, 148, 148], [74, 68, 68, 68]]
    );
    for problem in &problems[1..] {
        problem.try_on(1, "restart=50 max_iterations=1000").fails(1, &["residual"]);
    }
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_that_cut_the_channel_take_as_many() {
    let (problem, keys) = (channel(1e6), "preconditioner=two-stage restart=20");
    assert_eq!(problem.answer(problem.try_on(3, keys).success()).iterations, problem.iterations(keys));
}
