//! The header of a file of observations, and the cells below it.

use super::dates::Written;
use crate::base::{Diagnostic, Notes, Result, Row, Sheet, Source, error, listed};
use std::sync::Arc;

const FORM: &str = "put a name over each column, and times or dates in the first";
/// What tools write for a cell with no value.
const MISSING: [&str; 7] = ["", "NA", "N/A", "n/a", "NaN", "nan", "NULL"];

pub(crate) struct Records<'s> {
    pub(super) sheet: Sheet<'s>,
    pub(super) header: Row<'s>,
    /// That of a row index is empty.
    pub headings: Vec<&'s str>,
    /// Each has a cell for each heading.
    pub(super) rows: Vec<Vec<&'s str>>,
}

/// One number of a column.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'s> {
    pub row: usize,
    pub value: f64,
    pub cell: &'s str,
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.contains(&cell)
}

impl<'s> Records<'s> {
    pub fn new(source: &'s Arc<Source>) -> Result<Self> {
        let sheet = Sheet::under_header(source);
        sheet.refuse_failed_cells("mend it in the spreadsheet, or leave the cell empty")?;
        let lines: Vec<_> = sheet.rows().collect();
        let (header, body) = split(source, sheet, &lines)?;

        let mut headings = header.headings(body.iter().copied());
        while headings.pop_if(|last| last.is_empty()).is_some() {}
        let mut records = Self {
            sheet,
            header,
            headings,
            rows: Vec::new(),
        };

        // A row of nothing but an index and gaps says nothing, unless the index must be the times.
        let has_times_in_index = records.names().count() == 1;
        for row in body {
            let cells = records.cells_of(row)?;
            let has_value = |(heading, cell): (&&str, &&str)| !heading.is_empty() && !is_missing(cell);
            if has_times_in_index || records.headings.iter().zip(&cells).any(has_value) {
                records.rows.push(cells);
            }
        }
        Ok(records)
    }

    fn cells_of(&self, row: &Row<'s>) -> std::result::Result<Vec<&'s str>, Diagnostic> {
        let width = self.headings.len();
        let mut cells: Vec<_> = row.cells().collect();
        if let Some(spare) = cells.iter().skip(width).find(|cell| !cell.is_empty()) {
            let found = error::file("this row has more cells than the header")
                .help("give each column a name, a row index too; between commas, a number needs a decimal point");
            return Err(self.sheet.point(found, spare, "no name stands over this"));
        }
        if cells.len() < width && self.sheet.is_divided_by_spaces() {
            let found = error::file("this row has fewer cells than the header").help("write `NA` for a gap");
            return Err(self.sheet.point(found, row.text, "it is not clear which is missing"));
        }
        cells.resize(width, &row.text[row.text.len()..]);
        Ok(cells)
    }

    pub fn names(&self) -> impl Iterator<Item = &'s str> + Clone {
        self.headings.iter().copied().filter(|heading| !heading.is_empty())
    }

    /// The number of the column of that name.
    pub fn find(&self, name: &str) -> std::result::Result<usize, Diagnostic> {
        let mut places = (0..self.headings.len()).filter(|&column| self.headings[column] == name && !name.is_empty());
        match (places.next(), places.next()) {
            (Some(only), None) => Ok(only),
            (_, Some(second)) => {
                let found = error::file(format!("two columns are called `{name}`"));
                Err(self.point(found, self.headings[second], "the second"))
            }
            (None, _) => {
                let found = error::unknown_name(format!("the data have no column `{name}`"))
                    .help(format!("they have {}", listed(self.names())))
                    .with_suggestion(name, self.names());
                Err(self.point_at_header(found))
            }
        }
    }

    pub fn point(&self, found: Diagnostic, cell: &str, label: &str) -> Diagnostic {
        self.sheet.point(found, cell, label)
    }

    pub fn point_at_header(&self, found: Diagnostic) -> Diagnostic {
        self.point(found, self.header.text, "the header")
    }

    fn number(&self, cell: &str) -> std::result::Result<f64, Diagnostic> {
        let is_no_value = cell.starts_with(['<', '>']) || !cell.contains(|own: char| own.is_ascii_digit());
        let help = is_no_value.then(|| "for a value that is not known, leave the cell empty or write `NA`".into());
        self.sheet.number(cell).map_err(|found| found.maybe_help(help))
    }

    /// The name of a column of words in which two rows differ.
    pub fn label_between(&self, one: usize, other: usize) -> Option<&'s str> {
        let is_word = |cell: &str| !is_missing(cell) && !self.sheet.is_number(cell);
        let differs = |&column: &usize| {
            let cells = [one, other].map(|row| self.rows[row][column]);
            cells[0] != cells[1] && cells.into_iter().all(is_word) && !self.headings[column].is_empty()
        };
        (0..self.headings.len())
            .find(differs)
            .map(|column| self.headings[column])
    }

    /// The numbers of a column, without its gaps. `doubts` gains any about how they are written.
    pub fn numbers(&self, column: usize, doubts: &mut Vec<Diagnostic>) -> Result<Vec<Reading<'s>>> {
        let mut notes = Notes::default();
        let mut readings = Vec::new();
        for (row, cells) in self.rows.iter().enumerate() {
            let cell = cells[column];
            if !is_missing(cell) && !notes.is_full() {
                readings.extend(notes.ok(self.number(cell)).map(|value| Reading { row, value, cell }));
            }
        }
        notes.checkpoint()?;

        // Another column may show what the point means in this file.
        if readings.iter().any(|reading| reading.cell.contains('.')) {
            let own = readings.iter().map(|reading| reading.cell);
            let others = self
                .rows
                .iter()
                .flatten()
                .copied()
                .filter(|cell| self.sheet.is_number(cell));
            doubts.extend(self.sheet.check_points(&own.chain(others).collect::<Vec<_>>())?);
        }
        Ok(readings)
    }
}

/// The header and the rows below it. Titles may stand above, and those may hold numbers.
fn split<'l, 's>(source: &Source, sheet: Sheet, lines: &'l [Row<'s>]) -> Result<(Row<'s>, &'l [Row<'s>])> {
    let is_value = |cell: &str| sheet.is_number(cell) || Written::parse(cell).is_some();
    let values_in = |row: &Row| row.cells().filter(|cell| is_value(cell)).count();
    let is_wide = |row: &Row| sheet.divides(*row) && row.filled_cells().count() > 1;

    // The data end the file, and the last row of words above them is the header.
    let has_values = |row: &Row| is_wide(row) && values_in(row) > 0;
    let Some(first_pair) = lines
        .windows(2)
        .position(|pair| pair.iter().all(has_values))
        .or_else(|| {
            let last = lines.iter().rposition(has_values);
            last.filter(|_| lines.iter().any(is_wide))
        })
    else {
        let found = error::file(format!("{} has no rows with a time and a number", source.name));
        return Err(found.help(FORM).into());
    };

    // Names can be numbers too, as ages and years are. The name of the times is none.
    let starts_with_word = |row: &Row| row.filled_cells().next().is_some_and(|cell| !is_value(cell));
    let of_words = lines[..first_pair]
        .iter()
        .rposition(|row| is_wide(row) && values_in(row) == 0);
    let width = |at: usize| lines[at].cells().count();
    let is_named_by_numbers = starts_with_word(&lines[first_pair])
        && lines.get(first_pair + 1).is_some_and(|next| !starts_with_word(next))
        && of_words.is_none_or(|words| width(words) != width(first_pair));
    // Above the row index of R, the header is one cell short, and may be a single name.
    let above = first_pair.checked_sub(1).filter(|&above| values_in(&lines[above]) == 0);

    match is_named_by_numbers.then_some(first_pair).or(of_words).or(above) {
        Some(header) => Ok((lines[header], &lines[header + 1..])),
        None => {
            let help = format!("{FORM}; a line that starts with `#` is a comment");
            let found = error::file("this table has no header").help(help);
            Err(sheet
                .point(found, lines[first_pair].text, "numbers, where names belong")
                .into())
        }
    }
}
