//! The transpose between the FFTs along y and along z, which only pencils need.

use mizzle_core::parallel::{Part, Ranks};

use super::Side;
use super::all_to_all::AllToAll;
use crate::{Modes, Plane};

/// This rank's planes: on the spectral side its own k_z at every y, and on the physical side every
/// k_z at its own y. A block holds one rank's k_z and another's y, as `[field][x][k_z][y]`.
pub struct YzTranspose(AllToAll);

/// One plane on one side: for each part along y, a piece for each field.
pub struct Pieces<'a> {
    side: Side,
    pieces: Vec<&'a mut [f64]>,
}

fn lens(modes: &Modes) -> impl Fn(Part) -> [usize; 2] {
    let own = modes.part;
    move |other| {
        let len = |along_z: Part, along_y: Part| modes.kz_planes_of(along_z).len() * along_y.points(1).len();
        [len(own, other), len(other, own)].map(|len| own.points(0).len() * len * 2 * modes.width)
    }
}

impl YzTranspose {
    pub fn new(modes: &Modes, most_fields: usize) -> Self {
        Self(AllToAll::new(modes.part, 1, most_fields, lens(modes)))
    }

    pub fn bytes(modes: &Modes, most_fields: usize) -> f64 {
        AllToAll::bytes(modes.part, 1, most_fields, lens(modes))
    }

    /// Brings the first `fields` fields to a side.
    pub fn send_to(&mut self, side: Side, fields: usize, ranks: Ranks) {
        self.0.send_to(side, fields, ranks);
    }

    pub fn planes(&mut self, modes: &Modes, side: Side) -> Vec<Pieces<'_>> {
        let mut planes: Vec<_> = modes.part.points(0).map(|_| Pieces { side, pieces: Vec::new() }).collect();
        let (count, len) = (planes.len(), self.0.fields * planes.len());
        for mut block in self.0.on(side) {
            let piece = block.len().checked_div(len).unwrap_or(0);
            (0..len).for_each(|i| planes[i % count].pieces.extend(block.split_off_mut(..piece)));
        }
        planes
    }
}

impl Pieces<'_> {
    /// Copies the first `fields` fields from a plane that has this side's shape.
    pub fn store(&mut self, modes: &Modes, fields: usize, plane: &mut Plane) {
        self.zip(modes, fields, plane, |run, line| run.copy_from_slice(line));
    }

    /// Copies them to such a plane.
    pub fn load(&mut self, modes: &Modes, fields: usize, plane: &mut Plane) {
        self.zip(modes, fields, plane, |run, line| line.copy_from_slice(run));
    }

    fn zip(&mut self, modes: &Modes, fields: usize, plane: &mut Plane, copy: fn(&mut [f64], &mut [f64])) {
        let most_fields = self.pieces.len() / modes.part.counts[1];
        for (other, pieces) in modes.part.along(1).zip(self.pieces.chunks_mut(most_fields)) {
            let (lines, first, step) = match self.side {
                Side::Spectral => (other.points(1), 0, 1),
                Side::Physical => (0..modes.part.points(1).len(), other.index[1], other.counts[1]),
            };
            let numbers = 2 * modes.width * lines.start..2 * modes.width * lines.end;
            for (field, piece) in pieces[..fields].iter_mut().enumerate() {
                for (kz_plane, run) in (first..).step_by(step).zip(piece.chunks_mut(numbers.len().max(1))) {
                    copy(run, &mut plane.along_y(field, kz_plane)[numbers.clone()]);
                }
            }
        }
    }
}
