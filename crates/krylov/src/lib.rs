//! Iterative solvers for A x = b. Nothing here knows any physics.
//!
//! A method sees the matrix as an [`Operator`], its approximate inverse as a `Preconditioner`, and
//! the other ranks as `Reductions`, and so they combine freely. Every solve ends on the true
//! residual, ‖b − Ax‖ / ‖b‖, and says why it stopped.

mod arnoldi;
mod eigen;
mod exact;
mod least_squares;
mod methods;
mod mr_pc;
mod preconditioners;
mod progress;
mod report;
mod settings;
mod sparse;
mod spectrum;
#[cfg(test)]
mod tests;
mod vectors;

pub use mizzle_core::Entry;
use mizzle_core::Scratch;
use mizzle_core::parallel::Ranks;

pub use self::eigen::eigenvalues;
pub use self::mr_pc::{Equation, MrPc};
use self::progress::SolveProgress;
pub use self::report::{SolveInfo, Stop};
pub use self::settings::{Method, Preconditioning, SolverSettings, Stopping};
pub use self::sparse::Sparse;
pub use self::spectrum::MatrixSpectrum;

/// A square matrix, of which this rank holds some rows. All ranks call each method together.
pub trait Operator {
    /// y = A x.
    fn apply(&mut self, x: &[f64], y: &mut [f64]);

    /// x ≈ A⁻¹ b, in the operator's own way, and the better the more `sweeps`. It may spoil b.
    /// One that has no such way takes itself to be the identity.
    fn precondition(&mut self, b: &mut [f64], x: &mut [f64], _sweeps: usize) {
        x.copy_from_slice(b);
    }

    /// One Gauss–Seidel sweep over this rank's rows, in a fixed order. It follows a product with x.
    fn sweep(&mut self, b: &[f64], x: &mut [f64], sweep: Sweep, scratch: &mut [f64]);

    /// The subdomain of each of this rank's unknowns, if they are cut into `count` of neighbours.
    fn subdomains(&self, count: usize) -> Vec<u32>;

    /// The size of the largest entry on any rank, which ‖A‖ is at least. Far below it, a product is round-off.
    fn largest_entry(&self) -> f64;

    /// The matrix entry by entry, for what needs more than products.
    fn entries(&self) -> Sparse;

    /// Those of them in the rows and columns of some of this rank's unknowns, and of any that belong with those.
    fn entries_among(&self, are_chosen: &[bool]) -> Sparse {
        self.entries().chosen(are_chosen)
    }
}

/// How a sweep goes.
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    /// Each unknown changes by this many times what its row asks for.
    pub relaxation: f64,
    /// Of each unknown. A row sees those of other subdomains and other ranks as they were `before` the sweep.
    /// A rank that is one subdomain needs neither.
    pub subdomains: &'a [u32],
    pub before: &'a [f64],
}

/// What some methods and preconditioners are given beside the system, in this rank's rows.
#[derive(Default)]
pub struct SolverInputs {
    /// For [`Method::Augmented`].
    pub vectors: Vec<Vec<f64>>,
    /// For [`Preconditioning::Given`].
    pub inverse: Option<Sparse>,
    /// A number of the caller's, which the first global sum adds up too. That saves it a sum of its own.
    pub aside: f64,
}

/// The vectors that solves reuse.
#[derive(Default)]
pub struct SolverWorkspace {
    residual: Scratch<f64>,
    basis: Vec<Scratch<f64>>,
    /// What the preconditioner has made of each vector of the basis.
    directions: Vec<Scratch<f64>>,
}

impl SolverWorkspace {
    /// b − Ax, as the last solve left it.
    pub fn residual(&self) -> &[f64] {
        &self.residual
    }
}

/// Improves `x` until it meets the tolerance, or cannot. The settings have no [`SolverSettings::conflict`].
pub fn solve(
    operator: &mut dyn Operator,
    b: &[f64],
    x: &mut [f64],
    settings: &SolverSettings,
    given: SolverInputs,
    workspace: &mut SolverWorkspace,
    ranks: Ranks,
) -> SolveInfo {
    let mut progress = SolveProgress::new(operator, b, settings, ranks);
    progress.sums.aside = given.aside;
    progress.measure(x, workspace.residual.sized(b.len()));
    let stop = progress.verdict().unwrap_or_else(|| {
        progress.preconditioner = preconditioners::build(progress.operator, settings, given.inverse, ranks);
        methods::run(&mut progress, x, &given.vectors, workspace)
    });
    progress.report(stop, x, &mut workspace.residual)
}
