//! Clumps that the superposition model cannot describe, where no group's own solve would notice them.

use mizzle_core::{Result, Suspect};
use mizzle_physics::Truncation;
use rayon::prelude::*;

use super::interval::Interval;
use super::search::Pairs;
use crate::interactions::GroupSystem;
use crate::store::Droplets;

/// A droplet is at the heart of a clump if so many others are within so many contact distances.
const CROWD: (usize, f64) = (3, 1.5);

/// The clump is all within this many contact distances of it.
const EXTENT: f64 = 3.0;

/// Fails if the system of a clump among the `pairs` is indefinite.
pub(super) fn check(droplets: &Droplets, pairs: Pairs, truncation: Truncation, interval: Interval) -> Result<()> {
    let (cube, Droplets { id, position, radius, velocity, .. }) = (pairs.cube, droplets);
    let distance =
        |a: usize, b: usize| cube.shortest(position.get(b) - position.get(a)).norm() / (radius[a] + radius[b]);
    let near = pairs.lists.par_iter().flatten_iter().map(|pair| pair.indices());
    let near = near.filter(|&[a, b]| a != b && distance(a, b) < EXTENT).flat_map_iter(|[a, b]| [[a, b], [b, a]]);
    let mut near: Vec<[usize; 2]> = near.filter(|&[heart, _]| heart < droplets.own()).collect();
    near.sort_unstable();
    near.dedup();

    let is_crowded =
        |pairs: &&[[usize; 2]]| pairs.iter().filter(|&&[a, b]| distance(a, b) < CROWD.1).count() >= CROWD.0;
    let outcome = near.chunk_by(|a, b| a[0] == b[0]).filter(is_crowded).try_for_each(|pairs| {
        let mut members: Vec<usize> = pairs.iter().map(|pair| pair[1]).chain([pairs[0][0]]).collect();
        members.sort_unstable_by_key(|&i| id[i]);
        let ids: Vec<u64> = members.iter().map(|&i| id[i]).collect();
        let (mut system, radii) = (GroupSystem::default(), members.iter().map(|&i| radius[i]));
        system.assemble(radii, |a, b| cube.shortest(position.get(members[b]) - position.get(members[a])), truncation);
        let suspect =
            |&i: &usize| Suspect::new(id[i], position.get(i), radius[i], velocity.get(i) - interval.air(droplets, i));
        system.ensure_stable(&ids).map_err(|error| error.suspecting(members.iter().map(suspect).collect()))
    });
    pairs.halo.ranks().agree(outcome)
}
