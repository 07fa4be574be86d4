//! A measured histogram of sizes seeds the cloud that it describes.

use crate::common::*;

const PROBE: &str = "diameter_min [um], diameter_max [um], concentration [cm^-3]\n10, 14, 20\n14, 18, 50\n18, 22, 30\n22, 26, 0\n\
                     60, 80, 0.0375\n";
const TABLE: &str = "[[droplets]]\ndistribution = { kind = 'table', file = 'probe.csv' }\n";

/// In a box of 8 cm³.
fn case(droplets: &str) -> String {
    format!("time = {{ step = '1 ms', measure = '2 ms' }}\n{}{droplets}", still_air(0.02))
}

fn counts(radii: &[f64], edges: &[f64]) -> Vec<usize> {
    edges
        .windows(2)
        .map(|bin| radii.iter().filter(|&&radius| (bin[0]..bin[1]).contains(&(radius / MICRON))).count())
        .collect()
}

#[test]
fn each_bin_gets_its_droplets_and_a_rare_one_gets_them_on_average() {
    let scratch = Scratch::new();
    scratch.write("probe.csv", PROBE).write("case.toml", &case(TABLE));
    let check = scratch.mizzle("check case.toml --json").success();
    assert!(check.err.contains("cannot hold") && check.err.contains("0.3 droplets in all"), "{}", check.err);
    assert_eq!(check.json()["populations"][0]["count"], 800);

    let radii = scratch.run("run", &case(TABLE), "").array("droplets/radius");
    let found = counts(&radii, &[5.0, 6.0, 7.0, 9.0, 11.0, 30.0]);
    assert!(
        found.iter().zip([80, 80, 400, 240]).all(|(&own, known)| own.abs_diff(known) <= 1) && found[4] == 0,
        "{found:?}"
    );

    // The last bin expects 0.3 droplets, so 120 seeds have 36 ± 5.
    let has_one = |seed: &u32| {
        let classes =
            scratch.mizzle(&format!("check case.toml --json --set seed={seed} --set interactions.model=none")).json();
        classes["classes"]
            .as_array()
            .unwrap()
            .iter()
            .any(|class| class["count"] == 1 && number(&class["radius"]) >= 30e-6)
    };
    assert!((21..=51).contains(&(0..120).filter(has_one).count()));
}

#[test]
fn the_case_may_give_the_amount_or_cut_the_table_and_dry_radii_may_have_one() {
    let scratch = Scratch::new();
    scratch.write("probe.csv", PROBE).write("case.toml", &case(TABLE));
    let count = |sets: &str| {
        scratch.mizzle(&format!("check case.toml --json {sets}")).success().json()["populations"][0]["count"].clone()
    };
    assert_eq!(count("--set droplets.0.count=77"), 77);
    assert_eq!(count("--set droplets.0.distribution.max=8um"), 360);
    // From 5 to 7 µm the mean of a³ is 222 µm³, and so a droplet has 9.299e-10 g.
    assert_eq!(count("--set droplets.0.distribution.max=7um --set droplets.0.water=0.1g/m^3"), 860);

    scratch.write("aerosol.csv", "diameter_min [nm],diameter_max [nm],dN/dlogD [cm^-3]\n10,100,20\n100,1000,5\n");
    let haze = case(
        "[condensation]\nrelative_humidity = 0.9\nfluctuations = false\n[[droplets]]\ndry_distribution = { kind = 'table', file = 'aerosol.csv' }",
    );
    assert_eq!(counts(&scratch.run("haze", &haze, "").array("droplets/dry_radius"), &[0.005, 0.05, 0.5]), [160, 40]);
    scratch.mizzle("check haze/case.toml").success();
}

#[test]
fn a_run_keeps_its_histogram_and_refuses_another() {
    let scratch = Scratch::new();
    scratch.write("probe.csv", PROBE).write("case.toml", &case(TABLE));
    scratch.mizzle("run case.toml --out run --stop-after 1").stopped();
    scratch.write("probe.csv", &PROBE.replace("14, 18, 50\n18, 22, 30", "14, 18, 30\n18, 22, 50"));
    scratch.mizzle("run case.toml --out run").fails(2, &["probe.csv"]);
    scratch.mizzle("run case.toml --out branch --from run").fails(2, &["other droplets"]);
    scratch.mizzle("run run/case.toml --out run").success();

    scratch
        .write("probe.csv", &PROBE.replace("14, 18", "13, 18"))
        .mizzle("check case.toml")
        .fails(2, &["probe.csv:3", "overlaps"]);
    scratch.write("probe.csv", &PROBE.replace("[um]", "[mm]")).mizzle("check case.toml").fails(2, &["check the units"]);
    scratch.mizzle("check case.toml --set droplets.0.distribution.file=absent.csv").fails(2, &["cannot be read"]);
    scratch.mizzle("check case.toml --set droplets.0.distribution.shape=2").fails(2, &["contradicts"]);
}
