//! Input that probably means something else is refused, or gets a warning before the run; and clean input gets none.

use std::f64::consts::TAU;

use crate::common::*;

const TIME: &str = "[time]\nstep = \"1 ms\"\nmeasure = \"4 ms\"\n";

/// Still air in a box of 2 cm, which is 8 cm³, with `droplets` as its first table.
fn case(droplets: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("c.toml", &format!("{}{TIME}[[droplets]]\n{droplets}\n", still_air(0.02)));
    scratch
}

fn with_file(text: &str) -> Scratch {
    let scratch = case("file = \"d.csv\"");
    scratch.write("d.csv", text);
    scratch
}

/// Asserts one warning with all the `words`, or none if there are no words.
#[track_caller]
fn warns(scratch: &Scratch, command: &str, words: &[&str]) {
    let said = scratch.mizzle(command).success().err;
    assert_eq!(said.matches("warning: ").count(), usize::from(!words.is_empty()), "{words:?}: {said}");
    assert!(words.iter().all(|word| said.contains(word)), "{words:?}: {said}");
}

/// Droplets of 10 µm at these places, in cm.
fn placed(places: impl Iterator<Item = Vector>) -> Scratch {
    with_file(&droplet_file(&places.map(|place| (0.01 * place, 10.0 * MICRON)).collect::<Vec<_>>(), &[]))
}

fn lattice(count: u32, spacing: f64) -> impl Iterator<Item = Vector> {
    (0..count.pow(3)).map(move |i| Vector::from_fn(|axis, _| spacing * f64::from(i / count.pow(axis as u32) % count)))
}

fn cloud(count: usize, sides: [f64; 3], corner: f64) -> impl Iterator<Item = Vector> {
    let mut random = random(count as u64);
    (0..count).map(move |_| random_point(&mut random).component_mul(&Vector::from(sides)).add_scalar(corner))
}

#[test]
fn droplets_less_than_50_times_as_dense_as_the_air_are_refused_unless_they_are_tracers() {
    let forces = ["buoyancy", "added mass", "history"];
    let law = "distribution = { kind = \"gamma\", mean = \"10 um\", shape = 8 }\ncount = 9";
    for scratch in [case("radius = \"10 um\"\ncount = 9"), case(law), with_file("x,y,z,radius\n0,0,0,1e-5")] {
        for set in ["droplets.0.density=49.9", "air.density=20.1"] {
            for command in ["check c.toml", "run c.toml", "efficiency c.toml", "efficiency c.toml --radii 1um,2um"] {
                scratch
                    .mizzle(&format!("{command} --set {set}"))
                    .fails(2, &forces)
                    .fails(2, &[&set.replace('=', " = ")]);
            }
            scratch.mizzle(&format!("check c.toml --set {set} --set motion.drag=tracer")).success();
        }
        scratch.mizzle("check c.toml --set droplets.0.density=0.06g/cm^3 --set air.density=1.2").success();
        scratch.mizzle("check c.toml --set droplets.0.density=1").fails(2, &["did you mean \"1 g/cm^3\"?"]);
        assert!(!scratch.path("runs").exists());
    }
    let scratch =
        case("radius = \"10 um\"\ncount = 9\n[[droplets]]\nradius = 1e-5\ncount = 9\ndensity = 40\npopulation = \"b\"");
    scratch.mizzle("check c.toml --set populations.b.motion.drag=tracer").success();
    scratch.mizzle("check c.toml --set populations.main.motion.drag=tracer").fails(2, &["droplets.1.density"]);
    scratch.write("t.toml", &format!("air.density = 21\n{TIME}[table]\nradii = [1e-5, 2e-5]\ncount = 9"));
    scratch.mizzle("check t.toml").fails(2, &forces);
}

#[test]
fn a_skipped_column_gets_a_warning_only_if_it_would_change_the_droplets() {
    // A water droplet of 20 µm weighs 3.351e-11 kg.
    let columns: [(&str, [&str; 2], &[&str]); 45] = [
        ("density [g/cm^3]", ["2.5", "2.5"], &["2500 kg/m^3", "skipped"]),
        ("rho_p", ["1000", "917"], &["917 to 1000"]),
        ("density", ["998", "998"], &[]),
        ("air density,temperature,pressure", ["1.1,283,8e4", "1.2,283,8e4"], &[]),
        ("mass", ["6.702e-11", "6.702e-11"], &["2000 kg/m^3"]),
        ("mass [ng]", ["67", "67"], &["`mass [ng]` is skipped"]),
        ("Mass (g)", ["3.351e-8", "3.351e-8"], &[]),
        ("multiplicity", ["1000", "1000"], &["one droplet"]),
        ("weight", ["1", "1.0"], &[]),
        ("charge [e]", ["0", "-30"], &[]),
        ("charge", ["0", "0"], &[]),
        ("time [s]", ["0", "0.1"], &["time series"]),
        ("Frame", ["1", "2"], &["time series"]),
        ("step", ["7", "7"], &[]),
        ("T", ["283.1", "283.2"], &[]),
        ("particle_id", ["4", "4"], &["repeats `4` on line 3"]),
        ("id,cell_id,note", ["4,1,a", "5,1,b"], &[]),
        ("species", ["ice", "water"], &["several values"]),
        ("type", ["1", "1"], &[]),
        ("u,v,w", ["0,0,1", "0,0,1"], &["u, v, w", "vx, vy, vz"]),
        ("Velocity:2", ["1", "1"], &["vx, vy, vz"]),
        ("vx,vy,vz [cm/s]", ["1,0,5", "1,0,5"], &["vx is read in m/s"]),
        ("vx,vy,vz [cm/s],u", ["0,0,5,1", "0,0,5,1"], &[]),
        ("diameter [um]", ["40", "20"], &["not twice the radius"]),
        ("diameter [mm]", ["0.04", "0.04"], &[]),
        ("material_density", ["2650", "2650"], &["2650 kg/m^3"]),
        ("sand [kg/m^3]", ["2650", "2650"], &["2650 kg/m^3"]),
        ("total mass [kg]", ["6.702e-11", "6.702e-11"], &["2000 kg/m^3"]),
        ("dry_mass,mass_fraction", ["1e-18,0.1", "2e-18,0.2"], &[]),
        ("SolutionTime", ["0", "0.1"], &["time series"]),
        ("flow-time", ["0", "0.1"], &["time series"]),
        ("part_id", ["4", "4"], &["time series"]),
        ("time_of_birth", ["0", "0.1"], &[]),
        ("T_p", ["283.1", "283.2"], &[]),
        ("T", ["10.2", "10.1"], &[]),
        ("statistical_weight", ["10", "11"], &["one droplet"]),
        ("number_density", ["1e8", "1e8"], &["one droplet"]),
        ("N", ["1000", "1000"], &["multiplicities"]),
        ("Particle Number", ["17", "40"], &[]),
        ("electric charge [e]", ["0", "-30"], &["charge"]),
        ("species_id", ["1", "2"], &["several values"]),
        ("parent_id,neighbour_count", ["1,3", "1,4"], &[]),
        ("release_time", ["0", "0.1"], &[]),
        ("droplet_d", ["4e-5", "2e-5"], &["not twice the radius"]),
        ("q_v", ["0.004", "0.005"], &[]),
    ];
    for (name, [a, b], words) in columns {
        let scratch = with_file(&format!("x,y,z,radius,{name}\n0,0,0,2e-5,{a}\n0.01,0,0,2e-5,{b}\n"));
        warns(&scratch, "check c.toml", words);
    }
    let scratch = with_file("x,y,z,radius,rho\nmm,mm,mm,um,g/cm^3\n0,0,0,20,2.5\n9,0,0,10,2.5\n");
    warns(&scratch, "efficiency c.toml", &["2500 kg/m^3"]);
    warns(&scratch, "check c.toml --set droplets.0.density=2500", &[]);
    warns(&with_file("x,y,z,radius [um]\n0,0,0,2e-5\n"), "check c.toml --set interactions.model=none", &["unit"]);
}

#[test]
fn joined_frames_are_told_from_the_joined_parts_of_one_cloud() {
    let part = |x: u32, radius: u32| format!("{x}e-3 0 0 1e-5 0 0 1\n{x}e-3 5e-3 0 {radius}e-5 0 0 1\n");
    let header = "x y z radius vx vy vz\n";
    for (between, radius, words) in
        [(header, 2, &["line 4", "frame"][..]), ("# t = 0.1\n", 3, &["frame"]), (header, 3, &[])]
    {
        let scratch = with_file(&format!("{header}{}{between}{}", part(1, 2), part(5, radius)));
        warns(&scratch, "check c.toml", words);
        warns(&scratch, "solve d.csv", words);
    }
    with_file("t,x,y,z,radius\n0,0,0,0,1e-5\n1,0,0,1e-6,1e-5")
        .mizzle("check c.toml")
        .fails(2, &["overlaps", "time series"]);
}

#[test]
fn a_file_that_is_folded_into_the_box_or_fills_a_part_of_it_gets_a_warning() {
    // Of 4³ droplets 1.01 cm apart, 2³ are within 2 cm.
    warns(&placed(lattice(4, 1.01)), "check c.toml", &["56 of its 64", "8 per cm^3"]);
    warns(&placed(cloud(300, [1.0; 3], 0.0)), "check c.toml", &["only about 9.9 mm by 9.9 mm by 1 cm"]);
    warns(&placed(cloud(300, [2.0, 2.0, 0.5], -0.25)), "check c.toml", &["2 cm by 2 cm by 5 mm"]);
    warns(&placed(cloud(100, [2.0, 2.0, 0.0], 0.0)), "check c.toml", &["2 cm by 2 cm by 0 m"]);
    warns(&placed(cloud(299, [0.5; 3], 0.0).chain([Vector::repeat(1.2)])), "check c.toml", &["300 droplets fill only"]);
    let higher = cloud(151, [2.0, 2.0, 0.2], 0.0).map(|place| place + Vector::z());
    warns(&placed(cloud(150, [2.0, 2.0, 0.2], 0.0).chain(higher)), "check c.toml", &["2 cm by 2 cm by 4"]);
    placed(cloud(99, [100.0 * TAU; 3], 0.0)).mizzle("check c.toml").fails(2, &["2 pi", "0.0031831 m"]);
    warns(&placed(cloud(99, [100.0; 3], 0.0)), "check c.toml --set flow.box=80cm", &["folded", "by 0.8 m"]);
    let clean = [cloud(20, [2.0; 3], 0.0), cloud(900, [2.0; 3], -1.0), cloud(12, [0.1; 3], -0.05)].map(placed);
    for scratch in clean.into_iter().chain([placed(lattice(4, 0.5)), placed(lattice(10, 0.2))]) {
        warns(&scratch, "check c.toml", &[]);
    }
}

#[test]
fn an_amount_that_a_whole_count_misses_gets_a_warning_and_one_below_a_droplet_asks_for_a_larger_box() {
    let scratch = case("radius = \"10 um\"\ncount = 9");
    let check = |amount: &str| format!("check c.toml --set droplets.0.{amount}");
    warns(&scratch, &check("concentration=0.07/cc"), &["0.56 droplets", "rounded to 1,"]);
    // A droplet of 10 µm weighs 4.189e-9 g.
    warns(&scratch, &check("water=0.0023g/m^3"), &["4.39 droplets", "rounded to 4,"]);
    warns(&scratch, &check("concentration=12.3/cc"), &[]);
    for amount in ["concentration=0.008/cc", "concentration=8000"] {
        let refusal = scratch.mizzle(&check(amount)).fails(2, &["0.064 droplets", "larger box", "5 cm"]);
        assert!(!refusal.err.contains("bare"), "{}", refusal.err);
    }
}

#[test]
fn a_bare_number_in_the_units_of_the_literature_is_named_in_a_warning_or_in_the_refusal_that_it_causes() {
    let scratch = case("radius = \"10 um\"\ncount = 9");
    let check = |sets: &str| format!("check c.toml --set interactions.model=none --set {sets}");
    for (sets, meant) in [
        ("droplets.0.water=0.5", "\"0.5 g/m^3\""),
        ("droplets.0.concentration=100 --set flow.box=1m", "\"100 cm^-3\""),
        ("droplets.0.diameter=0.002 --set air.gravity=0", "\"0.002 cm\""),
        ("flow.box=6", "\"6 cm\""),
        ("output.snapshot_every=100", "\"100 steps\""),
    ] {
        warns(&scratch, &check(sets), &[&format!("did you mean {meant}?")]);
    }
    warns(&scratch, &check("droplets.0.water=5e-4 --set air.density=1.2 --set air.kinematic_viscosity=1.5e-5"), &[]);
    let syrup = "efficiency --radii 10um,20um --set air.kinematic_viscosity=0.17";
    warns(&scratch, &format!("{syrup} {PAPER}"), &["\"0.17 cm^2/s\""]);
    scratch.mizzle(syrup).fails(2, &["\"0.17 cm^2/s\"", "need a gas"]);
    scratch.write(
        "c.toml",
        "time.measure = 1\nair.kinematic_viscosity = 0.17\n[[droplets]]\nradius = 1e-5\nconcentration = 1e8",
    );
    scratch.mizzle("check c.toml").fails(2, &["\"0.17 cm^2/s\""]);
}

#[test]
fn a_run_that_goes_on_from_its_stored_case_has_each_warning_once() {
    let scratch = with_file("x,y,z,radius,weight\n0,0,0,1e-5,9\n");
    let sets = "--out run --set droplets.1.radius=10um --set droplets.1.concentration=0.07/cc";
    scratch.mizzle(&format!("run c.toml {sets} --stop-after 2")).stopped();
    let said = scratch.mizzle("run run/case.toml --out run --set droplets.1.concentration=7e4").success().err;
    for text in [said, scratch.open("run").stats["warnings"].to_string()] {
        assert!(["`weight`", "rounded to 1"].iter().all(|words| text.matches(words).count() == 1), "{text}");
    }
}

#[test]
fn a_diameter_is_twice_the_radius_as_a_key_and_as_a_column() {
    let radius = |scratch: &Scratch, sets: &str| {
        number(&scratch.mizzle(&format!("check c.toml --json {sets}")).success().json()["classes"][0]["radius"])
    };
    let scratch = case("diameter = \"20 um\"\ncount = 9");
    assert_eq!([radius(&scratch, ""), radius(&scratch, "--set droplets.0.radius=7um")], [1e-5, 7e-6]);
    for text in ["x,y,z,Diameter [um]\n0,0,0,20", "x y z diameter\nm m m um\n0 0 0 20", "# diameter x y z\n2e-5 0 0 0"]
    {
        assert_eq!(radius(&with_file(text), ""), 1e-5);
    }
    case("diameter = 2e-5\nradius = 1e-5\ncount = 9").mizzle("check c.toml").fails(2, &["contradicts"]);

    for same in ["c.toml", "run/case.toml", "c.toml --set droplets.0.radius=10um"] {
        scratch.mizzle(&format!("run {same} --out run --stop-after 1")).stopped();
    }
    scratch.mizzle("run run/case.toml --out run --set droplets.0.diameter=10um").fails(2, &["differs"]);
    scratch.mizzle("run c.toml --from run --out branch --set collisions.outcome=coalesce").success();
}

#[test]
fn a_table_that_cannot_be_read_is_refused_for_its_true_cause() {
    let wide = "  1.250000000000000E-003";
    let tables: [(&str, &[&str]); 10] = [
        (
            "\"Points:0\",\"Points:1\",\"Points:2\",\"radius\"\n0,0,0,1e-5",
            &["header on line 1 has no column x", "`Points:0`"],
        ),
        ("A title\np_x; p_y; p_z; radius\n0; 0; 0; 1e-5", &["header on line 2 has no column x"]),
        ("# x_m y_m z_m radius_um\n0 0 0 10", &["header on line 1 has no column x", "brackets"]),
        ("x,y,z,d\n0,0,0,1e-5", &["no column radius or diameter", "whichever"]),
        ("x,y,z,radius,vz\n0,0,0,1e-5,1", &["no column vx", "all three"]),
        ("diameter [um];dN/dD\n10;3,5\n20;1", &["histogram", "[[droplets]]"]),
        ("radius [um]\n10\n20", &["no column x", "at random"]),
        (&format!(" x y z radius\n{}\n{wide}", wide.repeat(3)), &["wrapped", "80 columns"]),
        ("x y z radius\n 3*0.005 1e-5", &["list-directed"]),
        ("x y z radius\n0.001-0.002 0 1e-5", &["run together"]),
    ];
    for (text, words) in tables {
        with_file(text).mizzle("check c.toml").fails(2, words);
    }
    assert!(
        !with_file("x y z radius\n 0 0 1e-5").mizzle("check c.toml").fails(2, &["3 cells"]).err.contains("Fortran")
    );
}

#[test]
fn did_you_mean_offers_only_a_key_that_means_the_same() {
    let scratch = case("radius = \"10 um\"\ncount = 9");
    let refusal = |key: &str| scratch.mizzle(&format!("check c.toml --set {key}=1")).fails(2, &["unknown key"]).err;
    let others = "air.dynamic_viscosity droplets.0.tau_p droplets.0.mass \
                  droplets.0.wet_radius \
                  droplets.0.speed droplets.0.shape interactions.radius condensation.forcing \
                  coupling.heat output.trajectories output.file output.restart time.steps time.stop solver.step \
                  collisions.model table.diameters flow.forcing_amplitude air.density_ratio air.speed_of_sound \
                  statistics.blocks zzz";
    for key in others.split_whitespace() {
        assert!(!refusal(key).contains("did you mean"), "{key}: {}", refusal(key));
    }
    assert!(!scratch.mizzle("run c.toml --resume").err.contains("--fresh"));
    assert!(scratch.mizzle("run c.toml --frseh").err.contains("--fresh"));
    for (key, meant) in [
        ("air.nu", "air.kinematic_viscosity"),
        ("flow.epsilon", "flow.dissipation"),
        ("time.dt", "time.step"),
        ("droplets.0.lwc", "droplets.0.water"),
        ("droplets.0.diamter", "droplets.0.diameter"),
        ("droplets.0.median", "droplets.0.distribution.median"),
        ("time.spinup", "time.spin_up"),
        ("flow.Kmax-Eta", "flow.kmax_eta"),
        ("sead", "seed"),
        ("parallel.grid", "parallel.ranks"),
        ("fluid.density", "air.density"),
        ("statistics.bins", "the table [statistics.size_bins]"),
        ("solvr.method", "solver.method"),
        ("air.disipation", "flow.dissipation"),
        ("time.count", "droplets.0.count"),
        ("flow.density", "air.density or droplets.0.density"),
        ("populations.main.truncation", "populations.main.interactions.truncation"),
        ("droplet", "the tables [[droplets]]"),
    ] {
        assert!(refusal(key).contains(&format!("did you mean {meant}?")), "{key}: {}", refusal(key));
    }
}
