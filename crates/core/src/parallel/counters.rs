//! What a rank has sent.

use std::sync::atomic::{AtomicU64, Ordering};

/// What messages carry.
#[derive(Clone, Copy, Debug)]
pub enum MessageKind {
    /// The fields of the nonlinear term.
    Transforms,
    HaloPlanes,
    /// Migration, halos, the solver's products and close groups.
    Droplets,
    /// Input, output, forcing and diagnostics.
    Other,
}

/// Of one rank, since the program started. One that has no others counts nothing.
#[derive(Debug, Default)]
pub struct Counters {
    global_operations: AtomicU64,
    /// The messages and the bytes of each kind.
    sent: [[AtomicU64; 2]; 4],
}

impl Counters {
    pub const fn new() -> Self {
        Self { global_operations: AtomicU64::new(0), sent: [const { [const { AtomicU64::new(0) }; 2] }; 4] }
    }

    /// Those in which all ranks take part: sums, broadcasts, and exchanges with ranks that do not expect them.
    pub fn global_operations(&self) -> u64 {
        self.global_operations.load(Ordering::Relaxed)
    }

    /// The messages of a kind, and their bytes.
    pub fn sent(&self, kind: MessageKind) -> [u64; 2] {
        self.sent[kind as usize].each_ref().map(|count| count.load(Ordering::Relaxed))
    }

    pub(super) fn add_global_operation(&self) {
        self.global_operations.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn add_message(&self, kind: MessageKind, bytes: usize) {
        for (count, term) in self.sent[kind as usize].iter().zip([1, bytes as u64]) {
            count.fetch_add(term, Ordering::Relaxed);
        }
    }
}
