//! Generalised conjugate residuals: restarted, truncated or nested (van Dam 1999, 3.3 and 4.1).
//!
//! Each direction u has its image c = A u made orthogonal to the earlier ones, and the step along it
//! leaves the least residual. Unlike GMRES, it breaks down where that step is zero.

use mizzle_core::Scratch;

use super::{Breakdown, Cycle};
use crate::SolveProgress;
use crate::least_squares::ROUND_OFF;
use crate::vectors::{add, add_combination, negated, scale, zeros};

/// `largest` is the largest ‖Au‖ / ‖u‖ so far, which stands for ‖A‖.
pub(super) fn cycle(progress: &mut SolveProgress, x: &mut [f64], r: &mut [f64], largest: &mut f64) -> Cycle {
    let (settings, mut directions) = (progress.settings, Directions::default());
    while settings.truncation.is_some() || directions.images.len() < settings.restart {
        let [u, c] = if settings.nested > 0 { nested(progress, r, largest)? } else { preconditioned(progress, r) };
        let norm = directions.step(progress, [u, c], x, r, largest)?;
        if progress.record(norm) {
            break;
        }
        if settings.truncation.is_some_and(|kept| directions.images.len() > kept) {
            directions.vectors.remove(0);
            directions.images.remove(0);
        }
    }
    Ok(())
}

fn preconditioned(progress: &mut SolveProgress, r: &[f64]) -> [Scratch<f64>; 2] {
    let [mut u, mut c] = [r.len(); 2].map(zeros);
    progress.direction(r, &mut u, &mut c);
    [u, c]
}

/// A few steps of GCR on A u = r.
fn nested(progress: &mut SolveProgress, r: &[f64], largest: &mut f64) -> Result<[Scratch<f64>; 2], Breakdown> {
    let ([mut u, mut c], mut rest, mut inner) = ([r.len(); 2].map(zeros), r.to_vec(), Directions::default());
    for _ in 0..progress.settings.nested {
        let direction = preconditioned(progress, &rest);
        if inner.step(progress, direction, &mut u, &mut rest, largest).is_err() {
            break;
        }
    }
    progress.operator.apply(&u, &mut c);
    if inner.images.is_empty() { Err(Breakdown) } else { Ok([u, c]) }
}

#[derive(Default)]
struct Directions {
    vectors: Vec<Scratch<f64>>,
    /// Orthonormal.
    images: Vec<Scratch<f64>>,
}

impl Directions {
    /// Returns the new ‖r‖.
    fn step(
        &mut self,
        progress: &mut SolveProgress,
        [mut u, mut c]: [Scratch<f64>; 2],
        x: &mut [f64],
        r: &mut [f64],
        largest: &mut f64,
    ) -> Result<f64, Breakdown> {
        let weights = progress.sums.orthogonalise(&self.images, &mut c);
        add_combination(&mut u, &negated(&weights), &self.vectors);
        let [cr, cc, uu, rr] = progress.sums.dots([(&c, r), (&c, &c), (&u, &u), (r, r)]);
        *largest = largest.max((cc / uu).sqrt());
        // So it ends on a singular system: a step that gains only round-off would be enormous.
        let gains = cr.abs() > ROUND_OFF * *largest * uu.sqrt() * rr.sqrt();
        if !gains {
            return Err(Breakdown);
        }
        let (norm, length) = (cc.sqrt(), cr / cc.sqrt());
        scale(&mut u, norm.recip());
        scale(&mut c, norm.recip());
        add(x, length, &u);
        add(r, -length, &c);
        self.vectors.push(u);
        self.images.push(c);
        Ok((rr - length * length).max(0.0).sqrt())
    }
}
