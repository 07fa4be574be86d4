//! From a case file to a checked [`Case`]. Only this module knows units and line numbers.

mod cloud;
mod document;
mod droplet_file;
mod droplet_rows;
mod flow;
mod keys;
mod machine;
mod memory;
mod model;
mod parallel;
mod schedule;
mod setting;
mod snapshot;
#[cfg(test)]
mod tests;
mod text;
mod units;
mod warnings;

use std::path::Path;

pub use self::cloud::Cloud;
use self::document::Document;
pub use self::machine::read_machine;
use self::parallel::Decomposition;
pub use self::schedule::{Phase, Schedule, Stepping};
use self::setting::Setting;
pub use self::snapshot::Snapshot;
use crate::base::lanes::Instructions;
use crate::base::{Air, Result, show};
use crate::cost::{Load, Machine, Workload};
use crate::flow::{Flow, FlowSettings};
use crate::forces::{fall_speed, response_time};
use crate::motion::Mover;
use crate::parallel::{Domain, Layout, Ranks};

/// No case that a person writes comes near this many bytes.
const LARGEST_FILE: u64 = 250_000;

/// The program itself, its libraries and its threads, in bytes.
const BASE_MEMORY: f64 = 20e6;

/// A place in a rank's columns has 32 bits, and must leave room for clustering and for copies.
const MOST_DROPLETS_A_RANK: f64 = 2e9;

/// A run's settings, checked and in SI units.
#[derive(Clone, Debug)]
pub struct Case {
    pub air: Air,
    pub flow: FlowSettings,
    pub cloud: Cloud,
    pub schedule: Schedule,
    pub decomposition: Decomposition,
    /// Steps between rows of the time series.
    pub series_every: u64,
    pub log_collisions: bool,
    /// The case as TOML, with every default filled in.
    pub resolved: String,
    pub warnings: Vec<String>,
    /// The setting that decides the grid.
    size: Setting,
}

impl Case {
    /// Reads a case file with its `--set KEY=VALUE`s. Nothing large is allocated but the rows of its droplet files.
    pub fn read(path: &Path, sets: &[String], ranks: Ranks) -> Result<Self> {
        Self::parse(path, &ranks.ask_first(|| text::read(path, LARGEST_FILE))?, sets, ranks)
    }

    /// `path` names the text in errors, and is where its own paths start from.
    pub fn parse(path: &Path, text: &str, sets: &[String], ranks: Ranks) -> Result<Self> {
        let document = Document::parse(&path.display().to_string(), text, sets)?;
        let mut warnings = Vec::new();
        let air = flow::air(&document)?;
        let (flow, size) = flow::flow(&document, &air, &mut warnings)?;
        let cloud = Cloud::read(&document, path.parent().unwrap_or(path), flow.cube, ranks)?;
        let largest =
            |quantity: fn(_, _) -> f64| cloud.classes.iter().map(|class| quantity(class, &air)).fold(0.0, f64::max);
        let schedule = Schedule::read(
            &document,
            &flow,
            flow::time_scales(&flow, &air),
            [largest(response_time), largest(fall_speed)],
        )?;
        let decomposition = Decomposition::read(&document)?;
        let series_every = document.or("output.series_every", 10).whole(1..=i64::MAX as u64)?;
        let log_collisions = document.or("output.collisions", true).flag()?;

        cloud.refuse_overlaps(flow.cube, ranks)?;

        let resolved = document.resolved();
        let mut case =
            Self { air, flow, cloud, schedule, decomposition, series_every, log_collisions, resolved, warnings, size };
        case.warnings.extend(warnings::about(&case, &document));
        Ok(case)
    }

    /// The keys in which an `earlier` resolved case differs from this one.
    pub fn keys_changed_from(&self, earlier: &str) -> Vec<String> {
        let [Ok(now), Ok(then)] = [&*self.resolved, earlier].map(|text| Document::parse("", text, &[])) else {
            return vec!["a case file that this version cannot read".to_owned()];
        };
        let lacks = |document: &Document, setting: &Setting| {
            document.peek(&setting.path).is_none_or(|own| own.literal() != setting.literal())
        };
        let changed = now.given().iter().filter(|setting| lacks(&then, setting));
        let dropped = then.given().iter().filter(|setting| now.peek(&setting.path).is_none());
        changed.chain(dropped).map(|setting| keys::join(&setting.path)).collect()
    }

    /// The speed of the fastest class in still air.
    pub fn largest_fall_speed(&self) -> f64 {
        self.cloud.classes.iter().map(|class| fall_speed(class, &self.air)).fold(0.0, f64::max)
    }

    /// About the time step that the run will take while it measures.
    pub fn expected_step(&self) -> f64 {
        self.schedule.step(self.flow.expected_speed().max(self.largest_fall_speed()))
    }

    /// About the steps of all phases.
    pub fn expected_steps(&self) -> u64 {
        self.schedule.durations.iter().map(|duration| (duration / self.expected_step()).round() as u64).sum()
    }

    pub fn workload(&self, instructions: Instructions) -> Workload<'_> {
        Workload {
            air: &self.air,
            flow: &self.flow,
            populations: self.cloud.loads(),
            step: self.expected_step(),
            instructions,
        }
    }

    /// The layout of so many ranks that the case allows and that should be quickest on a machine.
    pub fn layout(&self, ranks: usize, instructions: Instructions, machine: &Machine) -> Result<Layout> {
        Ok(self.workload(instructions).best(self.decomposition.layouts(ranks, self.flow.grid)?, machine))
    }

    /// The layout that a run takes. No measured time decides it, so the same job always gets the same.
    pub fn run_layout(&self, ranks: usize, instructions: Instructions) -> Result<Layout> {
        self.layout(ranks, instructions, &Machine::CLUSTER)
    }

    /// The peak memory of a rank's flow and of its droplets, in bytes.
    pub fn memory(&self, layout: Layout) -> [f64; 2] {
        let (part, workload) = (layout.largest_part(self.flow.grid), self.workload(Instructions::fastest()));
        let flow = Flow::bytes(&self.flow, part, !self.cloud.classes.is_empty(), rayon::current_num_threads());
        let bytes = |load: &Load| {
            let each =
                Mover::bytes(load.blocks_a_row(self.flow.cube)) + load.copies(&workload, layout) * Mover::BYTES_A_COPY;
            load.droplets() * part.fraction() * each
        };
        [BASE_MEMORY + flow, workload.populations.iter().map(bytes).fold(0.0, |sum, bytes| sum + bytes)]
    }

    /// Divides the box among the ranks of this job, unless they cannot run the case.
    pub fn domain(&self, ranks: Ranks) -> Result<Domain> {
        let layout = self.run_layout(ranks.count(), ranks.instructions())?;
        let ([flow, droplets], available) = (ranks.largest(self.memory(layout)), memory::available(ranks));
        let amount = self.cloud.sources.iter().max_by_key(|source| self.cloud.classes[source.first_class].count);
        let share = |load: &Load| load.droplets() * layout.largest_part(self.flow.grid).fraction();
        let who = if ranks.count() == 1 { "the run" } else { "each rank" };
        let cause = format!(
            "makes {who} need about {} of memory, and {} is all that it may use",
            show::bytes(flow + droplets),
            show::bytes(available)
        );
        match amount.map(|source| &source.amount) {
            Some(amount) if flow + droplets > available && droplets > flow => Err(amount.error(
                cause,
                "use fewer droplets, a smaller interactions.truncation, or more nodes; `check --ranks` tells how many",
            )),
            _ if flow + droplets > available => {
                Err(self.size.error(cause, "use a smaller grid, or more nodes; `check --ranks` tells how many"))
            }
            Some(amount) if self.cloud.loads().iter().any(|load| share(load) > MOST_DROPLETS_A_RANK) => Err(amount
                .error(format_args!("gives a rank more than {MOST_DROPLETS_A_RANK:e} droplets"), "use more ranks")),
            _ => Ok(Domain::new(self.flow.cube, self.flow.grid, layout, ranks)),
        }
    }
}
