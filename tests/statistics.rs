//! `stats` over parts of runs and over several, the spectrum, the warnings, and `time.target_error`.

use crate::common::*;

fn case(name: &str) -> String {
    let classes = [20.0, 30.0].map(|microns| format!("{}population = \"{name}\"\n", droplets(microns, 600))).concat();
    let time = "time = { step = \"1 ms\", spin_up = \"0.25 s\", equilibrate = 0, measure = \"0.6 s\" }";
    format!("flow.grid = 16\n{time}\nstatistics.block = \"0.1 s\"\n{classes}{GHOSTS}")
}

#[test]
fn from_keeps_the_later_blocks_and_pool_adds_those_of_independent_runs() {
    let scratch = Scratch::new();
    let [first, second] =
        [1, 2].map(|seed| scratch.run(&format!("run{seed}"), &case("main"), &format!("--set seed={seed}")));
    let late = scratch.mizzle("stats run1 --json --from 0.45s").success().json();
    // The same time, measured alone.
    let alone = scratch.run("alone", &case("main"), "--set time.equilibrate=0.2 --set time.measure=0.4");
    assert!(
        (number(&late["measured_time"]) - 0.4).abs() < 1e-12
            && late["pairs"][1]["collisions"] == alone.pair([0, 1])["collisions"]
    );
    assert!(
        (number(&late["pairs"][1]["kernel"]["error"]) / number(&alone.pair([0, 1])["kernel"]["error"]) - 1.0).abs()
            < 1e-9
    );
    assert!(scratch.mizzle("stats run1 --from 2eddy").success().err.contains("drops nothing"));
    scratch.mizzle("stats run1 --from 1s").fails(2, &["leaves no block", "250 ms"]);
    scratch.mizzle("stats run1 --from 1cm").fails(2, &["wrong unit"]);

    let pooled = scratch.mizzle("stats run1 run2 --pool --json").success().json();
    let counts: Vec<f64> = [&first, &second]
        .iter()
        .flat_map(|run| run.array("statistics/pairs/collisions").into_iter().skip(1).step_by(3))
        .collect();
    let (mean, kernel) = (counts.iter().sum::<f64>() / 12.0, &pooled["pairs"][1]["kernel"]);
    let per_count = number(&pooled["flow"]["box"]).powi(3) / (600.0 * 600.0 * 0.1);
    let error =
        (counts.iter().map(|count| (count - mean).powi(2)).sum::<f64>() / 11.0).max(mean).sqrt() / 12_f64.sqrt();
    assert!(pooled["blocks"] == 12 && (number(&kernel["value"]) / (mean * per_count) - 1.0).abs() < 1e-9);
    assert!((number(&kernel["error"]) / (error * per_count) - 1.0).abs() < 1e-9);

    let brief = "--set time.spin_up=0 --set time.measure=5ms --set seed=3";
    scratch.run("heir", &case("main"), &format!("{brief} --set flow.initial=run1"));
    scratch.run("branch", &case("main"), &format!("{brief} --from heir"));
    scratch.run("lighter", &case("main"), &format!("{brief} --set air.gravity=5"));
    for (other, words) in
        [("run1", "same seed"), ("heir", "share a flow"), ("branch", "share a flow"), ("lighter", "air.gravity")]
    {
        scratch
            .mizzle(&format!("stats run2 run1 {other} --pool"))
            .fails(2, &[&format!("and {other} cannot be pooled"), words]);
    }
}

#[test]
fn runs_of_one_droplet_file_in_still_air_are_one_sample_whatever_their_seeds() {
    let scratch = Scratch::new();
    scratch.write("one.csv", &droplet_file(&[(Vector::zeros(), 1e-5)], &[]));
    let case = format!("{}[[droplets]]\nfile = \"one.csv\"\n[time]\nmeasure = 0.1", still_air(0.01));
    [1, 2].into_iter().for_each(|seed| _ = scratch.run(&format!("run{seed}"), &case, &format!("--set seed={seed}")));
    scratch.mizzle("stats run1 run2 --pool").fails(2, &["the same droplets"]);
}

#[test]
fn csv_has_a_row_a_pair_with_the_numbers_of_the_json_and_no_name_that_is_a_formula() {
    let scratch = Scratch::new();
    let run = scratch.run("run", &case("=1+1, \\\"a\\\""), "");
    scratch.write("table.csv", &scratch.mizzle("stats run run --csv").success().out);
    let (table, pair) = (columns(&scratch.path("table.csv")), run.pair([0, 1]));
    assert!(
        table["kernel"].len() == 6
            && table["collector_radius"][1] == 3e-5
            && (table["radius_ratio"][1] - 2.0 / 3.0).abs() < 1e-15
    );
    for (column, expected) in [
        ("kernel", &pair["kernel"]["value"]),
        ("rdf_error", &pair["rdf"]["error"]),
        ("dissipation", &run.stats["flow"]["dissipation"]["value"]),
    ] {
        assert!((table[column][1] / number(expected) - 1.0).abs() < 1e-15, "{column}");
    }
    assert!(
        ["table.csv", "run/collisions.csv"].iter().all(|name| scratch.read(name).contains(",\"'=1+1, \"\"a\"\"\","))
    );
}

#[test]
fn the_spectrum_and_the_variances_of_tracers_are_those_of_the_abc_flow() {
    let case = format!(
        "air = {{ gravity = 0, kinematic_viscosity = 1e-12 }}\n\
         flow = {{ grid = 16, box = 2, forcing = \"none\", initial = \"abc\", speed = 3 }}\ntime.measure = 0.02\n{}{GHOSTS}",
        droplets(20.0, 20_000)
    );
    let stats = Scratch::new().run("run", &case, "--set motion.drag=tracer").stats;
    let (spectrum, class) = (&stats["spectrum"], &stats["classes"][0]);
    assert!((number(&spectrum["wavenumber"][0]) * number(&spectrum["energy"][0]["value"]) / 13.5 - 1.0).abs() < 1e-9);
    assert!(
        ["horizontal_variance", "vertical_variance"]
            .iter()
            .all(|name| (number(&class[name]["value"]) / 9.0 - 1.0).abs() < 0.03)
    );
}

#[test]
fn each_number_that_would_mislead_gets_its_warning() {
    let scratch = Scratch::new();
    let warnings = |name: &str, flags: &str| scratch.run(name, &case("main"), flags).stats["warnings"].to_string();
    let spectrum = scratch.run("sound", &case("main"), "--set time.measure=2.5").stats;
    let energy: f64 =
        spectrum["spectrum"]["energy"].as_array().unwrap().iter().map(|shell| number(&shell["value"])).sum();
    assert!(
        (energy * number(&spectrum["spectrum"]["wavenumber"][0]) / number(&spectrum["flow"]["u_rms"]["value"]).powi(2)
            - 1.5)
            .abs()
            < 1e-12
    );
    assert_eq!(spectrum["warnings"].to_string(), "[]");
    for (index, (flags, words)) in [
        ("--set statistics.block=20ms", "too short"),
        ("--set time.measure=0.4", "too few for reliable"),
        ("--set droplets.0.count=20", "too few collisions"),
        ("--set flow.kmax_eta=0.8", "too coarse"),
        ("--set time.target_error=0.01", "before time.target_error"),
        ("--set flow.forcing=stochastic --set flow.initial=rest --set time.spin_up=0 --set statistics.block=10ms --set time.measure=0.1", "was not yet steady"),
        ("--set flow.forcing=stochastic --set flow.initial=rest --set time.spin_up=0 --set time.measure=0.02", "dissipation is -"),
        ("--set collisions.outcome=relocate --set droplets.0.count=3000", "relocated"),
    ]
    .into_iter()
    .enumerate()
    {
        let warnings = warnings(&index.to_string(), flags);
        assert!(warnings.contains(words), "{flags}: {warnings}");
    }
}

#[test]
fn the_papers_wakes_get_a_warning_sooner_in_turbulence_than_in_still_air() {
    let scratch = Scratch::new();
    let warnings = |count: u32, flow: &str| {
        let case = format!("[flow]\ngrid = 32\n{flow}\n[[droplets]]\nradius = \"40 um\"\ncount = {count}\n");
        scratch.write("case.toml", &case);
        scratch.mizzle(&format!("check case.toml --json --set time.measure=1 {PAPER}")).success().json()["warnings"]
            .to_string()
    };
    // In the box of 28.4 cm³, each droplet is 4200 × 33.5 mm³ / 28.4 cm³ = 4.95 times within a wake of 3% of 20.5 cm/s.
    assert!(warnings(4200, "").contains("3 cm/s faster and may raise the kernels"), "{}", warnings(4200, ""));
    assert!(!warnings(1300, "").contains("wakes"));
    let still = "box = \"3.05 cm\"\nforcing = \"none\"\ninitial = \"rest\"";
    assert!(!warnings(4200, still).contains("wakes") && warnings(8400, still).contains("6.1 cm/s faster, "));
}

#[test]
fn a_run_ends_with_the_first_block_that_meets_its_target_error_and_goes_on_for_a_smaller_one() {
    let scratch = Scratch::new();
    let flags = |target: f64| format!("--set time.measure=100 --set time.target_error={target}");
    let relative =
        |run: &Run| number(&run.pair([0, 1])["kernel"]["error"]) / number(&run.pair([0, 1])["kernel"]["value"]);
    let rough = scratch.run("run", &case("main"), &flags(0.08));
    let blocks = number(&rough.stats["blocks"]);
    assert!(relative(&rough) <= 0.08 && rough.stats["complete"] == true && (9.0..100.0).contains(&blocks), "{blocks}");
    assert!(
        relative(&scratch.run("shorter", &case("main"), &format!("--set time.measure={}", 0.1 * (blocks - 1.0))))
            > 0.08
    );

    let before = listing(&scratch.path("run"));
    scratch.run("run", &case("main"), &flags(0.08));
    assert!(listing(&scratch.path("run")) == before);
    let fine = scratch.run("run", &case("main"), &flags(0.06));
    assert!(relative(&fine) <= 0.06);
    assert_identical(&fine, &scratch.run("unbroken", &case("main"), &flags(0.06)));
}
