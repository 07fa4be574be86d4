//! Between a grid's rows and the batches of 2 × `WIDTH` lines that the transforms along z work on.
//!
//! A batch has an entry for each number of a row. Lane l holds line l in its real part, and line `WIDTH` + l in its
//! imaginary part.

use mizzle_core::lanes::{Lanes, Tile, WIDEST};

use super::{Grid, POINTS};
use crate::Complex;

/// This rank's own rows of one plane of constant x.
pub struct GridPlane<'a> {
    rows: &'a mut [f64],
    row_len: usize,
    components: usize,
    points: usize,
}

impl Grid {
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
