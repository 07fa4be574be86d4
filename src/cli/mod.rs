//! The command line: arguments, tables, progress and the exit status.

mod arguments;
mod console;
mod examples;
mod progress;
mod tables;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

use self::arguments::{Arguments, CaseArguments, Command};
use self::progress::Progress;
use crate::base::{Error, Fault, Result, Vec3};
use crate::case::{Case, Snapshot};
use crate::parallel::{Ranks, start_threads};
use crate::simulation::{self, RunFolder, Vacancy};
use crate::statistics::Report;
use crate::storage::{Cell, Replacement, TableWriter};
use crate::tools::{self, Outlook};

/// Runs the command that this process was started with.
pub fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Example { name } => examples::text(name.as_deref()).and_then(|text| console::result(&text)),
        Command::Check { case, json } => check(&case, json),
        Command::Run { case, out, threads } => run(&case, out, threads.count()),
        Command::Stats { folders, json } => stats(&folders, json),
        Command::Solve { droplets, side, sets, threads, out, json } => start_threads(threads.count())
            .and_then(|_| Snapshot::read(&droplets, side.as_deref(), &sets.sets))
            .and_then(|snapshot| solve(snapshot, &droplets, out.as_deref(), json)),
    };
    outcome.map_or_else(
        |error| {
            console::error(&error);
            ExitCode::from(if error.fault == Fault::Input { 2 } else { 1 })
        },
        |()| ExitCode::SUCCESS,
    )
}

fn check(arguments: &CaseArguments, json: bool) -> Result<()> {
    let outlook = Outlook::of(&arguments.read()?);
    outlook.warnings.iter().for_each(|warning| console::warning(warning));
    if json { console::json(&outlook) } else { console::result(&tables::outlook(&outlook)) }
}

fn run(arguments: &CaseArguments, out: Option<PathBuf>, threads: Option<usize>) -> Result<()> {
    let threads = start_threads(threads)?;
    let case: Case = arguments.read()?;
    let folder =
        RunFolder::new(&out.unwrap_or_else(|| Path::new("runs").join(arguments.case.file_stem().unwrap_or_default())));
    let (report, warned) = match folder.vacancy(&case)? {
        Vacancy::Finished(statistics) => {
            console::note(&format!("{} holds this run, finished; nothing was changed", folder.path().display()));
            (statistics.report(), 0)
        }
        Vacancy::Free => {
            let mut progress = Progress::start(&case, folder.path(), threads);
            let statistics =
                simulation::run(&case, &folder, Ranks::single(), |clock, warnings| progress.update(clock, warnings))?;
            (statistics.report(), progress.warnings_shown())
        }
    };
    console::result(&tables::report(&report))?;
    report.warnings[warned..].iter().for_each(|warning| console::warning(warning));
    Ok(())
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

fn solve(snapshot: Snapshot, input: &Path, out: Option<&Path>, json: bool) -> Result<()> {
    let out = out.map(|out| open_output(out, input)).transpose()?;
    let solution = tools::solve(snapshot, Ranks::single())?;
    solution.warning.iter().for_each(|warning| console::warning(warning));
    match (json, &out) {
        (true, _) => console::json(&solution.report)?,
        (false, Some(_)) => console::result(&format!("{}\n", tables::solve(&solution.report)))?,
        (false, None) => console::note(&tables::solve(&solution.report)),
    }
    let disturbance = solution.disturbance?;
    match out {
        Some((mut table, replacement)) => {
            disturbance.iter().try_for_each(|u| table.row(u.to_array().map(Cell::Number)))?;
            table.flush().and_then(|()| replacement.commit())
        }
        None if json => Ok(()),
        None => {
            let rows = disturbance.iter().map(|Vec3 { x, y, z }| format!("{x:?},{y:?},{z:?}\n"));
            console::result(&format!("{}\n{}", DISTURBANCE.join(","), rows.collect::<String>()))
        }
    }
}

const DISTURBANCE: [&str; 3] = ["ux", "uy", "uz"];

/// Opens the output before the solve, so that a bad path costs no work.
fn open_output(out: &Path, input: &Path) -> Result<(TableWriter, Replacement)> {
    if out.canonicalize().is_ok_and(|out| input.canonicalize().is_ok_and(|input| input == out)) {
        return Err(Error::input(
            format!("--out {} would replace the droplets themselves", out.display()),
            "give another file",
        ));
    }
    if out.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(Error::input(
            format!("--out {} is not a file", out.display()),
            "give a file's name, or leave --out off to print",
        ));
    }
    let replacement = Replacement::of(out);
    Ok((TableWriter::create(replacement.path(), DISTURBANCE).map_err(Error::before_work)?, replacement))
}
