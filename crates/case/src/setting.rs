//! One value of a case, with where it came from.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Bound, RangeInclusive};
use std::path::{Path as FilePath, PathBuf};

use mizzle_core::parallel::Ranks;
use mizzle_core::{Error, Excerpt, Result, show};
use mizzle_formats::units::{self, Kind, TimeScales};
use toml_edit::Value;

/// A key as its parts: `["droplets", "0", "radius"]`.
pub type Path = Vec<String>;

pub fn split(key: &str) -> Path {
    key.split('.').map(str::to_owned).collect()
}

/// As one would write it in TOML or after `--set`.
pub fn join(path: &[String]) -> String {
    path.iter().map(|part| toml_edit::Key::new(part).to_string()).collect::<Vec<_>>().join(".")
}

/// A value as after `--set`, where a shell has taken the quotes off a word or a quantity.
pub fn parse_value(text: &str) -> Value {
    text.trim().parse().unwrap_or_else(|_| text.trim().into())
}

/// Within this range, no power that the model takes of a quantity overflows.
const MAGNITUDES: RangeInclusive<f64> = 1e-20..=1e20;

#[derive(Clone, Debug)]
pub enum Origin {
    File {
        name: String,
        excerpt: Excerpt,
    },
    /// A flag, such as `--set`.
    Command(&'static str),
    /// The named file does not give it.
    Default {
        name: String,
    },
}

#[derive(Clone, Debug)]
pub struct Setting {
    pub path: Path,
    pub value: Value,
    pub origin: Origin,
}

/// As `key = value`.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", show::abridged(&join(&self.path)), show::abridged(&self.literal()))
    }
}

impl Origin {
    /// An error about something written here.
    pub fn error(&self, cause: impl Into<String>, cure: impl Into<String>) -> Error {
        let error = Error::input(cause, cure);
        match self {
            Self::File { name, excerpt } => {
                Error { excerpt: Some(Box::new(excerpt.clone())), ..error.at(format_args!("{name}:{}", excerpt.line)) }
            }
            Self::Command(flag) => error.at(flag),
            Self::Default { name } => error.at(name),
        }
    }
}

impl Setting {
    /// The value of a command's `flag`, which a message calls `name`.
    pub fn of_flag(flag: &'static str, name: &str, value: &str) -> Self {
        Self { path: vec![name.to_owned()], value: value.into(), origin: Origin::Command(flag) }
    }

    /// The value as TOML.
    pub fn literal(&self) -> String {
        self.value.clone().decorated("", "").to_string()
    }

    /// The same in one spelling, without spaces and quotes.
    pub fn words(&self) -> String {
        self.literal().to_lowercase().replace('_', "-").replace([' ', '"', '\''], "")
    }

    pub fn is_given(&self) -> bool {
        !matches!(self.origin, Origin::Default { .. })
    }

    /// Whether it is a number without a unit.
    pub fn is_bare(&self) -> bool {
        self.value.as_str().is_none_or(|text| text.trim().parse::<f64>().is_ok())
    }

    /// This setting if the user gave it, and otherwise `other`: the one to blame for what both cause.
    pub fn or_else<'a>(&'a self, other: &'a Self) -> &'a Self {
        if self.is_given() { self } else { other }
    }

    /// `predicate` continues the sentence that `key = value` begins.
    pub fn error(&self, predicate: impl fmt::Display, cure: impl Into<String>) -> Error {
        let default = if self.is_given() { "" } else { "the default " };
        self.origin.error(format!("{default}{self} {predicate}"), cure)
    }

    pub fn name(&self) -> &str {
        self.path.last().map_or("", String::as_str)
    }

    /// A quantity that is not negative, in SI.
    pub fn amount(&self, kind: Kind, scales: Option<TimeScales>) -> Result<f64> {
        let value = self.signed(kind, scales)?;
        if value < 0.0 { Err(self.error("is negative", "give a positive value")) } else { Ok(value) }
    }

    /// A finite quantity, in SI.
    pub fn signed(&self, kind: Kind, scales: Option<TimeScales>) -> Result<f64> {
        let cure = match kind.example {
            "" => "write a number, without a unit".to_owned(),
            example => format!(
                "write {} with its unit, as in {} = \"{example}\", or as a bare number in {}",
                kind.name,
                self.name(),
                kind.si
            ),
        };
        let value = match &self.value {
            Value::Integer(number) => *number.value() as f64,
            Value::Float(number) => *number.value(),
            Value::String(text) => {
                units::quantity(text.value(), kind, scales).map_err(|cause| self.error(cause, &cure))?
            }
            _ => return Err(self.error(format_args!("is not {}", kind.name), cure)),
        };
        if !value.is_finite() {
            Err(self.error("is not finite", cure))
        } else if value != 0.0 && !MAGNITUDES.contains(&value.abs()) {
            Err(self.error("is outside 1e-20 to 1e20 in SI units", "check its exponent and its unit"))
        } else {
            Ok(value + 0.0)
        }
    }

    /// A quantity above zero, in SI.
    pub fn positive(&self, kind: Kind, scales: Option<TimeScales>) -> Result<f64> {
        let value = self.amount(kind, scales)?;
        if value > 0.0 { Ok(value) } else { Err(self.error("is zero", "give a positive value")) }
    }

    /// The radius of a drop, up to the `largest`.
    pub fn radius_up_to(&self, largest: f64) -> Result<f64> {
        let radius = self.positive(units::RADIUS, None)?;
        let cause = || format!("means {}, larger than any drop", show::length(radius));
        let cure =
            if self.is_bare() { "write the unit, as in \"20um\"" } else { "check its unit, and give a smaller radius" };
        if radius <= largest { Ok(radius) } else { Err(self.error(cause(), cure)) }
    }

    /// A plain number within a range.
    pub fn within(&self, range: RangeInclusive<f64>) -> Result<f64> {
        let value = self.amount(units::NUMBER, None)?;
        if range.contains(&value) {
            Ok(value)
        } else {
            Err(self.error("is out of range", format!("give a number from {:?} to {:?}", range.start(), range.end())))
        }
    }

    /// A whole number, which may be written as `1e6`.
    pub fn whole(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let cure = format!("give a whole number from {} to {}", range.start(), range.end());
        let value = match &self.value {
            Value::Integer(number) => u64::try_from(*number.value()).map_err(|_| self.error("is negative", &cure))?,
            _ => match self.amount(units::NUMBER, None).map_err(|error| Error { help: cure.clone(), ..error })? {
                value if value.fract() == 0.0 => value as u64,
                _ => return Err(self.error("is not a whole number", cure)),
            },
        };
        if range.contains(&value) { Ok(value) } else { Err(self.error("is out of range", cure)) }
    }

    /// Each item of a list as a setting of its own. After `--set`, a list may be words parted by commas.
    pub fn items(&self, example: &str) -> Result<Vec<Self>> {
        let values: Vec<Value> = match &self.value {
            Value::Array(array) => array.iter().cloned().collect(),
            Value::String(text) => {
                text.value().trim_matches(['[', ']']).split(',').map(|item| item.trim().into()).collect()
            }
            _ => Vec::new(),
        };
        if values.is_empty() {
            return Err(self.error("is not a list of one or more", format!("write it as in {example}")));
        }
        Ok(values.into_iter().map(|value| Self { value, ..self.clone() }).collect())
    }

    pub fn flag(&self) -> Result<bool> {
        let word =
            [("true", true), ("false", false)].into_iter().find_map(|(word, flag)| self.is(word).then_some(flag));
        self.value.as_bool().or(word).ok_or_else(|| self.error("is neither true nor false", "write true or false"))
    }

    /// A name or a path, on one line.
    pub fn text(&self) -> Result<String> {
        match &self.value {
            Value::String(text) if !text.value().is_empty() && !text.value().contains(char::is_control) => {
                Ok(text.value().clone())
            }
            Value::Integer(number) => Ok(number.value().to_string()),
            _ => Err(self.error("is not a name", "write one line of text, in quotes; in a path, write / for \\")),
        }
    }

    /// A path, which starts from the case file's `folder`. After `--set`, one that leads nowhere from there starts from here.
    pub fn locate(&self, folder: &FilePath, ranks: Ranks) -> Result<PathBuf> {
        let text = self.text()?;
        let is_from_windows = text.contains('\\')
            && ranks.ask_first(|| Ok(!folder.join(&text).exists() && !FilePath::new(&text).exists()))?;
        let given = PathBuf::from(if is_from_windows { text.replace('\\', "/") } else { text });
        let beside = folder.join(&given);
        let is_from_here =
            matches!(self.origin, Origin::Command(_)) && ranks.ask_first(|| Ok(!beside.exists() && given.exists()))?;
        Ok(if is_from_here { given } else { beside })
    }

    /// The same, unless nothing is there.
    pub fn existing_path(&self, folder: &FilePath, ranks: Ranks) -> Result<PathBuf> {
        let path = self.locate(folder, ranks)?;
        let absent = |cause| {
            self.error(
                format_args!("cannot be read: {}: {cause}", path.display()),
                "give the path relative to the case file",
            )
        };
        ranks.on_first(|| std::fs::metadata(&path).map_err(absent))?;
        Ok(path)
    }

    /// Whether the two differ only in their spelling.
    pub fn means_the_same_as(&self, other: &Self, scales: TimeScales) -> bool {
        if let [Some(_), Some(_)] = [self, other].map(|setting| setting.value.as_array())
            && let [Ok(own), Ok(others)] = [self, other].map(|setting| setting.items(""))
        {
            return own.len() == others.len() && own.iter().zip(&others).all(|(a, b)| a.means_the_same_as(b, scales));
        }
        let are_equal = |kind| match [self, other].map(|setting| setting.signed(kind, Some(scales))) {
            [Ok(own), Ok(others)] => (own - others).abs() <= 1e-15 * own.abs(),
            _ => false,
        };
        self.words() == other.words()
            || !(self.value.is_integer() && other.value.is_integer()) && units::KINDS.into_iter().any(are_equal)
    }

    /// Whether it is this word, in any letter case and with `-` or `_`.
    pub fn is(&self, word: &str) -> bool {
        self.value.as_str().is_some_and(|text| text.trim().to_lowercase().replace('_', "-") == word)
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        choices.iter().find(|(word, _)| self.is(word)).map(|&(_, choice)| choice).ok_or_else(|| {
            let words: Vec<String> = choices.iter().map(|(word, _)| format!("\"{word}\"")).collect();
            self.error("is not a choice that this version has", format!("choose {}", words.join(" or ")))
        })
    }
}

/// Settings in their order, each under its own key.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    list: Vec<Setting>,
    index: BTreeMap<Path, usize>,
}

impl Settings {
    pub fn find(&self, path: &[String]) -> Option<&Setting> {
        self.index.get(path).map(|&index| &self.list[index])
    }

    /// The first in a `table`.
    pub fn first_under(&self, table: &[String]) -> Option<&Setting> {
        let after = self.index.range::<[String], _>((Bound::Excluded(table), Bound::Unbounded));
        after
            .take_while(|(path, _)| path.starts_with(table))
            .map(|(_, &index)| index)
            .min()
            .map(|index| &self.list[index])
    }

    /// In the place of an earlier one with its key.
    pub fn put(&mut self, setting: Setting) {
        match *self.index.entry(setting.path.clone()).or_insert(self.list.len()) {
            index if index < self.list.len() => self.list[index] = setting,
            _ => self.list.push(setting),
        }
    }
}

impl FromIterator<Setting> for Settings {
    fn from_iter<I: IntoIterator<Item = Setting>>(list: I) -> Self {
        let mut settings = Self::default();
        list.into_iter().for_each(|setting| settings.put(setting));
        settings
    }
}

impl std::ops::Deref for Settings {
    type Target = [Setting];
    fn deref(&self) -> &[Setting] {
        &self.list
    }
}
