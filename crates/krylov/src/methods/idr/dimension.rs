//! The s that should solve fastest (Collignon and van Gijzen 2010, eq. 41).
//!
//! The cycles go as 1/s. Each has s + 1 products and messages, s² + s + 2 inner products and
//! 2(s² + s + 1) updates of a vector. So slow messages and costly products call for a large s.

use crate::SolveProgress;

const LARGEST: usize = 16;

/// Those of a typical cluster, in s. They are not measured, since no result may hang on the clock.
const FLOP: f64 = 0.5e-9;
const LATENCY: f64 = 2e-6;

/// Of a product, for each unknown: seven entries, as in the paper.
const FLOPS: f64 = 13.0;

/// The user's, or else the model's; but no more than there are unknowns.
pub(super) fn choose(progress: &mut SolveProgress) -> usize {
    let ranks = progress.sums.ranks.count() as f64;
    let [len] = progress.sums.totals([progress.b.len() as f64]);
    // A tree for the sum, and six neighbours for the product.
    let messages = if ranks > 1.0 { ranks.log2() + 6.0 } else { 0.0 };
    // A preconditioner is taken to cost two products.
    let flops = FLOPS * if progress.preconditioner.is_some() { 3.0 } else { 1.0 };
    let best = || fastest(flops, FLOP * len / ranks, messages * LATENCY);
    progress.settings.test_vectors.unwrap_or_else(best).min(len as usize)
}

/// A product takes `flops` for each unknown, and one flop on each takes `pass`. An iteration waits for `messages`.
fn fastest(flops: f64, pass: f64, messages: f64) -> usize {
    let time = |s: &usize| {
        let s = *s as f64;
        ((s + 1.0) * (flops * pass + messages) + (6.0 * s * (s + 1.0) + 8.0) * pass) / s
    };
    (1..=LARGEST).min_by(|a, b| time(a).total_cmp(&time(b))).expect("there are some")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_model_picks_what_the_paper_measured_on_one_core_and_on_three_clusters() {
        let pass = |nodes: f64| 128_f64.powi(3) / (0.3e9 * nodes);
        assert_eq!(fastest(FLOPS, pass(1.0), 0.0), 2);
        // Three clusters of 32 nodes: a message to each other one for the sum, and six for the product.
        assert!((3..=5).contains(&fastest(FLOPS, pass(96.0), (2.0 + 6.0) * 990e-6)));
    }
}
