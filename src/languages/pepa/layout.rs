//! The counters of a system, and for each action its own small tree of those who take part.

use super::states::{StateId, States};
use crate::base::{Notes, Span, error};
use crate::math::expr::Expr;
use crate::model::{ActionId, ArrowId, CounterId, Effect, Side, SideId};
use oxc_index::{IndexVec, define_index_type};

define_index_type! {
    pub(super) struct GroupId = u32;
}

define_index_type! {
    pub(super) struct OfferId = u32;
}

/// A counter: one state in one group.
pub(super) struct Place {
    pub state: StateId,
    pub group: GroupId,
    pub side: Option<SideId>,
    pub start: Expr,
    pub span: Span,
}

/// A branch of those at one counter. It becomes the arrow of the same number.
pub(super) struct Move {
    pub action: ActionId,
    pub from: CounterId,
    pub effect: Effect,
    pub rate: Expr,
    pub is_passive: bool,
    pub span: Span,
}

impl Move {
    /// Whether it leaves every count as it was.
    pub fn is_idle(&self) -> bool {
        self.effect.changes().is_empty()
    }
}

/// How a part of the system can do one action.
#[derive(Clone, Copy)]
pub(super) enum Offer {
    Move(ArrowId),
    Either(OfferId, OfferId),
    /// The span is that of the action in its cooperation.
    Shared {
        left: OfferId,
        right: OfferId,
        span: Span,
    },
}

/// A move that makes an offer active, and one that makes it passive, where it can be.
#[derive(Clone, Copy)]
struct Witnesses {
    active: Option<ArrowId>,
    passive: Option<ArrowId>,
}

/// An action at the top of the system, or where it is hidden.
pub(super) struct Root {
    pub action: ActionId,
    pub offer: OfferId,
    pub hidden: Option<Span>,
}

#[derive(Default)]
pub(super) struct Layout {
    pub places: IndexVec<CounterId, Place>,
    pub moves: IndexVec<ArrowId, Move>,
    pub roots: Vec<Root>,
    /// The actions that can be seen from outside, blocked ones included.
    pub alphabet: Vec<ActionId>,
    pub sides: IndexVec<SideId, Side>,
    /// A cooperation with a `||` to its right, which may have been meant inside it.
    pub loose: Option<Span>,
    offers: IndexVec<OfferId, Offer>,
    witnesses: IndexVec<OfferId, Witnesses>,
}

impl std::ops::Index<OfferId> for Layout {
    type Output = Offer;

    fn index(&self, id: OfferId) -> &Offer {
        &self.offers[id]
    }
}

impl Layout {
    pub fn push(&mut self, offer: Offer) -> OfferId {
        let witnesses = match offer {
            Offer::Move(own) if self.moves[own].is_passive => Witnesses {
                active: None,
                passive: Some(own),
            },
            Offer::Move(own) => Witnesses {
                active: Some(own),
                passive: None,
            },
            Offer::Either(left, right) => {
                let [left, right] = [left, right].map(|side| self.witnesses[side]);
                Witnesses {
                    active: left.active.or(right.active),
                    passive: left.passive.or(right.passive),
                }
            }
            // A cooperation is passive only if both its sides are.
            Offer::Shared { left, right, .. } => {
                let [left, right] = [left, right].map(|side| self.witnesses[side]);
                Witnesses {
                    active: left.active.or(right.active),
                    passive: right.passive.and(left.passive),
                }
            }
        };
        self.witnesses.push(witnesses);
        self.offers.push(offer)
    }

    /// A choice between two offers, either of which may be missing.
    pub fn either(&mut self, left: Option<OfferId>, right: Option<OfferId>) -> Option<OfferId> {
        match (left, right) {
            (Some(left), Some(right)) => Some(self.push(Offer::Either(left, right))),
            _ => left.or(right),
        }
    }

    /// A move that makes the offer active, if it can be.
    pub fn active(&self, id: OfferId) -> Option<&Move> {
        self.witnesses[id].active.map(|own| &self.moves[own])
    }

    pub fn passive(&self, id: OfferId) -> Option<&Move> {
        self.witnesses[id].passive.map(|own| &self.moves[own])
    }

    /// The operands of a run of [`Offer::Either`], from the left.
    pub fn alternatives(&self, id: OfferId) -> Vec<OfferId> {
        let mut pending = vec![id];
        let mut found = Vec::new();
        while let Some(id) = pending.pop() {
            match self[id] {
                Offer::Either(left, right) => pending.extend([right, left]),
                _ => found.push(id),
            }
        }
        found
    }

    /// Reports each action that nothing can give a rate. Where partners take turns to be active, only a run can tell.
    pub fn check_passive(&self, states: &States, notes: &mut Notes) {
        for root in &self.roots {
            let never_active = self
                .alternatives(root.offer)
                .into_iter()
                .find(|&offer| self.active(offer).is_none());
            let Some(waiting) = never_active.and_then(|offer| self.passive(offer)) else {
                continue;
            };

            let action = &states.actions[root.action];
            let place = if root.hidden.is_some() {
                "where it is hidden"
            } else {
                "at the top of the system"
            };
            let found = error::meaning(format!("`{action}` is still passive {place}, so nothing sets its rate"))
                .at(waiting.span, "this waits for an active partner");
            notes.push(match (root.hidden, self.loose) {
                (Some(span), _) => found
                    .at(span, "hidden here")
                    .help("hide it outside the cooperation that gives it a rate"),
                (None, Some(span)) => found
                    .at(span, "this cooperation leaves out what follows it")
                    .help("`||` and `<…>` group to the left; add parentheses, as in `(A || B) <a> (C || D)`"),
                (None, None) => found.help(format!(
                    "give it a rate, or share it with a component that has one: `P <{action}> Q`"
                )),
            });
        }
    }
}
