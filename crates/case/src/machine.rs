//! Machine files: the elemental times that `mizzle scaling` predicts with.

use std::path::Path;

use mizzle_core::{Error, Result};
use mizzle_formats::units;

use super::document::Document;
use super::key::Lookup;
use super::setting::join;
use super::{LARGEST_FILE, text};
use crate::cost::{Elements, Machine};

/// A bundled machine by its name, or else a file.
pub fn read_machine(name: &str) -> Result<Machine> {
    if let Some((_, machine)) = Machine::BUNDLED.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        return Ok(*machine);
    }
    if !Path::new(name).exists() {
        let bundled = Machine::BUNDLED.map(|(name, _)| name).join(", ");
        return Err(Error::input(
            format!("--machine {name} is neither a machine nor a file"),
            format!("give here, {bundled} or a file"),
        ));
    }
    parse(name, &text::read(Path::new(name), LARGEST_FILE)?)
}

pub(super) fn parse(name: &str, text: &str) -> Result<Machine> {
    let document = Document::with_any_keys(name, text)?;
    let known: Vec<&str> = Machine::CLUSTER.times().map(|(name, _)| name).chain(["flop"]).collect();
    if let Some(setting) = document.given().iter().find(|setting| !known.contains(&&*join(&setting.path))) {
        return Err(setting
            .origin
            .error(format!("unknown key {}", join(&setting.path)), format!("the keys are {}", known.join(", "))));
    }
    let time = |key: &str| {
        let cure = "give latency, word, copy and flop, as in latency = \"2 us\"";
        let setting = document.find(key).ok_or_else(|| document.nowhere().error(format!("{key} is missing"), cure))?;
        match setting.positive(units::ELEMENTAL_TIME, None)? {
            time @ ..0.01 => Ok(time),
            _ => Err(setting.error(
                "is far too long for one operation",
                if setting.is_bare() {
                    "a bare number is in seconds: write the unit, as in \"2 ns\""
                } else {
                    "give a time below 10 ms"
                },
            )),
        }
    };
    let timed = |key: &str| document.find(key).is_some();
    let flop =
        if Machine::KERNELS.iter().all(|kernel| timed(kernel.name)) && !timed("flop") { 0.0 } else { time("flop")? };
    let mut machine =
        Machine::from_elements(Elements { flop, copy: time("copy")?, word: time("word")?, latency: time("latency")? });
    for (kernel, own) in Machine::KERNELS.iter().zip(&mut machine.kernels).filter(|(kernel, _)| timed(kernel.name)) {
        *own = time(kernel.name)?;
    }
    Ok(machine)
}
