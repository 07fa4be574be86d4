//! The input of `mizzle solve` for a system in Matrix Market files.

use std::path::Path;

use mizzle_core::parallel::{Ranks, share};
use mizzle_core::{Error, Result, show};
use mizzle_formats::matrix_market::{BYTES_AN_ENTRY, MatrixFile};
use mizzle_krylov::{Entry, Method, Preconditioning, SolverInputs, SolverSettings, Sparse};

use super::document::Document;
use super::memory;
use super::model::Scope;
use super::solver::{self, Unknowns};

#[derive(Clone, Copy)]
pub struct MatrixFiles<'a> {
    pub matrix: &'a Path,
    pub rhs: &'a Path,
    /// Its columns augment GMRES.
    pub vectors: Option<&'a Path>,
    /// Stands for the inverse, as the preconditioner.
    pub inverse: Option<&'a Path>,
}

/// Each rank has an equal share of the rows, in order.
pub struct MatrixSystem {
    /// All of the matrix, on the first rank.
    pub whole: Option<Sparse>,
    pub matrix: Sparse,
    pub unknowns: usize,
    pub rhs: Vec<f64>,
    pub given: SolverInputs,
    pub solver: SolverSettings,
    pub warnings: Vec<String>,
}

impl MatrixSystem {
    /// The first rank reads the files.
    pub fn read(files: MatrixFiles, sets: &[String], ranks: Ranks) -> Result<Self> {
        let document = Document::parse(&files.matrix.display().to_string(), "", sets)?;
        if let Some(setting) = document.given().iter().find(|setting| setting.path[0] != "solver") {
            return Err(setting.error("has no effect on the system of a matrix file", "set only solver.*"));
        }
        let scope = Scope { document: &document, population: None, size: None };
        let (solver, available) = (settings(scope, files)?, memory::available(ranks));
        solver::refuse_too_few_subdomains(&document.used(), ranks)?;

        let whole = ranks.on_first(|| {
            let file = MatrixFile::read(files.matrix, available)?;
            refuse_size(&file, &solver, available).map_err(|error| error.at(files.matrix.display()))?;
            let whole = Sparse::new(file.rows as usize, file.entries, Ranks::single());
            refuse_misfits(&whole, &solver, scope).map(|()| whole)
        })?;
        let unknowns = ranks.max(whole.as_ref().map_or(0, Sparse::len) as f64) as usize;
        let shares = Shares { unknowns, ranks, memory: available };
        let rhs = shares.columns(files.rhs, 1)?.pop().unwrap_or_default();
        let given = SolverInputs {
            vectors: files.vectors.map_or(Ok(Vec::new()), |path| shares.columns(path, MOST_VECTORS))?,
            inverse: files.inverse.map(|path| shares.square(path)).transpose()?,
            aside: 0.0,
        };
        let matrix = shares.matrix(whole.iter().flat_map(Sparse::all_entries));
        Ok(Self { whole, matrix, unknowns, rhs, given, solver, warnings: solver::idle_keys(&document) })
    }
}

const MOST_VECTORS: u64 = 200;

fn settings(scope: Scope, files: MatrixFiles) -> Result<SolverSettings> {
    let mut solver = SolverSettings { warm_start: false, ..scope.solver(Unknowns::Any)? };
    if files.vectors.is_some() && solver.method != Method::Augmented {
        return Err(scope.method().error("takes no --vectors", "add --set solver.method=augmented"));
    }
    solver.preconditioner = match (solver.preconditioner, files.inverse) {
        (Preconditioning::Auto, Some(_)) => Preconditioning::Given,
        (Preconditioning::Auto, None) => Preconditioning::None,
        (_, Some(_)) => return Err(scope.preconditioner().error("contradicts --inverse", "give only one of the two")),
        (chosen, None) => chosen,
    };
    solver.conflict().map_or(Ok(solver), |(cause, _)| {
        Err(scope.method().error(format_args!("does not go with --inverse: {cause}"), "set solver.method = \"gmres\""))
    })
}

fn refuse_size(file: &MatrixFile, solver: &SolverSettings, available: f64) -> Result<()> {
    let (rows, entries) = (file.rows as f64, file.entries.len() as f64);
    let basis =
        if solver.method.is_flexible() { 16.0 * solver.restart.min(solver.max_iterations) as f64 * rows } else { 0.0 };
    let needed = solver.bytes(rows, entries) + basis + BYTES_AN_ENTRY * entries;
    if file.rows != file.columns {
        Err(Error::input(format!("the matrix is {} × {}", file.rows, file.columns), "give a square one"))
    } else if needed > available {
        let [needed, available] = [needed, available].map(show::bytes);
        let cause = format!(
            "with {rows} rows, the solve needs about {needed} of memory, and {available} is all that it may use"
        );
        Err(Error::input(cause, "check the file's sizes, or lower solver.restart"))
    } else {
        Ok(())
    }
}

fn refuse_misfits(matrix: &Sparse, solver: &SolverSettings, scope: Scope) -> Result<()> {
    if let Some(Entry { row, column, value }) = solver.method.needs_symmetry().then(|| matrix.asymmetry()).flatten() {
        let (mirror, row, column) = (matrix.at(column as usize, row as usize), row + 1, column + 1);
        return Err(scope.method().error(
            format_args!(
                "needs a symmetric matrix, but entry ({row}, {column}) is {value:?} and ({column}, {row}) is {mirror:?}"
            ),
            "set solver.method = \"gmres\", or \"bicgstab\"",
        ));
    }
    let divider = match solver.preconditioner {
        Preconditioning::Ilu | Preconditioning::TwoStage => Some(scope.preconditioner()),
        _ => solver.method.is_stationary().then(|| scope.method()),
    };
    match (matrix.diagonal().iter().position(|&value| value == 0.0), divider) {
        (Some(row), Some(divider)) => Err(divider.error(
            format_args!("divides by the diagonal, which is zero in row {}", row + 1),
            "use \"gmres\", with the preconditioner \"none\", or \"schur\" for a saddle-point system",
        )),
        (None, _) if solver.preconditioner == Preconditioning::Schur => Err(scope.preconditioner().error(
            "is for a saddle-point system, with zeros on its diagonal, and this has none",
            "choose another, such as \"ilu\"",
        )),
        _ => Ok(()),
    }
}

/// Hands each rank its rows of the other files.
#[derive(Clone, Copy)]
struct Shares {
    unknowns: usize,
    ranks: Ranks,
    /// The bytes that a file may take.
    memory: f64,
}

impl Shares {
    fn matrix(self, entries: impl IntoIterator<Item = Entry>) -> Sparse {
        Sparse::new(share(self.unknowns, self.ranks.count(), self.ranks.rank()).len(), entries, self.ranks)
    }

    /// On the first rank, a file with a row for each unknown and so many `columns`. One vector may be a row.
    fn read(self, path: &Path, columns: [u64; 2]) -> Result<MatrixFile> {
        let rows = self.unknowns as u64;
        let file = self.ranks.on_first(|| {
            let mut file = MatrixFile::read(path, self.memory)?;
            if file.rows == 1 && file.columns == rows {
                (file.rows, file.columns) = (rows, 1);
                file.entries.iter_mut().for_each(|entry| (entry.row, entry.column) = (entry.column, 0));
            }
            if file.rows == rows && (columns[0]..=columns[1]).contains(&file.columns) {
                return Ok(file);
            }
            let wanted = if columns[0] == columns[1] { String::new() } else { format!("{} to ", columns[0]) };
            let cause =
                format!("{} is {} × {}, and the system has {rows} unknowns", path.display(), file.rows, file.columns);
            Err(Error::input(cause, format!("give a file of {rows} × {wanted}{}", columns[1])))
        });
        file.map(Option::unwrap_or_default)
    }

    fn square(self, path: &Path) -> Result<Sparse> {
        Ok(self.matrix(self.read(path, [self.unknowns as u64; 2])?.entries))
    }

    fn columns(self, path: &Path, most: u64) -> Result<Vec<Vec<f64>>> {
        let (Self { unknowns, ranks, .. }, file) = (self, self.read(path, [1, most])?);
        let own = share(unknowns, ranks.count(), ranks.rank());
        let mut columns = vec![vec![0.0; own.len()]; ranks.max(file.columns as f64) as usize];
        let owner = |entry: &Entry| (u128::from(entry.row) * ranks.count() as u128 / unknowns as u128) as usize;
        for entry in ranks.route(file.entries.into_iter().map(|entry| (owner(&entry), entry))) {
            columns[entry.column as usize][entry.row as usize - own.start] += entry.value;
        }
        Ok(columns)
    }
}
