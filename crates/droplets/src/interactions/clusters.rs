//! Clusters: the few droplets that are strongly coupled, which the preconditioner solves for exactly.
//!
//! A cluster that straddles ranks includes its copies, and each rank keeps its own part of the solution.

use mizzle_core::Vec3;
use nalgebra::{DMatrix, Matrix6};

use super::Block;
use super::slices::{Entry, NOWHERE, Place, Width};

/// A link is strong within this many radii of its source, where the coupling passes a fifth.
pub const STRONG_WITHIN: f64 = 7.0;

/// The strong links that would make a cluster larger than this are left to the sweeps.
const LARGEST: usize = 8;

#[derive(Clone, Copy)]
pub struct StrongLink {
    pub entry: Entry,
    /// The one that feels, and its source.
    pub droplets: [u32; 2],
    /// Where it is among the layers' columns, unless the source is a copy.
    pub slot: Option<usize>,
    /// The link the other way, if that is strong too.
    pub reverse: Block,
}

#[derive(Clone, Copy)]
enum ClusterMember {
    Own(Place),
    /// Its index in the border.
    Copy(u32),
}

#[derive(Default)]
pub struct Clusters {
    /// One cluster after another.
    members: Vec<ClusterMember>,
    sizes: Vec<usize>,
    /// Of each cluster's I + B, by columns.
    inverses: Vec<f64>,
    /// What the others of its cluster cause at each member, as the unknowns hold it at present.
    terms: Vec<Vec3>,
    /// For each droplet, its index among those with strong links. Between uses all are [`Self::NONE`].
    nodes: Vec<u32>,
}

impl Clusters {
    const NONE: u32 = u32::MAX;

    /// Returns whether each link is within a cluster. `places` are those of all droplets.
    pub fn form(&mut self, links: &[StrongLink], places: &[Place]) -> Vec<bool> {
        self.nodes.resize(places.len(), Self::NONE);
        let (mut members, mut parents, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
        let mut node = |droplet: u32, member: ClusterMember| {
            if self.nodes[droplet as usize] == Self::NONE {
                self.nodes[droplet as usize] = members.len() as u32;
                parents.push(members.len());
                sizes.push(1);
                members.push(member);
            }
            self.nodes[droplet as usize] as usize
        };
        let ends = links.iter().map(|&StrongLink { entry, droplets: [receiver, source], slot, .. }| {
            let member = if slot.is_some() {
                ClusterMember::Own(places[source as usize])
            } else {
                ClusterMember::Copy(entry.column)
            };
            [node(receiver, ClusterMember::Own(entry.row)), node(source, member)]
        });
        let ends: Vec<[usize; 2]> = ends.collect();
        links.iter().flat_map(|link| link.droplets).for_each(|droplet| self.nodes[droplet as usize] = Self::NONE);

        let root = |parents: &[usize], mut node: usize| {
            while parents[node] != node {
                node = parents[node];
            }
            node
        };
        // A source without a row has u = 0, and so couples nothing.
        let couples = |[_, source]: &&[usize; 2]| !matches!(members[*source], ClusterMember::Own(NOWHERE));
        for ends in ends.iter().filter(couples) {
            let [a, b] = ends.map(|node| root(&parents, node));
            if a != b && sizes[a] + sizes[b] <= LARGEST {
                (parents[b], sizes[a]) = (a, sizes[a] + sizes[b]);
            }
        }

        // Each cluster's first member and first number, and each node's index in its cluster.
        let (mut starts, mut indices, mut next) = (vec![[0; 2]; sizes.len()], vec![0; sizes.len()], [0; 2]);
        self.sizes.clear();
        for node in (0..sizes.len()).filter(|&node| parents[node] == node && sizes[node] > 1) {
            starts[node] = next;
            next = [next[0] + sizes[node], next[1] + 9 * sizes[node].pow(2)];
            self.sizes.push(sizes[node]);
        }
        self.members.resize(next[0], ClusterMember::Own(NOWHERE));
        self.inverses.clear();
        self.inverses.resize(next[1], 0.0);
        let mut filled = vec![0; sizes.len()];
        for (node, &member) in members.iter().enumerate() {
            let root = root(&parents, node);
            if sizes[root] > 1 {
                (indices[node], filled[root]) = (filled[root], filled[root] + 1);
                self.members[starts[root][0] + indices[node]] = member;
            }
        }

        let within = links.iter().zip(&ends).map(|(link, &[a, b])| {
            let cluster = root(&parents, a);
            let mut put = |row: usize, column: usize, block: &Block| {
                for (i, j, value) in block.entries() {
                    let column = starts[cluster][1] + 3 * sizes[cluster] * (3 * indices[column] + j);
                    self.inverses[column + 3 * indices[row] + i] = value;
                }
            };
            let is_within = cluster == root(&parents, b);
            if is_within {
                put(a, b, &link.entry.block);
                if link.slot.is_none() {
                    put(b, a, &link.reverse);
                }
            }
            is_within
        });
        let within = within.collect();
        self.invert();
        within
    }

    /// A singular cluster keeps the identity.
    fn invert(&mut self) {
        let mut rest = &mut self.inverses[..];
        for len in self.sizes.iter().map(|size| 3 * size) {
            let matrix = rest.split_off_mut(..len * len).expect("each cluster has a matrix");
            matrix.iter_mut().step_by(len + 1).for_each(|diagonal| *diagonal = 1.0);
            let inverted = if len == 6 {
                Matrix6::from_column_slice(matrix)
                    .try_inverse()
                    .map(|inverse| matrix.copy_from_slice(inverse.as_slice()))
            } else {
                let inverse = DMatrix::from_column_slice(len, len, matrix).try_inverse();
                inverse.map(|inverse| matrix.copy_from_slice(inverse.as_slice()))
            };
            if inverted.is_none() {
                matrix.iter_mut().enumerate().for_each(|(i, value)| *value = f64::from(i % (len + 1) == 0));
            }
        }
    }

    /// Starts with unknowns that hold no terms.
    pub fn begin(&mut self) {
        self.terms.clear();
        self.terms.resize(self.members.len(), Vec3::ZERO);
    }

    /// Takes the clusters' terms out of x and out of the right-hand side of the sweeps.
    pub fn release(&self, width: Width, x: &mut [f64], right: &mut [f64]) {
        for (member, &term) in self.members.iter().zip(&self.terms) {
            if let ClusterMember::Own(place) = *member {
                width.add(x, place, term);
                width.add(right, place, term);
            }
        }
    }

    /// Solves each cluster for the released x, and puts the new terms in. `border` has the released x of the copies.
    pub fn settle(&mut self, width: Width, x: &mut [f64], right: &mut [f64], border: &[Vec3]) {
        let (mut members, mut terms, mut inverses) = (&self.members[..], &mut self.terms[..], &self.inverses[..]);
        for &size in &self.sizes {
            let members = members.split_off(..size).expect("each cluster has its members");
            let terms = terms.split_off_mut(..size).expect("and a term for each");
            let inverse = inverses.split_off(..9 * size * size).expect("and a matrix");
            let [mut released, mut solved] = [[Vec3::ZERO; LARGEST]; 2];
            for (value, member) in released.iter_mut().zip(members) {
                *value = match *member {
                    ClusterMember::Own(place) => width.get(x, place),
                    ClusterMember::Copy(index) => border[index as usize],
                };
            }
            let columns: &[Vec3] = bytemuck::cast_slice(inverse);
            for (column, &weight) in columns.chunks_exact(size).zip(bytemuck::cast_slice::<_, f64>(&released)) {
                solved.iter_mut().zip(column).for_each(|(solved, &value)| *solved += value * weight);
            }
            for (i, (member, term)) in members.iter().zip(terms).enumerate() {
                if let ClusterMember::Own(place) = *member {
                    *term = released[i] - solved[i];
                    width.set(x, place, solved[i]);
                    width.add(right, place, -*term);
                }
            }
        }
    }
}
