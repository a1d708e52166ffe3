//! Where a rate such as `doses/S` meets its pole, because the counts that divide it run out.
//!
//! All quotients over the same counts share one pole, so that they share what arrives in proportion. It lies a hair above
//! zero, where each of them is still defined.

use super::sharp::SharpNode;
use crate::base::Span;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use std::collections::BTreeMap;

/// The quotients have met their pole when they reach this. What is then left of the counts is too little to show.
const LARGEST_QUOTIENT: f64 = 1e11;
/// A numerator that other counts drive can fall to zero. Its pole stays this far up, clear of the rounding of the flows.
const LOWEST_POLE: f64 = 1e-12;
/// A constant below this in a divisor, as in `doses/(S + 1e-9)`, is only there to keep it from zero.
const TOKEN_CONSTANT: f64 = 1e-7;
/// The pole of such a divisor is put at this many times its constant, where the quotient is still almost whole.
const TOKEN_MARGIN: f64 = 1e3;
/// The pole of `S + R` lies this many times higher than that of `S`, so that an empty `S` takes next to none of its flow.
const NESTING_MARGIN: f64 = 1e4;
/// A quotient below this is of two counts that fade together, and needs no cap.
const MODEST_QUOTIENT: f64 = 1e3;

pub(super) struct Quotient {
    pub expr: Expr,
    /// Whether its divisor has no constant to speak of, which can depend on the parameters.
    pub has_pole: Expr,
    /// The quotient with a divisor that the solver's error cannot take through zero.
    pub capped: Expr,
}

pub(super) struct Pole {
    pub counts: Vec<usize>,
    /// That the counts add up to more than their level at the pole.
    pub test: Expr,
    pub quotients: Vec<Quotient>,
    /// The first rate that has it.
    pub span: Span,
}

struct Draft {
    level: Expr,
    quotients: Vec<Quotient>,
    span: Span,
}

fn with_counts_at(graph: &mut Graph, expr: Expr, value: Expr) -> Expr {
    let replace = |graph: &mut Graph, own: Expr| {
        if matches!(graph.node(own), Node::Variable(_)) {
            value
        } else {
            own
        }
    };
    graph.rewrite_one(expr, replace)
}

/// A quotient, and the sum of its counts at which it meets its pole.
fn examine(graph: &mut Graph, expr: Expr, above: Expr, below: Expr) -> (Quotient, Expr) {
    let constant = with_counts_at(graph, below, Expr::ZERO);
    let token = graph.number(TOKEN_CONSTANT);
    let has_pole = graph.apply(Op::Lt, constant, token);

    let size = graph.unary(Op::Abs, above);
    let least = graph.scaled(1.0 / LARGEST_QUOTIENT, size);
    let least = graph.add_scaled(least, TOKEN_MARGIN, constant);
    let least = graph.choose(has_pole, least, Expr::ZERO);

    let at_one = with_counts_at(graph, below, Expr::ONE);
    let weight = graph.sub(at_one, constant);
    let mut level = graph.ratio(least, weight);
    let counts = graph.variables_in(below);
    if graph.has_counts(above) && graph.variables_in(above).iter().all(|driver| !counts.contains(driver)) {
        let floor = graph.number(LOWEST_POLE);
        let floor = graph.choose(has_pole, floor, Expr::ZERO);
        level = graph.add(level, floor);
    }

    let lowest = graph.apply(Op::Max, least, constant);
    let divisor = graph.apply(Op::Max, below, lowest);
    let mut capped = graph.apply(Op::Fraction, above, divisor);
    if graph.has_counts(above) {
        let distance = graph.unary(Op::Abs, below);
        let modest = graph.scaled(MODEST_QUOTIENT, distance);
        let is_large = graph.apply(Op::Gt, size, modest);
        // A new node, since the quotient itself is about to be replaced.
        let plain = graph.ratio(above, below);
        capped = graph.choose(is_large, capped, plain);
    }
    (Quotient { expr, has_pole, capped }, level)
}

pub(super) fn find(graph: &mut Graph, written: &[SharpNode]) -> Vec<Pole> {
    let mut drafts = BTreeMap::<Vec<usize>, Draft>::new();
    for &SharpNode { expr, span } in written {
        let Node::Apply(Op::Fraction, above, below) = graph.node(expr) else {
            continue;
        };
        if graph.is_affine(below, &mut Memo::default()) && graph.is_non_negative(below, &mut Memo::default()) {
            let (quotient, level) = examine(graph, expr, above, below);
            if quotient.has_pole == Expr::ZERO {
                continue;
            }
            let empty = Draft {
                level: Expr::ZERO,
                quotients: Vec::new(),
                span,
            };
            let draft = drafts.entry(graph.variables_in(below)).or_insert(empty);
            draft.level = graph.add(draft.level, level);
            draft.quotients.push(quotient);
        }
    }

    let levels: BTreeMap<_, _> = drafts
        .iter()
        .map(|(counts, draft)| (counts.clone(), draft.level))
        .collect();
    let mut poles = Vec::new();
    for (counts, draft) in drafts {
        let Draft {
            mut level,
            quotients,
            span,
        } = draft;
        let sharing_first = counts
            .iter()
            .flat_map(|&first| levels.range(vec![first]..vec![first + 1]));
        let is_inside =
            |inner: &[usize]| inner.len() < counts.len() && inner.iter().all(|count| counts.contains(count));
        for (_, &inner) in sharing_first.filter(|(inner, _)| is_inside(inner)) {
            level = graph.add_scaled(level, NESTING_MARGIN, inner);
        }

        let variables: Vec<_> = counts.iter().map(|&count| graph.variable(count)).collect();
        let total = graph.sum(variables);
        poles.push(Pole {
            test: graph.apply(Op::Gt, total, level),
            counts,
            quotients,
            span,
        });
    }
    poles
}
