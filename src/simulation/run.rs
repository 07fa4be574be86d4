//! The run loop.

use std::time::{Duration, Instant};

use super::series::Series;
use super::{Clock, RunFolder, State};
use crate::base::{Error, Result, Stage, Stopwatch, show};
use crate::case::{Case, Phase};
use crate::parallel::Ranks;
use crate::statistics::Statistics;

/// How often the time series reach the disk, and how often the statistics do.
const FLUSH_EVERY: Duration = Duration::from_secs(1);
const STATISTICS_EVERY: Duration = Duration::from_secs(60);

/// Runs a case to its end in a free folder. `progress` sees the clock and the warnings after each step.
pub fn run(
    case: &Case,
    folder: &RunFolder,
    ranks: Ranks,
    mut progress: impl FnMut(&Clock, &[String]),
) -> Result<Statistics> {
    let mut state = State::new(case, ranks).map_err(Error::before_work)?;
    state.statistics.warnings.clone_from(&case.warnings);
    folder.claim(case).map_err(Error::before_work)?;
    let mut series = Series::create(case, folder.path())?;
    state.statistics.write(&folder.statistics_path())?;

    let mut watch = Stopwatch::start();
    let (mut flushed, mut saved) = (Instant::now(), Instant::now());
    while state.clock.phase != Phase::Done {
        progress(&state.clock, &state.statistics.warnings);
        let record = state.step(&mut watch).map_err(|error| at_step(error, &state.clock))?;
        series.write(&record)?;
        if is_due(&mut flushed, FLUSH_EVERY) {
            series.flush()?;
        }
        if is_due(&mut saved, STATISTICS_EVERY) {
            state.book(&watch);
            state.statistics.write(&folder.statistics_path())?;
        }
        watch.lap(Stage::Output);
    }
    let last = state.conclude().map_err(|error| at_step(error, &state.clock))?;
    series.finish(&state.clock, &last)?;
    state.book(&watch);

    // The statistics are what the run was for, so they are safe before the far larger checkpoint is tried.
    state.statistics.write(&folder.statistics_path())?;
    state.statistics.complete = true;
    state.save(&folder.checkpoint_path(state.clock.step))?;
    state.statistics.write(&folder.statistics_path())?;
    Ok(state.statistics)
}

fn is_due(last: &mut Instant, interval: Duration) -> bool {
    let due = last.elapsed() >= interval;
    if due {
        *last = Instant::now();
    }
    due
}

fn at_step(error: Error, clock: &Clock) -> Error {
    error.at(format_args!("step {} (t = {})", clock.step, show::duration(clock.time)))
}

impl State<'_> {
    /// Brings the statistics' account of the cost up to date.
    fn book(&mut self, watch: &Stopwatch) {
        let effort = &mut self.statistics.effort;
        (effort.steps, effort.flow_evaluations, effort.seconds) =
            (self.clock.step, self.flow.evaluations(), watch.seconds);
    }
}
