//! The command line: arguments, tables, progress and the exit status.

mod arguments;
mod console;
mod examples;
mod progress;
mod scaling;
mod solve;
mod tables;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, CaseArguments, Command};
use self::progress::Progress;
use crate::base::{Error, Fault, Result};
use crate::case::Snapshot;
use crate::parallel::{Job, Ranks, start_threads};
use crate::simulation::{self, RunFolder, Vacancy};
use crate::statistics::Report;
use crate::tools::Outlook;

/// Runs the command that this process was started with.
pub fn main() -> ExitCode {
    let status = |error: &Error| if error.fault == Fault::Input { 2 } else { 1 };
    let job = match Job::join() {
        Ok(job) => job,
        Err(error) => {
            console::error(&error);
            return ExitCode::from(status(&error));
        }
    };
    if !job.speaks() {
        console::mute();
    }
    match Arguments::try_parse().map(|arguments| execute(arguments.command, &job)) {
        Ok(Ok(())) => job.leave(0, || {}),
        Ok(Err(error)) => job.leave(status(&error), || console::error(&error)),
        Err(usage) => job.leave(usage.exit_code() as u8, || _ = usage.print()),
    }
}

fn execute(command: Command, job: &Job) -> Result<()> {
    match command {
        Command::Example { name } => job.once(|| console::result(&examples::text(name.as_deref())?)),
        Command::Stats { folders, json } => job.once(|| stats(&folders, json)),
        Command::Check { case, ranks, json } => check(&case, ranks, json, job.ranks()?),
        Command::Run { case, out, threads } => run(&case, out, threads.count(), job.ranks()?),
        Command::Solve { droplets, side, sets, threads, out, json } => {
            let ranks = job.ranks()?;
            start_threads(threads.count(), ranks)?;
            solve::solve(Snapshot::read(&droplets, side.as_deref(), &sets.sets, ranks)?, out.as_deref(), json)
        }
        Command::Scaling { case, ranks, machine, save_machine, json } => {
            scaling::scaling(&case, &ranks, &machine, save_machine.as_deref(), json, job.ranks()?)
        }
    }
}

/// A case that is `planned` for other ranks than this job's is not held to this machine's memory.
fn check(arguments: &CaseArguments, planned: Option<usize>, json: bool, ranks: Ranks) -> Result<()> {
    let case = arguments.read(ranks)?;
    let layout = match planned.or(case.decomposition.fixed_count().filter(|_| ranks.count() == 1)) {
        Some(count) => case.run_layout(count, ranks.instructions())?,
        None => case.domain(ranks)?.layout(),
    };
    let outlook = Outlook::of(&case, layout);
    outlook.warnings.iter().for_each(|warning| console::warning(warning));
    ranks.agree(if json { console::json(&outlook) } else { console::result(&tables::outlook(&outlook)) })
}

fn run(arguments: &CaseArguments, out: Option<PathBuf>, threads: Option<usize>, ranks: Ranks) -> Result<()> {
    let threads = start_threads(threads, ranks)?;
    let case = arguments.read(ranks)?;
    let folder =
        RunFolder::new(&out.unwrap_or_else(|| Path::new("runs").join(arguments.case.file_stem().unwrap_or_default())));
    let vacancy = ranks.on_first(|| folder.vacancy(&case))?;
    let (report, warned) = if ranks.any(matches!(vacancy, Some(Vacancy::Free))) {
        let domain = case.domain(ranks)?;
        domain.layout().warning(case.flow.grid).inspect(|warning| console::warning(warning));
        let mut progress = Progress::start(&case, folder.path(), &domain, threads);
        let statistics = simulation::run(&case, &folder, domain, |clock, warnings| progress.update(clock, warnings))?;
        (Some(statistics.report()), progress.warnings_shown())
    } else {
        console::note(&format!("{} holds this run, finished; nothing was changed", folder.path().display()));
        (if let Some(Vacancy::Finished(statistics)) = vacancy { Some(statistics.report()) } else { None }, 0)
    };
    ranks.agree(report.map_or(Ok(()), |report| {
        console::result(&tables::report(&report))?;
        report.warnings[warned..].iter().for_each(|warning| console::warning(warning));
        Ok(())
    }))
}

fn stats(folders: &[PathBuf], json: bool) -> Result<()> {
    let reports = folders
        .iter()
        .map(|folder| Ok(RunFolder::new(folder).statistics()?.report()))
        .collect::<Result<Vec<Report>>>()?;
    match (&reports[..], json) {
        ([report], true) => console::json(report)?,
        (_, true) => console::json(&reports)?,
        ([report], false) => console::result(&tables::report(report))?,
        (_, false) => {
            let titled =
                |(folder, report): (&PathBuf, _)| format!("== {} ==\n{}", folder.display(), tables::report(report));
            console::result(&folders.iter().zip(&reports).map(titled).collect::<Vec<_>>().join("\n"))?;
        }
    }
    for (folder, report) in folders.iter().zip(&reports) {
        report.warnings.iter().for_each(|warning| console::warning(&format!("{}: {warning}", folder.display())));
    }
    Ok(())
}
