//! The same case gives the same bits.

use crate::common::*;

/// Every part of a step has several chunks of work here, and the dense population has groups of many droplets.
const CASE: &str = r#"
flow = { grid = 24, forcing = "stochastic" }
time = { spin_up = "0.5 eddy", equilibrate = "2 ms", measure = "24 ms" }
statistics.block = "3 ms"
droplets = [
    { radius = "15 um", count = 2600 },
    { radius = "45 um", count = 2600 },
    { radius = "20 um", count = 5000, population = "ghosts" },
    { radius = "40 um", count = 5000, population = "ghosts" },
]
populations.ghosts = { interactions.model = "none", collisions.outcome = "ghost" }
"#;

/// All that a run leaves, but for its wall times.
fn fingerprint(run: &Run, series: &[&str]) -> (Vec<Vec<u64>>, Vec<String>, Value) {
    let arrays = [
        "flow/velocity",
        "droplets/position",
        "droplets/velocity",
        "droplets/disturbance",
        "statistics/pairs/shell_time",
    ];
    let bits = arrays.map(|name| run.array(name).iter().map(|value| value.to_bits()).collect());
    let mut stats = run.stats.clone();
    stats["timing"].take();
    (bits.to_vec(), series.iter().map(|name| std::fs::read_to_string(run.folder.join(name)).unwrap()).collect(), stats)
}

const SERIES: [&str; 3] = ["flow.csv", "solver.csv", "collisions.csv"];

#[test]
fn one_thread_and_several_give_the_same_bits() {
    let scratch = Scratch::new();
    let variants = ["", "--set solver.method=gauss-seidel --set flow.dealias=phase-shift --set flow.scheme=rk3"];
    for (variant, flags) in variants.into_iter().enumerate() {
        let runs = [1, 2, 5].map(|threads| {
            scratch.run(&format!("run{variant}-{threads}"), CASE, &format!("--threads {threads} {flags}"))
        });
        assert!(number(&runs[0].pair([0, 1])["collisions"]) > 5.0 && number(&runs[0].pair([2, 3])["collisions"]) > 5.0);
        assert!(runs[0].series("solver.csv")["largest_group"].iter().any(|&size| size > 5.0));
        assert!(runs[1..].iter().all(|run| fingerprint(run, &SERIES) == fingerprint(&runs[0], &SERIES)));
    }
}

#[test]
fn the_stored_case_runs_as_it_stands_and_output_settings_change_nothing() {
    let scratch = Scratch::new();
    scratch.write("few.csv", "x [mm],y [mm],z [mm],radius [um]\n1,2,3,15\n4,5,6,25\n");
    let first = scratch.run("first", CASE, "--set droplets.4.file=few.csv");
    std::fs::remove_file(scratch.path("few.csv")).unwrap();
    scratch.mizzle("run first/case.toml --out second --set output.series_every=3").success();
    assert!(fingerprint(&first, &SERIES[2..]) == fingerprint(&scratch.open("second"), &SERIES[2..]));
    assert_ne!(first.array("droplets/position"), scratch.run("other", CASE, "--set seed=2").array("droplets/position"));
}

#[test]
fn populations_share_the_flow_and_nothing_else() {
    let scratch = Scratch::new();
    let both = scratch.run("both", CASE, "--set time.step=0.5ms");
    let alone: Vec<&str> = CASE.lines().filter(|line| !line.contains("ghosts")).collect();
    let alone = scratch.run("alone", &alone.join("\n"), "--set time.step=0.5ms");
    assert_eq!(alone.array("droplets/position"), both.array("droplets/position")[..3 * 5200]);
    assert_eq!(alone.pair([0, 1]), both.pair([0, 1]));
    assert_eq!(both.stats["pairs"].as_array().unwrap().len(), 6);
}

#[test]
fn a_warm_start_saves_iterations_and_changes_nothing_beyond_the_tolerance() {
    let scratch = Scratch::new();
    let [warm, cold] = [true, false].map(|warm| {
        scratch.run(
            &warm.to_string(),
            CASE,
            &format!("--set solver.warm_start={warm} --set solver.preconditioner=none --set solver.tolerance=1e-11 --set time.step=0.2ms"),
        )
    });
    assert!(number(&warm.stats["solver"]["mean_iterations"]) < number(&cold.stats["solver"]["mean_iterations"]) - 0.5);
    assert!(number(&warm.stats["solver"]["max_residual"]) <= 1e-11);
    assert!(
        warm.array("droplets/position").iter().zip(cold.array("droplets/position")).all(|(a, b)| (a - b).abs() < 1e-11)
    );
}
