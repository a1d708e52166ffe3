//! Reads a file of values: lines of `name = value`, or a table.

use super::assignments;
use crate::base::{Diagnostic, Notes, Result, Row, Sheet, Source, Span, error, note, warning};
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub(crate) struct ValuesFile {
    pub values: Vec<(String, f64)>,
    pub warnings: Vec<Diagnostic>,
}

impl ValuesFile {
    pub fn read(source: &Arc<Source>) -> Result<Self> {
        let mut file = match from_lines(source) {
            Ok(values) => Self {
                values,
                warnings: Vec::new(),
            },
            Err(_) if is_table(Sheet::new(source)) => from_table(Sheet::new(source))?,
            Err(failure) => return Err(failure),
        };
        if file.values.is_empty() {
            file.warnings.push(warning(format!(
                "{} holds no values, so it changes nothing",
                source.name
            )));
        }
        Ok(file)
    }
}

/// A line without its comment, which starts at `#`, `//` or `%`. But a `%` that touches a number and is followed by no
/// words is a percentage, and stays to be refused.
fn without_comment(line: &str) -> &str {
    let code = line
        .split('#')
        .next()
        .and_then(|code| code.split("//").next())
        .unwrap_or_default();
    let Some((before, after)) = code.split_once('%') else {
        return code;
    };
    let touches_number = before.ends_with(|last: char| last.is_ascii_digit() || last == '.');
    let ends_statement = after.trim().is_empty() || after.starts_with([';', ',']) || after.starts_with(" %");
    if touches_number && ends_statement {
        &code[..=before.len()]
    } else {
        before
    }
}

fn from_lines(source: &Arc<Source>) -> Result<Vec<(String, f64)>> {
    let mut notes = Notes::default();
    let mut values = Vec::new();
    let mut start = 0;
    for line in source.text.split_inclusive('\n') {
        let code = without_comment(line).trim_end();
        let span = Span::of(code, start);
        for statement in code.split(';') {
            match assignments(statement) {
                Ok(more) => values.extend(more),
                Err(why) => notes.push(error::file(why).at(span, "expected `name = value`").within(source)),
            }
        }
        start += line.len();
    }
    notes.checkpoint().map(|()| values)
}

/// A header can hold `=`, as in `P(I>=750)`, but the rows of a table cannot.
fn is_table(sheet: Sheet) -> bool {
    let has_sign = |row: Row| row.text.contains('=');
    let first_assigns = sheet
        .rows()
        .next()
        .is_some_and(|first| assignments(first.text.trim_end_matches([';', ' '])).is_ok());
    sheet.rows().nth(1).is_some() && !first_assigns && !sheet.rows().skip(1).any(has_sign)
}

fn starts_like_number(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '−', '.'])
        .starts_with(|first: char| first.is_ascii_digit())
}

fn is_named_value(row: &Row) -> bool {
    let cells: Vec<_> = row.filled_cells().collect();
    matches!(cells[..], [name, value] if !starts_like_number(name) && starts_like_number(value))
}

fn from_table(sheet: Sheet) -> Result<ValuesFile> {
    let rows: Vec<_> = sheet.rows().collect();
    let has_number = |row: &Row| row.cells().any(starts_like_number);

    // Titles may stand above the header.
    let is_data = |row: &Row| row.filled_cells().next().is_some_and(starts_like_number) || is_named_value(row);
    let first = rows
        .iter()
        .position(is_data)
        .or(rows.iter().position(has_number))
        .unwrap_or(1);
    let (above, body) = rows.split_at(first);
    let mut file = ValuesFile::default();
    match above.last() {
        _ if body.iter().all(is_named_value) => {
            for row in body {
                let cells: Vec<_> = row.filled_cells().collect();
                file.values.push((cells[0].to_owned(), sheet.number(cells[1])?));
            }
        }
        Some(header) => file.take_row(sheet, &header.headings(body.iter().copied()), body)?,
        None => {
            let found = error::file("this table has no header")
                .help("put the name of a parameter or a start above each column");
            return Err(sheet.point(found, body[0].text, "numbers, where names belong").into());
        }
    }
    Ok(file)
}

impl ValuesFile {
    /// Takes the last row of a trajectory, and the first of any other table.
    fn take_row(&mut self, sheet: Sheet, headings: &[&str], body: &[Row]) -> Result<()> {
        let is_time = |heading: &str| heading == "time" || heading == "Time";
        let is_trajectory = headings.iter().any(|heading| is_time(heading));
        let row = body[if is_trajectory { body.len() - 1 } else { 0 }];
        if !is_trajectory && body.len() > 1 {
            let found = note(format!(
                "this table has {} rows of values, and the first is used",
                body.len()
            ));
            self.warnings.push(sheet.point(found, row.text, "this one"));
        }

        let cells: Vec<_> = row.cells().collect();
        let width = |cells: &[&str]| {
            cells
                .iter()
                .rposition(|cell| !cell.is_empty())
                .map_or(0, |last| last + 1)
        };
        if cells.len() < width(headings) || width(&cells) > width(headings) {
            let found = error::file(format!(
                "this row has {} cells, and the header has {}",
                width(&cells),
                width(headings)
            ))
            .help("between commas, a number needs a decimal point");
            return Err(sheet.point(found, row.text, "the row that is read").into());
        }

        let mut spreads = Vec::new();
        for (&heading, cell) in headings.iter().zip(cells) {
            if ["sd(", "var(", "cov("].iter().any(|start| heading.starts_with(start)) {
                spreads.push(heading);
            } else if !heading.is_empty() && !is_time(heading) {
                // Results put brackets round a name that another column has.
                let name = heading
                    .strip_prefix('[')
                    .and_then(|rest| rest.strip_suffix(']'))
                    .unwrap_or(heading);
                self.values.push((name.to_owned(), sheet.number(cell)?));
            }
        }
        if let Some(heading) = spreads.first() {
            let found = warning("a run starts from exact counts, so the spreads in this table are left out");
            self.warnings.push(sheet.point(found, heading, "the first of them"));
        }
        Ok(())
    }
}
