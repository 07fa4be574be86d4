//! The size and number of each class, its mean settling speed, and the variances of its velocity.

use mizzle_core::{Vec3, show};

use super::pairs::ClassPairs;
use super::quantity::{Per, Quantity};
use super::statistic::{Sample, Statistic};
use super::sums::Sums;
use super::{Estimate, Metadata, RunReport, Statistics};

const RADIUS: Quantity<f64> = Quantity::new(Per::Class, "radius", "m");
/// The edges of a bin. The last has no upper one.
const RADIUS_MIN: Quantity<f64> = Quantity::new(Per::Class, "radius_min", "m");
const RADIUS_MAX: Quantity<f64> = Quantity::new(Per::Class, "radius_max", "m");
/// At the start, and while measuring.
const COUNT: Quantity<u64> = Quantity::new(Per::Class, "count", "1");
pub const MEAN_COUNT: Quantity<f64> = Quantity::new(Per::Class, "mean_count", "1");
/// τ/τ_k at the case's dissipation.
const STOKES: Quantity<f64> = Quantity::new(Per::Class, "stokes", "1").headed("Stokes number").with_figures(3);
/// Sv: the fall speed over the Kolmogorov speed, likewise.
const SETTLING_PARAMETER: Quantity<f64> = Quantity::new(Per::Class, "settling_parameter", "1");
/// Downwards.
const SETTLING_SPEED: Quantity<Estimate> =
    Quantity::new(Per::Class, "settling_speed", "m/s").headed("settling velocity");
/// Of one component.
const HORIZONTAL_VARIANCE: Quantity<Estimate> = Quantity::new(Per::Class, "horizontal_variance", "m^2/s^2");
const VERTICAL_VARIANCE: Quantity<Estimate> = Quantity::new(Per::Class, "vertical_variance", "m^2/s^2");
const FALL_SPEED: Quantity<f64> = Quantity::new(Per::Class, "fall_speed", "m/s").headed("terminal velocity");

/// The integrals over time of Σ 1, Σ −V_z, Σ ½(V_x² + V_y²) and Σ V_z², for each class.
pub(super) struct Settling([Sums; 4]);

impl Settling {
    /// ∫ N dt of a class, block by block.
    pub fn droplet_time(&self, class: usize) -> Vec<f64> {
        self.0[0].series(class)
    }
}

impl Statistic for Settling {
    fn new(metadata: &Metadata, _: &ClassPairs) -> Self {
        let names = [
            ("settling/droplet_time", "s"),
            ("settling/fall", "m"),
            ("settling/horizontal_square", "m^2/s"),
            ("settling/vertical_square", "m^2/s"),
        ];
        Self(names.map(|(name, units)| Sums::new(name, units, &[metadata.classes.len()])))
    }

    fn sums(&mut self) -> Vec<&mut Sums> {
        self.0.iter_mut().collect()
    }

    fn sample(&mut self, sample: &Sample) {
        let moments = sample.sum_by_class(|droplets, i| {
            let Vec3 { x, y, z } = droplets.velocity.get(i);
            [1.0, -z, 0.5 * (x * x + y * y), z * z]
        });
        for (class, moments) in moments.iter().enumerate() {
            self.0.iter_mut().zip(moments).for_each(|(sums, &moment)| sums.sample()[class] = moment);
        }
    }

    fn report(&self, Statistics { metadata, blocks, .. }: &Statistics, report: &mut RunReport) {
        let (classes, air, [_, fall, horizontal, vertical]) = (report.classes.clone(), &metadata.air, &self.0);
        let mean = |sums: &Sums, class| {
            blocks.slow_estimate([sums.series(class), self.droplet_time(class)], |[sum, time]| Some(sum / time))
        };
        report.add(RADIUS, |class| Some(classes[class].radius));
        report.add(RADIUS_MIN, |class| Some(classes[class].bin?[0]));
        report.add(RADIUS_MAX, |class| Some(classes[class].bin?[1]).filter(|edge| edge.is_finite()));
        report.add(COUNT, |class| Some(classes[class].count));
        report.add(MEAN_COUNT, |class| {
            let mean =
                Some(show::tidy(self.0[0].total(class) / blocks.measured_time())).filter(|count| count.is_finite());
            mean.map(|mean| if metadata.is_planned() && mean > 0.0 { classes[class].count as f64 } else { mean })
        });
        report.add(STOKES, |class| {
            metadata.turbulent.then(|| classes[class].response_time(air) / air.kolmogorov_time(metadata.dissipation))
        });
        report.add(SETTLING_PARAMETER, |class| {
            metadata.turbulent.then(|| classes[class].fall_speed(air) / air.kolmogorov_speed(metadata.dissipation))
        });
        report.add(SETTLING_SPEED, |class| mean(fall, class));
        report.add(HORIZONTAL_VARIANCE, |class| mean(horizontal, class));
        report.add(VERTICAL_VARIANCE, |class| {
            let series = [self.droplet_time(class), fall.series(class), vertical.series(class)];
            blocks.slow_estimate(series, |[time, fall, square]| {
                (time > 0.0).then(|| (square / time - (fall / time).powi(2)).max(0.0))
            })
        });
        report.add(FALL_SPEED, |class| Some(classes[class].fall_speed(air)));
    }
}
