//! The commands, their output and their exit status, as a user meets them.

use std::path::Path;

use crate::common::*;

const SMALL: &str = "flow.grid = 16\ntime = { spin_up = \"1 eddy\", equilibrate = 0, measure = \"7 eddy\" }\n\
                     droplets = [{ radius = \"40 um\", count = 150 }, { radius = \"20 um\", count = 250 }]\n";

#[test]
fn every_example_is_bundled_and_runs_when_shortened() {
    let scratch = Scratch::new();
    let list = scratch.mizzle("example").success().out;
    let inputs = listing(&Path::new(env!("CARGO_MANIFEST_DIR")).join("inputs"));
    assert_eq!(list.lines().count(), inputs.len());
    for (path, text) in inputs {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let printed = scratch.mizzle(&format!("example {name}")).success().out;
        assert_eq!(printed.as_bytes(), text);
        if name == "slurm" {
            continue;
        }
        let outlook = scratch
            .write(&format!("{name}.toml"), &printed)
            .mizzle(&format!("check {name}.toml --json --ranks 1"))
            .success()
            .json();
        // The one that is held to published results for Stokes drag has it beyond its range.
        let is_beside_stokes = |warning: &&Value| name == "ayala-2008" && warning.to_string().contains("Stokes drag");
        let warnings: Vec<&Value> =
            outlook["warnings"].as_array().unwrap().iter().filter(|own| !is_beside_stokes(own)).collect();
        assert!(warnings.is_empty(), "{name}: {warnings:?}");
        let brief = 3.0 * number(&outlook["time_step"]);
        let smaller = match name {
            "torres-2013" => {
                "--set flow.grid=32 --set flow.box=4cm --set droplets.0.count=200 --set droplets.1.count=200"
            }
            "taylor-green-1600" => "--set flow.grid=32",
            _ => "",
        };
        scratch
            .mizzle(&format!(
                "run {name}.toml --set time.spin_up=0 --set time.equilibrate=0 --set time.measure={brief} {smaller}"
            ))
            .success();
        assert_eq!(scratch.open(&format!("runs/{name}")).stats["complete"], true);
    }
    scratch.mizzle("example clod").fails(2, &["cloud"]);
}

#[test]
fn check_gives_the_scales_of_the_case_and_writes_nothing() {
    let scratch = Scratch::new();
    scratch.write("case.toml", SMALL);
    let outlook = scratch
        .mizzle(&format!("check case.toml --json --set flow.grid=64 --set droplets.1.count=20000 {PAPER}"))
        .success()
        .json();
    let close =
        |value: &Value, expected: f64| assert!((number(value) / expected - 1.0).abs() < 1e-3, "{value} for {expected}");
    close(&outlook["box"], 0.06104);
    close(&outlook["eta"], 5.920e-4);
    close(&outlook["classes"][0]["stokes"], 1.0145);
    close(&outlook["populations"][0]["blocks_per_row"], (150.0 * 33.51e-9 + 20_000.0 * 4.189e-9) / 0.06104_f64.powi(3));
    let text = scratch.mizzle("check case.toml").success().out;
    assert!(["box", "eta", "Stokes", "mean neighbours", "memory"].iter().all(|word| text.contains(word)), "{text}");
    assert_eq!(listing(&scratch.path("")).len(), 1);
}

#[test]
fn a_run_leaves_its_files_and_reports_every_quantity_with_an_error() {
    let scratch = Scratch::new();
    let outcome = scratch.write("small.toml", SMALL).mizzle("run small.toml").success();
    assert!(outcome.err.contains("left") && outcome.out.contains("Collision kernels") && outcome.out.contains('±'));
    assert_eq!(outcome.out, scratch.mizzle("stats runs/small").success().out);

    let run = scratch.open("runs/small");
    let (steps, flow, pair) = (number(&run.stats["timing"]["steps"]), run.series("flow.csv"), run.pair([1, 0]));
    assert!(flow["step"][0] == 0.0 && flow["step"].last() == Some(&steps) && flow["step"][1] == 10.0);
    assert!(run.series("solver.csv")["residual"].iter().all(|&residual| residual <= 1e-6));
    let quantities = [
        "dissipation",
        "u_rms",
        "taylor_reynolds",
        "kmax_eta",
        "integral_scale",
        "turnover_time",
        "skewness",
        "flatness",
    ];
    let kernels = ["kernel", "kinematic_kernel", "rdf", "radial_speed", "inward_speed"];
    for estimate in quantities.iter().map(|name| &run.stats["flow"][name]).chain(kernels.iter().map(|name| &pair[name]))
    {
        assert!(number(&estimate["value"]) != 0.0 && number(&estimate["error"]) > 0.0);
    }
    assert!(number(&pair["kernel"]["error"]) >= number(&pair["kernel"]["value"]) / number(&pair["collisions"]).sqrt());
    assert_eq!(pair["radii"], serde_json::json!([2e-5, 4e-5]));
    assert!(pair.get("efficiency").unwrap().is_null());
    let counted: f64 = run.stats["pairs"].as_array().unwrap().iter().map(|pair| number(&pair["collisions"])).sum();
    assert_eq!(run.series("collisions.csv")["time"].len() as f64, counted);

    let checkpoint = run.checkpoint();
    let attribute = |name: &str| checkpoint.attr(name).unwrap().read_scalar::<f64>().unwrap();
    assert_eq!(
        [attribute("step"), attribute("time"), attribute("format_version")],
        [steps, *flow["time"].last().unwrap(), 2.0]
    );
    assert_eq!(checkpoint.dataset("droplets/velocity").unwrap().shape(), [400, 3]);
    assert_eq!(scratch.mizzle("stats runs/small runs/small --json").success().json().as_array().unwrap().len(), 2);
}

#[test]
fn a_run_too_short_for_errors_or_without_a_quantity_says_null() {
    let scratch = Scratch::new();
    let brief = scratch.run("brief", SMALL, "--set time.measure=1eddy").stats;
    assert!(number(&brief["flow"]["u_rms"]["value"]) > 0.0 && brief["flow"]["u_rms"]["error"].is_null());
    assert!(brief["warnings"].to_string().contains("no error bars"));
    let spin_up = scratch.run("spin-up", SMALL, "--set time.measure=0").stats;
    assert!(
        spin_up["measured_time"] == 0.0
            && spin_up["flow"]["dissipation"].is_null()
            && spin_up["pairs"][0]["kernel"].is_null()
    );
    let still = scratch.run("still", &format!("{}[time]\nmeasure = 1", still_air(0.1)), "").stats;
    assert!(
        still["flow"]["u_rms"]["value"] == 0.0
            && still["flow"]["skewness"].is_null()
            && still["solver"]["mean_iterations"].is_null()
    );
}

#[test]
fn fixed_steps_fill_each_phase_to_the_nearest_step() {
    let flags = "--set time.step=1ms --set time.spin_up=3.4ms --set time.equilibrate=1.5ms --set time.measure=6.6ms";
    let stats = Scratch::new().run("run", SMALL, flags).stats;
    assert!(stats["timing"]["steps"] == 3 + 2 + 7 && (number(&stats["measured_time"]) - 0.007).abs() < 1e-15);
}

#[test]
fn nothing_overwrites_an_earlier_run() {
    let scratch = Scratch::new();
    let first = scratch.write("small.toml", SMALL).mizzle("run small.toml --out run").success();
    let before = listing(&scratch.path("run"));
    assert_eq!(scratch.mizzle("run small.toml --out run").success().out, first.out);
    scratch
        .mizzle("run small.toml --out run --set seed=2 --set flow.box=1.5cm")
        .fails(2, &["differs in seed, flow.box", "--out", "--fresh"]);
    assert_eq!(listing(&scratch.path("run")), before);

    scratch.write("flow.csv", "mine").mizzle("run small.toml --out .").fails(2, &["flow.csv"]);
    assert_eq!(scratch.read("flow.csv"), "mine");
}

#[test]
fn bad_input_exits_2_before_any_work_and_shows_its_line() {
    let scratch = Scratch::new();
    scratch.write("bad.toml", "[time]\r\nmeasure = 1\r\n[[droplets]]\r\ncount = 5\r\nradius = 20 # µm\r\n");
    for command in ["check", "run"] {
        let outcome =
            scratch.mizzle(&format!("{command} bad.toml")).fails(2, &["bad.toml:5: ", "5 | radius = 20", "\"20 um\""]);
        assert_eq!(outcome.out, "");
    }
    let listed = format!("{}[[droplets]]\nfile = \"d.csv\"\n[time]\nmeasure = 1", still_air(0.01));
    scratch
        .write("listed.toml", &listed)
        .write("d.csv", "x,y,z,radius\n0,0,0,1e-5\n0.005,0,0,1e-5\n0.00999,0,0,1e-5\n");
    scratch.mizzle("run listed.toml").fails(2, &["d.csv:4", "overlaps", "d.csv:2"]);
    scratch.write("d.csv", "x,y,z,radius\n0,0,0,20\n").mizzle("run listed.toml").fails(2, &["d.csv:2", "radius [um]"]);
    scratch
        .write("d.csv", "x,y,z,radius,vx,vy,vz\n0,0,0,1e-5,0,0,5e4\n")
        .mizzle("run listed.toml")
        .fails(2, &["d.csv:2", "faster than sound"]);
    scratch.mizzle("run absent.toml").fails(2, &["absent.toml"]);
    scratch.write("small.toml", SMALL).mizzle("run small.toml --out small.toml/run").fails(2, &["cannot write"]);
    assert!(!scratch.path("runs").exists());

    scratch.mizzle("stats absent").fails(2, &["absent is not a folder"]);
    scratch.write("statistics.h5", "not HDF5").mizzle("stats .").fails(2, &["damaged"]);
    assert_eq!(scratch.mizzle("run small.toml --threads 0").status, 2);
}
