//! What `mpirun`, `srun` and their kin tell a process about its job.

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

impl Launch {
    pub fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok()?.trim().parse().ok())
    }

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
