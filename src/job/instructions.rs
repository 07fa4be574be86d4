//! The variable that holds a job to narrower vectors than its processor has.

use mizzle_core::lanes::Instructions;
use mizzle_core::{Error, Result};

const VARIABLE: &str = "MIZZLE_INSTRUCTIONS";

pub fn limit_instructions() -> Result<()> {
    let Some(choice) = std::env::var_os(VARIABLE).filter(|choice| !choice.is_empty()) else { return Ok(()) };
    let (available, plain) = (Instructions::available(), |name: &str| name.trim().replace('-', "").to_lowercase());
    let chosen = available.iter().find(|set| plain(set.name()) == plain(&choice.to_string_lossy()));
    chosen.map(|set| set.use_none_wider()).ok_or_else(|| {
        let names: Vec<&str> = available.iter().map(|set| set.name()).collect();
        Error::input(
            format!("the variable {VARIABLE} is `{}`", choice.display()),
            format!("unset it, or set it to one that this processor has: {}", names.join(", ")),
        )
    })
}
