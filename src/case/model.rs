//! `[motion]`, `[interactions]`, `[solver]` and `[collisions]`, for the run or for one population.

use toml_edit::Value;

use super::document::Document;
use super::keys;
use super::setting::Setting;
use crate::base::{Cube, Result, show};
use crate::collisions::Outcome;
use crate::interactions::Truncation;
use crate::krylov::{Method, Preconditioner, SolverSettings};
use crate::motion::{Model, Substeps};

/// Looks a key up under `[populations.NAME]` first, if there is a population.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub document: &'a Document,
    pub population: Option<&'a str>,
    /// The setting that gives the largest droplets, to blame where only defaults disagree with it.
    pub size: Option<&'a Setting>,
}

impl Scope<'_> {
    fn or(self, key: &str, default: impl Into<Value>) -> Setting {
        let path = |name: &str| [vec!["populations".to_owned(), name.to_owned()], keys::split(key)].concat();
        match self.population.and_then(|name| self.document.peek(&path(name))) {
            Some(own) => self.document.note(own),
            None => self.document.or(key, default),
        }
    }

    /// For droplets of radii up to `largest`, in a periodic box if there is one.
    pub fn model(self, largest: f64, cube: Option<Cube>) -> Result<Model> {
        self.or("motion.drag", "stokes").choice(&[("stokes", ())])?;
        self.or("motion.scheme", "exponential").choice(&[("exponential", ())])?;
        let max_approach = self.or("motion.max_approach", 0.1).within(1e-4..=0.5)?;
        let substeps =
            self.or("motion.substeps", "local").choice(&[("local", Substeps::Local), ("global", Substeps::Global)])?;
        let (truncation, solver) = (self.truncation(largest, cube)?, self.solver()?);
        let setting = self.or("collisions.outcome", "relocate");
        let outcome = setting.choice(&[("relocate", Outcome::Relocate), ("ghost", Outcome::Ghost)])?;
        if outcome == Outcome::Ghost && truncation.is_some() && self.population.is_some() {
            return Err(setting.error(
                format_args!(
                    "contradicts {}: droplets that pass through each other cannot interact",
                    self.or("interactions.model", "superposition")
                ),
                "set interactions.model = \"none\", or outcome = \"relocate\"",
            ));
        }
        Ok(Model { truncation, solver, substeps, max_approach, outcome })
    }

    /// `None` if the droplets do not interact.
    pub fn truncation(self, largest: f64, cube: Option<Cube>) -> Result<Option<Truncation>> {
        let interacting =
            self.or("interactions.model", "superposition").choice(&[("superposition", true), ("none", false)])?;
        let setting = self.or("interactions.truncation", 50);
        let (radii, symmetric) = (setting.within(2.0..=1e15)?, self.or("interactions.symmetric", false).flag()?);
        if let Some(Cube { side }) = cube.filter(|cube| interacting && radii * largest >= 0.5 * cube.side) {
            let [reach, radius, side_shown] = [radii * largest, largest, side].map(show::length);
            return Err(setting.or_else(self.size.unwrap_or(&setting)).error(
                format_args!("reaches {reach} with {radii} radii of {radius}, so the truncation sphere does not fit the box ({side_shown})"),
                format!("use an interactions.truncation below {}, or a box above {}", show::figures(0.5 * side / largest, 3), show::length(2.0 * radii * largest)),
            ));
        }
        Ok(interacting.then_some(if symmetric {
            Truncation::Distance(radii * largest)
        } else {
            Truncation::Radii(radii)
        }))
    }

    pub fn solver(self) -> Result<SolverSettings> {
        let method = self
            .or("solver.method", "gmres")
            .choice(&[("gmres", Method::Gmres), ("gauss-seidel", Method::GaussSeidel)])?;
        let preconditioner = self
            .or("solver.preconditioner", "auto")
            .choice(&[("auto", Preconditioner::Auto), ("none", Preconditioner::None)])?;
        self.or("solver.storage", "sparse").choice(&[("sparse", ())])?;
        Ok(SolverSettings {
            method,
            preconditioner,
            tolerance: self
                .or("solver.tolerance", "1e-6".parse::<Value>().expect("a TOML number"))
                .within(1e-16..=0.5)?,
            max_iterations: self.or("solver.max_iterations", 500).whole(1..=10_000_000)? as usize,
            warm_start: self.or("solver.warm_start", true).flag()?,
        })
    }
}
