//! Continuous time: activities with factored outcomes, and the mean flows that they cause.

use crate::base::stack::deep;
use crate::base::{Diagnostic, Span, error};
use crate::math::expr::{Expr, Graph};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct OutcomeId(pub u32);

/// What happens when an activity fires. The tree is never multiplied out unless it is small.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    /// One individual goes from one counter to another, or to the same.
    Move(usize, usize),
    /// Both happen, independently.
    Both(OutcomeId, OutcomeId),
    /// One happens, with a chance in proportion to its weight. The first field is their total.
    Choice(Expr, Vec<(Expr, OutcomeId)>),
}

#[derive(Clone, Debug)]
pub(crate) struct Activity {
    pub action: usize,
    pub rate: Expr,
    pub outcome: OutcomeId,
}

/// A term of the mean field.
#[derive(Clone, Debug)]
pub(crate) struct Flow {
    pub action: usize,
    pub from: usize,
    pub to: usize,
    pub rate: Expr,
    /// `rate` for each individual in `from`.
    pub per_head: Expr,
}

/// A branch as the modeller wrote it, before any cooperation.
#[derive(Clone, Debug)]
pub(crate) struct Arrow {
    pub action: usize,
    pub from: usize,
    pub to: usize,
    /// The rate, or the weight if it is passive.
    pub rate: Expr,
    pub passive: bool,
}

/// One joint outcome that changes something, with its own rate.
#[derive(Clone, Debug)]
pub(crate) struct Reaction {
    pub action: String,
    pub jump: Jump,
    pub rate: Expr,
}

/// A passive side, which stops its action when it runs empty.
#[derive(Clone, Debug)]
pub(crate) struct Pool {
    pub action: usize,
    pub size: Expr,
    pub gate: Expr,
    pub span: Span,
}

/// An action that is active in some states and passive in others, so that a state may leave it without a rate.
#[derive(Clone, Debug)]
pub(crate) struct Clash {
    pub kind: ClashKind,
    pub action: String,
    /// Above zero in such a state.
    pub condition: Expr,
    pub active: Span,
    pub passive: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClashKind {
    /// One side of a cooperation offers it both ways.
    MixedSide,
    /// All who share it are passive. A model with this has a mixed side too, which is listed earlier.
    NobodyActive,
}

impl Clash {
    pub fn no_odes(&self) -> Diagnostic {
        self.diagnostic(", so the model has no ODEs")
            .help("use `simulate` or `⟦analysis=exact⟧`, which need only that the two are never enabled at once")
    }

    /// For a state in which it has come about.
    pub fn reached(&self, when: &str) -> Diagnostic {
        match self.kind {
            ClashKind::MixedSide => self
                .diagnostic(when)
                .help("PEPA gives that no rate; use two actions, or make both active"),
            ClashKind::NobodyActive => error::meaning(format!(
                "all who share `{}` are passive{when}, so nothing sets its rate",
                self.action
            ))
            .at(self.passive, "this waits for an active partner")
            .help("one partner must be active whenever they can all take part"),
        }
    }

    pub fn diagnostic(&self, when: &str) -> Diagnostic {
        error::meaning(format!(
            "one side of a cooperation offers `{}` both actively and passively{when}",
            self.action
        ))
        .at(self.active, "active here")
        .at(self.passive, "passive here")
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Events {
    pub actions: Vec<String>,
    pub arrows: Vec<Arrow>,
    pub activities: Vec<Activity>,
    pub outcomes: Vec<Outcome>,
    pub flows: Vec<Flow>,
    /// The rate of each action in the mean field, in parts to be summed, where it is not that of the activities.
    pub throughputs: Option<Vec<(usize, Expr)>>,
    pub pools: Vec<Pool>,
    pub clashes: Vec<Clash>,
}

/// The net change in each counter that changes, in order.
pub(crate) type Jump = Vec<(usize, i32)>;

/// Sorts and sums the changes, and drops those that cancel.
pub(crate) fn net(mut changes: Jump) -> Jump {
    changes.sort_unstable();
    changes.dedup_by(|next, kept| {
        next.0 == kept.0 && {
            kept.1 += next.1;
            true
        }
    });
    changes.retain(|change| change.1 != 0);
    changes
}

impl Events {
    pub fn outcome(&self, id: OutcomeId) -> &Outcome {
        &self.outcomes[id.0 as usize]
    }

    pub fn flows_follow_activities(&self) -> bool {
        self.throughputs.is_none()
    }

    pub fn flows_as_reactions(&self) -> Vec<Reaction> {
        let reaction = |flow: &Flow| Reaction {
            action: self.actions[flow.action].clone(),
            jump: vec![(flow.from, -1), (flow.to, 1)],
            rate: flow.rate,
        };
        self.flows.iter().map(reaction).collect()
    }

    pub fn push(&mut self, outcome: Outcome) -> OutcomeId {
        self.outcomes.push(outcome);
        OutcomeId(self.outcomes.len() as u32 - 1)
    }

    /// Adds the weights of every choice to `roots`, and gives for each outcome the position of its total among them.
    pub fn list_weights(&self, roots: &mut Vec<Expr>) -> Vec<usize> {
        let list = |outcome: &Outcome| {
            let first = roots.len();
            if let Outcome::Choice(total, options) = outcome {
                roots.extend([*total].into_iter().chain(options.iter().map(|option| option.0)));
            }
            first
        };
        self.outcomes.iter().map(list).collect()
    }

    /// How many joint outcomes there are, as a float because they may be 2^40 or more.
    pub fn outcome_count(&self, id: OutcomeId) -> f64 {
        deep(|| match self.outcome(id) {
            Outcome::Move(..) => 1.0,
            Outcome::Both(a, b) => self.outcome_count(*a) * self.outcome_count(*b),
            Outcome::Choice(_, options) => options.iter().map(|option| self.outcome_count(option.1)).sum(),
        })
    }

    pub fn changes_anything(&self, id: OutcomeId) -> bool {
        deep(|| match self.outcome(id) {
            Outcome::Move(from, to) => from != to,
            Outcome::Both(a, b) => self.changes_anything(*a) || self.changes_anything(*b),
            Outcome::Choice(_, options) => options.iter().any(|option| self.changes_anything(option.1)),
        })
    }

    /// The most that each counter can reach. Individuals only move, so that is the total of those it is connected to.
    pub fn bounds(&self, starts: &[f64]) -> Vec<f64> {
        let (mut connected, mut totals) = (
            petgraph::unionfind::UnionFind::new(starts.len()),
            vec![0.0; starts.len()],
        );
        self.arrows
            .iter()
            .for_each(|arrow| _ = connected.union(arrow.from, arrow.to));
        let labels = connected.into_labeling();
        labels
            .iter()
            .zip(starts)
            .for_each(|(&label, count)| totals[label] += count);
        labels.into_iter().map(|label| totals[label]).collect()
    }

    /// The outcomes multiplied out, unless some activity has more than 10,000.
    pub fn reactions(&self, graph: &mut Graph) -> Option<Vec<Reaction>> {
        let mut reactions = Vec::new();
        for activity in &self.activities {
            let jumps = (self.outcome_count(activity.outcome) <= 1e4).then(|| self.jumps(graph, activity))?;
            let changing = jumps
                .into_iter()
                .filter(|(jump, rate)| !jump.is_empty() && *rate != Expr::ZERO);
            reactions.extend(changing.map(|(jump, rate)| Reaction {
                action: self.actions[activity.action].clone(),
                jump,
                rate,
            }));
        }
        Some(reactions)
    }

    fn jumps(&self, graph: &mut Graph, activity: &Activity) -> Vec<(Jump, Expr)> {
        let mut merged: Vec<(Jump, Expr)> = Vec::new();
        let mut places = rustc_hash::FxHashMap::default();
        for (changes, chance) in self.chances(graph, activity.outcome) {
            let jump = net(changes);
            let place = *places.entry(jump.clone()).or_insert(merged.len());
            match merged.get_mut(place) {
                Some(same) => same.1 = graph.add(same.1, chance),
                None => merged.push((jump, chance)),
            }
        }
        merged
            .into_iter()
            .map(|(jump, chance)| (jump, graph.times(activity.rate, chance)))
            .collect()
    }

    fn chances(&self, graph: &mut Graph, id: OutcomeId) -> Vec<(Jump, Expr)> {
        let mut found = Vec::new();
        match self.outcome(id) {
            Outcome::Move(from, to) => found.push((vec![(*from, -1), (*to, 1)], Expr::ONE)),
            Outcome::Both(a, b) => {
                let (left, right) = deep(|| (self.chances(graph, *a), self.chances(graph, *b)));
                for (mut changes, chance) in left {
                    for (at, (more, other)) in right.iter().enumerate() {
                        let mut joint = if at + 1 == right.len() {
                            std::mem::take(&mut changes)
                        } else {
                            changes.clone()
                        };
                        joint.extend(more);
                        found.push((joint, graph.times(chance, *other)));
                    }
                }
            }
            Outcome::Choice(total, options) => {
                for (weight, option) in options {
                    let share = graph.ratio(*weight, *total);
                    for (changes, chance) in deep(|| self.chances(graph, *option)) {
                        found.push((changes, graph.times(share, chance)));
                    }
                }
            }
        }
        found
    }
}
