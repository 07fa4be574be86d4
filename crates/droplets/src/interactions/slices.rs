//! How the system is stored: as sliced ELLPACK (SELL-C-σ), in *slices* of as many rows as a vector has lanes.
//!
//! A slice's rows are about equally long, and are multiplied side by side, a *layer* of one block
//! each at a time. A vector of unknowns holds the three components of each lane together, as they are gathered.

use std::ops::Range;

use mizzle_core::lanes::{AHEAD, Lanes, Triple, inlined, prefetch};
use mizzle_core::{Cube, Vec3};
use mizzle_physics::{Disturbance, WakeBlock};

use super::Block;

/// The lane of a row, counted through all slices.
pub type Place = u32;

/// The first slice has no rows, and is zero in every vector. It stands for each unknown that is not stored.
pub const NOWHERE: Place = 0;

/// A vector of unknowns, by place.
#[inline(always)]
pub fn by_place(vector: &[f64]) -> &[Vec3] {
    bytemuck::cast_slice(vector)
}

#[inline(always)]
pub fn by_place_mut(vector: &mut [f64]) -> &mut [Vec3] {
    bytemuck::cast_slice_mut(vector)
}

/// A block that is stored on its own.
#[derive(Clone, Copy)]
pub struct Entry {
    pub block: Block,
    pub row: Place,
    pub column: u32,
}

/// Sets the rows of a slice.
#[inline(always)]
pub fn store<V: Lanes>(rows: &mut [Vec3], Triple([x, y, z]): Triple<V>) {
    for (lane, row) in rows[..V::WIDTH].iter_mut().enumerate() {
        *row = Vec3::new(x.lanes()[lane], y.lanes()[lane], z.lanes()[lane]);
    }
}

/// The shortest image of `receiver` − `source`, in a box of that `side`.
#[inline(always)]
pub fn separation<V: Lanes>(receiver: Triple<V>, source: Triple<V>, side: f64) -> Triple<V> {
    // No truncation sphere reaches half-way through the box. Beside 1.5 × 2⁵² there is room only for a whole number.
    let (rounding, r) = (Triple([V::splat((3_u64 << 51) as f64); 3]), receiver - source);
    r.plus(rounding.plus(r, V::splat(side.recip())) - rounding, V::splat(-side))
}

/// p = r (a / |r|³)^½, which is zero for a droplet with itself.
#[inline(always)]
pub fn pack<V: Lanes>(r: Triple<V>, radius: V) -> Triple<V> {
    let squared = r.norm_squared().max(V::splat(1e-120));
    r * (radius * (squared * squared.sqrt()).recip()).sqrt()
}

/// The numbers that a block is stored in.
pub fn block_len(has_wake: bool) -> usize {
    if has_wake { 7 } else { 3 }
}

/// The block in one `lane` of a layer's `numbers`.
pub fn unpack(numbers: &[f64], width: usize, lane: usize) -> Block {
    let number = |index: usize| numbers[index * width + lane];
    match numbers.len() / width {
        3 => Block::packed(std::array::from_fn(number).into()),
        _ => Block::from_wake(std::array::from_fn(number)),
    }
}

/// `sum` + `sign` × block × v, for a layer of wakes.
#[inline(always)]
pub fn add_wakes<V: Lanes>(sum: Triple<V>, sign: f64, block: WakeBlock<V>, v: Triple<V>) -> Triple<V> {
    let [a, b, c, d, e, f, isotropic] = block;
    sum + (v * (isotropic * V::splat(sign))).plus(Triple([a, b, c]), Triple([d, e, f]).dot(v) * V::splat(sign))
}

/// The same for a layer of Stokes flows. Each is stored as p alone ([`Block::packed`]):
/// memory is slower than the arithmetic.
#[inline(always)]
pub fn add_layer<V: Lanes>(sum: Triple<V>, sign: f64, p: Triple<V>, v: Triple<V>) -> Triple<V> {
    let s = p.norm_squared();
    let [along, isotropic] = mizzle_physics::stokes::coefficients(s, sign);
    sum + (v * (isotropic * s)).plus(p, along * p.dot(v))
}

/// How long before their use a layer's unknowns are asked for.
const LAYERS_AHEAD: usize = 16;

/// The blocks whose columns are this rank's own rows.
#[derive(Clone, Copy)]
pub struct Layers<'a> {
    /// Each slice's first layer, and the number of layers.
    pub starts: &'a [usize],
    pub columns: &'a [Place],
    /// Each block's numbers. A matrix-free system has none, and works them out from the `sites` in a box of that `side`.
    pub packed: &'a [f64],
    pub sites: &'a [Site],
    pub side: f64,
    pub law: Disturbance,
}

/// The position and the radius of the droplet in a lane, and its velocity through the air.
pub type Site = [f64; 7];

/// A vector that threads share, each changing only slices that no other reads meanwhile.
#[derive(Clone, Copy)]
pub struct Shared(pub *mut Vec3);

// SAFETY: whoever uses it keeps the threads apart.
unsafe impl Sync for Shared {}

impl Shared {
    pub fn new(vector: &mut [f64]) -> Self {
        Self(by_place_mut(vector).as_mut_ptr())
    }

    /// Whoever reads or writes there must know that no other thread changes it meanwhile.
    #[inline(always)]
    pub fn at(self, place: Place) -> *mut Vec3 {
        self.0.wrapping_add(place as usize)
    }
}

impl Layers<'_> {
    /// `target` = `base` + `sign` × B x, for one slice after another. It is a sweep if `target` is x.
    ///
    /// # Safety
    ///
    /// The three are whole vectors of this system. Meanwhile no other thread may touch the
    /// slices of `target`, or change their columns of x.
    #[inline(always)]
    pub unsafe fn combine<V: Lanes>(self, slices: Range<usize>, base: &[Vec3], sign: f64, x: Shared, target: Shared) {
        let (width, len) = (V::WIDTH, 3 * V::WIDTH);
        let unknowns = inlined(
            #[inline(always)]
            |layer: usize, columns: &[Place]| {
                // Those of other bands are far away in memory.
                if let Some(later) =
                    self.columns.get((layer + LAYERS_AHEAD) * width..(layer + LAYERS_AHEAD + 1) * width)
                {
                    later.iter().for_each(|&column| prefetch(x.at(column)));
                }
                Triple::<V>::from_fn(
                    // SAFETY: every column is a place of the system.
                    #[inline(always)]
                    |lane| unsafe { *x.at(columns[lane]) },
                )
            },
        );
        // The rows read each other out of order.
        for number in (len * slices.start..len * slices.end).step_by(8) {
            prefetch(x.0.cast::<f64>().wrapping_add(number));
        }
        for slice in slices {
            prefetch(base.as_ptr().wrapping_add(width * slice + AHEAD).cast::<Triple<V>>());
            let (first, end) = (self.starts[slice], self.starts[slice + 1]);
            let layers = (first..).zip(self.columns[first * width..end * width].chunks_exact(width));
            let mut sum = Triple([V::splat(0.0); 3]);
            if !self.sites.is_empty() {
                for (layer, columns) in layers {
                    sum = self.add_worked_out(sum, sign, slice, columns, unknowns(layer, columns));
                }
            } else if self.law.wake.is_some() {
                for ((layer, columns), block) in
                    layers.zip(self.packed[first * 7 * width..end * 7 * width].chunks_exact(7 * width))
                {
                    prefetch(block.as_ptr().wrapping_add(2 * AHEAD).cast::<WakeBlock<V>>());
                    sum = add_wakes(
                        sum,
                        sign,
                        bytemuck::pod_read_unaligned(bytemuck::cast_slice(block)),
                        unknowns(layer, columns),
                    );
                }
            } else {
                for ((layer, columns), p) in layers.zip(self.packed[first * len..end * len].chunks_exact(len)) {
                    prefetch(p.as_ptr().wrapping_add(2 * AHEAD).cast::<Triple<V>>());
                    sum = add_layer(
                        sum,
                        sign,
                        bytemuck::pod_read_unaligned(bytemuck::cast_slice(p)),
                        unknowns(layer, columns),
                    );
                }
            }
            // From here on, the three vectors hold the numbers in the order of memory.
            let mut terms = sum;
            store(bytemuck::cast_slice_mut(&mut terms.0), sum);
            let base: Triple<V> = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&base[width * slice..][..width]));
            // SAFETY: `base` has the slice, and so has the target, where it is this thread's.
            unsafe { target.0.wrapping_add(width * slice).cast::<Triple<V>>().write_unaligned(base + terms) };
        }
    }

    #[inline(always)]
    fn add_worked_out<V: Lanes>(
        self,
        sum: Triple<V>,
        sign: f64,
        slice: usize,
        columns: &[Place],
        v: Triple<V>,
    ) -> Triple<V> {
        let [mut own, mut source] = [[V::splat(0.0); 7]; 2];
        for lane in 0..V::WIDTH {
            let sites = [&self.sites[slice * V::WIDTH + lane], &self.sites[columns[lane] as usize]];
            for c in 0..7 {
                (own[c].lanes_mut()[lane], source[c].lanes_mut()[lane]) = (sites[0][c], sites[1][c]);
            }
        }
        let r = separation(Triple([own[0], own[1], own[2]]), Triple([source[0], source[1], source[2]]), self.side);
        let Some(wake) = self.law.wake else { return add_layer(sum, sign, pack(r, source[3]), v) };
        add_wakes(
            sum,
            sign,
            wake.block(r.0, [own[3], source[3]], [source[4], source[5], source[6]], self.law.truncation),
            v,
        )
    }

    /// The columns and the blocks of one row.
    pub fn row(self, width: usize, row: Place) -> impl Iterator<Item = (Place, Block)> {
        let (slice, lane, position) =
            (row as usize / width, row as usize % width, |[x, y, z, ..]: Site| Vec3::new(x, y, z));
        let layers = self.starts[slice]..self.starts[slice + 1];
        let columns = layers.map(move |layer| (layer, self.columns[layer * width + lane]));
        columns.filter(move |&(_, column)| column != NOWHERE && column != row).map(move |(layer, column)| {
            if self.sites.is_empty() {
                let len = block_len(self.law.wake.is_some()) * width;
                return (column, unpack(&self.packed[len * layer..][..len], width, lane));
            }
            let [receiver, source] = [row, column].map(|place| self.sites[place as usize]);
            let r = Cube { side: self.side }.shortest(position(source) - position(receiver));
            let velocity = Vec3::new(source[4], source[5], source[6]);
            (column, self.law.between(r, [receiver[3], source[3]], [Vec3::ZERO, velocity])[0])
        })
    }
}
