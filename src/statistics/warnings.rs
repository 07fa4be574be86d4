//! Where a measured number would mislead.

use super::blocks::{Blocks, FEWEST_BLOCKS};
use super::{Report, Subject};
use crate::base::show;

/// Above this many collisions a droplet an eddy time, relocation erases a noticeable part of the clustering.
const RELOCATION_LIMIT: f64 = 0.02;

pub(super) fn about(report: &Report, subject: &Subject, blocks: &Blocks) -> Vec<String> {
    let mut warnings = Vec::new();
    if blocks.count() > 0 && blocks.independent() < FEWEST_BLOCKS && (subject.forced || !subject.classes.is_empty()) {
        warnings.push(format!(
            "there are no error bars: they need time.measure to cover {FEWEST_BLOCKS} of statistics.block"
        ));
    }
    if let Some(dissipation) = report.flow.dissipation.filter(|_| subject.forced) {
        let allowed = (0.05 * subject.dissipation).max(2.0 * dissipation.error.unwrap_or(0.0));
        if (dissipation.value - subject.dissipation).abs() > allowed {
            warnings.push(format!(
                "the measured dissipation is {:+.0}% off the case's: lengthen time.spin_up or time.measure",
                100.0 * (dissipation.value / subject.dissipation - 1.0)
            ));
        }
    }
    // A turbulent case knows its resolution, and has said so before the run.
    if let Some(kmax_eta) = report.flow.kmax_eta.filter(|kmax_eta| !subject.turbulent && kmax_eta.value < 1.0) {
        warnings.push(format!(
            "the measured kmax_eta is {:.2}, so the flow may be under-resolved: use a larger flow.grid",
            kmax_eta.value
        ));
    }
    for (index, class) in subject.classes.iter().enumerate() {
        let population = subject.population_of(index);
        let involved = |classes: [usize; 2]| classes.iter().filter(|&&class| class == index).count() as u64;
        let relocations: u64 = report.pairs.iter().map(|pair| pair.collisions * involved(pair.classes)).sum();
        let rate = relocations as f64 / class.count as f64 * subject.eddy_time / report.measured_time;
        if subject.forced && !population.ghosts && rate > RELOCATION_LIMIT {
            warnings.push(format!(
                "the {} droplets of {} are relocated {rate:.3} times an eddy, which erases some clustering \
                 above {RELOCATION_LIMIT}: use fewer droplets for longer",
                show::length(class.radius),
                population.name
            ));
        }
    }
    warnings
}
