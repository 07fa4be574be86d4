//! What a process makes of the variables of launchers, with or without MPI in the build.

mod common;

use common::*;

const CASE: &str = "flow.grid = 8\ntime = { spin_up = 0, measure = \"1 ms\" }";

fn as_task(scratch: &Scratch, variables: &[(&str, &str)], arguments: &str) -> Outcome {
    scratch.write("case.toml", CASE).command(1, arguments).envs(variables.iter().copied()).output().unwrap().into()
}

#[test]
fn tasks_of_srun_that_are_not_connected_refuse_with_one_message() {
    let scratch = Scratch::new();
    let task =
        |number, arguments| as_task(&scratch, &[("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", number)], arguments);
    let cure = if cfg!(feature = "mpi") { "--mpi=pmix" } else { "--features mpi" };
    task("0", "run case.toml").fails(2, &["SLURM_STEP_NUM_TASKS=4", cure, "MIZZLE_MPI=no"]);
    task("0", "solve case.toml --out u.csv").fails(2, &["several tasks"]);
    let other = task("3", "run case.toml");
    assert!(other.status == 2 && other.err.is_empty() && !scratch.path("runs").exists());
}

#[test]
fn a_batch_script_of_several_tasks_is_itself_one() {
    let scratch = Scratch::new();
    as_task(&scratch, &[("SLURM_NTASKS", "4"), ("SLURM_PROCID", "0")], "run case.toml").success();
    assert_eq!(scratch.open("runs/case").stats["complete"], true);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_refuses_under_mpirun() {
    let scratch = Scratch::new();
    let outcome = match scratch.write("case.toml", CASE).command(3, "run case.toml").output() {
        Ok(output) => output.into(),
        Err(_) => as_task(&scratch, &[("OMPI_COMM_WORLD_SIZE", "3"), ("OMPI_COMM_WORLD_RANK", "0")], "run case.toml"),
    };
    outcome.fails(2, &["built without MPI"]);
    assert!(!scratch.path("runs").exists());
}

const FIRST_OF_FOUR: [(&str, &str); 2] = [("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")];

/// What Slurm's plugins add. No MPI could start with these.
const PLUGINS: [&[(&str, &str)]; 3] = [
    &[],
    &[("PMI_RANK", "0"), ("PMI_SIZE", "4"), ("PMI_JOBID", "7.0"), ("PMI_FD", "99")],
    &[("PMIX_RANK", "0"), ("PMIX_NAMESPACE", "slurm.pmix.7.0")],
];

#[test]
fn the_shell_of_an_interactive_step_is_one_task_whatever_its_plugin() {
    for plugin in PLUGINS {
        let (scratch, variables) = (Scratch::new(), [&FIRST_OF_FOUR, plugin, &[("SLURM_PTY_PORT", "1")]].concat());
        as_task(&scratch, &variables, "check case.toml").success();
        assert!(as_task(&scratch, &variables, "run case.toml").success().err.contains("mizzle is one process"));
    }
}

/// Runs a script as `slurmstepd` does, under the name `file`.
fn as_script(scratch: &Scratch, file: &str, variables: &[(&str, &str)], command: &str) -> Outcome {
    scratch.write("case.toml", CASE).write(file, &format!("export SLURM_TASK_PID=$$\n{command}\nexit $?"));
    let mut shell = std::process::Command::new("sh");
    shell.arg(scratch.path(file)).current_dir(scratch.path("")).env("MIZZLE", env!("CARGO_BIN_EXE_mizzle"));
    shell.envs(variables.iter().copied()).output().unwrap().into()
}

#[test]
#[cfg(target_os = "linux")]
fn a_batch_script_is_one_task_though_a_step_of_several_submitted_it() {
    for plugin in PLUGINS {
        let variables = [&FIRST_OF_FOUR, plugin].concat();
        as_script(&Scratch::new(), "slurm_script", &variables, "\"$MIZZLE\" run case.toml").success();
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_step_that_is_started_from_an_interactive_shell_is_still_several_tasks() {
    let variables = [&FIRST_OF_FOUR[..], &[("SLURM_PTY_PORT", "1")]].concat();
    // The task itself, and a command of its script, which has no terminal.
    for start in ["exec", "setsid --wait"] {
        as_script(&Scratch::new(), "task", &variables, &format!("{start} \"$MIZZLE\" run case.toml"))
            .fails(2, &["several tasks"]);
    }
}

#[test]
fn commands_that_share_no_work_start_no_mpi_and_only_the_first_task_prints() {
    let scratch = Scratch::new();
    scratch.run("run", CASE, "");
    for arguments in ["--version", "run --help", "example", "completions bash", "stats run"] {
        for (name, others) in [("SLURM_PROCID", &FIRST_OF_FOUR[..1]), ("PMIX_RANK", &[])] {
            // Open MPI aborts at its start if it is told of a step that it cannot join.
            let step = [("SLURM_JOBID", "7"), ("SLURM_STEP_ID", "0"), ("SLURM_NODELIST", "localhost")];
            let [first, second] = ["0", "1"]
                .map(|task| as_task(&scratch, &[others, &step, &[(name, task)]].concat(), arguments).success());
            assert_eq!([first.out, second.out + &second.err], [scratch.mizzle(arguments).out, String::new()]);
        }
    }
}

#[test]
fn the_variable_that_the_help_names_overrides_the_guess() {
    let scratch = Scratch::new();
    assert!(scratch.mizzle("--help").out.contains("MIZZLE_MPI=no"));
    let with = |value, more: &[_]| {
        as_task(&scratch, &[&FIRST_OF_FOUR, more, &[("MIZZLE_MPI", value)]].concat(), "check case.toml")
    };
    assert!(!with("no", &[("SLURM_PROCID", "3")]).success().out.is_empty());
    with("yes", &[("SLURM_PTY_PORT", "1")]).fails(2, &["several tasks"]);
    with("perhaps", &[]).fails(2, &["MIZZLE_MPI is `perhaps`"]);
}

#[test]
fn threads_that_share_a_core_and_a_binding_that_leaves_the_node_idle_are_warned_of() {
    let warnings = |processors, flags| {
        let variables = [("SLURM_JOB_CPUS_PER_NODE", processors)];
        let said = as_task(&Scratch::new(), &variables, &format!("run case.toml {flags}")).success().err;
        ["threads will take turns", "of the job's 4096 processors"].map(|words| said.contains(words))
    };
    let too_many = format!("--threads {}", std::thread::available_parallelism().unwrap().get() + 1);
    assert_eq!(warnings("1", &*too_many), [true, false]);
    assert_eq!(warnings("4096(x2)", ""), [false, true]);
    assert_eq!([warnings("1", ""), warnings("4096", "--threads 1")], [[false; 2]; 2]);
}

#[test]
fn a_variable_holds_a_job_to_narrower_vectors() {
    let scratch = Scratch::new();
    let refusal = as_task(&scratch, &[("MIZZLE_INSTRUCTIONS", "avx3")], "run case.toml")
        .fails(2, &["MIZZLE_INSTRUCTIONS is `avx3`"])
        .err;
    let names = refusal.split("this processor has: ").nth(1).unwrap().lines().next().unwrap().split(", ");
    for (index, name) in names.enumerate() {
        let arguments = format!("run case.toml --out {index}");
        as_task(&scratch, &[("MIZZLE_INSTRUCTIONS", &name.to_lowercase())], &arguments).success();
        assert_eq!(scratch.history(&index.to_string())[0]["instructions"], name);
    }
}
