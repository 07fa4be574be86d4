//! The s random test vectors of IDR(s).

use mizzle_core::Scratch;
use mizzle_core::parallel::{in_chunks, share};
use rayon::prelude::*;

use crate::SolveProgress;
use crate::vectors::{Reductions, dot, noise};

pub(super) enum TestMatrix {
    Dense(Vec<Scratch<f64>>),
    /// Each of the s is nonzero on one part of the domain alone, so all take the work and the room of
    /// one (Collignon and van Gijzen 2010, 2.3).
    Sparse {
        s: usize,
        values: Scratch<f64>,
        columns: Vec<u32>,
    },
}

impl TestMatrix {
    pub fn new(s: usize, is_sparse: bool, progress: &SolveProgress) -> Self {
        let (len, ranks) = (progress.b.len(), progress.sums.ranks);
        if !is_sparse {
            return Self::Dense((0..s).map(|column| noise(column, len, ranks)).collect());
        }
        // With fewer vectors than ranks, neighbouring ranks share one.
        let own = share(s, ranks.count(), ranks.rank());
        let own = if own.is_empty() { own.start - 1..own.start } else { own };
        let columns = progress.operator.subdomains(own.len()).iter().map(|part| own.start as u32 + part).collect();
        Self::Sparse { s, values: noise(0, len, ranks), columns }
    }

    /// Qᵀv, and in the same global sum the inner products of the `pairs`.
    pub fn times<const N: usize>(
        &self,
        v: &[f64],
        pairs: [(&[f64], &[f64]); N],
        sums: &mut Reductions,
    ) -> (Vec<f64>, [f64; N]) {
        let s = match self {
            Self::Dense(columns) => columns.len(),
            Self::Sparse { s, .. } => *s,
        };
        let parts = in_chunks(v.len()).map(|piece| {
            let of_piece = |a: &[f64], b: &[f64]| dot(&a[piece.clone()], &b[piece.clone()]);
            let mut part = vec![0.0; s];
            match self {
                Self::Dense(columns) => part.iter_mut().zip(columns).for_each(|(part, q)| *part = of_piece(q, v)),
                Self::Sparse { values, columns, .. } => {
                    piece.clone().for_each(|i| part[columns[i] as usize] += values[i] * v[i]);
                }
            }
            part.extend(pairs.map(|(a, b)| of_piece(a, b)));
            part
        });
        let mut sums = sums.sum(s + N, parts);
        let products = std::array::from_fn(|i| sums[s + i]);
        sums.truncate(s);
        (sums, products)
    }
}
