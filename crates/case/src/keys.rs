//! The table of the keys of a case file.

use std::ops::RangeInclusive;

use mizzle_core::{Result, Vec3, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::{self, Substeps};
use mizzle_droplets::store::RECYCLED;
use mizzle_flow::{Forcing, Initial, TimeScheme};
use mizzle_formats::units::*;
use mizzle_krylov::{Method, Preconditioning, Stopping};
use mizzle_physics::{Air, Drag};
use mizzle_spectral::Dealias;

use super::distribution::Form;
use super::key::Role::*;
use super::key::{AnyKey, Key};
use super::setting::Setting;

macro_rules! keys {
    ($($constant:ident: $type:ty = ($name:literal, $default:literal, $role:expr, $read:expr);)+) => {
        $(pub const $constant: Key<$type> = Key { name: $name, default: $default, role: $role, read: $read };)+
        pub const ALL: &[&dyn AnyKey] = &[$(&$constant),+];
    };
}

// Each has its name, its default, its `Role` and its reader. Those of the `ARRAYS` stand in each of their tables.
keys! {
    SEED: u64 = ("seed", "1", Sampling, |own| own.whole(0..=i64::MAX as u64));

    AIR_VISCOSITY: f64 = ("air.kinematic_viscosity", "0.17 cm^2/s", Described, |own| own.positive(VISCOSITY, None));
    AIR_DENSITY: f64 = ("air.density", "1 kg/m^3", Described, |own| own.positive(DENSITY, None));
    AIR_TEMPERATURE: f64 = ("air.temperature", "269 K", Described, |own| between(own, TEMPERATURE, Air::TEMPERATURES));
    AIR_PRESSURE: f64 = ("air.pressure", "772 hPa", Described, |own| between(own, PRESSURE, Air::PRESSURES));
    GRAVITY: f64 = ("air.gravity", "9.8 m/s^2", Physics, |own| own.amount(ACCELERATION, None));

    GRID: usize = ("flow.grid", "64", Described, |own| count(own, 8..=LARGEST_GRID));
    TAYLOR_REYNOLDS: f64 = ("flow.taylor_reynolds", "", Described, |own| own.within(5.0..=2000.0));
    FLOW_DISSIPATION: f64 = ("flow.dissipation", "400 cm^2/s^3", Physics, |own| own.positive(DISSIPATION, None));
    KMAX_ETA: f64 = ("flow.kmax_eta", "1.3", Described, positive);
    BOX: f64 = ("flow.box", "", Described, |own| own.positive(LENGTH, None));
    FORCING: Forcing = ("flow.forcing", "constant-power", Described, |own| own.choice(&[
        ("constant-power", Forcing::ConstantPower), ("fixed-shells", Forcing::FixedShells),
        ("stochastic", Forcing::Stochastic { correlation_time: 0.0 }), ("none", Forcing::None),
    ]));
    FORCING_TIME: Setting = ("flow.forcing_time", "0.6 eddy", Described, later);
    INITIAL: Setting = ("flow.initial", "random", Described, later);
    INITIAL_SPEED: f64 = ("flow.speed", "1 m/s", Described, |own| own.positive(SPEED, None));
    DEALIAS: Dealias = ("flow.dealias", "two-thirds", Described, |own| own.choice(&[
        ("two-thirds", Dealias::TwoThirds), ("phase-shift", Dealias::PhaseShift), ("sphere", Dealias::Sphere),
    ]));
    FLOW_SCHEME: TimeScheme = ("flow.scheme", "ab2", Sampling, |own| own.choice(&[
        ("ab2", TimeScheme::Ab2), ("rk2", TimeScheme::Rk2), ("rk3", TimeScheme::Rk3), ("rk4", TimeScheme::Rk4),
    ]));

    DROPLET_RADIUS: Setting = ("droplets.radius", "", Described, later);
    DIAMETER: Setting = ("droplets.diameter", "", Described, later);
    STOKES: Setting = ("droplets.stokes", "", Described, later);
    KIND: Form = ("droplets.distribution.kind", "", Described, |own| own.choice(&Form::NAMES));
    HISTOGRAM: Setting = ("droplets.distribution.file", "", Described, later);
    MEDIAN: Setting = ("droplets.distribution.median", "", Described, later);
    GEOMETRIC_STD: f64 = ("droplets.distribution.geometric_std", "", Described, |own| own.within(1.0001..=10.0));
    MEAN: Setting = ("droplets.distribution.mean", "", Described, later);
    SHAPE: f64 = ("droplets.distribution.shape", "", Described, |own| own.within(0.1..=1e8));
    SMALLEST: Setting = ("droplets.distribution.min", "", Described, later);
    LARGEST: Setting = ("droplets.distribution.max", "", Described, later);
    COUNT: Setting = ("droplets.count", "", Described, later);
    DROPLET_CONCENTRATION: Setting = ("droplets.concentration", "", Described, later);
    WATER_CONTENT: Setting = ("droplets.water", "", Described, later);
    FILE: Setting = ("droplets.file", "", Described, later);
    DROPLET_DENSITY: f64 = ("droplets.density", "1000 kg/m^3", Described, |own| own.positive(DENSITY, None));
    DRY_RADIUS: Setting = ("droplets.dry_radius", "", Described, later);
    DRY_KIND: Form = ("droplets.dry_distribution.kind", "", Described, KIND.read);
    DRY_HISTOGRAM: Setting = ("droplets.dry_distribution.file", "", Described, later);
    DRY_MEDIAN: Setting = ("droplets.dry_distribution.median", "", Described, later);
    DRY_GEOMETRIC_STD: f64 = ("droplets.dry_distribution.geometric_std", "", Described, GEOMETRIC_STD.read);
    DRY_MEAN: Setting = ("droplets.dry_distribution.mean", "", Described, later);
    DRY_SHAPE: f64 = ("droplets.dry_distribution.shape", "", Described, SHAPE.read);
    DRY_SMALLEST: Setting = ("droplets.dry_distribution.min", "", Described, later);
    DRY_LARGEST: Setting = ("droplets.dry_distribution.max", "", Described, later);
    KAPPA: f64 = ("droplets.kappa", "0.61", Described, |own| own.within(1e-3..=2.0));
    DROPLET_CHARGE: f64 = ("droplets.charge", "", PhysicsFrom("0"), |own| own.signed(CHARGE, None));
    POPULATION: String = ("droplets.population", "main", Described, Setting::text);
    TABLE_RADII: Setting = ("table.radii", "", Described, later);
    TABLE_COUNT: Setting = ("table.count", "", Described, later);
    TABLE_COUNTS: Setting = ("table.counts", "", Described, later);

    SUPERSATURATION: f64 = ("condensation.supersaturation", "0.0", Described, |own| humidity(own, 0.0));
    RELATIVE_HUMIDITY: f64 = ("condensation.relative_humidity", "", Described, |own| humidity(own, 1.0));
    UPDRAFT: f64 = ("condensation.updraft", "0 m/s", Physics, |own| between(own, SPEED, -50.0..=50.0));
    FLUCTUATIONS: bool = ("condensation.fluctuations", "true", Physics, Setting::flag);
    BUOYANCY: bool = ("condensation.buoyancy", "true", Described, Setting::flag);
    SLAB_FRACTION: f64 = ("condensation.slab.fraction", "0.5", Described, |own| own.within(0.01..=0.99));
    CLEAR_HUMIDITY: f64 = ("condensation.slab.relative_humidity", "0.74", Described, |own| humidity(own, 1.0));
    HELD_TEMPERATURE: f64 = ("condensation.forcing.temperature", "", Physics, |own| between(own, FLUCTUATION, 1e-6..=5.0));
    HELD_VAPOUR: f64 = ("condensation.forcing.vapour", "", Physics, |own| own.positive(MIXING_RATIO, None));
    CURVATURE: bool = ("condensation.curvature", "true", Physics, Setting::flag);
    GAS_KINETICS: bool = ("condensation.gas_kinetics", "true", Physics, Setting::flag);
    ACCOMMODATION: f64 = ("condensation.accommodation", "1.0", Physics, |own| own.within(1e-3..=1.0));
    VENTILATION: bool = ("condensation.ventilation", "true", Physics, Setting::flag);
    PRANDTL: f64 = ("condensation.prandtl", "", Physics, |own| own.within(0.01..=1.0));
    VAPOUR_SCHMIDT: f64 = ("condensation.schmidt", "", Physics, PRANDTL.read);

    MOMENTUM: bool = ("coupling.momentum", "false", PhysicsFrom("false"), Setting::flag);
    ACTING: String = ("coupling.population", "", Described, Setting::text);

    SCALAR_NAME: String = ("scalars.name", "", Described, super::scalars::name);
    SCHMIDT: f64 = ("scalars.schmidt", "0.7", Described, |own| own.within(1e-3..=1e4));
    MEAN_GRADIENT: Vec3 = ("scalars.mean_gradient", "[0, 0, 1]", Described, super::scalars::gradient);

    DRAG: Drag = ("motion.drag", "clift", PhysicsFrom("stokes"), |own| own.choice(&Drag::ALL.map(|drag| (drag.name(), drag))));
    MOTION_SCHEME: motion::Scheme = ("motion.scheme", "exponential", Sampling, |own| own.choice(&[
        ("exponential", motion::Scheme::Exponential), ("mr-pc", motion::Scheme::MrPc),
    ]));
    MAX_APPROACH: f64 = ("motion.max_approach", "0.1", Sampling, |own| own.within(1e-4..=0.5));
    SUBSTEPS: Substeps = ("motion.substeps", "local", Sampling, |own| own.choice(&[
        ("local", Substeps::Local), ("global", Substeps::Global),
    ]));
    MODEL: Interactions = ("interactions.model", "full", Described, |own| own.choice(&[
        ("full", Interactions::Full), ("superposition", Interactions::Superposition), ("none", Interactions::None),
    ]));
    TRUNCATION: f64 = ("interactions.truncation", "50", Described, |own| own.within(2.0..=1e15));
    SYMMETRIC: bool = ("interactions.symmetric", "false", Described, Setting::flag);
    WAKE: bool = ("interactions.wake", "true", PhysicsFrom("true"), Setting::flag);
    LUBRICATION: bool = ("interactions.lubrication", "true", PhysicsFrom("true"), Setting::flag);
    VAN_DER_WAALS: bool = ("interactions.van_der_waals", "true", PhysicsFrom("true"), Setting::flag);

    METHOD: Method = ("solver.method", "gmres", Free, |own| own.choice(&[
        ("gmres", Method::Gmres), ("gauss-seidel", Method::GaussSeidel), ("jacobi", Method::Jacobi), ("sor", Method::Sor),
        ("gcr", Method::Gcr), ("bicg", Method::Bicg), ("bicgstab", Method::Bicgstab), ("idr", Method::Idr),
        ("cg", Method::Cg), ("cr", Method::Cr), ("augmented", Method::Augmented),
    ]));
    PRECONDITIONER: Preconditioning = ("solver.preconditioner", "auto", Free, |own| own.choice(&[
        ("auto", Preconditioning::Auto), ("none", Preconditioning::None), ("clusters", Preconditioning::Clusters),
        ("schwarz", Preconditioning::Schwarz), ("shifted", Preconditioning::Shifted), ("contour", Preconditioning::Contour),
        ("ilu", Preconditioning::Ilu), ("two-stage", Preconditioning::TwoStage), ("schur", Preconditioning::Schur),
    ]));
    MATRIX_FREE: bool = ("solver.storage", "sparse", Free, |own| own.choice(&[("sparse", false), ("matrix-free", true)]));
    TOLERANCE: f64 = ("solver.tolerance", "1e-6", Free, |own| own.within(1e-16..=0.5));
    MAX_ITERATIONS: usize = ("solver.max_iterations", "500", Free, |own| count(own, 1..=10_000_000));
    WARM_START: bool = ("solver.warm_start", "true", Free, Setting::flag);
    RESTART: usize = ("solver.restart", "60", Free, |own| count(own, 1..=2000));
    TRUNCATE: Option<usize> = ("solver.truncate", "", Free, |own| count_or_auto(own, 2000));
    NESTED: Option<usize> = ("solver.nested", "", Free, |own| count_or_auto(own, 2000));
    RECYCLE: usize = ("solver.recycle", "3", Free, |own| count(own, 1..=RECYCLED.len()));
    TEST_VECTORS: Option<usize> = ("solver.s", "", Free, |own| count_or_auto(own, 64));
    SPARSE_TESTS: bool = ("solver.test_matrix", "dense", Free, |own| own.choice(&[("dense", false), ("sparse", true)]));
    RELAXATION: f64 = ("solver.relaxation", "1.1", Free, |own| own.within(0.01..=1.99));
    SUBDOMAINS: Option<usize> = ("solver.subdomains", "", Free, |own| count_or_auto(own, 1 << 20));
    OVERLAP: bool = ("solver.overlap", "true", Free, Setting::flag);
    SHIFT: f64 = ("solver.shift", "0.5", Free, positive);
    ILU_RELAXATION: f64 = ("solver.ilu_relaxation", "0.0", Free, |own| own.within(0.0..=1.0));
    DEFLATION: usize = ("solver.deflation", "20", Free, |own| count(own, 0..=200));
    STOP: Stopping = ("solver.stop", "residual", Free, |own| own.choice(&[
        ("residual", Stopping::Residual), ("change", Stopping::Change(None)), ("discrepancy", Stopping::Discrepancy(0.0)),
    ]));
    CHANGE_SCALE: f64 = ("solver.change_scale", "", Free, |own| own.positive(SPEED, None));
    NOISE: f64 = ("solver.noise", "", Free, positive);

    OUTCOME: Outcome = ("collisions.outcome", "relocate", Described, |own| own.choice(&Outcome::ALL.map(|outcome| (outcome.name(), outcome))));

    GHOST_TWINS: bool = ("statistics.ghost_twins", "false", Described, Setting::flag);
    BLOCK: Setting = ("statistics.block", "2 eddy", Sampling, later);
    SHELLS: usize = ("statistics.shells", "", Sampling, |own| count(own, 1..=200));
    SHELL_RANGE: f64 = ("statistics.shell_range", "", Sampling, |own| own.within(1.01..=1e9));
    SHELL_REACH: f64 = ("statistics.shell_reach", "10.5", Sampling, |own| own.within(0.01..=1000.0));
    BINS_FROM: f64 = ("statistics.size_bins.min", "5 um", Described, |own| own.radius_up_to(0.1));
    BINS_TO: f64 = ("statistics.size_bins.max", "100 um", Described, |own| own.radius_up_to(0.1));
    BINS: usize = ("statistics.size_bins.count", "40", Described, |own| count(own, 1..=MOST_CLASSES - 2));

    SPIN_UP: Setting = ("time.spin_up", "", Described, later);
    EQUILIBRATE: Setting = ("time.equilibrate", "", Described, later);
    MEASURE: Setting = ("time.measure", "", Free, later);
    TARGET_ERROR: f64 = ("time.target_error", "", Free, |own| own.within(1e-6..=0.999));
    CFL: f64 = ("time.cfl", "", Free, positive);
    TIME_STEP: Setting = ("time.step", "", Free, later);

    DECOMPOSITION: Setting = ("parallel.decomposition", "auto", Free, later);
    RANKS: Setting = ("parallel.ranks", "", Free, later);

    SERIES_EVERY: u64 = ("output.series_every", "10", Free, |own| own.whole(1..=i64::MAX as u64));
    LOG_COLLISIONS: bool = ("output.collisions", "true", Free, Setting::flag);
    CHECKPOINT_EVERY: Setting = ("output.checkpoint_every", "15 min", Free, later);
    CHECKPOINTS_KEPT: usize = ("output.checkpoints_kept", "3", Free, |own| count(own, 1..=1_000_000_000));
    KEEP_EVERY: Setting = ("output.keep_every", "", Free, later);
    SNAPSHOT_EVERY: Setting = ("output.snapshot_every", "", Free, later);
    SNAPSHOT_FIELDS: Vec<Setting> = ("output.snapshot_fields", r#"["velocity", "droplets"]"#, Free, |own| own.items(SNAPSHOT_FIELDS.default));
    SINGLE_PRECISION: bool = ("output.snapshot_precision", "double", Free, |own| own.choice(&[("double", false), ("single", true)]));
    TRACK_COUNT: u64 = ("output.tracks.count", "100", Free, |own| own.whole(1..=MOST_TRACKS));
    TRACK_IDS: Vec<Setting> = ("output.tracks.ids", "", Free, |own| own.items("[0, 17]"));
    TRACK_EVERY: Setting = ("output.tracks.every", "1", Free, later);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interactions {
    Full,
    Superposition,
    None,
}

/// The tables of which a case may have many, as `[[droplets]]`.
pub const ARRAYS: [&str; 2] = ["droplets", "scalars"];

/// A key and its default, for each table that turns something on by being there.
pub const SWITCHES: [(&str, &str); 3] = [
    (FLUCTUATIONS.name, FLUCTUATIONS.default),
    (SLAB_FRACTION.name, SLAB_FRACTION.default),
    (TRACK_EVERY.name, TRACK_EVERY.default),
];

/// The first rank puts them together.
pub const MOST_TRACKS: u64 = 100_000;

pub const LARGEST_GRID: usize = 16384;

/// In a population. Statistics are kept for each pair of its classes.
pub const MOST_CLASSES: usize = 256;

/// The values of `flow.initial` that are no path.
pub const INITIALS: [(&str, Initial); 4] = [
    ("random", Initial::Random),
    ("rest", Initial::Rest),
    ("taylor-green", Initial::TaylorGreen { speed: 0.0 }),
    ("abc", Initial::Abc { speed: 0.0 }),
];

/// For a key whose meaning hangs on others, as a time in `eddy` does on the flow. The file of its table reads it.
fn later(setting: &Setting) -> Result<Setting> {
    Ok(setting.clone())
}

fn positive(setting: &Setting) -> Result<f64> {
    setting.positive(NUMBER, None)
}

fn between(setting: &Setting, kind: Kind, range: RangeInclusive<f64>) -> Result<f64> {
    let value = setting.signed(kind, None)?;
    let cause = format!("means {value} {0}, outside the range of {1} to {2} {0}", kind.si, range.start(), range.end());
    let cure = format!("write its unit, as in {} = \"{}\"", setting.name(), kind.example);
    if range.contains(&value) { Ok(value) } else { Err(setting.error(cause, cure)) }
}

/// A fraction that is `saturated` at saturation. A bare number beyond any cloud's is taken for a slip of a percentage.
fn humidity(setting: &Setting, saturated: f64) -> Result<f64> {
    let value = setting.signed(NUMBER, None)?;
    let (excess, name) = (value - saturated, setting.name());
    let is_sound = match setting.is_bare() {
        true => excess <= 0.05 + 1e-12 && (excess > -1.0 || value == 0.0),
        false => (-1.0..=0.5).contains(&excess),
    };
    let cure = match setting.is_bare() && (-1.0..=0.5).contains(&(0.01 * value - saturated)) {
        true => format!("it is a fraction: for {value}%, write {name} = {} or \"{value}%\"", show::tidy(0.01 * value)),
        false => format!("give a fraction from {} to {}", saturated - 1.0, saturated + 0.05),
    };
    let cause = format!("means {}%, which no cloud has", show::figures(100.0 * value, 4));
    if is_sound { Ok(value) } else { Err(setting.error(cause, cure)) }
}

fn count(setting: &Setting, range: RangeInclusive<usize>) -> Result<usize> {
    Ok(setting.whole(*range.start() as u64..=*range.end() as u64)? as usize)
}

fn count_or_auto(setting: &Setting, most: usize) -> Result<Option<usize>> {
    (!setting.is("auto")).then(|| count(setting, 1..=most)).transpose()
}

pub fn names() -> impl Iterator<Item = &'static str> + Clone {
    ALL.iter().map(|key| key.name())
}

/// The key of a setting, in whichever table of an array or population that is.
pub fn of(path: &[String]) -> &'static dyn AnyKey {
    let name = match &*path[0] {
        array if ARRAYS.contains(&array) => format!("{array}.{}", path[2..].join(".")),
        "populations" => path[2..].join("."),
        _ => path.join("."),
    };
    *ALL.iter().find(|key| key.name() == name).expect("unknown keys have been refused")
}

/// Whether `[populations.NAME]` may have its own value of a key.
pub fn is_per_population(name: &str) -> bool {
    name.split_once('.').is_some_and(|(table, _)| ["motion", "interactions", "solver", "collisions"].contains(&table))
}

/// Keys of one table that exclude each other.
const ALTERNATIVES: [&[&str]; 16] = [
    &["count", "counts"],
    &["count", "ids"],
    &["supersaturation", "relative_humidity"],
    &["dry_radius", "dry_distribution"],
    &["temperature", "kinematic_viscosity"],
    &["temperature", "density"],
    &["pressure", "kinematic_viscosity"],
    &["pressure", "density"],
    &["grid", "taylor_reynolds"],
    &["kmax_eta", "box"],
    &["taylor_reynolds", "box"],
    &["count", "concentration", "water", "file"],
    &["radius", "diameter", "stokes", "distribution", "file"],
    &["cfl", "step"],
    &["restart", "truncate"],
    &["decomposition", "ranks"],
];

/// Whether two keys exclude each other.
pub fn are_alternatives(a: &[String], b: &[String]) -> bool {
    // All keys of a distribution stand for it.
    let [a, b] = [a, b].map(|path| path.split_inclusive(|part| part.ends_with("distribution")).next().unwrap_or(path));
    let (Some((a, a_table)), Some((b, b_table))) = (a.split_last(), b.split_last()) else { return false };
    a_table == b_table && a != b && ALTERNATIVES.iter().any(|set| set.contains(&&**a) && set.contains(&&**b))
}
