//! Collision efficiencies in still air.

use mizzle_case::FallingPairs;
use mizzle_core::show;
use mizzle_droplets::motion::{resting_gap, still_air_efficiency};
use mizzle_droplets::store::Class;
use mizzle_physics::{Air, Truncation};
use mizzle_statistics::StillAir;
use mizzle_statistics::theory::still_air_geometric_kernel;
use rayon::prelude::*;
use serde::Serialize;

/// As `efficiency --json` prints it, in SI units.
#[derive(Debug, Serialize)]
pub struct Efficiency {
    /// `None` unless the sizes are a case's.
    pub population: Option<String>,
    pub radii: [f64; 2],
    /// `None` if the two fall equally fast.
    pub efficiency: Option<f64>,
    /// πR²ΔV times the efficiency.
    pub kernel: Option<f64>,
    /// Why there is no kernel.
    pub withheld: Option<String>,
}

pub fn efficiencies(FallingPairs { air, pairs, .. }: FallingPairs) -> Vec<Efficiency> {
    let each = pairs.into_par_iter().map(|(population, classes, truncation)| {
        let (radii, classes) = (classes.map(|class| class.radius), classes.each_ref());
        let Some(efficiency) = still_air_efficiency(classes, &air, truncation) else {
            let withheld = Some("they fall equally fast, and never meet in still air".to_owned());
            return Efficiency { population, radii, efficiency: None, kernel: None, withheld };
        };
        let StillAir { efficiency, kernel, withheld, .. } =
            StillAir::new(still_air_geometric_kernel(classes, &air), efficiency, radii, &air);
        let apart = truncation.filter(|_| efficiency == Some(0.0)).map(|own| why_apart(classes, &air, own));
        Efficiency { population, radii, efficiency, kernel, withheld: apart.or(withheld) }
    });
    each.collect()
}

/// A cure is named only if it works. The smaller droplets come first.
fn why_apart(classes: [&Class; 2], air: &Air, truncation: Truncation) -> String {
    let (gap, reach) = (resting_gap(classes, air, truncation), truncation.reach(classes[1].radius));
    if still_air_efficiency(classes, air, Some(Truncation::Distance(reach))) > Some(0.0) {
        format!(
            "they come to rest {} apart, where the truncation lets only one feel the other, and never meet: \
             set interactions.symmetric",
            show::length(gap)
        )
    } else {
        format!(
            "even head on, the model's Stokes flow holds them {} apart, so they never meet; real droplets do, since \
             the model lacks the air's inertia, its slip and van der Waals forces",
            show::length(gap)
        )
    }
}
