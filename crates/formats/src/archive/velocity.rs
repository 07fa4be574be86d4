//! A velocity on a grid, in HDF5 or in NumPy's format: n × n × n × 3 at z, y, x and component.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use hdf5_metno as hdf5;
use hdf5_metno::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
use mizzle_core::{Error, Result};
use serde::{Deserialize, Serialize};

use super::{Foreign, OpenMode, access, checksum, open, slab};
use crate::{NpyHeader, units};

const NAMES: [&str; 3] = ["flow/velocity", "air_velocity", "velocity"];
const CURE: &str = "store an array of n x n x n x 3 real numbers in m/s, at z, y, x and component";

/// One whose values have all been found finite.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct VelocityFile {
    pub path: PathBuf,
    /// Points a side.
    pub grid: usize,
    /// The side of its box, if it says so, in m.
    pub side: Option<f64>,
    /// The sum of half the ranges of its components, in m/s.
    pub speed: f64,
    /// Of its values.
    pub digest: u64,
    /// In HDF5.
    dataset: Option<String>,
    /// Its unit, in m/s.
    unit: f64,
    /// In NumPy's format: the byte at which its numbers start, and their type.
    numbers: (u64, String),
    is_in_fortran_order: bool,
}

impl VelocityFile {
    /// Reads all of it once. Its grid must be among the even `grids`.
    pub fn open(path: &Path, grids: std::ops::RangeInclusive<usize>) -> Result<Self> {
        let mut file = Self { path: path.to_owned(), unit: 1.0, ..Self::default() };
        let shape = match Foreign::of(path) {
            Some(Foreign::NumPy) => file.describe_npy().map_err(|cause| file.unreadable(cause))?,
            Some(Foreign::Zip) => {
                return Err(file.error("is a zip archive", "store the one array with numpy.save, and not numpy.savez"));
            }
            _ => file.describe_hdf5()?,
        };
        let words = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
        let cure = match shape[..] {
            [z, y, x, 3] if z == y && y == x && x.is_multiple_of(2) && grids.contains(&x) => {
                return Self { grid: x, ..file }.surveyed();
            }
            [z, y, x, 3] if z == y && y == x => {
                format!(
                    "give an even number of points a side, from {} to {}, and do not repeat the first plane at the end",
                    grids.start(),
                    grids.end()
                )
            }
            [3, z, y, x] if z == y && y == x => "put the components last, as numpy.moveaxis(u, 0, -1) does".to_owned(),
            _ => CURE.to_owned(),
        };
        Err(file.error(format_args!("has a velocity of the shape [{words}]"), cure))
    }

    fn error(&self, cause: impl Display, cure: impl Into<String>) -> Error {
        Error::input(format!("{} {cause}", self.path.display()), cure)
    }

    fn unreadable(&self, cause: impl Display) -> Error {
        self.error(format_args!("cannot be read as a velocity: {}", cause.to_string().replace('\n', " ")), CURE)
    }

    fn describe_npy(&mut self) -> io::Result<Vec<usize>> {
        let header = NpyHeader::read(File::open(&self.path)?)?;
        (self.numbers, self.is_in_fortran_order) = ((header.start, header.descr), header.fortran_order);
        Ok(header.shape)
    }

    fn describe_hdf5(&mut self) -> Result<Vec<usize>> {
        let file = open(&self.path, OpenMode::Read, &access()).map_err(|cause| self.unreadable(cause))?;
        let Some((name, dataset)) = NAMES.into_iter().find_map(|name| Some((name, file.dataset(name).ok()?))) else {
            let cure =
                "give its array one of those names; a snapshot needs \"velocity\" among its output.snapshot_fields";
            return Err(self.error("has no array velocity, air_velocity or flow/velocity", cure));
        };
        self.dataset = Some(name.to_owned());
        if let Some(filter) = dataset.filters().iter().find(|filter| !filter.is_available()) {
            let cause = format_args!("is compressed by the HDF5 filter {}, which this program lacks", filter.id());
            return Err(self.error(cause, "store it without compression, or with gzip"));
        }
        let attribute = |name: &str| dataset.attr(name).or_else(|_| file.attr(name)).ok();
        if let Some(side) = attribute("box") {
            let sides = match text(&side) {
                Some(text) => units::quantity(&text, units::LENGTH, None).into_iter().collect(),
                None => side.read_raw::<f64>().unwrap_or_default(),
            };
            let is_cube = sides.iter().all(|own| own.is_normal() && *own > 0.0 && *own == sides[0]);
            let wrong =
                || self.error("has an attribute box that is not the side of a cube", "set it to one length, in m");
            self.side = Some(*sides.first().filter(|_| is_cube).ok_or_else(wrong)?);
        }
        if let Some(unit) = attribute("units").map(|unit| text(&unit).unwrap_or_default()) {
            let wrong = |_| {
                self.error(
                    format_args!("has a velocity in {unit:?}, which is no unit of speed"),
                    "set its attribute units to \"m/s\"",
                )
            };
            self.unit = units::quantity(&format!("1 {unit}"), units::SPEED, None).map_err(wrong)?;
        }
        Ok(dataset.shape())
    }

    fn surveyed(mut self) -> Result<Self> {
        let mut ranges = [[f64::MAX, f64::MIN]; 3];
        for piece in 0..self.grid {
            let values = self.read(piece)?;
            self.digest = self.digest.wrapping_add(checksum(piece * values.len(), &values));
            for (index, value) in (piece * values.len()..).zip(values) {
                let [x, y, z, component] = self.place(index);
                if value.is_nan() || value.abs() > 1e20 {
                    return Err(self.error(
                        format_args!("has {value:e} at [{z}, {y}, {x}, {component}]"),
                        "give a finite velocity at every point",
                    ));
                }
                ranges[component] = [ranges[component][0].min(value), ranges[component][1].max(value)];
            }
        }
        Ok(Self { speed: ranges.iter().map(|[least, most]| 0.5 * (most - least)).sum(), ..self })
    }

    /// The values of one of its `grid` equal pieces, in m/s and in the file's order.
    pub fn read(&self, piece: usize) -> Result<Vec<f64>> {
        let values = match &self.dataset {
            Some(name) => self.read_hdf5(name, piece).map_err(|cause| self.unreadable(cause))?,
            None => self.read_npy(piece).map_err(|cause| self.unreadable(cause))?,
        };
        match values.len() == 3 * self.grid.pow(2) {
            true => Ok(values.into_iter().map(|value| value * self.unit).collect()),
            false => Err(self.unreadable("it has changed since it was first read")),
        }
    }

    fn read_hdf5(&self, name: &str, z: usize) -> hdf5::Result<Vec<f64>> {
        let dataset = open(&self.path, OpenMode::Read, &access())?.dataset(name)?;
        Ok(dataset.read_slice::<f64, _, ndarray::IxDyn>(slab(z..z + 1, 4))?.into_raw_vec_and_offset().0)
    }

    fn read_npy(&self, piece: usize) -> io::Result<Vec<f64>> {
        let (start, kind) = &self.numbers;
        let size = if kind.ends_with('8') { 8 } else { 4 };
        let mut bytes = vec![0; size * 3 * self.grid.pow(2)];
        let first = start + (piece * bytes.len()) as u64;
        File::open(&self.path)?.read_exact_at(&mut bytes, first).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => io::Error::other("it is cut short"),
            _ => cause,
        })?;
        bytes.chunks_mut(size).filter(|_| kind.starts_with('>')).for_each(<[u8]>::reverse);
        Ok(match size {
            8 => bytes.as_chunks().0.iter().map(|&own| f64::from_le_bytes(own)).collect(),
            _ => bytes.as_chunks().0.iter().map(|&own| f32::from_le_bytes(own).into()).collect(),
        })
    }

    /// The x, the y, the z and the component of the value with an `index` in the file's order.
    #[inline]
    pub fn place(&self, index: usize) -> [usize; 4] {
        let n = self.grid;
        match self.is_in_fortran_order {
            true => [index / (n * n) % n, index / n % n, index % n, index / n.pow(3)],
            false => [index / 3 % n, index / (3 * n) % n, index / (3 * n * n), index % 3],
        }
    }
}

/// That of an attribute which is one, or a list of equal ones.
fn text(attribute: &hdf5::Attribute) -> Option<String> {
    fn read<T: hdf5::H5Type + Display>(attribute: &hdf5::Attribute) -> Option<String> {
        let texts: Vec<String> =
            attribute.read_raw::<T>().ok()?.iter().map(|text| text.to_string().trim().to_owned()).collect();
        texts.iter().all(|text| *text == texts[0]).then(|| texts.first().cloned())?
    }
    [read::<VarLenUnicode>, read::<VarLenAscii>, read::<FixedAscii<64>>, read::<FixedUnicode<64>>]
        .into_iter()
        .find_map(|read| read(attribute))
}
