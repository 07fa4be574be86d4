//! Columns that are not read, and yet say something of the droplets.

use std::collections::HashSet;

use mizzle_core::sphere_volume;

use super::layout::RowLayout;
use crate::cells::name_and_unit;
use crate::numbers;
use crate::records::without_comment;
use crate::text::quoted;
use crate::units::{self, Unit};

#[derive(Clone, Copy, Default, PartialEq)]
enum Meaning {
    Density,
    Mass,
    Diameter,
    Multiplicity,
    Charge,
    Time,
    Id,
    /// An id or a multiplicity.
    Number,
    Species,
    Velocity,
    /// Nothing that the droplets of a run would need.
    #[default]
    Other,
}

/// What other codes call each.
const NAMES: [(Meaning, &str); 11] = [
    (Meaning::Multiplicity, "multiplicity mult weight weighting wt xi count nparticle npart np concentration"),
    (Meaning::Number, "n no nr num number"),
    (Meaning::Density, "density dens rho rhop rhod rhow ρ"),
    (Meaning::Mass, "mass m mp"),
    (Meaning::Diameter, "diameter diam dia d dp"),
    (Meaning::Charge, "charge charges q qp"),
    (Meaning::Time, TIME_NAMES),
    (Meaning::Id, "id ids pid uid index idx tag track trajectory particle droplet origid trackid gid"),
    (
        Meaning::Other,
        "temperature temp pressure humidity supersaturation stokes st re reynolds rank cell class colour color birth release start injection residence response relaxation age dry solute vapour vapor mixing fraction collision collisions",
    ),
    (Meaning::Species, "species type kind population pop phase material group status active alive"),
    (Meaning::Velocity, "u v w ux uy uz vx vy vz up vp wp u1 v1 vel velx vely velz velocity velocityx xvelocity speed"),
];

pub const TIME_NAMES: &str = "t time times step timestep istep nstep it iter iteration cycle frame snapshot timestamp";

/// A time series repeats its first ids, so these are enough to remember.
const IDS_KEPT: usize = 100_000;

/// The words of `ParticleID` or `liquid density`, in small letters.
fn words(name: &str) -> Vec<String> {
    let follows = std::iter::once(' ').chain(name.chars());
    let parted: String = follows
        .zip(name.chars())
        .flat_map(|(before, c)| (before.is_lowercase() && c.is_uppercase()).then_some(' ').into_iter().chain([c]))
        .collect();
    parted.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// A name counts by all its words together, or else by its last that tells, as in `total mass`; or by its unit.
fn meaning(name: &str, unit: &str) -> Option<Meaning> {
    let named = |word: &str| NAMES.iter().find(|(_, names)| names.split(' ').any(|own| own == word)).map(|own| own.0);
    let mut words = words(name);
    let has = |words: &[String], any: &[&str]| words.iter().any(|word| any.contains(&word.as_str()));
    let whole = words.concat();
    for subject in ["particle", "part", "droplet", "drop", "parcel", "global", "p", "d"] {
        if words.len() > 1 {
            words.retain(|word| word != subject);
        }
    }
    let is_of_air = has(&words, &["air", "fluid", "gas", "flow", "f"]) && !has(&words, &["time"]);
    if is_of_air || words.iter().any(|word| named(word) == Some(Meaning::Other)) {
        return Some(Meaning::Other);
    } else if has(&words, &["number"]) && has(&words, &["density"]) {
        return Some(Meaning::Multiplicity);
    }
    // A letter with another's subscript, as `q_v`, is something else; with a component's, as `u_x`, it is not.
    // An id or a count beside another word is that thing's.
    let tells = |word: &&String| word.len() > 2 && !["count", "index", "idx"].contains(&word.as_str());
    let by_word =
        || words.iter().rev().filter(tells).filter_map(|word| named(word)).min_by_key(|&own| own == Meaning::Number);
    let of_letter = || named(words.first()?).filter(|&meaning| meaning == Meaning::Velocity);
    let is_in = |kind| !unit.is_empty() && Unit::parse(unit, kind, None).is_ok();
    let by_unit =
        [(units::DENSITY, Meaning::Density), (units::MASS, Meaning::Mass)].into_iter().find(|own| is_in(own.0));
    is_in(units::SPEED)
        .then_some(Meaning::Velocity)
        .or(named(whole.trim_start_matches("particle")))
        .or(named(&whole))
        .or(named(&words.concat()))
        .or_else(by_word)
        .or_else(of_letter)
        .or(by_unit.map(|own| own.1))
}

/// What a column has held so far.
#[derive(Default)]
struct SkippedColumn {
    place: usize,
    name: String,
    meaning: Meaning,
    /// `None` if it is not one of its meaning.
    unit: Option<Unit>,
    first: Option<String>,
    has_other_text: bool,
    /// Of its numbers in SI: for a mass, of the density that it gives, and for a diameter, of its ratio to the radius.
    range: Option<[f64; 2]>,
    /// Whether each number is above all before it, as in a column that counts the rows; and whether none is below.
    is_rising: bool,
    is_sorted: bool,
    ids: HashSet<String>,
    /// The first id that stands twice, and its second line.
    repeat: Option<(String, u64)>,
}

impl SkippedColumn {
    fn note(&mut self, cell: &str, radius: f64, line: u64) {
        if self.meaning == Meaning::Id {
            if self.ids.contains(cell) {
                self.repeat.get_or_insert_with(|| (quoted(cell), line));
            } else if self.ids.len() < IDS_KEPT {
                self.ids.insert(cell.to_owned());
            }
        } else if let Ok(number) = numbers::value(cell, self.unit.unwrap_or(Unit::SI)) {
            let value = match self.meaning {
                Meaning::Mass => number / sphere_volume(radius),
                Meaning::Diameter => number / radius,
                _ => number,
            };
            self.is_rising &= self.range.is_none_or(|[_, high]| value > high);
            self.is_sorted &= self.range.is_none_or(|[_, high]| value >= high);
            self.range = Some(self.range.map_or([value; 2], |[low, high]| [low.min(value), high.max(value)]));
        } else {
            self.has_other_text |= self.first.get_or_insert_with(|| cell.to_owned()) != cell;
        }
    }

    fn varies(&self) -> bool {
        self.has_other_text || self.range.is_some_and(|[low, high]| low < high || self.first.is_some())
    }

    fn is_within(&self, [least, most]: [f64; 2]) -> bool {
        self.range.is_none_or(|[low, high]| least <= low && high <= most)
    }

    /// Why the rows may not be the droplets of one instant, with those radii.
    fn doubt_of_rows(&self) -> Option<String> {
        let (name, cure) = (quoted(&self.name), "keep the rows of one instant");
        let is_letter = self.name.starts_with('T') && words(name_and_unit(&self.name).0)[0] == "t";
        let is_temperature = is_letter && (self.is_within([150.0, 400.0]) || !self.is_sorted);
        match self.meaning {
            Meaning::Time if self.varies() && !is_temperature => Some(format!(
                "the column {name} has several values, as in a time series, but every row counts as another droplet: {cure}"
            )),
            Meaning::Id => self.repeat.as_ref().map(|(id, line)| {
                format!(
                    "the column {name} repeats {id} on line {line}, as in a time series, but every row counts as another droplet: {cure}"
                )
            }),
            Meaning::Number if !(self.is_within([1.0; 2]) || self.is_rising && self.varies()) => Some(format!(
                "the column {name} is skipped, and each row counts as one droplet: if it holds multiplicities, give each \
                 droplet a row of its own; if it numbers the droplets, call it id"
            )),
            Meaning::Multiplicity if !self.is_within([1.0; 2]) => Some(format!(
                "the column {name} is skipped, and each row counts as one droplet: \
                 give each droplet a row of its own, or describe the cloud by sizes and concentrations"
            )),
            Meaning::Diameter if !self.is_within([1.96, 2.04]) => Some(format!(
                "the column {name} is not twice the radius, and is skipped: check their units, and keep the one that is right"
            )),
            _ => None,
        }
    }

    /// What the droplets of a run will lack.
    fn doubt_of_run(&self) -> Option<String> {
        let name = quoted(&self.name);
        match self.meaning {
            Meaning::Charge if !self.is_within([0.0; 2]) => Some(format!(
                "the column {name} is skipped, so the droplets get no charge from it: name it charge, with its unit, or remove it"
            )),
            Meaning::Species if self.varies() => Some(format!(
                "the column {name} has several values and is skipped, so all rows are droplets of one density and \
                 population: give each kind its own file and [[droplets]] table"
            )),
            _ => None,
        }
    }
}

/// A column of densities or masses.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Densities {
    pub column: String,
    /// In kg/m³; `None` if the column's unit is unknown.
    pub range: Option<[f64; 2]>,
}

#[derive(Default)]
pub struct Skipped {
    columns: Vec<SkippedColumn>,
    /// Those of numbers whose names say nothing.
    unknown: Vec<String>,
}

impl Skipped {
    pub fn new(layout: &RowLayout, first_row: &str) -> Self {
        let (mut skipped, row) = (Self::default(), layout.split(without_comment(first_row).unwrap_or(first_row)));
        for (place, name) in layout.skipped.iter().cloned() {
            let (word, unit) = name_and_unit(&name);
            let Some(meaning) = meaning(word, unit) else {
                let is_number = row.get(place).is_some_and(|cell| numbers::is_number(cell));
                skipped.unknown.extend(is_number.then_some(name));
                continue;
            };
            let unit = match meaning {
                Meaning::Density if !unit.is_empty() => Unit::parse(unit, units::DENSITY, None).ok(),
                Meaning::Mass if !unit.is_empty() => Unit::parse(unit, units::MASS, None).ok(),
                Meaning::Diameter if !unit.is_empty() => Unit::parse(unit, units::LENGTH, None).ok(),
                Meaning::Other => continue,
                Meaning::Time if ["K", "C", "°C", "degC"].contains(&unit) => continue,
                _ => Some(Unit::SI),
            };
            let column = SkippedColumn { place, name, meaning, unit, ..SkippedColumn::default() };
            skipped.columns.push(SkippedColumn { is_rising: true, is_sorted: true, ..column });
        }
        skipped
    }

    /// `row` is the record, split.
    pub fn note(&mut self, layout: &RowLayout, record: &str, row: Vec<&str>, radius: f64, line: u64) {
        if self.columns.is_empty() {
            return;
        }
        let row = without_comment(record).map_or(row, |record| layout.split(record));
        for column in &mut self.columns {
            if let Some(cell) = row.get(column.place).filter(|cell| !cell.is_empty()) {
                column.note(cell, radius, line);
            }
        }
    }

    fn meaning(&self, meanings: &[Meaning]) -> impl Iterator<Item = &SkippedColumn> {
        self.columns.iter().filter(move |column| meanings.contains(&column.meaning))
    }

    /// Whether a column would show that the rows are of several instants.
    pub fn tell_frames(&self) -> bool {
        self.meaning(&[Meaning::Time, Meaning::Id, Meaning::Number]).next().is_some()
    }

    pub fn doubts_of_rows(&self) -> impl Iterator<Item = String> {
        self.columns.iter().filter_map(SkippedColumn::doubt_of_rows)
    }

    pub fn doubts_of_run(&self) -> impl Iterator<Item = String> {
        self.columns.iter().filter_map(SkippedColumn::doubt_of_run)
    }

    /// For a table without velocities.
    pub fn doubt_of_velocities(&self) -> Option<String> {
        let named: Vec<&String> = self.meaning(&[Meaning::Velocity]).map(|column| &column.name).collect();
        let names = if named.is_empty() && self.unknown.len() >= 3 { self.unknown.iter().collect() } else { named };
        let listed = quoted(&names.iter().map(|name| name.as_str()).collect::<Vec<_>>().join(", "));
        (!names.is_empty()).then(|| {
            format!("it gives the droplets no velocities, and skips {listed}: if it has velocities, name all three vx, vy, vz")
        })
    }

    pub fn densities(&self) -> Vec<Densities> {
        let filled =
            self.meaning(&[Meaning::Density, Meaning::Mass]).filter(|own| own.range.is_some() || own.first.is_some());
        filled.map(|own| Densities { column: quoted(&own.name), range: own.unit.and(own.range) }).collect()
    }
}
