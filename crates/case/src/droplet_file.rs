//! A droplet file, shared out among the ranks. Only the first reads it, a part at a time.

use std::path::{Path, PathBuf};

use mizzle_core::parallel::Ranks;
use mizzle_core::{Cube, Error, Result, show};
use mizzle_formats::droplet_rows::{DropletRow, Parser, Summary};
use mizzle_formats::error_at;

use super::{memory, placement, text};

/// What a rank needs for each of its rows, to hold it and to check it against the others.
const BYTES_A_ROW: f64 = 400.0;

/// Its methods are collective.
#[derive(Clone, Debug)]
pub struct DropletFile {
    pub path: PathBuf,
    /// The rows on all ranks.
    pub len: u64,
    /// This rank's: they are dealt to the ranks in turn. They stay in their parts, since joining those would copy them.
    rows: Vec<Vec<DropletRow>>,
    summary: Summary,
    ranks: Ranks,
}

impl DropletFile {
    pub fn read(path: &Path, ranks: Ranks) -> Result<Self> {
        let (mut parts, mut parser) = (ranks.on_first(|| text::Parts::open(path))?, Parser::new(path));
        let (mut rows, mut len, room) = (Vec::new(), 0, memory::available(ranks));
        loop {
            let text = parts.as_mut().map_or(Ok(None), text::Parts::next_part);
            let part = ranks.agree(text.and_then(|text| text.map(|text| parser.rows(&text)).transpose()))?;
            let [parts, count] = ranks.sum([f64::from(part.is_some()), part.as_ref().map_or(0, Vec::len) as f64]);
            if parts == 0.0 {
                break;
            }
            let part = part.unwrap_or_default();
            rows.push(if ranks.count() == 1 {
                part
            } else {
                ranks.route((len..).map(|index| index as usize % ranks.count()).zip(part))
            });
            len += count as u64;
            if len as f64 / ranks.count() as f64 * BYTES_A_ROW > room {
                let cause = format!("{} has more droplets than fit in {} of memory", path.display(), show::bytes(room));
                return Err(Error::input(cause, "use more ranks, or a machine with more memory"));
            }
        }
        Ok(Self { path: path.to_owned(), len, rows, summary: ranks.ask_first(|| parser.finish())?, ranks })
    }

    pub fn has_velocities(&self) -> bool {
        self.summary.has_velocities
    }

    /// This rank's rows, each with its index in the file.
    pub fn rows(&self) -> impl Iterator<Item = (u64, &DropletRow)> {
        (self.ranks.rank() as u64..).step_by(self.ranks.count()).zip(self.rows.iter().flatten())
    }

    /// The largest of a value over all rows, or `f64::MIN` without any.
    pub fn largest(&self, value: impl Fn(&DropletRow) -> f64) -> f64 {
        self.largest_of(|row| [value(row)])[0]
    }

    /// The same of several.
    pub fn largest_of<const N: usize>(&self, values: impl Fn(&DropletRow) -> [f64; N]) -> [f64; N] {
        let mut largest = [f64::MIN; N];
        for values in self.rows.iter().flatten().map(values) {
            largest
                .iter_mut()
                .zip(&values)
                .for_each(|(largest, &value)| *largest = if value > *largest { value } else { *largest });
        }
        self.ranks.largest(largest)
    }

    /// The line of the row with that index.
    pub fn line(&self, index: u64) -> u64 {
        self.ranks.max(self.rows().find(|(own, _)| *own == index).map_or(0, |(_, row)| row.line) as f64) as u64
    }

    /// An error about the row with that index.
    pub fn error(&self, index: u64, cause: String, cure: &str) -> Error {
        error_at(&self.path, self.line(index), cause, cure)
    }

    /// Refuses the first row for which `fault` gives a cause.
    pub fn refuse(&self, fault: impl Fn(&DropletRow) -> Option<String>, cure: &str) -> Result<()> {
        let own = self.rows.iter().flatten().find_map(|row| Some((row.line, fault(row)?)));
        let first = self.ranks.min(own.as_ref().map_or(f64::MAX, |(line, _)| *line as f64));
        let own = own.filter(|(line, _)| *line as f64 == first);
        self.ranks.agree(own.map_or(Ok(()), |(line, cause)| Err(error_at(&self.path, line, cause, cure))))
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// A warning about the whole file.
    pub fn warning(&self, doubt: String) -> String {
        format!("{}: {doubt}", self.path.display())
    }

    /// Brings each droplet into the box. One that lies more than a box away has the wrong unit.
    /// Returns a warning if that folds the cloud onto itself.
    pub fn wrap_into(&mut self, cube: Cube) -> Result<Option<String>> {
        let misfit = |row: &DropletRow| {
            let far = row.position.to_array().iter().any(|c| !(-1.0..=2.0).contains(&(c / cube.side)));
            (far || row.radius > 0.25 * cube.side).then(|| {
                let (place, radius) = (row.position.to_array().map(show::length).join(", "), show::length(row.radius));
                format!("a droplet of radius {radius} at ({place}) does not fit the box ({})", show::length(cube.side))
            })
        };
        let mut cure = if self.summary.has_unit[..4].contains(&false) {
            "values are SI unless the header gives a unit, as in x [mm] or radius [um]".to_owned()
        } else {
            "check the units in the header, and use the box that the file is from".to_owned()
        };
        cure.extend(placement::other_units(self, cube).map(|other| format!("; {other}")));
        self.refuse(misfit, &cure)?;
        let folded = placement::folded(self, cube, self.ranks).map(|doubt| self.warning(doubt));
        self.rows.iter_mut().flatten().for_each(|row| row.position = cube.wrap(row.position));
        Ok(folded)
    }
}
