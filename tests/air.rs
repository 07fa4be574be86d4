//! The air against exact solutions and published values.

use crate::common::*;

const VORTEX: &str = r#"
air.kinematic_viscosity = 0.000625
flow = { grid = 32, box = 6.283185307179586, forcing = "none", initial = "taylor-green", scheme = "rk4" }
time = { step = 0.01, measure = 0.1 }
"#;

#[test]
fn the_taylor_green_vortex_has_the_regression_energy_of_spectral_dns() {
    let scratch = Scratch::new();
    for rule in ["two-thirds", "phase-shift", "sphere"] {
        let run = scratch.run(rule, VORTEX, &format!("--set flow.dealias={rule}"));
        let flow = run.series("flow.csv");
        assert_eq!((&flow["step"][..], flow["energy"][0]), (&[0.0, 10.0][..], 0.125));
        assert!((flow["energy"][1] - 0.124953117517).abs() < 1e-10, "{rule}: {}", flow["energy"][1]);
        assert_eq!(run.stats["timing"]["flow_evaluations"], if rule == "phase-shift" { 80 } else { 40 });
    }
}

#[test]
fn the_abc_flow_decays_exactly_under_the_cfl_step_on_any_grid() {
    let case = r#"
        flow = { box = "3 cm", forcing = "none", initial = "abc", speed = "2 cm/s" }
        time.measure = "0.2 s"
        output.series_every = 7
    "#;
    let scratch = Scratch::new();
    for grid in [8, 10, 22, 48] {
        let flow = scratch.run(&format!("grid{grid}"), case, &format!("--set flow.grid={grid}")).series("flow.csv");
        let rate = 2.0 * 1.7e-5 * (std::f64::consts::TAU / 0.03).powi(2);
        assert!(flow["time"].last().unwrap() >= &0.2);
        for ((time, energy), dissipation) in flow["time"].iter().zip(&flow["energy"]).zip(&flow["dissipation"]) {
            assert!((energy / (6e-4 * (-rate * time).exp()) - 1.0).abs() < 1e-12);
            assert!((dissipation / (rate * energy) - 1.0).abs() < 1e-12);
        }
    }
}

#[test]
fn every_forcing_delivers_the_dissipation_of_the_case() {
    let case = "flow = { grid = 16, dissipation = \"100 cm^2/s^3\" }\ntime.measure = \"300 eddy\"";
    let scratch = Scratch::new();
    let forcings = [
        "constant-power",
        "fixed-shells",
        "stochastic",
        "stochastic --set flow.initial=rest --set flow.forcing_time=0.1ms",
    ];
    for (index, forcing) in forcings.into_iter().enumerate() {
        let run = scratch.run(&format!("run{index}"), case, &format!("--threads 1 --set flow.forcing={forcing}"));
        let dissipation = number(&run.stats["flow"]["dissipation"]["value"]);
        assert!((dissipation / 0.01 - 1.0).abs() < 0.05, "{forcing}: {dissipation}");
    }
}

#[test]
fn a_flow_that_blows_up_ends_with_the_step_and_the_cure_and_writes_no_nan() {
    let scratch = Scratch::new();
    let turbulence =
        format!("flow.grid = 16\n{}[time]\nspin_up = 0\nstep = \"8 ms\"\nmeasure = 10", droplets(20.0, 50));
    for (name, case) in
        [("turbulence", &*turbulence), ("vortex", &VORTEX.replace("0.01, measure = 0.1", "2, measure = 100"))]
    {
        let outcome =
            scratch.write("case.toml", case).mizzle(&format!("run case.toml --out {name} --set output.series_every=1"));
        outcome.fails(1, &["error: step ", "blown up", "lower time.step below"]);
        assert!(scratch.open(name).series("flow.csv")["energy"].iter().all(|energy| energy.is_finite()));
        let stats = scratch.open(name).stats;
        assert!(stats["complete"] == false && stats["warnings"].to_string().contains("the run failed: step "));
        assert_eq!(number(&stats["measured_time"]) > 0.0, name == "vortex");
    }
}
