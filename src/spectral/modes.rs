//! Which modes a grid keeps, and where each is stored.

use std::ops::Range;

use crate::base::lanes::{Instructions, Lanes};

/// An integer wave vector, in units of k₁.
pub type WaveVector = [i64; 3];

/// How the aliases of the nonlinear term are removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dealias {
    /// Keeps |kᵢ| < N/3 along each axis. Exact.
    TwoThirds,
    /// Keeps |k| < √2 N/3, and averages over two grids half a cell apart. Exact.
    PhaseShift,
    /// Keeps |k| ≤ N/2 − 1.5, and leaves some aliasing.
    Sphere,
}

impl Dealias {
    /// The k_max of the resolution k_max η, in units of k₁.
    pub fn cutoff(self, grid: usize) -> f64 {
        let n = grid as f64;
        match self {
            Self::TwoThirds => n / 3.0,
            Self::PhaseShift => n * std::f64::consts::SQRT_2 / 3.0,
            Self::Sphere => n / 2.0 - 1.5,
        }
    }

    /// The largest |kᵢ| and the largest k² that are kept, in exact arithmetic.
    fn limits(self, grid: usize) -> (usize, usize) {
        let squared = match self {
            Self::TwoThirds => return ((grid - 1) / 3, 3 * ((grid - 1) / 3).pow(2)),
            Self::PhaseShift => (2 * grid * grid - 1) / 9,
            Self::Sphere => (grid - 3).pow(2) / 4,
        };
        (squared.isqrt(), squared)
    }
}

/// The wavenumbers −reach..=reach of a transform, stored as 0..=reach, then −reach..0.
#[derive(Clone, Copy, Debug)]
pub struct Band {
    reach: usize,
    /// How many of the transform's indices are left out.
    gap: usize,
}

impl Band {
    fn new(reach: usize, grid: usize) -> Self {
        Self { reach, gap: grid - 2 * reach - 1 }
    }

    #[inline(always)]
    pub fn slots(self) -> usize {
        2 * self.reach + 1
    }

    /// Where the transform's `index` is stored, if it is.
    #[inline(always)]
    pub fn slot(self, index: usize) -> Option<usize> {
        if index <= self.reach {
            Some(index)
        } else if index > self.reach + self.gap {
            Some(index - self.gap)
        } else {
            None
        }
    }

    #[inline(always)]
    pub fn wavenumber(self, slot: usize) -> i64 {
        if slot <= self.reach { slot as i64 } else { slot as i64 - self.slots() as i64 }
    }

    fn slot_of(self, wavenumber: i64) -> usize {
        wavenumber.rem_euclid(self.slots() as i64) as usize
    }
}

/// The modes with one k_y and one vector of k_z: what one transform along x works on.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub ky: i64,
    /// The k_z of the first lane.
    pub kz: usize,
    pub kx: Band,
}

/// The columns that share a vector of k_z: what one transform along y works on.
#[derive(Clone, Debug)]
pub struct Sheet {
    /// The k_z of the first lane.
    pub kz: usize,
    pub ky: Band,
    /// In the order of the slots of `ky`.
    pub columns: Range<usize>,
}

/// The modes that a grid keeps, laid out for one vector width.
///
/// Lanes that reach past the cut, and the mean flow k = 0, are stored and held at zero.
pub struct Modes {
    pub grid: usize,
    pub dealias: Dealias,
    pub instructions: Instructions,
    /// Lanes in a vector.
    pub width: usize,
    /// The largest |kᵢ|.
    pub reach: usize,
    pub columns: Vec<Column>,
    pub sheets: Vec<Sheet>,
    largest_squared: usize,
    /// 0, 1, 2, … as numbers, to load vectors of k_z from.
    counting: Vec<f64>,
}

impl Modes {
    pub fn new(grid: usize, dealias: Dealias, instructions: Instructions) -> Self {
        let (reach, largest_squared) = dealias.limits(grid);
        let width = instructions.width();
        let band = |used: usize| Band::new(reach.min((largest_squared - used).isqrt()), grid);
        let (mut columns, mut sheets) = (Vec::new(), Vec::new());
        for kz in (0..=reach).step_by(width) {
            let (ky, first) = (band(kz * kz), columns.len());
            columns.extend((0..ky.slots()).map(|slot| ky.wavenumber(slot)).map(|ky| Column {
                ky,
                kz,
                kx: band(kz * kz + (ky * ky) as usize),
            }));
            sheets.push(Sheet { kz, ky, columns: first..columns.len() });
        }
        let counting = (0..reach + width).map(|k| k as f64).collect();
        Self { grid, dealias, instructions, width, reach, columns, sheets, largest_squared, counting }
    }

    pub fn keeps(&self, k: WaveVector) -> bool {
        let squared: i64 = k.iter().map(|k| k * k).sum();
        (1..=self.largest_squared as i64).contains(&squared) && k.iter().all(|k| k.abs() <= self.reach as i64)
    }

    /// The column, the slot and the lane of a kept mode with k_z ≥ 0.
    pub fn locate(&self, k: WaveVector) -> Option<(usize, usize, usize)> {
        let kz = usize::try_from(k[2]).ok().filter(|_| self.keeps(k))?;
        let sheet = &self.sheets[kz / self.width];
        let column = sheet.columns.start + sheet.ky.slot_of(k[1]);
        Some((column, self.columns[column].kx.slot_of(k[0]), kz % self.width))
    }

    /// The k_z of each lane, from that of the first.
    #[inline(always)]
    pub fn kz<V: Lanes>(&self, first: usize) -> V {
        V::load(&self.counting[first..])
    }

    /// 1 in the lanes whose mode is kept and 0 in the others, for a mode within its column's band.
    #[inline(always)]
    pub fn mask<V: Lanes>(&self, kz: V, squared: V) -> V {
        // All are whole numbers, so each margin is 1 or more if its condition holds, and 0 or less if not.
        let inside =
            (V::splat(self.largest_squared as f64 + 1.0) - squared).min(V::splat(self.reach as f64 + 1.0) - kz);
        inside.min(squared).min(V::splat(1.0)).max(V::splat(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_keeps_the_modes_of_its_definition_and_stores_each_once() {
        for grid in [8, 12, 18, 20] {
            for dealias in [Dealias::TwoThirds, Dealias::PhaseShift, Dealias::Sphere] {
                let modes = Modes::new(grid, dealias, Instructions::fastest());
                let (n, half) = (grid as f64, grid as i64 / 2);
                let mut places = std::collections::HashSet::new();
                let range = || -half..=half;
                for k in range().flat_map(|x| range().flat_map(move |y| (0..=half).map(move |z| [x, y, z]))) {
                    let squared = k.iter().map(|k| k * k).sum::<i64>() as f64;
                    let kept = match dealias {
                        Dealias::TwoThirds => k.iter().all(|k| 3.0 * (k.abs() as f64) < n),
                        Dealias::PhaseShift => 9.0 * squared < 2.0 * n * n,
                        Dealias::Sphere => squared.sqrt() <= n / 2.0 - 1.5,
                    };
                    assert_eq!(modes.locate(k).is_some(), kept && squared > 0.0, "{dealias:?} {grid} {k:?}");
                    if let Some((column, slot, lane)) = modes.locate(k) {
                        let at = modes.columns[column];
                        assert_eq!([at.kx.wavenumber(slot), at.ky, (at.kz + lane) as i64], k);
                        assert!(places.insert((column, slot, lane)));
                    }
                }
            }
        }
    }
}
