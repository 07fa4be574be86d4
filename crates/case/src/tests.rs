use mizzle_droplets::collisions::Outcome;
use mizzle_physics::Truncation;
use rayon::prelude::*;

use super::*;

const CLOUD: &str = "[[droplets]]\nradius = \"20 um\"\ncount = 100\n[time]\nmeasure = \"1 eddy\"\n";

fn parse(text: &str, sets: &[&str]) -> Result<Case> {
    let sets: Vec<String> = sets.iter().map(|&set| set.to_owned()).collect();
    let case = Case::parse(Path::new("c.toml"), text, &sets, Past::None, Ranks::single())?;
    case.domain(Ranks::single()).map(|_| case)
}

#[test]
fn the_defaults_give_the_scales_of_their_definitions() {
    let case = parse(CLOUD, &[]).unwrap();
    let eta = (0.17e-4_f64.powi(3) / 0.04).powf(0.25);
    let k1 = 1.3 / eta / (64.0 / 3.0);
    assert!((case.flow.cube.wavenumber() / k1 - 1.0).abs() < 1e-14);
    assert!((case.schedule.durations[2] * (0.04 * k1 * k1).cbrt() - 1.0).abs() < 1e-14);
    assert!((case.largest_fall_speed() / 0.05043 - 1.0).abs() < 0.005, "Beard (1976)");
    let stokes = parse(CLOUD, &["motion.drag=stokes"]).unwrap();
    assert!((stokes.largest_fall_speed() - 2.0 * 1000.0 * 4e-10 / (9.0 * 1.7e-5) * 9.8).abs() < 1e-15);
}

#[test]
fn the_air_follows_from_a_temperature_and_a_pressure_and_a_density_alone_keeps_its_dynamic_viscosity() {
    // The standard atmosphere at 5 km: 0.7364 kg/m³ and 1.628e-5 Pa s.
    let air = parse(CLOUD, &["air.temperature=-17.47 degC", "air.pressure=540.5 hPa"]).unwrap().air;
    assert!((air.density / 0.7364 - 1.0).abs() < 1e-3 && (air.dynamic_viscosity() / 1.628e-5 - 1.0).abs() < 5e-3);
    assert!((parse(CLOUD, &["air.density=0.5"]).unwrap().air.kinematic_viscosity - 3.4e-5).abs() < 1e-19);
    let oil = "air={kinematic_viscosity=1e-3, density=10}";
    assert!(parse(CLOUD, &[oil]).unwrap_err().help.contains("superposition"));
    assert!(parse(CLOUD, &[oil, "motion.drag=stokes", "interactions.model=superposition"]).is_ok());
}

#[test]
fn statistics_know_whether_the_forcing_fixes_the_power() {
    let is_fixed = |sets: &[&str]| parse(CLOUD, sets).unwrap().metadata().provenance.has_fixed_power();
    assert!(is_fixed(&[]) && !is_fixed(&["flow.forcing=stochastic"]));
}

#[test]
fn count_concentration_and_water_say_the_same() {
    let count = |amount: &str| parse(CLOUD, &["flow.box=5cm", amount]).unwrap().cloud.classes[0].count;
    assert_eq!(count("droplets.0.count=1.25e4"), 12_500);
    assert_eq!(count("droplets.0.concentration=100 cm^-3"), 12_500);
    // A droplet of 20 um weighs 3.35103e-8 g.
    assert_eq!(count("droplets.0.water=3.35103 g/m^3"), 12_500);
}

#[test]
fn a_set_key_displaces_its_alternatives_and_what_depended_on_it() {
    let text =
        format!("[flow]\ntaylor_reynolds = 72\nforcing = \"stochastic\"\nforcing_time = \"1 eddy\"\n{CLOUD}cfl = 0.3");
    let case = parse(&text, &["flow.grid=16", "time.step=1ms", "flow.forcing=Constant_Power"]).unwrap();
    assert!(case.flow.grid == 16 && matches!(case.schedule.stepping, Stepping::Fixed(0.001)));
    assert!(!["taylor_reynolds", "forcing_time", "cfl"].iter().any(|key| case.resolved.contains(key)));
}

#[test]
fn a_population_has_its_own_settings_over_those_of_the_run() {
    let text = format!(
        "{CLOUD}[[droplets]]\nradius = 1e-5\ncount = 5\npopulation = \"a.b c\"\n[interactions]\ntruncation = 35\nsymmetric = true\n\
         [populations.\"a.b c\"]\ninteractions.model = \"none\"\ncollisions.outcome = \"ghost\""
    );
    let case = parse(&text, &[]).unwrap();
    let models: Vec<_> = case
        .cloud
        .populations
        .iter()
        .map(|population| (population.model.truncation, population.model.outcome))
        .collect();
    assert_eq!(models, [(Some(Truncation::Distance(35.0 * 2e-5)), Outcome::Relocate), (None, Outcome::Ghost)]);

    let again = parse(&case.resolved, &[]).unwrap();
    let changes = again.changes_from(&case.resolved).unwrap();
    assert!(changes.allowed.is_empty() && changes.refused.is_empty());
    assert_eq!(
        format!("{:?}", (&case.flow, &case.schedule, &case.cloud.populations)),
        format!("{:?}", (&again.flow, &again.schedule, &again.cloud.populations))
    );
}

fn in_first_table(key: &str) -> String {
    key.replace("droplets.", "droplets.0.").replace("scalars.", "scalars.0.")
}

#[test]
fn every_key_is_read_and_is_in_the_manual() {
    let manual = include_str!("../../../docs/case-file.md");
    for row in manual.lines().filter_map(|line| line.strip_prefix("| ")?.split(" | ").next()) {
        row.split('`')
            .skip(1)
            .step_by(2)
            .for_each(|key| assert!(keys::names().any(|known| known == key), "{key} is no key"));
    }
    for key in keys::names() {
        assert!(manual.contains(&format!("`{key}`")), "{key} is not in the manual");
        // A key that nothing read would take any value in silence.
        let set = format!("{}=[]", in_first_table(key));
        let choices: &[&str] = match key.strip_prefix("solver.").unwrap_or_default() {
            "truncate" | "nested" => &["solver.method=gcr"],
            "recycle" => &["solver.method=augmented"],
            "s" | "test_matrix" => &["solver.method=idr"],
            "relaxation" | "subdomains" | "change_scale" => &["solver.method=sor", "solver.stop=change"],
            "overlap" => &["solver.preconditioner=schwarz"],
            "shift" => &["solver.preconditioner=contour"],
            "ilu_relaxation" => &["solver.preconditioner=ilu"],
            "deflation" => &["solver.preconditioner=two-stage"],
            // Only a matrix file takes it, as the test of Ranjbar's problem shows.
            "noise" => continue,
            _ if key == "droplets.kappa" => &["droplets.0.dry_radius=1e-7"],
            _ if key.starts_with("scalars.") => &["scalars.0.name=dye"],
            _ if key.ends_with("dry_distribution.file") => &["droplets.0.dry_distribution.kind=table"],
            _ if key.ends_with("distribution.file") => &["droplets.0.distribution.kind=table"],
            _ if key.contains("dry_") && (key.ends_with(".mean") || key.ends_with(".shape")) => {
                &["droplets.0.dry_distribution={kind='gamma', mean=1e-7, shape=8}"]
            }
            _ if key.contains("dry_distribution") => {
                &["droplets.0.dry_distribution={kind='lognormal', median=1e-7, geometric_std=1.2}"]
            }
            _ if key == "coupling.population" => &["coupling.momentum=true"],
            _ if key.ends_with(".mean") || key.ends_with(".shape") => {
                &["droplets.0.distribution={kind='gamma', mean=2e-5, shape=8}"]
            }
            _ if key.contains("distribution") => {
                &["droplets.0.distribution={kind='lognormal', median=2e-5, geometric_std=1.2}"]
            }
            _ => &[],
        };
        let error = parse(CLOUD, &[choices, &[&set]].concat()).err().unwrap_or_else(|| panic!("{key} is not read"));
        assert!(error.message.contains(&set.replace('=', " = ")), "{error}");
    }
}

#[test]
fn each_bad_case_is_refused_with_its_line_cause_and_cure() {
    // What follows the five lines of the sound case; what the message starts with; what the cure holds.
    let cases = [
        ("[flow]\ngird = 32", "c.toml:7: unknown key flow.gird", "flow.grid"),
        ("[flow]\nviscosity = 1", "c.toml:7: unknown key flow.viscosity", "air.kinematic_viscosity"),
        ("[statistics]\nsize_bins = 1", "c.toml:7: unknown key statistics.size_bins", "min, max, count"),
        (
            "[solver]\nmethod = \"sor\"\npreconditioner = \"ilu\"",
            "c.toml:8: solver.preconditioner = \"ilu\" does not go with",
            "none",
        ),
        (
            "[motion]\nscheme = \"mr-pc\"\nsubsteps = \"global\"",
            "c.toml:7: motion.scheme = \"mr-pc\" integrates the groups",
            "local",
        ),
        ("target_error = 0.1", "c.toml:6: time.target_error = 0.1 has no kernel of unlike sizes", "two sizes"),
        ("[table]\ncount = 5", "c.toml:7: table.count = 5 contradicts [[droplets]]", "either"),
        ("[statistics]\nshell_range = 900", "c.toml:7: statistics.shell_range = 900 reaches beyond", "at most"),
        (
            "[output]\nsnapshot_precision = \"single\"",
            "c.toml:7: output.snapshot_precision = \"single\" has no effect",
            "snapshot_every",
        ),
        ("grid = 32", "c.toml:6: unknown key time.grid", "flow.grid"),
        ("[[droplets]]\nraduis = 1e-5", "c.toml:7: unknown key droplets.1.raduis", "droplets.1.radius"),
        ("[[droplets]]\nseed = 1", "c.toml:7: unknown key droplets.1.seed", "whole run"),
        ("[populations.main]\nflow.grid = 8", "c.toml:7: unknown key populations.main.flow.grid", "whole run"),
        (
            "[populations.mian]\nsolver.tolerance = 0.1",
            "c.toml:7: populations.mian.solver.tolerance = 0.1 is for a",
            "main",
        ),
        ("[flow]\nbox = 12 cm", "c.toml:7: this is not valid TOML", "quotes"),
        ("[flow]\ngrid = 8\ngrid = 8 # C:\\runs", "c.toml:8: this is not valid TOML", "stands once"),
        ("[[droplets]]\nfile = \"C:\\Users\"", "c.toml:7: this is not valid TOML", "write / for"),
        ("[flow]\nbox = “12 cm”", "c.toml:7: this is not valid TOML", "straight quotes"),
        ("[[droplets]]\nfile = \"data\\drops.csv\"", "c.toml:7: this is not valid TOML", "write / for"),
        ("[flow]\nbox = \"12 s\"", "c.toml:7: flow.box = \"12 s\" has the wrong unit", "12 cm"),
        ("[flow]\nbox = 12", "c.toml:7: flow.box = 12 leaves a grid of 64 too coarse", "box of at most 7.94 cm"),
        ("[flow]\ndissipation = -1", "c.toml:7: flow.dissipation = -1 is negative", "positive"),
        ("[flow]\ndissipation = nan", "c.toml:7: flow.dissipation = nan is not finite", "cm^2/s^3"),
        ("[air]\ngravity = \"1e999 m/s^2\"", "c.toml:7: air.gravity = \"1e999 m/s^2\" is not finite", "9.8"),
        ("[air]\ntemperature = 10", "c.toml:7: air.temperature = 10 means 10 K", "degC"),
        ("[air]\npressure = 1013", "c.toml:7: air.pressure = 1013 means 1013 Pa", "hPa"),
        ("[air]\npressure = 8e4\ndensity = 1", "c.toml:8: air.density = 1 contradicts air.pressure", "only one"),
        ("[[droplets]]\nradius = 1e-5\ncount = 2\ncharge = 100", "c.toml:9: droplets.1.charge = 100 means", "100 e"),
        (
            "[[droplets]]\nradius = 1e-6\ncount = 2\ncharge = \"9000 e\"",
            "c.toml: the default interactions.truncation = 50 is too short",
            "raise",
        ),
        ("[air]\ndensity = 0", "c.toml:7: air.density = 0 is zero", "positive"),
        ("[flow]\ngrid = 33", "c.toml:7: flow.grid = 33 is odd", "34"),
        ("[flow]\ngrid = 6", "c.toml:7: flow.grid = 6 is out of range", "from 8"),
        ("[flow]\ngrid = 16384", "c.toml:7: flow.grid = 16384 makes the run need about", "smaller grid"),
        ("[flow]\nbox = 0.06\nkmax_eta = 1.5", "c.toml:8: flow.kmax_eta = 1.5 contradicts flow.box = 0.06", "only one"),
        ("[flow]\nspeed = 1", "c.toml:7: flow.speed = 1 contradicts flow.initial", "taylor-green"),
        ("[flow]\ninitial = \"rest\"", "c.toml:7: flow.initial = \"rest\" contradicts flow.forcing", "\"none\""),
        ("[flow]\ndealias = \"2/3\"", "c.toml:7: flow.dealias = \"2/3\" is not a choice", "\"two-thirds\""),
        ("step = 1", "c.toml:6: time.step = 1 (1 s) is more than twice", "0.5 ms"),
        ("cfl = 2", "c.toml:6: time.cfl = 2 is beyond the stability", "rk4"),
        ("[collisions]\noutcome = \"ghost\"", "c.toml:7: collisions.outcome = \"ghost\" contradicts", "\"none\""),
        ("[interactions]\ntruncation = 2000", "c.toml:7: interactions.truncation = 2000 reaches 4 cm", "below 1530"),
        (
            "[[droplets]]\nradius = \"1 mm\"\ncount = 1",
            "c.toml:7: droplets.1.radius = \"1 mm\" reaches 5 cm",
            "below 30.5",
        ),
        (
            "[[droplets]]\nradius = 20\ncount = 1",
            "c.toml:7: droplets.1.radius = 20 means 20 m, larger than the box (6.1 cm)",
            "\"20 um\"",
        ),
        ("[[droplets]]\nradius = 1e-5", "c.toml:6: droplets.1 has no amount", "count"),
        ("[[droplets]]\ncount = 5", "c.toml:6: droplets.1 has no radius", "20 um"),
        ("[[droplets]]\nradius = 1e-5\ncount = 2.5", "c.toml:8: droplets.1.count = 2.5 is not a whole", "whole number"),
        (
            "[[droplets]]\nradius = 1e-5\nconcentration = 100",
            "c.toml:8: droplets.1.concentration = 100 gives 0.023",
            "cm^-3",
        ),
        (
            "[[droplets]]\nradius = 1e-5\nwater = 500",
            "c.toml:8: droplets.1.water = 500 makes the droplets fill 50%",
            "units",
        ),
        ("[[droplets]]\nradius = 1e-5\ncount = 3e9", "c.toml:8: droplets.1.count = 3e9 makes the run need", "fewer"),
        (
            "[[droplets]]\nfile = \"absent.csv\"",
            "c.toml:7: droplets.1.file = \"absent.csv\" cannot be read",
            "relative",
        ),
    ];
    for (addition, message, cure) in cases {
        let error = parse(&format!("{CLOUD}{addition}"), &[]).err().unwrap_or_else(|| panic!("accepted: {addition}"));
        assert!(error.message.starts_with(message) && error.help.contains(cure), "{addition}\n{error}");
    }
    assert!(parse("", &[]).unwrap_err().message.contains("time.measure is missing"));
    assert!(parse(CLOUD, &["flow.grid"]).unwrap_err().message.contains("KEY=VALUE"));
    assert!(parse(CLOUD, &["droplets.2.count=1"]).unwrap_err().help.contains("droplets.1"));
}

#[test]
fn a_case_that_would_mislead_gets_a_warning() {
    let still = [
        "flow.forcing=none",
        "flow.initial=rest",
        "flow.box=2cm",
        "droplets.1.radius=40um",
        "droplets.1.count=9",
        "motion.drag=stokes",
    ];
    let cases: [(&[&str], &str); 9] = [
        (&["statistics.size_bins.count=9"], "has no effect: only a distribution"),
        (&["interactions={model='none', wake=false}"], "for a run with the model"),
        (
            &["droplets.0.concentration=5000/cc", "motion.drag=stokes", "interactions.model=superposition"],
            "3.2 cm/s faster",
        ),
        (&["time.spin_up=0", "time.equilibrate=1eddy"], "not yet steady"),
        (&["flow.kmax_eta=0.9"], "too coarse"),
        (&["air.gravity=980"], "\"980 cm/s^2\""),
        (
            &["droplets.0.density=1", "air.density=1e-3", "motion.drag=stokes", "interactions.model=none"],
            "\"1 g/cm^3\"",
        ),
        (&["flow.grid=16", "droplets.0.radius=60um"], "fall through the box"),
        (&[&still[..], &["time.measure=0.14"]].concat(), "again after 130 ms"),
    ];
    for (sets, words) in cases {
        assert!(parse(CLOUD, sets).unwrap().warnings.iter().any(|warning| warning.contains(words)), "{sets:?}");
    }
    assert_eq!(parse(CLOUD, &[&still[..], &["time.measure=0.12"]].concat()).unwrap().warnings, [""; 0]);
}

#[test]
fn a_taylor_reynolds_number_picks_the_grid_that_was_measured_to_give_it() {
    for (forcing, reynolds, grid) in
        [("constant-power", 21, 32), ("constant-power", 52, 96), ("stochastic", 34, 64), ("fixed-shells", 53, 64)]
    {
        let case =
            parse(CLOUD, &[&format!("flow.forcing={forcing}"), &format!("flow.taylor_reynolds={reynolds}")]).unwrap();
        assert_eq!(case.flow.grid, grid);
    }
}

#[test]
fn no_value_of_any_key_panics_or_leaves_a_scale_that_is_not_finite() {
    let values = [
        "0",
        "-0.0",
        "1",
        "1e-20",
        "1e20",
        "1e308",
        "inf",
        "9223372036854775807",
        "true",
        "\"\"",
        "{}",
        "1979-05-27",
        "auto",
        "1 eddy",
    ];
    for (key, value) in keys::names().flat_map(|key| values.map(|value| (key, value))) {
        if let Ok(case) = parse(CLOUD, &["flow.grid=8", &format!("{}={value}", in_first_table(key))]) {
            let scales =
                [case.flow.cube.side, case.flow.eddy_time(), case.expected_step(), case.memory(Layout::WHOLE)[0]];
            assert!(scales.iter().all(|scale| scale.is_normal()), "{key} = {value}");
        }
    }
}

#[test]
fn the_defaults_of_the_table_are_those_of_the_solvers() {
    let solver = parse(CLOUD, &[]).unwrap().cloud.populations[0].model.solver;
    assert_eq!(format!("{solver:?}"), format!("{:?}", mizzle_krylov::SolverSettings::DEFAULT));
}

#[test]
fn a_key_changes_what_pooling_compares_if_its_role_says_so_and_never_otherwise() {
    let values = "3 16 0.5 1.5 30 true false 280K 900hPa 9e 2cm 3cm 15um 30um 900kg/m^3 1.2kg/m^3 0.2cm^2/s 0.01 1eddy 1e7 1e-4 none stochastic \
                  sphere rk3 abc tracer mr-pc global coalesce other jacobi lognormal gamma [1e-5,3e-5] \
                  0.15um 1e-3 [1,0,0]";
    let starts = [
        "droplets.0.radius=20um",
        "flow={forcing='none', initial='taylor-green'}",
        "flow.forcing=stochastic",
        "droplets.0.distribution={kind='gamma', mean=2e-5, shape=8}",
        "droplets.0.distribution={kind='lognormal', median=2e-5, geometric_std=1.2}",
        "droplets.0.dry_distribution={kind='gamma', mean=1e-7, shape=8}",
        "droplets.0.dry_distribution={kind='lognormal', median=1e-7, geometric_std=1.2}",
        "condensation.updraft=1",
        "scalars.0.name=dye",
    ];
    let two = "droplets = [{ radius = 1e-5, count = 9 }, { radius = 1e-5, count = 9, population = 'other' }]\n\
               coupling = { momentum = true, population = 'main' }\ntime.measure = 1";
    let table = "table = { radii = [1e-5, 2e-5], count = 9 }\ntime.measure = 1";
    let cases: Vec<(&str, &str)> =
        starts.map(|start| (CLOUD, start)).into_iter().chain([(table, "seed=1"), (two, "seed=1")]).collect();
    let physics = |text: &str, sets: &[&str]| {
        let sets: Vec<String> = sets.iter().map(|&set| set.to_owned()).collect();
        Case::parse(Path::new("c.toml"), text, &sets, Past::None, Ranks::single()).ok().map(|case| case.physics())
    };
    let before: Vec<_> = cases.iter().map(|&(text, start)| physics(text, &[start])).collect();
    // No other value of these is sound on its own.
    let bound = [
        keys::FILE.name,
        keys::HISTOGRAM.name,
        keys::DRY_HISTOGRAM.name,
        keys::TABLE_COUNTS.name,
        keys::KIND.name,
        keys::DRY_KIND.name,
    ];
    for key in keys::ALL.iter().filter(|key| !bound.contains(&key.name())) {
        let matters = cases.par_iter().zip(&before).any(|(&(text, start), before)| {
            values.split_whitespace().any(|value| {
                let set = format!("{}={value}", in_first_table(key.name()));
                physics(text, &[start, &set]).is_some_and(|after| Some(after) != *before)
            })
        });
        assert_eq!(matters, ![key::Role::Sampling, key::Role::Free].contains(&key.role()), "{}", key.name());
    }
}
