//! What a run leaves when its droplets' system cannot be solved: those droplets, and a checkpoint before the step.
//!
//! The step that failed may have moved some droplets already. A copy to go back to would cost every step of
//! every run, so the steps since the last checkpoint are taken again, which gives the same bits.

use mizzle_core::parallel::Domain;
use mizzle_core::{DropletAtFault, Error, Result};
use mizzle_formats::{Cell, Replacement, checkpoints, table_text};

use super::folder::UNSOLVED;
use super::output::Output;
use super::stop::Limits;
use crate::model::Model;

/// Returns the `error` of a `model`, with what has been left.
pub(super) fn rescue(
    mut error: Error,
    (model, domain): (Model, Domain),
    output: &mut Output,
    limits: &Limits,
    announce: &dyn Fn(&str),
) -> Error {
    let (path, side, step) = (output.folder.path().join(UNSOLVED), domain.cube.side, model.clock().step);
    let write = || Replacement::write(&path, table(&error.droplets_at_fault).as_bytes());
    let droplets = match output.writing(|_| model.ranks().on_first(write)) {
        Ok(_) => format!("look at the droplets with: mizzle solve {path:?} --box {side:?} --spectrum"),
        Err(other) => other.message,
    };
    let checkpoint = match checkpoint_before(model, domain, output, limits, announce) {
        Ok(()) => format!("a checkpoint holds the run at step {step}"),
        Err(other) => format!("there is no checkpoint at step {step}: {}", other.message),
    };
    error.help = format!("{}\n  note: {droplets}\n  note: {checkpoint}", error.help);
    error
}

fn checkpoint_before(
    failed: Model,
    domain: Domain,
    output: &mut Output,
    limits: &Limits,
    announce: &dyn Fn(&str),
) -> Result<()> {
    let (case, ranks, step, is_branch) =
        (failed.case().clone(), failed.ranks(), failed.clock().step, failed.is_branch());
    if output.saved == Some(step) {
        return Ok(());
    }
    // Two models would not fit where one does.
    drop(failed);
    let folder = output.folder.path();
    let mut model = match ranks.ask_first(|| checkpoints::steps(folder))?.into_iter().find(|&saved| saved <= step) {
        Some(newest) => Model::resume(&case, domain, &checkpoints::open(&checkpoints::path(folder, newest), ranks)?)?,
        None if is_branch || output.saved.is_some() => {
            return Err(Error::run("the earlier ones have been removed", "restore one from a copy"));
        }
        None => Model::new(&case, domain)?,
    };
    let first = model.clock().step;
    if first < step {
        announce(&format!(
            "step {step} has failed; going through the steps from {first} again, for a checkpoint before it"
        ));
    }
    while model.clock().step < step {
        if let Some(reason) = limits.reason(model.clock().step - first, &output.costs, ranks) {
            return Err(Error::run(format!("{reason} came first"), "go on from the one before"));
        }
        model.step()?;
        model.book_vote();
    }
    output.checkpoint(&mut model)
}

/// A droplet file for `solve`.
fn table(droplets_at_fault: &[DropletAtFault]) -> String {
    let row = |at_fault: &DropletAtFault| {
        [Cell::Count(at_fault.id)].into_iter().chain(at_fault.numbers().map(Cell::Number)).collect()
    };
    table_text(["id", "x", "y", "z", "radius", "vx", "vy", "vz"], droplets_at_fault.iter().map(row))
}
