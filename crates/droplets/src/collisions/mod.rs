//! Contacts along the paths of pairs, and what becomes of the droplets.

mod coalescence;
mod contact;
mod overlaps;
mod repeats;

use mizzle_core::parallel::{CHUNK, Exchange, Ranks};
use rayon::prelude::*;

pub use self::coalescence::{Mergers, MoveOn};
use self::contact::detect;
pub use self::contact::{Border, Collision, Event};
pub use self::overlaps::absorb_overlaps;
pub use self::repeats::Repeats;
use crate::neighbours::PairPath;
use crate::store::{Droplets, Status};

/// What happens to two droplets that touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Both move to random free places, so the sizes stay as they are.
    Relocate,
    /// They pass through each other.
    Ghost,
    /// They become one. Until measuring starts, they relocate.
    Coalesce,
}

impl Outcome {
    pub const ALL: [Self; 3] = [Self::Relocate, Self::Ghost, Self::Coalesce];

    pub fn name(self) -> &'static str {
        ["relocate", "ghost", "coalesce"][self as usize]
    }
}

/// What a stretch of motion has met. One rank has each path and each collision.
#[derive(Default)]
pub struct Encounters {
    /// Those that come near contact, each cut off where a collision ends it.
    pub paths: Vec<PairPath>,
    pub collisions: Vec<Collision>,
    /// The classes of the ghosts whose collision was not the first of their encounter.
    pub repeats: Vec<[u32; 2]>,
}

impl Encounters {
    /// Adds the paths of one (sub-)step, on which the smaller droplet is this rank's. Those of the larger that are not are in the `border`.
    /// Returns the rising ids of the droplets whose paths a collision has ended.
    pub fn add(
        &mut self,
        paths: impl IntoIterator<Item = PairPath>,
        outcome: Outcome,
        border: Option<Border>,
    ) -> Vec<u64> {
        let earlier = self.paths.len();
        self.paths.extend(paths);
        let (collisions, ended) = detect(&mut self.paths[earlier..], outcome, border);
        self.collisions.extend(collisions);
        ended
    }

    pub fn append(&mut self, other: &mut Self) {
        self.paths.append(&mut other.paths);
        self.collisions.append(&mut other.collisions);
    }
}

/// Marks both droplets of each of this rank's `collisions`, which are its own or in the `halo` that they have. Returns the
/// rising places of its own that have collided on any rank, each once for every collision.
pub fn mark_collided(droplets: &mut Droplets, collisions: &[Collision], halo: &Exchange) -> Vec<usize> {
    let (mut places, own) = (places_of(droplets, ids_of(collisions)), droplets.own());
    let mut counts = vec![0_u32; halo.received()];
    places.extract_if(.., |place| *place >= own).for_each(|copy| counts[copy - own] += 1);
    places.extend(halo.give_back(&counts).flat_map(|(place, count)| std::iter::repeat_n(place, count as usize)));
    marked(droplets, places)
}

/// The same for droplets that may be on any of the `ranks` by now.
pub fn mark_collided_anywhere(droplets: &mut Droplets, collisions: &[Collision], ranks: Ranks) -> Vec<usize> {
    let places = places_of(droplets, ranks.all_gather(ids_of(collisions)));
    marked(droplets, places)
}

fn ids_of(collisions: &[Collision]) -> Vec<u64> {
    collisions.iter().flat_map(|collision| collision.event().ids).collect()
}

/// The place of each of some `ids` that the droplets have.
fn places_of(droplets: &Droplets, mut ids: Vec<u64>) -> Vec<usize> {
    if ids.is_empty() {
        return Vec::new();
    }
    ids.sort_unstable();
    // Few have collided, and the low bits of their ids rule most others out at once.
    let mut is_possible = [false; 1 << 12];
    ids.iter().for_each(|&id| is_possible[id as usize % (1 << 12)] = true);
    let times = |id: u64| ids.partition_point(|&other| other <= id) - ids.partition_point(|&other| other < id);
    let places = droplets.id.par_chunks(8 * CHUNK).enumerate().flat_map_iter(|(chunk, ids)| {
        let mut places = Vec::new();
        for (place, &id) in ids.iter().enumerate().filter(|&(_, &id)| is_possible[id as usize % (1 << 12)]) {
            places.extend(std::iter::repeat_n(8 * CHUNK * chunk + place, times(id)));
        }
        places
    });
    places.collect()
}

fn marked(droplets: &mut Droplets, mut places: Vec<usize>) -> Vec<usize> {
    places.sort_unstable();
    places.iter().for_each(|&place| droplets.status[place] = Status::Collided);
    places
}
