//! Cell lists.

use std::ops::Range;

use mizzle_core::lanes::{BATCH, Instructions, Lanes, Selection, Words, each_word};
use mizzle_core::parallel::extremes;
use mizzle_core::{Cube, Scratch, Vec3, Vectors, at_width};

use super::counting_sort::CountingSort;
use super::lattice::Lattice;

/// Points sorted by cell, with z running fastest.
///
/// The cells follow from the number of points alone, about one a point, and a search takes in as
/// many of them as its reach needs. So a large droplet costs the small ones nothing. They are
/// flat, since a run of cells along z is one range of points. Only the window of cells around the
/// points is stored, which on many ranks is a small part of the box.
#[derive(Default)]
pub struct Cells {
    /// Cells along each axis.
    counts: [u32; 3],
    /// Cells a metre along each axis.
    per_metre: [f64; 3],
    /// The stored cells along x and y.
    window: [Range<u32>; 2],
    pub(super) lattice: Lattice,
    /// The first point of each cell, and the number of points.
    pub(super) starts: Scratch<u32>,
    sort: CountingSort,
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
}

impl Cells {
    /// Sorts points in the box by (cell, id). The whole box would hold `total` at their density.
    /// Returns which point comes in each place; searches give those places.
    pub fn sort(&mut self, cube: Cube, points: &Vectors, ids: &[u64], total: f64) -> &[u32] {
        let across = (total.cbrt() / 2.0).floor().max(1.0);
        self.counts = [across, across, (total / (across * across)).max(1.0)].map(|count| count as u32);
        (self.per_metre, self.lattice) = (self.counts.map(|count| f64::from(count) / cube.side), Lattice::new(cube));
        self.window = [0, 1].map(|axis| {
            let [low, high] = extremes(points.components()[axis]).map(|end| self.cell(axis, self.lattice.site(end)));
            if points.len() == 0 { 0..0 } else { low..high + 1 }
        });
        let (mut sort, mut starts, instructions) =
            (std::mem::take(&mut self.sort), std::mem::take(&mut self.starts), Instructions::fastest());
        let cells = self.window[0].len() * self.window[1].len() * self.counts[2] as usize;
        sort.sort(ids, starts.sized(cells + 1), &|indices, keys| {
            at_width!(instructions, V => V::enable(
                #[inline(always)]
                || {
                    for (key, point) in keys.iter_mut().zip(points.range(indices)) {
                        *key = self.index([self.lattice.site(point.x), self.lattice.site(point.y), self.lattice.site(point.z)]);
                    }
                }
            ));
        });
        (self.sort, self.starts) = (sort, starts);
        &self.sort.order
    }

    /// The cell of a site along one axis.
    #[inline(always)]
    fn cell(&self, axis: usize, site: u32) -> u32 {
        ((u64::from(site) * u64::from(self.counts[axis])) >> 32) as u32
    }

    /// The index of the cell of a site, if that is in the window.
    #[inline(always)]
    pub(super) fn index(&self, [x, y, z]: [u32; 3]) -> u32 {
        self.column(self.cell(0, x), self.cell(1, y)).wrapping_add(self.cell(2, z))
    }

    /// The index of the first cell of a column.
    #[inline(always)]
    fn column(&self, x: u32, y: u32) -> u32 {
        let [along_x, along_y] = &self.window;
        let columns = x.wrapping_sub(along_x.start).wrapping_mul(along_y.end - along_y.start);
        columns.wrapping_add(y.wrapping_sub(along_y.start)).wrapping_mul(self.counts[2])
    }

    /// Lists the runs of cells that hold the nearest image of every point within `reach` of a batch of `sites`: the first
    /// cell of each, the one after its last, and its lane. It leaves out the lanes that are not `active`, and the runs that
    /// end before the cell `from`. Each reach is in steps of the lattice, and less than half of the box.
    #[inline(always)]
    pub(super) fn runs<V: Lanes>(
        &self,
        (sites, reach): ([Words; 3], Words),
        (active, from): (u32, Words),
        runs: &mut Selection<3>,
    ) {
        let [mut low, mut high] = [[[0; BATCH]; 3]; 2];
        for axis in 0..3 {
            // Beyond this, both ends of the reach could be in one cell.
            let whole = (1_u32 << 31).saturating_sub(u32::MAX / self.counts[axis]).saturating_sub(1);
            for lane in 0..BATCH {
                let (site, reach) = (sites[axis][lane], reach[lane]);
                low[axis][lane] = self.cell(axis, if reach < whole { site.wrapping_sub(reach) } else { 0 });
                high[axis][lane] = self.cell(axis, if reach < whole { site.wrapping_add(reach) } else { u32::MAX });
            }
        }
        let ([x, y, _], wraps) = (low, V::below(high[2], low[2]));
        let ends = each_word(|lane| if high[2][lane] < low[2][lane] { self.counts[2] } else { high[2][lane] + 1 });
        let mut along_x = Sweep { cells: x, active };
        while along_x.active != 0 {
            let mut along_y = Sweep { cells: y, active: along_x.within::<V>(&self.window[0]) };
            while along_y.active != 0 {
                let stored = along_y.within::<V>(&self.window[1]);
                let columns = each_word(|lane| self.column(along_x.cells[lane], along_y.cells[lane]));
                let (at, lanes) = (
                    |cells: Words| each_word(|lane| columns[lane].wrapping_add(cells[lane])),
                    each_word(|lane| lane as u32),
                );
                runs.push::<V>(stored & V::below(from, at(ends)), [at(low[2]), at(ends), lanes]);
                if stored & wraps != 0 {
                    runs.push::<V>(stored & wraps, [columns, at(each_word(|lane| high[2][lane] + 1)), lanes]);
                }
                along_y.move_on::<V>(high[1], self.counts[1]);
            }
            along_x.move_on::<V>(high[0], self.counts[0]);
        }
    }

    /// Calls `visit(places, image)` for ranges that hold every image of a point within `reach` of
    /// `point`. It is that image of those places that is near.
    #[inline(always)]
    pub fn search(&self, point: Vec3, reach: f64, mut visit: impl FnMut(Range<usize>, Image)) {
        let ([across_x, across_y, along_z], reach) = (self.per_metre, reach + 2.0 * self.lattice.spacing);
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
                let mut next = z_low;
                while next <= z_high {
                    let (z, image_z) = self.image(2, next);
                    let run = (z_high + 1 - next).min((self.counts[2] - z).into());
                    let start = |z: u32| self.starts[(self.column(x, y) + z) as usize] as usize;
                    visit(start(z)..start(z + run as u32), Image([image_x, image_y, image_z]));
                    next += run;
                }
            }
        }
    }

    /// A cell's index inside the box, and the image that the cell lies in.
    #[inline(always)]
    fn image(&self, axis: usize, mut cell: i64) -> (u32, i8) {
        let (count, mut image) = (i64::from(self.counts[axis]), 0);
        while !(0..count).contains(&cell) {
            let side = if cell < 0 { -1 } else { 1 };
            (cell, image) = (cell - side * count, image + side as i8);
        }
        (cell as u32, image)
    }
}

/// The cells along one axis that some lanes of a batch have come to.
struct Sweep {
    cells: Words,
    active: u32,
}

impl Sweep {
    #[inline(always)]
    fn within<V: Lanes>(&self, window: &Range<u32>) -> u32 {
        self.active
            & V::below(
                each_word(|lane| self.cells[lane].wrapping_sub(window.start)),
                [window.end - window.start; BATCH],
            )
    }

    /// Around a box of so many cells. A lane that is at its `last` is done.
    #[inline(always)]
    fn move_on<V: Lanes>(&mut self, last: Words, count: u32) {
        self.active &= V::below([0; BATCH], each_word(|lane| self.cells[lane] ^ last[lane]));
        self.cells = each_word(|lane| if self.cells[lane] + 1 == count { 0 } else { self.cells[lane] + 1 });
    }
}

/// The first and the last cell within `reach` of a coordinate.
#[inline(always)]
fn span(coordinate: f64, reach: f64, per_metre: f64) -> [i64; 2] {
    [floor((coordinate - reach) * per_metre), floor((coordinate + reach) * per_metre)]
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
        assert!(cells.counts.map(u64::from).iter().product::<u64>() > 1 << 32 && cells.starts.len() < 100_000);
        let mut found = Vec::new();
        cells.search(Vec3::new(0.9995, 0.0, 0.5), 1e-4, |places, image| {
            found.extend(order[places].iter().map(|&point| (point, image)))
        });
        assert_eq!(found, [(1, Image([0, -1, 0]))]);
    }
}
