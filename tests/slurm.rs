//! The job script, with stand-ins for Slurm's commands.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::common::*;

const CASE: &str = "flow.grid = 8\ntime = { spin_up = 0, step = \"1 ms\", measure = \"1e4 s\" }";

/// `srun` becomes the task, as if it passed all signals on; `scontrol` notes what it is asked.
fn cluster() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("job.sh", &scratch.mizzle("example slurm").success().out).write("case.toml", CASE).write("asked", "");
    for (name, body) in [("srun", "exec \"$@\""), ("scontrol", "echo \"$@\" >> asked")] {
        scratch.write(name, &format!("#!/bin/sh\n{body}\n"));
        std::fs::set_permissions(scratch.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    scratch
}

fn job(scratch: &Scratch, arguments: &str) -> Command {
    let mut command = Command::new("bash");
    command.arg("job.sh").args(arguments.split_whitespace()).current_dir(scratch.path(""));
    command.env("PATH", format!("{}:{}", scratch.path("").display(), std::env::var("PATH").unwrap()));
    command.env("MIZZLE", env!("CARGO_BIN_EXE_mizzle")).env("SLURM_JOB_ID", "42");
    command
}

#[test]
fn the_warning_reaches_mizzle_and_the_job_is_requeued_but_a_cancelled_one_is_not() {
    let scratch = cluster();
    assert!(scratch.read("job.sh").contains("\n#SBATCH --signal=B:USR1@"));
    for number in [libc::SIGUSR1, libc::SIGTERM] {
        let script = scratch.start(job(&scratch, ""), "runs/case");
        signal(&script, number);
        Outcome::from(script.wait_with_output().unwrap()).stopped();
        assert_eq!(scratch.read("asked"), "requeue 42\n");
    }
    assert!(scratch.history("runs/case").iter().all(|line| line["reason"] == "SIGUSR1" && line["job_id"] == "42"));
}

#[test]
fn it_is_requeued_until_the_run_has_finished_and_never_after_a_failure() {
    let scratch = cluster();
    let status = |arguments: &str| Outcome::from(job(&scratch, arguments).output().unwrap()).status;
    assert_eq!([0; 3].map(|_| status("case.toml --set time.measure=5ms --stop-after 2")), [75, 75, 0]);
    assert_eq!([status("absent.toml"), status("case.toml --out wild --set time.step=1s")], [2, 1]);
    assert_eq!(scratch.read("asked"), "requeue 42\n".repeat(2));
}
