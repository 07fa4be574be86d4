//! Which spheres touch any of a given few.

use mizzle_core::parallel::{Domain, extremes, in_chunks};
use mizzle_core::{Cube, Vectors};
use rayon::prelude::*;

use super::Cells;

/// Some spheres in the box, sorted to tell which others touch them.
pub struct Spheres<'a> {
    cube: Cube,
    centres: &'a Vectors,
    radii: &'a [f64],
    cells: Cells,
    order: Vec<u32>,
}

impl<'a> Spheres<'a> {
    /// The box has about `count` cells.
    pub fn new(cube: Cube, centres: &'a Vectors, radii: &'a [f64], count: f64) -> Self {
        let (mut cells, indices) = (Cells::default(), (0..centres.len() as u64).collect::<Vec<_>>());
        let order = cells.sort(cube, centres, &indices, count).to_vec();
        Self { cube, centres, radii, cells, order }
    }

    /// The index of another and of one of these, for each two that overlap and that `count`.
    pub fn touching(
        &self,
        centres: &Vectors,
        radii: &[f64],
        count: impl Fn(usize, usize) -> bool + Sync,
    ) -> Vec<[usize; 2]> {
        let (largest, heights) = (extremes(self.radii)[1].max(0.0), centres.components()[2]);
        let levels = Levels::near(self.centres.components()[2], largest + extremes(radii)[1].max(0.0), self.cube);
        let found = in_chunks(centres.len()).flat_map_iter(|chunk| {
            let mut found = Vec::new();
            for i in chunk.filter(|&i| levels.contain(heights[i])) {
                self.cells.search(centres.get(i), radii[i] + largest, |places, image| {
                    let centre = centres.get(i) - image.shift(self.cube);
                    let overlaps = |&own: &usize| (self.centres.get(own) - centre).norm() <= radii[i] + self.radii[own];
                    let near = self.order[places].iter().map(|&own| own as usize);
                    found.extend(near.filter(overlaps).filter(|&own| count(i, own)).map(|own| [i, own]));
                });
            }
            found
        });
        found.collect()
    }
}

/// The horizontal layers of the box that are near any of some heights. Where the spheres are few, that rules most others out.
struct Levels {
    are_near: Vec<bool>,
    per_metre: f64,
}

impl Levels {
    fn near(heights: &[f64], reach: f64, cube: Cube) -> Self {
        let count = (0.99 * cube.side / reach).clamp(1.0, 16_384.0) as usize;
        let mut levels = Self { are_near: vec![false; count], per_metre: count as f64 / cube.side };
        for &height in heights {
            let own = levels.of(height) + count;
            (own - 1..=own + 1).for_each(|level| levels.are_near[level % count] = true);
        }
        levels
    }

    #[inline]
    fn of(&self, height: f64) -> usize {
        Domain::cell(height * self.per_metre, self.are_near.len())
    }

    #[inline]
    fn contain(&self, height: f64) -> bool {
        self.are_near[self.of(height)]
    }
}
