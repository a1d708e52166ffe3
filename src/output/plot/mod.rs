//! Pictures of results.

pub(crate) mod chart;
pub(crate) mod draw;
pub(crate) mod terminal_chart;
