//! What `check --ranks` and `scaling` say of jobs far larger than this machine.

use std::f64::consts::PI;

use serde_json::json;

use crate::common::*;

fn cloud(grid: u64, each: u64) -> Scratch {
    let scratch = Scratch::new();
    let case =
        format!("flow.grid = {grid}\ntime.measure = \"1 eddy\"\n{}{}", droplets(20.0, each), droplets(40.0, each));
    scratch.write("case.toml", &case);
    scratch
}

fn predictions(scratch: &Scratch, flags: &str) -> Vec<Value> {
    scratch.mizzle(&format!("scaling case.toml --json {flags}")).success().json()["predictions"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
fn the_memory_of_a_rank_falls_as_one_over_their_number() {
    let scratch = cloud(2048, 50_000_000);
    let fixed = number(&cloud(32, 100).mizzle("check case.toml --json --ranks 2").success().json()["memory"]);
    for (layout, few, many) in [("slabs", 16, 128), ("pencils", 1024, 8000)] {
        let [few, many] = [few, many].map(|ranks| {
            let flags = format!("--ranks {ranks} --set parallel.decomposition={layout}");
            let outlook = scratch.mizzle(&format!("check case.toml --json {flags}")).success().json();
            assert_eq!(number(&outlook["layout"][0]) * number(&outlook["layout"][1]), f64::from(ranks));
            (number(&outlook["memory"]) - fixed) * f64::from(ranks)
        });
        // Beside the program itself and its statistics, only the halo planes do not shrink.
        assert!(few > 24.0 * 2048_f64.powi(3) && many < 1.2 * few, "{layout}: {few} and {many}");
    }
    let text = scratch.mizzle("check case.toml --ranks 64 --set parallel.decomposition=slabs").success().out;
    assert!(text.contains("64 slabs") && text.contains("memory per rank"), "{text}");
}

#[test]
fn a_layout_that_cannot_work_is_refused_with_the_counts_that_would() {
    let scratch = cloud(16, 10);
    for (flags, words) in [
        ("--ranks 17 --set parallel.decomposition=slabs", "use 1 to 16 ranks"),
        ("--ranks 17 --set parallel.decomposition=pencils", "16 or 18 ranks"),
        ("--ranks 300 --set parallel.decomposition=pencils", "such as 256 ranks"),
        ("--ranks 6 --set parallel.ranks=[2,4]", "use 8 ranks"),
        ("--ranks 34 --set parallel.ranks=[2,17]", "at most 16 ranks along each axis"),
        ("--set parallel.ranks=8", "[4, 8]"),
    ] {
        scratch.mizzle(&format!("check case.toml {flags}")).fails(2, &[words]);
    }
}

#[test]
fn counts_hold_at_4096_cubed_with_ten_billion_droplets_on_65536_ranks() {
    let scratch = cloud(4096, 5_000_000_000);
    let outlook = scratch.mizzle("check case.toml --ranks 65536 --json").success().json();
    assert_eq!(outlook["populations"][0]["count"], 10_000_000_000_u64);

    // On slabs, eight fields of the kept (k_y, k_z) leave their rank for all x but its own, and
    // five halo planes of three components come in. Rows and k_z are padded to whole vectors.
    let slabs = &predictions(&scratch, "--ranks 4096 --machine cluster --set parallel.decomposition=slabs")[0];
    let expected =
        [("transforms", 8.0 * 16.0 * 2731.0 * 1366.0 * 4095.0), ("ghost_planes", 5.0 * 24.0 * 4096_f64.powi(3))];
    for (name, least) in expected {
        assert!((1.0..1.005).contains(&(number(&slabs["bytes_sent"][name]) / least)), "{name}: {slabs}");
    }
    let [few, many] = &predictions(&scratch, "--ranks 1024,65536 --machine cluster")[..] else {
        panic!("two predictions")
    };
    assert!(number(&many["layout"][1]) >= 16.0 && number(&many["efficiency"]) < number(&few["efficiency"]));
    assert!(number(&many["seconds"]["total"]) < 0.1 * number(&few["seconds"]["total"]));
}

#[test]
fn the_papers_model_is_its_equations_14_and_15_with_table_7() {
    let scratch = cloud(512, 1_000_000);
    let got = &predictions(&scratch, "--ranks 1024 --machine bluefire --set flow.box=0.5")[0]["paper"];
    let (ta, tc, tw, ts) = (0.37e-9, 6.37e-9, 2.19e-9, 7e-6);
    let (np, p, n, l, dx, a1, a2) = (2e6_f64, 1024_f64, 10.0, 0.5_f64, 0.5 / 512.0, 20e-6, 40e-6);
    let halo = (28.0 * tc + 6.0 * tw) * (50.0 * a2 / (l * p.sqrt()) + 2500.0 * (a2 / l).powi(2)) * np;
    let (cells, pairs) = ((3.0 + 100.0 * a2 / dx).powi(3), 2.5e5 * PI / 3.0 * ((a1 / l).powi(3) + (a2 / l).powi(3)));
    let eq14 = [
        124.0 * ta + 21.0 * tc + (16.0 + 3.32 * p.log10()) * ts,
        halo,
        ((62.0 + 2.0 * cells) * ta + (15.0 + 3.0 * cells) * tc) * np / p,
        (18.0 * ta + 4.0 * tc) * cells * (dx / l).powi(3) * np * np / p,
        (48.0 * ta + 6.0 * tc) * pairs * np * np / p,
    ];
    let eq15 = [
        n * (851.0 / 6.0 + 5.5 * n + 5.0 / 3.0 * n * n) * ta + n * (16.5 + 1.5 * n) * tc,
        n * (16.0 + 1.66 * (1.5 + n / 2.0) * p.log10()) * ts,
        n * halo,
        n * ((20.0 + 9.0 * n) * ta + 18.0 * tc) * np / p,
        n * (19.0 * ta + 4.0 * tc) * pairs * np * np / p,
    ];
    for (name, lines) in [("precomputation", eq14), ("iteration", eq15)] {
        assert!((number(&got[name]) / lines.iter().sum::<f64>() - 1.0).abs() < 1e-6, "{name}: {got}");
    }
}

#[test]
fn a_machine_file_prices_each_count_and_a_slow_start_of_messages_calls_for_pencils() {
    let scratch = Scratch::new();
    scratch.write("case.toml", "flow.grid = 512\ntime.measure = 1");
    let on = |latency: &str, word: &str, flags: &str| {
        scratch.write(
            "m.toml",
            &format!("flop = \"0.1 ns\"\ncopy = \"1 ns\"\nlatency = \"{latency}\"\nword = \"{word}\""),
        );
        predictions(&scratch, &format!("--ranks 64 --machine m.toml {flags}")).remove(0)
    };
    assert_eq!(on("1 ns", "50 ns", "")["layout"], json!([64, 1]));
    assert!(number(&on("5 ms", "1 ns", "")["layout"][1]) >= 4.0);

    // The slabs are equal, so the busiest sends its share of all bytes. Both take longer than the work that they overlap.
    let [slow, fast] = ["111 ns", "101 ns"].map(|word| on("1 us", word, "--set parallel.decomposition=slabs"));
    let words: f64 = slow["bytes_sent"].as_object().unwrap().values().map(number).sum::<f64>() / 8.0 / 64.0;
    let extra = number(&slow["seconds"]["total"]) - number(&fast["seconds"]["total"]);
    assert!((extra / (10e-9 * words) - 1.0).abs() < 0.02, "{extra} s for {words} words");
}

#[test]
fn the_work_of_the_droplets_is_counted_in_a_sample_of_the_case() {
    let scratch = Scratch::new();
    // Droplets of 10 and 60 µm at 220 cm⁻³ each take many sub-steps, and the more the longer the step is.
    let side = (4000.0 / 220e6_f64).cbrt();
    let case = format!("{}{}{}[output]\nseries_every = 1", still_air(side), droplets(10.0, 4000), droplets(60.0, 4000));
    let [long, short, least] = [1e-3, 3e-4, 1e-5].map(|step| {
        let flags = format!("--set time.step={step} --set time.measure={}", 12.0 * step);
        scratch.write("case.toml", &case);
        let substeps = scratch.run(&step.to_string(), &case, &flags).series("solver.csv")["substeps"][2..].iter().sum();
        let prediction = &predictions(&scratch, &format!("--ranks 1 --machine cluster {flags}"))[0];
        [number(&prediction["seconds"]["motion"]), substeps]
    });
    let [predicted, counted] = [0, 1].map(|k| (long[k] - least[k]) / (short[k] - least[k]));
    assert!(counted > 2.0 && (predicted / counted - 1.0).abs() < 0.3, "{predicted} for {counted}");
}

#[test]
fn a_sample_that_fails_leaves_a_warning_and_the_prediction_for_a_typical_cloud() {
    let flags = "--ranks 4 --machine cluster --json --set solver.max_iterations=1 --set solver.tolerance=1e-16";
    let forecast = cloud(16, 1000).mizzle(&format!("scaling case.toml {flags}")).success().json();
    assert!(forecast["warnings"].to_string().contains("typical cloud"), "{forecast}");
    assert!(number(&forecast["predictions"][0]["seconds"]["interactions"]) > 0.0);
}

#[test]
fn a_measured_machine_is_saved_and_predicts_the_same_again() {
    let scratch = cloud(256, 100_000);
    let here = scratch.mizzle("scaling case.toml --ranks 64 --save-machine m.toml --json").success();
    assert!(here.err.contains("no network to time"));
    let again = number(&predictions(&scratch, "--ranks 64 --machine m.toml")[0]["seconds"]["total"]);
    assert!((again / number(&here.json()["predictions"][0]["seconds"]["total"]) - 1.0).abs() < 1e-3);
    assert!(scratch.mizzle("scaling case.toml --ranks 64 --machine m.toml").success().out.contains("Prediction"));
    scratch
        .mizzle("scaling case.toml --ranks 2 --machine cluster --save-machine m.toml")
        .fails(2, &["does not exist yet"]);
}

#[test]
fn a_bad_machine_is_refused_with_its_line() {
    let scratch = cloud(16, 10);
    for (text, words) in [
        ("latency = 2e-6\nword = 1e-9\ncopy = 1e-9", "flop is missing"),
        ("flop = 1e-9\ncopy = 1e-9\nword = 1e-9\nlatency = 7", "m.toml:4: latency = 7 is far too long"),
        ("flop = 1e-9\nbandwidth = 1", "m.toml:2: unknown key bandwidth"),
        ("flop = \"1 m\"", "wrong unit"),
    ] {
        scratch.write("m.toml", text).mizzle("scaling case.toml --ranks 2 --machine m.toml").fails(2, &[words]);
    }
    scratch.mizzle("scaling case.toml --ranks 2 --machine bluefir").fails(2, &["bluefire"]);
}

#[test]
fn ranks_with_many_threads_get_the_layout_that_is_quickest_with_those() {
    let scratch = Scratch::new();
    scratch.write("case.toml", "flow.grid = 256\ntime.measure = 1");
    let [one, many] = [1, 64].map(|threads| {
        let flags = format!("--ranks 256 --threads {threads}");
        let prediction = predictions(&scratch, &format!("{flags} --machine cluster")).remove(0);
        assert_eq!(
            scratch.mizzle(&format!("check case.toml --json {flags}")).success().json()["layout"],
            prediction["layout"]
        );
        prediction
    });
    // The start of a message takes as long as before, and all else is quicker: fewer partners then pay.
    assert!(one["layout"] == json!([256, 1]) && number(&many["layout"][1]) > 1.0, "{one} and {many}");
    assert!((8.0..64.0).contains(&(number(&one["seconds"]["total"]) / number(&many["seconds"]["total"]))));
}
