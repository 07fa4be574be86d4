//! A flow step in which only the groups of close droplets take sub-steps.

use mizzle_core::stopwatch::lap;
use mizzle_core::{Result, Stage, Vec3};
use mizzle_physics::Truncation;

use super::closeness::search_reach;
use super::interval::Interval;
use super::near_field;
use super::stages::{Given, Moved, Stages};
use super::substeps::MacroStep;
use crate::store::{Droplets, Status};

/// Takes the `rest` of the flow step in as few macro-steps as keep the groups small: nearly always one. Each macro-step finds
/// the pairs and solves the whole system anew. If the groups percolate however short the macro-step, returns what is left.
pub(super) fn advance(
    given: &Given,
    stages: &mut Stages,
    (droplets, previous_macro_step): (&mut Droplets, &mut f64),
    truncation: Truncation,
    mut rest: Interval,
    moved: &mut Moved,
) -> Result<Option<Interval>> {
    loop {
        let Stages { moves, search, groups, far_field } = stages;
        moves.compute(droplets, &given.laws, rest, |i| [droplets.disturbance.get(i), Vec3::ZERO]);
        let reach = |radius, relative_move| search_reach(Some(truncation), radius, relative_move);
        let pairs = search.find(droplets, moves, rest.duration, reach)?;
        let macro_steps = groups.form(droplets, pairs, &moves.displacement, truncation);
        lap(Stage::Neighbours);
        let Some(macro_steps) = macro_steps else { return Ok(Some(rest)) };

        let macro_step = rest.first(rest.duration / f64::from(macro_steps));
        let (slip, solver) =
            (|i: usize| droplets.velocity.get(i) - macro_step.air(droplets, i), &given.settings.solver);
        moved.solves.push(far_field.solve((droplets, &droplets.position), pairs, truncation, solver, slip)?);
        take_macro_step(given, stages, (droplets, *previous_macro_step), truncation, macro_step, moved)?;
        *previous_macro_step = macro_step.duration;
        lap(Stage::Motion);

        let Some(after) = rest.after(macro_step.duration) else { return Ok(None) };
        rest = after;
        stages.search.sort(droplets);
        lap(Stage::Neighbours);
    }
}

/// Moves the droplets, whose groups and far field have been found.
fn take_macro_step(
    Given { settings, laws, domain }: &Given,
    Stages { moves, groups, far_field, .. }: &mut Stages,
    (droplets, previous_macro_step): (&mut Droplets, f64),
    truncation: Truncation,
    interval: Interval,
    moved: &mut Moved,
) -> Result<()> {
    droplets.fetch_halo(&groups.remote);
    far_field.extend(&groups.remote);
    // The disturbance jumps where a truncation sphere is crossed, so a slope is never followed far.
    let per_history =
        if previous_macro_step > 0.0 { previous_macro_step.max(interval.duration / 3.0).recip() } else { 0.0 };
    let disturbance = &far_field.disturbance;
    let macro_step =
        MacroStep { interval, droplets, disturbance, per_history, settings, truncation, cube: domain.cube, laws };
    moves.compute(droplets, laws, interval, |i| {
        [disturbance.get(i), macro_step.rate(i, disturbance.get(i) - droplets.disturbance.get(i))]
    });
    for (place, end) in near_field::advance(&macro_step, groups, domain.ranks, moved)? {
        moves.displacement.set(place, end.displacement);
        moves.velocity.set(place, end.velocity);
        if end.collided != 0 {
            droplets.status[place] = Status::Collided;
        }
    }
    std::mem::swap(&mut droplets.disturbance, &mut far_field.disturbance);
    droplets.drop_halo();
    remember_solve(droplets, interval);
    moves.apply(droplets, domain);
    Ok(())
}

/// Keeps each droplet's place and slip at the start of the `macro-step`, from which the next extrapolates.
fn remember_solve(droplets: &mut Droplets, macro_step: Interval) {
    let mut strength = std::mem::take(&mut droplets.strength);
    strength.compute(droplets.len(), |i| {
        droplets.velocity.get(i) - macro_step.air(droplets, i) - droplets.disturbance.get(i)
    });
    droplets.strength = strength;
    droplets.solved_position.compute(droplets.position.len(), |i| droplets.position.get(i));
}
