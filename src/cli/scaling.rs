//! `mizzle scaling`.

use std::io::Write;
use std::path::Path;

use mizzle_case::cost::Machine;
use mizzle_case::{Past, read_machine};
use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::Ranks;
use mizzle_core::{Error, Result, show};
use mizzle_model::tools::{Forecast, measure_machine};

use super::arguments::CaseArguments;
use super::{console, tables};
use crate::job::start_threads;

pub fn scaling(
    arguments: &CaseArguments,
    (counts, threads): (&[usize], usize),
    name: &str,
    save: Option<&Path>,
    json: bool,
    ranks: Ranks,
) -> Result<()> {
    start_threads(Some(1), ranks)?;
    let case = arguments.read(Past::None, ranks)?;
    let measured = name.eq_ignore_ascii_case("here");
    let machine = if measured {
        // What the case refuses on one machine it refuses on all, and should do so at once.
        counts.iter().try_for_each(|&count| case.run_layout([count, threads], Instructions::fastest()).map(drop))?;
        console::note("timing this machine, for a few seconds");
        Some(measure_machine(ranks)?)
    } else {
        ranks.on_first(|| read_machine(name))?
    };
    ranks.agree(machine.filter(|_| ranks.is_first()).map_or(Ok(()), |machine| {
        let mut forecast = Forecast::of(&case, (counts, threads), name, &machine)?;
        if measured && ranks.count() == 1 {
            let assumed = "one process has no network to time, so that of the machine `cluster` is assumed";
            forecast.warnings.push(format!("{assumed}: start this command with mpirun, on two full nodes"));
        }
        save.map_or(Ok(()), |path| save_machine(&machine, path))?;
        forecast.warnings.iter().for_each(|warning| console::warning(warning));
        if json { console::json(&forecast) } else { console::result(&tables::forecast(&forecast)) }
    }))
}

fn save_machine(machine: &Machine, path: &Path) -> Result<()> {
    let lines: String =
        machine.times().map(|(name, time)| format!("{name} = \"{} ns\"\n", show::figures(1e9 * time, 4))).collect();
    let text = format!("# Elemental times, for mizzle scaling --machine\n{lines}");
    std::fs::File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes())).map_err(|cause| Error {
        help: "give --save-machine a file that does not exist yet, in a folder that does".to_owned(),
        ..Error::unwritable(path, cause).before_work()
    })
}
