//! Where a run stands.

use crate::base::{Result, Step};
use crate::case::{Phase, Schedule};
use crate::storage::Folder;

/// Times are in s.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The steps taken so far.
    pub step: u64,
    pub time: f64,
    /// The length of the last step; 0 before the first.
    pub previous_step: f64,
    pub phase: Phase,
    /// When the phase began. Once the run is done, when the measuring began.
    pub phase_start: f64,
}

impl Clock {
    pub(super) fn start(schedule: &Schedule) -> Self {
        let mut clock = Self { step: 0, time: 0.0, previous_step: 0.0, phase: Phase::SpinUp, phase_start: 0.0 };
        clock.leave_finished_phases(schedule);
        clock
    }

    pub(super) fn next_step(&self, duration: f64) -> Step {
        Step { number: self.step, start: self.time, duration }
    }

    pub(super) fn advance(&mut self, step: Step, schedule: &Schedule) {
        (self.step, self.time, self.previous_step) = (step.number + 1, step.start + step.duration, step.duration);
        self.leave_finished_phases(schedule);
    }

    fn leave_finished_phases(&mut self, schedule: &Schedule) {
        while schedule.is_over(self.phase, self.time - self.phase_start) {
            self.phase = Phase::ALL[self.phase as usize + 1];
            if self.phase != Phase::Done {
                self.phase_start = self.time;
            }
        }
    }

    /// The simulated time that is left of each phase.
    pub fn remaining(&self, schedule: &Schedule) -> [f64; 3] {
        std::array::from_fn(|phase| match phase.cmp(&(self.phase as usize)) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => (schedule.durations[phase] - (self.time - self.phase_start)).max(0.0),
            std::cmp::Ordering::Greater => schedule.durations[phase],
        })
    }

    pub(super) fn save(&self, folder: &Folder) -> Result<()> {
        folder.number("step", self.step)?;
        folder.number("time", self.time)?;
        folder.number("previous_step", self.previous_step)?;
        folder.number("phase", self.phase as u64)?;
        folder.number("phase_start", self.phase_start)
    }
}
