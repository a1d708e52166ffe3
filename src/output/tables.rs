//! A table of results as CSV, aligned text or JSON.

use super::put;
use crate::base::number::{short, significant, write_significant};
use crate::base::table::Table;
use serde_json::Value;
use std::io::{self, Write};
use unicode_width::UnicodeWidthStr;

/// Appends a CSV record. The first `names` fields are kept from being read as formulas by a spreadsheet.
pub(crate) fn write_record(out: &mut String, fields: &[impl AsRef<str>], names: usize) {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
    let guarded = |(at, field): (usize, &str)| {
        if at < names && field.starts_with(['=', '+', '-', '@']) {
            format!("'{field}")
        } else {
            field.to_owned()
        }
    };
    let written = writer.write_record(fields.iter().map(AsRef::as_ref).enumerate().map(guarded));
    out.push_str(&String::from_utf8_lossy(
        &written.ok().and_then(|()| writer.into_inner().ok()).unwrap_or_default(),
    ));
}

/// Appends numbers as the rest of a CSV record. NaN stands for a point that failed, and leaves its cell empty.
pub(crate) fn write_numbers(out: &mut String, values: &[f64]) {
    for (at, &value) in values.iter().enumerate() {
        out.push_str(if at > 0 { "," } else { "" });
        if !value.is_nan() {
            write_significant(out, value, 12);
        }
    }
    out.push('\n');
}

impl Table {
    /// The CSV that the command line prints.
    pub fn to_csv(&self) -> String {
        let mut out = String::new();
        write_record(&mut out, &self.header, usize::MAX);
        for (at, row) in self.rows.iter().enumerate() {
            if let Some(labels) = self.labels.get(at) {
                write_record(&mut out, labels, usize::MAX);
                out.replace_range(out.len() - 1.., ",");
            }
            write_numbers(&mut out, row);
        }
        out
    }
}

fn widen(widths: &mut [usize], row: &[impl AsRef<str>]) {
    for (width, cell) in widths.iter_mut().zip(row) {
        *width = cell.as_ref().width().max(*width);
    }
}

/// One row of text: the first `labels` cells to the left, and the rest to the right.
fn padded(row: &[impl AsRef<str>], widths: &[usize], labels: usize) -> String {
    let pad = |(column, cell): (usize, &str)| {
        let space = " ".repeat(widths[column] - cell.width());
        if column < labels {
            format!("{cell}{space}")
        } else {
            format!("{space}{cell}")
        }
    };
    row.iter()
        .map(AsRef::as_ref)
        .enumerate()
        .map(pad)
        .collect::<Vec<_>>()
        .join("  ")
        .trim_end()
        .to_owned()
}

pub(super) fn align(rows: &[Vec<impl AsRef<str>>], labels: usize) -> String {
    let mut widths = vec![0; rows[0].len()];
    for row in rows {
        widen(&mut widths, row);
    }
    let mut out = String::new();
    for row in rows {
        put!(out, "{}", padded(row, &widths, labels));
    }
    out
}

fn cells(table: &Table, row: usize) -> Vec<String> {
    let numbers = table.rows[row]
        .iter()
        .map(|&value| if value.is_nan() { String::new() } else { short(value) });
    table
        .labels
        .get(row)
        .into_iter()
        .flatten()
        .cloned()
        .chain(numbers)
        .collect()
}

/// Makes each row twice, once for its widths, so that a large table needs no more memory than its numbers.
pub(crate) fn write_aligned(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    let mut rows = [table.header.clone()]
        .into_iter()
        .chain((0..table.rows.len()).map(|row| cells(table, row)));
    let mut widths = vec![0; table.header.len()];
    for row in rows.clone() {
        widen(&mut widths, &row);
    }
    let labels = table.labels.first().map_or(0, Vec::len);
    rows.try_for_each(|row| writeln!(out, "{}", padded(&row, &widths, labels)))
}

/// A table that fits a terminal: about `most` rows, turned on its side if it is too wide.
pub(crate) fn digest(table: &Table, most: usize, width: usize) -> String {
    let picked = |count: usize| {
        let count = count.min(table.rows.len());
        let places = (0..count).map(|at| at * (table.rows.len() - 1) / (count - 1).max(1));
        [table.header.clone()]
            .into_iter()
            .chain(places.map(|row| cells(table, row)))
            .collect::<Vec<_>>()
    };
    let upright = align(&picked(most), table.labels.first().map_or(0, Vec::len));
    let (text, whole) = if upright.lines().all(|line| line.width() <= width) || !table.labels.is_empty() {
        (upright, table.rows.len() <= most)
    } else {
        let (rows, columns) = (picked(5), table.header.len().min(40));
        let turned: Vec<Vec<_>> = (0..columns)
            .map(|column| rows.iter().map(|row| &row[column]).collect())
            .collect();
        (
            align(&turned, 1),
            table.rows.len() <= 5 && columns == table.header.len(),
        )
    };
    if whole {
        text
    } else {
        format!(
            "{text}({} rows of {} columns in all: use -o FILE or --format table)\n",
            table.rows.len(),
            table.header.len()
        )
    }
}

/// A list with one object for each row.
pub(crate) fn write_json(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "[")?;
    for (at, row) in table.rows.iter().enumerate() {
        let labels = table
            .labels
            .get(at)
            .into_iter()
            .flatten()
            .map(|label| Value::from(label.as_str()));
        let numbers = row.iter().map(|&value| {
            super::equations::json::number(significant(value, 12).parse().ok().filter(|_| !value.is_nan()))
        });
        let object = Value::Object(table.header.iter().cloned().zip(labels.chain(numbers)).collect());
        write!(out, "{}\n  {object}", if at == 0 { "" } else { "," })?;
    }
    writeln!(out, "\n]")
}
