//! `dry_radius`, `dry_distribution` and `kappa` in a `[[droplets]]` table.

use std::path::Path;
use std::sync::Arc;

use mizzle_core::parallel::Ranks;
use mizzle_core::{Result, show};
use mizzle_physics::Koehler;

use super::cloud::{Radii, Source};
use super::condensation::Condensation;
use super::distribution::{Distribution, DistributionKeys};
use super::document::Entry;
use super::key::Lookup;
use super::keys;
use super::setting::Setting;

/// In m: the range of dry radii, from a cluster of molecules to the largest sea salt.
const DRY_RADII: std::ops::RangeInclusive<f64> = 1e-9..=1e-4;

/// Haze starts in equilibrium with this, if the air is at saturation or above. There, giant nuclei would need hours to reach theirs.
const BELOW_CLOUD: f64 = -0.01;

/// The droplets of a source at which its two radii are compared.
const SAMPLES: u64 = 4096;

/// What the droplets of one table have dissolved.
#[derive(Clone, Debug)]
pub struct Solute {
    /// One, or drawn.
    pub dry: Radii,
    pub kappa: f64,
    /// The setting that gives the largest.
    pub(super) size: Setting,
}

/// Radii that are in equilibrium with the air.
#[derive(Clone, Copy, Debug)]
pub struct Haze {
    curve: Koehler,
    supersaturation: f64,
}

impl Haze {
    /// For water of that `density`.
    pub(super) fn new(condensation: &Condensation, density: f64) -> Self {
        let supersaturation = Some(condensation.supersaturation).filter(|&own| own < 0.0).unwrap_or(BELOW_CLOUD);
        Self { curve: condensation.curve(density), supersaturation }
    }

    pub(super) fn radius(&self, dry_radius: f64, kappa: f64) -> f64 {
        self.curve.equilibrium(self.supersaturation, dry_radius, kappa)
    }
}

pub(super) fn dry_radius(setting: &Setting) -> Result<f64> {
    let radius = setting.positive(mizzle_formats::units::DRY_RADIUS, None)?;
    let cause = || format!("means {}, outside the dry radii from 1 nm to 100 um", show::length(radius));
    if DRY_RADII.contains(&radius) {
        Ok(radius)
    } else {
        Err(setting.error(cause(), format!("write its unit, as in {} = \"50 nm\"", setting.name())))
    }
}

impl Solute {
    /// `None` for pure water.
    pub(super) fn read(table: Entry, origin: (&Path, Ranks), seed: u64) -> Result<Option<Self>> {
        let (dry, size) = match (
            table.get(&keys::DRY_RADIUS),
            Distribution::read(table, &DistributionKeys::DRY, (origin, seed), &dry_radius)?,
        ) {
            (Some(size), _) => (Radii::One(dry_radius(&size)?), size),
            (_, Some((distribution, size))) => (Radii::Drawn(Arc::new(distribution)), size),
            _ => {
                let idle = |kappa: Setting| {
                    Err(kappa.error("has no solute to act on", "give the table a dry_radius or a dry_distribution"))
                };
                return table.get(&keys::KAPPA).map_or(Ok(None), idle);
            }
        };
        Ok(Some(Self { dry, kappa: table.value(&keys::KAPPA)?, size }))
    }

    /// That of the mean volume.
    pub(super) fn typical_radius(&self) -> f64 {
        self.dry.volume_radius().unwrap_or_default()
    }
}

impl Source {
    /// The dry radius and κ of the droplet with that index; zeros for pure water. Where both radii are drawn, the larger droplet has the larger particle.
    pub fn solute(&self, index: u64) -> (f64, f64) {
        self.solute.as_ref().map_or((0.0, 0.0), |solute| (self.draw(&solute.dry, index), solute.kappa))
    }

    /// Refuses particles that are no smaller than their droplets, whose `least` radius is given.
    pub(super) fn refuse_dry_droplets(&self, least: f64) -> Result<()> {
        let Some(solute) = &self.solute else { return Ok(()) };
        let radius = |index: u64| if self.file().is_some() { least } else { self.radius(index) };
        let mut tried =
            (0..self.count.min(SAMPLES)).chain((1..=SAMPLES).map(|sample| (self.count - 1) * sample / SAMPLES));
        match tried.find(|&index| self.solute(index).0 >= radius(index)) {
            Some(index) => Err(solute.size.error(
                format_args!("puts a particle of {} in a droplet of {}", show::length(self.solute(index).0), show::length(radius(index))),
                "make the particles smaller than their droplets; or leave the droplets' size out, and they start in equilibrium",
            )),
            None => Ok(()),
        }
    }

    /// Doubts about the solute, in a case that has that `condensation`, and water of that `density`.
    pub(super) fn doubt_of_solute(&self, condensation: Option<&Condensation>, density: f64) -> Option<String> {
        let solute = self.solute.as_ref().filter(|_| self.twin_offset == 0)?;
        let Some(condensation) = condensation else {
            return Some(format!("{} has no effect without [condensation]", solute.size));
        };
        let Radii::Haze(haze) = &self.radii else { return None };
        // Water comes at the rate G/a of the excess, and that falls by 3|s|/a as the radius grows.
        let law = mizzle_physics::Growth::new(&condensation.start, [density, 1.0], condensation.terms, None);
        let (largest, is_saturated) = (self.radius(0), haze.supersaturation != condensation.supersaturation);
        let time = largest * largest / (3.0 * haze.supersaturation.abs() * law.coefficient(largest));
        if is_saturated {
            Some(format!(
                "the haze of {} starts in equilibrium with 99% humidity, as it would enter a cloud: to choose, start below saturation, or give a radius",
                solute.size
            ))
        } else {
            (time > 100.0).then(|| {
                format!(
                    "the largest particles of {} start at {}, an equilibrium that takes them about {}: start from drier air",
                    solute.size,
                    show::length(largest),
                    show::duration(time)
                )
            })
        }
    }
}
