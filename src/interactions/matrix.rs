//! The products of I + B, stored sparse over the ranks.

use rayon::prelude::*;

use super::Block;
use crate::base::Vec3;
use crate::krylov::Operator;
use crate::parallel::{CHUNK, Exchange};

/// Marks a droplet that has no row.
pub const NO_ROW: u32 = u32::MAX;

/// This rank's rows of B.
#[derive(Default)]
pub struct Matrix {
    pub chunks: Vec<Rows>,
    /// The row of each droplet.
    pub row_of: Vec<u32>,
    /// The droplets that are felt on another rank than their own.
    pub border: Exchange,
    /// Their unknowns, as the last product fetched them.
    fetched: Vec<Vec3>,
}

/// One chunk of rows. A flat list has no row lengths for the processor to mispredict.
#[derive(Default)]
pub struct Rows {
    /// The blocks whose columns are this rank's rows.
    pub inner: Vec<Entry>,
    /// Those whose columns are the border's copies.
    pub outer: Vec<Entry>,
}

pub struct Entry {
    /// Within the chunk.
    pub row: u32,
    pub column: u32,
    pub block: Block,
}

fn add_products(entries: &[Entry], x: &[Vec3], y: &mut [Vec3]) {
    for Entry { row, column, block } in entries {
        y[*row as usize] += block.times(x[*column as usize]);
    }
}

impl Operator for Matrix {
    /// The inner blocks are multiplied while the other ranks' unknowns travel.
    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let (x, y): (&[Vec3], &mut [Vec3]) = (bytemuck::cast_slice(x), bytemuck::cast_slice_mut(y));
        let unknown = |droplet: usize| x.get(self.row_of[droplet] as usize).copied().unwrap_or_default();
        let fetched = self.border.fetch_during(unknown, || {
            (&self.chunks, x.par_chunks(CHUNK), y.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(rows, own, y)| {
                y.copy_from_slice(own);
                add_products(&rows.inner, x, y);
            });
        });
        if !fetched.is_empty() {
            (&self.chunks, y.par_chunks_mut(CHUNK))
                .into_par_iter()
                .for_each(|(rows, y)| add_products(&rows.outer, &fetched, y));
        }
        self.fetched = fetched;
    }

    fn sweep(&self, b: &[f64], x: &mut [f64]) {
        let (b, x): (&[Vec3], &mut [Vec3]) = (bytemuck::cast_slice(b), bytemuck::cast_slice_mut(x));
        for (chunk, (rows, b)) in self.chunks.iter().zip(b.chunks(CHUNK)).enumerate() {
            let (mut inner, mut outer) = (rows.inner.iter().peekable(), rows.outer.iter().peekable());
            for (row, &(mut value)) in b.iter().enumerate() {
                for (entries, x) in [(&mut inner, &*x), (&mut outer, &self.fetched)] {
                    while let Some(entry) = entries.next_if(|entry| entry.row as usize == row) {
                        value -= entry.block.times(x[entry.column as usize]);
                    }
                }
                x[chunk * CHUNK + row] = value;
            }
        }
    }
}
