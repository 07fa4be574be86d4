//! Kernels from formulas: of gravity, and the parameterisation of Ayala, Rosa and Wang (2008,
//! New J. Phys. 10, 075016).
//!
//! The last is meant for heavy droplets much smaller than η that fall faster than the Kolmogorov speed.

use std::f64::consts::PI;

use mizzle_droplets::store::Class;
use mizzle_physics::{Air, Drag};
use rustfft::num_complex::Complex64;

/// At contact, without interactions.
#[derive(Clone, Copy, Debug)]
pub struct Parameterised {
    /// 2πR² ⟨|w_r|⟩ g(R)
    pub kernel: f64,
    pub rdf: f64,
    pub radial_speed: f64,
}

/// πR²ΔV
pub fn still_air_geometric_kernel([a, b]: [&Class; 2], air: &Air) -> f64 {
    PI * (a.radius + b.radius).powi(2) * (a.fall_speed(air) - b.fall_speed(air)).abs()
}

/// `None` where the formulas have no finite value. Tracers get the limit of Saffman and Turner (1956).
pub fn parameterised(classes: [&Class; 2], air: &Air, dissipation: f64, reynolds: f64) -> Option<Parameterised> {
    let contact = classes[0].radius + classes[1].radius;
    if classes[0].drag == Drag::Tracer {
        let radial_speed = contact / air.kolmogorov_time(dissipation) * (2.0 / (15.0 * PI)).sqrt();
        return Some(Parameterised { kernel: 2.0 * PI * contact * contact * radial_speed, rdf: 1.0, radial_speed });
    }
    let tau = classes.map(|class| class.droplet().relaxation_time(air, class.fall_speed(air)));
    Some(ayala(tau, contact, air, dissipation, reynolds)).filter(|own| own.kernel.is_finite())
}

/// For two droplets with the relaxation times `tau`, which touch at the distance `contact`.
pub fn ayala(mut tau: [f64; 2], contact: f64, air: &Air, dissipation: f64, reynolds: f64) -> Parameterised {
    tau.sort_by(|a, b| b.total_cmp(a));
    let (tau_k, eta) = (air.kolmogorov_time(dissipation), air.kolmogorov_length(dissipation));
    let acceleration = (11.0 + 7.0 * reynolds) / (205.0 + reynolds);

    let variance = relative_variance(tau, contact, air, dissipation, reynolds, acceleration);
    let radial_speed = (2.0 / PI * (variance + PI / 8.0 * ((tau[0] - tau[1]) * air.gravity).powi(2))).sqrt();

    // The fit of the exponent is singular without gravity, which here counts as at least the Kolmogorov acceleration.
    let (stokes, gravity) = (tau.map(|tau| tau / tau_k), air.gravity * tau_k * tau_k / eta);
    let polynomial = stokes[0] * (5.3406 + stokes[0] * (-4.2942 + stokes[0] * (1.5275 - 0.1988 * stokes[0])));
    let exponent = polynomial.max(0.0) / gravity.max(1.0).powf(0.1886 * (20.306 / reynolds).exp());
    let core = 20.115
        * eta
        * eta
        * (stokes[0] - stokes[1])
        * ((acceleration + PI / 8.0 * gravity * gravity) / reynolds).sqrt();
    let rdf = ((eta * eta + core) / (contact * contact + core)).powf(0.5 * exponent);
    Parameterised { kernel: 2.0 * PI * contact * contact * radial_speed * rdf, rdf, radial_speed }
}

/// σ², of the radial relative velocity without the difference in fall speed.
fn relative_variance(
    [tau_1, tau_2]: [f64; 2],
    contact: f64,
    air: &Air,
    dissipation: f64,
    reynolds: f64,
    acceleration: f64,
) -> f64 {
    let tau_k = air.kolmogorov_time(dissipation);
    let square = (air.kinematic_viscosity * dissipation / 15.0).sqrt() * reynolds;
    let (integral_time, length) = (square / dissipation, square.powf(1.5) / (2.0 * dissipation));
    let taylor_time = tau_k * (2.0 * reynolds / (15_f64.sqrt() * acceleration)).sqrt();

    // Each correlation is two exponentials, with a weight and a scale. At low Reynolds numbers they are conjugate.
    let exponentials = |squared: f64, scale: f64| {
        let root = Complex64::from(if squared.abs() < 1e-4 { 1e-4 } else { squared }).sqrt();
        [root, -root].map(|root| ((1.0 + root) / (2.0 * root), 0.5 * (1.0 + root) * scale))
    };
    let in_time = exponentials(1.0 - 2.0 * (taylor_time / integral_time).powi(2), integral_time);
    let in_space = exponentials(1.0 - (60.0 / reynolds).powi(2), length);
    let sum = |term: &dyn Fn(Complex64, Complex64) -> Complex64| -> f64 {
        in_time.iter().flat_map(|&(b, c)| in_space.map(|(d, e)| (b * d * term(c, e)).re)).sum()
    };

    let ([v_1, v_2], ratio) = ([tau_1 * air.gravity, tau_2 * air.gravity], tau_1 / tau_2);
    let apart: f64 = in_space.iter().map(|&(d, e)| (d * (-contact / e).exp()).re).sum();
    let total = sum(&|c, e| {
        let [p_1, p_2] = [(v_1, tau_1), (v_2, tau_2)].map(|(v, tau)| v / e + 1.0 / tau + 1.0 / c);
        let [psi_1, psi_2] = [(v_1, p_1), (v_2, p_2)].map(|(v, p)| 1.0 / p - v / (2.0 * e * p * p));
        let m = (v_1 - v_2) / e + 1.0 / tau_1 + 1.0 / tau_2;
        let n = 1.0 / tau_1 - 1.0 / c + (1.0 / tau_2 + 1.0 / c) * ratio;
        // The published Φ, with its apparent pole at v₂/e = 1/τ₂ + 1/c cancelled.
        let phi = psi_1 / m + psi_2 / n + (ratio - 1.0) / (m * n)
            - (v_1 - v_2) / (2.0 * e * m * m) * (1.0 / p_1 + (ratio - 1.0) / n);
        psi_1 / tau_1 + psi_2 / tau_2 - 2.0 * apart * phi / (tau_1 * tau_2)
    });
    (square * total).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn air() -> Air {
        Air::new(1.7e-5, 1.0, 9.81)
    }

    fn with_30_microns(microns: f64, air: &Air, reynolds: f64) -> Parameterised {
        let classes = [30.0, microns].map(|size| Class::new(0, size * 1e-6, 1000.0, 1));
        parameterised(classes.each_ref(), air, 0.04, reynolds).unwrap()
    }

    #[test]
    fn it_gives_the_values_of_an_independent_implementation() {
        for (microns, speed, rdf, kernel) in [
            (10.0, 5.464, 1.102, 6.053e-4),
            (25.0, 1.959, 1.278, 4.759e-4),
            (30.0, 0.0586, 14.71, 1.950e-4),
            (60.0, 18.62, 1.041, 9.865e-3),
        ] {
            let got = with_30_microns(microns, &air(), 72.41);
            for (got, expected) in [(got.radial_speed * 1e2, speed), (got.rdf, rdf), (got.kernel * 1e6, kernel)] {
                assert!((got / expected - 1.0).abs() < 1e-3, "{microns} um: {got} for {expected}");
            }
        }
    }

    #[test]
    fn it_is_smooth_where_its_roots_turn_complex_and_finite_without_gravity() {
        let [below, at, above] = [59.0, 60.0, 61.0].map(|reynolds| with_30_microns(30.0, &air(), reynolds).kernel);
        assert!((0.5 * (below + above) / at - 1.0).abs() < 1e-3);
        assert!(with_30_microns(20.0, &Air::new(1.7e-5, 1.0, 0.0), 20.0).kernel > 0.0);
    }

    #[test]
    fn it_is_smooth_at_the_pole_of_the_published_terms() {
        // The shorter scales in time and in space, and the relaxation time at which g τ / e = 1/τ + 1/c.
        let (air, dissipation, reynolds) = (air(), 0.04, 100.0);
        let square = (1.7e-5_f64 * dissipation / 15.0).sqrt() * reynolds;
        let acceleration: f64 = (11.0 + 7.0 * reynolds) / (205.0 + reynolds);
        let taylor = air.kolmogorov_time(dissipation) * (2.0 * reynolds / (15_f64.sqrt() * acceleration)).sqrt();
        let integral = square / dissipation;
        let c = 0.5 * (1.0 - (1.0 - 2.0 * (taylor / integral).powi(2)).sqrt()) * integral;
        let e = 0.1 * square.powf(1.5) / (2.0 * dissipation);
        let pole = e / (2.0 * 9.81) * (1.0 / c + (1.0 / (c * c) + 4.0 * 9.81 / e).sqrt());
        let [below, at, above] = [0.999, 1.0 + 1e-9, 1.001]
            .map(|factor| ayala([factor * pole; 2], 1e-4, &air, dissipation, reynolds).radial_speed);
        assert!((0.5 * (below + above) / at - 1.0).abs() < 1e-5, "{below}, {at}, {above}");
    }
}
