//! `[[droplets]]` and `[populations.NAME]`.

use std::path::Path;
use std::sync::Arc;

use super::document::Document;
use super::droplet_file::DropletFile;
use super::model::Scope;
use super::setting::Setting;
use super::units;
use crate::base::random::scramble;
use crate::base::{Cube, Error, Result, show};
use crate::collisions::Outcome;
use crate::cost::Load;
use crate::droplets::{Class, Droplets};
use crate::motion::Model;
use crate::neighbours::overlapping_pair;
use crate::parallel::{Domain, Layout, Ranks};

/// The share of the box that a population may fill: a hundred thousand times a real cloud's.
const DENSEST: f64 = 0.1;
/// In a population. Statistics are kept for each pair of its classes.
const MOST_CLASSES: usize = 256;
/// In m/s. The time step follows the fastest droplet, so a slip in a unit would stall the run.
const FASTEST: f64 = 350.0;
/// In a population. Sums over ranks count exactly far beyond it.
const MOST_DROPLETS: u64 = 1_000_000_000_000;

/// Droplets that meet each other, and no others.
#[derive(Clone, Debug)]
pub struct Population {
    pub name: String,
    pub model: Model,
    /// The index of its ghost twin.
    pub twin: Option<usize>,
}

/// One `[[droplets]]` table. Ids run on from table to table.
#[derive(Clone, Debug)]
pub struct Source {
    pub population: usize,
    pub first_id: u64,
    /// For a twin, how far its ids are beyond those of the droplets whose first places it shares.
    pub twin_offset: u64,
    /// Its class; or a file's first, which the others follow by rising radius.
    pub first_class: usize,
    pub file: Option<Arc<ListedDroplets>>,
    /// The settings that give its amount and its radius.
    pub(super) amount: Setting,
    pub(super) size: Setting,
}

#[derive(Clone, Debug)]
pub struct ListedDroplets {
    pub file: DropletFile,
    /// The name of its copy beside the resolved case.
    pub copy: String,
    /// A number that tells its positions from another file's.
    pub digest: u64,
    /// Distinct and rising.
    radii: Vec<f64>,
}

/// All droplets of a case.
#[derive(Clone, Debug, Default)]
pub struct Cloud {
    pub populations: Vec<Population>,
    pub classes: Vec<Class>,
    pub sources: Vec<Source>,
}

impl Cloud {
    /// `folder` is the case file's.
    pub(super) fn read(document: &Document, folder: &Path, cube: Cube, ranks: Ranks) -> Result<Self> {
        let (mut cloud, mut names) = (Self::default(), Vec::new());
        for table in 0..document.droplet_tables.len() {
            cloud.read_table(document, table, folder, cube, &mut names, ranks)?;
        }
        cloud.read_size_table(document, cube, &mut names)?;
        let strange = |setting: &&Setting| setting.path[0] == "populations" && !names.contains(&setting.path[1]);
        if let Some(setting) = document.given().iter().find(strange) {
            let cure = format!("name one of the populations {names:?}, or give a [[droplets]] table this population");
            return Err(setting.error("is for a population that has no droplets", cure));
        }
        Scope { document, population: None, size: None }.model([0.0; 2], None)?;
        for (index, name) in names.into_iter().enumerate() {
            let largest = cloud.classes_of(index).map(|class| class.radius).fold(0.0, f64::max);
            let is_largest = |class: &Class| class.population == index && class.radius == largest;
            let class = cloud.classes.iter().position(is_largest).unwrap_or_default();
            let size = cloud.sources.iter().rfind(|source| source.first_class <= class).map(|source| &source.size);
            let smallest = cloud.classes_of(index).map(|class| class.radius).fold(largest, f64::min);
            let model = Scope { document, population: Some(&name), size }.model([smallest, largest], Some(cube))?;
            cloud.populations.push(Population { name, model, twin: None });
        }
        cloud.add_twins(document)?;
        Ok(cloud)
    }

    fn read_table(
        &mut self,
        document: &Document,
        table: usize,
        folder: &Path,
        cube: Cube,
        names: &mut Vec<String>,
        ranks: Ranks,
    ) -> Result<()> {
        let key = |name: &str| format!("droplets.{table}.{name}");
        let missing = |what: &str, cure: &str| {
            document.droplet_tables[table].error(format!("droplets.{table} has no {what}"), cure)
        };
        let radius = document.get(&key("radius"));
        let amount = ["count", "concentration", "water", "file"].iter().find_map(|name| document.get(&key(name)));
        let amount =
            amount.ok_or_else(|| missing("amount", "give it a count, a concentration, a water content or a file"))?;
        let density = document.or(&key("density"), "1000 kg/m^3").positive(units::DENSITY, None)?;
        let name = document.or(&key("population"), "main").text()?;
        let population = names.iter().position(|known| *known == name).unwrap_or(names.len());
        names.resize(names.len().max(population + 1), name);

        let (first_id, first_class) = (self.classes.iter().map(|class| class.count).sum(), self.classes.len());
        let size = if amount.name() == "file" { Some(amount.clone()) } else { radius };
        let size = size.ok_or_else(|| missing("radius", "give it one, as in radius = \"20 um\""))?;
        let mut source =
            Source { population, first_id, twin_offset: 0, first_class, file: None, amount: amount.clone(), size };
        let class = |radius, count| Class { population, radius, density, count };
        if amount.name() == "file" {
            let listed = ListedDroplets::read(&amount, folder, cube, format!("droplets-{table}.csv"), ranks)?;
            document.note(Setting { value: listed.copy.clone().into(), ..amount.clone() });
            let mut counts = vec![0.0; listed.radii.len()];
            listed.file.rows().for_each(|(_, row)| counts[listed.class_of(row.radius)] += 1.0);
            self.classes
                .extend(listed.radii.iter().zip(ranks.sum(counts)).map(|(&radius, count)| class(radius, count as u64)));
            source.file = Some(Arc::new(listed));
        } else {
            let radius = read_radius(&source.size, cube)?;
            self.classes.push(class(radius, read_count(&amount, &class(radius, 0), cube)?));
        }
        self.add_source(source, cube)
    }

    /// Its classes must be there already.
    pub(super) fn add_source(&mut self, source: Source, cube: Cube) -> Result<()> {
        let (population, amount) = (source.population, source.amount.clone());
        self.sources.push(source);
        let filled =
            self.classes_of(population).map(|class| class.count as f64 * class.volume()).sum::<f64>() / cube.volume();
        if filled > DENSEST {
            let cause = format!("makes the droplets fill {}% of the box", show::figures(100.0 * filled, 3));
            return Err(amount
                .error(cause, format!("check the units; at most {}% can be seeded without overlap", 100.0 * DENSEST)));
        }
        if self.count(population) > MOST_DROPLETS {
            return Err(amount
                .error(format_args!("gives a population more than {MOST_DROPLETS} droplets"), "use fewer droplets"));
        }
        if self.classes_of(population).count() > MOST_CLASSES { Err(too_many_classes(&amount)) } else { Ok(()) }
    }

    pub fn classes_of(&self, population: usize) -> impl Iterator<Item = &Class> {
        self.classes.iter().filter(move |class| class.population == population)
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

    fn files_of(&self, population: usize) -> impl Iterator<Item = (&Source, &ListedDroplets)> {
        let sources = self.sources.iter().filter(move |source| source.population == population);
        sources.filter_map(|source| Some((source, source.file.as_deref()?)))
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &DropletFile> {
        self.own_files().map(|listed| &listed.file)
    }

    fn own_files(&self) -> impl Iterator<Item = &ListedDroplets> {
        self.sources.iter().filter(|source| source.twin_offset == 0).filter_map(|source| source.file.as_deref())
    }

    /// Each droplet file, and the name under which the resolved case expects its copy.
    pub fn copies(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.own_files().map(|listed| (&*listed.file.path, &*listed.copy))
    }

    /// This rank's part of the droplets that files give a population.
    pub fn listed(&self, population: usize, domain: &Domain) -> Droplets {
        let mut droplets = Droplets::default();
        for (source, listed) in self.files_of(population) {
            for (index, row) in listed.file.rows() {
                let (class, velocity) = (
                    source.first_class + listed.class_of(row.radius),
                    listed.file.has_velocities().then_some(row.velocity),
                );
                droplets.push(source.first_id + index, class as u32, row.radius, row.position, velocity);
            }
        }
        droplets.migrate(domain);
        droplets
    }

    /// Only ghosts may start inside each other.
    pub(super) fn refuse_overlaps(&self, cube: Cube, ranks: Ranks) -> Result<()> {
        let domain = Domain::new(cube, Domain::FINE_GRID, Layout::squarest(Layout::all(ranks.count())), ranks);
        for index in
            (0..self.populations.len()).filter(|&index| self.populations[index].model.outcome != Outcome::Ghost)
        {
            let Some(ids) = overlapping_pair(&domain, self.listed(index, &domain)) else { continue };
            let [(first, first_row), (second, second_row)] = ids.map(|id| {
                let (source, listed) = self
                    .files_of(index)
                    .filter(|(source, _)| source.first_id <= id)
                    .last()
                    .expect("the id is a file's");
                (&listed.file, id - source.first_id)
            });
            let cause = format!("this droplet overlaps the one at {}:{}", first.path.display(), first.line(first_row));
            return Err(second.error(second_row, cause, "move them apart, and check the units of the columns"));
        }
        Ok(())
    }
}

fn too_many_classes(amount: &Setting) -> Error {
    amount.error(
        format_args!("gives a population more than {MOST_CLASSES} size classes"),
        format!("each distinct radius is a class: round the radii to at most {MOST_CLASSES} values"),
    )
}

impl ListedDroplets {
    fn read(setting: &Setting, folder: &Path, cube: Cube, copy: String, ranks: Ranks) -> Result<Self> {
        let path = setting.locate(folder, ranks)?;
        let absent = |cause| {
            setting.error(
                format_args!("cannot be read: {}: {cause}", path.display()),
                "give the path relative to the case file",
            )
        };
        ranks.on_first(|| std::fs::metadata(&path).map_err(absent))?;
        let mut file = DropletFile::read(&path, ranks)?;
        if file.len == 0 {
            return Err(setting.error("has no droplets", "add rows to it, or remove this [[droplets]] table"));
        }
        file.wrap_into(cube)?;
        let too_fast = |speed: f64| {
            (speed > FASTEST).then(|| format!("a droplet at {} m/s is faster than sound", show::figures(speed, 3)))
        };
        file.refuse(
            |row| too_fast(row.velocity.norm()),
            "values are SI unless the header gives a unit, as in vz [um/s]",
        )?;
        let distinct = |mut radii: Vec<f64>| {
            radii.sort_unstable_by(f64::total_cmp);
            radii.dedup();
            radii[..radii.len().min(MOST_CLASSES + 1)].to_vec()
        };
        let radii = distinct(ranks.gather(distinct(file.rows().map(|(_, row)| row.radius).collect())));
        let radii = ranks.pool(radii);
        let digests = file.rows().flat_map(|(_, row)| row.position.to_array()).map(|c| scramble(c.to_bits()));
        let digest = ranks.pool(vec![digests.fold(0, u64::wrapping_add)]).into_iter().fold(0, u64::wrapping_add);
        if radii.len() > MOST_CLASSES { Err(too_many_classes(setting)) } else { Ok(Self { file, copy, digest, radii }) }
    }

    fn class_of(&self, radius: f64) -> usize {
        self.radii.partition_point(|&smaller| smaller < radius)
    }
}

pub(super) fn read_radius(setting: &Setting, cube: Cube) -> Result<f64> {
    let radius = setting.positive(units::RADIUS, None)?;
    if radius <= 0.25 * cube.side {
        return Ok(radius);
    }
    let (size, side) = (if radius > cube.side { "larger than" } else { "too large for" }, show::length(cube.side));
    Err(if setting.is_bare() {
        let cure = format!("write the unit, as in radius = \"{} um\"", if radius < 1.0 { 20.0 } else { radius });
        setting.error(format_args!("means {}, {size} the box ({side})", show::length(radius)), cure)
    } else {
        setting.error(format_args!("is {size} the box ({side})"), "use a smaller radius, or a larger box")
    })
}

pub(super) fn read_count(amount: &Setting, class: &Class, cube: Cube) -> Result<u64> {
    let concentration = match amount.name() {
        "count" => return amount.whole(1..=MOST_DROPLETS),
        "concentration" => amount.positive(units::CONCENTRATION, None)?,
        _ => amount.positive(units::WATER, None)? / (class.density * class.volume()),
    };
    let count = concentration * cube.volume();
    if count < 0.5 {
        let cause = format!("gives {} droplets in the box ({})", show::figures(count, 2), show::length(cube.side));
        return Err(amount.error(cause, "a bare number is SI: write the unit, as in \"100 cm^-3\" or \"0.5 g/m^3\""));
    }
    Ok(count.round().min(1e18) as u64)
}
