//! From the links between close droplets to groups that are small enough to be solved densely.
//!
//! Links are joined from the strongest to the weakest, as in Kruskal's algorithm, unless the group would grow too large.
//! A link that is cut keeps its near field: each of the two groups then takes the other droplet along as a *neighbour*,
//! which it moves too but does not answer for. The result hangs on the connected links alone, and not on who has them.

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
    fn ids(&self) -> [u64; 2] {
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

/// The memberships of all groups, each with the rank that advances its group: the owner of its lowest id. Those of a group come
/// together, in order of id.
pub(super) fn partition(links: &[Link]) -> Vec<(u32, Membership)> {
    graph::in_batches(links, Link::ids).par_iter().flat_map_iter(|links| partition_batch(links)).collect()
}

fn partition_batch(links: &[Link]) -> Vec<(u32, Membership)> {
    let (nodes, indices) = indexed(links);
    let mut links: Vec<(u64, [usize; 2])> =
        links.iter().zip(indices).map(|(link, [a, b])| (link.approach.to_bits(), [a.min(b), a.max(b)])).collect();
    links.sort_unstable();

    let (mut forest, mut sizes) = (Forest::new(nodes.len()), vec![1; nodes.len()]);
    links.retain(|(_, ends)| {
        let roots @ [a, b] = ends.map(|node| forest.root(node));
        let is_cut = a != b && sizes[a] + sizes[b] > LARGEST_GROUP;
        if a != b && !is_cut {
            forest.join(roots);
            sizes[a.min(b)] = sizes[a] + sizes[b];
        }
        is_cut
    });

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
        (nodes[root].rank, Membership { group: nodes[root].id, id, is_neighbour, rank, place })
    };
    let mut memberships: Vec<_> = members.chain(neighbours).map(membership).collect();
    memberships.sort_unstable_by_key(|&(_, membership)| membership);
    memberships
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
                let mut all: Vec<Membership> = partition(links).into_iter().map(|(_, own)| own).collect();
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
}
