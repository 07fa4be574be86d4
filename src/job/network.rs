//! The only MPI.

use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use mizzle_core::parallel::{Counters, RankInfo, Transport};
use mizzle_core::{Error, Result};
use mpi::collective::{SystemOperation, UnsafeUserOperation};
use mpi::datatype::{MutView, UserDatatype, View};
use mpi::environment::Universe;
use mpi::point_to_point::{Message, Status};
use mpi::request::{self, Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};

use super::cores::Cores;

/// MPI counts in 32 bits, so a message goes in pieces of at most this many bytes. They arrive in order.
pub const LONGEST_PIECE: usize = 1 << 30;

/// The tag of exchanges. Sparse exchanges take the next two in turn, since a rank may start one while
/// another still listens for the last.
const EXCHANGE: i32 = 0;

#[derive(Debug)]
pub struct Network {
    info: RankInfo,
    longest_piece: usize,
    is_odd_exchange: AtomicBool,
    counters: Counters,
}

/// MPI, from its start to its end.
pub struct Session {
    /// For meeting at the end, whatever the ranks were waiting for.
    exit: SimpleCommunicator,
    // Fields are dropped in order, and this one ends MPI.
    _universe: Universe,
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Session {
    pub fn start(longest_piece: usize) -> Result<(Self, Network)> {
        let started = mpi::initialize_with_threading(mpi::Threading::Funneled);
        let Some((universe, _)) = started.filter(|(_, threading)| *threading >= mpi::Threading::Funneled) else {
            return Err(Error::input(
                "this MPI library cannot run beside threads",
                "build mizzle with one that has MPI_THREAD_FUNNELED",
            ));
        };
        let node = world().split_shared(0);
        let Cores(own) = Cores::own();
        let mut masks = vec![0_u64; own.len() * node.size() as usize];
        node.all_gather_into(&own[..], &mut masks[..]);
        let overlaps = |mask: &&[u64]| mask.iter().zip(&own).any(|(a, b)| a & b != 0);
        let used = Cores(std::array::from_fn(|word| masks.chunks(own.len()).fold(0, |all, mask| all | mask[word])));
        let info = RankInfo {
            rank: world().rank() as usize,
            count: world().size() as usize,
            on_node: node.size() as usize,
            on_cores: masks.chunks(own.len()).filter(overlaps).count().max(1),
            node_processors: Some(used.count_with_siblings()),
        };
        let network =
            Network { info, longest_piece, is_odd_exchange: AtomicBool::new(false), counters: Counters::new() };
        Ok((Self { exit: world().duplicate(), _universe: universe }, network))
    }

    /// Whether all ranks come here within `patience`. If not, all that is left to do is to [`abort`].
    pub fn meet(&self, patience: Option<Duration>) -> bool {
        let (start, mut barrier) = (Instant::now(), self.exit.immediate_barrier());
        while let Err(pending) = barrier.test() {
            if patience.is_some_and(|patience| start.elapsed() > patience) {
                std::mem::forget(pending);
                return false;
            }
            barrier = pending;
            std::thread::sleep(Duration::from_micros(200));
        }
        true
    }
}

/// It may be asked before MPI starts.
pub fn is_open_mpi() -> bool {
    mpi::environment::library_version().is_ok_and(|version| version.starts_with("Open MPI"))
}

/// Ends all ranks.
pub fn abort(status: u8) -> ! {
    world().abort(status.into())
}

/// Stands after whatever must not be dropped by a panic: pending messages, and MPI itself, whose
/// end would wait for the other ranks for ever.
pub struct AbortOnPanic;

impl Drop for AbortOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() {
            abort(1);
        }
    }
}

fn take((message, status): (Message, Status)) -> Vec<u8> {
    let mut bytes = vec![0; status.count(u8::equivalent_datatype()) as usize];
    message.matched_receive_into(&mut bytes[..]);
    bytes
}

/// Of some pairs of numbers, adds up the first and takes the larger of the second.
unsafe extern "C" fn sum_and_max(
    terms: *mut c_void,
    totals: *mut c_void,
    len: *mut c_int,
    _: *mut mpi::ffi::MPI_Datatype,
) {
    let (terms, totals) = (terms.cast::<[f64; 2]>(), totals.cast::<[f64; 2]>());
    // SAFETY: MPI gives two arrays of `len` such pairs.
    unsafe {
        for i in 0..*len as usize {
            let ([term, other], [sum, largest]) = (terms.add(i).read_unaligned(), totals.add(i).read_unaligned());
            totals.add(i).write_unaligned([sum + term, largest.max(other)]);
        }
    }
}

impl Network {
    /// Where ranks share a core, one that waits leaves it to the others.
    fn idle(&self) {
        if self.info.on_cores > 1 {
            std::thread::yield_now();
        }
    }

    fn wait<'a, T: ?Sized, S: Scope<'a>>(&self, mut request: Request<'a, T, S>, mut meanwhile: impl FnMut()) {
        while let Err(pending) = request.test() {
            request = pending;
            meanwhile();
            self.idle();
        }
    }

    fn reduce_all(&self, values: &mut [f64], operation: SystemOperation, mut meanwhile: impl FnMut()) {
        for piece in values.chunks_mut(self.longest_piece / size_of::<f64>()) {
            let local = piece.to_vec();
            request::scope(|scope| {
                self.wait(world().immediate_all_reduce_into(scope, &local[..], piece, operation), &mut meanwhile)
            });
        }
    }

    fn reduce_pairs(&self, pairs: &mut [[f64; 2]]) {
        // SAFETY: the function is commutative, and gets only this type.
        let (pair, operation) = (UserDatatype::contiguous(2, &f64::equivalent_datatype()), unsafe {
            UnsafeUserOperation::commutative(sum_and_max)
        });
        for piece in pairs.chunks_mut(self.longest_piece / size_of::<[f64; 2]>()) {
            let (local, len) = (piece.as_flattened().to_vec(), piece.len() as i32);
            // SAFETY: both hold so many pairs.
            let (local, mut piece) = unsafe {
                (
                    View::with_count_and_datatype(&local[..], len, &pair),
                    MutView::with_count_and_datatype(piece.as_flattened_mut(), len, &pair),
                )
            };
            request::scope(|scope| {
                self.wait(world().immediate_all_reduce_into(scope, &local, &mut piece, &operation), || {})
            });
        }
    }

    fn pieces<'a>(&self, messages: &[(usize, &'a [u8])]) -> impl Iterator<Item = (i32, &'a [u8])> {
        messages
            .iter()
            .flat_map(|&(rank, bytes)| bytes.chunks(self.longest_piece).map(move |piece| (rank as i32, piece)))
    }
}

impl Transport for Network {
    fn info(&self) -> RankInfo {
        self.info
    }

    fn counters(&self) -> &Counters {
        &self.counters
    }

    fn reduce(&self, sums: &mut [f64], maxima: &mut [f64]) {
        if sums.is_empty() || maxima.is_empty() {
            self.reduce_all(sums, SystemOperation::sum(), || {});
            return self.reduce_all(maxima, SystemOperation::max(), || {});
        }
        let pair = |i: usize| [&*sums, &*maxima].map(|values| values.get(i).copied().unwrap_or(0.0));
        let mut pairs: Vec<[f64; 2]> = (0..sums.len().max(maxima.len())).map(pair).collect();
        self.reduce_pairs(&mut pairs);
        for (kind, values) in [sums, maxima].into_iter().enumerate() {
            values.iter_mut().zip(&pairs).for_each(|(value, pair)| *value = pair[kind]);
        }
    }

    fn sum_before(&self, own: u64) -> u64 {
        let mut through = 0_u64;
        request::scope(|scope| {
            self.wait(world().immediate_scan_into(scope, &own, &mut through, SystemOperation::sum()), || {})
        });
        through - own
    }

    fn broadcast(&self, from: usize, bytes: &mut [u8]) {
        for piece in bytes.chunks_mut(self.longest_piece) {
            request::scope(|scope| {
                self.wait(world().process_at_rank(from as i32).immediate_broadcast_into(scope, piece), || {})
            });
        }
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut()) {
        let world = world();
        request::scope(|scope| {
            let mut pending = Vec::new();
            let _guard = AbortOnPanic;
            for (rank, bytes) in receives {
                for piece in bytes.chunks_mut(self.longest_piece) {
                    pending.push(
                        world.process_at_rank(rank as i32).immediate_receive_into_with_tag(scope, piece, EXCHANGE),
                    );
                }
            }
            for (rank, piece) in self.pieces(sends) {
                pending.push(world.process_at_rank(rank).immediate_send_with_tag(scope, piece, EXCHANGE));
            }
            // Many networks start on a long message only once both ends have been in MPI since it was posted.
            pending = pending.drain(..).filter_map(|request| request.test().err()).collect();
            meanwhile();
            pending.drain(..).for_each(|request| self.wait(request, || {}));
        });
    }

    /// A piece that is shorter than the longest ends a message.
    fn swap(&self, sends: &[(usize, &[u8])]) -> Vec<Vec<u8>> {
        let world = world();
        let receive = |rank: usize| loop {
            match world.process_at_rank(rank as i32).immediate_matched_probe_with_tag(EXCHANGE) {
                Some(message) => return take(message),
                None => self.idle(),
            }
        };
        request::scope(|scope| {
            let ends = sends.iter().filter(|(_, bytes)| bytes.len().is_multiple_of(self.longest_piece));
            let pieces = self.pieces(sends).chain(ends.map(|&(rank, bytes)| (rank as i32, &bytes[..0])));
            let pending: Vec<_> = pieces
                .map(|(rank, piece)| world.process_at_rank(rank).immediate_send_with_tag(scope, piece, EXCHANGE))
                .collect();
            let whole = |&(rank, _): &(usize, _)| {
                let mut whole = receive(rank);
                let mut last = whole.len();
                while last == self.longest_piece {
                    let piece = receive(rank);
                    last = piece.len();
                    whole.extend(piece);
                }
                whole
            };
            let received = sends.iter().map(whole).collect();
            pending.into_iter().for_each(|request| self.wait(request, || {}));
            received
        })
    }

    /// A rank listens until all have had their messages taken, which it learns from a reduction that
    /// does not block. So the cost does not grow with the ranks that have nothing to say to it.
    fn sparse_exchange(&self, sends: &[(usize, &[u8])], maxima: &mut [f64]) -> Vec<(usize, Vec<u8>)> {
        let (world, tag) = (world(), EXCHANGE + 1 + i32::from(self.is_odd_exchange.fetch_not(Ordering::Relaxed)));
        let mut received: BTreeMap<usize, Vec<u8>> = BTreeMap::new();
        let mut listen = || {
            while let Some(message) = world.any_process().immediate_matched_probe_with_tag(tag) {
                let (whole, mut piece) = (received.entry(message.1.source_rank() as usize).or_default(), take(message));
                if whole.is_empty() { *whole = piece } else { whole.append(&mut piece) }
            }
        };
        request::scope(|scope| {
            let send =
                |(rank, piece)| world.process_at_rank(rank).immediate_synchronous_send_with_tag(scope, piece, tag);
            self.pieces(sends)
                .map(send)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|request| self.wait(request, &mut listen));
        });
        match maxima {
            [] => self.wait(world.immediate_barrier(), listen),
            _ => self.reduce_all(maxima, SystemOperation::max(), listen),
        }
        received.into_iter().collect()
    }
}
