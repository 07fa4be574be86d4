//! Between a grid's rows and the batches of 2 × `WIDTH` lines that the transforms along z work on.
//!
//! A batch has an entry for each number of a row. Lane l holds line l in its real part, and line `WIDTH` + l in its
//! imaginary part.

use mizzle_core::lanes::{Lanes, Tile, WIDEST};

use super::{Grid, POINTS};
use crate::{Complex, Modes};

/// This rank's own rows of one plane of constant x.
pub struct GridPlane<'a> {
    rows: &'a mut [f64],
    row_len: usize,
    components: usize,
    points: usize,
}

impl Grid {
    /// The first y of each batch of a plane, counted from this rank's first.
    pub fn batches(modes: &Modes) -> impl Iterator<Item = usize> + use<> {
        (0..modes.part.points(1).len()).step_by(2 * modes.width)
    }

    /// Copies the rows of one of this rank's planes from `y` on to a batch.
    pub(crate) fn load<V: Lanes>(&self, x: usize, y: usize, batch: &mut [Complex<V>]) {
        load(&self.values.view()[self.row(x, y)..self.row(x, self.y.own.len())], &mut batch[..self.row_len]);
    }

    /// Each of this rank's own planes.
    pub fn planes(&mut self) -> impl Iterator<Item = GridPlane<'_>> {
        let (row_len, components, points) = (self.row_len, self.components, self.part.grid);
        let own = self.y.own.start * row_len..self.y.own.end * row_len;
        let planes = self.values.view_mut().chunks_exact_mut(self.plane_len);
        let planes = planes.take(self.x.own.end).skip(self.x.own.start);
        planes.map(move |plane| GridPlane { rows: &mut plane[own.clone()], row_len, components, points })
    }
}

impl GridPlane<'_> {
    /// Copies the rows from `y` on to a batch.
    pub(crate) fn load<V: Lanes>(&self, y: usize, batch: &mut [Complex<V>]) {
        load(&self.rows[y * self.row_len..], &mut batch[..self.row_len]);
    }

    /// Copies a batch to the rows from `y` on.
    pub fn store<V: Lanes>(&mut self, y: usize, batch: &mut [Complex<V>]) {
        batch.copy_within(..self.components * (POINTS - 1), self.components * self.points);
        let (batch, vectors) = (&batch[..self.row_len], self.row_len / V::WIDTH);
        let rows: &mut [V] = bytemuck::cast_slice_mut(self.rows);
        V::enable(
            #[inline(always)]
            move || {
                for (vector, entries) in batch.chunks_exact(V::WIDTH).enumerate() {
                    let [mut lower, mut upper]: [Tile<V>; 2] = [[V::splat(0.0); WIDEST]; 2];
                    for i in 0..V::WIDTH {
                        (lower[i], upper[i]) = (entries[i].re, entries[i].im);
                    }
                    V::transpose(&mut lower);
                    V::transpose(&mut upper);
                    for line in 0..V::WIDTH {
                        // The last batch may have lines past this rank's.
                        if let Some(target) = rows.get_mut((y + line) * vectors + vector) {
                            *target = lower[line];
                        }
                        if let Some(target) = rows.get_mut((y + V::WIDTH + line) * vectors + vector) {
                            *target = upper[line];
                        }
                    }
                }
            },
        );
    }
}

/// Fills a batch with the first of some rows. Its lines past the last row are zero.
fn load<V: Lanes>(rows: &[f64], batch: &mut [Complex<V>]) {
    let (rows, vectors): (&[V], _) = (bytemuck::cast_slice(rows), batch.len() / V::WIDTH);
    V::enable(
        #[inline(always)]
        move || {
            for (vector, entries) in batch.chunks_exact_mut(V::WIDTH).enumerate() {
                let [mut lower, mut upper]: [Tile<V>; 2] = [[V::splat(0.0); WIDEST]; 2];
                for line in 0..V::WIDTH {
                    lower[line] = rows.get(line * vectors + vector).copied().unwrap_or(V::splat(0.0));
                    upper[line] = rows.get((V::WIDTH + line) * vectors + vector).copied().unwrap_or(V::splat(0.0));
                }
                V::transpose(&mut lower);
                V::transpose(&mut upper);
                for i in 0..V::WIDTH {
                    entries[i] = Complex { re: lower[i], im: upper[i] };
                }
            }
        },
    );
}
