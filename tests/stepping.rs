//! A model is stepped without a folder, by hand or with callbacks, to the same bits as a run.

use std::ops::ControlFlow;
use std::sync::Arc;

use mizzle_case::{Case, Past, Period};
use mizzle_core::parallel::Ranks;
use mizzle_model::{Model, Schedule, Simulation};

use crate::common::*;

const CASE: &str = r#"
flow.grid = 16
droplets = [{ radius = "20 um", count = 300 }, { radius = "40 um", count = 300 }]
time = { spin_up = "5 ms", equilibrate = 0, step = "1 ms", measure = "25 ms" }
"#;

fn model() -> Model {
    let case = Arc::new(Case::parse("case".as_ref(), CASE, &[], Past::None, Ranks::single()).unwrap());
    Model::new(&case, case.domain(Ranks::single()).unwrap()).unwrap()
}

/// In order of id.
fn positions(model: &Model) -> Vec<f64> {
    let droplets = model.droplets()[0];
    let mut rows: Vec<_> = droplets.id.iter().zip(droplets.position.iter()).collect();
    rows.sort_by_key(|(id, _)| **id);
    rows.into_iter().flat_map(|(_, position)| position.to_array()).collect()
}

#[test]
fn steps_without_a_folder_give_the_bits_of_the_program() {
    let mut model = model();
    while !model.is_done() {
        model.step().unwrap();
    }
    assert_eq!(positions(&model), Scratch::new().run("run", CASE, "").array("droplets/position"));
}

#[test]
fn callbacks_keep_their_schedules_and_a_stopped_simulation_goes_on() {
    let (mut model, mut seen) = (model(), Vec::new());
    let note = |name| {
        move |model: &mut Model, seen: &mut Vec<(&str, u64)>| {
            seen.push((name, model.clock().step));
            Ok(())
        }
    };
    let mut simulation = Simulation::default()
        .with(Schedule::Every(Period::Steps(12)), note("steps"))
        .with(Schedule::Every(Period::Simulated(0.015)), note("time"))
        // It is due only once the one before it has been called.
        .until(Schedule::when(|_, seen: &Vec<_>, _| seen.last() == Some(&("time", 15))), |_, seen| {
            seen.push(("stop", 15));
            Ok(ControlFlow::Break("enough"))
        });
    assert_eq!(simulation.run(&mut model, &mut seen).unwrap(), Some("enough"));
    assert_eq!(model.clock().step, 15);
    model.step().unwrap();
    assert_eq!(simulation.run(&mut model, &mut seen).unwrap(), None);
    assert_eq!(seen, [("steps", 12), ("time", 15), ("stop", 15), ("steps", 24), ("time", 30)]);
}
