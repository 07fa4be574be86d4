//! What an earlier release has stored opens whole, and goes on. `formats/N…` are runs of format N, and never change.

use std::path::Path;

use crate::common::*;

fn stored_run(name: &str) -> Scratch {
    let (scratch, stored) =
        (Scratch::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/formats/{name}")));
    std::fs::create_dir_all(scratch.path("run/checkpoints")).unwrap();
    for (path, bytes) in listing(&stored) {
        std::fs::write(scratch.path("run").join(path.strip_prefix(&stored).unwrap()), bytes).unwrap();
    }
    scratch
}

fn edit(scratch: &Scratch, change: impl FnOnce(&hdf5_metno::File)) {
    let path = scratch.path("run/checkpoints").join(&scratch.checkpoints("run")[0]);
    let mut options = hdf5_metno::File::with_options();
    // A program that another test is starting would inherit the lock.
    change(&options.with_fapl(|access| access.file_locking(false)).open_rw(path).unwrap());
}

#[test]
fn a_run_of_format_1_gives_its_results_and_goes_on_as_an_unbroken_one() {
    let scratch = stored_run("1");
    let (stats, logged) = (scratch.open("run").stats, scratch.read("run/collisions.csv").lines().count() - 1);
    let counted: f64 = stats["pairs"].as_array().unwrap().iter().map(|pair| number(&pair["collisions"])).sum();
    assert!(logged > 3 && counted == logged as f64 && (number(&stats["measured_time"]) - 0.05).abs() < 1e-15);

    scratch.mizzle("run run/case.toml --out unbroken").success();
    scratch.mizzle("run run/case.toml --out branch --from run").success();
    scratch.mizzle("run run/case.toml --out air --set flow.initial=run").success();
    assert!(scratch.mizzle("run run/case.toml --out run").success().err.contains("from step 60"));
    assert_same(&scratch.open("run"), &scratch.open("unbroken"));
}

#[test]
fn so_does_one_whose_droplets_have_merged() {
    let scratch = stored_run("1-rain");
    assert_eq!(scratch.open("run").array("droplets/id").len(), 400 - 2);
    scratch.mizzle("run run/case.toml --out unbroken").success();
    assert!(scratch.mizzle("run run/case.toml --out run").success().err.contains("from step 50"));
    let [run, unbroken] = ["run", "unbroken"].map(|name| scratch.open(name));
    assert_same(&run, &unbroken);
    assert_eq!(run.series("sizes.csv")["number"], unbroken.series("sizes.csv")["number"]);
}

#[test]
fn a_key_that_was_never_given_keeps_the_default_that_the_run_began_with() {
    // The stored run has the defaults of a release that had another truncation.
    let scratch = stored_run("1");
    let stored = scratch.read("run/case.toml");
    let given: Vec<&str> = stored.lines().filter(|line| !line.ends_with("# default")).collect();
    scratch.write("given.toml", &given.join("\n")).mizzle("run given.toml --out run").success();
    assert!(
        scratch.read("run/case.toml").contains("truncation = 45 ")
            && scratch.history("run")[1]["changed_keys"] == serde_json::json!([])
    );
}

#[test]
fn droplets_whose_history_a_checkpoint_lacks_start_a_new_one() {
    let scratch = stored_run("1");
    edit(&scratch, |file| file.unlink("droplets/air_velocity").unwrap());
    scratch.mizzle("run run/case.toml --out unbroken --set time.measure=53ms").success();
    scratch.mizzle("run run/case.toml --out run --set time.measure=53ms").success();
    let [got, expected] = ["run", "unbroken"].map(|name| scratch.open(name).vectors("droplets/velocity"));
    let apart: f64 = got.iter().zip(&expected).map(|(got, expected)| (got - expected).norm()).sum();
    assert!((1e-9..2e-3).contains(&(apart / expected.iter().map(Vector::norm).sum::<f64>())), "{apart}");
}

#[test]
fn a_checkpoint_of_a_newer_format_is_refused_by_name_and_left_alone() {
    let scratch = stored_run("1");
    edit(&scratch, |file| file.attr("format_version").unwrap().write_scalar(&99_u64).unwrap());
    let before = listing(&scratch.path("run"));
    for flags in ["--out run", "--out new --from run", "--out new --set flow.initial=run"] {
        scratch.mizzle(&format!("run run/case.toml {flags}")).fails(2, &["step-0000000060.h5 has the newer format 99"]);
    }
    assert!(listing(&scratch.path("run")) == before);
}
