//! How a solve went.

/// Why a solve stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Converged,
    /// By [`super::Stopping::Change`], whatever the residual.
    SmallChange,
    /// By [`super::Stopping::Discrepancy`].
    Discrepancy,
    /// The matrix is singular to six digits, and no x leaves a smaller residual.
    LeastSquares,
    MaxIterations,
    /// The residual no longer falls.
    Stagnated,
    /// The method would have divided by zero, even after a new start.
    Breakdown,
    Diverged,
}

impl Stop {
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::SmallChange => "small_change",
            Self::Discrepancy => "discrepancy",
            Self::LeastSquares => "least_squares",
            Self::MaxIterations => "max_iterations",
            Self::Stagnated => "stagnated",
            Self::Breakdown => "breakdown",
            Self::Diverged => "diverged",
        }
    }

    /// Whether the answer meets the stopping rule.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Converged | Self::SmallChange | Self::Discrepancy)
    }
}

#[derive(Clone, Debug)]
pub struct SolveInfo {
    pub stop: Stop,
    /// The global sums that it needed.
    pub reductions: usize,
    /// The sum of [`super::SolverInputs::aside`] over the ranks.
    pub aside: f64,
    /// The relative residual at the start and after each iteration. The first and the last are true ones.
    pub residuals: Vec<f64>,
    /// Whether the preconditioner did not exist everywhere, and something weaker stood in for it.
    pub is_patched: bool,
}

impl SolveInfo {
    pub fn iterations(&self) -> usize {
        self.residuals.len() - 1
    }

    pub fn residual(&self) -> f64 {
        self.residuals[self.iterations()]
    }

    /// What went wrong, if anything, as a sentence about "the solve" goes on; and the cure.
    /// `if_singular` is the cure for a matrix that no method can be expected to solve.
    pub fn failure<'a>(&self, settings: &super::SolverSettings, if_singular: &'a str) -> Option<(String, &'a str)> {
        let is_gmres = settings.method == super::Method::Gmres;
        let if_stuck = match settings.preconditioner {
            _ if !is_gmres => "set solver.method = \"gmres\"",
            super::Preconditioning::Auto | super::Preconditioning::None => if_singular,
            _ => "the preconditioner may not suit this matrix: try solver.preconditioner = \"none\"",
        };
        let (what, cure) = match (self.stop, is_gmres) {
            (Stop::Converged | Stop::SmallChange | Stop::Discrepancy, _) => return None,
            (Stop::LeastSquares, _) => {
                ("ended at a least-squares answer, as the system is singular to six digits", if_singular)
            }
            (Stop::MaxIterations, true) => {
                ("did not converge", "raise solver.max_iterations or solver.tolerance, or try a solver.preconditioner")
            }
            (Stop::MaxIterations, false) => {
                ("did not converge", "set solver.method = \"gmres\", or raise solver.max_iterations")
            }
            (Stop::Stagnated | Stop::Breakdown, _) if self.residual() < 1e-13 => {
                ("stalled in round-off", "raise solver.tolerance")
            }
            (Stop::Stagnated, _) => ("stalled", if_stuck),
            (Stop::Breakdown, _) => ("broke down", if_stuck),
            (Stop::Diverged, _) => ("diverged", if_stuck),
        };
        let (iterations, residual) = (self.iterations(), self.residual());
        Some((format!("{what}: after {iterations} iterations the residual is {residual:.1e}"), cure))
    }
}
