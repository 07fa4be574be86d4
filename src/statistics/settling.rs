//! The number and the mean settling speed of each class.

use rayon::prelude::*;
use serde::Serialize;

use super::blocks::{Blocks, Sums};
use super::{Estimate, Subject};
use crate::droplets::Droplets;
use crate::forces::{fall_speed, response_time};
use crate::parallel::{Ranks, chunked_sums, in_chunks};
use crate::storage::Folder;

pub(super) struct Settling {
    /// ∫ N dt
    droplet_time: Sums,
    /// ∫ Σ −V_z dt
    fall: Sums,
}

#[derive(Debug, Serialize)]
pub struct ClassReport {
    pub population: String,
    pub radius: f64,
    pub count: u64,
    /// τ/τ_k at the case's dissipation.
    pub stokes: Option<f64>,
    /// Downwards.
    pub settling_speed: Option<Estimate>,
    /// In still air.
    pub fall_speed: f64,
}

impl Settling {
    pub fn new(subject: &Subject) -> Self {
        let shape = [subject.classes.len()];
        Self { droplet_time: Sums::new("droplet_time", "s", &shape), fall: Sums::new("fall", "m", &shape) }
    }

    pub fn sums(&mut self) -> [&mut Sums; 2] {
        [&mut self.droplet_time, &mut self.fall]
    }

    /// Returns how many of the droplets each class has.
    pub fn observe(&mut self, droplets: &Droplets, duration: f64, ranks: Ranks) -> Vec<f64> {
        let classes = self.fall.current().len();
        let parts = in_chunks(droplets.len()).map(|chunk| {
            let mut sums = vec![0.0; 2 * classes];
            for i in chunk {
                sums[droplets.class[i] as usize] += 1.0;
                sums[classes + droplets.class[i] as usize] -= droplets.velocity[i].z;
            }
            sums
        });
        let mut counts = ranks.sum(chunked_sums(2 * classes, parts));
        self.fall.add(counts.drain(classes..).map(|speed| speed * duration));
        self.droplet_time.add(counts.iter().map(|count| count * duration));
        counts
    }

    pub fn save(&self, folder: &Folder) {
        self.droplet_time.save(folder);
        self.fall.save(folder);
    }

    pub fn report(&self, subject: &Subject, blocks: &Blocks) -> Vec<ClassReport> {
        let kolmogorov_time = subject.turbulent.then(|| subject.air.kolmogorov_time(subject.dissipation));
        let classes = subject.classes.iter().enumerate().map(|(index, class)| ClassReport {
            population: subject.population_of(index).name.clone(),
            radius: class.radius,
            count: class.count,
            stokes: kolmogorov_time.map(|time| response_time(class, &subject.air) / time),
            settling_speed: blocks
                .estimate([self.fall.series(index), self.droplet_time.series(index)], |[fall, time]| Some(fall / time)),
            fall_speed: fall_speed(class, &subject.air),
        });
        classes.collect()
    }
}
