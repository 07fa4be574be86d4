//! The halo of a grid: the points beyond a rank's own that interpolation needs, from however many ranks hold them.

use std::collections::BTreeMap;
use std::ops::Range;

use mizzle_core::parallel::{Part, Ranks};

/// The halo layers below and above a rank's own points: a stencil starts two below a droplet's cell, and ends three above.
pub const BELOW: usize = 2;
const ABOVE: usize = 3;

/// The points of a stencil along each axis.
pub const POINTS: usize = BELOW + 1 + ABOVE;

/// The stored layers along one axis. An axis that is not divided has no halo, and wraps around instead.
pub struct GridAxis {
    /// Of all stored layers.
    pub len: usize,
    /// Where the rank's own are among them.
    pub own: Range<usize>,
    /// Added to a cell's index in the box, modulo the word, it gives the first layer of its stencil.
    pub shift: usize,
    /// The layers that go to each other rank, and those that come from each.
    sends: BTreeMap<usize, Vec<usize>>,
    receives: BTreeMap<usize, Vec<usize>>,
}

/// Each layer of a part's halo: its stored layer, and its index in the box.
fn halo(part: Part, axis: usize) -> impl Iterator<Item = (usize, usize)> {
    let own = part.points(axis);
    let needed = part.counts[axis] > 1 && part.fraction() > 0.0;
    let layers = (0..BELOW).chain(BELOW + own.len()..BELOW + own.len() + ABOVE).filter(move |_| needed);
    layers.map(move |layer| (layer, (own.start + layer + part.grid - BELOW) % part.grid))
}

impl GridAxis {
    pub fn stored(part: Part, axis: usize) -> usize {
        part.points(axis).len() + if part.counts[axis] > 1 { BELOW + ABOVE } else { 0 }
    }

    pub fn new(part: Part, axis: usize) -> Self {
        let (points, divided) = (part.points(axis), part.counts[axis] > 1);
        let (first, shift) = if divided { (BELOW, points.start.wrapping_neg()) } else { (0, part.grid - BELOW) };
        let [mut sends, mut receives]: [BTreeMap<usize, Vec<usize>>; 2] = Default::default();
        for other in part.along(axis) {
            for (_, point) in halo(other, axis).filter(|(_, point)| points.contains(point)) {
                sends.entry(other.rank()).or_default().push(first + point - points.start);
            }
        }
        for (layer, point) in halo(part, axis) {
            receives.entry(part.holding(axis, point).rank()).or_default().push(layer);
        }
        Self { len: Self::stored(part, axis), own: first..first + points.len(), shift, sends, receives }
    }

    /// Fills the halo, with one message a partner. `values` holds arrays of layers, each so many
    /// numbers after the one before, and a layer has `layer_len`.
    pub fn fill(&self, values: &mut [f64], [array_stride, layer_stride]: [usize; 2], layer_len: usize, ranks: Ranks) {
        let arrays = values.len() / array_stride;
        let starts = |layers: &'_ [usize]| {
            let starts = (0..arrays)
                .flat_map(|array| layers.iter().map(move |layer| array * array_stride + layer * layer_stride));
            starts.collect::<Vec<usize>>()
        };
        let pack =
            |layers| starts(layers).iter().map(|&start| &values[start..][..layer_len]).collect::<Vec<_>>().concat();
        let packed: Vec<Vec<f64>> = self.sends.values().map(|layers| pack(layers)).collect();
        let mut unpacked: Vec<Vec<f64>> =
            self.receives.values().map(|layers| vec![0.0; arrays * layers.len() * layer_len]).collect();
        let sends: Vec<_> = self.sends.keys().zip(&packed).map(|(&rank, values)| (rank, &values[..])).collect();
        ranks.exchange(
            &sends,
            self.receives.keys().zip(&mut unpacked).map(|(&rank, values)| (rank, &mut values[..])).collect(),
            || {},
        );
        for (layers, received) in self.receives.values().zip(&unpacked) {
            for (start, layer) in starts(layers).into_iter().zip(received.chunks(layer_len)) {
                values[start..][..layer_len].copy_from_slice(layer);
            }
        }
    }
}
