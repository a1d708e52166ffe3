//! Symbolic derivatives. In reverse mode, those of one expression by all its leaves cost as much as the expression.
//! In forward mode, so do those of many expressions in one direction.
//!
//! At a tie, `min` and `max` follow their first side.

use super::graph::Graph;
use super::node::{Dependence, Expr, Memo, Node};
use super::op::Op;

/// The derivative by one variable, parameter or time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Derivative {
    pub leaf: Expr,
    pub value: Expr,
}

/// The derivative by the variable at one position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Partial {
    pub variable: usize,
    pub value: Expr,
}

/// Which operand a derivative is by. Those of a condition are its test, its first branch, and the other.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    First,
    Second,
    Third,
}

impl Graph {
    /// The derivatives of `root` that are not zero, by each leaf of the kinds `by`.
    pub fn derivatives(&mut self, root: Expr, by: Dependence) -> Vec<Derivative> {
        let order = self.below(&[root], |expr| self.dependence(expr).overlaps(by));
        // The adjoint of a node is the derivative of the root by it.
        let mut adjoints = vec![Expr::ZERO; order.len()];
        adjoints[order.len() - 1] = Expr::ONE;

        let mut derivatives = Vec::new();
        for (position, &expr) in order.iter().enumerate().rev() {
            let adjoint = adjoints[position];
            if adjoint == Expr::ZERO {
                continue;
            }

            let node = self.node(expr);
            if Dependence::of_leaf(node).overlaps(by) {
                derivatives.push(Derivative {
                    leaf: expr,
                    value: adjoint,
                });
            }
            for (input, side) in node.inputs().zip([Side::First, Side::Second, Side::Third]) {
                if let Ok(place) = order.binary_search(&input) {
                    let share = self.pull_back(expr, side, adjoint);
                    adjoints[place] = self.add(adjoints[place], share);
                }
            }
        }
        derivatives
    }

    /// The derivatives of `root` that are not zero, by each variable in order.
    pub fn gradient(&mut self, root: Expr) -> Vec<Partial> {
        let derivatives = self.derivatives(root, Dependence::COUNTS);
        let partial = |Derivative { leaf, value }| {
            Some(Partial {
                variable: self.as_variable(leaf)?,
                value,
            })
        };

        let mut gradient: Vec<_> = derivatives.into_iter().filter_map(partial).collect();
        gradient.sort_unstable();
        gradient
    }

    /// How fast each of `roots` moves, given how fast each leaf does.
    pub fn tangents(&mut self, roots: &[Expr], of_leaf: &mut dyn FnMut(&mut Self, Node) -> Expr) -> Vec<Expr> {
        let mut found = Memo::<Expr>::default();
        let mut degrees = Memo::default();
        for expr in self.below(roots, |_| true) {
            let node = self.node(expr);
            let tangent = match node {
                Node::Number(_) | Node::Parameter(_) | Node::Variable(_) | Node::Time => of_leaf(self, node),
                Node::If(condition, then, otherwise) => self.choose(condition, found[&then], found[&otherwise]),
                // A closure holds this still while it expands a rate. Its value moves like any other.
                Node::Apply(Op::Frozen, a, _) => found[&a],
                // No part of a polynomial is infinite, so its products need no guard, and are faster without.
                Node::Apply(Op::Mul | Op::Times, a, b) if self.degree(expr, &mut degrees).is_some() => {
                    let first = self.mul(found[&a], b);
                    let second = self.mul(a, found[&b]);
                    self.add(first, second)
                }
                _ => {
                    let mut sum = Expr::ZERO;
                    for (input, side) in node.inputs().zip([Side::First, Side::Second]) {
                        if found[&input] != Expr::ZERO {
                            let share = self.pull_back(expr, side, found[&input]);
                            sum = self.add(sum, share);
                        }
                    }
                    sum
                }
            };
            found.insert(expr, tangent);
        }
        roots.iter().map(|root| found[root]).collect()
    }

    /// How fast each of `roots` changes while the variables have these `slopes`.
    pub fn speeds(&mut self, roots: &[Expr], slopes: &[Expr]) -> Vec<Expr> {
        self.tangents(roots, &mut |_, leaf| match leaf {
            Node::Variable(position) => slopes[position],
            _ => Expr::ZERO,
        })
    }

    /// `adjoint` times the derivative of `expr` by one of its operands.
    fn pull_back(&mut self, expr: Expr, side: Side, adjoint: Expr) -> Expr {
        let (op, a, b) = match self.node(expr) {
            Node::Apply(op, a, b) => (op, a, b),
            Node::If(..) if side == Side::First => return Expr::ZERO,
            Node::If(condition, ..) if side == Side::Second => return self.only_if(condition, adjoint),
            Node::If(condition, ..) => return self.unless(condition, adjoint),
            _ => return adjoint,
        };

        match (op, side) {
            (Op::Add, _) | (Op::Sub, Side::First) => adjoint,
            (Op::Sub | Op::Neg, _) => self.unary(Op::Neg, adjoint),
            (Op::Mul | Op::Times, Side::First) => self.times(adjoint, b),
            (Op::Mul | Op::Times, _) => self.times(adjoint, a),
            (Op::Div | Op::Ratio | Op::Fraction, _) => self.through_quotient(expr, b, side, adjoint),
            (Op::Limit | Op::Gate, _) => {
                let need = if op == Op::Gate {
                    self.apply(Op::Min, Expr::ONE, b)
                } else {
                    b
                };
                let mut binds = self.apply(Op::Lt, a, need);
                if op == Op::Gate && side == Side::Second {
                    let is_scarce = self.apply(Op::Lt, b, Expr::ONE);
                    binds = self.apply(Op::And, binds, is_scarce);
                }
                let share = self.through_quotient(expr, need, side, adjoint);
                self.only_if(binds, share)
            }
            (Op::Min | Op::Max, _) => {
                let first_wins = self.apply(if op == Op::Min { Op::Le } else { Op::Ge }, a, b);
                match side {
                    Side::First => self.only_if(first_wins, adjoint),
                    _ => self.unless(first_wins, adjoint),
                }
            }
            (Op::Clamp, _) => {
                let is_open = self.apply(Op::Ge, a, Expr::ZERO);
                self.only_if(is_open, adjoint)
            }
            (Op::Pow, Side::First) => {
                let lower = self.sub(b, Expr::ONE);
                let power = self.apply(Op::Pow, a, lower);
                let slope = self.apply(Op::Times, b, power);
                self.times(adjoint, slope)
            }
            (Op::Pow, _) => {
                let logarithm = self.unary(Op::Ln, a);
                let slope = self.times(expr, logarithm);
                self.times(adjoint, slope)
            }
            (Op::Exp, _) => self.times(adjoint, expr),
            (Op::Ln, _) => self.ratio(adjoint, a),
            (Op::Sqrt, _) => {
                let twice = self.add(expr, expr);
                self.ratio(adjoint, twice)
            }
            (Op::Abs, _) => {
                let is_upward = self.apply(Op::Ge, a, Expr::ZERO);
                let minus_one = self.number(-1.0);
                let slope = self.choose(is_upward, Expr::ONE, minus_one);
                self.times(adjoint, slope)
            }
            (Op::Sin, _) => {
                let slope = self.unary(Op::Cos, a);
                self.times(adjoint, slope)
            }
            (Op::Cos, _) => {
                let sine = self.unary(Op::Sin, a);
                let slope = self.unary(Op::Neg, sine);
                self.times(adjoint, slope)
            }
            (Op::Tanh, _) => {
                let square = self.mul(expr, expr);
                let slope = self.sub(Expr::ONE, square);
                self.times(adjoint, slope)
            }
            (Op::Log10, _) => {
                let divisor = self.scaled(std::f64::consts::LN_10, a);
                self.ratio(adjoint, divisor)
            }
            (Op::Mod, Side::First) => adjoint,
            (Op::Mod, _) => {
                let quotient = self.div(a, b);
                let whole = self.unary(Op::Floor, quotient);
                let slope = self.unary(Op::Neg, whole);
                self.times(adjoint, slope)
            }
            (Op::Floor | Op::Ceil, _) => Expr::ZERO,
            (Op::Phi, _) => {
                let slope = self.normal_density(a);
                self.times(adjoint, slope)
            }
            (Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::Eq | Op::Ne | Op::And | Op::Or | Op::Not | Op::Frozen, _) => {
                Expr::ZERO
            }
        }
    }

    fn through_quotient(&mut self, quotient: Expr, divisor: Expr, side: Side, adjoint: Expr) -> Expr {
        let share = self.ratio(adjoint, divisor);
        if side == Side::First {
            return share;
        }
        let share = self.times(share, quotient);
        self.unary(Op::Neg, share)
    }

    fn only_if(&mut self, condition: Expr, value: Expr) -> Expr {
        self.choose(condition, value, Expr::ZERO)
    }

    fn unless(&mut self, condition: Expr, value: Expr) -> Expr {
        self.choose(condition, Expr::ZERO, value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;

    #[test]
    fn the_derivative_by_each_kind_of_leaf_is_that_of_calculus() {
        let text = "p*x^2*exp(-q*time) + sqrt(y)/p + min(x, 9*y)";
        let wanted = [
            ("x", "2*p*x*exp(-q*time) + 1"),
            ("y", "1/(2*p*sqrt(y))"),
            ("p", "x^2*exp(-q*time) - sqrt(y)/p^2"),
            ("q", "-time*p*x^2*exp(-q*time)"),
            ("time", "-q*p*x^2*exp(-q*time)"),
        ];

        let mut sketch = Sketch::new();
        let root = sketch.read(text);
        let found = sketch.graph.derivatives(
            root,
            Dependence {
                counts: true,
                time: true,
                parameters: true,
                dials: true,
            },
        );
        assert_eq!(found.len(), wanted.len());
        for (name, formula) in wanted {
            let leaf = sketch.read(name);
            let formula = sketch.read(formula);
            let own = found.iter().find(|derivative| derivative.leaf == leaf).unwrap();
            assert!(
                (sketch.value(own.value) - sketch.value(formula)).abs() < 1e-12,
                "by {name}"
            );
        }
    }

    #[test]
    fn the_functions_of_seasons_have_their_textbook_derivatives() {
        let mut sketch = Sketch::new();
        let root = sketch.read("sin(2*x) + cos(x) + tanh(x) + log10(x) + mod(3*x, y) + floor(x) + ceil(x)");
        let wanted = sketch.read("2*cos(2*x) - sin(x) + 4/(exp(x) + exp(-x))^2 + 1/(x*ln(10)) + 3");
        let by_x = sketch.graph.gradient(root)[0].value;
        assert!((sketch.value(by_x) - sketch.value(wanted)).abs() < 1e-12);
    }

    #[test]
    fn only_the_kinds_that_are_asked_for_are_followed() {
        let mut sketch = Sketch::new();
        let root = sketch.read("p*x + time");
        let found = sketch.graph.derivatives(
            root,
            Dependence {
                parameters: true,
                ..Dependence::default()
            },
        );
        assert_eq!(
            found,
            [Derivative {
                leaf: sketch.read("p"),
                value: sketch.read("x")
            }]
        );

        let lone = sketch.read("p");
        assert_eq!(sketch.graph.gradient(lone), []);
    }
}
