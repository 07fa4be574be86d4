//! `mizzle._core`: the Rust API as Python sees it. `postprocess/mizzle/_core.pyi` has its types, and the package gives it its shape.
//!
//! All that takes long lets go of the interpreter.

mod formulas;

use std::ffi::OsString;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use mizzle_allocator as _;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

pyo3::import_exception!(mizzle.errors, InputError);
pyo3::import_exception!(mizzle.errors, RunError);

/// So long does Python wait at most for its next look at signals and at the progress, but for the step under way.
const PATIENCE: Duration = Duration::from_millis(100);

fn raised(error: mizzle::Error) -> PyErr {
    let text = error.to_string();
    let parts =
        text.split_once("\n  help: ").map(|(cause, cure)| (cause.to_owned(), cure.to_owned())).unwrap_or_default();
    if error.is_bad_input() { InputError::new_err(parts) } else { RunError::new_err(parts) }
}

/// The step, the time, the time that is left, and the phase.
type Progress = (u64, f64, f64, &'static str);

fn progress(own: mizzle::Progress) -> Progress {
    (own.step, own.time, own.remaining, own.phase)
}

/// The population, the radii, the fall speeds, the efficiency, the kernel, and why that is withheld.
type Efficiency = (Option<String>, [f64; 2], [f64; 2], Option<f64>, Option<f64>, Option<String>);

#[pyclass(frozen)]
struct Case(mizzle::Case);

#[pymethods]
impl Case {
    #[staticmethod]
    fn read(path: PathBuf) -> PyResult<Self> {
        mizzle::Case::read(path).map(Self).map_err(raised)
    }

    #[staticmethod]
    fn from_toml(text: &str) -> Self {
        Self(mizzle::Case::from_toml(text))
    }

    fn set(&self, key: &str, value: &str) -> Self {
        Self(self.0.set(key, value))
    }

    fn threads(&self, count: usize) -> Self {
        Self(self.0.threads(count))
    }

    fn branch_off(&self, parent: PathBuf) -> Self {
        Self(self.0.branch_off(parent))
    }

    fn fresh(&self) -> Self {
        Self(self.0.fresh())
    }

    fn efficiencies(&self, python: Python, radii: Option<&str>) -> PyResult<(Vec<Efficiency>, Vec<String>)> {
        let found = python.detach(|| self.0.efficiencies(radii)).map_err(raised)?;
        let pairs = found
            .pairs
            .into_iter()
            .map(|own| (own.population, own.radii, own.fall_speeds, own.efficiency, own.kernel, own.withheld));
        Ok((pairs.collect(), found.warnings))
    }
}

/// A run in one thread, which another watches and may stop.
#[pyclass(frozen)]
#[derive(Default)]
struct Job {
    progress: Mutex<Option<Progress>>,
    must_stop: AtomicBool,
}

#[pymethods]
impl Job {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Returns the notes and the warnings.
    fn run(&self, python: Python, case: &Case, folder: PathBuf) -> PyResult<(Vec<String>, Vec<String>)> {
        let observe = |now| {
            *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = Some(progress(now));
            if self.must_stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        python
            .detach(|| case.0.run_with(folder, observe))
            .map(|results| (results.notes, results.warnings))
            .map_err(raised)
    }

    fn progress(&self) -> Option<Progress> {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn stop(&self) {
        self.must_stop.store(true, Ordering::Relaxed);
    }
}

#[pyclass(frozen)]
struct Simulation {
    own: Mutex<mizzle::Simulation>,
    #[pyo3(get)]
    populations: Vec<String>,
    #[pyo3(get)]
    side: f64,
    #[pyo3(get)]
    case: String,
    #[pyo3(get)]
    initial_field: Option<String>,
}

impl Simulation {
    fn own(&self) -> PyResult<MutexGuard<'_, mizzle::Simulation>> {
        self.own
            .lock()
            .map_err(|_| PyRuntimeError::new_err("the simulation has met a fault in mizzle itself: please report it"))
    }

    /// Another thread that uses it meanwhile waits for its turn.
    fn with<T: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&mut mizzle::Simulation) -> Result<T, mizzle::Error> + Send,
    ) -> PyResult<T> {
        python.detach(|| work(&mut *self.own()?).map_err(raised))
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(python: Python, case: &Case) -> PyResult<Self> {
        let own = python.detach(|| mizzle::Simulation::new(&case.0)).map_err(raised)?;
        let (populations, side, case, initial_field) =
            (own.populations(), own.side(), own.case().to_owned(), own.initial_field());
        Ok(Self { own: Mutex::new(own), populations, side, case, initial_field })
    }

    fn progress(&self, python: Python) -> PyResult<Progress> {
        self.with(python, |own| Ok(progress(own.progress())))
    }

    fn warnings(&self, python: Python) -> PyResult<Vec<String>> {
        self.with(python, |own| Ok(own.warnings().to_vec()))
    }

    /// Takes steps up to the `last` or to the time `until`, but only those of the present phase, and only for a moment.
    fn advance(&self, python: Python, last: u64, until: f64) -> PyResult<u64> {
        self.with(python, |own| {
            let (start, first) = (Instant::now(), own.progress());
            own.step_with(|now| {
                let is_soon = now.step == first.step || start.elapsed() < PATIENCE && now.phase == first.phase;
                if is_soon && now.step < last && now.time < until {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })
        })
    }

    /// Their components follow each other.
    fn step_with_forces(&self, python: Python, forces: PyReadonlyArray1<f64>) -> PyResult<()> {
        // Another thread could write to the array while this one has let go of the interpreter.
        let forces = forces.as_slice()?.to_vec();
        self.with(python, |own| own.step_with_forces(forces.as_chunks().0))
    }

    fn droplets<'py>(&self, python: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (table, columns) = (self.with(python, mizzle::Simulation::droplets)?, PyDict::new(python));
        columns.set_item("id", table.id.into_pyarray(python))?;
        columns.set_item("population", table.population.into_pyarray(python))?;
        for (name, values) in [
            ("radius", table.radius),
            ("mass", table.mass),
            ("position", table.position.into_flattened()),
            ("velocity", table.velocity.into_flattened()),
            ("air_velocity", table.air_velocity.into_flattened()),
            ("charge", table.charge),
            ("dry_radius", table.dry_radius),
        ] {
            columns.set_item(name, values.into_pyarray(python))?;
        }
        Ok(columns)
    }

    /// Its values, the points along a side, and its unit.
    fn field<'py>(&self, python: Python<'py>, name: &str) -> PyResult<(Bound<'py, PyAny>, usize, &'static str)> {
        let field = self.with(python, |own| own.field(name))?;
        Ok((field.values.into_pyarray(python).into_any(), field.grid, field.units))
    }

    /// As JSON, and their declarations.
    fn results(&self, python: Python) -> PyResult<(String, String)> {
        self.with(python, |own| Ok(own.results()))
            .map(|results| (results.json().to_owned(), results.declarations().to_owned()))
    }
}

/// Is the `mizzle` program, and returns its exit status.
#[pyfunction]
fn program(python: Python, words: Vec<OsString>) -> u8 {
    python.detach(|| mizzle::program(words))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::formulas::{ayala_kernels, brownian_kernels};
    #[pymodule_export]
    use super::{Case, Job, Simulation, program};
}
