//! What holds for every reader, whatever the bytes: it ends without a panic, a refusal has a cure, and what it has
//! read is finite and reads back the same once printed. Seeded tests and `scripts/fuzz` feed it.

use std::path::Path;

use mizzle_core::parallel::{Layout, Ranks};
use mizzle_core::{Error, Result};
use mizzle_formats::droplet_rows::{DropletRow, read_whole_and_by_line};
use mizzle_formats::matrix_market::MatrixFile;
use mizzle_formats::text::{self, Parts};
use mizzle_formats::{Cell, NpyHeader, matrix_market, rows_of_series, size_table, table_text, units};

use super::document::Document;
use super::{Case, Past, keys, machine, read_wall_limit};

type Reader = fn(&[u8]) -> Result<()>;

/// Each by its name.
pub const READERS: [(&str, Reader); 10] = [
    ("droplets", droplets),
    ("histogram", histogram),
    ("matrix", matrix),
    ("case", |bytes| case(&decoded(bytes), &[])),
    ("set", |bytes| {
        let sets: Vec<String> = decoded(bytes).lines().map(str::to_owned).collect();
        case("flow.grid = 8\ntime.measure = 1\ndroplets = [{ radius = 1e-5, count = 9 }]", &sets)
    }),
    ("machine", |bytes| {
        machine::parse("m.toml", &decoded(bytes)).map(|own| assert!(own.times().all(|(_, time)| time.is_finite())))
    }),
    ("quantity", |bytes| quantity(&decoded(bytes))),
    ("wall-time", |bytes| {
        let time = read_wall_limit(&decoded(bytes))?;
        assert_eq!(read_wall_limit(&format!("{time:e} s")).unwrap_or(time), time);
        Ok(())
    }),
    ("series", |bytes| {
        let rows = rows_of_series(bytes, &["step", "time", "energy"]).expect("bytes in memory can be read");
        (rows > 0).then_some(()).ok_or(Error::input("it has no rows", "write some"))
    }),
    ("npy", |bytes| {
        let header = NpyHeader::read(bytes).map_err(|cause| Error::input(cause.to_string(), "save it again"))?;
        assert!(header.start > 10 && header.descr.len() == 3);
        Ok(())
    }),
];

/// Panics unless all of that holds. Returns whether the `reader` takes the bytes.
pub fn hold_for(reader: Reader, bytes: &[u8]) -> bool {
    reader(bytes).inspect_err(|error| assert!(!error.help.is_empty(), "{error}")).is_ok()
}

fn decoded(bytes: &[u8]) -> String {
    text::decode(Path::new("c.toml"), bytes).unwrap_or_default()
}

fn histogram(bytes: &[u8]) -> Result<()> {
    let read = |text: &str| size_table::parse(Path::new("p.csv"), text);
    let bins = read(&decoded(bytes))?;
    assert!(
        bins.iter().all(|bin| (0.0..bin.radii[1]).contains(&bin.radii[0]) && (0.0..1e20).contains(&bin.concentration))
    );
    let rows = bins.iter().map(|bin| [bin.radii[0], bin.radii[1], bin.concentration].map(Cell::Number).into());
    assert_eq!(read(&table_text(["radius_min [m]", "radius_max [m]", "concentration [m^-3]"], rows)).unwrap(), bins);
    Ok(())
}

fn droplets(bytes: &[u8]) -> Result<()> {
    let numbers = |bytes: &[u8]| {
        read_whole_and_by_line(bytes).map(|(rows, _)| rows.iter().map(DropletRow::numbers).collect::<Vec<_>>())
    };
    let rows = numbers(bytes)?;
    assert!(rows.iter().all(|row| row[3] > 0.0 && row.iter().all(|value| value.is_finite())));
    let printed =
        table_text(["x", "y", "z", "radius", "vx", "vy", "vz"], rows.iter().map(|row| row.map(Cell::Number).into()));
    assert_eq!(numbers(printed.as_bytes()).unwrap(), rows);
    Ok(())
}

fn matrix(bytes: &[u8]) -> Result<()> {
    let read = |bytes: &[u8]| MatrixFile::parse("a.mtx", Parts::new(Path::new("a.mtx"), bytes), 1e9);
    let MatrixFile { rows, columns, entries } = read(bytes)?;
    assert!(entries.iter().all(|entry| entry.row < rows && entry.column < columns && entry.value.is_finite()));
    let printed: String = matrix_market::sparse(rows.max(columns) as usize, entries.iter().copied()).collect();
    assert_eq!(read(printed.as_bytes()).unwrap().entries, entries);
    Ok(())
}

fn case(text: &str, sets: &[String]) -> Result<()> {
    // No input may lead to a file.
    let document = Document::parse("c.toml", text, sets)?;
    let mut given = document.given().iter();
    if given.any(|own| own.name() == "file" || own.name() == "initial" && own.choice(&keys::INITIALS).is_err()) {
        return Err(Error::input("it names a file", "leave that out"));
    }
    // A plan takes some milliseconds for each pair of sizes, and more radii try nothing new.
    let radii = document.given_as(&keys::TABLE_RADII).and_then(|radii| radii.items("").ok()).unwrap_or_default();
    if radii.len() > 2 && document.given_as(&keys::TABLE_COUNT).is_none() {
        return Err(Error::input("it plans a large table", "give it two radii"));
    }
    let read = |text: &str, sets: &[String]| Case::parse(Path::new("c.toml"), text, sets, Past::None, Ranks::single());
    let case = read(text, sets)?;
    let scales =
        [case.flow.cube.side, case.flow.eddy_time(), case.expected_step(), case.memory(Layout::WHOLE).iter().sum()];
    assert!(scales.iter().all(|scale| scale.is_normal()), "{scales:?}");

    let again = read(&case.resolved, &[]).unwrap_or_else(|error| panic!("{}\n{error}", case.resolved));
    let meaning = |case: &Case| {
        let Case { air, flow, cloud, condensation, coupling, schedule, output, shells, .. } = case;
        format!(
            "{:?}",
            (air, flow, &cloud.classes, &cloud.populations, condensation, coupling, schedule, output, shells)
        )
    };
    assert_eq!(meaning(&again), meaning(&case));
    for own in [&case, &again] {
        let changes = own.changes_from(&case.resolved).unwrap();
        assert!(changes.allowed.is_empty() && changes.refused.is_empty(), "{changes:?}");
    }
    Ok(())
}

fn quantity(text: &str) -> Result<()> {
    let read =
        |kind| units::quantity(text, kind, None).ok().filter(|value| value.is_finite()).map(|value| (kind, value));
    let (kind, value) = units::KINDS.into_iter().find_map(read).ok_or(Error::input("it is none", "write one"))?;
    assert_eq!(units::quantity(&format!("{value:e} {}", kind.si), kind, None), Ok(value));
    Ok(())
}

#[cfg(test)]
mod tests {
    use mizzle_core::random::Stream;

    use super::*;

    fn samples(folder: &str) -> Vec<Vec<u8>> {
        let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder)).unwrap();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
    }

    #[test]
    fn no_damage_to_a_sample_breaks_a_reader() {
        let samples = [samples("tests/samples"), samples("inputs")].concat();
        let pieces = "0|9|99999999999|e|D|e-30|-|.|,|;| |\t|\n|\r|\"|#|!|[|]|(|{|}|=|/|^|:|µ|²|−|m|s|nan|\\|\u{feff}";
        let pieces: Vec<&[u8]> = pieces.split('|').map(str::as_bytes).chain([&[0xb5][..], &[0], &[]]).collect();
        let (mut random, mut accepted) = (Stream::for_test(1), [0; READERS.len()]);
        for round in 0..400 * samples.len() {
            let mut below = |count: usize| (random.uniform() * count as f64) as usize;
            let mut bytes = samples[round % samples.len()].clone();
            for _ in 0..round / samples.len() % 4 {
                let start = below(bytes.len() + 1);
                bytes.splice(start..bytes.len().min(start + below(3)), pieces[below(pieces.len())].iter().copied());
            }
            let outcomes = std::panic::catch_unwind(|| READERS.map(|(_, reader)| hold_for(reader, &bytes)));
            let outcomes = outcomes.unwrap_or_else(|_| panic!("for {}", bytes.escape_ascii()));
            (0..READERS.len())
                .for_each(|reader| accepted[reader] += usize::from(outcomes[reader] && !samples.contains(&bytes)));
        }
        assert!(accepted.iter().all(|&count| count >= 3), "{accepted:?}");
    }
}
