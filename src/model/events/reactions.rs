//! The outcomes multiplied out, for the engines and formats that need one reaction for each.

use super::effect::{Change, Jump, net};
use super::{ActionId, Activity, Events, Flow, Outcome, OutcomeId, Weighted};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph};
use rustc_hash::FxHashMap;

/// An activity with more joint outcomes than this is not multiplied out.
const MOST_OUTCOMES: f64 = 1e4;

/// One joint outcome that changes something, with its own rate.
#[derive(Clone, Debug)]
pub(crate) struct Reaction {
    pub action: ActionId,
    pub jump: Jump,
    pub rate: Expr,
}

/// One joint outcome of an activity that has fired.
struct Possibility {
    changes: Vec<Change>,
    chance: Expr,
}

impl Events {
    /// The reactions of the exact model, unless there are too many.
    pub fn reactions(&self, graph: &mut Graph) -> Option<Vec<Reaction>> {
        let mut reactions = Vec::new();
        for &Activity { action, rate, outcome } in &self.activities {
            if self.outcome_count(outcome) > MOST_OUTCOMES {
                return None;
            }
            let possibilities = self.possibilities(graph, outcome);
            for Possibility { changes, chance } in merge(graph, possibilities) {
                let rate = graph.times(rate, chance);
                if !changes.is_empty() && rate != Expr::ZERO {
                    reactions.push(Reaction {
                        action,
                        jump: changes,
                        rate,
                    });
                }
            }
        }
        Some(reactions)
    }

    /// Reactions that have the same ODEs, but in which partners no longer move together.
    pub fn flows_as_reactions(&self) -> Vec<Reaction> {
        let reaction = |flow: &Flow| {
            let arrow = &self.arrows[flow.arrow];
            Reaction {
                action: arrow.action,
                jump: net(arrow.effect.changes().to_vec()),
                rate: flow.rate,
            }
        };
        self.flows.iter().map(reaction).collect()
    }

    fn possibilities(&self, graph: &mut Graph, id: OutcomeId) -> Vec<Possibility> {
        let mut found = Vec::new();
        match &self.outcomes[id] {
            Outcome::Take(arrow) => found.push(Possibility {
                changes: self.changes(*arrow).to_vec(),
                chance: Expr::ONE,
            }),
            Outcome::Both(a, b) => {
                let left = deep(|| self.possibilities(graph, *a));
                let right = deep(|| self.possibilities(graph, *b));
                for mut one in left {
                    for (at, other) in right.iter().enumerate() {
                        // The last use takes the list itself, which keeps a long chain of partners linear.
                        let is_last = at + 1 == right.len();
                        let mut changes = if is_last {
                            std::mem::take(&mut one.changes)
                        } else {
                            one.changes.clone()
                        };
                        changes.extend(&other.changes);
                        found.push(Possibility {
                            changes,
                            chance: graph.times(one.chance, other.chance),
                        });
                    }
                }
            }
            Outcome::Choice { total, options } => {
                for &Weighted { weight, outcome } in options {
                    let share = graph.share(weight, *total);
                    for Possibility { changes, chance } in deep(|| self.possibilities(graph, outcome)) {
                        found.push(Possibility {
                            changes,
                            chance: graph.times(share, chance),
                        });
                    }
                }
            }
        }
        found
    }
}

/// Joins those that come to the same jump.
fn merge(graph: &mut Graph, possibilities: Vec<Possibility>) -> Vec<Possibility> {
    let mut merged: Vec<Possibility> = Vec::new();
    let mut places = FxHashMap::default();
    for Possibility { changes, chance } in possibilities {
        let changes = net(changes);
        let place = *places.entry(changes.clone()).or_insert(merged.len());
        match merged.get_mut(place) {
            Some(same) => same.chance = graph.add(same.chance, chance),
            None => merged.push(Possibility { changes, chance }),
        }
    }
    merged
}
