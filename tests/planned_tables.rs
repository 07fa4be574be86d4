//! A `[table]` without a count reaches its target cheaply, and reports each two sizes once.

use serde_json::Value;

use crate::common::*;

/// Its three pairs need about 8, 12 and 24 blocks.
const SMALL: &str = "flow = { grid = 20, forcing = 'stochastic' }\nstatistics.block = '1 eddy'\n\
    time = { spin_up = '4 eddy', equilibrate = '2 eddy', target_error = 0.15 }\n\
    table = { radii = ['20 um', '30 um', '40 um'], counts = [[0, 2000, 200], [2000, 0, 170], [200, 170, 0]] }\n";

fn pairs(results: &Value) -> &[Value] {
    results["pairs"].as_array().unwrap()
}

fn unlike(results: &Value) -> impl Iterator<Item = &Value> {
    pairs(results).iter().filter(|pair| pair["radii"][0] != pair["radii"][1])
}

fn relative_error(pair: &Value) -> f64 {
    number(&pair["kernel"]["error"]) / number(&pair["kernel"]["value"])
}

fn counts(results: &Value, pair: &Value) -> [f64; 2] {
    [0, 1].map(|side| number(&results["classes"][pair["classes"][side].as_u64().unwrap() as usize]["count"]))
}

#[test]
fn the_plan_is_dilute_meets_the_target_and_is_as_cheap_as_its_formula() {
    let scratch = Scratch::new();
    scratch.write("case.toml", "table.radii = ['10 um', '15 um', '25 um', '50 um']\nstatistics.ghost_twins = true");
    for target in [0.1, 0.03] {
        let outcome = scratch.mizzle(&format!("check case.toml --json --set time.target_error={target}")).success();
        let plan = outcome.json();
        assert_eq!((pairs(&plan).len(), unlike(&plan).count(), &*outcome.err), (10, 6, ""));
        for pair in unlike(&plan) {
            let water =
                |side: usize| number(&plan["classes"][pair["classes"][side].as_u64().unwrap() as usize]["water"]);
            assert!((0.85 * target..=target).contains(&number(&pair["relative_error"])), "{pair}");
            assert!(water(0) + water(1) < 0.021 && number(&pair["relocation_rate"]) < 0.0053, "{pair}");
        }
        // Counting 1/σ² collisions in 20 eddy times takes N droplets of each size, with N² = V / (K σ² T). The
        // flow's own fluctuations take up to a fifth more.
        let (rarest, time) = (unlike(&plan).next().unwrap(), 20.0 * number(&plan["eddy_time"]));
        let fewest = (number(&plan["box"]).powi(3) / (number(&rarest["kernel"]) * target * target * time)).sqrt();
        let cost = counts(&plan, rarest).iter().sum::<f64>() * (number(&rarest["averaging_time"]) + 0.3 * time);
        assert!((0.97..1.2).contains(&(cost / (2.0 * fewest * 1.3 * time))), "{rarest}");
        assert!(number(&plan["cpu_hours"]) > 0.0);
    }
    let short = scratch.mizzle("check case.toml --json --set time.measure=20eddy").success();
    assert!(short.err.contains("short of time.target_error"), "{}", short.err);
}

#[test]
fn a_plan_of_many_sizes_is_resumed_as_it_was_stored() {
    let (scratch, radii) = (Scratch::new(), (20..32).map(|microns| format!("{microns}e-6")).collect::<Vec<_>>());
    scratch.write(
        "case.toml",
        &format!("flow.grid = 16\ntime.target_error = 0.5\ntable.radii = [{}]\n{GHOSTS}", radii.join(", ")),
    );
    for target in [0.5, 0.4] {
        scratch.mizzle(&format!("run case.toml --out run --stop-after 1 --set time.target_error={target}")).stopped();
    }
    assert!(scratch.read("run/case.toml").lines().any(|line| line.starts_with("counts") && line.len() > 500));
}

#[test]
fn what_cannot_be_planned_is_refused_with_its_cause() {
    let scratch = Scratch::new();
    scratch.write("case.toml", "table.radii = ['20 um', '30 um']");
    for (set, words) in [
        ("flow.forcing=none", "steady turbulence"),
        ("collisions.outcome=coalesce", "changes the sizes"),
        ("condensation.updraft=1", "droplets that grow"),
        ("table.radii=0.5um,1um,20um", "Brownian"),
        ("table.counts=[[0,5],[5]]", "2 lists of 2 counts"),
        ("table.counts=[[0,0],[5,5]]", "out of range"),
        ("time.target_error=1e-5", "out of reach"),
        ("table.count=5", "time.measure is missing"),
    ] {
        scratch.mizzle(&format!("check case.toml --set {set}")).fails(2, &[words]);
    }
}

#[test]
fn each_pair_ends_at_its_target_and_is_taken_up_again_for_a_lower_one() {
    let (scratch, case) =
        (Scratch::new(), format!("{SMALL}statistics.ghost_twins = true\noutput.tracks = {{ count = 1, every = 50 }}"));
    let run = scratch.run("whole", &case, "");
    let (stats, volume) = (&run.stats, number(&run.stats["flow"]["box"]).powi(3));
    assert_eq!(scratch.mizzle("stats whole --csv").success().out.lines().count(), 1 + 3 + 3);
    let times: Vec<f64> = unlike(stats).map(|pair| number(&pair["averaging_time"])).collect();
    assert!(times[0] < 0.7 * number(&stats["measured_time"]) && times[0] > 7.9 * number(&stats["flow"]["eddy_time"]));
    assert!((times.iter().copied().fold(0.0, f64::max) / number(&stats["measured_time"]) - 1.0).abs() < 1e-9);

    // The log has the time of every collision, and no step of a population that has ended.
    let holds = |stats: &Value, folder: &str, target: f64| {
        let (log, solves) =
            (scratch.read(&format!("{folder}/collisions.csv")), scratch.read(&format!("{folder}/solver.csv")));
        for pair in unlike(stats) {
            let (name, [a, b]) = (pair["population"].as_str().unwrap(), counts(stats, pair));
            let rows = log.lines().filter(|row| row.split(',').any(|cell| cell == name));
            let logged = rows.filter(|row| {
                (0..2).all(|side| row.split(',').any(|cell| cell.parse() == Ok(number(&pair["radii"][side]))))
            });
            let kernel = logged.count() as f64 * volume / (a * b * number(&pair["averaging_time"]));
            assert!(
                (kernel / number(&pair["kernel"]["value"]) - 1.0).abs() < 1e-9 && relative_error(pair) <= target,
                "{pair}"
            );
            assert!(
                (0.6..2.2).contains(&number(&pair["kernel_enhancement"]["value"]))
                    && number(&pair["efficiency"]["error"]) > 0.0,
                "{pair}"
            );
        }
        solves.lines().filter(|row| row.contains("20um-30um")).count() as f64 / solves.lines().count() as f64
    };
    assert!(holds(stats, "whole", 0.15) < 0.3);
    assert!(run.array("droplets/id").len() < 1000);

    let late = format!("stats whole --json --from {}", 0.9 * number(&stats["measured_time"]));
    assert!(
        unlike(&scratch.mizzle(&late).success().json()).next().unwrap()["withheld"].to_string().contains("had ended")
    );
    // The rows of the tracks that have the first droplet, whose population is the first to end; and all rows.
    let rows = |folder: &str| {
        let tracks = hdf5_metno::File::open(scratch.path(&format!("{folder}/tracks.h5"))).unwrap();
        let positions = tracks.dataset("position").unwrap().read_raw::<f64>().unwrap();
        [positions.chunks(3 * 12).filter(|row| row[0].is_finite()).count(), positions.len() / (3 * 12)]
    };
    assert!(rows("whole")[0] > 0 && 10 * rows("whole")[0] < 7 * rows("whole")[1]);

    // It is stopped before and after the first pair has ended, and runs nothing once it is done.
    let steps = stats["timing"]["steps"].as_u64().unwrap();
    for _ in 0..3 {
        scratch.mizzle(&format!("run whole.toml --out parts --stop-after {}", 3 * steps / 10)).stopped();
    }
    assert_identical(&scratch.run("parts", &case, ""), &run);
    assert_identical(&scratch.run("parts", &case, ""), &run);

    let lower = format!("--set time.target_error={}", 0.9 * relative_error(unlike(stats).next().unwrap()));
    scratch.mizzle(&format!("run whole.toml --out parts --stop-after 20 {lower}")).stopped();
    let (longer, block) = (scratch.run("parts", &case, &lower).stats, number(&stats["flow"]["eddy_time"]));
    holds(&longer, "parts", 0.9 * relative_error(unlike(stats).next().unwrap()));
    assert!(rows("parts")[0] > rows("whole")[0]);
    let gained = number(&unlike(&longer).next().unwrap()["averaging_time"]) - times[0];
    assert!(gained > 0.0 && gained < number(&longer["measured_time"]) - number(&stats["measured_time"]) - 1.9 * block);
}

#[test]
fn a_plan_outlives_its_target_and_goes_over_ranks_into_pools_and_branches() {
    let (scratch, case) = (
        Scratch::new(),
        format!("{SMALL}{GHOSTS}").replace(", counts = [[0, 2000, 200], [2000, 0, 170], [200, 170, 0]]", ""),
    );
    let first = scratch.run("first", &case, "").stats;
    assert!(scratch.read("first/case.toml").contains("counts = [["));
    let second = scratch.run_on(RANKS[RANKS.len() - 1].min(2), "second", &case, "--set seed=2").stats;
    let pooled = scratch.mizzle("stats first second --pool --json").success().json();
    for ((a, b), both) in unlike(&first).zip(unlike(&second)).zip(unlike(&pooled)) {
        let sum = |name: &str| number(&a[name]) + number(&b[name]);
        assert!(
            (sum("averaging_time") / number(&both["averaging_time"]) - 1.0).abs() < 1e-9
                && sum("collisions") == number(&both["collisions"])
        );
    }
    let branch = scratch.run("branch", &case, "--from first").stats;
    assert!(unlike(&branch).all(|pair| relative_error(pair) <= 0.15) && pairs(&branch).len() == 6);

    let finer = scratch.run("first", &case, "--set time.target_error=0.1").stats;
    assert!(
        unlike(&finer)
            .zip(unlike(&first))
            .all(|(new, old)| relative_error(new) <= 0.1 && counts(&finer, new) == counts(&first, old))
    );
}
