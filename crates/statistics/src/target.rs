//! Whether the kernels have reached `time.target_error`.

use super::contact::Contacts;
use super::{Estimate, Statistics};

/// A run that stopped as soon as fewer blocks agreed would often do so by chance.
pub const BLOCKS_FOR_A_TARGET: usize = 8;

impl Statistics {
    /// Whether a block has just ended, and a run may stop there if its errors are small.
    pub fn may_end(&self) -> bool {
        self.blocks.count() >= BLOCKS_FOR_A_TARGET && self.blocks.is_at_a_boundary()
    }

    /// Whether they are, for this relative error.
    pub fn has_reached(&self, target: f64) -> bool {
        self.may_end() && !self.have_reached(target).contains(&false)
    }

    /// For each population, whether it needs no more measuring for this relative error. In a planned table a twin goes
    /// with its population, and like sizes count where they are alone.
    pub fn have_reached(&self, target: f64) -> Vec<bool> {
        let (metadata, is_planned) = (&self.metadata, self.metadata.is_planned());
        let of_population = |population: usize| {
            let mut pairs = self.pairs.part(population);
            let is_alone = is_planned && pairs.len() == 1;
            pairs.all(|pair| !(is_alone || self.has_a_target(pair)) || self.meets(pair, target))
        };
        let mut are_done: Vec<bool> = (0..metadata.populations.len()).map(of_population).collect();
        for (index, population) in metadata.populations.iter().enumerate().filter(|_| is_planned) {
            population.twin.inspect(|&twin| are_done[twin] = are_done[index]);
        }
        are_done
    }

    /// For a run that has ended. A kernel that is spoilt has its own warning, since more time alone does not mend it.
    pub fn warn_if_missed(&mut self, target: f64) {
        let has_missed = |pair: usize| self.has_a_target(pair) && !self.is_within(pair, target);
        if self.report().pairs().any(|pair| !pair.is_spoilt() && has_missed(pair.index)) {
            self.warn(&format!(
                "time.measure ended before time.target_error = {target} was met: raise it, and run again"
            ));
        }
    }

    /// Only unlike sizes have one, and no bins: some are always rare.
    fn has_a_target(&self, pair: usize) -> bool {
        let [a, b] = self.pairs.classes[pair].map(|class| &self.metadata.classes[class]);
        a.radius != b.radius && a.bin.is_none()
    }

    fn meets(&self, pair: usize, target: f64) -> bool {
        let blocks = self.get::<Contacts>().exposure(pair).into_iter().filter(|&time| time > 0.0).count();
        blocks >= BLOCKS_FOR_A_TARGET && self.is_within(pair, target)
    }

    fn is_within(&self, pair: usize, target: f64) -> bool {
        let is_good = |kernel: Estimate| kernel.error.is_some_and(|error| error <= target * kernel.value);
        self.get::<Contacts>().kernel(pair, self).is_some_and(is_good)
    }
}
