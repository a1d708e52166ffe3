//! Puts `1.0*` before each product, quotient and power of integers. They have only 32 bits, and Storm divides them whole.

use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::output::listing::Listing;

/// A larger number is written as a float.
pub(super) const LARGEST_INTEGER: f64 = 1e9;

pub(super) struct Widener {
    /// Stands for `1.0`, which as a number would be simplified away.
    one: Expr,
    widened: Memo<Expr>,
    is_integer: Memo<bool>,
}

impl Widener {
    pub fn new(listing: &mut Listing) -> Self {
        let one = listing.graph.new_parameter("1.0", 1.0);
        let mut widener = Self {
            one,
            widened: Memo::default(),
            is_integer: Memo::default(),
        };

        // A formula keeps its name, and has the type of its body.
        for named in listing.definitions.clone() {
            let body = listing.body(named);
            let body = widener.widen(&mut listing.graph, body);
            widener.widened.insert(named, named);
            widener.is_integer.insert(named, widener.is_integer[&body]);
        }
        widener
    }

    pub fn widen_all(&mut self, graph: &mut Graph, roots: Vec<Expr>) -> Vec<Expr> {
        roots.into_iter().map(|root| self.widen(graph, root)).collect()
    }

    fn widen(&mut self, graph: &mut Graph, root: Expr) -> Expr {
        let Self {
            one,
            widened,
            is_integer,
        } = self;
        graph.rewrite(root, widened, &mut |graph, mut expr| {
            let is_whole = |operand: Expr| is_integer.get(&operand) == Some(&true);
            let gives_integer = match graph.node(expr) {
                Node::Apply(op @ (Op::Mul | Op::Div | Op::Pow), a, b) => {
                    if is_whole(a) && is_whole(b) {
                        let float = graph.mul(*one, a);
                        expr = graph.apply(op, float, b);
                    }
                    false
                }
                Node::Apply(Op::Exp | Op::Ln | Op::Log10 | Op::Tanh | Op::Sqrt, ..) | Node::Parameter(_) => false,
                Node::Apply(Op::Floor, ..) => true,
                Node::Apply(op, a, b) => op.is_condition() || is_whole(a) && is_whole(b),
                Node::If(_, yes, no) => is_whole(yes) && is_whole(no),
                Node::Number(number) => number.value().fract() == 0.0 && number.value().abs() <= LARGEST_INTEGER,
                node => node.operands().all(is_whole),
            };
            is_integer.insert(expr, gives_integer);
            expr
        })
    }
}
