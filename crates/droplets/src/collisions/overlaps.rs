//! A drop that has just merged may overlap others, and then takes them up too.

use std::collections::BTreeMap;

use mizzle_core::parallel::Domain;
use mizzle_core::{Cube, Vec3, Vectors};

use super::Collision;
use crate::neighbours::{Partner, Spheres};
use crate::store::{Droplets, Status};

/// One `round` of that at the `time` when a step ends, among radii up to the `largest`. The merged drops are those that are `Fresh`.
///
/// A pair waits for any with lower ids that shares a droplet with it. Adds the others to the `collisions`. Returns whether this
/// rank has seen any pair, and then there must be another round.
pub fn absorb_overlaps(
    domain: &Domain,
    droplets: &mut Droplets,
    largest: f64,
    (time, round): (f64, u64),
    collisions: &mut Vec<Collision>,
) -> bool {
    if round > 1 {
        // The last round has moved no drop by more than its diameter.
        assert!(droplets.migrate_among(domain, domain.within(2.0 * largest)).is_empty());
    }
    let halo = domain.halo(&droplets.position, 2.0 * largest);
    droplets.fetch_halo(&halo);
    let (pairs, own) = (overlapping(domain, droplets), droplets.own());
    let ids: Vec<[u64; 2]> = pairs.iter().map(|pair| pair.map(|i| droplets.id[i])).collect();

    // The first pair of each droplet, which only its owner knows.
    let mut firsts = BTreeMap::new();
    pairs.iter().zip(&ids).rev().for_each(|(pair, &ids)| firsts.extend(pair.map(|i| (i, ids))));
    let of_copies = halo.fetch(|i| firsts.get(&i).copied().unwrap_or_default());
    let first = |i: usize| if i < own { firsts[&i] } else { of_copies[i - own] };

    let mut gone = Vec::new();
    for (&pair, _) in pairs.iter().zip(ids).filter(|(pair, ids)| pair.iter().all(|&i| first(i) == *ids)) {
        if pair[0] < own {
            collisions.push(collision(droplets, pair, domain.cube, (time, round)));
            droplets.merge(pair, domain.cube);
        }
        gone.extend((pair[1] < own).then_some(pair[1]));
    }
    droplets.drop_halo();
    gone.sort_unstable();
    gone.into_iter().rev().for_each(|i| droplets.remove(i));
    !pairs.is_empty()
}

/// The places of each two that overlap, of which one has merged and one is this rank's, by rising ids.
fn overlapping(domain: &Domain, droplets: &Droplets) -> Vec<[usize; 2]> {
    let (Droplets { id, status, position, radius, .. }, own) = (droplets, droplets.own());
    let mut drops = droplets.with_status(Status::Fresh);
    drops.extend((own..droplets.len()).filter(|&i| status[i] == Status::Fresh));
    if drops.is_empty() {
        return Vec::new();
    }
    let (centres, radii): (Vectors, Vec<f64>) = drops.iter().map(|&i| (position.get(i), radius[i])).unzip();
    let spheres = Spheres::new(domain.cube, &centres, &radii, domain.scaled_up(drops.len().max(own / 8)));
    let touching = spheres.touching(position, radius, |i, drop| i != drops[drop] && i.min(drops[drop]) < own);
    let ordered = |[i, drop]: [usize; 2]| if id[i] < id[drops[drop]] { [i, drops[drop]] } else { [drops[drop], i] };
    let mut pairs: Vec<[usize; 2]> = touching.into_iter().map(ordered).collect();
    pairs.sort_unstable_by_key(|pair| pair.map(|i| id[i]));
    pairs.dedup();
    pairs
}

fn collision(droplets: &Droplets, pair: [usize; 2], cube: Cube, (time, round): (f64, u64)) -> Collision {
    let partners @ [first, second] = pair.map(|i| Partner::of(droplets, i, Vec3::ZERO, droplets.velocity.get(i)));
    let separation = cube.shortest(second.position - first.position);
    let point = first.position + separation * (first.radius / (first.radius + second.radius));
    let states = partners.map(|partner| [partner.position, partner.velocity[0]]);
    Collision { time, partners, point, relative_velocity: second.velocity[0] - first.velocity[0], states, round }
}
