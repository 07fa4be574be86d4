//! From a case file to a checked [`Case`]. Only this module knows units and line numbers.

mod cloud;
mod document;
mod droplet_file;
mod flow;
mod keys;
mod memory;
mod model;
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
pub use self::schedule::{Phase, Schedule, Stepping};
use self::setting::Setting;
pub use self::snapshot::Snapshot;
use crate::base::{Air, Result, show};
use crate::flow::{Flow, FlowSettings};
use crate::forces::{fall_speed, response_time};
use crate::motion::Mover;

/// No case that a person writes comes near this many bytes.
const LARGEST_FILE: u64 = 250_000;

/// The program itself, its libraries and its threads, in bytes.
const BASE_MEMORY: f64 = 20e6;

/// A run's settings, checked and in SI units.
#[derive(Clone, Debug)]
pub struct Case {
    pub air: Air,
    pub flow: FlowSettings,
    pub cloud: Cloud,
    pub schedule: Schedule,
    /// Steps between rows of the time series.
    pub series_every: u64,
    pub log_collisions: bool,
    /// The case as TOML, with every default filled in.
    pub resolved: String,
    pub warnings: Vec<String>,
}

impl Case {
    /// Reads a case file with its `--set KEY=VALUE`s. Nothing large is allocated.
    pub fn read(path: &Path, sets: &[String]) -> Result<Self> {
        Self::parse(path, &text::read(path, LARGEST_FILE)?, sets)
    }

    /// `path` names the text in errors, and is where its own paths start from.
    pub fn parse(path: &Path, text: &str, sets: &[String]) -> Result<Self> {
        let document = Document::parse(&path.display().to_string(), text, sets)?;
        let mut warnings = Vec::new();
        let air = flow::air(&document)?;
        let (flow, grid) = flow::flow(&document, &air, &mut warnings)?;
        let cloud = Cloud::read(&document, path.parent().unwrap_or(path), flow.cube)?;
        let largest =
            |quantity: fn(_, _) -> f64| cloud.classes.iter().map(|class| quantity(class, &air)).fold(0.0, f64::max);
        let schedule = Schedule::read(
            &document,
            &flow,
            flow::time_scales(&flow, &air),
            [largest(response_time), largest(fall_speed)],
        )?;
        // One rank is a slab and a pencil alike.
        document.or("parallel.decomposition", "auto").choice(&[("auto", ()), ("slabs", ()), ("pencils", ())])?;
        let series_every = document.or("output.series_every", 10).whole(1..=i64::MAX as u64)?;
        let log_collisions = document.or("output.collisions", true).flag()?;

        let mut case =
            Self { air, flow, cloud, schedule, series_every, log_collisions, resolved: document.resolved(), warnings };
        case.refuse_beyond_memory(&grid)?;
        case.cloud.refuse_overlaps(case.flow.cube)?;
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

    /// The peak memory of the flow and of the droplets, in bytes.
    pub fn memory(&self) -> [f64; 2] {
        // A huge grid is scaled from a large one, since even its list of columns may not fit.
        let sample = FlowSettings { grid: self.flow.grid.min(1024), ..self.flow.clone() };
        let flow = Flow::bytes(&sample, !self.cloud.classes.is_empty(), rayon::current_num_threads());
        let populations = 0..self.cloud.populations.len();
        let droplets = populations
            .map(|index| self.cloud.count(index) as f64 * Mover::bytes(self.cloud.blocks_a_row(index, self.flow.cube)));
        [
            BASE_MEMORY + flow * (self.flow.grid as f64 / sample.grid as f64).powi(3),
            droplets.fold(0.0, |sum, bytes| sum + bytes),
        ]
    }

    fn refuse_beyond_memory(&self, grid: &Setting) -> Result<()> {
        let ([flow, droplets], available) = (self.memory(), memory::available());
        if flow + droplets <= available {
            return Ok(());
        }
        let cause = format!(
            "makes the run need about {} of memory, and {} is all that it may use",
            show::bytes(flow + droplets),
            show::bytes(available)
        );
        match self.cloud.sources.iter().max_by_key(|source| self.cloud.classes[source.first_class].count) {
            Some(source) if droplets > flow => Err(source
                .amount
                .error(cause, "use fewer droplets, a smaller interactions.truncation, or a machine with more memory")),
            _ => Err(grid.error(cause, "use a smaller grid, or a machine with more memory")),
        }
    }
}
