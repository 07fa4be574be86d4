//! A sparse system in files, and what the program makes of it.

use nalgebra::{DMatrix, DVector};

use crate::common::*;

pub type Entries = Vec<(usize, usize, f64)>;

pub struct Problem {
    pub scratch: Scratch,
    pub entries: Entries,
    pub b: DVector<f64>,
}

pub struct Answer {
    pub x: DVector<f64>,
    pub iterations: usize,
    pub report: Value,
}

pub fn array_file(matrix: &DMatrix<f64>) -> String {
    let values: String = matrix.iter().map(|value| format!("{value:e}\n")).collect();
    format!("%%MatrixMarket matrix array real general\n{} {}\n{values}", matrix.nrows(), matrix.ncols())
}

impl Problem {
    /// Entries at one place add up.
    pub fn new(entries: Entries, b: Vec<f64>) -> Self {
        let (scratch, size) = (Scratch::new(), b.len());
        let lines: String = entries.iter().map(|(i, j, value)| format!("{} {} {value:e}\n", i + 1, j + 1)).collect();
        scratch.write(
            "a.mtx",
            &format!("%%MatrixMarket matrix coordinate real general\n{size} {size} {}\n{lines}", entries.len()),
        );
        scratch.write("b.mtx", &array_file(&DMatrix::from_column_slice(size, 1, &b)));
        Self { scratch, entries, b: b.into() }
    }

    pub fn dense(&self) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.b.len(), self.b.len());
        self.entries.iter().for_each(|&(i, j, value)| matrix[(i, j)] += value);
        matrix
    }

    /// Each of the `words` is a flag, or a key of the solver with its value.
    pub fn try_on(&self, ranks: usize, words: &str) -> Outcome {
        self.scratch.mizzle_on(ranks, &format!("solve a.mtx --rhs b.mtx --out x.mtx --json {}", solver_flags(words)))
    }

    /// Of the last solve that wrote one. Its residual must be the one that was reported.
    #[track_caller]
    pub fn answer(&self, outcome: Outcome) -> Answer {
        let (report, text) = (outcome.json(), self.scratch.read("x.mtx"));
        let x = DVector::<f64>::from_vec(text.lines().skip(2).map(|line| line.parse().unwrap()).collect());
        let (mut residual, mut terms) = (self.b.clone(), self.b.abs());
        for &(i, j, value) in &self.entries {
            residual[i] -= value * x[j];
            terms[i] += (value * x[j]).abs();
        }
        assert!(
            (residual.norm() - number(&report["residual"]) * self.b.norm()).abs() <= 1e-15 * terms.norm(),
            "{report}"
        );
        Answer { x, iterations: number(&report["iterations"]) as usize, report }
    }

    #[track_caller]
    pub fn solve(&self, words: &str) -> Answer {
        self.answer(self.try_on(1, words).success())
    }

    #[track_caller]
    pub fn iterations(&self, words: &str) -> usize {
        self.solve(words).iterations
    }
}

/// −∇·(k∇) on n × n cells, times h², with zero beyond the edges. `k(i, j)` is in the cells, and a face has their harmonic mean.
pub fn diffusion(n: usize, k: impl Fn(usize, usize) -> f64) -> Entries {
    let mut entries = Vec::new();
    for (i, j) in (0..n * n).map(|cell| (cell % n, cell / n)) {
        for (a, b) in [(i.wrapping_sub(1), j), (i + 1, j), (i, j.wrapping_sub(1)), (i, j + 1)] {
            let is_inside = a < n && b < n;
            let face = if is_inside { 2.0 / (1.0 / k(i, j) + 1.0 / k(a, b)) } else { k(i, j) };
            entries.push((i + n * j, i + n * j, face));
            entries.extend(is_inside.then(|| (i + n * j, a + n * b, -face)));
        }
    }
    entries
}

pub fn noise(seed: u64, len: usize) -> Vec<f64> {
    let mut random = random(seed);
    (0..len).map(|_| random.random::<f64>() - 0.5).collect()
}
