//! A distribution of the kind `table`: a measured histogram, within whose bins all radii are equally likely.

use std::path::{Path, PathBuf};

use mizzle_core::parallel::Ranks;
use mizzle_core::random::scramble;
use mizzle_core::{Cube, Result, show};
use mizzle_formats::size_table::{self, SizeBin};
use mizzle_formats::text;

use super::cloud::{Cloud, Source};
use super::setting::{Setting, join};

/// In bytes: room for some tens of thousands of bins.
const LARGEST_FILE: usize = 2_000_000;

#[derive(Clone, Debug)]
pub struct Histogram {
    /// Those that have droplets, by rising radius.
    pub bins: Vec<SizeBin>,
    pub path: PathBuf,
    /// The name of its copy beside the resolved case.
    pub copy: String,
    /// The one that names the file.
    pub setting: Setting,
}

impl Histogram {
    /// Its part between two `limits` of the radius.
    pub(super) fn read(
        setting: Setting,
        (folder, ranks): (&Path, Ranks),
        limits: [f64; 2],
        copy: String,
    ) -> Result<Self> {
        let path = setting.existing_path(folder, ranks)?;
        let text = ranks.ask_first(|| text::read(&path, LARGEST_FILE))?;
        let cut = |SizeBin { radii: [low, high], concentration }| {
            let radii = [low.max(limits[0]), high.min(limits[1])];
            let concentration = concentration * ((radii[1] - radii[0]) / (high - low));
            (concentration > 0.0).then_some(SizeBin { radii, concentration })
        };
        let bins: Vec<SizeBin> = size_table::parse(&path, &text)?.into_iter().filter_map(cut).collect();
        if bins.is_empty() {
            return Err(
                setting.error("has no droplets between min and max, and above 1 nm", "check the units of all three")
            );
        }
        Ok(Self { bins, path, copy, setting })
    }

    /// In m⁻³.
    pub fn concentration(&self) -> f64 {
        self.bins.iter().map(|bin| bin.concentration).sum()
    }

    pub fn largest_radius(&self) -> f64 {
        self.bins[self.bins.len() - 1].radii[1]
    }

    /// The mean of the radius cubed.
    pub fn mean_cube(&self) -> f64 {
        self.bins.iter().map(cubes).sum::<f64>() / self.concentration()
    }

    /// Of its shape, in a run's physics.
    pub fn description(&self) -> String {
        let total = self.concentration();
        let numbers = self.bins.iter().flat_map(|bin| [bin.radii[0], bin.radii[1], bin.concentration / total]);
        let digest = numbers.fold(0, |digest, number| scramble(digest ^ u64::from((number as f32).to_bits())));
        format!("table {digest:016x}")
    }

    /// If some bins expect less than one of the `count` droplets in a box.
    fn too_rare(&self, count: u64, cube: Cube) -> Option<String> {
        let each = count as f64 / self.concentration();
        let rare: Vec<&SizeBin> = self.bins.iter().filter(|bin| bin.concentration * each < 1.0).collect();
        let [from, to] = [rare.first()?.radii[0], rare.last()?.radii[1]].map(show::length);
        let rarest = rare.iter().map(|bin| bin.concentration * each).fold(1.0, f64::min);
        let water = rare.iter().copied().map(cubes).sum::<f64>() / (self.mean_cube() * self.concentration());
        Some(format!(
            "the box cannot hold the rare sizes of {}: less than one droplet is expected in {} of its bins, with radii from \
             {from} to {to}, {} droplets in all and {}% of the volume. A run has each or lacks it at random, without bias: \
             average over seeds, or use a box of {} to have them all",
            self.path.display(),
            rare.len(),
            show::figures(each * rare.iter().map(|bin| bin.concentration).sum::<f64>(), 2),
            show::figures(100.0 * water, 2),
            show::length(cube.side / rarest.cbrt())
        ))
    }
}

/// The sum of the radii cubed in a bin, per volume.
fn cubes(&SizeBin { radii: [low, high], concentration }: &SizeBin) -> f64 {
    concentration * 0.25 * (low + high) * (low * low + high * high)
}

impl Source {
    /// That of its radii, and then that of its dry radii.
    pub(super) fn histograms(&self) -> impl Iterator<Item = &Histogram> {
        [&self.radii]
            .into_iter()
            .chain(self.solute.as_ref().map(|solute| &solute.dry))
            .filter_map(|own| own.histogram())
    }
}

impl Cloud {
    /// A warning for each histogram with sizes that the box is too small for, whether or not this seed has drawn them.
    pub(super) fn beyond_the_box(&self, cube: Cube) -> Vec<String> {
        let mut warnings = Vec::new();
        for source in self.sources.iter().filter(|source| source.twin_offset == 0) {
            warnings.extend(source.histograms().filter_map(|histogram| histogram.too_rare(source.count, cube)));
            let (model, largest) =
                (&self.populations[source.population].model, self.populations[source.population].extremes[1].radius);
            let fitting = cube.side / model.truncation.map_or(4.0, |own| (2.0 * own.reach(largest) / largest).max(4.0));
            warnings.extend(source.radii.histogram().filter(|own| own.largest_radius() > fitting).map(|own| {
                format!(
                    "the box cannot hold the drops above {} of {}, and a seed that draws one is refused: use a larger box, or \
                     give the distribution a max",
                    show::length(fitting),
                    join(&own.setting.path[..3])
                )
            }));
        }
        warnings
    }
}
