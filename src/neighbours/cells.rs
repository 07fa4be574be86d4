//! Cell lists.

use std::ops::Range;

use rayon::prelude::*;

use crate::base::{Cube, Vec3};
use crate::parallel::CHUNK;

/// Points sorted by cell, with z running fastest.
///
/// The cells follow from the number of points alone, about one a point, and a search takes in as
/// many of them as its reach needs. So a large droplet costs the small ones nothing. They are
/// flat, since a run of cells along z is one range of points.
#[derive(Default)]
pub struct Cells {
    side: f64,
    /// Cells along each axis.
    counts: [i64; 3],
    /// Cells a metre along each axis.
    densities: [f64; 3],
    /// The first point of each cell, and the number of points.
    starts: Vec<u32>,
    keys: Vec<u32>,
    order: Vec<u32>,
}

impl Cells {
    /// Sorts points in the box by (cell, id). `total` is their number on all ranks.
    /// Returns which point comes in each place; searches give those places.
    pub fn sort(&mut self, cube: Cube, points: &[Vec3], ids: &[u64], total: u64) -> &[u32] {
        let across = ((total as f64).cbrt() / 1.5).floor().max(1.0) as i64;
        self.side = cube.side;
        self.counts = [across, across, (total as i64 / (across * across)).max(1)];
        self.densities = self.counts.map(|count| count as f64 / cube.side);

        let (counts, densities) = (self.counts, self.densities);
        let key = |point: &Vec3| {
            // Round-off can put a point just below the side into the cell past the last.
            let along = |axis: usize, c: f64| ((c * densities[axis]) as i64).min(counts[axis] - 1);
            ((along(0, point.x) * counts[1] + along(1, point.y)) * counts[2] + along(2, point.z)) as u32
        };
        points.par_iter().with_min_len(4 * CHUNK).map(key).collect_into_vec(&mut self.keys);

        // A counting sort. Each start is first the end of its cell, and moves down as that fills.
        self.starts.clear();
        self.starts.resize(counts.iter().product::<i64>() as usize + 1, 0);
        self.keys.iter().for_each(|&key| self.starts[key as usize] += 1);
        let mut filled = 0;
        for start in &mut self.starts {
            filled += *start;
            *start = filled;
        }
        self.order.resize(points.len(), 0);
        for (point, &key) in self.keys.iter().enumerate().rev() {
            self.starts[key as usize] -= 1;
            self.order[self.starts[key as usize] as usize] = point as u32;
        }

        let (keys, rank) = (&self.keys, |point: &u32| ids[*point as usize]);
        let mut place = 1;
        while let Some(&[before, point]) = self.order.get(place - 1..=place) {
            let key = keys[point as usize] as usize;
            if (keys[before as usize] as usize == key) & (rank(&before) > rank(&point)) {
                self.order[self.starts[key] as usize..self.starts[key + 1] as usize].sort_unstable_by_key(rank);
            }
            place += 1;
        }
        &self.order
    }

    /// Calls `visit(places, centre)` for ranges that hold every image of a point within `reach` of
    /// `point`. `centre` is the image of `point` that those places are near to.
    #[inline]
    pub fn search(&self, point: Vec3, reach: f64, mut visit: impl FnMut(Range<usize>, Vec3)) {
        let span = |axis: usize, c: f64| [c - reach, c + reach].map(|end| floor(end * self.densities[axis]));
        let ([x_low, x_high], [y_low, y_high], [z_low, z_high]) =
            (span(0, point.x), span(1, point.y), span(2, point.z));
        for x in x_low..x_high + 1 {
            let (x, centre_x) = self.image(0, x, point.x);
            for y in y_low..y_high + 1 {
                let (y, centre_y) = self.image(1, y, point.y);
                let column = (x * self.counts[1] + y) * self.counts[2];
                let mut next = z_low;
                while next <= z_high {
                    let (z, centre_z) = self.image(2, next, point.z);
                    let run = (z_high + 1 - next).min(self.counts[2] - z);
                    let start = |z: i64| self.starts[(column + z) as usize] as usize;
                    visit(start(z)..start(z + run), Vec3::new(centre_x, centre_y, centre_z));
                    next += run;
                }
            }
        }
    }

    /// A cell's index inside the box, and a coordinate moved along with it.
    #[inline]
    fn image(&self, axis: usize, cell: i64, coordinate: f64) -> (i64, f64) {
        let count = self.counts[axis];
        if (0..count).contains(&cell) {
            return (cell, coordinate);
        }
        (cell.rem_euclid(count), coordinate - self.side * cell.div_euclid(count) as f64)
    }
}

/// `f64::floor` is a library call on the baseline x86-64 target.
#[inline]
fn floor(value: f64) -> i64 {
    let truncated = value as i64;
    truncated - i64::from(value < truncated as f64)
}
