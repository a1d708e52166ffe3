//! A table of results as CSV, aligned text or JSON.

use super::put;
use crate::base::number::{RESULT_DIGITS, short, significant, write_significant};
use crate::base::{Shape, Table};
use serde_json::Value;
use std::io::{self, Write};
use unicode_width::UnicodeWidthStr;

/// A table that is turned on its side shows this many of its rows, and of its columns.
const TURNED_ROWS: usize = 5;
const TURNED_COLUMNS: usize = 40;
/// Up to here a float holds every whole number exactly.
const LARGEST_WHOLE: f64 = 9e15;

/// Appends a CSV record. The first `names` fields are kept from being read as formulas by a spreadsheet.
pub(super) fn write_record<'f>(out: &mut String, fields: impl IntoIterator<Item = &'f str>, names: usize) {
    let guarded = |(at, field): (usize, &str)| {
        let looks_like_formula = at < names && field.starts_with(['=', '+', '-', '@']);
        if looks_like_formula {
            format!("'{field}")
        } else {
            field.to_owned()
        }
    };

    // One record is short, and the usual buffer would be allocated anew for each.
    let mut writer = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
    if writer.write_record(fields.into_iter().enumerate().map(guarded)).is_ok()
        && let Ok(bytes) = writer.into_inner()
    {
        out.push_str(&String::from_utf8_lossy(&bytes));
    }
}

/// Appends a CSV record of names alone.
pub(crate) fn write_header<'f>(out: &mut String, names: impl IntoIterator<Item = &'f str>) {
    write_record(out, names, usize::MAX);
}

/// Appends numbers as the rest of a CSV record. NaN stands for a point that failed, and leaves its cell empty.
pub(crate) fn write_numbers(out: &mut String, values: &[f64]) {
    for (at, &value) in values.iter().enumerate() {
        if at > 0 {
            out.push(',');
        }
        if !value.is_nan() {
            write_significant(out, value, RESULT_DIGITS);
        }
    }
    out.push('\n');
}

/// A number without a needless `.0`, or `null`.
pub(super) fn json_number(value: Option<f64>) -> Value {
    match value {
        Some(value) if value.fract() == 0.0 && value.abs() < LARGEST_WHOLE => Value::from(value as i64),
        Some(value) => Value::from(value),
        None => Value::Null,
    }
}

/// As much of a table as fits a screen.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Digest {
    /// Aligned text.
    pub text: String,
    /// Whether that is every row and every column.
    pub is_whole: bool,
}

impl Table {
    /// The CSV that the command line prints.
    pub fn to_csv(&self) -> String {
        let mut out = String::new();
        write_header(&mut out, self.header.iter().map(String::as_str));
        for (at, row) in self.rows.iter().enumerate() {
            if let Some(labels) = self.labels.get(at) {
                write_header(&mut out, labels.iter().map(String::as_str));
                out.pop();
                out.push(',');
            }
            write_numbers(&mut out, row);
        }
        out
    }

    /// Writes a list with one object for each row.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let rounded = |value: f64| {
            significant(value, RESULT_DIGITS)
                .parse()
                .ok()
                .filter(|_| !value.is_nan())
        };

        write!(out, "[")?;
        for (at, row) in self.rows.iter().enumerate() {
            let labels = self
                .labels
                .get(at)
                .into_iter()
                .flatten()
                .map(|label| Value::from(label.as_str()));
            let numbers = row.iter().map(|&value| json_number(rounded(value)));
            let object = Value::Object(self.header.iter().cloned().zip(labels.chain(numbers)).collect());
            write!(out, "{}\n  {object}", if at == 0 { "" } else { "," })?;
        }
        writeln!(out, "\n]")
    }

    /// Writes aligned text, to six digits.
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        // Each row is made twice, once for its widths, so that a large table needs no more memory than its numbers.
        let rows = self.with_header(0..self.rows.len());
        let mut widths = vec![0; self.header.len()];
        for row in rows.clone() {
            widen(&mut widths, &row);
        }

        for row in rows {
            writeln!(out, "{}", padded(&row, &widths, self.label_count()))?;
        }
        Ok(())
    }

    /// At most `rows` evenly spaced rows as aligned text, turned on their side if they are more than `width` wide.
    pub fn digest(&self, rows: usize, width: usize) -> Digest {
        let upright = align(&self.sample(rows), self.label_count());
        if upright.lines().all(|line| line.width() <= width) || !self.labels.is_empty() {
            return Digest {
                text: upright,
                is_whole: self.rows.len() <= rows,
            };
        }

        let sample = self.sample(TURNED_ROWS.min(rows));
        let columns = self.header.len().min(TURNED_COLUMNS);
        let turned: Vec<Vec<_>> = (0..columns)
            .map(|column| sample.iter().map(|row| &row[column]).collect())
            .collect();
        Digest {
            text: align(&turned, 1),
            is_whole: self.rows.len() < sample.len() && columns == self.header.len(),
        }
    }

    /// The header, and up to `count` rows from the first to the last.
    fn sample(&self, count: usize) -> Vec<Vec<String>> {
        let count = count.min(self.rows.len());
        // In a ranking it is the first rows that matter.
        let last = if matches!(self.shape, Shape::Ranking(_)) {
            count
        } else {
            self.rows.len()
        };
        let places = (0..count).map(|at| at * (last - 1) / (count - 1).max(1));
        self.with_header(places).collect()
    }

    /// The cells of the header and of some rows.
    fn with_header(&self, rows: impl Iterator<Item = usize> + Clone) -> impl Iterator<Item = Vec<String>> + Clone {
        let cells = |row: usize| {
            let labels = self.labels.get(row).into_iter().flatten().cloned();
            let numbers = self.rows[row]
                .iter()
                .map(|&value| if value.is_nan() { String::new() } else { short(value) });
            labels.chain(numbers).collect()
        };
        std::iter::once(self.header.clone()).chain(rows.map(cells))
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
    let cells: Vec<_> = row.iter().map(AsRef::as_ref).enumerate().map(pad).collect();
    cells.join("  ").trim_end().to_owned()
}

pub(super) fn align(rows: &[Vec<impl AsRef<str>>], labels: usize) -> String {
    let mut widths = vec![0; rows.first().map_or(0, Vec::len)];
    for row in rows {
        widen(&mut widths, row);
    }

    let mut out = String::new();
    for row in rows {
        put!(out, "{}", padded(row, &widths, labels));
    }
    out
}
