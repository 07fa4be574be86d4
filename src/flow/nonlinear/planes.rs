//! The middle sweep: one plane of constant x, to the grid and back.

use super::{Tables, Workspace};
use crate::base::lanes::Lanes;
use crate::flow::grid::GridVelocity;
use crate::spectral::{Complex, Cut, Mixed, Modes, Plane};

/// A column's u, v, w, k_x v and k_x w in this plane.
type Entry<V> = [Complex<V>; Mixed::FIELDS];

/// Where the vorticity's components follow the velocity's in a workspace's plane.
const VORTICITY: usize = 3;

/// Transforms the velocity along y into the workspace's plane; also the vorticity, if that is among the `fields`.
pub fn spread<V: Lanes>(modes: &Modes, tables: &Tables, mixed: &Cut<V>, fields: usize, work: &mut Workspace) {
    velocity_along_y(modes, mixed, work);
    if fields > VORTICITY {
        vorticity_along_y(modes, tables, mixed, work);
    }
}

/// Replaces the first three fields of the workspace's plane with u × ω, and copies the velocity to `rows`.
/// Returns the largest |u| + |v| + |w|, which is infinite if any value is not finite.
pub fn multiply<V: Lanes>(modes: &Modes, mut rows: Option<&mut [V]>, work: &mut Workspace) -> f64 {
    let mut fastest: f64 = 0.0;
    for y in (0..modes.part.points(1).len()).step_by(2 * V::WIDTH) {
        batch_to_grid::<V>(0..Plane::FIELDS, y, work);
        fastest = fastest.max(largest_speed::<V>(&work.velocity.view()[..3 * modes.grid]));
        if let Some(rows) = &mut rows {
            GridVelocity::store_batch(modes, work.velocity.view_mut(), y, rows);
        }
        product_from_grid::<V>(y, work);
    }
    fastest
}

/// The sums of the 2nd, 3rd and 4th powers of the first three fields of the workspace's plane.
pub fn moments<V: Lanes>(modes: &Modes, work: &mut Workspace) -> [f64; 3] {
    let mut sums = [V::splat(0.0); 3];
    for y in (0..modes.part.points(1).len()).step_by(2 * V::WIDTH) {
        batch_to_grid::<V>(0..3, y, work);
        sums = V::enable(
            #[inline(always)]
            || {
                let [mut second, mut third, mut fourth] = sums;
                for &value in &work.velocity.view::<V>()[..6 * modes.grid] {
                    let square = value * value;
                    (second, third, fourth) =
                        (second + square, square.mul_add(value, third), square.mul_add(square, fourth));
                }
                [second, third, fourth]
            },
        );
    }
    sums.map(|sum| sum.lanes().iter().sum())
}

/// Transforms `value(entry, k_y, k_z)` along y, into one field of the workspace's plane.
#[inline(always)]
fn along_y<V: Lanes>(
    modes: &Modes,
    mixed: &Cut<V>,
    field: usize,
    work: &mut Workspace,
    value: impl Fn(&Entry<V>, usize, V) -> Complex<V>,
) {
    // The entry's field that no transform before this one has brought into the cache.
    let first_read = [0, 1, 2, 2, 4, 3][field];
    V::enable(
        #[inline(always)]
        move || {
            for (index, sheet) in modes.sheets.iter().enumerate() {
                let (band, first, kz) = (sheet.ky, sheet.columns.start, modes.kz(sheet.kz));
                let line = work.plane.along_y(field, index);
                work.fft.inverse(
                    #[inline(always)]
                    |i| match band.slot(i) {
                        Some(slot) => {
                            // The same place in the next sheet is asked for.
                            let mut entry = [Complex::zero(); Mixed::FIELDS];
                            for (field, value) in entry.iter_mut().enumerate() {
                                *value =
                                    mixed.get(first + slot, field, if field == first_read { band.slots() } else { 0 });
                            }
                            value(&entry, i, kz)
                        }
                        None => Complex::zero(),
                    },
                    #[inline(always)]
                    |y, value| line[y] = value,
                );
            }
        },
    );
}

fn velocity_along_y<V: Lanes>(modes: &Modes, mixed: &Cut<V>, work: &mut Workspace) {
    for c in 0..3 {
        along_y(
            modes,
            mixed,
            c,
            work,
            #[inline(always)]
            |entry, _, _| entry[c],
        );
    }
}

/// ω = i k × u
fn vorticity_along_y<V: Lanes>(modes: &Modes, tables: &Tables, mixed: &Cut<V>, work: &mut Workspace) {
    let ky = &tables.wavenumbers[..];
    along_y(
        modes,
        mixed,
        VORTICITY,
        work,
        #[inline(always)]
        |[_, v, w, _, _], i, kz| v.neg_scale_add(kz, w.scale(V::splat(ky[i]))).times_i(),
    );
    along_y(
        modes,
        mixed,
        VORTICITY + 1,
        work,
        #[inline(always)]
        |[u, _, _, _, kx_w], _, kz| (u.scale(kz) - *kx_w).times_i(),
    );
    along_y(
        modes,
        mixed,
        VORTICITY + 2,
        work,
        #[inline(always)]
        |[u, _, _, kx_v, _], i, _| u.neg_scale_add(V::splat(ky[i]), *kx_v).times_i(),
    );
}

fn batch_to_grid<V: Lanes>(fields: std::ops::Range<usize>, y: usize, work: &mut Workspace) {
    V::enable(
        #[inline(always)]
        move || {
            for field in fields {
                let target = if field < VORTICITY { &mut work.velocity } else { &mut work.vorticity };
                let lines = &mut target.view_mut::<Complex<V>>()[field % 3..];
                work.plane.send_to_grid(
                    &mut work.fft,
                    field,
                    y,
                    #[inline(always)]
                    |z, value| lines[3 * z] = value,
                );
            }
        },
    );
}

fn largest_speed<V: Lanes>(velocity: &[Complex<V>]) -> f64 {
    let (largest, total) = V::enable(
        #[inline(always)]
        || {
            let (mut largest, mut total) = (V::splat(0.0), V::splat(0.0));
            for [u, v, w] in velocity.as_chunks().0 {
                let (a, b) = (u.re.abs() + v.re.abs() + w.re.abs(), u.im.abs() + v.im.abs() + w.im.abs());
                (largest, total) = (largest.max(a.max(b)), total + (a + b));
            }
            (largest, total)
        },
    );
    // A maximum can drop a NaN, and a sum cannot.
    let finite = total.lanes().iter().all(|total| total.is_finite());
    if finite { largest.lanes().iter().copied().fold(0.0, f64::max) } else { f64::INFINITY }
}

fn product_from_grid<V: Lanes>(y: usize, work: &mut Workspace) {
    V::enable(
        #[inline(always)]
        move || {
            let velocity = work.velocity.view::<Complex<V>>().as_chunks::<3>().0;
            let vorticity = work.vorticity.view::<[Complex<V>; 3]>();
            for (c, next, last) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                work.plane.set_from_grid(
                    &mut work.fft,
                    c,
                    y,
                    #[inline(always)]
                    |z| {
                        // The two parts are different lines, so they are multiplied apart.
                        let (u, omega) = (&velocity[z], &vorticity[z]);
                        Complex {
                            re: u[last].re.neg_mul_add(omega[next].re, u[next].re * omega[last].re),
                            im: u[last].im.neg_mul_add(omega[next].im, u[next].im * omega[last].im),
                        }
                    },
                );
            }
        },
    );
}

/// Transforms the first three fields of the workspace's plane back along y.
pub fn collect<V: Lanes>(modes: &Modes, mixed: &mut Cut<V>, work: &mut Workspace) {
    V::enable(
        #[inline(always)]
        move || {
            for (index, sheet) in modes.sheets.iter().enumerate() {
                let (band, first) = (sheet.ky, sheet.columns.start);
                for c in [0, 1, 2] {
                    let line = work.plane.along_y(c, index);
                    work.fft.forward(
                        #[inline(always)]
                        |y| line[y],
                        #[inline(always)]
                        |i, value| {
                            if let Some(slot) = band.slot(i) {
                                mixed.set(first + slot, c, value, 0);
                            }
                        },
                    );
                }
            }
        },
    );
}
