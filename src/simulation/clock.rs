//! Where a run stands.

use crate::base::{Result, Step};
use crate::case::{Period, Phase, Schedule};
use crate::storage::{ArchiveReader, Folder};

/// Times are in s.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The steps taken so far.
    pub step: u64,
    pub time: f64,
    /// The length of the last step; 0 before the first.
    pub previous_step: f64,
    pub phase: Phase,
    /// When the phase began.
    pub phase_start: f64,
    /// The same two as the last step had them. What follows hangs on `time.measure`, which may change.
    last: (Phase, f64),
    /// The steps and the time since the air was first set moving, in this run or in those that it comes from.
    age: (u64, f64),
}

impl Clock {
    pub(super) fn start(schedule: &Schedule) -> Self {
        let (phase, age) = (Phase::SpinUp, (0, 0.0));
        Self { step: 0, time: 0.0, previous_step: 0.0, phase, phase_start: 0.0, last: (phase, 0.0), age }
            .in_phase(schedule)
    }

    /// For a new run in the air of this one. Another flow has its forcing tuned anew.
    pub(super) fn handed_on(self, is_same_flow: bool, schedule: &Schedule) -> Self {
        Self { age: (self.age.0, if is_same_flow { self.age.1 } else { 0.0 }), ..Self::start(schedule) }
    }

    /// For a new run with the air and the droplets of this one. It finishes the spin-up, if that is under way.
    pub(super) fn branched(self, is_settled: bool, schedule: &Schedule) -> Self {
        let last = match self.phase {
            Phase::SpinUp => (Phase::SpinUp, self.phase_start - self.time),
            _ if is_settled => (Phase::Measure, 0.0),
            _ => (Phase::Equilibrate, 0.0),
        };
        Self { step: 0, time: 0.0, last, ..self }.in_phase(schedule)
    }

    /// Leaves the phases that are over.
    pub(super) fn in_phase(mut self, schedule: &Schedule) -> Self {
        (self.phase, self.phase_start) = self.last;
        while schedule.is_over(self.phase, self.time - self.phase_start) {
            (self.phase, self.phase_start) = (Phase::ALL[self.phase as usize + 1], self.time);
        }
        self
    }

    /// The next step as the run counts it, and as the air does. Random numbers and the forcing's tuning go by the second.
    pub(super) fn next_step(&self, duration: f64) -> [Step; 2] {
        [(self.step, self.time), self.age].map(|(number, start)| Step { number, start, duration })
    }

    pub(super) fn advance(&mut self, duration: f64, schedule: &Schedule) {
        let (step, time, age) = (self.step + 1, self.time + duration, (self.age.0 + 1, self.age.1 + duration));
        *self = Self { step, time, age, previous_step: duration, last: (self.phase, self.phase_start), ..*self }
            .in_phase(schedule);
    }

    /// Whether the last step has completed a period. The wall clock's are not the run's to know.
    pub(super) fn has_passed(&self, period: Period) -> bool {
        let count = |time: f64, length: f64| (time / length + 1e-9).floor();
        self.step > 0
            && match period {
                Period::Steps(steps) => self.step.is_multiple_of(steps),
                Period::Simulated(length) => count(self.time, length) > count(self.time - self.previous_step, length),
                Period::Wall(_) => false,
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

    pub(super) fn save(&self, folder: &Folder) {
        folder.number("step", self.step);
        folder.number("time", self.time);
        folder.number("previous_step", self.previous_step);
        folder.number("phase", self.phase as u64);
        folder.number("phase_start", self.phase_start);
        folder.number("last_phase", self.last.0 as u64);
        folder.number("last_phase_start", self.last.1);
        folder.number("age_steps", self.age.0);
        folder.number("age", self.age.1);
    }

    pub(super) fn load(folder: &ArchiveReader) -> Result<Self> {
        Ok(Self {
            step: folder.number("step")?,
            time: folder.number("time")?,
            previous_step: folder.number("previous_step")?,
            phase: folder.choice("phase", &Phase::ALL)?,
            phase_start: folder.number("phase_start")?,
            last: (folder.choice("last_phase", &Phase::ALL)?, folder.number("last_phase_start")?),
            age: (folder.number("age_steps")?, folder.number("age")?),
        })
    }
}
