//! `history.jsonl`: a line for each job that has worked on a run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use mizzle_core::parallel::{Domain, Layout};
use mizzle_core::{Error, Result};
use mizzle_formats::{Replacement, host_name};
use serde::Serialize;
use serde_json::Value;

use super::notes::Build;
use crate::model::BusiestRank;

pub(super) const FILE: &str = "history.jsonl";

/// A job's line is there from its start, and says this until it ends. The next job knows better.
const RUNNING: &str = r#""outcome":"running""#;
const KILLED: &str = r#""outcome":"killed""#;

pub(super) fn job_id() -> Option<String> {
    ["SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "FLUX_JOB_ID", "JOB_ID"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok())
}

/// Empty if there is none.
fn text(folder: &Path) -> Result<String> {
    let path = folder.join(FILE);
    match std::fs::read(&path) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => Err(Error::unreadable(&path, cause)),
        bytes => Ok(String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned()),
    }
}

/// Leaves out what a user has added.
fn parse(text: &str) -> Vec<Value> {
    text.lines()
        .filter_map(|line| serde_json::from_str(line).ok())
        .filter(|job: &Value| job["started"].is_string())
        .collect()
}

/// The jobs that a folder knows of.
pub(super) fn jobs(folder: &Path) -> Result<Vec<Value>> {
    text(folder).map(|text| parse(&text))
}

#[derive(Serialize)]
pub(super) struct History {
    #[serde(skip)]
    folder: PathBuf,
    /// The lines of the earlier jobs.
    #[serde(skip)]
    earlier: String,
    started: String,
    pub outcome: &'static str,
    /// Why it stopped or failed.
    pub reason: Option<String>,
    version: String,
    commit: String,
    instructions: String,
    command: Vec<String>,
    host: String,
    pid: u32,
    job_id: Option<String>,
    ranks: usize,
    layout: Layout,
    threads: usize,
    pub first_step: u64,
    /// Those that this job has taken.
    pub steps: u64,
    /// Of its last checkpoint.
    pub checkpoint_seconds: Option<f64>,
    pub checkpoint_writers: Option<usize>,
    pub busiest_rank: BusiestRank,
    pub changed_keys: Vec<String>,
    /// The digest of each droplet file, by the name of its copy.
    pub droplet_files: BTreeMap<String, String>,
    pub warnings: Vec<String>,
}

impl History {
    pub fn open(
        folder: &Path,
        domain: &Domain,
        build: Build,
        first_step: u64,
        changed_keys: Vec<String>,
    ) -> Result<Self> {
        let [version, commit, instructions] = build;
        let earlier = domain.ranks.on_first(|| text(folder))?.unwrap_or_default();
        Ok(Self {
            folder: folder.to_owned(),
            earlier: earlier.lines().map(|line| line.replacen(RUNNING, KILLED, 1) + "\n").collect(),
            started: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            outcome: "running",
            reason: None,
            version,
            commit,
            instructions,
            command: std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect(),
            host: host_name(),
            pid: std::process::id(),
            job_id: job_id(),
            ranks: domain.ranks.count(),
            layout: domain.layout(),
            threads: rayon::current_num_threads(),
            first_step,
            steps: 0,
            checkpoint_seconds: None,
            checkpoint_writers: None,
            busiest_rank: BusiestRank::default(),
            changed_keys,
            droplet_files: BTreeMap::new(),
            warnings: Vec::new(),
        })
    }

    /// For the first rank to call.
    pub fn write(&self) -> Result<()> {
        Replacement::write(&self.folder.join(FILE), self.text().as_bytes())
    }

    /// Whether the folder knows of a job that this one does not. For the first rank to call.
    pub fn has_successor(&self) -> Result<bool> {
        let (known, is_same) =
            (parse(&self.text()), |a: &Value, b: &Value| ["started", "host", "pid"].iter().all(|key| a[key] == b[key]));
        Ok(jobs(&self.folder)?.iter().any(|job| !known.iter().any(|known| is_same(job, known))))
    }

    fn text(&self) -> String {
        format!("{}{}\n", self.earlier, serde_json::to_string(self).expect("a history is plain data"))
    }
}
