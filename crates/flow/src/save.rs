//! The air in a checkpoint.

use mizzle_core::{Cube, Result};
use mizzle_formats::{ArchiveReader, Folder};
use mizzle_spectral::Dealias;

use super::{Flow, FlowSettings, Forcing, Initial, TimeScheme};

/// Each is stored as its place here.
const DEALIASING: [Dealias; 3] = [Dealias::TwoThirds, Dealias::PhaseShift, Dealias::Sphere];
const SCHEMES: [TimeScheme; 4] = [TimeScheme::Ab2, TimeScheme::Rk2, TimeScheme::Rk3, TimeScheme::Rk4];
fn forcings(correlation_time: f64) -> [Forcing; 4] {
    [Forcing::None, Forcing::ConstantPower, Forcing::FixedShells, Forcing::Stochastic { correlation_time }]
}

fn place<T: PartialEq>(choice: T, choices: &[T]) -> u64 {
    choices.iter().position(|known| *known == choice).expect("every choice is listed") as u64
}

impl FlowSettings {
    fn save(&self, folder: &Folder) {
        folder.number("grid", self.grid as u64);
        folder.number("box", self.cube.side);
        folder.number("kinematic_viscosity", self.viscosity);
        folder.number("dissipation", self.dissipation);
        folder.number("forcing", place(self.forcing, &forcings(self.forcing_time())));
        folder.number("forcing_time", self.forcing_time());
        folder.number("dealias", place(self.dealias, &DEALIASING));
        folder.number("scheme", place(self.scheme, &SCHEMES));
        folder.number("seed", self.seed);
        folder.number("turbulent", u64::from(self.is_turbulent()));
        folder.number("expected_speed", self.expected_speed());
    }

    /// Those of a stored flow, whose initial field is the stored one.
    pub fn load(folder: &ArchiveReader) -> Result<Self> {
        let (turbulent, speed) = (folder.choice("turbulent", &[false, true])?, folder.number("expected_speed")?);
        Ok(Self {
            grid: folder.number::<u64>("grid")? as usize,
            cube: Cube { side: folder.number("box")? },
            viscosity: folder.number("kinematic_viscosity")?,
            dissipation: folder.number("dissipation")?,
            forcing: folder.choice("forcing", &forcings(folder.number("forcing_time")?))?,
            initial: if speed > 0.0 { Initial::Earlier { turbulent, speed } } else { Initial::Rest },
            dealias: folder.choice("dealias", &DEALIASING)?,
            scheme: folder.choice("scheme", &SCHEMES)?,
            seed: folder.number("seed")?,
        })
    }
}

impl Flow {
    pub fn save(&self, folder: &Folder) -> Result<()> {
        self.settings.save(folder);
        folder.number("previous_step", self.previous_step);
        self.forcing_state.save(&folder.folder("forcing"));
        self.velocity.save(&self.modes, folder, "velocity", "m/s")?;
        if self.settings.scheme == TimeScheme::Ab2 {
            self.history.save(&self.modes, folder, "nonlinear_term", "m/s^2")?;
        }
        Ok(())
    }

    /// Takes the air and the forcing's state of a checkpoint. The same flow goes on with the same
    /// bits. Another is padded or cut to this grid and rescaled, and starts a new history.
    pub fn load(&mut self, folder: &ArchiveReader) -> Result<()> {
        let Self { settings, modes, velocity, forcing_state, .. } = self;
        let earlier = FlowSettings::load(folder)?;
        velocity.load(modes, folder, "velocity")?;
        if settings.is_forced_like(&earlier) {
            forcing_state.load(&folder.folder("forcing"))?;
        }
        if !settings.is_same_flow(&earlier) {
            velocity.scale(settings.eddy_speed() / earlier.eddy_speed());
            forcing_state.fix_shells(settings, modes, velocity);
        } else if [settings.scheme, earlier.scheme] == [TimeScheme::Ab2; 2] {
            self.history.load(&self.modes, folder, "nonlinear_term")?;
            self.previous_step = folder.number("previous_step")?;
        }
        Ok(())
    }
}
