//! The exact Stokes resistance of two torque-free spheres (Jeffrey and Onishi 1984) and their response to the strain of
//! the air (Batchelor and Green 1972), less what their superposed Stokes flows give.
//!
//! `validation/resistance_table.py` writes the table. It has a line for each gap of each ratio of the radii. With the
//! larger sphere first, X the exact resistance and S the superposed one, a line has five numbers along the line of
//! centres, and five across it:
//!
//! - for each sphere, X/S − 1 when the two move together, which keeps its digits where the smaller feels next to nothing;
//! - X₂₂ − S₂₂ over the smaller radius, without the pole of lubrication;
//! - for each sphere, the force per unit of strain × distance, over the smaller radius. Along the line it is that on
//!   spheres which move with the air at the larger one, so that it has no pole either.

use std::sync::LazyLock;

/// The ratios fall from 2^½, and the gaps over the reduced radius rise from 2^−8½, both by factors of 2^½.
const RATIOS: usize = 15;
const GAPS: usize = 39;

static TABLE: LazyLock<Vec<[f64; 10]>> = LazyLock::new(|| {
    let numbers = include_str!("resistance.csv").split_terminator([',', '\n']).map(|cell| cell.trim().parse());
    let numbers: Vec<f64> = numbers.collect::<Result<_, _>>().expect("the table holds numbers");
    numbers.as_chunks().0.to_vec()
});

/// What the air adds to the drag on two spheres, in one direction and in units of 6πμ:
///
/// ```text
/// Fᵢ = −Σⱼ Δᵢⱼ (Vⱼ − Wⱼ) + Gᵢ (E·r)
/// ```
///
/// Wⱼ is the velocity of the air around sphere j, E its rate of strain, and r points from the first to the second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resistance {
    /// Δ, in m.
    pub excess: [[f64; 2]; 2],
    /// G, in m.
    pub strained: [f64; 2],
}

impl Resistance {
    /// Along the line of centres and across it, for spheres of two `radii` that are a `gap` apart, the larger first.
    /// `squeeze` takes the place of lubrication's ā²/h.
    pub(crate) fn of(radii: [f64; 2], gap: f64, squeeze: f64) -> [Self; 2] {
        let [a, b] = radii;
        let entries = interpolated(1.0 - 2.0 * (b / a).log2(), 17.0 + 2.0 * (gap * (a + b) / (a * b)).log2());
        let x = [b, a].map(|other| other / (a + b + gap));
        let direction = |felt: [f64; 2], entries: &[f64], squeeze: f64| {
            let per_determinant = (1.0 - felt[0] * felt[1]).recip();
            let together = [0, 1].map(|i| entries[i] * radii[i] * (1.0 - felt[i]) * per_determinant);
            let second = entries[2] * b + squeeze;
            let on_second = together[1] - second;
            // X is symmetric, but S is not.
            let on_first = on_second + (a * felt[0] - b * felt[1]) * per_determinant;
            Self {
                excess: [[together[0] - on_first, on_first], [on_second, second]],
                strained: [3, 4].map(|i| entries[i] * b),
            }
        };
        let mut along = direction(x.map(|x| 1.5 * x - 0.5 * x.powi(3)), &entries[..5], squeeze);
        along.strained = [0, 1].map(|i| along.strained[i] - along.excess[i][1]);
        [along, direction(x.map(|x| 0.75 * x + 0.25 * x.powi(3)), &entries[5..], 0.0)]
    }

    /// For the two in the other order.
    pub(crate) fn swapped(self) -> Self {
        let ([[a, b], [c, d]], [first, second]) = (self.excess, self.strained);
        Self { excess: [[d, c], [b, a]], strained: [-second, -first] }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        let scaled = |row: [f64; 2]| row.map(|value| value * factor);
        Self { excess: self.excess.map(scaled), strained: scaled(self.strained) }
    }
}

/// By cubics through the four nearest rows and columns. Beyond the table, its entries are held.
fn interpolated(row: f64, column: f64) -> [f64; 10] {
    let stencil = |at: f64, count: usize| {
        let at = at.clamp(1.0, (count - 2) as f64);
        let below = (at as usize).min(count - 3);
        let t = at - below as f64;
        let [a, b, c, d] = [t + 1.0, t, t - 1.0, t - 2.0];
        (below - 1, [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0])
    };
    let ((first_row, by_row), (first_column, by_column)) = (stencil(row, RATIOS), stencil(column, GAPS));
    let (table, mut sums) = (&TABLE[..], [0.0; 10]);
    for (row, outer) in (first_row..).zip(by_row) {
        for (entries, inner) in table[row * GAPS + first_column..].iter().zip(by_column) {
            sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += outer * inner * entry);
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    /// X, and the force per unit of strain × distance, along and across.
    fn whole(radii @ [a, b]: [f64; 2], gap: f64) -> [([[f64; 2]; 2], [f64; 2]); 2] {
        let (parts, x) =
            (Resistance::of(radii, gap, (a * b / (a + b)).powi(2) / gap), [b, a].map(|c| c / (a + b + gap)));
        [(0, [1.5, -0.5]), (1, [0.75, 0.25])].map(|(direction, [linear, cubic])| {
            let [p, q] = x.map(|x| linear * x + cubic * x.powi(3));
            let superposed = [[a, -a * p], [-b * q, b]].map(|row| row.map(|value| value / (1.0 - p * q)));
            let Resistance { excess, strained } = parts[direction];
            ([0, 1].map(|i| [0, 1].map(|j| superposed[i][j] + excess[i][j])), strained)
        })
    }

    #[test]
    fn the_drag_is_that_of_the_bispherical_series() {
        // Stimson and Jeffery (1926), Maude (1961), and O'Neill and Majumdar (1970), as A. Ababaei's code evaluates them.
        // The ratio, the gap over the mean radius, the second's velocity, and each one's drag along and across.
        let known = [
            (1.0, 0.01, 1.0, [0.645722, 0.645722, 0.712557, 0.712557]),
            (1.0, 0.1, -1.0, [7.4133, 7.4133, 1.7973, 1.7973]),
            (0.5, 0.01, -1.0, [32.2399, 63.1145, 1.80537, 2.42784]),
            (0.5, 1.0, 1.0, [0.852401, 0.50991, 0.876479, 0.687114]),
            (0.1, 0.01, 1.0, [0.996331, 0.0380458, 0.983566, 0.195553]),
            (0.1, 0.1, -1.0, [1.52546, 5.36006, 1.20088, 2.43863]),
            (0.1, 4.0, 1.0, [0.974807, 0.572505, 0.981959, 0.769998]),
        ];
        for (ratio, gap, second, drags) in known {
            let got = whole([1.0, ratio], gap * 0.5 * (1.0 + ratio));
            for (index, drag) in drags.into_iter().enumerate() {
                let [own, other] = got[index / 2].0[index % 2];
                let got = (own + other * second).abs() / [1.0, ratio][index % 2];
                assert!((got / drag - 1.0).abs() < 5e-4, "{ratio}, {gap}: {got} for {drag}");
            }
        }
    }

    #[test]
    fn equal_spheres_in_a_straining_flow_have_the_mobilities_of_batchelor_and_green() {
        let mobilities =
            |gap: f64| whole([1.0; 2], gap).map(|([[own, other], _], [force, _])| 2.0 * force / (own - other));
        let ([a, b], [far_a, far_b]) = (mobilities(0.0025), mobilities(4.0));
        assert!(((1.0 - a) / (4.077 * 0.0025) - 1.0).abs() < 0.03 && (b - (0.406 - 0.78 / 400_f64.ln())).abs() < 0.005);
        assert!(
            (far_a / (5.0 / 216.0 - 8.0 / 7776.0) - 1.0).abs() < 0.03
                && (far_b * 7776.0 * 3.0 / 16.0 - 1.0).abs() < 0.03
        );
    }
}
