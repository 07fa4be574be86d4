//! The shells of g(r).

use mizzle_core::{Cube, Result, show, sphere_volume};
use mizzle_droplets::motion::Survey;
use mizzle_flow::FlowSettings;
use mizzle_physics::Air;
use mizzle_statistics::InShell;

use super::cost::Load;
use super::document::Document;
use super::key::Lookup;
use super::{Cloud, MOST_DETAILED_PAIRS, keys};

/// By default: those in a decade of distances, and the fewest and the most in all.
const A_DECADE: f64 = 8.0;
const COUNTS: [f64; 2] = [12.0, 32.0];

/// In m. Bins of haze below this radius do not widen the shells.
const SMALLEST_BIN: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Shells {
    /// In contact distances. They rise by equal factors; a case with too many pairs of classes has none.
    pub edges: Vec<f64>,
    /// In m. If there is one, each pair's shells end there.
    pub reach: Option<f64>,
}

impl Shells {
    pub(super) fn read(document: &Document, cloud: &Cloud, flow: &FlowSettings, air: &Air) -> Result<Self> {
        let (half, is_wide) =
            (0.5 * flow.cube.side, flow.is_turbulent() && document.given_as(&keys::SHELL_RANGE).is_none());
        let reach =
            if is_wide { Some(document.value(&keys::SHELL_REACH)?) } else { document.optional(&keys::SHELL_REACH)? };
        let reach = reach.map(|lengths| lengths * air.kolmogorov_length(flow.dissipation));
        let radii = cloud
            .classes
            .iter()
            .map(|class| class.bin.map_or(class.radius, |_| class.nominal_radius().max(SMALLEST_BIN)));
        let (nearest, largest) = (2.0 * radii.fold(half, f64::min), 2.0 * cloud.largest(|class| class.radius));

        // The range that stays within half of the box, for the pairs that have all of it.
        let widest = (half / if reach.is_some() { nearest } else { largest }).max(1.5);
        let wanted = reach.map_or(0.0, |reach| (10.0 * reach / nearest).ceil()).max(100.0);
        let setting = document.or(&keys::SHELL_RANGE, wanted.min((10.0 * widest).floor()).min(1e10) / 10.0);
        let range = (keys::SHELL_RANGE.read)(&setting)?;
        if range > widest && setting.is_given() && !cloud.classes.is_empty() {
            let cure = format!("it is in contact distances: use at most {}", show::figures(0.99 * widest, 3));
            return Err(setting.error("reaches beyond half of the box", cure));
        }
        let count = (A_DECADE * range.log10()).ceil().clamp(COUNTS[0], COUNTS[1]) as i64;
        let count = (keys::SHELLS.read)(&document.or(&keys::SHELLS, count))?;
        let edges = (0..=count).map(|edge| range.powf(edge as f64 / count as f64));
        let is_detailed = cloud.pairs(&cloud.classes).len() <= MOST_DETAILED_PAIRS;
        Ok(Self { edges: edges.filter(|_| is_detailed).collect(), reach })
    }

    /// The memory that a sample of them takes in the whole box. The populations are surveyed in turn.
    pub(super) fn bytes(&self, populations: &[Load], cube: Cube) -> f64 {
        let each = populations.iter().map(|load| {
            let farthest = self.edges.last().map_or(0.0, |range| 2.0 * range * load.largest_radius());
            let share = sphere_volume(self.reach.map_or(farthest, |reach| reach.min(farthest))) / cube.volume();
            Survey::load(share * load.droplets()).map(|each| each * load.droplets())
        });
        let [pairs, workspace] = each.fold([0.0, 0.0_f64], |[pairs, most], [own, room]| [pairs + own, most.max(room)]);
        pairs * size_of::<InShell>() as f64 + workspace
    }
}
