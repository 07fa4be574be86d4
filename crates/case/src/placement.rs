//! How the droplets of a file sit in the box. All of it is collective.

use std::f64::consts::TAU;

use mizzle_core::parallel::Ranks;
use mizzle_core::{Cube, show};
use mizzle_formats::droplet_rows::DropletRow;

use super::droplet_file::DropletFile;

/// Fewer droplets than these were planted where they are meant to be: outside the box, and in a part of it.
const FEW: [u64; 2] = [8, 20];

/// The box is cut into so many slices along each axis.
const SLICES: usize = 200;

/// The least and the largest coordinate along each axis.
fn ends(file: &DropletFile) -> [[f64; 2]; 3] {
    let [low_x, low_y, low_z, x, y, z] =
        file.largest_of(|DropletRow { position: p, .. }| [-p.x, -p.y, -p.z, p.x, p.y, p.z]);
    [[-low_x, x], [-low_y, y], [-low_z, z]]
}

fn sides(lengths: [f64; 3]) -> String {
    lengths.map(|length| show::length(show::figures(length, 2).parse().unwrap_or(length))).join(" by ")
}

/// The cure, if the positions span 1 or 2π as those of a code without units do.
pub fn other_units(file: &DropletFile, cube: Cube) -> Option<String> {
    let span = ends(file).iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let is_near = |side: f64| (0.7 * side..=1.001 * side).contains(&span) && (cube.side / side - 1.0).abs() > 0.01;
    let (side, name) = [(1.0, "1"), (TAU, "2 pi")].into_iter().find(|&(side, _)| is_near(side))?;
    Some(format!(
        "if the file is from a box of side {name}, multiply its lengths by {} m",
        show::figures(cube.side / side, 6)
    ))
}

/// A warning if the droplets span more than the box. Where they start from does not matter.
pub fn folded(file: &DropletFile, cube: Cube, ranks: Ranks) -> Option<String> {
    let (ends, count) = (ends(file), file.len as f64);
    if file.len < FEW[0] || ends.iter().all(|[low, high]| high - low <= 1.01 * cube.side) {
        return None;
    }
    let total = |value: &dyn Fn([f64; 3]) -> f64| {
        ranks.sum([file.rows().map(|(_, row)| value(row.position.to_array())).sum::<f64>()])[0]
    };
    let outside = total(&|position| f64::from(position.iter().any(|c| !(0.0..cube.side).contains(c))));
    // A lattice ends short of its box, whose side is that of a uniform distribution with the same variance.
    let widths = [0, 1, 2].map(|axis| {
        let mean = total(&|position| position[axis]) / count;
        (12.0 * total(&|position| (position[axis] - mean).powi(2)) / count).sqrt().max(ends[axis][1] - ends[axis][0])
    });
    let concentration = |volume: f64| format!("{} per cm^3", show::figures(1e-6 * count / volume, 2));
    let volume: f64 = widths.iter().product();
    let own = if volume > 1e-6 * cube.volume() { format!(" ({})", concentration(volume)) } else { String::new() };
    Some(format!(
        "it spans about {}{own}, and {outside} of its {count} droplets are folded into the box of {}, which then holds {}: {}",
        sides(widths),
        show::length(cube.side),
        concentration(cube.volume()),
        other_units(file, cube)
            .unwrap_or("use the box that the file is from, or cut the file down to this one".to_owned())
    ))
}

/// Empties the slices around which a tenth of the box holds at most a hundredth of all droplets.
fn without_strays(slices: &[f64], count: f64) -> Vec<f64> {
    let around =
        |slice: usize| (0..=SLICES / 10).map(|k| slices[(slice + k + SLICES - SLICES / 20) % SLICES]).sum::<f64>();
    (0..SLICES).map(|slice| if around(slice) <= 0.01 * count { 0.0 } else { slices[slice] }).collect()
}

/// A warning if the droplets, once they are in the box, leave a part of it empty that neither chance nor a lattice would.
pub fn bunched(file: &DropletFile, cube: Cube, ranks: Ranks) -> Option<String> {
    let (ends, count) = (ends(file), file.len as f64);
    let mut slices = [[0.0; SLICES]; 3];
    for (_, row) in file.rows() {
        for (slices, coordinate) in slices.iter_mut().zip(row.position.to_array()) {
            slices[(coordinate / cube.side * SLICES as f64) as u32 as usize % SLICES] += 1.0;
        }
    }
    let filled = [0, 1, 2].map(|axis| {
        let mut slices = without_strays(&ranks.sum(slices[axis]), count);
        // The box is periodic, so a gap may go on through its faces.
        let first = slices.iter().position(|&count| count > 0.0).unwrap_or(0);
        slices.rotate_left(first);
        let mut gaps: Vec<usize> = slices.split(|&count| count > 0.0).map(<[f64]>::len).collect();
        gaps.sort_unstable_by(|a, b| b.cmp(a));
        // The planes of a lattice leave many like gaps, or are thin. Two slabs leave two.
        let like = gaps.iter().take_while(|&&gap| gaps[0] <= 2 * gap).count();
        let is_lattice = like > 2 || like == 2 && gaps[0] + gaps[1] >= SLICES - SLICES / 20;
        let is_chance = count * (1.0 - gaps[0] as f64 / SLICES as f64).powf(count - 1.0) > 1e-5;
        let share = 1.0 - gaps[..like].iter().sum::<usize>() as f64 / SLICES as f64;
        (share < 0.97 && !is_chance && !is_lattice).then_some((share * cube.side).min(ends[axis][1] - ends[axis][0]))
    });
    let cure = other_units(file, cube)
        .unwrap_or("check the units of x, y and z, and use the box that the file is from".to_owned());
    (file.len >= FEW[1] && filled.iter().any(Option::is_some)).then(|| {
        format!(
            "its {count} droplets fill only about {} of the box of {}, and concentrations and kernels take them to fill it all: {cure}",
            sides(filled.map(|width| width.unwrap_or(cube.side))),
            show::length(cube.side)
        )
    })
}
