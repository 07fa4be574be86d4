//! Cell lists.

use std::ops::Range;

use mizzle_core::parallel::{CHUNK, in_chunks, pieces};
use mizzle_core::{Cube, Scratch, Vec3, Vectors};
use rayon::prelude::*;

/// Points sorted by cell, with z running fastest.
///
/// The cells follow from the number of points alone, about one a point, and a search takes in as
/// many of them as its reach needs. So a large droplet costs the small ones nothing. They are
/// flat, since a run of cells along z is one range of points. Only the window of cells around the
/// points is stored, which on many ranks is a small part of the box.
#[derive(Default)]
pub struct Cells {
    /// Cells along each axis.
    counts: [i64; 3],
    /// Cells a metre along each axis.
    per_metre: [f64; 3],
    /// The stored cells along x and y.
    window: [Range<i64>; 2],
    /// The first point of each cell, and the number of points.
    starts: Scratch<u32>,
    keys: Scratch<u32>,
    order: Scratch<u32>,
}

/// A block of cells.
pub struct Around<'a> {
    starts: &'a [u32],
    /// Along each axis.
    pub counts: [usize; 3],
    strides: [usize; 2],
}

impl Around<'_> {
    /// The first place of one of its columns, and the end. A column beyond it has none.
    #[inline(always)]
    pub fn places(&self, i: usize, j: usize) -> [u32; 2] {
        let is_in = usize::from((i < self.counts[0]) & (j < self.counts[1]));
        let first = is_in * (i * self.strides[0] + j * self.strides[1]);
        [self.starts[first], self.starts[first + is_in * self.counts[2]]]
    }
}

/// Which periodic image of the box, along each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Zeroable)]
pub struct Image(pub [i8; 3]);

impl Image {
    /// How far it lies from the box.
    #[inline(always)]
    pub fn shift(self, cube: Cube) -> Vec3 {
        Vec3::new(self.0[0].into(), self.0[1].into(), self.0[2].into()) * cube.side
    }

    pub fn opposite(self) -> Self {
        Self(self.0.map(|n| -n))
    }
}

impl Cells {
    /// Sorts points in the box by (cell, id). The whole box would hold `total` at their density.
    /// Returns which point comes in each place; searches give those places.
    pub fn sort(&mut self, cube: Cube, points: &Vectors, ids: &[u64], total: f64) -> &[u32] {
        let across = (total.cbrt() / 2.0).floor().max(1.0) as i64;

        self.counts = [across, across, (total as i64 / (across * across)).max(1)];
        self.per_metre = self.counts.map(|count| count as f64 / cube.side);

        let (counts, per_metre) = (self.counts, self.per_metre);
        // Round-off can put a point just below the side into the cell past the last.
        let along = |axis: usize, c: f64| ((c * per_metre[axis]) as i64).min(counts[axis] - 1);
        self.window = [0, 1].map(|axis| {
            let ends = points.components()[axis]
                .par_chunks(8 * CHUNK)
                .map(|own| own.iter().fold(EMPTY, |ends, &c| hull(ends, [c; 2])));
            ends.reduce_with(hull).map_or(0..0, |[low, high]| along(axis, low)..along(axis, high) + 1)
        });
        let key = |point: Vec3| {
            (column(&self.window, along(0, point.x), along(1, point.y)) * counts[2] + along(2, point.z)) as u32
        };
        let keys = self.keys.sized(points.len());
        in_chunks(points.len()).zip(keys.par_chunks_mut(CHUNK)).for_each(|(chunk, keys)| {
            keys.iter_mut().zip(points.range(chunk)).for_each(|(own, point)| *own = key(point));
        });

        // A counting sort. Each start is first the end of its cell, and moves down as that fills.
        let starts = self
            .starts
            .sized((column(&self.window, self.window[0].end, self.window[1].start) * counts[2]) as usize + 1);
        starts.fill(0);
        keys.iter().for_each(|&key| starts[key as usize] += 1);
        let mut filled = 0;
        for start in &mut *starts {
            filled += *start;
            *start = filled;
        }
        let order = self.order.sized(points.len());
        for (point, &key) in keys.iter().enumerate().rev() {
            starts[key as usize] -= 1;
            order[starts[key as usize] as usize] = point as u32;
        }
        let cuts =
            (4 * CHUNK..starts.len()).step_by(4 * CHUNK).chain([starts.len() - 1]).map(|cell| starts[cell] as usize);
        pieces(order, cuts).into_par_iter().for_each(|order| order_by_id(order, keys, ids));
        &self.order
    }

    /// The cells of a search, if they are all stored and in the box itself.
    #[inline(always)]
    pub fn around(&self, point: Vec3, reach: f64) -> Option<Around<'_>> {
        let [across_x, across_y, along_z] = self.per_metre;
        let (x, y, z) = (span(point.x, reach, across_x), span(point.y, reach, across_y), span(point.z, reach, along_z));
        let is_in = |[low, high]: [i64; 2], window: &Range<i64>| (low >= window.start) & (high < window.end);
        (is_in(x, &self.window[0]) & is_in(y, &self.window[1]) & is_in(z, &(0..self.counts[2]))).then(|| Around {
            starts: &self.starts[(column(&self.window, x[0], y[0]) * self.counts[2] + z[0]) as usize..],
            counts: [x[1] - x[0], y[1] - y[0], z[1] - z[0]].map(|more| more as usize + 1),
            strides: [(self.window[1].end - self.window[1].start) * self.counts[2], self.counts[2]]
                .map(|cells| cells as usize),
        })
    }

    /// Calls `visit(places, image)` for ranges that hold every image of a point within `reach` of
    /// `point`. It is that image of those places that is near.
    #[inline(always)]
    pub fn search(&self, point: Vec3, reach: f64, mut visit: impl FnMut(Range<usize>, Image)) {
        let [across_x, across_y, along_z] = self.per_metre;
        let ([x_low, x_high], [y_low, y_high], [z_low, z_high]) =
            (span(point.x, reach, across_x), span(point.y, reach, across_y), span(point.z, reach, along_z));
        for x in x_low..x_high + 1 {
            let (x, image_x) = self.image(0, x);
            if !self.window[0].contains(&x) {
                continue;
            }
            for y in y_low..y_high + 1 {
                let (y, image_y) = self.image(1, y);
                if !self.window[1].contains(&y) {
                    continue;
                }
                let column = column(&self.window, x, y) * self.counts[2];
                let mut next = z_low;
                while next <= z_high {
                    let (z, image_z) = self.image(2, next);
                    let run = (z_high + 1 - next).min(self.counts[2] - z);
                    let start = |z: i64| self.starts[(column + z) as usize] as usize;
                    visit(start(z)..start(z + run), Image([image_x, image_y, image_z]));
                    next += run;
                }
            }
        }
    }

    /// A cell's index inside the box, and the image that the cell lies in.
    #[inline(always)]
    fn image(&self, axis: usize, mut cell: i64) -> (i64, i8) {
        let (count, mut image) = (self.counts[axis], 0);
        while !(0..count).contains(&cell) {
            let side = if cell < 0 { -1 } else { 1 };
            (cell, image) = (cell - side * count, image + side as i8);
        }
        (cell, image)
    }
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// The least interval that holds two others.
#[inline]
fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [if a[0] < b[0] { a[0] } else { b[0] }, if a[1] > b[1] { a[1] } else { b[1] }]
}

/// Sorts each run of points with one key by id. Most are in order already, from the step before.
fn order_by_id(order: &mut [u32], keys: &[u32], ids: &[u64]) {
    let mut place = 1;
    while let Some(&[before, point]) = order.get(place - 1..=place) {
        let key = keys[point as usize];
        if (keys[before as usize] == key) & (ids[before as usize] > ids[point as usize]) {
            let is_in_cell = |point: &&u32| keys[**point as usize] == key;
            let start = place - order[..place].iter().rev().take_while(is_in_cell).count();
            place += order[place + 1..].iter().take_while(is_in_cell).count();
            order[start..=place].sort_unstable_by_key(|&point| ids[point as usize]);
        }
        place += 1;
    }
}

/// The first and the last cell within `reach` of a coordinate.
#[inline(always)]
fn span(coordinate: f64, reach: f64, per_metre: f64) -> [i64; 2] {
    [floor((coordinate - reach) * per_metre), floor((coordinate + reach) * per_metre)]
}

/// The index of a column of cells in the window.
#[inline(always)]
fn column([along_x, along_y]: &[Range<i64>; 2], x: i64, y: i64) -> i64 {
    (x - along_x.start) * (along_y.end - along_y.start) + y - along_y.start
}

/// `f64::floor` is a library call on the baseline x86-64 target, and a cast checks for overflow.
/// Beside 1.5 × 2⁵² there is room only for a whole number, the nearest, which is then the low bits.
#[inline(always)]
fn floor(value: f64) -> i64 {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    let nearest = value + SHIFT;
    (nearest.to_bits() as i64).wrapping_sub(SHIFT.to_bits() as i64) - i64::from(value < nearest - SHIFT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_of_a_box_of_ten_billion_droplets_takes_few_cells() {
        let points =
            [Vec3::new(0.999, 0.999, 0.5), Vec3::new(0.9995, 1_f64.next_down(), 0.5), Vec3::new(0.999, 0.999, 0.7)];
        let mut cells = Cells::default();
        let order =
            cells.sort(Cube { side: 1.0 }, &points.into_iter().collect(), &[1 << 33, 1 << 34, 1 << 35], 1e10).to_vec();
        assert!(cells.counts.iter().product::<i64>() > 1 << 32 && cells.starts.len() < 100_000);
        let mut found = Vec::new();
        cells.search(Vec3::new(0.9995, 0.0, 0.5), 1e-4, |places, image| {
            found.extend(order[places].iter().map(|&point| (point, image)))
        });
        assert_eq!(found, [(1, Image([0, -1, 0]))]);
    }
}
