//! How the system is stored: as sliced ELLPACK (SELL-C-σ), in *slices* of as many rows as a vector has lanes.
//!
//! A slice's rows are about equally long, and are multiplied side by side, a *layer* of one block
//! each at a time. A vector of unknowns holds each slice's x components, then its y, then its z.

use std::ops::Range;

use mizzle_core::lanes::{AHEAD, Lanes, Triple, inlined, prefetch};
use mizzle_core::{Cube, Vec3};
use mizzle_physics::{Disturbance, WakeBlock};

use super::Block;

/// Where a row's x component is in a vector of unknowns.
pub type Place = u32;

/// The first slice has no rows, and is zero in every vector. It stands for each unknown that is not stored.
pub const NOWHERE: Place = 0;

/// The lanes of a slice.
#[derive(Clone, Copy, Default)]
pub struct Width(pub usize);

impl Width {
    #[inline(always)]
    pub fn place(self, slice: usize, lane: usize) -> Place {
        (3 * self.0 * slice + lane) as Place
    }

    /// The lane of a place, counted through all slices.
    #[inline(always)]
    pub fn lane(self, place: Place) -> usize {
        place as usize / (3 * self.0) * self.0 + place as usize % self.0
    }

    /// The numbers of some slices.
    #[inline(always)]
    pub fn numbers(self, slices: &Range<usize>) -> Range<usize> {
        3 * self.0 * slices.start..3 * self.0 * slices.end
    }

    #[inline(always)]
    pub fn get(self, vector: &[f64], place: Place) -> Vec3 {
        let values = &vector[place as usize..][..2 * self.0 + 1];
        Vec3::new(values[0], values[self.0], values[2 * self.0])
    }

    #[inline(always)]
    pub fn set(self, vector: &mut [f64], place: Place, value: Vec3) {
        let values = &mut vector[place as usize..][..2 * self.0 + 1];
        (values[0], values[self.0], values[2 * self.0]) = (value.x, value.y, value.z);
    }

    #[inline(always)]
    pub fn add(self, vector: &mut [f64], place: Place, term: Vec3) {
        self.set(vector, place, self.get(vector, place) + term);
    }
}

/// A block that is stored on its own.
#[derive(Clone, Copy)]
pub struct Entry {
    pub block: Block,
    pub row: Place,
    pub column: u32,
}

/// The three components of each row of a slice.
#[inline(always)]
pub fn load<V: Lanes>(values: &[f64]) -> Triple<V> {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..3 * V::WIDTH]))
}

#[inline(always)]
pub fn store<V: Lanes>(values: &mut [f64], triple: Triple<V>) {
    values[..3 * V::WIDTH].copy_from_slice(bytemuck::cast_slice(&triple.0));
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
pub fn unpack(numbers: &[f64], width: Width, lane: usize) -> Block {
    match numbers.len() / width.0 {
        3 => Block::packed(width.get(numbers, lane as Place)),
        _ => Block::from_wake(std::array::from_fn(|number| numbers[number * width.0 + lane])),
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
pub struct Shared(pub *mut f64);

// SAFETY: whoever uses it keeps the threads apart.
unsafe impl Sync for Shared {}

/// # Safety
///
/// The place is one of the vector's, and no other thread changes it meanwhile, or reads it while it is set.
impl Shared {
    #[inline(always)]
    pub unsafe fn get(self, Width(width): Width, place: Place) -> Vec3 {
        let at = self.0.wrapping_add(place as usize);
        // SAFETY: as above.
        unsafe { Vec3::new(*at, *at.add(width), *at.add(2 * width)) }
    }

    #[inline(always)]
    pub unsafe fn set(self, Width(width): Width, place: Place, value: Vec3) {
        let at = self.0.wrapping_add(place as usize);
        // SAFETY: as above.
        unsafe { (*at, *at.add(width), *at.add(2 * width)) = (value.x, value.y, value.z) };
    }

    #[inline(always)]
    pub unsafe fn add(self, width: Width, place: Place, term: Vec3) {
        // SAFETY: as above.
        unsafe { self.set(width, place, self.get(width, place) + term) };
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
    pub unsafe fn combine<V: Lanes>(self, slices: Range<usize>, base: &[f64], sign: f64, x: Shared, target: Shared) {
        let (width, len) = (V::WIDTH, 3 * V::WIDTH);
        let unknowns = inlined(
            #[inline(always)]
            |columns: &[Place]| {
                Triple::<V>::from_fn(
                    // SAFETY: every column is a place of the system.
                    #[inline(always)]
                    |lane| unsafe { x.get(Width(width), columns[lane]) },
                )
            },
        );
        for number in Width(width).numbers(&slices).step_by(8) {
            prefetch(x.0.wrapping_add(number));
        }
        for slice in slices {
            prefetch(base.as_ptr().wrapping_add(len * slice + AHEAD).cast::<Triple<V>>());
            let (first, end) = (self.starts[slice], self.starts[slice + 1]);
            let layers = self.columns[first * width..end * width].chunks_exact(width);
            let mut sum = load::<V>(&base[len * slice..]);
            if !self.sites.is_empty() {
                for columns in layers {
                    sum = self.add_worked_out(sum, sign, slice, columns, unknowns(columns));
                }
            } else if self.law.wake.is_some() {
                for (columns, block) in
                    layers.zip(self.packed[first * 7 * width..end * 7 * width].chunks_exact(7 * width))
                {
                    prefetch(block.as_ptr().wrapping_add(2 * AHEAD).cast::<WakeBlock<V>>());
                    sum = add_wakes(
                        sum,
                        sign,
                        bytemuck::pod_read_unaligned(bytemuck::cast_slice(block)),
                        unknowns(columns),
                    );
                }
            } else {
                for (columns, p) in layers.zip(self.packed[first * len..end * len].chunks_exact(len)) {
                    prefetch(p.as_ptr().wrapping_add(2 * AHEAD).cast::<Triple<V>>());
                    sum = add_layer(sum, sign, load(p), unknowns(columns));
                }
            }
            // SAFETY: `base` has the slice, and so has the target, where it is this thread's.
            unsafe { target.0.add(len * slice).cast::<Triple<V>>().write_unaligned(sum) };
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
            let sites = [&self.sites[slice * V::WIDTH + lane], &self.sites[Width(V::WIDTH).lane(columns[lane])]];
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
    pub fn row(self, width: Width, slice: usize, lane: usize) -> impl Iterator<Item = (Place, Block)> {
        let (row, position) = (width.place(slice, lane), |[x, y, z, ..]: Site| Vec3::new(x, y, z));
        let layers = self.starts[slice]..self.starts[slice + 1];
        let columns = layers.map(move |layer| (layer, self.columns[layer * width.0 + lane]));
        columns.filter(move |&(_, column)| column != NOWHERE && column != row).map(move |(layer, column)| {
            if self.sites.is_empty() {
                let len = block_len(self.law.wake.is_some()) * width.0;
                return (column, unpack(&self.packed[len * layer..][..len], width, lane));
            }
            let [receiver, source] = [row, column].map(|place| self.sites[width.lane(place)]);
            let r = Cube { side: self.side }.shortest(position(source) - position(receiver));
            let velocity = Vec3::new(source[4], source[5], source[6]);
            (column, self.law.between(r, [receiver[3], source[3]], [Vec3::ZERO, velocity])[0])
        })
    }
}
