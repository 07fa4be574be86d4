//! Booking what the steps cost, so that no output changes the count of their messages.

use mizzle_core::parallel::MessageKind;
use mizzle_core::peak_memory;
use mizzle_core::stopwatch::{self, Stage};
use mizzle_flow::Flow;
use mizzle_statistics::Traffic;

use super::Model;

/// How far the statistics have this job's effort.
#[derive(Default)]
pub(super) struct Counted {
    evaluations: u64,
    traffic: Traffic,
    /// The count before and after the next step was begun early. Those messages count once that is taken.
    early: [Traffic; 2],
    /// This rank's messages about droplets in the job's steps, and their bytes.
    droplets: [u64; 2],
}

/// The most that any rank has taken in a job.
#[derive(Clone, Copy, Default, serde::Serialize)]
pub(crate) struct BusiestRank {
    /// The peak that was resident, in bytes.
    memory: u64,
    droplet_messages: u64,
    droplet_bytes: u64,
}

impl Model {
    /// What it has taken to make the model is no part of its steps.
    pub(super) fn counting_from_here(mut self) -> Self {
        self.counted.traffic = Traffic::so_far(self.ranks);
        stopwatch::take(Stage::Output);
        self
    }

    /// Adds the seconds since the last call to the statistics. Those of no stage so far count as the `last`.
    pub(super) fn book(&mut self, last: Stage) {
        let booked = self.statistics.effort.seconds.iter_mut().zip(stopwatch::take(last));
        booked.for_each(|(sum, seconds)| *sum += seconds);
    }

    /// Counts the time since the last step as output. Otherwise the next step leaves it out.
    pub(crate) fn book_output(&mut self) {
        self.book(Stage::Output);
    }

    /// This rank's global operations, messages about droplets, and bytes of those.
    pub(super) fn sent(&self) -> [u64; 3] {
        let [messages, bytes] = self.ranks.counters().sent(MessageKind::Droplets);
        [self.ranks.counters().global_operations(), messages, bytes]
    }

    /// Counts the vote on whether to take another step as a part of that.
    pub(crate) fn book_vote(&mut self) {
        self.statistics.effort.global_operations += u64::from(self.ranks.count() > 1);
    }

    /// Given what had been [`Self::sent`] `before` it.
    pub(super) fn book_step(&mut self, before: [u64; 3]) {
        self.book(Stage::Collisions);
        let [operations, messages, bytes] = std::array::from_fn(|kind| self.sent()[kind] - before[kind]);
        self.statistics.effort.global_operations += operations;
        self.counted.droplets = [self.counted.droplets[0] + messages, self.counted.droplets[1] + bytes];
        self.statistics.effort.steps = self.clock.step;
        self.statistics.effort.traffic.add(std::mem::take(&mut self.counted.early));
    }

    pub(crate) fn busiest_rank(&self) -> BusiestRank {
        let own = [peak_memory(), self.counted.droplets[0], self.counted.droplets[1]].map(|count| count as f64);
        let [memory, droplet_messages, droplet_bytes] = self.ranks.largest(own).map(|count| count as u64);
        BusiestRank { memory, droplet_messages, droplet_bytes }
    }

    /// Brings the statistics' sums, and their count of evaluations and messages, up to date. That takes global sums.
    pub fn tally(&mut self) {
        self.statistics.add_up(self.ranks);
        self.book_output();
        let (evaluations, traffic) = (self.flow.evaluations(), Traffic::so_far(self.ranks));
        let effort = &mut self.statistics.effort;
        effort.flow_evaluations += evaluations - std::mem::replace(&mut self.counted.evaluations, evaluations);
        effort.traffic.add([std::mem::replace(&mut self.counted.traffic, traffic), traffic]);
    }

    /// Does the air's `work` that precedes a step, without taking the step.
    pub(super) fn early<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.tally();
        let was_begun = self.begun.is_some();
        let outcome = work(self);
        let now = Traffic::so_far(self.ranks);
        let before = std::mem::replace(&mut self.counted.traffic, now);
        if !was_begun {
            self.counted.early = [before, now];
        }
        self.book(Stage::Flow);
        outcome
    }

    /// Lends the flow to `work` that may overwrite the workspace of a step that has begun. That is then begun again.
    pub(crate) fn with_flow<T>(&mut self, work: impl FnOnce(&mut Flow) -> T) -> T {
        self.begun = None;
        let outcome = work(&mut self.flow);
        (self.counted.early, self.counted.traffic) = (Default::default(), Traffic::so_far(self.ranks));
        outcome
    }
}
