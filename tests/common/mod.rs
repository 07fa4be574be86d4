//! Runs the real program in a scratch folder, and reads what it leaves.

// The tests of launchers, and a build without MPI, use only a part of this.
#![allow(unused)]

pub mod dense;

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::rc::Rc;

pub use rand::RngExt;
use rand::SeedableRng;
pub use serde_json::Value;

pub type Vector = nalgebra::Vector3<f64>;

pub const MICRON: f64 = 1e-6;

pub const RANKS: &[usize] = if cfg!(feature = "mpi") { &[1, 4] } else { &[1] };

/// τ of Stokes drag in the default air.
pub fn response_time(radius: f64) -> f64 {
    2.0 * 1000.0 * radius * radius / (9.0 * 1.7e-5)
}

pub fn fall_speed(radius: f64) -> f64 {
    9.8 * response_time(radius)
}

pub fn random(seed: u64) -> impl RngExt {
    rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn random_point(random: &mut impl RngExt) -> Vector {
    Vector::from_fn(|_, _| random.random())
}

pub fn shortest(separation: Vector, side: f64) -> Vector {
    separation.map(|c| c - side * (c / side).round())
}

/// The `[flow]` of air at rest in a box of `side` m.
pub fn still_air(side: f64) -> String {
    format!("[flow]\ngrid = 8\nbox = {side}\nforcing = \"none\"\ninitial = \"rest\"\n")
}

pub fn droplets(microns: f64, count: u64) -> String {
    format!("[[droplets]]\nradius = \"{microns} um\"\ncount = {count}\n")
}

/// With Stokes drag, for which the fall has exact solutions.
pub const GHOSTS: &str =
    "[motion]\ndrag = \"stokes\"\n[interactions]\nmodel = \"none\"\n[collisions]\noutcome = \"ghost\"\n";

pub const STOKES: &str = "--set motion.drag=stokes";

/// The model of Torres et al. (2013).
pub const PAPER: &str = "--set motion.drag=stokes --set interactions.model=superposition";

/// A droplet file of positions and radii, and velocities if any are given.
pub fn droplet_file(droplets: &[(Vector, f64)], velocities: &[Vector]) -> String {
    let mut text = format!("x,y,z,radius{}\n", if velocities.is_empty() { "" } else { ",vx,vy,vz" });
    for (i, (p, radius)) in droplets.iter().enumerate() {
        let velocity = velocities.get(i).map_or(String::new(), |v| format!(",{},{},{}", v.x, v.y, v.z));
        writeln!(text, "{},{},{},{radius}{velocity}", p.x, p.y, p.z).unwrap();
    }
    text
}

/// Each of the `words` is a flag, or a key of the solver with its value.
pub fn solver_flags(words: &str) -> String {
    words
        .split_whitespace()
        .map(|word| format!("{}{word} ", if word.starts_with("--") { "" } else { "--set=solver." }))
        .collect()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Every file below a folder, with its contents.
pub fn listing(folder: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let files =
        |path: PathBuf| if path.is_dir() { listing(&path) } else { vec![(path.clone(), std::fs::read(path).unwrap())] };
    paths.into_iter().flat_map(files).collect()
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn wait_until(mut has_happened: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !has_happened() {
        assert!(start.elapsed().as_secs() < 120, "it never happened");
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
}

pub fn signal(process: &Child, signal: i32) {
    // SAFETY: the process has not been waited for, so the id is still its own.
    assert_eq!(unsafe { libc::kill(process.id() as i32, signal) }, 0);
}

pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl From<std::process::Output> for Outcome {
    fn from(output: std::process::Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap(), out, err }
    }
}

impl Outcome {
    #[track_caller]
    pub fn success(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.err);
        self
    }

    #[track_caller]
    pub fn stopped(self) -> Self {
        assert_eq!(self.status, 75, "{}", self.err);
        self
    }

    /// Asserts the status, and that there is one message, which holds each of the `words` and a cure.
    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}", self.err);
        for word in words.iter().chain(&["error: ", "help: "]) {
            assert!(self.err.contains(word), "no `{word}` in: {}", self.err);
        }
        assert_eq!(self.err.matches("  help: ").count(), 1, "{}", self.err);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

#[derive(Clone)]
pub struct Scratch {
    folder: Rc<temp_dir::TempDir>,
    /// Two `mpirun` that start together can fail to make the same temporary folder.
    of_mpi: Rc<temp_dir::TempDir>,
}

impl Scratch {
    pub fn new() -> Self {
        let [folder, of_mpi] =
            ["mizzle test ", "mizzle-mpi-"].map(|prefix| Rc::new(temp_dir::TempDir::with_prefix(prefix).unwrap()));
        Self { folder, of_mpi }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> &Self {
        std::fs::write(self.path(name), text).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The program, under `mpirun` if there are several `ranks`. The arguments are split at spaces.
    pub fn command(&self, ranks: usize, arguments: &str) -> Command {
        let program = env!("CARGO_BIN_EXE_mizzle");
        let mut command = Command::new(if ranks > 1 { "mpirun" } else { program });
        if ranks > 1 {
            command.args(["-n", &ranks.to_string(), program]).env("TMPDIR", self.of_mpi.path());
            command.envs([("MPIEXEC_TIMEOUT", "300"), ("OMPI_MCA_rmaps_base_oversubscribe", "1")]);
            command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
            // Several tests run at once, so no rank has a core to itself.
            command.envs([("OMPI_MCA_mpi_yield_when_idle", "1"), ("OMPI_MCA_hwloc_base_binding_policy", "none")]);
        }
        command.args(arguments.split_whitespace()).current_dir(self.folder.path());
        command
    }

    pub fn mizzle(&self, arguments: &str) -> Outcome {
        self.mizzle_on(1, arguments)
    }

    pub fn mizzle_on(&self, ranks: usize, arguments: &str) -> Outcome {
        self.command(ranks, arguments).output().unwrap().into()
    }

    /// Starts a job on the run in `folder`, and returns once that has its line in the history.
    pub fn start(&self, mut command: Command, folder: &str) -> Child {
        let before = self.history(folder).len();
        let mut job = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        wait_until(|| self.history(folder).len() > before || job.try_wait().unwrap().is_some());
        job
    }

    pub fn history(&self, folder: &str) -> Vec<Value> {
        let text = std::fs::read_to_string(self.path(folder).join("history.jsonl")).unwrap_or_default();
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The names in a run's `checkpoints/`, in order.
    pub fn checkpoints(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder).join("checkpoints")).into_iter().flatten();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Runs a case into the folder `name`.
    #[track_caller]
    pub fn run(&self, name: &str, case: &str, flags: &str) -> Run {
        self.run_on(1, name, case, flags)
    }

    #[track_caller]
    pub fn run_on(&self, ranks: usize, name: &str, case: &str, flags: &str) -> Run {
        self.write(&format!("{name}.toml"), case)
            .mizzle_on(ranks, &format!("run {name}.toml --out {name} {flags}"))
            .success();
        self.open(name)
    }

    pub fn open(&self, name: &str) -> Run {
        Run {
            _scratch: self.clone(),
            folder: self.path(name),
            stats: self.mizzle(&format!("stats {name} --json")).success().json(),
        }
    }
}

pub struct Run {
    pub folder: PathBuf,
    pub stats: Value,
    /// Keeps the folder.
    _scratch: Scratch,
}

/// The columns of a CSV file. What is not a number reads as NaN.
pub fn columns(path: &Path) -> HashMap<String, Vec<f64>> {
    let mut reader = csv::Reader::from_path(path).unwrap();
    let names = reader.headers().unwrap().clone();
    let rows: Vec<csv::StringRecord> = reader.records().map(Result::unwrap).collect();
    let column = |i: usize| rows.iter().map(|row| row[i].parse().unwrap_or(f64::NAN)).collect();
    names.iter().enumerate().map(|(i, name)| (name.to_owned(), column(i))).collect()
}

impl Run {
    pub fn series(&self, name: &str) -> HashMap<String, Vec<f64>> {
        columns(&self.folder.join(name))
    }

    pub fn checkpoint(&self) -> hdf5_metno::File {
        let name = format!("checkpoints/step-{:010}.h5", number(&self.stats["timing"]["steps"]));
        hdf5_metno::File::open(self.folder.join(name)).unwrap()
    }

    /// An array of the final checkpoint.
    pub fn array(&self, name: &str) -> Vec<f64> {
        self.checkpoint().dataset(name).unwrap().read_raw().unwrap()
    }

    pub fn vectors(&self, name: &str) -> Vec<Vector> {
        self.array(name).chunks(3).map(Vector::from_column_slice).collect()
    }

    /// The ids of each collision, in order of time.
    pub fn collisions(&self) -> Vec<(u64, u64)> {
        let log = self.series("collisions.csv");
        log["id1"].iter().zip(&log["id2"]).map(|(&a, &b)| (a as u64, b as u64)).collect()
    }

    /// The results for two classes.
    pub fn pair(&self, classes: [u64; 2]) -> &Value {
        self.stats["pairs"]
            .as_array()
            .unwrap()
            .iter()
            .find(|pair| pair["classes"] == serde_json::json!(classes))
            .unwrap()
    }
}

/// The same bits in the final state and the time series.
#[track_caller]
pub fn assert_identical_state(got: &Run, expected: &Run) {
    fn arrays(group: &hdf5_metno::Group) -> Vec<(String, Vec<u64>)> {
        let bits = |array: hdf5_metno::Dataset| {
            (array.name(), array.read_raw::<f64>().unwrap().into_iter().map(f64::to_bits).collect())
        };
        group.datasets().unwrap().into_iter().map(bits).chain(group.groups().unwrap().iter().flat_map(arrays)).collect()
    }
    // HDF5 lists them in an order that hangs on where they lie in the file.
    let [ours, theirs] = [got, expected].map(|run| BTreeMap::from_iter(arrays(&run.checkpoint())));
    assert!(ours.len() == theirs.len() && ours.len() > 30);
    ours.iter().zip(&theirs).for_each(|(ours, theirs)| assert!(ours == theirs, "{}", ours.0));
    for name in ["flow.csv", "solver.csv", "collisions.csv", "parcel.csv", "scalars.csv"] {
        let [ours, theirs] = [got, expected].map(|run| std::fs::read(run.folder.join(name)).ok());
        assert!(ours == theirs && (ours.is_some() || name != "flow.csv"), "{name}");
    }
}

/// The same bits in those, and in the results.
#[track_caller]
pub fn assert_identical(got: &Run, expected: &Run) {
    assert_identical_state(got, expected);
    let [ours, theirs] = [got, expected].map(|run| {
        let mut stats = run.stats.clone();
        stats["timing"].as_object_mut().unwrap().retain(|_, value| !value.is_f64());
        stats
    });
    assert_eq!(ours, theirs);
}

#[track_caller]
fn assert_close(what: &str, got: &[f64], expected: &[f64], tolerance: f64) {
    let largest = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * largest || a.is_nan() && b.is_nan();
    assert!(got.len() == expected.len() && got.iter().zip(expected).all(close), "{what}");
}

/// The same collisions and the same air, with positions that are at most so far `apart`, as a share of the box. A run of
/// format 1 has these too, though its close groups took other sub-steps.
#[track_caller]
pub fn assert_same_events(got: &Run, expected: &Run, most_apart: f64) {
    let (name, side) = (got.folder.display(), number(&expected.stats["flow"]["box"]));
    assert_eq!(got.collisions(), expected.collisions(), "{name}");
    assert_eq!(got.array("droplets/id"), expected.array("droplets/id"), "{name}");
    let positions = got.vectors("droplets/position").into_iter().zip(expected.vectors("droplets/position"));
    let apart = positions.map(|(got, expected)| shortest(got - expected, side).norm() / side).fold(0.0, f64::max);
    println!("{name}: {} collisions, positions within {apart:.1e} of the box", got.collisions().len());
    assert!(apart < most_apart, "{name}: {apart}");

    for (array, tolerance) in [("flow/velocity", 1e-11), ("statistics/pairs/collisions", 0.0)] {
        assert_close(&format!("{name}: {array}"), &got.array(array), &expected.array(array), tolerance);
    }
    assert_close_series([got, expected], "flow.csv", &["time", "energy", "dissipation", "flatness"], 1e-11);
}

#[track_caller]
fn assert_close_series(runs: [&Run; 2], file: &str, columns: &[&str], tolerance: f64) {
    let [got, expected] = runs.map(|run| run.series(file));
    for &column in columns {
        assert_close(&format!("{}: {column}", runs[0].folder.display()), &got[column], &expected[column], tolerance);
    }
}

/// The same events, positions within 1e-9 of the box, and the same series, time means and first contacts to round-off.
#[track_caller]
pub fn assert_same(got: &Run, expected: &Run) {
    assert_same_with_profiles_from(0, got, expected);
}

/// The same, if the blocks before that one have surveyed other pairs for the profiles.
#[track_caller]
pub fn assert_same_with_profiles_from(block: usize, got: &Run, expected: &Run) {
    assert_same_events(got, expected, 1e-9);
    let [ours, theirs] = [got, expected].map(|run| run.array("statistics/pairs/profile_distance"));
    let first = block * ours.len() / got.array("statistics/blocks/start").len();
    assert_close(&format!("{}: the profiles", got.folder.display()), &ours[first..], &theirs[first..], 1e-6);
    for (array, tolerance) in [
        ("pairs/pair_time", 1e-12),
        ("pairs/shell_time", 1e-5),
        ("settling/fall", 1e-9),
        ("pairs/repeats", 0.0),
        ("flow/spectrum", 1e-9),
    ] {
        let name = format!("statistics/{array}");
        assert_close(
            &format!("{}: {name}", got.folder.display()),
            &got.array(&name),
            &expected.array(&name),
            tolerance,
        );
    }
    let counts = ["unknowns", "blocks", "solves", "substeps", "largest_group"];
    assert_close_series([got, expected], "solver.csv", &counts, 0.0);
    assert_close_series([got, expected], "collisions.csv", &["time", "radius1", "z", "wz"], 1e-6);
}

/// In every row of `parcel.csv`, whose liquid is summed over the droplets.
#[track_caller]
pub fn assert_conserves_water_and_energy(run: &Run, gravity: f64) {
    let rows = run.series("parcel.csv");
    let totals = |row: usize| {
        let [vapour, liquid, temperature, height] =
            ["vapour", "liquid", "temperature", "height"].map(|name| rows[name][row]);
        [vapour + liquid, 1005.0 * temperature + 2.5e6 * vapour + gravity * height]
    };
    assert!(rows["liquid"].last() != rows["liquid"].first());
    for row in 0..rows["time"].len() {
        let drifts = [0, 1].map(|own| totals(row)[own] / totals(0)[own] - 1.0);
        assert!(drifts.iter().all(|drift| drift.abs() < 1e-11), "row {row}: {drifts:?}");
    }
}
