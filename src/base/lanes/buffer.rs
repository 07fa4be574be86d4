//! Memory that any vector width can use.

use bytemuck::{Pod, Zeroable};

use super::WIDEST;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; WIDEST]);

/// Numbers that start on a cache line, and can be seen as vectors of any width.
#[derive(Clone, Default)]
pub struct Buffer {
    lines: Vec<CacheLine>,
    len: usize,
}

impl Buffer {
    pub fn zeros(len: usize) -> Self {
        let mut lines = Vec::with_capacity(len.div_ceil(WIDEST));
        #[cfg(target_os = "linux")]
        ask_for_huge_pages(lines.spare_capacity_mut());
        lines.resize(len.div_ceil(WIDEST), CacheLine::zeroed());
        Self { lines, len }
    }

    /// The numbers as `T`s, which must fill the buffer exactly.
    #[inline(always)]
    pub fn view<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(&bytemuck::cast_slice::<_, f64>(&self.lines)[..self.len])
    }

    #[inline(always)]
    pub fn view_mut<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<_, f64>(&mut self.lines)[..self.len])
    }
}

/// A sweep along x touches a page of every plane, which is more small pages than a processor can
/// keep track of. The kernel is free to refuse.
#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(memory: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let len = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        // SAFETY: the range lies within `memory`, and the advice does not change its contents.
        unsafe { libc::madvise(start.add(skipped).cast(), len, libc::MADV_HUGEPAGE) };
    }
}
