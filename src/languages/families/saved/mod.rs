//! Reads the table of a family from a file, however a spreadsheet, pandas or R saved it.
//!
//! The numbers may have a header above them and labels beside them, and those may be numbers too. The family's own shape
//! says how many rows and columns to expect, but a spare one is dropped only if it looks like labels. So a table that is
//! one too large is refused, and never read askew. Labels that cannot be matched are at least checked for their order.

mod column;
mod grid;
mod labels;
mod lines;
mod long;
mod misfit;
mod wanted;

pub(super) use wanted::{Axis, Wanted, shape};

use crate::base::{Diagnostic, Notes, Result, Sheet, Source, warning};
use grid::Grid;
use lines::Lines;
use std::sync::Arc;

pub(super) struct Found {
    /// Row by row, in the order of the sets.
    pub values: Vec<f64>,
    pub doubts: Vec<Diagnostic>,
}

pub(super) fn read(source: &Arc<Source>, wanted: &Wanted) -> Result<Found> {
    let sheet = Sheet::new(source);
    sheet.refuse_failed_cells("mend it in the spreadsheet")?;
    let lines = Lines::new(sheet, wanted);
    misfit::check_has_column(&lines, wanted)?;

    let grid = match wanted.axes {
        [axis] => column::find(&lines, wanted, axis)?,
        [rows, columns] if wanted.column.is_none() => match Grid::fit(&lines, Some(rows), Some(columns))? {
            None => Grid::fit_among_others(&lines, rows, columns)?,
            grid => grid,
        },
        _ => None,
    };
    let mut doubts = Vec::new();
    let cells = match grid {
        Some(grid) => arranged(sheet, &grid, wanted, &mut doubts)?,
        None if long::fits(&lines, wanted) => long::cells(&lines, wanted)?,
        None => return Err(misfit::wrong_shape(&source.name, &lines, wanted).into()),
    };

    let mut notes = Notes::default();
    let values = cells.iter().filter_map(|cell| notes.ok(sheet.number(cell))).collect();
    notes.checkpoint()?;
    doubts.extend(sheet.check_points(&cells)?);
    Ok(Found { values, doubts })
}

/// The cells of a grid, with its rows and columns in the order of the indices.
fn arranged<'s>(
    sheet: Sheet,
    grid: &Grid<'s, '_>,
    wanted: &Wanted,
    doubts: &mut Vec<Diagnostic>,
) -> Result<Vec<&'s str>> {
    grid.check_not_transposed(sheet)?;
    let mut rows = grid.rows.order(sheet, doubts)?;
    let mut columns = grid.columns.order(sheet, doubts)?;

    if grid.is_square() {
        match (&rows, &columns) {
            (Some(order), None) | (None, Some(order)) if !order.is_sorted() => {
                let found =
                    warning("only one side of this table has labels, so the other is taken to be in the same order");
                doubts.push(
                    found
                        .at(wanted.span, "read here")
                        .help("label both its rows and its columns"),
                );
                rows = Some(order.clone());
                columns.clone_from(&rows);
            }
            (None, None) => grid.check_sides_agree(sheet)?,
            _ => {}
        }
    }

    let rows = rows.unwrap_or_else(|| (0..grid.rows.len()).collect());
    let columns = columns.unwrap_or_else(|| (0..grid.columns.len()).collect());
    let cells = rows
        .iter()
        .flat_map(|&row| columns.iter().map(move |&column| grid.cells[row][column]));
    Ok(cells.collect())
}
