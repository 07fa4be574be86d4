//! Cell lists.

use std::ops::Range;

use rayon::prelude::*;

use crate::base::{Cube, Vec3};
use crate::parallel::CHUNK;

/// Points sorted by cell, with z running fastest.
///
/// The cells follow from the number of points alone, about one a point, and a search takes in as
/// many of them as its reach needs. So a large droplet costs the small ones nothing. They are
/// flat, since a run of cells along z is one range of points. Only the window of cells around the
/// points is stored, which on many ranks is a small part of the box.
#[derive(Default)]
pub struct Cells {
    side: f64,
    /// Cells along each axis.
    counts: [i64; 3],
    /// Cells a metre along each axis.
    densities: [f64; 3],
    /// The stored cells along x and y.
    window: [Range<i64>; 2],
    /// The first point of each cell, and the number of points.
    starts: Vec<u32>,
    keys: Vec<u32>,
    order: Vec<u32>,
}

impl Cells {
    /// Sorts points in the box by (cell, id). The whole box would hold `total` at their density.
    /// Returns which point comes in each place; searches give those places.
    pub fn sort(&mut self, cube: Cube, points: &[Vec3], ids: &[u64], total: f64) -> &[u32] {
        let across = (total.cbrt() / 1.5).floor().max(1.0) as i64;
        self.side = cube.side;
        self.counts = [across, across, (total as i64 / (across * across)).max(1)];
        self.densities = self.counts.map(|count| count as f64 / cube.side);

        let (counts, densities) = (self.counts, self.densities);
        // Round-off can put a point just below the side into the cell past the last.
        let along = |axis: usize, c: f64| ((c * densities[axis]) as i64).min(counts[axis] - 1);
        let ends = points.par_iter().with_min_len(4 * CHUNK).map(|point| [-point.x, point.x, -point.y, point.y]);
        let ends = ends.reduce_with(|a, b| [0, 1, 2, 3].map(|end| if a[end] > b[end] { a[end] } else { b[end] }));
        self.window = [0, 1]
            .map(|axis| ends.map_or(0..0, |ends| along(axis, -ends[2 * axis])..along(axis, ends[2 * axis + 1]) + 1));
        let key = |point: &Vec3| {
            (column(&self.window, along(0, point.x), along(1, point.y)) * counts[2] + along(2, point.z)) as u32
        };
        points.par_iter().with_min_len(4 * CHUNK).map(key).collect_into_vec(&mut self.keys);

        // A counting sort. Each start is first the end of its cell, and moves down as that fills.
        self.starts.clear();
        self.starts
            .resize((column(&self.window, self.window[0].end, self.window[1].start) * counts[2]) as usize + 1, 0);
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

    /// Calls `visit(places, shift)` for ranges that hold every image of a point within `reach` of
    /// `point`. Those places are near to `point` − `shift`, one of its images.
    #[inline]
    pub fn search(&self, point: Vec3, reach: f64, mut visit: impl FnMut(Range<usize>, Vec3)) {
        let span = |axis: usize, c: f64| [c - reach, c + reach].map(|end| floor(end * self.densities[axis]));
        let ([x_low, x_high], [y_low, y_high], [z_low, z_high]) =
            (span(0, point.x), span(1, point.y), span(2, point.z));
        for x in x_low..x_high + 1 {
            let (x, shift_x) = self.image(0, x);
            if !self.window[0].contains(&x) {
                continue;
            }
            for y in y_low..y_high + 1 {
                let (y, shift_y) = self.image(1, y);
                if !self.window[1].contains(&y) {
                    continue;
                }
                let column = column(&self.window, x, y) * self.counts[2];
                let mut next = z_low;
                while next <= z_high {
                    let (z, shift_z) = self.image(2, next);
                    let run = (z_high + 1 - next).min(self.counts[2] - z);
                    let start = |z: i64| self.starts[(column + z) as usize] as usize;
                    visit(start(z)..start(z + run), Vec3::new(shift_x, shift_y, shift_z));
                    next += run;
                }
            }
        }
    }

    /// A cell's index inside the box, and how far the cell lies from there.
    #[inline]
    fn image(&self, axis: usize, cell: i64) -> (i64, f64) {
        let count = self.counts[axis];
        if (0..count).contains(&cell) {
            return (cell, 0.0);
        }
        (cell.rem_euclid(count), self.side * cell.div_euclid(count) as f64)
    }
}

/// The index of a column of cells in the window.
#[inline]
fn column([along_x, along_y]: &[Range<i64>; 2], x: i64, y: i64) -> i64 {
    (x - along_x.start) * (along_y.end - along_y.start) + y - along_y.start
}

/// `f64::floor` is a library call on the baseline x86-64 target.
#[inline]
fn floor(value: f64) -> i64 {
    let truncated = value as i64;
    truncated - i64::from(value < truncated as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_of_a_box_of_ten_billion_droplets_takes_few_cells() {
        let points =
            [Vec3::new(0.999, 0.999, 0.5), Vec3::new(0.9995, 1_f64.next_down(), 0.5), Vec3::new(0.999, 0.999, 0.7)];
        let mut cells = Cells::default();
        let order = cells.sort(Cube { side: 1.0 }, &points, &[1 << 33, 1 << 34, 1 << 35], 1e10).to_vec();
        assert!(cells.counts.iter().product::<i64>() > 1 << 32 && cells.starts.len() < 100_000);
        let mut found = Vec::new();
        cells.search(Vec3::new(0.9995, 0.0, 0.5), 1e-4, |places, shift| {
            found.extend(order[places].iter().map(|&point| (point, shift)))
        });
        assert_eq!(found, [(1, Vec3::new(0.0, -1.0, 0.0))]);
    }
}
