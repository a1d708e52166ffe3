//! The local states of the sequential components, and the branches out of each.

use crate::base::Span;
use crate::languages::syntax::TermId;
use crate::math::expr::Expr;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct StateId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ActionId(pub usize);

#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub action: ActionId,
    /// The rate, or the weight if it is passive.
    pub rate: Expr,
    pub passive: bool,
    /// Whether the action is hidden inside a joint state, and so shared with nobody.
    pub internal: bool,
    pub target: StateId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub name: String,
    /// Where it stands in the file, which orders the columns.
    pub order: u32,
    pub branches: Vec<Branch>,
    /// The plain states that an individual in this one counts towards.
    pub members: Vec<(StateId, f64)>,
    /// For the first joint state of a composite, all of the composite's visible actions.
    pub alphabet: Vec<ActionId>,
}

impl State {
    pub fn is_joint(&self, own: StateId) -> bool {
        self.members != [(own, 1.0)]
    }
}

#[derive(Default)]
pub(super) struct States {
    pub all: Vec<State>,
    pub actions: Vec<String>,
    pub taken: FxHashMap<String, usize>,
    pub action_ids: FxHashMap<String, ActionId>,
    /// The state of each term that is a leaf of the system equation.
    pub leaves: FxHashMap<TermId, StateId>,
}

impl std::ops::Index<StateId> for States {
    type Output = State;

    fn index(&self, id: StateId) -> &State {
        &self.all[id.0]
    }
}

impl States {
    pub fn action(&self, name: &str) -> Option<ActionId> {
        self.action_ids.get(name).copied()
    }
}
