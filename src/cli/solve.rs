//! `mizzle solve`.

use std::path::Path;

use mizzle_case::{DropletSystem, MatrixFiles, MatrixSystem};
use mizzle_core::parallel::Ranks;
use mizzle_core::{Error, Result};
use mizzle_droplets::interactions::WholeSystem;
use mizzle_droplets::store::ById;
use mizzle_formats::{Parts, Round, matrix_market};
use mizzle_krylov::{MatrixSpectrum, Sparse};
use mizzle_model::tools::{self, Solution};

use super::arguments::SolveArguments;
use super::destination::Destination;
use super::{console, tables};

pub fn solve(arguments: &SolveArguments, ranks: Ranks) -> Result<()> {
    let SolveArguments { input, rhs, vectors, inverse, .. } = arguments;
    match rhs {
        Some(rhs) => {
            let files = MatrixFiles { matrix: input, rhs, vectors: vectors.as_deref(), inverse: inverse.as_deref() };
            of_matrix(MatrixSystem::read(files, &arguments.sets.sets, ranks)?, arguments, ranks)
        }
        None if input.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("mtx")) => {
            Err(Error::input(format!("{} has no right-hand side", input.display()), "give one with --rhs B.mtx"))
        }
        None => of_droplets(
            DropletSystem::read(input, arguments.side.as_deref(), &arguments.sets.sets, ranks)?,
            arguments,
            ranks,
        ),
    }
}

fn of_droplets(input: DropletSystem, arguments: &SolveArguments, ranks: Ranks) -> Result<()> {
    input.warnings.iter().for_each(|warning| console::warning(warning));
    let [out, export, export_rhs] = open_outputs(arguments, ranks)?;
    let mut spectrum = None;
    let look = |whole: &WholeSystem| {
        export.map_or(Ok(()), |file| file.fill(matrix_market::sparse(whole.unknowns, whole.entries())))?;
        export_rhs.map_or(Ok(()), |file| file.fill(matrix_market::column(&whole.right_hand_side())))?;
        if arguments.spectrum {
            spectrum = MatrixSpectrum::of(&Sparse::new(whole.unknowns, whole.entries(), Ranks::single()))?;
        }
        Ok(())
    };
    let is_wanted = arguments.spectrum || arguments.export.is_some() || arguments.export_rhs.is_some();
    let solution = tools::solve_droplets(input, is_wanted.then_some(look), console::warning)?;
    finish(solution, spectrum, arguments, ranks, |droplets| {
        let all = [&droplets];
        let (by_id, mut out) = (ById::in_parts(&all, ranks, Parts::short), out.unwrap_or(Destination::Console));
        ranks.agree(out.append("ux,uy,uz\n"))?;
        for round in Round::one_by_one(by_id.parts.count, ranks) {
            let part = by_id.collect(&round, |_, i| droplets.disturbance.get(i).to_array());
            let rows = part.as_chunks().0.iter().map(|[x, y, z]| format!("{x:?},{y:?},{z:?}\n"));
            ranks.agree(out.append(&rows.collect::<String>()))?;
        }
        ranks.agree(out.finish())
    })
}

fn of_matrix(mut system: MatrixSystem, arguments: &SolveArguments, ranks: Ranks) -> Result<()> {
    system.warnings.iter().for_each(|warning| console::warning(warning));
    let [out, ..] = open_outputs(arguments, ranks)?;
    let whole = system.whole.take().filter(|_| arguments.spectrum);
    let spectrum = ranks.agree(whole.map_or(Ok(None), |whole| MatrixSpectrum::of(&whole)))?;
    finish(tools::solve_matrix(system), spectrum, arguments, ranks, |x| {
        ranks.agree(out.unwrap_or(Destination::Console).fill(matrix_market::column(&ranks.gather(x))))
    })
}

/// Prints how the solve went, and has the answer written if there is one and it is wanted.
fn finish<T>(
    Solution { mut report, answer, failure, is_patched }: Solution<T>,
    spectrum: Option<MatrixSpectrum>,
    arguments: &SolveArguments,
    ranks: Ranks,
    write: impl FnOnce(T) -> Result<()>,
) -> Result<()> {
    report.spectrum = spectrum;
    if is_patched {
        console::warning(
            "the preconditioner met a zero pivot, a singular block or an eigenvalue outside any contour, and did less \
             there; the residual is true all the same, but another solver.preconditioner may take fewer iterations",
        );
    }
    if spectrum.is_some_and(|spectrum| spectrum.eigenvector_condition.is_none()) {
        console::warning("the matrix is defective, or nearly so: round-off may have moved its eigenvalues far");
    }
    ranks.agree(match (arguments.json, &arguments.out) {
        (true, _) => console::json(&report),
        (false, Some(_)) => console::result(&format!("{}\n", tables::solve(&report))),
        (false, None) => {
            console::note(&tables::solve(&report));
            Ok(())
        }
    })?;
    answer.filter(|_| arguments.out.is_some() || !arguments.json).map_or(Ok(()), write)?;
    failure.map_or(Ok(()), Err)
}

/// `--out`, `--export` and `--export-rhs`, on the first rank. They are opened before the solve, so that a bad path costs no work.
fn open_outputs(arguments: &SolveArguments, ranks: Ranks) -> Result<[Option<Destination>; 3]> {
    let SolveArguments { input, rhs, vectors, inverse, out, export, export_rhs, .. } = arguments;
    let mut taken: Vec<&Path> = [Some(input), rhs.as_ref(), vectors.as_ref(), inverse.as_ref()]
        .into_iter()
        .flatten()
        .map(|path| &**path)
        .collect();
    let opened = ranks.on_first(|| {
        let [out, export, export_rhs] =
            [("--out", out), ("--export", export), ("--export-rhs", export_rhs)].map(|(flag, path)| {
                let opened = path.as_deref().map(|path| Destination::file(flag, path, &taken));
                taken.extend(path.as_deref());
                opened.transpose()
            });
        Ok([out?, export?, export_rhs?])
    });
    opened.map(Option::unwrap_or_default)
}
