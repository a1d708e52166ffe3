//! Symbolic derivatives, in reverse mode, so that a gradient costs as much as its expression.

use super::{Expr, Graph, Node, Op};

impl Graph {
    /// The derivatives of `root` that are not zero, by variable. At a tie, `min` and `max` follow their first side.
    pub fn gradient(&mut self, root: Expr) -> Vec<(usize, Expr)> {
        let order = self.below(&[root], |expr| self.varies(expr));
        let mut adjoints = vec![Expr::ZERO; order.len()];
        adjoints[order.len() - 1] = Expr::ONE;
        let mut gradient = Vec::new();
        for (position, &expr) in order.iter().enumerate().rev() {
            let (adjoint, node) = (adjoints[position], self.node(expr));
            if adjoint == Expr::ZERO {
                continue;
            }
            if let Node::Variable(index) = node {
                gradient.push((index as usize, adjoint));
            }
            for (side, input) in node.inputs().enumerate() {
                if let Ok(slot) = order.binary_search(&input) {
                    let share = self.pull_back(expr, side, adjoint);
                    adjoints[slot] = self.add(adjoints[slot], share);
                }
            }
        }
        gradient.sort_unstable();
        gradient
    }

    /// `adjoint` times the derivative of `expr` by its operand number `side`.
    fn pull_back(&mut self, expr: Expr, side: usize, adjoint: Expr) -> Expr {
        let (op, a, b) = match self.node(expr) {
            Node::Apply(op, a, b) => (op, a, b),
            Node::If(..) if side == 0 => return Expr::ZERO,
            Node::If(condition, ..) => return self.only_if(condition, side == 1, adjoint),
            _ => return adjoint,
        };
        let partial = match (op, side) {
            (Op::Add, _) | (Op::Sub, 0) => return adjoint,
            (Op::Sub | Op::Neg, _) => return self.unary(Op::Neg, adjoint),
            (Op::Mul | Op::Times, _) => [b, a][side],
            (Op::Div | Op::Ratio | Op::Fraction, _) => return self.through_quotient(expr, b, side, adjoint),
            (Op::Limit | Op::Gate, _) => {
                let need = if op == Op::Gate {
                    self.apply(Op::Min, Expr::ONE, b)
                } else {
                    b
                };
                let mut binds = self.apply(Op::Lt, a, need);
                if (op, side) == (Op::Gate, 1) {
                    let scarce = self.apply(Op::Lt, b, Expr::ONE);
                    binds = self.apply(Op::And, binds, scarce);
                }
                let share = self.through_quotient(expr, need, side, adjoint);
                return self.only_if(binds, true, share);
            }
            (Op::Min | Op::Max, _) => {
                let first = self.apply(if op == Op::Min { Op::Le } else { Op::Ge }, a, b);
                return self.only_if(first, side == 0, adjoint);
            }
            (Op::Floor, _) => {
                let open = self.apply(Op::Ge, a, Expr::ZERO);
                return self.only_if(open, true, adjoint);
            }
            (Op::Pow, 0) => {
                let lower = self.sub(b, Expr::ONE);
                let power = self.apply(Op::Pow, a, lower);
                self.apply(Op::Times, b, power)
            }
            (Op::Pow, _) => {
                let log = self.unary(Op::Ln, a);
                self.times(expr, log)
            }
            (Op::Exp, _) => expr,
            (Op::Ln, _) => return self.ratio(adjoint, a),
            (Op::Sqrt, _) => {
                let twice = self.add(expr, expr);
                return self.ratio(adjoint, twice);
            }
            (Op::Abs, _) => {
                let (upward, minus) = (self.apply(Op::Ge, a, Expr::ZERO), self.number(-1.0));
                self.choose(upward, Expr::ONE, minus)
            }
            (Op::Phi, _) => self.normal_density(a),
            _ => return Expr::ZERO,
        };
        self.times(adjoint, partial)
    }

    fn through_quotient(&mut self, quotient: Expr, divisor: Expr, side: usize, adjoint: Expr) -> Expr {
        let share = self.ratio(adjoint, divisor);
        if side == 0 {
            return share;
        }
        let share = self.times(share, quotient);
        self.unary(Op::Neg, share)
    }

    fn only_if(&mut self, condition: Expr, holds: bool, value: Expr) -> Expr {
        if holds {
            self.choose(condition, value, Expr::ZERO)
        } else {
            self.choose(condition, Expr::ZERO, value)
        }
    }

    /// The density of the standard normal distribution at `z`.
    pub fn normal_density(&mut self, z: Expr) -> Expr {
        let square = self.mul(z, z);
        let exponent = self.add_scaled(Expr::ZERO, -0.5, square);
        let bell = self.unary(Op::Exp, exponent);
        self.add_scaled(Expr::ZERO, 1.0 / std::f64::consts::TAU.sqrt(), bell)
    }
}
