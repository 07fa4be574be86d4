//! The one loop: a model's steps, with callbacks between them.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use mizzle_case::Period;
use mizzle_core::Result;

use crate::Model;

/// What a callback decides: to go on, or to stop for a reason.
pub type Verdict = ControlFlow<&'static str>;

/// When a callback is called: before the first step, between two, or after the last.
pub enum Schedule<'a, C> {
    Always,
    /// The wall time counts from its last call.
    Every(Period),
    /// If this holds on any rank, given the wall time since its last call. It must not be collective.
    When(Condition<'a, C>),
}

type Condition<'a, C> = Box<dyn Fn(&Model, &C, Duration) -> bool + 'a>;
type Action<'a, C> = Box<dyn FnMut(&mut Model, &mut C) -> Result<Verdict> + 'a>;

impl<'a, C> Schedule<'a, C> {
    pub fn when(condition: impl Fn(&Model, &C, Duration) -> bool + 'a) -> Self {
        Self::When(Box::new(condition))
    }
}

struct Callback<'a, C> {
    schedule: Schedule<'a, C>,
    action: Action<'a, C>,
    called: Instant,
}

impl<C> Callback<'_, C> {
    fn is_due(&self, model: &Model, context: &C) -> bool {
        match &self.schedule {
            Schedule::Always => true,
            Schedule::Every(period) => model.clock().has_passed(*period, self.called.elapsed()),
            Schedule::When(condition) => condition(model, context, self.called.elapsed()),
        }
    }
}

/// Callbacks, in the order in which they are called. They share a context of type `C`, such as a run's folder.
pub struct Simulation<'a, C>(Vec<Callback<'a, C>>);

impl<C> Default for Simulation<'_, C> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'a, C> Simulation<'a, C> {
    /// Adds a callback that may stop the run. It is called on all ranks at once, and so may be collective.
    #[must_use]
    pub fn until(
        mut self,
        schedule: Schedule<'a, C>,
        action: impl FnMut(&mut Model, &mut C) -> Result<Verdict> + 'a,
    ) -> Self {
        self.0.push(Callback { schedule, action: Box::new(action), called: Instant::now() });
        self
    }

    /// Adds one that never does.
    #[must_use]
    pub fn with(
        self,
        schedule: Schedule<'a, C>,
        mut action: impl FnMut(&mut Model, &mut C) -> Result<()> + 'a,
    ) -> Self {
        self.until(schedule, move |model, context| action(model, context).map(ControlFlow::Continue))
    }

    /// Takes steps until the model is done, or a callback stops it. Returns that one's reason.
    pub fn run(&mut self, model: &mut Model, context: &mut C) -> Result<Option<&'static str>> {
        loop {
            if let ControlFlow::Break(reason) = self.call(model, context)? {
                return Ok(Some(reason));
            } else if model.is_done() {
                return Ok(None);
            }
            model.book_output();
            model.step()?;
            model.book_vote();
        }
    }

    /// The ranks' clocks and signals differ, so they vote. A callback that is seldom called may take long, or make
    /// another due, so they vote again after it.
    fn call(&mut self, model: &mut Model, context: &mut C) -> Result<Verdict> {
        let mut votes: Vec<f64> = Vec::new();
        for index in 0..self.0.len() {
            let is_always = matches!(self.0[index].schedule, Schedule::Always);
            if !is_always && votes.is_empty() {
                let own = self.0.iter().map(|callback| f64::from(callback.is_due(model, context)));
                votes = model.ranks().largest(own.collect());
            }
            if is_always || votes[index] > 0.0 {
                let callback = &mut self.0[index];
                let verdict = (callback.action)(model, context)?;
                if verdict.is_break() {
                    return Ok(verdict);
                } else if !is_always {
                    callback.called = Instant::now();
                    votes.clear();
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
