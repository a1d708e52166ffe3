//! Finds the parts of the rates that are more than sums and products.

use crate::base::Span;
use crate::base::sort;
use crate::base::stack::deep;
use crate::derive::Equations;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy)]
pub(super) struct SharpNode {
    pub expr: Expr,
    /// The first rate that holds it.
    pub span: Span,
}

/// Whether a written node is more than sums and products, which need no watching.
fn is_sharp(graph: &Graph, expr: Expr, clock: Option<usize>) -> bool {
    match graph.node(expr) {
        Node::If(..) => true,
        Node::Apply(Op::Fraction, above, below) => !is_share(graph, above, below),
        Node::Apply(op, ..) => {
            op.is_condition() || matches!(op, Op::Min | Op::Max | Op::Abs | Op::Floor) || is_steep(graph, expr, clock)
        }
        _ => false,
    }
}

/// The modeller's quotient by a count is a `Fraction`. Any other is throng's own, unless its divisor is of time.
fn is_steep(graph: &Graph, expr: Expr, clock: Option<usize>) -> bool {
    match graph.node(expr) {
        Node::Apply(Op::Div, _, below) => {
            graph.has_time(below) || clock.is_some_and(|clock| graph.variables_in(below) == [clock])
        }
        _ => graph.has_scale(expr),
    }
}

/// Whether a quotient is like `I/(S + I + R)`, which stays bounded as its divisor empties.
fn is_share(graph: &Graph, above: Expr, below: Expr) -> bool {
    fn vanishes(graph: &Graph, expr: Expr, counts: &FxHashSet<usize>, memo: &mut Memo<bool>) -> bool {
        if let Some(&known) = memo.get(&expr) {
            return known;
        }
        let mut of = |operand| deep(|| vanishes(graph, operand, counts, memo));
        let answer = match graph.node(expr) {
            Node::Variable(index) => counts.contains(&index),
            Node::Apply(Op::Add | Op::Sub | Op::Max, a, b) => of(a) && of(b),
            Node::Apply(Op::Mul | Op::Times | Op::Min, a, b) => of(a) || of(b),
            Node::Apply(Op::Div, a, _) | Node::Named(_, a) => of(a),
            _ => expr == Expr::ZERO,
        };
        memo.insert(expr, answer);
        answer
    }

    let counts = graph.variables_in(below).into_iter().collect();
    graph.is_affine(below, &mut Memo::default()) && vanishes(graph, above, &counts, &mut Memo::default())
}

/// The sharp nodes of what the modeller wrote.
pub(super) fn sharp_nodes(equations: &Equations) -> Vec<SharpNode> {
    let graph = &equations.graph;
    let rates = equations
        .requirements
        .iter()
        .map(|requirement| (requirement.value, requirement.span));
    let terms = equations
        .written_terms
        .iter()
        .copied()
        .chain(equations.interventions.conditions());
    let terms = terms.map(|term| (term, Span::default()));

    let mut seen = FxHashSet::default();
    let mut found = Vec::new();
    for (root, span) in rates.chain(terms) {
        let mut pending = vec![root];
        while let Some(expr) = pending.pop() {
            if !graph.is_constant(expr) && seen.insert(expr) {
                if is_sharp(graph, expr, equations.clock) {
                    found.push(SharpNode { expr, span });
                }
                pending.extend(graph.node(expr).inputs());
            }
        }
    }
    sort::by_key(&mut found, |node| node.expr);
    found
}

/// What the rates that the modeller wrote can do to a solver that does not look for switches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sharpness {
    Gentle,
    /// A bend or an exponential can hide a window.
    Steep,
    Jumping,
}

impl Sharpness {
    pub fn of(equations: &Equations) -> Self {
        let of_node = |node: SharpNode| match equations.graph.node(node.expr) {
            Node::Apply(Op::Fraction, ..) => Self::Gentle,
            _ if equations.graph.jump_within(node.expr).is_some() => Self::Jumping,
            _ => Self::Steep,
        };
        sharp_nodes(equations)
            .into_iter()
            .map(of_node)
            .max()
            .unwrap_or(Self::Gentle)
    }
}
