//! Cases that can run, but would mislead.

use mizzle_core::show;
use mizzle_droplets::motion::Scheme;
use mizzle_droplets::store::{Class, has_bins};
use mizzle_statistics::{NOT_SPUN_UP, unsuited_drag};

use super::document::Document;
use super::{Case, bare_numbers, bins};

pub(super) fn about(case: &Case, document: &Document) -> Vec<String> {
    let mut warnings = super::solver::idle_keys(document);
    let is_twin = |index| case.cloud.populations.iter().any(|population| population.twin == Some(index));
    warnings.extend(bare_numbers::warnings(document.given()));
    warnings.extend(case.cloud.missed_amounts(case.flow.cube));
    if let Some(given) = bins::given(document).filter(|_| !has_bins(&case.cloud.classes)) {
        warnings
            .push(format!("{given} has no effect: only a distribution, a file or coalescence gives a population bins"));
    }
    let populations = || case.cloud.populations.iter().enumerate().filter(|&(index, _)| !is_twin(index));
    warnings
        .extend(populations().filter_map(|(_, own)| unsuited_drag(&own.name, own.extremes[1].droplet(), &case.air)));
    // Those that hang on time.measure come last, so that a run that was given more to measure has them in the same order.
    if !case.schedule.is_spun_up && case.schedule.durations[2] > 0.0 {
        warnings.push(NOT_SPUN_UP.to_owned());
    }
    for (index, population) in populations() {
        warnings.extend(
            repeats_itself(case, index)
                .into_iter()
                .chain(sinks_as_a_whole(case, index))
                .chain(is_stiff(case, index))
                .map(|warning| format!("population {}: {warning}", population.name)),
        );
    }
    warnings
}

/// Near contact, the sub-steps follow the response time of the smaller droplet.
fn is_stiff(case: &Case, population: usize) -> Option<String> {
    let super::cloud::Population { model, extremes: [smallest, _], .. } = &case.cloud.populations[population];
    let is_limited = model.truncation.is_some() && model.scheme == Scheme::Exponential;
    (is_limited && case.expected_step() > 1e4 * smallest.response_time(&case.air)).then(|| {
        format!(
            "its smallest droplets, of {}, take over 30,000 sub-steps a step where they are close to others: \
             leave them out, as with a distribution's min, or set motion.scheme = \"mr-pc\"",
            show::length(smallest.radius)
        )
    })
}

/// In a periodic box, what falls out at the bottom comes in at the top.
fn repeats_itself(case: &Case, population: usize) -> Option<String> {
    let speeds = || case.cloud.classes_of(population).map(|class| class.fall_speed(&case.air));
    let (slowest, fastest) = (speeds().reduce(f64::min)?, speeds().reduce(f64::max)?);
    let (side, [_, equilibrate, measure]) = (case.flow.cube.side, case.schedule.durations);
    if case.flow.is_still() && (fastest - slowest) * (equilibrate + measure) > side {
        Some(format!(
            "in still air its droplets meet the same ones again after {}, so that solid ones run out of partners and \
             ghosts repeat their collisions: measure for less, with more droplets or a larger box",
            show::duration(side / (fastest - slowest))
        ))
    } else if let Some(reason) = case.emptied_columns(case.cloud.populations[population].extremes.each_ref()) {
        Some(format!("a kernel will be withheld, since {reason}"))
    } else if case.flow.is_forced() && fastest * case.flow.eddy_time() > side {
        Some("its largest droplets fall through the box within an eddy, and meet the same eddies again: use a larger grid".to_owned())
    } else {
        None
    }
}

/// Nothing balances the truncated wakes. Over its sphere, a wake's mean is 3a/2 of the fall speed, over the reach.
/// Moving air gathers the larger droplets, which then gain more than the others, and that raises the kernels.
fn sinks_as_a_whole(case: &Case, population: usize) -> Option<String> {
    let (truncation, classes) =
        (case.cloud.populations[population].model.truncation?, || case.cloud.classes_of(population));
    let wake = |class: &Class| {
        let reach = truncation.reach(class.radius);
        class.count as f64 * mizzle_core::sphere_volume(reach) * 1.5 * class.radius / reach
            * class.fall_speed(&case.air)
    };
    let added = classes().map(wake).sum::<f64>() / case.flow.cube.volume();
    let (harmless, harm) =
        if case.flow.is_still() { (0.25, "") } else { (0.05, " and may raise the kernels by 5% or more") };
    (added > harmless * classes().map(|class| class.fall_speed(&case.air)).fold(0.0, f64::max)).then(|| {
        format!(
            "it is so dense that its wakes make all droplets fall about {} cm/s faster{harm}, which is the model's doing: \
             use fewer droplets, or a larger box",
            show::figures(100.0 * added, 2)
        )
    })
}
