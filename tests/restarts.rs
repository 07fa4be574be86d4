//! However a run is broken off, the same command ends it with the bits of an unbroken one.

use std::time::Duration;

use crate::common::*;

/// All three phases, a dense population with groups of many droplets, and ghosts.
const CASE: &str = r#"
flow = { grid = 16, forcing = "stochastic" }
time = { spin_up = "1 eddy", equilibrate = "0.5 eddy", measure = "3 eddy" }
statistics.block = "0.5 eddy"
output = { checkpoint_every = "3 steps", series_every = 4 }
droplets = [
    { radius = "10 um", count = 250 },
    { radius = "45 um", count = 250 },
    { radius = "20 um", count = 400, population = "ghosts" },
    { radius = "40 um", count = 400, population = "ghosts" },
]
populations.ghosts = { interactions.model = "none", collisions.outcome = "ghost" }
"#;

fn newest(scratch: &Scratch) -> std::path::PathBuf {
    scratch.path("run/checkpoints").join(scratch.checkpoints("run").iter().rfind(|name| name.ends_with(".h5")).unwrap())
}

/// `MIZZLE_KILLS` asks for more kills than the 24, and lengthens the run to match.
#[test]
fn stops_signals_kills_and_damage_change_no_bit() {
    let kills: u64 = std::env::var("MIZZLE_KILLS").map_or(24, |count| count.parse().unwrap());
    let (scratch, mut random) = (Scratch::new(), random(1));
    let case = CASE.replace("\"3 eddy\"", &format!("\"{} eddy\"", kills / 2));
    let unbroken = scratch.run("unbroken", &case, "--threads 1 --set output.checkpoint_every=1h");
    let steps = number(&unbroken.stats["timing"]["steps"]);
    let step_time = Duration::from_secs_f64(number(&unbroken.stats["timing"]["total"]) / steps);
    assert!(
        unbroken.collisions().len() > 50
            && unbroken.series("solver.csv")["largest_group"].iter().any(|&size| size > 5.0)
    );

    // No job may finish the run before all has happened to it.
    let command = |job: u64| format!("run unbroken.toml --out run --threads {} --stop-after 14", 1 + job % 3);
    let (mut killed, mut in_checkpoint) = (0, 0);
    for job in 0.. {
        let mut process = scratch.start(scratch.command(1, &command(job)), "run");
        let is_writing = || scratch.checkpoints("run").iter().any(|name| name.ends_with(".partial"));
        match job % 8 {
            // The first is killed before any checkpoint.
            0 if job == 0 => {}
            1 | 5 => wait_until(|| is_writing() || process.try_wait().unwrap().is_some()),
            _ => std::thread::sleep(step_time.mul_f64(14.0 * random.random::<f64>())),
        }
        if job % 8 == 7 && process.try_wait().unwrap().is_none() {
            signal(&process, [libc::SIGUSR1, libc::SIGUSR2, libc::SIGTERM, libc::SIGINT][(job / 8 % 4) as usize]);
            Outcome::from(process.wait_with_output().unwrap()).stopped();
            continue;
        }
        process.kill().unwrap();
        killed += u64::from(process.wait().unwrap().code().is_none());
        in_checkpoint += u64::from(is_writing());
        if job % 8 == 3 {
            assert_eq!(scratch.open("run").stats["complete"], false);
            scratch.mizzle(&command(job)).stopped();
        }
        if killed >= kills && in_checkpoint >= 3 && job > 32 {
            break;
        }
    }

    for truncated in [true, false] {
        scratch.mizzle(&command(0)).stopped();
        let (path, mut bytes) = (newest(&scratch), std::fs::read(newest(&scratch)).unwrap());
        let middle = bytes.len() / 2;
        if truncated {
            bytes.truncate(middle)
        } else {
            bytes[middle..middle + 3].iter_mut().for_each(|byte| *byte ^= 4)
        }
        std::fs::write(&path, &bytes).unwrap();
        let said = scratch.mizzle(&command(0)).stopped().err;
        assert!(said.contains(&format!("{} is damaged", path.file_name().unwrap().display())), "{said}");
        assert_eq!(std::fs::read(path.with_extension("h5.damaged")).unwrap(), bytes);
    }
    scratch.mizzle("run unbroken.toml --out run").success();
    assert_identical(&scratch.open("run"), &unbroken);

    let history = scratch.history("run");
    let count = |field: &str, value: &str| history.iter().filter(|line| line[field] == value).count() as u64;
    assert!(
        count("outcome", "killed") + 4 >= kills
            && count("outcome", "finished") == 1
            && count("outcome", "running") == 0
    );
    assert_eq!(scratch.checkpoints("run").iter().filter(|name| !name.ends_with(".damaged")).count(), 3);
    println!("{killed} kills, {in_checkpoint} of them during a checkpoint, in {} jobs", history.len());
}

#[test]
fn every_scheme_forcing_and_path_goes_on_after_each_single_step() {
    let short = "--set time.step=1ms --set time.spin_up=2ms --set time.equilibrate=2ms --set time.measure=4ms";
    for flags in [
        "--set flow.forcing=fixed-shells --set flow.dealias=sphere --set solver.method=gauss-seidel",
        "--set flow.forcing=constant-power --set flow.scheme=rk3 --set flow.dealias=phase-shift --set interactions.model=none",
        "--set flow.forcing=none --set flow.initial=abc --set flow.speed=0.05 --set flow.scheme=rk4",
        "--set flow.forcing=none --set flow.initial=rest --set motion.substeps=global --set droplets.0.count=30",
    ] {
        let scratch = Scratch::new();
        let unbroken = scratch.run("unbroken", CASE, &format!("{short} {flags}"));
        let command = format!("run unbroken.toml --out run {short} {flags} --stop-after");
        [0, 1, 1, 1, 0, 1, 1, 1, 1]
            .iter()
            .for_each(|steps| _ = scratch.mizzle(&format!("{command} {steps}")).stopped());
        scratch.mizzle(&format!("{command} 1")).success();
        assert_identical(&scratch.open("run"), &unbroken);
    }
}

#[test]
fn a_finished_run_or_a_spin_up_alone_that_is_given_more_to_measure_equals_the_longer_run() {
    let (scratch, case) = (Scratch::new(), CASE.replace("equilibrate = \"0.5 eddy\", ", "").replace("= 250", "= 50"));
    let unbroken = scratch.run("unbroken", &case, "");
    for measure in ["0", "1.3eddy", "1eddy", "3eddy"] {
        scratch.run("run", &case, &format!("--set time.measure={measure}"));
    }
    assert_identical(&scratch.open("run"), &unbroken);
    assert_eq!(scratch.history("run").len(), 3);

    // A run that was cut short does not pass for the longer one that its older checkpoints belong to.
    scratch.mizzle("run run.toml --out run --set time.measure=9eddy --stop-after 9").stopped();
    scratch.run("run", &case, "");
    std::fs::write(newest(&scratch), "ruined").unwrap();
    scratch.mizzle("run run.toml --out run --set time.measure=9eddy --stop-after 1").stopped();
}

#[test]
fn each_signal_and_the_wall_time_stop_with_a_checkpoint_and_75() {
    let scratch = Scratch::new();
    scratch.write("case.toml", &CASE.replace("\"3 eddy\"", "\"1e5 eddy\"").replace("3 steps", "1 h"));
    let signals =
        [(libc::SIGUSR1, "SIGUSR1"), (libc::SIGUSR2, "SIGUSR2"), (libc::SIGTERM, "SIGTERM"), (libc::SIGINT, "SIGINT")];
    for (number, name) in signals {
        let job = scratch.start(scratch.command(1, "run case.toml --out run"), "run");
        signal(&job, number);
        assert!(Outcome::from(job.wait_with_output().unwrap()).stopped().err.contains(&format!("stopped by {name}")));
    }
    // A limit that has passed before the first step still lets the run get on.
    for limit in ["0:01", "1ms"] {
        assert_eq!(scratch.mizzle(&format!("run case.toml --out run --max-wall-time {limit}")).stopped().out, "");
    }
    let history = scratch.history("run");
    let end = |line: &Value| number(&line["first_step"]) + number(&line["steps"]);
    assert!(history.windows(2).all(|lines| end(&lines[0]) == number(&lines[1]["first_step"])));
    assert!(history[5]["steps"] == 1 && history[5]["reason"] == "--max-wall-time");
    assert!(newest(&scratch).ends_with(format!("step-{:010}.h5", end(&history[5]))));
}

#[test]
fn the_newest_few_checkpoints_are_kept_and_the_permanent_ones() {
    let scratch = Scratch::new();
    let flags = "--set time.step=1ms --set time.spin_up=0 --set time.equilibrate=0 --set time.measure=25ms \
                 --set output.checkpoints_kept=2 --set output.keep_every=7ms";
    scratch.write("run.toml", CASE).mizzle(&format!("run run.toml --out run {flags} --stop-after 14")).stopped();
    // A job with other settings writes that checkpoint again.
    scratch.mizzle(&format!("run run.toml --out run {flags} --set output.keep_every=1s --stop-after 0")).stopped();
    scratch.run("run", CASE, flags);
    assert_eq!(scratch.checkpoints("run"), [7, 14, 21, 24, 25].map(|step| format!("step-{step:010}.h5")));
}

#[test]
fn a_run_without_a_sound_checkpoint_never_starts_again_by_itself() {
    let scratch = Scratch::new();
    let command = "run case.toml --out run --stop-after 7";
    scratch.write("case.toml", CASE).mizzle(command).stopped();
    let names = scratch.checkpoints("run");
    names.iter().for_each(|name| _ = scratch.write(&format!("run/checkpoints/{name}"), "ruined"));
    let before = listing(&scratch.path("run"));
    for _ in 0..2 {
        scratch.mizzle(command).fails(1, &["all checkpoints", &names[0], &names[2], "--fresh"]);
    }
    assert_eq!(listing(&scratch.path("run")), before);
    std::fs::remove_dir_all(scratch.path("run/checkpoints")).unwrap();
    scratch.mizzle(command).fails(1, &["are gone", "--fresh"]);
}

#[test]
fn a_write_that_fails_exits_1_and_leaves_the_earlier_checkpoints_whole() {
    use std::os::unix::process::CommandExt;
    let scratch = Scratch::new();
    let unbroken = scratch.run("unbroken", CASE, "");
    scratch.mizzle("run unbroken.toml --out run --stop-after 50").stopped();
    let before = listing(&scratch.path("run/checkpoints"));
    let whole = before[0].1.len() as u64;
    // From too small for any file to just too small for a checkpoint.
    for bytes in [0, 500, 3000, 30_000, whole / 2, whole - 2000] {
        let mut command = scratch.command(1, "run unbroken.toml --out run");
        let limit = libc::rlimit { rlim_cur: bytes, rlim_max: bytes };
        // SAFETY: the call is safe between fork and exec.
        unsafe { command.pre_exec(move || Ok(_ = libc::setrlimit(libc::RLIMIT_FSIZE, &limit))) };
        Outcome::from(command.output().unwrap()).fails(1, &["cannot write run", "File too large", "has room"]);
        assert!(listing(&scratch.path("run/checkpoints")) == before, "{bytes}");
    }
    scratch.mizzle("run unbroken.toml --out run").success();
    assert_identical(&scratch.open("run"), &unbroken);
}

#[test]
fn lost_statistics_come_back_from_a_checkpoint_and_lost_rows_are_owned_up_to() {
    let scratch = Scratch::new();
    let unbroken = scratch.run("unbroken", CASE, "");
    scratch.run("run", CASE, "");
    let stats = scratch.write("run/statistics.h5", "ruined").open("run").stats;
    assert!(
        stats["pairs"] == unbroken.stats["pairs"] && stats["warnings"].to_string().contains("statistics.h5 is damaged")
    );
    assert_identical(&scratch.run("run", CASE, ""), &unbroken);

    std::fs::remove_file(scratch.path("run/collisions.csv")).unwrap();
    let longer = scratch.run("run", CASE, "--set time.measure=4eddy");
    assert!(
        longer.stats["warnings"]
            .to_string()
            .contains(&format!("collisions.csv lacks {} rows", unbroken.collisions().len()))
    );
}

#[cfg(feature = "mpi")]
#[test]
fn written_on_4_ranks_a_run_goes_on_with_3_and_then_with_one_process() {
    let scratch = Scratch::new();
    let flags = "--threads 1 --set solver.tolerance=1e-12 --set flow.grid=24 --set time.step=0.8ms --set time.spin_up=8ms \
                 --set time.equilibrate=0 --set time.measure=48ms --set droplets.2.count=70000 --set droplets.2.radius=2um";
    let alone = scratch.run("alone", CASE, flags);
    let command = format!("run alone.toml --out run {flags} --set output.checkpoint_every=1h");
    scratch.mizzle_on(4, &format!("{command} --stop-after 25 --set parallel.ranks=[2,2]")).stopped();
    scratch.mizzle_on(3, &format!("{command} --stop-after 25")).stopped();
    scratch.mizzle(&command).success();
    assert_same(&scratch.open("run"), &alone);
    assert_eq!(scratch.history("run").iter().map(|line| number(&line["ranks"])).collect::<Vec<_>>(), [4.0, 3.0, 1.0]);
}

#[cfg(feature = "mpi")]
#[test]
fn on_the_same_ranks_a_signal_to_mpirun_and_a_damaged_checkpoint_change_no_bit() {
    let scratch = Scratch::new();
    let flags = "--threads 1 --set parallel.ranks=[2,2]";
    let unbroken = scratch.run_on(4, "unbroken", CASE, flags);
    let command = format!("run unbroken.toml --out run {flags}");
    scratch.mizzle_on(4, &format!("{command} --stop-after 60")).stopped();
    let job = scratch.start(scratch.command(4, &format!("{command} --set time.measure=1e5eddy")), "run");
    let first = newest(&scratch);
    wait_until(|| newest(&scratch) != first);
    signal(&job, libc::SIGUSR1);
    assert!(Outcome::from(job.wait_with_output().unwrap()).stopped().err.contains("stopped by SIGUSR1"));

    let mut bytes = std::fs::read(newest(&scratch)).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    std::fs::write(newest(&scratch), bytes).unwrap();
    assert_eq!(scratch.mizzle_on(4, &command).success().err.matches("is damaged").count(), 1);
    assert_identical(&scratch.open("run"), &unbroken);
}

#[cfg(feature = "mpi")]
#[test]
fn a_checkpoint_that_does_not_fit_on_the_disk_ends_all_ranks_with_one_message() {
    let scratch = Scratch::new();
    let arguments = "run case.toml --out run --threads 1 --set flow.grid=96 --stop-after 1";
    scratch.write("case.toml", CASE).mizzle_on(3, arguments).stopped();
    let before = listing(&scratch.path("run/checkpoints"));
    // Blocks of 512 bytes or more: room for MPI's shared memory, and not for the 12 MB of a checkpoint.
    scratch.write("limited.sh", &format!("ulimit -f 10000\nexec '{}' {arguments}", env!("CARGO_BIN_EXE_mizzle")));
    let mut command = std::process::Command::new("mpirun");
    let model = scratch.command(3, "");
    command.envs(model.get_envs().map(|(name, value)| (name, value.unwrap()))).current_dir(scratch.path(""));
    Outcome::from(command.args(["-n", "3", "sh", "limited.sh"]).output().unwrap())
        .fails(1, &["step-0000000002.h5", "File too large"]);
    assert!(listing(&scratch.path("run/checkpoints")) == before);
}
