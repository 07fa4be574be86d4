//! A result is right, or is withheld with its reason.

use std::collections::HashSet;
use std::f64::consts::PI;

use crate::common::*;

const UNAWARE: &str =
    "[motion]\ndrag = \"stokes\"\n[interactions]\nmodel = \"none\"\n[statistics]\nghost_twins = true\n";

/// πR²ΔV of 10 with 30 µm.
fn gravitational() -> f64 {
    PI * (40.0 * MICRON).powi(2) * (fall_speed(30.0 * MICRON) - fall_speed(10.0 * MICRON))
}

#[track_caller]
fn assert_withheld(pair: &Value, words: &str) {
    let names = ["kernel", "kinematic_kernel", "efficiency", "kernel_enhancement", "efficiency_enhancement"];
    assert!(names.iter().all(|name| pair[name].is_null()), "{pair}");
    assert!(pair["withheld"].as_str().is_some_and(|reason| reason.contains(words)), "{}", pair["withheld"]);
}

#[track_caller]
fn assert_near(estimate: &Value, expected: f64) {
    assert!((number(&estimate["value"]) - expected).abs() < 3.5 * number(&estimate["error"]), "{estimate}, {expected}");
}

/// Large and light droplets, with the inertia of water's at 30 µm, collide often enough in a small box.
fn like_sizes(count: u64, eddies: u64) -> String {
    format!(
        "flow = {{ grid = 16, forcing = \"stochastic\" }}\n\
         time = {{ spin_up = \"10 eddy\", equilibrate = 0, measure = \"{eddies} eddy\" }}\n{}density = 250\n{UNAWARE}",
        droplets(60.0, count)
    )
}

#[test]
fn ghosts_that_touch_again_count_once_in_an_efficiency_through_restarts_and_ranks() {
    let (scratch, case) = (Scratch::new(), like_sizes(400, 300));
    scratch.write("run.toml", &case).mizzle("run run.toml --out run --threads 1 --stop-after 3000").stopped();
    scratch.mizzle_on(RANKS[RANKS.len() - 1], "run run.toml --out run --threads 1 --stop-after 200").stopped();
    let run = scratch.run("run", &case, "--threads 1");
    let (solid, ghosts) = (run.pair([0, 0]), run.pair([1, 1]));
    let touches: Vec<(u64, u64)> = run.collisions().into_iter().filter(|ids| ids.0 >= 400).collect();
    let distinct = touches.iter().collect::<HashSet<_>>().len();
    assert!(ghosts["collisions"] == touches.len() && touches.len() > distinct + 10, "{distinct}: {ghosts}");
    // One pair in a thousand has met, so one may well meet anew by chance.
    assert!((0.0..=2.0).contains(&(number(&ghosts["first_contacts"]) - distinct as f64)), "{distinct}: {ghosts}");

    let [efficiency, kernel, first] =
        ["efficiency", "kernel", "geometric_first_contact_kernel"].map(|name| number(&solid[name]["value"]));
    assert!((efficiency * first / kernel - 1.0).abs() < 1e-12, "{efficiency}");
    assert_near(&solid["efficiency"], 1.0);
    // Until they are first relocated, solid droplets collide just where their ghosts first touch.
    let mut relocated = HashSet::new();
    for (a, b) in run.collisions().into_iter().filter(|ids| ids.0 < 400) {
        assert!(!(relocated.insert(a) & relocated.insert(b)) || touches.contains(&(a + 400, b + 400)), "{a}, {b}");
    }
    // Contacts that come in bursts scatter by the root of the sum of the bursts' squares.
    let squares: usize = touches.iter().map(|ids| touches.iter().filter(|other| *other == ids).count()).sum();
    let share = number(&ghosts["kernel"]["error"]) / number(&ghosts["kernel"]["value"]);
    assert!((share * touches.len() as f64 / (squares as f64).sqrt() - 1.0).abs() < 0.15, "{share} for {squares}");
    assert!(solid["geometric_kernel"] == ghosts["kernel"] && solid["withheld"].is_null());
}

#[test]
fn a_kernel_that_relocation_has_spoilt_is_withheld_with_or_without_a_twin() {
    for twins in [true, false] {
        let flags = format!("--set time.equilibrate=12eddy --set statistics.ghost_twins={twins}");
        let run = Scratch::new().run("run", &like_sizes(6000, 40), &flags);
        assert_withheld(run.pair([0, 0]), "breaks up the clusters");
    }
}

#[test]
fn a_smaller_loss_to_relocation_widens_the_error_of_the_kernel() {
    let run = Scratch::new().run("run", &like_sizes(3000, 16), "--set time.equilibrate=12eddy");
    let (pair, kernel) = (run.pair([0, 0]), &run.pair([0, 0])["kernel"]);
    assert_near(kernel, number(&pair["geometric_first_contact_kernel"]["value"]));
    assert!(number(&kernel["error"]) / number(&kernel["value"]) > 1.5 / number(&pair["collisions"]).sqrt(), "{kernel}");
}

#[test]
fn in_a_box_too_small_for_turbulence_an_efficiency_without_interactions_is_1_or_withheld() {
    let case = format!(
        "flow.grid = 12\ntime.measure = \"60 eddy\"\n{}{}{UNAWARE}",
        droplets(15.0, 2000),
        droplets(30.0, 1500)
    );
    let run = Scratch::new().run("run", &case, "--threads 1");
    match run.pair([0, 1]) {
        pair if pair["efficiency"].is_null() => assert_withheld(pair, ""),
        pair => assert_near(&pair["efficiency"], 1.0),
    }
}

#[test]
fn the_fastest_droplets_of_a_bin_empty_their_columns_first() {
    let law = "{ kind = \"lognormal\", median = \"25 um\", geometric_std = 1.5, min = \"10 um\", max = \"45 um\" }";
    let case = format!(
        "{}[[droplets]]\ndistribution = {law}\ncount = 6000\n{UNAWARE}block = 0.02\n\
         size_bins = {{ min = \"10 um\", max = \"45 um\", count = 2 }}\n[time]\nmeasure = 0.08",
        still_air(0.02)
    );
    // Within the upper bin, fall speeds differ by up to 20 cm/s, and by 6 cm/s on average.
    let (scratch, upper) = (Scratch::new(), [2, 2]);
    assert!(scratch.run("run", &case, "").pair(upper)["kernel"].is_object());
    assert_withheld(scratch.run("run", &case, "--set time.measure=0.3").pair(upper), "emptied their columns");
}

#[test]
fn solid_droplets_that_have_emptied_their_columns_give_no_kernel_and_ghosts_an_honest_error() {
    let scratch = Scratch::new();
    let cloud =
        format!("{}{}{UNAWARE}block = 0.02\n[time]\nmeasure = 0.14\n", droplets(10.0, 2000), droplets(30.0, 2000));
    // The two sizes fall through the box past each other in 0.146 s.
    let (still, dying) = (still_air(0.015) + &cloud, format!("[flow]\ngrid = 16\nforcing = \"none\"\n{cloud}"));
    for (name, case, sound, spoilt) in [("still", &still, 0.14, 1.0), ("dying", &dying, 0.5, 2.0)] {
        let early = scratch.run(name, case, &format!("--set time.measure={sound}"));
        assert_near(&early.pair([0, 1])["kernel"], gravitational());
        let late = scratch.run(name, case, &format!("--set time.measure={spoilt}"));
        assert_withheld(late.pair([0, 1]), "emptied their columns");
        assert!(late.stats["warnings"].to_string().contains("the kernel is withheld for 10 um with 30 um"));
        assert_near(&late.pair([0, 1])["geometric_kernel"], gravitational());
        assert!(
            !late.stats["warnings"]
                .to_string()
                .contains(&format!("10 um with 30 um in main ({})", late.pair([0, 1])["collisions"]))
        );
        let predicted =
            |time| scratch.mizzle(&format!("check {name}.toml --json --set time.measure={time}")).success().json();
        assert!(predicted(sound)["pairs"][1]["kernel"].is_f64());
        assert!(predicted(2.0 * spoilt)["pairs"][1]["withheld"].to_string().contains("empty their columns"));
    }
    // Seven traverses bring the ghosts of one together again and again.
    let run = scratch.open("still");
    let distinct = run.collisions().into_iter().filter(|ids| ids.0 >= 4000).collect::<HashSet<_>>().len() as f64;
    let kernel = &run.pair([2, 3])["kernel"];
    assert!((number(&kernel["error"]) / number(&kernel["value"]) * distinct.sqrt() - 1.0).abs() < 0.1, "{kernel}");
    let closing = fall_speed(30.0 * MICRON) - fall_speed(10.0 * MICRON);
    assert_near(&run.pair([2, 3])["radial_speed"], closing / 2.0);
    assert_near(&run.pair([2, 3])["inward_speed"], closing / 4.0);

    // The droplets' time counts, whether or not it was measured, and in whichever run.
    let short = "--set time.measure=0.05";
    assert_withheld(
        scratch.run("waited", &still, &format!("{short} --set time.equilibrate=0.2")).pair([0, 1]),
        "columns",
    );
    assert_withheld(scratch.run("branch", &still, &format!("{short} --from still")).pair([0, 1]), "columns");
    assert!(scratch.run("held", &still, &format!("{short} --set time.spin_up=1")).pair([0, 1])["withheld"].is_null());
}

#[test]
fn so_do_those_that_a_steady_laminar_flow_brings_together_again() {
    // So small a box holds no turbulence, and the forcing leaves an ABC flow.
    let case =
        format!("flow.grid = 16\ntime.measure = \"80 eddy\"\n{}{}{UNAWARE}", droplets(40.0, 300), droplets(80.0, 60));
    for drag in ["stokes", "clift"] {
        let run = Scratch::new().run("run", &case, &format!("--threads 1 --set motion.drag={drag}"));
        assert_withheld(run.pair([0, 1]), "emptied their columns");
    }
}

#[test]
fn without_a_collision_there_is_an_upper_bound_and_no_kernel() {
    let scratch = Scratch::new();
    let case = format!(
        "{}{}{}{UNAWARE}[time]\nstep = 1e-3\nmeasure = 0.1",
        still_air(0.1),
        droplets(10.0, 20),
        droplets(30.0, 5)
    );
    let run = scratch.run("run", &case, "");
    let pair = run.pair([0, 1]);
    assert_withheld(pair, "no collision");
    assert!(pair["rdf"].is_null() && pair["geometric_kernel"].is_null());
    // The mean of a Poisson process that gives nothing 5% of the time is 2.996.
    assert!((number(&pair["kernel_upper_bound"]) / (2.996 * 1e-3 / (20.0 * 5.0 * 0.1)) - 1.0).abs() < 1e-3, "{pair}");

    scratch.write("table.csv", &scratch.mizzle("stats run --csv").success().out);
    let table = columns(&scratch.path("table.csv"));
    assert!(table["kernel"][1].is_nan() && table["kernel_upper_bound"][1] == number(&pair["kernel_upper_bound"]));
    assert!(scratch.read("table.csv").contains(",no collision was counted\n"));
    assert!(scratch.mizzle("stats run").success().out.contains("< 300"));
}

#[test]
fn a_kernel_that_brownian_motion_would_outweigh_is_withheld() {
    let scratch = Scratch::new();
    let listed = scratch.mizzle("efficiency --radii 0.5um,1um,10um --json").success();
    let pairs = listed.json();
    // 2kT/3μ (a + b)² / ab is 6.6e-10 cm³/s at 269 K, and slip adds 16%.
    assert!(
        pairs[0]["kernel"].is_null() && pairs[0]["efficiency"].is_null() && listed.err.contains("7.6e-10 cm^3/s"),
        "{pairs}"
    );
    assert!(number(&pairs[2]["kernel"]) > 0.0 && pairs[2]["withheld"].is_null());

    // Ghosts of 0.5 and 1 µm have πR²ΔV = 6.8e-10 cm³/s, which those of half the size are far below.
    let case = format!(
        "{}{}{}{GHOSTS}[time]\nstep = 0.1\nmeasure = 2",
        still_air(1e-4),
        droplets(0.25, 500),
        droplets(0.5, 500)
    );
    let run = scratch.run("run", &case, "");
    let pair = run.pair([0, 1]);
    assert_withheld(pair, "Brownian");
    assert!(number(&pair["collisions"]) > 5.0 && pair["still_air_kernel"].is_null());
    assert!(scratch.mizzle("check run.toml --json").success().json()["pairs"][1]["kernel"].is_null());
}

#[test]
fn an_efficiency_of_zero_is_given_its_true_cause() {
    let scratch = Scratch::new();
    let near = scratch.mizzle(&format!("efficiency --radii 20um,20.1um --json {PAPER}")).success();
    assert!(near.err.contains("set interactions.symmetric") && near.json()[0]["kernel"].is_null());
    let cured = scratch
        .mizzle(&format!("efficiency --radii 20um,20.1um --json {PAPER} --set interactions.symmetric=true"))
        .success();
    assert!(number(&cured.json()[0]["efficiency"]) > 0.0 && cured.err.is_empty());
    for symmetric in [false, true] {
        let flags = format!("{PAPER} --set motion.drag=schiller-naumann --set interactions.symmetric={symmetric}");
        let said = scratch.mizzle(&format!("efficiency --radii 3um,100um {flags}")).success().err;
        assert!(
            said.contains("even head on") && said.contains("the air's inertia") && !said.contains("symmetric"),
            "{said}"
        );
    }
    let case = format!(
        "flow.grid = 32\nmotion.drag = \"schiller-naumann\"\ninteractions.model = \"superposition\"\ntime.measure = 2\n{}{}",
        droplets(3.0, 3000),
        droplets(100.0, 3)
    );
    let predicted = scratch.write("case.toml", &case).mizzle("check case.toml --json").success().json();
    assert!(predicted["pairs"][1]["collisions"] == 0.0 && predicted["pairs"][1]["kernel"].is_null());
}
