//! `[[droplets]]` and `[populations.NAME]`.

use std::path::Path;

use super::document::Document;
use super::droplet_file::DropletFile;
use super::model::Scope;
use super::setting::Setting;
use super::units;
use crate::base::{Cube, Result, show};
use crate::collisions::Outcome;
use crate::droplets::{Class, Droplets};
use crate::motion::Model;
use crate::neighbours::overlapping_pair;

/// The share of the box that a population may fill: a hundred thousand times a real cloud's.
const DENSEST: f64 = 0.1;
/// Statistics are kept for each pair of classes.
const MOST_CLASSES: usize = 256;
/// In m/s. The time step follows the fastest droplet, so a slip in a unit would stall the run.
const FASTEST: f64 = 350.0;
/// A place in a population's columns has 32 bits.
const MOST_DROPLETS: u64 = 4_000_000_000;

/// Droplets that meet each other, and no others.
#[derive(Clone, Debug)]
pub struct Population {
    pub name: String,
    pub model: Model,
}

/// One `[[droplets]]` table. Ids run on from table to table.
#[derive(Clone, Debug)]
pub struct Source {
    pub population: usize,
    pub first_id: u64,
    /// Its class; or a file's first, which the others follow by rising radius.
    pub first_class: usize,
    pub file: Option<ListedDroplets>,
    /// The settings that give its amount and its radius.
    pub(super) amount: Setting,
    size: Setting,
}

#[derive(Clone, Debug)]
pub struct ListedDroplets {
    pub file: DropletFile,
    /// The name of its copy beside the resolved case.
    pub copy: String,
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
    pub(super) fn read(document: &Document, folder: &Path, cube: Cube) -> Result<Self> {
        let (mut cloud, mut names) = (Self::default(), Vec::new());
        for table in 0..document.droplet_tables.len() {
            cloud.read_table(document, table, folder, cube, &mut names)?;
        }
        let strange = |setting: &&Setting| setting.path[0] == "populations" && !names.contains(&setting.path[1]);
        if let Some(setting) = document.given().iter().find(strange) {
            let cure = format!("name one of the populations {names:?}, or give a [[droplets]] table this population");
            return Err(setting.error("is for a population that has no droplets", cure));
        }
        Scope { document, population: None, size: None }.model(0.0, None)?;
        for (index, name) in names.into_iter().enumerate() {
            let largest = cloud.classes_of(index).map(|class| class.radius).fold(0.0, f64::max);
            let is_largest = |class: &Class| class.population == index && class.radius == largest;
            let class = cloud.classes.iter().position(is_largest).unwrap_or_default();
            let size = cloud.sources.iter().rfind(|source| source.first_class <= class).map(|source| &source.size);
            let model = Scope { document, population: Some(&name), size }.model(largest, Some(cube))?;
            cloud.populations.push(Population { name, model });
        }
        Ok(cloud)
    }

    fn read_table(
        &mut self,
        document: &Document,
        table: usize,
        folder: &Path,
        cube: Cube,
        names: &mut Vec<String>,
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
        let mut source = Source { population, first_id, first_class, file: None, amount: amount.clone(), size };
        let class = |radius, count| Class { population, radius, density, count };
        if amount.name() == "file" {
            let listed = ListedDroplets::read(&amount, folder, cube, format!("droplets-{table}.csv"))?;
            document.note(Setting { value: listed.copy.clone().into(), ..amount.clone() });
            self.classes.extend(listed.radii.iter().map(|&radius| class(radius, 0)));
            listed.file.rows.iter().for_each(|row| self.classes[first_class + listed.class_of(row.radius)].count += 1);
            source.file = Some(listed);
        } else {
            let radius = read_radius(&source.size, cube)?;
            self.classes.push(class(radius, read_count(&amount, &class(radius, 0), cube)?));
        }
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
        if self.classes.len() > MOST_CLASSES {
            let cause = format!("brings the number of size classes to {}", self.classes.len());
            return Err(amount.error(
                cause,
                format!("each distinct radius is a class: round the radii to at most {MOST_CLASSES} values"),
            ));
        }
        Ok(())
    }

    pub fn classes_of(&self, population: usize) -> impl Iterator<Item = &Class> {
        self.classes.iter().filter(move |class| class.population == population)
    }

    pub fn count(&self, population: usize) -> u64 {
        self.classes_of(population).map(|class| class.count).sum()
    }

    /// The mean number of others that a droplet feels, if they are spread evenly.
    pub fn blocks_a_row(&self, population: usize, cube: Cube) -> Option<f64> {
        let truncation = self.populations[population].model.truncation?;
        let sphere = |class: &Class| Class { radius: truncation.reach(class.radius), ..*class }.volume();
        let felt: f64 = self.classes_of(population).map(|class| class.count as f64 * sphere(class)).sum();
        Some(felt / cube.volume() * (1.0 - 1.0 / self.count(population) as f64))
    }

    fn files_of(&self, population: usize) -> impl Iterator<Item = (&Source, &ListedDroplets)> {
        let sources = self.sources.iter().filter(move |source| source.population == population);
        sources.filter_map(|source| Some((source, source.file.as_ref()?)))
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &DropletFile> {
        self.sources.iter().filter_map(|source| Some(&source.file.as_ref()?.file))
    }

    /// Each droplet file, and the name under which the resolved case expects its copy.
    pub fn copies(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.sources.iter().filter_map(|source| source.file.as_ref()).map(|listed| (&*listed.file.path, &*listed.copy))
    }

    /// The droplets that files give a population.
    pub fn listed(&self, population: usize) -> Droplets {
        let mut droplets = Droplets::default();
        for (source, listed) in self.files_of(population) {
            for (id, row) in (source.first_id..).zip(&listed.file.rows) {
                let class = (source.first_class + listed.class_of(row.radius)) as u32;
                droplets.push(id, class, row.radius, row.position, listed.file.has_velocities.then_some(row.velocity));
            }
        }
        droplets
    }

    /// Only ghosts may start inside each other.
    pub(super) fn refuse_overlaps(&self, cube: Cube) -> Result<()> {
        for (index, _) in
            self.populations.iter().enumerate().filter(|(_, population)| population.model.outcome != Outcome::Ghost)
        {
            let Some(ids) = overlapping_pair(cube, &mut self.listed(index)) else { continue };
            let [(first, first_line), (second, second_line)] = ids.map(|id| {
                let (source, listed) = self
                    .files_of(index)
                    .filter(|(source, _)| source.first_id <= id)
                    .last()
                    .expect("the id is a file's");
                (&listed.file, listed.file.rows[(id - source.first_id) as usize].line)
            });
            let cause = format!("this droplet overlaps the one at {}:{first_line}", first.path.display());
            return Err(second.error(second_line, cause, "move them apart, and check the units of the columns"));
        }
        Ok(())
    }
}

impl ListedDroplets {
    fn read(setting: &Setting, folder: &Path, cube: Cube, copy: String) -> Result<Self> {
        let path = folder.join(setting.text()?);
        if let Err(cause) = std::fs::metadata(&path) {
            return Err(setting.error(
                format_args!("cannot be read: {}: {cause}", path.display()),
                "give the path relative to the case file",
            ));
        }
        let mut file = DropletFile::read(&path)?;
        if file.rows.is_empty() {
            return Err(setting.error("has no droplets", "add rows to it, or remove this [[droplets]] table"));
        }
        file.wrap_into(cube)?;
        if let Some(row) = file.rows.iter().find(|row| row.velocity.norm() > FASTEST) {
            let cause = format!("a droplet at {} m/s is faster than sound", show::figures(row.velocity.norm(), 3));
            return Err(file.error(row.line, cause, "values are SI unless the header gives a unit, as in vz [um/s]"));
        }
        let mut radii: Vec<f64> = file.rows.iter().map(|row| row.radius).collect();
        radii.sort_unstable_by(f64::total_cmp);
        radii.dedup();
        radii.shrink_to_fit();
        Ok(Self { file, copy, radii })
    }

    fn class_of(&self, radius: f64) -> usize {
        self.radii.partition_point(|&smaller| smaller < radius)
    }
}

fn read_radius(setting: &Setting, cube: Cube) -> Result<f64> {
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

fn read_count(amount: &Setting, class: &Class, cube: Cube) -> Result<u64> {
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
