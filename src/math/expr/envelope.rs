//! Interval arithmetic on expressions, and not on numbers.
//!
//! Given bounds on each part that depends on time alone, this writes two expressions of the counts between which a rate
//! lies. Neither reads time, so an engine can treat them as it does any constant rate.

use super::graph::Graph;
use super::node::{Expr, Memo, Node};
use super::op::Op;
use crate::base::stack::deep;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub low: Expr,
    pub high: Expr,
}

impl Bounds {
    fn exactly(value: Expr) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    fn reversed(self) -> Self {
        Self {
            low: self.high,
            high: self.low,
        }
    }

    fn is_exact(self) -> bool {
        self.low == self.high
    }
}

pub(crate) struct Envelope<'g> {
    pub graph: &'g mut Graph,
    known: Memo<Bounds>,
    signs: Memo<bool>,
}

impl<'g> Envelope<'g> {
    /// Every way from a root down to time must pass through one of `drivers`.
    pub fn new(graph: &'g mut Graph, drivers: Memo<Bounds>) -> Self {
        Self {
            graph,
            known: drivers,
            signs: Memo::default(),
        }
    }

    pub fn bounds(&mut self, expr: Expr) -> Bounds {
        if !self.graph.has_time(expr) {
            return Bounds::exactly(expr);
        }
        if let Some(&known) = self.known.get(&expr) {
            return known;
        }

        let bounds = deep(|| match self.graph.node(expr) {
            Node::Apply(op, a, b) => {
                let a = self.bounds(a);
                let b = self.bounds(b);
                self.apply(op, a, b)
            }
            Node::If(condition, yes, no) => {
                let [condition, yes, no] = [condition, yes, no].map(|part| self.bounds(part));
                self.choose(condition, yes, no)
            }
            Node::Named(_, body) | Node::Twin { robust: body, .. } => self.bounds(body),
            _ => unreachable!("time is a driver, or lies below one"),
        });
        self.known.insert(expr, bounds);
        bounds
    }

    fn apply(&mut self, op: Op, a: Bounds, b: Bounds) -> Bounds {
        match op {
            Op::Sub | Op::Gt | Op::Ge => self.rising(op, a, b.reversed()),
            Op::Lt | Op::Le => self.rising(op, a.reversed(), b),
            Op::Neg | Op::Not => self.rising(op, a.reversed(), a.reversed()),
            Op::Mul | Op::Times => self.product(op, a, b),
            Op::Div | Op::Ratio | Op::Fraction => self.quotient(op, a, b),
            Op::Pow => self.power(a, b),
            Op::Abs => self.size(a),
            Op::Eq => {
                let at_most = self.apply(Op::Le, a, b);
                let at_least = self.apply(Op::Ge, a, b);
                self.apply(Op::And, at_most, at_least)
            }
            Op::Ne => {
                let is_equal = self.apply(Op::Eq, a, b);
                self.apply(Op::Not, is_equal, is_equal)
            }
            Op::Ln | Op::Log10 | Op::Sqrt => {
                let defined = self.where_defined(a);
                self.rising(op, defined, defined)
            }
            Op::Sin | Op::Cos => Bounds {
                low: self.graph.number(-1.0),
                high: Expr::ONE,
            },
            // These are shares of capacities, which are never negative.
            Op::Limit | Op::Gate => self.rising(op, a, b.reversed()),
            Op::Mod => unreachable!("it is only the readable form of a twin"),
            Op::Add | Op::Min | Op::Max | Op::And | Op::Or => self.rising(op, a, b),
            Op::Exp | Op::Tanh | Op::Floor | Op::Ceil | Op::Phi | Op::Clamp | Op::Frozen => self.rising(op, a, a),
        }
    }

    /// For an operator that does not fall as either operand goes from its `low` to its `high`.
    fn rising(&mut self, op: Op, a: Bounds, b: Bounds) -> Bounds {
        Bounds {
            low: self.graph.apply(op, a.low, b.low),
            high: self.graph.apply(op, a.high, b.high),
        }
    }

    /// For an operator that only rises or only falls along each operand.
    fn corners(&mut self, op: Op, a: Bounds, b: Bounds) -> Bounds {
        let mut bounds = self.rising(op, a, b);
        let crossed = self.rising(op, a, b.reversed());
        for corner in [bounds.low, bounds.high, crossed.low, crossed.high] {
            bounds.low = self.graph.apply(Op::Min, bounds.low, corner);
            bounds.high = self.graph.apply(Op::Max, bounds.high, corner);
        }
        bounds
    }

    fn is_non_negative(&mut self, bounds: Bounds) -> bool {
        self.graph.is_non_negative(bounds.low, &mut self.signs)
    }

    fn product(&mut self, op: Op, a: Bounds, b: Bounds) -> Bounds {
        let rises_with_b = self.is_non_negative(a) || b.is_exact();
        let rises_with_a = self.is_non_negative(b) || a.is_exact();
        if rises_with_a && rises_with_b {
            self.rising(op, a, b)
        } else {
            self.corners(op, a, b)
        }
    }

    fn quotient(&mut self, op: Op, a: Bounds, b: Bounds) -> Bounds {
        if b.is_exact() && self.is_non_negative(b) {
            return self.rising(op, a, b);
        }
        let corners = self.corners(op, a, b);
        if b.is_exact() {
            return corners;
        }

        // A divisor that passes through zero leaves no bound, unless there is nothing to divide.
        let size = self.size(a);
        let passes_zero = self.passes_zero(b);
        let is_unbounded = self.graph.apply(Op::And, passes_zero, size.high);
        self.unbounded_if(is_unbounded, corners)
    }

    fn power(&mut self, base: Bounds, exponent: Bounds) -> Bounds {
        let Some(whole) = self
            .graph
            .literal(exponent.low)
            .filter(|power| power.fract() == 0.0 && exponent.is_exact())
        else {
            // The ends leave out an even power of a base that passes through zero.
            let ends = self.corners(Op::Pow, base, exponent);
            let passes_zero = self.passes_zero(base);
            let at_zero = self.corners(Op::Pow, Bounds::exactly(Expr::ZERO), exponent);
            let wider = self.hull(ends, at_zero);
            return self.choose(Bounds::exactly(passes_zero), wider, ends);
        };

        let size = Bounds::exactly(self.graph.number(whole.abs()));
        let base = if whole % 2.0 == 0.0 { self.size(base) } else { base };
        let power = self.rising(Op::Pow, base, size);
        if whole < 0.0 {
            self.quotient(Op::Div, Bounds::exactly(Expr::ONE), power)
        } else {
            power
        }
    }

    fn size(&mut self, a: Bounds) -> Bounds {
        let opposite = self.apply(Op::Neg, a, a);
        let larger = self.rising(Op::Max, a, opposite);
        self.rising(Op::Clamp, larger, larger)
    }

    /// The part that is not negative. If there is none, it stays negative, so that a root of it is undefined.
    fn where_defined(&mut self, a: Bounds) -> Bounds {
        Bounds {
            low: self.graph.unary(Op::Clamp, a.low),
            high: a.high,
        }
    }

    /// Whether a value moves, and can be zero.
    fn passes_zero(&mut self, a: Bounds) -> Expr {
        let from_below = self.graph.apply(Op::Le, a.low, Expr::ZERO);
        let to_above = self.graph.apply(Op::Ge, a.high, Expr::ZERO);
        let moves = self.graph.apply(Op::Lt, a.low, a.high);
        let holds_zero = self.graph.apply(Op::And, from_below, to_above);
        self.graph.apply(Op::And, holds_zero, moves)
    }

    fn unbounded_if(&mut self, condition: Expr, otherwise: Bounds) -> Bounds {
        let everything = Bounds {
            low: self.graph.number(f64::NEG_INFINITY),
            high: self.graph.number(f64::INFINITY),
        };
        self.choose(Bounds::exactly(condition), everything, otherwise)
    }

    fn hull(&mut self, a: Bounds, b: Bounds) -> Bounds {
        Bounds {
            low: self.graph.apply(Op::Min, a.low, b.low),
            high: self.graph.apply(Op::Max, a.high, b.high),
        }
    }

    /// A branch that is surely not taken may be undefined, so it is not read.
    fn choose(&mut self, condition: Bounds, yes: Bounds, no: Bounds) -> Bounds {
        let in_doubt = if condition.is_exact() { no } else { self.hull(yes, no) };
        let mut pick = |yes, in_doubt, no| {
            let unless_sure = self.graph.choose(condition.high, in_doubt, no);
            self.graph.choose(condition.low, yes, unless_sure)
        };
        Bounds {
            low: pick(yes.low, in_doubt.low, no.low),
            high: pick(yes.high, in_doubt.high, no.high),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::{Sketch, seeded};
    use crate::math::tape::Tape;
    use proptest::prelude::*;
    use proptest::sample::select;

    fn expression() -> impl Strategy<Value = String> {
        const LEAVES: &[&str] = &["x", "y", "p", "q", "time", "time", "2"];
        const FORMS: &[&str] = &[
            "(A + B)",
            "(A - B)",
            "(A * B)",
            "(A / B)",
            "(-A)",
            "(A^2)",
            "(A^3)",
            "(A^(-2))",
            "(A^(p/p + 1))",
            "(2^A)",
            "(abs(A)^B)",
            "min(A, B)",
            "max(A, B)",
            "abs(A)",
            "sqrt(abs(A))",
            "cos(A)",
            "tanh(A)",
            "ceil(A)",
            "mod(A, 2)",
            "(A == B)",
            "(if A < B || !B then A else B)",
        ];
        select(LEAVES).prop_map(String::from).prop_recursive(4, 20, 2, |inner| {
            (select(FORMS), inner.clone(), inner).prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
        })
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn the_bounds_hold_at_every_time_between(
            text in expression(),
            counts in prop::array::uniform2(0..4_u8),
            from in -3.0..3.0,
            length in 0.0..2.0,
        ) {
            let mut sketch = Sketch::new();
            let expr = sketch.read(&text);
            let graph = &mut sketch.graph;
            graph.first_signed = 2;
            let ends = Bounds { low: graph.variable(2), high: graph.variable(3) };
            let drivers = Memo::from_iter([(graph.time(), ends)]);
            let Bounds { low, high } = Envelope::new(graph, drivers).bounds(expr);

            let tape = Tape::new(graph, 4, &[low, expr, high]);
            let mut machine = tape.machine(&graph.values());
            for share in 0..=10 {
                machine.set_time(from + length * (f64::from(share) / 10.0));
                let found: Vec<_> = machine.run(&[counts[0].into(), counts[1].into(), from, from + length]).collect();
                let slack = 1e-12 * (1.0 + found[1].abs());
                let is_outside = found[1] < found[0] - slack || found[1] > found[2] + slack;
                prop_assert!(!is_outside, "{text}: {found:?}");
            }
        }
    }
}
