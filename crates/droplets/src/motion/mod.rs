//! Moving a population through one flow step.
//!
//! Most droplets take one exponential step, with the air's velocity and the disturbance
//! extrapolated linearly along their paths. A close pair would jump clean over the near field that
//! decides whether it collides, so connected close pairs take sub-steps as a group (`implicit_step`).

mod accelerations;
mod advance_groups;
mod close_pairs;
mod closeness;
mod clumps;
mod exponential;
mod far_field;
mod forecast;
mod free;
mod implicit_step;
mod interval;
mod laws;
mod macro_steps;
mod mr_pc;
mod pace;
mod partition;
mod reaction;
mod search;
mod settings;
mod spanning;
mod speeds;
mod stages;
mod still_air;
mod substeps;
mod survey;
#[cfg(test)]
mod tests;
mod together;

use mizzle_core::parallel::Domain;
use mizzle_core::stopwatch::lap;
use mizzle_core::{Result, Stage, Step, Vec3, Vectors};
use mizzle_krylov::SolverSettings;
use mizzle_physics::{Drag, Truncation};

pub use self::closeness::Reach;
use self::exponential::lone_step;
use self::forecast::{MOVE_BYTES, Moves, Widest};
use self::interval::Interval;
pub use self::laws::Laws;
use self::search::Search;
pub use self::settings::{MotionSettings, Scheme, Substeps};
pub use self::speeds::Speeds;
pub use self::stages::Moved;
use self::stages::{Given, Stages};
pub use self::still_air::{resting_gap, still_air_efficiency};
pub use self::survey::Survey;
pub use self::together::{Moving, advance, note_radii};
use crate::collisions::{Outcome, mark_collided};
use crate::interactions::System;
use crate::neighbours::PairSample;
use crate::store::{Droplets, Status};

/// Moves one population.
pub struct Mover {
    given: Given,
    stages: Stages,
    /// The time since the solve that the history columns hold; 0 if they are of no use.
    pub previous_macro_step: f64,
}

impl Mover {
    /// A copy in the halo is in the columns and in the messages at both ends.
    pub fn halo_bytes() -> f64 {
        3.0 * (Droplets::row_bytes(true) + MOVE_BYTES as f64)
    }

    pub fn new(settings: MotionSettings, domain: Domain, laws: Laws) -> Self {
        let (moves, groups, far_field, instructions) = Default::default();
        let stages = Stages { moves, search: Search::new(domain), groups, far_field };
        Self { given: Given { settings, laws, domain, instructions }, stages, previous_macro_step: 0.0 }
    }

    /// Bytes a droplet, its own columns included, if it has so many `blocks` in its row.
    pub fn bytes(blocks: Option<f64>, has_wake: bool, solver: &SolverSettings) -> f64 {
        let (cells, moves) = (32.0, Moves::bytes(blocks.is_some()));
        let interactions = blocks.map_or(0.0, |blocks| 24.0 * blocks + System::bytes(blocks, has_wake, solver));
        Droplets::bytes(blocks.is_some()) + cells + moves + interactions
    }

    /// Sorts the droplets, which a step starts with. They forget the air's acceleration.
    pub fn sort(&mut self, droplets: &mut Droplets) {
        droplets.between_steps(|droplets, room| self.stages.search.sort_with(droplets, room));
    }

    /// The same, and then gives them the air's velocity, `interval` after the last time. `interpolate` sets that at some points.
    pub fn meet_air(
        &mut self,
        droplets: &mut Droplets,
        interval: f64,
        interpolate: impl FnOnce(&Vectors, &mut Vectors),
    ) {
        let mut air = std::mem::take(&mut droplets.air_acceleration);
        self.stages.search.sort_with(droplets, &mut air);
        lap(Stage::Neighbours);
        interpolate(&droplets.position, &mut air);
        self.carry_placed(droplets, &mut air);
        self.note_momenta(droplets, |last| last == Vec3::ZERO);
        droplets.follow_air(air, interval);
        lap(Stage::Interpolation);
    }

    /// Gives the droplets that were only placed, and all tracers, the velocity of the `air` plus their fall speed. First
    /// the air loses what each droplet has raised of it itself.
    pub fn carry_placed(&self, droplets: &mut Droplets, air: &mut Vectors) {
        reaction::take_off_own_flow(droplets, air);
        if self.given.settings.drag == Drag::Tracer {
            return droplets.velocity.clone_from(air);
        }
        for i in droplets.with_status(Status::Placed) {
            let droplet = self.given.laws.droplet(droplets, i);
            droplets.velocity.set(i, droplet.terminal_velocity(&self.given.laws.air, air.get(i)));
        }
    }

    /// A new drop moves on alone from its contact in a `step`, in undisturbed air.
    fn moving_on(&self, step: Step) -> impl Fn(&Droplets, usize, f64, f64) -> (Vec3, Vec3) {
        let laws = &self.given.laws;
        move |drops, i, elapsed, duration| {
            let rest = Interval { time: step.start + elapsed, elapsed, duration };
            let air = [rest.air(drops, i), drops.air_acceleration.get(i)];
            lone_step(&laws.droplet(drops, i), &laws.air, drops.velocity.get(i), air, duration)
        }
    }

    /// On all ranks, as of the last step or [`note_radii`].
    pub fn largest_radius(&self) -> f64 {
        self.stages.search.radii.largest
    }

    /// Keeps the symmetric rule's reach at its number of radii of the `largest` droplet, and returns how far that is felt.
    pub fn follow_growth(&mut self, largest: f64) -> Option<f64> {
        if let Some((Truncation::Distance(distance), radii)) =
            self.given.settings.truncation.as_mut().zip(self.given.settings.symmetric)
        {
            *distance = radii * largest;
        }
        self.given.settings.truncation.map(|truncation| truncation.reach(largest))
    }

    /// What is to `keep` of this rank's pairs of sorted droplets, in parts.
    pub fn survey<T: Send>(
        &mut self,
        droplets: &mut Droplets,
        survey: &Survey,
        keep: impl Fn(PairSample) -> Option<T> + Sync,
    ) -> Vec<Vec<T>> {
        self.stages.search.survey(droplets, survey, keep)
    }

    /// Forecasts the moves of sorted droplets that know the air. Returns this rank's widest.
    fn forecast(&mut self, droplets: &mut Droplets, whole: Interval, fall: f64) -> Widest {
        let settings = &self.given.settings;
        droplets.recycle(settings.truncation.map_or(0, |_| settings.solver.recycled));
        self.stages.moves.forecast(&self.given, droplets, whole, fall)
    }

    /// Moves them through the `whole` step, and marks those that collide. They are left on their ranks.
    fn advance(
        &mut self,
        droplets: &mut Droplets,
        (whole, fall, widest): (Interval, f64, Widest),
        vorticity: &dyn Fn(&Vectors) -> Vectors,
    ) -> Result<Moved> {
        let (Self { given, stages, previous_macro_step }, mut moved) = (self, Moved::default());
        match given.settings.truncation {
            Some(truncation) => macro_steps::advance(
                given,
                stages,
                (droplets, previous_macro_step),
                (truncation, vorticity),
                (whole, fall, widest),
                &mut moved,
            )?,
            None => advance_without_interactions(given, stages, droplets, (whole, &widest), &mut moved)?,
        }
        Ok(moved)
    }
}

/// Droplets that do not feel each other need no sub-steps.
fn advance_without_interactions(
    given: &Given,
    Stages { moves, search, .. }: &mut Stages,
    droplets: &mut Droplets,
    (whole, widest): (Interval, &Widest),
    moved: &mut Moved,
) -> Result<()> {
    let pairs = search.find(given, droplets, (moves, widest), whole)?;
    pairs.sweep(droplets, moves, whole, given.settings.outcome, &mut moved.encounters);
    if given.settings.outcome != Outcome::Ghost {
        moved.collided = mark_collided(droplets, &moved.encounters.collisions, pairs.halo);
    }
    droplets.drop_halo();
    free::apply(given, droplets, moves);
    lap(Stage::Motion);
    Ok(())
}
