//! The pairs of a population at an instant, out to many Kolmogorov lengths.
//!
//! A droplet has hundreds of neighbours that far. So only the nearest pairs are all taken. Each doubling of the distance is
//! then surveyed among a random share of the droplets that has about as many pairs as the last, and each of those counts for many.

use std::f64::consts::PI;

use mizzle_core::parallel::Domain;
use mizzle_core::random::scramble;
use rayon::prelude::*;

use crate::neighbours::{Neighbours, PairSample, Radii};
use crate::store::Droplets;

/// The mean neighbours of a droplet within the first distance.
const NEIGHBOURS: f64 = 1.0;

/// The pairs that are taken within each of the others, for each droplet of the population.
const PAIRS: f64 = 0.3;

/// Which pairs are wanted.
pub struct Survey {
    /// In contact distances, and in m. A pair must be within both.
    pub range: f64,
    pub farthest: f64,
    /// For each class of the run, the population's droplets on all ranks.
    pub counts: Vec<f64>,
    /// It tells the random share of this survey from others'.
    pub key: u64,
}

impl Survey {
    /// For each droplet that has so many `neighbours` within the farthest distance: the pairs that are taken, and the
    /// bytes that the random shares and their searches need meanwhile, as measured.
    pub fn load(neighbours: f64) -> [f64; 2] {
        let doublings = ((neighbours / NEIGHBOURS).log2() / 3.0).ceil().max(0.0);
        [0.5 * neighbours.min(NEIGHBOURS) + PAIRS * doublings, 56.0 * doublings.min(1.0)]
    }

    /// What is to `keep` of this rank's pairs of sorted `droplets` that have those `radii`. It comes in parts, since
    /// there are more pairs than droplets, and joining them would take that memory twice.
    pub(super) fn take<T: Send>(
        &self,
        domain: &Domain,
        (droplets, radii): (&mut Droplets, Radii),
        neighbours: &mut Neighbours,
        keep: impl Fn(PairSample) -> Option<T> + Sync,
    ) -> Vec<Vec<T>> {
        let (count, farthest) = (self.counts.iter().sum::<f64>(), self.farthest.min(2.0 * self.range * radii.largest));
        let within = |distance: f64| 4.0 / 3.0 * PI * distance.powi(3) * count / domain.cube.volume();
        let mut outer = (NEIGHBOURS / within(1.0)).cbrt().min(farthest);
        let mut samples = self.between(domain, (droplets, radii), neighbours, [0.0, outer], &keep);

        let (classes, mut taken) = (self.counts.iter().filter(|&&own| own > 0.0).count() as f64, None);
        let mut of_share = Neighbours::default();
        while outer < farthest {
            let distances = [outer, farthest.min(2.0 * outer)];
            let share = (2.0 * PAIRS / within(distances[1])).sqrt();
            // A rare class keeps more of its droplets.
            let shares: Vec<f64> =
                self.counts.iter().map(|own| (share * (count / (classes * own)).max(1.0)).min(1.0)).collect();
            let mut fewer = self.thinned(taken.as_ref().unwrap_or(droplets), &shares);
            of_share.sort(domain, &mut fewer);
            let weighed = |seen: PairSample| {
                let [first, second] = seen.classes.map(|class| shares[class as usize]);
                keep(PairSample { weight: (first * second).recip(), ..seen })
            };
            samples.append(&mut self.between(domain, (&mut fewer, radii), &mut of_share, distances, &weighed));
            (outer, taken) = (distances[1], Some(fewer));
        }
        samples
    }

    /// Those whose lots are below the `shares` of their classes.
    fn thinned(&self, droplets: &Droplets, shares: &[f64]) -> Droplets {
        let (Droplets { id, class, radius, position, velocity, .. }, key) = (droplets, scramble(self.key));
        let lot = |i: usize| (scramble(key ^ id[i]) >> 11) as f64 / (1_u64 << 53) as f64;
        let places: Vec<usize> =
            (0..droplets.own()).into_par_iter().filter(|&i| lot(i) < shares[class[i] as usize]).collect();
        let mut fewer = Droplets::default();
        fewer.grow(places.len());
        for (own, i) in places.into_iter().enumerate() {
            fewer.describe(own, id[i], class[i], radius[i], position.get(i), Some(velocity.get(i)));
        }
        fewer
    }

    /// What is to `keep` of the pairs from one distance to another.
    fn between<T: Send>(
        &self,
        domain: &Domain,
        (droplets, radii): (&mut Droplets, Radii),
        neighbours: &mut Neighbours,
        [inner, outer]: [f64; 2],
        keep: &(impl Fn(PairSample) -> Option<T> + Sync),
    ) -> Vec<Vec<T>> {
        neighbours.find_sorted(domain, droplets, radii, |radius| outer.min(2.0 * self.range * radius));
        let is_wanted =
            |seen: &PairSample| seen.distance < self.range && (inner..outer).contains(&(seen.distance * seen.contact));
        let parts = neighbours.pairs.par_iter().map(|list| {
            let seen = list.iter().filter(|pair| pair.is_own(droplets)).map(|pair| pair.sample(droplets, domain.cube));
            let mut kept: Vec<T> = seen.filter(is_wanted).filter_map(keep).collect();
            kept.shrink_to_fit();
            kept
        });
        let parts = parts.collect();
        droplets.drop_halo();
        parts
    }
}
