//! The transpose between the FFTs along x and along y: fields that are physical along x and spectral along y and z.

use std::marker::PhantomData;
use std::ops::Range;

use mizzle_core::lanes::{Buffer, Lanes, prefetch};
use mizzle_core::parallel::Part;

use super::all_to_all::{AllToAll, Blocks};
use super::{AT_ONCE, Messages, Side, planes};
use crate::fft::Along;
use crate::{At, Complex, Fft, KzPlane, Modes};

/// The spectral side has this rank's columns in all planes. The physical side has its planes, with all the columns of
/// its k_z-planes.
///
/// A block holds a wave of the planes of one rank, and the columns of another. Its first [`AT_ONCE`] fields are laid out as
/// `[x][column][field]`, and any others follow in the same way, so that the first can travel back without them.
pub struct XyTranspose {
    blocks: AllToAll,
    /// The fields that it holds at present.
    fields: usize,
    /// Where each plane's entries are on the spectral side; and in each wave, where each column's are on the physical.
    by_plane: Vec<Entries>,
    by_column: Vec<Vec<Entries>>,
}

/// One wave of it.
pub struct XyWave<'a> {
    pub planes: Range<usize>,
    blocks: &'a Blocks,
    values: &'a mut [f64],
    by_column: &'a [Entries],
    fields: usize,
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
fn shapes(modes: &Modes, other: Part, [waves, wave]: [usize; 2]) -> [[usize; 2]; 2] {
    let (own, columns) = (planes(modes.part, waves, wave).len(), modes.columns.len());
    if other.index == modes.part.index {
        // An odd stride spreads a column over the cache's sets, and in this block the padding does not travel.
        return [[own, columns | 1]; 2];
    }
    [[planes(other, waves, wave).len(), columns], [own, modes.columns_of(other).len()]]
}

fn lens(modes: &Modes, waves: usize) -> impl Fn(Part, usize) -> [usize; 2] {
    move |other, wave| shapes(modes, other, [waves, wave]).map(|[planes, stride]| planes * stride * 2 * modes.width)
}

impl XyTranspose {
    pub fn new(modes: &Modes, most_fields: usize, waves: usize) -> Self {
        let blocks = AllToAll::new(modes.part, 0, [most_fields, waves], lens(modes, waves));
        Self { blocks, fields: 0, by_plane: Vec::new(), by_column: Vec::new() }
    }

    pub fn bytes(modes: &Modes, most_fields: usize, waves: usize) -> f64 {
        AllToAll::bytes(modes.part, 0, [most_fields, waves], lens(modes, waves))
            + (waves * size_of::<Entries>() * modes.shared_columns()) as f64
    }

    /// Lays the blocks out for so many fields. What they hold is lost if that is another number than before.
    pub fn hold(&mut self, modes: &Modes, fields: usize) {
        let waves = &self.blocks.waves;
        assert!((1..=waves[0].fields.min(2 * AT_ONCE)).contains(&fields));
        if std::mem::replace(&mut self.fields, fields) == fields {
            return;
        }
        let [first, second] = groups(fields);
        (self.by_plane, self.by_column) = (Vec::new(), vec![Vec::new(); waves.len()]);
        for (index, other) in modes.part.along(0).enumerate() {
            for (wave, blocks) in waves.iter().enumerate() {
                let shapes = shapes(modes, other, [waves.len(), wave]);
                let row = |side: Side, offset: usize, entry: usize, step: usize| {
                    let (start, [planes, stride]) =
                        ((offset + blocks.start(index, side)) / (2 * modes.width), shapes[side as usize]);
                    Entries { starts: [start + first * entry, start + first * planes * stride + second * entry], step }
                };
                let [[planes, spectral_stride], [_, physical_stride]] = shapes;
                self.by_plane
                    .extend((0..planes).map(|x| row(Side::Spectral, blocks.range.start, x * spectral_stride, 1)));
                self.by_column[wave].extend(
                    (0..modes.columns_of(other).len()).map(|column| row(Side::Physical, 0, column, physical_stride)),
                );
            }
        }
    }

    /// On the spectral side: each of this rank's columns.
    pub fn sections(&mut self, modes: &Modes) -> Vec<Section<'_>> {
        let (values, rows, groups) =
            (self.blocks.values.view_mut().as_mut_ptr(), &self.by_plane[..], groups(self.fields));
        (0..modes.columns.len())
            .map(|index| Section { values, rows, groups, width: modes.width, index, kz_plane: None })
            .collect()
    }

    pub fn waves(&mut self, modes: &Modes) -> impl Iterator<Item = XyWave<'_>> {
        let (part, count, fields) = (modes.part, self.by_column.len(), self.fields);
        let waves = self.blocks.split().zip(&self.by_column).enumerate();
        waves.map(move |(wave, ((blocks, values), by_column))| XyWave {
            planes: planes(part, count, wave),
            blocks,
            values,
            by_column,
            fields,
        })
    }
}

impl XyWave<'_> {
    /// Adds the `messages` that bring the first group of fields, or both, to a side.
    pub fn send_to<'a>(&'a mut self, side: Side, fields: usize, messages: &mut Messages<'a>) {
        assert!(fields == self.fields || fields == groups(self.fields)[0]);
        self.blocks.send_to((side, fields), self.values, messages);
    }

    /// On the physical side: each of this rank's k_z-planes, in one plane after another.
    pub fn sections<'a>(&'a mut self, modes: &'a Modes) -> Vec<Section<'a>> {
        let (values, rows, groups) = (self.values.as_mut_ptr(), self.by_column, groups(self.fields));
        let section = move |index, kz_plane| Section {
            values,
            rows,
            groups,
            width: modes.width,
            index,
            kz_plane: Some(kz_plane),
        };
        (0..self.planes.len()).flat_map(|x| modes.kz_planes.iter().map(move |kz_plane| section(x, kz_plane))).collect()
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

// SAFETY: either `sections` borrows the buffer and hands out each section once, and those of a side are disjoint.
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
