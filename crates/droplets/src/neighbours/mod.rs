//! Who is near whom: cell lists, candidate pairs, and the path of a pair through a step.

mod cells;
mod counting_sort;
mod finder;
mod free_places;
pub mod graph;
mod halo;
mod lattice;
mod pairs;
mod path;
mod sieve;
mod spheres;

use cells::{Cells, Image};
pub use finder::Neighbours;
pub use free_places::{Draw, draw_again, draw_places, overlapping_pair, scatter, take_places};
pub use halo::Radii;
pub use pairs::{Pair, PairBatch, PairList, PairSample};
pub use path::{PairPath, Partner, closest_on_chord};
pub use spheres::Spheres;
