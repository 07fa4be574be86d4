//! The Stokes flow around one droplet (Torres et al. 2013, eq. 2).

use mizzle_core::Vec3;
use mizzle_core::lanes::{Lanes, Scalar};

/// The flow at r from a sphere of radius a, per unit of its slip velocity, is s (A r̂r̂ + B I) with s = a/|r|.
/// These are A = ¾(1 − s²) and B = ¾ + ¼s², each times `sign`.
#[inline(always)]
pub fn coefficients<V: Lanes>(s: V, sign: f64) -> [V; 2] {
    let three_quarters = V::splat(0.75 * sign);
    [(s * s).neg_mul_add(three_quarters, three_quarters), (s * s).mul_add(V::splat(0.25 * sign), three_quarters)]
}

/// A 3×3 block, `isotropic` I + r `row`ᵀ.
#[derive(Clone, Copy, Debug, Default)]
pub struct Block {
    /// Along the line of centres.
    r: Vec3,
    row: Vec3,
    pub isotropic: f64,
}

impl Block {
    /// The flow at `r` from a sphere of radius `a`.
    #[inline]
    pub fn stokes(r: Vec3, a: f64) -> Self {
        let inverse_square = r.norm_squared().recip();
        let s = a * inverse_square.sqrt();
        Self::at(r, s, s * inverse_square)
    }

    /// The same from p = r̂ √s alone.
    #[inline]
    pub fn packed(p: Vec3) -> Self {
        Self::at(p, p.norm_squared(), 1.0)
    }

    /// `r` is of any length, and `scale` is s/|r|².
    #[inline]
    fn at(r: Vec3, s: f64, scale: f64) -> Self {
        let [along, isotropic] = coefficients(Scalar::splat(s), 1.0);
        Self { r, row: r * (along.lanes()[0] * scale), isotropic: isotropic.lanes()[0] * s }
    }

    /// From the numbers of a [`WakeBlock`](crate::WakeBlock).
    #[inline]
    pub fn from_wake([a, b, c, d, e, f, isotropic]: [f64; 7]) -> Self {
        Self { r: Vec3::new(a, b, c), row: Vec3::new(d, e, f), isotropic }
    }

    /// The row, the column and the value of each.
    pub fn entries(&self) -> [(usize, usize, f64); 9] {
        let [r, row] = [self.r, self.row].map(Vec3::to_array);
        std::array::from_fn(|entry| {
            let (i, j) = (entry / 3, entry % 3);
            (i, j, r[i] * row[j] + f64::from(i == j) * self.isotropic)
        })
    }

    #[inline]
    pub fn times(&self, v: Vec3) -> Vec3 {
        self.r * self.row.dot(v) + v * self.isotropic
    }

    /// The eigenvalue along r. The other two are `isotropic`.
    #[inline]
    pub fn parallel(&self) -> f64 {
        self.row.dot(self.r) + self.isotropic
    }
}
