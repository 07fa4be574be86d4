//! Places where droplets do not overlap.

use rayon::prelude::*;

use super::{Cells, Neighbours};
use crate::base::{Cube, Error, Result, Vec3};
use crate::droplets::Droplets;
use crate::parallel::{Ranks, in_chunks};

/// Far more than the densest cloud that a case may ask for needs.
const ATTEMPTS: u64 = 2000;

/// Puts the droplets at `movers` in random places where they overlap no other.
///
/// `draw(id, attempt)` gives a point of the unit cube. All movers draw at once; one that overlaps a
/// settled droplet, or a mover of lower id, draws again. So no order of droplets or ranks matters.
pub fn scatter(
    cube: Cube,
    droplets: &mut Droplets,
    mut movers: Vec<usize>,
    draw: impl Fn(u64, u64) -> Vec3 + Sync,
    ranks: Ranks,
) -> Result<()> {
    let mut cells = Cells::default();
    for attempt in 0..ATTEMPTS {
        if !ranks.any(!movers.is_empty()) {
            return Ok(());
        }
        let ids: Vec<u64> = movers.iter().map(|&i| droplets.id[i]).collect();
        let places: Vec<Vec3> = ids.par_iter().map(|&id| cube.wrap(draw(id, attempt) * cube.side)).collect();
        let mut moving = vec![false; droplets.len()];
        for (&i, &place) in movers.iter().zip(&places) {
            droplets.place(i, place);
            moving[i] = true;
        }
        // Spare cells make most searches find an empty one.
        let order = cells.sort(cube, &places, &ids, (movers.len() as u64).max(droplets.len() as u64 / 8));
        let sorted: Vec<usize> = order.iter().map(|&mover| movers[mover as usize]).collect();
        let largest = movers.iter().map(|&i| droplets.radius[i]).fold(0.0, f64::max);
        let Droplets { id, radius, position, .. } = &*droplets;
        let blocked = in_chunks(droplets.len()).flat_map_iter(|chunk| {
            let mut blocked = Vec::new();
            for i in chunk {
                cells.search(position[i], radius[i] + largest, |places, centre| {
                    let yields = |&&m: &&usize| !moving[i] || id[i] < id[m];
                    let overlaps = |&&m: &&usize| (position[m] - centre).norm() <= radius[i] + radius[m];
                    blocked.extend(sorted[places].iter().filter(yields).filter(overlaps));
                });
            }
            blocked
        });
        movers = blocked.collect();
        movers.sort_unstable();
        movers.dedup();
    }
    Err(Error::run(
        format!("{} droplets found no free place in {ATTEMPTS} attempts", movers.len()),
        "use fewer or smaller droplets, or a larger box",
    ))
}

/// The lowest ids of two droplets that overlap by more than round-off, if any do. Sorts the droplets.
pub fn overlapping_pair(cube: Cube, droplets: &mut Droplets) -> Option<[u64; 2]> {
    let mut neighbours = Neighbours::default();
    neighbours.sort(cube, droplets);
    neighbours.find(droplets, |i| 2.0 * droplets.radius[i]);
    let overlapping = neighbours.pairs.iter().filter(|pair| pair.overlaps(droplets));
    overlapping.map(|pair| pair.ids(droplets)).min()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::{Purpose, Stream};

    #[test]
    fn scattered_droplets_overlap_nothing_and_land_the_same_in_any_order() {
        let cube = Cube { side: 1.0 };
        let scattered = |ids: &mut dyn Iterator<Item = u64>| {
            let mut droplets = Droplets::default();
            ids.for_each(|id| {
                droplets.push(id, 0, if id == 0 { 0.2 } else { 0.01 + 0.01 * (id % 3) as f64 }, Vec3::ZERO, None)
            });
            let movers = (0..droplets.len()).filter(|&i| droplets.id[i] > 0).collect();
            let draw = |id, attempt| Stream::new(1, Purpose::Seeding, &[id, attempt]).point();
            scatter(cube, &mut droplets, movers, draw, Ranks::single()).unwrap();
            Neighbours::default().sort(cube, &mut droplets);
            droplets
        };
        let Droplets { id, position, radius, .. } = scattered(&mut (0..2000));
        for (i, j) in (0..2000).flat_map(|i| (0..i).map(move |j| (i, j))) {
            assert!(cube.shortest(position[i] - position[j]).norm() > radius[i] + radius[j]);
        }
        assert_eq!((id[0], position[0]), (0, Vec3::ZERO));
        assert_eq!(position, scattered(&mut (0..2000).rev()).position);
    }
}
