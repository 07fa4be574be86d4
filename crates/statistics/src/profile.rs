//! For each pair of classes: g(r), its exponent and the radial speeds in shells beyond contact, from the sampled steps.

use mizzle_droplets::motion::Survey;
use mizzle_droplets::neighbours::PairSample;

use super::histogram::velocity_bin;
use super::pairs::{ClassPairs, shell_volume};
use super::quantity::{Axis, Curve, Per, Quantity};
use super::statistic::{Sample, Statistic};
use super::sums::Sums;
use super::{Doubt, Estimate, Metadata, RunReport, SizeMoments, Statistics};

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

/// c₁ of g ∝ r^(−c₁), below the Kolmogorov length.
const EXPONENT: Quantity<Estimate> = Quantity::new(Per::Pair, "rdf_exponent", "1").despite(Doubt::Brownian);

/// In contact distances. Nearer than this, solid droplets shade each other.
const BEYOND_CONTACT: f64 = 1.5;

/// Two droplets in a shell.
pub struct InShell {
    pub(super) pair: u32,
    pub(super) shell: u16,
    pub(super) velocity_bin: u16,
    /// The pairs that they stand for, times (R₀/R)³.
    pub(super) weight: f64,
    radial_velocity: f64,
}

impl Statistics {
    /// What the profiles want of a `population` at a step with that `key`, given the `size_moments` of all.
    pub fn survey(&self, population: usize, size_moments: &[Option<SizeMoments>], key: u64) -> Option<Survey> {
        let (Self { metadata, pairs, .. }, bins) = (self, size_moments[population].as_ref());
        let (range, mut counts) = (*metadata.shell_edges.last()?, self.counts_of(size_moments));
        counts
            .iter_mut()
            .zip(&metadata.classes)
            .filter(|(_, class)| class.population != population)
            .for_each(|(count, _)| *count = 0.0);
        let largest =
            |class: usize| bins.map_or(metadata.classes[class].radius, |bins| bins.largest[class - bins.first]);
        let present =
            pairs.part(population).filter(|&pair| pairs.classes[pair].iter().all(|&class| counts[class] > 0.0));
        let reaches = present.map(|pair| {
            metadata.shell_edges[pairs.shells[pair]] * pairs.classes[pair].map(largest).iter().sum::<f64>()
        });
        Some(Survey { range, farthest: reaches.reduce(f64::max)?, counts, key })
    }

    /// `None` unless it is in a shell that its pair of classes has.
    pub fn in_shell(
        &self,
        PairSample { classes, contact, distance, radial_velocity, weight }: PairSample,
    ) -> Option<InShell> {
        let (pairs, pair) = (&self.pairs, self.pairs.of(classes));
        let shell = self.metadata.shell_edges.partition_point(|&edge| edge <= distance).checked_sub(1)?;
        (shell < pairs.shells[pair]).then(|| InShell {
            pair: pair as u32,
            shell: shell as u16,
            velocity_bin: velocity_bin(radial_velocity) as u16,
            weight: weight * (pairs.contacts[pair] / contact).powi(3),
            radial_velocity,
        })
    }
}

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
        let shells = metadata.shells();
        if sample.detailed.is_none() || shells == 0 {
            return;
        }
        pairs.expose(self.pair_time.sample(), counts, 1.0);
        let (time, distance) = (self.time.sample(), self.distance.sample());
        for &InShell { pair, shell, weight, radial_velocity, .. } in sample.in_shells() {
            let slot = pair as usize * shells + usize::from(shell);
            time[slot] += weight;
            distance[2 * slot + usize::from(radial_velocity > 0.0)] += weight * radial_velocity.abs();
        }
    }

    fn report(&self, run @ Statistics { metadata, pairs, blocks, .. }: &Statistics, report: &mut RunReport) {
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
        report.add(EXPONENT, |pair| self.exponent(pair, run));
    }
}

impl Profiles {
    /// The most likely power law in the shells from [`BEYOND_CONTACT`] to η. Shell k then has the share f^(k(3 − c₁)) of the pairs,
    /// where f is the factor between its edges, and so their mean k decides.
    fn exponent(&self, pair: usize, Statistics { metadata, pairs, blocks, .. }: &Statistics) -> Option<Estimate> {
        let (edges, eta) = (&metadata.shell_edges, metadata.air.kolmogorov_length(metadata.dissipation));
        let fitted = (0..pairs.shells[pair])
            .filter(|&shell| edges[shell] >= BEYOND_CONTACT && edges[shell + 1] * pairs.contacts[pair] <= eta);
        let times: Vec<Vec<f64>> = fitted.map(|shell| self.time.series(pair * metadata.shells() + shell)).collect();
        // Pairs that most blocks lack in the last two shells are too few for a slope.
        let last_two = times.last_chunk::<2>().filter(|_| metadata.turbulent)?;
        let filled = |times: &[f64]| times.iter().filter(|&&time| time > 0.0).count();
        let measured = if metadata.is_planned() { filled(&self.pair_time.series(pair)) } else { blocks.count() };
        if last_two.iter().any(|times| 2 * filled(times) <= measured) {
            return None;
        }
        let moment = |power: i32| {
            (0..blocks.count())
                .map(|block| (0..).zip(&times).map(|(k, own)| f64::from(k).powi(power) * own[block]).sum())
                .collect()
        };
        let mean_shell = |exponent: f64| {
            let shares = (0..times.len()).map(|k| (k as f64, edges[1].powf(k as f64 * (3.0 - exponent))));
            shares.clone().map(|(k, share)| k * share).sum::<f64>() / shares.map(|(_, share)| share).sum::<f64>()
        };
        blocks.estimate([moment(0), moment(1)], |[count, sum]| {
            let halve = |[low, high]: [f64; 2], _| {
                if mean_shell(low.midpoint(high)) > sum / count {
                    [low.midpoint(high), high]
                } else {
                    [low, low.midpoint(high)]
                }
            };
            Some((0..40).fold([-8.0, 8.0], halve)[0]).filter(|exponent| exponent.abs() < 7.9)
        })
    }
}
