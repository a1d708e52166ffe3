//! Results.

use crate::base::Diagnostic;

/// Rows of numbers under a header.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) header: Vec<String>,
    /// For each row, any text that stands before its numbers.
    pub(crate) labels: Vec<Vec<String>>,
    pub(crate) rows: Vec<Vec<f64>>,
    /// The standard deviation behind some of the columns, by name.
    pub(crate) bands: rustc_hash::FxHashMap<String, Vec<f64>>,
    pub(crate) notes: Vec<Diagnostic>,
}

impl Table {
    /// The names of the columns. A trajectory has `time` first.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// The rows, each with one number for each column.
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// One column from top to bottom, if there is one of that name.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let at = self.header.iter().position(|other| other == name)?;
        Some(self.rows.iter().map(|row| row[at]).collect())
    }

    /// Warnings and notes about the result, which a program should pass on to its user.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.notes
    }
}
