//! How much of a pair's time was spent in columns that had been swept already.
//!
//! In a periodic box a droplet that has fallen a side L past smaller ones meets the same ones again, unless the air has
//! shifted the two against each other by more than R. Solid droplets then find their columns empty, and ghosts repeat
//! their collisions. Both feel the same mean wind of the column, so for fall speeds v₁ < v₂ the shift is of second order:
//!
//! ```text
//! s ≈ 4u′² (L / v₁v₂ + 1 / g)
//! ```
//!
//! The first term is from their different times in each eddy, and the second from their different inertia. A droplet
//! that hardly falls is shifted by at most u′L / ΔV. The share R² / (R² + s²) of a column is then swept twice.
//!
//! A flow that has only the box's longest waves is laminar. However fast it is, it may bring the same droplets together again.

use mizzle_droplets::store::Class;
use mizzle_physics::Air;

use super::Statistics;
use super::contact::Contacts;
use super::flow::FlowMeans;
use super::sizes::Sizes;

/// The factor of s, fitted to the share of ghosts of 3 to 80 µm that meet again in decaying turbulence. It errs on the low side.
const SHIFT: f64 = 4.0;

/// The share of a pair's exposure that may be in columns that were swept already. Its kernel is that much too low.
const MOST_SWEPT: f64 = 0.03;

/// A flow is laminar if its mean squared wavenumber ε / 2νE is less than so many times the box's lowest.
const LAMINAR: f64 = 1.1;

/// The instants at which a block is looked at.
const POINTS: u32 = 16;

/// The air at one of those.
pub(super) struct Instant {
    block: usize,
    /// How long the droplets have been moving, in s.
    age: f64,
    /// u′², in m²/s².
    variance: f64,
    is_laminar: bool,
}

/// What repeats itself for one pair of classes.
#[derive(Clone, Copy, Default)]
pub(super) struct Swept {
    /// Of its exposure.
    pub share: f64,
    /// The same if laminar flow does not mix at all, as it may not.
    pub most: f64,
    /// L / ΔV, in s.
    pub traverse: f64,
    /// Whether the droplets have moved for longer than that.
    pub has_traversed: bool,
    /// ∫ N₁N₂ dt over the volume: the collisions for a unit of the kernel.
    pub exposure: f64,
}

impl Swept {
    /// Whether solid droplets have emptied their columns. Moving air only adds to the `still_air` kernel, so a count of
    /// `collisions` far below that kernel's tells so too.
    pub fn is_empty(self, collisions: u64, still_air: Option<f64>) -> bool {
        let expected = still_air.filter(|_| self.has_traversed).unwrap_or(0.0) * self.exposure;
        self.most > MOST_SWEPT || (collisions as f64) < 0.95 * expected - 3.5 * expected.sqrt()
    }

    /// How often a collision of ghosts occurs on average, in a run that has measured for a `time`.
    pub fn repeats(self, time: f64) -> f64 {
        if self.share > MOST_SWEPT { (1.0 - self.share).max((self.traverse / time).min(1.0)).recip() } else { 1.0 }
    }
}

/// Five radii stand for those of a bin. They are so many standard deviations from its mean.
const QUANTILES: [f64; 5] = [-1.46, -0.6, 0.0, 0.6, 1.46];

/// The pairs of sizes that stand for a pair of classes. The fastest collide most, and empty their columns first.
struct Columns {
    side: f64,
    gravity: f64,
    /// The two fall speeds, and R.
    sizes: Vec<([f64; 2], f64)>,
}

impl Columns {
    /// `spreads` are the standard deviations of the classes' radii.
    fn new(classes: [&Class; 2], spreads: [f64; 2], air: &Air, side: f64) -> Self {
        let [first, second] = [0, 1].map(|k| {
            let quantiles = if spreads[k] > 0.0 { &QUANTILES[..] } else { &[0.0] };
            let radii = quantiles.iter().map(|quantile| (classes[k].radius + quantile * spreads[k]).max(0.0));
            radii.map(|radius| (classes[k].sized(radius).fall_speed(air), radius)).collect::<Vec<_>>()
        });
        let sizes = first.iter().flat_map(|a| second.iter().map(|b| ([a.0, b.0], a.1 + b.1)));
        Self { side, gravity: air.gravity, sizes: sizes.filter(|([a, b], _)| a != b).collect() }
    }

    /// The mean of a `value(speeds, R)` over the collisions; 0 if there are none.
    fn mean(&self, value: impl Fn([f64; 2], f64) -> f64) -> f64 {
        let [sum, weights] = self.sizes.iter().fold([0.0; 2], |[sum, weights], &([a, b], contact)| {
            let weight = contact * contact * (a - b).abs();
            [sum + weight * value([a, b], contact), weights + weight]
        });
        if sum > 0.0 { sum / weights } else { 0.0 }
    }

    /// L / ΔV, in s.
    fn traverse(&self) -> f64 {
        self.side / self.mean(|[a, b], _| (a - b).abs())
    }

    /// The share of the columns that was swept before, for droplets of that `age` in air of that `variance`.
    fn swept_twice(&self, age: f64, variance: f64) -> f64 {
        let speed = variance.sqrt();
        self.mean(|[a, b], contact| {
            let closing = (a - b).abs();
            // Eddies that turn over within a traverse mix the columns, whatever the shift.
            if closing <= speed || age * closing <= self.side {
                return 0.0;
            }
            let shift =
                (SHIFT * variance * (self.side / (a * b) + 1.0 / self.gravity)).min(speed * self.side / closing);
            1.0 / (1.0 + (shift / contact).powi(2))
        })
    }
}

/// The time of a traverse, if a run will withhold the kernel of two classes that it measures between two `ages`, in air
/// whose u′² is at most `variance(age)`.
pub fn will_empty_columns(
    classes: [&Class; 2],
    air: &Air,
    side: f64,
    [first, last]: [f64; 2],
    variance: impl Fn(f64) -> f64,
) -> Option<f64> {
    let (columns, points) = (Columns::new(classes, [0.0; 2], air, side), 8 * POINTS);
    let ages = (0..points).map(|point| first + (last - first) * (f64::from(point) + 0.5) / f64::from(points));
    let share = ages.map(|age| columns.swept_twice(age, variance(age))).sum::<f64>() / f64::from(points);
    (share > MOST_SWEPT && last > first).then(|| columns.traverse())
}

impl Statistics {
    /// Within a block, air that is not forced loses its energy at the block's mean rate.
    pub(super) fn instants(&self) -> Vec<Instant> {
        let mut instants = Vec::new();
        for (block, [energy, dissipation]) in self.get::<FlowMeans>().by_block() {
            let (start, duration) = (self.blocks.starts[block], self.blocks.durations[block]);
            let decay = if self.metadata.forced || energy == 0.0 { 0.0 } else { dissipation / energy * duration };
            let lowest = std::f64::consts::TAU / self.metadata.cube.side;
            let is_laminar =
                dissipation < LAMINAR * 2.0 * self.metadata.air.kinematic_viscosity * lowest * lowest * energy;
            let first = energy * if decay > 0.0 { decay / -(-decay).exp_m1() } else { 1.0 };
            instants.extend((0..POINTS).map(|point| (f64::from(point) + 0.5) / f64::from(POINTS)).map(|at| Instant {
                block,
                age: start + at * duration - self.metadata.released,
                variance: 2.0 / 3.0 * first * (-decay * at).exp(),
                is_laminar,
            }));
        }
        instants
    }

    /// `classes` are the pair's, as measured.
    pub(super) fn swept(&self, pair: usize, classes: [&Class; 2], instants: &[Instant]) -> Swept {
        let spreads = self.pairs.classes[pair].map(|class| self.get::<Sizes>().spread(class));
        let columns = Columns::new(classes, spreads, &self.metadata.air, self.metadata.cube.side);
        let exposure = self.get::<Contacts>().exposure(pair);
        let share = |variance: fn(&Instant) -> f64| {
            let [swept, whole] = instants.iter().fold([0.0; 2], |[swept, whole], instant| {
                let own = exposure[instant.block];
                [swept + own * columns.swept_twice(instant.age, variance(instant)), whole + own]
            });
            if swept > 0.0 { swept / whole } else { 0.0 }
        };
        let traverse = columns.traverse();
        Swept {
            share: share(|instant| instant.variance),
            most: share(|instant| if instant.is_laminar { 0.0 } else { instant.variance }),
            traverse,
            has_traversed: instants.iter().any(|instant| instant.age > traverse),
            exposure: exposure.iter().sum::<f64>() / self.metadata.cube.volume(),
        }
    }
}
