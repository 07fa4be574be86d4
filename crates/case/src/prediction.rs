//! What a pair of sizes should do in a flow, before it is run.

use mizzle_droplets::motion::{MotionSettings, still_air_efficiency};
use mizzle_droplets::store::Class;
use mizzle_flow::FlowSettings;
use mizzle_physics::Air;
use mizzle_statistics::theory::{parameterised, still_air_geometric_kernel};

/// The scatter between blocks of two eddy times in the part of a kernel that turbulence causes.
const FLUCTUATION: f64 = 0.2;

/// Under the full model, equal drops in turbulence collide about so many times as often as the formula and the efficiency of
/// their stand-in say. From 10 to 50 µm, at 100 and 400 cm²/s³, the measured factors are 3 to 10.
const EQUAL_DROPS: f64 = 7.0;

/// From the geometric kernel of Ayala, Rosa and Wang (2008), and the efficiency in still air.
#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    /// In m³/s.
    pub geometric_kernel: f64,
    pub kernel: f64,
    /// g(R)
    pub rdf: f64,
    /// The relative variance that the flow gives the kernel's mean, times the time of that mean, in s.
    wander: f64,
}

impl Prediction {
    /// The smaller class comes first. It takes some milliseconds.
    pub fn of(classes: [&Class; 2], air: &Air, flow: &FlowSettings, model: &MotionSettings) -> Self {
        let falling = still_air_geometric_kernel(classes, air);
        let turbulent =
            parameterised(classes, air, flow.dissipation, flow.expected_reynolds()).filter(|_| flow.is_turbulent());
        let geometric_kernel = turbulent.map_or(falling, |turbulent| turbulent.kernel);

        // Near sizes that never meet in still air do in turbulence, about as efficiently as two that differ by a tenth.
        let stand_in = || {
            let (smaller, air) = (
                Class { radius: 0.9 * classes[1].radius, ..*classes[1] },
                Air::new(air.kinematic_viscosity, air.density, 9.8),
            );
            still_air_efficiency([&smaller, classes[1]], &air, model)
        };
        let is_near = classes[0].radius > 0.9 * classes[1].radius;
        let efficiency = still_air_efficiency(classes, air, model)
            .filter(|&known| known > 0.0 || turbulent.is_none() || !is_near)
            .or_else(stand_in);
        let are_equal = classes[0].radius == classes[1].radius && model.full.and(turbulent).is_some();
        let fluctuation = FLUCTUATION * (1.0 - falling / geometric_kernel).max(0.0);
        Self {
            geometric_kernel,
            kernel: geometric_kernel * efficiency.unwrap_or(1.0) * if are_equal { EQUAL_DROPS } else { 1.0 },
            rdf: turbulent.map_or(1.0, |turbulent| turbulent.rdf),
            wander: 2.0 * flow.eddy_time() * fluctuation * fluctuation,
        }
    }

    /// The relative variance of the kernel times the time that it is measured for, at a `density` of pairs in m⁻³.
    pub fn variance(self, density: f64) -> f64 {
        (self.kernel * density).recip() + self.wander
    }

    /// The density of pairs that gives that, if any does.
    pub(super) fn density_for(self, variance: f64) -> Option<f64> {
        (variance > self.wander).then(|| (self.kernel * (variance - self.wander)).recip())
    }
}
