//! Connected links that span ranks. The owner of their lowest id partitions them, and tells the ranks that advance the
//! groups.

use mizzle_core::parallel::{Exchange, Ranks};
use rayon::prelude::*;

use super::partition::{Link, Membership, indexed, partition};
use crate::neighbours::graph::Forest;
use crate::store::Droplets;

/// The memberships of the groups that this rank advances, and the halo that those need in the place of the search's `halo`.
///
/// The nodes of the `links` all have this rank's places. The owner of its first counts a link.
pub(super) fn share(mut links: Vec<Link>, droplets: &Droplets, halo: &Exchange) -> (Vec<Membership>, Exchange) {
    let (ranks, own) = (halo.ranks(), droplets.own());
    if !ranks
        .any(own < droplets.len() && links.iter().flat_map(|link| link.nodes).any(|node| node.place as usize >= own))
    {
        return (partition(&links).into_par_iter().map(|(_, membership)| membership).collect(), Exchange::default());
    }
    let partitioners = partitioners(&mut links, droplets, halo);
    let partitioned = partition(
        &ranks.route(partitioners.into_iter().zip(links).filter_map(|(partitioner, link)| Some((partitioner?, link)))),
    );
    let words = |Membership { group, id, is_neighbour, rank, place }| {
        [group, id, is_neighbour.into(), rank.into(), place.into()]
    };
    let received = ranks.route(partitioned.into_iter().map(|(advancer, own)| (advancer as usize, words(own))));
    let membership = |[group, id, is_neighbour, rank, place]: [u64; 5]| Membership {
        group,
        id,
        is_neighbour: is_neighbour != 0,
        rank: rank as u32,
        place: place as u32,
    };
    fetch(received.into_iter().map(membership).collect(), own, ranks)
}

/// Gives the members that other ranks own their places in a new halo, after so many `own` droplets.
fn fetch(mut memberships: Vec<Membership>, own: usize, ranks: Ranks) -> (Vec<Membership>, Exchange) {
    let remote = memberships.iter().filter(|member| member.rank as usize != ranks.rank());
    let mut wanted: Vec<[u32; 2]> = remote.map(|member| [member.rank, member.place]).collect();
    wanted.sort_unstable();
    wanted.dedup();
    for member in &mut memberships {
        member.place =
            wanted.binary_search(&[member.rank, member.place]).map_or(member.place, |index| (own + index) as u32);
    }
    (memberships, Exchange::asking(ranks, &wanted))
}

/// The rank that partitions each link, if this rank counts the link. Gives the nodes in the halo their owners' places.
///
/// Each round hands the lowest id of a connected set on across at least one border.
fn partitioners(links: &mut [Link], droplets: &Droplets, halo: &Exchange) -> Vec<Option<usize>> {
    let (ranks, own, (mut nodes, indices)) = (halo.ranks(), droplets.own(), indexed(links));
    let mut forest = Forest::new(nodes.len());
    for ends in &indices {
        let roots = ends.map(|node| forest.root(node));
        forest.join(roots);
    }
    let roots: Vec<usize> = (0..nodes.len()).map(|node| forest.root(node)).collect();
    let mut copies: Vec<(u32, usize)> =
        nodes.iter().map(|node| node.place).zip(0..).filter(|&(place, _)| place as usize >= own).collect();
    copies.sort_unstable();
    let is_linked = |place: usize| copies.binary_search_by_key(&(place as u32), |copy| copy.0).is_ok();
    let border = halo.narrowed(&(own..droplets.len()).map(is_linked).collect::<Vec<_>>());

    for (&(_, node), [rank, place]) in copies.iter().zip(border.fetch(|place| [ranks.rank() as u32, place as u32])) {
        (nodes[node].rank, nodes[node].place) = (rank, place);
    }
    // For each root, the lowest id that it is known to be connected to, and the rank that owns that.
    let mut lowest: Vec<[u64; 2]> = nodes.iter().map(|node| [node.id, node.rank.into()]).collect();
    loop {
        let node_of = |place: usize| nodes.binary_search_by_key(&droplets.id[place], |node| node.id).ok();
        let heard = border.fetch(|place| node_of(place).map_or([u64::MAX; 2], |node| lowest[roots[node]]));
        let mut has_changed = false;
        for (&(_, node), heard) in copies.iter().zip(heard) {
            has_changed |= heard < lowest[roots[node]];
            lowest[roots[node]] = heard.min(lowest[roots[node]]);
        }
        if !ranks.any(has_changed) {
            break;
        }
    }
    let partitioner = |(link, ends): (&mut Link, [usize; 2])| {
        link.nodes = ends.map(|node| nodes[node]);
        (link.nodes[0].rank as usize == ranks.rank()).then_some(lowest[roots[ends[0]]][1] as usize)
    };
    links.iter_mut().zip(indices).map(partitioner).collect()
}
