//! The halo: the copies of other ranks' droplets that a rank needs to find all pairs of its own droplets.
//!
//! A halo as wide as the largest drop's reach would burden every small droplet. So it is only as wide as
//! most reach. Each of the few that reach farther sends a query to the other ranks, which answer with all in its reach.

use std::collections::BTreeMap;

use mizzle_core::parallel::{CHUNK, Domain, Exchange, Ranks, in_chunks};
use mizzle_core::{Vec3, Vectors};
use rayon::prelude::*;

use super::Cells;
use crate::store::Droplets;

/// The usual radius is the largest times a power of this, and a halo is narrowed only to less than this share.
const NARROWER: f64 = 0.7;

/// Of a rank's droplets, at most this share send a query; or so many, if that is more.
const FEW: (f64, usize) = (0.02, 8);

/// The radii that set the width of a halo.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Radii {
    /// Few droplets are larger.
    pub usual: f64,
    pub largest: f64,
}

impl Radii {
    /// On this rank. Those of all are the largest of each.
    pub fn own(droplets: &Droplets, ranks: Ranks) -> Self {
        let (largest, few) = (droplets.largest_radius(), FEW.1.max((FEW.0 * droplets.len() as f64) as usize));
        let larger = |limit: f64| -> usize {
            droplets
                .radius
                .par_chunks(8 * CHUNK)
                .map(|radii| radii.iter().filter(|&&radius| radius > limit).count())
                .sum()
        };
        let limits = (1..=10).map(|power| largest * NARROWER.powi(power));
        Self {
            usual: limits.take_while(|&limit| ranks.count() > 1 && larger(limit) <= few).last().unwrap_or(largest),
            largest,
        }
    }

    /// On all ranks.
    pub fn of(droplets: &Droplets, ranks: Ranks) -> Self {
        bytemuck::cast(ranks.largest(bytemuck::cast::<_, [f64; 2]>(Self::own(droplets, ranks))))
    }
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Query {
    position: Vec3,
    reach: f64,
    rank: u64,
}

/// For the points of the `cells`, few of which have a `reach` beyond `usual`, and none beyond `farthest`. Also gives the distance within
/// which each copy has its partners.
pub(super) fn plan(
    domain: &Domain,
    cells: &Cells,
    points: &Vectors,
    [usual, farthest]: [f64; 2],
    reach: impl Fn(usize) -> f64 + Sync,
) -> (Exchange, Vec<f64>) {
    if domain.ranks.count() == 1 {
        return Default::default();
    } else if usual > NARROWER * farthest {
        let halo = domain.halo(points, farthest);
        let distances = vec![farthest; halo.received()];
        return (halo, distances);
    }
    let (ranks, mut send_list, mut wider) =
        (domain.within(farthest * (1.0 + 1e-6)), domain.send_list(points, usual), BTreeMap::new());
    let far = in_chunks(points.len()).flat_map_iter(|chunk| chunk.filter(|&i| reach(i) > usual));
    let mut queries = Vec::new();
    for i in far.collect::<Vec<_>>() {
        wider.insert(i, reach(i));
        for rank in domain.others_near(points.get(i), reach(i)) {
            send_list.push((rank, i as u32));
            queries.push((rank, Query { position: points.get(i), reach: reach(i), rank: ranks.rank() as u64 }));
        }
    }
    for Query { position, reach, rank } in ranks.route(queries) {
        let generous = reach * (1.0 + 1e-6);
        cells.search(position, generous, |places, image| {
            let centre = position - image.shift(domain.cube);
            for i in places.filter(|&i| (points.get(i) - centre).norm() <= generous) {
                send_list.push((rank as usize, i as u32));
                let widest = wider.entry(i).or_insert(reach);
                *widest = reach.max(*widest);
            }
        });
    }
    let halo = Exchange::new(ranks, send_list);
    let distances = halo.fetch(|i| wider.get(&i).copied().unwrap_or(usual));
    (halo, distances)
}
