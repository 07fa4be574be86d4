//! Tables for people to read, in the units of the cloud physics literature.

use mizzle_core::show::{self, figures};
use mizzle_model::tools::{CaseSummary, Efficiency, Forecast, ParcelSummary, Prediction, SolveReport};

/// Stands for a quantity that does not exist.
pub const NONE: &str = "-";

/// A title and its rows, in aligned columns. Nothing if there is only a header.
pub fn table<R: AsRef<[String]>>(title: &str, rows: impl IntoIterator<Item = R>) -> String {
    let rows: Vec<R> = rows.into_iter().collect();
    if rows.len() < 2 {
        return String::new();
    }
    let width = |column: usize| rows.iter().map(|row| row.as_ref()[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].as_ref().len()).map(width).collect();
    let line = |row: &R| {
        let cells: String = row.as_ref().iter().zip(&widths).map(|(cell, width)| format!("  {cell:<width$}")).collect();
        format!("{}\n", cells.trim_end())
    };
    format!("{title}\n{}\n", rows.iter().map(line).collect::<String>())
}

fn with_header<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> impl Iterator<Item = [String; N]> {
    std::iter::once(header.map(str::to_owned)).chain(rows)
}

fn or_none(value: Option<f64>, show: impl Fn(f64) -> String) -> String {
    value.map_or(NONE.to_owned(), show)
}

pub fn radii(radii: [f64; 2]) -> String {
    radii.map(|radius| figures(1e6 * radius, 4)).join(", ")
}

/// Size bins make hundreds of pairs, of which a table shows so many.
const MOST_PAIRS: usize = 20;

/// The pairs in their order, without those of bins that have the fewest collisions; and a line that says so.
pub fn busiest<T>(pairs: &[T], has_bins: impl Fn(&T) -> bool, collisions: impl Fn(&T) -> f64) -> (Vec<&T>, String) {
    let mut ranked: Vec<usize> = (0..pairs.len()).filter(|&i| has_bins(&pairs[i])).collect();
    ranked.sort_by(|&a, &b| collisions(&pairs[b]).total_cmp(&collisions(&pairs[a])));
    let mut rest = ranked.split_off(MOST_PAIRS.min(ranked.len()));
    rest.sort_unstable();
    let note = format!("{} pairs of size bins with fewer collisions are left out here; --json has all\n\n", rest.len());
    let shown = (0..pairs.len()).filter(|i| rest.binary_search(i).is_err()).map(|i| &pairs[i]);
    (shown.collect(), if rest.is_empty() { String::new() } else { note })
}

pub fn efficiencies(pairs: &[Efficiency]) -> String {
    let rows = pairs.iter().map(|pair| {
        let efficiency = or_none(pair.efficiency, |efficiency| figures(efficiency, 4));
        [
            radii(pair.radii),
            efficiency,
            or_none(pair.kernel, |kernel| figures(1e6 * kernel, 4)),
            pair.population.clone().unwrap_or(NONE.to_owned()),
        ]
    });
    let header = ["radii [um]", "efficiency", "kernel [cm^3/s]", "population"];
    format!("{}\n", table("Collisions in still air", with_header(header, rows)).trim_end())
}

pub fn summary(summary: &CaseSummary) -> String {
    let phase = |time: f64| format!("{} ({} eddy)", show::duration(time), figures(time / summary.eddy_time, 3));
    let flow = [
        ("grid", format!("{}^3", summary.grid)),
        ("box", show::length(summary.side)),
        ("dissipation rate", or_none(summary.dissipation, |rate| format!("{} cm^2/s^3", figures(1e4 * rate, 4)))),
        ("Kolmogorov length, eta", or_none(summary.eta, show::length)),
        ("Kolmogorov time, tau_k", or_none(summary.tau_k, show::duration)),
        ("resolution, kmax_eta", or_none(summary.kmax_eta, |value| figures(value, 3))),
        ("Taylor-microscale Reynolds number", or_none(summary.taylor_reynolds, |value| format!("about {value:.0}"))),
        ("Froude number", or_none(summary.froude, |value| figures(value, 3))),
        ("eddy time, eddy", show::duration(summary.eddy_time)),
    ];
    let classes = summary.classes.iter().filter(|class| class.count > 0).map(|class| {
        [
            class.population.clone(),
            figures(1e6 * class.radius, 4),
            class.count.to_string(),
            figures(1e-6 * class.concentration, 3),
            figures(1e3 * class.water, 3),
            figures(1e2 * class.fall_speed, 4),
            or_none(class.stokes, |stokes| figures(stokes, 3)),
            or_none(class.settling_parameter, |value| figures(value, 3)),
        ]
    });
    let populations = summary.populations.iter().map(|population| {
        [
            population.name.clone(),
            population.count.to_string(),
            or_none(population.blocks_per_row, |blocks| figures(blocks, 3)),
        ]
    });
    let (shown, left_out) =
        busiest(&summary.pairs, |pair| summary.classes[pair.classes[0]].is_bin, |pair| pair.collisions);
    let pairs = shown.iter().map(|pair| {
        [
            pair.population.clone(),
            radii(pair.radii),
            or_none(pair.kernel, |kernel| figures(1e6 * kernel, 2)),
            figures(pair.averaging_time / summary.eddy_time, 3),
            figures(pair.collisions, 2),
            or_none(pair.relative_error, |error| format!("{}%", figures(100.0 * error, 2))),
            figures(pair.relocation_rate, 2),
        ]
    });
    let run = [
        ("spin-up", phase(summary.spin_up)),
        ("equilibration", phase(summary.equilibrate)),
        ("averaging period", phase(summary.measure)),
        ("steps", format!("about {} of {}", summary.steps, show::duration(summary.time_step))),
        ("CPU time", format!("about {} h on a core of an AMD EPYC (Zen 5)", figures(summary.cpu_hours, 2))),
        ("snapshots", or_none(summary.snapshot_bytes, |bytes| format!("about {}", show::bytes(bytes)))),
        ("tracks", or_none(summary.track_bytes, |bytes| format!("about {}", show::bytes(bytes)))),
        ("layout", summary.layout.to_string()),
        (
            if summary.ranks > 1 { "memory per rank" } else { "memory" },
            format!("about {}", show::bytes(summary.memory as f64)),
        ),
    ];
    let air = [
        ("temperature", or_none(summary.air.temperature, |kelvin| format!("{} K", figures(kelvin, 4)))),
        ("pressure", or_none(summary.air.pressure, |pascal| format!("{} hPa", figures(pascal / 100.0, 4)))),
        ("density", format!("{} kg/m^3", figures(summary.air.density, 3))),
        ("kinematic viscosity", format!("{} cm^2/s", figures(1e4 * summary.air.kinematic_viscosity, 3))),
        ("mean free path", or_none(summary.air.mean_free_path, show::length)),
    ];
    let labelled = |(name, value): (&str, String)| [name.to_owned(), value];
    let tables = [
        table("Air", air.map(labelled)),
        table("Flow", flow.map(labelled)),
        table("Parcel", summary.parcel.iter().flat_map(parcel).map(labelled)),
        table(
            "Droplets",
            with_header(
                [
                    "population",
                    "radius [um]",
                    "count",
                    "concentration [cm^-3]",
                    "water [g/m^3]",
                    "terminal velocity [cm/s]",
                    "Stokes number",
                    "Sv",
                ],
                classes,
            ),
        ),
        table(
            "Hydrodynamic interactions",
            with_header(["population", "droplets", "mean neighbours within the truncation radius"], populations),
        ),
        table(
            "Collisions, as Ayala, Rosa and Wang (2008) and the still-air efficiency predict them",
            with_header(
                [
                    "population",
                    "radii [um]",
                    "kernel [cm^3/s]",
                    "time [eddy]",
                    "collisions",
                    "error",
                    "relocations per eddy time",
                ],
                pairs,
            ),
        ),
        left_out,
        table("Run", run.map(labelled)),
    ];
    format!("{}\n", tables.concat().trim_end())
}

fn parcel(own: &ParcelSummary) -> [(&'static str, String); 9] {
    let water = |ratio: f64| format!("{} g/kg", figures(1e3 * ratio, 4));
    [
        ("supersaturation", format!("{}%", figures((1e12 * own.supersaturation).round() / 1e10, 4))),
        ("vapour", water(own.vapour)),
        ("liquid water", water(own.liquid)),
        ("updraft", format!("{} m/s", figures(own.updraft, 4))),
        ("temperature and vapour", if own.fluctuations { "fields" } else { "uniform" }.to_owned()),
        ("phase relaxation time", or_none(own.phase_relaxation_time, show::duration)),
        ("Damkoehler number", or_none(own.damkoehler, |number| figures(number, 3))),
        ("adiabatic end temperature", or_none(own.end_temperature, |kelvin| format!("{} K", figures(kelvin, 5)))),
        ("adiabatic end liquid water", or_none(own.end_liquid, water)),
    ]
}

pub fn forecast(forecast: &Forecast) -> String {
    const STAGES: [&str; 9] = [
        "flow",
        "interpolation",
        "neighbours",
        "interactions",
        "motion",
        "collisions",
        "growth",
        "communication",
        "total",
    ];
    let seconds = |prediction: &Prediction, stage: &str| prediction.seconds[stage].as_f64().unwrap_or_default();
    let outcomes = forecast.predictions.iter().map(|prediction| {
        let (step, sent) = (seconds(prediction, "total"), prediction.bytes_sent);
        [
            prediction.ranks.to_string(),
            prediction.layout.to_string(),
            show::duration(step),
            format!("{:.0}%", 100.0 * prediction.efficiency),
            format!("{} h", figures(step * forecast.steps as f64 / 3600.0, 3)),
            show::bytes(prediction.memory as f64),
            show::bytes((sent.transforms + sent.ghost_planes + sent.droplets) as f64),
        ]
    });
    let stages = forecast.predictions.iter().map(|prediction| {
        let milliseconds = |seconds: f64| figures(1e3 * seconds, 3);
        std::array::from_fn(|column| match column {
            0 => prediction.ranks.to_string(),
            1..=9 => milliseconds(seconds(prediction, STAGES[column - 1])),
            _ => or_none(prediction.paper.map(|paper| paper.total), milliseconds),
        })
    });
    let header: [&str; 11] =
        std::array::from_fn(|column| [&["ranks"], &STAGES[..], &["paper's solve"]].concat()[column]);
    let tables = [
        table(
            &format!("Prediction, not measurement, for the machine `{}` with one thread per rank", forecast.machine),
            with_header(
                ["ranks", "best layout", "step", "efficiency", "whole run", "memory per rank", "sent per step"],
                outcomes,
            ),
        ),
        table(
            "A step by stage [ms], beside the solve alone of Torres et al. 2013 on Bluefire",
            with_header(header, stages),
        ),
    ];
    format!("{}\n", tables.concat().trim_end())
}

pub fn solve(report: &SolveReport) -> String {
    let seconds = report.seconds.neighbours + report.seconds.assembly + report.seconds.solve;
    let size = match report.blocks {
        Some(blocks) => format!("{} droplets, {blocks} submatrices", report.unknowns / 3),
        None => format!("{} unknowns", report.unknowns),
    };
    let ending = match (report.converged, report.stop_reason) {
        (true, "converged") => "converged".to_owned(),
        (converged, reason) => format!("{} ({reason})", if converged { "stopped" } else { "NOT converged" }),
    };
    let spectrum = report.spectrum.map_or(String::new(), |own| {
        let [low, high, imaginary] = [own.min_real, own.max_real, own.max_imaginary].map(|value| figures(value, 5));
        let [rho, condition] = [own.rho, own.eigenvector_condition].map(|value| value.map(|value| figures(value, 5)));
        format!(
            "\neigenvalues: real parts from {low} to {high}, imaginary parts up to {imaginary}\nrho: {}\n\
             condition number of the eigenvectors: {}",
            rho.unwrap_or("none, as not all real parts are positive".to_owned()),
            condition.unwrap_or("beyond 1e14, as the matrix is defective".to_owned())
        )
    });
    let (iterations, residual, time) = (report.iterations, report.residual, show::duration(seconds));
    format!("{size}: {ending} after {iterations} iterations, with a residual of {residual:.1e}, in {time}{spectrum}")
}
