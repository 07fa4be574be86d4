//! Droplets in a checkpoint.

use super::{Droplets, VECTORS};
use crate::base::{Result, Vec3};
use crate::storage::Folder;

/// Droplets in one write.
const PART: usize = 1 << 16;

/// Writes the droplets of all populations as one set of columns, in order of id.
pub fn save(populations: &[&Droplets], folder: &Folder) -> Result<()> {
    let places =
        |(population, droplets): (usize, &&Droplets)| (0..droplets.len() as u32).map(move |i| (population as u32, i));
    let mut order: Vec<(u32, u32)> = populations.iter().enumerate().flat_map(places).collect();
    order.sort_unstable_by_key(|&(population, i)| populations[population as usize].id[i as usize]);
    let count = order.len();
    let parts = || order.chunks(PART).map(|part| part.iter().map(|&(population, i)| (population as usize, i as usize)));

    let whole_numbers = |name: &str, value: &dyn Fn(usize, usize) -> u64| {
        let parts = parts().map(|part| part.map(|(population, i)| value(population, i)).collect::<Vec<_>>());
        folder.array_in_parts(name, "1", &[count], parts)
    };
    whole_numbers("id", &|population, i| populations[population].id[i])?;
    whole_numbers("population", &|population, _| population as u64)?;
    whole_numbers("class", &|population, i| populations[population].class[i].into())?;
    whole_numbers("status", &|population, i| populations[population].status[i] as u64)?;
    let radii = parts().map(|part| part.map(|(population, i)| populations[population].radius[i]).collect::<Vec<_>>());
    folder.array_in_parts("radius", "m", &[count], radii)?;
    for (column, &(name, units)) in VECTORS.iter().enumerate() {
        let Some(units) = units else { continue };
        let value = |(population, i): (usize, usize)| {
            populations[population].vectors()[column].get(i).unwrap_or(&Vec3::ZERO).to_array()
        };
        folder.array_in_parts(
            name,
            units,
            &[count, 3],
            parts().map(|part| part.flat_map(value).collect::<Vec<_>>()),
        )?;
    }
    Ok(())
}
