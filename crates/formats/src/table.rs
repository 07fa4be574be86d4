//! CSV output.

/// One entry of a row.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Count(u64),
    /// Written with the fewest digits that read back to the same bits.
    Number(f64),
    Text(&'a str),
    /// A quantity that does not exist, such as the skewness of air at rest.
    Empty,
}

impl From<Option<f64>> for Cell<'_> {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, Self::Number)
    }
}

/// A spreadsheet would take such a name for a formula. One that looks escaped already is escaped too, so
/// that a reader can tell the two apart.
fn needs_apostrophe(text: &str) -> bool {
    text.trim_start_matches(|c: char| c == '\'' || c.is_whitespace()).starts_with(['=', '+', '-', '@'])
}

pub(super) fn write_row<'a>(writer: &mut csv::Writer<Vec<u8>>, cells: impl IntoIterator<Item = Cell<'a>>) {
    let fields = cells.into_iter().map(|cell| match cell {
        Cell::Count(count) => count.to_string(),
        Cell::Number(number) => format!("{number:?}"),
        Cell::Text(text) if needs_apostrophe(text) => format!("'{text}"),
        Cell::Text(text) => text.to_owned(),
        Cell::Empty => String::new(),
    });
    writer.write_record(fields).expect("rows are equally long, and memory takes any");
}

/// A whole table as text.
pub fn table_text<'a>(
    header: impl IntoIterator<Item = &'a str>,
    rows: impl IntoIterator<Item = Vec<Cell<'a>>>,
) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    write_row(&mut writer, header.into_iter().map(Cell::Text));
    rows.into_iter().for_each(|row| write_row(&mut writer, row));
    String::from_utf8(writer.into_inner().expect("memory takes any rows")).expect("the cells are text")
}
