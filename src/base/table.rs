//! Results.

use super::Diagnostic;
use rustc_hash::FxHashMap;

/// Rows of numbers under a header.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The names of the labels, and then of the numbers.
    pub(crate) header: Vec<String>,
    pub(crate) labels: Vec<Vec<String>>,
    pub(crate) rows: Vec<Vec<f64>>,
    /// The standard deviation behind some of the columns, by name.
    pub(crate) bands: FxHashMap<String, Vec<f64>>,
    pub(crate) shape: Shape,
    /// Nothing, if all the columns are drawn and their names say what they are.
    pub(crate) focus: Option<Focus>,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// A trajectory, and what it is of.
#[derive(Clone, Debug)]
pub(crate) struct Curves {
    pub name: String,
    pub table: Table,
}

/// What a chart of a table shows.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "plot"), allow(dead_code))]
pub(crate) struct Focus {
    /// So many columns after the first.
    pub columns: usize,
    /// What they measure.
    pub label: String,
}

/// How the rows of a table lie, which decides how it is drawn.
#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "plot"), allow(dead_code))]
pub(crate) enum Shape {
    /// Rows in no order that could be drawn.
    #[default]
    List,
    /// Each column against the first, which is time or a parameter.
    Curves { across: String, is_logarithmic: bool },
    /// The same with several rows at each value of the first, which are drawn as dots.
    Dots { across: String, is_logarithmic: bool },
    /// The first columns run over two or more parameters, and the last of those changes fastest.
    Grid(Vec<GridAxis>),
    /// The curves of a fit, whose label is the column of the data, with bands at this level.
    Panels { across: String, level: f64 },
    /// Each row is labelled with a column and a parameter, and these measures of it are drawn as bars.
    Ranking(Vec<String>),
}

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "plot"), allow(dead_code))]
pub(crate) struct GridAxis {
    pub name: String,
    pub values: Vec<f64>,
}

impl Table {
    /// The names of the columns of numbers. A trajectory has `time` first.
    pub fn header(&self) -> &[String] {
        &self.header[self.label_count()..]
    }

    /// The rows, each with one number for each name in the header.
    ///
    /// NaN stands for a cell with no result, such as a point of a sweep that failed.
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// For each row, the text that stands before its numbers. A trajectory or a sweep has none.
    pub fn labels(&self) -> &[Vec<String>] {
        &self.labels
    }

    /// What each of a row's labels is.
    pub fn label_header(&self) -> &[String] {
        &self.header[..self.label_count()]
    }

    /// One column of numbers from top to bottom, if there is one of that name.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let at = self.header().iter().position(|other| other == name)?;
        Some(self.column_at(at))
    }

    /// Warnings and notes about the result, which a program should pass on to its user.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// How many of the columns, from the first, hold text.
    pub(crate) fn label_count(&self) -> usize {
        self.labels.first().map_or(0, Vec::len)
    }

    pub(crate) fn column_at(&self, at: usize) -> Vec<f64> {
        self.rows.iter().map(|row| row[at]).collect()
    }
}
