//! Snapshots hold the fields in XDMF's order, on any ranks and across restarts. `scripts/stress xdmf` reads them with VTK.

use std::f64::consts::PI;

use crate::common::*;

const CASE: &str = "air = { kinematic_viscosity = 0.01, gravity = 0 }\n\
    flow = { grid = 10, box = 2, forcing = \"none\", initial = \"abc\", speed = 0.5, scheme = \"rk4\" }\n\
    droplets = [{ radius = \"20 um\", count = 30 }]\ntime = { step = 0.01, measure = 0.06 }\n\
    motion.drag = \"stokes\"\ninteractions.model = \"superposition\"\n\
    output = { snapshot_every = 0.02, snapshot_fields = [\"velocity\", \"vorticity\", \"droplets\"] }\n";

fn array(scratch: &Scratch, run: &str, step: u64, name: &str) -> Vec<f64> {
    let file = hdf5_metno::File::open(scratch.path(&format!("{run}/snapshots/step-{step:010}.h5"))).unwrap();
    file.dataset(name).unwrap().read_raw().unwrap()
}

#[test]
fn a_snapshot_holds_the_abc_flow_and_the_droplets_on_any_ranks_in_either_precision() {
    let scratch = Scratch::new();
    let layouts = [(1, "double", 1e-13), (1, "single", 1e-6), (6, "double", 1e-13)];
    for (ranks, precision, tolerance) in layouts.into_iter().filter(|layout| layout.0 == 1 || cfg!(feature = "mpi")) {
        let (name, layout) =
            (format!("{precision}-{ranks}"), if ranks > 1 { "--set parallel.ranks=[2,3]" } else { "" });
        let run = scratch.run_on(ranks, &name, CASE, &format!("--set output.snapshot_precision={precision} {layout}"));
        for (field, factor) in [("flow/velocity", 1.0), ("flow/vorticity", PI)] {
            let values = array(&scratch, &name, 4, field);
            assert_eq!(values.len(), 3000);
            for (i, got) in values.chunks(3).enumerate() {
                let [x, y, z] = [i % 10, i / 10 % 10, i / 100].map(|index| 0.2 * PI * index as f64);
                let exact = Vector::new(z.sin() + y.cos(), x.sin() + z.cos(), y.sin() + x.cos())
                    * 0.5
                    * (-0.0004 * PI * PI).exp();
                assert!((Vector::from_column_slice(got) / factor - exact).norm() < tolerance, "{name} {field} {i}");
            }
        }
        for column in ["droplets/id", "droplets/position", "droplets/velocity"] {
            let (got, expected) = (array(&scratch, &name, 6, column), run.array(column));
            assert!(got.len() == expected.len() && got.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance));
        }
    }
}

#[test]
fn a_position_in_single_precision_lies_inside_the_box_in_either_precision() {
    let scratch = Scratch::new();
    // Single precision rounds the first side up and the second down, and holds the third.
    for side in [0.05, 0.06, 0.0625] {
        let (name, edge) = (format!("{side}"), side * (1.0 - 1e-9));
        scratch.write("d.csv", &droplet_file(&[(Vector::repeat(edge), 1e-5)], &[]));
        let rest = "[[droplets]]\nfile = \"d.csv\"\n[time]\nstep = 0.001\nmeasure = 0.001\n\
                    [output]\nsnapshot_every = 1\nsnapshot_precision = \"single\"";
        scratch.run(&name, &(still_air(side) + rest), "");
        for c in array(&scratch, &name, 0, "droplets/position") {
            assert!(c < side && (c as f32) < side as f32 && c > side * (1.0 - 2e-7), "{c}");
        }
    }
}

#[test]
fn snapshots_change_no_result_and_a_restart_neither_loses_nor_doubles_any() {
    let scratch = Scratch::new();
    let unbroken = scratch.run("unbroken", CASE, "");
    assert_identical(&unbroken, &scratch.run("without", CASE.split("output").next().unwrap(), ""));
    for steps in [2, 3] {
        scratch.mizzle(&format!("run unbroken.toml --out run --stop-after {steps}")).stopped();
    }
    // As if the second job had been killed before its checkpoint.
    std::fs::remove_file(scratch.path("run/checkpoints/step-0000000005.h5")).unwrap();
    scratch.mizzle("run unbroken.toml --out run --stop-after 1").stopped();
    assert_eq!(scratch.read("run/snapshots/index.xdmf").matches("<Time ").count(), 2);
    assert_identical(&scratch.run("run", CASE, ""), &unbroken);
    assert_eq!(scratch.read("run/snapshots/index.xdmf"), scratch.read("unbroken/snapshots/index.xdmf"));
    assert_eq!(array(&scratch, "run", 4, "flow/velocity"), array(&scratch, "unbroken", 4, "flow/velocity"));

    scratch.run("run", CASE, "--fresh --set output.snapshot_fields=droplets");
    assert!(
        scratch.path("run.old-1/snapshots/index.xdmf").exists()
            && !scratch.read("run/snapshots/index.xdmf").contains("air")
    );
}

#[test]
fn a_long_index_lists_every_snapshot_once_and_in_order() {
    let scratch = Scratch::new();
    scratch.run("run", CASE, "--set time.measure=0.4 --set output.snapshot_every=0.01");
    let index = scratch.read("run/snapshots/index.xdmf");
    let steps = index.split("<Grid Name=\"step ").skip(1).map(|rest| rest.split('"').next().unwrap().parse().unwrap());
    assert_eq!(steps.collect::<Vec<u64>>(), Vec::from_iter(0..=40));
    assert!(index.ends_with("</Xdmf>\n") && index.matches("</Xdmf>").count() == 1);
    assert_eq!(index.matches("<Grid ").count(), index.matches("</Grid>").count());
}
