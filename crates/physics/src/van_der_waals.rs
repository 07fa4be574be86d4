//! The van der Waals attraction of two water droplets (Hamaker 1937), with the retardation of Russel, Saville and
//! Schowalter (1989).

use crate::{Air, Droplet, NEAR_RANGE};

/// Of water across air, in J.
const HAMAKER: f64 = 3.7e-20;

/// F = 32 A r a₁³a₂³ / (3 [r² − (a₁ + a₂)²]² [r² − (a₁ − a₂)²]²), with A = A₀ [0.08 + 0.92 (1 + (h / 17 nm)^1.5)^−⅔].
pub fn attraction([first, second]: [&Droplet; 2], r: f64, _: &Air) -> f64 {
    let (a, b) = (first.radius, second.radius);
    if r > NEAR_RANGE * (a + b) {
        return 0.0;
    }
    let scaled = (r - a - b) / 17e-9;
    let hamaker = HAMAKER * (0.08 + 0.92 / (1.0 + scaled * scaled.sqrt()).cbrt().powi(2));
    32.0 / 3.0 * hamaker * r * (a * b).powi(3) / ((r - a - b) * (r + a + b) * (r * r - (a - b).powi(2))).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn across_a_thin_gap_it_is_that_of_derjaguin() {
        let [a, b] = [20e-6, 10e-6].map(Droplet::of_water);
        let expected = 3.7e-20 * (20e-6 / 3.0) / (6.0 * 1e-20);
        assert!((attraction([&a, &b], 30e-6 + 1e-10, &Air::CLOUD) / expected - 1.0).abs() < 1e-3);
    }
}
