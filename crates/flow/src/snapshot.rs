//! The air on its grid, for other programs.

use mizzle_core::{Result, Vec3};
use mizzle_formats::{ArchiveGroup, Element};
use mizzle_spectral::{Amplitude, Field, Grid};

use super::Flow;

impl Flow {
    /// Each of these overwrites the workspace of a step that has begun.
    pub fn save_velocity<T: Element>(&mut self, group: &ArchiveGroup, convert: fn(f64) -> T) -> Result<()> {
        self.on_grid(None).save(group, "velocity", "m/s", convert)
    }

    pub fn save_vorticity<T: Element>(&mut self, group: &ArchiveGroup, convert: fn(f64) -> T) -> Result<()> {
        let vorticity = Field::from_fn(&self.modes, |k| {
            let (u, wave): (Amplitude, _) = (self.velocity.get(&self.modes, k), Vec3::from(k.map(|k| k as f64)));
            Amplitude { re: -wave.cross(u.im), im: wave.cross(u.re) }.scale(self.settings.cube.wavenumber())
        });
        self.on_grid(Some(&vorticity)).save(group, "vorticity", "1/s", convert)
    }

    /// A vector `field` on the grid, or else the velocity.
    fn on_grid(&mut self, field: Option<&Field>) -> &Grid {
        self.make_grid();
        let grid = self.grid.as_mut().expect("it has been made");
        self.nonlinear.transform.to_grid(&self.modes, field.unwrap_or(&self.velocity), grid, self.ranks);
        grid
    }
}
