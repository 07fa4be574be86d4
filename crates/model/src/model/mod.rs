//! The air and the droplets at one instant, with all that the next step reads.

mod checkpoint;
mod clock;
mod condensation;
mod effort;
mod fields;
mod import;
mod outset;
mod population;
mod stability;
mod step;
mod table;
mod target;
mod tracks;

use std::sync::Arc;

use mizzle_case::{Case, Phase};
use mizzle_core::parallel::{Domain, MessageKind, Ranks};
use mizzle_core::{Result, Vectors};
use mizzle_droplets::collisions::Repeats;
use mizzle_droplets::motion::note_radii;
use mizzle_droplets::store::Droplets;
use mizzle_flow::Flow;
use mizzle_statistics::{SizeMoments, Statistics};

pub use self::clock::Clock;
pub use self::condensation::ParcelRecord;
use self::condensation::Rising;
pub(crate) use self::effort::BusiestRank;
use self::effort::Counted;
pub use self::fields::GridField;
use self::fields::moist_fields;
pub use self::import::InitialField;
use self::outset::{Begun, Outset};
use self::population::Population;
use self::stability::Stability;
pub use self::step::Record;
pub use self::table::DropletTable;
pub(crate) use self::tracks::{TrackSamples, track_sample};

/// A case, as far as it has been stepped.
pub struct Model {
    case: Arc<Case>,
    ranks: Ranks,
    /// The checkpoint that the run was branched off; empty if none.
    parent: String,
    clock: Clock,
    flow: Flow,
    stability: Stability,
    populations: Vec<Population>,
    /// From the start of measuring on, if water condenses.
    rising: Option<Rising>,
    /// Room for what the droplets push the air with.
    impulses: Vectors,
    /// Of all ghosts.
    repeats: Repeats,
    pub statistics: Statistics,
    /// This rank's start of the next step, if a checkpoint has needed it already.
    begun: Option<Begun>,
    /// Whether the droplets have met the air of the next step already. No checkpoint can then be written.
    has_met_air: bool,
    /// What has become of the field that it was started from.
    pub initial_field: Option<InitialField>,
    counted: Counted,
    last_step: Option<Record>,
    has_outgrown: bool,
}

/// The sizes and the parcel between two steps.
pub struct Standing {
    /// For each population that has bins.
    pub all_size_moments: Vec<Option<SizeMoments>>,
    pub parcel: Option<ParcelRecord>,
}

impl Model {
    /// The initial flow, and the droplets in their places.
    pub fn new(case: &Arc<Case>, domain: Domain) -> Result<Self> {
        let mut model = Self::seeded(case, domain)?;
        model.statistics.metadata.still_air_efficiencies =
            case.still_air_efficiencies(&model.statistics.metadata.pairs);
        Ok(model.counting_from_here())
    }

    /// Without the efficiencies in still air, which take long and which only the report needs.
    pub(crate) fn seeded(case: &Arc<Case>, domain: Domain) -> Result<Self> {
        let mut model = Self::empty(case, domain);
        case.source.iter().try_for_each(|source| model.take_air(source))?;
        case.field.iter().try_for_each(|file| model.take_field(file))?;
        model.populations.iter_mut().try_for_each(|population| population.seed(case))?;
        model.stability.initial_energy = model.ranks.sum(model.flow.diagnostics()).energy;
        model.note_radii();
        model.begin_condensation().map(|()| model)
    }

    /// Without droplets, and without any air that comes from a checkpoint.
    fn empty(case: &Arc<Case>, domain: Domain) -> Self {
        Self {
            case: case.clone(),
            ranks: domain.ranks.carrying(MessageKind::Other),
            parent: String::new(),
            clock: Clock::start(&case.schedule),
            flow: Flow::new(&case.flow, domain.ranks.instructions(), domain),
            stability: Stability { initial_energy: 0.0 },
            populations: Population::all(case, domain),
            rising: None,
            impulses: Vectors::default(),
            repeats: Repeats::default(),
            statistics: Statistics::new(case.metadata(), case.schedule.block),
            begun: None,
            has_met_air: false,
            initial_field: None,
            counted: Counted::default(),
            last_step: None,
            has_outgrown: false,
        }
    }

    pub fn case(&self) -> &Arc<Case> {
        &self.case
    }

    pub fn ranks(&self) -> Ranks {
        self.ranks
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// Whether it has measured all that its case asks for.
    pub fn is_done(&self) -> bool {
        self.clock.phase == Phase::Done
    }

    pub fn is_branch(&self) -> bool {
        !self.parent.is_empty()
    }

    /// This rank's droplets of each population.
    pub fn droplets(&self) -> Vec<&Droplets> {
        self.populations.iter().map(|population| &population.droplets).collect()
    }

    /// `None` until it has taken one since it was made or read.
    pub fn last_step(&self) -> Option<&Record> {
        self.last_step.as_ref()
    }

    /// Whether the last step was refused because a drop or the parcel has outgrown the box, the model or the step. Nothing has then moved.
    pub fn has_outgrown(&self) -> bool {
        self.has_outgrown
    }

    /// It overwrites the workspace of a step that has begun.
    pub fn standing(&mut self) -> Standing {
        self.sort();
        let humidity = self.rising.map(|rising| self.with_flow(|flow| flow.humidity_means(&rising.air().humidity())));
        let air = Begun { humidity: humidity.unwrap_or_default(), ..Begun::default() };
        let Outset { air, size_moments, .. } =
            Outset { air, size_moments: self.own_size_moments(false), ..Outset::default() }.of_all(self.ranks);
        Standing { parcel: self.parcel_record(&size_moments, air.humidity), all_size_moments: size_moments }
    }

    fn own_size_moments(&self, is_sampled: bool) -> Vec<Option<SizeMoments>> {
        self.populations
            .iter()
            .map(|population| population.size_moments(&self.case, self.moist_air(), is_sampled))
            .collect()
    }

    fn note_radii(&mut self) {
        note_radii(
            self.populations.iter_mut().map(|own| (&mut own.mover, &own.droplets)),
            [&mut [], &mut []],
            self.ranks,
        );
    }

    /// Sums over droplets must not hang on the order that the last step or a checkpoint has left them in.
    fn sort(&mut self) {
        self.populations.iter_mut().for_each(|population| population.mover.sort(&mut population.droplets));
    }
}
