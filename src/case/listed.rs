//! The droplets that a case takes from a file.

use std::path::Path;

use super::cloud::{Cloud, Source};
use super::droplet_file::DropletFile;
use super::setting::Setting;
use crate::base::random::scramble;
use crate::base::{Cube, Result, show};
use crate::collisions::Outcome;
use crate::droplets::{Bins, Droplets};
use crate::neighbours::overlapping_pair;
use crate::parallel::{Domain, Layout, Ranks};

/// In m/s. The time step follows the fastest droplet, so a slip in a unit would stall the run.
const FASTEST: f64 = 350.0;

/// A file with more distinct radii than this is cut into bins.
const MANY: usize = 64;

#[derive(Clone, Debug)]
pub struct ListedDroplets {
    pub file: DropletFile,
    /// The name of its copy beside the resolved case.
    pub copy: String,
    /// A number that tells its positions from another file's.
    pub digest: u64,
    /// The same for its radii.
    sizes_digest: u64,
    /// Distinct and rising, unless there are many.
    radii: Vec<f64>,
}

impl ListedDroplets {
    pub(super) fn read(setting: &Setting, folder: &Path, cube: Cube, copy: String, ranks: Ranks) -> Result<Self> {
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
            radii[..radii.len().min(MANY + 1)].to_vec()
        };
        let radii = distinct(ranks.gather(distinct(file.rows().map(|(_, row)| row.radius).collect())));
        let radii = ranks.pool(radii);
        let digest = |numbers: &mut dyn Iterator<Item = f64>| {
            let own = numbers.map(|number| scramble(number.to_bits())).fold(0, u64::wrapping_add);
            ranks.pool(vec![own]).into_iter().fold(0, u64::wrapping_add)
        };
        let sizes_digest = digest(&mut file.rows().map(|(_, row)| row.radius));
        let digest = digest(&mut file.rows().flat_map(|(_, row)| row.position.to_array()));
        Ok(Self { file, copy, digest, sizes_digest, radii })
    }

    /// Of its sizes, in a run's physics.
    pub(super) fn description(&self) -> String {
        format!("file {:016x}", self.sizes_digest)
    }

    pub(super) fn has_many_radii(&self) -> bool {
        self.radii.len() > MANY
    }

    /// Each radius with its number of droplets; or, of many, that of their mean volume.
    pub(super) fn sizes(&self, ranks: Ranks) -> Vec<(f64, u64)> {
        if self.has_many_radii() {
            let [cubes] = ranks.sum([self.file.rows().map(|(_, row)| row.radius.powi(3)).sum()]);
            return vec![((cubes / self.file.len as f64).cbrt(), self.file.len)];
        }
        let mut counts = vec![0.0; self.radii.len()];
        self.file.rows().for_each(|(_, row)| counts[self.class_of(row.radius)] += 1.0);
        self.radii.iter().zip(ranks.sum(counts)).map(|(&radius, count)| (radius, count as u64)).collect()
    }

    fn class_of(&self, radius: f64) -> usize {
        self.radii.partition_point(|&smaller| smaller < radius)
    }
}

impl Cloud {
    pub(super) fn files_of(&self, population: usize) -> impl Iterator<Item = (&Source, &ListedDroplets)> {
        let sources = self.sources.iter().filter(move |source| source.population == population);
        sources.filter_map(|source| Some((source, source.file()?)))
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &DropletFile> {
        self.own_files().map(|listed| &listed.file)
    }

    fn own_files(&self) -> impl Iterator<Item = &ListedDroplets> {
        self.sources.iter().filter(|source| source.twin_offset == 0).filter_map(Source::file)
    }

    /// Each droplet file, and the name under which the resolved case expects its copy.
    pub fn copies(&self) -> impl Iterator<Item = (&Path, &str)> {
        self.own_files().map(|listed| (&*listed.file.path, &*listed.copy))
    }

    /// This rank's part of the droplets that files give a population.
    pub fn listed(&self, population: usize, domain: &Domain) -> Droplets {
        let (mut droplets, bins) = (Droplets::default(), Bins::of(&self.classes, population));
        for (source, listed) in self.files_of(population) {
            for (index, row) in listed.file.rows() {
                let class = (source.first_class + listed.class_of(row.radius)) as u32;
                let class = bins.as_ref().map_or(class, |bins| bins.class_of(row.radius));
                let velocity = listed.file.has_velocities().then_some(row.velocity);
                droplets.push(source.first_id + index, class, row.radius, row.position, velocity);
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
