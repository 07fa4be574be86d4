//! `[time]`: the phases of a run, and its time step.

use std::f64::consts::TAU;

use mizzle_core::{Result, show};
use mizzle_flow::{FlowSettings, Forcing};
use mizzle_formats::units::{self, TimeScales};

use super::cloud::Cloud;
use super::document::Document;
use super::key::{Key, Lookup};
use super::keys;
use super::past::Header;
use super::plan::Plan;
use super::setting::Setting;

/// Unless it is told otherwise, a planned table measures for at most so many times as long as it should need.
const PATIENCE: f64 = 5.0;

/// The phases of a run, in order. The values are stored in checkpoints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    /// The flow alone.
    SpinUp = 0,
    /// The droplets move, but are not yet counted.
    Equilibrate = 1,
    Measure = 2,
    Done = 3,
}

impl Phase {
    pub const ALL: [Self; 4] = [Self::SpinUp, Self::Equilibrate, Self::Measure, Self::Done];

    pub fn name(self) -> &'static str {
        ["spin-up", "equilibrate", "measure", "done"][self as usize]
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Stepping {
    /// In s.
    Fixed(f64),
    /// The cells that the fastest air or droplet crosses in a step.
    Cfl(f64),
}

#[derive(Clone, Debug)]
pub struct Schedule {
    /// Of each phase but the last, in s.
    pub durations: [f64; 3],
    /// The same, but for a planned table, which should end earlier.
    pub expected: [f64; 3],
    pub stepping: Stepping,
    /// The relative error of the kernels of unlike sizes at which measuring may end.
    pub target_error: Option<f64>,
    /// Whether the forcing has had a fair part of the time that it needs, when measuring starts.
    pub is_spun_up: bool,
    /// Whether the growth of the droplets alone sets the steps of measuring, in air that is at rest and has no fields.
    pub follows_growth: bool,
    /// Of the statistics, in s.
    pub block: f64,
    spacing: f64,
    /// The least speed that the CFL number is applied to.
    least_speed: f64,
    /// The CFL number beyond which the scheme is unstable.
    pub stable_cfl: f64,
}

impl Schedule {
    /// `response_time` and `fall_speed` are the largest of any droplet, and 0 without droplets. The
    /// air may come from a `source`.
    pub(super) fn read(
        document: &Document,
        flow: &FlowSettings,
        scales: TimeScales,
        [response_time, fall_speed]: [f64; 2],
        source: Option<&Header>,
        Cloud { condenses, plan, .. }: &Cloud,
    ) -> Result<Self> {
        let block = document.setting(&keys::BLOCK);
        let planned = plan.as_ref().map(Plan::longest_time);
        let left_open = || planned.map(|_| document.assume(keys::MEASURE.name, "auto".into()));
        let measure = document.given_as(&keys::MEASURE).or_else(left_open).ok_or_else(|| {
            document
                .nowhere()
                .error("time.measure is missing", "say how long to measure: under [time], write measure = \"30 eddy\"")
        })?;
        let longest = match planned.filter(|_| measure.is("auto")) {
            Some(planned) => PATIENCE * planned,
            None => measure.amount(units::TIME, Some(scales))?,
        };
        let measured = longest > 0.0;
        let spin_up = spin_up(flow, source);
        // Droplets that moved before a slab begins would leave it.
        let has_slab = flow.moisture.as_ref().is_some_and(|moisture| moisture.slab.is_some());
        let settles = flow.is_forced() && response_time > 0.0 && !has_slab;
        let equilibrate = if settles { (10.0 * response_time / scales.eddy).ceil().max(6.0) } else { 0.0 };
        // A spin-up alone does not release the droplets, but may be given something to measure later.
        let equilibrate = if measured || !settles { format!("{equilibrate} eddy") } else { "auto".to_owned() };
        let phase = |key: &Key<Setting>, default: String| {
            let given = document.get(key).filter(|given| !given.is("auto"));
            given.unwrap_or_else(|| document.assume(key.name, default.into()))
        };
        let phases = [
            phase(&keys::SPIN_UP, format!("{spin_up} eddy")),
            phase(&keys::EQUILIBRATE, equilibrate),
            document.note(measure),
        ];
        let duration = |phase: usize| match &phases[phase] {
            later if later.is("auto") => Ok(0.0),
            setting => setting.amount(units::TIME, Some(scales)),
        };

        // The angle by which a mode at k_max turns while the air crosses a cell.
        let turn_a_cell = TAU * flow.dealias.cutoff(flow.grid) / flow.grid as f64;
        let default_cfl = (100.0 * flow.scheme.default_turn() / turn_a_cell).round() / 100.0;
        let step = document.get(&keys::TIME_STEP).unwrap_or_else(|| document.or(&keys::CFL, default_cfl));
        let stepping = match step.name() {
            "step" => Stepping::Fixed(step.positive(units::STEP, Some(scales))?),
            _ => Stepping::Cfl((keys::CFL.read)(&step)?),
        };
        // Air that is slow or at rest has no CFL limit, but the forcing and the blocks still need steps.
        let forced_speed = if flow.is_forced() { 4.0 * flow.eddy_speed() } else { 0.0 };
        let schedule = Self {
            durations: [duration(0)?, duration(1)?, longest],
            expected: [duration(0)?, duration(1)?, planned.map_or(longest, |planned| planned.min(longest))],
            stepping,
            target_error: document.optional(&keys::TARGET_ERROR)?.or(plan.as_ref().map(|plan| plan.target_error)),
            is_spun_up: duration(0)? + duration(1)? >= 0.2 * spin_up * scales.eddy,
            follows_growth: *condenses
                && flow.is_still()
                && flow.moisture.is_none()
                && matches!(stepping, Stepping::Cfl(_)),
            block: block.positive(units::TIME, Some(scales))?,
            spacing: flow.spacing(),
            least_speed: forced_speed.max(4.0 * flow.spacing() / scales.eddy),
            stable_cfl: flow.scheme.stable_turn() / turn_a_cell,
        };
        schedule.check(flow, fall_speed, &step, &phases)?;
        Ok(schedule)
    }

    fn check(&self, flow: &FlowSettings, fall_speed: f64, step: &Setting, phases: &[Setting; 3]) -> Result<()> {
        match self.stepping {
            // The step would shrink as the instability grew, and hold the flow in a noise that looks like turbulence.
            Stepping::Cfl(cfl) if cfl > self.stable_cfl && !flow.is_still() => {
                let cure = format!(
                    "use at most {}, or flow.scheme = \"rk4\" for longer steps",
                    show::figures(0.99 * self.stable_cfl, 2)
                );
                return Err(step.error("is beyond the stability of the time scheme", cure));
            }
            Stepping::Fixed(length) if self.durations[2] > 0.0 && self.is_over(Phase::Measure, 0.0) => {
                let cause = format!(
                    "({}) is more than twice {}, so nothing would be measured",
                    show::duration(length),
                    phases[2]
                );
                return Err(step.error(cause, "a bare number is in seconds: write the unit, as in step = \"0.5 ms\""));
            }
            _ => {}
        }
        let typical = self.step(flow.expected_speed().max(fall_speed));
        match phases.iter().zip(self.durations).find(|(_, duration)| duration / typical > 1e11) {
            Some((phase, duration)) => Err(step.or_else(phase).error(
                format_args!(
                    "makes a phase of {} take {:.0e} steps of {}",
                    show::duration(duration),
                    duration / typical,
                    show::duration(typical)
                ),
                "check the units of both",
            )),
            None => Ok(()),
        }
    }

    /// The time step when the fastest air or droplet has this speed.
    pub fn step(&self, speed: f64) -> f64 {
        match self.stepping {
            Stepping::Fixed(step) => step,
            Stepping::Cfl(cfl) => cfl * self.spacing / speed.max(self.least_speed),
        }
    }

    /// Whether a phase ends after `elapsed`. No step is ever shortened to fit: a phase takes
    /// round(duration / step) fixed steps, or ends with the first step that reaches its duration.
    pub fn is_over(&self, phase: Phase, elapsed: f64) -> bool {
        self.durations.get(phase as usize).is_some_and(|&duration| match self.stepping {
            Stepping::Fixed(step) => elapsed + 0.499_999 * step > duration,
            // The round-off is that of the time since the run began.
            Stepping::Cfl(_) => elapsed + 1e-13 * self.durations[..=phase as usize].iter().sum::<f64>() >= duration,
        })
    }
}

/// The default of `time.spin_up`, in eddy times.
fn spin_up(flow: &FlowSettings, source: Option<&Header>) -> f64 {
    let whole = match flow.forcing {
        Forcing::None => 0.0,
        Forcing::ConstantPower => 20.0,
        Forcing::FixedShells | Forcing::Stochastic { .. } => 40.0,
    };
    let Some(source) = source.filter(|source| source.flow.is_forced()) else { return whole };
    let unfinished =
        if source.is_spun_up { 0.0 } else { (whole - source.age / source.flow.eddy_time()).ceil().max(0.0) };
    let adjustment = match (flow.is_same_flow(&source.flow), flow.is_forced_like(&source.flow)) {
        (true, _) => 0.0,
        (false, true) => 0.25 * whole,
        (false, false) => 0.5 * whole,
    };
    unfinished.max(adjustment)
}
