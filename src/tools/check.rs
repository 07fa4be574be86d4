//! What follows from a case, without running it.

use serde::Serialize;

use crate::case::Case;
use crate::forces::{fall_speed, response_time};
use crate::parallel::Layout;

/// As `check --json` prints it, in SI units. A flow that is not turbulent has no Kolmogorov scales.
#[derive(Debug, Serialize)]
pub struct Outlook {
    pub grid: usize,
    #[serde(rename = "box")]
    pub side: f64,
    pub dissipation: Option<f64>,
    pub eta: Option<f64>,
    pub tau_k: Option<f64>,
    pub kmax_eta: Option<f64>,
    pub eddy_time: f64,
    pub spin_up: f64,
    pub equilibrate: f64,
    pub measure: f64,
    /// An estimate, unless the step is fixed.
    pub time_step: f64,
    pub steps: u64,
    pub classes: Vec<ClassOutlook>,
    pub populations: Vec<PopulationOutlook>,
    pub ranks: usize,
    /// The ranks along x and along y.
    pub layout: Layout,
    /// The peak of a rank, in bytes.
    pub memory: u64,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct ClassOutlook {
    pub population: String,
    pub radius: f64,
    pub count: u64,
    pub concentration: f64,
    pub water: f64,
    pub response_time: f64,
    pub fall_speed: f64,
    pub stokes: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct PopulationOutlook {
    pub name: String,
    pub count: u64,
    /// For evenly spread droplets; `None` without interactions.
    pub blocks_per_row: Option<f64>,
}

impl Outlook {
    pub fn of(case: &Case, layout: Layout) -> Self {
        let Case { air, flow, cloud, schedule, .. } = case;
        let dissipation = flow.is_turbulent().then_some(flow.dissipation);
        let (eta, tau_k) =
            (dissipation.map(|rate| air.kolmogorov_length(rate)), dissipation.map(|rate| air.kolmogorov_time(rate)));
        let classes = cloud.classes.iter().map(|class| {
            let concentration = class.count as f64 / flow.cube.volume();
            ClassOutlook {
                population: cloud.populations[class.population].name.clone(),
                radius: class.radius,
                count: class.count,
                concentration,
                water: concentration * class.density * class.volume(),
                response_time: response_time(class, air),
                fall_speed: fall_speed(class, air),
                stokes: tau_k.map(|tau_k| response_time(class, air) / tau_k),
            }
        });
        let populations = cloud.populations.iter().zip(cloud.loads()).map(|(population, load)| PopulationOutlook {
            name: population.name.clone(),
            count: load.droplets() as u64,
            blocks_per_row: load.blocks_a_row(flow.cube),
        });
        let ([spin_up, equilibrate, measure], time_step) = (schedule.durations, case.expected_step());
        Self {
            grid: flow.grid,
            side: flow.cube.side,
            dissipation,
            eta,
            tau_k,
            kmax_eta: eta.map(|eta| eta * flow.largest_wavenumber()),
            eddy_time: flow.eddy_time(),
            spin_up,
            equilibrate,
            measure,
            time_step,
            steps: case.expected_steps(),
            classes: classes.collect(),
            populations: populations.collect(),
            ranks: layout.count(),
            layout,
            memory: case.memory(layout).iter().sum::<f64>() as u64,
            warnings: case.warnings.iter().cloned().chain(layout.warning(flow.grid)).collect(),
        }
    }
}
