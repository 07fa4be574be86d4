//! A `[table]` without a `count`: its populations, which pairs it reports, and how long each should take.

use mizzle_core::{Result, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::store::Class;
use mizzle_flow::FlowSettings;
use mizzle_formats::units;
use mizzle_physics::Air;
use mizzle_statistics::outweighed;
use rayon::prelude::*;
use toml_edit::Array;

use super::cloud::{Cloud, MOST_DROPLETS};
use super::document::Document;
use super::key::{Key, Lookup};
use super::model::Scope;
use super::planner::{Planner, Sizes};
use super::setting::Setting;
use super::table::{WATER, name_of};
use super::{Prediction, flow, keys};

/// The default of `time.target_error`.
const TARGET: f64 = 0.05;

/// What is taken for `time.equilibrate = "auto"`, in eddy times.
const EQUILIBRATE: f64 = 6.0;

/// Each population ends when its own pair has reached `time.target_error`.
#[derive(Clone, Debug)]
pub struct Plan {
    pub target_error: f64,
    /// How long each population should have to be measured for, in s. A twin takes as long as its population.
    times: Vec<f64>,
    /// The pairs of classes that are reported: each two sizes once.
    pub reported: Vec<[usize; 2]>,
}

impl Plan {
    pub fn time_of(&self, population: usize) -> f64 {
        self.times[population % self.times.len()]
    }

    pub fn longest_time(&self) -> f64 {
        self.times.iter().copied().fold(0.0, f64::max)
    }
}

impl Cloud {
    /// Adds a population for each two unlike `radii`, and for each like pair that is worth one. Any other like pair is
    /// reported from the population that has the most droplets of its size.
    pub(super) fn plan_table(
        &mut self,
        document: &Document,
        (size, radii): (&Setting, &[f64]),
        (air, flow): (&Air, &FlowSettings),
        names: &mut Vec<String>,
    ) -> Result<()> {
        if !flow.is_forced() {
            let cure = "force the flow, or give table.count; `mizzle efficiency` gives the kernels of still air";
            return Err(size.error("can be planned only in steady turbulence", cure));
        } else if self.condenses {
            return Err(
                size.error("cannot be planned for droplets that grow", "remove [condensation], or give table.count")
            );
        }
        let (planner, all) = (planner(document, air, flow)?, predict(document, (size, radii), air, flow)?);
        let setting = document.or_later(&keys::TABLE_COUNTS, || {
            let row = |row: Vec<u64>| row.into_iter().map(|count| count.min(MOST_DROPLETS) as i64).collect::<Array>();
            let counts = planner.counts(&all).ok_or_else(|| {
                let cause = "is out of reach for the rarest pair of the table, at any dilute concentration";
                document.or(&keys::TARGET_ERROR, TARGET).error(cause, "raise it or time.measure, or use a larger grid")
            })?;
            Ok(counts.into_iter().map(row).collect::<Array>().into())
        })?;
        let counts = read_counts(&setting, radii.len())?;
        let (mut plan, mut hosts) =
            (Plan { target_error: planner.target, times: Vec::new(), reported: Vec::new() }, vec![None; radii.len()]);
        for sizes @ &Sizes { indices: [i, j], .. } in &all {
            let (own, first) = ([counts[i][j], counts[j][i]], self.classes.len());
            if own[0] == 0 {
                continue;
            }
            let members = [(radii[i], own[0]), (radii[j], own[1])];
            self.add_table_population(
                &members[..if i == j { 1 } else { 2 }],
                [setting.or_else(size), size],
                flow.cube,
                names,
            )?;
            plan.times.push(planner.time(sizes, own.map(|count| count as f64)));
            plan.reported.push([first, self.classes.len() - 1]);
            for (index, host) in [(i, (own[0], first)), (j, (own[1], first + 1))] {
                hosts[index] = hosts[index].max(Some(host)).filter(|_| counts[index][index] == 0);
            }
        }
        plan.reported.extend(hosts.into_iter().flatten().map(|(_, class)| [class; 2]));
        self.plan = Some(plan);
        Ok(())
    }
}

fn planner(document: &Document, air: &Air, flow: &FlowSettings) -> Result<Planner> {
    let scales = flow::time_scales(flow, air);
    let time = |key: &Key<Setting>| {
        let given = document.given_as(key).filter(|own| !own.is("auto"));
        given.map(|own| own.amount(units::TIME, Some(scales))).transpose()
    };
    Ok(Planner {
        target: (keys::TARGET_ERROR.read)(&document.or(&keys::TARGET_ERROR, TARGET))?,
        volume: flow.cube.volume(),
        grid: flow.grid,
        eddy_time: scales.eddy,
        kolmogorov_time: scales.tau_k,
        block: document.setting(&keys::BLOCK).positive(units::TIME, Some(scales))?,
        equilibrate: time(&keys::EQUILIBRATE)?.unwrap_or(EQUILIBRATE * scales.eddy),
        limit: time(&keys::MEASURE)?.filter(|&time| time > 0.0).unwrap_or(f64::INFINITY),
    })
}

/// Each pair once, under the model of its population. One that could give no kernel is refused.
fn predict(
    document: &Document,
    (size, radii): (&Setting, &[f64]),
    air: &Air,
    flow: &FlowSettings,
) -> Result<Vec<Sizes>> {
    let mut pairs = Vec::new();
    for indices in (0..radii.len()).flat_map(|i| (i..radii.len()).map(move |j| [i, j])) {
        let radii = indices.map(|index| radii[index]);
        let scope = Scope { document, population: Some(&name_of(radii)), size: Some(size) };
        let model = scope.model(radii, Some(flow.cube))?;
        if model.outcome == Outcome::Coalesce {
            let cause = "changes the sizes of a table that plans itself";
            return Err(scope.setting(&keys::OUTCOME).error(cause, "remove it, or give table.count"));
        }
        pairs.push((indices, radii, model));
    }
    let predicted = pairs.into_par_iter().map(|(indices, radii, model)| {
        let classes = radii.map(|radius| Class { drag: model.drag, ..Class::new(0, radius, WATER, 1) });
        Sizes { indices, radii, model, prediction: Prediction::of(classes.each_ref(), air, flow, &model) }
    });
    let all: Vec<Sizes> = predicted.collect();
    for Sizes { radii, prediction, .. } in all.iter().filter(|sizes| !sizes.are_like()) {
        let (reason, cure) = match outweighed(prediction.kernel, *radii, air) {
            _ if prediction.kernel <= 0.0 => {
                ("under this model they should never collide".to_owned(), "leave one of them out, or give table.count")
            }
            Some(reason) => (reason, "leave the smaller out; `python -m mizzle kernel` has the Brownian kernel"),
            None => continue,
        };
        let [small, large] = radii.map(show::length);
        return Err(
            size.error(format_args!("has {small} and {large}, whose kernel cannot be measured: {reason}"), cure)
        );
    }
    Ok(all)
}

/// A square of counts, of which only those on the diagonal may be 0.
fn read_counts(setting: &Setting, len: usize) -> Result<Vec<Vec<u64>>> {
    let items = |list: &Setting| {
        let cure = "give a row and a column for each radius; or remove it, and the table plans itself";
        let items = Some(list.items("[[0, 9000], [8000, 500]]")?).filter(|items| items.len() == len);
        items.ok_or_else(|| setting.error(format_args!("is not {len} lists of {len} counts"), cure))
    };
    let row = |(i, row): (usize, &Setting)| -> Result<Vec<u64>> {
        items(row)?.iter().enumerate().map(|(j, count)| count.whole(u64::from(i != j)..=MOST_DROPLETS)).collect()
    };
    let counts: Vec<Vec<u64>> = items(setting)?.iter().enumerate().map(row).collect::<Result<_>>()?;
    match (0..len).any(|i| counts[i][i] == 1) {
        true => {
            Err(setting.error("has a lone droplet on its diagonal", "give a size 2 droplets or more of its own, or 0"))
        }
        false => Ok(counts),
    }
}
