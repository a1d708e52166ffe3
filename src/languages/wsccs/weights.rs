//! Flattens a choice, and those that lend to it, into weighted branches.

use super::agents::{Agents, Alternative, ChoiceId, ChoiceOption, Step};
use crate::base::stack::deep;
use crate::base::{Span, error, sort};
use crate::languages::syntax::{Scope, Term, TermId};
use crate::math::algebra::constant_value;
use crate::math::expr::{Expr, Op};
use crate::model::{Quantity, Requirement, needs_value};
use rustc_hash::FxHashMap;
use std::rc::Rc;

const HIGHEST_POWER: f64 = 1e6;

/// `ordinary * omega^priority`
#[derive(Clone, Copy)]
pub(super) struct Weight {
    pub ordinary: Expr,
    pub priority: i64,
}

impl Weight {
    fn plain(ordinary: Expr) -> Self {
        Self { ordinary, priority: 0 }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Weighted<'a> {
    pub weight: Weight,
    /// Whether it has come through a choice within a choice.
    pub is_nested: bool,
    pub step: Step<'a>,
}

/// A weight that is not constant, and so is checked as a run goes.
#[derive(Clone, Copy)]
pub(super) struct Watched {
    pub requirement: Requirement,
    /// A total has none.
    pub term: Option<TermId>,
}

#[derive(Default)]
pub(super) struct Flat<'a> {
    pub branches: Vec<Weighted<'a>>,
    pub watched: Vec<Watched>,
}

pub(super) struct Weights<'s, 'a> {
    pub scope: &'s mut Scope<'a>,
    agents: &'s Agents<'a>,
    flattened: FxHashMap<ChoiceId, Rc<Flat<'a>>>,
    /// What must hold of the weights that are constant.
    pub constants: Vec<Requirement>,
}

impl<'s, 'a> Weights<'s, 'a> {
    pub fn new(scope: &'s mut Scope<'a>, agents: &'s Agents<'a>) -> Self {
        Self {
            scope,
            agents,
            flattened: FxHashMap::default(),
            constants: Vec::new(),
        }
    }

    pub fn flatten(&mut self, choice: ChoiceId) -> Rc<Flat<'a>> {
        if let Some(known) = self.flattened.get(&choice) {
            return known.clone();
        }

        let flat = deep(|| match &self.agents.choices[choice].options[..] {
            // An alias keeps the priorities and the weights of what it names.
            [
                ChoiceOption {
                    weight,
                    alternative: Alternative::Lent(lender),
                },
            ] if weight.is_empty() => self.flatten(*lender),
            options => Rc::new(self.flatten_options(options)),
        });
        self.flattened.insert(choice, flat.clone());
        flat
    }

    fn flatten_options(&mut self, options: &[ChoiceOption<'a>]) -> Flat<'a> {
        let mut flat = Flat::default();
        // A branch that is reached in several ways is one branch, which keeps nested choices linear.
        let mut places = FxHashMap::default();
        for option in options {
            let Weight { ordinary, priority } = self.weight(&option.weight, &mut flat.watched);
            let branches = match option.alternative {
                Alternative::Step(step) => vec![Weighted {
                    weight: Weight::plain(Expr::ONE),
                    is_nested: false,
                    step,
                }],
                Alternative::Lent(lender) => self.borrow(lender, &mut flat.watched),
            };

            for branch in branches {
                let ordinary = self.scope.graph.times(ordinary, branch.weight.ordinary);
                let place = *places
                    .entry((branch.step.target, priority))
                    .or_insert(flat.branches.len());
                match flat.branches.get_mut(place) {
                    Some(same) => same.weight.ordinary = self.scope.graph.add(same.weight.ordinary, ordinary),
                    None => flat.branches.push(Weighted {
                        weight: Weight { ordinary, priority },
                        ..branch
                    }),
                }
            }
        }

        let key = |watched: &Watched| (watched.requirement.value, watched.requirement.span);
        sort::by_key(&mut flat.watched, key);
        flat.watched.dedup_by_key(|watched| key(watched));
        flat
    }

    /// The branches of another choice, each with its probability there for its weight.
    fn borrow(&mut self, lender: ChoiceId, watched: &mut Vec<Watched>) -> Vec<Weighted<'a>> {
        let lent = self.flatten(lender);
        watched.extend(&lent.watched);
        let chances = self.chances(&lent.branches, self.agents.choices[lender].span, watched);

        let is_choice = chances.len() > 1;
        let borrowed = |(branch, chance): (&Weighted<'a>, Expr)| Weighted {
            weight: Weight::plain(chance),
            is_nested: branch.is_nested || is_choice,
            step: branch.step,
        };
        lent.branches.iter().zip(chances).map(borrowed).collect()
    }

    /// The probability of each branch: its share of the weight at the highest power of omega.
    pub fn chances(&mut self, branches: &[Weighted], span: Span, watched: &mut Vec<Watched>) -> Vec<Expr> {
        let Some(top) = branches.iter().map(|branch| branch.weight.priority).max() else {
            return Vec::new();
        };
        let in_force = |branch: &Weighted| {
            if branch.weight.priority == top {
                branch.weight.ordinary
            } else {
                Expr::ZERO
            }
        };

        let graph = &mut self.scope.graph;
        let total = graph.sum(branches.iter().map(in_force));
        let total = constant_value(graph, total).map_or(total, |value| graph.number(value));
        self.require(
            Watched {
                requirement: Requirement::constant(Quantity::TotalWeight, total, span),
                term: None,
            },
            watched,
        );

        let share = |weight: Expr| {
            if weight == total {
                Expr::ONE
            } else {
                self.scope.graph.ratio(weight, total)
            }
        };
        branches.iter().map(in_force).map(share).collect()
    }

    pub fn require(&mut self, own: Watched, watched: &mut Vec<Watched>) {
        if self.scope.graph.is_constant(own.requirement.value) {
            self.constants.push(own.requirement);
        } else {
            watched.push(own);
        }
    }

    /// The product of the terms before the full stops of a branch.
    fn weight(&mut self, terms: &[TermId], watched: &mut Vec<Watched>) -> Weight {
        let tree = &self.scope.file.tree;
        let mut whole = Weight::plain(Expr::ONE);
        for &term in terms {
            let mut own = Expr::ONE;
            for factor in tree.chain(Op::Mul, term) {
                let factor = self.factor(factor);
                own = self.scope.graph.mul(own, factor.ordinary);
                whole.priority += factor.priority;
            }

            let requirement = Requirement::constant(Quantity::Weight, own, tree.span(term));
            self.require(
                Watched {
                    requirement,
                    term: Some(term),
                },
                watched,
            );
            whole.ordinary = self.scope.graph.mul(whole.ordinary, own);
        }
        whole
    }

    fn factor(&mut self, id: TermId) -> Weight {
        let tree = &self.scope.file.tree;
        let is_defined = self.scope.find("omega").is_some();
        let is_omega = |id: TermId| !is_defined && tree.is_named(id, "omega");

        let priority = match tree[id] {
            _ if is_omega(id) => 1,
            Term::Binary(Op::Pow, base, power) if is_omega(base) => self.power_of_omega(power),
            _ if tree.descendants(id).any(is_omega) => {
                let found = error::meaning("omega can only be a factor of a weight");
                self.scope
                    .notes
                    .push(found.at(tree.span(id), "write `omega`, or `2*omega^3`"));
                0
            }
            _ => return Weight::plain(self.scope.value(id)),
        };
        Weight {
            ordinary: Expr::ONE,
            priority,
        }
    }

    fn power_of_omega(&mut self, id: TermId) -> i64 {
        let power = self.scope.size(id);
        let is_fixed = self.scope.graph.is_fixed(power);
        let power = self.scope.graph.shape_by(power);

        let is_sound = is_fixed && power.fract() == 0.0 && (0.0..=HIGHEST_POWER).contains(&power);
        if power.is_nan() && is_fixed && !self.scope.notes.has_errors() {
            self.scope
                .notes
                .push(needs_value("a power of omega", self.scope.file.tree.span(id)));
        } else if !is_sound && !self.scope.notes.has_errors() {
            let found =
                error::bad_value("a power of omega is a whole number, from 0 to 1,000,000, that no event changes");
            self.scope
                .notes
                .push(found.at(self.scope.file.tree.span(id), "this is not"));
        }
        power.clamp(0.0, HIGHEST_POWER) as i64
    }
}
