//! The local states of the sequential components, and the branches out of each.

use crate::base::{Namer, Span};
use crate::languages::syntax::{Order, TermId};
use crate::math::expr::Expr;
use crate::model::ActionId;
use oxc_index::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

oxc_index::define_index_type! {
    pub(super) struct StateId = u32;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Offspring {
    pub state: StateId,
    pub copies: i32,
}

/// Those who take the place of one individual. No state is listed twice.
pub(super) type Targets = SmallVec<[Offspring; 1]>;

#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub action: ActionId,
    /// The rate, or the weight if it is passive.
    pub rate: Expr,
    pub is_passive: bool,
    /// Whether the action is hidden inside a joint state, and so shared with nobody.
    pub is_internal: bool,
    pub targets: Targets,
    pub span: Span,
}

impl Branch {
    /// The next state, unless this is a birth or a death.
    pub fn only_target(&self) -> Option<StateId> {
        match self.targets[..] {
            [Offspring { state, copies: 1 }] => Some(state),
            _ => None,
        }
    }
}

/// So many individuals in one plain state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Member {
    pub state: StateId,
    pub count: f64,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub name: String,
    /// Where it stands in the file, which orders the columns.
    pub order: Order,
    pub branches: Vec<Branch>,
    /// The states that events move individuals to from here.
    pub sent_to: Vec<StateId>,
    /// What one in this state counts as. For a plain state that is one of itself.
    pub members: Vec<Member>,
    /// For the first joint state of a composite, all of the composite's visible actions.
    pub alphabet: Vec<ActionId>,
}

#[derive(Default)]
pub(super) struct States {
    pub all: IndexVec<StateId, State>,
    pub actions: IndexVec<ActionId, String>,
    action_ids: FxHashMap<String, ActionId>,
    pub namer: Namer,
    /// The state of each term that is a leaf of the system equation.
    pub leaves: FxHashMap<TermId, StateId>,
    /// Whether other values of the parameters could give other states or branches.
    pub is_shaped_by_values: bool,
}

impl std::ops::Index<StateId> for States {
    type Output = State;

    fn index(&self, id: StateId) -> &State {
        &self.all[id]
    }
}

impl States {
    pub fn action(&self, name: &str) -> Option<ActionId> {
        self.action_ids.get(name).copied()
    }

    /// The action of that name, which is new if it has not been seen.
    pub fn add_action(&mut self, name: &str) -> ActionId {
        self.action(name).unwrap_or_else(|| {
            let id = self.actions.push(name.to_owned());
            self.action_ids.insert(name.to_owned(), id);
            id
        })
    }

    /// Whether it is the state of a whole composite.
    pub fn is_joint(&self, id: StateId) -> bool {
        self.all[id].members != [Member { state: id, count: 1.0 }]
    }
}
