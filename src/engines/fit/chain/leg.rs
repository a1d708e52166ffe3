//! The way from one observed state to the next.

use crate::base::Diagnostic;

pub(crate) struct Leg {
    /// The count of each counter at either end.
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    pub start: f64,
    pub end: f64,
    /// What to say if the chain has no chance of it.
    pub impossible: Diagnostic,
}
