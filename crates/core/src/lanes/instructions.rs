//! The instruction sets that the machine has, and the choice of a kernel's width.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Lanes, WIDEST};

/// No set with wider vectors is used.
static LIMIT: AtomicUsize = AtomicUsize::new(WIDEST);

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub struct Instructions(Set);

#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
    /// Lets any machine test the layout of the widest vectors.
    PortableWide,
}

/// Evaluates an expression in which a type stands for the vectors of some [`Instructions`], as in
/// `at_width!(instructions, V => kernel::<V>())`. The kernel enters vector code through [`Lanes::enable`], on each thread.
///
/// This is the only place that names a register type, which is what makes their operations safe.
#[macro_export]
macro_rules! at_width {
    ($instructions:expr, $vector:ident => $body:expr) => {
        match $instructions.set() {
            #[cfg(target_arch = "x86_64")]
            $crate::lanes::Set::Avx512 => $crate::at_width!(@as $vector, $crate::lanes::registers::Avx512, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::lanes::Set::Avx2 => $crate::at_width!(@as $vector, $crate::lanes::registers::Avx2, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::lanes::Set::Neon => $crate::at_width!(@as $vector, $crate::lanes::registers::Neon, $body),
            $crate::lanes::Set::Portable => $crate::at_width!(@as $vector, $crate::lanes::Double, $body),
            #[cfg(test)]
            $crate::lanes::Set::PortableWide => $crate::at_width!(@as $vector, $crate::lanes::registers::Portable<8>, $body),
            #[cfg(not(test))]
            $crate::lanes::Set::PortableWide => unreachable!("only a crate's own tests run its kernels at this width"),
        }
    };
    (@as $vector:ident, $type:ty, $body:expr) => {{
        type $vector = $type;
        $body
    }};
}

/// The fastest.
impl Default for Instructions {
    fn default() -> Self {
        Self::fastest()
    }
}

impl Instructions {
    /// Every set that this machine can run, the fastest first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, pulp::x86::V4::is_available()),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, pulp::x86::V3::is_available()),
            #[cfg(target_arch = "aarch64")]
            (Set::Neon, pulp::aarch64::Neon::is_available()),
            (Set::Portable, true),
        ];
        sets.into_iter().filter_map(|(set, available)| available.then_some(Self(set))).collect()
    }

    /// Those, and the width of AVX-512 in portable code.
    pub fn under_test() -> Vec<Self> {
        [Self::available(), vec![Self(Set::PortableWide)]].concat()
    }

    /// Within the limit of [`Self::use_none_wider`].
    pub fn fastest() -> Self {
        let is_allowed = |set: &Self| set.width() <= LIMIT.load(Ordering::Relaxed);
        Self::available().into_iter().find(is_allowed).unwrap_or(Self(Set::Portable))
    }

    /// For the whole process.
    pub fn use_none_wider(self) {
        LIMIT.store(self.width(), Ordering::Relaxed);
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "AVX2",
            #[cfg(target_arch = "aarch64")]
            Set::Neon => "NEON",
            _ => "portable",
        }
    }

    pub fn width(self) -> usize {
        match self.0 {
            Set::PortableWide => WIDEST,
            _ => at_width!(self, V => V::WIDTH),
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn set(self) -> Set {
        self.0
    }
}
