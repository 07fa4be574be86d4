//! The velocity on the grid, and 6-point Lagrange interpolation in it.

use rayon::prelude::*;

use super::ghosts::Axis;
use crate::base::Vec3;
use crate::base::lanes::{Buffer, Kernel, Lanes, Tile, WIDEST};
use crate::parallel::{CHUNK, Cargo, Domain, Part, Ranks};
use crate::spectral::{Complex, Modes};

/// The points of the stencil along each axis: two below the droplet's cell, to three above.
const POINTS: usize = 6;

/// This rank's part of the velocity, with its ghosts, as `[x][y][z][component]`. Each row repeats its
/// first five points at its end, so that the 18 numbers that a stencil takes from a row are always side by side.
pub struct GridVelocity {
    values: Buffer,
    grid: usize,
    x: Axis,
    y: Axis,
    row_len: usize,
    /// Grid points a metre.
    density: f64,
}

impl GridVelocity {
    pub fn new(modes: &Modes, density: f64) -> Self {
        let ([x, y], row_len) = ([0, 1].map(|axis| Axis::new(modes.part, axis)), Self::row_len(modes));
        // The last stencil's last vector may reach past its row.
        Self { values: Buffer::zeros(x.len * y.len * row_len + WIDEST), grid: modes.grid, x, y, row_len, density }
    }

    /// The numbers in a row: whole vectors.
    pub fn row_len(modes: &Modes) -> usize {
        (3 * (modes.grid + POINTS - 1)).next_multiple_of(modes.width)
    }

    pub fn bytes(modes: &Modes, part: Part) -> f64 {
        (Axis::stored(part, 0) * Axis::stored(part, 1)) as f64 * (8 * Self::row_len(modes)) as f64
    }

    /// This rank's own rows of each of its own planes.
    pub fn planes<V: Lanes>(&mut self) -> impl Iterator<Item = &mut [V]> {
        let (row, Self { x, y, values, .. }) = (self.row_len / V::WIDTH, self);
        let planes = values.view_mut().chunks_exact_mut(y.len * row).take(x.own.end).skip(x.own.start);
        planes.map(move |plane| &mut plane[y.own.start * row..y.own.end * row])
    }

    /// The planes take their ghost rows along, which fills the corners.
    pub fn fill_ghosts(&mut self, ranks: Ranks) {
        let (plane, values, ranks) =
            (self.y.len * self.row_len, self.values.view_mut(), ranks.carrying(Cargo::GhostPlanes));
        self.y.fill(&mut values[self.x.own.start * plane..self.x.own.end * plane], self.row_len, ranks);
        self.x.fill(&mut values[..self.x.len * plane], plane, ranks);
    }

    /// Copies a batch of lines, which has [`Self::row_len`] entries, to the rows from `y` on.
    pub fn store_batch<V: Lanes>(modes: &Modes, batch: &mut [Complex<V>], y: usize, rows: &mut [V]) {
        batch.copy_within(..3 * (POINTS - 1), 3 * modes.grid);
        let vectors = batch.len() / V::WIDTH;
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

    /// The cell of a coordinate in the box, and the weights of the stencil around it.
    #[inline(always)]
    fn stencil(&self, coordinate: f64) -> (usize, [f64; POINTS]) {
        let scaled = coordinate * self.density;
        let cell = Domain::cell(scaled, self.grid);
        let s = scaled - f64::from(cell as u32);
        // Weight j is the product of (s − node) over the other nodes, over that of (node j − node).
        let (a, b, c) = ((s + 2.0) * (s + 1.0), s * (s - 1.0), (s - 2.0) * (s - 3.0));
        let weights = [
            (s + 1.0) * (b * c) * (-1.0 / 120.0),
            (s + 2.0) * (b * c) * (1.0 / 24.0),
            (s - 1.0) * (a * c) * (-1.0 / 12.0),
            s * (a * c) * (1.0 / 12.0),
            (s - 3.0) * (a * b) * (-1.0 / 24.0),
            (s - 2.0) * (a * b) * (1.0 / 120.0),
        ];
        (cell, weights)
    }

    #[inline(always)]
    fn at<V: Lanes>(&self, values: &[f64], point: Vec3) -> Vec3 {
        let ((x, along_x), (y, along_y), (z, along_z)) =
            (self.stencil(point.x), self.stencil(point.y), self.stencil(point.z));
        let wrapped = |index: usize, len: usize| if index < len { index } else { index - len };
        let (x, y) =
            (wrapped(x.wrapping_add(self.x.shift), self.x.len), wrapped(y.wrapping_add(self.y.shift), self.y.len));
        let z = wrapped(z + self.grid - 2, self.grid);
        let vectors = (3 * POINTS).div_ceil(V::WIDTH);
        // Room for a row of the narrowest vectors.
        let mut sums = [V::splat(0.0); 3 * POINTS / 2];
        for (i, weight_x) in along_x.into_iter().enumerate() {
            let plane = wrapped(x + i, self.x.len) * self.y.len;
            for (j, weight_y) in along_y.into_iter().enumerate() {
                let row = &values[(plane + wrapped(y + j, self.y.len)) * self.row_len + 3 * z..][..vectors * V::WIDTH];
                let weight = V::splat(weight_x * weight_y);
                for vector in 0..vectors {
                    sums[vector] = V::load(&row[vector * V::WIDTH..]).mul_add(weight, sums[vector]);
                }
            }
        }
        let row: &[Vec3] = bytemuck::cast_slice(&bytemuck::cast_slice::<V, f64>(&sums)[..3 * POINTS]);
        let mut velocity = Vec3::ZERO;
        for k in 0..POINTS {
            velocity += row[k] * along_z[k];
        }
        velocity
    }
}

/// Interpolates at points that this rank owns. It is fastest when neighbouring points come together.
pub struct Interpolate<'a> {
    pub grid: &'a GridVelocity,
    pub points: &'a [Vec3],
    pub velocities: &'a mut [Vec3],
}

impl Kernel for Interpolate<'_> {
    type Output = ();

    fn run<V: Lanes>(self) {
        let (grid, values) = (self.grid, self.grid.values.view());
        self.points.par_chunks(CHUNK).zip(self.velocities.par_chunks_mut(CHUNK)).for_each(|(points, velocities)| {
            V::enable(
                #[inline(always)]
                || {
                    for (&point, velocity) in points.iter().zip(velocities) {
                        *velocity = grid.at::<V>(values, point);
                    }
                },
            );
        });
    }
}
