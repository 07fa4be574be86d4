//! The processes that share a run.

/// The ranks of a run. Every value that must be the same on all of them passes through here.
///
/// A run is one process, which is the decomposition with one rank: its share of a sum is the sum.
#[derive(Clone, Copy, Debug)]
pub struct Ranks(());

impl Ranks {
    pub fn single() -> Self {
        Self(())
    }

    /// Each entry summed over the ranks, in one collective call.
    pub fn sum<T: AsMut<[f64]>>(self, local: T) -> T {
        local
    }

    /// The largest of the ranks' values.
    pub fn max(self, local: f64) -> f64 {
        local
    }

    /// Whether the condition holds on any rank.
    pub fn any(self, local: bool) -> bool {
        self.max(f64::from(local)) > 0.0
    }
}
