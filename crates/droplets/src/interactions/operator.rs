//! The matrix as the solvers see it.

use mizzle_core::Vec3;
use mizzle_krylov::{Entry, Operator, Sparse, Sweep};
use rayon::prelude::*;

use super::Block;
use super::matrix::Matrix;
use super::slices::{NOWHERE, Place};

impl Operator for Matrix {
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.run(x, y, None);
    }

    fn precondition(&mut self, b: &[f64], x: &mut [f64], sweeps: usize, scratch: &mut [f64]) {
        self.run(b, x, Some((sweeps, scratch)));
    }

    /// For a matrix without clusters, a droplet at a time.
    fn sweep(&mut self, b: &[f64], x: &mut [f64], Sweep { relaxation, subdomains, before }: Sweep, right: &mut [f64]) {
        let width = self.links.width;
        assert_eq!(x.len(), self.len());
        self.passes += 1;
        self.by_chunk(right).zip(&self.chunks).for_each(|((right, first), chunk)| {
            right.copy_from_slice(&b[first as usize..][..right.len()]);
            for entry in &chunk.outer {
                width.add(right, entry.row - first, -entry.block.times(self.fetched[entry.column as usize]));
            }
        });
        self.by_colour(x, |slices, x| {
            for (slice, lane) in self.rows(slices) {
                let row = width.place(slice, lane);
                let get = |place: Place| match subdomains.is_empty()
                    || subdomains[place as usize] == subdomains[row as usize]
                {
                    // SAFETY: every column is a place of x, and no band of a colour reads another's slices.
                    true => unsafe { x.get(width, place) },
                    false => width.get(before, place),
                };
                let felt: Vec3 =
                    self.layers().row(width, slice, lane).map(|(column, block)| block.times(get(column))).sum();
                let value = (width.get(right, row) - felt) * relaxation + get(row) * (1.0 - relaxation);
                // SAFETY: likewise.
                unsafe { x.set(width, row, value) };
            }
        });
    }

    /// Droplets are in the order of their cells, so these are slabs with equally many.
    fn subdomains(&self, count: usize) -> Vec<u32> {
        let (links, own) = (&self.links, self.links.own.max(1));
        let droplet = |index: usize| links.lanes[links.width.lane(index as Place)] as usize;
        (0..self.len()).map(|index| (droplet(index) * count / own) as u32).collect()
    }

    /// That of the diagonal, unless droplets overlap.
    fn largest_entry(&self) -> f64 {
        1.0
    }

    /// A lane without a droplet has the rows of the identity.
    fn entries(&self) -> Sparse {
        let (width, ranks) = (self.links.width, self.border.ranks());
        let first = Sparse::firsts(self.len(), ranks)[ranks.rank()];
        // Each is the number of an x component, and the step from that to y.
        let own = |place: Place| [first + u64::from(place), if place == NOWHERE { 0 } else { width.0 as u64 }];
        let copies = self.border.fetch(|droplet| own(self.links.places[droplet]));

        let mut entries: Vec<Entry> =
            (first..).take(self.len()).map(|row| Entry { row, column: row, value: 1.0 }).collect();
        let mut put = |row: Place, [column, step]: [u64; 2], block: &Block| {
            let row = |i: usize| first + u64::from(row) + (i * width.0) as u64;
            let of_block =
                block.entries().map(|(i, j, value)| Entry { row: row(i), column: column + j as u64 * step, value });
            entries.extend(of_block.iter().filter(|_| step > 0));
        };
        for (slice, lane) in self.rows(1..self.links.slices()) {
            let blocks = self.layers().row(width, slice, lane);
            blocks.for_each(|(column, block)| put(width.place(slice, lane), own(column), &block));
        }
        let clustered = |kind: usize| self.clusters.iter().flat_map(move |clusters| &clusters.blocks[kind]);
        clustered(0).for_each(|entry| put(entry.row, own(entry.column), &entry.block));
        let outer = self.chunks.iter().flat_map(|chunk| &chunk.outer).chain(clustered(1));
        outer.for_each(|entry| put(entry.row, copies[entry.column as usize], &entry.block));
        Sparse::new(self.len(), entries, ranks)
    }
}

impl Matrix {
    /// The slice and the lane of each row in some slices.
    fn rows(&self, slices: std::ops::Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        let width = self.links.width.0;
        slices.flat_map(move |slice| {
            (0..width)
                .filter(move |lane| self.links.droplet(slice * width + lane).is_some())
                .map(move |lane| (slice, lane))
        })
    }
}
