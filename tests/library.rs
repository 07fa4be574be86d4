//! The Rust API.

use std::ops::ControlFlow;

use mizzle::{Case, Results};

use crate::common::*;

const CASE: &str = r#"
flow.grid = 16
droplets = [{ radius = "20 um", count = 300 }, { radius = "40 um", count = 300 }]
time = { spin_up = "1 eddy", equilibrate = 0, measure = "7 eddy" }
"#;

#[test]
fn a_run_that_its_caller_stops_and_resumes_has_the_bits_of_the_programs() {
    let scratch = Scratch::new();
    let expected = scratch.run("program", CASE, "--set seed=3");
    let (case, folder) = (Case::read(scratch.path("program.toml")).unwrap().set("seed", 3), scratch.path("library"));
    let mut seen = Vec::new();
    let stopped = case.run_with(&folder, |progress| {
        seen.push(progress.step);
        if progress.is_measuring { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert!(!stopped.unwrap().complete && seen.iter().copied().eq(0..seen.len() as u64));
    assert_eq!(scratch.checkpoints("library"), [format!("step-{:010}.h5", seen.len())]);

    let results = case.run(&folder).unwrap();
    assert_identical(&scratch.open("library"), &expected);
    let (pair, printed) = (&results.pairs[1], &expected.stats["pairs"][1]);
    assert!(
        results.complete
            && pair.radii == [2e-5, 4e-5]
            && pair.collisions > 0
            && printed["collisions"] == pair.collisions
    );
    for (estimate, printed) in [
        (results.dissipation, &expected.stats["flow"]["dissipation"]),
        (results.taylor_reynolds, &expected.stats["flow"]["taylor_reynolds"]),
        (pair.kernel, &printed["kernel"]),
        (pair.kinematic_kernel, &printed["kinematic_kernel"]),
        (pair.rdf, &printed["rdf"]),
        (pair.radial_speed, &printed["radial_speed"]),
    ] {
        let own = estimate.map(|own| [("value", own.value), ("error", own.error.unwrap())]).unwrap();
        assert!(own.iter().all(|(name, value)| (value / number(&printed[name]) - 1.0).abs() < 1e-14), "{printed}");
    }
    assert_eq!(serde_json::from_str::<Value>(results.json()).unwrap()["pairs"], expected.stats["pairs"]);
    assert_eq!(case.run_with(&folder, |_| panic!("it has finished")).unwrap().pairs, results.pairs);
}

#[test]
fn bad_input_is_an_error_with_its_cure() {
    let scratch = Scratch::new();
    let error = Case::from_toml(CASE).set("droplets.0.radius", 20).run(scratch.path("run")).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("\"20 um\""), "{error}");
    assert!(Results::read(scratch.path("run")).unwrap_err().to_string().contains("is not a folder"));
    assert!(Case::read(scratch.path("absent.toml")).unwrap_err().is_bad_input());
}
