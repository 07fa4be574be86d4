//! The close pairs of a macro-step, and the groups that they form.

use mizzle_core::parallel::Exchange;
use mizzle_core::{Vec3, Vectors};
use mizzle_physics::{NEAR_RANGE, Truncation};
use rayon::prelude::*;

use super::closeness::{DRIFT, close_distance};
use super::laws::Laws;
use super::partition::{Link, Membership, Node};
use super::search::Pairs;
use super::spanning;
use super::substeps::rotation_at;
use crate::neighbours::{Pair, closest_on_chord};
use crate::store::{Droplets, Needed};

#[derive(Default)]
pub(super) struct Groups {
    /// Of the groups that this rank advances, sorted.
    memberships: Vec<Membership>,
    /// The halo of those groups: the members that other ranks own.
    pub remote: Exchange,
}

/// The `pairs` that are close in a macro-step of some `duration`, in which the droplets make a `share` of their `moves`.
pub(super) fn links(
    (droplets, laws): (&Droplets, &Laws),
    Pairs { lists, halo, cube }: Pairs,
    (moves, share, duration): (&Vectors, f64, f64),
    truncation: Truncation,
) -> Vec<Link> {
    let (rank, is_charged) = (halo.ranks().rank() as u32, droplets.has(Needed::Charged));
    let link = |pair: &Pair| {
        let both @ [a, b] = pair.indices();
        let (relative, contact) = ((moves.get(b) - moves.get(a)) * share, droplets.radius[a] + droplets.radius[b]);
        let (separation, squared) = (pair.separation(&droplets.position, cube), relative.norm_squared());
        // No close distance is more than 4R + 5m, and (a + b)² ≤ 2a² + 2b².
        if !is_charged && separation.norm_squared() > 2.0 * (NEAR_RANGE * contact).powi(2) + 72.0 * squared {
            return None;
        }
        let (closest, moved, reach) =
            (closest_on_chord(separation, relative), squared.sqrt(), truncation.reach(droplets.radius[a]));
        let drawn = match is_charged && closest < reach {
            true => duration * laws.drift(both.map(|i| laws.droplet(droplets, i)).each_ref(), closest),
            false => 0.0,
        };
        let node = |i: usize| Node { id: droplets.id[i], radius: droplets.radius[i], rank, place: i as u32 };
        (closest < close_distance(contact, moved, reach) || drawn > DRIFT * moved)
            .then(|| Link { nodes: both.map(node), approach: (closest - drawn).max(0.0) / contact })
    };
    lists.par_iter().flat_map_iter(|pairs| pairs.iter().filter_map(link)).collect()
}

impl Groups {
    pub fn form(&mut self, links: Vec<Link>, droplets: &Droplets, halo: &Exchange) {
        (self.memberships, self.remote) = spanning::share(links, droplets, halo);
        self.memberships.par_sort_unstable();
    }

    /// Each group's members, in order of id. Their places are those once the droplets have the groups' halo.
    pub fn list(&self) -> Vec<&[Membership]> {
        self.memberships.chunk_by(|a, b| a.group == b.group).collect()
    }

    /// Adds the rotations at the groups' halo, which follows so many `own` droplets.
    pub fn extend(&self, rotations: &mut Vec<(usize, Vec3)>, own: usize) {
        let others = self.remote.fetch(|place| rotation_at(rotations, place));
        rotations.extend((own..).zip(others));
    }
}

/// Half the `vorticity` of the air at each of this rank's droplets that comes within the near range of another.
pub(super) fn rotations(
    links: &[Link],
    droplets: &Droplets,
    vorticity: &dyn Fn(&Vectors) -> Vectors,
) -> Vec<(usize, Vec3)> {
    let near = links.iter().filter(|link| link.approach < NEAR_RANGE).flat_map(|link| link.nodes);
    let mut places: Vec<usize> = near.map(|node| node.place as usize).filter(|&place| place < droplets.own()).collect();
    places.sort_unstable();
    places.dedup();
    let vorticities = vorticity(&places.iter().map(|&place| droplets.position.get(place)).collect());
    places.into_iter().zip(vorticities.iter().map(|own| own * 0.5)).collect()
}
