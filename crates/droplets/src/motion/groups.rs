//! The groups that close pairs form, by union-find, and the rule for when those percolate.

use mizzle_core::Vectors;
use mizzle_core::parallel::Exchange;
use mizzle_physics::Truncation;
use rayon::prelude::*;

use super::closeness::{NEAR, close_distance};
use super::search::Pairs;
use super::spanning::{self, LARGEST_GROUP, Membership};
use crate::neighbours::{Pair, closest_on_chord};
use crate::store::Droplets;

/// The numbers of macro-steps that the rest of a flow step may be cut into.
const MACRO_STEPS: [u32; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32];

/// The connected sets of close pairs.
#[derive(Default)]
pub(super) struct Groups {
    close: Vec<Pair>,
    /// A forest over all droplets. Between uses, each is its own root, of size 1.
    parent: Vec<u32>,
    size: Vec<u32>,
    /// Of the groups that this rank advances, sorted.
    members: Vec<Membership>,
    /// The halo of those groups: the members that other ranks own.
    pub remote: Exchange,
}

impl Groups {
    /// Forms the groups for the first of the fewest equal macro-steps that keep every group small,
    /// and returns the number of macro-steps; `None` if no number does.
    ///
    /// `displacements` are for all macro-steps together. The rule reads only the size of the largest
    /// group in the whole box, so no decomposition changes it.
    pub fn form(
        &mut self,
        droplets: &Droplets,
        pairs: Pairs,
        displacements: &Vectors,
        truncation: Truncation,
    ) -> Option<u32> {
        let Pairs { lists: pairs, halo, cube } = pairs;
        let is_close = |pair: &Pair, macro_steps: u32| {
            let [a, b] = pair.indices();
            let relative = (displacements.get(b) - displacements.get(a)) / f64::from(macro_steps);
            let (contact, reach) = (droplets.radius[a] + droplets.radius[b], truncation.reach(droplets.radius[a]));
            let (separation, squared) = (pair.separation(&droplets.position, cube), relative.norm_squared());
            // No close distance is more than 4R + 5m, and (a + b)² ≤ 2a² + 2b².
            if separation.norm_squared() > 2.0 * (NEAR * contact).powi(2) + 72.0 * squared {
                return false;
            }
            closest_on_chord(separation, relative) < close_distance(contact, squared.sqrt(), reach)
        };
        self.close.clear();
        self.close.par_extend(pairs.par_iter().flat_map_iter(|pairs| pairs.iter().filter(|pair| is_close(pair, 1))));
        self.parent.extend(self.parent.len() as u32..droplets.len() as u32);
        self.size.resize(self.parent.len(), 1);
        for macro_steps in MACRO_STEPS {
            self.close.retain(|pair| macro_steps == 1 || is_close(pair, macro_steps));
            let small = !halo.ranks().any(!self.join());
            if small {
                self.list_members(droplets);
            }
            for i in self.close.iter().flat_map(Pair::indices) {
                (self.parent[i], self.size[i]) = (i as u32, 1);
            }
            if small && self.unite_across_ranks(droplets, halo) {
                return Some(macro_steps);
            }
        }
        None
    }

    /// Joins the close pairs. Returns false as soon as a group is too large.
    fn join(&mut self) -> bool {
        self.close.iter().all(|pair| {
            let [a, b] = pair.places.map(|place| root(&self.parent, place) as usize);
            let (kept, merged) = (a.min(b), a.max(b));
            if kept != merged {
                self.parent[merged] = kept as u32;
                self.size[kept] += self.size[merged];
            }
            self.size[kept] as usize <= LARGEST_GROUP
        })
    }

    fn list_members(&mut self, droplets: &Droplets) {
        let places = self.close.iter().flat_map(|pair| pair.places);
        self.members.clear();
        let member =
            |place| Membership { group: root(&self.parent, place).into(), id: droplets.id[place as usize], place };
        self.members.extend(places.map(member));
        self.members.sort_unstable();
        self.members.dedup();
    }

    /// Replaces the groups that hold copies, and so are only pieces. Returns false if a whole is too large.
    fn unite_across_ranks(&mut self, droplets: &Droplets, halo: &Exchange) -> bool {
        let copies = self.members.iter().filter(|member| member.place as usize >= droplets.own());
        let open: Vec<u64> = copies.map(|member| member.group).collect();
        self.remote = Exchange::default();
        if !halo.ranks().any(!open.is_empty()) {
            return true;
        }
        let pieces: Vec<Membership> =
            self.members.extract_if(.., |member| open.binary_search(&member.group).is_ok()).collect();
        let Some((remote, members)) = spanning::unite(&pieces, droplets, halo) else { return false };
        self.remote = remote;
        self.members.extend(members);
        true
    }

    /// The places of each group's members, in order of id, once the droplets have the groups' halo.
    pub fn list(&self) -> Vec<impl ExactSizeIterator<Item = usize> + Clone + Sync> {
        self.members
            .chunk_by(Membership::are_together)
            .map(|group| group.iter().map(|member| member.place as usize))
            .collect()
    }
}

fn root(parent: &[u32], mut place: u32) -> u32 {
    while parent[place as usize] != place {
        place = parent[place as usize];
    }
    place
}
