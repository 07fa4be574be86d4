//! Clusters: the few droplets that are strongly coupled, which the preconditioner solves for exactly.
//!
//! A cluster that straddles ranks includes its copies, and each rank keeps its own part of the solution.

use mizzle_core::Vec3;
use nalgebra::{DMatrix, Matrix6};

use super::Block;
use super::slices::{Entry, NOWHERE, Place, Shared};
use crate::neighbours::graph::{Forest, indexed};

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
    /// The link the other way, if that is a copy's and strong too.
    pub reverse: Block,
}

#[derive(Clone, Copy)]
enum ClusterMember {
    Own(Place),
    /// Its index in the border.
    Copy(u32),
}

/// Those of one batch of strong links. No other batch has any of their droplets.
#[derive(Default)]
pub struct Clusters {
    /// One cluster after another.
    members: Vec<ClusterMember>,
    sizes: Vec<usize>,
    /// Of each cluster's I + B, by columns.
    inverses: Vec<f64>,
    /// What the others of its cluster cause at each member, as the unknowns hold it at present.
    terms: Vec<Vec3>,
    /// Their blocks: with a place for their column, and with an index in the border.
    pub blocks: [Vec<Entry>; 2],
}

impl StrongLink {
    pub fn names(&self) -> [u64; 2] {
        self.droplets.map(u64::from)
    }
}

impl Clusters {
    /// Returns whether each link is within a cluster. `places` are those of all droplets.
    pub fn form(&mut self, links: &[StrongLink], places: &[Place]) -> Vec<bool> {
        let (members, ends) = indexed(links, StrongLink::names, |link, side| match (side, link.slot) {
            (1, None) => ClusterMember::Copy(link.entry.column),
            _ => ClusterMember::Own(places[link.droplets[side] as usize]),
        });
        let (mut forest, mut sizes) = (Forest::new(members.len()), vec![1; members.len()]);
        // A source without a row has u = 0, and so couples nothing.
        let couples = |[_, source]: &&[usize; 2]| !matches!(members[*source], ClusterMember::Own(NOWHERE));
        for ends in ends.iter().filter(couples) {
            let roots @ [a, b] = ends.map(|node| forest.root(node));
            if a != b && sizes[a] + sizes[b] <= LARGEST {
                forest.join(roots);
                sizes[a.min(b)] = sizes[a] + sizes[b];
            }
        }
        let roots: Vec<usize> = (0..members.len()).map(|node| forest.root(node)).collect();

        // Each cluster's first member and first number, and each node's index in its cluster.
        let (mut starts, mut indices, mut next) = (vec![[0; 2]; sizes.len()], vec![0; sizes.len()], [0; 2]);
        for node in (0..sizes.len()).filter(|&node| roots[node] == node && sizes[node] > 1) {
            starts[node] = next;
            next = [next[0] + sizes[node], next[1] + 9 * sizes[node].pow(2)];
            self.sizes.push(sizes[node]);
        }
        self.members.resize(next[0], ClusterMember::Own(NOWHERE));
        self.inverses.resize(next[1], 0.0);
        let mut filled = vec![0; sizes.len()];
        for (node, &member) in members.iter().enumerate() {
            let root = roots[node];
            if sizes[root] > 1 {
                (indices[node], filled[root]) = (filled[root], filled[root] + 1);
                self.members[starts[root][0] + indices[node]] = member;
            }
        }

        let within = links.iter().zip(&ends).map(|(link, &[a, b])| {
            let cluster = roots[a];
            let mut put = |row: usize, column: usize, block: &Block| {
                for (i, j, value) in block.entries() {
                    let column = starts[cluster][1] + 3 * sizes[cluster] * (3 * indices[column] + j);
                    self.inverses[column + 3 * indices[row] + i] = value;
                }
            };
            let is_within = cluster == roots[b];
            if is_within {
                put(a, b, &link.entry.block);
                if link.slot.is_none() {
                    put(b, a, &link.reverse);
                    self.blocks[1].push(link.entry);
                } else {
                    self.blocks[0].push(Entry { column: places[link.droplets[1] as usize], ..link.entry });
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
    ///
    /// # Safety
    ///
    /// Both are whole vectors of the system. Meanwhile other threads touch only the rows of other batches.
    pub unsafe fn release(&self, x: Shared, right: Shared) {
        for (member, &term) in self.members.iter().zip(&self.terms) {
            if let ClusterMember::Own(place) = *member {
                // SAFETY: the row is this batch's.
                [x, right].iter().for_each(|vector| unsafe { *vector.at(place) += term });
            }
        }
    }

    /// Solves each cluster for the released x, and puts the new terms in. `border` has the released x of the copies.
    ///
    /// # Safety
    ///
    /// As for [`Self::release`].
    pub unsafe fn settle(&mut self, x: Shared, right: Shared, border: &[Vec3]) {
        let (mut members, mut terms, mut inverses) = (&self.members[..], &mut self.terms[..], &self.inverses[..]);
        for &size in &self.sizes {
            let members = members.split_off(..size).expect("each cluster has its members");
            let terms = terms.split_off_mut(..size).expect("and a term for each");
            let inverse = inverses.split_off(..9 * size * size).expect("and a matrix");
            let [mut released, mut solved] = [[Vec3::ZERO; LARGEST]; 2];
            for (value, member) in released.iter_mut().zip(members) {
                *value = match *member {
                    // SAFETY: the row is this batch's.
                    ClusterMember::Own(place) => unsafe { *x.at(place) },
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
                    // SAFETY: likewise.
                    unsafe {
                        *x.at(place) = solved[i];
                        *right.at(place) -= *term;
                    }
                }
            }
        }
    }
}
