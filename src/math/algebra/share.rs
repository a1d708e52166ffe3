//! Names the parts that would otherwise be printed many times, so that text stays linear in the graph.

use crate::math::expr::{Expr, Graph, Node};

/// A condition of fewer symbols keeps its place, since a name would turn it into a number to be compared again.
const SHORTEST_NAMED_TEST: usize = 40;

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
    for used in reached
        .iter()
        .flat_map(|&expr| graph.node(expr).inputs())
        .chain(roots.iter().copied())
    {
        uses[used.index()] += 1;
    }

    let mut new = vec![Expr::ZERO; graph.len()];
    let mut sizes = vec![0; graph.len()];
    for expr in reached {
        let node = graph.node(expr);
        let mut size = match node {
            Node::Named(..) => 1,
            _ => 1 + node.inputs().map(|input| sizes[input.index()]).sum::<usize>(),
        };
        let mut rebuilt = match node {
            Node::Twin { robust, .. } => new[robust.index()],
            _ => graph.rebuild(expr, |_, operand| new[operand.index()]),
        };

        let least = if uses[expr.index()] > 1 {
            sharing.repeated
        } else {
            sharing.single
        };
        let is_short_test = matches!(node, Node::Apply(op, ..) if op.is_condition()) && size < SHORTEST_NAMED_TEST;
        if size >= least && !is_short_test && !matches!(graph.node(rebuilt), Node::Named(..)) {
            rebuilt = graph.named("", rebuilt);
            size = 1;
        }
        new[expr.index()] = rebuilt;
        sizes[expr.index()] = size;
    }
    roots.iter().map(|root| new[root.index()]).collect()
}
