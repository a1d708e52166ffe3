//! Tells the numbers of a table from the labels around them.

use super::labels::{Matcher, first_number, only_count};
use super::lines::{Line, Lines, column_of, is_numeric};
use super::misfit::TRANSPOSED;
use super::wanted::Axis;
use crate::base::{Diagnostic, Sheet, error, sort};

/// The row numbers of pandas or R may stand before the labels.
const MOST_LABEL_COLUMNS: usize = 2;

/// Nothing stands for the one row or column of a family that has one index.
type Along<'w> = Option<&'w Axis<'w>>;

fn length(axis: Along) -> usize {
    axis.map_or(1, |axis| axis.set.len())
}

/// Whether some labels are just the indices, in any order.
fn name_indices(labels: &[&str], axis: Along) -> bool {
    axis.is_some_and(|axis| labels.len() == axis.set.len() && Matcher::new(&axis.set).order(labels).is_ok())
}

/// Whether numbers are labels, since they are the indices themselves or only count. One number alone shows nothing.
fn are_labels(numbers: &[&str], axis: Along) -> bool {
    numbers.len() > 1 && (only_count(numbers) || name_indices(numbers, axis))
}

/// The rows of a table, or its columns.
pub(super) struct Side<'s, 'w> {
    pub axis: Along<'w>,
    pub labels: Option<Vec<&'s str>>,
}

impl Side<'_, '_> {
    pub fn len(&self) -> usize {
        length(self.axis)
    }

    /// For each index, the place of its row or column. Nothing means that the labels do not tell.
    pub fn order(&self, sheet: Sheet, doubts: &mut Vec<Diagnostic>) -> Result<Option<Vec<usize>>, Diagnostic> {
        let (Some(axis), Some(labels)) = (self.axis, &self.labels) else {
            return Ok(None);
        };
        let matcher = Matcher::new(&axis.set);
        match matcher.order(labels) {
            Ok(order) => return Ok(Some(order)),
            Err(label) if matcher.has_labels() && !only_count(labels) => return Err(matcher.unknown(sheet, label)),
            Err(_) => {}
        }

        // Bands that were sorted as text have `10-14` before `5-9`.
        let numbers: Option<Vec<_>> = labels.iter().map(|label| first_number(label)).collect();
        let is_number = |label: &&str| sheet.is_number(label);
        let is_amiss = |pair: &[i64]| pair[1] < pair[0] || pair[1] == pair[0] && labels.iter().all(is_number);
        if let Some(at) = numbers.and_then(|numbers| numbers.windows(2).position(is_amiss)) {
            let found =
                error::file("these labels are not the indices, so the table is read in order, but they do not rise")
                    .help("sort the table, or give the set its labels, as in `ages = {\"0-4\", \"5-9\"};`");
            let found = sheet.point(found, labels[at + 1], &format!("this comes after `{}`", labels[at]));
            doubts.push(found.into_warning());
        }
        Ok(None)
    }
}

pub(super) struct Grid<'s, 'w> {
    pub rows: Side<'s, 'w>,
    pub columns: Side<'s, 'w>,
    pub cells: Vec<Vec<&'s str>>,
}

impl<'s, 'w> Grid<'s, 'w> {
    /// The table, if it has a row for each of `rows` and a column for each of `columns`.
    pub fn fit(lines: &Lines<'s>, rows: Along<'w>, columns: Along<'w>) -> Result<Option<Self>, Diagnostic> {
        let (header, body) = match lines.body.split_first() {
            Some((first, rest)) if rest.len() == length(rows) && is_header(lines, first, rest, [rows, columns]) => {
                (Some(first), rest)
            }
            _ => (lines.header.as_ref(), &lines.body[..]),
        };
        if body.len() != length(rows) || body.is_empty() {
            return Ok(None);
        }
        lines.check_even(body)?;

        let width = body[0].cells.len();
        let Some(spare) = width.checked_sub(length(columns)) else {
            return Ok(None);
        };
        let headings = header.map_or(&[][..], |header| &header.cells);
        let holds_labels = |column: usize| {
            let own = column_of(body, column);
            let heading = headings.get(column).filter(|_| headings.len() == width);
            let is_headed_so =
                heading.is_some_and(|own| own.is_empty() || rows.is_some_and(|axis| axis.is_named_in(own)));
            lines.has_words(body, column) || is_headed_so || headings.ends_with(&own) || are_labels(&own, rows)
        };
        let is_all_words = |column: usize| body.iter().all(|line| !is_numeric(lines.sheet, line.cells[column]));
        if spare > MOST_LABEL_COLUMNS || !(0..spare).all(holds_labels) || is_all_words(spare) && body.len() > 1 {
            return Ok(None);
        }

        let header = header.filter(|header| columns.is_some() && (header.cells.len() > 1 || length(columns) == 1));
        if let Some(header) = header
            && !(length(columns)..=width).contains(&headings.len())
        {
            let found = error::file(format!(
                "the header has {} cells, and the rows have {width}",
                headings.len()
            ));
            return Err(lines.sheet.point(found, header.text, "the header"));
        }

        let label_columns = (0..spare).rev().map(|column| column_of(body, column));
        let telling = label_columns
            .clone()
            .find(|own| name_indices(own, rows) && !only_count(own));
        Ok(Some(Self {
            rows: Side {
                axis: rows,
                labels: telling.or(label_columns.into_iter().next()),
            },
            columns: Side {
                axis: columns,
                labels: header.map(|_| headings[headings.len() - length(columns)..].to_vec()),
            },
            cells: body.iter().map(|line| line.cells[spare..].to_vec()).collect(),
        }))
    }

    /// The same where the labels are not in the first column, or there are notes or empty columns beside the numbers.
    pub fn fit_among_others(lines: &Lines<'s>, rows: &'w Axis, columns: &'w Axis) -> Result<Option<Self>, Diagnostic> {
        let all = 0..lines.body.iter().map(|line| line.cells.len()).max().unwrap_or(0);
        let has_words = |&column: &usize| lines.has_words(&lines.body, column);
        let is_empty = |&column: &usize| column_of(&lines.body, column).concat().is_empty();
        let names_rows = |&column: &usize| name_indices(&column_of(&lines.body, column), Some(rows));

        // Words that are not the indices might be labels in another order, so they cannot be passed over.
        let labels = all.clone().filter(has_words).find(names_rows);
        if labels.is_none() && all.clone().any(|column| has_words(&column)) || lines.headings().len() != all.len() {
            return Ok(None);
        }
        let numbers = all.filter(|column| !has_words(column) && !is_empty(column));
        let kept: Vec<_> = labels.into_iter().chain(numbers).collect();
        Self::fit(&lines.with_columns(&kept), Some(rows), Some(columns))
    }

    /// Whether its rows and its columns are for one set.
    pub fn is_square(&self) -> bool {
        self.rows.axis.map(|axis| &axis.set) == self.columns.axis.map(|axis| &axis.set)
    }

    /// Refuses a table whose rows have the labels of its columns' set, or the other way round.
    pub fn check_not_transposed(&self, sheet: Sheet) -> Result<(), Diagnostic> {
        for (side, other) in [(&self.rows, &self.columns), (&self.columns, &self.rows)] {
            if let Some(labels) = &side.labels
                && side.axis.is_some()
                && name_indices(labels, other.axis)
                && !name_indices(labels, side.axis)
                && !only_count(labels)
            {
                let found = error::file("this table has its rows and columns the other way round").help(TRANSPOSED);
                return Err(sheet.point(found, labels[0], "this label is of the other index"));
            }
        }
        Ok(())
    }

    /// Refuses a square table that is read by position, if its columns are labelled in another order than its rows.
    pub fn check_sides_agree(&self, sheet: Sheet) -> Result<(), Diagnostic> {
        let (Some(rows), Some(columns)) = (&self.rows.labels, &self.columns.labels) else {
            return Ok(());
        };
        let [sorted_rows, sorted_columns] = [rows, columns].map(|labels| {
            let mut sorted = labels.clone();
            sort::ascending(&mut sorted);
            sorted
        });

        match rows.iter().zip(columns).find(|(row, column)| row != column) {
            Some((row, column)) if sorted_rows == sorted_columns => {
                let found = error::file("the rows and the columns of this table are in different orders")
                    .help("name the indices, as in `ages = {child, adult};`, to match them by label");
                Err(sheet.point(found, column, &format!("the row in this place is `{row}`")))
            }
            _ => Ok(()),
        }
    }
}

/// Whether a first line that has numbers in it is the header of the rest.
fn is_header(lines: &Lines, first: &Line, rest: &[Line], [rows, columns]: [Along; 2]) -> bool {
    let is_number = |cell: &&str| is_numeric(lines.sheet, cell);
    let Some((corner, headings)) = first.cells.split_first() else {
        return false;
    };
    if is_number(corner) {
        return !headings.iter().all(is_number) || are_labels(&first.cells, columns);
    }

    let labels = column_of(rest, 0);
    corner.is_empty()
        || !lines.has_words(rest, 0) && !headings.is_empty()
        || !headings.iter().all(is_number)
        || *headings == labels
        || are_labels(headings, columns)
        || name_indices(&labels, rows) && name_indices(headings, columns)
        || name_indices(&labels, rows) && headings.iter().all(|heading| is_year(heading))
}

fn is_year(heading: &str) -> bool {
    heading.parse().is_ok_and(|year: u16| (1800..2200).contains(&year))
}
