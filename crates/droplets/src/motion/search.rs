//! The pairs that matter in an interval, and the contacts among them.

use mizzle_core::parallel::{Domain, Exchange};
use mizzle_core::stopwatch::lap;
use mizzle_core::{Cube, Error, Result, Stage, Vectors};
use rayon::prelude::*;

use super::closeness::Reach;
use super::forecast::Moves;
use super::interval::Interval;
use super::stages::Given;
use crate::collisions::{Encounters, Outcome};
use crate::neighbours::{Neighbours, PairList, PairPath, PairSample};
use crate::store::Droplets;

/// The cell lists of one population.
pub(super) struct Search {
    domain: Domain,
    neighbours: Neighbours,
    halo: Exchange,
}

/// What a search has found. Places beyond this rank's own droplets are those of the `halo`.
#[derive(Clone, Copy)]
pub(super) struct Pairs<'a> {
    pub lists: &'a [PairList],
    pub halo: &'a Exchange,
    pub cube: Cube,
}

impl Search {
    pub fn new(domain: Domain) -> Self {
        Self { domain, neighbours: Neighbours::default(), halo: Exchange::default() }
    }

    pub fn sort(&mut self, droplets: &mut Droplets) {
        self.neighbours.sort(&self.domain, droplets);
    }

    /// The same with some `room` for the columns on their way.
    pub fn sort_with(&mut self, droplets: &mut Droplets, room: &mut Vectors) {
        self.neighbours.sort_with(&self.domain, droplets, room);
    }

    /// This rank's pairs of sorted droplets that are within `range` contact distances.
    pub fn survey(&mut self, droplets: &mut Droplets, range: f64) -> Vec<PairSample> {
        self.neighbours.find_sorted(&self.domain, droplets, |radius| 2.0 * range * radius);
        let own = self.neighbours.pairs.par_iter().flat_map_iter(PairList::iter).filter(|pair| pair.is_own(droplets));
        let pair_samples =
            own.map(|pair| pair.sample(droplets, self.domain.cube)).filter(|seen| seen.distance < range).collect();
        droplets.drop_halo();
        pair_samples
    }

    /// Forecasts the `moves` of sorted droplets in an `interval`, and finds the pairs that may matter in it. The droplets and
    /// their moves gain the halo that those need.
    pub fn find(
        &mut self,
        given: &Given,
        droplets: &mut Droplets,
        moves: &mut Moves,
        interval: Interval,
    ) -> Result<Pairs<'_>> {
        let (Domain { cube, ranks, .. }, truncation) = (self.domain, given.settings.truncation);
        let (widest, largest) = (moves.forecast(given, droplets, interval), ranks.max(droplets.largest_radius()));
        lap(Stage::Motion);
        if widest.up_to(largest) > cube.side {
            return Err(Error::run(
                "droplets move more than the whole box against each other in one step",
                "lower time.step or time.cfl",
            ));
        }
        let reach = Reach::new(truncation, &given.laws.air, interval.duration);
        let farthest = reach.of_search(largest, 2.0 * widest.up_to(largest));
        let of = |radius: f64, spread: f64| reach.of_search(radius, spread + widest.up_to(radius));
        self.halo = self.neighbours.halo(&self.domain, droplets, farthest, |i| of(droplets.radius[i], moves.spread[i]));
        droplets.fetch_halo(&self.halo);
        moves.fetch_halo(&self.halo, truncation.is_none());
        self.neighbours.find(droplets, cube, |i| of(droplets.radius[i], moves.spread[i]));
        lap(Stage::Neighbours);
        Ok(Pairs { lists: &self.neighbours.pairs, halo: &self.halo, cube })
    }
}

impl Pairs<'_> {
    /// Follows each along the `moves`, and adds what they meet to the `encounters`.
    pub fn sweep(
        self,
        droplets: &Droplets,
        moves: &Moves,
        interval: Interval,
        outcome: Outcome,
        encounters: &mut Encounters,
    ) {
        let own = self.lists.par_iter().flat_map_iter(PairList::iter).filter(|pair| pair.is_own(droplets));
        let paths = own.filter_map(|pair| {
            let [a, b] = pair.indices().map(|i| moves.partner(droplets, i));
            PairPath::within_range(
                a,
                b,
                pair.separation(&droplets.position, self.cube),
                interval.time,
                interval.duration,
            )
        });
        encounters.add(paths.collect::<Vec<_>>(), outcome, self.halo.ranks());
        lap(Stage::Collisions);
    }
}
