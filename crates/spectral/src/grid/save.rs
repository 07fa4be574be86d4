//! A grid for other programs: the array `[z, y, x, component]`, in the order that XDMF asks for.

use std::collections::BTreeMap;

use mizzle_core::Result;
use mizzle_core::parallel::Layout;
use mizzle_formats::{ArchiveGroup, Element};

use super::Grid;

/// About the grid points in one part of an array.
const PART: usize = 1 << 19;

impl Grid {
    pub fn save<T: Element>(
        &self,
        group: &ArchiveGroup,
        name: &'static str,
        units: &'static str,
        convert: fn(f64) -> T,
    ) -> Result<()> {
        let (n, own, components) = (self.part.grid, self.part, self.components);
        let depth = PART.div_ceil(n * n);
        let levels = |part: usize| part * depth..n.min((part + 1) * depth);
        group.spread_array(name, units, &[n, n, n, components], n.div_ceil(depth), |round| {
            let mut sends = BTreeMap::new();
            for part in round.parts.clone() {
                let (levels, mut values) = (levels(part), Vec::new());
                for (x, y) in (0..self.x.own.len()).flat_map(|x| (0..self.y.own.len()).map(move |y| (x, y))) {
                    let numbers = &self.line(x, y)[components * levels.start..components * levels.end];
                    values.extend(numbers.iter().copied().map(convert));
                }
                sends.insert(round.handler(part), values);
            }
            let (received, depth) =
                (round.ranks.sparse_exchange(sends), round.own().map_or(0, |part| levels(part).len()));
            let mut part = vec![T::zeroed(); depth * n * n * components];
            for (rank, values) in received {
                let other = Layout(own.counts).part(n, rank);
                let lines = other.points(0).flat_map(|x| other.points(1).map(move |y| y * n + x));
                for (line, values) in lines.zip(values.chunks(components * depth.max(1))) {
                    for (z, point) in values.chunks_exact(components).enumerate() {
                        part[(z * n * n + line) * components..][..components].copy_from_slice(point);
                    }
                }
            }
            part
        })
    }
}
