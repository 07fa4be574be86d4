//! Each pair's kernel beside others: that of the same sizes in another population, in still air, and by a formula.

use super::contact::{Contacts, KERNEL};
use super::flow::{DISSIPATION, TAYLOR_REYNOLDS};
use super::migration::UNKNOWN_REPEATS;
use super::quantity::{Measure, PairTable, Per, Quantity};
use super::relocation::unclustered;
use super::theory::parameterised;
use super::{Doubt, Estimate, RunReport, Statistics, StillAir};

const TABLE: PairTable = PairTable {
    title: "Collision efficiencies, and their enhancements over still air",
    shows: |report, pair| {
        report.is_compared(pair) || report.get(STILL_AIR_EFFICIENCY, pair).is_some_and(|own| own != 1.0)
    },
};

/// What a kernel is held against stands whatever becomes of that kernel.
const fn reference<T: Measure>(name: &'static str, units: &'static str) -> Quantity<T> {
    Quantity::new(Per::Pair, name, units).in_table(&TABLE).despite(Doubt::Misplaced)
}

const fn ratio(name: &'static str, heading: &'static str) -> Quantity<Estimate> {
    Quantity::new(Per::Pair, name, "1").in_table(&TABLE).headed(heading)
}

/// The population that the next three are taken against: the ghost twin, unless another was asked for.
const RELATIVE_TO: Quantity<String> = reference("relative_to", "").headed("relative to");
const GEOMETRIC_KERNEL: Quantity<Estimate> = reference("geometric_kernel", "m^3/s").headed("geometric kernel");
/// The same from the first contact of each encounter, which the efficiency goes by.
const FIRST_CONTACT_KERNEL: Quantity<Estimate> =
    reference("geometric_first_contact_kernel", "m^3/s").headed("of first contacts");
pub const EFFICIENCY: Quantity<Estimate> = ratio("efficiency", "efficiency");

const STILL_AIR_GEOMETRIC_KERNEL: Quantity<f64> = reference("still_air_geometric_kernel", "m^3/s");
const STILL_AIR_EFFICIENCY: Quantity<f64> = reference("still_air_efficiency", "1").headed("still-air efficiency");
const STILL_AIR_KERNEL: Quantity<f64> = reference("still_air_kernel", "m^3/s");
const KERNEL_ENHANCEMENT: Quantity<Estimate> = ratio("kernel_enhancement", "kernel enhancement");
const EFFICIENCY_ENHANCEMENT: Quantity<Estimate> = ratio("efficiency_enhancement", "efficiency enhancement");

const PARAMETERISED_KERNEL: Quantity<f64> =
    reference("parameterisation/kernel", "m^3/s").known_as(&["parameterised_kernel"]);
const PARAMETERISED_RDF: Quantity<f64> = reference("parameterisation/rdf", "1").known_as(&["parameterised_rdf"]);
const PARAMETERISED_SPEED: Quantity<f64> =
    reference("parameterisation/radial_speed", "m/s").known_as(&["parameterised_radial_speed"]);

impl RunReport {
    /// Whether a pair is taken against another population than its own.
    pub(super) fn is_compared(&self, pair: usize) -> bool {
        self.get(RELATIVE_TO, pair).is_some_and(|other| other != self.pairs[pair].population)
    }
}

impl Statistics {
    /// Takes each pair against still air, and against its twin or the `reference` population.
    pub(super) fn compare(&self, report: &mut RunReport, still_air: &[StillAir], reference: Option<usize>) {
        let pairs = 0..self.pairs.len();
        let others: Vec<_> = pairs.clone().map(|pair| self.counterpart(report, still_air, pair, reference)).collect();
        let kernels: Vec<_> = pairs.clone().map(|pair| report.get(KERNEL, pair)).collect();
        let efficiencies: Vec<_> = pairs.map(|pair| self.efficiency(report, [pair, others[pair]?])).collect();

        let population = |pair: usize| self.metadata.population_of(self.pairs.classes[pair][0]);
        report.add(RELATIVE_TO, |pair| Some(population(others[pair]?).name.clone()));
        report.add(GEOMETRIC_KERNEL, |pair| kernels[others[pair]?]);
        report.add(FIRST_CONTACT_KERNEL, |pair| {
            let least = kernels[others[pair]?]?.relative_error().unwrap_or(0.0);
            Some(self.get::<Contacts>().first_contact_kernel(others[pair]?, self)?.no_better_than(least))
        });
        report.add(EFFICIENCY, |pair| efficiencies[pair]);
        report.add(STILL_AIR_GEOMETRIC_KERNEL, |pair| still_air[pair].geometric);
        report.add(STILL_AIR_EFFICIENCY, |pair| still_air[pair].efficiency);
        report.add(STILL_AIR_KERNEL, |pair| still_air[pair].kernel);
        report.add(KERNEL_ENHANCEMENT, |pair| kernels[pair]?.over(still_air[pair].kernel?));
        report.add(EFFICIENCY_ENHANCEMENT, |pair| {
            efficiencies[pair]?.over(still_air[pair].efficiency? / still_air[others[pair]?].efficiency?)
        });
    }

    /// The pair of the same sizes that one is taken against.
    fn counterpart(
        &self,
        report: &RunReport,
        still_air: &[StillAir],
        pair: usize,
        reference: Option<usize>,
    ) -> Option<usize> {
        let class = self.pairs.classes[pair][0];
        let population = reference.or(self.metadata.population_of(class).twin)?;
        let other = self.pairs.counterpart(&self.metadata, pair, population)?;
        // Bins with the same edges need not hold the same sizes, as when one population grows and its twin does not.
        let are_near = |[a, b]: [f64; 2], share: f64| (a - b).abs() <= share * a;
        let are_same = (0..2).all(|side| are_near([pair, other].map(|pair| report.pairs[pair].radii[side]), 0.005))
            && are_near([pair, other].map(|pair| still_air[pair].geometric.unwrap_or(0.0)), 0.02);
        Some(other).filter(|_| report.pairs[other].is_listed && (report.classes[class].bin.is_none() || are_same))
    }

    /// Where there is none, the pair is given the reason, unless it has one.
    fn efficiency(&self, report: &mut RunReport, pairs @ [pair, other]: [usize; 2]) -> Option<Estimate> {
        let (bias, theirs) = (report.pairs[pair].bias, &report.pairs[other]);
        let reason = match self.get::<Contacts>().kernel_ratio(pairs, self) {
            _ if pairs.iter().any(|&pair| report.get(KERNEL, pair).is_none()) => {
                format!("in {}, {}", theirs.population, theirs.withheld.as_deref().unwrap_or_default())
            }
            None => UNKNOWN_REPEATS.to_owned(),
            Some(ratio) => match unclustered(bias, ratio.relative_error().unwrap_or(1.0)) {
                Some(reason) => reason,
                None => return Some(ratio.no_better_than(bias)),
            },
        };
        report.pairs[pair].withheld.get_or_insert(reason);
        None
    }

    /// Adds the parameterisation at the measured dissipation and Reynolds number.
    pub(super) fn parameterise(&self, report: &mut RunReport, still_air: &[StillAir]) {
        let (air, measured) = (&self.metadata.air, report.get(DISSIPATION, 0).zip(report.get(TAYLOR_REYNOLDS, 0)));
        let turbulence = measured.filter(|_| self.metadata.turbulent && air.gravity > 0.0);
        let of_pair = |(classes, still_air): (&[usize; 2], &StillAir)| {
            let (dissipation, reynolds) = still_air.geometric.and(turbulence)?;
            parameterised(classes.map(|class| &report.classes[class]), air, dissipation.value, reynolds.value)
        };
        let all: Vec<_> = self.pairs.classes.iter().zip(still_air).map(of_pair).collect();
        report.add(PARAMETERISED_KERNEL, |pair| Some(all[pair]?.kernel));
        report.add(PARAMETERISED_RDF, |pair| Some(all[pair]?.rdf));
        report.add(PARAMETERISED_SPEED, |pair| Some(all[pair]?.radial_speed));
    }
}
