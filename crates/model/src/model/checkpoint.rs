//! The whole state in a file, and the three ways back from one. Each reads it once, and ends by holding all of it to its checksums.

use std::path::Path;
use std::sync::Arc;

use mizzle_case::{Case, Phase};
use mizzle_core::Result;
use mizzle_core::parallel::Domain;
use mizzle_droplets::collisions::Repeats;
use mizzle_droplets::store;
use mizzle_flow::FlowSettings;
use mizzle_formats::{ArchiveGroup, ArchiveReader, checkpoints};
use mizzle_statistics::{Metadata, Statistics};

use super::{Clock, Model, Rising};

/// Only a planned table has it.
const COUNTED_FROM: &str = "counted_from";

impl Model {
    pub fn save(&mut self, root: &ArchiveGroup) -> Result<()> {
        root.text("case", &self.case.resolved);
        root.text("parent", &self.parent);
        root.number("initial_energy", self.stability.initial_energy);
        self.clock.save(root);
        self.rising.inspect(|rising| rising.save(root));
        self.statistics.add_up(self.ranks);
        self.statistics.save(&root.group("statistics"));
        self.statistics.save_shares(root)?;
        let macro_steps = self.populations.iter().map(|population| population.mover.previous_macro_step);
        root.group("populations").column("previous_stride", "s", macro_steps);
        if self.case.cloud.plan.is_some() {
            root.group("populations").column(COUNTED_FROM, "s", self.populations.iter().map(|own| own.counted_from));
        }
        self.repeats.save(self.clock.time, &root.group("populations"))?;
        self.flow.save(&root.group("flow"))?;
        store::save(&self.droplets(), &root.group("droplets"))
    }

    /// The run as it was, for a case that differs only in what may change.
    pub fn resume(case: &Arc<Case>, domain: Domain, archive: &ArchiveReader) -> Result<Self> {
        let mut model = Self::with_air_and_droplets(case, domain, archive)?;
        model.clock = model.clock.in_phase(&case.schedule);
        model.statistics = Statistics::load(&archive.group("statistics"))?;
        model.statistics.load_shares(archive)?;
        model.take_parcel(archive)?;
        archive.verify()?;
        model.end_if_good_enough();
        model.take_up_ended()?;
        model.begin_condensation()?;
        model.parent = archive.text("parent")?;
        Ok(model.counting_from_here())
    }

    /// A new run, from step 0 and with new statistics.
    pub fn branch(case: &Arc<Case>, domain: Domain, path: &Path) -> Result<Self> {
        let archive = checkpoints::open(path, domain.ranks)?;
        let mut model = Self::with_air_and_droplets(case, domain, &archive)?;
        let goes_on = case.starts_its_parcel_like(&Metadata::load(&archive.group("statistics"))?.provenance.physics);
        let left = Rising::load(&archive)?.filter(|_| !goes_on && case.condensation.is_some());
        if goes_on {
            model.take_parcel(&archive)?;
            model.rising = model.rising.map(Rising::branched);
        }
        archive.verify()?;
        let mut metadata = case.metadata();
        model
            .standing()
            .all_size_moments
            .into_iter()
            .flatten()
            .for_each(|size_moments| size_moments.describe(&mut metadata.classes));
        metadata.pairs = case.cloud.pairs(&metadata.classes);
        metadata.still_air_efficiencies = case.still_air_efficiencies(&metadata.pairs);
        if model.clock.phase != Phase::SpinUp {
            metadata.released = Metadata::load(&archive.group("statistics"))?.released;
        }
        metadata.released -= model.clock.time;
        model.repeats.count_from(model.clock.time);
        model.populations.iter_mut().for_each(|population| population.counted_from -= model.clock.time);
        model.statistics = Statistics::new(metadata, case.schedule.block);
        model.inherit_origin(&archive)?;
        left.inspect(|parent| model.statistics.warn(&parent.left_behind()));
        model.clock = model.clock.branched(case.starts_settled, &case.schedule);
        model.take_up_ended()?;
        model.begin_condensation()?;
        model.parent = std::path::absolute(path).as_deref().unwrap_or(path).display().to_string();
        Ok(model.counting_from_here())
    }

    fn with_air_and_droplets(case: &Arc<Case>, domain: Domain, archive: &ArchiveReader) -> Result<Self> {
        let mut model = Self::empty(case, domain);
        model.clock = Clock::load(archive)?;
        model.stability.initial_energy = archive.number("initial_energy")?;
        model.flow.load(&archive.group("flow"))?;
        model.repeats = Repeats::load(&archive.group("populations"))?;
        if archive.group("populations").has(COUNTED_FROM)? {
            let times = archive.group("populations").array_of(COUNTED_FROM, model.populations.len())?;
            model.populations.iter_mut().zip(times).for_each(|(population, time)| population.counted_from = time);
        }
        let classes = Metadata::load(&archive.group("statistics"))?.classes;
        if !store::has_bins(&classes) {
            // The statistics of a class of one radius go by the number that was seeded.
            let present = classes.iter().filter(|class| !model.populations[class.population].has_ended());
            archive.group("droplets").expect_shape("id", &[present.map(|class| class.count as usize).sum()])?;
        }
        let mut droplets: Vec<_> = model.populations.iter_mut().map(|population| &mut population.droplets).collect();
        store::load(&mut droplets, &classes, &domain, &archive.group("droplets"))?;
        archive.group("droplets").verify()?;
        model.populations.iter_mut().for_each(|population| population.reclassify(&classes, case));
        model.note_radii();
        let macro_steps = archive.group("populations").array_of("previous_stride", model.populations.len())?;
        for ((population, macro_step), own) in
            model.populations.iter_mut().zip(macro_steps).zip(&case.cloud.populations)
        {
            // One that does not interact keeps no history, for a later branch that does.
            population.mover.previous_macro_step = own.model.truncation.map_or(0.0, |_| macro_step);
        }
        Ok(model)
    }

    /// If the checkpoint's has begun.
    fn take_parcel(&mut self, archive: &ArchiveReader) -> Result<()> {
        self.rising = Rising::load(archive)?;
        if self.rising.is_some() { self.flow.load_moisture(&archive.group("flow")) } else { Ok(()) }
    }

    /// Starts with the air and the forcing's state of another run.
    pub(super) fn take_air(&mut self, path: &Path) -> Result<()> {
        let archive = checkpoints::open(path, self.ranks)?;
        let is_same_flow = self.case.flow.is_same_flow(&FlowSettings::load(&archive.group("flow"))?);
        self.clock = Clock::load(&archive)?.handed_on(is_same_flow, &self.case.schedule);
        self.inherit_origin(&archive)?;
        self.flow.load(&archive.group("flow"))?;
        self.flow.stop_as_a_whole();
        archive.verify()
    }

    fn inherit_origin(&mut self, archive: &ArchiveReader) -> Result<()> {
        self.statistics.metadata.provenance.origin = Metadata::load(&archive.group("statistics"))?.provenance.origin;
        Ok(())
    }
}
