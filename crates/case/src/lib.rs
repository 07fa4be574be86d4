//! From a case file to a checked [`Case`]. Only this crate knows units and line numbers.

mod air;
mod amount;
mod bare_numbers;
mod bins;
mod changes;
mod charge;
mod charged_cloud;
mod cloud;
mod condensation;
pub mod cost;
mod coupling;
mod density;
mod distribution;
mod document;
mod droplet_file;
mod droplet_system;
mod falling;
mod fingerprint;
mod flow;
mod hints;
mod histogram;
mod key;
mod keys;
mod listed;
mod machine;
mod matrix_system;
mod memory;
mod metadata;
mod model;
mod output;
mod parallel;
mod past;
mod placement;
mod plan;
mod planner;
mod prediction;
#[cfg(any(test, feature = "fuzz"))]
pub mod properties;
mod scalars;
mod schedule;
mod setting;
mod shells;
mod solute;
mod solver;
mod table;
#[cfg(test)]
mod tests;
mod tracks;
mod warnings;

use std::path::{Path, PathBuf};

use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::{Domain, Layout, Ranks};
use mizzle_core::{Result, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::Mover;
use mizzle_droplets::store::{Class, Droplets, Needed};
use mizzle_flow::{Flow, FlowSettings};
use mizzle_formats::{VelocityFile, text};
use mizzle_physics::Air;
use mizzle_statistics::{Statistics, will_empty_columns};

pub use self::changes::Changes;
pub use self::charge::CutOff;
pub use self::cloud::Cloud;
pub use self::condensation::{Condensation, FALSE_SUPERSATURATION, beyond_the_formulas};
pub use self::coupling::Coupling;
use self::document::Document;
pub use self::droplet_system::DropletSystem;
pub use self::falling::FallingPairs;
use self::key::Lookup;
pub use self::machine::read_machine;
pub use self::matrix_system::{MatrixFiles, MatrixSystem};
pub use self::metadata::{MOST_DETAILED_PAIRS, read_time};
pub use self::output::{Output, Period, Snapshots, read_wall_limit};
use self::parallel::Decomposition;
pub use self::past::{Header, Past, names_checkpoint};
pub use self::plan::Plan;
pub use self::prediction::Prediction;
pub use self::schedule::{Phase, Schedule, Stepping};
use self::setting::{Setting, Settings};
pub use self::shells::Shells;
pub use self::tracks::{Chosen, Tracks};
use crate::cost::{Load, Machine, Workload};

/// No case that a person writes comes near this many bytes.
const LARGEST_FILE: usize = 250_000;

/// The program itself, its libraries and its threads, in bytes.
const BASE_MEMORY: f64 = 28e6;
/// What Open MPI adds to that.
const MPI_MEMORY: f64 = 30e6;

/// The workspaces of a population, however few droplets it has.
const POPULATION_MEMORY: f64 = 64e3;

/// In s.
const TYPICAL_GROWTH_STEP: f64 = 0.1;

/// A place in a rank's columns has 32 bits, and must leave room for clustering and for copies.
const MOST_DROPLETS_A_RANK: f64 = 5e8;

/// A run's settings, checked and in SI units.
#[derive(Clone, Debug)]
pub struct Case {
    pub air: Air,
    pub flow: FlowSettings,
    pub cloud: Cloud,
    pub condensation: Option<Condensation>,
    pub coupling: Coupling,
    pub schedule: Schedule,
    pub decomposition: Decomposition,
    pub output: Output,
    /// The checkpoint whose air a new run starts with.
    pub source: Option<PathBuf>,
    /// Or the file that has its velocity.
    pub field: Option<VelocityFile>,
    /// Whether it branches off droplets that need not equilibrate again.
    pub starts_settled: bool,
    /// The case as TOML, with every default filled in.
    pub resolved: String,
    pub warnings: Vec<String>,
    pub shells: Shells,
    /// The setting that decides the grid.
    size: Setting,
    /// All that were read, with the defaults.
    settings: Settings,
}

impl Case {
    /// Reads a case file with its `--set KEY=VALUE`s. Nothing large is allocated but the rows of its droplet files.
    pub fn read(path: &Path, sets: &[String], past: Past, ranks: Ranks) -> Result<Self> {
        Self::parse(path, &ranks.ask_first(|| Self::text(path))?, sets, past, ranks)
    }

    pub fn text(path: &Path) -> Result<String> {
        text::read(path, LARGEST_FILE)
    }

    /// `path` names the text in errors, and is where its own paths start from.
    pub fn parse(path: &Path, text: &str, sets: &[String], past: Past, ranks: Ranks) -> Result<Self> {
        text::refuse_beyond(LARGEST_FILE, path, text)?;
        let (mut document, folder) =
            (Document::parse(&path.display().to_string(), text, sets)?, path.parent().unwrap_or(path));
        let (header, own) = match past {
            Past::None => (None, None),
            Past::Own(header) => (Some(header), Some(Document::stored(&header.case)?)),
            Past::Parent(header) => (Some(header), None),
        };
        own.iter().for_each(|own| document.inherit_defaults(own));
        Self::of(&document, folder, past, header, own, ranks)
            .map_err(|error| bare_numbers::explain(error, document.given()))
    }

    /// `header` is that of the `past`, and `own` the case of a run that goes on.
    fn of(
        document: &Document,
        folder: &Path,
        past: Past,
        header: Option<&Header>,
        own: Option<Document>,
        ranks: Ranks,
    ) -> Result<Self> {
        let (mut warnings, mut source) = (Vec::new(), None);
        let air = air::read(document)?;
        let field = if header.is_none() { past::initial_field(document, folder, ranks)? } else { None };
        let earlier = |named: Option<&Setting>| {
            if let (Some(setting), None) = (named, header) {
                let found = match &field {
                    Some(field) => &field.path,
                    None => &source.insert(past::initial(setting, folder, ranks)?).path,
                };
                let absolute = std::path::absolute(found).unwrap_or_else(|_| found.clone());
                document.note(Setting { value: absolute.display().to_string().into(), ..setting.clone() });
            } else if let Some((setting, own)) = named.zip(own.as_ref()) {
                past::same_initial(setting, folder, own, ranks)?.map(|same| document.note(same));
                header.map(|header| past::refuse_another_field(document, folder, header, ranks)).transpose()?;
            }
            Ok(header.or(source.as_ref()).map(|earlier| earlier.flow.clone()))
        };
        let condensation = Condensation::read(document, &air)?;
        // A branch keeps the box of its parent.
        let parent = if let Past::Parent(parent) = past { Some(Document::stored(&parent.case)?) } else { None };
        let finer = |grid: usize| match &parent {
            Some(parent) => flow::default_resolution(parent),
            None => condensation.as_ref().map_or(0.0, |own| own.resolution_of_slab(&air, grid)),
        };
        let given = flow::Given { field: field.as_ref(), earlier: parent.as_ref().or(own.as_ref()) };
        let (mut flow, size) = flow::flow(document, (&air, given), earlier, &finer, &mut warnings)?;
        let physics = header.filter(|_| own.is_some()).map(|header| &*header.metadata.provenance.physics);
        let (cloud, scales) = (
            Cloud::read(document, (folder, physics), (&air, &flow, condensation.as_ref()), ranks)?,
            flow::time_scales(&flow, &air),
        );
        let coupling = Coupling::read(document, &cloud, condensation.as_ref())?;
        flow.is_driven = coupling.pushes || condensation.as_ref().is_some_and(|own| own.is_buoyant);
        flow.moisture = condensation.as_ref().and_then(|own| own.moisture(&flow, &air, &mut warnings));
        flow.passive = scalars::read(document, &flow, &air, &mut warnings)?;
        cloud.refuse_light(&air, document)?;
        cloud.populations.iter().try_for_each(|population| air::refuse_no_gas(&air, &population.model, document))?;
        // The root-mean-square gradient along a line is (15 τ_k²)^−½.
        cloud.refuse_cut_off_charges(&air, f64::from(flow.is_turbulent()) * 0.26 / scales.tau_k, document)?;
        warnings.extend(header.or(source.as_ref()).iter().flat_map(|earlier| earlier.skipped.clone()));
        let mut settled = false;
        if let (Past::Parent(parent), Some(earlier)) = (past, parent) {
            changes::check_slab(cloud.share, &earlier, parent)?;
            changes::check_branch(&flow, &cloud, changes::are_seeded_alike(document, &earlier, scales), parent)?;
            settled = parent.is_settled && !changes::droplets_behave_otherwise(document, &earlier, scales);
        }
        let extremes =
            [Class::response_time, Class::fall_speed].map(|quantity| cloud.largest(|class| quantity(class, &air)));
        let schedule = Schedule::read(document, &flow, scales, extremes, source.as_ref(), &cloud)?;
        let shells = Shells::read(document, &cloud, &flow, &air)?;
        let has_unlike = cloud
            .loads()
            .iter()
            .any(|load| load.classes.iter().any(|class| class.bin.is_none() && class.radius < load.largest_radius()));
        if let Some(target) = document.get(&keys::TARGET_ERROR).filter(|_| !has_unlike) {
            return Err(target.error(
                "has no kernel of unlike sizes to go by",
                "remove it, or give a population two sizes; size bins do not count, as some are always rare",
            ));
        }
        let is_chosen = document.used().iter().any(|setting| setting.name() == "equilibrate" && setting.is_given());
        let (decomposition, output) = (Decomposition::read(document)?, Output::read(document, &flow, &cloud, scales)?);
        cloud.refuse_overlaps(flow.cube, ranks)?;

        let (settings, source) = (document.used(), source.map(|header| header.path));
        own.iter().for_each(|own| changes::keep_unchanged(document, own, scales));
        let resolved = document.resolved();
        let mut case = Self {
            air,
            flow,
            cloud,
            condensation,
            coupling,
            schedule,
            decomposition,
            output,
            source,
            field,
            starts_settled: settled && !is_chosen,
            resolved,
            warnings,
            shells,
            size,
            settings,
        };
        if let Past::Parent(parent) = past {
            changes::check_charges(&case.physics(), parent)?;
        }
        // A run that goes on has stored these, under the names that its files had then.
        case.warnings.extend(case.cloud.file_warnings().into_iter().filter(|_| own.is_none()));
        case.warnings.extend(warnings::about(&case, document));
        Ok(case)
    }

    /// The speed of the fastest droplet in still air, at the start.
    pub fn largest_fall_speed(&self) -> f64 {
        self.cloud.largest(|class| class.fall_speed(&self.air))
    }

    /// Why a run will withhold the kernel of two solid classes, if still or dying air is sure to leave their columns empty.
    pub fn emptied_columns(&self, classes: [&Class; 2]) -> Option<String> {
        let (flow, [spin_up, equilibrate, measure]) = (&self.flow, self.schedule.durations);
        let is_solid = self.cloud.populations[classes[0].population].model.outcome != Outcome::Ghost;
        // No flow dies more slowly than the largest eddy of its box, and u′ is at most a third of the largest speed.
        let (rate, speed) = (flow.viscosity * flow.cube.wavenumber().powi(2), flow.expected_speed() / 3.0);
        let variance = |age: f64| if flow.is_calm() { 0.0 } else { (speed * (-rate * (spin_up + age)).exp()).powi(2) };
        let ages = [equilibrate, equilibrate + measure];
        let traverse = will_empty_columns(classes, &self.air, flow.cube.side, ages, variance);
        traverse.filter(|_| is_solid && !flow.is_forced()).map(|traverse| {
            format!(
                "the air will not mix the droplets, which meet the same ones again after {} and empty their columns: \
                 measure for less, with more droplets or a larger box",
                show::duration(traverse)
            )
        })
    }

    /// About the time step that the run will take while it measures.
    pub fn expected_step(&self) -> f64 {
        let step = self.schedule.step(self.flow.expected_speed().max(self.largest_fall_speed()));
        if self.schedule.follows_growth {
            let count = (0..self.cloud.populations.len()).map(|population| self.cloud.count(population)).max();
            self.longest_fall(count.unwrap_or(0) as f64, self.largest_fall_speed()).min(TYPICAL_GROWTH_STEP)
        } else {
            step
        }
    }

    /// The longest step in still air, for a population of so many droplets and that `speed`. A longer one would cost more, as each
    /// droplet would pass many others in it.
    pub fn longest_fall(&self, count: f64, speed: f64) -> f64 {
        0.5 * self.flow.cube.side / count.cbrt().max(2.0) / speed
    }

    /// About the steps of all phases.
    pub fn expected_steps(&self) -> u64 {
        self.schedule.expected.iter().map(|duration| (duration / self.expected_step()).round() as u64).sum()
    }

    /// How long a population should be measured for, in s.
    pub fn expected_time(&self, population: usize) -> f64 {
        let longest = self.schedule.durations[2];
        self.cloud.plan.as_ref().map_or(longest, |plan| plan.time_of(population).min(longest))
    }

    pub fn workload(&self, instructions: Instructions) -> Workload<'_> {
        self.workload_of(self.cloud.loads(), self.expected_step(), instructions)
    }

    fn workload_of(&self, populations: Vec<Load>, step: f64, instructions: Instructions) -> Workload<'_> {
        let (air, flow, condenses, coupling) = (&self.air, &self.flow, self.cloud.condenses, self.coupling);
        Workload { air, flow, populations, step, condenses, coupling, instructions, threads: 1 }
    }

    /// The layout of so many ranks, with so many threads each, that the case allows and that should be quickest on a machine.
    pub fn layout(
        &self,
        [ranks, threads]: [usize; 2],
        instructions: Instructions,
        machine: &Machine,
    ) -> Result<Layout> {
        Ok(Workload { threads, ..self.workload(instructions) }
            .best(self.decomposition.layouts(ranks, self.flow.grid)?, machine))
    }

    /// The layout that a run takes. No measured time decides it, so the same job always gets the same.
    pub fn run_layout(&self, ranks_and_threads: [usize; 2], instructions: Instructions) -> Result<Layout> {
        self.layout(ranks_and_threads, instructions, &Machine::CLUSTER)
    }

    /// The peak memory of a rank's flow, and of its droplets with their statistics, in bytes.
    pub fn memory(&self, layout: Layout) -> [f64; 2] {
        let (part, workload) = (layout.largest_part(self.flow.grid), self.workload(Instructions::fastest()));
        let is_on_grid = !self.cloud.classes.is_empty() && !self.flow.is_still()
            || self.output.snapshots.is_some_and(|wanted| wanted.velocity || wanted.vorticity);
        // A field that is read has a grid, modes and a transform of its own for a moment.
        let read = self.field.as_ref().map_or(0.0, |field| 72.0 * (field.grid as f64).powi(3) * part.fraction());
        let flow = Flow::bytes(&self.flow, part, is_on_grid, rayon::current_num_threads());
        let bytes = |(index, load): (usize, &Load)| {
            let pushes = self.coupling.needs(index).next().is_some();
            let needs = self.coupling.needs(index).chain(self.cloud.is_soluble(index).then_some(Needed::Soluble));
            // What it gives the air in a step: a mass, an impulse, and the letters that bring those to the grid.
            let given = 8.0 * f64::from(self.cloud.condenses)
                + 24.0 * f64::from(pushes)
                + 20.0 * f64::from(pushes || self.flow.moisture.is_some());
            let each = given
                + needs.map(Droplets::bytes_of).sum::<f64>()
                + Mover::bytes(
                    load.mean_neighbours(self.flow.cube),
                    load.model.full.is_some() || pushes,
                    &load.model.solver,
                )
                + load.copies(&workload, layout) * Mover::halo_bytes();
            POPULATION_MEMORY + load.droplets() * part.fraction() * each
        };
        let statistics = Statistics::bytes(self.metadata(), self.schedule.expected[2] / self.schedule.block)
            + part.fraction() * self.shells.bytes(&workload.populations, self.flow.cube);
        [
            BASE_MEMORY + if layout.count() > 1 { MPI_MEMORY } else { 0.0 } + flow + read,
            statistics + workload.populations.iter().enumerate().map(bytes).sum::<f64>(),
        ]
    }

    /// Divides the box among the ranks of this job, unless they cannot run the case.
    pub fn domain(&self, ranks: Ranks) -> Result<Domain> {
        solver::refuse_too_few_subdomains(&self.settings, ranks)?;
        let threads = ranks.min(rayon::current_num_threads() as f64) as usize;
        let layout = self.run_layout([ranks.count(), threads], ranks.instructions())?;
        let ([flow, droplets], available) = (ranks.largest(self.memory(layout)), memory::available(ranks));
        let amount = self.cloud.sources.iter().max_by_key(|source| source.count);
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
                match self.cloud.plan {
                    Some(_) => "raise time.target_error, leave the smallest radii out, or use more nodes; `check --ranks` tells how many",
                    None => "use fewer droplets, a smaller interactions.truncation, or more nodes; `check --ranks` tells how many",
                },
            )),
            _ if flow + droplets > available => {
                Err(self.size.error(cause, "use a smaller grid, or more nodes; `check --ranks` tells how many"))
            }
            Some(amount) if self.cloud.loads().iter().any(|load| share(load) > MOST_DROPLETS_A_RANK) => Err(amount
                .error(format_args!("gives a rank more than {MOST_DROPLETS_A_RANK:e} droplets"), "use more ranks")),
            _ => Ok(Domain::new(self.flow.cube, self.flow.grid, layout, ranks)),
        }
        .map_err(|error| bare_numbers::explain(error, &self.settings))
    }
}
