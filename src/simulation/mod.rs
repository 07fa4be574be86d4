//! A run: its state, its step, and the loop that writes its folder.

mod checkpoint;
mod clock;
mod folder;
mod history;
mod keeper;
mod opening;
mod population;
mod rescue;
mod run;
mod series;
mod snapshots;
mod stability;
mod stop;

pub use self::clock::Clock;
pub use self::folder::RunFolder;
pub use self::opening::{Opening, Request};
use self::population::Population;
pub use self::run::{Ending, Run};
use self::stability::Stability;
pub use self::stop::{Limits, Signals};
use crate::base::{Result, Stage, Step, Stopwatch};
use crate::case::{Case, Phase};
use crate::flow::{Diagnostics, Flow};
use crate::motion::Moved;
use crate::parallel::{Cargo, Domain, Ranks};
use crate::statistics::{Census, Statistics};

/// Steps between the samples of the flow's statistics. No output setting changes a result.
const SAMPLE_EVERY: u64 = 10;

/// Everything that the next step reads.
pub struct State<'a> {
    case: &'a Case,
    ranks: Ranks,
    /// The checkpoint that the run was branched off; empty if none.
    parent: String,
    clock: Clock,
    flow: Flow,
    stability: Stability,
    populations: Vec<Population>,
    statistics: Statistics,
    /// The start of the next step, if a checkpoint has needed it already.
    begun: Option<Begun>,
}

/// What the air has to tell at the start of a step.
#[derive(Clone, Copy)]
struct Begun {
    /// The largest |u| + |v| + |w|.
    speed: f64,
    means: Option<Diagnostics>,
}

/// What a step has to tell the time series.
pub struct Record {
    step: Step,
    phase: Phase,
    /// At the step's start, if it was sampled.
    flow: Option<Diagnostics>,
    /// For each population, once the droplets are released.
    moved: Vec<Moved>,
    /// For each population at the step's start, while measuring.
    censuses: Vec<Option<Census>>,
    /// Whether measuring starts with it.
    is_first: bool,
}

impl<'a> State<'a> {
    /// The initial flow, and the droplets in their places.
    pub fn new(case: &'a Case, domain: Domain) -> Result<Self> {
        let mut state = Self::empty(case, domain);
        case.source.iter().try_for_each(|source| state.take_air(source))?;
        state.populations.iter_mut().try_for_each(|population| population.seed(case))?;
        state.stability.initial_energy = state.flow.diagnostics().energy;
        state.statistics.subject.still_air_efficiencies = case.still_air_efficiencies();
        Ok(state)
    }

    /// Without droplets, and without any air that comes from a checkpoint.
    fn empty(case: &'a Case, domain: Domain) -> Self {
        Self {
            case,
            ranks: domain.ranks.carrying(Cargo::Other),
            parent: String::new(),
            clock: Clock::start(&case.schedule),
            flow: Flow::new(&case.flow, domain.ranks.instructions(), domain),
            stability: Stability { initial_energy: 0.0 },
            populations: (0..case.cloud.populations.len()).map(|index| Population::new(case, index, domain)).collect(),
            statistics: Statistics::new(case.subject(), case.schedule.block),
            begun: None,
        }
    }

    /// Advances the air and the droplets by one time step.
    pub fn step(&mut self, watch: &mut Stopwatch) -> Result<Record> {
        let (case, phase) = (self.case, self.clock.phase);
        let (sampled, is_first) = (self.samples_flow(), self.clock.time == self.clock.phase_start);
        let Begun { speed: air_speed, means: flow } =
            self.begun.take().unwrap_or_else(|| self.begin(phase != Phase::SpinUp));
        self.stability.check(case, air_speed, flow.as_ref(), &mut self.statistics.warnings)?;
        let populations = if phase == Phase::SpinUp { &mut [] } else { &mut self.populations[..] };
        let sample = flow.filter(|_| sampled).map(|means| (means, self.flow.spectrum()));
        let survey_range = self.statistics.subject.shell_edges.last().copied().filter(|_| sampled);
        watch.lap(Stage::Flow);

        let mut speed = air_speed;
        for population in &mut *populations {
            population.meet_air(&self.flow, self.clock.previous_step, watch);
            speed = speed.max(population.largest_speed()).max(case.largest_fall_speed());
        }
        let [step, of_air] = self.clock.next_step(case.schedule.step(speed));

        let counted = populations.iter().filter(|_| phase == Phase::Measure);
        let censuses: Vec<_> = counted.map(|population| population.census(case, sampled)).collect();
        let moved = populations
            .iter_mut()
            .map(|population| population.advance(case, (step, phase), of_air.number, survey_range, watch));
        let moved = moved.collect::<Result<Vec<_>>>()?;
        self.flow.finish_step(of_air);
        self.clock.advance(step.duration, &case.schedule);
        watch.lap(Stage::Flow);

        moved.iter().flat_map(|moved| &moved.solves).for_each(|solve| self.statistics.observe_solve(step, solve));
        if phase == Phase::Measure {
            let met = (0..moved.len()).map(|i| (&populations[i].droplets, &moved[i].encounters, &censuses[i]));
            self.statistics.observe(step, sample, met, self.ranks);
            self.end_if_good_enough();
            watch.lap(Stage::Collisions);
        }
        Ok(Record { step, phase, flow, moved, censuses, is_first })
    }

    fn censuses(&self) -> Vec<Option<Census>> {
        self.populations.iter().map(|population| population.census(self.case, false)).collect()
    }

    fn end_if_good_enough(&mut self) {
        let target = self.case.schedule.target_error.filter(|_| self.clock.phase == Phase::Measure);
        if target.is_some_and(|target| self.statistics.has_reached(target)) {
            (self.clock.phase, self.clock.phase_start) = (Phase::Done, self.clock.time);
        }
    }

    fn samples_flow(&self) -> bool {
        self.clock.phase == Phase::Measure
            && (self.clock.step.is_multiple_of(SAMPLE_EVERY) || self.clock.time == self.clock.phase_start)
    }

    /// Leaves the air's velocity on the grid, if it is `for_droplets`.
    fn begin(&mut self, for_droplets: bool) -> Begun {
        let is_written =
            self.clock.phase == Phase::Done || self.clock.step.is_multiple_of(self.case.output.series_every);
        let means = (is_written || self.samples_flow()).then(|| self.flow.diagnostics());
        Begun { speed: self.flow.begin_step(for_droplets && !self.populations.is_empty()), means }
    }

    /// Begins the next step early, to check the flow that the last has left, and to give the droplets that
    /// wait for a velocity the one that they would start with now. No later step differs for it.
    fn pause(&mut self) -> Result<Begun> {
        let begun = self.begun.unwrap_or_else(|| self.begin(true));
        self.begun = Some(begun);
        self.stability.check(self.case, begun.speed, begun.means.as_ref(), &mut Vec::new())?;
        self.populations.iter_mut().for_each(|population| population.carry_placed(&self.flow));
        Ok(begun)
    }

    /// The means of the flow that the last step has left.
    fn conclude(&mut self) -> Result<Diagnostics> {
        let Begun { speed, means } = self.pause()?;
        self.stability.check(self.case, speed, means.as_ref(), &mut self.statistics.warnings)?;
        Ok(means.expect("a run that is done has them"))
    }
}
