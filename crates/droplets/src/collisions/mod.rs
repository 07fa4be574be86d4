//! Contacts along the paths of pairs, and what becomes of the droplets.

mod coalescence;
mod contact;
mod repeats;

use mizzle_core::Result;
use mizzle_core::parallel::{CHUNK, Domain, Ranks};
use mizzle_core::random::{Purpose, Stream};
use rayon::prelude::*;

pub use self::coalescence::coalesce;
use self::contact::detect;
pub use self::contact::{Collision, Event};
pub use self::repeats::Repeats;
use crate::neighbours::{PairPath, scatter};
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
    /// Adds the paths of one (sub-)step. Returns the rising ids of the droplets on any of the
    /// `ranks` whose paths a collision has ended.
    pub fn add(&mut self, paths: impl IntoIterator<Item = PairPath>, outcome: Outcome, ranks: Ranks) -> Vec<u64> {
        let earlier = self.paths.len();
        self.paths.extend(paths);
        let (collisions, ended) = detect(&mut self.paths[earlier..], outcome, ranks);
        self.collisions.extend(collisions);
        ended
    }

    pub fn append(&mut self, other: &mut Self) {
        self.paths.append(&mut other.paths);
        self.collisions.append(&mut other.collisions);
    }
}

/// Marks both droplets of each of the `collisions` of any rank.
pub fn mark_collided(droplets: &mut Droplets, collisions: &[Collision], ranks: Ranks) {
    if ranks.any(!collisions.is_empty()) {
        let mut ids = ranks.all_gather(collisions.iter().flat_map(|collision| collision.event().ids).collect());
        ids.sort_unstable();
        // Few have collided, and the low bits of their ids rule most others out at once.
        let mut is_possible = [false; 1 << 12];
        ids.iter().for_each(|&id| is_possible[id as usize % (1 << 12)] = true);
        let columns = (&droplets.id, &mut droplets.status).into_par_iter().with_min_len(8 * CHUNK);
        let collided =
            columns.filter(|&(id, _)| is_possible[*id as usize % (1 << 12)] && ids.binary_search(id).is_ok());
        collided.for_each(|(_, status)| *status = Status::Collided);
    }
}

/// Moves the droplets that have collided in flow step `step` to random free places.
pub fn relocate(domain: &Domain, droplets: &mut Droplets, seed: u64, step: u64) -> Result<()> {
    droplets.with_status(Status::Collided).into_iter().for_each(|i| droplets.status[i] = Status::Unplaced);
    scatter(domain, droplets, |id, attempt| {
        Stream::new(seed, Purpose::Relocation, &[id, step, attempt]).place(domain.cube)
    })
}
