//! Continuous time: who can do what, at what rate, and what then changes.
//!
//! An [`Arrow`] is a branch as the modeller wrote it, and is the one place that says what changes. An [`Activity`] is
//! something that happens at a rate, and its [`Outcome`] says which arrows are then taken. The outcome is a tree, since
//! forty partners with two branches each have 2^40 joint outcomes. A [`Flow`] is the mean rate at which one arrow is taken,
//! and is a term of the ODEs. Only an [`EventsBuilder`] can make them, which keeps the three in step.

mod builder;
mod clash;
mod effect;
mod part;
mod reactions;

pub(crate) use builder::EventsBuilder;
pub(crate) use clash::{Clash, ClashKind};
pub(crate) use effect::{Amount, Change, Effect, Jump, net};
pub(crate) use reactions::Reaction;

use crate::base::Span;
use crate::base::stack::deep;
use crate::math::expr::Expr;
use crate::model::ledger::Ledger;
use oxc_index::{IndexVec, define_index_type};
use std::borrow::Cow;

define_index_type! {
    pub(crate) struct ActionId = u32;
}

define_index_type! {
    pub(crate) struct ArrowId = u32;
}

define_index_type! {
    pub(crate) struct OutcomeId = u32;
}

/// A branch as the modeller wrote it, before any cooperation.
#[derive(Clone, Debug)]
pub(crate) struct Arrow {
    pub action: ActionId,
    pub effect: Effect,
    /// The rate for each of the effect's actors, or the weight if it is passive.
    pub rate: Expr,
    pub is_passive: bool,
}

/// What happens when an activity fires.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Take(ArrowId),
    /// Both happen, independently.
    Both(OutcomeId, OutcomeId),
    /// One happens, with a chance in proportion to its weight.
    Choice {
        total: Expr,
        options: Vec<Weighted>,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Weighted {
    pub weight: Expr,
    pub outcome: OutcomeId,
}

/// Its rate, or a weight on the way to an arrow, is 0 in any state that lacks what that arrow needs.
#[derive(Clone, Debug)]
pub(crate) struct Activity {
    pub action: ActionId,
    pub rate: Expr,
    pub outcome: OutcomeId,
}

/// How often one arrow is taken, in the mean field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flow {
    pub arrow: ArrowId,
    pub rate: Expr,
    /// `rate` for each of the arrow's actors, in a form that stays finite as they run out.
    pub per_head: Expr,
}

/// A part of the rate of an action in the mean field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Throughput {
    pub action: ActionId,
    pub rate: Expr,
}

/// A passive side, which stops its action when it runs empty.
#[derive(Clone, Debug)]
pub(crate) struct Pool {
    pub action: ActionId,
    pub size: Expr,
    /// The share of the action that it lets through.
    pub gate: Expr,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Events {
    actions: IndexVec<ActionId, String>,
    arrows: IndexVec<ArrowId, Arrow>,
    outcomes: IndexVec<OutcomeId, Outcome>,
    activities: Vec<Activity>,
    flows: Vec<Flow>,
    /// Nothing where the flows are the means of the activities.
    own_throughputs: Option<Vec<Throughput>>,
    pools: Vec<Pool>,
    clashes: Vec<Clash>,
}

impl Events {
    pub fn actions(&self) -> impl Iterator<Item = &str> + Clone {
        self.actions.iter().map(String::as_str)
    }

    pub fn action(&self, id: ActionId) -> &str {
        &self.actions[id]
    }

    pub fn arrows(&self) -> &IndexVec<ArrowId, Arrow> {
        &self.arrows
    }

    pub fn outcomes(&self) -> &IndexVec<OutcomeId, Outcome> {
        &self.outcomes
    }

    pub fn activities(&self) -> &[Activity] {
        &self.activities
    }

    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    pub fn pools(&self) -> &[Pool] {
        &self.pools
    }

    pub fn clashes(&self) -> &[Clash] {
        &self.clashes
    }

    #[inline]
    pub fn changes(&self, arrow: ArrowId) -> &[Change] {
        self.arrows[arrow].effect.changes()
    }

    /// Whether the flows are the means of the activities, as they are but under Hillston's method.
    pub fn flows_follow_activities(&self) -> bool {
        self.own_throughputs.is_none()
    }

    /// The parts of the rate of the action of that name, in the mean field.
    pub fn throughput(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<Expr> {
        let of_activity = |activity: &Activity| Throughput {
            action: activity.action,
            rate: activity.rate,
        };
        let all = self
            .own_throughputs
            .clone()
            .unwrap_or_else(|| self.activities.iter().map(of_activity).collect());
        all.into_iter()
            .filter(|part| is_wanted(&self.actions[part.action]))
            .map(|part| part.rate)
            .collect()
    }

    /// How many joint outcomes there are, as a float because they may be 2^40 or more.
    pub fn outcome_count(&self, id: OutcomeId) -> f64 {
        deep(|| match &self.outcomes[id] {
            Outcome::Take(_) => 1.0,
            Outcome::Both(a, b) => self.outcome_count(*a) * self.outcome_count(*b),
            Outcome::Choice { options, .. } => options.iter().map(|option| self.outcome_count(option.outcome)).sum(),
        })
    }

    pub fn changes_anything(&self, id: OutcomeId) -> bool {
        deep(|| match &self.outcomes[id] {
            Outcome::Take(arrow) => !self.changes(*arrow).is_empty(),
            Outcome::Both(a, b) => self.changes_anything(*a) || self.changes_anything(*b),
            Outcome::Choice { options, .. } => options.iter().any(|option| self.changes_anything(option.outcome)),
        })
    }

    /// Whether several individuals can take part in it.
    pub fn has_partners(&self, id: OutcomeId) -> bool {
        deep(|| match &self.outcomes[id] {
            Outcome::Take(_) => false,
            Outcome::Both(..) => true,
            Outcome::Choice { options, .. } => options.iter().any(|option| self.has_partners(option.outcome)),
        })
    }

    /// These events, with each activity adding 1 to the accounts that count it. Those arrows have no flows.
    pub fn counted_in(&self, ledger: &Ledger) -> Cow<'_, Self> {
        let mut events = Cow::Borrowed(self);
        for (at, activity) in self.activities.iter().enumerate() {
            for position in ledger.counting(&self.actions[activity.action]) {
                let own = events.to_mut();
                let arrow = own.arrows.push(Arrow {
                    action: activity.action,
                    effect: Effect::exchange(
                        &[],
                        [Amount {
                            counter: position.into(),
                            count: 1,
                        }],
                    ),
                    rate: activity.rate,
                    is_passive: false,
                });
                let entry = own.outcomes.push(Outcome::Take(arrow));
                own.activities[at].outcome = own.outcomes.push(Outcome::Both(own.activities[at].outcome, entry));
            }
        }
        events
    }
}
