//! Droplets are seeded and carried as the model says.

use crate::common::*;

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
fn exact_position(start: Vector, radius: f64, drag: &str, duration: f64) -> Vector {
    let (tau, steps, weight) = (response_time(radius), 8000, Vector::z() * 9.8);
    let factor =
        |slip: f64| 1.0 + f64::from(drag == "schiller-naumann") * 0.15 * (2.0 * radius * slip / 1.7e-5).powf(0.687);
    let slope = |t: f64, (x, v): (Vector, Vector)| match abc(x, t) - v {
        _ if drag == "tracer" => (abc(x, t), Vector::zeros()),
        slip => (v, slip * factor(slip.norm()) / tau - weight),
    };
    let fall = (0..99).fold(0.0, |speed, _| fall_speed(radius) / factor(speed));
    let (mut y, h) = ((start, abc(start, 0.0) - Vector::z() * fall), duration / f64::from(steps));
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
fn trajectories_in_the_abc_flow_converge_at_second_order_from_3_to_45_microns_under_each_drag() {
    let (scratch, mut random) = (Scratch::new(), random(3));
    let sizes = [3.0, 10.0, 20.0, 45.0];
    let droplets: Vec<(Vector, f64)> =
        (0..24).map(|i| (random_point(&mut random) * SIDE, sizes[i / 6] * MICRON)).collect();
    scratch.write("droplets.csv", &droplet_file(&droplets, &[]));
    // With a truncation of two radii the droplets take the interacting path, yet feel nothing.
    let paths = [GHOSTS, "[interactions]\nmodel = \"superposition\"\ntruncation = 2\n"].into_iter().enumerate();
    for ((path, model), drag) in
        paths.flat_map(|path| ["stokes", "schiller-naumann", "tracer"].map(|drag| (path, drag)))
    {
        let exact: Vec<Vector> =
            droplets.iter().map(|&(start, radius)| exact_position(start, radius, drag, 0.2)).collect();
        let name = format!("{drag}{path}-");
        let case = abc_case(&format!("{model}[[droplets]]\nfile = \"droplets.csv\"\n[time]\nmeasure = 0.2"));
        let [coarse, fine] = ["2ms", "1ms"].map(|step| {
            let run = scratch.run(
                &format!("{name}{step}"),
                &case,
                &format!("--set time.step={step} --set motion.drag={drag}"),
            );
            let errors: Vec<f64> = run
                .vectors("droplets/position")
                .iter()
                .zip(&exact)
                .map(|(got, exact)| shortest(got - exact, SIDE).norm())
                .collect();
            errors.chunks(6).map(|errors| errors.iter().sum()).collect::<Vec<f64>>()
        });
        for ((coarse, fine), size) in coarse.iter().zip(fine).zip(sizes) {
            println!("{name} {size} um: order {:.3}", (coarse / fine).log2());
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
        STOKES,
    );
    let (tau, terminal) = (response_time(radius), -Vector::z() * fall_speed(radius));
    let decay = (-0.05 / tau).exp();
    let position = start + terminal * 0.05 + (thrown - terminal) * (tau * (1.0 - decay));
    assert!((run.vectors("droplets/position")[0] - position.map(|c| c.rem_euclid(SIDE))).norm() < 1e-16);
    assert!((run.vectors("droplets/velocity")[0] - terminal - (thrown - terminal) * decay).norm() < 1e-15);
}

#[test]
fn under_schiller_naumann_drag_droplets_reach_the_known_fall_speeds_from_rest_and_get_no_warning() {
    let scratch = Scratch::new();
    let droplets = [20.0, 40.0, 60.0].map(|size| (Vector::repeat(size * 4e-4), size * MICRON));
    scratch.write("three.csv", &droplet_file(&droplets, &[Vector::zeros(); 3]));
    let case = format!("{}[[droplets]]\nfile = \"three.csv\"\n[time]\nstep = 0.01\nmeasure = 0.6", still_air(SIDE));
    let run = scratch.run("run", &case, "--set motion.drag=schiller-naumann");
    for (i, known) in [4.954e-2, 18.07e-2, 35.91e-2].into_iter().enumerate() {
        let speeds = [-run.vectors("droplets/velocity")[i].z, number(&run.stats["classes"][i]["fall_speed"])];
        assert!(speeds.iter().all(|speed| (speed / known - 1.0).abs() < 3e-4), "{speeds:?}");
    }
    assert!(
        run.stats["pairs"][0]["drag"] == "schiller-naumann" && !run.stats["warnings"].to_string().contains("Reynolds")
    );
    assert!(
        scratch.mizzle(&format!("check run.toml --json {STOKES}")).success().json()["warnings"]
            .to_string()
            .contains("Reynolds number above 1")
    );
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
    let run = scratch.run("run", &case, STOKES);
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
        .run("run", &case, &format!("{PAPER} --set output.series_every=1 --set interactions.truncation=2"))
        .series("flow.csv");
    assert!((steps["time"][1] / (0.1 * SIDE / 8.0 / fall_speed(50.0 * MICRON)) - 1.0).abs() < 1e-12);
}
