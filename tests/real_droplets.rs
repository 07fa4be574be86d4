//! The default physics: real air, the full near field, and charge.

use crate::common::*;

const ELEMENTARY: f64 = 1.602_176_634e-19;

fn efficiency(flags: &str) -> Value {
    Scratch::new().mizzle(&format!("efficiency --json {flags}")).success().json()[0].clone()
}

#[test]
fn the_air_and_each_part_of_the_model_move_an_efficiency_as_an_independent_integration_has_it() {
    let sea_level = "--set air.temperature=20degC --set air.pressure=1013.25hPa --set air.gravity=9.81";
    let [whole, without] = ["", "--set interactions.van_der_waals=false"]
        .map(|part| number(&efficiency(&format!("--radii 5um,10um {sea_level} {part}"))["efficiency"]));
    assert!((whole / 0.0353 - 1.0).abs() < 0.04 && (without / whole / 0.67 - 1.0).abs() < 0.1, "{whole}, {without}");
    let large = efficiency(&format!("--radii 3um,100um {sea_level}"));
    assert!((number(&large["efficiency"]) / 0.034 - 1.0).abs() < 0.05, "{large}");
    assert!((number(&large["fall_speeds"][1]) / 0.6946 - 1.0).abs() < 0.01, "Beard (1976)");
    let wakes = ["true", "false"].map(|on| efficiency(&format!("--radii 27um,30um --set interactions.wake={on}")));
    assert!((number(&wakes[1]["efficiency"]) / number(&wakes[0]["efficiency"]) - 0.22).abs() < 0.05, "{wakes:?}");
}

#[test]
fn an_even_cloud_settles_as_its_droplets_do_alone() {
    let case = format!(
        "{}{}{}[time]\nstep = 1e-3\nmeasure = 0.03\n",
        still_air(0.02),
        droplets(10.0, 4000),
        droplets(40.0, 400)
    );
    let excess = |flags: &str| {
        let small = &Scratch::new().run("run", &case, flags).stats["classes"][0];
        number(&small["settling_speed"]["value"]) / number(&small["fall_speed"]) - 1.0
    };
    let (full, sharp) = (excess(""), excess("--set interactions.model=superposition"));
    assert!(full.abs() < 0.03 && sharp > 0.5, "{full}, {sharp}");
}

#[test]
fn the_correction_for_non_overlap_gives_back_the_values_of_an_even_cloud() {
    let case = format!(
        "{}{}{}[time]\nstep = 1e-3\nmeasure = 0.1\n",
        still_air(0.02),
        droplets(20.0, 8000),
        droplets(40.0, 1000)
    );
    let run = Scratch::new().run("run", &case, "--set motion.drag=stokes --set interactions.model=none");
    let (pair, closing) = (run.pair([0, 1]), fall_speed(40.0 * MICRON) - fall_speed(20.0 * MICRON));
    for (name, expected) in [("rdf_corrected", 1.0), ("radial_speed_corrected", 0.5 * closing)] {
        assert!((number(&pair[name]["value"]) / expected - 1.0).abs() < 0.1, "{name}: {}", pair[name]);
    }
}

#[test]
fn charges_from_the_case_and_from_a_file_add_up_through_mergers_restarts_and_ranks() {
    let scratch = Scratch::new();
    scratch.write("two.csv", "x,y,z,radius [um],charge [e]\n0.001,0.001,0.0012,40,700\n0.001,0.001,0.001,20,-2000\n");
    let case = format!(
        "{}[[droplets]]\nfile = 'two.csv'\n{}charge = '-30 e'\n{}charge = '500 e'\n\
         [collisions]\noutcome = 'coalesce'\n[solver]\ntolerance = 1e-12\n[time]\nstep = 1e-3\nmeasure = 0.04\n",
        still_air(0.012),
        droplets(20.0, 2000),
        droplets(40.0, 600)
    );
    let whole = scratch.run("whole", &case, "");
    let (charges, total) = (whole.array("droplets/charge"), -1300.0 - 60_000.0 + 300_000.0);
    assert!(whole.collisions().len() > 10 && whole.collisions().contains(&(0, 1)));
    assert!((charges.iter().sum::<f64>() / (total * ELEMENTARY) - 1.0).abs() < 1e-12);
    assert!((charges[0] / (-1300.0 * ELEMENTARY) - 1.0).abs() < 1e-12);

    scratch.mizzle("run whole.toml --out broken --stop-after 17").stopped();
    scratch.mizzle("run whole.toml --out broken --threads 1").success();
    assert_identical(&scratch.open("broken"), &whole);
    RANKS[1..].iter().for_each(|&ranks| assert_same(&scratch.run_on(ranks, "ranks", &case, ""), &whole));

    let other = "--set seed=2 --set droplets.1.charge=-20e";
    scratch.mizzle(&format!("run whole.toml --out branch --from whole {other}")).fails(2, &["other"]);
    scratch.run("other", &case, other);
    scratch.mizzle("stats whole other --pool").fails(2, &["droplets.1.charge"]);
}

#[test]
fn haze_takes_no_more_substeps_than_cloud_droplets() {
    let [cloud, haze] = [5.0, 0.005].map(|microns| {
        let sizes = format!("{}{}", droplets(microns, 3000), droplets(30.0, 300));
        let run =
            Scratch::new().run("run", &format!("{}{sizes}[time]\nstep = 1e-3\nmeasure = 0.04\n", still_air(0.015)), "");
        run.series("solver.csv")["substeps"].iter().sum::<f64>()
    });
    assert!(cloud > 100.0 && haze < 1.2 * cloud, "{haze} for {cloud}");
}

#[test]
fn a_model_that_is_half_applied_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("case.toml", &format!("time.measure = 1\n{}{}", droplets(20.0, 9), droplets(40.0, 9)));
    let warnings = |sets: &str| {
        let flags: String = sets.split_whitespace().map(|key| format!(" --set {key}")).collect();
        scratch.mizzle(&format!("check case.toml --json{flags}")).success().json()["warnings"].to_string()
    };
    assert_eq!([warnings(""), warnings("droplets.0.charge=5e")], ["[]"; 2]);
    assert!(warnings("interactions.wake=false").contains("makes efficiencies too low"));
    assert!(warnings("interactions.model=none droplets.0.charge=5e").contains("charges have no effect"));
}

#[test]
fn check_says_where_a_cloud_is_too_dense_to_stand_for_a_dilute_one() {
    let warnings = |each: u32| {
        let table = |microns| format!("{{ radius = '{microns} um', concentration = '{each} cm^-3' }}");
        let case = format!("flow.grid = 32\ntime.measure = 1\ndroplets = [{}, {}]", table(15), table(35));
        Scratch::new().write("case.toml", &case).mizzle("check case.toml --json").success().json()["warnings"]
            .to_string()
    };
    // 4π/3 (15³ + 35³) µm³ of water weigh 194 ng.
    let dense = warnings(700);
    assert!(
        dense.contains("140 g/m^3 in 1400 droplets per cm^3") && dense.contains("below 80 g/m^3 in 830 "),
        "{dense}"
    );
    assert_eq!(warnings(200), "[]");
}
