//! The rows of a file that hold the table, without the titles, notes and margins around it.

use super::wanted::Wanted;
use crate::base::{Diagnostic, Row, Sheet, error};

pub(super) struct Line<'s> {
    pub text: &'s str,
    /// Up to the last that is filled.
    pub cells: Vec<&'s str>,
}

impl<'s> Line<'s> {
    fn new(text: &'s str, mut cells: Vec<&'s str>) -> Self {
        while cells.pop_if(|last| last.is_empty()).is_some() {}
        Self { text, cells }
    }

    /// One past the end is empty.
    fn cell(&self, column: usize) -> &'s str {
        self.cells.get(column).copied().unwrap_or(&self.text[self.text.len()..])
    }
}

pub(super) fn column_of<'s>(body: &[Line<'s>], column: usize) -> Vec<&'s str> {
    body.iter().map(|line| line.cell(column)).collect()
}

/// Whether a cell is meant as a number, even if it cannot be read as one, as `1,200` and `10%` cannot.
pub(super) fn is_numeric(sheet: Sheet, cell: &str) -> bool {
    let is_mark =
        |character: char| character.is_ascii_digit() || character.is_whitespace() || ",.'%".contains(character);
    sheet.is_number(cell) || cell.starts_with(|first: char| first.is_ascii_digit()) && cell.chars().all(is_mark)
}

pub(super) struct Lines<'s> {
    pub sheet: Sheet<'s>,
    /// A header that is known for one. One of numbers may still be the first line of the body.
    pub header: Option<Line<'s>>,
    pub body: Vec<Line<'s>>,
}

impl<'s> Lines<'s> {
    pub fn new(sheet: Sheet<'s>, wanted: &Wanted) -> Self {
        let numbers = |row: &Row| row.cells().filter(|cell| is_numeric(sheet, cell)).count();
        let is_remark = |row: &Row| row.filled_cells().count() == 1 || !sheet.divides(*row);
        let mut rows: Vec<_> = sheet.rows().collect();
        let is_footnote = |last: &mut Row| numbers(last) == 0 && is_remark(last) || !sheet.divides(*last);
        while rows.pop_if(is_footnote).is_some() {}

        // A title or a header may have a year in it.
        let width = rows.last().map_or(0, |last| last.filled_cells().count());
        let is_data = |row: &Row| {
            let first = row.filled_cells().next().unwrap_or_default();
            let is_title = !is_numeric(sheet, first) && numbers(row) == 1 && row.filled_cells().count() != width;
            let is_header = wanted.axes.iter().any(|axis| axis.is_called(first))
                || wanted.column.is_some_and(|name| row.cells().any(|cell| cell == name));
            numbers(row) > 0 && !is_title && !is_header && sheet.divides(*row)
        };
        let (above, body) = rows.split_at(rows.iter().position(is_data).unwrap_or(rows.len()));

        // pandas may put the name of its index on a line of its own, under the header.
        let header = above.iter().rfind(|row| width <= 2 || !is_remark(row));
        let mut lines = Self {
            sheet,
            header: header.map(|row| Line::new(row.text, row.headings(body.iter().copied()))),
            body: body
                .iter()
                .map(|row| Line::new(row.text, row.cells().collect()))
                .collect(),
        };
        lines.drop_margin();
        lines
    }

    /// A table need not start in the first column of its sheet.
    fn drop_margin(&mut self) {
        let blanks = |line: &Line| line.cells.iter().take_while(|cell| cell.is_empty()).count();
        let margin = self.body.iter().map(blanks).min().unwrap_or(0);
        for line in self.body.iter_mut().chain(&mut self.header) {
            line.cells.drain(..margin.min(blanks(line)));
        }
    }

    /// The same with only these columns, in this order.
    pub fn with_columns(&self, columns: &[usize]) -> Self {
        let pick = |line: &Line<'s>| Line::new(line.text, columns.iter().map(|&column| line.cell(column)).collect());
        Self {
            sheet: self.sheet,
            header: self.header.as_ref().map(pick),
            body: self.body.iter().map(pick).collect(),
        }
    }

    pub fn headings(&self) -> &[&'s str] {
        self.header.as_ref().map_or(&[], |header| &header.cells)
    }

    /// Whether most of the cells in a column are words.
    pub fn has_words(&self, body: &[Line], column: usize) -> bool {
        let is_word = |cell: &&str| !cell.is_empty() && !is_numeric(self.sheet, cell);
        2 * column_of(body, column).into_iter().filter(is_word).count() > body.len()
    }

    pub fn check_even(&self, body: &[Line]) -> Result<(), Diagnostic> {
        let width = body.first().map_or(0, |first| first.cells.len());
        let Some(other) = body.iter().find(|line| line.cells.len() != width) else {
            return Ok(());
        };
        let found = error::file(format!(
            "this row has {} cells, and the first has {width}",
            other.cells.len()
        ))
        .help("every entry needs a number; between commas, a number needs a decimal point");
        Err(self.sheet.point(found, other.text, "this row"))
    }

    /// The rows and columns that are left without whatever is plainly a header or a label.
    pub fn shape_of_numbers(&self) -> [usize; 2] {
        let has_corner = |line: &Line| line.cells.first().is_some_and(|cell| cell.is_empty());
        let has_numeric_header = self.header.is_none() && self.body.first().is_some_and(has_corner);
        let body = &self.body[usize::from(has_numeric_header)..];

        let width = body.iter().map(|line| line.cells.len()).max().unwrap_or(0);
        let is_labelled = has_numeric_header || self.header.as_ref().is_some_and(has_corner);
        let is_of_numbers = |&column: &usize| !(self.has_words(body, column) || column == 0 && is_labelled);
        [body.len(), (0..width).filter(is_of_numbers).count()]
    }
}
