//! What a step must know of a population's velocities before it starts.

use mizzle_core::parallel::{CHUNK, in_chunks};
use rayon::prelude::*;

use crate::store::Droplets;

/// First this rank's, and then those of all.
#[derive(Clone, Copy, Default)]
pub struct Speeds {
    /// Σ V_z and the count, which are summed over the ranks.
    pub sums: [f64; 2],
    /// The largest |V|, of which the ranks take the largest.
    pub fastest: [f64; 1],
}

impl Speeds {
    pub fn own(droplets: &Droplets) -> Self {
        let [x, y, z] = droplets.velocity.components();
        let of_chunk = |chunk: std::ops::Range<usize>| {
            // Eight partial results let the compiler use vectors.
            let ([mut sums, mut squares], mut own) = ([[0.0_f64; 8]; 2], [0.0; CHUNK]);
            own.iter_mut()
                .zip(&x[chunk.clone()])
                .zip(&y[chunk.clone()])
                .zip(&z[chunk.clone()])
                .for_each(|(((own, x), y), z)| *own = x * x + y * y + z * z);
            own.as_chunks::<8>().0.iter().for_each(|own| {
                squares = std::array::from_fn(|lane| if own[lane] > squares[lane] { own[lane] } else { squares[lane] })
            });
            let (eights, rest) = z[chunk].as_chunks::<8>();
            eights.iter().for_each(|z| sums = std::array::from_fn(|lane| sums[lane] + z[lane]));
            [sums.iter().chain(rest).sum(), squares.into_iter().fold(0.0, f64::max)]
        };
        let parts: Vec<[f64; 2]> = in_chunks(droplets.len()).map(of_chunk).collect();
        let [sum, square] = parts.into_iter().fold([0.0; 2], |[sum, square], own| [sum + own[0], own[1].max(square)]);
        Self { sums: [sum, droplets.len() as f64], fastest: [square.sqrt()] }
    }

    /// The mean of V_z.
    pub(super) fn fall(&self) -> f64 {
        self.sums[0] / self.sums[1].max(1.0)
    }
}
