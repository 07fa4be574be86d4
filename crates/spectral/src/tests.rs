use std::f64::consts::TAU;

use mizzle_core::Cube;
use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::{Domain, Layout, Ranks, on_thread_ranks};
use mizzle_core::random::Stream;

use super::*;

const CUBE: Cube = Cube { side: 3.0 };

/// The least room that a transform may have.
const ROOM: FieldCounts = FieldCounts { inverse: [AT_ONCE; 2], forward: AT_ONCE };

/// Does `work` on each rank of a layout, with its part of the modes.
fn on_ranks<T: Send>(
    (layout, threads): ([usize; 2], usize),
    (grid, dealias, instructions): (usize, Dealias, Instructions),
    work: &(dyn Fn(&Modes, Ranks) -> T + Sync),
) -> Vec<T> {
    let found = on_thread_ranks(Layout(layout).count(), threads, |ranks| {
        Ok(work(&Modes::new(Layout(layout).part(grid, ranks.rank()), dealias, instructions), ranks))
    });
    found.unwrap()
}

/// A mode of a real field: that of −k is its conjugate.
fn amplitude<const C: usize>(k: WaveVector) -> Amplitude<[f64; C]> {
    let sign = if [k[2], k[1], k[0]] > [0; 3] { 1 } else { -1 };
    let mut random = Stream::for_test(k.iter().fold(0, |key, k| 100 * key + (50 + sign * k) as u64));
    let mut part = |sign: f64| std::array::from_fn(|_| sign * (random.uniform() - 0.5));
    Amplitude { re: part(1.0), im: part(sign as f64) }
}

/// Σ û(k) exp(2πi k·x/N) over the kept modes, at every grid point.
fn fourier_sums<const C: usize>(modes: &Modes) -> Vec<[f64; C]> {
    let n = modes.grid as i64;
    let all = || (0..n.pow(3)).map(|i| [i / (n * n), i / n % n, i % n]);
    let kept = all().map(|index| index.map(|i| i - n / 2)).filter(|&k| modes.keeps(k));
    let terms: Vec<_> = kept.map(|k| (k, amplitude::<C>(k))).collect();
    let turns: Vec<_> = (0..n).map(|i| (TAU * i as f64 / n as f64).sin_cos()).collect();
    let sum = |x: [i64; 3]| {
        terms.iter().fold([0.0; C], |sum, (k, Amplitude { re, im })| {
            let (sin, cos) = turns[(k[0] * x[0] + k[1] * x[1] + k[2] * x[2]).rem_euclid(n) as usize];
            std::array::from_fn(|c| sum[c] + re[c] * cos - im[c] * sin)
        })
    };
    all().map(sum).collect()
}

/// This rank's lines along z: where each is among its own, and in the box.
fn lines(modes: &Modes) -> impl Iterator<Item = ([usize; 2], [usize; 2])> {
    let along = |axis| modes.part.points(axis).enumerate();
    along(0).flat_map(move |(i, x)| along(1).map(move |(j, y)| ([i, j], [x, y])))
}

fn assert_close(got: &[f64], expected: &[f64], tolerance: f64) {
    assert!(got.len() == expected.len() && got.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance));
}

fn transforms_are_fourier_sums<const C: usize>() {
    // A grid of 10 has no fast butterflies, and 11 slabs leave a rank without any of it.
    for (grid, dealias) in [(10, Dealias::TwoThirds), (12, Dealias::PhaseShift), (18, Dealias::Sphere)] {
        let sums = fourier_sums::<C>(&Modes::new(Layout::WHOLE.part(grid, 0), dealias, Instructions::fastest()));
        let line = |[x, y]: [usize; 2]| sums[(x * grid + y) * grid..][..grid].as_flattened();
        let check = |modes: &Modes, ranks: Ranks, waves: usize| {
            let (mut transform, mut values) = (Transform::in_waves(modes, ROOM, waves), Grid::zeros(modes, C, CUBE));
            let (exact, mut field) = (Field::from_fn(modes, amplitude::<C>), Field::zeros(modes, C));
            // The first pass goes from the sums, with a mean and a mode past the cut. The second is a round trip.
            for ([i, j], place) in lines(modes) {
                let dropped = |index: usize| if (index / C).is_multiple_of(2) { 3.0 } else { 1.0 };
                let sums = line(place).iter().enumerate().map(|(index, sum)| sum + dropped(index));
                values.set_line(i, j, &sums.collect::<Vec<_>>());
            }
            for _ in 0..2 {
                transform.to_modes(modes, &values, &mut field, ranks);
                (0..modes.columns.len())
                    .for_each(|index| assert_close(field.column(index), exact.column(index), 1e-14));
                transform.to_grid(modes, &exact, &mut values, ranks);
                lines(modes).for_each(|([i, j], place)| assert_close(values.line(i, j), line(place), 1e-12));
            }
        };
        for instructions in Instructions::under_test() {
            for layout in [([1, 1], 1), ([1, 1], 3), ([3, 1], 2), ([11, 1], 1), ([1, 4], 1), ([2, 3], 2)] {
                for waves in [1, 4] {
                    on_ranks(layout, (grid, dealias, instructions), &|modes, ranks| check(modes, ranks, waves));
                }
            }
        }
    }
}

#[test]
fn transforms_of_any_number_of_components_are_fourier_sums_on_any_ranks_threads_and_width() {
    transforms_are_fourier_sums::<1>();
    transforms_are_fourier_sums::<2>();
    transforms_are_fourier_sums::<3>();
    transforms_are_fourier_sums::<4>();
    transforms_are_fourier_sums::<8>();
}

/// The error at some points in a smooth field, each on the rank that owns it.
fn interpolation_error<const C: usize>(layout: [usize; 2], grid: usize, instructions: Instructions) -> f64 {
    let exact = |[x, y, z]: [f64; 3], c: usize| {
        let [x, y, z] = [x, y, z].map(|coordinate| TAU * coordinate / CUBE.side + c as f64);
        x.sin() * (y + 1.0).cos() * z.cos() + z.sin()
    };
    let mut random = Stream::for_test(1);
    let mut points: Vec<_> = (0..4000).map(|_| random.point() * CUBE.side).collect();
    points.extend([[0.0; 3], [CUBE.side.next_down(); 3]].map(mizzle_core::Vec3::from));
    let squares = on_ranks((layout, 2), (grid, Dealias::TwoThirds, instructions), &|modes, ranks| {
        let mut values = Grid::zeros(modes, C, CUBE);
        for ([i, j], [x, y]) in lines(modes) {
            let value = |index: usize| exact([x, y, index / C].map(|i| i as f64 * CUBE.side / grid as f64), index % C);
            values.set_line(i, j, &(0..C * grid).map(value).collect::<Vec<_>>());
        }
        values.fill_halo(ranks);
        let domain = Domain::new(CUBE, grid, Layout(layout), ranks);
        let own = points.iter().filter(|&&point| domain.owner(point) == ranks.rank());
        let [x, y, z]: [Vec<f64>; 3] = [0, 1, 2].map(|axis| own.clone().map(|point| point.to_array()[axis]).collect());
        let mut got = [(); C].map(|()| vec![f64::NAN; x.len()]);
        values.interpolate([&x, &y, &z], got.each_mut().map(Vec::as_mut_slice));
        let square = |i: usize| (0..C).map(|c| (got[c][i] - exact([x[i], y[i], z[i]], c)).powi(2)).sum::<f64>();
        (0..x.len()).map(square).sum::<f64>()
    });
    squares.iter().sum::<f64>().sqrt()
}

#[test]
fn interpolation_of_any_number_of_components_is_of_sixth_order_on_any_ranks_and_width() {
    for error in
        [interpolation_error::<1>, interpolation_error::<2>, interpolation_error::<3>, interpolation_error::<4>]
    {
        for instructions in Instructions::under_test() {
            for layout in [[1, 1], [9, 1], [2, 3]] {
                let order = (error(layout, 18, instructions) / error(layout, 36, instructions)).log2();
                assert!((order - 6.0).abs() < 0.1, "{instructions:?} on {layout:?}: order {order}");
            }
        }
    }
}
