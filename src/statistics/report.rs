//! A run's results, as `stats --json` prints them.

use serde::Serialize;

use super::contact::PairReport;
use super::effort::SolverReport;
use super::flow::FlowReport;
use super::settling::ClassReport;
use super::{Effort, Statistics, warnings};

/// In SI units. A quantity that the run does not have is `None`.
#[derive(Debug, Serialize)]
pub struct Report {
    pub complete: bool,
    pub measured_time: f64,
    pub version: String,
    pub warnings: Vec<String>,
    pub flow: FlowReport,
    pub classes: Vec<ClassReport>,
    pub pairs: Vec<PairReport>,
    pub solver: SolverReport,
    pub timing: Effort,
}

impl Statistics {
    pub fn report(&self) -> Report {
        let (subject, blocks) = (&self.subject, &self.blocks);
        let mut report = Report {
            complete: self.complete,
            measured_time: self.measured_time(),
            version: self.version.clone(),
            warnings: self.warnings.clone(),
            flow: self.flow.report(subject, blocks),
            classes: self.settling.report(subject, blocks),
            pairs: self.contacts.report(subject, blocks),
            solver: self.effort.solver(),
            timing: self.effort.clone(),
        };
        report.warnings.extend(warnings::about(&report, subject, blocks));
        report
    }
}
