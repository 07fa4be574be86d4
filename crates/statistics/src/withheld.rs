//! Results that a run cannot stand behind, and why.

use mizzle_core::show;
use mizzle_physics::{Air, brownian_kernel};

use super::contact::{self, KERNEL, KERNEL_UPPER_BOUND};
use super::quantity::{Per, Value};
use super::{PairReport, RunReport, Statistics, StillAir};

/// What speaks against a pair's kernel, from the least to the gravest.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Doubt {
    None,
    /// No collision was counted.
    NoCollision,
    /// Brownian motion, which the model lacks, would outweigh it.
    Brownian,
    /// The droplets are not where a cloud's would be.
    Misplaced,
}

/// Why a `kernel` of two `radii` is no cloud's, if Brownian motion would give more.
pub fn outweighed(kernel: f64, radii: [f64; 2], air: &Air) -> Option<String> {
    let brownian = brownian_kernel(radii, air);
    (kernel < brownian).then(|| {
        format!(
            "Brownian motion, which the model lacks, would outweigh it with a kernel of about {} cm^3/s",
            show::figures(1e6 * brownian, 2)
        )
    })
}

impl Statistics {
    /// Takes out what each pair's own collisions do not bear out.
    pub(super) fn withhold(&self, report: &mut RunReport, still_air: &[StillAir]) {
        let instants = self.instants();
        for pair in report.pairs().map(|pair| pair.index).collect::<Vec<_>>() {
            let PairReport { classes, radii, .. } = report.pairs[pair];
            let swept = self.swept(pair, classes.map(|class| &report.classes[class]), &instants);
            let (collisions, ghosts) = (report.collisions(pair), self.metadata.population_of(classes[0]).ghosts);
            let largest = report.get(KERNEL, pair).map(|kernel| kernel.value).or(report.get(KERNEL_UPPER_BOUND, pair));
            if self.metadata.is_planned() && self.blocks.count() > 0 && swept.exposure == 0.0 {
                let reason = "it was not measured in these blocks, since its population had ended or was equilibrating";
                report.withhold(pair, Doubt::Misplaced, reason.to_owned());
            } else if swept.is_empty(collisions, still_air[pair].kernel) && (!ghosts || collisions == 0) {
                let reason = format!(
                    "the air does not mix the droplets, which meet the same ones again after {} and have emptied \
                     their columns: measure for less, with more droplets or a larger box",
                    show::duration(swept.traverse)
                );
                report.withhold(pair, Doubt::Misplaced, reason);
            } else if let Some(reason) = largest.and_then(|largest| outweighed(largest, radii, &self.metadata.air)) {
                report.withhold(pair, Doubt::Brownian, reason);
            } else if collisions == 0 {
                report.withhold(pair, Doubt::NoCollision, "no collision was counted".to_owned());
            } else if let Some(reason) = &still_air[pair].withheld {
                report.pairs[pair].withheld = Some(format!("the kernel in still air: {reason}"));
            }
            contact::allow_for_repeats(report, pair, swept.repeats(self.measured_time()));
        }
    }

    /// A kernel and g(r) take the droplets to fill the box.
    pub(super) fn withhold_of_slab(&self, report: &mut RunReport) {
        for pair in (0..self.pairs.len()).filter(|_| self.metadata.processes.has_slab) {
            let reason = "the droplets of a slab do not fill the box: measure kernels in a case without one";
            report.withhold(pair, Doubt::Misplaced, reason.to_owned());
        }
    }
}

impl RunReport {
    /// Takes out each result of a pair that does not survive the `doubt`, and keeps out those that are added later.
    pub(super) fn withhold(&mut self, pair: usize, doubt: Doubt, reason: String) {
        (self.pairs[pair].doubt, self.pairs[pair].withheld) = (doubt, Some(reason));
        self.values_lost_to(doubt, pair).for_each(|value| *value = None);
    }

    /// Puts no error of what hangs on where the droplets are below a relative `bias`.
    pub(super) fn allow_for(&mut self, pair: usize, bias: f64) {
        self.pairs[pair].bias = bias;
        for value in self.values_lost_to(Doubt::Misplaced, pair) {
            if let Some(Value::Estimate(estimate)) = value {
                *estimate = estimate.no_better_than(bias);
            }
        }
    }

    fn values_lost_to(&mut self, doubt: Doubt, pair: usize) -> impl Iterator<Item = &mut Option<Value>> {
        let lost =
            self.results.iter_mut().filter(move |own| own.declared.per == Per::Pair && own.declared.survives < doubt);
        lost.map(move |own| &mut own.values[pair])
    }
}

impl PairReport {
    /// Whether its kernel is withheld for a reason that measuring for longer does not cure.
    pub(super) fn is_spoilt(&self) -> bool {
        self.doubt > Doubt::NoCollision
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::Quantity;

    #[test]
    fn a_result_that_declares_nothing_goes_with_the_kernel_whenever_it_is_added() {
        const EARLY: Quantity<f64> = Quantity::new(Per::Pair, "early", "1");
        const LATE: Quantity<f64> = Quantity::new(Per::Pair, "late", "1");
        const ROBUST: Quantity<f64> = Quantity::new(Per::Pair, "robust", "1").despite(Doubt::Brownian);
        for (doubt, robust) in [(Doubt::NoCollision, Some(1.0)), (Doubt::Brownian, Some(1.0)), (Doubt::Misplaced, None)]
        {
            let mut report = Statistics::of_one_class().empty_report();
            [EARLY, ROBUST].into_iter().for_each(|quantity| report.add(quantity, |_| Some(1.0)));
            report.withhold(0, doubt, String::new());
            report.add(LATE, |_| Some(1.0));
            assert_eq!([EARLY, LATE, ROBUST].map(|quantity| report.get(quantity, 0)), [None, None, robust]);
        }
    }
}
