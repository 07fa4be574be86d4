//! The processes that share a run.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::transport::{Alone, RankInfo, Transport};
use super::{Counters, MessageKind, Part, relay};
use crate::lanes::Instructions;
use crate::{Error, Result, stopwatch};

/// What goes to each of some ranks, or has come from each.
pub type Parcels<T> = BTreeMap<usize, Vec<T>>;

/// Whom a rank may send to without notice.
#[derive(Clone, Copy, Debug)]
enum Partners {
    /// Any few.
    Unknown,
    /// Those whose parts come within so many cells of its own.
    Near(Part, usize),
    /// All at once.
    Relayed,
}

/// Whether the job must be aborted, and not ended in order.
static MUST_ABORT: AtomicBool = AtomicBool::new(false);

/// The ranks of a run. Every value that must be the same on all of them passes through here.
#[derive(Clone, Copy, Debug)]
pub struct Ranks {
    transport: &'static dyn Transport,
    kind: MessageKind,
    partners: Partners,
}

impl Ranks {
    /// This rank, as if it were the only one.
    pub fn single() -> Self {
        Self::over(&Alone)
    }

    pub fn over(transport: &'static dyn Transport) -> Self {
        Self { transport, kind: MessageKind::Other, partners: Partners::Unknown }
    }

    /// The same ranks, for messages of one kind.
    pub fn carrying(self, kind: MessageKind) -> Self {
        Self { kind, ..self }
    }

    /// The same ranks, of which each sends only to those whose parts come within so many `cells` of its own `part`. That takes no
    /// global operation.
    pub(super) fn near(self, part: Part, cells: usize) -> Self {
        Self { partners: Partners::Near(part, cells), ..self }
    }

    /// The same ranks, of which each may send to any few.
    pub fn anywhere(self) -> Self {
        Self { partners: Partners::Unknown, ..self }
    }

    /// The same ranks, of which each may send to all. Others then pass its parcels on, so that it has few partners.
    pub fn relayed(self) -> Self {
        Self { partners: Partners::Relayed, ..self }
    }

    /// The ranks that this one may send to, if it knows them.
    pub fn neighbours(self) -> Option<Vec<usize>> {
        if let Partners::Near(part, cells) = self.partners { Some(part.neighbours(cells)) } else { None }
    }

    pub fn info(self) -> RankInfo {
        self.transport.info()
    }

    pub fn rank(self) -> usize {
        self.info().rank
    }

    pub fn count(self) -> usize {
        self.info().count
    }

    /// The first rank reads, writes and speaks for all.
    pub fn is_first(self) -> bool {
        self.rank() == 0
    }

    /// The ranks that share this one's memory, itself included.
    pub fn on_node(self) -> usize {
        self.info().on_node
    }

    /// For as long as a library is in a state in which it would crash the end of MPI.
    pub fn forbid_clean_exit(self, is_forbidden: bool) {
        if self.count() > 1 {
            MUST_ABORT.store(is_forbidden, Ordering::Relaxed);
        }
    }

    pub fn is_clean_exit_forbidden(self) -> bool {
        MUST_ABORT.load(Ordering::Relaxed)
    }

    /// The fastest instructions that all ranks have: the vector width sets the layout of messages.
    pub fn instructions(self) -> Instructions {
        let narrowest = self.min(Instructions::fastest().width() as f64) as usize;
        Instructions::available().into_iter().find(|set| set.width() == narrowest).unwrap_or_else(Instructions::fastest)
    }

    pub fn counters(self) -> &'static Counters {
        self.transport.counters()
    }

    /// Books the time that a call takes to communication.
    fn timed<T>(self, call: impl FnOnce(&dyn Transport) -> T) -> T {
        let start = (self.count() > 1).then(Instant::now);
        let outcome = call(self.transport);
        start.inspect(|start| stopwatch::book_communication(start.elapsed().as_secs_f64()));
        outcome
    }

    /// The same for a call in which all ranks take part.
    fn global<T>(self, call: impl FnOnce(&dyn Transport) -> T) -> T {
        if self.count() > 1 {
            self.counters().add_global_operation();
        }
        self.timed(call)
    }

    fn counted<'a, T: Pod>(self, sends: impl Iterator<Item = (usize, &'a [T])>) -> Vec<(usize, &'a [u8])> {
        let sends: Vec<(usize, &[u8])> = sends.map(|(rank, values)| (rank, bytemuck::cast_slice(values))).collect();
        sends.iter().for_each(|(_, bytes)| self.counters().add_message(self.kind, bytes.len()));
        sends
    }

    /// Each entry summed over the ranks, in one call. Counts are exact up to 2⁵³.
    pub fn sum<T: AsMut<[f64]>>(self, mut local: T) -> T {
        self.global(|transport| transport.reduce(local.as_mut(), &mut []));
        local
    }

    /// The largest of the ranks' values for each entry, in one call.
    pub fn largest<T: AsMut<[f64]>>(self, mut local: T) -> T {
        self.global(|transport| transport.reduce(&mut [], local.as_mut()));
        local
    }

    /// Both for several arrays in their places, in one call. The last bits of a sum may depend on the length of all.
    pub fn combine(self, sums: Vec<&mut [f64]>, maxima: Vec<&mut [f64]>) {
        let [mut all_sums, mut all_maxima] =
            [&sums, &maxima].map(|arrays| arrays.iter().flat_map(|array| array.iter().copied()).collect::<Vec<f64>>());
        self.global(|transport| transport.reduce(&mut all_sums, &mut all_maxima));
        sums.into_iter()
            .chain(maxima)
            .flatten()
            .zip(all_sums.into_iter().chain(all_maxima))
            .for_each(|(own, all)| *own = all);
    }

    /// The sum of the lower ranks' counts.
    pub fn sum_before(self, own: usize) -> usize {
        self.global(|transport| transport.sum_before(own as u64)) as usize
    }

    pub fn max(self, local: f64) -> f64 {
        self.largest([local])[0]
    }

    pub fn min(self, local: f64) -> f64 {
        -self.max(-local)
    }

    /// Whether the condition holds on any rank.
    pub fn any(self, local: bool) -> bool {
        self.max(f64::from(local)) > 0.0
    }

    /// Sends to other ranks that expect it, and receives what this one expects, while `meanwhile` runs.
    pub fn exchange<T: Pod>(
        self,
        sends: &[(usize, &[T])],
        receives: Vec<(usize, &mut [T])>,
        mut meanwhile: impl FnMut(),
    ) {
        let sends = self.counted(sends.iter().copied());
        let receives = receives.into_iter().map(|(rank, values)| (rank, bytemuck::cast_slice_mut(values))).collect();
        let mut work = || {
            let start = Instant::now();
            meanwhile();
            if self.count() > 1 {
                stopwatch::book_communication(-start.elapsed().as_secs_f64());
            }
        };
        self.timed(|transport| transport.exchange(&sends, receives, &mut work));
    }

    /// Sends to ranks that do not expect it, this one included. Returns what came.
    pub fn sparse_exchange<T: Pod>(self, sends: Parcels<T>) -> Parcels<T> {
        match self.partners {
            Partners::Unknown => self.sparse_exchange_with(sends, &mut []),
            Partners::Near(part, cells) => self.swap(&part.neighbours(cells), sends),
            Partners::Relayed => relay::exchange(self.anywhere(), sends),
        }
    }

    /// The same with any ranks, which also finds the largest of their `maxima`. Under MPI it is the non-blocking consensus (NBX) of
    /// Hoefler, Siebert and Lumsdaine (2010), with that reduction for its barrier.
    pub fn sparse_exchange_with<T: Pod>(self, mut sends: Parcels<T>, maxima: &mut [f64]) -> Parcels<T> {
        let own = sends.remove_entry(&self.rank());
        let bytes = self.counted(sends.iter().map(|(&rank, values)| (rank, &values[..])));
        let received = self.global(|transport| transport.sparse_exchange(&bytes, maxima));
        drop(sends);
        received.into_iter().map(|(rank, bytes)| (rank, bytemuck::pod_collect_to_vec(&bytes))).chain(own).collect()
    }

    /// The same with some other ranks, each of which has this one among its `partners`. No others need call it.
    pub fn swap<T: Pod>(self, partners: &[usize], mut sends: Parcels<T>) -> Parcels<T> {
        let own = sends.remove_entry(&self.rank());
        assert!(sends.keys().all(|rank| partners.contains(rank)), "a rank sends only to its partners");
        let bytes = self.counted(partners.iter().map(|&rank| (rank, sends.get(&rank).map_or(&[][..], Vec::as_slice))));
        let received = partners.iter().zip(self.timed(|transport| transport.swap(&bytes)));
        let received = received.filter(|(_, bytes)| !bytes.is_empty());
        received.map(|(&rank, bytes)| (rank, bytemuck::pod_collect_to_vec(&bytes))).chain(own).collect()
    }

    /// The first rank gives the `answer` to each rank's `question`, one after another, and so never holds more than one.
    pub fn ask_in_turn<Q: Pod, A: Pod>(self, question: Vec<Q>, mut answer: impl FnMut(Vec<Q>) -> Vec<A>) -> Vec<A> {
        fn pass<T: Pod>(ranks: Ranks, other: usize, values: Vec<T>) -> Vec<T> {
            joined(ranks.swap(&[other], [(other, values)].into()))
        }
        if !self.is_first() {
            pass(self, 0, Vec::<u8>::new());
            pass(self, 0, question);
            return pass(self, 0, Vec::new());
        }
        let own = answer(question);
        for other in 1..self.count() {
            pass(self, other, Vec::<u8>::new());
            pass(self, other, answer(pass(self, other, Vec::new())));
        }
        own
    }

    /// Sends each item to its rank. Returns those that came, in order of sender.
    pub fn route<T: Pod>(self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        let mut sends = Parcels::<T>::new();
        items.into_iter().for_each(|(rank, item)| sends.entry(rank).or_default().push(item));
        joined(self.sparse_exchange(sends))
    }

    /// All ranks' items on the first, and none on the others.
    pub fn gather<T: Pod>(self, items: Vec<T>) -> Vec<T> {
        joined(self.anywhere().sparse_exchange([(0, items)].into()))
    }

    /// All ranks' items on each; or, if it knows its neighbours, theirs and its own. They must be few.
    pub fn all_gather<T: Pod>(self, items: Vec<T>) -> Vec<T> {
        match self.neighbours() {
            _ if self.count() == 1 => items,
            Some(others) => joined(
                self.swap(&others, others.iter().chain([&self.rank()]).map(|&rank| (rank, items.clone())).collect()),
            ),
            None => self.broadcast(0, self.gather(items)),
        }
    }

    fn broadcast<T: Pod>(self, from: usize, mut items: Vec<T>) -> Vec<T> {
        let mut len = items.len() as u64;
        self.global(|transport| transport.broadcast(from, bytemuck::bytes_of_mut(&mut len)));
        items.resize(len as usize, T::zeroed());
        self.global(|transport| transport.broadcast(from, bytemuck::cast_slice_mut(&mut items)));
        items
    }

    /// Gives all ranks the value that rank `from` has.
    fn broadcast_value<T: Serialize + DeserializeOwned>(self, from: usize, value: Option<T>) -> T {
        let text = serde_json::to_vec(&value).expect("what ranks tell each other is plain data");
        let told = self.broadcast(from, text);
        value
            .filter(|_| self.rank() == from)
            .unwrap_or_else(|| serde_json::from_slice(&told).expect("ranks run one program"))
    }

    /// If any rank has failed, all fail with the error of the lowest.
    pub fn agree<T>(self, local: Result<T>) -> Result<T> {
        match self.min(if local.is_err() { self.rank() } else { self.count() } as f64) as usize {
            failed if failed < self.count() => Err(self.broadcast_value::<Error>(failed, local.err())),
            _ => local,
        }
    }

    /// Does something on the first rank alone, which keeps the result. All learn of a failure.
    pub fn on_first<T>(self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.is_first().then(work).transpose())
    }

    /// Does something on the first rank alone, and gives all the result.
    pub fn ask_first<T: Serialize + DeserializeOwned>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        Ok(self.broadcast_value(0, self.on_first(work)?))
    }
}

fn joined<T>(parts: Parcels<T>) -> Vec<T> {
    let joined = parts.into_values().reduce(|mut whole, mut part| {
        whole.append(&mut part);
        whole
    });
    joined.unwrap_or_default()
}
