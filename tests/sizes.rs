//! Distributions have their moments, many radii go into bins, and what is impossible is refused.

use std::f64::consts::PI;

use crate::common::*;

fn case(distribution: &str, amount: &str) -> String {
    format!(
        "{}[interactions]\nmodel = \"none\"\n[time]\nmeasure = 0\n[[droplets]]\ndistribution = {{ {distribution} }}\n{amount}\n",
        still_air(0.05)
    )
}

const LOGNORMAL: &str = "kind = \"lognormal\", median = \"15 um\", geometric_std = 1.3";
const GAMMA: &str = "kind = \"gamma\", mean = \"15 um\", shape = 8";

#[test]
fn seeded_distributions_have_their_moments_and_their_water() {
    let lognormal = |k: i32| 15_f64.powi(k) * (0.5 * (f64::from(k) * 1.3_f64.ln()).powi(2)).exp();
    let gamma = |k: i32| (0..k).map(|i| 15.0 * (8.0 + f64::from(i)) / 8.0).product();
    // A shape of 1 is the exponential law, which cut off at 10 µm is the same law from there on.
    let cut = |k: i32| [25.0, 850.0, 39_250.0][k as usize - 1];
    let laws: [(&str, &dyn Fn(i32) -> f64); 3] = [
        (LOGNORMAL, &lognormal),
        (GAMMA, &gamma),
        ("kind = \"gamma\", mean = \"15 um\", shape = 1, min = \"10 um\"", &cut),
    ];
    for (law, moment) in laws {
        let run = Scratch::new().run("run", &case(law, "water = \"20 g/m^3\""), "");
        let radii = run.array("droplets/radius");
        let count = radii.len() as f64;
        for k in 1..=3 {
            let off = radii.iter().map(|radius| (radius / MICRON).powi(k)).sum::<f64>() / count / moment(k) - 1.0;
            println!("{law}: moment {k} of {count} is off by {off:.1e}");
            // Independent draws would be off by more.
            assert!(off.abs() < 0.2 / count.sqrt());
        }
        let expected = 0.02 * 0.05_f64.powi(3) / (4000.0 / 3.0 * PI * moment(3) * MICRON.powi(3));
        assert!((count - expected).abs() < 0.6, "{count} for {expected}");
        let counts = run.stats["classes"].as_array().unwrap().iter().map(|class| number(&class["count"]));
        assert!(counts.eq(run.series("sizes.csv")["number"].iter().copied()));
    }
}

#[test]
fn the_radii_keep_to_min_and_max_and_follow_the_seed_but_not_the_ranks() {
    let (scratch, case) =
        (Scratch::new(), case(&format!("{GAMMA}, min = \"12 um\", max = \"20 um\""), "concentration = \"40/cc\""));
    let brief = "--set time.measure=1ms --set statistics.ghost_twins=true";
    let radii = scratch.run("first", &case, brief).array("droplets/radius");
    assert!(radii.len() == 10_000 && radii[..5000] == radii[5000..]);
    assert!(
        radii.iter().all(|radius| (12e-6..=20e-6).contains(radius)) && radii[0] > 19.99e-6 && radii[4999] < 12.01e-6
    );
    assert_eq!(scratch.run_on(RANKS[RANKS.len() - 1], "shared", &case, brief).array("droplets/radius"), radii);
    assert_ne!(scratch.run("second", &case, &format!("{brief} --set seed=2")).array("droplets/radius"), radii);
    scratch.mizzle("run first/case.toml --out again").success();
    assert_eq!(scratch.open("again").array("droplets/radius"), radii);

    scratch.mizzle("stats first second --pool").success();
    scratch.run("wider", &case, &format!("{brief} --set seed=3 --set droplets.0.distribution.shape=7"));
    scratch.mizzle("stats first wider --pool").fails(2, &["physics differs"]);
    let single = scratch.run("single", &case, "--set droplets.0.radius=9um").array("droplets/radius");
    assert!(single.iter().all(|&radius| radius == 9e-6) && !scratch.path("single/sizes.csv").exists());
}

#[test]
fn a_file_of_many_radii_has_a_class_for_each_bin() {
    let (scratch, mut random) = (Scratch::new(), random(1));
    let droplets: Vec<_> =
        (0..1000).map(|i| (random_point(&mut random) * 0.05, (2.0 + 0.03 * f64::from(i)) * MICRON)).collect();
    scratch.write("in.csv", &droplet_file(&droplets, &[]));
    let case = format!("{}[[droplets]]\nfile = \"in.csv\"\n[time]\nmeasure = 0.01", still_air(0.05));
    for &ranks in RANKS {
        let bins = "--set statistics.size_bins={min=5.004e-6,max=2.0016e-5,count=2}";
        let run = scratch.run_on(ranks, &format!("run{ranks}"), &case, bins);
        assert!(run.array("droplets/radius").into_iter().eq(droplets.iter().map(|own| own.1)));
        let classes = run.stats["classes"].as_array().unwrap();
        assert_eq!(
            classes.iter().map(|class| number(&class["count"])).collect::<Vec<_>>(),
            [101.0, 166.0, 334.0, 399.0]
        );
        assert!(
            classes[0]["radius"] == 3.5e-6
                && classes[3]["radius_min"] == 2.0016e-5
                && classes[3]["radius_max"].is_null()
        );
    }
    assert_eq!(scratch.run("default", &case, "").stats["classes"].as_array().unwrap().len(), 42);
}

#[test]
fn what_is_impossible_exits_2_with_its_cause() {
    let (scratch, count) = (Scratch::new(), "count = 1000");
    for (law, amount, words) in [
        ("kind = \"normal\"", count, "\"lognormal\" or \"gamma\""),
        ("median = \"15 um\"", count, "has no kind"),
        ("kind = \"gamma\", mean = \"15 um\"", count, "has no shape"),
        (&format!("{GAMMA}, median = 1e-5"), count, "contradicts"),
        (&format!("{GAMMA}, sigma = 2"), count, "unknown key"),
        (&LOGNORMAL.replace("1.3", "0.3"), count, "geometric_std = 0.3 is out of range"),
        (&LOGNORMAL.replace("\"15 um\"", "15"), count, "median = \"15 um\""),
        (&LOGNORMAL.replace("1.3", "10"), "count = 100000", "fill"),
        (&GAMMA.replace('8', "-1"), count, "is negative"),
        (&GAMMA.replace('8', "0"), count, "out of range"),
        (&format!("{GAMMA}, min = 2e-5, max = 1e-5"), count, "is not below"),
        (&format!("{LOGNORMAL}, min = \"1 mm\""), count, "next to nothing"),
        (&format!("{LOGNORMAL}, max = \"15 nm\""), count, "next to nothing"),
        (GAMMA, "water = \"700 kg/m^3\"", "fill 70%"),
        (GAMMA, "count = 9\nradius = 1e-5", "contradicts"),
        (GAMMA, "count = 9\n[[droplets]]\nradius = 1e-5\ncount = 1\ndensity = 900", "second density"),
        (GAMMA, "count = 9\n[statistics]\nsize_bins = { min = \"200 um\" }", "no room for bins"),
        (GAMMA, "count = 9\n[statistics]\nsize_bins = { count = 0 }", "out of range"),
        (GAMMA, "count = 9\n[statistics]\nsize_bins = { max = 100 }", "larger than any drop"),
    ] {
        scratch.write("case.toml", &case(law, amount)).mizzle("run case.toml").fails(2, &["case.toml:", words]);
    }
    scratch
        .write("case.toml", &case(GAMMA, count))
        .mizzle("check case.toml --set time.target_error=0.1")
        .fails(2, &["size bins"]);
    assert!(!scratch.path("runs").exists());
}
