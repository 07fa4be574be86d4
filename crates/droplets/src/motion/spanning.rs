//! Groups that span ranks. The owner of a group's lowest id advances it, and gets copies of the other members.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use mizzle_core::parallel::Exchange;

use crate::store::Droplets;

/// A group's cost goes as the square of its size, and all of it falls on one thread.
pub(super) const LARGEST_GROUP: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Membership {
    /// The group's lowest place; or, if it spans ranks, its lowest id counted from [`Self::SPANNING`].
    pub group: u64,
    pub id: u64,
    pub place: u32,
}

impl Membership {
    pub const SPANNING: u64 = 1 << 32;

    pub fn are_together(&self, other: &Self) -> bool {
        self.group == other.group
    }
}

/// The lowest id that a droplet is known to be connected to, and the rank that owns that.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Leader {
    id: u64,
    rank: u64,
}

/// Unites the `pieces`, each a connected set of this rank's droplets and copies from the `halo`.
///
/// Returns the halo of the groups, and the members of the groups that this rank leads, with the places that
/// they will have once that has replaced the `halo`. `None` if any group is too large.
pub(super) fn unite(
    pieces: &[Membership],
    droplets: &Droplets,
    halo: &Exchange,
) -> Option<(Exchange, Vec<Membership>)> {
    let (ranks, own) = (halo.ranks(), droplets.own());
    let (rank, leaders) = (ranks.rank() as u64, leaders(pieces, droplets, halo)?);
    let away = leaders.iter().filter(|(_, leader)| leader.rank != rank);
    let remote = Exchange::new(ranks, away.map(|(&place, leader)| (leader.rank as usize, place as u32)).collect());

    let at_home = leaders.iter().filter(|(_, leader)| leader.rank == rank);
    let at_home = at_home.map(|(&place, leader)| (place, [leader.id, droplets.id[place]]));
    let arrived = (own..).zip(remote.fetch(|place| [leaders[&place].id, droplets.id[place]]));
    let mut members: Vec<Membership> = at_home
        .chain(arrived)
        .map(|(place, [leader, id])| Membership { group: Membership::SPANNING + leader, id, place: place as u32 })
        .collect();
    members.sort_unstable();
    let too_large = members.chunk_by(Membership::are_together).any(|group| group.len() > LARGEST_GROUP);
    (!ranks.any(too_large)).then_some((remote, members))
}

/// The leader of each of this rank's droplets in the pieces. Each round hands it on by at least one
/// close pair, however many ranks a chain runs through; so a group that needs more rounds is too large.
fn leaders(pieces: &[Membership], droplets: &Droplets, halo: &Exchange) -> Option<HashMap<usize, Leader>> {
    let (ranks, own) = (halo.ranks(), droplets.own());
    let itself = |place: usize| Leader { id: droplets.id[place], rank: ranks.rank() as u64 };
    let places = |piece: &[Membership]| piece.iter().map(|member| member.place as usize).collect::<Vec<_>>();
    let mut leaders: HashMap<usize, Leader> =
        places(pieces).into_iter().filter(|&place| place < own).map(|place| (place, itself(place))).collect();
    let mut copies: Vec<usize> = places(pieces).into_iter().filter(|&place| place >= own).collect();
    copies.sort_unstable();
    let border =
        halo.narrowed(&(own..droplets.len()).map(|place| copies.binary_search(&place).is_ok()).collect::<Vec<_>>());

    for _ in 0..=LARGEST_GROUP {
        let heard = border.fetch(|place| leaders.get(&place).copied().unwrap_or(itself(place)));
        let mut changed = false;
        for piece in pieces.chunk_by(Membership::are_together).map(places) {
            let known = |place: &usize| copies.binary_search(place).map_or_else(|_| leaders[place], |copy| heard[copy]);
            let lowest = piece.iter().map(known).min().expect("a piece has members");
            piece
                .into_iter()
                .filter(|&place| place < own)
                .for_each(|place| changed |= leaders.insert(place, lowest) != Some(lowest));
        }
        if !ranks.any(changed) {
            return Some(leaders);
        }
    }
    None
}
