//! One time step of the hybrid DNS (Torres et al. 2013).

use std::time::Instant;

use mizzle_case::Phase;
use mizzle_core::stopwatch::{self, lap};
use mizzle_core::{Error, Result, Stage, Step, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::Moved;
use mizzle_flow::Diagnostics;
use mizzle_statistics::{DetailedSample, SizeMoments};

use super::Model;

/// The most steps between two samples of the flow and the profiles. No output setting changes a result.
const SAMPLE_EVERY: u64 = 10;

/// What the air has to tell at the start of a step.
#[derive(Clone, Copy)]
pub(super) struct Begun {
    /// The largest |u| + |v| + |w|.
    speed: f64,
    means: Option<Diagnostics>,
}

/// What a step has to tell the statistics and the time series.
pub struct Record {
    pub step: Step,
    pub phase: Phase,
    /// At the step's start, if it was sampled.
    pub flow: Option<Diagnostics>,
    /// For each population, once the droplets are released.
    pub moved: Vec<Moved>,
    /// For each population at the step's start, while measuring.
    pub all_size_moments: Vec<Option<SizeMoments>>,
    /// Whether measuring starts with it.
    pub is_first: bool,
    /// The wall time that it took.
    pub seconds: f64,
}

impl Model {
    /// Advances the air and the droplets by one time step.
    pub fn step(&mut self) -> Result<&Record> {
        let start = Instant::now();
        stopwatch::take(Stage::Output);
        self.last_step = None;
        let record = self.follow_growth().and_then(|()| self.advance()).map_err(|error| self.at_step(error))?;
        self.book_step();
        Ok(self.last_step.insert(Record { seconds: start.elapsed().as_secs_f64(), ..record }))
    }

    fn at_step(&self, error: Error) -> Error {
        error.at(format_args!("step {} (t = {})", self.clock.step, show::duration(self.clock.time)))
    }

    fn advance(&mut self) -> Result<Record> {
        let (phase, is_first) = (self.clock.phase, self.clock.time == self.clock.phase_start);

        // The air's nonlinear term, which leaves its velocity U on the grid.
        let air = self.begin_air()?;
        lap(Stage::Flow);

        // U at the droplets. The fastest air or droplet sets the length of the step.
        let fastest = self.interpolate_air().max(air.speed);
        let [step, of_air] = self.clock.next_step(self.case.schedule.step(fastest));

        let sampled = (phase == Phase::Measure).then(|| self.sample(air.means.filter(|_| self.is_sampled())));

        // The disturbance u from (I + B) u = B (V − U); then dV/dt = −(V − U − u)/τ + g, and the collisions.
        let moved = self.move_droplets(step, of_air.number)?;

        // The air catches up.
        self.flow.finish_step(of_air);
        self.clock.advance(step.duration, &self.case.schedule);
        lap(Stage::Flow);

        self.observe(step, &moved, sampled.as_deref());
        let all_size_moments = sampled.unwrap_or_default();
        Ok(Record { step, phase, flow: air.means, moved, all_size_moments, is_first, seconds: 0.0 })
    }

    /// Lets each truncation follow its largest drop. If one has outgrown the box or the model, nothing has moved yet.
    fn follow_growth(&mut self) -> Result<()> {
        let outcome = self.populations.iter_mut().try_for_each(|population| population.follow_growth(&self.case));
        self.has_outgrown = outcome.is_err();
        outcome
    }

    /// Fails if the flow has blown up.
    fn begin_air(&mut self) -> Result<Begun> {
        let begun = self.begun.take().unwrap_or_else(|| self.evaluate(self.are_released()));
        self.stability.check(&self.case, begun.speed, begun.means.as_ref(), &mut self.statistics.warnings)?;
        Ok(begun)
    }

    /// Leaves the air's velocity on the grid, if it is `for_droplets`.
    fn evaluate(&mut self, for_droplets: bool) -> Begun {
        let is_written =
            self.clock.phase == Phase::Done || self.clock.step.is_multiple_of(self.case.output.series_every);
        let means = (is_written || self.is_sampled()).then(|| self.flow.diagnostics());
        Begun { speed: self.flow.begin_step(for_droplets && !self.populations.is_empty()), means }
    }

    /// Returns the largest speed that a droplet has, or would have in still air.
    fn interpolate_air(&mut self) -> f64 {
        let are_released = self.are_released();
        let mut fastest = if are_released { self.case.largest_fall_speed() } else { 0.0 };
        for population in self.populations.iter_mut().filter(|_| are_released) {
            population.meet_air(&self.flow, self.clock.previous_step);
            fastest = fastest.max(population.largest_speed());
        }
        fastest
    }

    /// Of sorted droplets. It takes in what is costly if it is given the flow's `means`, and returns the size
    /// moments of each population that has bins.
    fn sample(&mut self, means: Option<Diagnostics>) -> Vec<Option<SizeMoments>> {
        let spectrum = means.map(|_| self.flow.spectrum());
        lap(Stage::Flow);
        let size_moments: Vec<_> =
            self.populations.iter().map(|population| population.size_moments(&self.case, means.is_some())).collect();
        let detailed = means.zip(spectrum).map(|(means, spectrum)| {
            let range = self.statistics.metadata.shell_edges.last();
            let surveys =
                self.populations.iter_mut().filter_map(|own| Some(own.mover.survey(&mut own.droplets, *range?)));
            DetailedSample { means, spectrum, pair_samples: surveys.flatten().collect() }
        });
        let droplets: Vec<_> = self.populations.iter().map(|population| &population.droplets).collect();
        self.statistics.sample(&droplets, &size_moments, detailed, self.ranks);
        lap(Stage::Collisions);
        size_moments
    }

    /// `key` tells this step's random numbers from others'.
    fn move_droplets(&mut self, step: Step, key: u64) -> Result<Vec<Moved>> {
        let (case, phase, are_released) = (&self.case, self.clock.phase, self.are_released());
        let released = self.populations.iter_mut().zip(&case.cloud.populations).filter(|_| are_released);
        let moves = released.map(|(population, own)| {
            let mut moved = population.advance(case, &self.flow, (step, phase), key)?;
            if own.model.outcome == Outcome::Ghost {
                let collisions = &moved.encounters.collisions;
                moved.encounters.repeats = self.repeats.among(collisions, step.start, case.flow.cube, self.ranks);
            }
            Ok(moved)
        });
        moves.collect()
    }

    /// A step that is measured has the size moments that were `sampled` at its start.
    fn observe(&mut self, step: Step, moved: &[Moved], sampled: Option<&[Option<SizeMoments>]>) {
        moved.iter().flat_map(|moved| &moved.solves).for_each(|solve| self.statistics.observe_solve(step, solve));
        if let Some(size_moments) = sampled {
            let encounters: Vec<_> = moved.iter().map(|moved| &moved.encounters).collect();
            self.statistics.observe(step, size_moments, &encounters, self.ranks);
            self.end_if_good_enough();
            lap(Stage::Collisions);
        }
    }

    pub(super) fn end_if_good_enough(&mut self) {
        let target = self.case.schedule.target_error.filter(|_| self.clock.phase == Phase::Measure);
        if target.is_some_and(|target| self.statistics.has_reached(target)) {
            (self.clock.phase, self.clock.phase_start) = (Phase::Done, self.clock.time);
        }
    }

    /// Whether the droplets move.
    fn are_released(&self) -> bool {
        self.clock.phase != Phase::SpinUp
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
        let begun = self.begun.unwrap_or_else(|| self.evaluate(true));
        self.begun = Some(begun);
        self.stability.check(&self.case, begun.speed, begun.means.as_ref(), &mut Vec::new())?;
        self.populations.iter_mut().for_each(|population| population.carry_placed(&self.flow));
        Ok(begun)
    }

    /// Ends the time means of a model that is done with a sample of what its last step has left.
    pub fn sample_the_end(&mut self) -> Result<()> {
        let sample = |model: &mut Self| {
            if model.statistics.measured_time() > 0.0 {
                let means = model.begin_early()?.means;
                model.sort();
                model.sample(means);
                model.statistics.reach(model.clock.time);
            }
            Ok(())
        };
        self.early(sample).map_err(|error| self.at_step(error))
    }

    /// Adds the last warnings of a model that is done. Returns the means of the flow that its last step has left.
    pub fn conclude(&mut self) -> Result<Diagnostics> {
        let Begun { speed, means } = self.early(Self::begin_early).map_err(|error| self.at_step(error))?;
        self.stability.check(&self.case, speed, means.as_ref(), &mut self.statistics.warnings)?;
        self.case.schedule.target_error.inspect(|&target| self.statistics.warn_if_missed(target));
        Ok(means.expect("a model that is done has them"))
    }
}
