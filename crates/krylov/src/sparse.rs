//! Any sparse matrix, stored by rows over the ranks.

use std::ops::Range;

use mizzle_core::Entry;
use mizzle_core::parallel::{Exchange, Ranks, pieces};
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::vectors::PIECE;
use super::{Operator, Sweep};

/// This rank's rows. Its columns are its own unknowns, and then its *halo*: those that it needs of other ranks'.
#[derive(Default)]
pub struct Sparse {
    /// Where each row ends.
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// Of the first row, among all ranks'.
    first: u64,
    /// The global number of each unknown of the halo, rising.
    halo: Vec<u64>,
    exchange: Exchange,
}

impl Sparse {
    /// Each rank's first row, if this one has `len`.
    pub(super) fn firsts(len: usize, ranks: Ranks) -> Vec<u64> {
        ranks
            .all_gather(vec![len as u64])
            .iter()
            .scan(0, |next, len| Some(std::mem::replace(next, *next + len)))
            .collect()
    }

    /// This rank gets `len` rows, whichever ranks bring their entries. Entries at one place add up.
    pub fn new(len: usize, entries: impl IntoIterator<Item = Entry>, ranks: Ranks) -> Self {
        let firsts = Self::firsts(len, ranks);
        let (first, owner) = (firsts[ranks.rank()], |row: u64| firsts.partition_point(|&first| first <= row) - 1);
        let mut entries = ranks.route(entries.into_iter().map(|entry| (owner(entry.row), entry)));
        entries.par_sort_by_key(|entry| (entry.row, entry.column));

        let mut halo: Vec<u64> = entries.iter().map(|entry| entry.column).collect();
        halo.retain(|column| !(first..first + len as u64).contains(column));
        halo.sort_unstable();
        halo.dedup();
        let asked = ranks.route(halo.iter().map(|&column| (owner(column), [ranks.rank() as u64, column])));
        let sends = asked.iter().map(|&[rank, column]| (rank as usize, (column - first) as u32)).collect();

        let mut matrix =
            Self { ends: vec![0; len], first, halo, exchange: Exchange::new(ranks, sends), ..Self::default() };
        for same in entries.chunk_by(|a, b| (a.row, a.column) == (b.row, b.column)) {
            matrix.columns.push(matrix.local(same[0].column).expect("the halo has each") as u32);
            matrix.values.push(same.iter().map(|entry| entry.value).sum());
            matrix.ends[(same[0].row - first) as usize] = matrix.values.len();
        }
        (1..len).for_each(|row| matrix.ends[row] = matrix.ends[row].max(matrix.ends[row - 1]));
        matrix
    }

    /// This rank's rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn ranks(&self) -> Ranks {
        self.exchange.ranks()
    }

    fn local(&self, column: u64) -> Option<usize> {
        let own = column.checked_sub(self.first).map(|own| own as usize).filter(|&own| own < self.len());
        own.or_else(|| self.halo.binary_search(&column).ok().map(|index| self.len() + index))
    }

    pub(super) fn global(&self, column: usize) -> u64 {
        column.checked_sub(self.len()).map_or(self.first + column as u64, |index| self.halo[index])
    }

    /// Where a row's entries are stored.
    #[inline]
    fn span(&self, row: usize) -> Range<usize> {
        row.checked_sub(1).map_or(0, |above| self.ends[above])..self.ends[row]
    }

    /// The column and the value of each entry. This rank's own columns come in order.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let entries = self.span(row);
        self.columns[entries.clone()].iter().map(|&column| column as usize).zip(self.values[entries].iter().copied())
    }

    pub(super) fn entries_of(&self, row: usize) -> impl Iterator<Item = Entry> {
        self.row(row).map(move |(column, value)| Entry { row: self.global(row), column: self.global(column), value })
    }

    /// This rank's.
    pub fn all_entries(&self) -> impl Iterator<Item = Entry> {
        (0..self.len()).flat_map(|row| self.entries_of(row))
    }

    /// Of one of this rank's rows.
    pub fn at(&self, row: usize, column: usize) -> f64 {
        let entries = self.span(row);
        let place =
            self.columns[entries.clone()].binary_search_by_key(&self.global(column), |&own| self.global(own as usize));
        place.map_or(0.0, |place| self.values[entries.start + place])
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.len()).map(|row| self.at(row, row)).collect()
    }

    /// The halo's part of a vector.
    pub(super) fn fetch(&self, x: &[f64]) -> Vec<f64> {
        self.exchange.fetch(|index| x[index])
    }

    /// y = A x.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) {
        let halo = self.fetch(x);
        let get = |column: usize| x.get(column).copied().unwrap_or_else(|| halo[column - x.len()]);
        let rows = y.par_iter_mut().enumerate().with_min_len(PIECE);
        rows.for_each(|(row, y)| *y = self.row(row).map(|(column, value)| value * get(column)).sum());
    }

    /// Without the entries outside some rows and columns.
    pub(super) fn chosen(&self, own: &[bool]) -> Self {
        let others = self.exchange.fetch(|index| u8::from(own[index]));
        let is_chosen = |global: u64| {
            self.local(global).is_some_and(|i| own.get(i).copied().unwrap_or_else(|| others[i - own.len()] != 0))
        };
        Self::new(
            self.len(),
            self.all_entries().filter(|entry| is_chosen(entry.row) && is_chosen(entry.column)),
            self.ranks(),
        )
    }

    pub(super) fn transposed(&self) -> Self {
        let entries = self.all_entries().map(|entry| Entry { row: entry.column, column: entry.row, ..entry });
        Self::new(self.len(), entries, self.ranks())
    }

    /// The matrix among this rank's unknowns and its halo, for this rank alone.
    pub(super) fn with_halo(&self) -> Self {
        let sent =
            self.exchange.send_list().flat_map(|(rank, row)| self.entries_of(row).map(move |entry| (rank, entry)));
        let entries = self.all_entries().chain(self.ranks().route(sent)).filter_map(|Entry { row, column, value }| {
            Some(Entry { row: self.local(row)? as u64, column: self.local(column)? as u64, value })
        });
        Self::new(self.len() + self.halo.len(), entries, Ranks::single())
    }

    /// The matrix among some rows, which rise, for this rank alone.
    pub(super) fn among(&self, rows: &[usize]) -> Self {
        let mut part = Self::default();
        for &row in rows {
            for (column, value) in self.row(row) {
                if let Ok(column) = rows.binary_search(&column) {
                    part.columns.push(column as u32);
                    part.values.push(value);
                }
            }
            part.ends.push(part.values.len());
        }
        part
    }

    /// The connected components of a matrix on one rank, by union-find.
    pub(super) fn components(&self) -> Vec<Vec<usize>> {
        let mut parents: Vec<usize> = (0..self.len()).collect();
        let root = |parents: &mut [usize], mut row: usize| {
            while parents[row] != row {
                (parents[row], row) = (parents[parents[row]], parents[row]);
            }
            row
        };
        for row in 0..self.len() {
            for (column, _) in self.row(row).filter(|(_, value)| *value != 0.0) {
                let [a, b] = [row, column].map(|end| root(&mut parents, end));
                parents[a.max(b)] = a.min(b);
            }
        }
        let mut rows: Vec<[usize; 2]> = (0..self.len()).map(|row| [root(&mut parents, row), row]).collect();
        rows.sort_unstable();
        rows.chunk_by(|a, b| a[0] == b[0]).map(|same| same.iter().map(|&[_, row]| row).collect()).collect()
    }

    /// Of a matrix on one rank.
    pub(super) fn dense(&self) -> DMatrix<f64> {
        let mut dense = DMatrix::zeros(self.len(), self.len());
        (0..self.len()).for_each(|row| self.row(row).for_each(|(column, value)| dense[(row, column)] = value));
        dense
    }

    /// An entry that is not its mirror image to twelve digits, of a matrix on one rank.
    pub fn asymmetry(&self) -> Option<Entry> {
        self.all_entries().find(|&Entry { row, column, value }| {
            (value - self.at(column as usize, row as usize)).abs() > 1e-12 * value.abs()
        })
    }
}

impl Operator for Sparse {
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        Self::apply(self, x, y);
    }

    /// The rows of a subdomain follow each other.
    fn sweep(&mut self, b: &[f64], x: &mut [f64], Sweep { relaxation, subdomains, before }: Sweep, _: &mut [f64]) {
        let (halo, len) = (self.fetch(x), x.len());
        let ends: Vec<usize> =
            (1..subdomains.len()).filter(|&row| subdomains[row] != subdomains[row - 1]).chain([len]).collect();
        pieces(x, ends.iter().copied()).into_par_iter().zip(&ends).for_each(|(x, end)| {
            let start = end - x.len();
            for row in start..*end {
                let old = |column: usize| column.checked_sub(len).map_or_else(|| &before[column], |index| &halo[index]);
                let get = |column: usize| x.get(column.wrapping_sub(start)).unwrap_or_else(|| old(column));
                let product: f64 = self.row(row).map(|(column, value)| value * get(column)).sum();
                x[row - start] += relaxation * (b[row] - product) / self.at(row, row);
            }
        });
    }

    fn subdomains(&self, count: usize) -> Vec<u32> {
        (0..self.len()).map(|row| (row * count / self.len()) as u32).collect()
    }

    fn largest_entry(&self) -> f64 {
        self.ranks().max(self.values.iter().fold(0.0, |largest, value| value.abs().max(largest)))
    }

    fn entries(&self) -> Sparse {
        Self::new(self.len(), self.all_entries(), self.ranks())
    }
}
