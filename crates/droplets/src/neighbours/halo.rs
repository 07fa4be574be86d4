//! The halo: the copies of other ranks' droplets that a rank needs to find all pairs of its own droplets.
//!
//! A halo as wide as the largest drop's reach would burden every small droplet. So it is only as wide as
//! most reach. Each of the few that reach farther sends a query to the other ranks, which answer with all in its reach.

use std::collections::BTreeMap;

use mizzle_core::parallel::{Domain, Exchange, chunked_sums, in_chunks};
use mizzle_core::{Vec3, Vectors};
use rayon::prelude::*;

use super::Cells;

/// The widths to choose from, as shares of the farthest reach.
const WIDTHS: [f64; 10] = [1.0, 0.7, 0.5, 0.4, 0.3, 0.22, 0.16, 0.11, 0.07, 0.03];

/// The largest share of the droplets that may send a query.
const FEW: f64 = 0.02;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Query {
    position: Vec3,
    reach: f64,
    rank: u64,
}

/// For the points of the `cells`, none of which has a `reach` beyond `farthest`. Also gives the distance within
/// which each copy has its partners.
pub(super) fn plan(
    domain: &Domain,
    cells: &Cells,
    points: &Vectors,
    farthest: f64,
    reach: impl Fn(usize) -> f64 + Sync,
) -> (Exchange, Vec<f64>) {
    let ranks = domain.ranks;
    if ranks.count() == 1 {
        return Default::default();
    }
    let widths = WIDTHS.map(|share| share * farthest);
    let counts = in_chunks(points.len()).map(|chunk| {
        chunk.map(&reach).fold([0_u32; WIDTHS.len()], |counts, reach| {
            std::array::from_fn(|k| counts[k] + u32::from(k == 0 || reach > widths[k]))
        })
    });
    // All droplets, and then those that reach beyond each width.
    let counts = ranks.sum(chunked_sums(WIDTHS.len(), counts.map(|counts| counts.map(f64::from))));
    let choice = counts[1..].iter().take_while(|&&beyond| beyond <= FEW * counts[0]).count();
    let (mut send_list, mut wider) = (domain.send_list(points, widths[choice]), BTreeMap::new());

    if choice > 0 {
        let far = in_chunks(points.len()).flat_map_iter(|chunk| chunk.filter(|&i| reach(i) > widths[choice]));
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
    }
    let halo = Exchange::new(ranks, send_list);
    let distances = match choice {
        0 => vec![farthest; halo.received()],
        _ => halo.fetch(|i| wider.get(&i).copied().unwrap_or(widths[choice])),
    };
    (halo, distances)
}
