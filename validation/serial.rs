//! Prints the seconds of a step, and those of it that run on one thread. `scripts/benchmark serial` runs it.
//!
//! Usage: serial STEPS CASE.toml [KEY=VALUE]...
//!
//! The thread that takes the steps is not in the pool, and sleeps while that works. So its own processor time is all that
//! is not shared out, with the cost of handing over the rest.

use std::sync::Arc;
use std::time::Instant;

use mizzle_case::{Case, Past};
use mizzle_core::Result;
use mizzle_core::parallel::Ranks;
use mizzle_model::Model;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn thread_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes only to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("no threads have started");
    let case = Arc::new(Case::read(arguments[1].as_ref(), &arguments[2..], Past::None, Ranks::single())?);
    let mut model = Model::new(&case, case.domain(Ranks::single())?)?;
    // The workspaces grow in the first steps, and the droplets begin to cluster.
    let steps: u32 = arguments[0].parse().expect("the steps are a number");
    let [_, timed] = [steps; 2].map(|steps| {
        let (start, own) = (Instant::now(), thread_seconds());
        (0..steps).try_for_each(|_| model.step().map(drop))?;
        Ok([start.elapsed().as_secs_f64(), thread_seconds() - own].map(|seconds| seconds / f64::from(steps)))
    });
    timed.map(|[step, serial]| println!("{step} {serial}"))
}
