//! The number of each class, its mean settling speed, and the variances of its velocity.

use mizzle_core::parallel::{chunked_sums, in_chunks};
use mizzle_core::{Vec3, show};
use mizzle_droplets::store::{Class, Droplets};
use rayon::prelude::*;
use serde::Serialize;

use super::blocks::Blocks;
use super::sums::Sums;
use super::{Estimate, Metadata};

pub(super) struct Settling {
    /// ∫ N dt
    droplet_time: Sums,
    /// ∫ Σ −V_z dt
    fall: Sums,
    /// The same two, ∫ Σ ½(V_x² + V_y²) dt and ∫ Σ V_z² dt, all over the same steps.
    moments: [Sums; 4],
}

#[derive(Debug, Serialize)]
pub struct ClassReport {
    pub population: String,
    pub radius: f64,
    /// The edges of a bin. The last has no upper one.
    pub radius_min: Option<f64>,
    pub radius_max: Option<f64>,
    /// At the start.
    pub count: u64,
    /// While measuring.
    pub mean_count: Option<f64>,
    /// τ/τ_k at the case's dissipation.
    pub stokes: Option<f64>,
    /// Downwards.
    pub settling_speed: Option<Estimate>,
    /// Of one component.
    pub horizontal_variance: Option<Estimate>,
    pub vertical_variance: Option<Estimate>,
    /// In still air.
    pub fall_speed: f64,
}

impl Settling {
    pub fn new(metadata: &Metadata) -> Self {
        let shape = [metadata.classes.len()];
        let moments =
            [("moment_time", "s"), ("moment_fall", "m"), ("horizontal_square", "m^2/s"), ("vertical_square", "m^2/s")];
        Self {
            droplet_time: Sums::new("droplet_time", "s", &shape),
            fall: Sums::new("fall", "m", &shape),
            moments: moments.map(|(name, units)| Sums::new(name, units, &shape)),
        }
    }

    pub fn sums(&mut self) -> impl Iterator<Item = &mut Sums> {
        [&mut self.droplet_time, &mut self.fall].into_iter().chain(&mut self.moments)
    }

    /// Σ 1, Σ −V_z, Σ ½(V_x² + V_y²) and Σ V_z² over this rank's droplets, for each of the run's so many `classes`.
    pub fn moments<'a>(classes: usize, populations: impl Iterator<Item = &'a Droplets>) -> Vec<f64> {
        let mut totals = vec![0.0; 4 * classes];
        for droplets in populations {
            let parts = in_chunks(droplets.len()).map(|chunk| {
                let mut sums = vec![[0.0; 4]; classes];
                for i in chunk {
                    let (sums, Vec3 { x, y, z }) = (&mut sums[droplets.class[i] as usize], droplets.velocity.get(i));
                    *sums = [sums[0] + 1.0, sums[1] - z, sums[2] + 0.5 * (x * x + y * y), sums[3] + z * z];
                }
                sums.into_flattened()
            });
            totals.iter_mut().zip(chunked_sums(4 * classes, parts)).for_each(|(total, sum)| *total += sum);
        }
        totals
    }

    /// Takes the [`Self::moments`] of all ranks, and returns how many droplets each class has.
    pub fn sample(&mut self, moments: &[f64]) -> Vec<f64> {
        let of = |moment: usize| moments.iter().skip(moment).step_by(4).copied();
        for (moment, sums) in [0, 1, 0, 1, 2, 3].into_iter().zip(self.sums()) {
            sums.sample().iter_mut().zip(of(moment)).for_each(|(value, own)| *value = own);
        }
        of(0).collect()
    }

    pub fn report(&self, classes: &[Class], metadata: &Metadata, blocks: &Blocks) -> Vec<ClassReport> {
        let kolmogorov_time = metadata.turbulent.then(|| metadata.air.kolmogorov_time(metadata.dissipation));
        let moments = |class: usize| self.moments.each_ref().map(|sums| sums.series(class));
        let classes = classes.iter().enumerate().map(|(index, class)| ClassReport {
            population: metadata.population_of(index).name.clone(),
            radius: class.radius,
            radius_min: class.bin.map(|[low, _]| low),
            radius_max: class.bin.map(|[_, high]| high).filter(|high| high.is_finite()),
            count: class.count,
            mean_count: Some(show::tidy(self.droplet_time.total(index) / blocks.measured_time()))
                .filter(|count| count.is_finite()),
            stokes: kolmogorov_time.map(|time| class.response_time(&metadata.air) / time),
            settling_speed: blocks
                .slow_estimate([self.fall.series(index), self.droplet_time.series(index)], |[fall, time]| {
                    Some(fall / time)
                }),
            horizontal_variance: blocks.slow_estimate(moments(index), |[time, _, square, _]| Some(square / time)),
            vertical_variance: blocks.slow_estimate(moments(index), |[time, fall, _, square]| {
                (time > 0.0).then(|| (square / time - (fall / time).powi(2)).max(0.0))
            }),
            fall_speed: class.fall_speed(&metadata.air),
        });
        classes.collect()
    }
}
