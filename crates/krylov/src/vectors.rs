//! Vectors, of which each rank has a part and each thread takes pieces.

use mizzle_core::Scratch;
use mizzle_core::parallel::{CHUNK, Ranks, chunked_sums, in_chunks};
use mizzle_core::random::scramble;
use rayon::prelude::*;

/// The numbers in one piece of threaded work. A few such pieces fit the first cache.
pub const PIECE: usize = CHUNK;

/// Eight partial sums let the compiler use vectors, and fix the order of the additions.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// target += Σ weightᵢ × vectorᵢ, for the piece of the vectors that starts at `offset`.
pub fn add_to_piece(target: &mut [f64], offset: usize, weights: &[f64], vectors: &[Scratch<f64>]) {
    for (weight, vector) in weights.iter().zip(vectors) {
        target.iter_mut().zip(&vector[offset..]).for_each(|(target, value)| *target += weight * value);
    }
}

/// target += Σ weightᵢ × vectorᵢ.
pub fn add_combination(target: &mut [f64], weights: &[f64], vectors: &[Scratch<f64>]) {
    let pieces = target.par_chunks_mut(PIECE).enumerate();
    pieces.for_each(|(piece, target)| add_to_piece(target, piece * PIECE, weights, vectors));
}

/// y = keep × y + weight × x.
pub fn blend(y: &mut [f64], keep: f64, weight: f64, x: &[f64]) {
    let pieces = y.par_chunks_mut(PIECE).zip(x.par_chunks(PIECE));
    pieces.for_each(|(y, x)| y.iter_mut().zip(x).for_each(|(y, x)| *y = keep * *y + weight * x));
}

/// y += weight × x.
pub fn add(y: &mut [f64], weight: f64, x: &[f64]) {
    blend(y, 1.0, weight, x);
}

pub fn copy(y: &mut [f64], x: &[f64]) {
    y.par_chunks_mut(8 * PIECE).zip(x.par_chunks(8 * PIECE)).for_each(|(y, x)| y.copy_from_slice(x));
}

pub fn scale(y: &mut [f64], factor: f64) {
    y.par_chunks_mut(PIECE).for_each(|y| y.iter_mut().for_each(|y| *y *= factor));
}

pub fn negated(weights: &[f64]) -> Vec<f64> {
    weights.iter().map(|weight| -weight).collect()
}

pub fn zeros(len: usize) -> Scratch<f64> {
    let mut vector = Scratch::default();
    vector.sized(len);
    vector
}

/// Makes room for vector `index` of a list.
pub fn reserve(vectors: &mut Vec<Scratch<f64>>, index: usize, len: usize) -> &mut [f64] {
    vectors.resize_with(vectors.len().max(index + 1), Scratch::default);
    vectors[index].sized(len)
}

/// Uniform in ±1, and the same for the same `key` on the same rank.
pub fn noise(key: usize, len: usize, ranks: Ranks) -> Scratch<f64> {
    let (mut vector, key) = (zeros(len), scramble(scramble(key as u64) ^ ranks.rank() as u64));
    (0..).zip(&mut *vector).for_each(|(i, value)| *value = scramble(key ^ i) as i64 as f64 / i64::MAX as f64);
    vector
}

/// The global sums of a solve. Each costs a message between all ranks, however many numbers it adds up.
pub struct Reductions {
    pub ranks: Ranks,
    pub count: usize,
    /// It joins the first sum.
    pub aside: f64,
}

impl Reductions {
    pub fn new(ranks: Ranks) -> Self {
        Self { ranks, count: 0, aside: 0.0 }
    }

    /// Of `len` numbers, from their `parts`.
    pub fn sum<P: AsRef<[f64]> + Send>(
        &mut self,
        len: usize,
        parts: impl IndexedParallelIterator<Item = P>,
    ) -> Vec<f64> {
        self.count += 1;
        let mut sums = chunked_sums(len, parts);
        sums.extend((self.count == 1).then_some(self.aside));
        sums = self.ranks.sum(sums);
        sums.drain(len..).for_each(|total| self.aside = total);
        sums
    }

    /// The inner product of each pair.
    pub fn dots<const N: usize>(&mut self, pairs: [(&[f64], &[f64]); N]) -> [f64; N] {
        let sums = self.dot_list(&pairs);
        std::array::from_fn(|i| sums[i])
    }

    pub fn dot_list(&mut self, pairs: &[(&[f64], &[f64])]) -> Vec<f64> {
        let len = pairs.first().map_or(0, |pair| pair.0.len());
        let parts = in_chunks(len)
            .map(|piece| pairs.iter().map(|(a, b)| dot(&a[piece.clone()], &b[piece.clone()])).collect::<Vec<_>>());
        self.sum(pairs.len(), parts)
    }

    /// The inner product of w with each of the vectors.
    pub fn against(&mut self, vectors: &[Scratch<f64>], w: &[f64]) -> Vec<f64> {
        if vectors.is_empty() {
            return Vec::new();
        }
        self.dot_list(&vectors.iter().map(|vector| (&vector[..], w)).collect::<Vec<_>>())
    }

    pub fn norm(&mut self, vector: &[f64]) -> f64 {
        self.dots([(vector, vector)])[0].sqrt()
    }

    /// Takes out of w what lies in an orthonormal `basis`, and returns the weights of that. One pass leaves round-off.
    pub fn orthogonalise(&mut self, basis: &[Scratch<f64>], w: &mut [f64]) -> Vec<f64> {
        let [first, second] = [(); 2].map(|()| {
            let weights = self.against(basis, w);
            add_combination(w, &negated(&weights), basis);
            weights
        });
        first.iter().zip(second).map(|(first, second)| first + second).collect()
    }

    /// Of numbers that each rank has one of.
    pub fn totals<const N: usize>(&mut self, local: [f64; N]) -> [f64; N] {
        self.count += 1;
        self.ranks.sum(local)
    }

    pub fn largest<const N: usize>(&mut self, local: [f64; N]) -> [f64; N] {
        self.count += 1;
        self.ranks.largest(local)
    }
}
