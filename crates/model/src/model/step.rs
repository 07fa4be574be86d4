//! One time step of the hybrid DNS (Torres et al. 2013).

use std::time::Instant;

use mizzle_case::Phase;
use mizzle_core::random::{Purpose, Stream};
use mizzle_core::stopwatch::{self, lap};
use mizzle_core::{Error, Result, Stage, Step, Vec3, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::{self, Moved, Moving, Speeds};
use mizzle_flow::{Diagnostics, ScalarMeans};
use mizzle_statistics::{DetailedSample, ParcelState, SizeMoments};

use super::outset::{Begun, Outset};
use super::{Model, ParcelRecord, TrackSamples};

/// The most steps between two samples of the flow and the profiles. No output setting changes a result.
const SAMPLE_EVERY: u64 = 10;

/// What a step has to tell the statistics and the time series.
pub struct Record {
    pub step: Step,
    pub phase: Phase,
    /// At the step's start, if it was sampled.
    pub flow: Option<Diagnostics>,
    /// Of each scalar, with the flow's.
    pub scalars: Vec<ScalarMeans>,
    /// At the step's start, while it rises. It has the means of its fields if the flow has its own.
    pub parcel: Option<ParcelRecord>,
    /// For each population, once the droplets are released.
    pub moved: Vec<Moved>,
    /// For each population at the step's start, while measuring.
    pub all_size_moments: Vec<Option<SizeMoments>>,
    /// At the step's start, if any droplets are followed.
    pub(crate) tracks: Option<TrackSamples>,
    /// Whether measuring starts with it.
    pub is_first: bool,
    /// The wall time that it took.
    pub seconds: f64,
}

impl Model {
    /// Advances the air and the droplets by one time step.
    pub fn step(&mut self) -> Result<&Record> {
        let (start, sent) = (Instant::now(), self.sent());
        stopwatch::take(Stage::Output);
        self.last_step = None;
        let record = self.follow_growth().and_then(|()| self.advance()).map_err(|error| self.at_step(error))?;
        self.book_step(sent);
        Ok(self.last_step.insert(Record { seconds: start.elapsed().as_secs_f64(), ..record }))
    }

    fn at_step(&self, error: Error) -> Error {
        error.at(format_args!("step {} (t = {})", self.clock.step, show::duration(self.clock.time)))
    }

    fn advance(&mut self) -> Result<Record> {
        let (phase, is_first) = (self.clock.phase, self.clock.time == self.clock.phase_start);

        let scalars_on_tracks = self.scalars_on_tracks();

        // The air's nonlinear term, which leaves its velocity U on the grid.
        let air = self.begun.take().unwrap_or_else(|| self.evaluate(self.are_released()));
        lap(Stage::Flow);

        // U at the droplets. The fastest air or droplet sets the length of the step.
        let speeds = self.interpolate_air();
        let size_moments = if phase == Phase::Measure { self.own_size_moments(self.is_sampled()) } else { Vec::new() };
        let Outset { air, speeds, size_moments } = Outset { air, speeds, size_moments }.of_all(self.ranks);
        self.stability.check(&self.case, air.speed, air.means.as_ref(), &mut self.statistics.warnings)?;
        let falling = if self.are_released() { self.case.largest_fall_speed() } else { 0.0 };
        let fastest = speeds.iter().map(|own| own.fastest[0]).fold(air.speed.max(falling), f64::max);
        let [step, of_air] = self.clock.next_step(self.step_of_growth(self.case.schedule.step(fastest), &speeds));

        let is_sampled = self.is_sampled();
        if phase == Phase::Measure {
            self.sample(Some(&air).filter(|_| is_sampled), &size_moments);
        }
        let parcel = self.parcel_record(&size_moments, air.humidity).filter(|_| phase == Phase::Measure);
        let state = parcel.and_then(|parcel| self.parcel_state(&parcel, is_sampled));
        let tracks = self.sample_tracks(&scalars_on_tracks);
        lap(Stage::Output);

        // The disturbance u from (I + B) u = B (V − U); then dV/dt = −(V − U − u)/τ + g, and the collisions.
        let moved = self.move_droplets(step, of_air.number, speeds, is_sampled)?;

        // The air catches up.
        self.flow.finish_step(of_air);
        lap(Stage::Flow);

        // The droplets grow, and give the air vapour, heat and momentum.
        self.exchange(of_air)?;
        self.clock.advance(step.duration, &self.case.schedule);

        self.observe(step, &moved, (phase == Phase::Measure).then_some((&size_moments, state)));
        self.begin_condensation()?;
        let (flow, scalars) = (air.means, air.scalars);
        Ok(Record {
            step,
            phase,
            flow,
            scalars,
            parcel,
            moved,
            all_size_moments: size_moments,
            tracks,
            is_first,
            seconds: 0.0,
        })
    }

    /// Lets each truncation follow its largest drop. If one has outgrown the box or the model, or the parcel has, nothing has moved yet.
    fn follow_growth(&mut self) -> Result<()> {
        let outcome = self.populations.iter_mut().try_for_each(|population| population.follow_growth(&self.case));
        let outcome = outcome.and_then(|()| self.check_parcel());
        self.has_outgrown = outcome.is_err();
        outcome
    }

    /// Leaves the air's velocity on the grid, if it is `for_droplets`. Returns this rank's share.
    fn evaluate(&mut self, for_droplets: bool) -> Begun {
        let is_written =
            self.clock.phase == Phase::Done || self.clock.step.is_multiple_of(self.case.output.series_every);
        let mut begun =
            Begun { scalars: vec![Default::default(); self.case.flow.scalars().count()], ..Begun::default() };
        if is_written || self.is_sampled() {
            (begun.means, begun.scalars) = (Some(self.flow.diagnostics()), self.flow.scalar_means());
            self.rising.inspect(|rising| begun.humidity = self.flow.humidity_means(&rising.air().humidity()));
        }
        Begun { speed: self.flow.begin_step(for_droplets && !self.populations.is_empty()), ..begun }
    }

    /// Returns this rank's speeds of each population that moves.
    fn interpolate_air(&mut self) -> Vec<Speeds> {
        let (are_released, has_met_air) = (self.are_released(), std::mem::take(&mut self.has_met_air));
        let released = self.populations.iter_mut().filter(|_| are_released).map(|population| {
            if !has_met_air {
                population.meet_air(&self.flow, self.clock.previous_step);
            }
            Speeds::own(&population.droplets)
        });
        released.collect()
    }

    /// Takes the next step that far, for droplets that [`Self::will_move`] in it.
    pub(super) fn meet_air_early(&mut self) -> Result<()> {
        if !self.has_met_air {
            stopwatch::take(Stage::Output);
            self.check_early().map_err(|error| self.at_step(error))?;
            lap(Stage::Flow);
            self.populations
                .iter_mut()
                .for_each(|population| population.meet_air(&self.flow, self.clock.previous_step));
            self.has_met_air = true;
            self.book(Stage::Interpolation);
        }
        Ok(())
    }

    /// Of sorted droplets. It takes in what is costly if it is given the means of the `air`.
    fn sample(&mut self, air: Option<&Begun>, size_moments: &[Option<SizeMoments>]) {
        lap(Stage::Collisions);
        self.statistics.uncounted = self.uncounted();
        let of_air = air
            .and_then(|air| Some((air.means?, air.scalars.clone(), self.flow.spectra(), self.flow.scalar_spectra())));
        lap(Stage::Flow);
        let detailed = of_air.map(|(means, scalars, spectra, scalar_spectra)| {
            let surveys = self.populations.iter_mut().enumerate().filter_map(|(index, own)| {
                let survey = self.statistics.survey(index, size_moments, self.clock.step)?;
                Some(own.mover.survey(&mut own.droplets, &survey, |seen| self.statistics.in_shell(seen)))
            });
            DetailedSample { means, spectra, scalars, scalar_spectra, in_shells: surveys.flatten().collect() }
        });
        let droplets: Vec<_> = self.populations.iter().map(|population| &population.droplets).collect();
        self.statistics.sample(&droplets, size_moments, detailed);
        lap(Stage::Collisions);
    }

    /// Of the populations that have `speeds`. `key` tells this step's random numbers from others'.
    fn move_droplets(&mut self, step: Step, key: u64, speeds: Vec<Speeds>, is_sampled: bool) -> Result<Vec<Moved>> {
        // The droplets' second step makes up for their first, which has held the air as it was.
        let is_settled = self.clock.time - 2.0 * self.clock.previous_step > self.statistics.metadata.released;
        let strides = (is_sampled && is_settled).then(|| self.statistics.metadata.strides());
        let (uncounted, released) = (self.uncounted(), speeds.len());
        let Self { case, flow, populations, clock, .. } = self;
        let described = &case.cloud.populations;
        let merges =
            |index: usize| clock.phase == Phase::Measure && described[index].model.outcome == Outcome::Coalesce;
        let present = populations.iter_mut().zip(speeds).enumerate().filter(|(_, (own, _))| !own.has_ended());
        let moving = present.map(|(index, (own, speeds))| Moving {
            mover: &mut own.mover,
            droplets: &mut own.droplets,
            speeds,
            merges: merges(index),
            strides: strides.as_deref(),
            name: (described.len() > 1).then_some(&described[index].name),
        });
        let (seed, cube) = (case.flow.seed, case.flow.cube);
        // The cloud beside a slab is alike only along y and z.
        let draw = |id, attempt, from: Vec3| {
            let place = Stream::new(seed, Purpose::Relocation, &[id, key, attempt]).place(cube);
            if case.cloud.share < 1.0 { Vec3 { x: from.x, ..place } } else { place }
        };
        let mut of_present =
            motion::advance(&mut moving.collect::<Vec<_>>(), step, &|points| flow.vorticity_at(points), &draw)?
                .into_iter();
        let mut moved: Vec<Moved> = (0..released)
            .map(|index| {
                let own = if populations[index].has_ended() { None } else { of_present.next() };
                own.map_or_else(Moved::default, |own| if uncounted[index] { own.without_events() } else { own })
            })
            .collect();
        for (_, (population, moved)) in
            populations.iter_mut().zip(&mut moved).enumerate().filter(|(index, _)| merges(*index))
        {
            population.bin_merged(&mut moved.encounters.collisions);
        }

        // A repeat names its classes, so those of all ghosts may go with any population.
        let ghosts: Vec<usize> =
            (0..moved.len()).filter(|&index| described[index].model.outcome == Outcome::Ghost).collect();
        if let Some(&first) = ghosts.first() {
            let collisions = ghosts.iter().flat_map(|&index| &moved[index].encounters.collisions);
            moved[first].encounters.repeats = self.repeats.among(collisions, step.start, cube, self.ranks);
        }
        Ok(moved)
    }

    /// A step that is measured has the size moments and the parcel that were `sampled` at its start.
    fn observe(&mut self, step: Step, moved: &[Moved], sampled: Option<(&[Option<SizeMoments>], Option<ParcelState>)>) {
        moved.iter().flat_map(|moved| &moved.solves).for_each(|solve| self.statistics.observe_solve(step, solve));
        if let Some((size_moments, parcel)) = sampled {
            parcel.inspect(|parcel| self.note_highest(parcel));
            self.statistics.note_state(step.start, size_moments, parcel);
            self.statistics.observe(step, size_moments, moved, self.ranks);
            self.end_if_good_enough();
            lap(Stage::Collisions);
        }
    }

    /// Whether the droplets move.
    pub(super) fn are_released(&self) -> bool {
        self.clock.phase != Phase::SpinUp
    }

    /// Whether there is a next step, and they move in it.
    pub fn will_move(&self) -> bool {
        self.are_released() && !self.is_done()
    }

    /// Whether the next step adds to the statistics that are too costly for every step.
    fn is_sampled(&self) -> bool {
        self.clock.phase == Phase::Measure
            && (self.clock.step.is_multiple_of(SAMPLE_EVERY) || self.statistics.needs_sample(self.clock.time))
    }

    /// Begins the next step early, to check the flow that the last has left, and to give the droplets that
    /// wait for a velocity the one that they would start with now. No later step differs for it.
    pub fn pause(&mut self) -> Result<()> {
        self.early(Self::begin_early).map(drop).map_err(|error| self.at_step(error))
    }

    fn begin_early(&mut self) -> Result<Begun> {
        let begun = self.check_early()?;
        self.populations.iter_mut().for_each(|population| population.carry_placed(&self.flow));
        Ok(begun)
    }

    fn check_early(&mut self) -> Result<Begun> {
        let begun = self.begun.take().unwrap_or_else(|| self.evaluate(true));
        self.begun = Some(begun.clone());
        let begun = Outset { air: begun, ..Outset::default() }.of_all(self.ranks).air;
        self.stability.check(&self.case, begun.speed, begun.means.as_ref(), &mut Vec::new())?;
        Ok(begun)
    }

    /// Ends the time means of a model that is done with a sample of what its last step has left.
    pub fn sample_the_end(&mut self) -> Result<()> {
        let sample = |model: &mut Self| {
            if model.statistics.measured_time() > 0.0 {
                let air = model.begin_early()?;
                model.sort();
                lap(Stage::Flow);
                let size_moments = model.own_size_moments(air.means.is_some());
                let size_moments = Outset { size_moments, ..Outset::default() }.of_all(model.ranks).size_moments;
                model.sample(Some(&air), &size_moments);
                let parcel =
                    model.parcel_record(&size_moments, air.humidity).and_then(|own| model.parcel_state(&own, true));
                model.statistics.note_state(model.clock.time, &size_moments, parcel);
                model.statistics.reach(model.clock.time);
                model.statistics.add_up(model.ranks);
            }
            Ok(())
        };
        self.early(sample).map_err(|error| self.at_step(error))
    }

    /// Adds the last warnings of a model that is done. Returns the means of the flow and of the scalars that its last step has left.
    pub fn conclude(&mut self) -> Result<(Diagnostics, Vec<ScalarMeans>)> {
        let Begun { speed, means, scalars, .. } = self.early(Self::begin_early).map_err(|error| self.at_step(error))?;
        self.stability.check(&self.case, speed, means.as_ref(), &mut self.statistics.warnings)?;
        self.case.schedule.target_error.inspect(|&target| self.statistics.warn_if_missed(target));
        Ok((means.expect("a model that is done has them"), scalars))
    }
}
