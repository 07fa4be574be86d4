use super::*;
use crate::base::Air;
use crate::base::random::Stream;
use crate::droplets::Class;
use crate::forces::{fall_speed, response_time};
use crate::krylov::Method;

const MICRON: f64 = 1e-6;

fn class(microns: f64) -> Class {
    Class { population: 0, radius: microns * MICRON, density: 1000.0, count: 1 }
}

fn mover(classes: &[Class], side: f64, substeps: Substeps) -> Mover {
    let solver = SolverSettings { method: Method::Gmres, tolerance: 1e-6, max_iterations: 500, warm_start: true };
    let model = Model {
        truncation: Some(Truncation::Radii(50.0)),
        solver,
        substeps,
        max_approach: 0.1,
        outcome: Outcome::Relocate,
    };
    Mover::new(model, Cube { side }, Forces::new(classes, &Air::CLOUD), Ranks::single())
}

fn step_in_still_air(mover: &mut Mover, droplets: &mut Droplets, number: u64, duration: f64) -> Moved {
    droplets.make_interacting();
    mover.sort(droplets);
    mover.start_placed(droplets, &vec![Vec3::ZERO; droplets.len()]);
    let step = Step { number, start: number as f64 * duration, duration };
    let moved = mover.advance(droplets, step, &mut Stopwatch::start()).unwrap();
    crate::collisions::relocate(mover.cube, droplets, 1, number, Ranks::single()).unwrap();
    moved
}

/// The efficiency (y/R)², from the largest sideways offset y at which `hits(y)`.
fn efficiency(classes: &[Class; 2], hits: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, 1.5);
    while high - low > 2e-4 * high {
        let middle = 0.5 * (low + high);
        if hits(middle * (classes[0].radius + classes[1].radius)) { low = middle } else { high = middle }
    }
    (0.5 * (low + high)).powi(2)
}

/// The first class overtakes the second, from `phase` of a step outside its truncation sphere.
fn planted_efficiency(microns: [f64; 2], substeps: Substeps, step: f64, phase: f64) -> f64 {
    let classes = microns.map(class);
    let closing = fall_speed(&classes[0], &Air::CLOUD) - fall_speed(&classes[1], &Air::CLOUD);
    let gap = 50.0 * classes[0].radius + (1.0 + phase) * closing * step;
    efficiency(&classes, |offset| {
        let (mut mover, mut droplets) = (mover(&classes, 0.05, substeps), Droplets::default());
        // They start across an edge of the box.
        droplets.push(0, 0, classes[0].radius, Vec3::new(0.0, 0.01, gap), None);
        droplets.push(1, 1, classes[1].radius, Vec3::new(0.05 - offset, 0.01, 0.0), None);
        let outcome = (0..).find_map(|number| {
            let collided = !step_in_still_air(&mut mover, &mut droplets, number, step).encounters.collisions.is_empty();
            let sign = if droplets.id[0] == 0 { 1.0 } else { -1.0 };
            let above = sign * mover.cube.shortest(droplets.position[0] - droplets.position[1]).z;
            (collided || above < -3.0 * classes[0].radius).then_some(collided)
        });
        outcome.unwrap()
    })
}

/// The same by classical Runge–Kutta in the plane of the two, with tiny steps, sharing no code.
fn reference_efficiency(microns: [f64; 2]) -> f64 {
    let classes = microns.map(class);
    let (a, tau) = (classes.map(|c| c.radius), classes.map(|c| response_time(&c, &Air::CLOUD)));
    // The separation from the large droplet to the small one, and both velocities, each as (x, z).
    let slope = |y: [f64; 6]| -> [f64; 6] {
        let r = y[0].hypot(y[1]);
        let s = a.map(|a| if r <= 50.0 * a { a / r } else { 0.0 });
        let mut slope = [y[4] - y[2], y[5] - y[3], 0.0, -9.8, 0.0, -9.8];
        let axes = [
            ([y[0] / r, y[1] / r], s.map(|s| 1.5 * s - 0.5 * s * s * s)),
            ([y[1] / r, -y[0] / r], s.map(|s| 0.75 * s + 0.25 * s * s * s)),
        ];
        for (axis, b) in axes {
            let v = [y[2] * axis[0] + y[3] * axis[1], y[4] * axis[0] + y[5] * axis[1]];
            for (k, other) in [(0, 1), (1, 0)] {
                let drag = (v[k] - b[other] * v[other]) / (1.0 - b[0] * b[1]) / tau[k];
                slope[2 + 2 * k] -= drag * axis[0];
                slope[3 + 2 * k] -= drag * axis[1];
            }
        }
        slope
    };
    efficiency(&classes, |offset| {
        let mut y = [offset, -50.01 * a[0], 0.0, -9.8 * tau[0], 0.0, -9.8 * tau[1]];
        while y[0].hypot(y[1]) > a[0] + a[1] && y[1] < 3.0 * a[0] {
            let h = (0.1 * tau[1]).min(0.002 * y[0].hypot(y[1]) / (y[4] - y[2]).hypot(y[5] - y[3]));
            let along = |k: [f64; 6], share: f64| std::array::from_fn(|c| y[c] + share * h * k[c]);
            let k1 = slope(y);
            let k2 = slope(along(k1, 0.5));
            let k3 = slope(along(k2, 0.5));
            let k4 = slope(along(k3, 1.0));
            y = along(std::array::from_fn(|c| k1[c] + 2.0 * (k2[c] + k3[c]) + k4[c]), 1.0 / 6.0);
        }
        y[1] < 3.0 * a[0]
    })
}

#[test]
fn planted_pairs_have_the_known_still_air_efficiencies_within_one_percent() {
    for (microns, known) in [([40.0, 20.0], 0.7373), ([20.0, 10.0], 0.1332), ([10.0, 5.0], 0.02098)] {
        assert!((reference_efficiency(microns) / known - 1.0).abs() < 1e-3, "{microns:?}: the reference itself");
        for (substeps, phase) in
            [(Substeps::Local, 0.1), (Substeps::Local, 0.5), (Substeps::Local, 0.9), (Substeps::Global, 0.3)]
        {
            let got = planted_efficiency(microns, substeps, 1e-3, phase);
            assert!((got / known - 1.0).abs() < 0.01, "{microns:?} {substeps:?}: {got} for {known}");
        }
    }
}

#[test]
fn so_have_all_other_sizes_from_5_to_60_microns() {
    let sizes = [5.0, 6.0, 8.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 57.0, 60.0];
    let pairs: Vec<[f64; 2]> = (0..sizes.len()).flat_map(|i| (0..i).map(move |j| [sizes[i], sizes[j]])).collect();
    let errors = pairs.par_iter().enumerate().map(|(index, &microns)| {
        let got = planted_efficiency(microns, Substeps::Local, 1e-3, Stream::for_test(index as u64).uniform());
        (microns, got / reference_efficiency(microns) - 1.0)
    });
    let errors: Vec<_> = errors.collect();
    eprintln!("{errors:.4?}");
    let misses: Vec<_> = errors.into_iter().filter(|(_, error)| error.abs() >= 0.01).collect();
    assert!(misses.is_empty(), "{misses:?}");
}
