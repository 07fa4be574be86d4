//! Memory for large arrays.

use std::alloc::{GlobalAlloc, Layout, System};

use bytemuck::Zeroable;

/// The system's allocator, which also asks for huge pages behind large arrays. The sweeps of a step
/// touch more small pages than a processor can keep track of, and each costs a fault when it is new.
pub struct HugePages;

/// The kernel is free to refuse.
fn advise(memory: *mut u8, len: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if len >= 1 << 20 && !memory.is_null() {
        let before = memory.addr() % 4096;
        // SAFETY: the pages hold the allocation, and the advice does not change their contents.
        unsafe { libc::madvise(memory.wrapping_sub(before).cast(), before + len, libc::MADV_HUGEPAGE) };
    }
    let _ = len;
    memory
}

// SAFETY: each call goes to the system's allocator, under the caller's own promises.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, len: usize) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.realloc(memory, layout, len) }, len)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// An array that is written anew for each use. Growing it copies nothing and touches no page.
pub struct Scratch<T> {
    room: Vec<T>,
    len: usize,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self { room: Vec::new(), len: 0 }
    }
}

impl<T: Zeroable> Scratch<T> {
    /// What it then holds is left over from earlier uses, and must not matter.
    pub fn sized(&mut self, len: usize) -> &mut [T] {
        if len > self.room.len() {
            self.room = Vec::new();
            self.room = bytemuck::zeroed_vec(len + len / 8);
        }
        self.len = len;
        self
    }
}

impl<T> std::ops::Deref for Scratch<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        &self.room[..self.len]
    }
}

impl<T> std::ops::DerefMut for Scratch<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.room[..self.len]
    }
}
