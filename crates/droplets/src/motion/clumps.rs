//! Clumps that superposed flows cannot describe.

use mizzle_core::parallel::CHUNK;
use mizzle_core::{DropletAtFault, Result};
use mizzle_physics::Disturbance;
use rayon::prelude::*;

use super::implicit_step;
use super::interval::Interval;
use super::partition::Link;
use super::search::Pairs;
use crate::interactions::GroupSystem;
use crate::store::Droplets;

/// A droplet is at the heart of a clump if so many others are within so many contact distances.
const CROWD: (usize, f64) = (3, 1.5);

/// The clump is all within this many contact distances of it.
const EXTENT: f64 = 3.0;

/// Fails, on this rank alone, if the system of a clump among the `links` is indefinite.
pub(super) fn check(
    droplets: &Droplets,
    links: &[Link],
    pairs: Pairs,
    law: Disturbance,
    interval: Interval,
) -> Result<()> {
    let (cube, Droplets { id, position, radius, velocity, .. }) = (pairs.cube, droplets);
    let distance =
        |a: usize, b: usize| cube.shortest(position.get(b) - position.get(a)).norm() / (radius[a] + radius[b]);
    let near = links
        .par_iter()
        .with_min_len(CHUNK)
        .filter(|link| link.approach < EXTENT)
        .map(|link| link.nodes.map(|node| node.place as usize));
    let near = near.filter(|&[a, b]| a != b && distance(a, b) < EXTENT).flat_map_iter(|[a, b]| [[a, b], [b, a]]);
    let mut near: Vec<[usize; 2]> = near.filter(|&[heart, _]| heart < droplets.own()).collect();
    near.par_sort_unstable();
    near.dedup();

    let is_crowded =
        |pairs: &&[[usize; 2]]| pairs.iter().filter(|&&[a, b]| distance(a, b) < CROWD.1).count() >= CROWD.0;
    near.chunk_by(|a, b| a[0] == b[0]).filter(is_crowded).try_for_each(|pairs| {
        let mut members: Vec<usize> = pairs.iter().map(|pair| pair[1]).chain([pairs[0][0]]).collect();
        members.sort_unstable_by_key(|&i| id[i]);
        let ids: Vec<u64> = members.iter().map(|&i| id[i]).collect();
        let (mut system, radii) = (GroupSystem::default(), members.iter().map(|&i| radius[i]).collect::<Vec<_>>());
        let slip = |i: usize| velocity.get(i) - interval.air(droplets, i);
        system.clear(members.len());
        for both in implicit_step::pairs(members.len()) {
            let places @ [a, b] = both.map(|member| members[member]);
            let r = cube.shortest(position.get(b) - position.get(a));
            system.couple(both, r, law.between(r, [radius[a], radius[b]], places.map(slip)));
        }
        let at_fault = |&i: &usize| DropletAtFault::new(id[i], position.get(i), radius[i], slip(i));
        system.ensure_stable(&radii, &ids).map_err(|error| error.blaming(members.iter().map(at_fault).collect()))
    })
}
