//! Drives a simulation from Rust: one small cloud at three dissipation rates.
//!
//! `cargo run --release --example sweep` leaves the runs in `runs/sweep/`. Run again, it goes on from their checkpoints.

use std::ops::ControlFlow;

use mizzle::{Case, Estimate};

const CLOUD: &str = r#"
flow.grid = 32
droplets = [{ radius = "20 um", concentration = "80 cm^-3" }, { radius = "30 um", concentration = "80 cm^-3" }]
time.measure = "30 eddy"
"#;

fn main() -> Result<(), mizzle::Error> {
    let cloud = Case::from_toml(CLOUD);
    println!("dissipation [cm^2/s^3]  collisions  kernel of 20 and 30 um [cm^3/s]");
    for rate in [200, 400, 800] {
        let case = cloud.set("flow.dissipation", format!("{rate} cm^2/s^3"));
        let results = case.run_with(format!("runs/sweep/{rate}"), |progress| {
            if progress.step.is_multiple_of(1000) {
                eprintln!("  step {}, t = {:.2} s", progress.step, progress.time);
            }
            ControlFlow::Continue(())
        })?;
        results.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
        for pair in results.pairs.iter().filter(|pair| pair.radii[0] < pair.radii[1]) {
            if let Some(Estimate { value, error: Some(error), .. }) = pair.kernel {
                println!("{rate:<24}{:<12}{:.2e} ± {:.1e}", pair.collisions, 1e6 * value, 1e6 * error);
            }
        }
    }
    Ok(())
}
