//! What the droplets take in a step, as far as that hangs on how they move and cannot be worked out beforehand.

use mizzle_core::parallel::Layout;

use super::Workload;

/// The means of one step.
#[derive(Clone, Debug)]
pub struct Counts {
    pub populations: Vec<PopulationCounts>,
    /// The sums and barriers over all ranks, those of the air included.
    pub global_operations: f64,
    /// The messages about droplets from a rank to each neighbour.
    pub messages: f64,
    /// The bytes of all those, for each copy of a droplet in a halo.
    pub bytes_per_copy: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct PopulationCounts {
    /// Each follows a search of its own, and is followed by a move of every droplet.
    pub solves: f64,
    /// Of all solves: the products and sweeps over the matrix, the iterations, and the squares of those of each.
    pub passes: f64,
    pub iterations: f64,
    pub squared_iterations: f64,
    /// Those of the close groups, for each droplet.
    pub substeps: f64,
}

impl Counts {
    /// The ranks on which a sample is counted.
    pub const LAYOUT: Layout = Layout([2, 2]);

    /// Round figures for a typical cloud, which are good enough to choose a layout and to show progress.
    pub fn nominal(workload: &Workload) -> Self {
        let interacting =
            PopulationCounts { solves: 1.0, passes: 8.0, iterations: 1.0, squared_iterations: 1.0, substeps: 0.05 };
        let of = |load: &super::Load| load.model.truncation.map_or(PopulationCounts::default(), |_| interacting);
        let count = workload.populations.len() as f64;
        let populations = workload.populations.iter().map(of).collect();
        Self { populations, global_operations: 5.0 + 2.0 * count, messages: 20.0 * count, bytes_per_copy: 300.0 }
    }

    /// From what a `sample` takes on [`Self::LAYOUT`]: a rank's `messages` about droplets, and all ranks' bytes in those.
    pub fn of_sample(
        sample: &Workload,
        populations: Vec<PopulationCounts>,
        [messages, global_operations, droplet_bytes]: [f64; 3],
    ) -> Self {
        let copies: f64 = sample.populations.iter().map(|load| load.halo(sample, Self::LAYOUT)).sum();
        let messages = messages / (Self::LAYOUT.count() - 1) as f64;
        Self { populations, global_operations, messages, bytes_per_copy: droplet_bytes / copies }
    }
}
