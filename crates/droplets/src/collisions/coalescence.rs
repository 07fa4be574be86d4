//! Droplets that collide become one, by the rule that the table of columns has for each property.
//!
//! A step has few mergers, and one may lead to another on any rank. So every rank works through all of them
//! from the same numbers, and keeps the drops that end in its part.

use std::collections::{BTreeMap, BTreeSet};

use bytemuck::{Pod, Zeroable};
use mizzle_core::parallel::{Domain, Ranks};
use mizzle_core::{Cube, Step, Vec3, Vectors};

use super::{Collision, Event};
use crate::neighbours::{Partner, Spheres};
use crate::store::{Droplets, Status};

/// Two droplets at their contact, with the position and the velocity of each.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Merger {
    event: Event,
    states: [[Vec3; 2]; 2],
}

/// The droplets that take part in a step's mergers, on any rank. Every rank has the same.
struct Participants {
    droplets: Droplets,
    /// By id.
    places: BTreeMap<u64, usize>,
    /// The ids of the merged drops that have not merged again.
    survivors: BTreeSet<u64>,
}

/// Merges the droplets of this step's `collisions`, and adds to those the overlaps that follow. A drop keeps the class of
/// its lower id.
///
/// `move_on(droplets, i, elapsed, duration)` gives the displacement and the velocity of a new drop, over the
/// `duration` that is left after so much of the step has `elapsed`.
pub fn coalesce(
    domain: &Domain,
    droplets: &mut Droplets,
    step: Step,
    collisions: &mut Vec<Collision>,
    move_on: impl Fn(&Droplets, usize, f64, f64) -> (Vec3, Vec3),
) {
    let Domain { cube, ranks, .. } = *domain;
    if !ranks.any(!collisions.is_empty()) {
        return;
    }
    let mut mergers =
        ranks.all_gather(collisions.iter().map(|own| Merger { event: own.event(), states: own.states }).collect());
    let mut merging =
        Participants { droplets: droplets.emptied(), places: BTreeMap::new(), survivors: BTreeSet::new() };
    merging.take(droplets, droplets.with_status(Status::Collided), ranks);

    // When each merged drop was last moved, and which drop has taken up each droplet that is gone.
    let (end, mut times, mut heirs) = (step.start + step.duration, BTreeMap::new(), BTreeMap::new());
    let bring = |drops: &mut Droplets, i: usize, from: f64, to: f64| {
        if from < to {
            let (moved, velocity) = move_on(drops, i, from - step.start, to - from);
            drops.position.set(i, cube.wrap(drops.position.get(i) + moved));
            drops.velocity.set(i, velocity);
        }
    };
    mergers.sort_by(|a, b| a.event.order(&b.event));
    for Merger { event: Event { time, ids }, states } in mergers {
        let ids = ids.map(|id| std::iter::successors(Some(id), |id| heirs.get(id).copied()).last().unwrap_or(id));
        if ids[0] == ids[1] {
            continue;
        }
        for (id, [position, velocity]) in ids.into_iter().zip(states) {
            let (i, drops) = (merging.places[&id], &mut merging.droplets);
            if let Some(last) = times.remove(&id) {
                bring(drops, i, last, time);
            } else {
                drops.position.set(i, position);
                drops.velocity.set(i, velocity);
            }
        }
        let [kept, gone] = [ids[0].min(ids[1]), ids[0].max(ids[1])];
        merging.merge([kept, gone], cube);
        times.insert(kept, time);
        heirs.insert(gone, kept);
    }
    times.into_iter().for_each(|(id, last)| bring(&mut merging.droplets, merging.places[&id], last, end));

    for round in 1.. {
        let (pairs, mut busy) = (merging.overlaps(domain, droplets), BTreeSet::new());
        if pairs.is_empty() {
            break;
        }
        // A pair waits for any with lower ids that shares a droplet with it, and is then looked at again.
        let pairs: Vec<_> =
            pairs.into_iter().filter(|&[first, second]| busy.insert(first) & busy.insert(second)).collect();
        let joining: BTreeSet<u64> = pairs.iter().flatten().copied().collect();
        merging.take(droplets, (0..droplets.len()).filter(|&i| joining.contains(&droplets.id[i])).collect(), ranks);
        for ids in pairs {
            let collision = merging.absorb(ids, cube, end, round);
            collisions.extend(ranks.is_first().then_some(collision));
        }
    }

    let is_own = |&i: &usize| domain.owner(merging.droplets.position.get(i)) == ranks.rank();
    droplets.append(&merging.droplets.rows(&merging.drops().filter(is_own).collect::<Vec<_>>()));
}

impl Participants {
    /// Takes the droplets in some rising `places` away from each rank's `own`.
    fn take(&mut self, own: &mut Droplets, places: Vec<usize>, ranks: Ranks) {
        let first = self.droplets.len();
        self.droplets.append(&ranks.all_gather(own.rows(&places)));
        self.places.extend(self.droplets.id.iter().copied().zip(0..).skip(first));
        places.into_iter().rev().for_each(|i| own.remove(i));
    }

    /// The places of the survivors.
    fn drops(&self) -> impl Iterator<Item = usize> {
        self.survivors.iter().map(|id| self.places[id])
    }

    fn merge(&mut self, ids: [u64; 2], cube: Cube) {
        self.droplets.merge(ids.map(|id| self.places[&id]), cube);
        self.survivors.insert(ids[0]);
        self.survivors.remove(&ids[1]);
    }

    /// The ids of each two that overlap, of which one is a survivor, in rising order.
    fn overlaps(&self, domain: &Domain, others: &Droplets) -> Vec<[u64; 2]> {
        let ids: Vec<u64> = self.survivors.iter().copied().collect();
        let (centres, radii): (Vectors, Vec<f64>) =
            self.drops().map(|i| (self.droplets.position.get(i), self.droplets.radius[i])).unzip();
        let spheres = Spheres::new(domain.cube, &centres, &radii, ids.len().max(others.len() / 8) as f64);
        let own = spheres.touching(&others.position, &others.radius, |_, _| true);
        let mut pairs = domain.ranks.all_gather(own.into_iter().map(|[i, drop]| [others.id[i], ids[drop]]).collect());
        pairs.extend(
            spheres.touching(&centres, &radii, |a, b| a < b).into_iter().map(|pair| pair.map(|drop| ids[drop])),
        );
        pairs.iter_mut().for_each(|pair| pair.sort_unstable());
        pairs.sort_unstable();
        pairs
    }

    /// Merges two that overlap, and returns their collision.
    fn absorb(&mut self, ids: [u64; 2], cube: Cube, time: f64, round: u64) -> Collision {
        let at_rest = |i: usize| Partner::of(&self.droplets, i, Vec3::ZERO, self.droplets.velocity.get(i));
        let partners @ [first, second] = ids.map(|id| at_rest(self.places[&id]));
        let separation = cube.shortest(second.position - first.position);
        let point = first.position + separation * (first.radius / (first.radius + second.radius));
        self.merge(ids, cube);
        let states = partners.map(|partner| [partner.position, partner.velocity[0]]);
        Collision { time, partners, point, relative_velocity: second.velocity[0] - first.velocity[0], states, round }
    }
}
