//! A counting sort on all threads. The points are first sent to the task that has their key, and each then sorts its own.

use std::ops::Range;

use mizzle_core::Scratch;
use mizzle_core::parallel::{CHUNK, Post, pieces};
use rayon::prelude::*;

/// The points that a task sends, and the keys that one receives.
const PIECE: usize = 4 * CHUNK;

#[derive(Default)]
pub struct CountingSort {
    post: Post,
    /// Which point comes in each place.
    pub order: Scratch<u32>,
}

impl CountingSort {
    /// Sorts points by key and then by id, and sets the first place of each key. `find_keys` sets those of some points.
    pub fn sort(&mut self, ids: &[u64], starts: &mut [u32], find_keys: &(dyn Fn(Range<usize>, &mut [u32]) + Sync)) {
        let outboxes = self.post.outboxes(ids.len().div_ceil(PIECE)).par_iter_mut().enumerate();
        outboxes.for_each_init(Vec::new, |counts, (sender, outbox)| {
            let points = sender * PIECE..ids.len().min((sender + 1) * PIECE);
            let (keys, indices) =
                (&mut [0; PIECE][..points.len()], Vec::from_iter(points.start as u32..points.end as u32));
            find_keys(points, keys);
            outbox.fill(keys, &indices, PIECE.ilog2(), counts);
        });
        self.post.deliver();

        let (post, mut firsts) = (&self.post, vec![0]);
        for receiver in 0..starts.len().div_ceil(PIECE) {
            firsts.push(firsts[receiver] + post.inbox(receiver).map(<[_]>::len).sum::<usize>());
        }
        let order = pieces(self.order.sized(ids.len()), firsts[1..].iter().copied());
        let receivers = (starts.par_chunks_mut(PIECE), order, &firsts).into_par_iter().enumerate();
        receivers.for_each_init(Vec::new, |keys, (receiver, (starts, order, &first))| {
            // Each place is first the end of its key's, and moves down as those fill.
            let (mut places, mut filled) = ([0_u32; PIECE], 0);
            for letters in post.inbox(receiver) {
                letters.iter().for_each(|&[key, _]| places[key as usize % PIECE] += 1);
            }
            for place in &mut places[..starts.len()] {
                filled += *place;
                *place = filled;
            }
            keys.resize(order.len(), 0);
            let keys = &mut keys[..order.len()];
            for letters in post.inbox(receiver).rev() {
                for &[key, point] in letters.iter().rev() {
                    let place = &mut places[key as usize % PIECE];
                    *place -= 1;
                    (order[*place as usize], keys[*place as usize]) = (point, key);
                }
            }
            starts.iter_mut().zip(&places).for_each(|(start, place)| *start = first as u32 + place);
            order_by_id(order, keys, ids);
        });
    }
}

/// Sorts each run of places with one key by id. Most are in order already, from the step before.
fn order_by_id(order: &mut [u32], keys: &[u32], ids: &[u64]) {
    let (keys, mut sorted) = (&keys[..order.len()], 0);
    for first in (1..order.len()).step_by(32) {
        // No branch could predict which are not.
        let (mut misplaced, mut before) = (0, ids[order[first - 1] as usize]);
        for place in first..order.len().min(first + 32) {
            let id = ids[order[place] as usize];
            misplaced |= u32::from((std::mem::replace(&mut before, id) > id) & (keys[place - 1] == keys[place]))
                << (place - first);
        }
        while misplaced != 0 {
            let place = first + misplaced.trailing_zeros() as usize;
            misplaced &= misplaced - 1;
            let is_in_run = |key: &&u32| **key == keys[place];
            if place >= sorted {
                let start = place - keys[..place].iter().rev().take_while(is_in_run).count();
                sorted = place + keys[place..].iter().take_while(is_in_run).count();
                match &mut order[start..sorted] {
                    [a, b] => std::mem::swap(a, b),
                    run => run.sort_unstable_by_key(|&point| ids[point as usize]),
                }
            }
        }
    }
}
