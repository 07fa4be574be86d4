//! For each pair of classes: the collision kernel, dynamic and kinematic, and what makes it up.
//!
//! Per unit of n, the density of pairs, the dynamic kernel is the rate of collisions. The
//! kinematic one is the inward flux through the contact sphere, 4πR² g(R) ⟨max(−w_r, 0)⟩.
//!
//! With interactions that flux is steep near contact, and pairs cross the region in a fraction of
//! a step. So the time that each path spends in two thin shells, and the radial distance that it
//! covers there, are integrated exactly, and their densities are extrapolated to contact.
//!
//! The film and the van der Waals force of the full model are singular at contact. Under it nothing is extrapolated: g(R)
//! and the speeds are the means over both shells, and the kinematic kernel is the net flux through them.
//!
//! The pairs of two bins differ in R. Each one's time is weighted by 1/R³ and its distance by 1/R, so
//! that g(R) and the flux are the means over the pairs.

use std::f64::consts::PI;

use mizzle_droplets::collisions::Encounters;
use mizzle_droplets::neighbours::PairPath;
use mizzle_formats::ArchiveGroup;

use super::histogram::{self, VELOCITY_BINS, velocity_bin, velocity_edge};
use super::pairs::{ClassPairs, pair_count, shell_volume};
use super::quantity::{Axis, Curve, Measure, Per, Quantity};
use super::statistic::{Statistic, StepEvents};
use super::sums::Sums;
use super::{Doubt, Estimate, Metadata, RunReport, Statistics};

/// Counts and relative speeds hold wherever the droplets are.
const fn never_withheld<T: Measure>(name: &'static str, units: &'static str) -> Quantity<T> {
    Quantity::new(Per::Pair, name, units).despite(Doubt::Misplaced)
}

pub(super) const COLLISIONS: Quantity<u64> = never_withheld("collisions", "1").headed("collisions");
/// Those that began an encounter.
const FIRST_CONTACTS: Quantity<u64> = never_withheld("first_contacts", "1");
/// In a planned table, whose pairs end one by one.
const AVERAGING_TIME: Quantity<f64> = never_withheld("averaging_time", "s");
pub const KERNEL: Quantity<Estimate> = Quantity::new(Per::Pair, "kernel", "m^3/s").headed("dynamic kernel");
/// Without any collision, what the kernel is below at 95% confidence.
pub const KERNEL_UPPER_BOUND: Quantity<f64> =
    Quantity::new(Per::Pair, "kernel_upper_bound", "m^3/s").despite(Doubt::NoCollision);
pub const KINEMATIC_KERNEL: Quantity<Estimate> =
    Quantity::new(Per::Pair, "kinematic_kernel", "m^3/s").headed("kinematic kernel");
pub const RDF: Quantity<Estimate> = Quantity::new(Per::Pair, "rdf", "1").headed("g(R)").despite(Doubt::Brownian);
pub const RADIAL_SPEED: Quantity<Estimate> = never_withheld("radial_speed", "m/s").headed("<|w_r|>");
const INWARD_SPEED: Quantity<Estimate> = never_withheld("inward_speed", "m/s");
/// Over both shells, and corrected for the shadow that solid droplets cast on each other.
const CORRECTED_RDF: Quantity<Estimate> = Quantity::new(Per::Pair, "rdf_corrected", "1").despite(Doubt::Brownian);
const CORRECTED_SPEED: Quantity<Estimate> = never_withheld("radial_speed_corrected", "m/s");
/// The probability density of w_r, from the first bin that has any time to the last.
const VELOCITY_EDGES: Quantity<Axis> = Quantity::new(Per::Pair, "radial_velocity/edges", "m/s")
    .spanning("velocity_bin", &["velocity_lower", "velocity_upper"]);
const VELOCITY_DENSITY: Quantity<Curve> =
    never_withheld("radial_velocity/density", "s/m").known_as(&["radial_velocity_density"]);

/// The edges of the shells, in contact distances.
const EDGES: [f64; 3] = [1.0, 0.5 + 0.5 * PairPath::RANGE, PairPath::RANGE];
const SHELLS: usize = EDGES.len() - 1;
/// The weights that extrapolate linearly from the shells' middles to contact, and those that take their mean.
const TO_CONTACT: [f64; SHELLS] = [1.5, -0.5];
const MEAN: [f64; SHELLS] = [0.5; SHELLS];

/// The sums' last axis: pairs that approach, and pairs that recede.
const INWARD: usize = 0;
const OUTWARD: usize = 1;

/// Weights of those two directions.
const BOTH: [f64; 2] = [1.0; 2];
const APPROACHING: [f64; 2] = [1.0, 0.0];
const NET: [f64; 2] = [1.0, -1.0];

pub(super) struct Contacts {
    collisions: Sums,
    /// Those of them that were not the first of two ghosts' encounter; NaN where that is not known.
    repeats: Sums,
    /// ∫ N₁N₂ dt, or ∫ N(N − 1)/2 dt within a class.
    pair_time: Sums,
    /// ∫ dt over the paths, by pair, shell and direction.
    shell_time: Sums,
    /// ∫ |w_r| dt, likewise.
    shell_distance: Sums,
    /// ∫ dt in both shells, by pair and bin of w_r. A run without details has no bins.
    velocity_time: Sums,
    bins: usize,
}

impl Statistic for Contacts {
    fn new(metadata: &Metadata, pairs: &ClassPairs) -> Self {
        let bins = if metadata.shell_edges.is_empty() { 0 } else { VELOCITY_BINS };
        Self {
            collisions: Sums::by_pair("pairs/collisions", "1", pairs, &[]),
            repeats: Sums::by_pair("pairs/repeats", "1", pairs, &[]),
            pair_time: Sums::by_pair("pairs/pair_time", "s", pairs, &[]).of_totals(),
            shell_time: Sums::by_pair("pairs/shell_time", "s", pairs, &[SHELLS, 2]),
            shell_distance: Sums::by_pair("pairs/shell_distance", "m", pairs, &[SHELLS, 2]),
            velocity_time: Sums::by_pair("pairs/velocity_time", "s", pairs, &[bins]),
            bins,
        }
    }

    fn sums(&mut self) -> Vec<&mut Sums> {
        let Self { collisions, repeats, pair_time, shell_time, shell_distance, velocity_time, .. } = self;
        vec![collisions, repeats, pair_time, shell_time, shell_distance, velocity_time]
    }

    fn observe(&mut self, step: &StepEvents) {
        step.pairs.expose(self.pair_time.current(), step.counts, step.duration);
        step.moved.iter().for_each(|moved| self.add_encounters(step.pairs, &moved.encounters));
    }

    fn report(&self, run @ Statistics { metadata, pairs, blocks, .. }: &Statistics, report: &mut RunReport) {
        let population = |pair: usize| metadata.population_of(pairs.classes[pair][0]);
        let with_near_field = metadata.provenance.with_near_field();
        let has_near_field = |pair: usize| with_near_field.contains(&*population(pair).name);
        let shells = |pair| if has_near_field(pair) { MEAN } else { TO_CONTACT };
        // Nothing comes out of a solid contact sphere. Just outside it, what recedes rises as the root
        // of the gap, which no straight line extrapolates.
        let both = |pair| if population(pair).ghosts || has_near_field(pair) { BOTH } else { APPROACHING };
        let time = |pair| density(&self.shell_time, pair, shells(pair), both(pair), run);
        let distance = |pair, directions| density(&self.shell_distance, pair, shells(pair), directions, run);
        let (volume, has_collided) = (metadata.cube.volume(), |pair| self.count(pair) > 0.0);
        let rate =
            |pair, factor: f64, events| self.rate(pair, factor * volume, events, run).filter(|_| has_collided(pair));
        let measured_contacts: Vec<f64> = report.pairs.iter().map(|pair| pair.radii[0] + pair.radii[1]).collect();
        let to_speed = |pair: usize| (pairs.contacts[pair] / measured_contacts[pair]).powi(2);
        let speed = |pair, directions| blocks.ratio(to_speed(pair), distance(pair, directions), time(pair));
        report.add(COLLISIONS, |pair| Some(self.count(pair) as u64));
        report.add(FIRST_CONTACTS, |pair| Some(self.encounters(pair)? as u64));
        report.add(AVERAGING_TIME, |pair| {
            let [a, b] = pairs.classes[pair];
            let [first, second] = [a, b].map(|class| metadata.classes[class].count as f64);
            let time = self.pair_time.total(pair) / pair_count(first, (a != b).then_some(second));
            Some(time).filter(|time| metadata.is_planned() && time.is_finite())
        });
        report.add(KERNEL, |pair| self.kernel(pair, run));
        report.add(KERNEL_UPPER_BOUND, |pair| {
            // A Poisson process with the mean ln 20 gives no event once in twenty times.
            Some(20_f64.ln() * volume / self.pair_time.total(pair))
                .filter(|bound| !has_collided(pair) && bound.is_normal())
        });
        report.add(KINEMATIC_KERNEL, |pair| {
            rate(
                pair,
                4.0 * PI * pairs.contacts[pair] * pairs.contacts[pair],
                distance(pair, if has_near_field(pair) { NET } else { APPROACHING }),
            )
        });
        report.add(RDF, |pair| rate(pair, 1.0, time(pair)));
        report.add(RADIAL_SPEED, |pair| speed(pair, both(pair)));
        report.add(INWARD_SPEED, |pair| speed(pair, APPROACHING));
        let (whole, shadow) =
            (|sums, pair| density(sums, pair, MEAN, BOTH, run), |pair| shadow(population(pair).ghosts));
        report.add(CORRECTED_RDF, |pair| rate(pair, shadow(pair)[0].recip(), whole(&self.shell_time, pair)));
        report.add(CORRECTED_SPEED, |pair| {
            blocks.ratio(
                to_speed(pair) / shadow(pair)[1],
                whole(&self.shell_distance, pair),
                whole(&self.shell_time, pair),
            )
        });
        let seen = |pair: usize| histogram::seen(&self.velocity_time, [pair * self.bins], self.bins);
        report.add(VELOCITY_EDGES, |pair| Some(histogram::edges(seen(pair)?, velocity_edge)));
        report.add(VELOCITY_DENSITY, |pair| {
            histogram::density(&self.velocity_time, pair * self.bins, seen(pair)?, velocity_edge, blocks)
        });
    }
}

impl RunReport {
    pub fn collisions(&self, pair: usize) -> u64 {
        self.get(COLLISIONS, pair).unwrap_or(0)
    }

    /// One within a class counts for both of its droplets.
    pub(super) fn collisions_by_class(&self) -> Vec<u64> {
        let mut counts = vec![0; self.classes.len()];
        self.pairs()
            .for_each(|pair| pair.classes.iter().for_each(|&class| counts[class] += self.collisions(pair.index)));
        counts
    }
}

/// Widens the errors of a pair whose collisions each occur so many `times`, and so tell no more than fewer would.
pub(super) fn allow_for_repeats(report: &mut RunReport, pair: usize, times: f64) {
    let least = (times / report.collisions(pair) as f64).sqrt();
    let speeds = [RADIAL_SPEED, INWARD_SPEED, CORRECTED_SPEED].into_iter().filter(|_| times > 1.0);
    for quantity in [KERNEL, KINEMATIC_KERNEL, RDF, CORRECTED_RDF].into_iter().chain(speeds) {
        report.amend(quantity, pair, |estimate| estimate.no_better_than(least));
    }
}

impl Contacts {
    fn add_encounters(&mut self, pairs: &ClassPairs, encounters: &Encounters) {
        for path in &encounters.paths {
            let pair = pairs.of(path.partners.map(|partner| partner.class));
            // The nominal R over its own.
            let scale = pairs.contacts[pair] / path.contact_distance();
            let edges = EDGES.map(|edge| edge * path.contact_distance());
            for leg in path.legs() {
                let direction = if leg.distance[1] < leg.distance[0] { INWARD } else { OUTWARD };
                let at = edges.map(|edge| path.crossing(&leg, edge));
                for shell in 0..SHELLS {
                    let [from, to] = leg.distance.map(|distance| distance.clamp(edges[shell], edges[shell + 1]));
                    let time = (at[shell + 1] - at[shell]).abs() * path.duration;
                    self.shell_time.current()[slot(pair, shell, direction)] += time * scale.powi(3);
                    self.shell_distance.current()[slot(pair, shell, direction)] += (to - from).abs() * scale;
                    if time > 0.0 && self.bins > 0 {
                        self.velocity_time.current()[pair * self.bins + velocity_bin((to - from) / time)] += time;
                    }
                }
            }
        }
        for collision in &encounters.collisions {
            self.collisions.current()[pairs.of(collision.partners.map(|partner| partner.class))] += 1.0;
        }
        encounters.repeats.iter().for_each(|&classes| self.repeats.current()[pairs.of(classes)] += 1.0);
    }

    pub fn save_edges(group: &ArchiveGroup) {
        group.column("shell_edges", "1", EDGES.into_iter());
        group.column("velocity_edges", "m/s", (0..=VELOCITY_BINS).map(velocity_edge));
    }

    /// The dynamic kernel.
    pub fn kernel(&self, pair: usize, run: &Statistics) -> Option<Estimate> {
        self.rate(pair, run.metadata.cube.volume(), self.collisions.series(pair), run)
    }

    /// The same from the first contacts alone.
    pub fn first_contact_kernel(&self, pair: usize, run: &Statistics) -> Option<Estimate> {
        let kernel = run.blocks.ratio(run.metadata.cube.volume(), self.first_contacts(pair), self.exposure(pair))?;
        Some(kernel.no_better_than(self.encounters(pair)?.sqrt().recip()))
    }

    /// `factor` times the `events`, over the time that pairs were exposed. A few blocks can agree by chance, but no
    /// rate is known better than its count. Ghosts touch again with a fixed chance, which for a mean of m contacts in
    /// each of N encounters gives the relative variance (2 − 1/m) / N.
    fn rate(&self, pair: usize, factor: f64, events: Vec<f64>, run: &Statistics) -> Option<Estimate> {
        let contacts = self.count(pair).max(1.0);
        let encounters = self.encounters(pair).unwrap_or(contacts).max(1.0);
        let least = ((2.0 - encounters / contacts) / encounters).sqrt();
        Some(run.blocks.ratio(factor, events, self.exposure(pair))?.no_better_than(least))
    }

    fn count(&self, pair: usize) -> f64 {
        self.collisions.total(pair)
    }

    fn first_contacts(&self, pair: usize) -> Vec<f64> {
        self.collisions
            .series(pair)
            .into_iter()
            .zip(self.repeats.series(pair))
            .map(|(all, again)| all - again)
            .collect()
    }

    /// The count of first contacts, if it is known.
    fn encounters(&self, pair: usize) -> Option<f64> {
        Some(self.first_contacts(pair).iter().sum::<f64>()).filter(|count| count.is_finite())
    }

    /// ∫ N₁N₂ dt, block by block.
    pub fn exposure(&self, pair: usize) -> Vec<f64> {
        self.pair_time.series(pair)
    }

    /// Whether the two classes have ever had droplets at once.
    pub fn has_met(&self, pair: usize) -> bool {
        self.pair_time.total(pair) + self.count(pair) > 0.0
    }

    /// The kernel of one pair's first contacts over that of another's. Their blocks go together, so what the flow does
    /// to both cancels.
    pub fn kernel_ratio(&self, [own, other]: [usize; 2], run: &Statistics) -> Option<Estimate> {
        let are_ghosts = run.metadata.population_of(run.pairs.classes[own][0]).ghosts;
        let series = [self.first_contacts(own), self.exposure(own), self.first_contacts(other), self.exposure(other)];
        let ratio = run.blocks.estimate(series, |[a, a_time, b, b_time]| Some(a / a_time / (b / b_time)))?;
        // At best, the rarer collisions are some of the others. Solid droplets that have missed none might
        // have missed one.
        let [own, other] = [self.encounters(own)?, self.encounters(other)?].map(f64::recip);
        let least = (own - other).abs().sqrt().max(if are_ghosts { 0.0 } else { other });
        (ratio.value > 0.0).then(|| ratio.no_better_than(least))
    }
}

/// The density of a pair's `sums`, with a weight for each of the `shells` and of the `directions`, block by block.
fn density(sums: &Sums, pair: usize, shells: [f64; SHELLS], directions: [f64; 2], run: &Statistics) -> Vec<f64> {
    let (mut density, contact) = (vec![0.0; run.blocks.count()], run.pairs.contacts[pair]);
    for shell in 0..SHELLS {
        let volume = shell_volume(EDGES[shell] * contact, EDGES[shell + 1] * contact);
        for direction in [INWARD, OUTWARD] {
            let (series, weight) = (sums.series(slot(pair, shell, direction)), shells[shell] * directions[direction]);
            density.iter_mut().zip(series).for_each(|(density, sum)| *density += weight * sum / volume);
        }
    }
    density
}

/// The factors by which g and ⟨|w_r|⟩ are too low in the shells, where pairs that come straight by cannot be behind each
/// other (Wang, Ayala, Kasprzak and Grabowski 2005). `ghosts` can.
fn shadow(ghosts: bool) -> [f64; 2] {
    let (outer, cubes) = (PairPath::RANGE, PairPath::RANGE.powi(3) - 1.0);
    let lit = 0.5 + 0.5 * (outer * outer - 1.0).powf(1.5) / cubes;
    if ghosts { [1.0; 2] } else { [lit, (1.0 - 1.5 * (outer - 1.0) / cubes) / lit] }
}

fn slot(pair: usize, shell: usize, direction: usize) -> usize {
    (pair * SHELLS + shell) * 2 + direction
}
