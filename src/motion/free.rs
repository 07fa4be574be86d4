//! One exponential step for every droplet.

use rayon::prelude::*;

use super::Interval;
use super::exponential::Exponential;
use crate::base::Vec3;
use crate::droplets::{Droplets, Status};
use crate::forces::Forces;
use crate::neighbours::{PairPath, Partner};
use crate::parallel::{CHUNK, Domain, Exchange, Ranks};

/// Where each droplet would be after an interval. Nothing moves until it is applied.
#[derive(Default)]
pub(super) struct Moves {
    pub displacement: Vec<Vec3>,
    pub velocity: Vec<Vec3>,
    /// How far each path strays from a motion that is common to all.
    pub spread: Vec<f64>,
}

/// One droplet's entries, in a message.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Move {
    displacement: Vec3,
    velocity: Vec3,
    spread: f64,
}

pub const MOVE_BYTES: usize = size_of::<Move>();

impl Moves {
    /// `disturbance(i)` gives u and du/dt at the interval's start.
    pub fn compute(
        &mut self,
        droplets: &Droplets,
        forces: &Forces,
        interval: Interval,
        disturbance: impl Fn(usize) -> [Vec3; 2] + Sync,
    ) {
        let steps: Vec<Exponential> =
            forces.response_times().iter().map(|&tau| Exponential::new(interval.duration, tau)).collect();
        let moves = (0..droplets.len()).into_par_iter().with_min_len(CHUNK).map(|i| {
            let (class, [disturbance, rate]) = (droplets.class[i], disturbance(i));
            let target = forces.target(class, interval.air(droplets, i) + disturbance);
            steps[class as usize].advance(droplets.velocity[i], target, droplets.air_acceleration[i] + rate)
        });
        moves.unzip_into_vecs(&mut self.displacement, &mut self.velocity);
    }

    /// Fills `spread`, and returns its largest value on this rank. Two droplets move against each other by at
    /// most the sum of their spreads, whatever the common motion; the mean fall makes that tight.
    pub fn measure_spread(&mut self, droplets: &Droplets, duration: f64, ranks: Ranks) -> f64 {
        let falls = self.displacement.par_iter().with_min_len(4 * CHUNK).map(|displacement| [displacement.z; 2]);
        let [lowest, highest] = falls.reduce(|| [f64::MAX, f64::MIN], |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [deepest, highest] = ranks.largest([-lowest, highest]);
        let common = Vec3::new(0.0, 0.0, 0.5 * (highest - deepest));
        self.spread.resize(droplets.len(), 0.0);
        let columns = (&mut self.spread, &self.displacement, &droplets.velocity, &self.velocity).into_par_iter();
        let spreads = columns.with_min_len(CHUNK).map(|(spread, &chord, &first, &last)| {
            *spread = (chord - common).norm() + PairPath::bend(chord, first * duration, last * duration);
            if spread.is_nan() { f64::INFINITY } else { *spread }
        });
        spreads.reduce(|| 0.0, f64::max)
    }

    /// Adds the moves of the halo's copies.
    pub fn fetch_copies(&mut self, halo: &Exchange) {
        let copies = halo.fetch(|i| Move {
            displacement: self.displacement[i],
            velocity: self.velocity[i],
            spread: self.spread[i],
        });
        self.displacement.extend(copies.iter().map(|copy| copy.displacement));
        self.velocity.extend(copies.iter().map(|copy| copy.velocity));
        self.spread.extend(copies.iter().map(|copy| copy.spread));
    }

    #[inline]
    pub fn partner(&self, droplets: &Droplets, i: usize) -> Partner {
        Partner {
            id: droplets.id[i],
            class: droplets.class[i],
            radius: droplets.radius[i],
            position: droplets.position[i],
            displacement: self.displacement[i],
            velocity: [droplets.velocity[i], self.velocity[i]],
        }
    }

    /// Moves this rank's own droplets, and hands those that leave its part to their new ranks.
    pub fn apply(&mut self, droplets: &mut Droplets, domain: &Domain) {
        droplets.drop_copies();
        self.displacement.truncate(droplets.len());
        self.velocity.truncate(droplets.len());
        std::mem::swap(&mut droplets.velocity, &mut self.velocity);
        let columns = (&mut droplets.position, &mut droplets.status, &self.displacement).into_par_iter();
        columns.with_min_len(CHUNK).for_each(|(position, status, &displacement)| {
            *position = domain.cube.wrap(*position + displacement);
            if *status != Status::Collided {
                *status = Status::Tracked;
            }
        });
        droplets.migrate(domain);
    }
}
