//! The whole system on the first rank, entry by entry, to be written or looked at.

use bytemuck::{Pod, Zeroable};
use mizzle_core::Vec3;
use mizzle_core::parallel::Ranks;
use mizzle_krylov::Entry;

use super::{Block, Sources};
use crate::neighbours::PairList;
use crate::store::Droplets;

/// I + B and B V for all droplets, which have the ids from 0. Droplet k has the unknowns 3k to 3k + 2.
pub struct WholeSystem {
    /// By receiver, and then by source.
    links: Vec<Coupling>,
    pub unknowns: usize,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Coupling {
    /// Of the droplet that feels, and of its source.
    ids: [u64; 2],
    separation: Vec3,
    /// The source's.
    radius: f64,
    velocity: Vec3,
}

impl WholeSystem {
    /// Of `count` droplets on all ranks. `None` on all but the first.
    pub fn gather(sources: Sources, pairs: &[PairList], count: usize, ranks: Ranks) -> Option<Self> {
        let Sources { droplets: droplets @ Droplets { position: positions, .. }, cube, truncation, .. } = sources;
        let links = pairs.iter().flat_map(PairList::iter).flat_map(|pair| {
            let ([a, b], separation) = (pair.indices(), pair.separation(positions, cube));
            let felt = [[a, b], [b, a]].into_iter().filter(move |&[receiver, source]| {
                receiver < droplets.own() && truncation.reaches(separation, droplets.radius[source])
            });
            felt.map(move |ends| Coupling {
                ids: ends.map(|i| droplets.id[i]),
                separation,
                radius: droplets.radius[ends[1]],
                velocity: droplets.velocity.get(ends[1]),
            })
        });
        let mut links = ranks.gather(links.collect());
        links.sort_unstable_by_key(|link| link.ids);
        ranks.is_first().then_some(Self { links, unknowns: 3 * count })
    }

    /// The diagonal, and then each block.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + Clone {
        let blocks = self.links.iter().flat_map(|&Coupling { ids: [k, m], separation, radius, .. }| {
            let entries = Block::stokes(separation, radius).entries();
            entries.map(|(i, j, value)| Entry { row: 3 * k + i as u64, column: 3 * m + j as u64, value })
        });
        (0..self.unknowns as u64).map(|row| Entry { row, column: row, value: 1.0 }).chain(blocks)
    }

    pub fn right_hand_side(&self) -> Vec<f64> {
        let mut right = vec![Vec3::ZERO; self.unknowns / 3];
        for link in &self.links {
            right[link.ids[0] as usize] += Block::stokes(link.separation, link.radius).times(link.velocity);
        }
        bytemuck::cast_slice(&right).to_vec()
    }
}
