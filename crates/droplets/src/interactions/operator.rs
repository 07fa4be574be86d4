//! The matrix as the solvers see it.

use mizzle_core::Vec3;
use mizzle_krylov::{Entry, Operator, Sparse, Sweep};
use rayon::prelude::*;

use super::Block;
use super::matrix::Matrix;
use super::slices::{NOWHERE, Place, by_place};

impl Operator for Matrix {
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.product(x, y);
    }

    fn precondition(&mut self, b: &mut [f64], x: &mut [f64], sweeps: usize) {
        self.sweeps(b, x, sweeps);
    }

    /// For a matrix without clusters, a droplet at a time.
    fn sweep(&mut self, b: &[f64], x: &mut [f64], Sweep { relaxation, subdomains, before }: Sweep, right: &mut [f64]) {
        let width = self.links.width;
        assert_eq!(x.len(), self.len());
        self.passes += 1;
        self.by_chunk(right).zip(&self.chunks).for_each(|((right, first), chunk)| {
            right.copy_from_slice(&by_place(b)[first as usize..][..right.len()]);
            for entry in &chunk.outer {
                right[(entry.row - first) as usize] -= entry.block.times(self.fetched[entry.column as usize]);
            }
        });
        self.by_colour(x, |slices, x| {
            for row in self.rows(slices) {
                let is_seen = |place: Place| {
                    subdomains.is_empty() || subdomains[3 * place as usize] == subdomains[3 * row as usize]
                };
                let get = |place: Place| match is_seen(place) {
                    // SAFETY: every column is a place of x, and no band of a colour reads another's slices.
                    true => unsafe { *x.at(place) },
                    false => by_place(before)[place as usize],
                };
                let felt: Vec3 = self.layers().row(width, row).map(|(column, block)| block.times(get(column))).sum();
                let value = (by_place(right)[row as usize] - felt) * relaxation + get(row) * (1.0 - relaxation);
                // SAFETY: likewise.
                unsafe { *x.at(row) = value };
            }
        });
    }

    /// Droplets are in the order of their cells, so these are slabs with equally many.
    fn subdomains(&self, count: usize) -> Vec<u32> {
        self.links
            .lanes
            .iter()
            .flat_map(|&droplet| [(droplet as usize * count / self.links.own.max(1)) as u32; 3])
            .collect()
    }

    /// That of the diagonal, unless droplets overlap.
    fn largest_entry(&self) -> f64 {
        1.0
    }

    /// A lane without a droplet has the rows of the identity.
    fn entries(&self) -> Sparse {
        self.entries_among(&vec![true; self.len()])
    }

    /// The three unknowns of a droplet belong together.
    fn entries_among(&self, are_chosen: &[bool]) -> Sparse {
        let (width, ranks) = (self.links.width, self.border.ranks());
        let (first, is_chosen) =
            (ranks.sum_before(self.len()) as u64, |place: usize| are_chosen[3 * place..][..3].contains(&true));
        // The number of its x component, unless it has no row.
        let own = |place: Place| {
            if place == NOWHERE || !is_chosen(place as usize) { u64::MAX } else { first + 3 * u64::from(place) }
        };
        let copies = self.border.fetch(|droplet| own(self.links.places[droplet]));

        let diagonal = (0..self.len()).filter(|row| is_chosen(row / 3)).map(|row| first + row as u64);
        let mut entries: Vec<Entry> = diagonal.map(|row| Entry { row, column: row, value: 1.0 }).collect();
        let mut put = |row: Place, column: u64, block: &Block| {
            let entry = |(i, j, value): (usize, usize, f64)| Entry {
                row: own(row) + i as u64,
                column: column + j as u64,
                value,
            };
            if own(row).max(column) != u64::MAX {
                entries.extend(block.entries().into_iter().map(entry));
            }
        };
        for row in self.rows(1..self.links.slices()).filter(|&row| is_chosen(row as usize)) {
            self.layers().row(width, row).for_each(|(column, block)| put(row, own(column), &block));
        }
        let clustered = |kind: usize| self.clusters.iter().flat_map(move |clusters| &clusters.blocks[kind]);
        clustered(0).for_each(|entry| put(entry.row, own(entry.column), &entry.block));
        let outer = self.chunks.iter().flat_map(|chunk| &chunk.outer).chain(clustered(1));
        outer.for_each(|entry| put(entry.row, copies[entry.column as usize], &entry.block));
        Sparse::new(self.len(), entries, ranks)
    }
}

impl Matrix {
    /// The place of each row in some slices.
    fn rows(&self, slices: std::ops::Range<usize>) -> impl Iterator<Item = Place> {
        self.links.places_of(&slices).filter(|&place| self.links.droplet(place).is_some()).map(|place| place as Place)
    }
}
