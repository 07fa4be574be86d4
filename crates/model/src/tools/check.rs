//! What follows from a case, without running it.

use mizzle_case::cost::RunCost;
use mizzle_case::{Case, Cloud, MOST_DETAILED_PAIRS, Period, Prediction};
use mizzle_core::parallel::Layout;
use mizzle_droplets::collisions::Outcome;
use mizzle_statistics::{NO_DETAILS, outweighed, pair_count, pairs_of};
use rayon::prelude::*;
use serde::Serialize;

use super::ParcelSummary;
use crate::InitialField;

/// As `check --json` prints it, in SI units. A flow that is not turbulent has no Kolmogorov scales.
#[derive(Debug, Serialize)]
pub struct CaseSummary {
    pub air: AirSummary,
    pub grid: usize,
    #[serde(rename = "box")]
    pub side: f64,
    pub dissipation: Option<f64>,
    pub eta: Option<f64>,
    pub tau_k: Option<f64>,
    pub kmax_eta: Option<f64>,
    /// The Kolmogorov acceleration over gravity.
    pub froude: Option<f64>,
    /// A prediction.
    pub taylor_reynolds: Option<f64>,
    pub eddy_time: f64,
    pub spin_up: f64,
    pub equilibrate: f64,
    /// For a planned table, what its slowest pair should need.
    pub measure: f64,
    /// An estimate, unless the step is fixed.
    pub time_step: f64,
    pub steps: u64,
    /// A prediction for the whole run, on one core of the cost model's machine.
    pub cpu_hours: f64,
    pub classes: Vec<ClassSummary>,
    pub populations: Vec<PopulationSummary>,
    pub pairs: Vec<PairSummary>,
    pub parcel: Option<ParcelSummary>,
    pub ranks: usize,
    /// The ranks along x and along y.
    pub layout: Layout,
    /// The peak of a rank, in bytes.
    pub memory: u64,
    /// Of all of them, on the disk.
    pub snapshot_bytes: Option<f64>,
    pub track_bytes: Option<f64>,
    /// If the air starts from a file, and that has been read.
    pub initial_field: Option<InitialField>,
    pub warnings: Vec<String>,
}

/// A fluid that is no gas has only its density and its viscosity.
#[derive(Debug, Serialize)]
pub struct AirSummary {
    pub temperature: Option<f64>,
    pub pressure: Option<f64>,
    pub density: f64,
    pub dynamic_viscosity: f64,
    pub kinematic_viscosity: f64,
    pub mean_free_path: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct ClassSummary {
    pub population: String,
    pub radius: f64,
    pub is_bin: bool,
    pub count: u64,
    pub concentration: f64,
    pub water: f64,
    pub response_time: f64,
    pub fall_speed: f64,
    pub stokes: Option<f64>,
    /// Sv, the fall speed over the Kolmogorov speed.
    pub settling_parameter: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct PopulationSummary {
    pub name: String,
    pub count: u64,
    /// For evenly spread droplets; `None` without interactions.
    pub blocks_per_row: Option<f64>,
}

/// A prediction.
#[derive(Debug, Serialize)]
pub struct PairSummary {
    pub population: String,
    pub classes: [usize; 2],
    pub radii: [f64; 2],
    pub geometric_kernel: f64,
    pub kernel: Option<f64>,
    /// Why a run should give no kernel.
    pub withheld: Option<String>,
    /// The whole of `time.measure`, but in a planned table.
    pub averaging_time: f64,
    pub collisions: f64,
    /// Of the kernel; `None` without collisions.
    pub relative_error: Option<f64>,
    /// How often an `eddy` these collisions relocate a droplet of the rarer class.
    pub relocation_rate: f64,
}

impl PairSummary {
    /// None if there are too many to work out their efficiencies, or if the sizes will not stay.
    fn all(case: &Case) -> Vec<Self> {
        let Cloud { classes, plan, condenses, .. } = &case.cloud;
        let mut pairs = pairs_of(classes);
        pairs.retain(|pair| pair.iter().all(|&class| classes[class].count > 0));
        pairs.retain(|pair| plan.as_ref().is_none_or(|plan| plan.reported.contains(pair)));
        if pairs.len() > MOST_DETAILED_PAIRS || *condenses {
            Vec::new()
        } else {
            pairs.into_par_iter().map(|pair| Self::of(case, pair)).collect()
        }
    }

    fn of(case: &Case, indices: [usize; 2]) -> Self {
        let Case { air, flow, cloud, .. } = case;
        let classes = indices.map(|class| &cloud.classes[class]);
        let (population, time) = (&cloud.populations[classes[0].population], case.expected_time(classes[0].population));
        let prediction @ Prediction { geometric_kernel, kernel, .. } =
            Prediction::of(classes, air, flow, &population.model);

        let (counts, is_like) = (classes.map(|class| class.count as f64), indices[0] == indices[1]);
        let density = pair_count(counts[0], (!is_like).then_some(counts[1])) / flow.cube.volume();
        let (collisions, radii) = (kernel * density * time, classes.map(|class| class.radius));
        let relocated = f64::from(population.model.outcome == Outcome::Relocate) * if is_like { 2.0 } else { 1.0 };
        let withheld = if kernel > 0.0 {
            case.emptied_columns(classes).or_else(|| outweighed(kernel, radii, air))
        } else {
            Some("none should collide".to_owned())
        };
        Self {
            population: population.name.clone(),
            classes: indices,
            radii,
            geometric_kernel,
            kernel: withheld.is_none().then_some(kernel),
            withheld,
            averaging_time: time,
            collisions,
            relative_error: (collisions > 0.0).then(|| (prediction.variance(density) / time).sqrt()),
            relocation_rate: relocated * kernel * density * flow.eddy_time() / counts[0].min(counts[1]),
        }
    }
}

impl CaseSummary {
    pub fn of(case: &Case, layout: Layout, initial_field: Option<InitialField>) -> Self {
        let Case { air, flow, cloud, schedule, .. } = case;
        let dissipation = flow.is_turbulent().then_some(flow.dissipation);
        let (eta, tau_k) =
            (dissipation.map(|rate| air.kolmogorov_length(rate)), dissipation.map(|rate| air.kolmogorov_time(rate)));
        let classes = cloud.classes.iter().map(|class| {
            let concentration = class.count as f64 / (cloud.share * flow.cube.volume());
            ClassSummary {
                population: cloud.populations[class.population].name.clone(),
                radius: class.radius,
                is_bin: class.bin.is_some(),
                count: class.count,
                concentration,
                water: concentration * class.density * class.volume(),
                response_time: class.response_time(air),
                fall_speed: class.fall_speed(air),
                stokes: tau_k.map(|tau_k| class.response_time(air) / tau_k),
                settling_parameter: dissipation.map(|rate| class.fall_speed(air) / air.kolmogorov_speed(rate)),
            }
        });
        let populations = cloud.populations.iter().zip(cloud.loads()).map(|(population, load)| PopulationSummary {
            name: population.name.clone(),
            count: load.droplets() as u64,
            blocks_per_row: load.mean_neighbours(flow.cube),
        });
        let ([spin_up, equilibrate, measure], time_step) = (schedule.expected, case.expected_step());
        let pairs = PairSummary::all(case);
        let mut warnings: Vec<String> = case.warnings.iter().cloned().chain(layout.warning(flow.grid)).collect();
        warnings.extend(initial_field.filter(InitialField::is_doubtful).map(|field| field.to_string()));
        if case.shells.edges.is_empty() {
            warnings.push(NO_DETAILS.to_owned());
        }
        let unlike =
            pairs.iter().filter(|pair| pair.radii[0] != pair.radii[1] && cloud.classes[pair.classes[0]].bin.is_none());
        let worst = unlike.map(|pair| pair.relative_error.unwrap_or(1.0)).fold(0.0, f64::max);
        if schedule.target_error.is_some_and(|target| measure > 0.0 && worst > target * (1.0 + 1e-9)) {
            warnings.push(format!("time.measure should end at an error of {worst:.3}, short of time.target_error: raise it, or use more droplets"));
        }
        let parcel = case.condensation.as_ref().map(|own| ParcelSummary::of(case, own, &mut warnings));
        let of_gas = |value: f64| air.is_gas().then_some(value);
        Self {
            air: AirSummary {
                temperature: of_gas(air.temperature()),
                pressure: of_gas(air.pressure()),
                density: air.density,
                dynamic_viscosity: air.dynamic_viscosity(),
                kinematic_viscosity: air.kinematic_viscosity,
                mean_free_path: of_gas(air.mean_free_path()),
            },
            grid: flow.grid,
            side: flow.cube.side,
            dissipation,
            eta,
            tau_k,
            kmax_eta: eta.map(|eta| eta * flow.largest_wavenumber()),
            froude: eta
                .zip(tau_k)
                .filter(|_| air.gravity > 0.0)
                .map(|(eta, tau_k)| eta / (tau_k * tau_k * air.gravity)),
            taylor_reynolds: flow.is_forced().then(|| flow.expected_reynolds()),
            eddy_time: flow.eddy_time(),
            spin_up,
            equilibrate,
            measure,
            time_step,
            steps: case.expected_steps(),
            cpu_hours: RunCost::of(case).total() / 3600.0,
            classes: classes.collect(),
            populations: populations.collect(),
            pairs,
            parcel,
            ranks: layout.count(),
            layout,
            memory: case.memory(layout).iter().sum::<f64>() as u64,
            snapshot_bytes: snapshot_bytes(case),
            track_bytes: track_bytes(case),
            initial_field,
            warnings,
        }
    }
}

/// The steps in a `period`.
fn steps_in(period: Period, case: &Case) -> f64 {
    match period {
        Period::Steps(steps) => steps as f64,
        Period::Simulated(time) | Period::Wall(time) => (time / case.expected_step()).max(1.0),
    }
}

fn track_bytes(case: &Case) -> Option<f64> {
    let tracks = case.output.tracks.as_ref()?;
    let numbers = 25 + case.flow.passive.len() + 3 * usize::from(case.cloud.condenses);
    let rows = case.schedule.expected[2] / case.expected_step() / steps_in(tracks.every, case);
    Some((1.0 + rows.floor()) * (8 * numbers) as f64 * tracks.count(&case.cloud) as f64)
}

fn snapshot_bytes(case: &Case) -> Option<f64> {
    let (wanted, steps) = (case.output.snapshots?, case.expected_steps() as f64);
    let apart = steps_in(wanted.every, case);
    let (real, droplets) =
        (if wanted.single_precision { 4.0 } else { 8.0 }, case.cloud.classes.iter().map(|class| class.count as f64));
    let fields = ((f64::from(wanted.velocity) + f64::from(wanted.vorticity)) * 3.0 + wanted.scalars() as f64)
        * real
        * (case.flow.grid as f64).powi(3);
    Some(
        (1.0 + (steps / apart).floor())
            * (fields + f64::from(wanted.droplets) * (16.0 + 7.0 * real) * droplets.sum::<f64>()),
    )
}
