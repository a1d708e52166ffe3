//! Writes a rate as a function of time multiplied by a function of the counts, as most seasonal rates can be.

use super::graph::Graph;
use super::node::{Expr, Memo, Node};
use super::op::Op;
use crate::base::stack::deep;

/// Two factors, whose product is the rate wherever that is not negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Separated {
    /// It reads no count.
    pub of_time: Expr,
    /// It does not read time, and is never negative.
    pub of_counts: Expr,
}

#[derive(Default)]
pub(crate) struct Separator {
    known: Memo<Option<Separated>>,
    signs: Memo<bool>,
}

impl Separator {
    /// Nothing, if it does not depend on time, or is no such product.
    pub fn separate(&mut self, graph: &mut Graph, rate: Expr) -> Option<Separated> {
        if graph.has_time(rate) {
            self.factors(graph, rate)
        } else {
            None
        }
    }

    fn factors(&mut self, graph: &mut Graph, expr: Expr) -> Option<Separated> {
        if let Some(&known) = self.known.get(&expr) {
            return known;
        }
        let found = deep(|| self.find(graph, expr));
        self.known.insert(expr, found);
        found
    }

    fn find(&mut self, graph: &mut Graph, expr: Expr) -> Option<Separated> {
        let node = graph.node(expr);
        if !graph.has_time(expr) {
            return graph.is_non_negative(expr, &mut self.signs).then_some(Separated {
                of_time: Expr::ONE,
                of_counts: expr,
            });
        }

        match node {
            Node::Apply(Op::Clamp, inner, _) | Node::Named(_, inner) | Node::Twin { robust: inner, .. } => {
                self.factors(graph, inner)
            }
            _ if !graph.has_counts(expr) => Some(Separated {
                of_time: expr,
                of_counts: Expr::ONE,
            }),
            // A fixed factor goes with time, where it costs nothing at each jump.
            Node::Apply(op @ (Op::Mul | Op::Div), a, fixed) | Node::Apply(op @ Op::Mul, fixed, a)
                if graph.is_fixed(fixed) =>
            {
                let a = self.factors(graph, a)?;
                Some(Separated {
                    of_time: graph.apply(op, a.of_time, fixed),
                    ..a
                })
            }
            Node::Apply(op @ (Op::Mul | Op::Times | Op::Div | Op::Ratio | Op::Fraction), a, b) => {
                let a = self.factors(graph, a)?;
                let b = self.factors(graph, b)?;
                Some(Separated {
                    of_time: graph.apply(op, a.of_time, b.of_time),
                    of_counts: graph.apply(op, a.of_counts, b.of_counts),
                })
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;

    #[test]
    fn a_product_is_separated_and_a_sum_is_not() {
        let mut sketch = Sketch::new();
        let mut separate = |text: &str| {
            let rate = sketch.read(text);
            Separator::default().separate(&mut sketch.graph, rate)
        };
        let found = separate("cos(time) * (x + 1) / 7 * y").unwrap();
        for text in ["x + time", "time * (1 - x)", "x * y"] {
            assert!(separate(text).is_none(), "{text}");
        }

        assert_eq!(found.of_time, sketch.read("cos(time) / 7"));
        assert_eq!(
            sketch
                .graph
                .evaluate(found.of_counts, &[2.0, 5.0], &mut Memo::default()),
            15.0
        );
    }
}
