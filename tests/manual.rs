//! The manual's links lead somewhere, and its commands and flags exist.

use std::path::{Path, PathBuf};

use crate::common::*;

/// The README first.
fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = listing(&root.join("docs")).into_iter().map(|(path, _)| path);
    let paths = [root.join("README.md")].into_iter().chain(docs).filter(|path| path.extension().unwrap() == "md");
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_link_has_its_file_and_heading_and_the_readme_lists_every_page() {
    let anchor = |line: &str| {
        let words = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        Some(words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), ""))
    };
    let pages = pages();
    for (page, text) in &pages {
        for link in text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name("").join(file) };
            let has_heading = |text: String| text.lines().filter_map(anchor).any(|own| own == heading);
            let is_sound =
                target.exists() && (heading.is_empty() || has_heading(std::fs::read_to_string(&target).unwrap()));
            assert!(is_sound || link.starts_with("https://"), "{}: {link}", page.display());
        }
    }
    for (page, _) in &pages[1..] {
        assert!(pages[0].1.contains(&format!("](docs/{}) |", page.file_name().unwrap().display())), "{page:?}");
    }
}

#[test]
fn each_command_has_examples_and_the_manual_has_its_flags_and_no_others() {
    let (scratch, pages) = (Scratch::new(), pages());
    let flags = |text: &str| -> Vec<String> {
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '-');
        words.filter(|word| word.starts_with("--") && word.len() > 2).map(str::to_owned).collect()
    };
    let overview = scratch.mizzle("--help").success().out;
    let listed = overview.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<&str> =
        listed.map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help").collect();
    assert_eq!(commands.len(), 8);
    let manual = flags(&pages.iter().find(|(path, _)| path.ends_with("commands.md")).unwrap().1);
    for command in commands {
        let (help, call) = (scratch.mizzle(&format!("{command} --help")).success().out, format!("mizzle {command} "));
        let (options, examples) = help.split_once("Examples:").unwrap();
        let known = flags(options);
        known.iter().for_each(|flag| assert!(manual.contains(flag), "{call}{flag} is not in the manual"));
        for text in pages.iter().map(|(_, text)| &**text).chain([examples, &overview]) {
            for line in text.split(&call).skip(1).map(|rest| rest.split(['\n', '`', '#']).next().unwrap()) {
                assert!(flags(line).iter().all(|flag| known.contains(flag)), "{call}{line}");
            }
        }
    }
}
