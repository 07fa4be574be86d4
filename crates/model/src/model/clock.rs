//! Where a run stands.

use std::time::Duration;

use mizzle_case::{Period, Phase, Schedule};
use mizzle_core::{Result, Step, periods};
use mizzle_formats::{ArchiveGroup, ArchiveReader};

/// Times are in s.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The steps taken so far.
    pub step: u64,
    pub time: f64,
    /// What the sum of the steps has beyond `time`. Carrying it keeps round-off from adding up.
    remainder: f64,
    /// When the last step began.
    previous_time: f64,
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
        let [time, remainder, previous_time, previous_step, phase_start] = [0.0; 5];
        Self { step: 0, time, remainder, previous_time, previous_step, phase, phase_start, last: (phase, 0.0), age }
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
        Self { step: 0, time: 0.0, remainder: 0.0, last, ..self }.in_phase(schedule)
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
        // Kahan's compensated sum.
        let time = self.time + (duration + self.remainder);
        let remainder = (duration - (time - self.time)) + self.remainder;
        let (age, last) = ((self.age.0 + 1, self.age.1 + duration), (self.phase, self.phase_start));
        let (step, previous_time) = (self.step + 1, self.time);
        *self = Self { step, time, remainder, previous_time, previous_step: duration, last, age, ..*self }
            .in_phase(schedule);
    }

    /// Whether the last step has completed a period. One of wall time has passed if so much has `elapsed`.
    pub fn has_passed(&self, period: Period, elapsed: Duration) -> bool {
        self.step > 0
            && match period {
                Period::Steps(steps) => self.step.is_multiple_of(steps),
                Period::Simulated(length) => periods(0.0, self.time, length) > periods(0.0, self.previous_time, length),
                Period::Wall(seconds) => elapsed.as_secs_f64() >= seconds,
            }
    }

    /// The simulated time that should be left of each phase. A planned table that overruns is given one more block.
    pub fn remaining(&self, schedule: &Schedule) -> [f64; 3] {
        std::array::from_fn(|phase| match phase.cmp(&(self.phase as usize)) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => {
                let [expected, most] =
                    [schedule.expected, schedule.durations].map(|own| own[phase] - (self.time - self.phase_start));
                expected.max(most.min(schedule.block)).max(0.0)
            }
            std::cmp::Ordering::Greater => schedule.expected[phase],
        })
    }

    pub(super) fn save(&self, group: &ArchiveGroup) {
        group.number("step", self.step);
        group.number("time", self.time);
        group.number("time_remainder", self.remainder);
        group.number("previous_time", self.previous_time);
        group.number("previous_step", self.previous_step);
        group.number("phase", self.phase as u64);
        group.number("phase_start", self.phase_start);
        group.number("last_phase", self.last.0 as u64);
        group.number("last_phase_start", self.last.1);
        group.number("age_steps", self.age.0);
        group.number("age", self.age.1);
    }

    pub(super) fn load(group: &ArchiveReader) -> Result<Self> {
        let clock = Self {
            step: group.number("step")?,
            time: group.number("time")?,
            remainder: 0.0,
            previous_time: 0.0,
            previous_step: group.number("previous_step")?,
            phase: group.choice("phase", &Phase::ALL)?,
            phase_start: group.number("phase_start")?,
            last: (group.choice("last_phase", &Phase::ALL)?, group.number("last_phase_start")?),
            age: (group.number("age_steps")?, group.number("age")?),
        };
        if group.format() == 1 {
            return Ok(clock.migrated_from_format_1());
        }
        Ok(Self { remainder: group.number("time_remainder")?, previous_time: group.number("previous_time")?, ..clock })
    }

    /// Its time was a plain sum. If the steps were equal, their product undoes the drift.
    fn migrated_from_format_1(self) -> Self {
        let (steps, exact) = (self.step as f64, self.step as f64 * self.previous_step);
        let has_drifted = (self.time - exact).abs() <= steps * f64::EPSILON * exact;
        let mend = |time: f64| if has_drifted && time == self.time { exact } else { time };
        let (time, phase_start) = (mend(self.time), mend(self.phase_start));
        Self { time, phase_start, previous_time: time - self.previous_step, ..self }
    }
}

#[cfg(test)]
mod tests {
    use mizzle_case::{Case, Past};
    use mizzle_core::parallel::Ranks;

    use super::*;

    /// Walks from the `first` step to the end of a run of a billion steps, or for a million steps.
    fn walk(first: u64, step: &str, period: &str, apart: u64) -> Clock {
        let case = format!(
            "flow = {{ grid = 8, forcing = 'none', initial = 'rest' }}\noutput.keep_every = '{period}'\n\
             time = {{ step = '{step}', measure = '{}' }}",
            step.replace(' ', "e9 ")
        );
        let Case { schedule, output, .. } = Case::parse("".as_ref(), &case, &[], Past::None, Ranks::single()).unwrap();
        let (duration, mut clock) = (schedule.step(0.0), Clock::start(&schedule));
        clock.advance(duration, &schedule);
        (clock.step, clock.time) = (first, first as f64 * duration);
        while clock.phase != Phase::Done && clock.step < first + 1_000_000 {
            clock.advance(duration, &schedule);
            let is_due = clock.has_passed(output.keep_every.unwrap(), Duration::ZERO);
            assert_eq!(is_due, clock.step.is_multiple_of(apart), "{period} at step {} of {step}", clock.step);
        }
        assert!((clock.time / (clock.step as f64 * duration) - 1.0).abs() <= 2.0 * f64::EPSILON);
        clock
    }

    #[test]
    fn periods_and_phases_end_on_their_steps_up_to_a_billion() {
        for (step, period, apart) in [("1 ms", "10 ms", 10), ("0.1 s", "0.3 s", 3), ("0.007 eddy", "0.049 eddy", 7)] {
            assert_eq!(walk(1, step, period, apart).step, 1_000_001);
            assert_eq!(walk(999_100_000, step, period, apart).step, 1_000_000_000);
        }
    }

    #[test]
    fn a_clock_that_has_drifted_is_set_right_and_one_of_unequal_steps_is_left() {
        let clock = Clock { step: 43_300, previous_step: 1e-3, ..walk(999_999_999, "1 ms", "1 ms", 1) };
        let migrated = |time: f64| Clock { time, ..clock }.migrated_from_format_1().time;
        let summed = (0..43_300).fold(0.0, |time, _| time + 1e-3);
        assert!((summed - 43.3_f64).abs() > 1e-11 && (migrated(summed) - 43.3).abs() < 1e-14);
        assert_eq!(migrated(43.300_001), 43.300_001);
    }
}
