//! The parallel 3-D transform: its transposes, its workspaces, and the sweeps that share out its FFTs among threads.
//!
//! A transform is a sweep over the columns, along x, and a sweep over the planes of constant x, along y and z.
//! [`Transform::to_grid`] and [`Transform::to_modes`] fill the sweeps with plain [`passes`]. A product of fields can
//! fill them with passes of its own, and take each plane to the grid and back while it is in cache.

pub mod passes;
mod plain;
mod plane;

use std::sync::Mutex;

use mizzle_core::lanes::Buffer;
use mizzle_core::parallel::{PerThread, Ranks};
use rayon::prelude::*;

pub use self::plane::Plane;
use crate::transpose::{Addresses, Side, XyTranspose, YzTranspose};
use crate::{AT_ONCE, Fft, FieldCounts, Grid, Modes, Section};

/// The buffers for transforms of one set of modes. They hold nothing between two whole transforms.
pub struct Transform {
    xy: XyTranspose,
    /// Their planes have this rank's k_z, at every y.
    workspaces: PerThread<FftWorkspace>,
    /// For pencils: the second transpose, and workspaces whose planes have every k_z, at this rank's y.
    pencils: Option<(YzTranspose, PerThread<FftWorkspace>)>,
}

/// What one thread works in.
pub struct FftWorkspace {
    pub fft: Fft,
    /// [`AT_ONCE`] components of a column at each index of an FFT, and so with room for the modes that are not kept.
    pub column: Buffer,
    pub addresses: Addresses,
    pub plane: Plane,
    /// For each [`AT_ONCE`] fields of the plane, a batch of lines on the grid as `[z][component]`, as long as a grid's row.
    pub batches: Vec<Buffer>,
}

/// The FFTs along y between a plane's section of the transpose and the workspace's plane.
type AlongY<'a> = &'a (dyn Fn(&mut Section, &mut FftWorkspace) + Sync);

impl Transform {
    /// With room for the `most` fields that any sweep will take, which are [`AT_ONCE`] at least.
    pub fn new(modes: &Modes, most: FieldCounts) -> Self {
        let entries = |count: usize| Buffer::zeros(2 * modes.width * count);
        let workspaces = |kz_planes, lines| {
            PerThread::new(|| FftWorkspace {
                fft: Fft::new(modes.grid, modes.width),
                column: entries(AT_ONCE * modes.grid),
                addresses: Addresses::new(modes),
                plane: Plane::new(modes, most.held(1), kz_planes, lines),
                batches: (0..most.held(1)).step_by(AT_ONCE).map(|_| entries(Grid::row_len(modes, AT_ONCE))).collect(),
            })
        };
        let pencils =
            || (YzTranspose::new(modes, most.held(1)), workspaces(modes.all_kz_planes(), modes.part.points(1).len()));
        Self {
            xy: XyTranspose::new(modes, most.held(0)),
            workspaces: workspaces(modes.kz_planes.len(), modes.grid),
            pencils: (modes.part.counts[1] > 1).then(pencils),
        }
    }

    pub fn bytes(modes: &Modes, most: FieldCounts, threads: usize) -> f64 {
        let planes = (threads * most.held(1) * 16 * modes.width * modes.kz_planes.len() * modes.grid) as f64;
        let pencils = if modes.part.counts[1] > 1 { YzTranspose::bytes(modes, most.held(1)) + planes } else { 0.0 };
        XyTranspose::bytes(modes, most.held(0)) + planes + pencils
    }

    /// The sweep along x, before or after [`Self::in_planes`] with the same `counts`. The `work` gets the index of each
    /// of this rank's columns, one of the `items`, and the column's section of the transpose.
    pub fn in_columns<T: Send>(
        &mut self,
        modes: &Modes,
        counts: FieldCounts,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(usize, T, &mut Section, &mut FftWorkspace) + Sync,
    ) {
        let take = hand_out(items);
        self.sweep_columns(modes, counts, &|index, section, workspace| work(index, take(index), section, workspace));
    }

    /// The sweep along y and z, with the transposes around it. For each of this rank's planes, `inverse_y` brings the
    /// fields that go towards the grid into the workspace's plane. Then `along_z` gets that plane with one of the
    /// `items`, and leaves the fields that go towards the modes in it.
    pub fn in_planes<T: Send>(
        &mut self,
        modes: &Modes,
        (counts, ranks): (FieldCounts, Ranks),
        items: impl IntoIterator<Item = T>,
        [inverse_y, forward_y]: [AlongY; 2],
        along_z: impl Fn(T, &mut FftWorkspace) + Sync,
    ) {
        let take = hand_out(items);
        self.sweep_planes(modes, counts, ranks, [inverse_y, forward_y], &|x, workspace| along_z(take(x), workspace));
    }

    fn sweep_columns(
        &mut self,
        modes: &Modes,
        counts: FieldCounts,
        work: &(dyn Fn(usize, &mut Section, &mut FftWorkspace) + Sync),
    ) {
        self.xy.hold(modes, counts.held(0));
        let sections = self.xy.sections(modes, Side::Spectral).into_par_iter().enumerate();
        sections.for_each(|(index, mut section)| work(index, &mut section, &mut self.workspaces.get()));
    }

    fn sweep_planes(
        &mut self,
        modes: &Modes,
        counts: FieldCounts,
        ranks: Ranks,
        [inverse_y, forward_y]: [AlongY; 2],
        along_z: &(dyn Fn(usize, &mut FftWorkspace) + Sync),
    ) {
        let (Self { xy, workspaces, pencils }, FieldCounts { inverse, forward }) = (self, counts);
        xy.hold(modes, counts.held(0));
        if inverse[0] > 0 {
            xy.send_to(Side::Physical, inverse[0], ranks);
        }
        let mut each_plane = |work: &(dyn Fn(usize, &mut Section, &mut FftWorkspace) + Sync)| {
            let sections = xy.sections(modes, Side::Physical).into_par_iter().enumerate();
            sections.for_each(|(x, mut section)| work(x, &mut section, &mut workspaces.get()));
        };
        match pencils {
            None => each_plane(&|x, section, workspace| {
                inverse_y(section, workspace);
                along_z(x, workspace);
                forward_y(section, workspace);
            }),
            Some((yz, z_workspaces)) => {
                if inverse[1] > 0 {
                    let pieces = hand_out(yz.planes(modes, Side::Spectral));
                    each_plane(&|x, section, workspace| {
                        inverse_y(section, workspace);
                        pieces(x).store(modes, inverse[1], &mut workspace.plane);
                    });
                    drop(pieces);
                    yz.send_to(Side::Physical, inverse[1], ranks);
                }
                yz.planes(modes, Side::Physical).into_par_iter().enumerate().for_each(|(x, mut pieces)| {
                    let workspace = &mut *z_workspaces.get();
                    pieces.load(modes, inverse[1], &mut workspace.plane);
                    along_z(x, workspace);
                    pieces.store(modes, forward, &mut workspace.plane);
                });
                if forward > 0 {
                    yz.send_to(Side::Spectral, forward, ranks);
                    let pieces = hand_out(yz.planes(modes, Side::Spectral));
                    each_plane(&|x, section, workspace| {
                        pieces(x).load(modes, forward, &mut workspace.plane);
                        forward_y(section, workspace);
                    });
                }
            }
        }
        if forward > 0 {
            xy.send_to(Side::Spectral, forward, ranks);
        }
    }
}

/// Lets any thread take each item once, by its index. The threaded loops then need not be compiled for each type of item.
fn hand_out<T: Send>(items: impl IntoIterator<Item = T>) -> impl Fn(usize) -> T + Sync {
    let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    move |index| items[index].lock().ok().and_then(|mut item| item.take()).expect("each item is taken once")
}
