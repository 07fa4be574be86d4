//! The air on its grid, for other programs.

use mizzle_core::{Result, Vec3};
use mizzle_formats::{Element, Folder};
use mizzle_spectral::{Amplitude, Field};

use super::Flow;

impl Flow {
    /// Each of these overwrites the workspace of a step that has begun.
    pub fn save_velocity<T: Element>(&mut self, folder: &Folder, convert: fn(f64) -> T) -> Result<()> {
        self.begin(None, true);
        self.save_grid(folder, "velocity", "m/s", convert)
    }

    pub fn save_vorticity<T: Element>(&mut self, folder: &Folder, convert: fn(f64) -> T) -> Result<()> {
        let vorticity = Field::from_fn(&self.modes, |k| {
            let (u, wave) = (self.velocity.get(&self.modes, k), Vec3::from(k.map(|k| k as f64)));
            Amplitude { re: -wave.cross(u.im), im: wave.cross(u.re) }.scale(self.settings.cube.wavenumber())
        });
        self.begin(Some(&vorticity), true);
        self.save_grid(folder, "vorticity", "1/s", convert)
    }

    fn save_grid<T: Element>(
        &self,
        folder: &Folder,
        name: &'static str,
        units: &'static str,
        convert: fn(f64) -> T,
    ) -> Result<()> {
        self.grid.as_ref().expect("the field is on the grid").save(folder, name, units, convert)
    }
}
