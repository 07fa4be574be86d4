//! A case file and its `--set`s as a list of settings, and the same with every default filled in.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Range;

use mizzle_core::{Error, Excerpt, Result, show};
use toml_edit::{Item, TableLike, Value};

use super::key::{Key, Lookup};
use super::setting::{Origin, Path, Setting, Settings, join, parse_value, split};
use super::{hints, keys};

/// The settings that a user gave. It notes each one that is asked for, and each default.
pub struct Document {
    name: String,
    given: Settings,
    /// Where each `[[droplets]]` table begins, and each of `[[scalars]]`.
    pub droplet_tables: Vec<Origin>,
    pub scalar_tables: Vec<Origin>,
    used: RefCell<Settings>,
    /// The defaults that a run began with, which take the place of this version's.
    inherited: Settings,
}

/// Ends the line of a default in a resolved case.
const DEFAULT_MARK: &str = "# default";

impl Document {
    /// Refuses only bad TOML.
    pub fn with_any_keys(name: &str, text: &str) -> Result<Self> {
        let line_ends = text.match_indices('\n').map(|(end, _)| end).collect();
        let source = SourceText { name, text, line_ends };
        let parsed = toml_edit::Document::parse(text).map_err(|error| {
            let line = error.span().and_then(|span| text.get(source.line_at(span.start).1)).unwrap_or_default();
            let cure = match error.message() {
                message if message.contains("recurs") => "nest tables, lists and dotted keys at most 80 deep; a case needs 3",
                message if message.contains("escape") || message.contains("unicode") => "in a path, write / for \\",
                _ if line.contains(['“', '”', '„', '‘', '’', '\u{a0}']) => "write straight quotes and plain spaces, where a word processor has put its own",
                _ => "the file is TOML: each key stands once, and words or numbers with units go in quotes, as in radius = \"20 um\"",
            };
            source.origin(error.span()).error(format!("this is not valid TOML: {}", error.message().trim()), cure)
        })?;
        let (given, droplet_tables, scalar_tables, used, inherited) = Default::default();
        let mut document = Self { name: name.to_owned(), given, droplet_tables, scalar_tables, used, inherited };
        document.flatten(&source, &[], parsed.as_table());
        Ok(document)
    }

    /// A case: also refuses unknown keys and keys that exclude each other. `sets` are `KEY=VALUE`.
    pub fn parse(name: &str, text: &str, sets: &[String]) -> Result<Self> {
        let mut document = Self::with_any_keys(name, text)?;
        sets.iter().try_for_each(|set| document.set(set))?;
        for setting in document.given.iter() {
            if let Some(cure) = hints::cure_for_unknown(&setting.path) {
                return Err(setting
                    .origin
                    .error(format!("unknown key {}", show::abridged(&join(&setting.path))), cure));
            }
        }
        let mut tables: HashMap<&[String], Vec<&Setting>> = HashMap::new();
        for setting in document.given.iter() {
            let earlier = tables.entry(table_of(&setting.path)).or_default();
            if let Some(other) = earlier.iter().find(|other| keys::are_alternatives(&other.path, &setting.path)) {
                return Err(setting.error(format_args!("contradicts {other}"), "give only one of the two"));
            }
            earlier.push(setting);
        }
        Ok(document)
    }

    /// A resolved case, with its defaults known as such.
    pub fn stored(text: &str) -> Result<Self> {
        let mut document = Self::parse("the run's own case", text, &[]).map_err(|error| Error {
            help: "use the mizzle that began the run, or a later one; or set the run aside with --fresh".to_owned(),
            ..error
        })?;
        let (nowhere, lines) = (document.nowhere(), text.lines().collect::<Vec<_>>());
        let marked = |setting: &Setting| match &setting.origin {
            Origin::File { excerpt, .. } if lines[excerpt.line - 1].trim_end().ends_with(DEFAULT_MARK) => {
                Setting { origin: nowhere.clone(), ..setting.clone() }
            }
            _ => setting.clone(),
        };
        document.given = document.given.iter().map(marked).collect();
        Ok(document)
    }

    pub fn inherit_defaults(&mut self, earlier: &Self) {
        self.inherited = earlier.given.iter().filter(|setting| !setting.is_given()).cloned().collect();
    }

    /// The settings that have been noted.
    pub fn used(&self) -> Settings {
        self.used.borrow().clone()
    }

    fn flatten(&mut self, source: &SourceText, prefix: &[String], table: &dyn TableLike) {
        for (name, item) in table.iter() {
            let path = [prefix, &[name.to_owned()]].concat();
            let key_span = table.key(name).and_then(toml_edit::Key::span);
            if let Some(tables) = tables_of(item).filter(|_| prefix.is_empty() && keys::ARRAYS.contains(&name)) {
                for (index, (table, span)) in tables.into_iter().enumerate() {
                    self.origins_of(name).push(source.origin(span));
                    self.flatten(source, &[name.to_owned(), index.to_string()], table);
                }
            } else if let Some(table) = item.as_table_like() {
                self.flatten(source, &path, table);
                if table.is_empty() {
                    self.turn_on(&path, source.origin(key_span));
                }
            } else {
                let span = key_span.map(|key| key.start..item.span().map_or(key.end, |value| value.end));
                // Without its place in the source, a value prints in a standard form; with it, as it was typed.
                let typed = item.span().and_then(|span| source.text[span].parse::<Value>().ok());
                let value = typed.unwrap_or_else(|| toml_edit::Array::new().into());
                self.given.put(Setting { path, value, origin: source.origin(span) });
            }
        }
    }

    fn origins_of(&mut self, array: &str) -> &mut Vec<Origin> {
        if array == keys::ARRAYS[0] { &mut self.droplet_tables } else { &mut self.scalar_tables }
    }

    /// An empty table that turns something on stands for one of its keys, with the default. Returns whether it is such a one.
    fn turn_on(&mut self, table: &[String], origin: Origin) -> bool {
        let found =
            keys::SWITCHES.into_iter().find(|(name, _)| split(name).split_last().is_some_and(|(_, own)| own == table));
        found
            .map(|(name, default)| self.given.put(Setting { path: split(name), value: parse_value(default), origin }))
            .is_some()
    }

    fn set(&mut self, set: &str) -> Result<()> {
        let malformed = || Error::input(format!("--set {set} is not KEY=VALUE"), "write it as in --set flow.grid=128");
        let (key, value) = set.split_once('=').ok_or_else(malformed)?;
        let path: Path =
            toml_edit::Key::parse(key).map_err(|_| malformed())?.iter().map(|key| key.get().to_owned()).collect();
        let value = parse_value(value);
        if let [table, index, ..] = &path[..]
            && let (true, Ok(number)) = (keys::ARRAYS.contains(&&**table), index.parse::<usize>())
        {
            let count = self.origins_of(table).len();
            if number > count || number.to_string() != *index {
                let cause = format!("--set {key}: the case has {count} [[{table}]] tables");
                return Err(Error::input(cause, format!("they are numbered from 0, and {table}.{count} adds one")));
            }
            self.origins_of(table).resize(count.max(number + 1), Origin::Command("--set"));
        }
        self.put(path, value);
        Ok(())
    }

    /// A table takes the place of all keys in it.
    fn put(&mut self, path: Path, value: Value) {
        let displaced =
            |old: &Setting| matches!(old.origin, Origin::File { .. }) && keys::are_alternatives(&old.path, &path);
        self.given = self.given.iter().filter(|old| !old.path.starts_with(&path) && !displaced(old)).cloned().collect();
        match value.as_inline_table().filter(|table| !table.is_empty()) {
            Some(table) => {
                table.iter().for_each(|(key, value)| self.put([&path[..], &[key.to_owned()]].concat(), value.clone()))
            }
            None if value.is_inline_table() && self.turn_on(&path, Origin::Command("--set")) => {}
            None => self.given.put(Setting { path, value, origin: Origin::Command("--set") }),
        }
    }

    pub fn given(&self) -> &Settings {
        &self.given
    }

    /// A setting that the user gave, without noting it as used.
    pub fn peek(&self, path: &[String]) -> Option<Setting> {
        self.given.find(path).cloned()
    }

    /// Notes a setting for the resolved case, in the place of an earlier one with its key.
    pub fn note(&self, setting: Setting) -> Setting {
        self.used.borrow_mut().put(setting.clone());
        setting
    }

    /// The same as [`Lookup::get`], without noting it.
    pub fn given_as<T>(&self, key: &Key<T>) -> Option<Setting> {
        self.peek(&split(key.name))
    }

    /// The same as [`Lookup::or`], for a default that takes long to work out.
    pub fn or_later<T>(&self, key: &Key<T>, default: impl FnOnce() -> Result<Value>) -> Result<Setting> {
        let inherited = || self.inherited.find(&split(key.name)).map(|old| old.value.clone());
        self.get(key).map_or_else(|| Ok(self.assume(key.name, inherited().map_or_else(default, Ok)?)), Ok)
    }

    /// The `[[droplets]]` or `[[scalars]]` table with that index. Each key says which.
    pub fn entry(&self, index: usize) -> Entry<'_> {
        Entry { document: self, index }
    }

    /// The origin of what the case does not say.
    pub fn nowhere(&self) -> Origin {
        Origin::Default { name: self.name.clone() }
    }

    /// Refuses `key`, which the value of `governing` makes meaningless, unless a `--set` of that has displaced it.
    pub fn refuse_beside(&self, key: &str, governing: &Setting, cure: &str) -> Result<()> {
        match self.peek(&split(key)) {
            Some(Setting { origin: Origin::File { .. }, .. }) if matches!(governing.origin, Origin::Command(_)) => {
                Ok(())
            }
            Some(setting) => Err(setting.error(format_args!("contradicts {governing}"), cure)),
            None => Ok(()),
        }
    }

    /// The settings that were noted, as a case file. Defaults are marked as such.
    pub fn resolved(&self) -> String {
        let used = self.used.borrow();
        let (mut tables, mut settings): (Vec<&[String]>, HashMap<_, Vec<_>>) =
            (vec![&[]], HashMap::from([(&[][..], Vec::new())]));
        for setting in used.iter() {
            let table = table_of(&setting.path);
            tables.extend((!settings.contains_key(table)).then_some(table));
            settings.entry(table).or_default().push(setting);
        }
        let mut text = String::new();
        for table in tables {
            match table {
                [] => {}
                [first, _] if keys::ARRAYS.contains(&&**first) => _ = writeln!(text, "\n[[{first}]]"),
                _ => _ = writeln!(text, "\n[{}]", join(table)),
            }
            for setting in &settings[table] {
                let line = format!("{} = {}", join(&setting.path[table.len()..]), setting.literal());
                _ = if setting.is_given() {
                    writeln!(text, "{line}")
                } else {
                    writeln!(text, "{line:<40} {DEFAULT_MARK}")
                };
            }
        }
        text
    }
}

/// The table that a resolved case has a key in.
fn table_of(path: &[String]) -> &[String] {
    &path[..(path.len() - 1).min(if ["droplets", "scalars", "populations"].contains(&&*path[0]) {
        2
    } else {
        usize::MAX
    })]
}

impl Lookup for Document {
    fn find(&self, name: &str) -> Option<Setting> {
        self.peek(&split(name)).map(|setting| self.note(setting))
    }

    fn assume(&self, name: &str, value: Value) -> Setting {
        let path = split(name);
        // What was left to be worked out later is worked out now.
        let inherited = self.inherited.find(&path).filter(|old| !(path[0] == "time" && old.is("auto")));
        let value = inherited.map_or(value, |old| old.value.clone());
        self.note(Setting { path, value, origin: self.nowhere() })
    }
}

/// One table of an array of them.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub document: &'a Document,
    pub index: usize,
}

impl<'a> Entry<'a> {
    /// The first setting in one of the own tables of a `[[droplets]]` table.
    pub fn first_under(&self, name: &str) -> Option<&'a Setting> {
        self.document.given.first_under(&["droplets".to_owned(), self.index.to_string(), name.to_owned()])
    }

    /// The `name` of a key with the table's index in it.
    pub fn own(&self, name: &str) -> String {
        name.replacen('.', &format!(".{}.", self.index), 1)
    }
}

impl Lookup for Entry<'_> {
    fn find(&self, name: &str) -> Option<Setting> {
        self.document.find(&self.own(name))
    }

    fn assume(&self, name: &str, value: Value) -> Setting {
        self.document.assume(&self.own(name), value)
    }
}

type PlacedTable<'a> = (&'a dyn TableLike, Option<Range<usize>>);

/// The tables of `[[name]]`, or of `name = [{…}, …]`.
fn tables_of(item: &Item) -> Option<Vec<PlacedTable<'_>>> {
    match item {
        Item::ArrayOfTables(tables) => {
            Some(tables.iter().map(|table| (table as &dyn TableLike, table.span())).collect())
        }
        _ => item
            .as_array()?
            .iter()
            .map(|value| Some((value.as_inline_table()? as &dyn TableLike, value.span())))
            .collect(),
    }
}

struct SourceText<'a> {
    name: &'a str,
    text: &'a str,
    line_ends: Vec<usize>,
}

/// The bytes of a line that an excerpt keeps on each side of its place.
const CONTEXT: usize = 250;

impl SourceText<'_> {
    /// The number and the bytes of the line that has a place.
    fn line_at(&self, place: usize) -> (usize, Range<usize>) {
        let above = self.line_ends.partition_point(|&end| end < place);
        let start = self.line_ends[..above].last().map_or(0, |end| end + 1);
        (above + 1, start..self.line_ends.get(above).copied().unwrap_or(self.text.len()))
    }

    /// The line on which a range of the text starts.
    fn origin(&self, span: Option<Range<usize>>) -> Origin {
        let name = self.name.to_owned();
        let Some(span) = span.filter(|span| self.text.is_char_boundary(span.start)) else {
            return Origin::Default { name };
        };
        let (line, whole) = self.line_at(span.start);
        let ends = [span.start.saturating_sub(CONTEXT), span.start + CONTEXT];
        let [start, end] = ends.map(|end| self.text.floor_char_boundary(end).clamp(whole.start, whole.end));
        let span = span.start - start..span.end.min(end) - start;
        Origin::File { name, excerpt: Excerpt { line, text: self.text[start..end].to_owned(), span } }
    }
}
