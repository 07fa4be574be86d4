//! The ranks' shares of the open block: adding them up, and keeping them over a restart.

use mizzle_core::Result;
use mizzle_core::parallel::Ranks;
use mizzle_formats::{ArchiveGroup, ArchiveReader};

use super::Statistics;
use super::sums::Sums;

/// The group of a checkpoint.
const NAME: &str = "shares";

impl Statistics {
    fn own_share(&mut self) -> Vec<f64> {
        self.sums().flat_map(Sums::shared).flat_map(|array| array.iter().copied()).collect()
    }

    /// Brings the sums up to date on all `ranks`, in one global operation. No later sum differs for it.
    pub fn add_up(&mut self, ranks: Ranks) {
        let totals = ranks.sum(self.own_share());
        let mut rest = &totals[..];
        self.sums().for_each(|sums| sums.take_totals(&mut rest));
    }

    /// The totals alone would go on to other last bits than the shares do. Few terms of a share are not zero, and only those are stored.
    pub fn save_shares(&mut self, root: &ArchiveGroup) -> Result<()> {
        let (own, ranks, group) = (self.own_share(), root.ranks(), root.group(NAME));
        if ranks.count() == 1 || own.is_empty() {
            return Ok(());
        }
        let terms =
            own.iter().enumerate().filter(|(_, term)| term.to_bits() != 0).map(|(index, &term)| [index as f64, term]);
        let terms: Vec<[f64; 2]> = terms.collect();
        let [all] = ranks.sum([terms.len() as f64]);
        group.number("length", own.len() as u64);
        group.spread_array("count", "1", &[ranks.count()], ranks.count(), |_| vec![terms.len() as u64])?;
        group.spread_array("terms", "1, SI", &[all as usize, 2], ranks.count(), |_| terms.as_flattened().to_vec())
    }

    /// For statistics that have been loaded from a checkpoint, and go on. On as many ranks as wrote it, each has its share again.
    pub fn load_shares(&mut self, root: &ArchiveReader) -> Result<()> {
        let (ranks, group) = (root.ranks(), root.group(NAME));
        self.sums().for_each(|sums| sums.share_out(ranks.is_first()));
        let mut own = vec![0.0; self.own_share().len()];
        if !root.has(NAME)?
            || group.shape("count")? != [ranks.count()]
            || group.number::<u64>("length")? != own.len() as u64
        {
            return Ok(());
        }
        // Nothing has been verified yet.
        let count = own.len().min(group.rows::<u64>("count", ranks.rank()..ranks.rank() + 1)?[0] as usize);
        let first = ranks.sum_before(count);
        for &[index, term] in group.rows::<f64>("terms", first..first + count)?.as_chunks().0 {
            own.get_mut(index as usize).into_iter().for_each(|sum| *sum = term);
        }
        self.sums().flat_map(Sums::shared).flatten().zip(own).for_each(|(sum, stored)| *sum = stored);
        Ok(())
    }
}
