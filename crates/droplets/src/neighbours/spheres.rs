//! Which spheres touch any of a given few.

use mizzle_core::parallel::in_chunks;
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
        let largest = self.radii.iter().copied().fold(0.0, f64::max);
        let found = in_chunks(centres.len()).flat_map_iter(|chunk| {
            let mut found = Vec::new();
            for i in chunk {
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
