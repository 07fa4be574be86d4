//! What a whole run should cost on one core.

use mizzle_core::Stage;
use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::Layout;

use super::Machine;
use crate::Case;

/// The seconds of one core of [`Machine::CLUSTER`] that a simulated second takes.
pub struct RunCost {
    flow: f64,
    /// For each population, with the simulated time for which it should be measured.
    populations: Vec<[f64; 2]>,
    /// How long each phase should last.
    phases: [f64; 3],
}

impl RunCost {
    pub fn of(case: &Case) -> Self {
        let step = case.expected_step();
        let seconds = |populations| {
            let workload = case.workload_of(populations, step, Instructions::fastest());
            workload.work(Layout::WHOLE).seconds(&Machine::CLUSTER).map(|seconds| seconds / step)
        };
        let populations = case.cloud.loads().into_iter().enumerate().map(|(index, load)| {
            let own = seconds(vec![load]);
            [own.iter().sum::<f64>() - own[Stage::Flow as usize], case.expected_time(index)]
        });
        let flow = seconds(Vec::new())[Stage::Flow as usize];
        Self { flow, populations: populations.collect(), phases: case.schedule.expected }
    }

    /// The cost of a step with the droplets, over that of one without.
    pub fn with_droplets(&self) -> f64 {
        let droplets: f64 = self.populations.iter().map(|[cost, _]| cost).sum();
        if self.flow > 0.0 { 1.0 + droplets / self.flow } else { 1.0 }
    }

    /// Of the whole run.
    pub fn total(&self) -> f64 {
        self.of_the_last(self.phases)
    }

    /// Of the simulated times that are left of the three phases.
    pub fn of_the_last(&self, [spin_up, equilibrate, measure]: [f64; 3]) -> f64 {
        let measured = self.phases[2] - measure;
        let droplets = self.populations.iter().map(|[cost, time]| cost * (equilibrate + (time - measured).max(0.0)));
        self.flow * (spin_up + equilibrate + measure) + droplets.sum::<f64>()
    }
}
