//! Contacts along the paths of pairs, and what becomes of the droplets.

mod contact;

pub use self::contact::{Collision, detect};
use crate::base::random::{Purpose, Stream};
use crate::base::{Cube, Result};
use crate::droplets::{Droplets, Status};
use crate::neighbours::{PairPath, scatter};
use crate::parallel::Ranks;

/// What happens to two droplets that touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Both move to random free places, so the sizes stay as they are.
    Relocate,
    /// They pass through each other.
    Ghost,
}

/// What a stretch of motion has met.
#[derive(Default)]
pub struct Encounters {
    /// Those that come near contact, each cut off where a collision ends it.
    pub paths: Vec<PairPath>,
    pub collisions: Vec<Collision>,
}

impl Encounters {
    /// Adds the paths of one (sub-)step, and returns the collisions on them.
    pub fn add(&mut self, paths: impl IntoIterator<Item = PairPath>, outcome: Outcome) -> &[Collision] {
        let (old_paths, old_collisions) = (self.paths.len(), self.collisions.len());
        self.paths.extend(paths);
        if self.paths.len() > old_paths {
            self.collisions.extend(detect(&mut self.paths[old_paths..], outcome));
        }
        &self.collisions[old_collisions..]
    }

    pub fn append(&mut self, other: &mut Self) {
        self.paths.append(&mut other.paths);
        self.collisions.append(&mut other.collisions);
    }
}

/// Applies the outcome to the droplets that have collided in flow step `step`.
pub fn relocate(cube: Cube, droplets: &mut Droplets, seed: u64, step: u64, ranks: Ranks) -> Result<()> {
    let collided = (0..droplets.len()).filter(|&i| droplets.status[i] == Status::Collided).collect();
    scatter(
        cube,
        droplets,
        collided,
        |id, attempt| Stream::new(seed, Purpose::Relocation, &[id, step, attempt]).point(),
        ranks,
    )
}
