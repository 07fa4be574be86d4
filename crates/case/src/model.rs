//! `[motion]`, `[interactions]` and `[collisions]`, for the run or for one population.

use mizzle_core::{Cube, Result, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::{MotionSettings, Scheme, Substeps};
use mizzle_physics::{Drag, FullModel, Truncation};
use toml_edit::Value;

use super::document::Document;
use super::key::Lookup;
use super::keys::{self, Interactions};
use super::setting::{Setting, split};
use super::solver::Unknowns;

/// Looks a key up under `[populations.NAME]` first, if there is a population.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub document: &'a Document,
    pub population: Option<&'a str>,
    /// The setting that gives the largest droplets, to blame where only defaults disagree with it.
    pub size: Option<&'a Setting>,
}

impl Lookup for Scope<'_> {
    fn find(&self, name: &str) -> Option<Setting> {
        let path = |population: &str| [vec!["populations".to_owned(), population.to_owned()], split(name)].concat();
        let own = self.population.and_then(|population| self.document.peek(&path(population)));
        own.map(|own| self.document.note(own)).or_else(|| self.document.find(name))
    }

    fn assume(&self, name: &str, value: Value) -> Setting {
        self.document.assume(name, value)
    }
}

impl Scope<'_> {
    /// For droplets of radii from `smallest` to `largest`, in a periodic box if there is one.
    pub fn model(self, [smallest, largest]: [f64; 2], cube: Option<Cube>) -> Result<MotionSettings> {
        let (drag, scheme) = (self.value(&keys::DRAG)?, self.value(&keys::MOTION_SCHEME)?);
        let (max_approach, substeps) = (self.value(&keys::MAX_APPROACH)?, self.value(&keys::SUBSTEPS)?);
        if (scheme, substeps) == (Scheme::MrPc, Substeps::Global) {
            return Err(self.setting(&keys::MOTION_SCHEME).error(
                "integrates the groups of local sub-steps, and contradicts motion.substeps = \"global\"",
                "set motion.substeps = \"local\", or motion.scheme = \"exponential\"",
            ));
        }
        // A tracer does not slip, and so disturbs nothing.
        let (truncation, radii) = self.truncation(largest, cube.filter(|_| drag != Drag::Tracer))?;
        let truncation = truncation.filter(|_| drag != Drag::Tracer);
        let symmetric = matches!(truncation, Some(Truncation::Distance(_))).then_some(radii);
        let (full, outcome) = (self.full_model()?.filter(|_| truncation.is_some()), self.value(&keys::OUTCOME)?);
        // A population of its own may have another model, so that of the whole run is not held to this.
        let is_alike = self.population.is_none()
            || smallest >= largest && outcome != Outcome::Coalesce && !full.is_some_and(|parts| parts.wake);
        let solver = self.solver(Unknowns::Droplets { is_symmetric: truncation.is_none() || is_alike })?;
        if outcome == Outcome::Ghost && truncation.is_some() && self.population.is_some() {
            return Err(self.setting(&keys::OUTCOME).error(
                format_args!(
                    "contradicts {}: droplets that pass through each other cannot interact",
                    self.setting(&keys::MODEL)
                ),
                "set interactions.model = \"none\", or outcome = \"relocate\"",
            ));
        }
        Ok(MotionSettings { truncation, full, symmetric, drag, solver, scheme, substeps, max_approach, outcome })
    }

    fn full_model(self) -> Result<Option<FullModel>> {
        if self.value(&keys::MODEL)? != Interactions::Full {
            return Ok(None);
        }
        let [wake, lubrication, van_der_waals] =
            [&keys::WAKE, &keys::LUBRICATION, &keys::VAN_DER_WAALS].map(|key| self.value(key));
        Ok(Some(FullModel { wake: wake?, lubrication: lubrication?, van_der_waals: van_der_waals? }))
    }

    /// `None` if the droplets do not interact; and the radii that it is given in.
    pub fn truncation(self, largest: f64, cube: Option<Cube>) -> Result<(Option<Truncation>, f64)> {
        let (interacting, setting) = (self.value(&keys::MODEL)? != Interactions::None, self.setting(&keys::TRUNCATION));
        let (radii, symmetric) = (self.value(&keys::TRUNCATION)?, self.value(&keys::SYMMETRIC)?);
        if let Some(Cube { side }) = cube.filter(|cube| interacting && radii * largest >= 0.5 * cube.side) {
            let [reach, radius, side_shown] = [radii * largest, largest, side].map(show::length);
            return Err(setting.or_else(self.size.unwrap_or(&setting)).error(
                format_args!("reaches {reach} with {radii} radii of {radius}, so the truncation sphere does not fit the box ({side_shown})"),
                format!("use an interactions.truncation below {}, or a box above {}", show::figures(0.5 * side / largest, 3), show::length(2.0 * radii * largest)),
            ));
        }
        let truncation = if symmetric { Truncation::Distance(radii * largest) } else { Truncation::Radii(radii) };
        Ok((interacting.then_some(truncation), radii))
    }
}
