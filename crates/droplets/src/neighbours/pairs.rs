//! Candidate pairs.

use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::{CHUNK, Domain, Exchange, Ranks, in_chunks};
use mizzle_core::{Cube, Vec3, Vectors};
use rayon::prelude::*;

use super::sieve::{Candidates, Sieve};
use super::{Cells, Image, halo};
use crate::store::{Droplets, Spare, Status};

/// Two droplets that are near each other, by their places in the columns.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pair {
    /// The first is the larger, or as large to seven digits.
    pub places: [u32; 2],
    /// Of the second.
    pub image: Image,
}

impl Pair {
    #[inline(always)]
    pub fn indices(&self) -> [usize; 2] {
        [self.places[0] as usize, self.places[1] as usize]
    }

    /// From the first to the second. Both ranks of a pair get the same bits, and so judge it alike.
    #[inline(always)]
    pub fn separation(&self, positions: &Vectors, cube: Cube) -> Vec3 {
        let [a, b] = self.indices();
        let first =
            if self.image == Image::default() { positions.get(a) } else { positions.get(a) - self.image.shift(cube) };
        positions.get(b) - first
    }

    /// A pair that spans two ranks is found by both. This tells the one that counts it.
    #[inline]
    pub fn is_own(&self, droplets: &Droplets) -> bool {
        self.indices()[0] < droplets.own()
    }

    /// The lower first.
    pub fn ids(&self, droplets: &Droplets) -> [u64; 2] {
        let [a, b] = self.indices().map(|i| droplets.id[i]);
        [a.min(b), a.max(b)]
    }

    pub fn sample(&self, droplets: &Droplets, cube: Cube) -> PairSample {
        let ([a, b], separation) = (self.indices(), self.separation(&droplets.position, cube));
        PairSample {
            classes: [droplets.class[a], droplets.class[b]],
            contact: droplets.radius[a] + droplets.radius[b],
            distance: separation.norm() / (droplets.radius[a] + droplets.radius[b]),
            radial_velocity: (droplets.velocity.get(b) - droplets.velocity.get(a)).dot(separation) / separation.norm(),
        }
    }

    /// Whether the two overlap by more than the round-off of droplets that were meant to touch.
    pub fn overlaps(&self, droplets: &Droplets, cube: Cube) -> bool {
        let [a, b] = self.indices().map(|i| droplets.radius[i]);
        self.separation(&droplets.position, cube).norm() < (a + b) * (1.0 - 1e-9)
    }
}

/// A pair at one instant.
#[derive(Clone, Copy)]
pub struct PairSample {
    pub classes: [u32; 2],
    /// In m.
    pub contact: f64,
    /// In contact distances.
    pub distance: f64,
    /// Positive if they recede.
    pub radial_velocity: f64,
}

/// The one search that serves interactions, collisions and statistics.
#[derive(Default)]
pub struct Neighbours {
    cells: Cells,
    spare: Spare,
    candidates: Candidates,
    instructions: Instructions,
    /// Within which each copy has its partners.
    distances: Vec<f64>,
    /// What each chunk of droplets has found.
    pub pairs: Vec<Vec<Pair>>,
}

impl Neighbours {
    /// Sorts the droplets by (cell, id). That order, and so every sum, follows from the state alone.
    pub fn sort(&mut self, domain: &Domain, droplets: &mut Droplets) {
        droplets.drop_halo();
        let order = self.cells.sort(domain.cube, &droplets.position, &droplets.id, domain.scaled_up(droplets.len()));
        droplets.permute(order, &mut self.spare);
    }

    /// Sorts the droplets, fetches their halo and finds the pairs, for a reach that grows with the radius alone.
    pub fn find_by_radius(
        &mut self,
        domain: &Domain,
        droplets: &mut Droplets,
        reach: impl Fn(f64) -> f64 + Sync,
    ) -> Exchange {
        self.sort(domain, droplets);
        self.find_sorted(domain, droplets, reach)
    }

    /// The same for droplets that are sorted already.
    pub fn find_sorted(
        &mut self,
        domain: &Domain,
        droplets: &mut Droplets,
        reach: impl Fn(f64) -> f64 + Sync,
    ) -> Exchange {
        let farthest = reach(domain.ranks.max(droplets.largest_radius()));
        let halo = self.halo(domain, droplets, farthest, |i| reach(droplets.radius[i]));
        droplets.fetch_halo(&halo);
        self.find(droplets, domain.cube, |i| reach(droplets.radius[i]));
        halo
    }

    /// The copies that [`Self::find`] needs, for sorted droplets with a `reach` of at most `farthest`.
    pub fn halo(
        &mut self,
        domain: &Domain,
        droplets: &Droplets,
        farthest: f64,
        reach: impl Fn(usize) -> f64 + Sync,
    ) -> Exchange {
        let exchange;
        (exchange, self.distances) = halo::plan(domain, &self.cells, &droplets.position, farthest, reach);
        exchange
    }

    /// The lowest ids of the pairs on any rank that are `chosen`, and the number of those pairs.
    pub fn lowest(&self, droplets: &Droplets, ranks: Ranks, chosen: impl Fn(&Pair) -> bool) -> Option<([u64; 2], u64)> {
        let ids = || {
            self.pairs
                .iter()
                .flatten()
                .filter(|pair| pair.is_own(droplets) && chosen(pair))
                .map(|pair| pair.ids(droplets))
        };
        let lowest = ranks.all_gather(ids().min().into_iter().collect()).into_iter().min()?;
        Some((lowest, ranks.sum([ids().count() as f64])[0] as u64))
    }

    /// Finds, once, each pair of sorted droplets that is within the `reach` of the larger one.
    /// Of equal droplets, either's reach may decide. Those that have collided are left out.
    ///
    /// The copies are those of the last [`Self::halo`], and pair only with this rank's own.
    pub fn find(&mut self, droplets: &Droplets, cube: Cube, reach: impl Fn(usize) -> f64 + Sync) {
        // A pair at exactly the reach must not be lost to round-off.
        let reach = |i: usize| reach(i) * (1.0 + 1e-9);
        let (own, copies) = (droplets.own(), droplets.len() - droplets.own());
        let Self { cells, candidates, distances, .. } = self;
        candidates.fill(droplets);
        self.pairs.resize_with(own.div_ceil(CHUNK) + copies.div_ceil(CHUNK), Vec::new);
        let (pairs, spanning) = self.pairs.split_at_mut(own.div_ceil(CHUNK));
        self.instructions.run(Sieve { cells, candidates, droplets, cube, reach, pairs });
        in_chunks(copies).zip(spanning).for_each(|(chunk, pairs)| {
            *pairs = pairs_with(
                chunk.map(|copy| (own + copy, distances[copy] * (1.0 + 1e-8))),
                cells,
                droplets,
                cube,
                reach,
            );
        });
    }
}

/// Both ranks of a pair give it the same order.
fn pairs_with(
    copies: impl Iterator<Item = (usize, f64)>,
    cells: &Cells,
    droplets: &Droplets,
    cube: Cube,
    reach: impl Fn(usize) -> f64,
) -> Vec<Pair> {
    let Droplets { id, status, radius, position, .. } = droplets;
    let mut pairs = Vec::new();
    for (copy, farthest) in copies.filter(|&(copy, _)| status[copy] != Status::Collided) {
        cells.search(position.get(copy), farthest, |places, image| {
            let centre = position.get(copy) - image.shift(cube);
            for own in places.filter(|&own| (position.get(own) - centre).norm_squared() <= farthest * farthest) {
                let leads = radius[copy] > radius[own] || radius[copy] == radius[own] && id[copy] < id[own];
                let (first, second, image) = if leads { (copy, own, image) } else { (own, copy, image.opposite()) };
                let pair = Pair { places: [first as u32, second as u32], image };
                if status[own] != Status::Collided && pair.separation(position, cube).norm() <= reach(first) {
                    pairs.push(pair);
                }
            }
        });
    }
    pairs
}

#[cfg(test)]
mod tests {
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
                let pairs = neighbours.pairs.iter().flatten();
                let is_near = |pair: &Pair| {
                    pair.separation(&droplets.position, cube).norm() <= factor * droplets.radius[pair.indices()[0]]
                };
                let mut found: Vec<[u64; 2]> = pairs.clone().map(|pair| pair.ids(&droplets)).collect();
                found.sort_unstable();
                assert!(found == expected && pairs.into_iter().all(is_near), "seed {seed}");
            }
        }
    }

    #[test]
    fn the_order_does_not_depend_on_the_order_before() {
        let mut random = Stream::for_test(1);
        let points: Vec<Vec3> = (0..3000).map(|_| random.point().map(|c| c * c)).collect();
        let sorted = |ids: &mut dyn Iterator<Item = u64>| {
            let mut droplets = Droplets::default();
            ids.for_each(|id| droplets.push(id, 0, 1e-3, points[id as usize], None));
            Neighbours::default().sort(&Domain::whole(Cube { side: 1.0 }, 8), &mut droplets);
            assert!(
                droplets.id.iter().zip(droplets.position.iter()).all(|(&id, position)| position == points[id as usize])
            );
            droplets.id
        };
        assert_eq!(sorted(&mut (0..3000)), sorted(&mut (0..3000).map(|i| i * 7 % 3000)));
    }
}
