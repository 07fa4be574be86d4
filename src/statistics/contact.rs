//! For each pair of classes: the collision kernel, counted and kinematic, and what makes it up.
//!
//! Per unit of n, the density of pairs, the counted kernel is the rate of collisions. The
//! kinematic one is the inward flux through the contact sphere, 4πR² g(R) ⟨max(−w_r, 0)⟩.
//!
//! With interactions that flux is steep near contact, and pairs cross the region in a fraction of
//! a step. So the time that each path spends in two thin shells, and the radial distance that it
//! covers there, are integrated exactly, and their densities are extrapolated to contact.

use std::collections::HashMap;
use std::f64::consts::PI;

use serde::Serialize;

use super::blocks::{Blocks, Sums};
use super::{Estimate, Subject};
use crate::collisions::Encounters;
use crate::forces::fall_speed;
use crate::neighbours::{PairPath, Partner};
use crate::parallel::Ranks;
use crate::storage::Folder;

/// The edges of the shells, in contact distances.
const EDGES: [f64; 3] = [1.0, 0.5 + 0.5 * PairPath::RANGE, PairPath::RANGE];
const SHELLS: usize = EDGES.len() - 1;
/// The weights that extrapolate linearly from the shells' middles to contact.
const TO_CONTACT: [f64; SHELLS] = [1.5, -0.5];

/// The sums' last axis: pairs that approach, and pairs that recede.
const INWARD: usize = 0;
const OUTWARD: usize = 1;

pub(super) struct Contacts {
    pairs: Vec<[usize; 2]>,
    /// The index in `pairs` of two classes, in either order.
    index: HashMap<[usize; 2], usize>,
    collisions: Sums,
    /// ∫ N₁N₂ dt, or ∫ N(N − 1)/2 dt within a class.
    pair_time: Sums,
    /// ∫ dt over the paths, by pair, shell and direction.
    shell_time: Sums,
    /// ∫ |w_r| dt, likewise.
    shell_distance: Sums,
}

#[derive(Debug, Default, Serialize)]
pub struct PairReport {
    pub population: String,
    pub classes: [usize; 2],
    pub radii: [f64; 2],
    pub collisions: u64,
    pub kernel: Option<Estimate>,
    pub kinematic_kernel: Option<Estimate>,
    pub rdf: Option<Estimate>,
    pub radial_speed: Option<Estimate>,
    pub inward_speed: Option<Estimate>,
    /// πR²ΔV
    pub still_air_geometric_kernel: f64,
    #[serde(flatten)]
    comparisons: Comparisons,
}

/// What needs a ghost twin or a pair's still-air trajectories, which a run does not have: all null.
#[derive(Debug, Default, Serialize)]
struct Comparisons {
    geometric_kernel: (),
    efficiency: (),
    still_air_efficiency: (),
    still_air_kernel: (),
    kernel_enhancement: (),
    efficiency_enhancement: (),
}

impl Contacts {
    pub fn new(subject: &Subject) -> Self {
        let pairs = subject.pairs();
        let by_shell = [pairs.len(), SHELLS, 2];
        Self {
            index: pairs.iter().enumerate().flat_map(|(index, &[a, b])| [([a, b], index), ([b, a], index)]).collect(),
            collisions: Sums::new("collisions", "1", &[pairs.len()]),
            pair_time: Sums::new("pair_time", "s", &[pairs.len()]),
            shell_time: Sums::new("shell_time", "s", &by_shell),
            shell_distance: Sums::new("shell_distance", "m", &by_shell),
            pairs,
        }
    }

    pub fn sums(&mut self) -> [&mut Sums; 4] {
        [&mut self.collisions, &mut self.pair_time, &mut self.shell_time, &mut self.shell_distance]
    }

    /// Adds the pairs that a population, with `counts` in its classes, has for `duration`.
    pub fn expose(&mut self, subject: &Subject, population: usize, counts: &[f64], duration: f64) {
        for (&[a, b], sum) in self.pairs.iter().zip(self.pair_time.current()) {
            if subject.classes[a].population == population {
                *sum += duration
                    * if a == b { 0.5 * counts[a] * (counts[a] - 1.0).max(0.0) } else { counts[a] * counts[b] };
            }
        }
    }

    pub fn observe(&mut self, encounters: &Encounters, ranks: Ranks) {
        let pair_of = |partners: &[Partner; 2]| self.index[&partners.map(|partner| partner.class as usize)];
        let (pairs, by_shell) = (self.pairs.len(), self.pairs.len() * SHELLS * 2);
        let mut sums = vec![0.0; pairs + 2 * by_shell];
        let (collisions, shells) = sums.split_at_mut(pairs);
        let (time, distance) = shells.split_at_mut(by_shell);
        encounters.collisions.iter().for_each(|collision| collisions[pair_of(&collision.partners)] += 1.0);
        for path in &encounters.paths {
            let (pair, edges) = (pair_of(&path.partners), EDGES.map(|edge| edge * path.contact_distance()));
            for leg in path.legs() {
                let direction = if leg.distance[1] < leg.distance[0] { INWARD } else { OUTWARD };
                let crossings = edges.map(|edge| path.crossing(&leg, edge));
                for shell in 0..SHELLS {
                    let [from, to] = leg.distance.map(|distance| distance.clamp(edges[shell], edges[shell + 1]));
                    time[slot(pair, shell, direction)] +=
                        (crossings[shell + 1] - crossings[shell]).abs() * path.duration;
                    distance[slot(pair, shell, direction)] += (to - from).abs();
                }
            }
        }
        let mut sums = ranks.sum(sums).into_iter();
        self.collisions.add(sums.by_ref().take(pairs));
        self.shell_time.add(sums.by_ref().take(by_shell));
        self.shell_distance.add(sums);
    }

    pub fn save(&self, folder: &Folder) {
        let classes: Vec<u64> = self.pairs.iter().flatten().map(|&class| class as u64).collect();
        folder.array("classes", "1", &[self.pairs.len(), 2], &classes);
        folder.column("shell_edges", "1", EDGES.into_iter());
        [&self.collisions, &self.pair_time, &self.shell_time, &self.shell_distance]
            .iter()
            .for_each(|sums| sums.save(folder));
    }

    pub fn report(&self, subject: &Subject, blocks: &Blocks) -> Vec<PairReport> {
        (0..self.pairs.len()).map(|pair| self.report_pair(pair, subject, blocks)).collect()
    }

    fn report_pair(&self, pair: usize, subject: &Subject, blocks: &Blocks) -> PairReport {
        let classes = self.pairs[pair].map(|class| &subject.classes[class]);
        let (population, contact) = (subject.population_of(self.pairs[pair][0]), classes[0].radius + classes[1].radius);
        // Nothing comes out of a solid contact sphere. Just outside it, what recedes rises as the root
        // of the gap, which no straight line extrapolates.
        let both: &[usize] = if population.ghosts { &[INWARD, OUTWARD] } else { &[INWARD] };
        let at_contact = |sums: &Sums, directions: &[usize]| {
            let mut density = vec![0.0; blocks.count()];
            for (shell, &direction) in
                (0..SHELLS).flat_map(|shell| directions.iter().map(move |direction| (shell, direction)))
            {
                let volume = 4.0 / 3.0 * PI * contact.powi(3) * (EDGES[shell + 1].powi(3) - EDGES[shell].powi(3));
                let series = sums.series(slot(pair, shell, direction));
                density.iter_mut().zip(series).for_each(|(density, sum)| *density += TO_CONTACT[shell] * sum / volume);
            }
            density
        };
        let time = || at_contact(&self.shell_time, both);
        let inward = || at_contact(&self.shell_distance, &[INWARD]);
        // ∫ n dt
        let exposure = || self.pair_time.series(pair).iter().map(|sum| sum / subject.cube.volume()).collect();
        // Where nothing was seen, no scatter says how far from zero the truth may be.
        let ratio = |factor: f64, above: Vec<f64>, below: Vec<f64>| {
            let estimate =
                blocks.estimate([above, below], |[above, below]| (below > 0.0).then(|| factor * above / below))?;
            Some(if estimate.value > 0.0 { estimate } else { Estimate { value: 0.0, error: None } })
        };
        let collisions = self.collisions.series(pair);
        let count: f64 = collisions.iter().sum();
        // A few blocks can agree by chance, but no rate is known better than its count of events.
        let rate = |factor: f64, events: Vec<f64>| {
            let Estimate { value, error } = ratio(factor, events, exposure())?;
            Some(Estimate { value, error: error.map(|error| error.max(value / count.max(1.0).sqrt())) })
        };
        let [first, second] = classes.map(|class| fall_speed(class, &subject.air));
        PairReport {
            population: population.name.clone(),
            classes: self.pairs[pair],
            radii: classes.map(|class| class.radius),
            collisions: count as u64,
            kernel: rate(1.0, collisions),
            kinematic_kernel: rate(4.0 * PI * contact * contact, inward()),
            rdf: rate(1.0, time()),
            radial_speed: ratio(1.0, at_contact(&self.shell_distance, both), time()),
            inward_speed: ratio(1.0, inward(), time()),
            still_air_geometric_kernel: PI * contact * contact * (second - first).abs(),
            comparisons: Comparisons::default(),
        }
    }
}

fn slot(pair: usize, shell: usize, direction: usize) -> usize {
    (pair * SHELLS + shell) * 2 + direction
}
