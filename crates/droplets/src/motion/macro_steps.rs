//! A flow step of droplets that interact. Each *macro-step* finds the pairs, solves the whole system, and moves the groups.
//!
//! With local sub-steps, the flow step is one macro-step. With global ones, the macro-steps are as short as the closest
//! pair's sub-steps, so that nothing is extrapolated far and only the near range forms groups.

use mizzle_core::stopwatch::lap;
use mizzle_core::{Result, Stage, Vec3, Vectors};
use mizzle_physics::Truncation;
use rayon::prelude::*;

use super::forecast::Widest;
use super::implicit_step::Conditions;
use super::interval::Interval;
use super::pace::{equal_substep, longest_substep};
use super::search::Pairs;
use super::settings::Substeps;
use super::stages::{Given, Moved, Stages};
use super::substeps::MacroStep;
use super::{advance_groups, close_pairs, clumps, free};
use crate::collisions::{Outcome, mark_collided, mark_collided_anywhere};
use crate::neighbours::PairList;
use crate::store::Droplets;

/// Takes the `rest` of the flow step, for which the moves have been forecast with a mean `fall` and are at their `widest`.
/// `previous` is the length of the last macro-step. The droplets are left on their ranks.
pub(super) fn advance(
    given @ Given { settings, laws, domain, .. }: &Given,
    stages: &mut Stages,
    (droplets, previous): (&mut Droplets, &mut f64),
    (truncation, vorticity): (Truncation, &dyn Fn(&Vectors) -> Vectors),
    (mut rest, fall, mut widest): (Interval, f64, Widest),
    moved: &mut Moved,
) -> Result<()> {
    let mut horizon = rest;
    loop {
        let Stages { moves, search, groups, far_field } = stages;
        let pairs = search.find(given, droplets, (moves, &widest), horizon)?;
        let step = match settings.substeps {
            Substeps::Local => rest,
            Substeps::Global => {
                moved.substeps += u64::from(domain.ranks.is_first());
                rest.first(equal_substep(
                    rest.duration,
                    horizon.duration * allowed_share(given, droplets, pairs, &moves.displacement),
                )?)
            }
        };
        let share = step.duration / horizon.duration;
        let links =
            close_pairs::links((droplets, given), pairs, (&moves.displacement, share, step.duration), truncation);
        moved.failure = clumps::check(droplets, &links, pairs, laws.disturbance(truncation), step).err();
        let mut rotations =
            if laws.has_films { close_pairs::rotations(&links, droplets, vorticity) } else { Vec::new() };
        let doubt = f64::from(groups.form(&links, droplets, domain, pairs.farthest));
        lap(Stage::Neighbours);

        // The forecast has served, and leaves its room to the solve.
        let solve = far_field.solve(given, (droplets, pairs, truncation), step, (&mut moves.displacement, doubt))?;
        groups.confirm(&links, droplets, domain, solve.report.aside > 0.0);
        groups.extend(&mut rotations, droplets.own());
        moved.solves.push(solve);
        let conditions = Conditions { laws, truncation, cube: domain.cube, max_approach: settings.max_approach };
        move_all(given, stages, (droplets, *previous), (conditions, &rotations), step, moved);
        *previous = step.duration;
        lap(Stage::Motion);

        let Some(after) = rest.after(step.duration) else { break };
        domain.ranks.agree(moved.failure.take().map_or(Ok(()), Err))?;
        droplets.migrate_among(domain, domain.ranks);
        rest = after;
        horizon = rest.first(rest.duration.min(4.0 * step.duration));
        stages.search.sort(droplets);
        lap(Stage::Neighbours);
        widest = Widest(domain.ranks.largest(stages.moves.forecast(given, droplets, horizon, fall).0));
        lap(Stage::Motion);
    }
    if settings.substeps == Substeps::Global && settings.outcome != Outcome::Ghost {
        moved.collided = mark_collided_anywhere(droplets, &moved.encounters.collisions, domain.ranks);
    }
    Ok(())
}

/// The share of their `moves` that all `pairs` allow in one global sub-step. The groups see to the films.
fn allowed_share(Given { settings, domain, .. }: &Given, droplets: &Droplets, pairs: Pairs, moves: &Vectors) -> f64 {
    let shares = pairs.lists.par_iter().flat_map_iter(PairList::iter).map(|pair| {
        let (both @ [a, b], r) = (pair.indices(), pair.separation(&droplets.position, domain.cube));
        longest_substep(r, moves.get(b) - moves.get(a), both.map(|i| droplets.radius[i]), false, settings.max_approach)
    });
    domain.ranks.min(shares.reduce(|| 1.0, f64::min))
}

/// Moves the droplets, whose groups and far field have been found.
fn move_all(
    given @ Given { settings, .. }: &Given,
    Stages { groups, far_field, .. }: &mut Stages,
    (droplets, previous): (&mut Droplets, f64),
    (conditions, rotations): (Conditions, &[(usize, Vec3)]),
    interval: Interval,
    moved: &mut Moved,
) {
    droplets.fetch_halo(&groups.remote);
    far_field.extend(&groups.remote);
    // The disturbance may jump where a truncation sphere is crossed, so a slope is never followed far.
    let per_history = if previous > 0.0 { previous.max(interval.duration / 3.0).recip() } else { 0.0 };
    let step = MacroStep { interval, droplets, disturbance: far_field, per_history, rotations, settings, conditions };
    let ends = advance_groups::advance(&step, groups, moved);
    if settings.substeps == Substeps::Local && settings.outcome != Outcome::Ghost {
        moved.collided = mark_collided(droplets, &moved.encounters.collisions, &groups.remote);
    }
    droplets.drop_halo();
    free::advance(given, droplets, (far_field.solution(), &ends), (interval, per_history));
}
