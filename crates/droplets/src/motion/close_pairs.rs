//! The close pairs of a macro-step, and the groups that they form.

use mizzle_core::lanes::{BATCH, Lanes, Selection, Triple, prefetch_all};
use mizzle_core::parallel::{CHUNK, Domain, Exchange, around_chunk};
use mizzle_core::{Vec3, Vectors, at_width};
use mizzle_physics::{NEAR_RANGE, Truncation};
use rayon::prelude::*;

use super::closeness::{DRIFT, Reach, close_distance, unlimited_close_distance};
use super::partition::{Link, Membership, Node};
use super::search::Pairs;
use super::spanning;
use super::stages::Given;
use super::substeps::rotation_at;
use crate::neighbours::{Pair, PairList, closest_on_chord};
use crate::store::{Droplets, Needed};

#[derive(Default)]
pub(super) struct Groups {
    /// Of the groups that this rank advances. Those of a group come together.
    memberships: Vec<Membership>,
    /// The halo of those groups: the members that other ranks own.
    pub remote: Exchange,
    /// Within which this rank has been told of others' links.
    margin: f64,
}

/// That margin, in the reaches of the search, unless it would go beyond the adjacent parts.
const MARGIN: f64 = 12.0;

/// The `pairs` that are close in a macro-step of some `duration`, in which the droplets make a `share` of their `moves`.
pub(super) fn links(
    (droplets, Given { laws, instructions, .. }): (&Droplets, &Given),
    Pairs { lists, halo, cube, .. }: Pairs,
    (moves, share, duration): (&Vectors, f64, f64),
    truncation: Truncation,
) -> Vec<Link> {
    let (rank, is_charged) = (halo.ranks().rank() as u32, droplets.has(Needed::Charged));
    let limits = Reach::new(Some(truncation), &laws.air, duration);
    let link = |pair: Pair| {
        let both @ [a, b] = pair.indices();
        let (relative, contact) = ((moves.get(b) - moves.get(a)) * share, droplets.radius[a] + droplets.radius[b]);
        let separation = pair.separation(&droplets.position, cube);
        let (closest, moved, reach) =
            (closest_on_chord(separation, relative), relative.norm(), truncation.reach(droplets.radius[a]));
        let drawn = match is_charged && closest < reach {
            true => duration * laws.drift(both.map(|i| laws.droplet(droplets, i)).each_ref(), closest),
            false => 0.0,
        };
        let node = |i: usize| Node { id: droplets.id[i], radius: droplets.radius[i], rank, place: i as u32 };
        let is_close = closest < close_distance(contact, moved, reach) || drawn > DRIFT * moved;
        (is_close && limits.admits(droplets.radius[a], contact, [separation.norm(), closest]))
            .then(|| Link { nodes: both.map(node), approach: (closest - drawn).max(0.0) / contact })
    };
    let of_list = |(index, pairs): (usize, &PairList)| {
        for range in around_chunk(index) {
            moves.prefetch(range.clone());
            prefetch_all(&droplets.radius, range);
        }
        let likely: Vec<Pair> = match is_charged {
            true => pairs.iter().collect(),
            false => at_width!(instructions, V => may_be_close::<V>(pairs, &droplets.radius, (moves, share))),
        };
        for i in likely.iter().flat_map(Pair::indices) {
            droplets.position.prefetch(i..i + 1);
            prefetch_all(&droplets.id, i..i + 1);
        }
        likely.into_iter().filter_map(link)
    };
    lists.par_iter().enumerate().flat_map_iter(of_list).collect()
}

/// Rules most pairs out by their distance and the length of their relative move, a batch at a time.
fn may_be_close<V: Lanes>(pairs: &PairList, radii: &[f64], (moves, share): (&Vectors, f64)) -> Vec<Pair> {
    let mut likely = Selection::<2>::default();
    V::enable(
        #[inline(always)]
        || {
            let moves = moves.first(radii.len());
            for first in pairs.batches() {
                let (batch, mut bits) = (pairs.batch(first), 0);
                for lane in (0..BATCH).step_by(V::WIDTH) {
                    let (a, b) = (&batch.places[0][lane..], &batch.places[1][lane..]);
                    let moved = (Triple::<V>::gather(moves, b) - Triple::gather(moves, a)).norm_squared().sqrt()
                        * V::splat(share);
                    // The second is no larger than the first, to seven digits.
                    let contact = V::gather(radii, a) * V::splat(2.0 + 1e-6);
                    bits |=
                        batch.distances::<V>(lane)[0].at_most(unlimited_close_distance(contact, moved) + moved) << lane;
                }
                likely.push::<V>(bits & batch.present, batch.places);
            }
        },
    );
    let nearest =
        likely.column(0).iter().zip(likely.column(1)).map(|(&a, &b)| Pair { places: [a, b], ..Pair::default() });
    nearest.chain(pairs.farther.iter().copied()).collect()
}

impl Groups {
    /// From `links` that are no longer than `farthest`. Returns whether this rank's groups are in doubt.
    pub fn form(&mut self, links: &[Link], droplets: &Droplets, domain: &Domain, farthest: f64) -> bool {
        self.form_within(links, droplets, domain, (MARGIN * farthest).min(domain.across_adjacent()).max(farthest))
    }

    fn form_within(&mut self, links: &[Link], droplets: &Droplets, domain: &Domain, margin: f64) -> bool {
        let found = spanning::memberships(links, droplets, domain, margin);
        let is_in_doubt = found.is_none();
        (self.memberships, self.margin) = (found.unwrap_or_default(), margin);
        is_in_doubt
    }

    /// Forms them again with wider margins while any rank's `are_in_doubt`, and then plans their halo.
    pub fn confirm(&mut self, links: &[Link], droplets: &Droplets, domain: &Domain, mut are_in_doubt: bool) {
        while are_in_doubt {
            assert!(self.margin < domain.cube.side, "all links leave no doubt");
            are_in_doubt = domain.ranks.any(self.form_within(links, droplets, domain, 2.0 * self.margin));
        }
        self.remote = spanning::halo(&mut self.memberships, droplets.own(), domain, self.margin);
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
    let near =
        links.par_iter().with_min_len(CHUNK).filter(|link| link.approach < NEAR_RANGE).flat_map_iter(|link| link.nodes);
    let mut places: Vec<usize> = near.map(|node| node.place as usize).filter(|&place| place < droplets.own()).collect();
    places.par_sort_unstable();
    places.dedup();
    let mut points = Vectors::default();
    points.compute(places.len(), |i| droplets.position.get(places[i]));
    let vorticities = vorticity(&points);
    places.into_iter().zip(vorticities.iter().map(|own| own * 0.5)).collect()
}
