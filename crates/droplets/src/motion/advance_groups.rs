//! All groups of close droplets through one macro-step, each in its own sub-steps.

use bytemuck::Zeroable;
use mizzle_core::Result;
use mizzle_core::parallel::{CHUNK, Post};
use rayon::prelude::*;

use super::close_pairs::Groups;
use super::partition::LARGEST_GROUP;
use super::stages::Moved;
use super::substeps::{End, GroupStepper, MacroStep};

/// Groups in one piece of threaded work.
const GROUPS_A_TASK: usize = 32;

/// How each of this rank's droplets that is in a group ends the macro-step.
pub(super) struct Ends {
    /// With their places, from each task.
    lists: Vec<Vec<(usize, End)>>,
    /// The list and the index there of each, for the chunk of its droplet.
    post: Post,
}

impl Ends {
    /// No list is longer.
    const LONGEST: usize = GROUPS_A_TASK * LARGEST_GROUP;

    fn new(lists: Vec<Vec<(usize, End)>>) -> Self {
        let mut post = Post::default();
        post.outboxes(lists.len()).par_iter_mut().zip(&lists).enumerate().for_each_init(
            Vec::new,
            |counts, (index, (outbox, list))| {
                let (places, keys): (Vec<u32>, Vec<u32>) =
                    list.iter().map(|own| own.0 as u32).zip((index * Self::LONGEST) as u32..).unzip();
                outbox.fill(&places, &keys, CHUNK.ilog2(), counts);
            },
        );
        post.deliver();
        Self { lists, post }
    }

    /// Those of the chunk of droplets with that `index`, each with its place.
    pub fn in_chunk(&self, index: usize) -> impl Iterator<Item = &(usize, End)> {
        self.post
            .inbox(index)
            .flatten()
            .map(|&[_, key]| &self.lists[key as usize / Self::LONGEST][key as usize % Self::LONGEST])
    }
}

/// If a group fails, that is left in `moved` for all ranks to learn of, and the others end as they may.
pub(super) fn advance(macro_step: &MacroStep, groups: &Groups, moved: &mut Moved) -> Ends {
    let list = if moved.failure.is_none() { groups.list() } else { Vec::new() };
    let tasks = list.par_chunks(GROUPS_A_TASK).map(|list| {
        let mut stepper = GroupStepper::default();
        list.iter().copied().flatten().for_each(|member| macro_step.droplets.prefetch(member.place as usize));
        list.iter().try_for_each(|group| stepper.take(macro_step, group)).map(|()| stepper.outcome)
    });
    let outcomes: Vec<Result<_>> = tasks.collect();
    moved.largest_group = list.iter().map(|group| group.len()).fold(moved.largest_group, usize::max);

    let own = macro_step.droplets.own();
    let (mut ends, mut of_remote) = (Vec::new(), vec![End::zeroed(); macro_step.droplets.len() - own]);
    let outcomes = outcomes.into_iter().collect::<Result<Vec<_>>>().map_err(|error| moved.failure = Some(error));
    for mut outcome in outcomes.unwrap_or_default() {
        moved.substeps += outcome.substeps;
        moved.encounters.append(&mut outcome.encounters);
        if !of_remote.is_empty() {
            outcome
                .ends
                .extract_if(.., |&mut (place, _)| place >= own)
                .for_each(|(place, end)| of_remote[place - own] = end);
        }
        ends.push(outcome.ends);
    }
    let returned: Vec<_> = groups.remote.give_back(&of_remote).filter(|(_, end)| end.status != 0).collect();
    ends.extend(returned.chunks(Ends::LONGEST).map(<[_]>::to_vec));
    Ends::new(ends)
}
