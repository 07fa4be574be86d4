//! Tells the program which commit it is built from.

use std::path::Path;
use std::process::Command;

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // A packaged crate has no repository of its own, and may lie inside another.
    let commit = if Path::new(".git").exists() {
        let moves = ["HEAD", "logs/HEAD"].into_iter().filter_map(|name| git(&["rev-parse", "--git-path", name]));
        moves.filter(|path| Path::new(path).exists()).for_each(|path| println!("cargo::rerun-if-changed={path}"));
        const SOURCES: [&str; 4] = ["src", "inputs", "Cargo.toml", "Cargo.lock"];
        SOURCES.iter().for_each(|path| println!("cargo::rerun-if-changed={path}"));
        let changes = git(&[&["--no-optional-locks", "status", "--porcelain", "--"][..], &SOURCES].concat());
        git(&["rev-parse", "HEAD"]).map(|commit| (commit, changes.is_some_and(|changes| !changes.is_empty())))
    } else {
        let packaged = std::fs::read_to_string(".cargo_vcs_info.json").unwrap_or_default();
        let commit = packaged.split('"').skip_while(|&word| word != "sha1").nth(2);
        commit.map(|commit| (commit.to_owned(), packaged.contains("\"dirty\": true")))
    };
    let (commit, is_modified) = commit.unwrap_or(("unknown".to_owned(), false));
    println!("cargo::rustc-env=MIZZLE_COMMIT={commit}{}", if is_modified { "-modified" } else { "" });
}
