//! The droplets' density, which the equation of motion needs to be far above the air's.

use mizzle_core::{Result, show};
use mizzle_droplets::store::Class;
use mizzle_formats::units;
use mizzle_physics::{Air, Drag};

use super::cloud::Cloud;
use super::document::Document;
use super::key::Lookup;
use super::keys;
use super::setting::{Setting, split};

/// Buoyancy, which only one drag law has, changes the fall by the inverse of this ratio, which is 2%.
const LEAST_RATIO: f64 = 50.0;

/// `table` is the `[[droplets]]` table that the class is from, if any.
pub(super) fn refuse_light(class: &Class, air: &Air, document: &Document, table: Option<&str>) -> Result<()> {
    let ratio = class.density / air.density;
    if class.drag == Drag::Tracer || show::tidy(ratio) >= LEAST_RATIO {
        return Ok(());
    }
    let given = table.and_then(|table| document.peek(&split(&format!("droplets.{table}.density"))));
    let of_air = document.setting(&keys::AIR_DENSITY);
    let is_like_water = |own: &Setting| own.positive(units::DENSITY, None).is_ok_and(|density| density >= 500.0);
    let blamed = given.filter(|own| !(of_air.is_given() && is_like_water(own))).unwrap_or(of_air);
    let [ratio, own, airs] = [ratio, class.density, air.density].map(|value| show::figures(value, 4));
    Err(blamed.error(
        format_args!(
            "makes the droplets ({own} kg/m^3) {ratio} times as dense as the air ({airs} kg/m^3), and the model needs at \
             least {LEAST_RATIO}: it lacks added mass, the pressure-gradient force and the Basset history force, and only the default drag has buoyancy"
        ),
        "check the units of both densities; for particles that only follow the flow, set motion.drag = \"tracer\"",
    ))
}

impl Cloud {
    pub(super) fn refuse_light(&self, air: &Air, document: &Document) -> Result<()> {
        self.sources.iter().try_for_each(|source| {
            let table = (source.amount.path[0] == "droplets").then(|| &*source.amount.path[1]);
            refuse_light(&self.classes[source.first_class], air, document, table)
        })
    }
}
