//! What the whole run has cost: solves, wall time and messages.

use mizzle_core::parallel::{MessageKind, Ranks};
use mizzle_core::{Result, Stage};
use mizzle_formats::{ArchiveReader, Folder};
use serde::ser::{Serialize, SerializeMap, Serializer};

#[derive(Clone, Debug, Default)]
pub struct Effort {
    pub steps: u64,
    pub flow_evaluations: u64,
    /// In the order of [`Stage::ALL`].
    pub seconds: [f64; Stage::ALL.len()],
    pub traffic: Traffic,
    pub checkpoints: u64,
    solves: u64,
    iterations: u64,
    max_residual: f64,
    /// The solves that took the place of one that had failed.
    pub recoveries: u64,
}

/// The bytes that all ranks have sent to others.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Traffic {
    pub transforms: u64,
    pub ghost_planes: u64,
    pub droplets: u64,
}

impl Traffic {
    /// Since the program started.
    pub fn so_far(ranks: Ranks) -> Self {
        let [transforms, ghost_planes, droplets] =
            [MessageKind::Transforms, MessageKind::GhostPlanes, MessageKind::Droplets]
                .map(|kind| ranks.carrying(kind).bytes_sent() as u64);
        Self { transforms, ghost_planes, droplets }
    }

    /// Adds what was sent between two times.
    pub fn add(&mut self, [from, to]: [Self; 2]) {
        self.transforms += to.transforms - from.transforms;
        self.ghost_planes += to.ghost_planes - from.ghost_planes;
        self.droplets += to.droplets - from.droplets;
    }
}

#[derive(Debug, serde::Serialize)]
pub struct SolverReport {
    pub solves: u64,
    pub mean_iterations: Option<f64>,
    pub max_residual: Option<f64>,
    pub recoveries: u64,
}

impl Effort {
    /// Adds a solve of a whole population's system.
    pub fn observe(&mut self, solve: &mizzle_krylov::Report) {
        self.solves += 1;
        self.iterations += solve.iterations() as u64;
        self.max_residual = self.max_residual.max(solve.residual());
    }

    /// Adds another run's.
    pub(super) fn merge(&mut self, other: &Self) {
        self.steps += other.steps;
        self.flow_evaluations += other.flow_evaluations;
        self.seconds.iter_mut().zip(other.seconds).for_each(|(own, other)| *own += other);
        self.traffic.add([Traffic::default(), other.traffic]);
        self.checkpoints += other.checkpoints;
        self.solves += other.solves;
        self.iterations += other.iterations;
        self.recoveries += other.recoveries;
        self.max_residual = self.max_residual.max(other.max_residual);
    }

    pub fn total_seconds(&self) -> f64 {
        self.seconds.iter().sum()
    }

    pub fn solver(&self) -> SolverReport {
        let solved = self.solves > 0;
        SolverReport {
            solves: self.solves,
            mean_iterations: solved.then(|| self.iterations as f64 / self.solves as f64),
            max_residual: solved.then_some(self.max_residual),
            recoveries: self.recoveries,
        }
    }

    pub(super) fn save(&self, folder: &Folder) {
        folder.number("steps", self.steps);
        folder.number("flow_evaluations", self.flow_evaluations);
        folder.number("checkpoints", self.checkpoints);
        folder.number("solves", self.solves);
        folder.number("iterations", self.iterations);
        folder.number("max_residual", self.max_residual);
        folder.number("recoveries", self.recoveries);
        folder.number("transforms_bytes", self.traffic.transforms);
        folder.number("ghost_planes_bytes", self.traffic.ghost_planes);
        folder.number("droplets_bytes", self.traffic.droplets);
        Stage::ALL
            .iter()
            .zip(self.seconds)
            .for_each(|((_, name), seconds)| folder.number(&format!("{name}_seconds"), seconds));
    }

    /// All but the recoveries.
    pub(super) fn load(folder: &ArchiveReader) -> Result<Self> {
        let count = |name: &str| folder.number::<u64>(name);
        let mut effort = Self {
            steps: count("steps")?,
            flow_evaluations: count("flow_evaluations")?,
            seconds: Default::default(),
            traffic: Traffic {
                transforms: count("transforms_bytes")?,
                ghost_planes: count("ghost_planes_bytes")?,
                droplets: count("droplets_bytes")?,
            },
            checkpoints: count("checkpoints")?,
            solves: count("solves")?,
            iterations: count("iterations")?,
            max_residual: folder.number("max_residual")?,
            recoveries: 0,
        };
        for ((_, name), seconds) in Stage::ALL.iter().zip(&mut effort.seconds) {
            *seconds = folder.number(&format!("{name}_seconds"))?;
        }
        Ok(effort)
    }
}

/// As the report's `timing`.
impl Serialize for Effort {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("steps", &self.steps)?;
        map.serialize_entry("flow_evaluations", &self.flow_evaluations)?;
        Stage::ALL.iter().zip(&self.seconds).try_for_each(|((_, name), seconds)| map.serialize_entry(name, seconds))?;
        map.serialize_entry("total", &self.total_seconds())?;
        map.serialize_entry("bytes_sent", &self.traffic)?;
        map.end()
    }
}
