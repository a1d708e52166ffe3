//! Expressions: held, simplified and run.

pub(crate) mod algebra;
pub(crate) mod expr;
pub(crate) mod tape;
