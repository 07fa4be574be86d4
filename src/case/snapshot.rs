//! The input of `mizzle solve`: droplets at one instant, and how to solve for their disturbance.

use std::path::Path;

use super::document::Document;
use super::droplet_file::DropletFile;
use super::memory;
use super::model::Scope;
use super::setting::{Origin, Setting};
use super::units;
use crate::base::{Cube, Error, Result, Vec3, show};
use crate::droplets::Droplets;
use crate::interactions::Truncation;
use crate::krylov::SolverSettings;
use crate::motion::Mover;

pub struct Snapshot {
    /// Ids follow the file's order, and velocities are relative to the undisturbed air.
    pub droplets: Droplets,
    /// The periodic box, or else one so wide that no droplet feels an image.
    pub cube: Cube,
    pub truncation: Truncation,
    pub solver: SolverSettings,
    file: DropletFile,
    /// A bound on the distance of any pair.
    longest: f64,
}

impl Snapshot {
    /// `side` is the `--box`, if there is one.
    pub fn read(path: &Path, side: Option<&str>, sets: &[String]) -> Result<Self> {
        let document = Document::parse(&path.display().to_string(), "", sets)?;
        if let Some(setting) =
            document.given().iter().find(|setting| !["interactions", "solver"].contains(&&*setting.path[0]))
        {
            return Err(
                setting.error("has no effect on `solve`", "set only interactions.* and solver.*; the box is --box")
            );
        }
        let periodic = side.map(read_box).transpose()?;
        let mut file = DropletFile::read(path)?;
        if !file.has_velocities {
            let cause = format!("{} has no columns vx, vy and vz", path.display());
            return Err(Error::input(cause, "add each droplet's velocity relative to the undisturbed air"));
        }
        if let Some(cube) = periodic {
            file.wrap_into(cube)?;
        }
        let largest = file.rows.iter().map(|row| row.radius).fold(0.0, f64::max);
        let scope = Scope { document: &document, population: None, size: None };
        let truncation = scope.truncation(largest, periodic)?.unwrap_or(Truncation::Distance(0.0));

        let bound = |pick: fn(f64, f64) -> f64| {
            let along =
                |axis: usize| file.rows.iter().map(|row| row.position.to_array()[axis]).reduce(pick).unwrap_or(0.0);
            Vec3::from([0, 1, 2].map(along))
        };
        let (corner, extent) = (bound(f64::min), (bound(f64::max) - bound(f64::min)).norm());
        // No pair is farther apart than the extent, so a reach beyond that adds nothing.
        let (origin, cube) = match periodic {
            Some(cube) => (Vec3::ZERO, cube),
            None => {
                (corner, Cube { side: 1.01 * (extent + truncation.reach(largest).min(extent)) + 4.0 * largest + 1e-20 })
            }
        };
        let mut droplets = Droplets::default();
        for (id, row) in (0..).zip(&file.rows) {
            droplets.push(id, 0, row.radius, row.position - origin, Some(row.velocity));
        }
        let snapshot = Self {
            droplets,
            cube,
            truncation,
            solver: scope.solver()?,
            file,
            longest: if periodic.is_some() { f64::INFINITY } else { extent },
        };
        snapshot.refuse_beyond_memory()?;
        Ok(snapshot)
    }

    /// How far to search around a droplet.
    pub fn reach(&self, radius: f64) -> f64 {
        self.truncation.reach(radius).min(self.longest)
    }

    /// Counts the neighbours of a sample, since the droplets of a file may be bunched in any way.
    fn refuse_beyond_memory(&self) -> Result<()> {
        let Droplets { position, radius, .. } = &self.droplets;
        let (count, available) = (position.len() as f64, memory::available());
        if count * Mover::bytes(Some(count)) <= available {
            return Ok(());
        }
        let sample = || (0..position.len()).step_by(position.len().div_ceil(16));
        let felt_by = |i: usize| {
            position
                .iter()
                .zip(radius)
                .filter(|&(&at, &a)| self.truncation.reaches(self.cube.shortest(at - position[i]), a))
                .count()
        };
        let blocks = sample().map(felt_by).sum::<usize>() as f64 / sample().count() as f64;
        let needed = count * Mover::bytes(Some(blocks));
        if needed <= available {
            return Ok(());
        }
        Err(Error::input(
            format!(
                "with about {blocks:.0} blocks a row, the system needs {} of memory, and {} is all that it may use",
                show::bytes(needed),
                show::bytes(available)
            ),
            "check the units of the radii, or lower interactions.truncation",
        )
        .at(self.file.path.display()))
    }

    /// The file's line of a droplet.
    pub fn line(&self, id: u64) -> u64 {
        self.file.rows[id as usize].line
    }

    /// An error about a droplet.
    pub fn error(&self, id: u64, cause: String, cure: &str) -> Error {
        self.file.error(self.line(id), cause, cure)
    }
}

fn read_box(side: &str) -> Result<Cube> {
    let setting = Setting { path: vec!["box".to_owned()], value: side.into(), origin: Origin::Command("--box") };
    Ok(Cube { side: setting.positive(units::LENGTH, None)? })
}
