//! `[solver]`. A key is read only for the method or the preconditioner that it is about.

use mizzle_core::Result;
use mizzle_core::parallel::Ranks;
use mizzle_krylov::{Method, Preconditioning, SolverSettings, Stopping};

use super::document::Document;
use super::key::Lookup;
use super::keys;
use super::model::Scope;
use super::setting::Setting;

/// What a system is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Unknowns {
    Droplets {
        is_symmetric: bool,
    },
    /// Whatever a matrix file's are.
    Any,
}

impl Scope<'_> {
    pub fn method(self) -> Setting {
        self.setting(&keys::METHOD)
    }

    pub fn preconditioner(self) -> Setting {
        self.setting(&keys::PRECONDITIONER)
    }

    pub fn solver(self, unknowns: Unknowns) -> Result<SolverSettings> {
        let mut settings = SolverSettings {
            method: self.value(&keys::METHOD)?,
            preconditioner: self.value(&keys::PRECONDITIONER)?,
            matrix_free: self.value(&keys::MATRIX_FREE)?,
            tolerance: self.value(&keys::TOLERANCE)?,
            max_iterations: self.value(&keys::MAX_ITERATIONS)?,
            warm_start: self.value(&keys::WARM_START)?,
            ..SolverSettings::DEFAULT
        };
        self.tune_method(&mut settings)?;
        self.tune_preconditioner(&mut settings)?;
        settings.stopping = self.stopping(settings.method, unknowns)?;
        if let Some((cause, cure)) = settings.conflict() {
            return Err(self.preconditioner().error(format_args!("does not go with {}: {cause}", self.method()), cure));
        }
        self.refuse_misfits(&settings, unknowns).map(|()| settings)
    }

    fn tune_method(self, settings: &mut SolverSettings) -> Result<()> {
        match settings.method {
            Method::Gcr => {
                settings.truncation = self.optional(&keys::TRUNCATE)?.flatten();
                settings.nested = self.optional(&keys::NESTED)?.flatten().unwrap_or(0);
            }
            Method::Augmented => settings.recycled = self.value(&keys::RECYCLE)?,
            Method::Idr => {
                settings.test_vectors = self.optional(&keys::TEST_VECTORS)?.flatten();
                settings.sparse_tests = self.value(&keys::SPARSE_TESTS)?;
            }
            Method::Sor => settings.relaxation = self.value(&keys::RELAXATION)?,
            _ => {}
        }
        if settings.method.is_flexible() && settings.truncation.is_none() {
            settings.restart = self.value(&keys::RESTART)?;
        }
        Ok(())
    }

    fn tune_preconditioner(self, settings: &mut SolverSettings) -> Result<()> {
        match settings.preconditioner {
            Preconditioning::Schwarz => settings.overlap = self.value(&keys::OVERLAP)?,
            Preconditioning::Shifted | Preconditioning::Contour => settings.shift = self.value(&keys::SHIFT)?,
            Preconditioning::Ilu => settings.ilu_relaxation = self.value(&keys::ILU_RELAXATION)?,
            Preconditioning::TwoStage if matches!(settings.method, Method::Gmres | Method::Augmented) => {
                settings.deflation = self.value(&keys::DEFLATION)?;
            }
            _ => {}
        }
        if matches!(settings.preconditioner, Preconditioning::Schwarz | Preconditioning::Ilu)
            || matches!(settings.method, Method::GaussSeidel | Method::Sor)
        {
            settings.subdomains = self.optional(&keys::SUBDOMAINS)?.flatten();
        }
        Ok(())
    }

    fn stopping(self, method: Method, unknowns: Unknowns) -> Result<Stopping> {
        let stop = self.setting(&keys::STOP);
        match self.value(&keys::STOP)? {
            Stopping::Residual => Ok(Stopping::Residual),
            Stopping::Change(_) if method.is_stationary() => self.optional(&keys::CHANGE_SCALE).map(Stopping::Change),
            Stopping::Change(_) => Err(stop.error(
                format_args!("does not go with {}: only a sweep's change tells how far the answer is", self.method()),
                "set solver.method = \"gauss-seidel\", \"sor\" or \"jacobi\"; or solver.stop = \"residual\"",
            )),
            Stopping::Discrepancy(_) if unknowns == Unknowns::Any => {
                let lacking = || stop.error("needs solver.noise", "give the norm of the noise in the right-hand side");
                self.optional(&keys::NOISE)?.map(Stopping::Discrepancy).ok_or_else(lacking)
            }
            Stopping::Discrepancy(_) => Err(stop.error(
                "is for a matrix file with a noisy right-hand side, and the droplets' has no noise",
                "set solver.stop = \"residual\"",
            )),
        }
    }

    fn refuse_misfits(self, settings: &SolverSettings, unknowns: Unknowns) -> Result<()> {
        Err(match (unknowns, settings.preconditioner) {
            (Unknowns::Droplets { is_symmetric: false }, _) if settings.method.needs_symmetry() => self.method().error(
                "needs a symmetric system, and that of droplets with wakes, or of unlike radii, is not symmetric",
                "set solver.method = \"gmres\"",
            ),
            (Unknowns::Droplets { .. }, Preconditioning::Schur) => self.preconditioner().error(
                "is for a saddle-point system, with zeros on its diagonal, and the droplets' has none",
                "set solver.preconditioner = \"auto\"",
            ),
            (Unknowns::Any, Preconditioning::Clusters) => self.preconditioner().error(
                "needs to know the droplets, and a matrix file does not tell of them",
                "choose \"two-stage\", which finds the strong couplings among the entries",
            ),
            (Unknowns::Any, _) if settings.matrix_free => self.setting(&keys::MATRIX_FREE).error(
                "works the blocks out from the droplets, and a matrix file has only its entries",
                "set solver.storage = \"sparse\"",
            ),
            _ => return Ok(()),
        })
    }
}

/// A subdomain lies within one rank. `used` are the settings that have been read.
pub fn refuse_too_few_subdomains(used: &[Setting], ranks: Ranks) -> Result<()> {
    let is_too_few =
        |setting: &&Setting| setting.name() == "subdomains" && setting.whole(0..=ranks.count() as u64 - 1).is_ok();
    used.iter().find(is_too_few).map_or(Ok(()), |setting| {
        Err(setting.error(
            format_args!("is fewer than the {} ranks, and no subdomain spans two", ranks.count()),
            "give at least as many, or remove it for one on each rank",
        ))
    })
}

/// A warning for each key of a solver or a model that was not chosen.
pub fn idle_keys(document: &Document) -> Vec<String> {
    let used = document.used();
    let idle = document.given().iter().filter(|given| !used.iter().any(|own| own.path == given.path));
    let warning = |setting: &Setting| match setting.path.iter().rev().nth(1).map(String::as_str) {
        Some("solver") => Some(format!("{setting} has no effect with this method, preconditioner and stop")),
        Some("interactions") => Some(format!("{setting} has no effect here: it is for a run with the model \"full\"")),
        _ => None,
    };
    idle.filter_map(warning).collect()
}
