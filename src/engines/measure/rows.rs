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
    /// One with no rows, for a run that goes on until it rests.
    pub fn open(start: f64) -> Self {
        Self {
            start,
            times: Vec::new(),
        }
    }

    /// The time of the last row, or infinity if there is none.
    pub fn end(&self) -> f64 {
        self.times.last().copied().unwrap_or(f64::INFINITY)
    }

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
