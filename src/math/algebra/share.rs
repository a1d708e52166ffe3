//! Names the parts that would otherwise be printed many times, so that text stays linear in the graph.

use crate::math::expr::{Expr, Graph, Node};

#[derive(Clone, Copy)]
pub(crate) struct Sharing {
    /// A part that is used twice gets a name from this many symbols up.
    pub repeated: usize,
    /// Any part gets one at this size, for targets whose parsers have limits.
    pub single: usize,
}

impl Sharing {
    /// Everything is written out in full.
    pub const NONE: Self = Self {
        repeated: usize::MAX,
        single: usize::MAX,
    };
}

/// Gives each such part of `roots` an empty label, for the printer to number. Twins are left to their robust form.
pub(crate) fn name_shared(graph: &mut Graph, roots: &[Expr], sharing: Sharing) -> Vec<Expr> {
    let reached = graph.reached(roots);
    let mut uses = vec![0_usize; graph.len()];
    reached
        .iter()
        .flat_map(|&expr| graph.node(expr).inputs())
        .chain(roots.iter().copied())
        .for_each(|input| uses[input.index()] += 1);
    let (mut new, mut sizes) = (vec![Expr::ZERO; graph.len()], vec![0; graph.len()]);
    for expr in reached {
        let node = graph.node(expr);
        let mut size = if matches!(node, Node::Named(..)) {
            1
        } else {
            1 + node.inputs().map(|input| sizes[input.index()]).sum::<usize>()
        };
        let of = |operand: Expr| new[operand.index()];
        let mut rebuilt = match node {
            Node::Apply(op, a, b) => graph.apply(op, of(a), of(b)),
            Node::If(condition, then, otherwise) => graph.choose(of(condition), of(then), of(otherwise)),
            Node::Named(label, body) => graph.with_label(label, of(body)),
            Node::Twin { robust, .. } => of(robust),
            _ => expr,
        };
        let is_test = matches!(node, Node::Apply(op, ..) if op.is_condition());
        if size
            >= if uses[expr.index()] > 1 {
                sharing.repeated
            } else {
                sharing.single
            }
            && !matches!(graph.node(rebuilt), Node::Named(..))
            && !(is_test && size < 40)
        {
            (rebuilt, size) = (graph.named("", rebuilt), 1);
        }
        (new[expr.index()], sizes[expr.index()]) = (rebuilt, size);
    }
    roots.iter().map(|root| new[root.index()]).collect()
}
