//! Says why a file is not the table that a family needs.

use super::labels::Matcher;
use super::lines::{Lines, column_of};
use super::wanted::{Wanted, shape};
use crate::base::{Diagnostic, error, listed};

pub(super) const TRANSPOSED: &str =
    "its rows are for the first index, so swap the indices of the family, or transpose the table";

/// Fails if the model names a column that the file lacks.
pub(super) fn check_has_column(lines: &Lines, wanted: &Wanted) -> Result<(), Diagnostic> {
    let headings = lines.headings();
    let Some(column) = wanted.column.filter(|_| wanted.column_in(headings).is_none()) else {
        return Ok(());
    };
    let named = headings.iter().copied().filter(|heading| !heading.is_empty());
    Err(error::file(format!("this table has no column `{column}`"))
        .at(wanted.span, "read here")
        .help(format!("it has {}", listed(named.clone())))
        .with_suggestion(column, named))
}

pub(super) fn wrong_shape(file: &str, lines: &Lines, wanted: &Wanted) -> Diagnostic {
    let [rows, columns] = lines.shape_of_numbers();
    let is_list = wanted.axes.len() == 1 && rows.min(columns) == 1;
    let needed = shape(wanted.lengths());
    let size = if is_list {
        shape([rows * columns])
    } else {
        shape([rows, columns])
    };
    let found = match size {
        _ if rows * columns == 0 => "has no numbers".to_owned(),
        size if size == needed => "has labels that cannot be told from its numbers".to_owned(),
        size if is_list => format!("has {size}"),
        size => format!("is {size}"),
    };

    let family = wanted.family;
    let help = match wanted.axes.len() {
        2 if rows != columns && wanted.lengths().eq([columns, rows]) => TRANSPOSED.into(),
        _ if let Some(help) = odd_labels(lines, wanted) => help,
        1 => format!(
            "it needs one row or column of numbers, or a column headed `{family}`; `read(\"…\", \"heading\")` picks another"
        ),
        2 => {
            "labels go in the first row and column, and those that are numbers need an empty cell in the corner".into()
        }
        _ => "it needs a row for each member, with the indices and then the value".into(),
    };
    error::file(format!("`{family}` needs a table of {needed}, and {file} {found}"))
        .at(wanted.span, "this has the wrong shape")
        .help(help)
}

/// The rows that are spare or missing, if most have the labels of the first index.
fn odd_labels(lines: &Lines, wanted: &Wanted) -> Option<String> {
    let matcher = Matcher::new(&wanted.axes.first()?.set);
    let labels = column_of(&lines.body, 0);
    let (known, spare): (Vec<_>, Vec<_>) = labels.into_iter().partition(|label| matcher.position(label).is_some());
    if !matcher.has_labels() || known.len() <= spare.len() {
        return None;
    }

    let missing = matcher.missing_from(&known);
    match (&missing[..], &spare[..]) {
        ([], []) => None,
        ([], _) => Some(format!("no index is called {}", listed(spare))),
        _ => Some(format!("it has no row for {}", listed(missing))),
    }
}
