//! Reads a table of inputs: times in the first column, and the values of a parameter in each other.

use crate::base::number::short;
use crate::base::{Diagnostic, Notes, Result, Row, Sheet, Source, error};
use crate::model::{Heading, Inputs, Point, Series};
use std::sync::Arc;

const FORM: &str = "put times in the first column, and the name of a parameter over each other one";

pub(crate) fn read(source: &Arc<Source>) -> Result<Inputs> {
    let sheet = Sheet::new(source);
    sheet.refuse_failed_cells("mend it in the spreadsheet, or leave the cell empty")?;
    let rows: Vec<_> = sheet.rows().collect();
    // Titles may stand above the header.
    let has_number = |row: &Row| row.cells().any(|cell| sheet.is_number(cell));
    let (above, body) = rows.split_at(rows.iter().position(has_number).unwrap_or(rows.len()));
    let header = match (above.last(), body.first()) {
        (Some(header), Some(_)) => header,
        (None, Some(first)) => {
            let found = error::file("this table has no header").help(FORM);
            return Err(sheet.point(found, first.text, "numbers, where names belong").into());
        }
        (_, None) => {
            return Err(error::file(format!("{} has no rows of numbers", source.name))
                .help(FORM)
                .into());
        }
    };

    let mut table = Table::new(sheet, header, body)?;
    for row in body {
        if let Err(mistake) = table.add(row) {
            table.notes.push(mistake);
        }
        if table.notes.is_full() {
            break;
        }
    }
    table.notes.checkpoint()?;
    if let Some(empty) = table.series.iter().find(|series| series.points.is_empty()) {
        let found = error::file(format!("the column for `{}` has no numbers", empty.heading.name));
        return Err(found
            .at(empty.heading.span, "nothing stands under this")
            .within(source)
            .into());
    }

    let cells: Vec<_> = body.iter().flat_map(|row| row.cells()).collect();
    Ok(Inputs {
        doubt: sheet.check_points(&cells)?,
        source: source.clone(),
        time: table.time,
        series: table.series.into(),
    })
}

struct Table<'s> {
    sheet: Sheet<'s>,
    /// The columns before that of the times, which hold the row numbers of pandas or R.
    skipped: usize,
    time: Heading,
    series: Vec<Series>,
    latest: Option<f64>,
    notes: Notes,
}

impl<'s> Table<'s> {
    fn new(sheet: Sheet<'s>, header: &Row<'s>, body: &[Row<'s>]) -> Result<Self> {
        let mut headings = header.headings(body.iter().copied());
        while headings.pop_if(|last| last.is_empty()).is_some() {}
        let unnamed = headings.iter().take_while(|heading| heading.is_empty()).count();
        // With one name alone, the index is the time.
        let skipped = unnamed.min(headings.len().saturating_sub(2));

        let [time, names @ ..] = &headings[skipped..] else {
            return Err(no_parameters(sheet, header).into());
        };
        if names.is_empty() {
            return Err(no_parameters(sheet, header).into());
        }

        let heading = |name: &str| Heading {
            name: name.to_owned(),
            span: sheet.span(name),
        };
        let mut series = Vec::<Series>::new();
        for &name in names {
            if name.is_empty() {
                let found = error::file("a column of this table has no name").help(FORM);
                return Err(sheet.point(found, header.text, "the header").into());
            }
            if series.iter().any(|earlier| earlier.heading.name == name) {
                let found = error::file(format!("this table has two columns for `{name}`"));
                return Err(sheet.point(found, name, "the second").into());
            }
            series.push(Series {
                heading: heading(name),
                points: Vec::new(),
            });
        }
        Ok(Self {
            sheet,
            skipped,
            time: heading(time),
            series,
            latest: None,
            notes: Notes::default(),
        })
    }

    fn add(&mut self, row: &Row<'s>) -> std::result::Result<(), Diagnostic> {
        let sheet = self.sheet;
        let mut cells = row.cells().skip(self.skipped);
        let first = cells.next().unwrap_or(row.text);
        let time = sheet.number(first).map_err(|found| advise_on_dates(found, first))?;
        if let Some(latest) = self.latest.replace(time).filter(|&latest| latest >= time) {
            let found = error::file("the times of a table of inputs must rise from row to row");
            return Err(sheet.point(found, first, &format!("this comes after {}", short(latest))));
        }

        for (series, cell) in self.series.iter_mut().zip(cells.by_ref()) {
            // R writes `NA` for an empty cell.
            if !["", "NA"].contains(&cell) {
                series.points.push(Point {
                    time,
                    value: sheet.number(cell)?,
                });
            }
        }
        match cells.find(|cell| !cell.is_empty()) {
            Some(spare) => {
                let found = error::file("this row has more cells than the header")
                    .help("between commas, a number needs a decimal point");
                Err(sheet.point(found, spare, "no name stands over this"))
            }
            None => Ok(()),
        }
    }
}

fn no_parameters(sheet: Sheet, header: &Row) -> Diagnostic {
    let found = error::file("this table has only one column").help(FORM);
    sheet.point(found, header.text, "the header")
}

fn advise_on_dates(found: Diagnostic, cell: &str) -> Diagnostic {
    let is_date = cell.matches(['-', '/', '.']).count() == 2;
    found.maybe_help(is_date.then(|| "write each date as a number, such as the days since the start".into()))
}
