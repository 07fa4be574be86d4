//! The cost model of Torres et al. 2013, section 7: their Fortran's GMRES over square pencils.
//! It covers the disturbance alone.

use super::{Elements, Workload};

/// Table 7: the IBM Power 575 at NCAR.
pub const BLUEFIRE: Elements = Elements { flop: 0.37e-9, copy: 6.37e-9, word: 2.19e-9, latency: 7e-6 };

/// The iterations that the paper takes a solve to need.
const ITERATIONS: f64 = 10.0;

/// The seconds of one step's solves.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Solves {
    /// Eq. 14.
    pub precomputation: f64,
    /// Eq. 15.
    pub iteration: f64,
    pub total: f64,
}

/// `None` if no droplets interact. The paper's 50 a_max is the largest reach, and its
/// (2.5×10⁵π/3)(a₁³ + a₂³) N_p/L³ is the mean number of neighbours, which carries it over to any sizes.
pub fn solves(workload: &Workload, ranks: usize) -> Option<Solves> {
    let Elements { flop: ta, copy: tc, word: tw, latency: ts } = BLUEFIRE;
    let (side, dx, ranks, n) = (workload.flow.cube.side, workload.flow.spacing(), ranks as f64, ITERATIONS);
    let each = workload.populations.iter().filter_map(|load| {
        let (reach, blocks) =
            (load.model.truncation?.reach(load.largest_radius()), load.mean_neighbours(workload.flow.cube)?);
        let (droplets, own) = (load.droplets(), load.droplets() / ranks);
        let halo = (28.0 * tc + 6.0 * tw) * (reach / (side * ranks.sqrt()) + (reach / side).powi(2)) * droplets;
        let cells = (3.0 + 2.0 * reach / dx).powi(3);
        let precomputation = 124.0 * ta
            + 21.0 * tc
            + (16.0 + 3.32 * ranks.log10()) * ts
            + halo
            + ((62.0 + 2.0 * cells) * ta + (15.0 + 3.0 * cells) * tc) * own
            + (18.0 * ta + 4.0 * tc) * cells * (dx / side).powi(3) * droplets * own
            + (48.0 * ta + 6.0 * tc) * blocks * own;
        let an_iteration = (851.0 / 6.0 + 5.5 * n + 5.0 / 3.0 * n * n) * ta
            + (16.5 + 1.5 * n) * tc
            + (16.0 + 1.66 * (1.5 + 0.5 * n) * ranks.log10()) * ts
            + halo
            + ((20.0 + 9.0 * n) * ta + 18.0 * tc) * own
            + (19.0 * ta + 4.0 * tc) * blocks * own;
        Some([precomputation, n * an_iteration])
    });
    let [precomputation, iteration] = each.reduce(|a, b| [a[0] + b[0], a[1] + b[1]])?;
    Some(Solves { precomputation, iteration, total: precomputation + iteration })
}
