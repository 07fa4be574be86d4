//! `[[droplets]]` and `[populations.NAME]`.

use std::path::Path;
use std::sync::Arc;

use mizzle_core::parallel::Ranks;
use mizzle_core::{Cube, Result, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::MotionSettings;
use mizzle_droplets::store::Class;
use mizzle_flow::FlowSettings;
use mizzle_formats::units;
use mizzle_physics::{Air, Drag, Droplet};

use super::amount::read_count;
use super::charge;
use super::condensation::Condensation;
use super::distribution::{Distribution, DistributionKeys};
use super::document::Document;
use super::histogram::Histogram;
use super::key::Lookup;
use super::keys::{self, MOST_CLASSES};
use super::listed::ListedDroplets;
use super::model::Scope;
use super::plan::Plan;
use super::setting::{Setting, split};
use super::solute::{Haze, Solute};
use crate::cost::Load;

/// The share of the box that a population may fill: a hundred thousand times a real cloud's.
const DENSEST: f64 = 0.1;
/// In kg/m³.
const WATERS: std::ops::RangeInclusive<f64> = 950.0..=1050.0;
/// In a population. Sums over ranks count exactly far beyond it.
pub(super) const MOST_DROPLETS: u64 = 1_000_000_000_000;

/// Droplets that meet each other, and no others.
#[derive(Clone, Debug)]
pub struct Population {
    pub name: String,
    pub model: MotionSettings,
    /// The index of its ghost twin.
    pub twin: Option<usize>,
    /// Its smallest and its largest droplet at the start.
    pub extremes: [Class; 2],
}

/// One `[[droplets]]` table. Ids run on from table to table.
#[derive(Clone, Debug)]
pub struct Source {
    pub population: usize,
    pub first_id: u64,
    /// For a twin, how far its ids are beyond those of the droplets whose first places it shares.
    pub twin_offset: u64,
    /// Its class; or the first of a file's, or of the bins, which the others follow by rising radius.
    pub first_class: usize,
    pub count: u64,
    pub radii: Radii,
    pub solute: Option<Solute>,
    /// Of each droplet, in C, beside any that a file gives it.
    pub charge: f64,
    /// The settings that give its amount and its radius.
    pub(super) amount: Setting,
    pub(super) size: Setting,
}

#[derive(Clone, Debug)]
pub enum Radii {
    One(f64),
    Drawn(Arc<Distribution>),
    Listed(Arc<ListedDroplets>),
    /// They follow from those of the solute.
    Haze(Haze),
}

impl Radii {
    /// That of the mean volume, if a law gives it.
    pub(super) fn volume_radius(&self) -> Option<f64> {
        match self {
            Self::One(radius) => Some(*radius),
            Self::Drawn(distribution) => Some(distribution.volume_radius()),
            Self::Listed(_) | Self::Haze(_) => None,
        }
    }

    pub(super) fn histogram(&self) -> Option<&Histogram> {
        if let Self::Drawn(distribution) = self { distribution.histogram() } else { None }
    }

    /// In a run's physics.
    pub(super) fn description(&self) -> String {
        match self {
            Self::One(radius) => format!("{radius:.9e}"),
            Self::Drawn(distribution) => distribution.description.clone(),
            Self::Listed(listed) => listed.description(),
            Self::Haze(_) => "equilibrium".to_owned(),
        }
    }
}

impl Source {
    pub fn file(&self) -> Option<&ListedDroplets> {
        if let Radii::Listed(listed) = &self.radii { Some(listed) } else { None }
    }

    /// Of the droplet with that index, unless a file lists them.
    pub fn radius(&self, index: u64) -> f64 {
        self.draw(&self.radii, index)
    }

    pub(super) fn draw(&self, radii: &Radii, index: u64) -> f64 {
        match radii {
            Radii::One(radius) => *radius,
            Radii::Haze(haze) => {
                let (dry_radius, kappa) = self.solute(index);
                haze.radius(dry_radius, kappa)
            }
            Radii::Drawn(distribution) => distribution.radius(self.first_id - self.twin_offset, index, self.count),
            Radii::Listed(_) => unreachable!("the rows of a file are read, and not drawn"),
        }
    }

    /// The least and the largest radius.
    fn extremes(&self) -> [f64; 2] {
        match self.file() {
            Some(listed) => [-listed.file.largest(|row| -row.radius), listed.file.largest(|row| row.radius)],
            None => [self.radius(self.count - 1), self.radius(0)],
        }
    }
}

/// All droplets of a case.
#[derive(Clone, Debug)]
pub struct Cloud {
    pub populations: Vec<Population>,
    pub classes: Vec<Class>,
    pub sources: Vec<Source>,
    pub condenses: bool,
    /// The share of the box that they start in.
    pub share: f64,
    /// Of a table that plans itself.
    pub plan: Option<Plan>,
}

impl Cloud {
    /// The `origin` is the case file's folder, and the physics of the run if one goes on.
    pub(super) fn read(
        document: &Document,
        origin: (&Path, Option<&str>),
        air @ (_, flow, condensation): (&Air, &FlowSettings, Option<&Condensation>),
        ranks: Ranks,
    ) -> Result<Self> {
        let ((populations, classes, sources, mut names), cube) = (Default::default(), flow.cube);
        let share = condensation.map_or(1.0, Condensation::cloudy_share);
        let mut cloud = Self { populations, classes, sources, condenses: condensation.is_some(), share, plan: None };
        for table in 0..document.droplet_tables.len() {
            cloud.read_table(document, table, origin, air, &mut names, ranks)?;
        }
        cloud.read_size_table(document, (air.0, flow), &mut names)?;
        let strange = |setting: &&Setting| setting.path[0] == "populations" && !names.contains(&setting.path[1]);
        if let Some(setting) = document.given().iter().find(strange) {
            let cure = format!("name one of the populations {names:?}, or give a [[droplets]] table this population");
            return Err(setting.error("is for a population that has no droplets", cure));
        }
        Scope { document, population: None, size: None }.model([0.0; 2], None)?;
        for (index, name) in names.into_iter().enumerate() {
            cloud.add_population(document, index, name, cube)?;
        }
        cloud.cut_into_bins(document, ranks)?;
        cloud.add_twins(document)?;
        Ok(cloud)
    }

    fn add_population(&mut self, document: &Document, index: usize, name: String, cube: Cube) -> Result<()> {
        let sources = self.sources.iter().filter(|source| source.population == index);
        let ends: Vec<(f64, &Source)> =
            sources.flat_map(|source| source.extremes().map(|radius| (radius, source))).collect();
        let (smallest, largest) =
            (ends.iter().min_by(|a, b| a.0.total_cmp(&b.0)), ends.iter().max_by(|a, b| a.0.total_cmp(&b.0)));
        let ends = [smallest, largest].map(|end| *end.expect("a population has a source"));
        let size = &ends[1].1.size;
        if ends[1].0 > 0.25 * cube.side {
            let cause = format!(
                "gives a drop of {}, too large for the box ({})",
                show::length(ends[1].0),
                show::length(cube.side)
            );
            return Err(size.error(cause, "give the distribution a max, or narrow it"));
        }
        // Droplets that grow do not stay alike.
        let radii = [if self.condenses { 0.0 } else { ends[0].0 }, ends[1].0];
        let model = Scope { document, population: Some(&name), size: Some(size) }.model(radii, Some(cube))?;
        self.classes.iter_mut().filter(|class| class.population == index).for_each(|class| class.drag = model.drag);
        let extremes = ends.map(|(radius, source)| Class { radius, count: 1, ..self.classes[source.first_class] });
        self.populations.push(Population { name, model, twin: None, extremes });
        Ok(())
    }

    fn read_table(
        &mut self,
        document: &Document,
        table: usize,
        origin: (&Path, Option<&str>),
        (air, flow @ &FlowSettings { cube, seed, .. }, condensation): (&Air, &FlowSettings, Option<&Condensation>),
        names: &mut Vec<String>,
        ranks: Ranks,
    ) -> Result<()> {
        let entry = document.entry(table);
        let missing = |what: &str, cure: &str| {
            document.droplet_tables[table].error(format!("droplets.{table} has no {what}"), cure)
        };
        let diameter = || document.peek(&split(&entry.own(keys::DIAMETER.name)));
        let radius = entry.get(&keys::DROPLET_RADIUS).or_else(diameter).or_else(|| entry.get(&keys::STOKES));
        let amounts = [&keys::COUNT, &keys::DROPLET_CONCENTRATION, &keys::WATER_CONTENT, &keys::FILE];
        let drawn = Distribution::read(entry, &DistributionKeys::WET, ((origin.0, ranks), seed), &|size| {
            read_radius(size, cube)
        })?;
        let solute = Solute::read(entry, (origin.0, ranks), seed)?;
        let histogram = drawn.as_ref().and_then(|own| own.0.histogram()).or_else(|| solute.as_ref()?.dry.histogram());
        let measured = histogram.map(|own| Setting {
            path: split(&entry.own(keys::DROPLET_CONCENTRATION.name)),
            value: format!("{:e} m^-3", own.concentration()).into(),
            ..own.setting.clone()
        });
        let amount = amounts.into_iter().find_map(|key| entry.get(key)).or(measured);
        let amount =
            amount.ok_or_else(|| missing("amount", "give it a count, a concentration, a water content or a file"))?;
        let (density, name) = (entry.value(&keys::DROPLET_DENSITY)?, entry.value(&keys::POPULATION)?);
        if self.condenses && !WATERS.contains(&density) {
            return Err(entry
                .setting(&keys::DROPLET_DENSITY)
                .error("is not that of water, which [condensation] needs", "remove it"));
        }
        let population = names.iter().position(|known| *known == name).unwrap_or(names.len());
        names.resize(names.len().max(population + 1), name);

        let (first_id, first_class) = (self.classes.iter().map(|class| class.count).sum(), self.classes.len());
        let one = |radius: f64| {
            read_count(&amount, &Class::new(population, radius, density, 0), cube, self.share)
                .map(|count| vec![(radius, count)])
        };
        // Until they are cut into bins, many radii are one class.
        let (sizes, radii, size) = if amount.name() == "file" {
            let listed = ListedDroplets::read(&amount, origin, cube, table, ranks)?;
            document.note(Setting { value: listed.copy.clone().into(), ..amount.clone() });
            (listed.sizes(ranks), Radii::Listed(Arc::new(listed)), amount.clone())
        } else if let Some((distribution, size)) = drawn {
            (one(distribution.volume_radius())?, Radii::Drawn(Arc::new(distribution)), size)
        } else if let Some((solute, condensation)) = solute.as_ref().zip(condensation).filter(|_| radius.is_none()) {
            if amount.name() == "water" {
                return Err(amount.error(
                    "is no measure of haze, whose water follows the humidity",
                    "give a concentration or a count",
                ));
            }
            let haze = Haze::new(condensation, density);
            (one(haze.radius(solute.typical_radius(), solute.kappa))?, Radii::Haze(haze), solute.size.clone())
        } else {
            let size = radius.ok_or_else(|| {
                let haze =
                    if solute.is_some() { "; or add [condensation], and its particles start as haze" } else { "" };
                missing(
                    "radius",
                    &format!("give it one, as in radius = \"20 um\"; or a diameter, a Stokes number as stokes, or a distribution{haze}"),
                )
            })?;
            let radius = match size.name() {
                "stokes" if !flow.is_turbulent() && document.given_as(&keys::FLOW_DISSIPATION).is_none() => {
                    let cure = "give a radius; or set flow.dissipation to the rate that the Stokes number is meant for";
                    return Err(
                        size.error("needs a Kolmogorov time, and this flow is no forced or random turbulence", cure)
                    );
                }
                "stokes" => {
                    let drag =
                        Scope { document, population: Some(&names[population]), size: None }.value(&keys::DRAG)?;
                    radius_of_stokes(&size, Droplet { density, drag, ..Droplet::of_water(0.0) }, air, flow)?
                }
                _ => read_radius(&size, cube)?,
            };
            if size.name() == "diameter" {
                // Stored as the radius, it compares equal with a case that gives that.
                let (path, value) = (split(&entry.own(keys::DROPLET_RADIUS.name)), format!("{radius:e} m").into());
                document.note(Setting { path, value, ..size.clone() });
            }
            (one(radius)?, Radii::One(radius), size)
        };
        let charge = charge::read(entry, sizes[0].0)?;
        if let (Radii::Listed(listed), Some(setting)) = (&radii, entry.get(&keys::DROPLET_CHARGE))
            && listed.charges_digest.is_some()
        {
            return Err(setting.error("contradicts the file's column of charges", "give only one of the two"));
        }
        let class = |&(radius, count): &(f64, u64)| Class { charge, ..Class::new(population, radius, density, count) };
        self.classes.extend(sizes.iter().map(class));
        let count = sizes.iter().map(|(_, count)| count).sum();
        let source =
            Source { population, first_id, twin_offset: 0, first_class, count, radii, solute, charge, amount, size };
        source.refuse_dry_droplets(source.extremes()[0])?;
        self.add_source(source, cube)
    }

    /// Its classes must be there already.
    pub(super) fn add_source(&mut self, source: Source, cube: Cube) -> Result<()> {
        let (population, amount) = (source.population, source.amount.clone());
        self.sources.push(source);
        let filled = self.classes_of(population).map(|class| class.count as f64 * class.volume()).sum::<f64>()
            / (self.share * cube.volume());
        if filled > DENSEST {
            let cause = format!("makes the droplets fill {}% of the box", show::figures(100.0 * filled, 3));
            return Err(amount
                .error(cause, format!("check the units; at most {}% can be seeded without overlap", 100.0 * DENSEST)));
        }
        if self.count(population) > MOST_DROPLETS {
            return Err(amount
                .error(format_args!("gives a population more than {MOST_DROPLETS} droplets"), "use fewer droplets"));
        }
        if self.classes_of(population).count() > MOST_CLASSES {
            let cure = "describe so many sizes by a distribution, or in one file";
            return Err(amount.error(format_args!("gives a population more than {MOST_CLASSES} size classes"), cure));
        }
        Ok(())
    }

    /// Those that have droplets at the start.
    pub fn classes_of(&self, population: usize) -> impl Iterator<Item = &Class> {
        self.classes.iter().filter(move |class| class.population == population && class.count > 0)
    }

    /// The largest `quantity` of any droplet at the start, or 0.
    pub fn largest(&self, quantity: impl Fn(&Class) -> f64) -> f64 {
        let single = self.classes.iter().filter(|class| class.bin.is_none());
        single
            .chain(self.populations.iter().map(|population| &population.extremes[1]))
            .map(quantity)
            .fold(0.0, f64::max)
    }

    /// A line for each population.
    pub fn names(&self) -> String {
        self.populations.iter().map(|population| &*population.name).collect::<Vec<_>>().join("\n")
    }

    pub fn is_soluble(&self, population: usize) -> bool {
        self.sources.iter().any(|source| source.population == population && source.solute.is_some())
    }

    /// Whether the sizes of a population change.
    pub fn grows(&self, population: usize) -> bool {
        self.condenses || self.populations[population].model.outcome == Outcome::Coalesce
    }

    pub fn count(&self, population: usize) -> u64 {
        self.classes_of(population).map(|class| class.count).sum()
    }

    /// Each population, as the cost of a step sees it.
    pub fn loads(&self) -> Vec<Load> {
        let load = |(index, population): (usize, &Population)| Load {
            model: population.model,
            classes: self.classes_of(index).copied().collect(),
        };
        self.populations.iter().enumerate().map(load).collect()
    }
}

/// The radius at which a `droplet` has the Stokes number of a `setting`, at the case's dissipation.
fn radius_of_stokes(setting: &Setting, droplet: Droplet, air: &Air, flow: &FlowSettings) -> Result<f64> {
    let stokes = setting.amount(units::NUMBER, None)?;
    if stokes == 0.0 || droplet.drag == Drag::Tracer {
        let cure = "for droplets without inertia, give a radius and set motion.drag = \"tracer\"";
        return Err(setting.error("gives tracers no size, since their Stokes number is 0 at any", cure));
    }
    let radius = droplet.radius_for(air, stokes * air.kolmogorov_time(flow.dissipation));
    match radius {
        ..1e-9 => Err(setting.error("gives a radius below 1 nm", "give a larger one, or a radius")),
        _ if radius > 0.25 * flow.cube.side => Err(setting.error(
            format_args!(
                "gives a radius of {}, too large for the box ({})",
                show::length(radius),
                show::length(flow.cube.side)
            ),
            "give a smaller one, or a larger box",
        )),
        _ => Ok(radius),
    }
}

/// From any key of a size. Only `diameter` is not a radius.
pub(super) fn read_radius(setting: &Setting, cube: Cube) -> Result<f64> {
    let length = setting.positive(units::RADIUS, None)?;
    let radius = if setting.name() == "diameter" { 0.5 * length } else { length };
    if radius <= 0.25 * cube.side {
        return Ok(radius);
    }
    let (size, side) = (if length > cube.side { "larger than" } else { "too large for" }, show::length(cube.side));
    Err(if setting.is_bare() {
        let cure = format!(
            "write the unit, as in {} = \"{} um\"",
            setting.name().replace("radii", "radius"),
            if length < 1.0 { 20.0 } else { length }
        );
        setting.error(format_args!("means {}, {size} the box ({side})", show::length(length)), cure)
    } else {
        setting.error(format_args!("is {size} the box ({side})"), "use smaller droplets, or a larger box")
    })
}
