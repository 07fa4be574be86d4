//! The middle sweep: one plane of constant x, to the grid and back.

use mizzle_core::lanes::Lanes;
use mizzle_spectral::{At, Complex, Cut, Fft, GridPlane, Line, Modes, Plane};

use super::{Tables, Workspace};

/// Where the vorticity's components follow the velocity's in a workspace's plane.
const VORTICITY: usize = 3;

/// Transforms the velocity along y into the workspace's plane; also the vorticity, if that is among the `fields`.
pub fn spread<V: Lanes>(modes: &Modes, tables: &Tables, mixed: &Cut<V>, fields: usize, work: &mut Workspace) {
    V::enable(
        #[inline(always)]
        move || {
            let Workspace { fft, table, plane, .. } = work;
            for (index, sheet) in modes.sheets.iter().enumerate() {
                let (band, first, kz) = (sheet.ky, sheet.columns.start, modes.kz::<V>(sheet.kz));
                let line = mixed.line(
                    fft,
                    table,
                    #[inline(always)]
                    |i| Some(first + band.slot(i)?),
                );
                // Each transform asks for one field of the next sheet.
                for c in 0..3 {
                    along_y(
                        fft,
                        line,
                        tables,
                        plane.along_y(c, index),
                        #[inline(always)]
                        |line, i, _| {
                            line.prefetch(i, c, band.slots());
                            line.get(i, c)
                        },
                    );
                }
                if fields <= VORTICITY {
                    continue;
                }
                // ω = i k × u, from u, v, w, k_x v and k_x w.
                along_y(
                    fft,
                    line,
                    tables,
                    plane.along_y(VORTICITY, index),
                    #[inline(always)]
                    |line, i, ky| line.get(i, 1).neg_scale_add(kz, line.get(i, 2).scale(ky)).times_i(),
                );
                along_y(
                    fft,
                    line,
                    tables,
                    plane.along_y(VORTICITY + 1, index),
                    #[inline(always)]
                    |line, i, _| {
                        line.prefetch(i, 4, band.slots());
                        (line.get(i, 0).scale(kz) - line.get(i, 4)).times_i()
                    },
                );
                along_y(
                    fft,
                    line,
                    tables,
                    plane.along_y(VORTICITY + 2, index),
                    #[inline(always)]
                    |line, i, ky| {
                        line.prefetch(i, 3, band.slots());
                        line.get(i, 0).neg_scale_add(ky, line.get(i, 3)).times_i()
                    },
                );
            }
        },
    );
}

/// Replaces the first three fields of the workspace's plane with u × ω, and copies the velocity to `rows`.
/// If it `finds_speed`, returns the largest |u| + |v| + |w|, which is infinite if any value is not finite.
pub fn multiply<V: Lanes>(modes: &Modes, mut rows: Option<GridPlane>, finds_speed: bool, work: &mut Workspace) -> f64 {
    let mut fastest: f64 = 0.0;
    for y in (0..modes.part.points(1).len()).step_by(2 * V::WIDTH) {
        batch_to_grid::<V>(0..Plane::FIELDS, y, work);
        if finds_speed {
            fastest = fastest.max(largest_speed::<V>(&work.velocity.view()[..3 * modes.grid]));
        }
        if let Some(rows) = &mut rows {
            rows.store::<V>(y, work.velocity.view_mut());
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

/// Transforms `value(line, index, k_y)` along y.
#[inline(always)]
fn along_y<V: Lanes>(
    fft: &mut Fft,
    line: Line<V, false>,
    tables: &Tables,
    target: &mut [Complex<V>],
    value: impl Fn(Line<V, false>, At, V) -> Complex<V>,
) {
    V::enable(
        #[inline(always)]
        move || {
            let (ky, mut target) = (fft.along(&tables.wavenumbers[..]), fft.along(target));
            fft.inverse(
                #[inline(always)]
                |i| value(line, i, V::splat(ky[i])),
                #[inline(always)]
                |y, value| target[y] = value,
            );
        },
    );
}

fn batch_to_grid<V: Lanes>(fields: std::ops::Range<usize>, y: usize, work: &mut Workspace) {
    V::enable(
        #[inline(always)]
        move || {
            for field in fields {
                let target = if field < VORTICITY { &mut work.velocity } else { &mut work.vorticity };
                let mut lines = work.fft.along(target.view_mut::<Complex<V>>().as_chunks_mut::<3>().0);
                work.plane.send_to_grid(
                    &mut work.fft,
                    field,
                    y,
                    #[inline(always)]
                    |z, value| lines[z][field % 3] = value,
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
            for c in 0..3 {
                let (next, last) = ((c + 1) % 3, (c + 2) % 3);
                let velocity = work.fft.along(work.velocity.view::<Complex<V>>().as_chunks::<3>().0);
                let vorticity = work.fft.along(work.vorticity.view::<[Complex<V>; 3]>());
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
                let line = mixed.line_mut(
                    &work.fft,
                    &mut work.table,
                    #[inline(always)]
                    |i| Some(first + band.slot(i)?),
                );
                for c in 0..3 {
                    let source = work.fft.along(work.plane.along_y(c, index));
                    work.fft.forward(
                        #[inline(always)]
                        |y| source[y],
                        #[inline(always)]
                        |i, value| line.set(i, c, value),
                    );
                }
            }
        },
    );
}
