//! Time means in air that changes, and the statistics of runs too long to keep every block.

use std::f64::consts::TAU;

use crate::common::*;

#[test]
fn the_means_of_a_decaying_flow_are_exact_whatever_the_step_the_length_and_the_blocks() {
    let scratch = Scratch::new();
    let case =
        "flow = { grid = 8, box = 0.02, forcing = \"none\", initial = \"abc\", speed = 0.02 }\nstatistics.block = 0.1";
    // The energy 3U²/2 falls as exp(−γt), and ε is γ times that.
    let rate = 2.0 * 1.7e-5 * (TAU / 0.02).powi(2);
    let energy = |from: f64, to: f64| 6e-4 * ((-rate * from).exp() - (-rate * to).exp()) / (rate * (to - from));
    let assert_exact = |stats: &Value, from: f64, to: f64| {
        let got = [
            number(&stats["flow"]["dissipation"]["value"]) / rate,
            1.5 * number(&stats["flow"]["u_rms"]["value"]).powi(2),
            number(&stats["spectrum"]["energy"][0]["value"]) * TAU / 0.02,
        ];
        assert!(got.iter().all(|got| (got / energy(from, to) - 1.0).abs() < 2e-4), "{got:?} from {from} to {to}");
    };
    for (step, measure) in [(1e-3, 0.6), (4e-3, 0.6), (1e-2, 0.6), (1e-3, 0.003), (1e-3, 0.017)] {
        let flags = format!("--set time.step={step} --set time.measure={measure}");
        assert_exact(&scratch.run(&format!("{step}-{measure}"), case, &flags).stats, 0.0, measure);
    }
    assert_exact(&scratch.mizzle("stats 0.004-0.6 --json --from 0.3s").success().json(), 0.3, 0.6);
    let longer = scratch.run("0.001-0.017", case, "--set time.step=1e-3 --set time.measure=0.6");
    assert_identical(&longer, &scratch.open("0.001-0.6"));
}

#[test]
fn the_mean_fall_of_a_droplet_from_rest_is_exact() {
    let scratch = Scratch::new();
    scratch.write("one.csv", &droplet_file(&[(Vector::zeros(), 40.0 * MICRON)], &[Vector::zeros()]));
    let case = format!("{}[[droplets]]\nfile = \"one.csv\"\n[time]\nstep = 1e-3\nmeasure = 0.02", still_air(0.02));
    let (got, tau) = (scratch.run("run", &case, STOKES).stats, response_time(40.0 * MICRON));
    let exact = 9.8 * tau * (1.0 + tau / 0.02 * (-0.02 / tau).exp_m1());
    assert!((number(&got["classes"][0]["settling_speed"]["value"]) / exact - 1.0).abs() < 5e-4, "{}", got["classes"]);
}

const DISTRIBUTION: &str = "flow = { grid = 8, forcing = \"stochastic\" }\n\
    time = { spin_up = 0, equilibrate = 0, step = 1e-3, measure = 0.6 }\n\
    [[droplets]]\ncount = 60\n\
    distribution = { kind = \"lognormal\", median = \"15 um\", geometric_std = 1.4, max = \"35 um\" }\n";

/// In bytes.
fn peak_memory(scratch: &Scratch, arguments: &str) -> f64 {
    // The count of a child starts from that of its parent, so the job itself is asked.
    let mut command = scratch.command(1, arguments);
    let mut job = command.stdout(std::process::Stdio::null()).stderr(std::process::Stdio::null()).spawn().unwrap();
    let mut peak = 0.0;
    wait_until(|| {
        let status = std::fs::read_to_string(format!("/proc/{}/status", job.id())).unwrap_or_default();
        let seen = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak = seen.unwrap_or(peak);
        job.try_wait().unwrap().is_some()
    });
    assert!(job.wait().unwrap().success());
    1024.0 * peak
}

#[test]
fn a_long_run_merges_its_blocks_and_keeps_its_profiles_in_the_memory_that_check_predicts() {
    let scratch = Scratch::new();
    scratch.write("long.toml", &format!("{DISTRIBUTION}[statistics]\nblock = 1e-3"));
    let predicted = number(&scratch.mizzle("check long.toml --json").success().json()["memory"]);
    let peak = peak_memory(&scratch, "run long.toml --out long --threads 1");
    assert!((predicted / peak - 1.0).abs() < 0.2 || !cfg!(target_os = "linux"), "{predicted} for {peak}");

    // The 600 blocks end as those of 32 steps would have been.
    let (long, coarse) = (scratch.open("long"), scratch.run("coarse", DISTRIBUTION, "--set statistics.block=0.032"));
    assert!(long.stats["blocks"] == 19 && long.stats["pairs"][0]["profile"].is_object());
    for name in ["blocks/duration", "pairs/collisions", "pairs/pair_time", "pairs/shell_time", "settling/fall"] {
        let [got, expected] = [&long, &coarse].map(|run| run.array(&format!("statistics/{name}")));
        assert!(
            got.len() == expected.len() && got.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-12 * b.abs()),
            "{name}"
        );
    }
    let filled = long.array("statistics/classes/count").iter().filter(|&&count| count > 0.0).count();
    assert_eq!(long.array("statistics/pairs/classes").len(), filled * (filled + 1));

    scratch.mizzle("run long.toml --out broken --stop-after 257").stopped();
    scratch.mizzle("run long.toml --out broken").success();
    assert_identical(&scratch.open("broken"), &long);
}

#[test]
fn runs_that_fill_other_bins_pool_pair_by_pair() {
    let scratch = Scratch::new();
    let runs = [(1, 0.3), (4, 0.1)].map(|(seed, measure)| {
        let flags = format!(
            "--set seed={seed} --set time.measure={measure} --set statistics.shell_range=5 --set droplets.0.count=400"
        );
        scratch.run(&format!("run{seed}"), &format!("{}{GHOSTS}", DISTRIBUTION.replace("35 um", "90 um")), &flags)
    });
    assert_ne!(runs[0].array("statistics/pairs/classes"), runs[1].array("statistics/pairs/classes"));
    let by_pair = |all: &[&Value]| {
        let mut counts = std::collections::BTreeMap::new();
        for pair in all.iter().flat_map(|stats| stats["pairs"].as_array().unwrap()) {
            *counts.entry(pair["classes"].to_string()).or_insert(0.0) += number(&pair["collisions"]);
        }
        counts
    };
    let pooled = scratch.mizzle("stats run1 run4 --pool --json").success().json();
    assert!(
        by_pair(&[&pooled]) == by_pair(&[&runs[0].stats, &runs[1].stats])
            && by_pair(&[&pooled]).values().sum::<f64>() > 0.0
    );
}
