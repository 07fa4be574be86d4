//! For each pair of classes: the distribution of the radial velocity in shells beyond contact, from the sampled steps.

use super::histogram::{self, VELOCITY_BINS, velocity_edge};
use super::pairs::ClassPairs;
use super::quantity::{Axis, Curves, Per, Quantity};
use super::statistic::{Sample, Statistic};
use super::sums::Sums;
use super::{Doubt, Metadata, RunReport, Statistics};

/// In contact distances.
const SHELLS: Quantity<Axis> = Quantity::new(Per::Pair, "shell_velocity/shell_edges", "1")
    .spanning("wide_shell", &["wide_shell_inner", "wide_shell_outer"]);
const EDGES: Quantity<Axis> = Quantity::new(Per::Pair, "shell_velocity/edges", "m/s")
    .spanning("shell_velocity_bin", &["shell_velocity_lower", "shell_velocity_upper"]);
const DENSITY: Quantity<Curves> = Quantity::new(Per::Pair, "shell_velocity/density", "s/m")
    .known_as(&["shell_velocity_density"])
    .despite(Doubt::Brownian);

/// A histogram takes many pairs of droplets, so it has so many shells of the profiles.
const JOINED: usize = 3;

/// Beyond this many pairs of classes, the histograms would outweigh all other results.
const MOST_PAIRS: usize = 100;

/// The integrals over time of the pairs in each wide shell and bin of w_r.
pub(super) struct ShellVelocities {
    times: Sums,
    shells: usize,
}

impl Statistic for ShellVelocities {
    fn new(metadata: &Metadata, pairs: &ClassPairs) -> Self {
        // The bins that hold droplets differ from seed to seed, and runs that are pooled must have the same sums.
        let shells =
            if super::pairs_of(&metadata.classes).len() > MOST_PAIRS { 0 } else { metadata.shells().div_ceil(JOINED) };
        Self { times: Sums::by_pair("pairs/shell_velocity_time", "s", pairs, &[shells, VELOCITY_BINS]), shells }
    }

    fn sums(&mut self) -> Vec<&mut Sums> {
        if self.shells > 0 { vec![&mut self.times] } else { Vec::new() }
    }

    fn sample(&mut self, sample: &Sample) {
        if sample.detailed.is_some() && self.shells > 0 {
            let times = self.times.sample();
            for seen in sample.in_shells() {
                let slot = seen.pair as usize * self.shells + usize::from(seen.shell) / JOINED;
                times[slot * VELOCITY_BINS + usize::from(seen.velocity_bin)] += seen.weight;
            }
        }
    }

    fn report(&self, Statistics { metadata, pairs, blocks, .. }: &Statistics, report: &mut RunReport) {
        let firsts = |pair: usize| (pair * self.shells..(pair + 1) * self.shells).map(|slot| slot * VELOCITY_BINS);
        let seen = |pair: usize| histogram::seen(&self.times, firsts(pair), VELOCITY_BINS);
        // A pair's last wide shell ends where its profile does.
        let edges = |pair: usize| {
            (0..=pairs.shells[pair].div_ceil(JOINED))
                .map(move |edge| metadata.shell_edges[pairs.shells[pair].min(JOINED * edge)])
        };
        report.add(SHELLS, |pair| seen(pair).map(|_| edges(pair).collect()));
        report.add(EDGES, |pair| Some(histogram::edges(seen(pair)?, velocity_edge)));
        report.add(DENSITY, |pair| {
            let (bins, measured) = (seen(pair)?, firsts(pair).take(pairs.shells[pair].div_ceil(JOINED)));
            Some(
                measured
                    .map(|first| histogram::density(&self.times, first, bins.clone(), velocity_edge, blocks))
                    .collect(),
            )
        });
    }
}
