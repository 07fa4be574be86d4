//! The sparse system of a whole population.

use rayon::prelude::*;

use super::{Block, TOO_CLOSE, Truncation, unsolvable};
use crate::base::{Error, Vec3};
use crate::droplets::Droplets;
use crate::krylov::{self, Method, Operator, Report, SolverSettings, Stop};
use crate::neighbours::Pair;
use crate::parallel::{CHUNK, Ranks};

/// Marks a droplet that has no row.
const NO_ROW: u32 = u32::MAX;

/// (I + B) u = B (V − U), stored by rows of 3×3 blocks.
///
/// A droplet that feels no other has u = 0 exactly. It gets no row, and its columns appear only in
/// the right-hand side. At cloud densities that is most droplets.
#[derive(Default)]
pub struct System {
    /// The links that end at each droplet start here.
    link_starts: Vec<usize>,
    links: Vec<Link>,
    /// The droplet of each row.
    rows: Vec<u32>,
    /// The row of each droplet.
    row_of: Vec<u32>,
    matrix: Matrix,
    right: Vec<Vec3>,
    solution: Vec<Vec3>,
    workspace: krylov::Workspace,
}

/// A source that a droplet feels.
#[derive(Clone, Copy, Default)]
struct Link {
    source: u32,
    pair: usize,
}

/// B, for each chunk of rows. A flat list has no row lengths for the processor to mispredict.
#[derive(Default)]
struct Matrix(Vec<Vec<Entry>>);

struct Entry {
    /// Within the chunk.
    row: u32,
    column: u32,
    block: Block,
}

/// How a solve went, and how large its system was.
#[derive(Clone, Debug)]
pub struct Solve {
    pub report: Report,
    /// The droplets that feel another.
    pub rows: usize,
    /// The blocks off the diagonal.
    pub blocks: usize,
}

impl System {
    /// Bytes a droplet, with `blocks` a row on average and the basis of a typical solve.
    pub fn bytes(blocks: f64) -> f64 {
        let with_row = 1.0 - (-blocks).exp();
        12.0 + blocks * (size_of::<Link>() + size_of::<Entry>()) as f64 + with_row * (12.0 + 24.0 * 15.0)
    }

    /// Builds the system from the pairs that are within reach. `slip(i)` is V − U.
    pub fn assemble(
        &mut self,
        droplets: &Droplets,
        pairs: &[Pair],
        truncation: Truncation,
        slip: impl Fn(usize) -> Vec3 + Sync,
    ) {
        self.link(droplets, pairs, truncation);
        let (link_starts, links, rows, row_of) = (&self.link_starts, &self.links, &self.rows, &self.row_of);
        self.matrix.0.resize_with(rows.len().div_ceil(CHUNK), Vec::new);
        self.right.resize(rows.len(), Vec3::ZERO);
        (rows.par_chunks(CHUNK), self.right.par_chunks_mut(CHUNK), &mut self.matrix.0).into_par_iter().for_each(
            |(rows, right, entries)| {
                entries.clear();
                let mut sources: Vec<(u64, Link)> = Vec::new();
                for (row, (&droplet, right)) in (0..).zip(rows.iter().zip(right)) {
                    // A row sums in order of source id, which no decomposition changes.
                    let links = &links[link_starts[droplet as usize]..link_starts[droplet as usize + 1]];
                    sources.clear();
                    sources.extend(links.iter().map(|&link| (droplets.id[link.source as usize], link)));
                    sources.sort_unstable_by_key(|&(id, _)| id);
                    *right = Vec3::ZERO;
                    for &(_, Link { source, pair }) in &sources {
                        let source = source as usize;
                        let block = Block::stokes(pairs[pair].separation, droplets.radius[source]);
                        *right += block.times(slip(source));
                        if row_of[source] != NO_ROW {
                            entries.push(Entry { row, column: row_of[source], block });
                        }
                    }
                }
            },
        );
    }

    /// Sorts the links by the droplet that feels them, and numbers the rows.
    fn link(&mut self, droplets: &Droplets, pairs: &[Pair], truncation: Truncation) {
        let felt =
            |pair: &Pair| pair.indices().map(|source| truncation.reaches(pair.separation, droplets.radius[source]));
        let starts = &mut self.link_starts;
        starts.clear();
        starts.resize(droplets.len() + 1, 0);
        for pair in pairs {
            let ([a, b], [a_felt, b_felt]) = (pair.indices(), felt(pair));
            starts[b] += usize::from(a_felt);
            starts[a] += usize::from(b_felt);
        }
        self.rows.resize(droplets.len() + 1, 0);
        self.row_of.resize(droplets.len() + 1, 0);
        let (mut rows, mut links) = (0, 0);
        for (droplet, (start, row)) in starts.iter_mut().zip(&mut self.row_of).enumerate() {
            *row = if *start > 0 { rows as u32 } else { NO_ROW };
            self.rows[rows] = droplet as u32;
            rows += usize::from(*start > 0);
            links += *start;
            *start = links;
        }
        self.rows.truncate(rows);
        self.links.resize(links, Link::default());
        for (index, pair) in pairs.iter().enumerate() {
            let ([a, b], [a_felt, b_felt]) = (pair.indices(), felt(pair));
            for (source, receiver, felt) in [(a, b, a_felt), (b, a, b_felt)] {
                if felt {
                    starts[receiver] -= 1;
                    self.links[starts[receiver]] = Link { source: source as u32, pair: index };
                }
            }
        }
    }

    /// Solves from `guess`, if the settings start warm, and leaves every droplet's u in `disturbance`.
    pub fn solve(
        &mut self,
        guess: &[Vec3],
        disturbance: &mut Vec<Vec3>,
        settings: &SolverSettings,
        ranks: Ranks,
    ) -> Solve {
        let start = |&droplet: &u32| if settings.warm_start { guess[droplet as usize] } else { Vec3::ZERO };
        self.rows.par_iter().with_min_len(4 * CHUNK).map(start).collect_into_vec(&mut self.solution);
        let (b, x) = (bytemuck::cast_slice(&self.right), bytemuck::cast_slice_mut(&mut self.solution));
        let report = krylov::solve(&self.matrix, b, x, settings, &mut self.workspace, ranks);
        let solved = |&row: &u32| self.solution.get(row as usize).copied().unwrap_or_default();
        self.row_of[..guess.len()].par_iter().with_min_len(4 * CHUNK).map(solved).collect_into_vec(disturbance);
        Solve { report, rows: self.rows.len(), blocks: self.links.len() }
    }

    /// If the last solve failed: why, at which droplets, and what to change.
    pub fn failure(&self, report: &Report, droplets: &Droplets, settings: &SolverSettings) -> Option<Error> {
        let (what, cure) = match (report.stop, settings.method) {
            (Stop::Converged, _) => return None,
            (Stop::MaxIterations, Method::Gmres) => {
                ("did not converge", "raise solver.max_iterations, or solver.tolerance")
            }
            (Stop::MaxIterations, _) => {
                ("did not converge", "set solver.method = \"gmres\", or raise solver.max_iterations")
            }
            (Stop::Diverged, Method::GaussSeidel) => ("diverged", "set solver.method = \"gmres\""),
            (Stop::Stagnated, _) if report.residual() < 1e-13 => ("stalled in round-off", "raise solver.tolerance"),
            (Stop::Stagnated, _) => ("stalled", TOO_CLOSE),
            (Stop::Diverged, _) => ("diverged", TOO_CLOSE),
        };
        let residuals: &[Vec3] = bytemuck::cast_slice(self.workspace.residual());
        let mut worst: Vec<(f64, u64)> =
            residuals.iter().zip(&self.rows).map(|(r, &i)| (r.norm(), droplets.id[i as usize])).collect();
        worst.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let cause = format!(
            "the solve for the disturbance {what}: after {} iterations the residual is {:.1e}, not {:.1e}, and largest at",
            report.iterations(),
            report.residual(),
            settings.tolerance
        );
        Some(unsolvable(&cause, worst.iter().take(8).map(|&(_, id)| id), cure))
    }
}

impl Operator for Matrix {
    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (x, y): (&[Vec3], &mut [Vec3]) = (bytemuck::cast_slice(x), bytemuck::cast_slice_mut(y));
        (&self.0, x.par_chunks(CHUNK), y.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(entries, own, y)| {
            y.copy_from_slice(own);
            for Entry { row, column, block } in entries {
                y[*row as usize] += block.times(x[*column as usize]);
            }
        });
    }

    fn sweep(&self, b: &[f64], x: &mut [f64]) {
        let (b, x): (&[Vec3], &mut [Vec3]) = (bytemuck::cast_slice(b), bytemuck::cast_slice_mut(x));
        for (chunk, (entries, b)) in self.0.iter().zip(b.chunks(CHUNK)).enumerate() {
            let mut entries = entries.iter().peekable();
            for (row, &(mut value)) in b.iter().enumerate() {
                while let Some(entry) = entries.next_if(|entry| entry.row as usize == row) {
                    value -= entry.block.times(x[entry.column as usize]);
                }
                x[chunk * CHUNK + row] = value;
            }
        }
    }
}
