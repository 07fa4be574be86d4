//! Feeds libFuzzer's inputs to the reader that `MIZZLE_READER` names. `scripts/fuzz` builds and runs it.

#![no_main]

use std::sync::LazyLock;

use mizzle_case::properties::{READERS, hold_for};

static CHOSEN: LazyLock<usize> = LazyLock::new(|| {
    let (name, names) = (std::env::var("MIZZLE_READER").unwrap_or_default(), READERS.map(|(name, _)| name));
    names.iter().position(|own| *own == name).unwrap_or_else(|| {
        eprintln!("error: the readers are {}", names.join(", "));
        std::process::exit(2)
    })
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    hold_for(READERS[*CHOSEN].1, bytes);
});
