//! A run with another solver is the same run, and one that meets a hard system recovers or loses nothing.

use crate::common::dense::*;
use crate::common::*;

/// Dense, with collisions, beside a population of ghosts.
const CLOUD: &str = r#"
flow.grid = 16
time = { spin_up = "0.5 eddy", equilibrate = 0, measure = "1 eddy" }
droplets = [{ radius = "20 um", count = 600 }, { radius = "40 um", count = 600 }]
statistics.ghost_twins = true
solver.tolerance = 1e-12
"#;

#[test]
fn every_kind_of_solver_gives_the_collisions_and_the_places_of_the_default() {
    let scratch = Scratch::new();
    let expected = scratch.run("default", CLOUD, "");
    assert!(expected.collisions().len() > 10);
    for (index, keys) in [
        "storage=matrix-free",
        "method=idr",
        "method=augmented preconditioner=none",
        "method=sor subdomains=3",
        "method=bicg preconditioner=ilu",
        "method=gcr preconditioner=schwarz subdomains=2",
    ]
    .into_iter()
    .enumerate()
    {
        let run = scratch.run(&format!("run{index}"), CLOUD, &solver_flags(keys));
        assert_same(&run, &expected);
        assert_eq!(run.stats["solver"]["recoveries"], 0, "{keys}");
    }
}

#[test]
fn recycled_solutions_outlast_a_restart_to_the_bit_and_follow_their_droplets_between_ranks() {
    let (scratch, flags) = (Scratch::new(), solver_flags("method=augmented preconditioner=none recycle=4"));
    let unbroken = scratch.run("unbroken", CLOUD, &flags);
    let command = |folder: &str| format!("run unbroken.toml --out {folder} {flags} --stop-after 7");
    while scratch.mizzle(&command("broken")).status == 75 {}
    assert_identical(&scratch.open("broken"), &unbroken);
    assert!(unbroken.array("droplets/recycled_4").iter().any(|&u| u != 0.0));

    if cfg!(feature = "mpi") {
        while scratch.mizzle_on(3, &command("shared").replace("after 7", "after 30")).status == 75 {}
        let shared = scratch.open("shared");
        assert_same(&shared, &unbroken);
        let pairs = shared.array("droplets/recycled_4").into_iter().zip(unbroken.array("droplets/recycled_4"));
        assert!(pairs.into_iter().all(|(a, b)| (a - b).abs() < 1e-6));
    }
}

#[test]
fn mr_pc_steps_count_the_collisions_of_the_exponential_scheme() {
    let scratch = Scratch::new();
    let case = format!(
        "{}{}{}[time]\nmeasure = 0.05\nstep = 0.001",
        still_air(0.03),
        droplets(20.0, 6000),
        droplets(40.0, 6000)
    );
    let [exponential, mr_pc] =
        ["exponential", "mr-pc"].map(|scheme| scratch.run(scheme, &case, &format!("--set motion.scheme={scheme}")));
    let (expected, got) = (exponential.collisions(), mr_pc.collisions());
    let shared = got.iter().filter(|pair| expected.contains(pair)).count();
    assert!(expected.len() > 50 && 100 * shared >= 97 * expected.len().max(got.len()));
    assert_ne!(mr_pc.array("droplets/position"), exponential.array("droplets/position"));
}

/// Eight droplets in still air, around a point where ranks meet, and beside their ghosts.
fn write_clump(scratch: &Scratch, droplets: &[(Vector, f64)], velocity: impl Fn(Vector) -> Vector) -> String {
    let (mut random, centre) = (random(1), droplets.iter().map(|droplet| droplet.0).sum::<Vector>() / 8.0);
    let velocities: Vec<Vector> =
        droplets.iter().map(|own| velocity(own.0 - centre) + random_point(&mut random) * 1e-3).collect();
    let placed: Vec<_> =
        droplets.iter().map(|&(place, radius)| (place - centre + Vector::repeat(0.5 * SIDE), radius)).collect();
    scratch.write("clump.csv", &droplet_file(&placed, &velocities));
    let ghosts =
        "[[droplets]]\nradius = \"20 um\"\ncount = 50\npopulation = \"first\"\n[[droplets]]\nfile = \"clump.csv\"\n";
    format!(
        "{}{ghosts}[time]\nstep = \"0.5 ms\"\nmeasure = \"10 ms\"\n[motion]\nmax_approach = 0.01\n",
        still_air(SIDE)
    )
}

#[test]
fn a_solve_that_diverges_is_recovered_at_the_same_tolerance_and_the_run_says_so() {
    let scratch = Scratch::new();
    let case = write_clump(&scratch, &cube_of_eight(0.8), |_| Vector::zeros()) + "[solver]\ntolerance = 1e-12";
    let expected = scratch.run("default", &case, "");
    for &ranks in RANKS {
        let name = format!("jacobi{ranks}");
        let outcome =
            scratch.mizzle_on(ranks, &format!("run default.toml --out {name} --set solver.method=jacobi")).success();
        assert_eq!(
            outcome.err.matches("a solve at step 0 failed (diverged) and was recovered").count(),
            1,
            "{}",
            outcome.err
        );
        let run = scratch.open(&name);
        assert_same(&run, &expected);
        assert!(
            number(&run.stats["solver"]["recoveries"]) > 1.0 && number(&run.stats["solver"]["max_residual"]) <= 1e-12
        );
    }
}

#[test]
fn a_solve_that_fails_twice_leaves_a_checkpoint_and_its_droplets_and_the_run_can_go_on() {
    let scratch = Scratch::new();
    let case = write_clump(&scratch, &cube_of_eight(0.8), |_| Vector::zeros());
    scratch.write("case.toml", &case);
    for &ranks in RANKS {
        let command = format!("run case.toml --out run{ranks}");
        let outcome =
            scratch.mizzle_on(ranks, &format!("{command} {}", solver_flags("tolerance=1e-16 max_iterations=1")));
        outcome.fails(
            1,
            &["step 0", "tried again with overlapping Schwarz", "unsolved.csv", "a checkpoint holds the run at step 0"],
        );
        scratch.mizzle(&format!("solve run{ranks}/unsolved.csv --box {SIDE}")).success();
        scratch.mizzle_on(ranks, &command).success();
    }
}

#[test]
fn a_clump_that_turns_indefinite_leaves_the_checkpoint_of_a_run_that_stopped_there_and_a_file_that_shows_why() {
    let scratch = Scratch::new();
    let apart: Vec<_> = cube_of_eight(1.0).into_iter().map(|(place, radius)| (place * 10.0, radius)).collect();
    scratch.write("case.toml", &write_clump(&scratch, &apart, |outward| outward * -500.0));
    for &ranks in RANKS {
        for every in ["1h", "3steps"] {
            let command = |folder: &str| {
                format!("run case.toml --out {folder}{ranks}{every} --set output.checkpoint_every={every}")
            };
            scratch
                .mizzle_on(ranks, &command("failed"))
                .fails(1, &["step 8", "no stable solution", "a checkpoint holds the run at step 8"]);
            scratch.mizzle_on(ranks, &format!("{} --stop-after 8", command("stopped"))).stopped();
            assert_identical_state(
                &scratch.open(&format!("failed{ranks}{every}")),
                &scratch.open(&format!("stopped{ranks}{every}")),
            );

            let file = format!("failed{ranks}{every}/unsolved.csv");
            assert_eq!(columns(&scratch.path(&file))["id"], (50..58).map(f64::from).collect::<Vec<_>>());
            let report = scratch.mizzle(&format!("solve {file} --box {SIDE} --spectrum --json")).json();
            assert!(number(&report["spectrum"]["min_real"]) < 0.0);
        }
    }
}

#[test]
fn global_substeps_notice_an_indefinite_clump_too() {
    let scratch = Scratch::new();
    scratch.write("case.toml", &write_clump(&scratch, &cube_of_eight(0.97), |_| Vector::zeros()));
    for &ranks in RANKS {
        scratch
            .mizzle_on(ranks, &format!("run case.toml --out run{ranks} --set motion.substeps=global"))
            .fails(1, &["step 0", "no stable solution", "50, 51, 52, 53, 54, 55, 56, 57", "unsolved.csv"]);
    }
}

#[test]
fn a_hard_clump_where_ranks_meet_adds_few_iterations_to_an_easy_cloud() {
    let (scratch, mut random) = (Scratch::new(), random(1));
    let corner = |i: u32| Vector::new(f64::from(i % 4), f64::from(i / 4 % 4), f64::from(i / 16)).add_scalar(-1.5);
    let clump = (0..64).map(|i| (corner(i) + random_point(&mut random) * 0.05) * 52.0 * MICRON + Vector::repeat(0.03));
    let mut places: Vec<Vector> = clump.collect();
    places.extend(
        (0..20_000)
            .map(|i| {
                (Vector::new(f64::from(i % 28), f64::from(i / 28 % 28), f64::from(i / 784))
                    + random_point(&mut random) * 0.95)
                    * (0.06 / 28.0)
            })
            .filter(|place| (place - Vector::repeat(0.03)).norm() > 3e-4),
    );
    let cloud: Vec<(Vector, f64)> =
        places.iter().enumerate().map(|(i, &place)| (place, if i < 64 { 20.0 } else { 40.0 } * MICRON)).collect();
    scratch
        .write("in.csv", &droplet_file(&cloud, &cloud.iter().map(|_| random_point(&mut random)).collect::<Vec<_>>()));
    let solve = |ranks: usize, keys: &str| {
        let outcome =
            scratch.mizzle_on(ranks, &format!("solve in.csv --box 6cm --out u.csv --json {}", solver_flags(keys)));
        (number(&outcome.success().json()["iterations"]), written(&scratch, "u.csv"))
    };
    let (unaided, expected) = solve(1, "tolerance=1e-9 preconditioner=none");
    for &ranks in RANKS {
        let (iterations, got) = solve(ranks, "tolerance=1e-9");
        assert!(iterations <= 10.0 && unaided > 40.0, "{iterations} on {ranks} ranks, for {unaided}");
        assert!((got - &expected).norm() < 1e-7 * expected.norm());
    }
}
