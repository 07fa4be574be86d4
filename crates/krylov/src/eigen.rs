//! Eigenvalues and eigenvectors of a dense real matrix, from its real Schur form.
//!
//! The form comes from Francis's double-shift QR iteration. That of nalgebra has no exceptional shifts, without which it
//! never ends on matrices such as a cyclic permutation.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use nalgebra::{Complex, DMatrix, DVector};

/// After each so many sweeps that split off no eigenvalue, the next takes an exceptional shift.
const PATIENCE: usize = 10;

/// So many sweeps without an eigenvalue end the iteration.
const MOST_SWEEPS: usize = 500;

/// So many reflections pass over each few columns together, which then stay in the cache.
const BATCH: usize = 64;

/// The real and the imaginary part of each eigenvalue. `None` if the matrix is empty or not finite.
pub fn eigenvalues(matrix: DMatrix<f64>) -> Option<Vec<[f64; 2]>> {
    Some(RealSchur::new(matrix)?.eigenvalues().map(|value| [value.re, value.im]).collect())
}

/// T = QᵀAQ for an orthogonal Q, which is not kept. T is upper triangular but for blocks of two rows on its diagonal.
pub struct RealSchur {
    t: DMatrix<f64>,
    /// The rows of each block, from the last block to the first.
    blocks: Vec<Range<usize>>,
    /// The error in an entry of T.
    round_off: f64,
}

impl RealSchur {
    /// `None` if the matrix is empty or not finite, or the iteration does not converge.
    pub fn new(matrix: DMatrix<f64>) -> Option<Self> {
        if matrix.is_empty() || !matrix.norm().is_finite() {
            return None;
        }
        let mut t = matrix.hessenberg().unpack_h();
        let (round_off, mut blocks, mut end, mut sweeps) = (f64::EPSILON * t.amax(), Vec::new(), t.nrows(), 0);
        while end > 0 {
            // Judging an entry by its neighbours keeps the digits of small eigenvalues, but may ask too much.
            let floor = if sweeps > PATIENCE { round_off } else { 0.0 };
            let negligible = |k: usize| floor.max(f64::EPSILON * (t[(k - 1, k - 1)].abs() + t[(k, k)].abs()));
            let start = (1..end).rfind(|&k| t[(k, k - 1)].abs() <= negligible(k)).unwrap_or(0);
            if start > 0 {
                t[(start, start - 1)] = 0.0;
            }
            if end - start <= 2 {
                blocks.push(start..end);
                (end, sweeps) = (start, 0);
            } else if sweeps < MOST_SWEEPS {
                sweeps += 1;
                francis_sweep(&mut t, start..end, sweeps % PATIENCE == 0);
            } else {
                return None;
            }
        }
        Some(Self { t, blocks, round_off })
    }

    pub fn eigenvalues(&self) -> impl Iterator<Item = Complex<f64>> {
        self.blocks.iter().flat_map(|rows| self.offsets(rows).into_iter().map(|offset| self.corner(rows) + offset))
    }

    /// What the errors of a row of T may add up to.
    fn noise(&self) -> f64 {
        self.round_off * self.t.nrows() as f64
    }

    /// The last entry of a block.
    fn corner(&self, rows: &Range<usize>) -> f64 {
        self.t[(rows.end - 1, rows.end - 1)]
    }

    /// A block's eigenvalues less its corner. Two that differ by round-off then still have different vectors.
    fn offsets(&self, rows: &Range<usize>) -> Vec<Complex<f64>> {
        if rows.len() == 1 {
            return vec![0.0.into()];
        }
        let [a, b, c, d] = block(&self.t, rows.start);
        let (half, square) = (0.5 * (a - d), (0.5 * (a - d)).powi(2) + b * c);
        let root = if square < 0.0 { Complex::new(0.0, (-square).sqrt()) } else { square.sqrt().into() };
        vec![half + root, half - root]
    }

    /// A real matrix with the singular values of A's eigenvectors, each of unit length. Q changes none of them, and
    /// the conjugates v and v̄ are a unitary mix of √2 Re v and √2 Im v. A defective matrix may overflow it.
    pub fn eigenvector_basis(mut self) -> DMatrix<f64> {
        // A block that only round-off holds together is two real eigenvalues.
        let is_loose = |rows: &Range<usize>| self.t[(rows.end - 1, rows.start)].abs() <= self.noise();
        let parts = |rows: &Range<usize>| match is_loose(rows) {
            true => rows.clone().rev().map(|row| row..row + 1).collect(),
            false => vec![rows.clone()],
        };
        self.blocks = self.blocks.iter().flat_map(parts).collect();
        let mut basis = DMatrix::zeros(self.t.nrows(), self.t.nrows());
        for (index, rows) in self.blocks.iter().enumerate() {
            for (column, offset) in rows.clone().zip(self.offsets(rows)).filter(|(_, offset)| offset.im >= 0.0) {
                let [re, im] = self.eigenvector(index, offset);
                let norm = re.norm().hypot(im.norm());
                if offset.im > 0.0 {
                    basis.set_column(column, &(re * (SQRT_2 / norm)));
                    basis.set_column(column + 1, &(im * (SQRT_2 / norm)));
                } else {
                    basis.set_column(column, &(re / norm));
                }
            }
        }
        basis
    }

    /// The real and the imaginary part of x in (T − λ) x = 0, by back-substitution from the block that has λ.
    fn eigenvector(&self, own: usize, offset: Complex<f64>) -> [DVector<f64>; 2] {
        let [mut re, mut im] = [(); 2].map(|()| DVector::zeros(self.t.nrows()));
        let less_eigenvalue = |entry: f64| entry - self.corner(&self.blocks[own]) - offset;
        let mut largest = 1_f64;
        for (index, rows) in self.blocks.iter().enumerate().skip(own) {
            let (k, right) = (rows.start, |i: usize| Complex::new(re[rows.start + i], im[rows.start + i]));
            let divide = |right: Complex<f64>, pivot: Complex<f64>| match pivot.l1_norm() {
                _ if index == own => 1.0.into(),
                // An eigenvalue that repeats leaves 0/0 if it has a vector for each time, and any x will do.
                size if size <= self.noise() && right.l1_norm() <= self.noise() * largest => 0.0.into(),
                size if size <= self.round_off => right / self.round_off,
                _ => right / pivot,
            };
            let mut x = [Complex::from(0.0); 2];
            if rows.len() == 1 {
                x[0] = divide(right(0), less_eigenvalue(self.t[(k, k)]));
            } else {
                // Elimination from the largest entry, (i, j), which stays accurate where the block is singular.
                let [a, b, c, d] = block(&self.t, k);
                let m = [[less_eigenvalue(a), b.into()], [c.into(), less_eigenvalue(d)]];
                let larger = |p: [usize; 2], q: [usize; 2]| {
                    if m[p[0]][p[1]].l1_norm() < m[q[0]][q[1]].l1_norm() { q } else { p }
                };
                let [i, j] = [[0, 1], [1, 0], [1, 1]].into_iter().fold([0, 0], larger);
                let factor = m[1 - i][j] / m[i][j];
                x[1 - j] = divide(right(1 - i) - factor * right(i), m[1 - i][1 - j] - factor * m[i][1 - j]);
                x[j] = (right(i) - m[i][1 - j] * x[1 - j]) / m[i][j];
            }
            for (row, x) in rows.clone().zip(x) {
                largest = largest.max(x.l1_norm());
                for (part, x) in [(&mut re, x.re), (&mut im, x.im)] {
                    part[row] = x;
                    if x != 0.0 {
                        part.rows_mut(0, k).axpy(-x, &self.t.column(row).rows(0, k), 1.0);
                    }
                }
            }
        }
        [re, im]
    }
}

/// The two rows and columns from `k` on, row by row.
fn block(t: &DMatrix<f64>, k: usize) -> [f64; 4] {
    [t[(k, k)], t[(k, k + 1)], t[(k + 1, k)], t[(k + 1, k + 1)]]
}

/// One QR step on a `window` of the Hessenberg matrix, shifted by both eigenvalues of the window's last two rows.
fn francis_sweep(t: &mut DMatrix<f64>, window: Range<usize>, is_exceptional: bool) {
    let (len, Range { start, end }) = (t.nrows(), window);
    let [mut a, mut b, mut c, mut d] = block(t, end - 2);
    if is_exceptional {
        // Any pair of the right size will do, if it breaks the symmetry that has stalled the others.
        let size = c.abs() + t[(end - 2, end - 3)].abs();
        [a, b, c, d] = [d + 0.7 * size, -0.6 * size, 0.6 * size, d + 0.7 * size];
    }
    // The first column of (T − s₁)(T − s₂), in differences that keep their digits where eigenvalues cluster.
    let [p, q, r, s] = block(t, start);
    let mut bulge = [(p - a) * (p - d) - b * c + q * r, r * ((p - a) + (s - d)), r * t[(start + 2, start + 1)]];
    let (t, mut batch) = (t.as_mut_slice(), Vec::with_capacity(BATCH));
    for first in (start..end - 1).step_by(BATCH) {
        let near = end.min(first + BATCH + 2);
        for k in first..(end - 1).min(first + BATCH) {
            // The last reflection has only two rows.
            let (reflection, rows) = (Reflection::onto_first_axis(bulge), k..end.min(k + 3));
            for column in start.max(k.saturating_sub(1))..near {
                let entries = &mut t[column * len..][rows.clone()];
                reflection.apply_to(entries);
                if column < k {
                    entries[1..].fill(0.0);
                }
            }
            reflection.mix_columns(&mut t[k * len..rows.end * len], len, end.min(k + 4));
            bulge = [1, 2, 3].map(|below| if k + below < end { t[k * len + k + below] } else { 0.0 });
            batch.push((reflection, rows));
        }
        for columns in t[near * len..].chunks_mut(8 * len) {
            for (reflection, rows) in &batch {
                columns.chunks_exact_mut(len).for_each(|column| reflection.apply_to(&mut column[rows.clone()]));
            }
        }
        batch.clear();
    }
}

/// Householder's I − τ v vᵀ, for v = (1, v₁, v₂).
#[derive(Clone, Copy, Default)]
struct Reflection {
    tau: f64,
    v: [f64; 2],
}

impl Reflection {
    fn onto_first_axis([x, y, z]: [f64; 3]) -> Self {
        let norm = x.hypot(y).hypot(z).copysign(x);
        if norm.is_normal() { Self { tau: 1.0 + x / norm, v: [y, z].map(|v| v / (x + norm)) } } else { Self::default() }
    }

    fn apply(self, x: &mut f64, y: &mut f64, z: &mut f64) {
        let share = self.tau * (*x + self.v[0] * *y + self.v[1] * *z);
        (*x, *y, *z) = (*x - share, *y - share * self.v[0], *z - share * self.v[1]);
    }

    /// From the left, on two or three entries of a column.
    fn apply_to(self, entries: &mut [f64]) {
        match entries {
            [x, y, z] => self.apply(x, y, z),
            [x, y] => self.apply(x, y, &mut 0.0),
            _ => unreachable!("a reflection has two or three rows"),
        }
    }

    /// From the right, on the first `rows` of two or three `columns` of that `len`.
    fn mix_columns(self, columns: &mut [f64], len: usize, rows: usize) {
        let (x, rest) = columns.split_at_mut(len);
        let (y, z) = rest.split_at_mut(len);
        let pairs = x[..rows].iter_mut().zip(y);
        if z.is_empty() {
            pairs.for_each(|(x, y)| self.apply(x, y, &mut 0.0));
        } else {
            pairs.zip(z).for_each(|((x, y), z)| self.apply(x, y, z));
        }
    }
}
