//! The system equation as a tree whose leaves are groups of independent individuals.

use super::states::StateId;
use crate::base::Span;
use crate::math::expr::Expr;
use crate::model::ActionId;
use oxc_index::IndexVec;
use std::rc::Rc;

oxc_index::define_index_type! {
    pub(super) struct PartId = u32;
}

pub(super) type System = IndexVec<PartId, Part>;

/// An action in the list of a cooperation or a hiding.
#[derive(Clone, Copy)]
pub(super) struct Listed {
    pub action: ActionId,
    pub span: Span,
}

/// Those of a group that start in one state.
pub(super) struct Start {
    pub state: StateId,
    pub count: Expr,
    pub span: Span,
}

/// A span is that of the whole term.
pub(super) enum Part {
    /// Components joined only by `||`, which share their counters.
    Group(Vec<Start>),
    /// No list stands for `<*>`.
    Cooperation {
        left: PartId,
        shared: Option<Rc<[Listed]>>,
        right: PartId,
        span: Span,
    },
    Hiding {
        inner: PartId,
        hidden: Rc<[Listed]>,
        span: Span,
    },
}
