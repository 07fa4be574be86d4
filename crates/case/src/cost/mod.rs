//! What a step should cost on a layout of ranks, before anything is run.
//!
//! The model counts the work and the messages of the busiest rank, for a cloud
//! that is evenly spread, and prices them with a machine's elemental times. Only the transposes overlap with work. The air's counts follow
//! from the grid. Those of the droplets' solves, sub-steps and messages are [`Counts`], which a sample of the case gives.

mod cloud;
mod counts;
mod flow;
mod machine;
pub mod paper;
mod run;
mod sample;

use mizzle_core::Stage;
use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::{Layout, Part};
use mizzle_flow::FlowSettings;
use mizzle_physics::Air;
use mizzle_spectral::Modes;
use mizzle_statistics::Traffic;

pub use self::cloud::Load;
pub use self::counts::{Counts, PopulationCounts};
pub use self::machine::{Elements, Machine};
pub use self::run::RunCost;
use crate::Coupling;

/// What the cost of a step depends on.
pub struct Workload<'a> {
    pub air: &'a Air,
    pub flow: &'a FlowSettings,
    pub populations: Vec<Load>,
    /// In s.
    pub step: f64,
    pub condenses: bool,
    pub coupling: Coupling,
    pub instructions: Instructions,
    /// In each rank. Each has a core, and a core's share of the network.
    pub threads: usize,
}

/// The counts of one step.
#[derive(Default)]
pub struct Work {
    /// For each thread of the busiest rank: each stage's units of work, in the order of [`Machine::KERNELS`].
    pub units: [f64; Machine::KERNELS.len()],
    /// Those of the growth, which are priced as the motion's.
    growth: f64,
    /// The words that it copies in memory, and those that it sends.
    copied: f64,
    sent: f64,
    /// The words that travel while the FFTs of other planes are taken, and the units of those.
    overlapping: [f64; 2],
    /// The latencies that it waits for, one after another.
    latencies: f64,
    /// The messages about droplets among those.
    pub droplet_messages: f64,
    /// What all ranks send together.
    transform_bytes: f64,
    halo_bytes: f64,
    droplet_bytes: f64,
}

impl Work {
    /// In the order of [`Stage::ALL`]. Output is not modelled.
    pub fn seconds(&self, machine: &Machine) -> [f64; Stage::ALL.len()] {
        let mut seconds = [0.0; Stage::ALL.len()];
        for (kernel, (units, time)) in Machine::KERNELS.iter().zip(self.units.iter().zip(machine.kernels)) {
            seconds[kernel.stage as usize] = units * time;
        }
        seconds[Stage::Flow as usize] += self.copied * machine.copy;
        seconds[Stage::Growth as usize] = self.growth * machine.kernels[Stage::Motion as usize];
        let hidden =
            (self.overlapping[0] * machine.word).min(self.overlapping[1] * machine.kernels[Stage::Flow as usize]);
        seconds[Stage::Communication as usize] = self.sent * machine.word - hidden + self.latencies * machine.latency;
        seconds
    }

    pub fn traffic(&self) -> Traffic {
        let [transforms, ghost_planes, droplets] =
            [self.transform_bytes, self.halo_bytes, self.droplet_bytes].map(|bytes| bytes.round() as u64);
        Traffic { transforms, ghost_planes, droplets }
    }
}

impl Workload<'_> {
    /// With the nominal counts.
    pub fn work(&self, layout: Layout) -> Work {
        self.counted_work(layout, &Counts::nominal(self))
    }

    pub fn counted_work(&self, layout: Layout, counts: &Counts) -> Work {
        // A global operation is a tree over the ranks.
        let latencies = counts.global_operations * (layout.count() as f64).log2().ceil();
        let mut work = Work { latencies, ..Work::default() };
        flow::count(self, layout, &mut work);
        cloud::count(self, layout, counts, &mut work);
        work
    }

    /// The modes of the rank that has the most, over the mean.
    pub fn imbalance(&self, layout: Layout) -> f64 {
        let modes = |part: Part| Modes::new(part, self.flow.dealias, self.instructions).columns.len() as f64;
        modes(layout.largest_part(self.flow.grid)) * layout.count() as f64
            / modes(Layout::WHOLE.largest_part(self.flow.grid))
    }

    /// The quickest of some layouts, and the first of those that tie.
    pub fn best(&self, layouts: Vec<Layout>, machine: &Machine) -> Layout {
        let timed = layouts.into_iter().map(|layout| (self.work(layout).seconds(machine).iter().sum::<f64>(), layout));
        timed.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(Layout::WHOLE, |(_, layout)| layout)
    }
}
