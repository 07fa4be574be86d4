//! Kernels beside those of ghosts and of still air: twins, tables, `efficiency`, and what `check` predicts.

use std::f64::consts::PI;

use serde_json::json;

use crate::common::*;

/// Of 20 with 40 um, by trajectories with tiny steps.
const EFFICIENCY: f64 = 0.7373;

fn geometric() -> f64 {
    PI * (60.0 * MICRON).powi(2) * (fall_speed(40.0 * MICRON) - fall_speed(20.0 * MICRON))
}

#[track_caller]
fn assert_within_errors(estimate: &Value, expected: f64) {
    let (value, error) = (number(&estimate["value"]), number(&estimate["error"]));
    assert!((value - expected).abs() < 3.5 * error && error < 0.1 * expected, "{estimate} for {expected}");
}

#[test]
fn in_still_air_a_twin_gives_the_efficiency_of_trajectories_and_no_enhancement() {
    let time = "[time]\nstep = \"1 ms\"\nequilibrate = \"20 ms\"\nmeasure = \"0.3 s\"\n[statistics]\nblock = \"30 ms\"\nghost_twins = true\n";
    let case = format!("{}{}{}{time}", still_air(0.06), droplets(20.0, 30_000), droplets(40.0, 4000));
    let scratch = Scratch::new();
    let run = scratch.run("run", &case, PAPER);
    let (pair, ghosts) = (run.pair([0, 1]), run.pair([2, 3]));
    assert!(ghosts["population"] == "main-ghosts" && pair["geometric_kernel"] == ghosts["kernel"]);
    assert_within_errors(&pair["geometric_kernel"], geometric());
    assert_within_errors(&pair["efficiency"], EFFICIENCY);
    ["kernel_enhancement", "efficiency_enhancement"].iter().for_each(|name| assert_within_errors(&pair[name], 1.0));
    assert!((number(&pair["still_air_kernel"]) / (EFFICIENCY * geometric()) - 1.0).abs() < 0.003);
    assert!(run.pair([0, 0])["kernel_enhancement"].is_null() && ghosts["efficiency"].is_null());

    let reversed = scratch.mizzle("stats run --json --relative-to main").success().json();
    let product = number(&reversed["pairs"][4]["efficiency"]["value"]) * number(&pair["efficiency"]["value"]);
    assert!((product - 1.0).abs() < 1e-12 && reversed["pairs"][4]["relative_to"] == "main");
    scratch.mizzle("stats run --relative-to mian").fails(2, &["mian", "main-ghosts"]);

    // An even cloud of ghosts has g = 1, and radial velocities that are uniform between ±ΔV.
    let closing = geometric() / (PI * (60.0 * MICRON).powi(2));
    assert_within_errors(&ghosts["profile"]["rdf"][10], 1.0);
    assert_within_errors(&ghosts["profile"]["radial_speed"][10], closing / 2.0);
    assert_within_errors(&ghosts["profile"]["inward_speed"][10], closing / 4.0);
    let histogram = &ghosts["radial_velocity"];
    assert!((-1.34..=-1.0).contains(&(number(&histogram["edges"][0]) / closing)));
    let edge = |bin: usize| number(&histogram["edges"][bin]);
    let shares = |part: &'static str| {
        (1..9).map(move |bin| number(&histogram["density"][bin][part]) * (edge(bin + 1) - edge(bin)))
    };
    let share = json!({ "value": shares("value").sum::<f64>(), "error": shares("error").fold(0.0, f64::hypot) });
    assert_within_errors(&share, 0.5 * (edge(9) - edge(1)) / closing);
    let class = &run.stats["classes"][3];
    assert!(
        number(&class["horizontal_variance"]["value"]) == 0.0 && number(&class["vertical_variance"]["value"]) < 1e-12
    );
}

#[test]
fn the_error_of_a_ratio_uses_the_pairing() {
    let case = format!(
        "flow.grid = 16\ntime = {{ spin_up = \"4 eddy\", equilibrate = 0, measure = \"10 eddy\" }}\nstatistics.ghost_twins = true\n{}{}{GHOSTS}",
        droplets(20.0, 500),
        droplets(30.0, 500)
    );
    let run = Scratch::new().run("run", &case, "");
    let pair = run.pair([0, 1]);
    assert!(
        number(&pair["kernel"]["error"]) > 0.0 && pair["efficiency"] == json!({ "value": 1.0, "error": 0.0 }),
        "{pair}"
    );
    assert_eq!(run.array("droplets/id"), (0..2000).map(f64::from).collect::<Vec<_>>());
}

#[test]
fn a_table_has_a_population_for_each_two_sizes_and_goes_on_however_they_are_spelt() {
    let scratch = Scratch::new();
    let case = "flow.grid = 16\ntime = { spin_up = 0, equilibrate = 0, measure = \"1 eddy\" }\n\
                table = { radii = [\"30 um\", \"10 um\", 12.5e-6], count = 50 }\nstatistics.ghost_twins = true";
    scratch.write("table.toml", case).mizzle("run table.toml --out run --stop-after 3").stopped();
    scratch.mizzle("run table.toml --out run --set table.radii=[\"0.03mm\",\"10um\",\"12.5um\"]").success();
    let stats = scratch.open("run").stats;
    let unlike = stats["pairs"].as_array().unwrap().iter().filter(|pair| pair["radii"][0] != pair["radii"][1]);
    let names: Vec<&str> = unlike.map(|pair| pair["population"].as_str().unwrap()).collect();
    assert_eq!(names[..4], ["10um-12.5um", "10um-30um", "12.5um-30um", "10um-12.5um-ghosts"]);
    assert!(names.len() == 6 && stats["classes"].as_array().unwrap().iter().all(|class| class["count"] == 50));
    scratch.mizzle("check run/case.toml").success();
    for (radii, words) in [("10um", "give 2 to"), ("10um,0.01mm", "twice"), ("10,20", "larger than the box")] {
        scratch.mizzle(&format!("check table.toml --set table.radii={radii}")).fails(2, &[words]);
    }
}

#[test]
fn efficiency_gives_the_known_values_for_a_list_or_a_case() {
    let scratch = Scratch::new();
    let pairs = scratch.mizzle(&format!("efficiency --radii 40um,20um,10um,5um --json {PAPER}")).success().json();
    for (index, known) in [(0, 0.02098), (3, 0.1332), (5, EFFICIENCY)] {
        assert!((number(&pairs[index]["efficiency"]) / known - 1.0).abs() < 0.003, "{pairs}");
    }
    assert!((number(&pairs[5]["kernel"]) / (EFFICIENCY * geometric()) - 1.0).abs() < 0.003);

    scratch.write("case.toml", &format!("{}{}", droplets(40.0, 9), droplets(20.0, 9)));
    let table = scratch.mizzle(&format!("efficiency case.toml --csv {PAPER}")).success().out;
    assert!(
        table.starts_with("radius1,radius2,efficiency,kernel,population,withheld\n2e-5,4e-5,0.737")
            && table.lines().count() == 2
    );
    let unaware = scratch.mizzle("efficiency case.toml --json --set interactions.model=none").success().json();
    assert_eq!(unaware[0]["efficiency"], 1.0);
    let own = "efficiency case.toml --radii 5um,9um --json --set populations.main.interactions.model=none";
    assert_eq!(scratch.mizzle(own).success().json()[0]["efficiency"], 1.0);
    scratch.mizzle(&format!("{own} --set droplets.1.population=other")).fails(2, &["leave --radii off"]);
    assert!(scratch.mizzle(&format!("efficiency --radii 20um,20.1um {PAPER}")).success().err.contains("never meet"));
    scratch.mizzle("efficiency --radii 10,20").fails(2, &["20um"]);
    scratch.mizzle("efficiency --radii 10um,20um --set air.gravity=0").fails(2, &["gravity"]);
}

#[test]
fn check_predicts_the_collisions_of_the_parameterisation() {
    let case = format!(
        "air.gravity = 9.81\nflow = {{ dealias = \"sphere\", kmax_eta = 1.223, forcing = \"fixed-shells\" }}\ntime.measure = 2\n{}{}",
        droplets(30.0, 4000),
        droplets(10.0, 9000)
    );
    let scratch = Scratch::new();
    let [solid, ghosts] = [String::new(), GHOSTS.to_owned()].map(|model| {
        scratch
            .write("case.toml", &(case.clone() + &model))
            .mizzle(&format!("check case.toml --json {STOKES}"))
            .success()
            .json()
    });
    assert!((number(&ghosts["taylor_reynolds"]) - 72.4).abs() < 0.1);
    // 6.053e-4 cm³/s is from an independent implementation of the formulas.
    let expected = 6.053e-10 * 4000.0 * 9000.0 / number(&ghosts["box"]).powi(3) * 2.0;
    let (pair, efficiency) = (
        &solid["pairs"][1],
        &scratch.mizzle(&format!("efficiency --radii 10um,30um --json {STOKES}")).json()[0]["efficiency"],
    );
    assert!((number(&ghosts["pairs"][1]["collisions"]) / expected - 1.0).abs() < 0.002);
    assert!((number(&pair["collisions"]) / (expected * number(efficiency)) - 1.0).abs() < 0.003);
    assert!((number(&pair["relative_error"]) * number(&pair["collisions"]).sqrt() - 1.0).abs() < 0.01);
    let rate = number(&pair["collisions"]) / 4000.0 * number(&solid["eddy_time"]) / 2.0;
    assert!(
        (number(&pair["relocation_rate"]) / rate - 1.0).abs() < 1e-12 && ghosts["pairs"][1]["relocation_rate"] == 0.0
    );
}
