//! For each pair of classes: g(r) and the radial speeds in shells beyond contact, from the sampled steps.

use super::pairs::{ClassPairs, shell_volume};
use super::quantity::{Axis, Curve, Per, Quantity};
use super::statistic::{Sample, Statistic};
use super::sums::Sums;
use super::{Doubt, Estimate, Metadata, RunReport, Statistics};

/// The means over each shell.
const fn profile(name: &'static str, units: &'static str, variable: &'static [&'static str]) -> Quantity<Curve> {
    Quantity::new(Per::Pair, name, units).known_as(variable).despite(Doubt::Brownian)
}

/// In contact distances.
const EDGES: Quantity<Axis> =
    Quantity::new(Per::Pair, "profile/edges", "1").spanning("shell", &["shell_inner", "shell_outer"]);
const RDF: Quantity<Curve> = profile("profile/rdf", "1", &["rdf_profile"]);
const RADIAL_SPEED: Quantity<Curve> = profile("profile/radial_speed", "m/s", &["radial_speed_profile"]);
const INWARD_SPEED: Quantity<Curve> = profile("profile/inward_speed", "m/s", &["inward_speed_profile"]);

/// Integrals over time, in which each pair of two bins is weighted by 1/R³.
pub(super) struct Profiles {
    /// Of N₁N₂, or of N(N − 1)/2 within a class.
    pair_time: Sums,
    /// Of the pairs in each shell.
    time: Sums,
    /// Of their |w_r|, for those that approach and those that recede.
    distance: Sums,
}

impl Statistic for Profiles {
    fn new(metadata: &Metadata, pairs: &ClassPairs) -> Self {
        Self {
            pair_time: Sums::by_pair("pairs/profile_pair_time", "s", pairs, &[]).of_totals(),
            time: Sums::by_pair("pairs/profile_time", "s", pairs, &[metadata.shells()]),
            distance: Sums::by_pair("pairs/profile_distance", "m", pairs, &[metadata.shells(), 2]),
        }
    }

    fn sums(&mut self) -> Vec<&mut Sums> {
        vec![&mut self.pair_time, &mut self.time, &mut self.distance]
    }

    fn sample(&mut self, sample @ &Sample { metadata, pairs, counts, .. }: &Sample) {
        let (edges, shells) = (&metadata.shell_edges, metadata.shells());
        let Some(detailed) = sample.detailed.as_ref().filter(|_| shells > 0) else { return };
        pairs.expose(self.pair_time.sample(), counts, 1.0);
        let seen = detailed.pair_samples.iter().filter_map(|seen| {
            let shell =
                edges.partition_point(|&edge| edge <= seen.distance).checked_sub(1).filter(|&shell| shell < shells)?;
            let pair = pairs.of(seen.classes);
            Some((pair * shells + shell, (pairs.contacts[pair] / seen.contact).powi(3), seen.radial_velocity))
        });
        let (time, distance) = (self.time.sample(), self.distance.sample());
        for (slot, weight, velocity) in seen {
            time[slot] += weight;
            distance[2 * slot + usize::from(velocity > 0.0)] += weight * velocity.abs();
        }
    }

    fn report(&self, Statistics { metadata, pairs, blocks, .. }: &Statistics, report: &mut RunReport) {
        let (edges, shells) = (&metadata.shell_edges, metadata.shells());
        let each_shell = |pair: usize, estimate: &dyn Fn(usize) -> Option<Estimate>| {
            let is_exposed = self.pair_time.series(pair).iter().any(|&time| time > 0.0);
            is_exposed.then(|| (pair * shells..(pair + 1) * shells).map(estimate).collect())
        };
        let rdf = |slot: usize| {
            let (pair, shell) = (slot / shells, slot % shells);
            let volume = shell_volume(edges[shell] * pairs.contacts[pair], edges[shell + 1] * pairs.contacts[pair]);
            blocks.ratio(metadata.cube.volume() / volume, self.time.series(slot), self.pair_time.series(pair))
        };
        // Pairs that were seen at rest against each other have a speed, which is zero.
        let speed = |slot: usize, outward_share: f64| {
            let series = [self.distance.series(2 * slot), self.distance.series(2 * slot + 1), self.time.series(slot)];
            blocks.estimate(series, |[inward, outward, time]| {
                (time > 0.0).then(|| (inward + outward_share * outward) / time)
            })
        };
        report.add(EDGES, |_| Some(edges.clone()));
        report.add(RDF, |pair| each_shell(pair, &rdf));
        report.add(RADIAL_SPEED, |pair| each_shell(pair, &|slot| speed(slot, 1.0)));
        report.add(INWARD_SPEED, |pair| each_shell(pair, &|slot| speed(slot, 0.0)));
    }
}
