//! The middle sweep: one plane of constant x, to the grid and back.

use mizzle_core::lanes::Lanes;
use mizzle_spectral::{
    At, Complex, Fft, FftWorkspace, FieldLine, GridBatch, Mode, Modes, Plane, Section, SectionLine, passes,
};

use super::Tables;
use crate::VECTOR;

/// Transforms the velocity and the vorticity along y, into the k_z-plane with that `index` in the workspace's plane.
pub fn inverse_y<V: Lanes>(
    modes: &Modes,
    tables: &Tables,
    section: &mut Section,
    index: usize,
    work: &mut FftWorkspace,
) {
    let kz = section.kz_plane().kz;
    passes::inverse_y::<V>(section, (index, VECTOR), work, |line, fft, plane| {
        // ω = i k × u, from u, v, w, k_x v and k_x w.
        let kz = modes.kz::<V>(kz);
        curl_along_y(
            fft,
            line,
            tables,
            plane.along_y(VECTOR, index),
            #[inline(always)]
            move |[_, v, w, _, _], i, ky| v.get(i).neg_scale_add(kz, w.get(i).scale(ky)),
        );
        curl_along_y(
            fft,
            line,
            tables,
            plane.along_y(VECTOR + 1, index),
            #[inline(always)]
            move |[u, _, _, _, kx_w], i, _| {
                kx_w.prefetch(i);
                u.get(i).scale(kz) - kx_w.get(i)
            },
        );
        curl_along_y(
            fft,
            line,
            tables,
            plane.along_y(VECTOR + 2, index),
            #[inline(always)]
            |[u, _, _, kx_v, _], i, ky| {
                kx_v.prefetch(i);
                u.get(i).neg_scale_add(ky, kx_v.get(i))
            },
        );
    });
}

/// Transforms i × `value(fields, index, k_y)` along y.
fn curl_along_y<V: Lanes>(
    fft: &mut Fft,
    line: SectionLine<V, false>,
    tables: &Tables,
    target: &mut [f64],
    value: impl Fn([FieldLine<V, false>; 5], At, V) -> Complex<V>,
) {
    V::enable(
        #[inline(always)]
        move || {
            let fields =
                [line.field(fft, 0), line.field(fft, 1), line.field(fft, 2), line.field(fft, 3), line.field(fft, 4)];
            let (ky, mut target) = (fft.along(&tables.wavenumbers[..]), fft.along(bytemuck::cast_slice_mut(target)));
            fft.inverse(
                #[inline(always)]
                |i| value(fields, i, V::splat(ky[i])).times_i(),
                #[inline(always)]
                |y, value| target[y] = value,
            );
        },
    );
}

/// Replaces the velocity in the batch from `y` on of the workspace's plane with u × ω, and copies it to the grid's `rows`.
/// If it `finds_speed`, returns the largest |u| + |v| + |w|, which is infinite if any value is not finite.
pub fn multiply<V: Lanes>(
    modes: &Modes,
    (y, rows): (usize, Option<GridBatch>),
    finds_speed: bool,
    work: &mut FftWorkspace,
) -> f64 {
    let FftWorkspace { fft, plane, batches, .. } = work;
    let [velocity, vorticity] = batches.get_disjoint_mut([0, 1]).expect("two vectors have a batch each");
    let (velocity, vorticity) = (velocity.view_mut::<Complex<V>>(), vorticity.view_mut::<Complex<V>>());
    passes::inverse_z(fft, plane, 0..VECTOR, y, (velocity, VECTOR));
    let fastest = if finds_speed { largest_speed(&velocity[..VECTOR * modes.grid]) } else { 0.0 };
    if let Some(mut rows) = rows {
        rows.store(velocity);
    }
    passes::inverse_z(fft, plane, VECTOR..2 * VECTOR, y, (vorticity, VECTOR));
    product_along_z(fft, plane, y, velocity.as_chunks().0, vorticity.as_chunks().0);
    fastest
}

/// The sums of the 2nd, 3rd and 4th powers of the first three fields, in the batch from `y` on of the workspace's plane.
pub fn moments<V: Lanes>(
    modes: &Modes,
    y: usize,
    FftWorkspace { fft, plane, batches, .. }: &mut FftWorkspace,
) -> [f64; 3] {
    passes::inverse_z::<V>(fft, plane, 0..VECTOR, y, (batches[0].view_mut(), VECTOR));
    let sums = V::enable(
        #[inline(always)]
        || {
            let [mut second, mut third, mut fourth] = [V::splat(0.0); 3];
            for &value in &batches[0].view::<V>()[..2 * VECTOR * modes.grid] {
                let square = value * value;
                (second, third, fourth) =
                    (second + square, square.mul_add(value, third), square.mul_add(square, fourth));
            }
            [second, third, fourth]
        },
    );
    sums.map(|sum| sum.lanes().iter().sum())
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

/// Transforms u × ω of a batch along z, into the first fields of the plane.
fn product_along_z<V: Lanes>(fft: &mut Fft, plane: &mut Plane, y: usize, velocity: &[Mode<V>], vorticity: &[Mode<V>]) {
    V::enable(
        #[inline(always)]
        move || {
            for c in 0..3 {
                let (next, last) = ((c + 1) % 3, (c + 2) % 3);
                let (velocity, vorticity) = (fft.along(velocity), fft.along(vorticity));
                plane.forward_z(
                    fft,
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
