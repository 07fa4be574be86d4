//! The nonlinear term: u × ω, dealiased and without its gradient part.
//!
//! An evaluation is three sweeps, and no physical field but the velocity is ever stored:
//!
//! 1. inverse transforms along x, of u, v, w, k_x v and k_x w (`columns::spread`);
//! 2. each plane while it is in cache: the curl, y, z, the product, z, y (`planes`);
//! 3. forward transforms along x, and the projection (`columns::collect`).
//!
//! The first two do not need the time step, and the third hands each column to the time
//! scheme while that is in cache. Ranks exchange their fields between the sweeps; pencils also do
//! within the second, before and after z.

mod columns;
mod planes;

use std::f64::consts::PI;

use mizzle_core::lanes::{Buffer, Lanes, WIDEST};
use mizzle_core::parallel::{MessageKind, PerThread, Ranks, chunked_sums};
use mizzle_spectral::{Dealias, Fft, Field, Grid, Lines, Mixed, Mode, Modes, Plane, RETURNING, Side, Table};
use rayon::prelude::*;

use self::columns::Factor;

/// The fields of u × ω.
const PRODUCT: usize = RETURNING;

pub struct Nonlinear {
    /// u, v, w, k_x v and k_x w on the way to the grid; u × ω on the way back.
    mixed: Mixed,
    /// Under phase shifting, the term from the unshifted grid.
    unshifted: Field,
    tables: Tables,
    /// Their planes have this rank's sheets, at every y.
    workspaces: PerThread<Workspace>,
    /// For pencils: the exchange, and workspaces whose planes have every sheet, at this rank's y.
    pencils: Option<(Lines, PerThread<Workspace>)>,
    ranks: Ranks,
}

struct Tables {
    /// The wavenumber of each index of a transform.
    wavenumbers: Vec<f64>,
    /// cos and sin of πk/N from k = −reach on: a shift by half a cell.
    shift: [Vec<f64>; 2],
    /// Turns the last sweep's sums into the term: k₁ for the curl, 1/N³, ½ for the paired lines,
    /// and under phase shifting ½ for the mean of two grids.
    normalisation: f64,
}

struct Workspace {
    fft: Fft,
    /// The modes of one column, with room for those that are not kept.
    column: Buffer,
    table: Table,
    plane: Plane,
    /// A batch of lines of each at 3z + component. The velocity's has room for a row's padding.
    velocity: Buffer,
    vorticity: Buffer,
}

impl Nonlinear {
    /// `wavenumber` is k₁, in 1/m.
    pub fn new(modes: &Modes, wavenumber: f64, ranks: Ranks) -> Self {
        let (n, reach) = (modes.grid, modes.reach as i64);
        let shifting = modes.dealias == Dealias::PhaseShift;
        let angles = || (-reach..=reach + WIDEST as i64).map(|k| PI * k as f64 / n as f64);
        let tables = Tables {
            wavenumbers: (0..n).map(|i| if i <= n / 2 { i as f64 } else { i as f64 - n as f64 }).collect(),
            shift: [angles().map(f64::cos).collect(), angles().map(f64::sin).collect()],
            normalisation: 0.5 * wavenumber / (n as f64).powi(3) * if shifting { 0.5 } else { 1.0 },
        };
        let entries = |count: usize| Buffer::zeros(2 * modes.width * count);
        let workspaces = |sheets, lines| {
            PerThread::new(|| Workspace {
                fft: Fft::new(n, modes.width),
                column: entries(3 * n),
                table: Table::new(modes),
                plane: Plane::new(modes, sheets, lines),
                velocity: entries(Grid::row_len(modes, 3)),
                vorticity: entries(3 * n),
            })
        };
        let pencils = || (Lines::new(modes), workspaces(modes.all_sheets(), modes.part.points(1).len()));
        Self {
            mixed: Mixed::new(modes),
            unshifted: Field::zeros_if(shifting, modes),
            tables,
            workspaces: workspaces(modes.sheets.len(), n),
            pencils: (modes.part.counts[1] > 1).then(pencils),
            ranks: ranks.carrying(MessageKind::Transforms),
        }
    }

    pub fn bytes(modes: &Modes, threads: usize) -> f64 {
        let unshifted = if modes.dealias == Dealias::PhaseShift { Field::bytes(modes) } else { 0.0 };
        let planes = (threads * Plane::FIELDS * 16 * modes.width * modes.sheets.len() * modes.grid) as f64;
        let pencils = if modes.part.counts[1] > 1 { Lines::bytes(modes) + planes } else { 0.0 };
        Mixed::bytes(modes) + unshifted + planes + pencils
    }

    /// The first two sweeps. Returns the largest |u| + |v| + |w| on this rank's part of the grid,
    /// which is infinite if any value is not finite, and keeps the velocity in `grid` if given.
    pub fn begin<V: Lanes>(&mut self, modes: &Modes, velocity: &Field, grid: Option<&mut Grid>) -> f64 {
        self.spread::<V>(modes, velocity, Factor::One);
        self.multiply::<V>(modes, grid, true)
    }

    /// The second sweep, after a [`Self::finish`] that goes on.
    pub fn go_on<V: Lanes>(&mut self, modes: &Modes) {
        self.multiply::<V>(modes, None, false);
    }

    /// The last sweep. `consume` gets each column's index, its term, and that column of three fields.
    /// If the step `goes_on`, the first is the next velocity, and takes its first sweep while it is in cache.
    ///
    /// Under phase shifting, [`Self::repeat_shifted`] must come between `begin` and this.
    pub fn finish<V: Lanes>(
        &mut self,
        modes: &Modes,
        [first, second, third]: [&mut Field; 3],
        goes_on: bool,
        consume: impl Fn(usize, &mut [Mode<V>], [&mut [Mode<V>]; 3]) + Sync,
    ) {
        let targets = (first.columns_mut(), second.columns_mut(), third.columns_mut()).into_par_iter();
        let shifting = modes.dealias == Dealias::PhaseShift;
        self.mixed.send_to(Side::Spectral, PRODUCT, self.ranks);
        let columns = self.mixed.columns::<V>().zip(self.unshifted.columns()).zip(targets).enumerate();
        columns.for_each(|(index, ((mixed, unshifted), (first, second, third)))| {
            let work = &mut *self.workspaces.get();
            let (column, unshifted) = (modes.column(index), shifting.then_some(unshifted));
            let term = columns::collect(modes, &self.tables, &column, &mixed, unshifted, work);
            consume(index, term, [&mut *first, second, third]);
            if goes_on {
                columns::spread(modes, &self.tables, &column, first, Factor::One, mixed, work);
            }
        });
    }

    /// Sets the unshifted term aside, and does the first two sweeps again on the shifted grid.
    pub fn repeat_shifted<V: Lanes>(&mut self, modes: &Modes, velocity: &Field) {
        self.mixed.send_to(Side::Spectral, PRODUCT, self.ranks);
        self.mixed.columns::<V>().zip(self.unshifted.columns_mut()).enumerate().for_each(
            |(index, (mixed, unshifted))| {
                let work = &mut *self.workspaces.get();
                let term = columns::collect(modes, &self.tables, &modes.column(index), &mixed, None, work);
                unshifted.copy_from_slice(term);
            },
        );
        self.spread::<V>(modes, velocity, Factor::HalfCellShift);
        self.go_on::<V>(modes);
    }

    /// The sums of the 2nd, 3rd and 4th powers of ∂u/∂x, ∂v/∂y and ∂w/∂z over this rank's part
    /// of the grid, with k₁ = 1. It overwrites what `begin` has left.
    pub fn stretching_moments<V: Lanes>(&mut self, modes: &Modes, velocity: &Field) -> Vec<f64> {
        let planes = vec![(); modes.part.points(0).len()];
        self.spread::<V>(modes, velocity, Factor::Stretching);
        let moments = self.on_grid::<V, _, _>(modes, false, planes, |(), work| planes::moments::<V>(modes, work));
        chunked_sums(3, moments.into_par_iter())
    }

    fn spread<V: Lanes>(&mut self, modes: &Modes, velocity: &Field, factor: Factor) {
        self.mixed.columns::<V>().zip(velocity.columns()).enumerate().for_each(|(index, (mixed, values))| {
            columns::spread(
                modes,
                &self.tables,
                &modes.column(index),
                values,
                factor,
                mixed,
                &mut self.workspaces.get(),
            );
        });
    }

    fn multiply<V: Lanes>(&mut self, modes: &Modes, grid: Option<&mut Grid>, finds_speed: bool) -> f64 {
        let mut rows: Vec<_> = grid.into_iter().flat_map(Grid::planes).map(Some).collect();
        rows.resize_with(modes.part.points(0).len(), || None);
        let speeds = self
            .on_grid::<V, _, _>(modes, true, rows, |rows, work| planes::multiply::<V>(modes, rows, finds_speed, work));
        speeds.into_iter().fold(0.0, f64::max)
    }

    /// The second sweep, around `along_z`. That gets an item for each of this rank's planes, with the plane
    /// in its workspace. If it `returns` a product it leaves that there; otherwise three fields are only diagnosed.
    fn on_grid<V: Lanes, T: Send, R: Send>(
        &mut self,
        modes: &Modes,
        returns: bool,
        items: Vec<T>,
        along_z: impl Fn(T, &mut Workspace) -> R + Sync,
    ) -> Vec<R> {
        let Self { mixed, tables, workspaces, .. } = self;

        let (fields, ranks) =
            if returns { (Plane::FIELDS, self.ranks) } else { (3, self.ranks.carrying(MessageKind::Other)) };
        mixed.send_to(Side::Physical, fields.min(Mixed::FIELDS), ranks);

        let Some((lines, line_workspaces)) = &mut self.pencils else {
            let results = mixed.planes::<V>().zip(items).map(|(mut mixed, item)| {
                let work = &mut *workspaces.get();
                planes::spread(modes, tables, &mixed, fields, work);
                let result = along_z(item, work);
                if returns {
                    planes::collect(modes, &mut mixed, work);
                }
                result
            });
            return results.collect();
        };

        mixed.planes::<V>().zip(lines.planes::<V>(modes, Side::Spectral)).for_each(|(mixed, mut pieces)| {
            let work = &mut *workspaces.get();
            planes::spread(modes, tables, &mixed, fields, work);
            pieces.store(modes, fields, &mut work.plane);
        });
        lines.send_to(Side::Physical, fields, ranks);
        let results = (lines.planes::<V>(modes, Side::Physical), items).into_par_iter().map(|(mut pieces, item)| {
            let work = &mut *line_workspaces.get();
            pieces.load(modes, fields, &mut work.plane);
            let result = along_z(item, work);
            pieces.store(modes, if returns { PRODUCT } else { 0 }, &mut work.plane);
            result
        });
        let results = results.collect();
        if returns {
            lines.send_to(Side::Spectral, PRODUCT, ranks);
            mixed.planes::<V>().zip(lines.planes::<V>(modes, Side::Spectral)).for_each(|(mut mixed, mut pieces)| {
                let work = &mut *workspaces.get();
                pieces.load(modes, PRODUCT, &mut work.plane);
                planes::collect(modes, &mut mixed, work);
            });
        }
        results
    }
}
