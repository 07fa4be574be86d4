//! What a case should cost on many ranks.

use mizzle_case::Case;
use mizzle_case::cost::{Counts, Machine, Workload, paper};
use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::Layout;
use mizzle_core::{Result, Stage};
use mizzle_droplets::motion::Substeps;
use mizzle_statistics::Traffic;
use serde::Serialize;
use serde_json::{Map, Value};

use super::count::count_step;

/// As `scaling --json` prints it, in SI units.
#[derive(Debug, Serialize)]
pub struct Forecast {
    pub machine: String,
    /// As a machine file has them.
    pub times: Map<String, Value>,
    /// Of the whole run, at the expected time step.
    pub steps: u64,
    pub predictions: Vec<Prediction>,
    pub warnings: Vec<String>,
}

/// One step on a number of ranks.
#[derive(Debug, Serialize)]
pub struct Prediction {
    pub ranks: usize,
    /// The best that the case allows.
    pub layout: Layout,
    /// By the name of each stage, with the `total`.
    pub seconds: Map<String, Value>,
    /// One core's time, over that of all the cores together.
    pub efficiency: f64,
    /// The modes of the rank that has the most, over the mean.
    pub imbalance: f64,
    pub global_operations: f64,
    /// Those of a rank.
    pub droplet_messages: f64,
    /// The peak of a rank, in bytes.
    pub memory: u64,
    pub bytes_sent: Traffic,
    /// The disturbance alone, by the model of Torres et al. 2013 on their machine.
    pub paper: Option<paper::Solves>,
}

impl Forecast {
    pub fn of(case: &Case, (rank_counts, threads): (&[usize], usize), name: &str, machine: &Machine) -> Result<Self> {
        let workload = case.workload(Instructions::fastest());
        let layouts = rank_counts.iter().map(|&ranks| case.layout([ranks, threads], workload.instructions, machine));
        let (layouts, mut warnings) = (layouts.collect::<Result<Vec<_>>>()?, Vec::new());
        let counts = count_step(case).unwrap_or_else(|error| {
            warnings.push(format!(
                "the droplets' work is that of a typical cloud, as a small sample of the case failed: {}",
                error.message
            ));
            Counts::nominal(&workload)
        });
        let alone: f64 = workload.counted_work(Layout::WHOLE, &counts).seconds(machine).iter().sum();
        let workload = Workload { threads, ..workload };
        if workload
            .populations
            .iter()
            .any(|load| load.model.truncation.is_some() && load.model.substeps == Substeps::Global)
        {
            warnings.push("the prediction is for local sub-steps; global ones cost many times as much".to_owned());
        }
        warnings.extend(layouts.iter().filter_map(|layout| layout.warning(case.flow.grid)));
        let predict = |layout: Layout| {
            let (ranks, work) = (layout.count(), workload.counted_work(layout, &counts));
            let stages = Stage::ALL.map(|(_, name)| name).into_iter().zip(work.seconds(machine));
            let total: f64 = work.seconds(machine).iter().sum();
            Prediction {
                ranks,
                layout,
                seconds: named(stages.chain([("total", total)])),
                efficiency: if total > 0.0 { alone / ((ranks * threads) as f64 * total) } else { 1.0 },
                imbalance: workload.imbalance(layout),
                global_operations: if ranks > 1 { counts.global_operations } else { 0.0 },
                droplet_messages: work.droplet_messages,
                memory: case.memory(layout).iter().sum::<f64>() as u64,
                bytes_sent: work.traffic(),
                paper: paper::solves(&workload, ranks),
            }
        };
        let predictions = layouts.into_iter().map(predict).collect();
        Ok(Self {
            machine: name.to_owned(),
            times: named(machine.times()),
            steps: case.expected_steps(),
            predictions,
            warnings,
        })
    }
}

fn named(values: impl Iterator<Item = (&'static str, f64)>) -> Map<String, Value> {
    values.map(|(name, value)| (name.to_owned(), value.into())).collect()
}
