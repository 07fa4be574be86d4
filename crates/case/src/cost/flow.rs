//! The air's part of a step. Its traffic is exact.

use mizzle_core::Stage;
use mizzle_core::parallel::{Layout, Part};
use mizzle_flow::{NONLINEAR_FIELDS, VECTOR};
use mizzle_spectral::{Grid, Modes, is_in_strips, waves};

use super::{Work, Workload};

/// The fields that an evaluation transforms along x, both ways together, and along y or z.
const ALONG_X: f64 = (NONLINEAR_FIELDS.inverse[0] + NONLINEAR_FIELDS.forward) as f64;
const IN_PLANES: f64 = (NONLINEAR_FIELDS.inverse[1] + NONLINEAR_FIELDS.forward) as f64;

pub(super) fn count(workload: &Workload, layout: Layout, work: &mut Work) {
    let Workload { flow, instructions, threads, .. } = *workload;
    if flow.is_still() {
        return;
    }
    let modes_of = |part: Part| Modes::new(part, flow.dealias, instructions);
    let (first, evaluations) = (layout.largest_part(flow.grid), flow.evaluations_a_step() as f64);
    let modes = modes_of(first);
    let ([planes, lines], n) = ([0, 1].map(|axis| first.points(axis).len() as f64), flow.grid as f64);
    let (width, columns, kz_planes) = (modes.width as f64, modes.columns.len() as f64, modes.kz_planes.len() as f64);

    // Threads take whole columns, and whole planes or strips of one wave at a time.
    let (threads, waves, is_in_strips) = (threads as f64, waves(first) as f64, is_in_strips(&modes, threads));
    let turns = |tasks: f64| if threads > 1.0 { waves * (tasks / (waves * threads)).ceil() } else { tasks };
    let batches = (lines / (2.0 * width)).ceil();
    let in_planes = if is_in_strips {
        turns(planes * kz_planes) + turns(planes * batches)
    } else {
        turns(planes) * (kz_planes + batches)
    };
    let [along_x, in_planes] = [ALONG_X * (columns / threads).ceil(), IN_PLANES * in_planes]
        .map(|vectors| evaluations * vectors * width * n * n.log2());
    work.units[Stage::Flow as usize] = along_x + in_planes;

    // What a rank keeps of its own columns and its own lines does not travel.
    let words = evaluations * 2.0 * width;
    let sent = words * (ALONG_X * columns * (n - planes) + IN_PLANES * planes * kz_planes * (n - lines)) / threads;
    (work.sent, work.overlapping) = (work.sent + sent, [sent, in_planes].map(|all| all * (1.0 - waves.recip())));
    work.latencies += messages(workload, layout);
    if is_in_strips {
        work.copied += words * IN_PLANES * planes * (kz_planes * n + modes.all_kz_planes() as f64 * lines) / threads;
    }
    for line in first.along(1).take(modes.all_kz_planes()).map(modes_of) {
        let away = |part: Part, axis: usize| (flow.grid - part.points(axis).len()) as f64;
        let along_x: f64 = line.part.along(0).map(|part| line.columns_of(part).len() as f64 * away(part, 0)).sum();
        let along_y = n * line.kz_planes.len() as f64 * away(line.part, 1);
        work.transform_bytes += 8.0 * words * (ALONG_X * along_x + IN_PLANES * along_y);
    }

    if !workload.populations.is_empty() {
        let halo = |part: Part| (Grid::halo_rows(part) * Grid::row_len(&modes, VECTOR)) as f64;
        let parts = first.along(0).flat_map(|part| part.along(1));
        work.halo_bytes += 8.0 * parts.map(halo).sum::<f64>();
        let words = halo(first);
        (work.sent, work.copied) = (work.sent + words / threads, work.copied + 2.0 * words);
    }
}

/// Those that the busiest rank sends for the transposes and for the grid's halo.
fn messages(Workload { flow, populations, .. }: &Workload, layout: Layout) -> f64 {
    let along = |axis: usize| {
        let (others, own) = (layout.0[axis].min(flow.grid) - 1, layout.largest_part(flow.grid).points(axis).len());
        let halo = if populations.is_empty() { 0 } else { others.min(2_usize.div_ceil(own) + 3_usize.div_ceil(own)) };
        2 * flow.evaluations_a_step() * waves(layout.largest_part(flow.grid)) * others + halo
    };
    if flow.is_still() { 0.0 } else { (along(0) + along(1)) as f64 }
}
