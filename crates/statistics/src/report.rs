//! A run's results: a column of values for each declared quantity.

use mizzle_core::{Error, Result};
use mizzle_droplets::store::Class;

use super::contact::Contacts;
use super::quantity::{Declaration, Measure, Per, Quantity, Value};
use super::sizes::Sizes;
use super::{Doubt, Effort, Statistics, air, course, warnings};

const POPULATION: Quantity<String> = Quantity::new(Per::Class, "population", "").known_as(&[]);
pub const GROWING: Quantity<String> = Quantity::new(Per::Growth, "population", "").known_as(&["growing"]);
const DRAG: Quantity<String> = Quantity::new(Per::Pair, "drag", "").despite(Doubt::Misplaced);

/// In SI units.
#[derive(Debug)]
pub struct RunReport {
    pub complete: bool,
    pub measured_time: f64,
    /// Those behind the error bars.
    pub blocks: usize,
    pub version: String,
    pub warnings: Vec<String>,
    pub effort: Effort,
    /// A bin's radius is the mean over its droplets while measuring.
    pub classes: Vec<Class>,
    pub(super) pairs: Vec<PairReport>,
    /// The scalars, and the populations whose sizes change.
    others: [usize; 2],
    pub(super) results: Vec<Reported>,
}

/// Which pair a row of results is of, and how far they can be trusted.
#[derive(Debug)]
pub struct PairReport {
    /// Of its row.
    pub index: usize,
    pub population: String,
    pub classes: [usize; 2],
    pub radii: [f64; 2],
    /// Two bins that never had droplets at once have no results, and a planned table lists each two sizes once.
    pub(super) is_listed: bool,
    /// Why some of its results are missing.
    pub withheld: Option<String>,
    pub(super) doubt: Doubt,
    /// The share by which its kernel may be too low.
    pub(super) bias: f64,
}

/// A quantity, and its value in each of its rows.
#[derive(Debug)]
pub struct Reported {
    pub declared: Declaration,
    /// `None` where the run does not have it, or withholds it.
    pub values: Vec<Option<Value>>,
}

impl RunReport {
    /// Adds a quantity with its `value(row)`, where the row is the index of a class, a pair and so on, or 0 for the run.
    pub(super) fn add<T: Measure>(&mut self, quantity: Quantity<T>, value: impl Fn(usize) -> Option<T>) {
        let declared = quantity.0;
        let clashes = |other: &Reported| {
            let is_same_variable = declared.variable().is_some() && other.declared.variable() == declared.variable();
            is_same_variable || (other.declared.per, other.declared.name) == (declared.per, declared.name)
        };
        assert!(!self.results.iter().any(clashes), "another result has the name of {}", declared.name);
        let is_given = |row: usize| {
            declared.per != Per::Pair || self.pairs[row].is_listed && self.pairs[row].doubt <= declared.survives
        };
        let values =
            (0..self.rows(declared.per)).map(|row| is_given(row).then(|| value(row))?.map(T::into_value)).collect();
        self.results.push(Reported { declared, values });
    }

    pub fn rows(&self, per: Per) -> usize {
        match per {
            Per::Run => 1,
            Per::Class => self.classes.len(),
            Per::Pair => self.pairs.len(),
            Per::Scalar => self.others[0],
            Per::Growth => self.others[1],
        }
    }

    fn position(&self, wanted: Declaration) -> usize {
        let is_wanted = |own: &Reported| (own.declared.per, own.declared.name) == (wanted.per, wanted.name);
        self.results.iter().position(is_wanted).unwrap_or_else(|| panic!("{} has not been reported yet", wanted.name))
    }

    pub fn get<T: Measure>(&self, quantity: Quantity<T>, row: usize) -> Option<T> {
        T::from_value(self.results[self.position(quantity.0)].values[row].as_ref()?)
    }

    /// Changes a value, if there is one.
    pub(super) fn amend<T: Measure>(&mut self, quantity: Quantity<T>, row: usize, change: impl FnOnce(T) -> T) {
        let position = self.position(quantity.0);
        let value = &mut self.results[position].values[row];
        *value = value.as_ref().and_then(T::from_value).map(|own| change(own).into_value());
    }

    pub(super) fn take_out(&mut self, declared: Declaration, row: usize) {
        let position = self.position(declared);
        self.results[position].values[row] = None;
    }

    /// In the order in which they were added.
    pub fn results(&self, per: Per) -> impl Iterator<Item = &Reported> {
        self.results.iter().filter(move |own| own.declared.per == per)
    }

    /// Those that have results.
    pub fn pairs(&self) -> impl Iterator<Item = &PairReport> {
        self.pairs.iter().filter(|pair| pair.is_listed)
    }

    /// How to read its JSON, as JSON.
    pub fn declarations(&self) -> String {
        serde_json::to_string(&self.results.iter().map(|own| own.declared).collect::<Vec<_>>())
            .expect("all keys are text")
    }

    /// The name of a class's population.
    pub fn population(&self, class: usize) -> String {
        self.get(POPULATION, class).unwrap_or_default()
    }
}

impl Statistics {
    pub fn report(&self) -> RunReport {
        self.report_against(None)
    }

    /// With each population taken against the named one, and not against its twin.
    pub fn report_relative_to(&self, name: &str) -> Result<RunReport> {
        let names = || self.metadata.populations.iter().map(|population| &population.name);
        let index = names().position(|known| known == name).ok_or_else(|| {
            Error::input(
                format!("--relative-to {name} is no population of the run"),
                format!("choose one of {:?}", names().collect::<Vec<_>>()),
            )
        })?;
        let mut report = self.report_against(Some(index));
        if !report.pairs().any(|pair| report.is_compared(pair.index)) {
            report.warnings.push(format!("no other population has the sizes of {name}, so nothing is compared"));
        }
        Ok(report)
    }

    fn report_against(&self, reference: Option<usize>) -> RunReport {
        let mut report = self.empty_report();
        report.add(POPULATION, |class| Some(self.metadata.population_of(class).name.clone()));
        report.add(DRAG, |pair| Some(self.metadata.classes[self.pairs.classes[pair][0]].drag.name().to_owned()));
        report.add(GROWING, |row| Some(self.metadata.populations[self.metadata.growing().nth(row)?].name.clone()));
        course::report(&self.courses, &self.metadata, &mut report);
        self.statistics.iter().for_each(|statistic| statistic.report(self, &mut report));

        let (still_air, relocation_rates) = (self.still_air(&report.classes), self.relocation_rates(&report));
        self.withhold(&mut report, &still_air);
        report.withhold_starved(&self.metadata);
        self.withhold_of_slab(&mut report);
        self.withhold_unclustered(&mut report, &relocation_rates);
        self.compare(&mut report, &still_air, reference);
        self.parameterise(&mut report, &still_air);
        air::report(&self.metadata.air, &mut report);
        if let Some(reported) = &self.metadata.reported {
            report.pairs.iter_mut().for_each(|pair| pair.is_listed = reported.contains(&pair.classes));
        }
        report.warnings.extend(warnings::about(&report, self, &relocation_rates));
        report
    }

    pub(super) fn empty_report(&self) -> RunReport {
        let all = self.get::<Sizes>().measured_classes(&self.metadata);
        let pairs = self.pairs.classes.iter().enumerate().map(|(index, &classes)| PairReport {
            index,
            population: self.metadata.population_of(classes[0]).name.clone(),
            classes,
            radii: classes.map(|class| all[class].radius),
            is_listed: all[classes[0]].bin.is_none() || self.get::<Contacts>().has_met(index),
            withheld: None,
            doubt: Doubt::None,
            bias: 0.0,
        });
        RunReport {
            complete: self.complete,
            measured_time: self.measured_time(),
            blocks: self.blocks.independent(),
            version: self.version.clone(),
            warnings: self.warnings.clone(),
            effort: self.effort.clone(),
            pairs: pairs.collect(),
            classes: all,
            others: [self.metadata.processes.scalars.len(), self.metadata.growing().count()],
            results: Vec::new(),
        }
    }
}
