//! Expressions: how they are held, made readable, and run.
//!
//! The idea is that a model's mathematics is written once, as nodes of one [`expr::Graph`], and then read in two ways. For
//! a person, [`algebra`] looks for its shortest form, on a budget. For a machine, [`tape`] compiles it as it stands to a flat
//! list of instructions. Nothing on the way to a number passes through the algebra, so it can never make a result wrong.

pub(crate) mod algebra;
pub(crate) mod expr;
pub(crate) mod tape;
