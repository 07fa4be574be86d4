//! Time means of the flow. Each derived quantity is that of the mean moments, not the mean of its samples.

use mizzle_flow::Diagnostics;

use super::pairs::ClassPairs;
use super::quantity::{Per, Quantity};
use super::statistic::{Sample, Statistic};
use super::sums::Sums;
use super::{Estimate, Metadata, RunReport, Statistics};

const fn mean(name: &'static str, units: &'static str, heading: &'static str) -> Quantity<Estimate> {
    Quantity::new(Per::Run, name, units).headed(heading)
}

pub const GRID: Quantity<u64> = Quantity::new(Per::Run, "flow/grid", "1").known_as(&[]);
pub const BOX: Quantity<f64> = Quantity::new(Per::Run, "flow/box", "m");
pub const DISSIPATION: Quantity<Estimate> = mean("flow/dissipation", "m^2/s^3", "dissipation rate");
const U_RMS: Quantity<Estimate> = mean("flow/u_rms", "m/s", "rms velocity");
pub const TAYLOR_REYNOLDS: Quantity<Estimate> = mean("flow/taylor_reynolds", "1", "Taylor-microscale Reynolds number");
pub(super) const KMAX_ETA: Quantity<Estimate> = mean("flow/kmax_eta", "1", "resolution, kmax_eta");
const INTEGRAL_SCALE: Quantity<Estimate> = mean("flow/integral_scale", "m", "integral scale");
pub(super) const TURNOVER_TIME: Quantity<Estimate> = mean("flow/turnover_time", "s", "turnover time");
const SKEWNESS: Quantity<Estimate> = mean("flow/skewness", "1", "derivative skewness");
const FLATNESS: Quantity<Estimate> = mean("flow/flatness", "1", "derivative flatness");
/// The case's `eddy`.
pub const EDDY_TIME: Quantity<f64> = Quantity::new(Per::Run, "flow/eddy_time", "s");
/// At the measured dissipation.
const KOLMOGOROV_LENGTH: Quantity<f64> = Quantity::new(Per::Run, "flow/kolmogorov_length", "m");
const KOLMOGOROV_TIME: Quantity<f64> = Quantity::new(Per::Run, "flow/kolmogorov_time", "s");

/// The share of its energy that air may lose from one sample to the next, if it is not forced.
const LOSS: f64 = 0.02;

/// The time that the samples cover, then the integral of each volume mean.
pub(super) struct FlowMeans([Sums; 7]);

impl FlowMeans {
    /// The time that the detailed samples cover, block by block.
    pub fn sampled_time(&self) -> Vec<f64> {
        self.0[0].series(0)
    }

    /// Whether air that is left to itself has changed too much by `time` for a straight line from the last sample.
    pub fn has_decayed(&self, time: f64) -> bool {
        let last = self.0[1].last_sample().zip(self.0[2].last_sample());
        last.is_some_and(|((then, energy), (_, dissipation))| dissipation[0] * (time - then) > LOSS * energy[0])
    }

    /// Each block that has a sample, with its mean energy and dissipation.
    pub fn by_block(&self) -> impl Iterator<Item = (usize, [f64; 2])> + use<> {
        let [weight, energy, dissipation] = [0, 1, 2].map(|mean| self.0[mean].series(0));
        let blocks = weight.into_iter().enumerate().filter(|&(_, weight)| weight > 0.0);
        blocks.map(move |(block, weight)| (block, [energy[block] / weight, dissipation[block] / weight]))
    }
}

impl Statistic for FlowMeans {
    fn new(_: &Metadata, _: &ClassPairs) -> Self {
        let names = [
            ("flow/weight", "s"),
            ("flow/energy", "m^2/s"),
            ("flow/dissipation", "m^2/s^2"),
            ("flow/energy_over_wavenumber", "m^3/s"),
            ("flow/stretching_2", "1/s"),
            ("flow/stretching_3", "1/s^2"),
            ("flow/stretching_4", "1/s^3"),
        ];
        Self(names.map(|(name, units)| Sums::new(name, units, &[]).of_totals()))
    }

    fn sums(&mut self) -> Vec<&mut Sums> {
        self.0.iter_mut().collect()
    }

    fn sample(&mut self, sample: &Sample) {
        let Some(means) = sample.detailed.as_ref().map(|detailed| detailed.means) else { return };
        let Diagnostics { energy, dissipation, energy_over_wavenumber, stretching: [second, third, fourth] } = means;
        let terms = [1.0, energy, dissipation, energy_over_wavenumber, second, third, fourth];
        self.0.iter_mut().zip(terms).for_each(|(sums, term)| sums.sample()[0] = term);
    }

    fn report(&self, Statistics { metadata, blocks, is_pooled, .. }: &Statistics, report: &mut RunReport) {
        // A block without a sample would pass for one that agrees with the mean.
        let sampled = self.sampled_time().iter().take(blocks.independent()).all(|&time| time > 0.0);
        let estimate_by = |by_budget: bool, quantity: &dyn Fn(Diagnostics) -> Option<f64>| {
            let series = self.0.each_ref().map(|sums| sums.series(0));
            let result = |totals: [f64; 7]| {
                let [_, energy, dissipation, energy_over_wavenumber, stretching @ ..] =
                    totals.map(|total| total / totals[0]);
                quantity(Diagnostics { energy, dissipation, energy_over_wavenumber, stretching })
            };
            let estimate =
                if by_budget { blocks.budget_estimate(series, result) } else { blocks.slow_estimate(series, result) }?;
            Some(Estimate { error: estimate.error.filter(|_| sampled), ..estimate })
        };
        let estimate = |quantity: &dyn Fn(Diagnostics) -> Option<f64>| estimate_by(false, quantity);
        // The budget holds for blocks that follow each other in a flow that only a forcing of fixed power drives.
        let is_budgeted = metadata.provenance.has_fixed_power() && !is_pooled && !metadata.processes.is_driven;
        let (air, viscosity, kmax) = (&metadata.air, metadata.air.kinematic_viscosity, metadata.largest_wavenumber);
        report.add(GRID, |_| Some(metadata.grid as u64));
        report.add(BOX, |_| Some(metadata.cube.side));
        report.add(DISSIPATION, |_| estimate_by(is_budgeted, &|mean| Some(mean.dissipation)));
        report.add(U_RMS, |_| estimate(&|mean| Some(mean.u_rms())));
        report.add(TAYLOR_REYNOLDS, |_| estimate(&|mean| mean.taylor_reynolds(viscosity)));
        report.add(KMAX_ETA, |_| estimate_by(is_budgeted, &|mean| mean.kmax_eta(viscosity, kmax)));
        report.add(INTEGRAL_SCALE, |_| estimate(&|mean| mean.integral_scale()));
        report.add(TURNOVER_TIME, |_| estimate(&|mean| mean.turnover_time()));
        report.add(SKEWNESS, |_| estimate(&|mean| mean.skewness()));
        report.add(FLATNESS, |_| estimate(&|mean| mean.flatness()));
        report.add(EDDY_TIME, |_| Some(metadata.eddy_time));
        report.add(KOLMOGOROV_LENGTH, |_| Some(estimate(&|mean| Some(air.kolmogorov_length(mean.dissipation)))?.value));
        report.add(KOLMOGOROV_TIME, |_| Some(estimate(&|mean| Some(air.kolmogorov_time(mean.dissipation)))?.value));
    }
}
