//! The cases of `inputs/`, built into the program.

use crate::base::{Error, Result};

/// Each begins with a comment of one line that says what it is.
const EXAMPLES: [(&str, &str); 3] = [
    ("cloud", include_str!("../../inputs/cloud.toml")),
    ("still-air", include_str!("../../inputs/still-air.toml")),
    ("taylor-green", include_str!("../../inputs/taylor-green.toml")),
];

/// The named example, or a list of all.
pub fn text(name: Option<&str>) -> Result<String> {
    let Some(name) = name else {
        let summary = |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
        return Ok(EXAMPLES.map(|(name, text)| format!("{name:<14}{}\n", summary(text))).concat());
    };
    let found = EXAMPLES.iter().find(|(known, _)| *known == name.trim_end_matches(".toml"));
    found.map(|(_, text)| (*text).to_owned()).ok_or_else(|| {
        Error::input(
            format!("there is no example {name}"),
            format!("choose one of {}", EXAMPLES.map(|(name, _)| name).join(", ")),
        )
    })
}
