//! A flow step in which every droplet moves, and the whole system is solved, at every sub-step.

use std::borrow::Cow;

use mizzle_core::stopwatch::lap;
use mizzle_core::{Result, Stage, Vec3, Vectors};
use mizzle_physics::Truncation;
use rayon::prelude::*;

use super::closeness::NEAR;
use super::clumps;
use super::interval::Interval;
use super::laws::Laws;
use super::pace::{Relaxation, STABLE, equal_substep, longest_substep};
use super::search::Pairs;
use super::stages::{Given, Moved, Stages};
use crate::store::Droplets;

/// Takes the `rest` of the flow step in the sub-steps of its closest pair. Each is an exponential predictor–corrector,
/// with a solve at both ends.
pub(super) fn advance(
    given: &Given,
    Stages { moves, search, far_field, .. }: &mut Stages,
    droplets: &mut Droplets,
    truncation: Truncation,
    mut rest: Interval,
    moved: &mut Moved,
) -> Result<()> {
    let Given { settings, laws, domain } = given;
    droplets.drop_halo();
    let mut horizon = rest;
    loop {
        moves.compute(droplets, laws, horizon, |i| [droplets.disturbance.get(i), Vec3::ZERO]);
        let reach = |radius: f64, relative_move: f64| truncation.reach(radius).max(2.0 * NEAR * radius) + relative_move;
        let pairs = search.find(droplets, moves, horizon.duration, reach)?;
        clumps::check(droplets, pairs, truncation, rest)?;
        let slip = |i: usize| droplets.velocity.get(i) - rest.air(droplets, i);
        moved.solves.push(far_field.solve(
            (droplets, &droplets.position),
            pairs,
            truncation,
            &settings.solver,
            slip,
        )?);
        far_field.extend(pairs.halo);
        std::mem::swap(&mut droplets.disturbance, &mut far_field.disturbance);

        let substep = rest.first(equal_substep(rest.duration, longest(given, droplets, pairs, horizon))?);
        let first = with_pair_forces(laws, (droplets, &droplets.position), &droplets.disturbance, pairs, rest);
        moves.compute(droplets, laws, substep, |i| [first.get(i), Vec3::ZERO]);
        let ends: Vectors =
            droplets.position.iter().zip(moves.displacement.iter()).map(|(start, moved)| start + moved).collect();
        lap(Stage::Motion);
        let end = Interval { elapsed: substep.elapsed + substep.duration, ..substep };
        let slip = |i: usize| moves.velocity.get(i) - end.air(droplets, i);
        moved.solves.push(far_field.solve((droplets, &ends), pairs, truncation, &settings.solver, slip)?);
        far_field.extend(pairs.halo);

        let last = with_pair_forces(laws, (droplets, &ends), &far_field.disturbance, pairs, rest);
        moves.compute(droplets, laws, substep, |i| [first.get(i), (last.get(i) - first.get(i)) / substep.duration]);
        lap(Stage::Motion);
        pairs.sweep(droplets, moves, substep, settings.outcome, &mut moved.encounters);
        std::mem::swap(&mut droplets.disturbance, &mut far_field.disturbance);
        moves.apply(droplets, domain);
        moved.substeps += u64::from(domain.ranks.is_first());
        lap(Stage::Motion);

        let Some(after) = rest.after(substep.duration) else { return Ok(()) };
        rest = after;
        horizon = rest.first(rest.duration.min(4.0 * substep.duration));
        search.sort(droplets);
        lap(Stage::Neighbours);
    }
}

/// The `disturbance` plus the drift Tb that pair forces give droplets at some `positions`, which has the same effect.
fn with_pair_forces<'a>(
    laws: &Laws,
    (droplets, positions): (&Droplets, &Vectors),
    disturbance: &'a Vectors,
    pairs: Pairs,
    interval: Interval,
) -> Cow<'a, Vectors> {
    if laws.pair_forces.is_empty() {
        return Cow::Borrowed(disturbance);
    }
    let mut sum = disturbance.clone();
    for pair in pairs.lists.iter().flatten() {
        let both = pair.indices().map(|i| laws.droplet(droplets, i));
        let pulls = laws.between(both.each_ref(), pair.separation(positions, pairs.cube));
        for ((i, droplet), pull) in pair.indices().into_iter().zip(both).zip(pulls) {
            let slip = droplets.velocity.get(i) - interval.air(droplets, i) - droplets.disturbance.get(i);
            sum.set(i, sum.get(i) + pull * droplet.relaxation_time(&laws.air, slip.norm()));
        }
    }
    // Only its owner has all the pairs of a droplet.
    let of_halo = pairs.halo.fetch(|i| sum.get(i));
    sum.resize(droplets.own());
    sum.extend(of_halo);
    Cow::Owned(sum)
}

/// The longest sub-step that all `pairs` allow.
fn longest(Given { settings, laws, domain }: &Given, droplets: &Droplets, pairs: Pairs, horizon: Interval) -> f64 {
    let relaxation = |i: usize| {
        let (radius, velocity) = (droplets.radius[i], droplets.velocity.get(i));
        let droplet = laws.droplet(droplets, i);
        let around = horizon.air(droplets, i) + droplets.disturbance.get(i);
        let response_time = droplet.relaxation_time(&laws.air, (velocity - around).norm());
        Relaxation { radius, response_time, velocity, target: droplet.target(&laws.air, response_time, around) }
    };
    let limits = pairs.lists.par_iter().flatten_iter().map(|pair| {
        let separation = pair.separation(&droplets.position, domain.cube);
        longest_substep(pair.indices().map(relaxation), separation, settings.max_approach, STABLE, horizon.duration)
    });
    domain.ranks.min(limits.reduce(|| horizon.duration, f64::min))
}
