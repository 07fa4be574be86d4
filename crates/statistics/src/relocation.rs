//! How much of a kernel is lost because relocation takes droplets out of their clusters.
//!
//! A droplet that is relocated takes a time T to cluster again. A pair whose droplets are relocated at the rates r₁ and
//! r₂ thus loses the share 1 − exp(−T (r₁ + r₂)) of the part 1 − 1/g(R) of its kernel that is owed to clustering.

use mizzle_core::show;

use super::contact::{KERNEL, RDF};
use super::settling::Settling;
use super::{Doubt, RunReport, Statistics};

/// Above this many collisions per droplet per eddy time, relocation erases a noticeable part of the clustering.
const RELOCATION_LIMIT: f64 = 0.02;

/// T in turbulence, in Kolmogorov times. `docs/statistics.md` has the runs that it is fitted to.
pub const RECLUSTERING: f64 = 25.0;

/// In a box of fewer Kolmogorov lengths than this, a steady forcing leaves a nearly laminar flow. Its clusters take the
/// whole run to form.
const SMALLEST_TURBULENT_BOX: f64 = 35.0;

/// A smaller loss is within the accuracy of the model.
const NEGLIGIBLE: f64 = 0.05;

/// A loss of more standard errors than this spoils a result. A smaller one takes the place of its error.
const MOST_ERRORS: f64 = 3.0;

/// Why a result with that relative `error` is withheld, if the share that it has `lost` is too large beside that.
pub(super) fn unclustered(lost: f64, error: f64) -> Option<String> {
    (lost > MOST_ERRORS * error).then(|| {
        format!(
            "relocation breaks up the clusters, which lowers the kernel by roughly {:.0}%: use fewer droplets for longer",
            100.0 * lost
        )
    })
}

impl Statistics {
    /// How often a droplet of each class is relocated, in 1/s.
    pub(super) fn relocation_rates(&self, report: &RunReport) -> Vec<f64> {
        let rate = |(class, collisions): (usize, u64)| {
            let population = self.metadata.population_of(class);
            let is_relocated = collisions > 0 && !population.ghosts && !population.merges;
            // A bin may have had droplets only within one step.
            if is_relocated {
                collisions as f64 / (self.mean_count(class).max(1.0) * report.measured_time)
            } else {
                0.0
            }
        };
        report.collisions_by_class().into_iter().enumerate().map(rate).collect()
    }

    /// Of a class's droplets, over the whole measured time.
    fn mean_count(&self, class: usize) -> f64 {
        match self.metadata.processes.condenses || self.metadata.is_planned() {
            true => self.get::<Settling>().droplet_time(class).iter().sum::<f64>() / self.measured_time(),
            false => self.metadata.classes[class].count as f64,
        }
    }

    /// A warning for each class whose droplets are relocated too often. The bins of a population count as one class.
    pub(super) fn frequent_relocation(&self, rates: &[f64]) -> Vec<String> {
        let (metadata, classes) = (&self.metadata, self.metadata.classes.iter().zip(0..).collect::<Vec<_>>());
        let warnings =
            classes.chunk_by(|a, b| a.0.bin.is_some() && a.0.population == b.0.population).filter_map(|own| {
                let (class, count) = (own[0].0, own.iter().map(|&(_, index)| self.mean_count(index)).sum::<f64>());
                let relocations: f64 = own.iter().map(|&(_, index)| self.mean_count(index) * rates[index]).sum();
                let rate = relocations / count * metadata.eddy_time;
                (metadata.forced && rate > RELOCATION_LIMIT).then(|| {
                    format!(
                        "the {}droplets of {} are relocated {rate:.3} times per eddy time, which erases some clustering \
                     above {RELOCATION_LIMIT}: use fewer droplets for longer",
                        if class.bin.is_some() { String::new() } else { show::length(class.radius) + " " },
                        metadata.populations[class.population].name
                    )
                })
            });
        warnings.collect()
    }

    /// Withholds the kernels that have lost too much at those `rates`, and widens the errors of those that have lost some.
    pub(super) fn withhold_unclustered(&self, report: &mut RunReport, rates: &[f64]) {
        for (pair, &[a, b]) in self.pairs.classes.iter().enumerate() {
            let Some((kernel, rdf)) =
                report.get(KERNEL, pair).and_then(|own| Some((own, self.undisturbed_rdf(pair, report)?)))
            else {
                continue;
            };
            let lost = -(-self.reclustering_time() * (rates[a] + rates[b])).exp_m1() * (1.0 - rdf.recip());
            let error = kernel.relative_error().unwrap_or((report.collisions(pair) as f64).sqrt().recip());
            if lost > NEGLIGIBLE {
                match unclustered(lost, error) {
                    Some(reason) => report.withhold(pair, Doubt::Misplaced, reason),
                    None => report.allow_for(pair, lost),
                }
            }
        }
    }

    /// g(R) of the pair's ghosts, less two standard errors, if that is above 1. Chance must not pass for clustering.
    fn undisturbed_rdf(&self, pair: usize, report: &RunReport) -> Option<f64> {
        let (metadata, air) = (&self.metadata, &self.metadata.air);
        let classes = self.pairs.classes[pair].map(|class| &report.classes[class]);
        let rdf = |pair: usize| {
            let rdf = report.get(RDF, pair)?;
            let error = rdf.relative_error().unwrap_or((report.collisions(pair) as f64).sqrt().recip());
            Some(rdf.value * (1.0 - 2.0 * error).max(0.0))
        };
        let twin = metadata.populations[classes[0].population].twin;
        // Solid droplets have a g(R) of ½ in an even cloud, and about half the root of their ghosts' in clusters.
        // Interactions raise theirs too, so it tells only of sizes that fall together.
        let closing = (classes[0].fall_speed(air) - classes[1].fall_speed(air)).abs();
        let kolmogorov_speed = air.kolmogorov_speed(metadata.dissipation);
        let own = || rdf(pair).filter(|_| closing < 0.5 * kolmogorov_speed).map(|own| (2.0 * own).powi(2));
        let of_twin = twin.and_then(|twin| rdf(self.pairs.counterpart(metadata, pair, twin)?));
        of_twin.or_else(own).filter(|&rdf| rdf > 1.0 && metadata.turbulent)
    }

    /// T, in s.
    fn reclustering_time(&self) -> f64 {
        let (metadata, air) = (&self.metadata, &self.metadata.air);
        let is_small = metadata.cube.side < SMALLEST_TURBULENT_BOX * air.kolmogorov_length(metadata.dissipation);
        let turbulent = RECLUSTERING * air.kolmogorov_time(metadata.dissipation);
        match is_small && !metadata.provenance.is_stirred_at_random() {
            true => turbulent.max(0.5 * self.measured_time()),
            false => turbulent,
        }
    }
}
