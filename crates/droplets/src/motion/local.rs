//! A flow step in which only the groups of close droplets take sub-steps.

use mizzle_core::stopwatch::lap;
use mizzle_core::{Result, Stage, Vec3};
use mizzle_physics::Truncation;

use super::closeness::search_reach;
use super::interval::Interval;
use super::near_field;
use super::stages::{Given, Moved, Stages};
use super::substeps::Stride;
use crate::store::{Droplets, Status};

/// Takes the `rest` of the flow step in as few strides as keep the groups small: nearly always one. Each stride finds
/// the pairs and solves the whole system anew. If the groups percolate however short the stride, returns what is left.
pub(super) fn advance(
    given: &Given,
    stages: &mut Stages,
    (droplets, previous_stride): (&mut Droplets, &mut f64),
    truncation: Truncation,
    mut rest: Interval,
    moved: &mut Moved,
) -> Result<Option<Interval>> {
    loop {
        let Stages { moves, search, groups, far_field } = stages;
        moves.compute(droplets, &given.laws, rest, |i| [droplets.disturbance.get(i), Vec3::ZERO]);
        let reach = |radius, relative_move| search_reach(Some(truncation), radius, relative_move);
        let pairs = search.find(droplets, moves, rest.duration, reach)?;
        let strides = groups.form(droplets, pairs, &moves.displacement, truncation);
        lap(Stage::Neighbours);
        let Some(strides) = strides else { return Ok(Some(rest)) };

        let stride = rest.first(rest.duration / f64::from(strides));
        let (slip, solver) = (|i: usize| droplets.velocity.get(i) - stride.air(droplets, i), &given.settings.solver);
        moved.solves.push(far_field.solve((droplets, &droplets.position), pairs, truncation, solver, slip)?);
        take_stride(given, stages, (droplets, *previous_stride), truncation, stride, moved)?;
        *previous_stride = stride.duration;
        lap(Stage::Motion);

        let Some(after) = rest.after(stride.duration) else { return Ok(None) };
        rest = after;
        stages.search.sort(droplets);
        lap(Stage::Neighbours);
    }
}

/// Moves the droplets, whose groups and far field have been found.
fn take_stride(
    Given { settings, laws, domain }: &Given,
    Stages { moves, groups, far_field, .. }: &mut Stages,
    (droplets, previous_stride): (&mut Droplets, f64),
    truncation: Truncation,
    interval: Interval,
    moved: &mut Moved,
) -> Result<()> {
    droplets.fetch_halo(&groups.guests);
    far_field.extend(&groups.guests);
    // The disturbance jumps where a truncation sphere is crossed, so a slope is never followed far.
    let per_history = if previous_stride > 0.0 { previous_stride.max(interval.duration / 3.0).recip() } else { 0.0 };
    let disturbance = &far_field.disturbance;
    let stride = Stride { interval, droplets, disturbance, per_history, settings, truncation, cube: domain.cube, laws };
    moves.compute(droplets, laws, interval, |i| {
        [disturbance.get(i), stride.rate(i, disturbance.get(i) - droplets.disturbance.get(i))]
    });
    for (place, end) in near_field::advance(&stride, groups, domain.ranks, moved)? {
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

/// Keeps each droplet's place and slip at the start of the `stride`, from which the next extrapolates.
fn remember_solve(droplets: &mut Droplets, stride: Interval) {
    let mut strength = std::mem::take(&mut droplets.strength);
    strength
        .compute(droplets.len(), |i| droplets.velocity.get(i) - stride.air(droplets, i) - droplets.disturbance.get(i));
    droplets.strength = strength;
    droplets.solved_position.compute(droplets.position.len(), |i| droplets.position.get(i));
}
