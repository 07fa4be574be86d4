//! Fields that are physical along x and spectral along y and z.

use std::marker::PhantomData;

use rayon::prelude::*;

use super::{Complex, Modes};
use crate::base::lanes::{Buffer, Lanes, prefetch};

/// `FIELDS` scalar fields in the order `[x][column][field]`.
///
/// The sweeps along x see it by columns, and the sweep between them by planes.
pub struct Mixed<const FIELDS: usize> {
    values: Buffer,
    planes: usize,
    columns: usize,
    /// Entries from one plane to the next. It is odd, to spread a column over the cache's sets.
    stride: usize,
}

impl<const FIELDS: usize> Mixed<FIELDS> {
    pub fn new(modes: &Modes) -> Self {
        let (planes, columns) = (modes.grid, modes.columns.len());
        let stride = columns | 1;
        Self { values: Buffer::zeros(planes * stride * FIELDS * 2 * modes.width), planes, columns, stride }
    }

    pub fn bytes(modes: &Modes) -> f64 {
        (modes.grid * (modes.columns.len() | 1)) as f64 * (FIELDS * 16 * modes.width) as f64
    }

    /// Each plane, as an entry for each column.
    pub fn planes<V: Lanes>(&mut self) -> impl IndexedParallelIterator<Item = &mut [[Complex<V>; FIELDS]]> {
        self.values.view_mut().par_chunks_exact_mut(self.stride)
    }

    pub fn columns<V: Lanes>(&mut self) -> impl IndexedParallelIterator<Item = MixedColumn<'_, V, FIELDS>> {
        let (planes, stride) = (self.planes, self.stride);
        let entries = self.values.view_mut::<[Complex<V>; FIELDS]>();
        assert_eq!(entries.len(), planes * stride);
        let first = MixedColumn { first: entries.as_mut_ptr(), planes, stride, borrow: PhantomData };
        (0..self.columns).into_par_iter().map(move |column| first.neighbour(column))
    }
}

/// One column's entries in every plane.
pub struct MixedColumn<'a, V, const FIELDS: usize> {
    first: *mut [Complex<V>; FIELDS],
    planes: usize,
    stride: usize,
    borrow: PhantomData<&'a mut V>,
}

// SAFETY: `Mixed::columns` borrows the buffer and hands out each column once, and columns are disjoint.
unsafe impl<V: Send, const FIELDS: usize> Send for MixedColumn<'_, V, FIELDS> {}
// SAFETY: a shared reference only reads.
unsafe impl<V: Sync, const FIELDS: usize> Sync for MixedColumn<'_, V, FIELDS> {}

impl<V: Lanes, const FIELDS: usize> MixedColumn<'_, V, FIELDS> {
    fn neighbour(&self, offset: usize) -> Self {
        Self { first: self.first.wrapping_add(offset), ..*self }
    }

    #[inline(always)]
    fn entry(&self, x: usize) -> *mut [Complex<V>; FIELDS] {
        assert!(x < self.planes);
        self.first.wrapping_add(x * self.stride)
    }

    /// No hardware prefetcher follows a stride of a plane, so each access asks for the next column's.
    #[inline(always)]
    fn prefetch_next(&self, x: usize, field: usize) {
        prefetch(self.first.wrapping_add(x * self.stride + 1).cast::<Complex<V>>().wrapping_add(field));
    }

    #[inline(always)]
    pub fn get(&self, x: usize, field: usize) -> Complex<V> {
        self.prefetch_next(x, field);
        // SAFETY: the entry is in the buffer, and belongs to this column alone.
        unsafe { (*self.entry(x))[field] }
    }

    #[inline(always)]
    pub fn set(&mut self, x: usize, field: usize, value: Complex<V>) {
        self.prefetch_next(x, field);
        // SAFETY: as in `get`.
        unsafe { (*self.entry(x))[field] = value }
    }
}
