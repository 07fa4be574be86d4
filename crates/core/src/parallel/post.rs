//! Letters between the tasks of one threaded stage and those of the next, so that each task writes only what is its own.

use rayon::prelude::*;

/// An address, and a value for it.
pub type Letter = [u32; 2];

/// What one task has sent, by receiver.
#[derive(Default)]
pub struct Outbox {
    letters: Vec<Letter>,
    /// Each receiver, and where its letters end.
    ends: Vec<[u32; 2]>,
}

/// A receiver gets its letters in the order of their senders, and then in that of their sending. So no number of threads matters.
#[derive(Default)]
pub struct Post {
    outboxes: Vec<Outbox>,
    /// Each receiver and sender, with the start and the end of their letters.
    bundles: Vec<[u32; 4]>,
}

impl Outbox {
    /// Sends a value to each of the `addresses`, of which a receiver has 2^`shift`. The `counts` are room to work in, and stay zero.
    pub fn fill(&mut self, addresses: &[u32], values: &[u32], shift: u32, counts: &mut Vec<u32>) {
        let Self { letters, ends } = self;
        ends.clear();
        for receiver in addresses.iter().map(|address| address >> shift) {
            match counts.get_mut(receiver as usize) {
                Some(count @ 1..) => *count += 1,
                _ => {
                    counts.resize(counts.len().max(receiver as usize + 1), 0);
                    counts[receiver as usize] = 1;
                    ends.push([receiver, 0]);
                }
            }
        }
        let (counts, mut filled) = (&mut counts[..], 0);
        for [receiver, end] in &mut *ends {
            *end = filled + std::mem::replace(&mut counts[*receiver as usize], filled);
            filled = *end;
        }
        letters.reserve_exact(addresses.len().saturating_sub(letters.len()));
        letters.resize(addresses.len(), [0; 2]);
        let letters = &mut letters[..];
        for (&address, &value) in addresses.iter().zip(values) {
            let next = &mut counts[(address >> shift) as usize];
            letters[*next as usize] = [address, value];
            *next += 1;
        }
        ends.iter().for_each(|&[receiver, _]| counts[receiver as usize] = 0);
    }
}

impl Post {
    /// One for each of so many senders, who must all fill theirs.
    pub fn outboxes(&mut self, senders: usize) -> &mut [Outbox] {
        self.outboxes.resize_with(senders, Outbox::default);
        &mut self.outboxes
    }

    /// Comes between the sending and the receiving.
    pub fn deliver(&mut self) {
        self.bundles.clear();
        for (sender, outbox) in (0..).zip(&self.outboxes) {
            let mut start = 0;
            let bundle = |&[receiver, end]: &[u32; 2]| [receiver, sender, std::mem::replace(&mut start, end), end];
            self.bundles.extend(outbox.ends.iter().map(bundle));
        }
        self.bundles.par_sort_unstable_by_key(|&[receiver, sender, ..]| u64::from(receiver) << 32 | u64::from(sender));
    }

    /// What each sender has for a receiver.
    #[inline]
    pub fn inbox(&self, receiver: usize) -> impl DoubleEndedIterator<Item = &[Letter]> {
        let before = |receiver: usize| self.bundles.partition_point(|bundle| (bundle[0] as usize) < receiver);
        let bundles = self.bundles[before(receiver)..before(receiver + 1)].iter();
        bundles.map(|&[_, sender, start, end]| &self.outboxes[sender as usize].letters[start as usize..end as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::scramble;

    #[test]
    fn each_receiver_gets_what_a_stable_sort_gives_it_however_often_the_post_is_used() {
        let (mut post, mut counts) = (Post::default(), Vec::new());
        for (len, each) in [(1000, 64), (30, 7), (0, 1), (5000, 999)] {
            let (values, addresses): (Vec<u32>, Vec<u32>) =
                (0..len).map(|i| (i, (scramble(i.into()) % 300) as u32)).unzip();
            let senders = addresses.chunks(each).zip(values.chunks(each));
            for (outbox, (addresses, values)) in post.outboxes(senders.len()).iter_mut().zip(senders) {
                outbox.fill(addresses, values, 3, &mut counts);
            }
            post.deliver();
            let mut expected: Vec<Letter> =
                addresses.iter().zip(&values).map(|(&address, &value)| [address, value]).collect();
            expected.sort_by_key(|[address, _]| address >> 3);
            assert_eq!(
                (0..40).flat_map(|receiver| post.inbox(receiver)).flatten().copied().collect::<Vec<_>>(),
                expected
            );
        }
    }
}
