//! `mizzle solve` against a dense solve over all pairs.

use crate::common::dense::*;
use crate::common::*;

#[test]
fn the_disturbance_equals_a_dense_solve_for_every_box_rule_and_method() {
    let scratch = Scratch::new();
    let (droplets, velocities) = cloud(1, 150, &[10.0, 25.0, 40.0]);
    scratch.write("in.csv", &droplet_file(&droplets, &velocities));
    // Truncation 12 leaves most droplets without a row, and 1e6 leaves out nothing.
    for (periodic, truncation) in [(true, 50.0), (false, 50.0), (true, 12.0), (false, 1e6)] {
        for symmetric in [false, true] {
            let (expected, blocks) =
                dense(&droplets, &velocities, periodic, |a| truncation * if symmetric { 40.0 * MICRON } else { a });
            for method in ["gmres", "gauss-seidel"] {
                let flags = format!(
                    "{} --set interactions.truncation={truncation} --set interactions.symmetric={symmetric} --set solver.method={method}",
                    if periodic { "--box 4.5mm" } else { "" }
                );
                let report = scratch
                    .mizzle(&format!("solve in.csv --out u.csv --json --set solver.tolerance=1e-12 {flags}"))
                    .success()
                    .json();
                assert!(
                    report["blocks"] == blocks && report["unknowns"] == 450 && report["converged"] == true,
                    "{flags}: {report}"
                );
                assert!(number(&report["reductions"]) <= number(&report["iterations"]) + 2.0);
                assert!((written(&scratch, "u.csv") - &expected).norm() < 1e-9 * expected.norm(), "{flags}");
            }
        }
    }
}

#[test]
fn touching_equal_spheres_have_eigenvalues_one_plus_or_minus_11_16() {
    // If V is an eigenvector of I + B with the eigenvalue λ, then u = (1 − 1/λ) V.
    let scratch = Scratch::new();
    for (direction, coupling) in [(Vector::x(), 11.0 / 16.0), (Vector::z(), 13.0 / 32.0)] {
        for sign in [1.0, -1.0] {
            let pair = [(Vector::zeros(), 1e-5), (Vector::x() * 2e-5, 1e-5)];
            let outcome = scratch
                .write("in.csv", &droplet_file(&pair, &[direction, direction * sign]))
                .mizzle("solve in.csv")
                .success();
            let first =
                Vector::from_iterator(outcome.out.lines().nth(1).unwrap().split(',').map(|cell| cell.parse().unwrap()));
            assert!((1.0 / (1.0 - first.dot(&direction)) - (1.0 + sign * coupling)).abs() < 1e-13);
            assert!(!outcome.err.contains("warning"));
        }
    }
}

#[test]
fn no_droplets_one_droplet_and_droplets_at_rest_feel_nothing() {
    let scratch = Scratch::new();
    for (rows, count) in [("", 0), ("1,2,3,1e-5,0,0,-1\n", 1), ("0,0,0,1,0,0,0\n3,0,0,1,0,0,0\n", 2)] {
        let outcome =
            scratch.write("in.csv", &format!("x,y,z,radius,vx,vy,vz\n{rows}")).mizzle("solve in.csv").success();
        assert_eq!(outcome.out, format!("ux,uy,uz\n{}", "0.0,0.0,0.0\n".repeat(count)));
    }
}

#[test]
fn a_solve_that_fails_prints_its_json_names_droplets_and_leaves_the_output_alone() {
    let scratch = Scratch::new();
    let (droplets, velocities) = cloud(2, 100, &[10.0, 25.0, 40.0]);
    scratch.write("in.csv", &droplet_file(&droplets, &velocities)).write("u.csv", "earlier");
    let outcome = scratch
        .mizzle("solve in.csv --out u.csv --json --set solver.max_iterations=2 --set solver.preconditioner=none");
    let report = outcome.fails(1, &["did not converge", "droplets ", "solver.max_iterations"]).json();
    assert!(report["converged"] == false && report["stop_reason"] == "max_iterations" && report["iterations"] == 2);
    assert!(scratch.read("u.csv") == "earlier" && !scratch.path("u.csv.partial").exists());
}

#[test]
fn input_that_cannot_be_solved_is_refused_and_overlaps_are_named() {
    let scratch = Scratch::new();
    let solve = |rows: &str, flags: &str| {
        scratch.write("in.csv", &format!("x,y,z,radius,vx,vy,vz\n{rows}")).mizzle(&format!("solve in.csv {flags}"))
    };
    solve("0,0,0,1,0,0,1\n0,0,0,1,0,0,2\n", "").fails(2, &["in.csv:3", "same place", "line 2"]);
    assert!(solve("0,0,0,1,0,0,1\n1.9,0,0,1,0,0,2\n", "").success().err.contains("lines 2 and 3"));
    solve("0,0,0,1e-4,0,0,1\n", "--box 1cm").fails(2, &["truncation sphere does not fit"]);
    solve("0,0,0,1e-5,0,0,1\n", "--box 1s").fails(2, &["--box", "wrong unit"]);
    solve("0,0,0,1e-5,0,0,1\n", "--set flow.grid=8").fails(2, &["no effect"]);
    solve("0,0,0,1e-5,0,0,1\n", "--out in.csv").fails(2, &["would replace"]);
    solve("0,0,0,1e-5,0,0,1\n", "--out absent/u.csv").fails(2, &["cannot write"]);
    scratch.write("in.csv", "x,y,z,radius\n0,0,0,1\n").mizzle("solve in.csv").fails(2, &["vx"]);
}
