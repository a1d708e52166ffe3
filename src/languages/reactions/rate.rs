//! The whole rate of a reaction, and what its form shows of how it depends on the reactants.

use crate::base::stack::deep;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::Amount;

/// A rate is tried at each count below a need of up to this many. Past that it is simply given a test.
const MOST_TRIED: i32 = 8;

#[derive(Clone, Copy)]
pub(in crate::languages) struct WholeRate {
    /// On whole individuals.
    pub exact: Expr,
    /// In a large population.
    pub limit: Expr,
}

impl WholeRate {
    pub fn same(rate: Expr) -> Self {
        Self {
            exact: rate,
            limit: rate,
        }
    }
}

/// What a rate does as one of its reactants runs out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ending {
    /// It may go on.
    Unknown,
    /// It is 0 at the end, but is a quotient and may stay large until then.
    Sudden,
    /// It falls to 0.
    Fading,
}

/// A rate as PEPA would write it: the counts of some reactants, times a rate for each of those.
///
/// The solver knows what to do with that form. If a count runs out, `v*S/(S + R)` takes only what arrives, and
/// `v*S/(K + S)` does not start again on the far side of its pole.
pub(super) struct Factored {
    counts: Expr,
    pub per_head: Expr,
    /// For each reactant.
    pub endings: Vec<Ending>,
}

impl Factored {
    pub fn new(graph: &mut Graph, rate: Expr, needs: &[Amount]) -> Self {
        let mut counts = Expr::ONE;
        let mut per_head = rate;
        let mut endings = vec![Ending::Fading; needs.len()];
        // The last factor of a product is the nearest to hand.
        for (need, own) in needs.iter().zip(&mut endings).rev() {
            let count = need.counter.count(graph);
            match without_factor(graph, per_head, count, &mut Memo::default()) {
                Some(rest) => {
                    per_head = rest;
                    counts = graph.mul(count, counts);
                }
                None => *own = ending(graph, per_head, count, &mut Memo::default()),
            }
        }
        Self {
            counts,
            per_head: guard_products(graph, per_head),
            endings,
        }
    }

    pub fn as_written(&self, graph: &mut Graph) -> Expr {
        graph.times(self.per_head, self.counts)
    }

    /// A solver's error can take a count just below zero, and a reaction must not then run backwards and feed on that.
    pub fn clamped(&self, graph: &mut Graph, signs: &mut Memo<bool>) -> Expr {
        if graph.is_constant(self.per_head) && graph.is_non_negative(self.per_head, signs) {
            return self.as_written(graph);
        }
        let per_head = graph.unary(Op::Clamp, self.per_head);
        graph.times(per_head, self.counts)
    }

    /// Whether it is sure to be 0 on some individuals but too few, as `k*A*(A - 1)` is for a need of two.
    pub fn is_zero_on_too_few(&self, graph: &mut Graph, need: Amount) -> bool {
        let held = need.counter.count(graph);
        let is_zero_at = |count: i32| {
            let count = graph.number(count.into());
            graph.rewrite_one(self.per_head, |_, part| if part == held { count } else { part }) == Expr::ZERO
        };
        need.count <= MOST_TRIED && (1..need.count).all(is_zero_at)
    }
}

/// Lets `beta/N * I` be 0 once everybody has gone. A named part is left as it is, since other expressions share it.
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

/// A rate for each of `count`.
pub(super) fn for_each_of(graph: &mut Graph, rate: Expr, count: Expr) -> Expr {
    if count == Expr::ONE {
        return rate;
    }
    without_factor(graph, rate, count, &mut Memo::default()).unwrap_or_else(|| graph.ratio(rate, count))
}

/// Nothing, if `count` is not plainly a factor.
fn without_factor(graph: &mut Graph, product: Expr, count: Expr, memo: &mut Memo<Option<Expr>>) -> Option<Expr> {
    match product {
        Expr::ZERO => return Some(Expr::ZERO),
        _ if product == count => return Some(Expr::ONE),
        _ if !graph.has_counts(product) => return None,
        _ if let Some(&known) = memo.get(&product) => return known,
        _ => {}
    }

    let node = graph.node(product);
    let mut of = |operand| deep(|| without_factor(graph, operand, count, memo));
    let rest = match node {
        Node::Apply(op @ (Op::Mul | Op::Times), a, b) => {
            let operands = of(b).map(|rest| [a, rest]).or_else(|| of(a).map(|rest| [rest, b]));
            operands.map(|[a, b]| graph.apply(op, a, b))
        }
        Node::Apply(op @ (Op::Add | Op::Sub), a, b) => {
            let operands = of(b).and_then(|b| Some([of(a)?, b]));
            operands.map(|[a, b]| graph.apply(op, a, b))
        }
        Node::Apply(op @ (Op::Div | Op::Fraction), a, b) => of(a).map(|rest| graph.apply(op, rest, b)),
        Node::Apply(op @ (Op::Neg | Op::Clamp), a, _) => of(a).map(|rest| graph.unary(op, rest)),
        Node::If(condition, then, otherwise) => {
            let branches = of(then).zip(of(otherwise));
            branches.map(|(then, otherwise)| graph.choose(condition, then, otherwise))
        }
        Node::Named(_, body) => of(body),
        Node::Apply(Op::Pow, base, exponent) if base == count => {
            let lower = graph
                .literal(exponent)
                .filter(|&power| power >= 1.0)
                .map(|power| graph.number(power - 1.0));
            lower.map(|power| graph.apply(Op::Pow, base, power))
        }
        _ => None,
    };
    memo.insert(product, rest);
    rest
}

fn ending(graph: &Graph, rate: Expr, count: Expr, memo: &mut Memo<Ending>) -> Ending {
    match rate {
        _ if rate == count || rate == Expr::ZERO => return Ending::Fading,
        _ if !graph.has_counts(rate) => return Ending::Unknown,
        _ if let Some(&known) = memo.get(&rate) => return known,
        _ => {}
    }

    let mut of = |operand| deep(|| ending(graph, operand, count, memo));
    let found = match graph.node(rate) {
        Node::Apply(Op::Mul | Op::Times | Op::Min, a, b) => of(a).max(of(b)),
        Node::Apply(Op::Add | Op::Sub | Op::Max, a, b) | Node::If(_, a, b) => match of(b) {
            Ending::Unknown => Ending::Unknown,
            other => other.min(of(a)),
        },
        Node::Apply(Op::Fraction | Op::Ratio, above, _) => of(above).min(Ending::Sudden),
        Node::Apply(Op::Pow, base, exponent) if stays_positive(graph, exponent) => of(base),
        Node::Apply(Op::Div | Op::Sqrt | Op::Tanh | Op::Clamp, a, _) | Node::Named(_, a) => of(a),
        _ => Ending::Unknown,
    };
    memo.insert(rate, found);
    found
}

/// A parameter that is changed to 0 or less makes the model be compiled again, but one that an event sets does not.
fn stays_positive(graph: &Graph, exponent: Expr) -> bool {
    let is_plain = matches!(graph.node(exponent), Node::Number(_) | Node::Parameter(_));
    is_plain && graph.is_fixed(exponent) && graph.current(exponent) > 0.0
}
