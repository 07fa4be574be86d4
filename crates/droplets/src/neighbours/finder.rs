//! The one search that serves interactions, collisions and statistics.

use mizzle_core::lanes::{Instructions, Selection};
use mizzle_core::parallel::{CHUNK, Domain, Exchange, Ranks};
use mizzle_core::{Cube, Vectors, at_width};
use rayon::prelude::*;

use super::sieve::{Candidates, Sieve};
use super::{Cells, Pair, PairList, Radii, halo};
use crate::store::{Droplets, Spare};

/// The cell lists of one population, and the pairs that they gave last.
#[derive(Default)]
pub struct Neighbours {
    cells: Cells,
    spare: Spare,
    candidates: Candidates,
    instructions: Instructions,
    /// Within which each copy has its partners.
    distances: Vec<f64>,
    /// What each chunk of this rank's droplets has found, and then each chunk of copies.
    pub pairs: Vec<PairList>,
}

impl Neighbours {
    /// Sorts the droplets by (cell, id). That order, and so every sum, follows from the state alone.
    pub fn sort(&mut self, domain: &Domain, droplets: &mut Droplets) {
        if droplets.own() < droplets.len() {
            droplets.drop_halo();
        }
        let order = self.cells.sort(domain.cube, &droplets.position, &droplets.id, domain.scaled_up(droplets.len()));
        droplets.permute(order, &mut self.spare);
    }

    /// The same with some `room` for the columns on their way, so that it needs none of its own.
    pub fn sort_with(&mut self, domain: &Domain, droplets: &mut Droplets, room: &mut Vectors) {
        self.spare.exchange(room);
        self.sort(domain, droplets);
        self.spare.exchange(room);
    }

    /// Sorts the droplets, fetches their halo and finds the pairs, for a reach that grows with the radius alone.
    pub fn find_by_radius(
        &mut self,
        domain: &Domain,
        droplets: &mut Droplets,
        reach: impl Fn(f64) -> f64 + Sync,
    ) -> Exchange {
        self.sort(domain, droplets);
        self.find_sorted(domain, droplets, Radii::of(droplets, domain.ranks), reach)
    }

    /// The same for droplets that are sorted already, and have those `radii`.
    pub fn find_sorted(
        &mut self,
        domain: &Domain,
        droplets: &mut Droplets,
        radii: Radii,
        reach: impl Fn(f64) -> f64 + Sync,
    ) -> Exchange {
        let halo = self.halo(domain, droplets, [radii.usual, radii.largest].map(&reach), |i| reach(droplets.radius[i]));
        droplets.fetch_halo(&halo);
        self.find(droplets, domain.cube, |i| reach(droplets.radius[i]));
        halo
    }

    /// The copies that [`Self::find`] needs, for sorted droplets whose `reach` has those `bounds`: for most of them, and for all.
    pub fn halo(
        &mut self,
        domain: &Domain,
        droplets: &Droplets,
        bounds: [f64; 2],
        reach: impl Fn(usize) -> f64 + Sync,
    ) -> Exchange {
        let exchange;
        (exchange, self.distances) = halo::plan(domain, &self.cells, &droplets.position, bounds, reach);
        exchange
    }

    /// The lowest ids of the pairs on any rank that are `chosen`, and the number of those pairs.
    pub fn lowest(
        &self,
        droplets: &Droplets,
        ranks: Ranks,
        chosen: impl Fn(&Pair) -> bool + Sync,
    ) -> Option<([u64; 2], u64)> {
        let own =
            self.pairs.par_iter().flat_map_iter(PairList::iter).filter(|pair| pair.is_own(droplets) && chosen(pair));
        let ids = || own.clone().map(|pair| pair.ids(droplets));
        let lowest = ranks.all_gather(ids().min().into_iter().collect()).into_iter().min()?;
        Some((lowest, ranks.sum([ids().count() as f64])[0] as u64))
    }

    /// Finds, once, each pair of sorted droplets that is within the `reach` of the larger one, and some that are beyond it by a
    /// millionth. Of equal droplets, either's reach may decide. Those that have collided are left out.
    ///
    /// The copies are those of the last [`Self::halo`], and pair only with this rank's own.
    pub fn find(&mut self, droplets: &Droplets, cube: Cube, reach: impl Fn(usize) -> f64 + Sync) {
        let (Self { cells, candidates, distances, instructions, pairs, .. }, own) = (self, droplets.own());
        candidates.fill(droplets, cells.lattice, *instructions);
        let (sieve, own_chunks) = (Sieve { cells, candidates, droplets, cube }, own.div_ceil(CHUNK));
        pairs.resize_with(own_chunks + (droplets.len() - own).div_ceil(CHUNK), PairList::default);
        pairs.par_iter_mut().enumerate().for_each_init(
            <(Selection<3>, usize)>::default,
            |(runs, before), (chunk, pairs)| {
                pairs.clear(cells.lattice, *before);
                let (first, end) = if chunk < own_chunks {
                    (chunk * CHUNK, own)
                } else {
                    (own + (chunk - own_chunks) * CHUNK, droplets.len())
                };
                let (seekers, mut reaches) = (first..end.min(first + CHUNK), [0.0; CHUNK]);
                match first.checked_sub(own) {
                    None => seekers.clone().zip(&mut reaches).for_each(|(i, own)| *own = reach(i)),
                    Some(copy) => reaches[..seekers.len()].copy_from_slice(&distances[copy..][..seekers.len()]),
                }
                at_width!(instructions, V => sieve.sift::<V>(seekers, &reaches, runs, pairs));
                *before = pairs.nearest.len();
                if first >= own {
                    // Both ranks of a pair give it the same order.
                    let Droplets { id, radius, position, .. } = droplets;
                    pairs.reorder(|[copy, own]| {
                        let is_swapped = (radius[copy], id[own]) < (radius[own], id[copy]);
                        let distance = cube.shortest(position.get(copy) - position.get(own)).norm();
                        (distance <= reach(if is_swapped { own } else { copy }) * (1.0 + 1e-9)).then_some(is_swapped)
                    });
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use mizzle_core::Vec3;
    use mizzle_core::random::Stream;

    use super::*;

    #[test]
    fn at_every_width_the_search_finds_the_images_that_a_loop_over_all_pairs_finds() {
        let cube = Cube { side: 2.0 };
        for seed in 0..40 {
            let mut random = Stream::for_test(seed);
            let count = [0, 1, 2, 30, 200, 1300][seed as usize % 6];
            // Reaches from far below a cell to more than half of the box.
            let factor = random.uniform() * if count > 200 { 0.1 } else { 0.6 };
            let mut droplets = Droplets::default();
            for id in 0..count {
                // A fifth of the coordinates lie on a face of the box.
                let position = random.point().map(|c| {
                    if c < 0.1 {
                        0.0
                    } else if c > 0.9 {
                        2_f64.next_down()
                    } else {
                        2.0 * c
                    }
                });
                droplets.push(id, 0, (1 + id % 3) as f64, position, None);
            }
            let mut expected = Vec::new();
            for (i, j) in (0..count as usize).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let reach = factor * droplets.radius[i].max(droplets.radius[j]);
                let images = (0..27).map(|n| Vec3::from([n % 3, n / 3 % 3, n / 9].map(|n| 2.0 * f64::from(n - 1))));
                let near = images
                    .filter(|&image| (droplets.position.get(i) - droplets.position.get(j) + image).norm() <= reach);
                expected.extend(near.map(|_| [j as u64, i as u64]));
            }
            expected.sort_unstable();
            for instructions in Instructions::under_test() {
                let mut neighbours = Neighbours { instructions, ..Neighbours::default() };
                neighbours.sort(&Domain::whole(cube, 8), &mut droplets);
                neighbours.find(&droplets, cube, |i| factor * droplets.radius[i]);
                let pairs = neighbours.pairs.iter().flat_map(PairList::iter);
                let share = |pair: &Pair| {
                    pair.separation(&droplets.position, cube).norm() / (factor * droplets.radius[pair.indices()[0]])
                };
                let mut found: Vec<_> =
                    pairs.clone().filter(|pair| share(pair) <= 1.0).map(|pair| pair.ids(&droplets)).collect();
                found.sort_unstable();
                assert!(found == expected && pairs.into_iter().all(|pair| share(&pair) < 1.0 + 2e-6), "seed {seed}");
            }
        }
    }

    #[test]
    fn the_order_does_not_depend_on_the_order_before() {
        let mut random = Stream::for_test(1);
        let points: Vec<Vec3> = (0..13_000).map(|_| random.point().map(|c| c * c)).collect();
        let sorted = |ids: &mut dyn Iterator<Item = u64>| {
            let mut droplets = Droplets::default();
            ids.for_each(|id| droplets.push(id, 0, 1e-3, points[id as usize], None));
            Neighbours::default().sort(&Domain::whole(Cube { side: 1.0 }, 8), &mut droplets);
            assert!(
                droplets.id.iter().zip(droplets.position.iter()).all(|(&id, position)| position == points[id as usize])
            );
            droplets.id
        };
        assert_eq!(sorted(&mut (0..13_000)), sorted(&mut (0..13_000).map(|i| i * 7 % 13_000)));
    }
}
