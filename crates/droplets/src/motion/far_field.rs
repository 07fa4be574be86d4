//! The disturbance at every droplet, from the sparse system of the whole population.

use mizzle_core::lanes::Lanes;
use mizzle_core::parallel::Exchange;
use mizzle_core::stopwatch::lap;
use mizzle_core::{Result, Stage, Vec3, Vectors, at_width};
use mizzle_physics::Truncation;
use rayon::prelude::*;

use super::interval::Interval;
use super::search::Pairs;
use super::stages::Given;
use crate::interactions::{Solution, Solve, Sources, System};
use crate::store::Droplets;

/// It holds the latest solution. The droplets' own column holds the one before, until they move.
#[derive(Default)]
pub(super) struct FarField {
    system: System,
    /// The solution at the droplets of a halo.
    remote: Vec<Vec3>,
}

impl FarField {
    /// Solves over the `pairs` at the start of an `interval`, from the droplets' last solution. `slips` is room to work in.
    /// The report has the sum of the ranks' numbers `aside`.
    pub fn solve(
        &mut self,
        Given { settings, laws, instructions, .. }: &Given,
        (droplets, pairs, truncation): (&Droplets, Pairs, Truncation),
        interval: Interval,
        (slips, aside): (&mut Vectors, f64),
    ) -> Result<Solve> {
        slips.resize(droplets.len());
        slips.par_chunks_mut().for_each(|mut slips| {
            at_width!(instructions, V => V::enable(
                #[inline(always)]
                || {
                    for first in slips.indices().step_by(V::WIDTH) {
                        slips.store(first, droplets.velocity.load(first) - interval.air_from::<V>(droplets, first)[0]);
                    }
                }
            ));
        });
        let (system, settings) = (&mut self.system, &settings.solver);
        let sources = Sources { droplets, slips, cube: pairs.cube, truncation, wake: laws.wake };
        system.assemble(sources, pairs.halo, pairs.lists, settings);
        system.aside = aside;
        let mut solve = system.solve(&droplets.disturbance, &droplets.recycled, settings);
        if !solve.report.stop.is_success() {
            solve = system.recover(solve, settings);
        }
        lap(Stage::Interactions);
        system.failure(&solve, sources, settings).map_or(Ok(solve), Err)
    }

    /// Fetches the solution at the droplets of a `halo`.
    pub fn extend(&mut self, halo: &Exchange) {
        self.remote = halo.fetch(|i| self.solution().get(i));
    }

    pub fn solution(&self) -> Solution<'_> {
        self.system.solution()
    }

    /// At one of this rank's droplets, or of that halo's.
    #[inline]
    pub fn at(&self, i: usize) -> Vec3 {
        let own = self.solution();
        i.checked_sub(own.len()).map_or_else(|| own.get(i), |copy| self.remote[copy])
    }
}
