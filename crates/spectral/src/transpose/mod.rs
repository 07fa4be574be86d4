//! The transposes, which give a rank whole lines along the axis of the next FFT.

mod all_to_all;
mod xy;
mod yz;

pub use self::all_to_all::Side;
pub use self::xy::{Addresses, FieldLine, Section, SectionLine, XyTranspose};
pub use self::yz::{Strip, YzTranspose};

/// The components that a transform takes at a time.
pub const AT_ONCE: usize = 3;

/// How many scalar fields pass the transposes.
#[derive(Clone, Copy)]
pub struct FieldCounts {
    /// Towards the grid: between the FFTs along x and y, and between those along y and z.
    pub inverse: [usize; 2],
    /// Towards the modes, through both. They are [`AT_ONCE`] at most, and take the places of the first that came.
    pub forward: usize,
}

impl FieldCounts {
    /// The fields that a transpose holds: 0 is that between x and y.
    pub(crate) fn held(self, transpose: usize) -> usize {
        self.inverse[transpose].max(self.forward)
    }
}
