//! The air's vorticity at points between those of the grid.

use mizzle_core::{Vec3, Vectors};

use super::Flow;

/// The step of the differences, in cells.
const STEP: f64 = 1e-5;

impl Flow {
    /// The curl of the interpolated velocity, at `points` of this rank's part of the box.
    pub fn vorticity_at(&self, points: &Vectors) -> Vectors {
        let (spacing, per_spacing) = (self.settings.spacing(), self.settings.grid as f64 / self.settings.cube.side);
        // Towards the middle of its cell, a point stays on its rank.
        let steps = |point: Vec3| point.map(|c| (STEP * spacing).copysign(0.5 - (c * per_spacing).fract()));
        let around = |point: Vec3| {
            let Vec3 { x, y, z } = steps(point);
            [[0.0; 3], [x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]].map(|step| point + step.into())
        };
        let (around, mut velocities): (Vectors, _) =
            (points.iter().flat_map(around).collect(), Vectors::zeros(4 * points.len()));
        self.velocity_at(around.components(), velocities.components_mut());
        let curl = |(i, point): (usize, Vec3)| {
            let [x, y, z] = [0, 1, 2]
                .map(|axis| (velocities.get(4 * i + 1 + axis) - velocities.get(4 * i)) / steps(point).to_array()[axis]);
            Vec3::new(y.z - z.y, z.x - x.z, x.y - y.x)
        };
        points.iter().enumerate().map(curl).collect()
    }
}
