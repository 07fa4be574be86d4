//! The stored blocks of B, and the loops over them.

use std::marker::PhantomData;

use bytemuck::Zeroable;

use crate::base::Vec3;
use crate::base::lanes::Lanes;

/// A block in 24 bytes. With p = r̂ √s, and so s = p·p, [`super::Block::stokes`] is
/// ¾(1 − s²) p pᵀ + (¾s + ¼s³) I. Memory is slower than that arithmetic.
#[derive(Clone, Copy, Zeroable)]
pub struct Entry {
    pub p: Vec3,
    pub row: u32,
    pub column: u32,
}

impl Entry {
    #[inline(always)]
    pub fn times<V: Lanes>(&self, v: Vec3) -> Vec3 {
        let dot = |a: Vec3, b: Vec3| V::fused(a.x, b.x, V::fused(a.y, b.y, a.z * b.z));
        let (p, s) = (self.p, dot(self.p, self.p));
        let (along, isotropic) = (V::fused(s * s, -0.75, 0.75) * dot(p, v), V::fused(s * s, 0.25, 0.75) * s);
        let part = |p: f64, v: f64| V::fused(along, p, isotropic * v);
        Vec3::new(part(p.x, v.x), part(p.y, v.y), part(p.z, v.z))
    }
}

/// Calls `finish(row, Σ block × source(column))` for the entries of each row, which come together.
///
/// No processor could predict where the short rows end. So it is called after every entry, with
/// the sum so far, and the last call for a row has the whole.
#[inline(always)]
pub fn sum_rows<V: Lanes>(entries: &[Entry], source: impl Fn(usize) -> Vec3, mut finish: impl FnMut(usize, Vec3)) {
    let (mut row, mut sum) = (u32::MAX, Vec3::ZERO);
    for entry in entries {
        let (kept, term) = ([0.0, 1.0][usize::from(entry.row == row)], entry.times::<V>(source(entry.column as usize)));
        sum = Vec3::new(V::fused(sum.x, kept, term.x), V::fused(sum.y, kept, term.y), V::fused(sum.z, kept, term.z));
        row = entry.row;
        finish(row as usize, sum);
    }
}

/// A vector of which several threads each change some rows, and read only those that no other is changing.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    values: *mut Vec3,
    len: usize,
    borrow: PhantomData<&'a mut Vec3>,
}

// SAFETY: whoever calls `relax` keeps the threads apart.
unsafe impl Send for Shared<'_> {}
// SAFETY: likewise.
unsafe impl Sync for Shared<'_> {}

impl<'a> Shared<'a> {
    pub fn new(values: &'a mut [Vec3]) -> Self {
        Self { values: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    /// A Gauss–Seidel sweep over the rows of the entries: x = `right` − B x.
    ///
    /// # Safety
    ///
    /// Meanwhile no other thread may touch the entries' rows, or change their columns.
    #[inline(always)]
    pub unsafe fn relax<V: Lanes>(self, entries: &[Entry], right: &[Vec3]) {
        let at = |index: usize| {
            assert!(index < self.len);
            self.values.wrapping_add(index)
        };
        // SAFETY: the index is in the vector, and the caller's promise leaves the value to this thread.
        sum_rows::<V>(
            entries,
            #[inline(always)]
            |column| unsafe { *at(column) },
            #[inline(always)]
            |row, sum| unsafe { *at(row) = right[row] - sum },
        );
    }
}
