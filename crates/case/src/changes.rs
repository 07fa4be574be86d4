//! How a case differs from the one that a run had, and which differences a run can take.

use std::path::Path;

use mizzle_core::{Error, Result};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::store::{Bins, Class, has_bins};
use mizzle_flow::FlowSettings;
use mizzle_formats::units::TimeScales;
use mizzle_statistics::Metadata;

use super::cloud::{Cloud, Source};
use super::document::Document;
use super::key::{AnyKey, Role};
use super::past::Header;
use super::setting::{Setting, Settings, join, split};
use super::{Case, flow, keys};

/// The keys that differ.
#[derive(Debug, Default)]
pub struct Changes {
    /// Those that a run may go on with.
    pub allowed: Vec<String>,
    pub refused: Vec<String>,
}

impl Changes {
    /// The keys that a run may go on with other values of, as in `time.{cfl, step}, solver.*`.
    pub fn free_keys() -> String {
        let parts = |key: &dyn AnyKey| key.name().split_once('.').unwrap_or_default();
        let tables = keys::ALL.chunk_by(|a, b| parts(*a).0 == parts(*b).0).filter_map(|table| {
            let free: Vec<&str> =
                table.iter().filter(|key| key.role() == Role::Free).map(|key| parts(*key).1).collect();
            let names = if free.len() == table.len() { "*".to_owned() } else { format!("{{{}}}", free.join(", ")) };
            (!free.is_empty()).then(|| format!("{}.{names}", parts(table[0]).0))
        });
        tables.collect::<Vec<_>>().join(", ")
    }
}

/// Those that one of the two gives, and the other lacks or has otherwise.
fn differences<'a>(now: &'a Settings, then: &'a Settings, scales: TimeScales) -> impl Iterator<Item = &'a [String]> {
    let changed = now.iter().filter(move |new| {
        let old = then.find(&new.path);
        if new.is_given() {
            !old.is_some_and(|old| is_same(new, old, scales))
        } else {
            old.is_some_and(Setting::is_given)
        }
    });
    let dropped = then.iter().filter(move |old| old.is_given() && now.find(&old.path).is_none());
    changed.chain(dropped).map(|setting| &setting.path[..])
}

fn is_same(new: &Setting, old: &Setting, scales: TimeScales) -> bool {
    match (new.name(), new.value.as_str().zip(old.value.as_str())) {
        ("population" | "name", Some((new, old))) => new == old,
        ("initial", Some((new, old))) if Path::new(old).is_absolute() => new == old,
        _ => new.means_the_same_as(old, scales),
    }
}

/// Keeps the spelling of all that is unchanged, so that the run goes on as it began.
pub(super) fn keep_unchanged(document: &Document, earlier: &Document, scales: TimeScales) {
    for new in document.used().iter().filter(|new| new.is_given()) {
        if let Some(old) = earlier.peek(&new.path).filter(|old| is_same(new, old, scales)) {
            document.note(old);
        }
    }
}

/// Whether the droplets obey other laws than they did, among the settings that have been read so far.
pub(super) fn droplets_behave_otherwise(document: &Document, earlier: &Document, scales: TimeScales) -> bool {
    let (now, then) = (document.used(), earlier.given());
    let is_law = |key: &dyn AnyKey| {
        key.role() != Role::Free && (key.name().starts_with("air.") || keys::is_per_population(key.name()))
    };
    let differs = |a: &Settings, b: &Settings| {
        let mut laws = a.iter().filter(|setting| is_law(keys::of(&setting.path)));
        laws.any(|own| !b.find(&own.path).is_some_and(|other| is_same(own, other, scales)))
    };
    // Earlier runs do not have the key.
    let is_coupled = |settings: &Settings| {
        settings.find(&split(keys::MOMENTUM.name)).is_some_and(|own| own.flag().is_ok_and(|flag| flag))
    };
    differs(&now, then) || differs(then, &now) || is_coupled(&now) != is_coupled(then)
}

/// Whether the two say the same of their droplets' sizes and amounts.
pub(super) fn are_seeded_alike(document: &Document, earlier: &Document, scales: TimeScales) -> bool {
    !differences(&document.used(), earlier.given(), scales).any(|path| ["droplets", "table"].contains(&&*path[0]))
}

/// Refuses a branch whose cloud does not fill the `share` of the box that it did in the case that was `earlier`.
pub(super) fn check_slab(share: f64, earlier: &Document, parent: &Header) -> Result<()> {
    let had = earlier.given_as(&keys::SLAB_FRACTION).map_or(Ok(1.0), |own| (keys::SLAB_FRACTION.read)(&own))?;
    let path = parent.path.display();
    (had == share).then_some(()).ok_or_else(|| {
        Error::input(
            format!("--from {path} has droplets for {}% of the box, and the case for {}%", 100.0 * had, 100.0 * share),
            format!(
                "give the case that run's condensation.slab; or take its air alone, with --set flow.initial={path}"
            ),
        )
    })
}

/// Of a population that the case gives bins. The names of files say nothing of what they hold.
fn has_same_files(cloud: &Cloud, population: usize, parent: &Metadata) -> bool {
    let mut files = cloud.files_of(population).map(|(_, listed)| listed);
    if Bins::of(&parent.classes, population).is_some() {
        let histograms =
            cloud.sources.iter().filter(|source| source.population == population).flat_map(Source::histograms);
        let mut descriptions = files.map(|listed| listed.description()).chain(histograms.map(|own| own.description()));
        return descriptions.all(|description| parent.provenance.physics.contains(&description));
    }
    let totals = |classes: &[Class]| {
        let own = classes.iter().filter(|class| class.population == population);
        own.fold((0, 0.0), |(count, volume), class| (count + class.count, volume + class.count as f64 * class.volume()))
    };
    let (now, then) = (totals(&cloud.classes), totals(&parent.classes));
    files.next().is_none() || now.0 == then.0 && (now.1 / then.1 - 1.0).abs() < 1e-9
}

/// The classes of a branch may have another drag law. Its bins may be new, or cut otherwise.
fn has_same_droplets(cloud: &Cloud, is_seeded_alike: bool, parent: &Metadata) -> bool {
    let of = |classes: &[Class], population: usize| -> Vec<Class> {
        let own = classes.iter().filter(|class| class.population == population);
        own.map(|class| Class::new(population, class.radius, class.density, class.count)).collect()
    };
    cloud.populations.len() == parent.populations.len()
        && (0..cloud.populations.len()).all(|index| match Bins::of(&cloud.classes, index) {
            Some(_) => is_seeded_alike && has_same_files(cloud, index, parent),
            None => {
                Bins::of(&parent.classes, index).is_none() && of(&cloud.classes, index) == of(&parent.classes, index)
            }
        })
        && (parent.has_bins()
            || has_bins(&cloud.classes)
            || cloud.classes.iter().zip(&parent.classes).all(|(new, old)| new.population == old.population))
}

/// Refuses a case that the air or the droplets of `parent` do not fit.
pub(super) fn check_branch(flow: &FlowSettings, cloud: &Cloud, is_seeded_alike: bool, parent: &Header) -> Result<()> {
    let (path, metadata) = (parent.path.display(), &parent.metadata);
    let were_ghosts = |(new, old): (&super::cloud::Population, &mizzle_statistics::PopulationInfo)| {
        old.ghosts && new.model.outcome != Outcome::Ghost
    };
    let cause = if !flow.is_same_flow(&parent.flow) {
        "has another grid, box, dealiasing, viscosity, dissipation or forcing than the case"
    } else if !has_same_droplets(cloud, is_seeded_alike, metadata) {
        "has other droplets than the case, or droplets that may have grown, or another statistics.ghost_twins"
    } else if cloud.populations.iter().zip(&metadata.populations).any(were_ghosts) {
        "has ghosts, which may overlap, where the case has solid droplets"
    } else {
        return Ok(());
    };
    Err(Error::input(
        format!("--from {path} {cause}"),
        format!("use the case of that run; or take its air alone, with --set flow.initial={path}"),
    ))
}

/// Refuses a case with that `physics`, if its droplets have other charges than those of the `parent`.
pub(super) fn check_charges(physics: &str, parent: &Header) -> Result<()> {
    let is_of_charges = |line: &&str| line.starts_with("droplets.") && line.contains(".charge");
    if physics.lines().filter(is_of_charges).eq(parent.metadata.provenance.physics.lines().filter(is_of_charges)) {
        return Ok(());
    }
    let path = parent.path.display();
    Err(Error::input(
        format!("--from {path} has droplets with other charges than the case"),
        format!("use the case of that run; or take its air alone, with --set flow.initial={path}"),
    ))
}

impl Case {
    /// From an `earlier` resolved case.
    pub fn changes_from(&self, earlier: &str) -> Result<Changes> {
        let (then, mut changes) = (Document::stored(earlier)?, Changes::default());
        for path in differences(&self.settings, then.given(), flow::time_scales(&self.flow, &self.air)) {
            if keys::of(path).role() == Role::Free { &mut changes.allowed } else { &mut changes.refused }
                .push(join(path));
        }
        Ok(changes)
    }
}
