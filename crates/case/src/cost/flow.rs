//! The air's part of a step. Its traffic is exact.

use mizzle_core::Stage;
use mizzle_core::parallel::{Layout, Part};
use mizzle_flow::{NONLINEAR_FIELDS, VECTOR};
use mizzle_spectral::{Grid, Modes};

use super::{Work, Workload};

/// The fields that an evaluation transforms along x, both ways together, and along y or z.
const ALONG_X: f64 = (NONLINEAR_FIELDS.inverse[0] + NONLINEAR_FIELDS.forward) as f64;
const IN_PLANES: f64 = (NONLINEAR_FIELDS.inverse[1] + NONLINEAR_FIELDS.forward) as f64;

pub(super) fn count(workload: &Workload, layout: Layout, work: &mut Work) {
    let Workload { flow, instructions, .. } = *workload;
    if flow.is_still() {
        return;
    }
    let modes_of = |part: Part| Modes::new(part, flow.dealias, instructions);
    let (first, evaluations) = (layout.largest_part(flow.grid), flow.evaluations_a_step() as f64);
    let modes = modes_of(first);
    let ([planes, lines], n) = ([0, 1].map(|axis| first.points(axis).len() as f64), flow.grid as f64);
    let (width, columns, sheets) = (modes.width as f64, modes.columns.len() as f64, modes.kz_planes.len() as f64);

    let vectors = ALONG_X * columns + IN_PLANES * planes * (sheets + (lines / (2.0 * width)).ceil());
    work.units[Stage::Flow as usize] = evaluations * vectors * width * n * n.log2();

    // What a rank keeps of its own columns and its own lines does not travel.
    let words = evaluations * 2.0 * width;
    work.sent += words * (ALONG_X * columns * (n - planes) + IN_PLANES * planes * sheets * (n - lines));
    work.latencies += evaluations * 2.0 * layout.0.iter().map(|&count| count.min(flow.grid) as f64 - 1.0).sum::<f64>();
    if !layout.is_slabs() {
        work.copied += words * IN_PLANES * planes * (sheets * n + modes.all_kz_planes() as f64 * lines);
    }
    for stack in first.along(1).take(modes.all_kz_planes()).map(modes_of) {
        let away = |part: Part, axis: usize| (flow.grid - part.points(axis).len()) as f64;
        let along_x: f64 = stack.part.along(0).map(|part| stack.columns_of(part).len() as f64 * away(part, 0)).sum();
        let along_y = n * stack.kz_planes.len() as f64 * away(stack.part, 1);
        work.transform_bytes += 8.0 * words * (ALONG_X * along_x + IN_PLANES * along_y);
    }
    // The largest speed, the forced modes, and what the run's loop agrees on.
    work.synchronise(4.0, layout);

    if !workload.populations.is_empty() {
        let halo = |part: Part| (Grid::halo_rows(part) * Grid::row_len(&modes, VECTOR)) as f64;
        let parts = first.along(0).flat_map(|part| part.along(1));
        work.ghost_bytes += 8.0 * parts.map(halo).sum::<f64>();
        let words = halo(first);
        let partners =
            |(count, own): (usize, f64)| if count > 1 { (2.0 / own).ceil() + (3.0 / own).ceil() } else { 0.0 };
        work.latencies += layout.0.into_iter().zip([planes, lines]).map(partners).sum::<f64>();
        (work.sent, work.copied) = (work.sent + words, work.copied + 2.0 * words);
    }
}
