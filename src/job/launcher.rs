//! What `mpirun`, `srun` and their kin tell a process about its job.

use mizzle_core::{Error, Result};

use super::cores::Cores;

/// The variables that hold a task's number and the number of tasks, for each kind of launcher.
/// One may start inside another, so the innermost come first. Slurm gives a batch script
/// `SLURM_NTASKS` and `SLURM_PROCID=0` too, though it is a single process.
const VARIABLES: [(&str, Option<&str>); 7] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("SLURM_PROCID", Some("SLURM_STEP_NUM_TASKS")),
    ("PMIX_RANK", None),
    ("PALS_RANKID", None),
    ("ALPS_APP_PE", None),
];

/// A process that may be one of several tasks.
#[derive(Clone, Debug, PartialEq)]
pub struct Launch {
    /// The variable that says so, as `NAME=value`.
    pub evidence: String,
    pub task: usize,
    /// `None` if the launcher does not tell.
    pub tasks: Option<usize>,
}

/// How this process was started.
#[derive(Clone, Debug, PartialEq)]
pub enum Startup {
    /// With no launcher, or as the only task of one.
    Alone,
    /// From the shell of `srun --pty`, which has the variables of tasks that do not run mizzle.
    Shell,
    /// With `MIZZLE_MPI=no`.
    Independent,
    Among(Launch),
}

fn number(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.trim().parse().ok()
}

fn is_set(name: &str) -> bool {
    std::env::var_os(name).is_some()
}

impl Startup {
    pub fn detect() -> Result<Self> {
        // Hydra, the `mpirun` of MPICH and Intel MPI, shares its other variables with Slurm's plugin `pmi2`.
        let is_pmi_of_srun = is_set("SLURM_STEP_NUM_TASKS") && is_set("PMI_JOBID") && !is_set("MPI_LOCALRANKID");
        let launch =
            Launch::from_variables(|name| number(name).filter(|_| !(is_pmi_of_srun && name.starts_with("PMI_"))));
        let is_of_srun = launch.as_ref().is_some_and(|launch| launch.task == 0 && launch.is_of_srun());
        let choice = std::env::var_os("MIZZLE_MPI").unwrap_or_default();
        Ok(match choice.to_string_lossy().to_lowercase().as_str() {
            "" | "auto" if is_of_srun && is_batch_script() => Self::Alone,
            "" | "auto" if is_of_srun && is_interactive_shell() => Self::Shell,
            "" | "auto" => launch.map_or(Self::Alone, Self::Among),
            "no" => Self::Independent,
            "yes" => Self::Among(launch.unwrap_or(Launch { evidence: "MIZZLE_MPI=yes".into(), task: 0, tasks: None })),
            _ => {
                return Err(Error::input(
                    format!("the variable MIZZLE_MPI is `{}`", choice.display()),
                    "set it to no (one process), yes (start MPI) or auto",
                ));
            }
        })
    }

    pub fn launch(&self) -> Option<&Launch> {
        if let Self::Among(launch) = self { Some(launch) } else { None }
    }

    /// The processors that the job has on its first node, however its tasks are bound to them.
    pub fn processors_offered(&self) -> Option<usize> {
        match std::env::var("SLURM_JOB_CPUS_PER_NODE") {
            _ if matches!(self, Self::Shell | Self::Independent) => None,
            // As in `64(x2),32`.
            Ok(counts) => counts.split(['(', ',']).next()?.parse().ok(),
            // `mpirun` binds its tasks, and not itself.
            Err(_) if VARIABLES.iter().any(|(task, _)| is_set(task)) => Some(Cores::of_parent()?.count()),
            Err(_) => None,
        }
    }
}

/// Whether this is, or was started by, the script of `sbatch`. That inherits the variables of a step that submits it.
fn is_batch_script() -> bool {
    let Some(task) = number("SLURM_TASK_PID").map(|task| task.to_string()) else { return false };
    let read = |process: &str, file| std::fs::read_to_string(format!("/proc/{process}/{file}")).unwrap_or_default();
    let status = read(&task, "status");
    let parent = status.lines().find_map(|line| line.strip_prefix("PPid:")).unwrap_or_default();
    // The daemon names its step, as in `slurmstepd: [42.batch]`, but some sites hide the processes of other users.
    match read(parent.trim(), "cmdline").strip_prefix("slurmstepd: [") {
        Some(step) => step.contains(".batch"),
        None => read(&task, "cmdline").contains("/slurm_script\0"),
    }
}

/// Whether this was started from the task that `srun --pty` gave its terminal. Steps that are started
/// from there inherit `SLURM_PTY_PORT`, but have no terminal.
fn is_interactive_shell() -> bool {
    let is_descendant = |task| task != std::process::id() as usize && std::fs::File::open("/dev/tty").is_ok();
    is_set("SLURM_PTY_PORT") && number("SLURM_TASK_PID").is_none_or(is_descendant)
}

impl Launch {
    fn from_variables(value: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        let launch = VARIABLES.into_iter().find_map(|(task_name, tasks_name)| {
            let (task, tasks) = (value(task_name), tasks_name.and_then(&value));
            let evidence = match (tasks_name.zip(tasks), task) {
                (Some((name, tasks)), _) => format!("{name}={tasks}"),
                (None, Some(task)) if task > 0 || task_name != "SLURM_PROCID" => format!("{task_name}={task}"),
                _ => return None,
            };
            Some(Self { evidence, task: task.unwrap_or(0), tasks })
        });
        launch.filter(|launch| launch.tasks != Some(1))
    }

    /// Whether there are other tasks for certain.
    pub fn has_others(&self) -> bool {
        self.task > 0 || self.tasks.is_some()
    }

    /// Whether only `MIZZLE_MPI` asks for MPI.
    #[cfg(not(feature = "mpi"))]
    pub fn is_forced(&self) -> bool {
        self.evidence.starts_with("MIZZLE_")
    }

    fn is_of_srun(&self) -> bool {
        self.evidence.starts_with("SLURM_")
    }

    /// Whether `srun` has started the tasks with none of its plugins for MPI.
    #[cfg(feature = "mpi")]
    pub fn lacks_plugin(&self) -> bool {
        self.is_of_srun() && !["PMIX_RANK", "PMI_RANK", "PALS_RANKID"].into_iter().any(is_set)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_among_several_is_told_from_a_batch_script_and_a_single_task() {
        let launch = |set: &[(&str, usize)]| {
            let launch =
                Launch::from_variables(|name| set.iter().find(|(own, _)| *own == name).map(|(_, value)| *value));
            launch.map(|launch| (launch.task, launch.has_others()))
        };
        assert_eq!(launch(&[]), None);
        assert_eq!(launch(&[("SLURM_NTASKS", 64), ("SLURM_PROCID", 0)]), None);
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", 1), ("SLURM_PROCID", 0), ("PMIX_RANK", 0)]), None);
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", 4), ("OMPI_COMM_WORLD_SIZE", 1)]), None);
        assert_eq!(launch(&[("SLURM_STEP_NUM_TASKS", 4), ("SLURM_PROCID", 3)]), Some((3, true)));
        assert_eq!(launch(&[("SLURM_PROCID", 0), ("PMI_SIZE", 2), ("PMI_RANK", 1)]), Some((1, true)));
        assert_eq!(launch(&[("SLURM_PROCID", 0), ("PALS_RANKID", 0)]), Some((0, false)));
    }
}
