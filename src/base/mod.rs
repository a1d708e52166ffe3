//! What every other part needs.

pub(crate) mod bits;
mod decode;
mod diagnostic;
pub(crate) mod greek;
pub(crate) mod memory;
pub(crate) mod meter;
pub(crate) mod number;
mod render;
mod sheet;
mod source;
pub(crate) mod stack;
mod suggestion;
pub(crate) mod table;

pub(crate) use decode::{FILE_LIMIT, decode};
pub use diagnostic::{Diagnostic, Error, Severity};
pub(crate) use diagnostic::{Notes, Result, error, warning};
pub(crate) use sheet::{Row, Sheet};
pub(crate) use source::{Source, Span};
pub(crate) use suggestion::{did_you_mean, listed};
