//! The drag on a sphere, as a factor f(Re) on Stokes's.

use std::sync::LazyLock;

use crate::Air;

/// A law of drag. Statistics store the values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drag {
    /// f = 1
    Stokes = 0,
    /// f = 1 + 0.15 Re^0.687 (Schiller and Naumann 1933)
    SchillerNaumann = 1,
    /// No inertia and no fall.
    Tracer = 2,
    /// The standard curve of Clift, Grace and Weber (1978), with slip and buoyancy.
    Clift = 3,
}

const EXPONENT: f64 = 0.687;

/// Clift's f − 1. Its first two branches, which miss each other by 0.8% at Re = 20, change where they cross.
fn standard_curve(reynolds: f64) -> f64 {
    let w = reynolds.min(1500.0).log10();
    match reynolds {
        ..25.7 => 0.1315 * reynolds.powf(0.82 - 0.05 * w),
        ..260.0 => 0.1935 * reynolds.powf(0.6305),
        _ => reynolds / 24.0 * 10_f64.powf(1.6435 - 1.1242 * w + 0.1558 * w * w) - 1.0,
    }
}

/// The leading bits of a number that tell the piece of that curve: eight pieces an octave, from 2⁻³⁰ to 2¹⁰.
const PIECE_BITS: u32 = 49;
const PIECES: std::ops::Range<u64> = (1023 - 30) * 8..(1023 + 10) * 8;

/// Newton's form of the cubic through four points of each piece. It is several times quicker than the powers.
static CUBICS: LazyLock<Vec<[f64; 4]>> = LazyLock::new(|| {
    let cubic = |piece: u64| {
        let [from, to] = [piece, piece + 1].map(|piece| f64::from_bits(piece << PIECE_BITS));
        let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|third| standard_curve(from + (to - from) * third / 3.0));
        [a, b - a, (c - 2.0 * b + a) / 2.0, (d - 3.0 * (c - b) - a) / 6.0]
    };
    PIECES.map(cubic).collect()
});

#[inline]
fn tabulated_curve(cubics: &[[f64; 4]], reynolds: f64) -> f64 {
    let (bits, within) = (reynolds.to_bits() >> PIECE_BITS, reynolds.to_bits() & ((1 << PIECE_BITS) - 1));
    let t = within as i64 as f64 * (3.0 / (1_u64 << PIECE_BITS) as f64);
    match cubics.get(bits.wrapping_sub(PIECES.start) as usize) {
        Some([a, b, c, d]) => a + t * (b + (t - 1.0) * (c + (t - 2.0) * d)),
        None if reynolds < 1.0 => 0.0,
        None => standard_curve(reynolds),
    }
}

impl Drag {
    pub const ALL: [Self; 4] = [Self::Stokes, Self::SchillerNaumann, Self::Tracer, Self::Clift];

    pub fn name(self) -> &'static str {
        ["stokes", "schiller-naumann", "tracer", "clift"][self as usize]
    }

    /// Whether f is the same at any slip.
    #[inline]
    pub fn is_linear(self) -> bool {
        matches!(self, Self::Stokes | Self::Tracer)
    }

    /// Whether the air slips over the droplet and buoys it up, which it must be a gas for.
    #[inline]
    pub fn is_of_real_droplets(self) -> bool {
        self == Self::Clift
    }

    /// ℓ, in m.
    #[inline]
    pub fn slip_length(self, air: &Air) -> f64 {
        if self.is_of_real_droplets() { 1.257 * air.mean_free_path() } else { 0.0 }
    }

    /// f − 1
    #[inline]
    pub fn excess(self, reynolds: f64) -> f64 {
        match self {
            Self::SchillerNaumann => 0.15 * reynolds.powf(EXPONENT),
            Self::Clift => tabulated_curve(&CUBICS, reynolds),
            Self::Stokes | Self::Tracer => 0.0,
        }
    }

    /// Turns each Reynolds number into its f.
    pub(crate) fn factors(self, numbers: &mut [f64]) {
        if self == Self::Clift {
            let cubics = &CUBICS[..];
            numbers.iter_mut().for_each(|number| *number = 1.0 + tabulated_curve(cubics, *number));
        } else {
            numbers.iter_mut().for_each(|number| *number = 1.0 + self.excess(*number));
        }
    }

    /// d ln(f − 1) / d ln Re, which is only rough for the standard curve.
    #[inline]
    pub fn exponent(self) -> f64 {
        EXPONENT
    }

    /// Why the law does not suit a droplet that falls at that Reynolds number, and the cure, if it does not.
    pub fn misfit(self, reynolds: f64) -> Option<&'static str> {
        match (self, reynolds) {
            (Self::Stokes, 1.0..) => Some(
                "a droplet Reynolds number above 1, where Stokes drag lets them fall more than 13% too fast: \
                 leave motion.drag and interactions.model at their defaults",
            ),
            (Self::SchillerNaumann | Self::Clift, 300.0..) => Some(
                "a droplet Reynolds number above 300, where drops flatten, and fall more slowly than spheres: \
                 keep to smaller ones",
            ),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_of_the_standard_curve_is_its_formula() {
        for reynolds in (-400..130).map(|step| 1.07_f64.powi(step)) {
            let [got, expected] = [tabulated_curve(&CUBICS, reynolds), standard_curve(reynolds)];
            let is_at_a_joint = (24.0..26.0).contains(&reynolds) || (256.0..288.0).contains(&reynolds);
            assert!((got - expected).abs() < if is_at_a_joint { 1e-3 } else { 1e-7 } * (1.0 + expected), "{reynolds}");
        }
    }
}
