//! Gaussian elimination on sparse rows of whole numbers, which is exact.

use num_integer::Integer;
use std::cmp::Reverse;

/// The number of entries that elimination may touch.
const BUDGET: usize = 200_000_000;
/// What one cancellation costs besides its entries, counted in entries.
const OVERHEAD: usize = 8;
/// Two entries below this can be added without overflow.
const LARGEST_ENTRY: u64 = 1 << 61;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    pub column: usize,
    pub value: i64,
}

/// The entries that are not 0, in the order of their columns.
pub(crate) type Row = Vec<Entry>;

/// The reduced row echelon form: for each of `size` columns, the row that starts there, if one does.
///
/// Nothing means that it is too much work, or that its numbers are too large.
pub(super) fn echelon(size: usize, rows: impl Iterator<Item = Row>) -> Option<Vec<Option<Row>>> {
    let mut pivots: Vec<Option<Row>> = vec![None; size];
    let mut budget = BUDGET;

    for mut row in rows {
        while let Some(first) = row.first() {
            let Some(pivot) = &mut pivots[first.column] else {
                let column = first.column;
                pivots[column] = Some(row);
                break;
            };
            // The shorter row stays, or else the one that reaches further, which shortens later chains of cancellations.
            let cost = |row: &Row| (row.len(), Reverse(row.get(1).map(|entry| entry.column)));
            if cost(&row) < cost(pivot) {
                std::mem::swap(pivot, &mut row);
            }
            budget = budget.checked_sub(OVERHEAD + row.len() + pivot.len())?;
            row = cancel(&row, row[0].value, pivot)?;
        }
    }

    for column in (0..size).rev() {
        let Some(mut row) = pivots[column].take() else { continue };
        while let Some((entry, pivot)) = row[1..]
            .iter()
            .find_map(|entry| Some((entry, pivots[entry.column].as_ref()?)))
        {
            budget = budget.checked_sub(row.len() + pivot.len())?;
            row = cancel(&row, entry.value, pivot)?;
        }
        pivots[column] = Some(row);
    }
    Some(pivots)
}

/// Removes from `row` its entry `value`, which is in the column where `pivot` starts. Nothing means overflow.
fn cancel(row: &Row, value: i64, pivot: &Row) -> Option<Row> {
    let lead = pivot[0].value;
    let common = value.gcd(&lead);

    let mut all = Row::with_capacity(row.len() + pivot.len());
    for (entries, scale) in [(row, lead / common), (pivot, -value / common)] {
        for entry in entries {
            let value = entry
                .value
                .checked_mul(scale)
                .filter(|value| value.unsigned_abs() < LARGEST_ENTRY)?;
            all.push(Entry {
                column: entry.column,
                value,
            });
        }
    }
    all.sort_by_key(|entry| entry.column);

    let add_up = |same: &[Entry]| Entry {
        column: same[0].column,
        value: same.iter().map(|entry| entry.value).sum(),
    };
    let mut sum: Row = all
        .chunk_by(|a, b| a.column == b.column)
        .map(add_up)
        .filter(|entry| entry.value != 0)
        .collect();
    let divisor = sum.iter().fold(0, |divisor: i64, entry| divisor.gcd(&entry.value));
    for entry in &mut sum {
        entry.value /= divisor;
    }
    Some(sum)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(dense: &[i64]) -> Row {
        let entries = dense.iter().enumerate().map(|(column, &value)| Entry { column, value });
        entries.filter(|entry| entry.value != 0).collect()
    }

    #[test]
    fn a_dependent_row_drops_out_and_the_rest_are_reduced() {
        let rows = [row(&[1, 2, 3]), row(&[4, 5, 6]), row(&[7, 8, 9])];
        let found = echelon(3, rows.into_iter()).unwrap();

        let signed = |row: &Row| {
            row.iter()
                .map(|entry| Entry {
                    value: entry.value * row[0].value,
                    ..*entry
                })
                .collect()
        };
        let found: Vec<Option<Row>> = found.iter().map(|row| row.as_ref().map(signed)).collect();
        assert_eq!(found, [Some(row(&[1, 0, -1])), Some(row(&[0, 1, 2])), None]);
    }

    #[test]
    fn overflow_gives_no_answer_rather_than_a_wrong_one() {
        let large = 1 << 40;
        assert_eq!(
            echelon(2, [row(&[large + 1, large]), row(&[large, large + 1])].into_iter()),
            None
        );
    }
}
