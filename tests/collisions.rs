//! Collision counts and kernels against geometry, and the local sub-steps against their naive twin.

use std::f64::consts::PI;

use crate::common::*;

fn value(pair: &Value, name: &str) -> f64 {
    number(&pair[name]["value"])
}

fn collided_ids(run: &Run) -> Vec<(u64, u64)> {
    let mut ids = run.collisions();
    ids.sort_unstable();
    ids
}

#[test]
fn ghosts_settling_in_still_air_give_the_geometric_kernel_by_count_and_kinematically() {
    let case = format!(
        "{}{}{}{GHOSTS}[statistics]\nblock = 0.01\n[time]\nstep = 2e-3\nmeasure = 0.16",
        still_air(0.03),
        droplets(20.0, 40_000),
        droplets(40.0, 30_000)
    );
    let run = Scratch::new().run("run", &case, "");
    let (pair, closing) = (run.pair([0, 1]), fall_speed(40.0 * MICRON) - fall_speed(20.0 * MICRON));
    let kernel = PI * (60.0 * MICRON).powi(2) * closing;
    let poisson = number(&pair["collisions"]).sqrt().recip();
    assert!(poisson < 0.01 && (number(&pair["still_air_geometric_kernel"]) / kernel - 1.0).abs() < 1e-12);
    for (name, expected) in [
        ("kernel", kernel),
        ("kinematic_kernel", kernel),
        ("rdf", 1.0),
        ("radial_speed", closing / 2.0),
        ("inward_speed", closing / 4.0),
    ] {
        let error = number(&pair[name]["error"]) / expected;
        assert!(
            (value(pair, name) / expected - 1.0).abs() < 3.0 * error && error < 2.0 * poisson,
            "{name}: {}",
            pair[name]
        );
    }
    assert!((number(&pair["kernel"]["error"]) / kernel / poisson - 1.0).abs() < 0.5);
    let like = run.pair([1, 1]);
    assert!(like["collisions"] == 0 && like["kernel"].is_null() && like["kernel_upper_bound"].is_f64());
}

#[test]
fn ghosts_collide_exactly_where_straight_lines_do_however_long_the_step() {
    let (scratch, mut random, side) = (Scratch::new(), random(1), 0.004);
    let droplets: Vec<(Vector, f64)> =
        (0..1200).map(|i| (random_point(&mut random) * side, [20.0, 40.0][i / 600] * MICRON)).collect();
    let fall = 0.02 * (fall_speed(40.0 * MICRON) - fall_speed(20.0 * MICRON));
    let mut expected = Vec::new();
    for (small, large) in (0..600).flat_map(|small| (600..1200).map(move |large| (small, large))) {
        let r = shortest(droplets[large].0 - droplets[small].0, side);
        let half_chord = ((60.0 * MICRON).powi(2) - r.x * r.x - r.y * r.y).sqrt();
        if (r.z - half_chord).rem_euclid(side) < fall {
            expected.push((small as u64, large as u64));
        }
    }
    assert!(expected.len() > 150);
    scratch.write("droplets.csv", &droplet_file(&droplets, &[]));
    let case = format!("{}{GHOSTS}[[droplets]]\nfile = \"droplets.csv\"\n[time]\nmeasure = 0.02", still_air(side));
    for step in ["0.1ms", "20ms"] {
        let run = scratch.run(step, &case, &format!("--set time.step={step}"));
        assert_eq!(collided_ids(&run), expected);
        assert_eq!(run.pair([0, 1])["collisions"], expected.len());
    }
}

#[test]
fn a_gas_of_equal_ghosts_has_the_kernel_of_kinetic_theory() {
    // Droplets so dense that they fly straight, all at one speed: the mean relative speed is 4/3 of it.
    let (scratch, mut random, side) = (Scratch::new(), random(2), 0.01);
    let droplets: Vec<(Vector, f64)> = (0..5000).map(|_| (random_point(&mut random) * side, 50.0 * MICRON)).collect();
    let directions = std::iter::repeat_with(|| random_point(&mut random).add_scalar(-0.5)).filter(|v| v.norm() < 0.5);
    scratch
        .write("gas.csv", &droplet_file(&droplets, &directions.take(5000).map(|v| v.normalize()).collect::<Vec<_>>()));
    let case = format!(
        "air.gravity = 0\n{}{GHOSTS}[[droplets]]\nfile = \"gas.csv\"\ndensity = 1e15\n[time]\nmeasure = 0.04",
        still_air(side)
    );
    let run = scratch.run("run", &case, "");
    let (pair, kernel) = (run.pair([0, 0]), PI * 1e-8 * 4.0 / 3.0);
    for name in ["kernel", "kinematic_kernel"] {
        assert!((value(pair, name) / kernel - 1.0).abs() < 3.0 / number(&pair["collisions"]).sqrt(), "{pair}");
    }
}

#[test]
fn droplets_that_vanish_at_contact_fill_half_of_its_sphere_and_both_kernels_agree() {
    let case = format!(
        "{}{}{}[time]\nstep = 1e-3\nmeasure = 0.1",
        still_air(0.03),
        droplets(20.0, 20_000),
        droplets(40.0, 20_000)
    );
    let run = Scratch::new().run("run", &case, "--set interactions.model=none");
    let pair = run.pair([0, 1]);
    let allowed = 4.0 / number(&pair["collisions"]).sqrt();
    assert!((value(pair, "kernel") / number(&pair["still_air_geometric_kernel"]) - 1.0).abs() < allowed);
    assert!((value(pair, "kinematic_kernel") / value(pair, "kernel") - 1.0).abs() < 0.005);
    assert!((value(pair, "rdf") / 0.5 - 1.0).abs() < allowed && pair["radial_speed"] == pair["inward_speed"]);
}

#[test]
fn planted_pairs_with_interactions_collide_in_the_known_share_and_the_kernels_agree() {
    // Each pair has a column of its own, and their offsets cover the disc of radius R/2 evenly.
    let (scratch, mut random, pairs) = (Scratch::new(), random(4), 2500);
    let mut planted = Vec::new();
    for pair in 0..pairs {
        let place = Vector::new(f64::from(pair % 50), f64::from(pair / 50), 1.0) * 0.02;
        let offset = 15.0 * MICRON * ((f64::from(pair) + 0.5) / f64::from(pairs)).sqrt();
        planted.push((place + Vector::new(offset, 0.0, 0.0), 10.0 * MICRON));
        planted.push((place + Vector::z() * (1.01e-3 + 1e-4 * random.random::<f64>()), 20.0 * MICRON));
    }
    scratch.write("pairs.csv", &droplet_file(&planted, &[]));
    let run = scratch.run(
        "run",
        &format!("{}[[droplets]]\nfile = \"pairs.csv\"\n[time]\nstep = 1e-3\nmeasure = 0.05", still_air(1.0)),
        PAPER,
    );
    let pair = run.pair([0, 1]);
    assert!((0.25 * number(&pair["collisions"]) / f64::from(pairs) / 0.1332 - 1.0).abs() < 0.01, "{pair}");
    assert!((value(pair, "kinematic_kernel") / value(pair, "kernel") - 1.0).abs() < 0.005, "{pair}");
}

/// A cloud of `count` of each size at 220 cm⁻³ each, in which every small droplet starts in the way
/// of a large one: an even cloud would need a hundred times as long for as many collisions.
fn collisions_by_both_paths(microns: [f64; 2], count: usize, measure: f64) -> [Run; 2] {
    let (scratch, mut random) = (Scratch::new(), random(5));
    let ([small, large], side) = (microns.map(|size| size * MICRON), (count as f64 / 220e6).cbrt());
    let (contact, closing) = (small + large, fall_speed(large) - fall_speed(small));
    let mut planted: Vec<(Vector, f64)> = Vec::new();
    while planted.len() < 2 * count {
        let (place, [x, y, z]) = (random_point(&mut random) * side, random_point(&mut random).into());
        let ahead = Vector::new(
            (2.0 * x - 1.0) * contact,
            (2.0 * y - 1.0) * contact,
            -3.0 * contact - 0.8 * z * closing * measure,
        );
        let pair = [(place, large), (place + ahead, small)];
        if pair.iter().all(|(new, _)| planted.iter().all(|(old, _)| shortest(new - old, side).norm() > 2.0 * large)) {
            planted.extend(pair);
        }
    }
    scratch.write("cloud.csv", &droplet_file(&planted, &[]));
    let case =
        format!("{}[[droplets]]\nfile = \"cloud.csv\"\n[time]\nstep = 1e-3\nmeasure = {measure}", still_air(side));
    let runs = ["local", "global"].map(|substeps| {
        scratch.run(substeps, &case, &format!("--set motion.substeps={substeps} --set output.series_every=1"))
    });
    let [local, global] = runs.each_ref().map(collided_ids);
    let shared = local.iter().filter(|ids| global.contains(ids)).count();
    println!("{microns:?} um: {} collisions locally, {} globally, {shared} the same", local.len(), global.len());
    assert!(
        global.len() > 500
            && local.len().abs_diff(global.len()) * 50 <= global.len()
            && shared * 100 >= 95 * global.len()
    );
    runs
}

#[test]
fn local_and_global_substeps_count_the_same_collisions_even_where_the_groups_percolate() {
    for (microns, measure) in [([20.0, 40.0], 0.006), ([10.0, 60.0], 0.003)] {
        let [local, global] =
            collisions_by_both_paths(microns, 1500, measure).map(|run| number(&run.stats["solver"]["solves"]));
        assert!(local == (measure / 1e-3).round() && 20.0 * local < global, "{local} and {global} solves");
    }
}
