//! A run's progress and time left: a bar on a terminal, and a plain line now and then in a log.

use std::io::IsTerminal;
use std::path::Path;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};
use mizzle_case::cost::RunCost;
use mizzle_case::{Case, Phase};
use mizzle_core::parallel::Domain;
use mizzle_core::show;
use mizzle_model::Clock;

use super::console;

const BAR_LENGTH: u64 = 1000;

pub struct Progress<'a> {
    case: &'a Case,
    cost: RunCost,
    bar: Option<ProgressBar>,
    start: Instant,
    /// The wall time and the clock when the present pace began.
    pace_start: Option<(f64, Clock)>,
    /// In wall seconds.
    next_report: f64,
    warnings_shown: usize,
}

impl<'a> Progress<'a> {
    pub fn start(case: &'a Case, folder: &Path, domain: &Domain, clock: &Clock) -> Self {
        let threads = rayon::current_num_threads();
        let from = if clock.step > 0 { format!(" from step {}", clock.step) } else { String::new() };
        let ranks = if domain.ranks.count() > 1 { format!("{} of ", domain.layout()) } else { String::new() };
        let heading = format!(
            "running {}^3 with {} droplets in {}{from}, on {ranks}{threads} {} with {} vectors",
            case.flow.grid,
            case.cloud.classes.iter().map(|class| class.count).sum::<u64>(),
            folder.display(),
            if threads == 1 { "thread" } else { "threads" },
            domain.ranks.instructions().name()
        );
        console::note(&heading);
        let style = ProgressStyle::with_template("[{bar:24}] {wide_msg}").expect("the template is valid");
        let terminal = !console::is_muted()
            && std::io::stderr().is_terminal()
            && std::env::var_os("TERM").is_some_and(|name| name != "dumb");
        let bar = terminal.then(|| ProgressBar::new(BAR_LENGTH).with_style(style.progress_chars("=> ")));
        Self {
            case,
            cost: RunCost::of(case),
            bar,
            start: Instant::now(),
            pace_start: None,
            next_report: 0.0,
            warnings_shown: 0,
        }
    }

    /// Clears the bar, and returns the number of warnings that were shown.
    pub fn finish(self) -> usize {
        self.warnings_shown
    }

    pub fn update(&mut self, clock: &Clock, warnings: &[String]) {
        for warning in &warnings[std::mem::replace(&mut self.warnings_shown, warnings.len())..] {
            self.bar
                .as_ref()
                .map_or_else(|| console::warning(warning), |bar| bar.suspend(|| console::warning(warning)));
        }
        let now = self.start.elapsed().as_secs_f64();
        let same_pace = |(_, then): &(f64, Clock)| (then.phase == Phase::SpinUp) == (clock.phase == Phase::SpinUp);
        let (since, then) = *self.pace_start.insert(self.pace_start.filter(same_pace).unwrap_or((now, *clock)));
        // Steps that follow the growth start far shorter than they will be.
        let is_early = self.case.schedule.follows_growth
            && clock.time - then.time < 0.01 * self.case.schedule.durations[2]
            && now < 10.0;
        if now < self.next_report || clock.step < then.step + 2 || is_early {
            return;
        }
        let [before, remaining] = [&then, clock].map(|own| self.cost.of_the_last(own.remaining(&self.case.schedule)));
        let left = if before > remaining { (now - since) * remaining / (before - remaining) } else { 0.0 };
        let done = if remaining > 0.0 { 1.0 - remaining / self.cost.total() } else { 1.0 };
        let line = format!(
            "{}: step {}, t = {}, about {} left",
            clock.phase.name(),
            clock.step,
            show::duration(clock.time),
            wall_time(left)
        );
        match &self.bar {
            Some(bar) => {
                bar.set_message(line);
                bar.set_position((done * BAR_LENGTH as f64) as u64);
                self.next_report = now + 0.2;
            }
            None => {
                console::note(&format!("{:3.0}% {line}", 100.0 * done));
                self.next_report = now + (0.25 * now).clamp(10.0, 600.0);
            }
        }
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn wall_time(seconds: f64) -> String {
    match seconds.ceil() as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}
