//! van der Wagt (2024): −∇²u = f as the saddle-point system w − ∇u = 0, −∇·w = f (eq. 3.18), on a staggered mesh.

use std::f64::consts::PI;

use super::problem::{Entries, Problem, noise};

/// For n × n cells: u in the (n − 1)² inner nodes, after w on the 2n(n − 1) edges that meet those.
/// K is the identity plus `coupling` between neighbouring edges.
fn saddle(n: usize, coupling: f64) -> (Entries, usize) {
    let (edges, mut entries) = (2 * n * (n - 1), Vec::new());
    for edge in 0..edges {
        let (along, line, axis) = (edge % n, edge / n % (n - 1), edge / (n * (n - 1)));
        entries.push((edge, edge, 1.0));
        entries.extend([(edge, edge + 1, coupling), (edge + 1, edge, coupling)].into_iter().filter(|_| along < n - 1));
        for (node, sign) in [(along.wrapping_sub(1), -1.0), (along, 1.0)].into_iter().filter(|&(node, _)| node < n - 1)
        {
            let node = edges + if axis == 0 { node + (n - 1) * line } else { line + (n - 1) * node };
            entries.extend([(edge, node, -sign * n as f64), (node, edge, sign * n as f64)]);
        }
    }
    (entries, edges)
}

#[test]
fn exact_blocks_take_three_iterations_whatever_the_mesh_and_plain_gmres_ever_more() {
    let counts = [8, 16, 32].map(|n| {
        let [plain, coupled] = [0.0, 0.25].map(|coupling| {
            let (entries, edges) = saddle(n, coupling);
            Problem::new(entries, noise(1, edges + (n - 1) * (n - 1)))
        });
        let [first, second] =
            [&plain, &coupled].map(|problem| problem.iterations("preconditioner=schur tolerance=1e-8"));
        [first, second, plain.iterations("tolerance=1e-8 restart=500")]
    });
    assert_eq!(counts, [[3, 3, 49], [3, 3, 105], [3, 3, 213]]);
}

#[test]
fn the_papers_sine_takes_two_iterations_and_its_error_falls_with_the_mesh() {
    for n in [12, 25, 50] {
        let (entries, edges) = saddle(n, 0.0);
        let sine = |node: usize| (PI * (node + 1) as f64 / n as f64).sin();
        let u: Vec<f64> = (0..(n - 1) * (n - 1)).map(|node| sine(node % (n - 1)) * sine(node / (n - 1))).collect();
        let b = std::iter::repeat_n(0.0, edges).chain(u.iter().map(|u| 2.0 * PI * PI * u));
        let answer = Problem::new(entries, b.collect()).solve("preconditioner=schur");
        let error = u.iter().zip(&answer.x.as_slice()[edges..]).fold(0.0, |worst, (a, b)| (a - b).abs().max(worst));
        assert!(answer.iterations == 2 && error < (PI / n as f64).powi(2) / 11.0, "{n}: {error}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn three_ranks_take_three_iterations_too() {
    let (entries, edges) = saddle(6, 0.0);
    let problem = Problem::new(entries, noise(1, edges + 25));
    assert_eq!(problem.answer(problem.try_on(3, "preconditioner=schur").success()).iterations, 3);
}
