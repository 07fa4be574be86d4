//! All groups of close droplets through one macro-step, each in its own sub-steps.

use bytemuck::Zeroable;
use mizzle_core::Result;
use mizzle_core::parallel::Ranks;
use rayon::prelude::*;

use super::groups::Groups;
use super::interval::Interval;
use super::mr_pc::History;
use super::settings::Scheme;
use super::stages::Moved;
use super::substeps::{End, Group, MacroStep};

/// Groups in one piece of threaded work.
const GROUPS_A_TASK: usize = 32;

/// How each of this rank's droplets that is in a group ends the macro-step, with its place.
pub(super) fn advance(
    macro_step: &MacroStep,
    groups: &Groups,
    ranks: Ranks,
    moved: &mut Moved,
) -> Result<Vec<(usize, End)>> {
    let list = groups.list();
    let tasks = list.par_chunks(GROUPS_A_TASK).map(|list| {
        let (mut group, mut history) = (Group::default(), History::default());
        for places in list {
            group.gather(macro_step, places.clone());
            take_substeps(&mut group, &mut history, macro_step)
                .map_err(|error| error.suspecting(group.suspects(macro_step.cube)))?;
        }
        Ok(group.outcome)
    });
    let outcomes: Vec<Result<_>> = tasks.collect();
    moved.largest_group = list.iter().map(ExactSizeIterator::len).fold(moved.largest_group, usize::max);

    let own = macro_step.droplets.own();
    let (mut ends, mut of_remote) = (Vec::new(), vec![End::zeroed(); macro_step.droplets.len() - own]);
    for mut outcome in ranks.agree(outcomes.into_iter().collect::<Result<Vec<_>>>())? {
        moved.substeps += outcome.substeps;
        moved.encounters.append(&mut outcome.encounters);
        for (place, end) in outcome.ends {
            if place < own { ends.push((place, end)) } else { of_remote[place - own] = end }
        }
    }
    ends.extend(groups.remote.give_back(&of_remote));
    Ok(ends)
}

fn take_substeps(group: &mut Group, history: &mut History, macro_step: &MacroStep) -> Result<()> {
    let (mut rest, mut earlier) = (Interval { elapsed: 0.0, ..macro_step.interval }, None);
    loop {
        let substep = match macro_step.settings.scheme {
            Scheme::Exponential => group.predict_and_correct(macro_step, rest, earlier)?,
            Scheme::MrPc => history.take_substep(group, macro_step, rest, earlier)?,
        };
        earlier = Some(substep.duration);
        group.finish_substep(macro_step, substep);
        match rest.after(substep.duration) {
            Some(after) if !group.members.is_empty() => rest = after,
            _ => break,
        }
        group.solve(macro_step, rest.elapsed)?;
    }
    group.finish(macro_step);
    Ok(())
}
