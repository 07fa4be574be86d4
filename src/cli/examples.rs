//! The cases and the job script of `inputs/`, built into the program.

use mizzle_core::{Error, Result};

/// The first comment of each says in one line what it is.
const EXAMPLES: [(&str, &str); 18] = [
    ("cloud", include_str!("../../inputs/cloud.toml")),
    ("rain", include_str!("../../inputs/rain.toml")),
    ("activation", include_str!("../../inputs/activation.toml")),
    ("parcel", include_str!("../../inputs/parcel.toml")),
    ("slab", include_str!("../../inputs/slab.toml")),
    ("table", include_str!("../../inputs/table.toml")),
    ("kernel-table", include_str!("../../inputs/kernel-table.toml")),
    ("still-air", include_str!("../../inputs/still-air.toml")),
    ("taylor-green", include_str!("../../inputs/taylor-green.toml")),
    ("torres-2013", include_str!("../../inputs/torres-2013.toml")),
    ("taylor-green-1600", include_str!("../../inputs/taylor-green-1600.toml")),
    ("ayala-2008", include_str!("../../inputs/ayala-2008.toml")),
    ("chen-2020", include_str!("../../inputs/chen-2020.toml")),
    ("saffman-turner", include_str!("../../inputs/saffman-turner.toml")),
    ("truncation", include_str!("../../inputs/truncation.toml")),
    ("sensitivity", include_str!("../../inputs/sensitivity.toml")),
    ("seeds", include_str!("../../inputs/seeds.toml")),
    ("slurm", include_str!("../../inputs/slurm.sh")),
];

/// The named example, or a list of all.
pub fn text(name: Option<&str>) -> Result<String> {
    let Some(name) = name else {
        let summary = |text: &'static str| text.lines().find_map(|line| line.strip_prefix("# ")).unwrap_or_default();
        return Ok(EXAMPLES.map(|(name, text)| format!("{name:<19}{}\n", summary(text))).concat());
    };
    let word = name.to_lowercase().replace('_', "-");
    let found = EXAMPLES.iter().find(|(known, _)| *known == word.trim_end_matches(".toml").trim_end_matches(".sh"));
    found.map(|(_, text)| (*text).to_owned()).ok_or_else(|| {
        Error::input(
            format!("there is no example {name}"),
            format!("choose one of {}", EXAMPLES.map(|(name, _)| name).join(", ")),
        )
    })
}
