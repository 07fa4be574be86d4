//! The parcel and the growth of the droplets in the terminal, in the units of the cloud physics literature.

use mizzle_statistics::{
    CONVERSION_RATES, Estimate, GROWING, GROWTH_SUMMARY, PARCEL_SUMMARY, Per, Quantity, RunReport,
};

use super::results::estimate;
use super::tables::{NONE, table};

/// The heading of each of a list of results, and the factor from SI.
const PARCEL: [(&str, f64); PARCEL_SUMMARY.len()] = [
    ("height [m]", 1.0),
    ("temperature [K]", 1.0),
    ("pressure [hPa]", 1e-2),
    ("supersaturation [%]", 1e2),
    ("activated [%]", 1e2),
    ("peak supersaturation [%]", 1e2),
    ("highest local supersaturation [%]", 1e2),
];
const GROWTH: [(&str, f64); GROWTH_SUMMARY.len()] = [
    ("time [s]", 1.0),
    ("cloud droplets [cm^-3]", 1e-6),
    ("liquid water content [g/m^3]", 1e3),
    ("mean radius [um]", 1e6),
    ("spectral width [um]", 1e6),
    ("largest drop [um]", 1e6),
    ("water above 40 um [%]", 1e2),
    ("reflectivity [dBZ]", 1.0),
];
const RATES: [(&str, f64); CONVERSION_RATES.len()] =
    [("mean autoconversion [g/m^3/s]", 1e3), ("mean accretion [g/m^3/s]", 1e3)];

/// Nothing for a run whose sizes do not change.
pub fn tables(report: &RunReport) -> String {
    let cell = |quantity: Quantity<Estimate>, row: usize, scale: f64| {
        report.get(quantity, row).map_or(NONE.to_owned(), |own| estimate(own.value, own.error, scale))
    };
    let parcel = PARCEL_SUMMARY
        .into_iter()
        .zip(PARCEL)
        .map(|(quantity, (heading, scale))| [heading.to_owned(), cell(quantity, 0, scale)]);
    let mut text = table("Parcel, at the end", parcel.filter(|[_, value]| value != NONE));
    for row in 0..report.rows(Per::Growth) {
        let ends = GROWTH_SUMMARY.into_iter().zip(GROWTH).map(|([start, end], (heading, scale))| {
            [heading.to_owned(), cell(start, row, scale), cell(end, row, scale)]
        });
        let rates = CONVERSION_RATES
            .into_iter()
            .zip(RATES)
            .map(|(rate, (heading, scale))| [heading.to_owned(), String::new(), cell(rate, row, scale)]);
        let title = format!("Growth of {}", report.get(GROWING, row).unwrap_or_default());
        text += &table(&title, [["", "start", "end"].map(str::to_owned)].into_iter().chain(ends).chain(rates));
    }
    text
}
