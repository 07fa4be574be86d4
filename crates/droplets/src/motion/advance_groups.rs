//! All groups of close droplets through one macro-step, each in its own sub-steps.

use bytemuck::Zeroable;
use mizzle_core::Result;
use mizzle_core::parallel::Ranks;
use rayon::prelude::*;

use super::close_pairs::Groups;
use super::stages::Moved;
use super::substeps::{End, GroupStepper, MacroStep};

/// Groups in one piece of threaded work.
const GROUPS_A_TASK: usize = 32;

/// How each of this rank's droplets that is in a group ends the macro-step, with its place.
pub(super) fn advance(
    macro_step: &MacroStep,
    groups: &Groups,
    crowding: Result<()>,
    ranks: Ranks,
    moved: &mut Moved,
) -> Result<Vec<(usize, End)>> {
    // A failure on this rank is shared with the others below, with those of the groups.
    let list = if crowding.is_ok() { groups.list() } else { Vec::new() };
    let tasks = list.par_chunks(GROUPS_A_TASK).map(|list| {
        let mut stepper = GroupStepper::default();
        list.iter().copied().flatten().for_each(|member| macro_step.droplets.prefetch(member.place as usize));
        list.iter().try_for_each(|group| stepper.take(macro_step, group)).map(|()| stepper.outcome)
    });
    let outcomes: Vec<Result<_>> = tasks.collect();
    moved.largest_group = list.iter().map(|group| group.len()).fold(moved.largest_group, usize::max);

    let own = macro_step.droplets.own();
    let (mut ends, mut of_remote) = (Vec::new(), vec![End::zeroed(); macro_step.droplets.len() - own]);
    for mut outcome in ranks.agree(crowding.and(outcomes.into_iter().collect::<Result<Vec<_>>>()))? {
        moved.substeps += outcome.substeps;
        moved.encounters.append(&mut outcome.encounters);
        for (place, end) in outcome.ends {
            if place < own { ends.push((place, end)) } else { of_remote[place - own] = end }
        }
    }
    ends.extend(groups.remote.give_back(&of_remote).filter(|(_, end)| end.status != 0));
    Ok(ends)
}
