//! van Dam (1999): groundwater on 30 × 30 points (appendix B), to a tolerance of 1e-8.

use super::problem::Problem;

const N: usize = 30;

/// Eq. 2.8 on a rectangle. `edge(x, y)` gives μ and ψ₀ of eq. 2.10.
fn groundwater(
    [width, height]: [f64; 2],
    permeability: impl Fn(f64, f64) -> [f64; 2],
    flow: impl Fn(f64, f64) -> [f64; 2],
    edge: impl Fn(f64, f64) -> [f64; 2],
    pumps: &[[f64; 3]],
) -> Problem {
    let h = [width, height].map(|side| side / (N + 1) as f64);
    let (mut entries, mut b) = (Vec::new(), vec![0.0; N * N]);
    for row in 0..N * N {
        let point = [row % N + 1, row / N + 1];
        for (axis, sign) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
            let at = |share: f64| [0, 1].map(|c| (point[c] as f64 + f64::from(c == axis) * sign * share) * h[c]);
            let ([face_x, face_y], [x, y]) = (at(0.5), at(1.0));
            let k = permeability(face_x, face_y)[axis] / h[axis];
            let coupling = (-k + 0.5 * sign * flow(x, y)[axis]) / h[axis];
            entries.push((row, row, k / h[axis]));
            if (1.0..=N as f64).contains(&(point[axis] as f64 + sign)) {
                entries.push((row, (row as f64 + sign * [1, N][axis] as f64) as usize, coupling));
            } else {
                let [mu, value] = edge(x.round(), y.round());
                entries.push((row, row, -coupling * mu * k / (1.0 - mu - mu * k)));
                b[row] -= coupling * value / (1.0 - mu - mu * k);
            }
        }
    }
    for [x, y, rate] in pumps {
        let [i, j] = [x / h[0], y / h[1]].map(|place| place.round().clamp(1.0, N as f64) as usize - 1);
        b[i + N * j] += rate / (h[0] * h[1]);
    }
    Problem::new(entries, b)
}

const CLOSED: [f64; 2] = [1.0, 0.0];

fn problem_1(permeability: [f64; 2]) -> Problem {
    let edge = |x: f64, _| if x == 0.0 || x == 3000.0 { [0.0, 200.0] } else { CLOSED };
    groundwater([3000.0, 1500.0], |_, _| permeability, |_, _| [0.0; 2], edge, &[[1000.0, 700.0, -1200.0]])
}

fn problem_4a() -> Problem {
    let permeability = |x: f64, y: f64| [if x + y < 2500.0 { 6.0 } else { 4.0 }; 2];
    let flow = |x: f64, y: f64| [(y - 1000.0) / 1000.0, (1500.0 - x) / 1000.0];
    let edge = |x: f64, _| [if x == 0.0 || x == 3000.0 { 0.0 } else { 0.5 }, 0.0];
    groundwater([3000.0, 1500.0], permeability, flow, edge, &[[1900.0, 900.0, 240.0]])
}

fn problem_5() -> Problem {
    let permeability = |x: f64, y: f64| [if y > 1200.0 && 1350.0 < x && x < 1950.0 { 5.0 } else { 40.0 }; 2];
    let edge = |x: f64, y: f64| match x {
        0.0 if (1900.0..=2100.0).contains(&y) => [-1.0, 400.0],
        3000.0 if (400.0..=600.0).contains(&y) => [0.0, 200.0],
        _ => CLOSED,
    };
    let river = (0..300).map(|piece| [900.0, 10.0 * f64::from(piece) + 5.0, 7.0]);
    let pumps: Vec<_> = river.chain([[2400.0, 1800.0, -2400.0], [1550.0, 600.0, -1200.0]]).collect();
    groundwater([3000.0; 2], permeability, |_, _| [0.0; 2], edge, &pumps)
}

const FULL_GCR: &str = "method=gcr restart=500 tolerance=1e-8";

/// Ours are pinned, and must be within a share of the paper's.
#[track_caller]
fn assert_counts<const N: usize>(got: [usize; N], pinned: [usize; N], published: [usize; N], share: f64) {
    assert_eq!(got, pinned);
    assert!(got.iter().zip(published).all(|(&got, paper)| got.abs_diff(paper) as f64 <= share * paper as f64));
}

#[test]
fn gcr_takes_the_steps_of_table_3_1() {
    let steps = [[40.0, 40.0], [40.0, 400.0], [400.0, 40.0]].map(|own| problem_1(own).iterations(FULL_GCR));
    assert_counts(steps, [146, 280, 105], [146, 280, 105], 0.0);
}

#[test]
fn on_a_symmetric_problem_one_kept_direction_does_as_well_as_all_and_that_is_cr() {
    let problem = problem_1([40.0; 2]);
    let methods = ["restart=500", "method=gcr truncate=1", "method=gcr truncate=10", "method=cr"];
    assert_counts(methods.map(|own| problem.iterations(&format!("{own} tolerance=1e-8"))), [146; 4], [146; 4], 0.0);
}

#[test]
fn relaxed_ilu_is_best_near_one_on_the_symmetric_problem_as_in_tables_3_2_4_1_and_4_3() {
    let problem = problem_5();
    let ilu = |method: &str, omega: f64| {
        problem.iterations(&format!("{method} tolerance=1e-8 preconditioner=ilu ilu_relaxation={omega}"))
    };
    assert_counts([problem.iterations(FULL_GCR)], [206], [205], 0.01);
    assert_counts([0.0, 0.5, 0.97, 1.0].map(|omega| ilu(FULL_GCR, omega)), [52, 46, 33, 33], [52, 46, 33, 33], 0.0);
    assert_counts([0.4, 0.97].map(|omega| ilu("method=cg", omega)), [48, 34], [51, 37], 0.1);
    assert_counts(
        [0.0, 0.4, 0.97, 1.0].map(|omega| ilu("method=bicgstab", omega)),
        [41, 36, 22, 25],
        [41, 35, 22, 27],
        0.1,
    );
    // On a symmetric system BiCG is CG.
    assert_eq!(ilu("method=bicg", 0.97), ilu("method=cg", 0.97));
}

#[test]
fn plain_ilu_is_best_on_the_unsymmetric_problem_as_in_tables_3_3_and_4_4() {
    let problem = problem_4a();
    let ilu = |method: &str, omega: f64| {
        problem.iterations(&format!("{method} tolerance=1e-8 preconditioner=ilu ilu_relaxation={omega}"))
    };
    assert_counts(
        [problem.iterations(FULL_GCR), ilu(FULL_GCR, 0.0), ilu(FULL_GCR, 0.5)],
        [401, 29, 35],
        [398, 29, 35],
        0.01,
    );
    assert!(ilu(FULL_GCR, 0.97) > 2 * ilu(FULL_GCR, 0.0));
    // The paper has 15 and 18.
    assert_eq!([0.0, 0.4].map(|omega| ilu("method=bicgstab", omega)), [19, 22]);
    assert_eq!(ilu("method=bicg", 0.0), 32);
}

#[test]
fn restarting_truncating_and_nesting_all_converge_in_more_steps_than_full_gcr() {
    let problem = problem_4a();
    let variants = ["restart=500", "restart=10", "truncate=7", "restart=5 nested=5"];
    let steps = variants.map(|own| problem.iterations(&format!("method=gcr tolerance=1e-4 max_iterations=9999 {own}")));
    assert_counts([steps[0]], [304], [301], 0.01);
    assert_eq!(steps[1..], [1759, 1850, 353]);
}

#[test]
fn cg_and_cr_refuse_the_unsymmetric_problem() {
    for method in ["cg", "cr"] {
        problem_4a().try_on(1, &format!("method={method}")).fails(2, &["symmetric", "entry (1, 2)", "gmres"]);
    }
}
