//! `[air]`.

use mizzle_core::{Result, show};
use mizzle_droplets::motion::MotionSettings;
use mizzle_physics::Air;

use super::document::Document;
use super::key::Lookup;
use super::keys;

pub fn read(document: &Document) -> Result<Air> {
    let air = if document.given_as(&keys::AIR_TEMPERATURE).or(document.given_as(&keys::AIR_PRESSURE)).is_some() {
        Air::at(document.value(&keys::AIR_TEMPERATURE)?, document.value(&keys::AIR_PRESSURE)?, 0.0)
    } else {
        // The dynamic viscosity of a gas does not change with its density.
        let thinned = document.given_as(&keys::AIR_DENSITY).as_ref().map(keys::AIR_DENSITY.read).transpose()?;
        let viscosity = match thinned.filter(|&density| density != Air::CLOUD.density) {
            Some(density) => {
                document.or(&keys::AIR_VISCOSITY, format!("{:e} m^2/s", Air::CLOUD.dynamic_viscosity() / density))
            }
            None => document.setting(&keys::AIR_VISCOSITY),
        };
        Air::new((keys::AIR_VISCOSITY.read)(&viscosity)?, document.value(&keys::AIR_DENSITY)?, 0.0)
    };
    Ok(Air::new(air.kinematic_viscosity, air.density, document.value(&keys::GRAVITY)?))
}

/// Slip, the film and the van der Waals force are those of water in a gas.
pub fn refuse_no_gas(air: &Air, model: &MotionSettings, document: &Document) -> Result<()> {
    let needs_gas =
        model.drag.is_of_real_droplets() || model.full.is_some_and(|parts| parts.lubrication || parts.van_der_waals);
    if air.is_gas() || !needs_gas {
        return Ok(());
    }
    let [viscosity, density] = [&keys::AIR_VISCOSITY, &keys::AIR_DENSITY].map(|key| document.setting(key));
    let [own, airs] = [air.dynamic_viscosity(), air.density].map(|value| show::figures(value, 3));
    Err(viscosity.or_else(&density).error(
        format_args!(
            "gives a fluid of {own} Pa s and {airs} kg/m^3, which is no air of {} to {} K and {} to {} hPa; \
             motion.drag = \"clift\" and interactions.model = \"full\" need a gas",
            Air::TEMPERATURES.start(),
            Air::TEMPERATURES.end(),
            Air::PRESSURES.start() / 100.0,
            Air::PRESSURES.end() / 100.0
        ),
        "for air, give air.temperature and air.pressure instead; for another fluid, set motion.drag = \"stokes\" or \
         \"schiller-naumann\", and interactions.model = \"superposition\" or \"none\"",
    ))
}
