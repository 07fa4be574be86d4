//! The send and receive lists by which ranks hold copies of each other's items.

use bytemuck::Pod;

use super::Ranks;

/// Which of this rank's items it sends to other ranks, and how many it receives from them.
/// Those come in order of their owner's rank, and then of their index there.
pub struct Exchange {
    ranks: Ranks,
    /// The index of each item that is sent, by receiver.
    sent: Vec<u32>,
    /// Each partner's rank, and its number of items.
    receivers: Vec<(usize, usize)>,
    senders: Vec<(usize, usize)>,
}

/// Nothing is sent.
impl Default for Exchange {
    fn default() -> Self {
        Self { ranks: Ranks::single(), sent: Vec::new(), receivers: Vec::new(), senders: Vec::new() }
    }
}

impl Exchange {
    /// The `send_list` has the other rank and the index of each item that it is to have.
    pub fn new(ranks: Ranks, mut send_list: Vec<(usize, u32)>) -> Self {
        send_list.sort_unstable();
        send_list.dedup();
        let receivers: Vec<_> = send_list.chunk_by(|a, b| a.0 == b.0).map(|own| (own[0].0, own.len())).collect();
        let counts = ranks.sparse_exchange(receivers.iter().map(|&(rank, count)| (rank, vec![count as u64])).collect());
        let senders = counts.into_iter().map(|(rank, count)| (rank, count[0] as usize)).collect();
        Self {
            ranks: ranks.anywhere(),
            sent: send_list.into_iter().map(|(_, index)| index).collect(),
            receivers,
            senders,
        }
    }

    /// From the owner's rank and the index of each item that this rank is to receive, in rising order.
    pub fn asking(ranks: Ranks, wanted: &[[u32; 2]]) -> Self {
        let by_owner = || wanted.chunk_by(|a, b| a[0] == b[0]).map(|own| (own[0][0] as usize, own));
        let asked = ranks
            .sparse_exchange(by_owner().map(|(rank, own)| (rank, own.iter().map(|item| item[1]).collect())).collect());
        let receivers = asked.iter().map(|(&rank, indices): (_, &Vec<u32>)| (rank, indices.len())).collect();
        let senders = by_owner().map(|(rank, own)| (rank, own.len())).collect();
        Self { ranks: ranks.anywhere(), sent: asked.into_values().flatten().collect(), receivers, senders }
    }

    pub fn ranks(&self) -> Ranks {
        self.ranks
    }

    /// The number of items that this rank receives.
    pub fn received(&self) -> usize {
        self.senders.iter().map(|(_, count)| count).sum()
    }

    /// The indices of the items that it sends.
    pub fn sent(&self) -> impl Iterator<Item = usize> {
        self.sent.iter().map(|&index| index as usize)
    }

    /// The same, each after its receiver's rank.
    pub fn send_list(&self) -> impl Iterator<Item = (usize, usize)> {
        self.receivers.iter().flat_map(|&(rank, count)| std::iter::repeat_n(rank, count)).zip(self.sent())
    }

    /// The owner's `value(index)` for each item that this rank receives.
    pub fn fetch<T: Pod>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        self.fetch_during(value, || {})
    }

    /// The same, with work to do while the values travel.
    pub fn fetch_during<T: Pod>(&self, value: impl Fn(usize) -> T, meanwhile: impl FnMut()) -> Vec<T> {
        self.pass(&self.sent().map(value).collect::<Vec<_>>(), &self.receivers, &self.senders, meanwhile)
    }

    /// Sends `rows` of that `width`, one for each item that is sent. Returns those of the items that are received.
    pub fn fetch_rows(&self, rows: &[u64], width: usize) -> Vec<u64> {
        let widened = |partners: &[(usize, usize)]| -> Vec<_> {
            partners.iter().map(|&(rank, count)| (rank, count * width)).collect()
        };
        self.pass(rows, &widened(&self.receivers), &widened(&self.senders), || {})
    }

    /// Hands a value for each received item to its owner. Returns those that came, each with its item's index.
    pub fn give_back<T: Pod>(&self, values: &[T]) -> impl Iterator<Item = (usize, T)> + use<'_, T> {
        self.sent().zip(self.pass(values, &self.senders, &self.receivers, || {}))
    }

    /// The lists for only those received items that are `kept`.
    pub fn narrowed(&self, kept: &[bool]) -> Self {
        let kept: Vec<u8> = kept.iter().map(|&kept| kept.into()).collect();
        let wanted = self.pass(&kept, &self.senders, &self.receivers, || {});
        let count = |partners: &[(usize, usize)], flags: &[u8]| {
            let counts =
                cut(partners, flags).map(|(rank, flags)| (rank, flags.iter().filter(|&&flag| flag != 0).count()));
            counts.filter(|&(_, count)| count > 0).collect()
        };
        let sent = self.sent.iter().zip(&wanted).filter_map(|(&index, &wanted)| (wanted != 0).then_some(index));
        Self {
            ranks: self.ranks,
            sent: sent.collect(),
            receivers: count(&self.receivers, &wanted),
            senders: count(&self.senders, &kept),
        }
    }

    fn pass<T: Pod>(
        &self,
        values: &[T],
        to: &[(usize, usize)],
        from: &[(usize, usize)],
        meanwhile: impl FnMut(),
    ) -> Vec<T> {
        let mut received = vec![T::zeroed(); from.iter().map(|(_, count)| count).sum()];
        let mut rest = &mut received[..];
        let receives =
            from.iter().map(|&(rank, count)| (rank, rest.split_off_mut(..count).expect("there is room for all")));
        self.ranks.exchange(&cut(to, values).collect::<Vec<_>>(), receives.collect(), meanwhile);
        received
    }
}

/// Each partner's part of the values.
fn cut<'a, T>(partners: &[(usize, usize)], mut values: &'a [T]) -> impl Iterator<Item = (usize, &'a [T])> {
    partners
        .iter()
        .map(move |&(rank, count)| (rank, values.split_off(..count).expect("there is a value for each item")))
}
