//! Reading an archive.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use hdf5_metno as hdf5;
use mizzle_core::parallel::Ranks;
use mizzle_core::{Error, Fault, Result};

use super::{
    Element, OpenMode, Parts, Round, access, checksum, explained, is_collective, open, refusal, slab, text, total,
};

/// A group of an archive that is being read. Its methods are collective, and give all ranks the same.
#[derive(Clone)]
pub struct ArchiveReader {
    /// Opened by the ranks that come to need it.
    file: Rc<RefCell<Option<hdf5::File>>>,
    /// What has been read of each array, by its path.
    seen: Rc<RefCell<BTreeMap<String, Seen>>>,
    path: PathBuf,
    /// Starts and ends with a slash.
    group: String,
    format: u64,
    ranks: Ranks,
    is_collective: bool,
}

#[derive(Clone, Copy)]
enum Seen {
    /// By this rank: so many rows, with this part of the checksum.
    Rows(usize, u64),
    Verified,
}

impl ArchiveReader {
    /// Opens an archive whose `format_version` is at most `newest_format`.
    pub fn open(path: &Path, newest_format: u64, ranks: Ranks) -> Result<Self> {
        ranks.on_first(|| std::fs::File::open(path).map_err(|cause| Error::unreadable(path, cause)))?;
        let reader = Self {
            file: Rc::default(),
            seen: Rc::default(),
            path: path.to_owned(),
            group: "/".to_owned(),
            format: 0,
            ranks,
            is_collective: is_collective(path, ranks),
        };
        match reader.number::<u64>("format_version")? {
            format if format > newest_format => Err(Error::input(
                format!(
                    "{} has the newer format {format}, and this mizzle reads up to format_version {newest_format}",
                    path.display()
                ),
                "use the mizzle that wrote it, or a later one",
            )),
            format => Ok(Self { format, ..reader }),
        }
    }

    /// The file's `format_version`.
    pub fn format(&self) -> u64 {
        self.format
    }

    pub fn ranks(&self) -> Ranks {
        self.ranks
    }

    pub fn group(&self, name: &str) -> Self {
        Self { group: format!("{}{name}/", self.group), ..self.clone() }
    }

    /// The error for contents that make no sense.
    pub fn damaged(&self, cause: impl Display) -> Error {
        let cause = format!("{} is damaged, or was not written by mizzle: {cause}", self.path.display());
        Error {
            fault: Fault::Damage,
            ..Error::input(cause, "restore it from a copy, or use another of the run's checkpoints")
        }
    }

    /// Reads something named `name`, on this rank alone. A read that the system refuses says nothing about the file,
    /// and HDF5 reports some as missing objects. So any failure is tried once more, in a file that is opened anew.
    fn local<T>(&self, name: &str, read: impl Fn(&hdf5::Group) -> hdf5::Result<T>) -> Result<T> {
        let mut file = self.file.borrow_mut();
        let attempt = |file: &mut Option<hdf5::File>| match file {
            Some(file) => read(&file.group(&self.group)?),
            None => read(&file.insert(open(&self.path, OpenMode::Read, &access())?).group(&self.group)?),
        };
        let outcome = attempt(&mut file).or_else(|_| {
            *file = None;
            attempt(&mut file)
        });
        outcome.map_err(|cause| {
            explained(&cause, |words| match (refusal(&cause), &*file) {
                (Some(_), _) => Error::run(
                    format!("cannot read {}: {words}", self.path.display()),
                    "try again, as the fault may be the file system's and pass; if it stays, move that file away",
                ),
                (None, Some(_)) => self.damaged(format_args!("{}{name}: {words}", self.group)),
                (None, None) => self.damaged(words),
            })
        })
    }

    pub fn number<T: Element>(&self, name: &str) -> Result<T> {
        let bits = || self.local(name, |group| group.attr(name)?.read_scalar::<T>()).map(bytemuck::cast::<T, u64>);
        self.ranks.ask_first(bits).map(bytemuck::cast)
    }

    pub fn has_number(&self, name: &str) -> Result<bool> {
        self.ranks.ask_first(|| self.local(name, |group| Ok(group.attr_names()?.iter().any(|own| own == name))))
    }

    /// A number that stands for one of some `choices`.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[T]) -> Result<T> {
        let index = self.number::<u64>(name)?;
        choices.get(index as usize).copied().ok_or_else(|| self.damaged(format_args!("{name} is {index}")))
    }

    pub fn text(&self, name: &str) -> Result<String> {
        self.ranks.ask_first(|| self.local(name, |group| text::read(group, name)))
    }

    /// Whether the group itself has an array or a group of that name.
    pub fn has(&self, name: &str) -> Result<bool> {
        // `link_exists` would take a failed read for a no.
        let has = |group: &hdf5::Group| Ok(group.member_names()?.iter().any(|member| member == name));
        self.ranks.ask_first(|| self.local(name, has))
    }

    pub fn shape(&self, name: &str) -> Result<Vec<usize>> {
        self.ranks.ask_first(|| self.local(name, |group| Ok(dataset(group, name)?.shape())))
    }

    pub fn expect_shape(&self, name: &str, expected: &[usize]) -> Result<()> {
        match self.shape(name)? {
            shape if shape == expected => Ok(()),
            shape => Err(self.damaged(format_args!("{}{name} has the shape {shape:?}, not {expected:?}", self.group))),
        }
    }

    /// A small array in row-major order, after checking its checksum.
    pub fn array<T: Element>(&self, name: &str) -> Result<Vec<T>> {
        let values = self.ranks.on_first(|| self.local(name, |group| dataset(group, name)?.read_raw()))?;
        let values = self.ranks.all_gather(values.unwrap_or_default());
        self.compare(name, checksum(0, &values)).map(|()| values)
    }

    /// One that must have `len` values.
    pub fn array_of<T: Element>(&self, name: &str, len: usize) -> Result<Vec<T>> {
        match self.array(name)? {
            values if values.len() == len => Ok(values),
            values => Err(self.damaged(format_args!("{}{name} has {} values, not {len}", self.group, values.len()))),
        }
    }

    /// The rounds in which to read an array of so many parts.
    pub fn rounds(&self, parts: usize) -> impl Iterator<Item = Round> + use<> {
        Round::all(parts, self.ranks)
    }

    /// The `rows` of the first axis that each rank asks for; no row may be asked for twice. Only [`Self::verify`] checks them.
    pub fn rows<T: Element>(&self, name: &str, rows: Range<usize>) -> Result<Vec<T>> {
        let mut outcome = Ok(());
        let mut read = |ends: Vec<usize>| {
            let slice = |group: &hdf5::Group| {
                let dataset = dataset(group, name)?;
                let values = dataset.read_slice::<T, _, ndarray::IxDyn>(slab(ends[0]..ends[1], dataset.ndim()))?;
                Ok(values.into_raw_vec_and_offset().0)
            };
            let is_wanted = ends[0] < ends[1] && outcome.is_ok();
            let values = if is_wanted { self.local(name, slice) } else { Ok(Vec::new()) };
            values.map_err(|error| outcome = Err(error)).unwrap_or_default()
        };
        let ends = vec![rows.start, rows.end];
        let values = if self.is_collective { read(ends) } else { self.ranks.ask_in_turn(ends, read) };
        self.ranks.agree(outcome)?;
        if let Seen::Rows(count, sum) = self.seen.borrow_mut().entry(self.path_of(name)).or_insert(Seen::Rows(0, 0)) {
            *count += rows.len();
            *sum = sum.wrapping_add(checksum(rows.start * (values.len() / rows.len().max(1)), &values));
        }
        Ok(values)
    }

    fn path_of(&self, name: &str) -> String {
        format!("{}{name}", self.group)
    }

    /// Holds every array in the group, and in those below it, to its checksum. Those that have been read whole are not read again.
    pub fn verify(&self) -> Result<()> {
        let list = |group: &hdf5::Group| {
            let kind = |name: &str| match group.loc_type_by_name(name)? {
                hdf5::LocationType::Group => Ok(None),
                _ => Ok(Some(dataset(group, name)?.dtype()?.is::<f64>())),
            };
            group.member_names()?.into_iter().map(|name| kind(&name).map(|kind| (name, kind))).collect()
        };
        let members: Vec<(String, Option<bool>)> = self.ranks.ask_first(|| self.local("", list))?;
        members.iter().try_for_each(|(name, is_real)| match is_real {
            None => self.group(name).verify(),
            Some(true) => self.verify_array::<f64>(name),
            Some(false) => self.verify_array::<u64>(name),
        })
    }

    fn verify_array<T: Element>(&self, name: &str) -> Result<()> {
        let seen = || self.seen.borrow().get(&self.path_of(name)).copied().unwrap_or(Seen::Rows(0, 0));
        let Seen::Rows(count, _) = seen() else { return Ok(()) };
        let shape = self.shape(name)?;
        let row_len: usize = shape[1..].iter().product();
        if row_len > 0 && self.ranks.sum([count as f64]) != [shape[0] as f64] {
            self.seen.borrow_mut().remove(&self.path_of(name));
            // By its numbers, since its rows may be long.
            let parts = Parts::of(shape[0] * row_len, self.ranks);
            for round in self.rounds(parts.count) {
                let numbers = round.own().map_or(0..0, |part| parts.range(part));
                self.rows::<T>(name, numbers.start / row_len..numbers.end / row_len)?;
            }
        }
        let Seen::Rows(_, sum) = seen() else { return Ok(()) };
        self.compare(name, total(sum, self.ranks))
    }

    fn compare(&self, name: &str, sum: u64) -> Result<()> {
        let check = |group: &hdf5::Group| match group.dataset(name)?.attr("checksum")?.read_scalar::<u64>()? {
            stored if stored == sum => Ok(()),
            _ => Err("it does not match its checksum".into()),
        };
        self.ranks.on_first(|| self.local(name, check))?;
        self.seen.borrow_mut().insert(self.path_of(name), Seen::Verified);
        Ok(())
    }
}

/// Refuses a shape that would be trusted with more memory than the file has values.
fn dataset(group: &hdf5::Group, name: &str) -> hdf5::Result<hdf5::Dataset> {
    let dataset = group.dataset(name)?;
    let is_compressed = !dataset.filters().is_empty();
    if dataset.ndim() == 0 || !is_compressed && dataset.size().saturating_mul(8) as u64 > group.file()?.size() {
        return Err("its shape does not fit the file".into());
    }
    Ok(dataset)
}
