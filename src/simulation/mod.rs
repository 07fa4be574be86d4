//! A run: its state, its step, and the loop that writes its folder.

mod clock;
mod folder;
mod population;
mod run;
mod series;
mod stability;

use std::path::Path;

pub use self::clock::Clock;
pub use self::folder::{RunFolder, Vacancy};
use self::population::Population;
pub use self::run::run;
use self::stability::Stability;
use crate::base::{Result, Stage, Step, Stopwatch};
use crate::case::{Case, Phase};
use crate::droplets;
use crate::flow::{Diagnostics, Flow};
use crate::motion::Moved;
use crate::parallel::{Cargo, Domain, Ranks};
use crate::statistics::{PopulationInfo, Statistics, Subject};
use crate::storage::ArchiveWriter;

/// The layout of a checkpoint.
const CHECKPOINT_FORMAT: u64 = 1;

/// Steps between the samples of the flow's statistics. No output setting changes a result.
const SAMPLE_EVERY: u64 = 10;

/// Everything that the next step reads.
pub struct State<'a> {
    case: &'a Case,
    ranks: Ranks,
    clock: Clock,
    flow: Flow,
    stability: Stability,
    populations: Vec<Population>,
    statistics: Statistics,
}

/// What a step has to tell the time series.
pub struct Record {
    step: Step,
    phase: Phase,
    /// At the step's start, if it was sampled.
    flow: Option<Diagnostics>,
    /// For each population, once the droplets are released.
    moved: Vec<Moved>,
}

impl<'a> State<'a> {
    /// The initial flow, and the droplets in their places.
    pub fn new(case: &'a Case, domain: Domain) -> Result<Self> {
        let mut flow = Flow::new(&case.flow, domain.ranks.instructions(), domain);
        let populations = (0..case.cloud.populations.len()).map(|index| Population::seed(case, index, domain));
        Ok(Self {
            case,
            ranks: domain.ranks.carrying(Cargo::Other),
            clock: Clock::start(&case.schedule),
            stability: Stability::new(flow.diagnostics().energy),
            flow,
            populations: populations.collect::<Result<_>>()?,
            statistics: Statistics::new(subject(case), case.schedule.block),
        })
    }

    /// Advances the air and the droplets by one time step.
    pub fn step(&mut self, watch: &mut Stopwatch) -> Result<Record> {
        let (case, phase) = (self.case, self.clock.phase);
        let sampled = self.samples_flow();
        let flow = (sampled || self.clock.step.is_multiple_of(case.series_every)).then(|| self.flow.diagnostics());
        let populations = if phase == Phase::SpinUp { &mut [] } else { &mut self.populations[..] };

        let air_speed = self.flow.begin_step(!populations.is_empty());
        self.stability.check(case, air_speed, flow.as_ref(), &mut self.statistics.warnings)?;
        watch.lap(Stage::Flow);

        let mut speed = air_speed;
        for population in &mut *populations {
            population.meet_air(&self.flow, self.clock.previous_step, watch);
            speed = speed.max(population.largest_speed()).max(case.largest_fall_speed());
        }
        let step = self.clock.next_step(case.schedule.step(speed));

        let moved = populations.iter_mut().map(|population| population.advance(case, step, watch));
        let moved = moved.collect::<Result<Vec<_>>>()?;
        self.flow.finish_step(step);
        self.clock.advance(step, &case.schedule);
        watch.lap(Stage::Flow);

        moved.iter().flat_map(|moved| &moved.solves).for_each(|solve| self.statistics.effort.observe(&solve.report));
        if phase == Phase::Measure {
            let met =
                populations.iter().zip(&moved).map(|(population, moved)| (&population.droplets, &moved.encounters));
            self.statistics.observe(step, flow.as_ref().filter(|_| sampled), met, self.ranks);
            watch.lap(Stage::Collisions);
        }
        Ok(Record { step, phase, flow, moved })
    }

    fn samples_flow(&self) -> bool {
        self.clock.phase == Phase::Measure
            && (self.clock.step.is_multiple_of(SAMPLE_EVERY) || self.clock.time == self.clock.phase_start)
    }

    /// Checks the flow that the last step has left, and gives a velocity to the droplets that wait
    /// for one. It is the one that another step would give them.
    fn conclude(&mut self) -> Result<Diagnostics> {
        let diagnostics = self.flow.diagnostics();
        let air_speed = self.flow.begin_step(!self.populations.is_empty());
        self.stability.check(self.case, air_speed, Some(&diagnostics), &mut self.statistics.warnings)?;
        self.populations.iter_mut().for_each(|population| population.start_placed(&self.flow));
        Ok(diagnostics)
    }

    /// Writes a checkpoint.
    fn save(&self, path: &Path) -> Result<()> {
        let archive = ArchiveWriter::create(path, self.ranks)?;
        {
            let root = archive.root();
            root.number("format_version", CHECKPOINT_FORMAT)?;
            root.text("version", env!("CARGO_PKG_VERSION"))?;
            root.text("instructions", self.flow.instructions().name())?;
            root.text("case", &self.case.resolved)?;
            self.clock.save(&root)?;
            self.stability.save(&root)?;
            self.flow.save(&root.folder("flow")?)?;
            let droplets: Vec<_> = self.populations.iter().map(|population| &population.droplets).collect();
            droplets::save(&droplets, &root.folder("droplets")?)?;
            let strides = self.populations.iter().map(|population| population.mover.previous_stride);
            root.folder("populations")?.column("previous_stride", "s", strides)?;
            self.statistics.save(&root.folder("statistics")?)?;
        }
        archive.commit()
    }
}

fn subject(Case { air, flow, cloud, .. }: &Case) -> Subject {
    let populations = cloud.populations.iter().map(|population| PopulationInfo {
        name: population.name.clone(),
        ghosts: population.model.outcome == crate::collisions::Outcome::Ghost,
    });
    Subject {
        air: *air,
        grid: flow.grid,
        cube: flow.cube,
        largest_wavenumber: flow.largest_wavenumber(),
        dissipation: flow.dissipation,
        eddy_time: flow.eddy_time(),
        turbulent: flow.is_turbulent(),
        forced: flow.is_forced(),
        populations: populations.collect(),
        classes: cloud.classes.clone(),
    }
}
