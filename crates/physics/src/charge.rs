//! The electric force between two charged droplets, as conducting spheres (Lekner 2012).

use crate::{Air, Droplet};

/// 1/4πε₀, in N m²/C².
const COULOMB: f64 = 8.987_551_8e9;

/// F = −½ φᵀ (dC/dr) φ / 4πε₀, where C φ = q. With cosh η = (r² − a² − b²)/2ab, the capacitances are
///
/// ```text
/// C₁₁ = ab sinh η Σₙ₌₀ 1/(a sinh nη + b sinh (n + 1)η)        C₁₂ = −(ab/r) sinh η Σₙ₌₁ 1/sinh nη
/// ```
///
/// and C₂₂ likewise. Like charges attract when they are close, since each polarises the other.
pub fn attraction([first, second]: [&Droplet; 2], r: f64, _: &Air) -> f64 {
    let ([a, b], q) = ([first.radius, second.radius], [first.charge, second.charge]);
    if q == [0.0; 2] {
        return 0.0;
    }
    let above_one = (r - a - b) * (r + a + b) / (2.0 * a * b);
    let (cosh, sinh) = (1.0 + above_one, (above_one * (2.0 + above_one)).sqrt());
    // Each sum, and its derivative in η; and sinh nη and cosh nη.
    let (mut sums, mut slopes, mut lower) = ([0.0; 3], [0.0; 3], [0.0, 1.0]);
    for n in (0..).map(f64::from) {
        let upper = [lower[0] * cosh + lower[1] * sinh, lower[1] * cosh + lower[0] * sinh];
        for (k, [p, q]) in [[a, b], [b, a], [0.0, 1.0]].into_iter().enumerate() {
            let term = (p * lower[0] + q * upper[0]).recip();
            sums[k] += term;
            slopes[k] -= term * term * (p * n * lower[1] + q * (n + 1.0) * upper[1]);
        }
        if lower[0] > 1e9 * sinh || !upper[0].is_normal() {
            break;
        }
        lower = upper;
    }
    let [own, other, mutual] = [a * b, a * b, -a * b / r];
    let capacitance = [own * sinh * sums[0], other * sinh * sums[1], mutual * sinh * sums[2]];
    // dη/dr = r / (ab sinh η)
    let rate = |k: usize, factor: f64| factor * (cosh * sums[k] + sinh * slopes[k]) * r / (a * b * sinh);
    let rates = [rate(0, own), rate(1, other), rate(2, mutual) - capacitance[2] / r];
    let determinant = capacitance[0] * capacitance[1] - capacitance[2].powi(2);
    let [u, v] = [0, 1].map(|k| (capacitance[1 - k] * q[k] - capacitance[2] * q[1 - k]) / determinant);
    -0.5 * COULOMB * (rates[0] * u * u + rates[1] * v * v + 2.0 * rates[2] * u * v)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In units of 1/4πε₀.
    fn force([a, b]: [f64; 2], [p, q]: [f64; 2], r: f64) -> f64 {
        let [first, second] = [(a, p), (b, q)].map(|(radius, charge)| Droplet { charge, ..Droplet::of_water(radius) });
        attraction([&first, &second], r, &Air::CLOUD) / COULOMB
    }

    #[test]
    fn it_has_the_limits_of_coulomb_of_an_image_charge_and_of_kelvin() {
        assert!((force([1.0, 0.5], [2.0, -3.0], 300.0) * 9e4 / 6.0 - 1.0).abs() < 1e-6);
        // A point charge beside a neutral sphere: a³ (2r² − a²) / r³ (r² − a²)².
        assert!((force([1.0, 1e-4], [0.0, 1.0], 2.0) / (7.0 / 72.0) - 1.0).abs() < 1e-3);
        // Equal spheres with equal charges repel at contact with (4 ln 2 − 1) / 6 ln² 2 of the force of point charges.
        assert!((force([1.0; 2], [1.0; 2], 2.0001) * 4.0 + 0.6149).abs() < 1e-3);
        assert!(force([1.0, 0.5], [1.0; 2], 1.501) > 0.0);
    }
}
