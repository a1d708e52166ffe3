//! What every other part needs, and what knows nothing of models.
//!
//! The idea is that the library never prints or asks who is calling. Text comes in as a [`Source`], and
//! all that we have to say goes out as data: a [`Table`] of results, and a [`Diagnostic`] for each mistake or doubt.
//! A long job reports to a [`Progress`], and a large one asks for its memory first.

mod binding;
pub(crate) mod bits;
mod decode;
mod diagnostic;
pub(crate) mod greek;
pub(crate) mod memory;
mod namer;
pub(crate) mod number;
mod progress;
mod sheet;
pub(crate) mod sort;
mod source;
pub(crate) mod stack;
mod suggestion;
mod table;

pub(crate) use binding::{BindingId, Bindings, Index};
pub(crate) use decode::{DATA_LIMIT, MODEL_LIMIT, decode};
pub use diagnostic::{Diagnostic, Error, ErrorKind, Label, Location, Mention, Severity};
pub(crate) use diagnostic::{Notes, Result, error, note, warning};
pub(crate) use namer::Namer;
pub use progress::Progress;
pub(crate) use sheet::{Row, Sheet};
pub(crate) use source::{Source, Span};
pub(crate) use suggestion::{did_you_mean, listed};
pub use table::Table;
pub(crate) use table::{Curves, Focus, GridAxis, Shape};
