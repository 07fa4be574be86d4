//! Collision efficiencies in still air.

use rayon::prelude::*;
use serde::Serialize;

use crate::case::FallingPairs;
use crate::motion::still_air_efficiency;
use crate::statistics::theory::still_air_geometric_kernel;

/// As `efficiency --json` prints it, in SI units.
#[derive(Debug, Serialize)]
pub struct Efficiency {
    /// `None` unless the sizes are a case's.
    pub population: Option<String>,
    pub radii: [f64; 2],
    /// `None` if the two fall equally fast.
    pub efficiency: Option<f64>,
    /// πR²ΔV times the efficiency.
    pub kernel: f64,
}

pub fn efficiencies(FallingPairs { air, pairs }: FallingPairs) -> Vec<Efficiency> {
    let each = pairs.into_par_iter().map(|(population, classes, truncation)| {
        let efficiency = still_air_efficiency(classes.each_ref(), &air, truncation);
        let kernel = efficiency.unwrap_or(0.0) * still_air_geometric_kernel(classes.each_ref(), &air);
        Efficiency { population, radii: classes.map(|class| class.radius), efficiency, kernel }
    });
    each.collect()
}
