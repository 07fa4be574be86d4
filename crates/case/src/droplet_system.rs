//! The input of `mizzle solve`: droplets at one instant, and how to solve for their disturbance.

use std::path::Path;

use mizzle_core::parallel::{Domain, Layout, Ranks};
use mizzle_core::{Cube, Error, Result, Vec3, show};
use mizzle_droplets::motion::Mover;
use mizzle_droplets::store::Droplets;
use mizzle_formats::units;
use mizzle_krylov::SolverSettings;
use mizzle_physics::Truncation;

use super::document::Document;
use super::droplet_file::DropletFile;
use super::model::Scope;
use super::parallel::Decomposition;
use super::setting::Setting;
use super::solver::{self, Unknowns};
use super::{keys, memory};

pub struct DropletSystem {
    /// This rank's. Ids follow the file's order, and velocities are relative to the undisturbed air.
    pub droplets: Droplets,
    /// The periodic box, or else one so wide that no droplet feels an image.
    pub domain: Domain,
    pub truncation: Truncation,
    pub solver: SolverSettings,
    pub file: DropletFile,
    pub warnings: Vec<String>,
    /// A bound on the distance of any pair.
    longest: f64,
}

impl DropletSystem {
    /// `side` is the `--box`, if there is one.
    pub fn read(path: &Path, side: Option<&str>, sets: &[String], ranks: Ranks) -> Result<Self> {
        let document = Document::parse(&path.display().to_string(), "", sets)?;
        if let Some(setting) =
            document.given().iter().find(|setting| !["interactions", "solver", "parallel"].contains(&&*setting.path[0]))
        {
            return Err(setting.error(
                "has no effect on `solve`",
                "set only interactions.*, solver.* and parallel.*; the box is --box",
            ));
        }
        if let Some(model) = document.given_as(&keys::MODEL).filter(|model| model.is("full")) {
            return Err(model.error("is not for `solve`, which is the superposition of Stokes flows", "remove it"));
        }
        let periodic = side.map(read_box).transpose()?;
        let layout = Layout::squarest(Decomposition::read(&document)?.layouts(ranks.count(), Domain::FINE_GRID)?);
        let mut file = DropletFile::read(path, ranks)?;
        if !file.has_velocities() {
            let cause = format!("{} has no columns vx, vy and vz", path.display());
            return Err(Error::input(
                cause,
                "give each droplet's velocity relative to the undisturbed air, under those names",
            ));
        }
        let folded = periodic.map(|cube| file.wrap_into(cube)).transpose()?.flatten();
        let largest = file.largest(|row| row.radius).max(0.0);
        let scope = Scope { document: &document, population: None, size: None };
        let truncation = scope.truncation(largest, periodic)?.0.unwrap_or(Truncation::Distance(0.0));

        let end = |sign: f64| {
            let along = |axis: usize| {
                if file.len == 0 { 0.0 } else { sign * file.largest(|row| sign * row.position.to_array()[axis]) }
            };
            Vec3::from([0, 1, 2].map(along))
        };
        let corner = end(-1.0);
        let extent = end(1.0) - corner;
        // No pair is farther apart than the diagonal, so a reach beyond that adds nothing.
        let (origin, cube, longest) = match periodic {
            Some(cube) => (Vec3::ZERO, cube, f64::INFINITY),
            None => {
                let side = extent.x.max(extent.y).max(extent.z) + truncation.reach(largest).min(extent.norm());
                (corner, Cube { side: 1.01 * side + 4.0 * largest + 1e-20 }, extent.norm())
            }
        };
        let (domain, mut droplets) = (Domain::new(cube, Domain::FINE_GRID, layout, ranks), Droplets::default());
        file.rows().for_each(|(id, row)| droplets.push(id, 0, row.radius, row.position - origin, Some(row.velocity)));
        droplets.migrate(&domain);
        let solver = scope
            .solver(Unknowns::Droplets { is_symmetric: !ranks.any(droplets.radius.iter().any(|&a| a < largest)) })?;
        solver::refuse_too_few_subdomains(&document.used(), ranks)?;
        let warnings = [&file.summary().warnings, folded.as_slice(), &solver::idle_keys(&document)].concat();
        let input = Self { droplets, domain, truncation, solver, file, warnings, longest };
        input.refuse_beyond_memory()?;
        Ok(input)
    }

    /// How far to search around a droplet of a radius.
    pub fn reach(&self) -> impl Fn(f64) -> f64 + use<> {
        let Self { truncation, longest, .. } = *self;
        move |radius| truncation.reach(radius).min(longest)
    }

    /// Counts the neighbours of a sample, since the droplets of a file may be bunched in any way.
    fn refuse_beyond_memory(&self) -> Result<()> {
        let (Droplets { id, position, radius, .. }, Domain { cube, ranks, .. }) = (&self.droplets, self.domain);
        let (count, available) = (ranks.max(id.len() as f64), memory::available(ranks));
        if count * Mover::bytes(Some(self.file.len as f64), false, &self.solver) <= available {
            return Ok(());
        }
        let sampled = id.iter().zip(position.iter()).filter(|(id, _)| id.is_multiple_of(self.file.len.div_ceil(16)));
        let sample = ranks.all_gather(sampled.map(|(_, position)| position).collect());
        let felt_by = |&point: &Vec3| {
            position
                .iter()
                .zip(radius)
                .filter(|&(at, &a)| self.truncation.reaches(cube.shortest(at - point), a))
                .count()
        };
        let blocks = ranks.sum([sample.iter().map(felt_by).sum::<usize>() as f64])[0] / sample.len() as f64;
        let needed = count * Mover::bytes(Some(blocks), false, &self.solver);
        if needed <= available {
            return Ok(());
        }
        Err(Error::input(
            format!(
                "with about {blocks:.0} neighbours within the truncation of each droplet, the system needs {} of memory, and {} is all that it may use",
                show::bytes(needed),
                show::bytes(available)
            ),
            "check the units of the radii, or lower interactions.truncation",
        )
        .at(self.file.path.display()))
    }
}

fn read_box(side: &str) -> Result<Cube> {
    Ok(Cube { side: Setting::of_flag("--box", "box", side).positive(units::LENGTH, None)? })
}
