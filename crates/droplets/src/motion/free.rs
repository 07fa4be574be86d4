//! The step of the droplets that are in no group.

use std::mem::take;

use bytemuck::Zeroable;
use mizzle_core::lanes::{Lanes, Triple, few_from};
use mizzle_core::parallel::CHUNK;
use mizzle_core::{Cube, VectorsChunk, at_width};
use mizzle_physics::Slipping;
use rayon::prelude::*;

use super::advance_groups::Ends;
use super::exponential::{Held, LoneSteps, VECTORS};
use super::forecast::Moves;
use super::interval::Interval;
use super::stages::Given;
use crate::interactions::Solution;
use crate::store::{Droplets, Status};

/// Makes the `moves` of droplets that do not interact.
pub(super) fn apply(Given { domain, instructions, .. }: &Given, droplets: &mut Droplets, moves: &mut Moves) {
    moves.velocity.resize(droplets.len());
    std::mem::swap(&mut droplets.velocity, &mut moves.velocity);
    droplets.position.par_chunks_mut().for_each(|mut positions| {
        at_width!(instructions, V => V::enable(
            #[inline(always)]
            || {
                for first in positions.indices().step_by(V::WIDTH) {
                    positions.store(first, wrapped::<V>(positions.load(first) + moves.displacement.load(first), domain.cube));
                }
            }
        ));
    });
    track(droplets);
}

/// Moves the droplets that are alone in the disturbance of a `solution`, and the others to their `ends`. Each keeps that
/// solution, its place and its slip, from which the next macro-step extrapolates. `per_history` is one over the time since those
/// that it has now.
pub(super) fn advance(
    given: &Given,
    droplets: &mut Droplets,
    (solution, ends): (Solution, &Ends),
    (interval, per_history): (Interval, f64),
) {
    let Droplets { velocity, disturbance, strength, solved_position, .. } = droplets;
    let mut columns = [velocity, disturbance, strength, solved_position].map(take);
    let [a, b, c, d] = columns.each_mut().map(|column| column.par_chunks_mut());
    let collided = (a, b, c, d).into_par_iter().enumerate().flat_map_iter(|(index, chunks)| {
        let (mut chunks, mut collided): ([VectorsChunk; 4], _) = (chunks.into(), Vec::new());
        at_width!(given.instructions, V => advance_chunk::<V>(given, droplets, solution, (interval, per_history), &mut chunks));
        let [velocity, .., position] = &mut chunks;
        for &(place, end) in ends.in_chunk(index) {
            velocity.set(place, end.velocity);
            position.set(place, given.domain.cube.wrap(droplets.position.get(place) + end.displacement));
            collided.extend((end.status == Status::Collided as u64).then_some(place));
        }
        collided
    });
    collided.collect::<Vec<_>>().into_iter().for_each(|place| droplets.status[place] = Status::Collided);
    let [velocity, disturbance, strength, position] = columns;
    (droplets.velocity, droplets.disturbance, droplets.strength) = (velocity, disturbance, strength);
    droplets.solved_position = std::mem::replace(&mut droplets.position, position);
    track(droplets);
}

/// Moves all as if they were alone. This fuses the reading of the solution, the step, the history and the new place. The tests' twin moves one droplet at a time.
fn advance_chunk<V: Lanes>(
    Given { laws, domain, .. }: &Given,
    droplets: &Droplets,
    solution: Solution,
    (interval, per_history): (Interval, f64),
    [velocity, disturbance, strength, position]: &mut [VectorsChunk; 4],
) {
    V::enable(
        #[inline(always)]
        move || {
            let (mut steps, chunk) = (LoneSteps::<V>::zeroed(), velocity.indices());
            solution.prefetch(chunk.start / CHUNK);
            for start in chunk.clone().step_by(VECTORS * V::WIDTH) {
                let firsts = (start..chunk.end.min(start + VECTORS * V::WIDTH)).step_by(V::WIDTH);
                for (k, first) in (0..VECTORS).zip(firsts.clone()) {
                    let ([air, rate], now) = (interval.air_from::<V>(droplets, first), solution.load(first));
                    let statuses = few_from(&droplets.status, first);
                    let per_history =
                        V::from_fn(|lane| if statuses[lane] == Status::Tracked { per_history } else { 0.0 });
                    let (rate, slip) =
                        (rate.plus(now - disturbance.load(first), per_history), velocity.load(first) - air - now);
                    (steps.start[k], steps.around[k]) =
                        (Slipping { response: laws.response(droplets, first), slip, rate }, air + now);
                    disturbance.store(first, now);
                    strength.store(first, slip);
                }
                steps.take(firsts.len(), laws.drag, interval.duration, Held::Middle);
                for (k, first) in (0..VECTORS).zip(firsts) {
                    velocity.store(first, steps.velocity[k]);
                    position.store(first, wrapped(droplets.position.load(first) + steps.displacement[k], domain.cube));
                }
            }
        },
    );
}

/// All have a history now.
fn track(droplets: &mut Droplets) {
    droplets.status.par_chunks_mut(32 * CHUNK).for_each(|statuses| {
        statuses
            .iter_mut()
            .for_each(|own| *own = if *own == Status::Collided { Status::Collided } else { Status::Tracked });
    });
}

#[inline(always)]
fn wrapped<V: Lanes>(points @ Triple([x, y, z]): Triple<V>, cube: Cube) -> Triple<V> {
    let is_inside = V::splat(0.0).at_most(x.min(y).min(z)) & !V::splat(cube.side).at_most(x.max(y).max(z));
    if is_inside == (1 << V::WIDTH) - 1 {
        return points;
    }
    let mut points = points;
    wrap(bytemuck::cast_slice_mut(&mut points.0), cube);
    points
}

#[cold]
#[inline(never)]
fn wrap(coordinates: &mut [f64], cube: Cube) {
    coordinates.iter_mut().for_each(|coordinate| *coordinate = cube.wrap_coordinate(*coordinate));
}
