//! From the statistics of format 1 to today's. Nothing else knows that there was such a format.

use mizzle_core::Result;
use mizzle_formats::ArchiveReader;

use super::flow::FlowMeans;
use super::{Effort, Metadata, Statistics};

pub(super) const UNKNOWN_REPEATS: &str = "the efficiency needs the ghosts' first contacts, which a run of format 1 did \
    not tell from their repeated ones: measure anew, or drop its blocks with stats --from";

/// The sums that a file may lack, though it has others of their statistic.
const LATER: [&str; 5] = [
    "settling/horizontal_square",
    "settling/vertical_square",
    "sizes/square_time",
    "pairs/velocity_time",
    "pairs/repeats",
];

/// Some sums may have begun within a run. Each entry names the array of the time that they cover, that of the whole
/// time, and the sums. They are unknown in the blocks where the two times differ.
const BEGUN_LATE: [(&str, &str, &[&str]); 2] = [
    ("flow/spectrum_weight", "flow/weight", &["flow/spectrum"]),
    ("settling/moment_time", "settling/droplet_time", &["settling/horizontal_square", "settling/vertical_square"]),
];

/// Each sample of the sums whose names start so was weighted by its own step, and stood for ten.
const SAMPLED: [&str; 4] = ["flow/", "pairs/profile_", "sizes/pair_time", "sizes/swept"];

/// Ghosts that fall past each other by more than so many contact distances in a Kolmogorov time touch only once.
const BRISK: f64 = 10.0;

/// The droplets count as released at the start. Without the later parts, they have single radii under Stokes drag.
pub(super) fn metadata(archive: &ArchiveReader) -> Result<Metadata> {
    let mut metadata = Metadata::load_basics(archive)?;
    if archive.group("classes").has("bin")? {
        metadata.load_kinds(archive)?;
    }
    if archive.has("details")? {
        metadata.load_details(&archive.group("details"))?;
    }
    Ok(metadata)
}

/// Fills `statistics` that have their metadata and their blocks.
pub(super) fn measurements(statistics: &mut Statistics, archive: &ArchiveReader) -> Result<()> {
    statistics.effort = Effort::load(&archive.group("effort"))?;
    if archive.group("effort").has("recoveries")? {
        statistics.effort.recoveries = archive.array_of("effort/recoveries", 1)?[0];
    }
    statistics.load_sums(archive, &LATER)?;
    for (covered, whole, late) in BEGUN_LATE {
        let (whole, (group, name)) = (values(statistics, whole).to_vec(), covered.split_once('/').expect("a path"));
        if archive.group(group).has(name)? {
            let covered: Vec<f64> = archive.array_of(covered, whole.len())?;
            for name in late {
                let sums = values(statistics, name);
                let times = (sums.len() / whole.len().max(1)).max(1);
                let partial = sums.chunks_mut(times).zip(covered.iter().zip(&whole)).filter(|(_, (a, b))| a != b);
                partial.for_each(|(sums, _)| sums.fill(f64::NAN));
            }
        }
    }
    let sampled = statistics.sums().filter(|sums| SAMPLED.iter().any(|start| sums.path.starts_with(start)));
    sampled.for_each(|sums| sums.values().iter_mut().for_each(|sum| *sum *= 10.0));
    guess_squares(statistics);
    guess_repeats(statistics);
    Ok(())
}

/// Of all blocks; none if the run has no such sums.
fn values<'a>(statistics: &'a mut Statistics, path: &str) -> &'a mut [f64] {
    statistics.sums().find(|sums| sums.path == path).map_or(&mut [], |sums| sums.values())
}

/// Takes each bin's radii to be spread evenly from its nearer edge.
fn guess_squares(statistics: &mut Statistics) {
    let [counts, radii] = ["sizes/droplet_time", "sizes/radius_time"].map(|path| values(statistics, path).to_vec());
    let bins: Vec<[f64; 2]> = statistics.metadata.classes.iter().map(|class| class.bin.unwrap_or_default()).collect();
    for (i, squares) in values(statistics, "sizes/square_time").iter_mut().enumerate() {
        let (count, mean, [low, high]) = (counts[i], radii[i] / counts[i], bins[i % bins.len()]);
        *squares = if count > 0.0 { count * (mean.powi(2) + (mean - low).min(high - mean).powi(2) / 3.0) } else { 0.0 };
    }
}

/// Ghosts' repeated contacts were not told from their first. They stay unknown where there may have been some.
fn guess_repeats(statistics: &mut Statistics) {
    let (metadata, air) = (&statistics.metadata, &statistics.metadata.air);
    let is_still = statistics.get::<FlowMeans>().by_block().all(|(_, [energy, _])| energy == 0.0);
    let may_repeat = |pair: &[usize; 2]| {
        let [small, large] = pair.map(|class| metadata.classes[class]);
        let nearest = [(small, 1), (large, 0)].map(|(class, edge)| {
            class.sized(class.bin.map_or(class.radius, |edges| edges[edge].min(1.0))).fall_speed(air)
        });
        let closing = if small.bin.is_some() { nearest[1] - nearest[0] } else { (nearest[1] - nearest[0]).abs() };
        let is_slow = closing * air.kolmogorov_time(metadata.dissipation) < BRISK * (small.radius + large.radius);
        metadata.populations[small.population].ghosts && is_slow && !is_still
    };
    let may_repeat: Vec<bool> = metadata.pairs.iter().map(may_repeat).collect();
    let collisions = values(statistics, "pairs/collisions").to_vec();
    for (i, repeats) in values(statistics, "pairs/repeats").iter_mut().enumerate() {
        *repeats = if collisions[i] > 0.0 && may_repeat[i % may_repeat.len()] { f64::NAN } else { 0.0 };
    }
}
