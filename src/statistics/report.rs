//! A run's results, as `stats --json` prints them.

use serde::Serialize;

use super::contact::AtContact;
use super::effort::SolverReport;
use super::flow::FlowReport;
use super::profile::Profile;
use super::settling::ClassReport;
use super::spectrum::SpectrumReport;
use super::theory::{Parameterised, parameterised, still_air_geometric_kernel};
use super::{Effort, Estimate, Statistics, warnings};
use crate::base::{Error, Result};
use crate::droplets::Class;

/// In SI units. A quantity that the run does not have is `None`.
#[derive(Debug, Serialize)]
pub struct Report {
    pub complete: bool,
    pub measured_time: f64,
    /// Those behind the error bars.
    pub blocks: usize,
    pub version: String,
    pub warnings: Vec<String>,
    pub flow: FlowReport,
    pub spectrum: Option<SpectrumReport>,
    pub classes: Vec<ClassReport>,
    pub pairs: Vec<PairReport>,
    pub solver: SolverReport,
    pub timing: Effort,
}

#[derive(Debug, Serialize)]
pub struct PairReport {
    pub population: String,
    pub classes: [usize; 2],
    pub radii: [f64; 2],
    pub drag: &'static str,
    #[serde(flatten)]
    pub measured: AtContact,
    /// The population that the next two are taken against: the ghost twin, unless another was asked for.
    pub relative_to: Option<String>,
    pub geometric_kernel: Option<Estimate>,
    pub efficiency: Option<Estimate>,
    /// πR²ΔV; for two bins, its mean over their pairs of droplets.
    pub still_air_geometric_kernel: Option<f64>,
    pub still_air_efficiency: Option<f64>,
    pub still_air_kernel: Option<f64>,
    pub kernel_enhancement: Option<Estimate>,
    pub efficiency_enhancement: Option<Estimate>,
    /// At the measured dissipation and Reynolds number.
    pub parameterisation: Option<Parameterised>,
    pub profile: Option<Profile>,
}

impl Statistics {
    pub fn report(&self) -> Report {
        self.report_against(None)
    }

    /// With each population taken against the named one, and not against its twin.
    pub fn report_relative_to(&self, name: &str) -> Result<Report> {
        let names = || self.subject.populations.iter().map(|population| &population.name);
        let index = names().position(|known| known == name).ok_or_else(|| {
            Error::input(
                format!("--relative-to {name} is no population of the run"),
                format!("choose one of {:?}", names().collect::<Vec<_>>()),
            )
        })?;
        let mut report = self.report_against(Some(index));
        if report.pairs.iter().all(|pair| pair.population == name || pair.relative_to.is_none()) {
            report.warnings.push(format!("no other population has the sizes of {name}, so nothing is compared"));
        }
        Ok(report)
    }

    fn report_against(&self, reference: Option<usize>) -> Report {
        let (subject, blocks) = (&self.subject, &self.blocks);
        let flow = self.flow.report(subject, blocks, subject.provenance.has_fixed_power() && !self.is_pooled);
        let classes = self.sizes.measured_classes(subject);
        let is_listed =
            |&pair: &usize| classes[self.pairs.classes[pair][0]].bin.is_none() || self.contacts.has_met(pair);
        let pairs =
            (0..self.pairs.len()).filter(is_listed).map(|pair| self.report_pair(pair, &classes, reference, &flow));
        let mut report = Report {
            complete: self.complete,
            measured_time: self.measured_time(),
            blocks: blocks.independent(),
            version: self.version.clone(),
            warnings: self.warnings.clone(),
            spectrum: self.spectrum.report(subject, blocks),
            classes: self.settling.report(&classes, subject, blocks),
            pairs: pairs.collect(),
            flow,
            solver: self.effort.solver(),
            timing: self.effort.clone(),
        };
        report.warnings.extend(warnings::about(&report, self));
        report
    }

    fn still_air_geometric_kernel(&self, pair: usize, classes: &[Class]) -> Option<f64> {
        let classes = self.pairs.classes[pair].map(|class| &classes[class]);
        match classes[0].bin {
            Some(_) => self.sizes.still_air_geometric_kernel(pair),
            None => Some(still_air_geometric_kernel(classes, &self.subject.air)),
        }
    }

    /// Bins with the same edges need not, as when one population grows and its twin does not.
    fn hold_the_same_sizes(&self, pairs: [usize; 2], classes: &[Class]) -> bool {
        let are_near = |[a, b]: [f64; 2], share: f64| (a - b).abs() <= share * a;
        (0..2).all(|side| are_near(pairs.map(|pair| classes[self.pairs.classes[pair][side]].radius), 0.005))
            && are_near(pairs.map(|pair| self.still_air_geometric_kernel(pair, classes).unwrap_or(0.0)), 0.02)
    }

    fn report_pair(&self, pair: usize, all: &[Class], reference: Option<usize>, flow: &FlowReport) -> PairReport {
        let (subject, blocks, indices) = (&self.subject, &self.blocks, self.pairs.classes[pair]);
        let (classes, population) = (indices.map(|class| &all[class]), subject.population_of(indices[0]));
        let measured = self.contacts.report(pair, &self.pairs, classes[0].radius + classes[1].radius, subject, blocks);

        let still_air = |pair: usize| subject.still_air_efficiencies.get(pair).copied().flatten();
        let geometric = self.still_air_geometric_kernel(pair, all);
        let still_air_kernel = geometric
            .and_then(|geometric| if geometric > 0.0 { Some(still_air(pair)? * geometric) } else { Some(0.0) });
        let over = |estimate: Option<Estimate>, still: Option<f64>| {
            Some(estimate?.scaled(still.filter(|still| still.is_normal())?.recip()))
        };

        let reference = reference.or(population.twin);
        let other = reference.and_then(|reference| self.pairs.counterpart(subject, pair, reference));
        let other = other.filter(|&other| classes[0].bin.is_none() || self.hold_the_same_sizes([pair, other], all));
        let efficiency = other.and_then(|other| self.contacts.kernel_ratio([pair, other], blocks));
        let turbulence = flow
            .dissipation
            .zip(flow.taylor_reynolds)
            .filter(|_| subject.turbulent && subject.air.gravity > 0.0 && geometric.is_some());
        PairReport {
            population: population.name.clone(),
            classes: indices,
            radii: classes.map(|class| class.radius),
            drag: classes[0].drag.name(),
            relative_to: other.and(reference).map(|reference| subject.populations[reference].name.clone()),
            geometric_kernel: other.and_then(|other| self.contacts.kernel(other, subject, blocks)),
            efficiency,
            still_air_geometric_kernel: geometric,
            still_air_efficiency: still_air(pair),
            still_air_kernel,
            kernel_enhancement: over(measured.kernel, still_air_kernel),
            efficiency_enhancement: over(
                efficiency,
                other.and_then(|other| Some(still_air(pair)? / still_air(other)?)),
            ),
            parameterisation: turbulence
                .and_then(|(rate, reynolds)| parameterised(classes, &subject.air, rate.value, reynolds.value)),
            profile: self.profiles.report(pair, self.pairs.contacts[pair], subject, blocks),
            measured,
        }
    }
}
