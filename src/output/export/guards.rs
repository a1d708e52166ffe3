//! Spells out the operators that only our own tape has.

use crate::math::expr::{Expr, Graph, Memo, Node, Op};

/// The same values from operators that every target has.
pub(crate) fn without_guards(graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
    let mut speller = Speller::default();
    graph.rewrite_all(roots, |graph, expr| speller.spell(graph, expr))
}

#[derive(Default)]
struct Speller {
    /// Whether each expression that has been spelt out can be infinite or undefined.
    risks: Memo<bool>,
    signs: Memo<bool>,
}

impl Speller {
    fn is_risky(&self, expr: Expr) -> bool {
        self.risks.get(&expr) == Some(&true)
    }

    /// The operands of `expr` are already spelt out.
    fn spell(&mut self, graph: &mut Graph, expr: Expr) -> Expr {
        let node = graph.node(expr);
        let has_own_risk = matches!(
            node,
            Node::Apply(Op::Div | Op::Fraction | Op::Pow | Op::Ln | Op::Log10 | Op::Sqrt, ..)
        );
        let is_risky = has_own_risk && !graph.is_constant(expr) || node.inputs().any(|input| self.is_risky(input));

        let plain = match node {
            Node::Twin { robust: inner, .. } | Node::Apply(Op::Frozen, inner, _) => inner,
            Node::Apply(Op::Clamp, a, _) => {
                let is_idle = !is_risky && graph.is_constant(a) && graph.is_non_negative(a, &mut self.signs);
                if is_idle {
                    a
                } else {
                    graph.apply(Op::Max, a, Expr::ZERO)
                }
            }
            Node::Apply(Op::Times, a, b) => self.product(graph, a, b),
            Node::Apply(Op::Ratio, a, b) => {
                let quotient = graph.div(a, b);
                zero_with(graph, b, quotient)
            }
            Node::Apply(Op::Fraction, a, b) => {
                let quotient = graph.div(a, b);
                zero_with(graph, a, quotient)
            }
            Node::Apply(Op::Limit, supply, Expr::ONE) => graph.apply(Op::Min, Expr::ONE, supply),
            Node::Apply(op @ (Op::Limit | Op::Gate), supply, demand) => share_met(graph, op, supply, demand),
            _ => expr,
        };
        self.risks.insert(plain, is_risky);
        plain
    }

    /// A product needs its guard only if a factor can be infinite or undefined.
    fn product(&self, graph: &mut Graph, a: Expr, b: Expr) -> Expr {
        let mut product = graph.mul(a, b);
        if self.is_risky(b) {
            product = zero_with(graph, a, product);
        }
        if self.is_risky(a) {
            product = zero_with(graph, b, product);
        }
        product
    }
}

/// `value`, or 0 wherever `test` is 0.
fn zero_with(graph: &mut Graph, test: Expr, value: Expr) -> Expr {
    let is_zero = graph.apply(Op::Eq, test, Expr::ZERO);
    graph.choose(is_zero, Expr::ZERO, value)
}

/// A limit or a gate.
fn share_met(graph: &mut Graph, op: Op, supply: Expr, demand: Expr) -> Expr {
    let is_gate = op == Op::Gate;
    let need = if is_gate {
        graph.apply(Op::Min, Expr::ONE, demand)
    } else {
        demand
    };

    let share = graph.div(supply, need);
    let has_need = graph.apply(Op::Gt, need, Expr::ZERO);
    let capped = graph.apply(Op::Min, Expr::ONE, share);
    let has_supply = graph.apply(Op::Gt, supply, Expr::ZERO);
    graph.choose(has_need, capped, if is_gate { Expr::ONE } else { has_supply })
}
