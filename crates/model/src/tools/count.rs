//! Counting what a step takes, in a sample of a case on four ranks that are threads.

use std::sync::Arc;

use mizzle_case::Case;
use mizzle_case::cost::{Counts, PopulationCounts};
use mizzle_core::Result;
use mizzle_core::parallel::{Domain, MessageKind, Ranks, on_thread_ranks};

use crate::Model;

/// The steps that give the solver its first guess, and those that are counted: one of each ten is diagnosed.
const STEPS: [u32; 2] = [2, 10];

/// The counting ends early once so many droplets have been solved for.
const ENOUGH: f64 = 5e5;

/// The same case always has the same counts.
pub fn count_step(case: &Case) -> Result<Counts> {
    if case.cloud.populations.is_empty() {
        return Ok(Counts::nominal(&case.workload(Ranks::single().instructions())));
    }
    let sample = Arc::new(case.sample(STEPS.iter().sum()));
    Ok(on_thread_ranks(Counts::LAYOUT.count(), 1, |ranks| count(&sample, ranks))?.remove(0))
}

fn count(sample: &Arc<Case>, ranks: Ranks) -> Result<Counts> {
    let workload = sample.workload(ranks.instructions());
    let mut model = Model::seeded(sample, Domain::new(sample.flow.cube, sample.flow.grid, Counts::LAYOUT, ranks))?;
    (0..STEPS[0]).try_for_each(|_| model.step().map(drop))?;

    let (counters, kind) = (ranks.counters(), MessageKind::Droplets);
    let sent = || [counters.sent(kind)[0], counters.global_operations(), counters.sent(kind)[1]];
    let before = sent();
    let (mut totals, mut steps, mut solved) = (vec![[0.0; 5]; workload.populations.len()], 0.0, 0.0);
    while steps < f64::from(STEPS[1]) && solved < ENOUGH {
        for ((moved, load), total) in model.step()?.moved.iter().zip(&workload.populations).zip(&mut totals) {
            let [solves, passes, iterations, squares, substeps] = total;
            for solve in &moved.solves {
                let own = solve.report.iterations() as f64;
                (*solves, *passes) = (*solves + 1.0, *passes + solve.passes as f64);
                (*iterations, *squares, solved) = (*iterations + own, *squares + own * own, solved + load.droplets());
            }
            *substeps += moved.substeps as f64 / load.droplets();
        }
        steps += 1.0;
    }
    let [messages, global_operations, bytes] = std::array::from_fn(|kind| (sent()[kind] - before[kind]) as f64 / steps);
    // A run also votes between its steps.
    let traffic = [messages, global_operations + 1.0, ranks.sum([bytes])[0]];
    let populations = totals.iter().map(|total| {
        let [solves, passes, iterations, squared_iterations, substeps] = total.map(|total| total / steps);
        PopulationCounts { solves, passes, iterations, squared_iterations, substeps: ranks.sum([substeps])[0] }
    });
    Ok(Counts::of_sample(&workload, populations.collect(), traffic))
}
