//! One plane of constant x while it is in cache, and the real transforms along its z.

use super::{Complex, Fft, Modes};
use crate::base::lanes::{Buffer, Lanes, Tile, WIDEST};

/// Real scalar fields on a plane, physical along y and spectral along z, as `[field][sheet][y]`.
///
/// The transforms along z take a *batch* of 2 × `WIDTH` neighbouring lines. Two real lines share
/// one complex transform: on the grid, lane l holds line l in its real part and line `WIDTH` + l
/// in its imaginary part.
pub struct Plane {
    values: Buffer,
    grid: usize,
    /// Its values of y.
    lines: usize,
    reach: usize,
    sheets: usize,
    /// Entries from one sheet to the next: whole batches, and one more to avoid a power of two.
    stride: usize,
    /// The spectrum of a batch on its way to the grid. The modes that are not kept stay zero.
    padded: Buffer,
    /// The spectrum of a batch on its way back.
    spectrum: Buffer,
}

impl Plane {
    /// The velocity and the vorticity.
    pub const FIELDS: usize = 6;

    /// The transforms along y need all lines, and those along z all sheets.
    pub fn new(modes: &Modes, sheets: usize, lines: usize) -> Self {
        let grid = modes.grid;
        let stride = lines.next_multiple_of(2 * modes.width) + 1;
        let entries = |count: usize| Buffer::zeros(2 * modes.width * count);
        let values = entries(Self::FIELDS * sheets * stride);
        Self { values, grid, lines, reach: modes.reach, sheets, stride, padded: entries(grid), spectrum: entries(grid) }
    }

    /// One field's values along y, for one vector of k_z.
    #[inline(always)]
    pub fn along_y<V: Lanes>(&mut self, field: usize, sheet: usize) -> &mut [Complex<V>] {
        &mut self.values.view_mut()[(field * self.sheets + sheet) * self.stride..][..self.lines]
    }

    /// Transforms the batch that starts at `y` to the grid, and hands over its values at each z.
    #[inline(always)]
    pub fn send_to_grid<V: Lanes>(
        &mut self,
        fft: &mut Fft,
        field: usize,
        y: usize,
        output: impl FnMut(usize, Complex<V>),
    ) {
        let (values, padded) = (self.values.view::<Complex<V>>(), self.padded.view_mut::<Complex<V>>());
        for sheet in 0..self.sheets {
            let batch = &values[(field * self.sheets + sheet) * self.stride + y..][..2 * V::WIDTH];
            let mut tiles: [Tile<V>; 4] = [[V::splat(0.0); WIDEST]; 4];
            for line in 0..V::WIDTH {
                // A + iB at k_z, and conj(A) + i conj(B) at −k_z.
                let (a, b) = (batch[line], batch[V::WIDTH + line]);
                (tiles[0][line], tiles[1][line]) = (a.re - b.im, a.im + b.re);
                (tiles[2][line], tiles[3][line]) = (a.re + b.im, b.re - a.im);
            }
            transpose_all(&mut tiles);
            for lane in 0..V::WIDTH {
                let kz = sheet * V::WIDTH + lane;
                let plus = Complex { re: tiles[0][lane], im: tiles[1][lane] };
                let minus = Complex { re: tiles[2][lane], im: tiles[3][lane] };
                if kz == 0 {
                    // The mean of a real line is real: this drops its round-off.
                    padded[0] = (plus + minus).scale(V::splat(0.5));
                } else if kz <= self.reach {
                    (padded[kz], padded[self.grid - kz]) = (plus, minus);
                }
            }
        }
        fft.inverse(
            #[inline(always)]
            |kz| padded[kz],
            output,
        );
    }

    /// Replaces the batch that starts at `y` with *twice* the transform of `input`.
    #[inline(always)]
    pub fn set_from_grid<V: Lanes>(
        &mut self,
        fft: &mut Fft,
        field: usize,
        y: usize,
        input: impl Fn(usize) -> Complex<V>,
    ) {
        let (values, spectrum) = (self.values.view_mut::<Complex<V>>(), self.spectrum.view_mut::<Complex<V>>());
        fft.forward(
            input,
            #[inline(always)]
            |kz, value| spectrum[kz] = value,
        );
        for sheet in 0..self.sheets {
            let mut tiles: [Tile<V>; 4] = [[V::splat(0.0); WIDEST]; 4];
            for lane in 0..V::WIDTH {
                let kz = sheet * V::WIDTH + lane;
                if kz <= self.reach {
                    // 2A = Z(k) + conj(Z(−k)), and 2iB = Z(k) − conj(Z(−k)).
                    let (plus, minus) = (spectrum[kz], spectrum[if kz == 0 { 0 } else { self.grid - kz }]);
                    (tiles[0][lane], tiles[1][lane]) = (plus.re + minus.re, plus.im - minus.im);
                    (tiles[2][lane], tiles[3][lane]) = (plus.im + minus.im, minus.re - plus.re);
                }
            }
            transpose_all(&mut tiles);
            let batch = &mut values[(field * self.sheets + sheet) * self.stride + y..][..2 * V::WIDTH];
            for line in 0..V::WIDTH {
                batch[line] = Complex { re: tiles[0][line], im: tiles[1][line] };
                batch[V::WIDTH + line] = Complex { re: tiles[2][line], im: tiles[3][line] };
            }
            // The lines past the last share transforms with real ones, so their round-off must not stay.
            if let Some(padding) = batch.get_mut(self.lines - y..) {
                padding.fill(Complex::zero());
            }
        }
    }
}

#[inline(always)]
fn transpose_all<V: Lanes>([a, b, c, d]: &mut [Tile<V>; 4]) {
    V::transpose(a);
    V::transpose(b);
    V::transpose(c);
    V::transpose(d);
}
