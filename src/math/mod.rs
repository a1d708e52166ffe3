//! Expressions: how they are held, made readable, and run.
//!
//! The idea is that a model's mathematics is written once, as nodes of one [`expr::Graph`], and then read in two ways. For
//! a person, [`algebra`] looks for its shortest form, on a budget. For a machine, [`tape`] compiles it as it stands to a flat
//! list of instructions. What is run is never the simplified form, so a poor simplification cannot change a result.

pub(crate) mod algebra;
pub(crate) mod expr;
pub(crate) mod tape;
