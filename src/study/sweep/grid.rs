//! The points of a sweep, and the table of what was found at them.

use super::axis::{Axis, MOST_POINTS, StoredAxis};
use crate::base::number::short;
use crate::base::{Error, Focus, GridAxis, Result, Severity, Shape, Table, error, warning};
use serde::{Deserialize, Serialize};

/// A sweep that goes wrong tends to do so at many points, and for the same reason.
const MOST_WARNINGS: usize = 10;

/// Every combination of the values of some axes. The last axis changes fastest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(in crate::study) struct Grid {
    axes: Vec<StoredAxis>,
}

impl Grid {
    pub fn new(axes: &[Axis]) -> Self {
        Self {
            axes: axes.iter().map(|axis| StoredAxis { axis: axis.clone() }).collect(),
        }
    }

    pub fn axes(&self) -> impl DoubleEndedIterator<Item = &Axis> {
        self.axes.iter().map(|stored| &stored.axis)
    }

    /// The number of points, if the grid is sound.
    pub fn size(&self) -> Result<usize> {
        if self.axes.is_empty() || self.axes().any(|axis| axis.values.is_empty()) {
            return Err(error::setting("⟦vary⟧ needs at least one name, and a value for each").into());
        }
        for (at, axis) in self.axes().enumerate() {
            if self.axes().take(at).any(|earlier| earlier.name == axis.name) {
                return Err(error::setting(format!("⟦vary⟧ names `{}` twice", axis.name)).into());
            }
            if axis.values.iter().any(|value| !value.is_finite()) {
                return Err(error::setting(format!("⟦vary⟧ gives `{}` a value that is not finite", axis.name)).into());
            }
        }

        let size = self
            .axes()
            .fold(1_usize, |size, axis| size.saturating_mul(axis.values.len()));
        if size > MOST_POINTS {
            return Err(error::too_large("the grid has more than the limit of 10,000,000 points").into());
        }
        Ok(size)
    }

    /// The value of each axis at a point.
    pub fn place(&self, mut point: usize) -> Vec<(&str, f64)> {
        let mut place = Vec::new();
        for axis in self.axes().rev() {
            place.push((axis.name.as_str(), axis.values[point % axis.values.len()]));
            point /= axis.values.len();
        }
        place.reverse();
        place
    }

    /// The point in the middle of every axis.
    pub fn middle(&self) -> usize {
        self.axes()
            .fold(0, |point, axis| point * axis.values.len() + axis.values.len() / 2)
    }

    fn shape(&self, rows: Rows) -> Shape {
        if let [StoredAxis { axis }] = &self.axes[..] {
            let across = axis.name.clone();
            let is_logarithmic = axis.logarithmic;
            return match rows {
                Rows::Last => Shape::Curves { across, is_logarithmic },
                Rows::All => Shape::Dots { across, is_logarithmic },
            };
        }
        if rows == Rows::All {
            return Shape::List;
        }
        let axes = self.axes().map(|axis| GridAxis {
            name: axis.name.clone(),
            values: axis.values.clone(),
        });
        Shape::Grid(axes.collect())
    }
}

/// Which rows of the table at a point are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::study) enum Rows {
    #[default]
    Last,
    All,
}

impl Rows {
    fn is_last(&self) -> bool {
        *self == Self::Last
    }
}

/// The columns at one point, one row after another, or none if it failed, and what went wrong or needs a warning there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::study) struct Point {
    pub values: Option<Vec<f64>>,
    remarks: Vec<String>,
}

impl Point {
    /// Takes the columns `headers` from those `rows`.
    pub fn new(headers: &[String], rows: Rows, outcome: Result<Table>) -> Self {
        let failed = |why: &str| Self {
            values: None,
            remarks: vec![why.to_owned()],
        };
        let table = match outcome {
            Ok(table) => table,
            Err(failure) => return failed(failure.summary()),
        };
        // Only `time` may stand before them.
        if !table.header.ends_with(headers) || table.header.len() > headers.len() + 1 {
            return failed(
                "the model has other columns here; name some that every point has, as in `⟦observe='last=I(n)'⟧`",
            );
        }

        let warnings = table
            .warnings
            .iter()
            .filter(|found| found.severity() == Severity::Warning);
        let skipped = match rows {
            Rows::Last => table.rows.len().saturating_sub(1),
            Rows::All => 0,
        };
        let cells = table.rows[skipped..]
            .iter()
            .flat_map(|row| &row[row.len() - headers.len()..]);
        Self {
            values: (!table.rows.is_empty()).then(|| cells.copied().collect()),
            remarks: warnings.map(|found| found.template().to_owned()).collect(),
        }
    }
}

/// What was found at some points of a grid. Shards hold this, so its form is part of their format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::study) struct Swept {
    #[serde(rename = "axes")]
    pub grid: Grid,
    pub headers: Vec<String>,
    #[serde(default, skip_serializing_if = "Rows::is_last")]
    pub rows: Rows,
    pub points: Vec<Point>,
}

impl Swept {
    /// Whether each point has whole rows, for one that was read from a file.
    pub fn has_whole_rows(&self) -> bool {
        let is_whole = |cells: &Vec<f64>| match self.rows {
            Rows::Last => cells.len() == self.headers.len(),
            Rows::All => cells.len().is_multiple_of(self.headers.len()),
        };
        self.points.iter().flat_map(|point| &point.values).all(is_whole)
    }

    /// The table, once every point is there.
    pub fn table(&self) -> Result<Table> {
        let mut table = Table {
            shape: self.grid.shape(self.rows),
            ..Table::default()
        };
        if let (Rows::All, Some(first)) = (self.rows, self.headers.first()) {
            table.focus = Some(Focus {
                columns: 1,
                label: first.clone(),
            });
        }
        table.header.extend(self.grid.axes().map(|axis| axis.name.clone()));
        table.header.extend_from_slice(&self.headers);

        let mut unsaid = 0;
        for (at, point) in self.points.iter().enumerate() {
            let place = self.grid.place(at);
            let cells = point.values.as_deref().unwrap_or_default();
            let width = self.headers.len().max(1);
            for own in cells.chunks(width).chain(cells.is_empty().then_some(cells)) {
                let mut row: Vec<_> = place.iter().map(|&(_, value)| value).collect();
                row.extend(own);
                row.resize(table.header.len(), f64::NAN);
                table.rows.push(row);
            }

            for remark in &point.remarks {
                if table.warnings.len() == MOST_WARNINGS {
                    unsaid += 1;
                    continue;
                }
                let lead = if point.values.is_some() { "at" } else { "no result at" };
                let values: Vec<_> = place
                    .iter()
                    .map(|&(name, value)| format!("{name} = {}", short(value)))
                    .collect();
                table
                    .warnings
                    .push(warning(format!("{lead} {}: {remark}", values.join(", "))));
            }
        }

        let all = self.points.len();
        let failed = self.points.iter().filter(|point| point.values.is_none()).count();
        if unsaid > 0 {
            table.warnings.push(warning(format!(
                "{unsaid} more such warnings; {failed} of {all} points have no result"
            )));
        }
        if failed == all {
            table
                .warnings
                .push(error::bad_value("no point of the sweep has a result"));
            return Err(Error::new(table.warnings));
        }
        Ok(table)
    }
}
