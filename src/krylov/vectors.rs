//! Operations on pieces of vectors.

use crate::base::Scratch;
use crate::parallel::CHUNK;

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
pub fn add_combination(target: &mut [f64], offset: usize, weights: &[f64], vectors: &[Scratch<f64>]) {
    for (weight, vector) in weights.iter().zip(vectors) {
        target.iter_mut().zip(&vector[offset..]).for_each(|(target, value)| *target += weight * value);
    }
}
