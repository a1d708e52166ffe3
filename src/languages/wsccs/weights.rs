//! Flattens a choice, and those that lend to it, into weighted branches.

use super::agents::{Agents, Alternative};
use crate::base::stack::deep;
use crate::base::{Span, error};
use crate::languages::syntax::{Scope, Term, TermId};
use crate::math::algebra::constant_value;
use crate::math::expr::{Expr, Op};
use crate::model::{Quantity, Requirement};
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct Weighted<'a> {
    pub weight: Expr,
    /// The power of omega.
    pub priority: i64,
    /// Whether it has come through a choice within a choice.
    pub nested: bool,
    pub action: &'a str,
    pub co: bool,
    pub target: TermId,
    pub span: Span,
}

pub(super) struct Flat<'a> {
    pub branches: Vec<Weighted<'a>>,
    /// The weights that depend on counts, each with its term if it has one.
    pub watched: Vec<(Requirement, Option<TermId>)>,
}

#[derive(Default)]
pub(super) struct Weights<'a> {
    done: FxHashMap<usize, Rc<Flat<'a>>>,
    pub constants: Vec<Requirement>,
}

impl<'a> Weights<'a> {
    pub fn flatten(&mut self, scope: &mut Scope<'a>, agents: &Agents<'a>, choice: usize) -> Rc<Flat<'a>> {
        if let Some(known) = self.done.get(&choice) {
            return known.clone();
        }
        let options = &agents.choices[choice].options;
        let mut flat = Flat {
            branches: Vec::new(),
            watched: Vec::new(),
        };
        let mut places = FxHashMap::default();
        for (factors, option) in options {
            let (weight, priority) = self.weight(scope, factors, &mut flat);
            let lent = match *option {
                Alternative::Step {
                    action,
                    co,
                    target,
                    span,
                } => {
                    vec![Weighted {
                        weight: Expr::ONE,
                        priority: 0,
                        nested: false,
                        action,
                        co,
                        target,
                        span,
                    }]
                }
                Alternative::Lent(lender) => {
                    let lent = deep(|| self.flatten(scope, agents, lender));
                    flat.watched.extend(lent.watched.iter().cloned());
                    if options.len() == 1 && factors.is_empty() {
                        flat.branches.clone_from(&lent.branches);
                        continue;
                    }
                    let chances = self.chances(scope, &lent.branches, agents.choices[lender].span, &mut flat.watched);
                    let nested = |branch: &Weighted| branch.nested || chances.len() > 1;
                    lent.branches
                        .iter()
                        .zip(&chances)
                        .map(|(branch, &weight)| Weighted {
                            weight,
                            priority: 0,
                            nested: nested(branch),
                            ..*branch
                        })
                        .collect()
                }
            };
            for branch in lent {
                let weight = scope.graph.times(weight, branch.weight);
                let place = *places.entry((branch.target, priority)).or_insert(flat.branches.len());
                match flat.branches.get_mut(place) {
                    Some(same) => same.weight = scope.graph.add(same.weight, weight),
                    None => flat.branches.push(Weighted {
                        weight,
                        priority,
                        ..branch
                    }),
                }
            }
        }
        flat.watched.sort_by_key(|watched| (watched.0.value, watched.0.span));
        flat.watched.dedup_by_key(|watched| (watched.0.value, watched.0.span));
        self.done.entry(choice).or_insert(Rc::new(flat)).clone()
    }

    /// The probability of each branch: its share of the weight at the highest power of omega.
    pub fn chances(
        &mut self,
        scope: &mut Scope,
        branches: &[Weighted],
        span: Span,
        watched: &mut Vec<(Requirement, Option<TermId>)>,
    ) -> Vec<Expr> {
        let top = branches.iter().map(|branch| branch.priority).max();
        let weights: Vec<_> = branches
            .iter()
            .map(|branch| {
                if Some(branch.priority) == top {
                    branch.weight
                } else {
                    Expr::ZERO
                }
            })
            .collect();
        let total = scope.graph.sum(weights.iter().copied());
        let total = constant_value(&mut scope.graph, total).map_or(total, |value| scope.graph.number(value));
        if !branches.is_empty() {
            self.require(
                scope,
                Requirement::constant(Quantity::TotalWeight, total, span),
                None,
                watched,
            );
        }
        weights
            .into_iter()
            .map(|weight| {
                if weight == total {
                    Expr::ONE
                } else {
                    scope.graph.ratio(weight, total)
                }
            })
            .collect()
    }

    fn require(
        &mut self,
        scope: &Scope,
        requirement: Requirement,
        term: Option<TermId>,
        watched: &mut Vec<(Requirement, Option<TermId>)>,
    ) {
        if scope.graph.has_counts(requirement.value) {
            watched.push((requirement, term))
        } else {
            self.constants.push(requirement)
        }
    }

    /// A product of factors, as an ordinary weight and a power of omega.
    fn weight(&mut self, scope: &mut Scope, terms: &[TermId], flat: &mut Flat) -> (Expr, i64) {
        let tree = &scope.file.tree;
        let (mut weight, mut priority) = (Expr::ONE, 0_i64);
        for &term in terms {
            let mut own = Expr::ONE;
            for factor in tree.chain(Op::Mul, term) {
                let is_omega = |id: TermId| {
                    matches!(&tree[id], Term::Name(name) if name == "omega") && scope.find("omega").is_none()
                };
                match tree[factor] {
                    _ if is_omega(factor) => priority += 1,
                    Term::Binary(Op::Pow, base, power) if is_omega(base) => {
                        let value = scope.size(power);
                        let value = scope.current(value);
                        if (value.fract() != 0.0 || !(0.0..=1e6).contains(&value)) && !scope.notes.has_errors() {
                            scope.notes.push(
                                error::meaning("a power of omega is a whole number, from 0 to 1,000,000")
                                    .at(tree.span(power), "this is not"),
                            );
                        }
                        priority += value.clamp(0.0, 1e6) as i64;
                    }
                    _ if tree.descendants(factor).any(is_omega) => {
                        scope.notes.push(
                            error::meaning("omega can only be a factor of a weight")
                                .at(tree.span(factor), "write `omega`, or `2*omega^3`"),
                        );
                    }
                    _ => {
                        let value = scope.value(factor);
                        own = scope.graph.mul(own, value);
                    }
                }
            }
            self.require(
                scope,
                Requirement::constant(Quantity::Weight, own, tree.span(term)),
                Some(term),
                &mut flat.watched,
            );
            weight = scope.graph.mul(weight, own);
        }
        (weight, priority)
    }
}
