//! The small dense system of a group of close droplets.

use mizzle_core::{Error, Result, Vec3};
use mizzle_krylov::eigenvalues;
use nalgebra::{DMatrix, DVector};

use super::{Block, TOO_CLOSE, Truncation, unsolvable};

/// Gauss–Seidel has this many sweeps to settle before the system is factorised.
const SWEEPS: usize = 30;
/// The relative change of a sweep that counts as settled, unless the solver's tolerance is tighter.
const SETTLED: f64 = 1e-6;

/// I + B among a few droplets. Its unknowns are their slips s = V − U − u, so that
/// (I + B) s = V − U less the disturbance from outside the group.
#[derive(Default)]
pub struct GroupSystem {
    radii: Vec<f64>,
    /// Each nonzero block with its row and column, by rows.
    blocks: Vec<(usize, usize, Block)>,
}

impl GroupSystem {
    /// `separation(a, b)` points from a to b.
    pub fn assemble(
        &mut self,
        radii: impl Iterator<Item = f64>,
        separation: impl Fn(usize, usize) -> Vec3,
        truncation: Truncation,
    ) {
        self.radii.clear();
        self.radii.extend(radii);
        self.blocks.clear();
        for row in 0..self.radii.len() {
            for (column, &radius) in self.radii.iter().enumerate().filter(|&(column, _)| column != row) {
                let separation = separation(column, row);
                if truncation.reaches(separation, radius) {
                    self.blocks.push((row, column, Block::stokes(separation, radius)));
                }
            }
        }
    }

    /// The disturbance B s that the group's `slips` cause at each member.
    pub fn disturbance(&self, slips: &[Vec3], disturbance: &mut Vec<Vec3>) {
        disturbance.clear();
        disturbance.resize(self.radii.len(), Vec3::ZERO);
        for (row, column, block) in &self.blocks {
            disturbance[*row] += block.times(slips[*column]);
        }
    }

    /// Solves from the guess in `slips`.
    pub fn solve(&self, undisturbed: &[Vec3], slips: &mut [Vec3], tolerance: f64, ids: &[u64]) -> Result<()> {
        if let ([(_, _, first), (_, _, second)], [a, b]) = (&self.blocks[..], undisturbed) {
            slips.copy_from_slice(&solve_pair(first.r, [1.0; 2], [first, second], [*a, *b]));
            return Ok(());
        }
        let scale: f64 = undisturbed.iter().map(|own| own.norm_squared()).sum();
        for _ in 0..SWEEPS {
            if self.sweep(undisturbed, slips) <= tolerance.min(SETTLED).powi(2) * scale {
                return Ok(());
            }
        }
        self.factorise(undisturbed, slips, ids)
    }

    /// Returns the squared change.
    fn sweep(&self, undisturbed: &[Vec3], slips: &mut [Vec3]) -> f64 {
        let (mut blocks, mut change) = (self.blocks.iter().peekable(), 0.0);
        for (row, &own) in undisturbed.iter().enumerate() {
            let mut slip = own;
            while let Some((_, column, block)) = blocks.next_if(|block| block.0 == row) {
                slip -= block.times(slips[*column]);
            }
            change += (slip - slips[row]).norm_squared();
            slips[row] = slip;
        }
        change
    }

    fn matrix(&self) -> DMatrix<f64> {
        let mut matrix = DMatrix::identity(3 * self.radii.len(), 3 * self.radii.len());
        for (row, column, block) in &self.blocks {
            block.entries().into_iter().for_each(|(i, j, value)| matrix[(3 * row + i, 3 * column + j)] = value);
        }
        matrix
    }

    fn factorise(&self, undisturbed: &[Vec3], slips: &mut [Vec3], ids: &[u64]) -> Result<()> {
        let solution =
            self.stable_matrix(ids)?.lu().solve(&DVector::from_column_slice(bytemuck::cast_slice(undisturbed)));
        slips.copy_from_slice(bytemuck::cast_slice(solution.ok_or_else(|| unstable(ids))?.as_slice()));
        Ok(())
    }

    /// A negative eigenvalue is a drag that pushes: the motion has no meaning, though the system has a solution.
    pub fn ensure_stable(&self, ids: &[u64]) -> Result<()> {
        self.stable_matrix(ids).map(drop)
    }

    fn stable_matrix(&self, ids: &[u64]) -> Result<DMatrix<f64>> {
        let matrix = self.matrix();
        // Rows times their radii are nearly symmetric. If that part is definite, all real parts are positive (Lyapunov).
        let weighted = matrix.map_with_location(|row, _, value| value * self.radii[row / 3]);
        let is_stable = (weighted.transpose() + weighted).cholesky().is_some()
            || eigenvalues(matrix.clone()).is_some_and(|values| values.iter().all(|&[real, _]| real > 0.0));
        if is_stable { Ok(matrix) } else { Err(unstable(ids)) }
    }
}

fn unstable(ids: &[u64]) -> Error {
    unsolvable("the disturbance has no stable solution among the close", ids.iter().copied(), TOO_CLOSE)
}

/// Solves (D + B) s = `right` for two droplets that are `r` apart, which decouple along and across that line.
/// `blocks[k]` acts on droplet k, and D is the `diagonal`.
#[inline(always)]
pub fn solve_pair(r: Vec3, diagonal: [f64; 2], blocks: [&Block; 2], right: [Vec3; 2]) -> [Vec3; 2] {
    let [first, second] = diagonal;
    let solve = |[p, q]: [f64; 2], [a, b]: [Vec3; 2]| {
        [a * second - b * p, b * first - a * q].map(|s| s / (first * second - p * q))
    };
    let along = right.map(|v| r * (v.dot(r) / r.norm_squared()));
    let across = solve(blocks.map(|block| block.isotropic), [right[0] - along[0], right[1] - along[1]]);
    let along = solve(blocks.map(Block::parallel), along);
    [along[0] + across[0], along[1] + across[1]]
}

#[cfg(test)]
mod tests {
    use mizzle_core::random::Stream;

    use super::*;

    fn assembled(positions: &[Vec3], radii: &[f64]) -> GroupSystem {
        let mut system = GroupSystem::default();
        system.assemble(radii.iter().copied(), |a, b| positions[b] - positions[a], Truncation::Radii(50.0));
        system
    }

    fn eigenvalues(system: &GroupSystem) -> Vec<f64> {
        let mut eigenvalues: Vec<f64> = system.matrix().symmetric_eigenvalues().iter().copied().collect();
        eigenvalues.sort_by(f64::total_cmp);
        eigenvalues
    }

    fn cube_of_eight(radius: f64) -> GroupSystem {
        let corners: Vec<Vec3> =
            (0..8).map(|i| [i & 1, i >> 1 & 1, i >> 2].map(|c| 2.0 * f64::from(c)).into()).collect();
        assembled(&corners, &[radius; 8])
    }

    #[test]
    fn two_equal_spheres_have_the_eigenvalues_of_equation_13() {
        for d in [0.0_f64, 0.1, 1.0, 7.0] {
            let cube = (2.0 + d).powi(3);
            let (low, high) =
                ((1.0 + d) * (19.0 + d * (17.0 + 4.0 * d)) / (4.0 * cube), 1.0 + 0.25 / cube + 0.75 / (2.0 + d));
            let lowest = (1.0 + d).powi(2) * (5.0 + 2.0 * d) / (2.0 * cube);
            let highest = (3.0 + d).powi(2) * (3.0 + 2.0 * d) / (2.0 * cube);
            let system = assembled(&[Vec3::ZERO, Vec3::new(2.0, -1.0, 2.0) * ((2.0 + d) / 3.0)], &[1.0; 2]);
            for (got, expected) in eigenvalues(&system).iter().zip([lowest, low, low, high, high, highest]) {
                assert!((got - expected).abs() < 1e-14, "gap {d}: {got} for {expected}");
            }
        }
    }

    #[test]
    fn groups_of_any_size_and_closeness_satisfy_their_equations() {
        let mut random = Stream::for_test(2);
        let mut systems = vec![cube_of_eight(0.9)];
        for size in (1..12).cycle().take(60) {
            let positions: Vec<Vec3> =
                (0..size).map(|i| Vec3::new(f64::from(i) * 9.0, 0.0, 0.0) + random.point() * 5.0).collect();
            systems.push(assembled(&positions, &(0..size).map(|_| 0.1 + 1.9 * random.uniform()).collect::<Vec<_>>()));
        }
        for system in systems {
            let undisturbed: Vec<Vec3> = system.radii.iter().map(|_| random.normal()).collect();
            let (mut slips, mut disturbance) = (undisturbed.clone(), Vec::new());
            system.solve(&undisturbed, &mut slips, 1e-13, &[]).unwrap();
            system.disturbance(&slips, &mut disturbance);
            assert!((0..undisturbed.len()).all(|i| (slips[i] + disturbance[i] - undisturbed[i]).norm() < 1e-12));
        }
    }

    #[test]
    fn the_indefinite_cube_of_table_4_is_refused_with_its_droplets() {
        let system = cube_of_eight(0.97);
        assert!((eigenvalues(&system)[0] + 0.01617).abs() < 1e-5);
        let mut random = Stream::for_test(1);
        let undisturbed: Vec<Vec3> = (0..8).map(|_| random.normal()).collect();
        let error = system.solve(&undisturbed, &mut undisturbed.clone(), 1e-6, &[4, 7]).unwrap_err();
        assert!(error.message.ends_with("droplets 4, 7"), "{error}");
    }

    #[test]
    fn two_negative_eigenvalues_are_refused_too_though_the_determinant_is_positive() {
        let corner =
            |i: u32| Vec3::from([(i & 1) + 100 * (i >> 3), i >> 1 & 1, i >> 2 & 1].map(|c| 2.0 * f64::from(c)));
        let system = assembled(&(0..16).map(corner).collect::<Vec<_>>(), &[0.97; 16]);
        assert!(system.matrix().determinant() > 0.0);
        let mut random = Stream::for_test(1);
        let undisturbed: Vec<Vec3> = (0..16).map(|_| random.normal()).collect();
        assert!(system.solve(&undisturbed, &mut undisturbed.clone(), 1e-6, &[]).is_err());
    }
}
