//! Choosing the droplets that tracks follow, and sampling them.

use mizzle_case::{Chosen, Phase};
use mizzle_core::Vectors;
use mizzle_core::parallel::in_chunks;
use mizzle_core::random::scramble;
use mizzle_droplets::store::{Droplets, Needed, Status};
use rayon::prelude::*;

use super::{Model, moist_fields};

/// Where each number is in the sample of one droplet.
pub(crate) mod track_sample {
    pub const ID: usize = 0;
    /// The sum of its [`event`]s.
    pub const EVENTS: usize = 1;
    pub const RADIUS: usize = 2;
    pub const POSITION: usize = 3;
    pub const VELOCITY: usize = 6;
    /// The air's velocity, the derivatives of each of its components, any moisture, and the passive scalars.
    pub const AIR: usize = 9;
    pub const SCALARS: usize = 21;

    pub mod event {
        /// In the step before.
        pub const RELOCATED: u8 = 1;
        pub const MERGED: u8 = 2;
        /// It has no history, so its next step holds the air as it is, and the step after that makes up for it.
        pub const STARTS: u8 = 4;
        pub const CATCHES_UP: u8 = 8;
    }
}

/// This rank's followed droplets at one instant.
pub(crate) struct TrackSamples {
    /// Whether the tracks have a row there. Only then are the scalars sampled.
    pub is_row: bool,
    pub values: Vec<f64>,
}

impl Model {
    /// The numbers in the sample of one droplet.
    pub(crate) fn track_width(&self) -> usize {
        track_sample::SCALARS + self.field_names().len() - 2
    }

    /// The rising ids of those on all ranks. A bin's lowest ids are its largest droplets, so it gives those that a lot picks.
    pub(crate) fn choose(&self, chosen: &Chosen) -> Vec<u64> {
        let (each, classes) = match chosen {
            Chosen::Ids(ids) => return ids.clone(),
            Chosen::Each(each) => (*each as f64, &self.case.cloud.classes),
        };
        let mut lots = vec![Vec::new(); classes.len()];
        for (&id, &class) in self.droplets().into_iter().flat_map(|own| own.id.iter().zip(&own.class)) {
            lots[class as usize].push((if classes[class as usize].bin.is_some() { scramble(id) } else { id }, id));
        }
        lots.iter_mut().for_each(|lots| lots.par_sort_unstable());
        // For each class, the highest bound that has no more than so many lots below it, bit by bit.
        let (mut bounds, below) =
            (vec![0_u64; classes.len()], |lots: &[(u64, u64)], bound: u64| lots.partition_point(|own| own.0 < bound));
        for bit in (0..64).rev().map(|bit| 1 << bit) {
            let counts: Vec<f64> =
                lots.iter().zip(&bounds).map(|(lots, bound)| below(lots, bound | bit) as f64).collect();
            bounds
                .iter_mut()
                .zip(self.ranks.sum(counts))
                .filter(|(_, count)| *count <= each)
                .for_each(|(bound, _)| *bound |= bit);
        }
        let own = lots.iter().zip(bounds).flat_map(|(lots, bound)| lots[..below(lots, bound)].iter().map(|own| own.1));
        let mut ids = self.ranks.all_gather(own.collect());
        ids.sort_unstable();
        ids
    }

    /// From here on, samples the droplets with these `ids`, and the drops that they become.
    pub(crate) fn follow(&mut self, ids: &[u64]) {
        let mut ids = ids.to_vec();
        ids.sort_unstable();
        for population in &mut self.populations {
            population.droplets.require(Needed::Followed);
            let Droplets { id, followed, .. } = &mut population.droplets;
            followed.par_iter_mut().zip(id).for_each(|(own, id)| *own = f64::from(ids.binary_search(id).is_ok()));
        }
    }

    /// The population and the place of each of this rank's, by rising id; and where they are.
    fn followed(&self) -> (Vec<(&Droplets, usize)>, Vectors) {
        let mut places = Vec::new();
        for own in self.droplets() {
            let found = in_chunks(own.followed.len())
                .with_min_len(64)
                .flat_map_iter(|chunk| chunk.filter(|&i| own.followed[i] > 0.0));
            places.extend(found.collect::<Vec<_>>().into_iter().map(|i| (own, i)));
        }
        places.sort_unstable_by_key(|&(own, i)| own.id[i]);
        let points = places.iter().map(|&(own, i)| own.position.get(i)).collect();
        (places, points)
    }

    /// Whether the tracks have a row now; `None` if there are none.
    fn has_track_row(&self) -> Option<bool> {
        let is_on =
            self.clock.phase >= Phase::Measure && self.populations.iter().any(|own| own.droplets.has(Needed::Followed));
        let every = self.case.output.tracks.as_ref().filter(|_| is_on)?.every;
        Some(self.clock.step == 0 || self.clock.has_passed(every, Default::default()))
    }

    /// Each scalar at the followed droplets, if the tracks have a row now. It must precede the evaluation of the flow.
    pub(super) fn scalars_on_tracks(&mut self) -> Vec<Vec<f64>> {
        if self.has_track_row() != Some(true) || self.track_width() == track_sample::SCALARS {
            return Vec::new();
        }
        let (_, points) = self.followed();
        self.begun = None;
        self.flow.scalars_at(&points)
    }

    /// Given those `scalars`, and with the air's velocity on the grid.
    pub(super) fn sample_tracks(&self, scalars: &[Vec<f64>]) -> Option<TrackSamples> {
        let (is_row, (places, points), width) = (self.has_track_row()?, self.followed(), self.track_width());
        let (mut air, gradient, mut values) =
            (Vectors::zeros(points.len()), self.flow.gradient_at(&points), Vec::new());
        self.flow.velocity_at(points.components(), air.components_mut());
        for (index, (own, i)) in places.into_iter().enumerate() {
            let air = if own.has(Needed::Pushing) { air.get(index) - own.own_flow.get(i) } else { air.get(index) };
            let events = match own.status[i] {
                Status::Tracked => 0,
                Status::Placed => track_sample::event::RELOCATED | track_sample::event::STARTS,
                _ => track_sample::event::STARTS,
            };
            values.extend([own.id[i] as f64, events.into(), own.radius[i]]);
            values.extend(
                [own.position.get(i), own.velocity.get(i), air].into_iter().flat_map(|vector| vector.to_array()),
            );
            let along = gradient(index).map(|derivative| derivative.to_array());
            values.extend((0..9).map(|k| along[k % 3][k / 3]));
            if let [warmer, moister, passive @ ..] = scalars {
                values.extend(
                    self.moist_air().into_iter().flat_map(|mean| moist_fields(mean, [warmer[index], moister[index]])),
                );
                values.extend(passive.iter().map(|own| own[index]));
            }
            values.resize((index + 1) * width, f64::NAN);
        }
        Some(TrackSamples { is_row, values })
    }

    /// The sample of what the last step has left.
    pub(crate) fn last_tracks(&mut self) -> mizzle_core::Result<Option<TrackSamples>> {
        let scalars = self.scalars_on_tracks();
        self.pause().map(|()| self.sample_tracks(&scalars))
    }
}
