//! What a statistic does, and what it is shown of a run.

use std::any::Any;

use mizzle_core::parallel::in_chunks;
use mizzle_droplets::motion::Moved;
use mizzle_droplets::store::Droplets;
use mizzle_flow::{Diagnostics, ScalarMeans, Spectra};
use rayon::prelude::*;

use super::pairs::ClassPairs;
use super::profile::InShell;
use super::sums::Sums;
use super::{Metadata, RunReport, SizeMoments, Statistics};

/// Its sums are cut into blocks, added up over the ranks, stored, restored and pooled for it.
pub(super) trait Statistic: Any + Send + Sync {
    fn new(metadata: &Metadata, pairs: &ClassPairs) -> Self
    where
        Self: Sized;

    fn sums(&mut self) -> Vec<&mut Sums>;

    /// Puts values at an instant in [`Sums::sample`]. It is called as each measured step starts, and after the last.
    fn sample(&mut self, _: &Sample) {}

    /// Adds what has happened in a measured step to [`Sums::current`].
    fn observe(&mut self, _: &StepEvents) {}

    /// Adds its results. Those of the statistics before it in the list are there already.
    fn report(&self, _: &Statistics, _: &mut RunReport) {}
}

/// The air and the droplets at one instant.
pub(super) struct Sample<'a> {
    pub metadata: &'a Metadata,
    pub pairs: &'a ClassPairs,
    /// This rank's, for each population that counts. In the sample that ends a run, their air is that of the last step's start.
    pub droplets: &'a [&'a Droplets],
    /// The droplets in each class, on all ranks.
    pub counts: &'a [f64],
    /// For each population that has bins, on all ranks.
    pub size_moments: &'a [Option<SizeMoments>],
    pub detailed: Option<DetailedSample>,
}

/// What is too costly for every step.
pub struct DetailedSample {
    /// Over the whole box.
    pub means: Diagnostics,
    /// This rank's share.
    pub spectra: Spectra,
    /// The same two of each scalar.
    pub scalars: Vec<ScalarMeans>,
    pub scalar_spectra: Vec<f64>,
    /// This rank's pairs within the shells, in parts.
    pub in_shells: Vec<Vec<InShell>>,
}

impl Sample<'_> {
    pub fn in_shells(&self) -> impl Iterator<Item = &InShell> {
        self.detailed.iter().flat_map(|detailed| &detailed.in_shells).flatten()
    }

    /// For each class, the sums of `terms(droplets, index)` over its droplets on this rank, in a fixed order.
    pub fn sum_by_class<const N: usize>(&self, terms: impl Fn(&Droplets, usize) -> [f64; N] + Sync) -> Vec<[f64; N]> {
        let mut totals = vec![[0.0; N]; self.metadata.classes.len()];
        let add = |sums: &mut [f64; N], terms: [f64; N]| *sums = std::array::from_fn(|k| sums[k] + terms[k]);
        for droplets in self.droplets {
            let parts = in_chunks(droplets.own()).map(|chunk| {
                // A population has few of the run's classes.
                let classes = &droplets.class[chunk.clone()];
                let [first, last] =
                    classes.iter().fold([u32::MAX, 0], |[first, last], &own| [first.min(own), last.max(own)]);
                let mut sums = vec![[0.0; N]; (last - first) as usize + 1];
                chunk.zip(classes).for_each(|(i, class)| add(&mut sums[(class - first) as usize], terms(droplets, i)));
                (first as usize, sums)
            });
            for (first, sums) in parts.collect::<Vec<_>>() {
                totals[first..].iter_mut().zip(sums).for_each(|(total, sums)| add(total, sums));
            }
        }
        totals
    }
}

/// A measured step, once it is whole.
pub(super) struct StepEvents<'a> {
    pub pairs: &'a ClassPairs,
    /// In s.
    pub duration: f64,
    /// The droplets in each class at its start.
    pub counts: &'a [f64],
    /// What each population has done on this rank.
    pub moved: &'a [Moved],
}
