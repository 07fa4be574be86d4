//! From the links between close droplets to groups that are small enough to be solved densely.
//!
//! Links are joined from the strongest to the weakest, as in Kruskal's algorithm, unless the group would grow too large.
//! A link that is cut keeps its near field: each of the two groups then takes the other droplet along as a *neighbour*,
//! which it moves too but does not answer for. The result hangs on the connected links alone, and not on who has them.
//!
//! A rank may lack links of some droplets far from its part. Whatever those might have changed is *in doubt*, and all else is
//! exactly what the links of the whole box would give.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::neighbours::graph::{self, Forest};

/// A group's cost goes as the cube of its size, and all of it falls on one thread.
pub(super) const LARGEST_GROUP: usize = 8;

/// A group takes no more neighbours than this, but for those that may touch a member.
const MOST_NEIGHBOURS: usize = 4;

/// Links may end in contact if they come within this many contact distances.
const MAY_TOUCH: f64 = 2.0;

/// A droplet of less than this share of another's radius hardly moves that, and is not taken along for it.
const NEGLIGIBLE_RATIO: f64 = 0.5;

/// The rank of a droplet that may have more links than are known.
pub(super) const UNKNOWN: u32 = u32::MAX;

/// A droplet, and where its owner has it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    pub id: u64,
    pub radius: f64,
    pub rank: u32,
    pub place: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Link {
    pub nodes: [Node; 2],
    /// The closest that they come on straight paths, less what their charges may draw them, in contact distances.
    pub approach: f64,
}

impl Link {
    pub fn ids(&self) -> [u64; 2] {
        self.nodes.map(|node| node.id)
    }
}

/// A droplet's part in a group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Membership {
    /// The lowest id of those that the group answers for.
    pub group: u64,
    pub id: u64,
    pub is_neighbour: bool,
    /// The rank that owns the droplet.
    pub rank: u32,
    pub place: u32,
}

/// Each droplet of the `links` once, by rising id, and the indices of each link's two among them.
pub(super) fn indexed(links: &[Link]) -> (Vec<Node>, Vec<[usize; 2]>) {
    graph::indexed(links, Link::ids, |link, side| link.nodes[side])
}

/// The memberships of the groups that a `rank` advances, which are those whose lowest id it owns. Those of a group come
/// together, in order of id. `None` if any of them, or any of the rank's droplets, is in doubt.
pub(super) fn partition(links: &[Link], rank: u32) -> Option<Vec<Membership>> {
    let batches = graph::in_batches(links, Link::ids);
    let batches: Option<Vec<Vec<Membership>>> = batches.par_iter().map(|links| partition_batch(links, rank)).collect();
    Some(batches?.into_par_iter().flatten_iter().collect())
}

fn partition_batch(links: &[Link], rank: u32) -> Option<Vec<Membership>> {
    let (nodes, indices) = indexed(links);
    let mut links: Vec<(u64, [usize; 2])> =
        links.iter().zip(indices).map(|(link, [a, b])| (link.approach.to_bits(), [a.min(b), a.max(b)])).collect();
    links.sort_unstable();

    let (mut forest, mut sizes) = (Forest::new(nodes.len()), vec![1; nodes.len()]);
    let mut in_doubt: Vec<bool> = nodes.iter().map(|node| node.rank == UNKNOWN).collect();
    links.retain(|(_, ends)| {
        let roots @ [a, b] = ends.map(|node| forest.root(node));
        let is_cut = a != b && sizes[a] + sizes[b] > LARGEST_GROUP;
        // A group in doubt is at least as large as it seems, so a cut is certain.
        if a != b && !is_cut && (in_doubt[a] || in_doubt[b]) {
            (in_doubt[a], in_doubt[b]) = (true, true);
        } else if a != b && !is_cut {
            forest.join(roots);
            sizes[a.min(b)] = sizes[a] + sizes[b];
        }
        is_cut
    });

    if (0..nodes.len()).any(|node| nodes[node].rank == rank && in_doubt[forest.root(node)]) {
        return None;
    }

    let mut neighbours: Vec<Vec<usize>> = vec![Vec::new(); if links.is_empty() { 0 } else { nodes.len() }];
    for (approach, [a, b]) in links {
        for (member, other) in [(a, b), (b, a)] {
            let taken = &mut neighbours[forest.root(member)];
            let has_room = taken.len() < MOST_NEIGHBOURS || f64::from_bits(approach) < MAY_TOUCH;
            if has_room && nodes[other].radius >= NEGLIGIBLE_RATIO * nodes[member].radius && !taken.contains(&other) {
                taken.push(other);
            }
        }
    }
    let members = (0..nodes.len()).map(|node| (forest.root(node), node, false));
    let neighbours =
        neighbours.iter().enumerate().flat_map(|(root, taken)| taken.iter().map(move |&node| (root, node, true)));
    let membership = |(root, node, is_neighbour): (usize, usize, bool)| {
        let Node { id, rank, place, .. } = nodes[node];
        Membership { group: nodes[root].id, id, is_neighbour, rank, place }
    };
    let mut memberships: Vec<_> =
        members.chain(neighbours).filter(|&(root, ..)| nodes[root].rank == rank).map(membership).collect();
    memberships.sort_unstable();
    memberships.iter().all(|own| own.rank != UNKNOWN).then_some(memberships)
}

#[cfg(test)]
mod tests {
    use mizzle_core::random::Stream;

    use super::*;

    #[test]
    fn each_droplet_has_one_small_group_that_holds_all_the_larger_ones_that_it_may_touch() {
        for seed in 0..30 {
            let mut random = Stream::for_test(seed);
            let nodes: Vec<Node> =
                (0..60).map(|id| Node { id, radius: 0.1 + random.uniform(), rank: 0, place: 0 }).collect();
            let mut links = Vec::new();
            for (a, b) in (0..60).flat_map(|b| (0..b).map(move |a| (a, b))) {
                let link = Link { nodes: [nodes[a], nodes[b]], approach: 1.0 + 5.0 * random.uniform() };
                links.extend((random.uniform() < 0.003 * seed as f64).then_some(link));
            }
            let sorted = |links: &[Link]| {
                let mut all: Vec<Membership> = partition(links, 0).unwrap();
                all.sort_unstable();
                all
            };
            let all = sorted(&links);
            let size = |group: &[Membership]| group.iter().filter(|own| !own.is_neighbour).count();
            assert!(all.chunk_by(|a, b| a.group == b.group).all(|group| size(group) <= LARGEST_GROUP));
            for Link { nodes: [a, b], approach } in &links {
                let (smaller, larger) = if a.radius < b.radius { (a.id, b.id) } else { (b.id, a.id) };
                let own: Vec<_> = all.iter().filter(|own| own.id == smaller && !own.is_neighbour).collect();
                assert_eq!(own.len(), 1);
                assert!(
                    *approach >= MAY_TOUCH || all.iter().any(|other| (other.group, other.id) == (own[0].group, larger))
                );
            }
            links.reverse();
            assert!(all == sorted(&links));
        }
    }

    #[test]
    fn a_rank_that_knows_only_the_links_near_it_finds_the_groups_of_all_links_or_none() {
        let mut found = 0;
        for seed in 0..300 {
            let (mut random, margin) = (Stream::for_test(seed), seed % 60);
            // Droplets stand in a row, and rank 1 has the middle.
            let node = |id: u64| Node {
                id: id * 37 % 200,
                radius: 1.0,
                rank: u32::from((90..110).contains(&id)),
                place: id as u32,
            };
            let pairs = (0..200).flat_map(|a| (a + 1..200.min(a + 5)).map(move |b| [a, b]));
            let links = pairs.map(|ends| Link { nodes: ends.map(node), approach: 20.0 * random.uniform() });
            let links: Vec<Link> = links.filter(|link| link.approach < 8.0).collect();
            let seen = |node: Node| match (90 - margin..110 + margin).contains(&node.place.into()) {
                true => node,
                false => Node { rank: UNKNOWN, ..node },
            };
            let near = links.iter().map(|link| Link { nodes: link.nodes.map(seen), ..*link });
            let near: Vec<Link> = near.filter(|link| link.nodes.iter().any(|node| node.rank != UNKNOWN)).collect();
            if let [Some(mut got), Some(mut expected)] = [&near, &links].map(|links| partition(links, 1)) {
                [&mut got, &mut expected].into_iter().for_each(|own| own.sort_unstable());
                assert!(got == expected, "seed {seed}");
                found += 1;
            }
        }
        assert!((150..295).contains(&found), "{found}");
    }
}
