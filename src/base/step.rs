//! A step in time.

/// One time step of a run.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// Counted from 0.
    pub number: u64,
    /// In s.
    pub start: f64,
    /// In s.
    pub duration: f64,
}
