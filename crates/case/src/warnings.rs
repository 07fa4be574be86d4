//! Cases that can run, but would mislead.

use mizzle_core::show;
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::MotionSettings;
use mizzle_droplets::store::{Class, has_bins};
use mizzle_physics::Air;
use mizzle_statistics::{NOT_SPUN_UP, unsuited_drag};

use super::cloud::Source;
use super::document::Document;
use super::{Case, bare_numbers, bins};

pub(super) fn about(case: &Case, document: &Document) -> Vec<String> {
    let mut warnings = super::solver::idle_keys(document);
    let is_twin = |index| case.cloud.populations.iter().any(|population| population.twin == Some(index));
    warnings.extend(bare_numbers::warnings(document.given()));
    warnings.extend(case.cloud.missed_amounts(case.flow.cube));
    warnings.extend(case.cloud.beyond_the_box(case.flow.cube));
    let density = |source: &Source| case.cloud.classes[source.first_class].density;
    warnings.extend(
        case.cloud
            .sources
            .iter()
            .filter_map(|source| source.doubt_of_solute(case.condensation.as_ref(), density(source))),
    );
    if let Some(given) = bins::given(document).filter(|_| !has_bins(&case.cloud.classes)) {
        warnings.push(format!(
            "{given} has no effect: only a distribution, a file, condensation or coalescence gives a population bins"
        ));
    }
    let populations = || case.cloud.populations.iter().enumerate().filter(|&(index, _)| !is_twin(index));
    warnings
        .extend(populations().filter_map(|(_, own)| unsuited_drag(&own.name, own.extremes[1].droplet(), &case.air)));
    for (index, population) in populations() {
        let is_idle = case.cloud.is_charged(index) && population.model.truncation.is_none();
        let idle = is_idle.then_some("its charges have no effect, since its droplets do not interact");
        let doubts = [idle, lacks_wake(&population.model, &population.extremes[1], &case.air)];
        warnings.extend(doubts.into_iter().flatten().map(|doubt| format!("population {}: {doubt}", population.name)));
    }
    // Those that hang on time.measure come last, so that a run that was given more to measure has them in the same order.
    if !case.schedule.is_spun_up && case.schedule.durations[2] > 0.0 {
        warnings.push(NOT_SPUN_UP.to_owned());
    }
    for (index, population) in populations() {
        warnings.extend(
            repeats_itself(case, index)
                .into_iter()
                .chain(sinks_as_a_whole(case, index))
                .chain(is_not_dilute(case, index))
                .map(|warning| format!("population {}: {warning}", population.name)),
        );
    }
    warnings
}

/// From this Reynolds number on, the wake changes an efficiency by 10% or more.
const WAKE_MATTERS: f64 = 0.05;

/// The air's inertia slows the `largest` droplets, and steepens the flow ahead of them. Half of that is worse than none.
pub(super) fn lacks_wake(model: &MotionSettings, largest: &Class, air: &Air) -> Option<&'static str> {
    let has_wake = model.full.is_some_and(|parts| parts.wake);
    let is_inertial = !model.drag.is_linear() && largest.droplet().falling_reynolds_number(air) > WAKE_MATTERS;
    (is_inertial && model.truncation.is_some() && !has_wake).then_some(
        "the drag has the air's inertia and the hydrodynamic interactions do not, which makes efficiencies too low: leave the \
         interactions at their defaults, or set motion.drag = \"stokes\" for the model of Torres et al.",
    )
}

/// In a periodic box, what falls out at the bottom comes in at the top.
fn repeats_itself(case: &Case, population: usize) -> Option<String> {
    let speeds = || case.cloud.classes_of(population).map(|class| class.fall_speed(&case.air));
    let (slowest, fastest) = (speeds().reduce(f64::min)?, speeds().reduce(f64::max)?);
    let (side, [_, equilibrate, measure]) = (case.flow.cube.side, case.schedule.durations);
    let outcome = case.cloud.populations[population].model.outcome;
    if case.cloud.condenses && outcome != Outcome::Coalesce {
        // Its sizes will change, and the results tell of any kernel that is spoilt.
        None
    } else if case.cloud.condenses && case.flow.is_calm() {
        Some(
            "in still air a drop meets the same droplets again each time that it has fallen through the box, and so collects \
             less than in a cloud: for rain, stir the air with flow.forcing"
                .to_owned(),
        )
    } else if case.flow.is_calm() && (fastest - slowest) * (equilibrate + measure) > side {
        Some(format!(
            "in still air its droplets meet the same ones again after {}, so that solid ones run out of partners and \
             ghosts repeat their collisions: measure for less, with more droplets or a larger box",
            show::duration(side / (fastest - slowest))
        ))
    } else if let Some(reason) = case.emptied_columns(case.cloud.populations[population].extremes.each_ref()) {
        Some(format!("a kernel will be withheld, since {reason}"))
    } else if case.flow.is_forced() && fastest * case.flow.eddy_time() > side {
        Some("its largest droplets fall through the box within an eddy time, and meet the same eddies again: use a larger grid".to_owned())
    } else {
        None
    }
}

/// Up to this share of the volume, droplets collide as those of a dilute cloud do. At twice as much, a kernel is 5% higher.
const DILUTE: f64 = 8e-5;

/// Under the full model, the wakes of third droplets stir a pair as eddies do.
fn is_not_dilute(case: &Case, population: usize) -> Option<String> {
    let model = &case.cloud.populations[population].model;
    let per_volume = |each: fn(&Class) -> f64| {
        let all = case.cloud.classes_of(population).map(|class| class.count as f64 * each(class));
        all.sum::<f64>() / case.flow.cube.volume()
    };
    let excess = per_volume(|class| mizzle_core::sphere_volume(class.radius)) / DILUTE;
    (model.full.and(model.truncation).is_some() && excess > 1.0).then(|| {
        let amount = |share: f64| {
            let (water, number) = (1e3 * per_volume(|class| class.droplet().mass()), 1e-6 * per_volume(|_| 1.0));
            format!(
                "{} g/m^3 in {} droplets per cm^3",
                show::figures(share * water, 2),
                show::figures(share * number, 2)
            )
        };
        format!(
            "it is so dense, at {}, that its kernels may be 5% above those of a dilute cloud: stay below {}",
            amount(1.0),
            amount(excess.recip())
        )
    })
}

/// Nothing balances the sharply truncated flows of the superposition. Over its sphere, a wake's mean is 3a/2 of the fall speed, over the reach.
/// Moving air gathers the larger droplets, which then gain more than the others, and that raises the kernels.
fn sinks_as_a_whole(case: &Case, population: usize) -> Option<String> {
    let model = &case.cloud.populations[population].model;
    let (truncation, classes) =
        (model.truncation.filter(|_| model.full.is_none())?, || case.cloud.classes_of(population));
    let wake = |class: &Class| {
        let reach = truncation.reach(class.radius);
        class.count as f64 * mizzle_core::sphere_volume(reach) * 1.5 * class.radius / reach
            * class.fall_speed(&case.air)
    };
    let added = classes().map(wake).sum::<f64>() / case.flow.cube.volume();
    let (harmless, harm) =
        if case.flow.is_calm() { (0.25, "") } else { (0.05, " and may raise the kernels by 5% or more") };
    (added > harmless * classes().map(|class| class.fall_speed(&case.air)).fold(0.0, f64::max)).then(|| {
        format!(
            "it is so dense that its disturbance flows make all droplets fall about {} cm/s faster{harm}, which is the model's doing: \
             use fewer droplets, or a larger box",
            show::figures(100.0 * added, 2)
        )
    })
}
