//! The times at which an engine reports, and its report.

use crate::base::Diagnostic;

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    /// The time of the starting state.
    pub start: f64,
    /// The times of the rows, in order.
    pub times: Vec<f64>,
}

impl Schedule {
    /// The time from the start to each row.
    pub fn elapsed(&self) -> Vec<f64> {
        self.times.iter().map(|time| time - self.start).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Measured {
    /// The value of each statistic in each row.
    pub rows: Vec<Vec<f64>>,
    pub notes: Vec<Diagnostic>,
}
