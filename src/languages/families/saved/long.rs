//! A table with a row for each member, which holds its indices and its value.

use super::labels::Matcher;
use super::lines::{Lines, column_of};
use super::wanted::Wanted;
use crate::base::{Result, error};

pub(super) fn fits(lines: &Lines, wanted: &Wanted) -> bool {
    let indices = wanted.axes.len();
    let is_wide_enough = lines.body.iter().all(|line| line.cells.len() > indices);
    // Without a heading to tell the values by, they come last, and only a row number can be spare.
    let is_plain = lines.body.iter().all(|line| line.cells.len() <= indices + 2);
    let has_values = is_plain || wanted.column_in(lines.headings()).is_some();
    indices > 1 && lines.body.len() == wanted.lengths().product::<usize>() && is_wide_enough && has_values
}

/// The cells of the values, row by row.
pub(super) fn cells<'s>(lines: &Lines<'s>, wanted: &Wanted) -> Result<Vec<&'s str>> {
    let sheet = lines.sheet;
    lines.check_even(&lines.body)?;
    let width = lines.body.first().map_or(1, |first| first.cells.len());
    let own = wanted.column_in(lines.headings()).filter(|&column| column < width);
    let own = own.unwrap_or(width - 1);

    let matchers: Vec<_> = wanted.axes.iter().map(|axis| Matcher::new(&axis.set)).collect();
    let columns = index_columns(
        lines,
        wanted,
        &matchers,
        (0..width).filter(|&column| column != own).collect(),
    );
    let mut cells = vec![None; lines.body.len()];
    for line in &lines.body {
        let mut place = 0;
        for (matcher, &column) in matchers.iter().zip(&columns) {
            let label = line.cells[column];
            let position = matcher.position(label).ok_or_else(|| matcher.unknown(sheet, label))?;
            place = place * matcher.len() + position;
        }
        if cells[place].replace(line.cells[own]).is_some() {
            let found = error::file("this table has two rows for one member");
            return Err(sheet.point(found, line.text, "the second").into());
        }
    }
    Ok(cells.into_iter().flatten().collect())
}

/// For each index, the one of `free` that names most of its values. Its heading breaks a tie, and then the order does.
fn index_columns(lines: &Lines, wanted: &Wanted, matchers: &[Matcher], mut free: Vec<usize>) -> Vec<usize> {
    let mut columns = Vec::new();
    for (axis, matcher) in wanted.axes.iter().zip(matchers) {
        let evidence = |&(at, &column): &(usize, &usize)| {
            let cells = column_of(&lines.body, column);
            let matched = cells.iter().filter(|cell| matcher.position(cell).is_some()).count();
            let is_named = lines
                .headings()
                .get(column)
                .is_some_and(|heading| axis.is_named_in(heading));
            (matched, is_named, std::cmp::Reverse(at))
        };
        let (best, _) = free
            .iter()
            .enumerate()
            .max_by_key(evidence)
            .expect("there is a column for each index");
        columns.push(free.remove(best));
    }
    columns
}
