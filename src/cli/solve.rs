//! `mizzle solve`.

use std::path::Path;

use super::{console, tables};
use crate::base::{Error, Result};
use crate::case::Snapshot;
use crate::droplets::ById;
use crate::storage::{Cell, Replacement, Round, TableWriter};
use crate::tools;

const HEADER: [&str; 3] = ["ux", "uy", "uz"];

pub fn solve(snapshot: Snapshot, out: Option<&Path>, json: bool) -> Result<()> {
    let ranks = snapshot.domain.ranks;
    let mut file = ranks.on_first(|| out.map(|out| open_output(out, &snapshot.file.path)).transpose())?.flatten();
    let solution = tools::solve(snapshot)?;
    solution.warning.iter().for_each(|warning| console::warning(warning));
    ranks.agree(match (json, out) {
        (true, _) => console::json(&solution.report),
        (false, Some(_)) => console::result(&format!("{}\n", tables::solve(&solution.report))),
        (false, None) => {
            console::note(&tables::solve(&solution.report));
            Ok(())
        }
    })?;
    let droplets = solution.droplets?;
    match out {
        None if json => return Ok(()),
        None => ranks.agree(console::result(&format!("{}\n", HEADER.join(","))))?,
        Some(_) => {}
    }
    let by_id = ById::new(&[&droplets], ranks);
    for round in Round::one_by_one(by_id.parts, ranks) {
        let part = by_id.collect(&round, |_, i| droplets.disturbance[i].to_array());
        let rows = part.as_chunks::<3>().0.iter();
        ranks.agree(match &mut file {
            Some((table, _)) => {
                rows.for_each(|row| table.row(row.map(Cell::Number)));
                table.flush()
            }
            None => console::result(&rows.map(|[x, y, z]| format!("{x:?},{y:?},{z:?}\n")).collect::<String>()),
        })?;
    }
    ranks.agree(file.map_or(Ok(()), |(mut table, replacement)| table.flush().and_then(|()| replacement.commit())))
}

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
    let replacement = Replacement::create(out).map_err(Error::before_work)?;
    Ok((TableWriter::open(replacement.path(), HEADER, 0)?, replacement))
}
