//! The sparse system of a whole population.

use rayon::prelude::*;

use super::matrix::{Entry, Matrix, NO_ROW, Rows};
use super::{Block, TOO_CLOSE, Truncation, unsolvable};
use crate::base::{Error, Vec3};
use crate::droplets::Droplets;
use crate::krylov::{self, Method, Report, SolverSettings, Stop};
use crate::neighbours::Pair;
use crate::parallel::{CHUNK, Exchange};

/// (I + B) u = B (V − U), stored by rows of 3×3 blocks. A rank has the rows of its own droplets.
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

/// How a solve went, and how large this rank's part of its system was.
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
    /// The droplets' copies are those of the `halo`.
    pub fn assemble(
        &mut self,
        droplets: &Droplets,
        halo: &Exchange,
        pairs: &[Pair],
        truncation: Truncation,
        slip: impl Fn(usize) -> Vec3 + Sync,
    ) {
        self.link(droplets, pairs, truncation);
        let Self { link_starts, links, rows, matrix: Matrix { chunks, row_of, border, .. }, .. } = self;
        let own = droplets.own();
        // Of the copies, a product needs only those that are felt.
        let mut felt = vec![false; droplets.len() - own];
        if !felt.is_empty() {
            links.iter().filter_map(|link| (link.source as usize).checked_sub(own)).for_each(|copy| felt[copy] = true);
        }
        *border = halo.narrowed(&felt);
        let column_of: Vec<u32> =
            felt.iter().scan(0, |count, &felt| Some(std::mem::replace(count, *count + u32::from(felt)))).collect();

        chunks.resize_with(rows.len().div_ceil(CHUNK), Rows::default);
        self.right.resize(rows.len(), Vec3::ZERO);
        (rows.par_chunks(CHUNK), self.right.par_chunks_mut(CHUNK), chunks).into_par_iter().for_each(
            |(rows, right, Rows { inner, outer })| {
                inner.clear();
                outer.clear();
                let mut sources: Vec<(u64, Link)> = Vec::new();
                for (row, (&droplet, right)) in (0..).zip(rows.iter().zip(right)) {
                    // A row sums in order of source id, which the order of the droplets does not change.
                    let links = &links[link_starts[droplet as usize]..link_starts[droplet as usize + 1]];
                    sources.clear();
                    sources.extend(links.iter().map(|&link| (droplets.id[link.source as usize], link)));
                    sources.sort_unstable_by_key(|&(id, _)| id);
                    *right = Vec3::ZERO;
                    for &(_, Link { source, pair }) in &sources {
                        let source = source as usize;
                        let block = Block::stokes(pairs[pair].separation, droplets.radius[source]);
                        *right += block.times(slip(source));
                        if source >= own {
                            outer.push(Entry { row, column: column_of[source - own], block });
                        } else if row_of[source] != NO_ROW {
                            inner.push(Entry { row, column: row_of[source], block });
                        }
                    }
                }
            },
        );
    }

    /// Sorts the links by the droplet that feels them, and numbers the rows.
    fn link(&mut self, droplets: &Droplets, pairs: &[Pair], truncation: Truncation) {
        let felt = |pair: &Pair| {
            let [a, b] = pair.indices();
            let feels = |receiver, source: usize| {
                (receiver < droplets.own()) & truncation.reaches(pair.separation, droplets.radius[source])
            };
            [feels(b, a), feels(a, b)]
        };
        let starts = &mut self.link_starts;
        starts.clear();
        starts.resize(droplets.len() + 1, 0);
        for pair in pairs {
            let ([a, b], [a_felt, b_felt]) = (pair.indices(), felt(pair));
            starts[b] += usize::from(a_felt);
            starts[a] += usize::from(b_felt);
        }
        self.rows.resize(droplets.len() + 1, 0);
        self.matrix.row_of.resize(droplets.len() + 1, 0);
        let (mut rows, mut links) = (0, 0);
        for (droplet, (start, row)) in starts.iter_mut().zip(&mut self.matrix.row_of).enumerate() {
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

    /// Solves from `guess`, if the settings start warm, and leaves u in `disturbance`. Both are for this rank's own droplets.
    pub fn solve(&mut self, guess: &[Vec3], disturbance: &mut Vec<Vec3>, settings: &SolverSettings) -> Solve {
        let ranks = self.matrix.border.ranks();
        let start = |&droplet: &u32| if settings.warm_start { guess[droplet as usize] } else { Vec3::ZERO };
        self.rows.par_iter().with_min_len(4 * CHUNK).map(start).collect_into_vec(&mut self.solution);
        let (b, x) = (bytemuck::cast_slice(&self.right), bytemuck::cast_slice_mut(&mut self.solution));
        let report = krylov::solve(&mut self.matrix, b, x, settings, &mut self.workspace, ranks);
        let solved = |&row: &u32| self.solution.get(row as usize).copied().unwrap_or_default();
        self.matrix.row_of[..guess.len()].par_iter().with_min_len(4 * CHUNK).map(solved).collect_into_vec(disturbance);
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
        // The bits of a norm rise with it.
        let worst = |mut droplets: Vec<[u64; 2]>| {
            droplets.sort_unstable_by_key(|&[norm, id]| (std::cmp::Reverse(norm), id));
            droplets.truncate(8);
            droplets
        };
        let own = residuals.iter().zip(&self.rows).map(|(r, &i)| [r.norm().to_bits(), droplets.id[i as usize]]);
        let worst = worst(self.matrix.border.ranks().pool(worst(own.collect())));
        let cause = format!(
            "the solve for the disturbance {what}: after {} iterations the residual is {:.1e}, not {:.1e}, and largest at",
            report.iterations(),
            report.residual(),
            settings.tolerance
        );
        Some(unsolvable(&cause, worst.iter().map(|&[_, id]| id), cure))
    }
}
