//! Each expression is read in two ways, as the modeller grouped it and multiplied out, and the shorter is kept.

use super::poly::{Poly, Term};
use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use std::rc::Rc;

/// The most terms that an expression is multiplied out to.
pub(super) const MOST_TERMS: usize = 64;
/// A product with more factors than this stays in one piece, so that it can be shared.
pub(super) const MOST_FACTORS: usize = 10;
/// An expression of more symbols than this is not searched for a proof or for a shorter form of its parts.
pub(super) const LARGEST_SEARCHED: usize = 200;
/// The number of term operations that a whole model may spend on multiplying out, beyond a few for each node.
const BUDGET: usize = 200_000;
/// An ODE of more symbols than this reads better with its factors pulled out than as a sum of flows.
const LONGEST_SUM_OF_FLOWS: usize = 30;
/// The modeller's own grouping of an ODE gives way only to a form that is less than this many tenths as long.
const TENTHS_TO_BEAT: usize = 8;
const ALL_TENTHS: usize = 10;
/// Sizes stop here, since a shared graph can be exponentially long in print.
const LARGEST_SIZE: usize = 1 << 40;

/// A variable that a conservation law fixes, with its value in the others.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fixed {
    pub variable: Expr,
    pub value: Expr,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Style {
    /// Keep the gates of passive pools, and the guards on rates.
    pub full: bool,
    /// Pull out every common factor, as in a recurrence. An ODE reads better as a sum of flows.
    pub eager: bool,
    pub fixed: Vec<Fixed>,
}

pub(crate) struct Simplifier<'g> {
    pub graph: &'g mut Graph,
    pub(super) style: Style,
    /// What is left of the budget.
    pub(super) fuel: usize,
    /// The value of each variable that a law fixes.
    pub(super) fixed: Memo<Expr>,
    /// For each other variable, the value of one fixed count that it takes part in.
    pub(super) bounds: Memo<Expr>,
    pub(super) known: Known,
}

/// What has been worked out for each expression so far.
#[derive(Default)]
pub(super) struct Known {
    pub is_non_negative: Memo<bool>,
    /// Whether a sum is of names and numbers alone.
    pub is_plain: Memo<bool>,
    /// Without names, and without the variables that laws fix.
    pub reduced: Memo<Expr>,
    pub grouped: Memo<Rc<Poly>>,
    pub as_factor: Memo<Term>,
    pub expanded: Memo<Option<Rc<Poly>>>,
    simplest: Memo<Expr>,
    opened: Memo<Expr>,
    size: Memo<usize>,
}

impl<'g> Simplifier<'g> {
    pub fn new(graph: &'g mut Graph, style: Style) -> Self {
        let mut fixed = Memo::default();
        let mut bounds = Memo::default();
        for &Fixed { variable, value } in &style.fixed {
            fixed.insert(variable, value);
            for part in graph.below(&[value], |expr| graph.has_counts(expr)) {
                bounds.insert(part, value);
            }
        }

        let fuel = BUDGET + 2 * graph.len();
        Self {
            graph,
            style,
            fuel,
            fixed,
            bounds,
            known: Known::default(),
        }
    }

    /// The number of symbols in `expr` when it is printed.
    pub fn size(&mut self, expr: Expr) -> usize {
        if let Some(&known) = self.known.size.get(&expr) {
            return known;
        }

        let node = self.graph.node(expr);
        let mut size = 1_usize;
        if !matches!(node, Node::Named(..)) {
            for operand in node.operands() {
                size = size.saturating_add(deep(|| self.size(operand))).min(LARGEST_SIZE);
            }
        }
        self.known.size.insert(expr, size);
        size
    }

    pub fn simplify(&mut self, expr: Expr) -> Expr {
        if let Some(&known) = self.known.simplest.get(&expr) {
            return known;
        }

        let grouped = deep(|| self.group(expr));
        let mut best = self.build(&grouped);
        if self.size(best) > 1 && grouped.len() <= MOST_TERMS {
            best = self.shorter_form(expr, &grouped, best).unwrap_or(best);
        }
        self.known.simplest.extend([(expr, best), (best, best)]);
        best
    }

    /// A form of `expr` that is clearly shorter than `written`, which is how it is `grouped`.
    fn shorter_form(&mut self, expr: Expr, grouped: &Poly, written: Expr) -> Option<Expr> {
        let expanded = deep(|| self.expand(expr));
        let mut rivals = Vec::new();
        if let Some(expanded) = &expanded {
            rivals.push(self.build(expanded));
        }

        let size = self.size(written);
        if self.style.eager || size > LONGEST_SUM_OF_FLOWS || !self.graph.has_counts(written) {
            rivals.push(self.factored(grouped));
            if let Some(expanded) = &expanded {
                rivals.push(self.factored(expanded));
            }
        }

        let tenths = if self.style.eager { ALL_TENTHS } else { TENTHS_TO_BEAT };
        let shortest = rivals.into_iter().min_by_key(|&rival| self.size(rival))?;
        (self.size(shortest) * ALL_TENTHS < size * tenths).then_some(shortest)
    }

    /// Simplifies a sum, and puts its positive terms first.
    pub fn simplify_sum(&mut self, expr: Expr) -> Expr {
        let simplest = self.simplify(expr);
        let grouped = self.group(simplest);
        self.build_sorted(&grouped)
    }

    /// Takes these as they are.
    pub fn leave(&mut self, finished: &[Expr]) {
        self.known.opened.extend(finished.iter().map(|&expr| (expr, expr)));
    }

    /// A function of time keeps its form, since `2*pi*time/365` says more than `0.00548*pi*time`.
    fn as_written(&mut self, expr: Expr) -> Expr {
        deep(|| match self.graph.node(expr) {
            Node::Twin { readable: inner, .. } | Node::Apply(Op::Clamp, inner, _) => self.as_written(inner),
            Node::Apply(op, a, b) => {
                let first = self.as_written(a);
                let second = if op.is_unary() { first } else { self.as_written(b) };
                self.graph.apply(op, first, second)
            }
            Node::If(condition, then, otherwise) => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|part| self.as_written(part));
                self.graph.choose(condition, then, otherwise)
            }
            _ => self.open(expr),
        })
    }

    /// Simplifies inside anything that is not arithmetic, and removes what is there only for the solver.
    pub(super) fn open(&mut self, expr: Expr) -> Expr {
        if let Some(&known) = self.known.opened.get(&expr) {
            return known;
        }

        let is_of_time = self.graph.has_time(expr) && !self.graph.has_counts(expr);
        let opened = deep(|| match self.graph.node(expr) {
            Node::Twin { readable: body, .. } | Node::Apply(Op::Frozen, body, _) => self.open(body),
            Node::Apply(Op::Clamp, a, _) if !self.style.full => self.open(a),
            Node::Apply(Op::Gate, ..) if !self.style.full => Expr::ONE,
            Node::Apply(Op::Clamp, a, _) => self.extreme(Op::Max, a, Expr::ZERO),
            Node::Apply(op @ (Op::Limit | Op::Gate), a, b) => {
                let need = if op == Op::Gate {
                    self.graph.apply(Op::Min, Expr::ONE, b)
                } else {
                    b
                };
                let share = self.graph.ratio(a, need);
                self.extreme(Op::Min, Expr::ONE, share)
            }
            Node::Apply(op @ (Op::Min | Op::Max), a, b) => self.extreme(op, a, b),
            Node::Apply(Op::Add | Op::Sub | Op::Neg, ..) => expr,
            Node::Apply(..) if self.as_product(expr).is_some() => expr,
            Node::Apply(..) if is_of_time => self.as_written(expr),
            Node::Named(label, body) if is_of_time => {
                let body = self.as_written(body);
                self.graph.with_label(label, body)
            }
            Node::Apply(op, a, b) => {
                let a = self.simplify(a);
                let b = self.simplify(b);
                self.graph.apply(op, a, b)
            }
            Node::If(condition, then, otherwise) => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|part| self.simplify(part));
                self.graph.choose(condition, then, otherwise)
            }
            Node::Named(..) if self.graph.is_pi(expr) => expr,
            Node::Named(label, body) => {
                let body = self.simplify(body);
                self.graph.with_label(label, body)
            }
            Node::Number(_) | Node::Parameter(_) | Node::Variable(_) | Node::Time => expr,
        });
        self.known.opened.extend([(expr, opened), (opened, opened)]);
        opened
    }

    /// `min` or `max`, or just one side if that side always wins.
    fn extreme(&mut self, op: Op, a: Expr, b: Expr) -> Expr {
        let a = self.simplify(a);
        let b = self.simplify(b);
        let mut beats = |one, other| {
            if op == Op::Min {
                self.at_most(one, other)
            } else {
                self.at_most(other, one)
            }
        };

        if beats(a, b) {
            a
        } else if beats(b, a) {
            b
        } else {
            self.graph.apply(op, a, b)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;

    fn simplified(text: &str, eager: bool) -> String {
        let mut sketch = Sketch::new();
        let expr = sketch.read(text);
        let simplest = Simplifier::new(
            &mut sketch.graph,
            Style {
                eager,
                ..Style::default()
            },
        )
        .simplify(expr);
        sketch.print(simplest)
    }

    #[test]
    fn like_terms_gather_and_like_factors_cancel() {
        assert_eq!(simplified("p*x + x*p - y + y", false), "2*p*x");
        assert_eq!(simplified("x*(x + y)*p/(y + x)", false), "p*x");
        assert_eq!(simplified("(x*x + 2*x*y + y*y)/(x + y)", false), "x + y");
        assert_eq!(simplified("x/9 + 2*x/9", false), "x/3");
    }

    #[test]
    fn a_recurrence_is_factored_and_an_ode_stays_a_sum_of_flows() {
        assert_eq!(simplified("x + p*x - q*x", true), "(1 + p - q)*x");
        assert_eq!(simplified("p*x - q*x", false), "p*x - q*x");
    }
}
