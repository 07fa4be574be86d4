//! Droplets are seeded and carried as the model says.

mod common;

use common::*;

const SIDE: f64 = 0.03;

/// The decaying ABC flow of 4 cm/s.
fn abc(p: Vector, time: f64) -> Vector {
    let k = std::f64::consts::TAU / SIDE;
    let (sin, cos) = (p.map(|c| (k * c).sin()), p.map(|c| (k * c).cos()));
    Vector::new(sin.z + cos.y, sin.x + cos.z, sin.y + cos.x) * (0.04 * (-1.7e-5 * k * k * time).exp())
}

fn abc_case(rest: &str) -> String {
    format!("flow = {{ grid = 48, box = {SIDE}, forcing = \"none\", initial = \"abc\", speed = 0.04 }}\n{rest}")
}

/// The position after `duration`, by classical Runge–Kutta in the exact flow.
fn exact_position(start: Vector, radius: f64, duration: f64) -> Vector {
    let (tau, fall, steps) = (response_time(radius), Vector::z() * fall_speed(radius), 8000);
    let slope = |t: f64, (x, v): (Vector, Vector)| (v, (abc(x, t) - fall - v) / tau);
    let (mut y, h) = ((start, abc(start, 0.0) - fall), duration / f64::from(steps));
    for t in (0..steps).map(|i| f64::from(i) * h) {
        let along = |k: (Vector, Vector), share: f64| (y.0 + k.0 * (share * h), y.1 + k.1 * (share * h));
        let k1 = slope(t, y);
        let k2 = slope(t + 0.5 * h, along(k1, 0.5));
        let k3 = slope(t + 0.5 * h, along(k2, 0.5));
        let k4 = slope(t + h, along(k3, 1.0));
        y = along((k1.0 + 2.0 * (k2.0 + k3.0) + k4.0, k1.1 + 2.0 * (k2.1 + k3.1) + k4.1), 1.0 / 6.0);
    }
    y.0
}

#[test]
fn trajectories_in_the_abc_flow_converge_at_second_order_from_3_to_45_microns() {
    let (scratch, mut random) = (Scratch::new(), random(3));
    let sizes = [3.0, 10.0, 20.0, 45.0];
    let droplets: Vec<(Vector, f64)> =
        (0..24).map(|i| (random_point(&mut random) * SIDE, sizes[i / 6] * MICRON)).collect();
    scratch.write("droplets.csv", &droplet_file(&droplets, &[]));
    let exact: Vec<Vector> = droplets.iter().map(|&(start, radius)| exact_position(start, radius, 0.2)).collect();
    // With a truncation of two radii the droplets take the interacting path, yet feel nothing.
    for (name, model) in [("ghosts", GHOSTS), ("interacting", "[interactions]\ntruncation = 2\n")] {
        let case = abc_case(&format!("{model}[[droplets]]\nfile = \"droplets.csv\"\n[time]\nmeasure = 0.2"));
        let [coarse, fine] = ["2ms", "1ms"].map(|step| {
            let run = scratch.run(&format!("{name}{step}"), &case, &format!("--set time.step={step}"));
            let errors: Vec<f64> = run
                .vectors("droplets/position")
                .iter()
                .zip(&exact)
                .map(|(got, exact)| shortest(got - exact, SIDE).norm())
                .collect();
            errors.chunks(6).map(|errors| errors.iter().sum()).collect::<Vec<f64>>()
        });
        for ((coarse, fine), size) in coarse.iter().zip(fine).zip(sizes) {
            assert!(((coarse / fine).log2() - 2.0).abs() < 0.1, "{name}, {size} um: order {}", (coarse / fine).log2());
        }
    }
}

#[test]
fn a_droplet_thrown_into_still_air_follows_the_exact_solution_at_any_step() {
    let scratch = Scratch::new();
    let (start, thrown, radius) = (Vector::new(0.0, 0.029, 0.001), Vector::new(-0.3, 0.2, 0.1), 30.0 * MICRON);
    scratch.write("one.csv", &droplet_file(&[(start, radius)], &[thrown]));
    let run = scratch.run(
        "run",
        &format!("{}[[droplets]]\nfile = \"one.csv\"\n[time]\nstep = 0.025\nmeasure = 0.05", still_air(SIDE)),
        "",
    );
    let (tau, terminal) = (response_time(radius), -Vector::z() * fall_speed(radius));
    let decay = (-0.05 / tau).exp();
    let position = start + terminal * 0.05 + (thrown - terminal) * (tau * (1.0 - decay));
    assert!((run.vectors("droplets/position")[0] - position.map(|c| c.rem_euclid(SIDE))).norm() < 1e-16);
    assert!((run.vectors("droplets/velocity")[0] - terminal - (thrown - terminal) * decay).norm() < 1e-15);
}

#[test]
fn seeded_droplets_are_even_apart_and_start_with_the_air_plus_their_fall() {
    let scratch = Scratch::new();
    // Without a check, some hundreds of these would overlap.
    let case = abc_case(&format!(
        "{}{}[interactions]\nmodel = \"none\"\n[time]\nmeasure = 0",
        droplets(300.0, 2500),
        droplets(500.0, 1500)
    ));
    let run = scratch.run("run", &case, "");
    let (positions, radii) = (run.vectors("droplets/position"), run.array("droplets/radius"));
    assert_eq!(run.array("droplets/id"), (0..4000).map(f64::from).collect::<Vec<_>>());
    assert_eq!((radii[2499], radii[2500]), (3e-4, 5e-4));
    for (i, (position, velocity)) in positions.iter().zip(run.vectors("droplets/velocity")).enumerate() {
        assert!((0..i).all(|j| shortest(position - positions[j], SIDE).norm() > radii[i] + radii[j]));
        assert!((velocity + Vector::z() * fall_speed(radii[i]) - abc(*position, 0.0)).norm() < 1e-8);
    }
    for octant in 0..8 {
        let inside =
            positions.iter().filter(|p| (0..3).all(|axis| (p[axis] < 0.5 * SIDE) == (octant >> axis & 1 == 0))).count();
        assert!((inside as f64 - 500.0).abs() < 4.0 * (500.0_f64 * 7.0 / 8.0).sqrt());
    }
}

#[test]
fn the_step_in_air_at_rest_follows_the_fastest_droplets() {
    let case =
        format!("{}{}{}[time]\ncfl = 0.1\nmeasure = 0.01", still_air(SIDE), droplets(10.0, 1), droplets(50.0, 1));
    let steps = Scratch::new()
        .run("run", &case, "--set output.series_every=1 --set interactions.truncation=2")
        .series("flow.csv");
    assert!((steps["time"][1] / (0.1 * SIDE / 8.0 / fall_speed(50.0 * MICRON)) - 1.0).abs() < 1e-12);
}
