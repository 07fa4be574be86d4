//! A file for each preconditioner. All act from the right, so that a method sees the residual of A x = b itself.

mod contour;
mod deflation;
mod ilu;
mod patch;
mod schur;
mod schwarz;
mod shifted;
mod two_stage;

use mizzle_core::parallel::Ranks;

pub use self::patch::Patch;
use super::arnoldi::Arnoldi;
use super::vectors::{Reductions, copy};
use super::{Operator, Preconditioning, SolverSettings, Sparse};

/// Of the operator's own preconditioner, in each iteration.
const SWEEPS: usize = 2;

/// M⁻¹, which is near to A⁻¹. All ranks call each method together.
pub trait Preconditioner {
    /// z = M⁻¹ r. `scratch` is as long as the two.
    fn apply(&mut self, a: &mut dyn Operator, sums: &mut Reductions, r: &[f64], z: &mut [f64], scratch: &mut [f64]);

    /// Replaces r by M⁻ᵀ r.
    fn apply_transposed(&self, _r: &mut [f64]) {
        unreachable!("the settings pair BiCG only with a preconditioner that has a transpose");
    }

    /// Whether something weaker has stood in where it does not exist, on this rank.
    fn is_patched(&self) -> bool {
        false
    }

    /// Sees the Krylov space of A M⁻¹ before GMRES restarts.
    fn learn(&mut self, _a: &mut dyn Operator, _sums: &mut Reductions, _space: &Arnoldi) {}
}

/// `inverse` is the matrix that was given for one.
pub fn build(
    a: &dyn Operator,
    settings: &SolverSettings,
    inverse: Option<Sparse>,
    ranks: Ranks,
) -> Option<Box<dyn Preconditioner>> {
    let subdomains = || {
        let mut rows = vec![Vec::new(); settings.own_subdomains(ranks)];
        a.subdomains(rows.len()).into_iter().enumerate().for_each(|(row, own)| rows[own as usize].push(row));
        rows
    };
    let tolerance = settings.inner_tolerance();
    Some(match settings.preconditioner {
        Preconditioning::Auto if settings.is_preconditioned_by_operator() => Box::new(OfOperator { sweeps: SWEEPS }),
        Preconditioning::Auto | Preconditioning::None => return None,
        Preconditioning::Clusters => Box::new(OfOperator { sweeps: 0 }),
        Preconditioning::Schwarz => {
            Box::new(schwarz::Schwarz::new(a.entries(), subdomains(), settings.overlap, tolerance))
        }
        Preconditioning::Shifted => Box::new(shifted::Shifted { shift: settings.shift }),
        Preconditioning::Contour => Box::new(contour::Contour { shift: settings.shift, is_patched: false }),
        Preconditioning::Ilu => Box::new(ilu::Ilu::new(&a.entries(), subdomains(), settings.ilu_relaxation)),
        Preconditioning::TwoStage => {
            Box::new(deflation::Deflated::new(two_stage::StrongPart::new(&a.entries(), tolerance), settings.deflation))
        }
        Preconditioning::Schur => Box::new(schur::Schur::new(&a.entries(), tolerance)),
        Preconditioning::Given => Box::new(inverse?),
    })
}

struct OfOperator {
    sweeps: usize,
}

impl Preconditioner for OfOperator {
    fn apply(&mut self, a: &mut dyn Operator, _: &mut Reductions, r: &[f64], z: &mut [f64], scratch: &mut [f64]) {
        copy(scratch, r);
        a.precondition(scratch, z, self.sweeps);
    }
}

/// The answer stays in its range. So one that is singular keeps out what an ill-posed problem
/// cannot determine (Ranjbar and Eldén 2014).
impl Preconditioner for Sparse {
    fn apply(&mut self, _: &mut dyn Operator, _: &mut Reductions, r: &[f64], z: &mut [f64], _: &mut [f64]) {
        Self::apply(self, r, z);
    }
}
