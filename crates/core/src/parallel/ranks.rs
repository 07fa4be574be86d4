//! The processes that share a run.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::transport::{Alone, RankInfo, Reduction, Transport};
use crate::lanes::Instructions;
use crate::{Error, Result, stopwatch};

/// What messages carry. The bytes of each kind are counted.
#[derive(Clone, Copy, Debug)]
pub enum MessageKind {
    /// The fields of the nonlinear term.
    Transforms,
    HaloPlanes,
    /// Migration, halos, the solver's products and close groups.
    Droplets,
    /// Input, output and diagnostics.
    Other,
}

static BYTES_SENT: [AtomicU64; 4] = [const { AtomicU64::new(0) }; 4];

/// Whether the job must be aborted, and not ended in order.
static MUST_ABORT: AtomicBool = AtomicBool::new(false);

/// The ranks of a run. Every value that must be the same on all of them passes through here.
#[derive(Clone, Copy, Debug)]
pub struct Ranks {
    transport: &'static dyn Transport,
    kind: MessageKind,
}

impl Ranks {
    /// This rank, as if it were the only one.
    pub fn single() -> Self {
        Self::over(&Alone)
    }

    pub fn over(transport: &'static dyn Transport) -> Self {
        Self { transport, kind: MessageKind::Other }
    }

    /// The same ranks, for messages of one kind.
    pub fn carrying(self, kind: MessageKind) -> Self {
        Self { kind, ..self }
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

    /// The bytes of this kind that all ranks have sent to others so far.
    pub fn bytes_sent(self) -> f64 {
        self.sum([BYTES_SENT[self.kind as usize].load(Ordering::Relaxed) as f64])[0]
    }

    /// Books the time that a call takes to communication.
    fn timed<T>(self, call: impl FnOnce(&dyn Transport) -> T) -> T {
        let start = (self.count() > 1).then(Instant::now);
        let outcome = call(self.transport);
        start.inspect(|start| stopwatch::book_communication(start.elapsed().as_secs_f64()));
        outcome
    }

    fn counted<'a, T: Pod>(self, sends: impl Iterator<Item = (usize, &'a [T])>) -> Vec<(usize, &'a [u8])> {
        let sends: Vec<(usize, &[u8])> = sends.map(|(rank, values)| (rank, bytemuck::cast_slice(values))).collect();
        BYTES_SENT[self.kind as usize].fetch_add(sends.iter().map(|send| send.1.len() as u64).sum(), Ordering::Relaxed);
        sends
    }

    /// Each entry summed over the ranks, in one call. Counts are exact up to 2⁵³.
    pub fn sum<T: AsMut<[f64]>>(self, mut local: T) -> T {
        self.timed(|transport| transport.reduce(local.as_mut(), Reduction::Sum));
        local
    }

    /// The largest of the ranks' values for each entry, in one call.
    pub fn largest<T: AsMut<[f64]>>(self, mut local: T) -> T {
        self.timed(|transport| transport.reduce(local.as_mut(), Reduction::Max));
        local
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

    /// Sends to ranks that do not expect it, this one included. Returns what came, by sender. Under MPI it is the
    /// non-blocking consensus (NBX) of Hoefler, Siebert and Lumsdaine (2010).
    pub fn sparse_exchange<T: Pod>(self, mut sends: BTreeMap<usize, Vec<T>>) -> BTreeMap<usize, Vec<T>> {
        let own = sends.remove_entry(&self.rank());
        let bytes = self.counted(sends.iter().map(|(&rank, values)| (rank, &values[..])));
        let received = self.timed(|transport| transport.sparse_exchange(&bytes));
        drop(sends);
        received.into_iter().map(|(rank, bytes)| (rank, bytemuck::pod_collect_to_vec(&bytes))).chain(own).collect()
    }

    /// Sends each item to its rank. Returns those that came, in order of sender.
    pub fn route<T: Pod>(self, items: impl IntoIterator<Item = (usize, T)>) -> Vec<T> {
        let mut sends: BTreeMap<usize, Vec<T>> = BTreeMap::new();
        items.into_iter().for_each(|(rank, item)| sends.entry(rank).or_default().push(item));
        joined(self.sparse_exchange(sends))
    }

    /// All ranks' items on the first, and none on the others.
    pub fn gather<T: Pod>(self, items: Vec<T>) -> Vec<T> {
        joined(self.sparse_exchange([(0, items)].into()))
    }

    /// All ranks' items on each. They must be few.
    pub fn all_gather<T: Pod>(self, items: Vec<T>) -> Vec<T> {
        if self.count() == 1 { items } else { self.broadcast(0, self.gather(items)) }
    }

    fn broadcast<T: Pod>(self, from: usize, mut items: Vec<T>) -> Vec<T> {
        let mut len = items.len() as u64;
        self.timed(|transport| {
            transport.broadcast(from, bytemuck::bytes_of_mut(&mut len));
            items.resize(len as usize, T::zeroed());
            transport.broadcast(from, bytemuck::cast_slice_mut(&mut items));
        });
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

fn joined<T>(parts: BTreeMap<usize, Vec<T>>) -> Vec<T> {
    let joined = parts.into_values().reduce(|mut whole, mut part| {
        whole.append(&mut part);
        whole
    });
    joined.unwrap_or_default()
}
