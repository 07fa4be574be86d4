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
        // Each point, and then a step from it along each axis.
        let (mut around, mut velocities) = (Vectors::default(), Vectors::zeros(4 * points.len()));
        around.compute(velocities.len(), |i| {
            let (point, mut step) = (points.get(i / 4), [0.0; 3]);
            (i % 4).checked_sub(1).into_iter().for_each(|axis| step[axis] = steps(point).to_array()[axis]);
            point + step.into()
        });
        self.velocity_at(around.components(), velocities.components_mut());
        let curl = |i: usize| {
            let steps = steps(points.get(i)).to_array();
            let [x, y, z] =
                [0, 1, 2].map(|axis| (velocities.get(4 * i + 1 + axis) - velocities.get(4 * i)) / steps[axis]);
            Vec3::new(y.z - z.y, z.x - x.z, x.y - y.x)
        };
        let mut curls = Vectors::default();
        curls.compute(points.len(), curl);
        curls
    }
}
