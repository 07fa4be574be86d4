//! Droplets in a checkpoint.

use bytemuck::Pod;

use super::{Droplets, VECTORS};
use crate::base::{Result, Vec3};
use crate::parallel::Ranks;
use crate::storage::Folder;

/// Ids in one part.
const PART: u64 = 1 << 16;

/// The droplets of several populations on all ranks, in order of id.
pub struct ById<'a> {
    populations: &'a [&'a Droplets],
    /// This rank's, as their population and their place in it.
    order: Vec<(u32, u32)>,
    /// One more than the largest id on any rank.
    end: u64,
    ranks: Ranks,
}

impl<'a> ById<'a> {
    pub fn new(populations: &'a [&'a Droplets], ranks: Ranks) -> Self {
        let places =
            |(population, droplets): (u32, &&Droplets)| (0..droplets.own() as u32).map(move |i| (population, i));
        let mut order: Vec<(u32, u32)> = (0..).zip(populations).flat_map(places).collect();
        let id = |&(population, i): &(u32, u32)| populations[population as usize].id[i as usize];
        order.sort_unstable_by_key(id);
        let end = ranks.max(order.last().map_or(0, |last| id(last) + 1) as f64) as u64;
        Self { populations, order, end, ranks }
    }

    /// Brings `value(population, place)` of each droplet to the first rank, a part at a time.
    /// A value is up to three numbers of 64 bits.
    pub fn parts<T: Pod, const N: usize>(
        &self,
        value: impl Fn(usize, usize) -> [T; N],
    ) -> impl Iterator<Item = Vec<T>> {
        let id = |&(population, i): &(u32, u32)| self.populations[population as usize].id[i as usize];
        let mut rest = &self.order[..];
        (1..=self.end.div_ceil(PART)).map(move |part| {
            let own = rest.split_off(..rest.partition_point(|place| id(place) < part * PART)).unwrap_or_default();
            let tagged = own.iter().map(|place| {
                let mut words = [id(place), 0, 0, 0];
                words[1..=N].copy_from_slice(bytemuck::cast_slice(&value(place.0 as usize, place.1 as usize)));
                words
            });
            let mut all = self.ranks.gather(tagged.collect());
            all.sort_by_key(|words| words[0]);
            all.iter().flat_map(|words| bytemuck::cast_slice(&words[1..=N])).copied().collect()
        })
    }
}

/// Writes the droplets of all populations as one set of columns, in order of id.
pub fn save(populations: &[&Droplets], folder: &Folder) -> Result<()> {
    let by_id = ById::new(populations, folder.ranks());
    let count = folder.ranks().sum([by_id.order.len() as f64])[0] as usize;
    let whole_numbers = |name: &str, value: &dyn Fn(usize, usize) -> u64| {
        folder.array_in_parts(name, "1", &[count], by_id.parts(|population, i| [value(population, i)]))
    };
    whole_numbers("id", &|population, i| populations[population].id[i])?;
    whole_numbers("population", &|population, _| population as u64)?;
    whole_numbers("class", &|population, i| populations[population].class[i].into())?;
    whole_numbers("status", &|population, i| populations[population].status[i] as u64)?;
    folder.array_in_parts("radius", "m", &[count], by_id.parts(|population, i| [populations[population].radius[i]]))?;
    for (column, &(name, units)) in VECTORS.iter().enumerate() {
        let Some(units) = units else { continue };
        let value = |population: usize, i: usize| {
            populations[population].vectors()[column].get(i).unwrap_or(&Vec3::ZERO).to_array()
        };
        folder.array_in_parts(name, units, &[count, 3], by_id.parts(value))?;
    }
    Ok(())
}
