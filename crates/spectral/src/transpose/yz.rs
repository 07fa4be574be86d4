//! The transpose between the FFTs along y and along z. Pencils need it, and so do threads that share a plane.

use mizzle_core::parallel::Part;

use super::all_to_all::{AllToAll, Blocks};
use super::{Messages, Side, planes};
use crate::{Grid, Modes, Plane};

/// This rank's planes: on the spectral side its own k_z at every y, and on the physical side every
/// k_z at its own y. A block holds a wave of one rank's k_z and another's y, as `[field][x][k_z][y]`.
pub struct YzTranspose(AllToAll);

/// One wave of it.
pub struct YzWave<'a> {
    planes: usize,
    blocks: &'a Blocks,
    values: &'a mut [f64],
}

/// A part of one plane. On the spectral side it is one k_z-plane, and on the physical side one batch of lines.
pub struct Strip<'a> {
    values: *mut f64,
    blocks: &'a Blocks,
    side: Side,
    /// Among so many planes of its wave.
    x: usize,
    planes: usize,
    /// Of the k_z-plane among this rank's, or the y of the batch.
    index: usize,
}

// SAFETY: `YzWave::strips` borrows the buffer and hands out each strip once, and those of a side are disjoint.
unsafe impl Send for Strip<'_> {}

fn lens(modes: &Modes, waves: usize) -> impl Fn(Part, usize) -> [usize; 2] {
    let own = modes.part;
    move |other, wave| {
        let len = |along_z: Part, along_y: Part| modes.kz_planes_of(along_z).len() * along_y.points(1).len();
        [len(own, other), len(other, own)].map(|len| planes(own, waves, wave).len() * len * 2 * modes.width)
    }
}

impl YzTranspose {
    pub fn new(modes: &Modes, most_fields: usize, waves: usize) -> Self {
        Self(AllToAll::new(modes.part, 1, [most_fields, waves], lens(modes, waves)))
    }

    pub fn bytes(modes: &Modes, most_fields: usize, waves: usize) -> f64 {
        AllToAll::bytes(modes.part, 1, [most_fields, waves], lens(modes, waves))
    }

    pub fn waves(&mut self, modes: &Modes) -> impl Iterator<Item = YzWave<'_>> {
        let (part, count) = (modes.part, self.0.waves.len());
        self.0.split().enumerate().map(move |(wave, (blocks, values))| YzWave {
            planes: planes(part, count, wave).len(),
            blocks,
            values,
        })
    }
}

impl YzWave<'_> {
    /// Adds the `messages` that bring the first `fields` fields to a side.
    pub fn send_to<'a>(&'a mut self, side: Side, fields: usize, messages: &mut Messages<'a>) {
        self.blocks.send_to((side, fields), self.values, messages);
    }

    /// All of a side, in one plane after another.
    pub fn strips(&mut self, modes: &Modes, side: Side) -> Vec<Strip<'_>> {
        let (values, blocks, planes) = (self.values.as_mut_ptr(), self.blocks, self.planes);
        let indices: Vec<usize> =
            if side == Side::Spectral { (0..modes.kz_planes.len()).collect() } else { Grid::batches(modes).collect() };
        let of_plane = |x| indices.iter().map(move |&index| Strip { values, blocks, side, x, planes, index });
        (0..planes).flat_map(of_plane).collect()
    }
}

impl Strip<'_> {
    /// Copies the first `fields` fields from a plane that has the strip's shape.
    pub fn store(&mut self, modes: &Modes, fields: usize, plane: &mut Plane) {
        self.zip(modes, fields, plane, |run, line| run.copy_from_slice(&line[..run.len()]));
    }

    /// Copies them to such a plane. The lines of a batch past this rank's last are zero.
    pub fn load(&mut self, modes: &Modes, fields: usize, plane: &mut Plane) {
        self.zip(modes, fields, plane, |run, line| {
            line[..run.len()].copy_from_slice(run);
            line[run.len()..].fill(0.0);
        });
    }

    fn zip(&mut self, modes: &Modes, fields: usize, plane: &mut Plane, copy: fn(&mut [f64], &mut [f64])) {
        let (own, entry) = (modes.part, 2 * modes.width);
        assert!(fields <= self.blocks.fields);
        for (field, (block, other)) in
            (0..fields).flat_map(|field| own.along(1).enumerate().map(move |part| (field, part)))
        {
            let (start, slab) = (self.blocks.start(block, self.side), field * self.planes + self.x);
            let run = |first: usize, len: usize| {
                // SAFETY: the entries are in the block, by its layout, and are this strip's alone.
                unsafe { std::slice::from_raw_parts_mut(self.values.add(start + entry * first), entry * len) }
            };
            if self.side == Side::Spectral {
                let lines = other.points(1);
                let run = run((slab * modes.kz_planes.len() + self.index) * lines.len(), lines.len());
                copy(run, &mut plane.along_y(field, 0)[entry * lines.start..entry * lines.end]);
            } else {
                let (lines, kz_planes) = (own.points(1).len(), modes.kz_planes_of(other));
                let (first, len) = (slab * kz_planes.len(), entry.min(lines - self.index));
                for (row, kz_plane) in (first..).zip(kz_planes) {
                    copy(run(row * lines + self.index, len), plane.along_y(field, kz_plane));
                }
            }
        }
    }
}
