//! Equations for reading.
//!
//! They arrive already simplified. A `page` sorts them into what a paper would show: the equations, the definitions that they
//! use, the conservation laws and the assumptions. Plain text, LaTeX and JSON are three ways to set that same page.

pub(crate) mod json;
pub(crate) mod latex;
mod page;
pub(super) mod symbols;
pub(crate) mod text;
mod wrap;
