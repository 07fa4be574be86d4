//! Ghosts that touch again in one encounter.
//!
//! Two ghosts of like size may pass through each other several times before they part for good, where solid droplets
//! would have collided once. An efficiency must therefore go by the first contacts alone.

use std::collections::BTreeMap;
use std::ops::Range;

use mizzle_core::parallel::Ranks;
use mizzle_core::random::scramble;
use mizzle_core::{Cube, Result};
use mizzle_formats::{ArchiveGroup, ArchiveReader, Parts};

use super::Collision;

/// In contact distances. From so far apart, two droplets meet again only by chance.
const PARTED: f64 = 300.0;

const NAME: &str = "encounters";

/// The pairs that have touched, each with the time at which its encounter is over: when it would have parted, at the
/// speed of its last contact. A pair is kept by a rank that its lower id picks, wherever the droplets are.
#[derive(Default)]
pub struct Repeats {
    ends: BTreeMap<[u64; 2], f64>,
    /// How many there were when those that are over were last removed.
    pruned: usize,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Touch {
    ids: [u64; 2],
    classes: [u32; 2],
    time: f64,
    end: f64,
}

fn keeper(id: u64, ranks: Ranks) -> usize {
    (scramble(id) % ranks.count() as u64) as usize
}

impl Repeats {
    /// Takes the `collisions` of ghosts in a step that starts at `time`. Returns the classes of those that repeat an
    /// earlier one, each on one rank.
    pub fn among<'a>(
        &mut self,
        collisions: impl Iterator<Item = &'a Collision>,
        time: f64,
        cube: Cube,
        ranks: Ranks,
    ) -> Vec<[u32; 2]> {
        if self.ends.len() > 2 * self.pruned {
            self.ends.retain(|_, end| *end > time);
            self.pruned = self.ends.len();
        }
        let touch = |&Collision { time, partners: [a, b], relative_velocity, .. }: &Collision| {
            // One that falls through the whole box meets a periodic image, which stands for another droplet.
            let end = time + (PARTED * (a.radius + b.radius)).min(0.5 * cube.side) / relative_velocity.norm();
            (keeper(a.id, ranks), Touch { ids: [a.id, b.id], classes: [a.class, b.class], time, end })
        };
        let mut touches = ranks.route(collisions.map(touch));
        touches.sort_by(|a, b| a.time.total_cmp(&b.time));
        touches.retain(|touch| self.ends.insert(touch.ids, touch.end).is_some_and(|end| touch.time < end));
        touches.into_iter().map(|touch| touch.classes).collect()
    }

    /// A row for each encounter that lasts beyond `time`, in order of ids: the two ids, and its end.
    pub fn save(&self, time: f64, group: &ArchiveGroup) -> Result<()> {
        let ranks = group.ranks();
        let open = |ids: Range<usize>| {
            self.ends.range([ids.start as u64, 0]..[ids.end as u64, 0]).filter(move |(_, end)| **end > time)
        };
        let [count] = ranks.sum([open(0..usize::MAX).count() as f64]);
        if count == 0.0 {
            return Ok(());
        }
        let highest = ranks.max(self.ends.last_key_value().map_or(0.0, |(ids, _)| ids[0] as f64)) as usize;
        let ids = Parts::of(highest + 1, ranks);
        group.spread_array(NAME, "1, 1, s", &[count as usize, 3], ids.count, |round| {
            let mut rows = round.ranks.route(round.parts.clone().flat_map(|part| {
                let rows = open(ids.range(part));
                rows.map(move |(ids, &end)| (round.handler(part), [ids[0] as f64, ids[1] as f64, end]))
            }));
            rows.sort_by_key(|row| [row[0] as u64, row[1] as u64]);
            rows.into_flattened()
        })
    }

    pub fn load(group: &ArchiveReader) -> Result<Self> {
        let (ranks, mut ends) = (group.ranks(), BTreeMap::new());
        let count = if group.has(NAME)? { group.shape(NAME)?[0] } else { 0 };
        let parts = Parts::of(count, ranks);
        for round in group.rounds(parts.count) {
            let rows = round.own().map_or(0..0, |part| parts.range(part));
            let rows = group.rows::<f64>(NAME, rows)?;
            let own = round.ranks.route(rows.as_chunks::<3>().0.iter().map(|&row| (keeper(row[0] as u64, ranks), row)));
            ends.extend(own.into_iter().map(|[a, b, end]| ([a as u64, b as u64], end)));
        }
        Ok(Self { ends, pruned: 0 })
    }

    /// For a clock that starts again from zero at `time`.
    pub fn count_from(&mut self, time: f64) {
        self.ends.values_mut().for_each(|end| *end -= time);
    }
}
