//! The kernels from formulas that a kernel matrix is built on, each for a list of pairs.

use mizzle_physics::{Air, brownian_kernel};
use mizzle_statistics::theory::ayala;
use pyo3::prelude::*;

/// An object with these attributes, in SI units.
#[derive(FromPyObject)]
pub struct GivenAir {
    kinematic_viscosity: f64,
    density: f64,
    gravity: f64,
}

impl From<GivenAir> for Air {
    fn from(given: GivenAir) -> Self {
        Self::new(given.kinematic_viscosity, given.density, given.gravity)
    }
}

/// Each pair is the distance at contact, and the two terminal velocities.
#[pyfunction]
pub fn ayala_kernels(pairs: Vec<[f64; 3]>, air: GivenAir, dissipation: f64, reynolds: f64) -> Vec<f64> {
    let air = Air::from(air);
    let kernel = |[contact, speeds @ ..]: [f64; 3]| {
        ayala(speeds.map(|speed| speed / air.gravity), contact, &air, dissipation, reynolds).kernel
    };
    pairs.into_iter().map(kernel).collect()
}

#[pyfunction]
pub fn brownian_kernels(radii: Vec<[f64; 2]>, air: GivenAir) -> Vec<f64> {
    let air = Air::from(air);
    radii.into_iter().map(|radii| brownian_kernel(radii, &air)).collect()
}
