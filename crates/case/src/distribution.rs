//! `distribution` and `dry_distribution` in a `[[droplets]]` table.

use std::path::Path;

use mizzle_core::parallel::Ranks;
use mizzle_core::random::{Purpose, Stream};
use mizzle_core::{Result, show};

use super::document::Entry;
use super::histogram::Histogram;
use super::key::{Key, Lookup};
use super::keys;
use super::setting::{Setting, split};

/// Of the table of the cumulative distribution. Between two, the density of ln r counts as constant.
const CELLS: usize = 1 << 14;

/// Radii whose density is this many e-folds below the peak are left out.
const NEGLIGIBLE: f64 = 45.0;

/// In m. No distribution goes below it, since a droplet is no sphere of water there.
const SMALLEST: f64 = 1e-9;

type ReadRadius<'a> = &'a dyn Fn(&Setting) -> Result<f64>;

/// `kind`
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Lognormal,
    Gamma,
    Table,
}

impl Form {
    pub const NAMES: [(&str, Self); 3] =
        [("lognormal", Self::Lognormal), ("gamma", Self::Gamma), ("table", Self::Table)];
}

/// A law or a histogram for the radii, cut off at `min` and `max`.
#[derive(Clone, Debug)]
pub struct Distribution {
    cells: Cells,
    /// Of the droplets, below each edge of the cells.
    shares: Vec<f64>,
    seed: u64,
    /// Its kind and parameters.
    pub description: String,
}

#[derive(Clone, Debug)]
enum Cells {
    /// Equal parts of this range of ln r.
    Even([f64; 2]),
    Measured(Box<Histogram>),
}

/// The keys of one of the two tables.
pub(super) struct DistributionKeys {
    table: &'static str,
    kind: Key<Form>,
    /// The size and the width, of the lognormal law and of the gamma one.
    parameters: [(Key<Setting>, Key<f64>); 2],
    file: Key<Setting>,
    limits: [Key<Setting>; 2],
    example: &'static str,
    /// What the name of a file's copy ends in, and the largest radius that the file may have, in m.
    copy: (&'static str, f64),
}

impl DistributionKeys {
    pub const WET: Self = Self {
        table: "distribution",
        kind: keys::KIND,
        parameters: [(keys::MEDIAN, keys::GEOMETRIC_STD), (keys::MEAN, keys::SHAPE)],
        file: keys::HISTOGRAM,
        limits: [keys::SMALLEST, keys::LARGEST],
        example: "15 um",
        copy: ("", 5e-3),
    };

    pub const DRY: Self = Self {
        table: "dry_distribution",
        kind: keys::DRY_KIND,
        parameters: [(keys::DRY_MEDIAN, keys::DRY_GEOMETRIC_STD), (keys::DRY_MEAN, keys::DRY_SHAPE)],
        file: keys::DRY_HISTOGRAM,
        limits: [keys::DRY_SMALLEST, keys::DRY_LARGEST],
        example: "50 nm",
        copy: ("-dry", 1e-4),
    };
}

impl Distribution {
    /// `None` if the table has none. Also returns the setting that decides the largest radius. A file is sought from the
    /// folder of the `origin`.
    pub(super) fn read(
        table: Entry,
        keys: &DistributionKeys,
        (origin, seed): ((&Path, Ranks), u64),
        read_radius: ReadRadius,
    ) -> Result<Option<(Self, Setting)>> {
        let Some(first) = table.first_under(keys.table) else { return Ok(None) };
        let example = &format!(
            "write {{ kind = \"lognormal\", median = \"{0}\", geometric_std = 1.3 }}, or {{ kind = \"gamma\", mean = \"{0}\", shape = 8 }}, \
             or {{ kind = \"table\", file = \"probe.csv\" }}",
            keys.example
        );
        let required = |name: &str| {
            let cause = || format!("the {} of droplets.{} has no {}", keys.table, table.index, split(name)[2]);
            table.find(name).ok_or_else(|| first.origin.error(cause(), example))
        };
        let kind = required(keys.kind.name)?;
        let form = (keys.kind.read)(&kind)?;
        let [lognormal, gamma] = keys.parameters.each_ref().map(|(size, width)| vec![size.name, width.name]);
        let mut names = vec![lognormal, gamma, vec![keys.file.name]];
        let own = names.remove(form as usize);
        names
            .concat()
            .into_iter()
            .try_for_each(|name| table.document.refuse_beside(&table.own(name), &kind, example))?;
        let given = own.into_iter().map(required).collect::<Result<Vec<Setting>>>()?;

        let [min, max] = keys.limits.each_ref().map(|key| table.get(key));
        let limit = |limit: &Option<Setting>, open: f64| match limit {
            Some(limit) if limit.amount(mizzle_formats::units::RADIUS, None)? > 0.0 || limit.name() == "max" => {
                read_radius(limit)
            }
            _ => Ok(open),
        };
        let (low, high) = (limit(&min, 0.0)?, limit(&max, f64::MAX)?);
        if let Some((min, max)) = min.as_ref().zip(max.as_ref()).filter(|_| low >= high) {
            return Err(min.error(format_args!("is not below {max}"), "lower min, or raise max"));
        }
        let decisive = max.clone().unwrap_or_else(|| given[given.len() - 1].clone());
        if form != Form::Table {
            let (limits, width_key) = ([(low, min), (high, max)], &keys.parameters[form as usize].1);
            return Ok(Some((
                Self::of_law(form, (&given[0], read_radius), (&given[1], width_key), limits, seed)?,
                decisive,
            )));
        }
        let copy = format!("droplets-{}{}.csv", table.index, keys.copy.0);
        table.document.note(Setting { value: copy.clone().into(), ..given[0].clone() });
        let histogram = Histogram::read(given[0].clone(), origin, [low.max(SMALLEST), high], copy)?;
        if histogram.largest_radius() > keys.copy.1 {
            let [largest, most] = [histogram.largest_radius(), keys.copy.1].map(show::length);
            let cure = "check the units of its edges, or give the distribution a max";
            return Err(given[0].error(format_args!("has radii of up to {largest}, beyond {most}"), cure));
        }
        let shares = cumulative(histogram.bins.iter().map(|bin| bin.concentration));
        Ok(Some((
            Self { description: histogram.description(), cells: Cells::Measured(Box::new(histogram)), shares, seed },
            decisive,
        )))
    }

    /// Each limit has its radius, and its setting if the case gives one.
    fn of_law(
        form: Form,
        (size, read_radius): (&Setting, ReadRadius),
        (width, width_key): (&Setting, &Key<f64>),
        [(low, min), (high, max)]: [(f64, Option<Setting>); 2],
        seed: u64,
    ) -> Result<Self> {
        let is_gamma = form == Form::Gamma;
        if let Some(sigma) = width.within(1e-4..=0.9999).ok().filter(|_| !is_gamma) {
            let cure =
                format!("if it is the deviation of ln r, give its exponential, {}", show::figures(sigma.exp(), 4));
            return Err(width.error("is out of range: it is a factor, from 1.0001 to 10", cure));
        }
        let (centre, spread) = (read_radius(size)?, (width_key.read)(width)?);
        // Of y = ln(r / centre), with its peak of 0 at y = 0.
        let log_density = |y: f64| if is_gamma { spread * (y - y.exp_m1()) } else { -0.5 * (y / spread.ln()).powi(2) };

        let cuts = [low.max(SMALLEST), high].map(|radius| radius.ln() - centre.ln());
        let peak = 0_f64.max(cuts[0]).min(cuts[1]);
        if cuts[0] >= cuts[1] || log_density(peak) < -0.5 * NEGLIGIBLE {
            let blamed = if peak > 0.0 { min.as_ref() } else { max.as_ref() }.unwrap_or(size);
            let cure = format!("check the units, and keep {} between min and max, and above 1 nm", size.name());
            return Err(blamed.error(
                format_args!("leaves next to nothing of a distribution around {}", show::length(centre)),
                cure,
            ));
        }
        let end = |sign: f64| {
            let mut steps = (0..).map(|step| peak + sign * 1e-6 * 1.05_f64.powi(step));
            steps.find(|&y| log_density(y) < log_density(peak) - NEGLIGIBLE).expect("the density falls on both sides")
        };
        let (from, to) = (end(-1.0).max(cuts[0]), end(1.0).min(cuts[1]));
        let shares = cumulative(
            (0..CELLS).map(|cell| log_density(from + (to - from) * (cell as f64 + 0.5) / CELLS as f64).exp()),
        );
        let description = format!("{} {centre:.9e} {spread:.9e} {low:.9e} {high:.9e}", Form::NAMES[form as usize].0);
        Ok(Self { cells: Cells::Even([from, to].map(|y| y + centre.ln())), shares, seed, description })
    }

    pub fn histogram(&self) -> Option<&Histogram> {
        if let Cells::Measured(histogram) = &self.cells { Some(histogram) } else { None }
    }

    /// The radius that has a `share` of a cell's droplets below it.
    fn at(&self, cell: usize, share: f64) -> f64 {
        match &self.cells {
            Cells::Even([from, to]) => (from + (to - from) * (cell as f64 + share) / CELLS as f64).exp(),
            Cells::Measured(histogram) => {
                let [low, high] = histogram.bins[cell].radii;
                low + share * (high - low)
            }
        }
    }

    /// That of the mean volume.
    pub fn volume_radius(&self) -> f64 {
        let of_law =
            || (0..CELLS).map(|cell| (self.shares[cell + 1] - self.shares[cell]) * self.at(cell, 0.5).powi(3)).sum();
        self.histogram().map_or_else(of_law, Histogram::mean_cube).cbrt()
    }

    /// Of the droplet with that `index` among `count`, whose ids start at `first_id`. They fall with the index.
    ///
    /// Each is drawn from its own one of `count` equally likely intervals. So a sample has the law's moments far
    /// more nearly than independent draws would, and its rare large drops are still as likely as they should be. Those
    /// of a histogram share one random number, which rounds the count of each bin up or down.
    pub fn radius(&self, first_id: u64, index: u64, count: u64) -> f64 {
        let subject = first_id + if self.histogram().is_some() { 0 } else { index };
        let within = Stream::new(self.seed, Purpose::Radius, &[subject]).uniform();
        let share = (((count - 1 - index) as f64 + within) / count as f64).clamp(1e-16, 1_f64.next_down());
        let cell = self.shares.partition_point(|&below| below <= share) - 1;
        self.at(cell, (share - self.shares[cell]) / (self.shares[cell + 1] - self.shares[cell]))
    }
}

/// From 0 to 1.
fn cumulative(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0];
    weights.for_each(|weight| sums.push(sums[sums.len() - 1] + weight));
    sums.iter().map(|sum| sum / sums[sums.len() - 1]).collect()
}
