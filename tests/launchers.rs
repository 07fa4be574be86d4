//! Tasks that cannot reach each other do not all run the case, with or without MPI in the build.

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
    task("0", "run case.toml").fails(2, &["SLURM_STEP_NUM_TASKS=4", cure]);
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
