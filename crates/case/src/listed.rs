//! The droplets that a case takes from a file.

use std::path::Path;

use mizzle_core::parallel::{Domain, Layout, Ranks};
use mizzle_core::random::scramble;
use mizzle_core::{Cube, Result, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::neighbours::overlapping_pair;
use mizzle_droplets::store::{Bins, Droplets};
use mizzle_formats::droplet_rows::Densities;

use super::cloud::{Cloud, Source};
use super::droplet_file::DropletFile;
use super::setting::Setting;
use super::{charge, placement};

/// In m/s. The time step follows the fastest droplet, so a slip in a unit would stall the run.
const FASTEST: f64 = 350.0;

/// A file with more distinct radii than this is cut into bins.
const MANY: usize = 64;

/// In m. A smallest radius outside these is probably in another unit.
const SIZES: std::ops::Range<f64> = 1e-9..1e-3;

#[derive(Clone, Debug)]
pub struct ListedDroplets {
    pub file: DropletFile,
    /// The name of its copy beside the resolved case.
    pub copy: String,
    /// A number that tells its positions from another file's.
    pub digest: u64,
    /// The same for its radii.
    sizes_digest: u64,
    /// And for its charges, if it has any.
    pub(super) charges_digest: Option<u64>,
    /// Distinct and rising, unless there are many.
    radii: Vec<f64>,
    /// The warnings about how it sits in the box.
    placement: Vec<String>,
}

impl ListedDroplets {
    /// For the `table` with that index. A run that goes on has its `physics`, and no charges unless it began with them.
    pub(super) fn read(
        setting: &Setting,
        (folder, physics): (&Path, Option<&str>),
        cube: Cube,
        table: usize,
        ranks: Ranks,
    ) -> Result<Self> {
        let path = setting.existing_path(folder, ranks)?;
        let mut file = DropletFile::read(&path, ranks)?;
        if file.len == 0 {
            return Err(setting.error("has no droplets", "add rows to it, or remove this [[droplets]] table"));
        }
        let folded = file.wrap_into(cube)?;
        // Folding may bunch what was spread evenly.
        let bunched = || placement::bunched(&file, cube, ranks).map(|doubt| file.warning(doubt));
        let placement = folded.or_else(bunched).into_iter().collect();
        let too_fast = |speed: f64| {
            (speed > FASTEST).then(|| format!("a droplet at {} m/s is faster than sound", show::figures(speed, 3)))
        };
        file.refuse(
            |row| too_fast(row.velocity.norm()),
            "check the units of vx, vy and vz, which are SI unless the header gives each one, as in vz [um/s]",
        )?;
        let is_charged = file.largest(|row| row.charge.abs()) > 0.0
            && physics.is_none_or(|physics| physics.contains(&format!("droplets.{table}.charges")));
        file.refuse(
            |row| {
                charge::beyond_rayleigh(row.charge, row.radius)
                    .filter(|_| is_charged)
                    .map(|cause| format!("the charge {cause}"))
            },
            "charges are in coulombs unless the header gives a unit, as in charge [e]",
        )?;
        // The smallest, and one more than counts as many.
        let distinct = |radii: &mut dyn Iterator<Item = f64>| {
            radii.fold(Vec::new(), |mut known: Vec<f64>, radius| {
                if let Err(place @ ..=MANY) = known.binary_search_by_key(&radius.to_bits(), |own| own.to_bits()) {
                    known.insert(place, radius);
                    known.truncate(MANY + 1);
                }
                known
            })
        };
        let radii = distinct(&mut ranks.gather(distinct(&mut file.rows().map(|(_, row)| row.radius))).into_iter());
        let radii = ranks.all_gather(radii);
        let own = file.rows().fold([0_u64; 3], |sums, (_, row)| {
            let of = |number: f64| scramble(number.to_bits());
            let place = of(row.position.x).wrapping_add(of(row.position.y)).wrapping_add(of(row.position.z));
            [
                sums[0].wrapping_add(place),
                sums[1].wrapping_add(of(row.radius)),
                sums[2].wrapping_add(of(row.charge / row.radius)),
            ]
        });
        let all = ranks.all_gather(vec![own]);
        let [digest, sizes_digest, charges] =
            [0, 1, 2].map(|k| all.iter().map(|own| own[k]).fold(0, u64::wrapping_add));
        let charges_digest = is_charged.then_some(charges);
        Ok(Self { file, copy: format!("droplets-{table}.csv"), digest, sizes_digest, charges_digest, radii, placement })
    }

    /// The warnings about its columns, for droplets of that density.
    fn doubts(&self, density: f64) -> Vec<String> {
        let (summary, smallest) = (self.file.summary(), self.radii[0]);
        let of_density = summary.densities.iter().filter_map(|column| other_density(column, density));
        let of_size = (smallest < SIZES.start || smallest >= SIZES.end && !summary.has_unit[3]).then(|| {
            format!(
                "its smallest radius is {}, far from any cloud droplet's: check the unit of the sizes, \
                 which are SI unless the header gives one, as in radius [um]",
                show::length(smallest)
            )
        });
        let doubts = of_density.chain(of_size).chain(summary.doubts_of_run.iter().cloned());
        summary.warnings.iter().cloned().chain(doubts.map(|doubt| self.file.warning(doubt))).collect()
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

/// A doubt, unless the column agrees with the `density` that the droplets get. A mass has the round-off of a radius cubed.
fn other_density(Densities { column, range }: &Densities, density: f64) -> Option<String> {
    let agree =
        |unit: f64| range.is_some_and(|range| range.iter().all(|own| (own * unit / density - 1.0).abs() < 0.02));
    let (own, cure) = match range.map(|range| range.map(|end| show::figures(end, 3))) {
        // A density without a unit may be in g/cm³.
        _ if agree(1.0) || agree(1e3) && !column.contains(['[', '(']) => return None,
        Some([low, high]) if low == high => {
            (format!(", which gives {low} kg/m^3,"), "set density in its [[droplets]] table")
        }
        Some([low, high]) => (
            format!(", which gives {low} to {high} kg/m^3,"),
            "give each density its own file, and set it in that file's [[droplets]] table",
        ),
        None => (String::new(), "set density in its [[droplets]] table, and remove the column"),
    };
    Some(format!("the column {column}{own} is skipped, and all droplets get a density of {density} kg/m^3: {cure}"))
}

impl Cloud {
    pub(super) fn files_of(&self, population: usize) -> impl Iterator<Item = (&Source, &ListedDroplets)> {
        let sources = self.sources.iter().filter(move |source| source.population == population);
        sources.filter_map(|source| Some((source, source.file()?)))
    }

    /// The warnings about what the files hold.
    pub(super) fn doubts_of_columns(&self) -> Vec<String> {
        let own = self.sources.iter().filter(|source| source.twin_offset == 0);
        own.filter_map(|source| Some(source.file()?.doubts(self.classes[source.first_class].density)))
            .flatten()
            .collect()
    }

    /// Those, and the warnings about where the files put their droplets.
    pub(super) fn file_warnings(&self) -> Vec<String> {
        self.doubts_of_columns()
            .into_iter()
            .chain(self.own_files().flat_map(|listed| listed.placement.clone()))
            .collect()
    }

    fn own_files(&self) -> impl Iterator<Item = &ListedDroplets> {
        self.sources.iter().filter(|source| source.twin_offset == 0).filter_map(Source::file)
    }

    /// Each file of droplets or of sizes, and the name under which the resolved case expects its copy.
    pub fn copies(&self) -> impl Iterator<Item = (&Path, &str)> {
        let histograms = self.sources.iter().filter(|source| source.twin_offset == 0).flat_map(Source::histograms);
        let histograms = histograms.map(|histogram| (&*histogram.path, &*histogram.copy));
        self.own_files().map(|listed| (&*listed.file.path, &*listed.copy)).chain(histograms)
    }

    /// Adds this rank's part of the droplets that files give a population to its `droplets`.
    pub fn listed(&self, population: usize, droplets: Droplets, domain: &Domain) -> Droplets {
        self.rows_of(population, droplets, domain, true)
    }

    /// Those that are not `moving` have no velocities, and take no memory for them.
    fn rows_of(&self, population: usize, mut droplets: Droplets, domain: &Domain, moving: bool) -> Droplets {
        let bins = Bins::of(&self.classes, population);
        for (source, listed) in self.files_of(population) {
            let (first, moves) = (droplets.len(), moving && listed.file.has_velocities());
            droplets.grow(listed.file.rows().count());
            for (i, (index, row)) in (first..).zip(listed.file.rows()) {
                let class = || (source.first_class + listed.class_of(row.radius)) as u32;
                let class = bins.as_ref().map_or_else(class, |bins| bins.class_of(row.radius));
                droplets.describe(
                    i,
                    source.first_id + index,
                    class,
                    row.radius,
                    row.position,
                    moves.then_some(row.velocity),
                );
                let (dry_radius, kappa) = source.solute(index);
                droplets.dissolve(i, dry_radius, kappa);
                droplets.charge.get_mut(i).into_iter().for_each(|charge| *charge = source.charge + row.charge);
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
            if self.files_of(index).next().is_none() {
                continue;
            }
            let Some(ids) = overlapping_pair(&domain, self.rows_of(index, Droplets::default(), &domain, false)) else {
                continue;
            };
            let [(first, first_row), (second, second_row)] = ids.map(|id| {
                let (source, listed) = self
                    .files_of(index)
                    .filter(|(source, _)| source.first_id <= id)
                    .last()
                    .expect("the id is a file's");
                (listed, id - source.first_id)
            });
            let cause = format!(
                "this droplet overlaps the one at {}:{}",
                first.file.path.display(),
                first.file.line(first_row)
            );
            // Frames of a time series overlap, and so may droplets that were folded into the box.
            let doubts = second.file.summary().warnings.iter().chain(&second.placement);
            let cure = doubts.fold("move them apart, and check the units of the columns".to_owned(), |cure, doubt| {
                format!("{cure}; also, {doubt}")
            });
            return Err(second.file.error(second_row, cause, &cure));
        }
        Ok(())
    }
}
