//! What a case takes over from a checkpoint, or from a file of a velocity.

use std::path::{Path, PathBuf};

use mizzle_core::parallel::Ranks;
use mizzle_core::{Error, Fault, Result};
use mizzle_flow::FlowSettings;
use mizzle_formats::{ArchiveReader, Foreign, VelocityFile, checkpoints};
use mizzle_statistics::Metadata;

use super::document::Document;
use super::key::Lookup;
use super::setting::Setting;
use super::{Phase, keys};

/// What a checkpoint says of itself.
#[derive(Clone, Debug)]
pub struct Header {
    pub path: PathBuf,
    /// Resolved.
    pub case: String,
    pub flow: FlowSettings,
    pub metadata: Metadata,
    pub is_spun_up: bool,
    /// Whether its droplets had been measured, or were ready to be.
    pub is_settled: bool,
    /// How long its air had been moving, in s.
    pub age: f64,
    /// The checkpoint that its run was branched off; empty if none.
    pub parent: String,
    /// A warning for each newer checkpoint that was passed over for it.
    pub skipped: Vec<String>,
}

/// The run that a case is read for.
#[derive(Clone, Copy)]
pub enum Past<'a> {
    /// A new one.
    None,
    /// One that goes on from a checkpoint of its own.
    Own(&'a Header),
    /// A new one, with the air and the droplets of another.
    Parent(&'a Header),
}

impl Header {
    pub fn read(path: &Path, ranks: Ranks) -> Result<Self> {
        Self::of(&checkpoints::open(path, ranks)?, path)
    }

    pub fn of(archive: &ArchiveReader, path: &Path) -> Result<Self> {
        let (phase, last_phase) = (archive.choice("phase", &Phase::ALL)?, archive.choice("last_phase", &Phase::ALL)?);
        let (age, has_moved) =
            (archive.number("age")?, archive.number::<f64>("time")? > archive.number("last_phase_start")?);
        Ok(Self {
            path: path.to_owned(),
            case: archive.text("case")?,
            flow: FlowSettings::load(&archive.group("flow"))?,
            metadata: Metadata::load(&archive.group("statistics"))?,
            is_spun_up: phase > Phase::SpinUp && age > 0.0,
            is_settled: last_phase == Phase::Measure
                || last_phase == Phase::Equilibrate && phase > last_phase && has_moved,
            age,
            parent: archive.text("parent")?,
            skipped: Vec::new(),
        })
    }

    /// Of a checkpoint, or of the newest sound one in a run's folder or its `checkpoints/`. Changes nothing.
    pub fn find(path: &Path, ranks: Ranks) -> Result<Self> {
        const CURE: &str = "give a run's folder, or one of the files in its checkpoints/";
        if !ranks.ask_first(|| Ok(path.is_dir()))? {
            let refuse = |kind| Err(Error::input(format!("{} is {kind}, not a checkpoint", path.display()), CURE));
            return Self::read(path, ranks)
                .or_else(|error| ranks.ask_first(|| Foreign::of(path).map_or(Ok(()), refuse)).and(Err(error)));
        }
        let is_inner =
            ranks.ask_first(|| Ok(path.ends_with(checkpoints::FOLDER) && checkpoints::steps(path)?.is_empty()))?;
        let run = path.parent().filter(|_| is_inner).unwrap_or(path);
        let mut damaged = Vec::new();
        for step in ranks.ask_first(|| checkpoints::steps(run))? {
            let path = checkpoints::path(run, step);
            match checkpoints::open(&path, ranks)
                .and_then(|archive| archive.verify().and_then(|()| Self::of(&archive, &path)))
            {
                Err(error) if error.fault == Fault::Damage => damaged.push(error.message),
                found => {
                    let warning =
                        |cause| format!("{cause}; it is skipped, and this run starts from {}", path.display());
                    return Ok(Self { skipped: damaged.iter().map(warning).collect(), ..found? });
                }
            }
        }
        Err(match damaged.is_empty() {
            true => Error::input(format!("{} holds no checkpoints", path.display()), CURE),
            false => Error::input(
                format!("all checkpoints of {} are damaged:\n{}", run.display(), damaged.join("\n")),
                "restore one from a copy, or start from another run",
            ),
        })
    }
}

/// Refuses a field that is not the one from which the run of a `header` has started. One that is gone is no longer needed.
pub(super) fn refuse_another_field(document: &Document, folder: &Path, header: &Header, ranks: Ranks) -> Result<()> {
    let field = header.parent.is_empty().then(|| initial_field(document, folder, ranks).ok().flatten()).flatten();
    match field.filter(|field| field.digest != header.metadata.provenance.origin) {
        Some(_) => Err(document.setting(&keys::INITIAL).error(
            "is not the field that the run in the folder has started from",
            "give another folder with --out, or set that run aside with --fresh",
        )),
        None => Ok(()),
    }
}

/// The velocity that `flow.initial` names, if it names one. `folder` is the case file's.
pub(super) fn initial_field(document: &Document, folder: &Path, ranks: Ranks) -> Result<Option<VelocityFile>> {
    let Some(setting) = document.given_as(&keys::INITIAL).filter(|own| own.choice(&keys::INITIALS).is_err()) else {
        return Ok(None);
    };
    let path = setting.locate(folder, ranks)?;
    let is_field = || path.is_file() && Foreign::of(&path).is_some_and(Foreign::may_hold_a_velocity);
    ranks
        .ask_first(|| is_field().then(|| VelocityFile::open(&path, 8..=keys::LARGEST_GRID)).transpose())
        .map_err(|error| setting.error(format_args!("cannot be used: {}", error.message), error.help))
}

/// The checkpoint that `flow.initial` names. `folder` is the case file's.
pub(super) fn initial(setting: &Setting, folder: &Path, ranks: Ranks) -> Result<Header> {
    let path = setting.locate(folder, ranks)?;
    if !ranks.ask_first(|| Ok(path.exists()))? {
        let words = keys::INITIALS.map(|(word, _)| format!("\"{word}\"")).join(", ");
        return Err(setting.error(
            format_args!("is neither a choice nor an earlier run: there is no {}", path.display()),
            format!("choose {words}, or give a run's folder, a checkpoint, a snapshot or a velocity field, relative to the case file"),
        ));
    }
    Header::find(&path, ranks)
        .map_err(|error| setting.error(format_args!("cannot be used: {}", error.message), error.help))
}

/// Whether `given`, which leads to `located`, is how a user named the checkpoint `stored`, or its run.
/// Either may have been moved or removed since, and then their names must tell.
pub fn names_checkpoint(given: &Path, located: &Path, stored: &Path) -> bool {
    use std::path::Component::{CurDir, ParentDir};
    let tail: PathBuf = given.components().skip_while(|part| matches!(part, CurDir | ParentDir)).collect();
    stored.ancestors().take(3).any(|place| match (located.canonicalize(), place.canonicalize()) {
        (Ok(located), Ok(place)) => located == place,
        _ => tail.file_name().is_some() && place.ends_with(&*tail.to_string_lossy()),
    })
}

/// The checkpoint that a run took its air from, if `flow.initial` still names that.
pub(super) fn same_initial(
    setting: &Setting,
    folder: &Path,
    earlier: &Document,
    ranks: Ranks,
) -> Result<Option<Setting>> {
    let Some(old) = earlier.peek(&setting.path) else { return Ok(None) };
    let (given, located, stored) = (setting.text()?, setting.locate(folder, ranks)?, old.text()?);
    let is_same = ranks.ask_first(|| Ok(names_checkpoint(Path::new(&given), &located, Path::new(&stored))))?;
    Ok(is_same.then(|| Setting { value: old.value, ..setting.clone() }))
}
