//! How ranks divide the grid: across x and y, and never along gravity (Torres et al. 2013, section 4).

use std::fmt;
use std::ops::Range;

/// The ranks along x and along y. With one along y they are slabs, and otherwise pencils.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Layout(pub [usize; 2]);

impl Layout {
    pub const WHOLE: Self = Self([1, 1]);

    /// Every layout of so many ranks, slabs first.
    pub fn all(ranks: usize) -> impl Iterator<Item = Self> {
        (1..=ranks)
            .filter(move |&along_y| ranks.is_multiple_of(along_y))
            .map(move |along_y| Self([ranks / along_y, along_y]))
    }

    /// Of some layouts, the one whose parts have the least border.
    pub fn squarest(layouts: impl IntoIterator<Item = Self>) -> Self {
        layouts.into_iter().min_by_key(|layout| layout.0[0] + layout.0[1]).unwrap_or(Self::WHOLE)
    }

    pub fn count(self) -> usize {
        self.0[0] * self.0[1]
    }

    pub fn is_slabs(self) -> bool {
        self.0[1] == 1
    }

    /// The ranks that get any of a grid's points.
    pub fn busy(self, grid: usize) -> usize {
        self.0[0].min(grid) * self.0[1].min(grid)
    }

    pub fn warning(self, grid: usize) -> Option<String> {
        let idle = self.count() - self.busy(grid);
        (idle > 0).then(|| {
            format!(
                "{idle} of {} ranks get no grid points and no droplets: use a product of two numbers up to {grid}",
                self.count()
            )
        })
    }

    pub fn part(self, grid: usize, rank: usize) -> Part {
        Part { grid, counts: self.0, index: [rank / self.0[1], rank % self.0[1]] }
    }

    /// No rank has more of anything than the first.
    pub fn largest_part(self, grid: usize) -> Part {
        self.part(grid, 0)
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            [1, 1] => write!(f, "one process"),
            [slabs, 1] => write!(f, "{slabs} slabs"),
            [x, y] => write!(f, "{x} x {y} pencils"),
        }
    }
}

/// Share `index` of `0..len`, cut into `count` shares that differ by at most one.
#[inline]
pub fn share(len: usize, count: usize, index: usize) -> Range<usize> {
    let start = |index: usize| match index.checked_mul(len) {
        Some(product) => product.div_ceil(count),
        None => (index as u128 * len as u128).div_ceil(count as u128) as usize,
    };
    start(index)..start(index + 1)
}

/// One rank's part of the grid, which may be empty. Axis 0 is x, and axis 1 is y.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub grid: usize,
    /// The parts along each axis.
    pub counts: [usize; 2],
    /// Which of them this is.
    pub index: [usize; 2],
}

impl Part {
    /// The indices of its grid points along an axis.
    pub fn points(self, axis: usize) -> Range<usize> {
        share(self.grid, self.counts[axis], self.index[axis])
    }

    pub fn rank(self) -> usize {
        self.index[0] * self.counts[1] + self.index[1]
    }

    /// The parts in line with this one along an axis, itself included.
    pub fn along(self, axis: usize) -> impl Iterator<Item = Self> {
        (0..self.counts[axis]).map(move |index| self.moved(axis, index))
    }

    /// The one of those that has a grid point.
    pub fn holding(self, axis: usize, point: usize) -> Self {
        self.moved(axis, point * self.counts[axis] / self.grid)
    }

    /// The parts in line with this one that have any of the points from `low` to `high`, around the box, each once.
    pub fn covering(self, axis: usize, [low, high]: [i64; 2]) -> impl Iterator<Item = Self> {
        let start = low.rem_euclid(self.grid as i64);
        let first = self.holding(axis, start as usize);
        let mut left = high.saturating_sub(low).saturating_add(start - first.points(axis).start as i64);
        std::iter::successors(Some(first), move |part| {
            left -= part.points(axis).len() as i64;
            let next = part.holding(axis, part.points(axis).end % part.grid);
            (left >= 0 && next.index != first.index).then_some(next)
        })
    }

    /// The other ranks whose parts come within so many `cells` of this one. An empty part has none, and is none.
    pub fn neighbours(self, cells: usize) -> Vec<usize> {
        let [along_x, along_y] = [0, 1]
            .map(|axis| self.points(axis))
            .map(|own| [own.start as i64 - cells as i64, (own.end + cells) as i64 - 1]);
        let parts = self.covering(0, along_x).flat_map(|part| part.covering(1, along_y));
        parts.map(Self::rank).filter(|&rank| rank != self.rank() && self.fraction() > 0.0).collect()
    }

    /// The fewest points along an axis that a part has, unless it is empty.
    pub fn narrowest(self, axis: usize) -> usize {
        (self.grid / self.counts[axis]).max(1)
    }

    fn moved(mut self, axis: usize, index: usize) -> Self {
        self.index[axis] = index;
        self
    }

    /// Its share of the box.
    pub fn fraction(self) -> f64 {
        (self.points(0).len() * self.points(1).len()) as f64 / (self.grid * self.grid) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_grid_point_has_the_one_owner_whose_part_holds_it() {
        for (grid, counts) in
            [(8, [1, 1]), (8, [3, 2]), (8, [11, 1]), (10, [4, 13]), (4096, [1000, 65]), (4096, [65_536, 1])]
        {
            let first = Layout(counts).largest_part(grid);
            for axis in [0, 1] {
                assert!(first.along(axis).flat_map(|part| part.points(axis)).eq(0..grid));
                let (lens, most) = (first.along(axis).map(|part| part.points(axis).len()), first.points(axis).len());
                assert!(lens.into_iter().all(|len| len == most || len + 1 == most));
                assert!((0..grid).all(|point| first.holding(axis, point).points(axis).contains(&point)));
            }
            assert!((0..Layout(counts).count()).all(|rank| Layout(counts).part(grid, rank).rank() == rank));
        }
    }

    #[test]
    fn neighbours_are_mutual_and_eight_however_many_ranks_there_are() {
        for (grid, counts, cells) in
            [(8, [3, 2], 1), (8, [11, 1], 2), (10, [4, 13], 3), (50, [7, 9], 6), (50, [7, 9], 500)]
        {
            let of = |rank: usize| Layout(counts).part(grid, rank).neighbours(cells);
            assert!(
                (0..Layout(counts).count()).all(|rank| of(rank).into_iter().all(|other| of(other).contains(&rank)))
            );
        }
        assert_eq!(Layout([256, 256]).part(4096, 0).neighbours(16), [65535, 65280, 65281, 255, 1, 511, 256, 257]);
    }

    #[test]
    fn shares_of_a_trillion_ids_are_exact() {
        assert_eq!(share(1 << 40, 1 << 30, (1 << 30) - 1), (1 << 40) - 1024..1 << 40);
        assert_eq!(share(5_000_000_001, 2, 1), 2_500_000_001..5_000_000_001);
    }
}
