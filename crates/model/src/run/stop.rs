//! When a job must stop before its run is done.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use mizzle_case::Phase;
use mizzle_case::cost::RunCost;
use mizzle_core::parallel::Ranks;
use mizzle_core::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
use signal_hook::flag;

use crate::{Model, Record};

const STOPPING: [(i32, &str); 5] =
    [(SIGUSR1, "SIGUSR1"), (SIGUSR2, "SIGUSR2"), (SIGTERM, "SIGTERM"), (SIGINT, "SIGINT"), (SIGXCPU, "SIGXCPU")];

/// The last signal that has asked for a stop, as its place in `STOPPING` counted from 1.
#[derive(Clone, Default)]
pub struct Signals(Arc<AtomicUsize>);

impl Signals {
    /// From here on a signal only asks, but for a second interrupt, which ends the process at once.
    pub fn catch() -> Result<Self> {
        let (last, interrupted) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicBool::new(false)));
        let register = || {
            flag::register_conditional_default(SIGINT, interrupted.clone())?;
            flag::register(SIGINT, interrupted)?;
            // A file that outgrows its limit is then a failed write like any other.
            flag::register(SIGXFSZ, Arc::default())?;
            (1..)
                .zip(STOPPING)
                .try_for_each(|(place, (signal, _))| flag::register_usize(signal, last.clone(), place).map(drop))
        };
        register()
            .map_err(|cause| Error::run(format!("cannot catch signals: {cause}"), "run it outside this sandbox"))?;
        Ok(Self(last))
    }

    /// Asks for a stop as a signal would.
    pub fn ask(&self) {
        self.0.store(STOPPING.len() + 3, Ordering::Relaxed);
    }
}

/// What ends a job early.
pub struct Limits {
    /// When the program started.
    pub start: Instant,
    /// In s.
    pub wall_time: Option<f64>,
    pub steps: Option<u64>,
    pub signals: Signals,
}

/// The seconds that a job must still have to go on for another step.
#[derive(Default)]
pub(super) struct Costs {
    /// The longest of the recent steps.
    pub step: f64,
    /// The longest checkpoint; `None` before the first.
    pub checkpoint: Option<f64>,
}

impl Costs {
    /// The step after the spin-up is the first with droplets.
    pub fn observe_step(&mut self, record: &Record, model: &Model) {
        self.step = record.seconds.max(0.99 * self.step);
        if record.phase == Phase::SpinUp && model.clock().phase != Phase::SpinUp {
            self.step *= RunCost::of(model.case()).with_droplets();
        }
    }
}

impl Limits {
    /// 0 if the job may take another step after so many. Otherwise a code for [`Self::reason`], of which ranks take the largest.
    fn verdict(&self, steps: u64, costs: &Costs) -> usize {
        // Steps and file systems are uneven, and the program takes a moment to end.
        let needed = |limit: f64| 2.0 * (costs.step + costs.checkpoint.unwrap_or(0.0)) + (0.05 * limit).min(10.0);
        // A job that took no step would be submitted again for ever.
        let is_late =
            steps > 0 && self.wall_time.is_some_and(|limit| self.start.elapsed().as_secs_f64() + needed(limit) > limit);
        match self.signals.0.load(Ordering::Relaxed) {
            0 if self.steps.is_some_and(|most| steps >= most) => STOPPING.len() + 1,
            0 if is_late => STOPPING.len() + 2,
            signal => signal,
        }
    }

    /// Whether this rank must stop after so many steps.
    pub(super) fn is_reached(&self, steps: u64, costs: &Costs) -> bool {
        self.verdict(steps, costs) > 0
    }

    /// Why the job must, if any of its ranks must.
    pub(super) fn reason(&self, steps: u64, costs: &Costs, ranks: Ranks) -> Option<&'static str> {
        let mut names = STOPPING.map(|(_, name)| name).into_iter().chain([
            "--stop-after",
            "--max-wall-time",
            "the calling program",
        ]);
        names.nth((ranks.max(self.verdict(steps, costs) as f64) as usize).checked_sub(1)?)
    }

    /// Whether it is time to write a checkpoint just to learn what one costs.
    pub(super) fn wants_a_measure(&self, costs: &Costs) -> bool {
        costs.checkpoint.is_none()
            && self.wall_time.is_some_and(|limit| self.start.elapsed().as_secs_f64() > 0.25 * limit)
    }
}
