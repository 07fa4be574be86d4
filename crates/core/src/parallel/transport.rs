//! The few operations that all communication is built from.

use super::Counters;

/// A rank's place in its job.
#[derive(Clone, Copy, Debug)]
pub struct RankInfo {
    pub rank: usize,
    pub count: usize,
    /// The ranks that share this one's memory, itself included.
    pub on_node: usize,
    /// Those of them that may run on one of its cores.
    pub on_cores: usize,
    /// The processors of the cores that those on the node may use between them; `None` without MPI.
    pub node_processors: Option<usize>,
}

/// Messages are to and from *other* ranks, and of any length. Those between two ranks keep their order.
pub trait Transport: Sync + std::fmt::Debug {
    fn info(&self) -> RankInfo;
    fn counters(&self) -> &Counters;
    /// Over all ranks, in one operation.
    fn reduce(&self, sums: &mut [f64], maxima: &mut [f64]);
    /// Over the lower ranks.
    fn sum_before(&self, own: u64) -> u64;
    fn broadcast(&self, from: usize, bytes: &mut [u8]);
    /// Both ends know of each message and its length. `meanwhile` runs while they travel.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut());
    /// One message each way with each partner, whose length only its sender knows. Returns those that came, in the same order.
    fn swap(&self, sends: &[(usize, &[u8])]) -> Vec<Vec<u8>>;
    /// Only the sender knows of a message, and there is at most one for a rank. Returns those that came, in order of rank.
    /// The operation that ends it also finds the `maxima` over all ranks.
    fn sparse_exchange(&self, sends: &[(usize, &[u8])], maxima: &mut [f64]) -> Vec<(usize, Vec<u8>)>;
}

/// A rank that has no others.
#[derive(Debug)]
pub struct Alone;

impl Transport for Alone {
    fn info(&self) -> RankInfo {
        RankInfo { rank: 0, count: 1, on_node: 1, on_cores: 1, node_processors: None }
    }

    fn counters(&self) -> &Counters {
        static NONE: Counters = Counters::new();
        &NONE
    }

    fn reduce(&self, _: &mut [f64], _: &mut [f64]) {}

    fn sum_before(&self, _: u64) -> u64 {
        0
    }

    fn broadcast(&self, _: usize, _: &mut [u8]) {}

    fn exchange(&self, _: &[(usize, &[u8])], _: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut()) {
        meanwhile();
    }

    fn swap(&self, _: &[(usize, &[u8])]) -> Vec<Vec<u8>> {
        Vec::new()
    }

    fn sparse_exchange(&self, _: &[(usize, &[u8])], _: &mut [f64]) -> Vec<(usize, Vec<u8>)> {
        Vec::new()
    }
}
