//! One population in the flow: its seeding, and its part of a step.

use rayon::prelude::*;

use crate::base::random::{Purpose, Stream};
use crate::base::{Result, Stage, Step, Stopwatch, Vec3};
use crate::case::Case;
use crate::collisions::relocate;
use crate::droplets::{Droplets, Status};
use crate::flow::Flow;
use crate::forces::Forces;
use crate::motion::{Moved, Mover};
use crate::neighbours::scatter;
use crate::parallel::{CHUNK, Domain, share};

pub(super) struct Population {
    index: usize,
    domain: Domain,
    pub droplets: Droplets,
    pub mover: Mover,
    /// The latest interpolation.
    air: Vec<Vec3>,
}

impl Population {
    /// Without any droplets yet.
    pub fn new(case: &Case, index: usize, domain: Domain) -> Self {
        let (model, mut droplets) = (case.cloud.populations[index].model, Droplets::default());
        if model.truncation.is_some() {
            droplets.make_interacting();
        }
        let mover = Mover::new(model, domain, Forces::new(&case.cloud.classes, &case.air));
        Self { index, domain, droplets, mover, air: Vec::new() }
    }

    /// The droplets of its files, and its other classes at random places where none overlap.
    pub fn seed(&mut self, case: &Case) -> Result<()> {
        let Self { index, domain, .. } = *self;
        let (cloud, ranks) = (&case.cloud, domain.ranks);
        let twin_offset =
            cloud.sources.iter().find(|source| source.population == index).map_or(0, |source| source.twin_offset);
        let draw = |id: u64, attempt| {
            Stream::new(case.flow.seed, Purpose::Seeding, &[id - twin_offset, attempt]).place(domain.cube)
        };
        let mut droplets = cloud.listed(index, &domain);
        let listed = droplets.len();
        for source in cloud.sources.iter().filter(|source| source.population == index && source.file.is_none()) {
            // Each rank draws for a share of the ids, and tells the owner of each place.
            let class = &cloud.classes[source.first_class];
            let ids = share(class.count as usize, ranks.count(), ranks.rank()).map(|i| source.first_id + i as u64);
            for id in ranks.route(ids.map(|id| (domain.owner(draw(id, 0)), id))) {
                droplets.push(id, source.first_class as u32, class.radius, Vec3::ZERO, None);
            }
        }
        droplets.status[listed..].fill(Status::Unplaced);
        scatter(&domain, &mut droplets, draw)?;
        if cloud.populations[index].model.truncation.is_some() {
            droplets.make_interacting();
        }
        self.droplets = droplets;
        Ok(())
    }

    /// Sorts the droplets and interpolates the air's velocity, `interval` after the last time.
    pub fn meet_air(&mut self, flow: &Flow, interval: f64, watch: &mut Stopwatch) {
        self.mover.sort(&mut self.droplets);
        watch.lap(Stage::Neighbours);
        self.carry_placed(flow);
        self.droplets.follow_air(&self.air, interval);
        watch.lap(Stage::Interpolation);
    }

    /// Interpolates, and gives the droplets that were only placed their velocity.
    pub fn carry_placed(&mut self, flow: &Flow) {
        self.air.resize(self.droplets.len(), Vec3::ZERO);
        flow.velocity_at(&self.droplets.position, &mut self.air);
        self.mover.carry_placed(&mut self.droplets, &self.air);
    }

    pub fn largest_speed(&self) -> f64 {
        let squares = self.droplets.velocity.par_iter().with_min_len(4 * CHUNK).map(|velocity| velocity.norm_squared());
        self.domain.ranks.max(squares.reduce(|| 0.0, f64::max)).sqrt()
    }

    /// Moves the droplets, and applies the outcome of their collisions. `key` tells this step's random numbers from others'.
    /// A step that is sampled first lists the pairs within `survey_range` contact distances.
    pub fn advance(
        &mut self,
        case: &Case,
        step: Step,
        key: u64,
        survey_range: Option<f64>,
        watch: &mut Stopwatch,
    ) -> Result<Moved> {
        let sightings = survey_range.map(|range| self.mover.survey(&mut self.droplets, range));
        watch.lap(Stage::Collisions);
        let moved = self.mover.advance(&mut self.droplets, step, watch).and_then(|mut moved| {
            moved.encounters.sightings = sightings;
            relocate(&self.domain, &mut self.droplets, case.flow.seed, key).map(|()| moved)
        });
        watch.lap(Stage::Collisions);
        moved.map_err(|error| match &case.cloud.populations[..] {
            [_] => error,
            populations => error.at(format_args!("population {}", populations[self.index].name)),
        })
    }
}
