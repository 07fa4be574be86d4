//! Which rank a place in the box belongs to.

use std::ops::Range;

use rayon::prelude::*;

use super::{Exchange, Layout, MessageKind, Part, Ranks, in_chunks};
use crate::{Cube, Vec3, Vectors};

/// Three rings of pencils.
const MOST_NEIGHBOURS: usize = 48;

/// The box as the ranks divide it. A rank owns the cells above its grid points.
#[derive(Clone, Copy)]
pub struct Domain {
    pub cube: Cube,
    pub part: Part,
    /// Their messages are counted as droplets'.
    pub ranks: Ranks,
}

impl Domain {
    pub fn new(cube: Cube, grid: usize, layout: Layout, ranks: Ranks) -> Self {
        assert_eq!(layout.count(), ranks.count());
        Self { cube, part: layout.part(grid, ranks.rank()), ranks: ranks.carrying(MessageKind::Droplets) }
    }

    /// For droplets without a flow, whose parts need not follow a grid.
    pub const FINE_GRID: usize = 1 << 24;

    /// The whole box, on this rank alone.
    pub fn whole(cube: Cube, grid: usize) -> Self {
        Self::new(cube, grid, Layout::WHOLE, Ranks::single())
    }

    pub fn layout(&self) -> Layout {
        Layout(self.part.counts)
    }

    /// How many points the box would hold, if all of it were like this rank's part with `count`.
    pub fn scaled_up(&self, count: usize) -> f64 {
        if count == 0 { 0.0 } else { count as f64 / self.part.fraction() }
    }

    /// 1/Δx, in 1/m.
    fn inverse_spacing(&self) -> f64 {
        self.part.grid as f64 / self.cube.side
    }

    /// The cell of a coordinate in the box, given in cells. Round-off can bring that up to the side itself.
    #[inline(always)]
    pub fn cell(scaled: f64, grid: usize) -> usize {
        let held = if scaled > 0.0 { scaled } else { 0.0 };
        let held = if held < (grid - 1) as f64 { held } else { (grid - 1) as f64 };
        // SAFETY: it is within the grid. A cast that checks that itself does not go into vector lanes.
        unsafe { held.to_int_unchecked::<i32>() as usize }
    }

    /// The rank of a point in the box.
    pub fn owner(&self, point: Vec3) -> usize {
        let [x, y] = [point.x, point.y].map(|c| Self::cell(c * self.inverse_spacing(), self.part.grid));
        self.part.holding(0, x).holding(1, y).rank()
    }

    /// The ranks, for messages to those whose parts are within `reach`. Only if those are many does an exchange take a global operation.
    pub fn within(&self, reach: f64) -> Ranks {
        let cells =
            (self.generous(self.generous(reach)) * self.inverse_spacing()).ceil().min(self.part.grid as f64) as usize;
        let along = |axis: usize| self.part.counts[axis].min(1 + 2 * cells.div_ceil(self.part.narrowest(axis)));
        if along(0) * along(1) - 1 > MOST_NEIGHBOURS { self.ranks } else { self.ranks.near(self.part, cells) }
    }

    /// The same for those whose parts touch.
    pub fn adjacent(&self) -> Ranks {
        self.ranks.near(self.part, 1)
    }

    /// A reach that takes in most of those parts, and no others.
    pub fn across_adjacent(&self) -> f64 {
        0.99 * self.part.narrowest(0).min(self.part.narrowest(1)) as f64 / self.inverse_spacing()
    }

    /// The owner and the index of each of the points in the box that another rank owns.
    pub fn departures(&self, points: &Vectors) -> Vec<(usize, u32)> {
        let own = self.ranks.rank();
        self.offer(points, 0.0, |point| Some(self.owner(point)).filter(|&owner| owner != own))
    }

    /// Offers each of this rank's points to every other rank whose part is within `reach`, however far that is.
    pub fn halo(&self, points: &Vectors, reach: f64) -> Exchange {
        Exchange::new(self.within(reach), self.send_list(points, reach))
    }

    /// Those of a halo, as the other rank and the point's index.
    pub fn send_list(&self, points: &Vectors, reach: f64) -> Vec<(usize, u32)> {
        self.offer(points, self.generous(reach), |point| self.others_near(point, reach))
    }

    /// The other ranks whose parts are within `reach` of a point.
    pub fn others_near(&self, point: Vec3, reach: f64) -> impl Iterator<Item = usize> {
        let (reach, own) = (self.generous(reach), self.ranks.rank());
        let parts = self.near(self.part, 0, point.x, reach).flat_map(move |part| self.near(part, 1, point.y, reach));
        parts.map(Part::rank).filter(move |&rank| rank != own)
    }

    /// A pair at exactly the reach must not be lost to round-off.
    fn generous(&self, reach: f64) -> f64 {
        reach * (1.0 + 1e-6) + 1e-12 * self.cube.side
    }

    /// Asks for the `receivers` of each point that is not more than `reach` inside this rank's part.
    fn offer<B>(&self, points: &Vectors, reach: f64, receivers: impl Fn(Vec3) -> B + Sync) -> Vec<(usize, u32)>
    where
        B: IntoIterator<Item = usize>,
    {
        if self.ranks.count() == 1 {
            return Vec::new();
        }
        let [across_x, across_y] = [0, 1].map(|axis| match (self.part.points(axis), self.part.counts[axis]) {
            (_, 1) => f64::MIN..f64::MAX,
            (own, _) => {
                (own.start as f64 + 1e-6) / self.inverse_spacing() + reach
                    ..(own.end as f64 - 1e-6) / self.inverse_spacing() - reach
            }
        });
        let [x, y, _] = points.components();
        let send_list = in_chunks(points.len()).flat_map_iter(|chunk| {
            let mut offers = Vec::new();
            for first in chunk.clone().step_by(64) {
                // Few are outside, so a word of them is tested at once.
                let points = x[first..chunk.end].iter().zip(&y[first..chunk.end]).take(64).enumerate();
                let is_outside = |value: f64, across: &Range<f64>| (value < across.start) | (value >= across.end);
                let mut bits = points.fold(0_u64, |bits, (bit, (&x, &y))| {
                    bits | u64::from(is_outside(x, &across_x) | is_outside(y, &across_y)) << bit
                });
                while bits != 0 {
                    let i = first + bits.trailing_zeros() as usize;
                    receivers(Vec3::new(x[i], y[i], 0.0)).into_iter().for_each(|rank| offers.push((rank, i as u32)));
                    bits &= bits - 1;
                }
            }
            offers
        });
        send_list.collect()
    }

    /// The parts in line with `part` that have a cell within `reach` of a coordinate, each once.
    fn near(&self, part: Part, axis: usize, coordinate: f64, reach: f64) -> impl Iterator<Item = Part> + use<> {
        part.covering(
            axis,
            [coordinate - reach, coordinate + reach].map(|end| (end * self.inverse_spacing()).floor() as i64),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn the_parts_near_a_point_are_those_with_a_cell_in_reach() {
        let mut random = Stream::for_test(1);
        for (grid, count) in [(8, 1), (8, 2), (8, 3), (8, 11), (50, 7), (4096, 1000)] {
            let domain = Domain { part: Layout([count, 1]).part(grid, 0), ..Domain::whole(Cube { side: 3.0 }, grid) };
            for _ in 0..300 {
                let (x, reach) = (3.0 * random.uniform(), 4.0 * random.uniform().powi(4));
                let in_reach = |cell: usize| {
                    let middle = 3.0 * (cell as f64 + 0.5) / grid as f64;
                    domain.cube.shortest(Vec3::new(middle - x, 0.0, 0.0)).x.abs() <= reach + 1.5 / grid as f64
                };
                let expected = domain.part.along(0).filter(|part| part.points(0).any(in_reach)).map(Part::rank);
                let mut got: Vec<usize> = domain.near(domain.part, 0, x, reach).map(Part::rank).collect();
                got.sort_unstable();
                assert_eq!(got, expected.collect::<Vec<_>>(), "{count} parts of {grid}, {x} ± {reach}");
            }
        }
    }
}
