//! What the form of an expression shows, whatever the state.

use super::graph::{Changes, Graph};
use super::node::{Expr, Memo, Node};
use super::op::Op;
use crate::base::stack::deep;

impl Graph {
    /// Whether `expr` is not negative, given counts and the signs of the parameters. `false` means that it is not known.
    pub fn is_non_negative(&self, expr: Expr, memo: &mut Memo<bool>) -> bool {
        if let Some(&known) = memo.get(&expr) {
            return known;
        }

        let mut holds = |operand| deep(|| self.is_non_negative(operand, memo));
        let answer = match self.node(expr) {
            Node::Number(number) => number.value() >= 0.0,
            Node::Parameter(id) => {
                let parameter = &self.parameters[id];
                parameter.changes != Changes::Freely && (parameter.value >= 0.0 || parameter.value.is_nan())
            }
            Node::Variable(position) => position < self.first_signed,
            Node::Time | Node::Apply(Op::Sub | Op::Neg | Op::Ln | Op::Log10 | Op::Sin | Op::Cos, ..) => false,
            Node::Apply(Op::Mod, _, b) => holds(b),
            Node::Apply(Op::Max, a, b) => holds(a) || holds(b),
            Node::Apply(Op::Pow, a, _) => holds(a),
            Node::Apply(Op::Exp | Op::Sqrt | Op::Abs | Op::Phi | Op::Clamp, ..) => true,
            Node::Apply(op, a, b) => op.is_condition() || holds(a) && holds(b),
            Node::If(_, then, otherwise) => holds(then) && holds(otherwise),
            Node::Named(_, body) | Node::Twin { readable: body, .. } => holds(body),
        };
        memo.insert(expr, answer);
        answer
    }

    /// Whether `expr` can jump as the counts move smoothly, since it tests or rounds them.
    pub fn jumps_with_counts(&self, expr: Expr) -> bool {
        let parts = self.below(&[expr], |part| self.has_counts(part));
        parts
            .into_iter()
            .any(|part| self.jump_within(part).is_some_and(|cause| self.has_counts(cause)))
    }

    /// Whether the operands of a node keep their values between jumps, as `floor(time)` does.
    pub fn is_stepwise(&self, expr: Expr) -> bool {
        let operands: Vec<_> = self.node(expr).inputs().collect();
        let is_smooth = |part: Expr| !self.is_constant(part) && self.jump_within(part) != Some(part);
        let smooth: Vec<_> = operands.into_iter().filter(|&operand| is_smooth(operand)).collect();
        let is_leaf = |part: Expr| matches!(self.node(part), Node::Variable(_) | Node::Time);
        !self.below(&smooth, is_smooth).into_iter().any(is_leaf)
    }

    /// If a node can jump by itself, what decides where it does: the node, or the test of a condition.
    pub fn jump_within(&self, expr: Expr) -> Option<Expr> {
        match self.node(expr) {
            Node::Apply(op, ..) if op.is_condition() || op == Op::Floor => Some(expr),
            Node::If(condition, ..) => Some(condition),
            _ => None,
        }
    }

    /// Whether `expr` is a constant plus constant multiples of the variables and of time.
    pub fn is_affine(&self, expr: Expr, memo: &mut Memo<bool>) -> bool {
        if self.is_constant(expr) {
            return true;
        }
        if let Some(&known) = memo.get(&expr) {
            return known;
        }

        let mut holds = |operand| deep(|| self.is_affine(operand, memo));
        let answer = match self.node(expr) {
            Node::Variable(_) | Node::Time => true,
            Node::Apply(Op::Add | Op::Sub, a, b) => holds(a) && holds(b),
            Node::Apply(Op::Mul | Op::Times, a, b) => {
                (self.is_constant(a) || self.is_constant(b)) && holds(a) && holds(b)
            }
            Node::Apply(Op::Div, a, b) => self.is_constant(b) && holds(a),
            Node::If(condition, a, b) => self.is_constant(condition) && holds(a) && holds(b),
            Node::Apply(Op::Neg, a, _) | Node::Named(_, a) | Node::Twin { robust: a, .. } => holds(a),
            _ => false,
        };
        memo.insert(expr, answer);
        answer
    }

    /// The degree of `expr` as a polynomial in the variables, if it is one. Guards on rates do not count.
    pub fn degree(&self, expr: Expr, memo: &mut Memo<Option<u32>>) -> Option<u32> {
        if !self.has_counts(expr) {
            return Some(0);
        }
        if let Some(&known) = memo.get(&expr) {
            return known;
        }

        let degree = deep(|| self.degree_from_operands(expr, memo));
        memo.insert(expr, degree);
        degree
    }

    fn degree_from_operands(&self, expr: Expr, memo: &mut Memo<Option<u32>>) -> Option<u32> {
        let mut of = |operand| self.degree(operand, memo);
        match self.node(expr) {
            Node::Variable(_) => Some(1),
            Node::Apply(Op::Add | Op::Sub, a, b) => Some(of(a)?.max(of(b)?)),
            Node::Apply(Op::Mul | Op::Times, a, b) => Some(of(a)?.saturating_add(of(b)?)),
            Node::Apply(Op::Div | Op::Ratio | Op::Fraction, a, b) if !self.has_counts(b) => of(a),
            Node::Apply(Op::Pow, a, b) if self.is_fixed(b) => {
                let power = self.current(b);
                let is_whole = power >= 0.0 && power.fract() == 0.0;
                Some(of(a).filter(|_| is_whole)?.saturating_mul(power as u32))
            }
            Node::If(condition, a, b) if !self.has_counts(condition) => Some(of(a)?.max(of(b)?)),
            Node::Apply(Op::Neg | Op::Clamp, a, _) | Node::Named(_, a) | Node::Twin { robust: a, .. } => of(a),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;

    #[test]
    fn sign_degree_and_straightness_follow_from_the_form() {
        // `p` is positive and `q` is negative.
        let cases = [
            ("p*x + 2", true, Some(1), true),
            ("q*x", false, Some(1), true),
            ("x*y/p", true, Some(2), false),
            ("(x + y)^3 - 1", false, Some(3), false),
            ("x/(x + y)", true, None, false),
            ("max(x - y, 0)", true, None, false),
            ("time*x", false, Some(1), false),
            ("x - 2*time", false, Some(1), true),
        ];
        for (text, is_non_negative, degree, is_affine) in cases {
            let mut sketch = Sketch::new();
            let expr = sketch.read(text);
            assert_eq!(
                sketch.graph.is_non_negative(expr, &mut Memo::default()),
                is_non_negative,
                "{text}"
            );
            assert_eq!(sketch.graph.degree(expr, &mut Memo::default()), degree, "{text}");
            assert_eq!(sketch.graph.is_affine(expr, &mut Memo::default()), is_affine, "{text}");
        }
    }
}
