//! Collision efficiencies in still air.

use mizzle_case::{CutOff, FallingPairs};
use mizzle_core::show;
use mizzle_droplets::motion::{MotionSettings, resting_gap, still_air_efficiency};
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
    pub fall_speeds: [f64; 2],
    /// `None` if the two fall equally fast.
    pub efficiency: Option<f64>,
    /// πR²ΔV times the efficiency.
    pub kernel: Option<f64>,
    /// Why there is no kernel.
    pub withheld: Option<String>,
}

pub fn efficiencies(FallingPairs { air, pairs, .. }: FallingPairs) -> Vec<Efficiency> {
    let each = pairs.into_par_iter().map(|(population, classes, model)| {
        let (radii, classes) = (classes.map(|class| class.radius), classes.each_ref());
        let fall_speeds = classes.map(|class| class.fall_speed(&air));
        let efficiency = match CutOff::of(classes, &air, &model, 0.0) {
            Some(cut_off) => Err(format!("{}: {}", CutOff::CAUSE, cut_off.cure())),
            None => still_air_efficiency(classes, &air, &model)
                .ok_or("they fall equally fast, and never meet in still air".to_owned()),
        };
        let still_air =
            efficiency.map(|own| StillAir::new(still_air_geometric_kernel(classes, &air), own, radii, &air));
        let (efficiency, kernel, withheld) = still_air
            .map_or_else(|reason| (None, None, Some(reason)), |own| (own.efficiency, own.kernel, own.withheld));
        let apart =
            model.truncation.filter(|_| efficiency == Some(0.0)).map(|own| why_apart(classes, &air, &model, own));
        Efficiency { population, radii, fall_speeds, efficiency, kernel, withheld: apart.or(withheld) }
    });
    each.collect()
}

/// A cure is named only if it works. The smaller droplets come first.
fn why_apart(classes: [&Class; 2], air: &Air, model: &MotionSettings, truncation: Truncation) -> String {
    let (gap, reach) = (resting_gap(classes, air, model), truncation.reach(classes[1].radius));
    let symmetric = MotionSettings { truncation: Some(Truncation::Distance(reach)), ..*model };
    if classes[0].charge * classes[1].charge > 0.0 {
        format!("even head on, their like charges hold them {} apart, so they never meet", show::length(gap))
    } else if still_air_efficiency(classes, air, &symmetric) > Some(0.0) {
        format!(
            "they come to rest {} apart, where the truncation lets only one feel the other, and never meet: \
             set interactions.symmetric",
            show::length(gap)
        )
    } else {
        format!(
            "even head on, this model holds them {} apart, so they never meet; real droplets do, by the air's inertia, \
             its slip and van der Waals forces: leave motion.drag and the interactions at their defaults",
            show::length(gap)
        )
    }
}
