//! A number without a unit is SI, but may have been copied from a paper that has other units.

use std::ops::Range;

use mizzle_core::Error;
use mizzle_formats::units;

use super::setting::{Setting, join};

const SIZES: &str = "radius diameter radii median mean min max";

/// A table, some of its keys, the numbers that the literature has for them, and their unit there.
const USUAL: [(&str, &str, Range<f64>, &str); 15] = [
    ("air", "kinematic_viscosity", 0.1..0.51, "cm^2/s"),
    ("air", "kinematic_viscosity", 10.0..51.0, "mm^2/s"),
    ("air", "density", 3e-4..2.1e-3, "g/cm^3"),
    ("air", "gravity", 900.0..1001.0, "cm/s^2"),
    ("flow", "dissipation", 2.0..1.1e4, "cm^2/s^3"),
    ("flow", "box", 2.0..201.0, "cm"),
    ("flow", "speed", 20.0..1001.0, "cm/s"),
    ("droplets", "density", 0.5..25.0, "g/cm^3"),
    ("droplets", "water", 0.01..101.0, "g/m^3"),
    ("droplets", "concentration", 1e-4..5001.0, "cm^-3"),
    ("", SIZES, 1e-3..0.01, "cm"),
    ("", SIZES, 0.01..0.5, "mm"),
    ("", SIZES, 0.5..5001.0, "um"),
    ("time", "step", 0.1..11.0, "ms"),
    ("output", "snapshot_every keep_every", 10.0..1e9, "steps"),
];

/// What a setting says, and what it may have been meant to. The text is the same for any spelling of the number.
fn doubt(setting: &Setting) -> Option<(String, String)> {
    let items = if setting.name() == "radii" { setting.items("").ok()? } else { vec![setting.clone()] };
    items.iter().filter(|item| item.is_given() && item.is_bare()).find_map(|item| {
        let value = item.amount(units::NUMBER, None).ok()?;
        let (.., unit) = USUAL.iter().find(|(table, names, usual, _)| {
            ["", &item.path[0]].contains(table)
                && names.split(' ').any(|name| name == item.name())
                && usual.contains(&value)
        })?;
        let taken = if *unit == "steps" { "in seconds" } else { "in SI units, far from any cloud's" };
        Some((format!("{} = {value} is taken {taken}", join(&item.path)), format!("\"{value} {unit}\"")))
    })
}

/// Those of a case that are about a cloud. Without droplets, a case may well be in units of its own.
fn of_cloud(settings: &[Setting]) -> impl Iterator<Item = &Setting> {
    let has_droplets = settings.iter().any(|own| ["droplets", "table", "radii"].contains(&&*own.path[0]));
    let starts = |word: &str| settings.iter().any(|own| own.name() == "initial" && own.is(word));
    let (is_analytic, is_still) = (starts("taylor-green") || starts("abc"), starts("rest"));
    settings.iter().filter(move |own| match own.name() {
        "box" if is_analytic => false,
        "step" if is_analytic || is_still => false,
        _ => has_droplets,
    })
}

pub(super) fn warnings(settings: &[Setting]) -> Vec<String> {
    of_cloud(settings).filter_map(doubt).map(|(said, meant)| format!("{said}: did you mean {meant}?")).collect()
}

/// A slip in a unit is often refused for what follows from it, and then it is part of the cure.
pub(super) fn explain(mut error: Error, settings: &[Setting]) -> Error {
    for (setting, (said, meant)) in of_cloud(settings).filter_map(|setting| Some((setting, doubt(setting)?))) {
        if !error.message.contains(&format!("{} = ", join(&setting.path))) {
            error.help = format!("{}; also, {said}: did you mean {meant}?", error.help);
        } else if !error.help.contains(&meant) {
            error.help = format!("a bare number is in SI units: did you mean {meant}? If not, {}", error.help);
        }
    }
    error
}
