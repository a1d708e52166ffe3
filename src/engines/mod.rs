//! From equations or events to numbers.

pub(crate) mod exact;
pub(crate) mod simulation;
pub(crate) mod solve;
