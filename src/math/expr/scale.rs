//! How fast a smooth function can change its character.
//!
//! A solver sees a rate only where it evaluates it, so a long step can pass over a whole pulse or a whole wave. Each such
//! function has a *scale*, which moves by about 1 while the function does anything new. A step that keeps every scale
//! within a few units misses nothing.

use super::graph::Graph;
use super::node::{Expr, Node};
use super::op::Op;

/// An exponential or a power is followed from 1e-20 to 1e20. Beyond that it is nothing beside 1, or 1 is beside it.
const FACTOR_REACH: f64 = 46.0;
/// A divisor such as `K^n + I^n` can have any size, so it is followed as far as a float goes.
const DIVISOR_REACH: f64 = 700.0;
/// A power up to this is as gentle as the products that any step has to follow.
const GENTLE_POWER: f64 = 4.0;

impl Graph {
    pub fn has_scale(&self, expr: Expr) -> bool {
        match self.node(expr) {
            Node::Apply(Op::Exp | Op::Tanh | Op::Sin | Op::Cos, ..) => true,
            Node::Apply(Op::Pow, _, exponent) => self
                .literal(exponent)
                .is_none_or(|power| !(0.0..=GENTLE_POWER).contains(&power)),
            Node::Apply(Op::Div | Op::Fraction, _, below) => !self.is_constant(below),
            _ => false,
        }
    }

    /// The scale of a node, if it has one: an angle, or the logarithm of a factor.
    pub fn scale(&mut self, expr: Expr) -> Option<Expr> {
        let Node::Apply(op, a, b) = self.node(expr) else {
            return None;
        };
        self.has_scale(expr).then(|| match op {
            Op::Sin | Op::Cos => a,
            Op::Exp => self.within(a, FACTOR_REACH),
            Op::Tanh => {
                let exponent = self.scaled(2.0, a);
                self.within(exponent, FACTOR_REACH)
            }
            Op::Pow => self.logarithm_within(expr, FACTOR_REACH),
            _ => self.logarithm_within(b, DIVISOR_REACH),
        })
    }

    fn logarithm_within(&mut self, factor: Expr, reach: f64) -> Expr {
        let size = self.unary(Op::Abs, factor);
        let logarithm = self.unary(Op::Ln, size);
        self.within(logarithm, reach)
    }

    fn within(&mut self, value: Expr, reach: f64) -> Expr {
        let highest = self.number(reach);
        let lowest = self.number(-reach);
        let capped = self.apply(Op::Min, value, highest);
        self.apply(Op::Max, capped, lowest)
    }
}
