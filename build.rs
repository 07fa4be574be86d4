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
        git(&["rev-parse", "HEAD"])
    } else {
        let packaged = std::fs::read_to_string(".cargo_vcs_info.json").unwrap_or_default();
        packaged.split('"').skip_while(|&word| word != "sha1").nth(2).map(str::to_owned)
    };
    commit.inspect(|commit| println!("cargo::rustc-env=MIZZLE_COMMIT={commit}"));
}
