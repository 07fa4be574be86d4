//! The pairs that matter in an interval, and the contacts among them.

use mizzle_core::parallel::{Domain, Exchange};
use mizzle_core::stopwatch::lap;
use mizzle_core::{Cube, Error, Result, Stage, Vectors};
use rayon::prelude::*;

use super::closeness::Reach;
use super::forecast::{Moves, Widest};
use super::interval::Interval;
use super::stages::Given;
use super::survey::Survey;
use crate::collisions::{Border, Encounters, Outcome};
use crate::neighbours::{Neighbours, PairList, PairPath, PairSample, Partner, Radii};
use crate::store::Droplets;

/// The cell lists of one population.
pub(super) struct Search {
    domain: Domain,
    neighbours: Neighbours,
    halo: Exchange,
    /// On all ranks, as the last step has left them.
    pub radii: Radii,
}

/// What a search has found. Places beyond this rank's own droplets are those of the `halo`.
#[derive(Clone, Copy)]
pub(super) struct Pairs<'a> {
    pub lists: &'a [PairList],
    pub halo: &'a Exchange,
    pub cube: Cube,
    /// No pair is farther apart.
    pub farthest: f64,
}

impl Search {
    pub fn new(domain: Domain) -> Self {
        Self { domain, neighbours: Neighbours::default(), halo: Exchange::default(), radii: Radii::default() }
    }

    pub fn sort(&mut self, droplets: &mut Droplets) {
        self.neighbours.sort(&self.domain, droplets);
    }

    /// The same with some `room` for the columns on their way.
    pub fn sort_with(&mut self, droplets: &mut Droplets, room: &mut Vectors) {
        self.neighbours.sort_with(&self.domain, droplets, room);
    }

    pub fn survey<T: Send>(
        &mut self,
        droplets: &mut Droplets,
        survey: &Survey,
        keep: impl Fn(PairSample) -> Option<T> + Sync,
    ) -> Vec<Vec<T>> {
        survey.take(&self.domain, (droplets, self.radii), &mut self.neighbours, keep)
    }

    /// Finds the pairs of sorted droplets that may matter in an `interval`, for which their `moves` have been forecast. The droplets and
    /// their moves gain the halo that those need.
    pub fn find(
        &mut self,
        given: &Given,
        droplets: &mut Droplets,
        (moves, widest): (&mut Moves, &Widest),
        interval: Interval,
    ) -> Result<Pairs<'_>> {
        let (cube, truncation, Radii { usual, largest }) = (self.domain.cube, given.settings.truncation, self.radii);
        if widest.up_to(largest) > cube.side {
            return Err(Error::run(
                "droplets move more than the whole box against each other in one step",
                "lower time.step or time.cfl",
            ));
        }
        let reach = Reach::new(truncation, &given.laws.air, interval.duration);
        let bounds = [usual, largest].map(|radius| reach.of_search(radius, 2.0 * widest.up_to(radius)));
        let of = |radius: f64, spread: f64| reach.of_search(radius, spread + widest.up_to(radius));
        self.halo = self.neighbours.halo(&self.domain, droplets, bounds, |i| of(droplets.radius[i], moves.spread[i]));
        droplets.fetch_halo(&self.halo);
        moves.fetch_halo(&self.halo, truncation.is_none());
        self.neighbours.find(droplets, cube, |i| of(droplets.radius[i], moves.spread[i]));
        lap(Stage::Neighbours);
        Ok(Pairs { lists: &self.neighbours.pairs, halo: &self.halo, cube, farthest: bounds[1] })
    }
}

impl Pairs<'_> {
    /// Follows each along the `moves`, and adds what they meet to the `encounters`. A pair counts on the rank of its smaller droplet.
    pub fn sweep(
        self,
        droplets: &Droplets,
        moves: &Moves,
        interval: Interval,
        outcome: Outcome,
        encounters: &mut Encounters,
    ) {
        let paths = self.lists.par_iter().flat_map_iter(PairList::iter).filter_map(|pair| {
            let (partners @ [a, b], separation) =
                (pair.indices().map(|i| moves.partner(droplets, i)), pair.separation(&droplets.position, self.cube));
            let path = PairPath::within_range(a, b, separation, interval.time, interval.duration)?;
            let smaller = Partner::smaller(partners);
            (pair.indices()[smaller] < droplets.own()).then(|| (path, pair.indices()[1 - smaller]))
        });
        let (paths, mut is_met) = (paths.collect::<Vec<_>>(), vec![false; self.halo.received()]);
        paths.iter().filter_map(|(_, larger)| larger.checked_sub(droplets.own())).for_each(|copy| is_met[copy] = true);
        let border = Border { exchange: &self.halo.narrowed(&is_met), ids: &droplets.id };
        encounters.add(paths.into_iter().map(|(path, _)| path), outcome, Some(border));
        lap(Stage::Collisions);
    }
}
