//! The air: incompressible Navier–Stokes in a periodic cube, by the pseudo-spectral method.
//!
//! ```text
//! ∂u/∂t = u × ω − ∇(p/ρ + ½u²) + ν∇²u + f,    ∇·u = 0
//! ```
//!
//! A step is [`Flow::begin_step`], which leaves the velocity on the grid; whatever reads that,
//! such as the choice of the time step and the droplets; and [`Flow::finish_step`].

mod diagnostics;
mod forcing;
mod initial;
mod nonlinear;
mod save;
mod scheme;
mod settings;
mod snapshot;
#[cfg(test)]
mod tests;
mod vorticity;

use mizzle_core::lanes::{Instructions, Lanes};
use mizzle_core::parallel::{Domain, Part, Ranks};
use mizzle_core::{Step, at_width};
use mizzle_spectral::{Amplitude, Dealias, Field, Grid, Modes};

pub use self::diagnostics::{Diagnostics, spectrum_len};
pub use self::forcing::Forcing;
use self::forcing::ForcingState;
pub use self::initial::Initial;
pub use self::nonlinear::NONLINEAR_FIELDS;
use self::nonlinear::Nonlinear;
pub use self::scheme::TimeScheme;
use self::scheme::{Registers, SchemeStage};
pub use self::settings::FlowSettings;

/// The components of the velocity.
pub const VECTOR: usize = 3;

/// The air's state, and the workspace that advances it.
pub struct Flow {
    settings: FlowSettings,
    modes: Modes,
    ranks: Ranks,
    velocity: Field,
    /// Between steps of AB2, the last nonlinear term, decayed to the present. Otherwise scratch.
    history: Field,
    /// In s; 0 before the first step.
    previous_step: f64,
    forcing_state: ForcingState,
    /// RK4's third register.
    sum: Field,
    nonlinear: Nonlinear,
    /// Made when it is first asked for.
    grid: Option<Grid>,
    evaluations: u64,
}

impl Flow {
    pub fn new(settings: &FlowSettings, instructions: Instructions, domain: Domain) -> Self {
        let (modes, ranks) = (Modes::new(domain.part, settings.dealias, instructions), domain.ranks);
        let mut velocity = initial::velocity(settings, &modes, ranks);
        let forcing_state = ForcingState::new(settings, &modes, ranks);
        if settings.initial == Initial::Random {
            forcing_state.fix_shells(settings, &modes, &mut velocity);
        }
        Self {
            forcing_state,
            velocity,
            history: Field::zeros(&modes, VECTOR),
            previous_step: 0.0,
            sum: Field::zeros(&modes, if settings.scheme == TimeScheme::Rk4 { VECTOR } else { 0 }),
            nonlinear: Nonlinear::new(&modes, settings.cube.wavenumber(), ranks),
            grid: None,
            evaluations: 0,
            settings: settings.clone(),
            modes,
            ranks,
        }
    }

    /// The memory that one rank's part of a flow takes, with or without the velocity on the grid.
    pub fn bytes(settings: &FlowSettings, part: Part, interpolated: bool, threads: usize) -> f64 {
        let modes = Modes::new(part, settings.dealias, Instructions::fastest());
        let fields = if settings.scheme == TimeScheme::Rk4 { 3.0 } else { 2.0 };
        let grid = if interpolated { Grid::bytes(&modes, VECTOR) } else { 0.0 };
        fields * Field::bytes(&modes, VECTOR) + Nonlinear::bytes(&modes, threads) + grid
    }

    /// Starts the step's first evaluation, and keeps the velocity for [`Self::velocity_at`] if it
    /// will be `interpolated`. Returns this rank's largest |u| + |v| + |w|, infinite if the flow is not finite.
    pub fn begin_step(&mut self, interpolated: bool) -> f64 {
        if self.settings.is_still() {
            return 0.0;
        }
        if interpolated {
            self.make_grid();
        }
        let grid = self.grid.as_mut().filter(|_| interpolated);
        let speed =
            at_width!(self.modes.instructions, V => self.nonlinear.begin::<V>(&self.modes, &self.velocity, grid));
        if let Some(grid) = self.grid.as_mut().filter(|_| interpolated) {
            grid.fill_halo(self.ranks);
        }
        speed
    }

    fn make_grid(&mut self) {
        self.grid.get_or_insert_with(|| Grid::zeros(&self.modes, VECTOR, self.settings.cube));
    }

    /// The velocity at points that this rank owns, at the start of the step that was last begun. Both are given as
    /// their x, y and z.
    pub fn velocity_at(&self, points: [&[f64]; 3], velocities: [&mut [f64]; 3]) {
        if self.settings.is_still() {
            return velocities.into_iter().for_each(|component| component.fill(0.0));
        }
        self.grid.as_ref().expect("the step was begun for interpolation").interpolate(points, velocities);
    }

    /// Completes the step that was begun.
    pub fn finish_step(&mut self, step: Step) {
        if !self.settings.is_still() {
            let stages = self.settings.scheme.stages(step.duration, self.previous_step);
            for (index, stage) in stages.iter().enumerate() {
                at_width!(self.modes.instructions, V => self.finish_stage::<V>(stage, index + 1 < stages.len()));
            }
            self.forcing_state.after_step(&self.settings, &self.modes, &mut self.velocity, step);
        }
        self.previous_step = step.duration;
    }

    fn finish_stage<V: Lanes>(&mut self, stage: &SchemeStage, goes_on: bool) {
        let modes = &self.modes;
        self.evaluations += 1;
        if modes.dealias == Dealias::PhaseShift {
            self.nonlinear.repeat_shifted::<V>(modes, &self.velocity);
            self.evaluations += 1;
        }
        let force = self.forcing_state.force(&self.settings, modes, &self.velocity);
        let force: Vec<_> = force.into_iter().filter_map(|(k, force)| Some((modes.locate(k)?, force))).collect();
        let decay = stage.decay(modes, self.settings.viscosity * self.settings.cube.wavenumber().powi(2));
        let fields = [&mut self.velocity, &mut self.history, &mut self.sum];
        self.nonlinear.finish::<V>(modes, fields, goes_on, |index, term, [velocity, history, sum]| {
            for &((_, slot, lane), force) in force.iter().filter(|((column, ..), _)| *column == index) {
                let term = bytemuck::cast_slice_mut(term);
                Amplitude::read(term, V::WIDTH, slot, lane).plus(force).write(term, V::WIDTH, slot, lane);
            }
            let registers = Registers { velocity, history, sum };
            let column = modes.column(index);
            V::enable(
                #[inline(always)]
                || stage.apply(&column, &decay, term, registers),
            );
        });
        if goes_on {
            self.nonlinear.go_on::<V>(modes);
        }
    }

    /// This rank's share of the volume means. Call it between steps: it uses the workspace of a step that has begun.
    pub fn diagnostics(&mut self) -> Diagnostics {
        if self.settings.is_still() {
            return Diagnostics::default();
        }
        let Self { nonlinear, modes, velocity, .. } = self;
        let sums = at_width!(modes.instructions, V => nonlinear.stretching_moments::<V>(modes, velocity));
        let (k1, values) = (self.settings.cube.wavenumber(), 3.0 * (self.modes.grid as f64).powi(3));
        Diagnostics {
            stretching: [2, 3, 4].map(|power| sums[power as usize - 2] * k1.powi(power) / values),
            ..diagnostics::spectral(&self.settings, &self.modes, &self.velocity)
        }
    }

    /// This rank's share of E(k) at each multiple of k₁, in m³/s².
    pub fn spectrum(&self) -> Vec<f64> {
        diagnostics::spectrum(&self.settings, &self.modes, &self.velocity)
    }

    /// How often the nonlinear term has been evaluated; phase shifting takes two a stage.
    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }
}
