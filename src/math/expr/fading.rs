//! Whether an expression falls to zero as some counts do.

use super::graph::Graph;
use super::node::{Expr, Memo, Node};
use super::op::Op;
use crate::base::stack::deep;

impl Graph {
    /// Whether the form of `expr` shows that it falls to 0 with one variable, whatever the others do meanwhile.
    ///
    /// `S*I/(S + I)` does with `S`. But `S/(S + R)` does not, since it stays at a half while the two run out together.
    pub fn fades_with(&self, expr: Expr, variable: usize) -> bool {
        let fades = |variables: &[usize]| self.lowest_power(expr, variables, &mut Memo::default()) > 0.0;
        let divisor = |part: Expr| match self.node(part) {
            Node::Apply(Op::Div | Op::Fraction | Op::Ratio, _, below) => Some(self.variables_in(below)),
            _ => None,
        };

        let parts = self.below(&[expr], |part| self.has_counts(part));
        let mut divisors = parts.into_iter().filter_map(divisor);
        fades(&[variable]) && divisors.all(|own| own.binary_search(&variable).is_err() || fades(&own))
    }

    /// The power of ε that `expr` goes as, when each of `variables`, which are in order, goes as ε.
    fn lowest_power(&self, expr: Expr, variables: &[usize], memo: &mut Memo<f64>) -> f64 {
        if expr == Expr::ZERO {
            return f64::INFINITY;
        }
        if !self.has_counts(expr) {
            return 0.0;
        }
        if let Some(&known) = memo.get(&expr) {
            return known;
        }

        let mut of = |operand| deep(|| self.lowest_power(operand, variables, memo));
        let power = match self.node(expr) {
            Node::Variable(position) if variables.binary_search(&position).is_ok() => 1.0,
            Node::Apply(Op::Add | Op::Sub | Op::Max, a, b) | Node::If(_, a, b) => of(a).min(of(b)),
            Node::Apply(Op::Min, a, b) => of(a).max(of(b)),
            Node::Apply(Op::Mul | Op::Times, a, b) => of(a) + of(b),
            Node::Apply(Op::Div | Op::Fraction | Op::Ratio, a, b) => of(a) - of(b),
            Node::Apply(Op::Pow, base, exponent) if self.is_constant(exponent) => {
                let exponent = self.current(exponent);
                // A symbol is positive.
                of(base) * if exponent.is_nan() { 1.0 } else { exponent }
            }
            Node::Apply(Op::Sqrt, a, _) => of(a) / 2.0,
            Node::Apply(Op::Neg | Op::Abs | Op::Clamp, a, _) | Node::Named(_, a) => of(a),
            Node::Apply(Op::Tanh | Op::Sin, a, _) => of(a).max(0.0),
            _ => 0.0,
        };
        memo.insert(expr, power);
        power
    }
}
