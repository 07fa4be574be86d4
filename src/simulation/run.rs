//! The run loop.

use std::time::{Duration, Instant};

use super::series::Series;
use super::{Clock, RunFolder, State};
use crate::base::{Error, Result, Stage, Stopwatch, show};
use crate::case::{Case, Phase};
use crate::parallel::Domain;
use crate::statistics::{Statistics, Traffic};

/// How often the time series reach the disk, and how often the statistics do.
const FLUSH_EVERY: Duration = Duration::from_secs(1);
const STATISTICS_EVERY: Duration = Duration::from_secs(60);

/// Runs a case to its end in a free folder. `progress` sees the clock and the warnings after each step.
pub fn run(
    case: &Case,
    folder: &RunFolder,
    domain: Domain,
    progress: impl FnMut(&Clock, &[String]),
) -> Result<Statistics> {
    let mut state = State::new(case, domain).map_err(Error::before_work)?;
    state.statistics.warnings.clone_from(&case.warnings);
    state.ranks.on_first(|| folder.claim(case)).map_err(Error::before_work)?;
    let mut watch = Stopwatch::start();
    let outcome = state.run_to_end(folder, &mut watch, progress);
    if let Err(error) = &outcome {
        state.statistics.warnings.push(format!("the run failed: {}", error.message));
    }
    // The statistics are what the run was for: they are kept if it fails, and before the far larger checkpoint is tried.
    let kept = state.write_statistics(folder, &watch);
    outcome.and(kept)?;
    state.statistics.complete = true;
    state.save(&folder.checkpoint_path(state.clock.step))?;
    state.write_statistics(folder, &watch)?;
    Ok(state.statistics)
}

impl State<'_> {
    fn run_to_end(
        &mut self,
        folder: &RunFolder,
        watch: &mut Stopwatch,
        mut progress: impl FnMut(&Clock, &[String]),
    ) -> Result<()> {
        let mut series = Series::create(self.case, folder.path(), self.ranks)?;
        let before = Traffic::so_far(self.ranks);
        self.write_statistics(folder, watch)?;
        watch.lap(Stage::Output);
        let (mut flushed, mut saved) = (Instant::now(), Instant::now());
        while self.clock.phase != Phase::Done {
            progress(&self.clock, &self.statistics.warnings);
            let record = self.step(watch).map_err(|error| at_step(error, &self.clock))?;
            series.write(&record)?;
            // The ranks' clocks differ, and what any finds due is due for all.
            let due = [flushed.elapsed() >= FLUSH_EVERY, saved.elapsed() >= STATISTICS_EVERY];
            let [flush, save] = self.ranks.largest(due.map(f64::from)).map(|due| due > 0.0);
            if flush {
                flushed = Instant::now();
                series.flush()?;
            }
            if save || self.clock.phase == Phase::Done {
                self.statistics.effort.traffic = Traffic::so_far(self.ranks).since(before);
            }
            if save {
                saved = Instant::now();
                self.write_statistics(folder, watch)?;
            }
            watch.lap(Stage::Output);
        }
        let last = self.conclude().map_err(|error| at_step(error, &self.clock))?;
        series.finish(&self.clock, &last)
    }

    fn write_statistics(&mut self, folder: &RunFolder, watch: &Stopwatch) -> Result<()> {
        let effort = &mut self.statistics.effort;
        (effort.steps, effort.flow_evaluations, effort.seconds) =
            (self.clock.step, self.flow.evaluations(), watch.seconds);
        self.ranks.on_first(|| self.statistics.write(&folder.statistics_path())).map(drop)
    }
}

fn at_step(error: Error, clock: &Clock) -> Error {
    error.at(format_args!("step {} (t = {})", clock.step, show::duration(clock.time)))
}
