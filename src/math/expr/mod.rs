//! The expression graph.
//!
//! Equal expressions are one node, so a sum that every rate shares is held, differentiated and computed once. A node's
//! operands always precede it, so the order of the ids is an order of evaluation. The leaves are numbers, parameters,
//! time, and variables. A variable is a place in a state: a count in a model, or a moment or a pair in its equations.

mod differentiate;
mod envelope;
mod form;
mod graph;
mod interval;
mod node;
mod op;
mod scale;
mod separate;
mod walk;
mod widening;

pub(crate) use differentiate::Partial;
pub(crate) use envelope::{Bounds, Envelope};
pub(crate) use graph::{Changes, Graph, Origin, Parameter};
pub(crate) use interval::Interval;
pub(crate) use node::{Expr, Memo, Node, ParameterId};
pub(crate) use op::{Op, for_known_op};
pub(crate) use separate::{Separated, Separator};
pub(crate) use widening::{Direction, Widening};
