//! The air between two close droplets: their exact resistance, and a film that is thin beside the mean free path.
//!
//! It is added to their superposed flows, and fades from two contact distances to [`NEAR_RANGE`].

use crate::pair::LEAST_GAP;
use crate::{Air, Droplet, NEAR_RANGE, Resistance};

/// Of slip-flow lubrication, in mean free paths.
const FILM_LENGTH: f64 = 6.649;

/// What a pair's drag has beyond the superposition, along its line of centres and across it. `None` out of range.
///
/// The spheres are the droplets' cores, whose gap h′ never closes. The film adds ā² (Φ − 1/h′) to their squeezing, where
/// ā = a₁a₂/(a₁ + a₂) and Φ = 2 [(L + h) ln(1 + L/h) − L] / L² (Hocking 1973).
pub fn lubrication(droplets: [&Droplet; 2], distance: f64, air: &Air) -> Option<[Resistance; 2]> {
    let [a, b] = droplets.map(|droplet| droplet.radius);
    if distance >= NEAR_RANGE * (a + b) {
        return None;
    } else if a < b {
        return Some(lubrication([droplets[1], droplets[0]], distance, air)?.map(Resistance::swapped));
    }
    let (gap, cores @ [c, d]) = ((distance - a - b).max(LEAST_GAP), droplets.map(|droplet| droplet.core(air)));
    let (wider, length) = (gap + (a - c) + (b - d), FILM_LENGTH * air.mean_free_path());
    let film = 2.0 * ((length + gap) * (length / gap).ln_1p() - length) / (length * length);
    // Between droplets that are smaller than the mean free path there is no film.
    let squeeze = ((c * d / (c + d)).powi(2) / wider + (a * b / (a + b)).powi(2) * (film - wider.recip())).max(0.0);
    let z = ((distance / (a + b) - 2.0) / (NEAR_RANGE - 2.0)).max(0.0);
    Some(Resistance::of(cores, wider, squeeze).map(|part| part.times(1.0 - z * z * (3.0 - 2.0 * z))))
}
