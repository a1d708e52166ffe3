//! The table of a family that has one index: a column among others, a column alone, or a row.

use super::grid::{Grid, Side};
use super::labels::{Matcher, only_count};
use super::lines::{Line, Lines, column_of};
use super::wanted::{Axis, Wanted};
use crate::base::{Diagnostic, error};

pub(super) fn find<'s, 'w>(
    lines: &Lines<'s>,
    wanted: &Wanted,
    axis: &'w Axis,
) -> Result<Option<Grid<'s, 'w>>, Diagnostic> {
    let body = &lines.body[..];
    let headings = lines.headings();
    let of_values = |values: Vec<&'s str>, labels| Grid {
        rows: Side {
            axis: Some(axis),
            labels,
        },
        columns: Side {
            axis: None,
            labels: None,
        },
        cells: values.into_iter().map(|cell| vec![cell]).collect(),
    };

    if body.len() == axis.set.len() {
        // A spreadsheet saves one column with no dividers, so there a comma is decimal.
        let is_one_number = |line: &Line| lines.sheet.is_number(line.text.trim());
        if headings.len() == 1 && body.iter().all(is_one_number) {
            return Ok(Some(of_values(
                body.iter().map(|line| line.text.trim()).collect(),
                None,
            )));
        }
        if headings.is_empty() && body.len() > 1 && body.iter().all(|line| line.cells.len() == 2 && is_one_number(line))
        {
            let found = error::file("this comma could divide two cells, or be a decimal mark")
                .help("put a heading over each column");
            return Err(lines.sheet.point(found, body[0].text, "this is one number or two"));
        }
        if let Some(own) = wanted.column_in(headings)
            && body.iter().all(|line| line.cells.len() <= headings.len())
        {
            let labels = label_column(lines, axis, own).map(|column| column_of(body, column));
            return Ok(Some(of_values(column_of(body, own), labels)));
        }
    }

    match Grid::fit(lines, Some(axis), None)? {
        _ if wanted.column.is_some() => Ok(None),
        None => Grid::fit(lines, None, Some(axis)),
        column => Ok(column),
    }
}

/// The column that is likeliest to hold the labels, given that of the values.
fn label_column(lines: &Lines, axis: &Axis, own: usize) -> Option<usize> {
    let headings = lines.headings();
    let matcher = Matcher::new(&axis.set);
    let evidence = |column: usize| {
        let cells = column_of(&lines.body, column);
        let is_named = axis.is_named_in(headings[column]);
        let has_words = lines.has_words(&lines.body, column);
        let matched = cells.iter().filter(|cell| matcher.position(cell).is_some()).count();
        // Numbers after the values are another quantity, and a row number says nothing.
        let is_row_number = headings[column].is_empty() && only_count(&cells);
        let are_indices = if has_words {
            matched > 0
        } else {
            matched == cells.len() && column < own
        };

        let is_candidate = !is_row_number && (is_named || are_indices || has_words && column < own);
        is_candidate.then_some((are_indices.then_some(matched), is_named, std::cmp::Reverse(column)))
    };

    let others = (0..headings.len()).filter(|&column| column != own);
    let (_, best) = others.filter_map(|column| Some((evidence(column)?, column))).max()?;
    Some(best)
}
