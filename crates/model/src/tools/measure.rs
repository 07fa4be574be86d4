//! Timing this machine for the cost model.

use std::hint::black_box;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use mizzle_case::cost::Machine;
use mizzle_case::{Case, Past};
use mizzle_core::Result;
use mizzle_core::parallel::{Layout, Ranks};

use super::count::count_step;
use crate::Model;

/// About one rank's share of a large run, at one block a row.
const SAMPLE: &str = r#"
flow.grid = 96
droplets = [{ radius = "20 um", count = 20000 }, { radius = "40 um", count = 20000 }]
time = { spin_up = 0, equilibrate = 0, measure = "1 eddy" }
"#;

/// The steps that fill the workspaces, and those that are timed: one of each ten is diagnosed.
const STEPS: [u32; 2] = [3, 20];

/// All ranks run a small case at once, each on its own, and then send to each other at once.
/// A single rank has no network to time, and takes that of [`Machine::CLUSTER`].
pub fn measure_machine(ranks: Ranks) -> Result<Machine> {
    let mut machine = Machine::CLUSTER;
    machine.kernels = ranks.largest(ranks.agree(kernels())?);
    let (from, mut to) = (vec![1.0_f64; 1 << 22], vec![2.0; 1 << 22]);
    machine.copy = ranks.max(fastest(5, || black_box(&mut to).copy_from_slice(black_box(&from)))) / from.len() as f64;
    if ranks.count() > 1 {
        // Half-way round is on another node, if there is one.
        let (rank, count) = (ranks.rank(), ranks.count());
        let (next, last) = ((rank + count / 2) % count, (rank + count - count / 2) % count);
        let mut pass = |words: usize, times: u32| {
            let round = || {
                (0..times)
                    .for_each(|_| ranks.exchange(&[(next, &from[..words])], vec![(last, &mut to[..words])], || {}))
            };
            ranks.max(fastest(5, round)) / f64::from(times)
        };
        (machine.latency, machine.word) = (pass(1, 100), pass(1 << 18, 4) / f64::from(1 << 18));
    }
    Ok(machine)
}

fn kernels() -> Result<[f64; Machine::KERNELS.len()]> {
    let case = Arc::new(Case::parse(Path::new("the sample"), SAMPLE, &[], Past::None, Ranks::single())?);
    let mut model = Model::new(&case, case.domain(Ranks::single())?)?;
    for steps in STEPS {
        model.statistics.effort = Default::default();
        (0..steps).try_for_each(|_| model.step().map(drop))?;
    }
    let units = case.workload(Ranks::single().instructions()).counted_work(Layout::WHOLE, &count_step(&case)?).units;
    Ok(std::array::from_fn(|kernel| model.statistics.effort.seconds[kernel] / f64::from(STEPS[1]) / units[kernel]))
}

/// The seconds of the fastest of some rounds.
fn fastest(rounds: u32, mut round: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        round();
        start.elapsed().as_secs_f64()
    };
    (0..rounds).map(time).fold(f64::MAX, f64::min)
}
