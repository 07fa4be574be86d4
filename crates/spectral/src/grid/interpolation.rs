//! 6-point Lagrange interpolation in a grid.

use std::ops::Range;

use mizzle_core::lanes::{Kernel, Lanes, inlined, prefetch};
use mizzle_core::parallel::{CHUNK, Domain};
use rayon::prelude::*;

use super::halo::{BELOW, GridAxis, POINTS};
use super::{CACHE_LINE, Grid};

/// The points whose rows are fetched together.
const BATCH: usize = 128;

/// For each axis and each point of a batch: its cell, and the weights of the stencil around it.
struct Stencils {
    cells: [[u32; BATCH]; 3],
    weights: [[[f64; BATCH]; POINTS]; 3],
}

impl Grid {
    /// The `values` of each component at points that this rank owns, given as their x, y and z in the box. The halo must
    /// be filled. It is fastest when neighbouring points come together.
    pub fn interpolate<const C: usize>(&self, points: [&[f64]; 3], values: [&mut [f64]; C]) {
        let len = points[0].len();
        assert!(C == self.components && points.iter().all(|axis| axis.len() == len));
        assert!(values.iter().all(|component| component.len() == len));
        let mut rest = values.map(|component| component.chunks_mut(CHUNK));
        let chunks = (0..len).step_by(CHUNK).map(|first| Interpolation {
            grid: self,
            points: points.map(|axis| &axis[first..]),
            values: rest.each_mut().map(|chunks| chunks.next().expect("the lengths are equal")),
        });
        chunks.collect::<Vec<_>>().into_par_iter().for_each(|chunk| self.instructions.run(chunk));
    }

    /// Finds the stencils of a batch along one axis.
    #[inline(always)]
    fn stencils<V: Lanes>(&self, coordinates: &[f64], cells: &mut [u32], weights: &mut [[f64; BATCH]; POINTS]) {
        for ((cell, s), coordinate) in cells.iter_mut().zip(&mut weights[0]).zip(coordinates) {
            *cell = self.cell(*coordinate) as u32;
            *s = coordinate * self.inverse_spacing - f64::from(*cell);
        }
        for first in (0..coordinates.len()).step_by(V::WIDTH) {
            let mut off = [V::load(&weights[0][first..]); POINTS];
            for node in 0..POINTS {
                off[node] = off[node] + V::splat(BELOW as f64 - node as f64);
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

    #[inline(always)]
    fn cell(&self, coordinate: f64) -> usize {
        Domain::cell(coordinate * self.inverse_spacing, self.part.grid)
    }

    /// The components at one point of a batch.
    #[inline(always)]
    fn at<V: Lanes, const C: usize>(&self, values: &[f64], stencils: &Stencils, point: usize) -> [f64; C] {
        let (Stencils { cells, weights }, point, n) = (stencils, point % BATCH, self.part.grid);
        let along = inlined(
            #[inline(always)]
            |axis: usize, node: usize| weights[axis][node][point],
        );
        let [x, y, z] = [cells[0][point] as usize, cells[1][point] as usize, cells[2][point] as usize];
        let (x, y, z) = (first_layer(&self.x, x), first_layer(&self.y, y), wrapped(z + n - BELOW, n));
        assert!(x < self.x.len && y < self.y.len && z < n);
        // A load across the boundary of two vectors costs as much as two, so the rows are read in whole ones.
        let (mut rows, first, skipped) = ([0; POINTS], C * z / V::WIDTH, C * z % V::WIDTH);
        let mut planes = [values.as_ptr(); POINTS];
        for i in 0..POINTS {
            rows[i] = wrapped(y + i, self.y.len) * self.row_len;
            planes[i] = planes[i].wrapping_add(wrapped(x + i, self.x.len) * self.plane_len + first * V::WIDTH);
        }
        // Room for a row of the narrowest vectors.
        let mut sums = [[V::splat(0.0); POINTS / 2 + 1]; C];
        let sums = sums.as_flattened_mut();
        let mut add = inlined(
            #[inline(always)]
            |vectors: Range<usize>| {
                for i in 0..POINTS {
                    for vector in vectors.clone() {
                        // SAFETY: an axis has a stencil's layers at least, and a row is whole vectors of `C` components.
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
        let vectors = (C * POINTS).div_ceil(V::WIDTH);
        add(0..vectors);
        if skipped + C * POINTS > vectors * V::WIDTH {
            add(vectors..vectors + 1);
        }
        let (row, mut value) = (&bytemuck::cast_slice::<V, f64>(sums)[skipped..][..C * POINTS], [0.0; C]);
        for k in 0..POINTS {
            for c in 0..C {
                value[c] += row[C * k + c] * along(2, k);
            }
        }
        value
    }

    /// The rows that the second batch of the points needs beyond those of the first: some planes, where the rows start in
    /// each, and their numbers in one. Sorted points advance along y.
    fn ahead(&self, [x, y, _]: [&[f64]; 3]) -> (Range<usize>, usize, usize) {
        if x.len() < 2 * BATCH {
            return (0..0, 0, 0);
        }
        let end = |coordinates: &[f64], sign: f64| {
            let signed = coordinates[..BATCH].iter().step_by(4).map(|coordinate| sign * coordinate);
            self.cell(sign * signed.fold(f64::MIN, |a, b| if a > b { a } else { b }))
        };
        let (low, high, reached, last) =
            (end(&x[BATCH..], -1.0), end(&x[BATCH..], 1.0), end(y, 1.0), end(&y[BATCH..], 1.0));
        let (first, row) = (first_layer(&self.x, low), first_layer(&self.y, reached) + POINTS);
        (
            first..first + (high + POINTS).saturating_sub(low),
            row * self.row_len,
            last.saturating_sub(reached) * self.row_len,
        )
    }
}

/// The first stored layer of a cell's stencil along an axis.
#[inline(always)]
fn first_layer(axis: &GridAxis, cell: usize) -> usize {
    wrapped(cell.wrapping_add(axis.shift), axis.len)
}

#[inline(always)]
fn wrapped(index: usize, len: usize) -> usize {
    if index < len { index } else { index - len }
}

/// One thread's piece of the work. The points go on beyond the values, to tell which rows come next.
struct Interpolation<'a, const C: usize> {
    grid: &'a Grid,
    points: [&'a [f64]; 3],
    values: [&'a mut [f64]; C],
}

impl<const C: usize> Kernel for Interpolation<'_, C> {
    type Output = ();
    const IS_TESTED: bool = cfg!(test);

    fn run<V: Lanes>(self) {
        let Self { grid, points, mut values } = self;
        let (numbers, count) = (grid.values.view::<f64>(), values[0].len());
        let mut stencils = Stencils { cells: [[0; _]; _], weights: [[[0.0; _]; _]; _] };
        for first in (0..count).step_by(BATCH) {
            let (points, count) = (points.map(|axis| &axis[first..]), BATCH.min(count - first));
            // Each point asks for a few of the lines that the next batch needs, unless most would go unused.
            let (planes, start, len) = grid.ahead(points);
            let lines = len.div_ceil(CACHE_LINE * BATCH);
            let planes = if lines * planes.len() <= C * POINTS * POINTS { planes } else { 0..0 };
            V::enable(
                #[inline(always)]
                || {
                    for axis in 0..3 {
                        let (cells, weights) = (&mut stencils.cells[axis], &mut stencils.weights[axis]);
                        grid.stencils::<V>(&points[axis][..count], cells, weights);
                    }
                    for i in 0..count {
                        for line in (i * lines..(i + 1) * lines).take_while(|line| CACHE_LINE * line < len) {
                            for plane in planes.clone() {
                                let number = plane * grid.plane_len + start + CACHE_LINE * line;
                                prefetch(numbers.as_ptr().wrapping_add(number));
                            }
                        }
                        let value = grid.at::<V, C>(numbers, &stencils, i);
                        for c in 0..C {
                            values[c][first + i] = value[c];
                        }
                    }
                },
            );
        }
    }
}
