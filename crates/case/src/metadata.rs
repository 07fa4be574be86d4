//! The case as its statistics keep it.

use mizzle_core::Result;
use mizzle_core::random::scramble;
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::still_air_efficiency;
use mizzle_droplets::store::Class;
use mizzle_flow::{Forcing, Initial};
use mizzle_formats::units::{self, TimeScales};
use mizzle_statistics::{Metadata, PopulationInfo, Processes, Provenance, possible_pairs};
use rayon::prelude::*;

use super::charge::CutOff;
use super::cloud::Source;
use super::setting::Setting;
use super::{Case, Cloud};

/// Beyond this many pairs of classes, their profiles, distributions and still-air efficiencies are left out.
pub const MOST_DETAILED_PAIRS: usize = 3000;

impl Cloud {
    /// Those that can occur, if the droplets start in these `classes`.
    pub fn pairs(&self, classes: &[Class]) -> Vec<[usize; 2]> {
        possible_pairs(classes, self.condenses, |population| {
            self.populations[population].model.outcome == Outcome::Coalesce
        })
    }
}

impl Case {
    /// For a flow of its own, and without the still-air efficiencies.
    pub fn metadata(&self) -> Metadata {
        let Self { air, flow, cloud, .. } = self;
        let populations = cloud.populations.iter().map(|population| PopulationInfo {
            name: population.name.clone(),
            ghosts: population.model.outcome == Outcome::Ghost,
            merges: population.model.outcome == Outcome::Coalesce,
            twin: population.twin,
        });
        let file = cloud.sources.iter().find_map(Source::file).filter(|_| flow.is_calm());
        let is_random =
            flow.initial == Initial::Random || flow.is_calm() || matches!(flow.forcing, Forcing::Stochastic { .. });
        let digest = file.map(|file| file.digest).or(self.field.as_ref().map(|field| field.digest));
        let origin = digest.unwrap_or(if is_random { scramble(flow.seed) } else { 0 });
        Metadata {
            air: *air,
            grid: flow.grid,
            cube: flow.cube,
            largest_wavenumber: flow.largest_wavenumber(),
            dissipation: flow.dissipation,
            eddy_time: flow.eddy_time(),
            turbulent: flow.is_turbulent(),
            forced: flow.is_forced(),
            populations: populations.collect(),
            classes: cloud.classes.clone(),
            pairs: cloud.pairs(&cloud.classes),
            reported: cloud.plan.as_ref().map(|plan| plan.reported.clone()),
            released: self.schedule.durations[0],
            shell_edges: self.shells.edges.clone(),
            shell_reach: self.shells.reach,
            still_air_efficiencies: Vec::new(),
            processes: Processes {
                condenses: cloud.condenses,
                has_slab: cloud.share < 1.0,
                is_driven: flow.is_driven,
                scalars: flow.scalars().map(|own| [own.name.clone(), own.units.to_owned()]).collect(),
            },
            provenance: Provenance { physics: self.physics(), seed: flow.seed, origin },
        }
    }

    /// For each of the `pairs` of classes; none if they are too many. A pair takes some milliseconds. No one value holds
    /// for the changing sizes in two bins, or for charges that are mixed or cut off, if they interact.
    pub fn still_air_efficiencies(&self, pairs: &[[usize; 2]]) -> Vec<Option<f64>> {
        let pairs = Some(pairs).filter(|pairs| pairs.len() <= MOST_DETAILED_PAIRS);
        let efficiencies = pairs.unwrap_or_default().into_par_iter().map(|pair| {
            let classes = pair.map(|class| &self.cloud.classes[class]);
            let (population, model) = (classes[0].population, &self.cloud.populations[classes[0].population].model);
            let is_mixed = classes[0].bin.is_some()
                || self.cloud.has_mixed_charges(population)
                || CutOff::of(classes, &self.air, model, 0.0).is_some();
            if is_mixed && model.truncation.is_some() { None } else { still_air_efficiency(classes, &self.air, model) }
        });
        efficiencies.collect()
    }
}

/// The value of `stats --from`, in s.
pub fn read_time(text: &str, metadata: &Metadata) -> Result<f64> {
    let scales = TimeScales { eddy: metadata.eddy_time, tau_k: metadata.air.kolmogorov_time(metadata.dissipation) };
    Setting::of_flag("--from", "time", text).amount(units::TIME, Some(scales))
}
