//! Any layout of real ranks gives what one process gives.

#![cfg(feature = "mpi")]

use crate::common::*;

/// Ranks, and the flags that lay them out.
type Layout = (usize, &'static str);

const SLABS_AND_PENCILS: [Layout; 4] = [
    (2, "--set parallel.decomposition=slabs"),
    (3, "--set parallel.decomposition=slabs"),
    (4, "--set parallel.decomposition=pencils"),
    (6, "--set parallel.ranks=[2,3]"),
];
const PENCILS: [Layout; 1] = [(6, "--set parallel.ranks=[3,2]")];

/// Runs a case alone and on each layout, holds the others to the first, and returns that.
#[track_caller]
fn same_on(layouts: &[Layout], scratch: &Scratch, case: &str, flags: &str) -> Run {
    let flags = format!("--threads 1 --set solver.tolerance=1e-12 {flags}");
    let name = |ranks: usize| format!("run{}-{ranks}", std::fs::read_dir(scratch.path("")).unwrap().count());
    let alone = scratch.run(&name(1), case, &flags);
    for &(ranks, layout) in layouts {
        assert_same(&scratch.run_on(ranks, &name(ranks), case, &format!("{flags} {layout}")), &alone);
    }
    alone
}

#[test]
fn a_turbulent_cloud_has_the_same_collisions_and_positions_after_100_steps() {
    let case = format!(
        "flow = {{ grid = 32, forcing = \"stochastic\" }}\n\
         time = {{ spin_up = \"20 ms\", equilibrate = 0, measure = \"100 ms\", step = \"1 ms\" }}\n{}{}",
        droplets(20.0, 2500),
        droplets(40.0, 2500)
    );
    let alone = same_on(&SLABS_AND_PENCILS, &Scratch::new(), &case, "");
    assert!(alone.collisions().len() >= 20 && alone.stats["timing"]["steps"] == 120);
}

#[test]
fn so_has_every_rule_scheme_forcing_and_solver_on_a_grid_that_nothing_divides() {
    let case = format!(
        "flow.grid = 22\ntime = {{ spin_up = 0, equilibrate = 0, measure = \"60 ms\" }}\n{}{}",
        droplets(20.0, 1000),
        droplets(40.0, 1000)
    );
    let scratch = Scratch::new();
    for flags in [
        "--set flow.dealias=phase-shift --set flow.scheme=rk3 --set solver.method=gauss-seidel",
        "--set flow.dealias=sphere --set flow.scheme=rk4 --set flow.forcing=fixed-shells --set interactions.model=none",
        "--set flow.scheme=rk2 --set interactions.model=none --set collisions.outcome=ghost",
    ] {
        assert!(!same_on(&[(3, ""), PENCILS[0]], &scratch, &case, flags).collisions().is_empty());
    }
}

#[test]
fn threads_inside_the_ranks_change_no_bit() {
    let case = format!(
        "flow.grid = 32\ntime = {{ spin_up = 0, equilibrate = 0, measure = \"8 ms\" }}\n{}",
        droplets(40.0, 9000)
    );
    let scratch = Scratch::new();
    let [one, three] = [1, 3].map(|threads| {
        scratch.run_on(4, &format!("run{threads}"), &case, &format!("--threads {threads} --set parallel.ranks=[2,2]"))
    });
    assert!(["droplets/position", "flow/velocity"].iter().all(|name| one.array(name) == three.array(name)));
}

const SIDE: f64 = 0.012;

fn listed(scratch: &Scratch, droplets: &[(Vector, f64)], velocities: &[Vector], time: &str) -> String {
    scratch.write("droplets.csv", &droplet_file(droplets, velocities));
    format!("{}[[droplets]]\nfile = \"droplets.csv\"\n[time]\n{time}", still_air(SIDE).replace("grid = 8", "grid = 12"))
}

#[test]
fn planted_collisions_across_edges_and_corners_are_each_counted_once() {
    // The borders of two and of three parts, each with a pair along it, across it, and on the diagonal of its corners.
    let borders = [0.0, SIDE / 3.0, SIDE / 2.0, 2.0 * SIDE / 3.0];
    let mut planted = Vec::new();
    for (corner, (x, y)) in borders.iter().flat_map(|&x| borders.map(|y| (x, y))).enumerate() {
        for (level, offset) in
            [Vector::new(1.0, 1.0, 0.0), Vector::new(-1.0, 0.3, 0.0), Vector::new(0.0, -1.0, 0.0)].iter().enumerate()
        {
            let place = Vector::new(x, y, SIDE * (level as f64 + corner as f64 / 16.0) / 3.0);
            planted.push((
                place + offset * 8.0 * MICRON + Vector::z() * (450 + 3 * corner + level) as f64 * MICRON,
                40.0 * MICRON,
            ));
            planted.push((place - offset * 8.0 * MICRON, 20.0 * MICRON));
        }
    }
    let scratch = Scratch::new();
    let case = listed(&scratch, &planted, &[], "step = \"1 ms\"\nmeasure = \"6 ms\"");
    let ghosts = "--set interactions.model=none --set collisions.outcome=ghost";
    for (layouts, flags) in [
        (&SLABS_AND_PENCILS[..], ""),
        (&PENCILS, "--set motion.substeps=global"),
        (&PENCILS, "--set interactions.model=none"),
        (&PENCILS, ghosts),
    ] {
        let mut collisions = same_on(layouts, &scratch, &case, flags).collisions();
        collisions.sort_unstable();
        assert_eq!(collisions, (0..48).map(|pair| (2 * pair, 2 * pair + 1)).collect::<Vec<_>>(), "{flags}");
    }
}

#[test]
fn groups_that_percolate_are_split_in_the_same_places() {
    let side = (400.0 / 220e6_f64).cbrt();
    let case =
        format!("{}{}{}[time]\nstep = 1e-3\nmeasure = 0.02", still_air(side), droplets(10.0, 400), droplets(60.0, 400));
    let alone = same_on(&SLABS_AND_PENCILS, &Scratch::new(), &case, "--set output.series_every=1");
    let series = alone.series("solver.csv");
    assert!(
        series["largest_group"].iter().all(|&size| size > 5.0) && series["solves"].iter().all(|&solves| solves == 1.0)
    );
    assert!(alone.collisions().len() >= 3);
}

#[test]
fn more_ranks_than_planes_with_a_truncation_sphere_wider_than_several_parts() {
    // The box is 7.6 mm, a part 0.95 mm, and the truncation sphere 4 mm across.
    let case = format!(
        "flow.grid = 8\ntime = {{ spin_up = 0, equilibrate = 0, measure = \"20 ms\" }}\n{}{}",
        droplets(20.0, 150),
        droplets(40.0, 150)
    );
    let scratch = Scratch::new();
    let layouts = [(8, "--set parallel.decomposition=slabs"), (8, "--set parallel.ranks=[1,8]"), (10, ""), (11, "")];
    assert!(!same_on(&layouts, &scratch, &case, "").collisions().is_empty());
    assert!(
        scratch
            .write("case.toml", &case)
            .mizzle("check case.toml --ranks 11")
            .err
            .contains("3 of 11 ranks get no grid points")
    );
}

#[test]
fn droplets_on_edges_or_put_there_by_round_off_leave_most_ranks_without_any() {
    // Each rests on a border or a hair beside it, or creeps over it by less than a coordinate can show.
    let edges = [
        0.0,
        SIDE.next_down(),
        SIDE,
        -1e-30,
        SIDE / 3.0,
        (SIDE / 3.0).next_down(),
        SIDE / 2.0,
        (SIDE / 2.0).next_down(),
    ];
    let resting: Vec<(Vector, f64)> =
        (0..16).map(|i| (Vector::new(edges[i % 8], edges[i / 8 * 7], 7e-4 * i as f64), 10.0 * MICRON)).collect();
    let creeping: Vec<Vector> =
        (0..16).map(|i| Vector::new(-1e-22, if i % 2 == 0 { 1e-15 } else { -1e-15 }, 0.0)).collect();
    let scratch = Scratch::new();
    let case = listed(&scratch, &resting, &creeping, "step = \"1 ms\"\nmeasure = \"5 ms\"");
    same_on(&PENCILS, &scratch, &case, "--set air.gravity=0");
    same_on(&PENCILS, &scratch, &case, "--set flow.initial=abc --set flow.speed=0.1");
    let case = listed(&scratch, &resting[..1], &[], "step = \"1 ms\"\nmeasure = \"5 ms\"");
    same_on(&PENCILS, &scratch, &case, "--set flow.initial=abc --set flow.speed=0.1");
}

#[test]
fn a_droplet_that_crosses_several_ranks_in_a_step_hits_each_one_in_its_way() {
    // Parts are 2 mm wide, and the bullet flies 5.5 mm. The second target is gone when a third, slower one arrives.
    let at = |x: f64, y: f64| (Vector::new(x, y, 0.003), 30.0 * MICRON);
    let planted = [at(0.0095, 0.001), at(0.0018, 0.001), at(0.0025, 0.001), at(0.0025, 0.0015), at(0.011, 0.006)];
    let velocities = [Vector::x() * 5.5, Vector::zeros(), Vector::zeros(), Vector::y() * -0.45, Vector::x() * -5.5];
    let scratch = Scratch::new();
    let case = listed(&scratch, &planted, &velocities, "step = \"1 ms\"\nmeasure = \"1 ms\"");
    let flags = "--set air.gravity=0 --set droplets.0.density=1e9 --set interactions.model=none";
    let alone = same_on(&[(6, "--set parallel.decomposition=slabs")], &scratch, &case, flags);
    assert_eq!(alone.collisions(), [(0, 1), (0, 2)]);
    assert!((alone.vectors("droplets/position")[4].x - 0.0055).abs() < 1e-8);
}

#[test]
fn a_chain_of_close_droplets_over_several_ranks_is_one_group_until_it_is_split_for_its_length() {
    // Parts are 2 mm wide. The lowest id is in the middle of the chain, or at its end.
    // A piece of a long chain has at most eight members, and a neighbour at each end.
    for (count, lowest, largest_group) in
        [(8, 3, 8.0..=8.0), (8, 7, 8.0..=8.0), (32, 15, 8.0..=10.0), (33, 0, 8.0..=10.0)]
    {
        let link = |id: usize| {
            let place = (id + lowest) % count;
            (Vector::new(0.0115 + 130.0 * MICRON * place as f64, 0.001, 0.001), [15.0, 20.0][place % 2] * MICRON)
        };
        let scratch = Scratch::new();
        let case =
            listed(&scratch, &(0..count).map(link).collect::<Vec<_>>(), &[], "step = \"1 ms\"\nmeasure = \"2 ms\"");
        let alone = same_on(&[(6, "--set parallel.decomposition=slabs")], &scratch, &case, "");
        assert!(largest_group.contains(&alone.series("solver.csv")["largest_group"][0]), "{count}");
    }
}

#[test]
fn solve_gives_the_same_disturbance_in_the_files_order_with_one_sum_an_iteration() {
    let (scratch, mut random) = (Scratch::new(), random(1));
    // Long enough to be read, and written, in several parts.
    let cloud: Vec<(Vector, f64)> =
        (0..70_000).map(|i| (random_point(&mut random) * 0.1, [20.0, 40.0][i % 2] * MICRON)).collect();
    scratch
        .write("in.csv", &droplet_file(&cloud, &cloud.iter().map(|_| random_point(&mut random)).collect::<Vec<_>>()));
    for (ranks, flags) in [(4, "--box 10cm"), (3, "--set solver.method=gauss-seidel")] {
        let [(alone, expected), (shared, got)] = [1, ranks].map(|ranks| {
            let outcome = scratch
                .mizzle_on(ranks, &format!("solve in.csv --json --out u.csv --set solver.tolerance=1e-12 {flags}"));
            (outcome.success(), columns(&scratch.path("u.csv")))
        });
        assert_eq!((&shared.err, &shared.json()["blocks"]), (&alone.err, &alone.json()["blocks"]));
        assert!(number(&shared.json()["reductions"]) <= number(&shared.json()["iterations"]) + 2.0);
        for name in ["ux", "uy", "uz"] {
            assert!(
                got[name].len() == 70_000 && got[name].iter().zip(&expected[name]).all(|(a, b)| (a - b).abs() < 1e-9)
            );
        }
    }
    scratch.write("none.csv", "x,y,z,radius,vx,vy,vz\n");
    assert_eq!(scratch.mizzle_on(2, "solve none.csv").success().out, "ux,uy,uz\n");
}

#[test]
fn a_failure_on_any_rank_ends_all_with_the_message_and_status_of_one_process() {
    let scratch = Scratch::new();
    // The indefinite cube of the paper's Table 4, on the last rank alone.
    let corner = |i: u32| Vector::from_fn(|axis, _| 0.009 + 40.5 * MICRON * f64::from(i >> axis & 1));
    let thrown: Vec<Vector> = (0..8).map(|i| Vector::new(f64::from(i * i % 5), f64::from(i % 3), 1.0) * 1e-3).collect();
    let case =
        listed(&scratch, &(0..8).map(|i| (corner(i), 20.0 * MICRON)).collect::<Vec<_>>(), &thrown, "measure = 0.01");
    scratch.write("cube.toml", &case).write("bad.csv", "x,y,z,radius\n0,0,0,1e-5\n0.005,0,0,1e-5\n0.01199,0,0,1e-5\n");
    scratch.write("far.csv", "x,y,z,radius\n0,0,0,1e-5\n0,0,0.001,1e-5\n5,0,0,1e-5\n6,0,0,1e-5\n");
    scratch.write("wild.toml", "flow.grid = 16\ntime = { spin_up = 0, step = \"8 ms\", measure = 10 }");
    for (status, words, arguments) in [
        (1, "no stable solution among the close droplets 0, 1, 2", "run cube.toml --out run"),
        (
            1,
            "tried again with overlapping Schwarz",
            "run cube.toml --out run --set solver.max_iterations=1 --set solver.tolerance=1e-16",
        ),
        (1, "blown up", "run wild.toml --out run"),
        (2, "bad.csv:4: this droplet overlaps the one at bad.csv:2", "run cube.toml --set droplets.0.file=bad.csv"),
        (2, "far.csv:4", "run cube.toml --set droplets.0.file=far.csv"),
        (2, "absent.toml", "run absent.toml"),
        (2, "cannot write", "run cube.toml --out cube.toml/run"),
    ] {
        let outcome = scratch.mizzle_on(4, arguments).fails(status, &[words]);
        assert_eq!(outcome.out, "");
        if status == 1 {
            assert!(scratch.open("run").stats["warnings"].to_string().contains(words));
            std::fs::remove_dir_all(scratch.path("run")).unwrap();
        }
    }
    scratch.mizzle_on(3, "run wild.toml --set parallel.ranks=[2,2]").fails(2, &["needs 4 ranks, not 3"]);
    let usage = scratch.mizzle_on(3, "run wild.toml --thread 2");
    assert_eq!((usage.status, usage.err.matches("Usage:").count()), (2, 1));
}

#[test]
fn ranks_print_once_and_leave_a_finished_run_alone() {
    let scratch = Scratch::new();
    scratch.write("case.toml", "flow.grid = 8\ntime = { spin_up = 0, measure = \"1 eddy\" }");
    let first = scratch.mizzle_on(3, "run case.toml --threads 1").success();
    assert!(first.err.matches("running").count() == 1 && first.err.contains("3 slabs of 1 thread"), "{}", first.err);
    for arguments in ["run case.toml", "stats runs/case"] {
        assert_eq!(scratch.mizzle_on(3, arguments).success().out, first.out);
    }
}

#[test]
fn the_traffic_that_scaling_predicts_is_what_runs_count() {
    let case = format!(
        "flow.grid = 48\ntime = {{ spin_up = 0, equilibrate = 0, measure = \"12 ms\" }}\n{}{}",
        droplets(20.0, 4000),
        droplets(40.0, 4000)
    );
    let scratch = Scratch::new();
    for (run, (ranks, flags)) in [
        (3, "--set parallel.decomposition=slabs"),
        (6, "--set parallel.ranks=[2,3] --set flow.dealias=sphere --set flow.scheme=rk2"),
        (5, "--set parallel.ranks=[1,5] --set flow.dealias=phase-shift --set interactions.model=none"),
    ]
    .into_iter()
    .enumerate()
    {
        let timing = &scratch.run_on(ranks, &format!("run{run}"), &case, flags).stats["timing"];
        let forecast = scratch
            .mizzle(&format!("scaling run{run}.toml --ranks {ranks} --machine cluster --json {flags}"))
            .success()
            .json();
        let [counted, predicted] = [&timing["bytes_sent"], &forecast["predictions"][0]["bytes_sent"]];
        let ratio = |name: &str| number(&counted[name]) / number(&predicted[name]);
        // The first step of AB2 has a stage more.
        let steps = number(&timing["steps"]);
        assert_eq!([ratio("transforms"), ratio("ghost_planes")], [steps + f64::from(run != 1), steps]);
        let operations =
            number(&timing["global_operations"]) / steps / number(&forecast["predictions"][0]["global_operations"]);
        assert!((operations - 1.0).abs() < 0.1, "{flags}: {operations}");
        assert!((steps / ratio("droplets") - 1.0).abs() < 0.2, "{flags}: {counted} in {steps} steps of {predicted}");
    }
}
