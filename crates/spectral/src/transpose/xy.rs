//! The transpose between the FFTs along x and along y: fields that are physical along x and spectral along y and z.

use std::marker::PhantomData;

use mizzle_core::lanes::{Buffer, Lanes, prefetch};
use mizzle_core::parallel::{Part, Ranks};

use super::all_to_all::AllToAll;
use super::{AT_ONCE, Side};
use crate::fft::Along;
use crate::{At, Complex, Fft, KzPlane, Modes};

/// The spectral side has this rank's columns in all planes. The physical side has its planes, with all the columns of
/// its k_z-planes.
///
/// A block holds the planes of one rank and the columns of another. Its first [`AT_ONCE`] fields are laid out as
/// `[x][column][field]`, and any others follow in the same way, so that the first can travel back without them.
pub struct XyTranspose {
    blocks: AllToAll,
    /// The fields that it holds at present.
    fields: usize,
    /// Where each plane's entries are on the spectral side, and each column's on the physical.
    rows: [Vec<Entries>; 2],
}

/// A row of entries.
#[derive(Clone, Copy)]
struct Entries {
    /// Of the first entry in each group of fields, counted in complex vectors.
    starts: [usize; 2],
    /// Entries from one to the next.
    step: usize,
}

/// The fields in each of the two groups.
fn groups(fields: usize) -> [usize; 2] {
    [fields.min(AT_ONCE), fields.saturating_sub(AT_ONCE)]
}

/// The planes of the block that this rank has in common with `other`, and the entries from one
/// plane to the next, on either side.
fn shapes(modes: &Modes, other: Part) -> [[usize; 2]; 2] {
    let (planes, columns) = (modes.part.points(0).len(), modes.columns.len());
    if other.index == modes.part.index {
        // An odd stride spreads a column over the cache's sets, and in this block the padding does not travel.
        return [[planes, columns | 1]; 2];
    }
    [[other.points(0).len(), columns], [planes, modes.columns_of(other).len()]]
}

fn lens(modes: &Modes) -> impl Fn(Part) -> [usize; 2] {
    |other| shapes(modes, other).map(|[planes, stride]| planes * stride * 2 * modes.width)
}

impl XyTranspose {
    pub fn new(modes: &Modes, most_fields: usize) -> Self {
        Self { blocks: AllToAll::new(modes.part, 0, most_fields, lens(modes)), fields: 0, rows: Default::default() }
    }

    pub fn bytes(modes: &Modes, most_fields: usize) -> f64 {
        AllToAll::bytes(modes.part, 0, most_fields, lens(modes))
            + (size_of::<Entries>() * modes.shared_columns()) as f64
    }

    /// Lays the blocks out for so many fields. What they hold is lost if that is another number than before.
    pub fn hold(&mut self, modes: &Modes, fields: usize) {
        assert!((1..=self.blocks.fields.min(2 * AT_ONCE)).contains(&fields));
        if std::mem::replace(&mut self.fields, fields) == fields {
            return;
        }
        let ([first, second], mut by_plane, mut by_column) = (groups(fields), Vec::new(), Vec::new());
        for (index, other) in modes.part.along(0).enumerate() {
            let shapes = shapes(modes, other);
            let row = |side: Side, entry: usize, step: usize| {
                let (start, [planes, stride]) =
                    (self.blocks.start(index, side) / (2 * modes.width), shapes[side as usize]);
                Entries { starts: [start + first * entry, start + first * planes * stride + second * entry], step }
            };
            let [[planes, spectral_stride], [_, physical_stride]] = shapes;
            by_plane.extend((0..planes).map(|x| row(Side::Spectral, x * spectral_stride, 1)));
            by_column
                .extend((0..modes.columns_of(other).len()).map(|column| row(Side::Physical, column, physical_stride)));
        }
        self.rows = [by_plane, by_column];
    }

    /// Brings the first group of fields, or both, to a side.
    pub fn send_to(&mut self, side: Side, fields: usize, ranks: Ranks) {
        assert!(fields == self.fields || fields == groups(self.fields)[0]);
        self.blocks.send_to(side, fields, ranks);
    }

    /// On the spectral side each of this rank's columns. On the physical side each of its k_z-planes, in one plane after another.
    pub fn sections<'a>(&'a mut self, modes: &'a Modes, side: Side) -> Vec<Section<'a>> {
        let (values, rows) = (self.blocks.values.view_mut().as_mut_ptr(), &self.rows[side as usize][..]);
        let (groups, width) = (groups(self.fields), modes.width);
        let section = |index, kz_plane| Section { values, rows, groups, width, index, kz_plane };
        let of_plane = |x| modes.kz_planes.iter().map(move |kz_plane| section(x, Some(kz_plane)));
        match side {
            Side::Spectral => (0..modes.columns.len()).map(|column| section(column, None)).collect(),
            Side::Physical => (0..modes.part.points(0).len()).flat_map(of_plane).collect(),
        }
    }
}

/// One column's entries in every plane, or one plane's in the columns of one k_z-plane.
pub struct Section<'a> {
    values: *mut f64,
    rows: &'a [Entries],
    groups: [usize; 2],
    width: usize,
    index: usize,
    kz_plane: Option<&'a KzPlane>,
}

// SAFETY: `XyTranspose::sections` borrows the buffer and hands out each section once, and those of a side are disjoint.
unsafe impl Send for Section<'_> {}

impl Section<'_> {
    /// That of a section on the physical side.
    #[inline(always)]
    pub fn kz_plane(&self) -> &KzPlane {
        self.kz_plane.expect("the section is a plane's")
    }

    /// The entries of a column, for the FFTs along x.
    #[inline(always)]
    pub fn along_x<'a, V: Lanes, const WRITES: bool>(
        &'a mut self,
        addresses: &'a mut Addresses,
    ) -> SectionLine<'a, V, WRITES> {
        self.line(addresses, 1, Some)
    }

    /// The entries of a plane at one vector of k_z, for the FFTs along y.
    #[inline(always)]
    pub fn along_y<'a, V: Lanes, const WRITES: bool>(
        &'a mut self,
        addresses: &'a mut Addresses,
    ) -> SectionLine<'a, V, WRITES> {
        let (band, first) = (self.kz_plane().ky, self.kz_plane().columns.start);
        self.line(
            addresses,
            band.slots(),
            #[inline(always)]
            |i| Some(first + band.slot(i)?),
        )
    }

    /// `entry(i)` is the entry at each index of an FFT. The others read as zero, and what is written to them is dropped.
    /// The next line is so many columns `ahead`.
    #[inline(always)]
    fn line<'a, V: Lanes, const WRITES: bool>(
        &self,
        addresses: &'a mut Addresses,
        ahead: usize,
        entry: impl Fn(usize) -> Option<usize>,
    ) -> SectionLine<'a, V, WRITES> {
        assert_eq!(V::WIDTH, self.width);
        let spare = addresses.spare.view_mut::<[Complex<V>; AT_ONCE]>()[usize::from(WRITES)].as_mut_ptr();
        let (values, &Self { rows, groups, index, .. }) = (self.values.cast::<Complex<V>>(), self);
        for (i, pair) in addresses.pairs.iter_mut().enumerate() {
            let pointers = entry(i).map_or([spare; 2], |entry| {
                let Entries { starts, step } = rows[entry];
                [starts[0] + groups[0] * index * step, starts[1] + groups[1] * index * step]
                    .map(|start| values.wrapping_add(start))
            });
            *pair = pointers.map(|pointer| pointer.expose_provenance());
        }
        SectionLine { addresses: &addresses.pairs, groups, ahead, borrow: PhantomData }
    }
}

/// Room for where each index of an FFT is, so that its butterflies need not work that out.
pub struct Addresses {
    pairs: Vec<[usize; 2]>,
    /// An entry that stays zero, and one that is never read.
    spare: Buffer,
}

impl Addresses {
    pub fn new(modes: &Modes) -> Self {
        Self { pairs: vec![[0; 2]; modes.grid], spare: Buffer::zeros(2 * AT_ONCE * 2 * modes.width) }
    }
}

/// The entries of a section that one FFT goes through.
#[derive(Clone, Copy)]
pub struct SectionLine<'a, V, const WRITES: bool> {
    addresses: &'a [[usize; 2]],
    groups: [usize; 2],
    ahead: usize,
    borrow: PhantomData<*mut V>,
}

impl<'a, V: Lanes, const WRITES: bool> SectionLine<'a, V, WRITES> {
    /// One field, for that `fft` to index.
    #[inline(always)]
    pub fn field(self, fft: &Fft, field: usize) -> FieldLine<'a, V, WRITES> {
        let (group, offset) = (field / AT_ONCE, field % AT_ONCE);
        assert!(offset < self.groups[group]);
        FieldLine {
            addresses: fft.along(self.addresses),
            group,
            offset,
            ahead: self.ahead * self.groups[group],
            borrow: PhantomData,
        }
    }
}

/// One field's values on such a line.
#[derive(Clone, Copy)]
pub struct FieldLine<'a, V, const WRITES: bool> {
    addresses: Along<&'a [[usize; 2]]>,
    group: usize,
    offset: usize,
    ahead: usize,
    borrow: PhantomData<*mut V>,
}

impl<V: Lanes, const WRITES: bool> FieldLine<'_, V, WRITES> {
    #[inline(always)]
    fn address(self, i: At) -> *mut Complex<V> {
        std::ptr::with_exposed_provenance_mut::<Complex<V>>(self.addresses[i][self.group % 2]).wrapping_add(self.offset)
    }

    /// Asks for the same value of the next line. No hardware prefetcher follows the order of an FFT.
    #[inline(always)]
    pub fn prefetch(self, i: At) {
        prefetch(self.address(i).wrapping_add(self.ahead));
    }

    #[inline(always)]
    pub fn get(self, i: At) -> Complex<V> {
        // SAFETY: the entry is spare, or else in the buffer and of the section that this line borrows.
        unsafe { *self.address(i) }
    }
}

impl<V: Lanes> FieldLine<'_, V, true> {
    #[inline(always)]
    pub fn set(self, i: At, value: Complex<V>) {
        // SAFETY: as in `get`, and the borrow is exclusive.
        unsafe { *self.address(i) = value }
    }
}
