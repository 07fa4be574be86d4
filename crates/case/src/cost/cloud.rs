//! A population's part of a step, if its droplets are evenly spread.

use std::f64::consts::PI;

use mizzle_core::parallel::Layout;
use mizzle_core::{Cube, Stage};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::{MACRO_STEPS, MOVE_BYTES, MotionSettings, close_distance, search_reach};
use mizzle_droplets::store::{Class, Droplets};
use mizzle_physics::Truncation;

use super::{Work, Workload};

/// The fastest droplet's speed and the mean of one component's size, over the largest |u| + |v| + |w|.
const FASTEST: f64 = 0.57;
const MEAN_COMPONENT: f64 = 0.13;

/// Among thousands of droplets, a group outgrows its limit once each has about this many close ones.
const PERCOLATING: f64 = 0.9;

/// What a solve takes.
struct Solving {
    /// Over the blocks, each with an exchange of the border.
    passes: f64,
    sums: f64,
    /// The other work on a row, in products of a block.
    vectors: f64,
}

/// One population.
pub struct Load {
    pub model: MotionSettings,
    pub classes: Vec<Class>,
}

impl Load {
    pub fn droplets(&self) -> f64 {
        self.classes.iter().map(|class| class.count as f64).sum()
    }

    pub fn largest_radius(&self) -> f64 {
        self.classes.iter().map(|class| class.radius).fold(0.0, f64::max)
    }

    /// The mean number of others that a droplet feels; `None` without interactions.
    pub fn blocks_a_row(&self, cube: Cube) -> Option<f64> {
        let truncation = self.model.truncation?;
        let sphere = |class: &Class| mizzle_core::sphere_volume(truncation.reach(class.radius));
        let felt: f64 = self.classes.iter().map(|class| class.count as f64 * sphere(class)).sum();
        Some(felt / cube.volume() * (1.0 - 1.0 / self.droplets()))
    }

    /// The copies in the ranks' halos, for each droplet.
    pub fn copies(&self, workload: &Workload, layout: Layout) -> f64 {
        copies_within(self.reach(workload)(self.largest_radius()), workload, layout)
    }

    /// How far a droplet's search goes, as a function of its radius.
    fn reach(&self, workload: &Workload) -> impl Fn(f64) -> f64 {
        let speeds = || self.classes.iter().map(|class| class.fall_speed(workload.air));
        let falls = 0.5 * (speeds().fold(0.0, f64::max) - speeds().fold(f64::MAX, f64::min));
        let travel = 2.0 * (FASTEST * workload.flow.expected_speed() + falls) * workload.step;
        move |radius| search_reach(self.model.truncation, radius, travel)
    }

    /// The mean over the droplets of the number of others in `volume(own class, other class)`.
    fn neighbours(&self, cube: Cube, volume: impl Fn(&Class, &Class) -> f64) -> f64 {
        let pairs = self.classes.iter().flat_map(|a| self.classes.iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| a.count as f64 * b.count as f64 * volume(a, b)).sum::<f64>()
            / self.droplets()
            / cube.volume()
    }

    /// The strides of a step, and the close neighbours that a droplet has in each.
    fn strides(&self, workload: &Workload, truncation: Truncation) -> (f64, f64) {
        let close = |strides: f64| {
            self.neighbours(workload.flow.cube, |a, b| {
                let relative =
                    (a.fall_speed(workload.air) - b.fall_speed(workload.air)).abs() * workload.step / strides;
                let close = close_distance(a.radius + b.radius, relative, truncation.reach(a.radius.max(b.radius)));
                PI * close * close * (4.0 / 3.0 * close + relative)
            })
        };
        let mut choices = MACRO_STEPS.into_iter().map(f64::from).map(|strides| (strides, close(strides)));
        choices.clone().find(|&(_, close)| close < PERCOLATING).or_else(|| choices.next_back()).unwrap_or_default()
    }

    /// The chance that a step has any collision, and so relocates droplets.
    fn relocates(&self, workload: &Workload) -> f64 {
        let Workload { air, flow, step, .. } = *workload;
        let shear = if flow.is_turbulent() { 0.4 / air.kolmogorov_time(flow.dissipation) } else { 0.0 };
        let each = self.neighbours(flow.cube, |a, b| {
            let contact = a.radius + b.radius;
            PI * contact * contact * (a.fall_speed(air) - b.fall_speed(air)).hypot(shear * contact) * step
        });
        if self.model.outcome == Outcome::Ghost { 0.0 } else { 1.0 - (-0.5 * self.droplets() * each).exp() }
    }

    /// A fit to runs of GMRES and Gauss–Seidel at 0.1 to 10 blocks a row. Other methods count as the nearest of those.
    fn solving(&self, blocks: f64) -> Solving {
        let (solver, decades) = (&self.model.solver, -self.model.solver.tolerance.log10());
        if solver.is_preconditioned_by_operator() {
            let iterations = (decades / 6.5).ceil();
            return Solving {
                passes: (0.85 * decades).ceil() + iterations + 1.0,
                sums: iterations + 1.0,
                vectors: 3.0 * iterations,
            };
        }
        let iterations = decades * (1.5 + 0.3 * blocks.log10()).max(0.5);
        match solver.method.is_stationary() {
            false => Solving {
                passes: iterations + 2.0,
                sums: iterations + 2.0,
                vectors: iterations * (1.0 + 0.5 * iterations),
            },
            // A sweep takes a row at a time.
            true => Solving {
                passes: 1.2 * iterations + 2.0,
                sums: 1.2 * iterations + 2.0,
                vectors: iterations * (3.0 + 4.0 * blocks),
            },
        }
    }

    /// For each droplet, the other ranks on which some droplet feels it.
    fn felt(&self, workload: &Workload, layout: Layout, truncation: Truncation) -> f64 {
        const SLICES: u32 = 16;
        let concentration = self.droplets() / workload.flow.cube.volume();
        let of_class = |class: &Class| {
            // A droplet is felt across a border if the cap of its sphere that lies beyond holds another.
            let reach = truncation.reach(class.radius);
            let heights = (0..SLICES).map(|slice| reach * (f64::from(slice) + 0.5) / f64::from(SLICES));
            let chances =
                heights.map(|height| 1.0 - (-concentration * PI * height * height * (reach - height / 3.0)).exp());
            class.count as f64 * copies_within(reach * chances.sum::<f64>() / f64::from(SLICES), workload, layout)
        };
        self.classes.iter().map(of_class).sum::<f64>() / self.droplets()
    }

    pub(super) fn count(&self, workload: &Workload, layout: Layout, work: &mut Work) {
        let (flow, record) = (workload.flow, Droplets::row_bytes(true));
        let own = self.droplets() * layout.largest_part(flow.grid).fraction();
        let (copies, reach) = (self.copies(workload, layout), self.reach(workload));
        let pairs = 0.5 * self.neighbours(flow.cube, |a, b| 4.0 / 3.0 * PI * reach(a.radius.max(b.radius)).powi(3));
        let (strides, close) =
            self.model.truncation.map_or((1.0, 0.0), |truncation| self.strides(workload, truncation));

        // For each droplet: migration, the halo of the relocation, and the halo of each stride.
        let crossings = copies_within(0.5 * MEAN_COMPONENT * flow.expected_speed() * workload.step, workload, layout);
        let relocation = self.relocates(workload) * copies_within(2.0 * self.largest_radius(), workload, layout);
        let mut bytes = record * (crossings + relocation);
        bytes += strides * copies * (record + MOVE_BYTES as f64);
        let (mut exchanges, mut sums) = (6.0 + 5.0 * strides, 9.0 + 4.0 * strides);

        if let Some((truncation, blocks)) = self.model.truncation.zip(self.blocks_a_row(flow.cube)) {
            let Solving { passes, sums: reductions, vectors } = self.solving(blocks);
            bytes += strides * (2.0 * copies + passes * 24.0 * self.felt(workload, layout, truncation));
            (exchanges, sums) = (exchanges + strides * (passes + 11.0), sums + strides * (reductions + 8.0));
            // In products of a block. Assembling one costs about ten.
            let solve = 5.0 + blocks * (10.0 + passes) + (1.0 - (-blocks).exp()) * vectors;
            work.units[Stage::Interactions as usize] += strides * own * solve;
        }
        work.units[Stage::Interpolation as usize] += if flow.is_still() { 0.0 } else { own };
        work.units[Stage::Neighbours as usize] += strides * own * (1.0 + copies) * (1.0 + 0.3 * pairs);
        work.units[Stage::Motion as usize] += strides * own * (1.0 + 20.0 * close);
        work.units[Stage::Collisions as usize] +=
            own * (1.0 + if self.model.truncation.is_none() { pairs } else { 0.0 });

        work.droplet_bytes += self.droplets() * bytes;
        work.sent += own * bytes / 8.0;
        work.latencies += exchanges * partners(reach(self.largest_radius()), workload, layout);
        work.synchronise(sums, layout);
    }
}

/// The parts that have points along each axis, and the width of one.
fn parts(workload: &Workload, layout: Layout) -> [(f64, f64); 2] {
    layout.0.map(|count| count.min(workload.flow.grid) as f64).map(|count| (count, workload.flow.cube.side / count))
}

/// The mean number of other ranks within `reach` of a point.
fn copies_within(reach: f64, workload: &Workload, layout: Layout) -> f64 {
    parts(workload, layout).map(|(count, width)| count.min(1.0 + 2.0 * reach / width)).iter().product::<f64>() - 1.0
}

/// The number of other ranks within `reach` of a rank's part.
fn partners(reach: f64, workload: &Workload, layout: Layout) -> f64 {
    parts(workload, layout).map(|(count, width)| count.min(1.0 + 2.0 * (reach / width).ceil())).iter().product::<f64>()
        - 1.0
}
