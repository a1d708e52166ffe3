//! The whole rate of a reaction, and what its form shows.

use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::{Amount, CounterId};

/// A law is tried at each count below a need of up to this many. Past that it is simply given a test.
const MOST_TRIED: i32 = 8;

#[derive(Clone, Copy)]
pub(in crate::languages) struct Law {
    /// On whole individuals.
    pub exact: Expr,
    /// In a large population.
    pub limit: Expr,
}

impl Law {
    pub fn same(rate: Expr) -> Self {
        Self {
            exact: rate,
            limit: rate,
        }
    }

    fn map(self, mut change: impl FnMut(Expr) -> Expr) -> Self {
        Self {
            exact: change(self.exact),
            limit: change(self.limit),
        }
    }

    /// Lets `beta/N * S * I` be 0 once everybody has gone.
    pub(super) fn with_products_guarded(self, graph: &mut Graph) -> Self {
        let parts = graph.below(&[self.limit], |part| graph.has_counts(part));
        if !parts
            .into_iter()
            .any(|part| matches!(graph.node(part), Node::Apply(Op::Fraction, ..)))
        {
            return self;
        }
        self.map(|rate| guard_products(graph, rate))
    }

    /// A solver's error can take a count just below zero, and a reaction must not then run backwards and feed on that.
    pub(super) fn clamped(self, graph: &mut Graph, signs: &mut Memo<bool>) -> Self {
        self.map(|rate| {
            let is_decay = graph.is_affine(rate, &mut Memo::default()) && graph.is_non_negative(rate, signs);
            if is_decay { rate } else { graph.unary(Op::Clamp, rate) }
        })
    }

    /// Whether the exact rate is sure to be 0 on fewer individuals than are needed, as `k*A*(A - 1)` is for two.
    pub(super) fn waits_for(self, graph: &mut Graph, need: Amount) -> bool {
        let held = need.counter.count(graph);
        let fades = graph.fades_with(self.exact, need.counter.index());
        let is_zero_at = |count: i32| {
            let count = graph.number(count.into());
            graph.rewrite_one(self.exact, |_, part| if part == held { count } else { part }) == Expr::ZERO
        };
        fades && need.count <= MOST_TRIED && (1..need.count).all(is_zero_at)
    }
}

/// A named part is left as it is, since other expressions share it.
fn guard_products(graph: &mut Graph, rate: Expr) -> Expr {
    let Node::Apply(op @ (Op::Mul | Op::Add | Op::Sub), a, b) = graph.node(rate) else {
        return rate;
    };
    let [a, b] = [a, b].map(|operand| deep(|| guard_products(graph, operand)));
    if op == Op::Mul {
        graph.times(a, b)
    } else {
        graph.apply(op, a, b)
    }
}

/// A rate for each of those at one counter.
pub(super) fn per_head(graph: &mut Graph, rate: Expr, actors: CounterId) -> Expr {
    let count = actors.count(graph);
    without_factor(graph, rate, count).unwrap_or_else(|| graph.ratio(rate, count))
}

/// Nothing, if `count` is not plainly a factor.
fn without_factor(graph: &mut Graph, product: Expr, count: Expr) -> Option<Expr> {
    if product == count {
        return Some(Expr::ONE);
    }
    let Node::Apply(op, a, b) = graph.node(product) else {
        return None;
    };

    let mut of = |operand| deep(|| without_factor(graph, operand, count));
    match op {
        Op::Mul | Op::Times => {
            let [a, b] = of(a).map(|rest| [rest, b]).or_else(|| of(b).map(|rest| [a, rest]))?;
            Some(graph.apply(op, a, b))
        }
        Op::Div | Op::Fraction => of(a).map(|rest| graph.apply(op, rest, b)),
        Op::Clamp => of(a).map(|rest| graph.unary(op, rest)),
        _ => None,
    }
}
