//! Equations for reading.

pub(crate) mod json;
pub(crate) mod latex;
pub(crate) mod text;
