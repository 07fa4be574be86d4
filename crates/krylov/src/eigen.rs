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
        self.blocks.iter().flat_map(|rows| self.eigenvalues_of(rows))
    }

    fn eigenvalues_of(&self, rows: &Range<usize>) -> Vec<Complex<f64>> {
        if rows.len() == 1 {
            return vec![self.t[(rows.start, rows.start)].into()];
        }
        let [a, b, c, d] = block(&self.t, rows.start);
        let (mean, square) = (0.5 * (a + d), (0.5 * (a - d)).powi(2) + b * c);
        let root = if square < 0.0 { Complex::new(0.0, (-square).sqrt()) } else { square.sqrt().into() };
        vec![mean + root, mean - root]
    }

    /// A real matrix with the singular values of A's eigenvectors, each of unit length. Q changes none of them, and
    /// the conjugates v and v̄ are a unitary mix of √2 Re v and √2 Im v. A defective matrix may overflow it.
    pub fn eigenvector_basis(self) -> DMatrix<f64> {
        let mut basis = DMatrix::zeros(self.t.nrows(), self.t.nrows());
        for (index, rows) in self.blocks.iter().enumerate() {
            for (column, value) in rows.clone().zip(self.eigenvalues_of(rows)).filter(|(_, value)| value.im >= 0.0) {
                let [re, im] = self.eigenvector(index, value);
                let norm = re.norm().hypot(im.norm());
                if value.im > 0.0 {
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
    fn eigenvector(&self, own: usize, value: Complex<f64>) -> [DVector<f64>; 2] {
        let [mut re, mut im] = [(); 2].map(|()| DVector::zeros(self.t.nrows()));
        // Where an eigenvalue repeats, round-off stands in for the difference between the two.
        let at_least = |pivot: Complex<f64>, least: f64| if pivot.l1_norm() > least { pivot } else { least.into() };
        for (index, rows) in self.blocks.iter().enumerate().skip(own) {
            let (k, right) = (rows.start, |row: usize| Complex::new(re[row], im[row]));
            let x = if rows.len() == 1 {
                let pivot = at_least(self.t[(k, k)] - value, self.round_off);
                [if index == own { 1.0.into() } else { right(k) / pivot }, 0.0.into()]
            } else {
                let [a, b, c, d] = block(&self.t, k).map(Complex::from);
                let (a, d) = (a - value, d - value);
                let [upper, lower] = [a.l1_norm() + b.l1_norm(), c.l1_norm() + d.l1_norm()];
                if index == own {
                    if upper > lower { [b / upper, -a / upper] } else { [-d / lower, c / lower] }
                } else {
                    let determinant = at_least(a * d - b * c, self.round_off * upper.max(lower));
                    [d * right(k) - b * right(k + 1), a * right(k + 1) - c * right(k)].map(|x| x / determinant)
                }
            };
            for (row, x) in rows.clone().zip(x) {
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
