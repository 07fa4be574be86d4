//! Ending at `time.target_error`: the whole run at once, or the populations of a planned table one by one.

use mizzle_case::Phase;
use mizzle_core::Result;

use super::Model;

impl Model {
    /// The last populations of a table keep their droplets, as those of any run do.
    pub(super) fn end_if_good_enough(&mut self) {
        let target = self.case.schedule.target_error.filter(|_| self.clock.phase == Phase::Measure);
        let Some(target) = target.filter(|_| self.statistics.may_end()) else { return };
        self.statistics.add_up(self.ranks);
        let are_done = self.statistics.have_reached(target);
        if are_done.iter().all(|&is_done| is_done) {
            (self.clock.phase, self.clock.phase_start) = (Phase::Done, self.clock.time);
        } else if self.case.cloud.plan.is_some() {
            let done = self.populations.iter_mut().zip(are_done).filter(|(own, is_done)| *is_done && !own.has_ended());
            done.for_each(|(population, _)| population.end(&self.case));
        }
    }

    /// Seeds those anew that have ended short of the target as it is now. They equilibrate before they count again.
    pub(super) fn take_up_ended(&mut self) -> Result<()> {
        let Self { case, clock, statistics, populations, .. } = self;
        if clock.phase == Phase::Done || !populations.iter().any(|own| own.has_ended()) {
            return Ok(());
        }
        let are_done = case.schedule.target_error.map(|target| statistics.have_reached(target));
        for (index, population) in populations.iter_mut().enumerate().filter(|(_, own)| own.has_ended()) {
            if !are_done.as_ref().is_some_and(|are_done| are_done[index]) {
                population.seed(case)?;
                population.counted_from = clock.time + case.schedule.durations[Phase::Equilibrate as usize];
            }
        }
        self.note_radii();
        Ok(())
    }

    /// For each population, whether the statistics leave it out now.
    pub(super) fn uncounted(&self) -> Vec<bool> {
        self.populations.iter().map(|population| self.clock.time < population.counted_from).collect()
    }
}
