//! The velocity on the grid, and 6-point Lagrange interpolation in it.

use std::ops::Range;

use rayon::prelude::*;

use super::ghosts::Axis;
use crate::base::Vec3;
use crate::base::lanes::{Buffer, Kernel, Lanes, Tile, WIDEST, inlined, prefetch};
use crate::parallel::{CHUNK, Cargo, Domain, Part, Ranks};
use crate::spectral::{Complex, Modes};

/// The points of the stencil along each axis: two below the droplet's cell, to three above.
const POINTS: usize = 6;

/// The points whose rows are fetched together, and the numbers in a line of the cache.
const BATCH: usize = 128;
const LINE: usize = 8;

/// This rank's part of the velocity, with its ghosts, as `[x][y][z][component]`. Each row repeats its
/// first five points at its end, so that the 18 numbers that a stencil takes from a row are always side by side.
pub struct GridVelocity {
    values: Buffer,
    grid: usize,
    x: Axis,
    y: Axis,
    row_len: usize,
    /// From one plane to the next. It is padded, or else the planes of a stencil would all compete for the same sets of the cache.
    plane_len: usize,
    /// Grid points a metre.
    density: f64,
}

impl GridVelocity {
    pub fn new(modes: &Modes, density: f64) -> Self {
        let ([x, y], row_len) = ([0, 1].map(|axis| Axis::new(modes.part, axis)), Self::row_len(modes));

        let plane_len = (y.len * row_len).next_multiple_of(16 * LINE) + 5 * LINE;
        Self { values: Buffer::zeros(x.len * plane_len), grid: modes.grid, x, y, row_len, plane_len, density }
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
        let (row, Self { x, y, values, plane_len, .. }) = (self.row_len / V::WIDTH, self);
        let planes = values.view_mut().chunks_exact_mut(*plane_len / V::WIDTH).take(x.own.end).skip(x.own.start);
        planes.map(move |plane| &mut plane[y.own.start * row..y.own.end * row])
    }

    /// One of this rank's own lines along z, counted from its first.
    pub fn line(&self, x: usize, y: usize) -> &[Vec3] {
        let first = (self.x.own.start + x) * self.plane_len + (self.y.own.start + y) * self.row_len;
        bytemuck::cast_slice(&self.values.view::<f64>()[first..][..3 * self.grid])
    }

    /// The planes take their ghost rows along, which fills the corners.
    pub fn fill_ghosts(&mut self, ranks: Ranks) {
        let (plane, values, ranks) = (self.plane_len, self.values.view_mut(), ranks.carrying(Cargo::GhostPlanes));
        self.y.fill(
            &mut values[self.x.own.start * plane..self.x.own.end * plane],
            [plane, self.row_len],
            self.row_len,
            ranks,
        );
        self.x.fill(values, [self.x.len * plane, plane], self.y.len * self.row_len, ranks);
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

    /// The cell of each coordinate of some points in the box, and the weights of the stencil around it.
    #[inline(always)]
    fn stencils<V: Lanes>(&self, points: &[Vec3], Stencils { cells, weights }: &mut Stencils) {
        let coordinates: &[f64] = bytemuck::cast_slice(points);
        for ((cell, s), coordinate) in cells.iter_mut().zip(&mut weights[0]).zip(coordinates) {
            *cell = Domain::cell(coordinate * self.density, self.grid) as u32;
            *s = coordinate * self.density - f64::from(*cell);
        }
        for first in (0..coordinates.len()).step_by(V::WIDTH) {
            let mut off = [V::load(&weights[0][first..]); POINTS];
            for node in 0..POINTS {
                off[node] = off[node] + V::splat(2.0 - node as f64);
            }
            // Weight j is the product of (s − node) over the other nodes, over that of (node j − node).
            let pairs = [off[0] * off[1], off[2] * off[3], off[4] * off[5]];
            let others = [pairs[1] * pairs[2], pairs[0] * pairs[2], pairs[0] * pairs[1]];
            const DIVISORS: [f64; POINTS] = [-120.0, 24.0, -12.0, 12.0, -24.0, 120.0];
            for j in 0..POINTS {
                let weight = off[j ^ 1] * others[j / 2] * V::splat(DIVISORS[j].recip());
                weights[j][first..][..V::WIDTH].copy_from_slice(weight.lanes());
            }
        }
    }

    /// The first stored layer of a cell's stencil along an axis.
    #[inline(always)]
    fn first_layer(axis: &Axis, cell: usize) -> usize {
        wrapped(cell.wrapping_add(axis.shift), axis.len)
    }

    #[inline(always)]
    fn at<V: Lanes>(&self, values: &[f64], Stencils { cells, weights }: &Stencils, point: usize) -> Vec3 {
        let along = inlined(
            #[inline(always)]
            |axis: usize, node: usize| weights[node][3 * (point % BATCH) + axis],
        );
        let [x, y, z] = [cells[3 * point] as usize, cells[3 * point + 1] as usize, cells[3 * point + 2] as usize];
        let (x, y, z) =
            (Self::first_layer(&self.x, x), Self::first_layer(&self.y, y), wrapped(z + self.grid - 2, self.grid));
        assert!(x < self.x.len && y < self.y.len && z < self.grid);
        // A load across the boundary of two vectors costs as much as two, so the rows are read in whole ones.
        let (mut rows, first, skipped) = ([0; POINTS], 3 * z / V::WIDTH, 3 * z % V::WIDTH);
        let mut planes = [values.as_ptr(); POINTS];
        for i in 0..POINTS {
            rows[i] = wrapped(y + i, self.y.len) * self.row_len;
            planes[i] = planes[i].wrapping_add(wrapped(x + i, self.x.len) * self.plane_len + first * V::WIDTH);
        }
        // Room for a row of the narrowest vectors.
        let mut sums = [V::splat(0.0); 3 * POINTS / 2 + 1];
        let mut add = inlined(
            #[inline(always)]
            |vectors: Range<usize>| {
                for i in 0..POINTS {
                    for vector in vectors.clone() {
                        // SAFETY: an axis has a stencil's layers at least, and a row is whole vectors.
                        let value = |j: usize| unsafe { planes[i].add(rows[j]).cast::<V>().add(vector).read() };
                        let mut sum = value(0) * V::splat(along(1, 0));
                        for j in 1..POINTS {
                            sum = value(j).mul_add(V::splat(along(1, j)), sum);
                        }
                        sums[vector] = sum.mul_add(V::splat(along(0, i)), sums[vector]);
                    }
                }
            },
        );
        let vectors = (3 * POINTS).div_ceil(V::WIDTH);
        add(0..vectors);
        if skipped + 3 * POINTS > vectors * V::WIDTH {
            add(vectors..vectors + 1);
        }
        let row: &[Vec3] = bytemuck::cast_slice(&bytemuck::cast_slice::<V, f64>(&sums)[skipped..][..3 * POINTS]);
        let mut velocity = Vec3::ZERO;
        for k in 0..POINTS {
            velocity += row[k] * along(2, k);
        }
        velocity
    }

    /// The rows that the `next` points need beyond those of the `present` ones: where they start in
    /// each of some planes, and their numbers in one. Sorted points advance along y.
    fn ahead(&self, present: &[Vec3], next: &[Vec3]) -> (Range<usize>, usize, usize) {
        let bounds = |points: &[Vec3]| {
            let ends = points.iter().step_by(4).map(|point| [-point.x, point.x, point.y]);
            let [low, high, last] =
                ends.fold([f64::MIN; 3], |a, b| [0, 1, 2].map(|end| if a[end] > b[end] { a[end] } else { b[end] }));
            [-low, high, last].map(|c| Domain::cell(c * self.density, self.grid))
        };
        let ([_, _, reached], [low, high, last]) = (bounds(present), bounds(next));
        let (first, row) = (Self::first_layer(&self.x, low), Self::first_layer(&self.y, reached) + POINTS);
        (
            first..first + (high + POINTS).saturating_sub(low),
            row * self.row_len,
            last.saturating_sub(reached) * self.row_len,
        )
    }
}

/// For each coordinate of a batch of points.
struct Stencils {
    cells: [u32; 3 * BATCH],
    weights: [[f64; 3 * BATCH]; POINTS],
}

#[inline(always)]
fn wrapped(index: usize, len: usize) -> usize {
    if index < len { index } else { index - len }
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
        let (grid, values) = (self.grid, self.grid.values.view::<f64>());
        self.velocities.par_chunks_mut(BATCH).enumerate().with_min_len(CHUNK / BATCH).for_each(
            |(batch, velocities)| {
                let (present, next) = self.points[batch * BATCH..].split_at(velocities.len());
                // Each point asks for a few of the lines that the next batch needs, unless most would go unused.
                let (planes, start, len) =
                    if next.len() < BATCH { (0..0, 0, 0) } else { grid.ahead(present, &next[..BATCH]) };
                let lines = len.div_ceil(LINE * BATCH);
                let planes = if lines * planes.len() <= 3 * POINTS * POINTS { planes } else { 0..0 };
                V::enable(
                    #[inline(always)]
                    || {
                        let mut stencils = Stencils { cells: [0; _], weights: [[0.0; _]; _] };
                        grid.stencils::<V>(present, &mut stencils);
                        for (i, velocity) in velocities.iter_mut().enumerate() {
                            for line in (i * lines..(i + 1) * lines).take_while(|line| LINE * line < len) {
                                for plane in planes.clone() {
                                    prefetch(
                                        values.as_ptr().wrapping_add(plane * grid.plane_len + start + LINE * line),
                                    );
                                }
                            }
                            *velocity = grid.at::<V>(values, &stencils, i);
                        }
                    },
                );
            },
        );
    }
}
