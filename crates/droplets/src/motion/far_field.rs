//! The disturbance at every droplet, from the sparse system of the whole population.

use mizzle_core::parallel::Exchange;
use mizzle_core::stopwatch::lap;
use mizzle_core::{Result, Stage, Vec3, Vectors};
use mizzle_krylov::SolverSettings;

use super::search::Pairs;
use crate::interactions::{Solve, Sources, System};

#[derive(Default)]
pub(super) struct FarField {
    system: System,
    /// The latest solution. The droplets' own column holds the one before, until the caller exchanges the two.
    pub disturbance: Vectors,
}

impl FarField {
    /// Solves over the `pairs`, from the droplets' last solution. `slip(i)` is V − U.
    pub fn solve(
        &mut self,
        sources @ Sources { droplets, .. }: Sources,
        pairs: Pairs,
        settings: &SolverSettings,
        slip: impl Fn(usize) -> Vec3 + Sync,
    ) -> Result<Solve> {
        let Self { system, disturbance } = self;
        system.assemble(sources, pairs.halo, pairs.lists, settings, slip);
        let mut solve = system.solve(&droplets.disturbance, &droplets.recycled, disturbance, settings);
        if !solve.report.stop.is_success() {
            solve = system.recover(solve, disturbance, settings);
        }
        lap(Stage::Interactions);
        system.failure(&solve, sources, settings).map_or(Ok(solve), Err)
    }

    /// Adds the solution at the droplets of a `halo`.
    pub fn extend(&mut self, halo: &Exchange) {
        let others = halo.fetch(|i| self.disturbance.get(i));
        self.disturbance.extend(others);
    }
}
