//! The Jacobian in two steps, through the long sums in the rates.
//!
//! Where each group meets every other, each slope depends on every count, and the Jacobian is dense. But it depends on
//! them only through a few sums, such as a force of infection. With a variable for each such sum, the derivatives are no
//! more than the terms that were written.

use super::jacobian::{Entry, Jacobian};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::math::tape::Tape;

/// A sum is long if it reads more counts, or other long sums, than this.
const LONGEST_SHORT: u32 = 8;

pub(super) struct ThroughSums {
    /// The value of each sum. Each reads only the counts, and the sums before it.
    sums: Tape,
    /// That of the slopes and then the sums, by the counts and then the sums.
    jacobian: Jacobian,
}

impl ThroughSums {
    /// Nothing means that there are no long sums, or that even this is too large.
    pub fn new(graph: &Graph, rhs: &[Expr]) -> Option<Self> {
        let sums = long_sums(graph, rhs);
        if sums.is_empty() {
            return None;
        }

        let mut split = graph.clone();
        let mut stand_ins = Memo::default();
        for (at, &sum) in sums.iter().enumerate() {
            stand_ins.insert(sum, split.variable(rhs.len() + at));
        }
        let mut restate = |graph: &mut Graph, expr: Expr| graph.rewrite(expr, &mut stand_ins, &mut |_, same| same);
        let mut rows: Vec<_> = rhs.iter().map(|&slope| restate(&mut split, slope)).collect();
        rows.extend(sums.iter().map(|&sum| split.rebuild(sum, &mut restate)));

        Some(Self {
            sums: Tape::new(graph, rhs.len(), &sums),
            jacobian: Jacobian::of(split, &rows)?,
        })
    }

    /// The entries that `keep` accepts, by columns. The rows and columns of the sums come after those of `state`.
    pub fn entries(&self, values: &[f64], state: &[f64], keep: &dyn Fn(&Entry) -> bool) -> Vec<Entry> {
        let mut extended = state.to_vec();
        extended.extend(self.sums.machine(values).run(state));

        let mut machine = self.jacobian.tape.machine(values);
        self.jacobian.entries(&mut machine, &extended).filter(keep).collect()
    }
}

/// The long sums that something other than a sum reads, with the inner ones first.
fn long_sums(graph: &Graph, rhs: &[Expr]) -> Vec<Expr> {
    let is_sum = |expr: Expr| matches!(graph.node(expr), Node::Apply(Op::Add | Op::Sub, ..));
    let mut nodes = graph.reached(rhs);
    nodes.retain(|&expr| graph.has_counts(expr));

    // A name for a sum is still a part of the slope that adds it.
    let mut is_inside_product = vec![false; graph.len()];
    for &expr in nodes.iter().rev() {
        let node = graph.node(expr);
        let passes_on = matches!(node, Node::Named(..) | Node::Twin { .. } | Node::Apply(Op::Neg, ..));
        let is_product = if passes_on {
            is_inside_product[expr.index()]
        } else {
            !is_sum(expr)
        };
        for input in node.inputs() {
            is_inside_product[input.index()] |= is_product;
        }
    }

    let mut widths = vec![0_u32; graph.len()];
    let mut found = Vec::new();
    for expr in nodes {
        let inputs = graph.node(expr).inputs().map(|input| widths[input.index()]);
        let width = inputs.fold(0, u32::saturating_add).max(1);
        let is_long = width > LONGEST_SHORT && is_sum(expr) && is_inside_product[expr.index()];
        widths[expr.index()] = if is_long { 1 } else { width };
        found.extend(is_long.then_some(expr));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;

    #[test]
    fn the_two_steps_multiply_to_the_derivative() {
        let mut sketch = Sketch::new();
        let long = "(x + 2*y + x*y + x*x + y*y + x*x*y)";
        let rhs = [
            sketch.read(&format!("-x*{long}")),
            sketch.read(&format!("x*{long} - y")),
        ];
        let through = ThroughSums::new(&sketch.graph, &rhs).unwrap();

        let mut matrix = [[0.0; 3]; 3];
        for Entry { row, column, value } in through.entries(&sketch.graph.values(), &[2.0, 3.0], &|_| true) {
            matrix[row][column] = value;
        }
        // The sum is 39, and its derivatives are 20 and 14.
        assert_eq!(matrix, [[-39.0, 0.0, -2.0], [39.0, -1.0, 2.0], [20.0, 14.0, 0.0]]);
    }
}
