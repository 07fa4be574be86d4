//! The nonlinear term: u × ω, dealiased and without its gradient part.
//!
//! An evaluation is three sweeps, and no physical field but the velocity is ever stored:
//!
//! 1. inverse transforms along x, of u, v, w, k_x v and k_x w (`columns::spread`);
//! 2. each plane while it is in cache: the curl, y, z, the product, z, y (`planes::multiply`);
//! 3. forward transforms along x, and the projection (`columns::collect`).
//!
//! The first two do not need the time step, and the third hands each column to the time
//! scheme while that is in cache.

mod columns;
mod planes;

use std::f64::consts::PI;

use rayon::prelude::*;

use self::columns::Factor;
use super::grid::GridVelocity;
use crate::base::lanes::{Buffer, Lanes, WIDEST};
use crate::parallel::{PerThread, chunked_sums};
use crate::spectral::{Dealias, Fft, Field, Mixed, Mode, Modes, Plane};

/// u, v, w, k_x v and k_x w on the way to the grid; u × ω on the way back.
const MIXED_FIELDS: usize = 5;

pub struct Nonlinear {
    mixed: Mixed<MIXED_FIELDS>,
    /// Under phase shifting, the term from the unshifted grid.
    unshifted: Field,
    tables: Tables,
    workspaces: PerThread<Workspace>,
}

struct Tables {
    /// The wavenumber of each index of a transform.
    wavenumbers: Vec<f64>,
    /// cos and sin of πk/N from k = −reach on: a shift by half a cell.
    shift: [Vec<f64>; 2],
    /// Turns the last sweep's sums into the term: k₁ for the curl, 1/N³, and ½ for the paired lines.
    normalisation: f64,
}

struct Workspace {
    fft: Fft,
    /// The modes of one column.
    column: Buffer,
    plane: Plane,
    /// A batch of lines of each at 3z + component. The velocity's has room for a row's padding.
    velocity: Buffer,
    vorticity: Buffer,
}

impl Nonlinear {
    /// `wavenumber` is k₁, in 1/m.
    pub fn new(modes: &Modes, wavenumber: f64) -> Self {
        let (n, reach) = (modes.grid, modes.reach as i64);
        let shifting = modes.dealias == Dealias::PhaseShift;
        let angles = || (-reach..=reach + WIDEST as i64).map(|k| PI * k as f64 / n as f64);
        let tables = Tables {
            wavenumbers: (0..n).map(|i| if i <= n / 2 { i as f64 } else { i as f64 - n as f64 }).collect(),
            shift: [angles().map(f64::cos).collect(), angles().map(f64::sin).collect()],
            normalisation: 0.5 * wavenumber / (n as f64).powi(3) * if shifting { 0.5 } else { 1.0 },
        };
        let entries = |count: usize| Buffer::zeros(2 * modes.width * count);
        let workspaces = PerThread::new(|| Workspace {
            fft: Fft::new(n, modes.width),
            column: entries(3 * (2 * modes.reach + 1)),
            plane: Plane::new(modes, 6),
            velocity: entries(GridVelocity::row_len(modes)),
            vorticity: entries(3 * n),
        });
        Self { mixed: Mixed::new(modes), unshifted: Field::zeros_if(shifting, modes), tables, workspaces }
    }

    pub fn bytes(modes: &Modes, threads: usize) -> f64 {
        let unshifted = if modes.dealias == Dealias::PhaseShift { Field::bytes(modes) } else { 0.0 };
        let plane = (6 * 16 * modes.width * modes.sheets.len() * modes.grid) as f64;
        Mixed::<MIXED_FIELDS>::bytes(modes) + unshifted + threads as f64 * plane
    }

    /// The first two sweeps. Returns the largest |u| + |v| + |w| on this rank's part of the grid,
    /// which is infinite if any value is not finite, and keeps the velocity in `grid` if given.
    pub fn begin<V: Lanes>(&mut self, modes: &Modes, velocity: &Field, grid: Option<&mut GridVelocity>) -> f64 {
        self.spread::<V>(modes, velocity, Factor::One);
        self.multiply::<V>(modes, grid)
    }

    /// The last sweep. `consume` gets each column's index, its term, and its item of `targets`.
    ///
    /// Under phase shifting, [`Self::repeat_shifted`] must come between `begin` and this.
    pub fn finish<V: Lanes, T: Send>(
        &mut self,
        modes: &Modes,
        targets: impl IndexedParallelIterator<Item = T>,
        consume: impl Fn(usize, &mut [Mode<V>], T) + Sync,
    ) {
        let shifting = modes.dealias == Dealias::PhaseShift;
        let columns = self.mixed.columns::<V>().zip(&self.unshifted.columns).zip(targets).enumerate();
        columns.for_each(|(index, ((mixed, unshifted), target))| {
            let work = &mut *self.workspaces.get();
            let unshifted = shifting.then(|| unshifted.view());
            consume(
                index,
                columns::collect(modes, &self.tables, &modes.columns[index], &mixed, unshifted, work),
                target,
            );
        });
    }

    /// Sets the unshifted term aside, and does the first two sweeps again on the shifted grid.
    pub fn repeat_shifted<V: Lanes>(&mut self, modes: &Modes, velocity: &Field) {
        let columns = self.mixed.columns::<V>().zip(&mut self.unshifted.columns).zip(&modes.columns);
        columns.for_each(|((mixed, unshifted), column)| {
            let work = &mut *self.workspaces.get();
            unshifted.view_mut().copy_from_slice(columns::collect(modes, &self.tables, column, &mixed, None, work));
        });
        self.spread::<V>(modes, velocity, Factor::HalfCellShift);
        self.multiply::<V>(modes, None);
    }

    /// The sums of the 2nd, 3rd and 4th powers of ∂u/∂x, ∂v/∂y and ∂w/∂z over this rank's part
    /// of the grid, with k₁ = 1. It overwrites what `begin` has left.
    pub fn stretching_moments<V: Lanes>(&mut self, modes: &Modes, velocity: &Field) -> Vec<f64> {
        self.spread::<V>(modes, velocity, Factor::Stretching);
        chunked_sums(3, self.mixed.planes::<V>().map(|mixed| planes::moments(modes, mixed, &mut self.workspaces.get())))
    }

    fn spread<V: Lanes>(&mut self, modes: &Modes, velocity: &Field, factor: Factor) {
        self.mixed.columns::<V>().zip(&velocity.columns).zip(&modes.columns).for_each(|((mixed, values), column)| {
            columns::spread(modes, &self.tables, column, values.view(), factor, mixed, &mut self.workspaces.get());
        });
    }

    fn multiply<V: Lanes>(&mut self, modes: &Modes, grid: Option<&mut GridVelocity>) -> f64 {
        let multiply =
            |mixed, rows| planes::multiply::<V>(modes, &self.tables, mixed, rows, &mut self.workspaces.get());
        let planes = self.mixed.planes::<V>();
        match grid {
            Some(grid) => {
                planes.zip(grid.planes()).map(|(mixed, rows)| multiply(mixed, Some(rows))).reduce(|| 0.0, f64::max)
            }
            None => planes.map(|mixed| multiply(mixed, None)).reduce(|| 0.0, f64::max),
        }
    }
}
