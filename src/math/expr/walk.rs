//! Passes over the graph. Each visits a shared node once.

use super::{Expr, Graph, Node, Op};
use crate::base::stack::deep;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) type Memo<T> = FxHashMap<Expr, T>;

impl Graph {
    /// The nodes that evaluating `roots` reads and that `follow` accepts, operands first.
    pub fn below(&self, roots: &[Expr], follow: impl Fn(Expr) -> bool) -> Vec<Expr> {
        let mut seen = FxHashSet::default();
        let mut found: Vec<_> = roots.iter().copied().filter(|&root| seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&expr) = found.get(next) {
            found.extend(
                self.node(expr)
                    .inputs()
                    .filter(|&input| follow(input) && seen.insert(input)),
            );
            next += 1;
        }
        found.sort_unstable();
        found
    }

    /// The same in one pass over the whole graph, which is faster where most of it is read.
    pub fn reached(&self, roots: &[Expr]) -> Vec<Expr> {
        let mut wanted = vec![false; self.len()];
        roots.iter().for_each(|root| wanted[root.index()] = true);
        for index in (0..self.len()).rev() {
            if wanted[index] {
                self.nodes[index]
                    .inputs()
                    .for_each(|input| wanted[input.index()] = true);
            }
        }
        (0..self.len() as u32)
            .map(Expr)
            .filter(|expr| wanted[expr.index()])
            .collect()
    }

    /// The variables that `root` depends on.
    pub fn variables_in(&self, root: Expr) -> Vec<usize> {
        let nodes = self
            .below(&[root], |expr| self.varies(expr))
            .into_iter()
            .map(|expr| self.node(expr));
        nodes
            .filter_map(|node| {
                if let Node::Variable(index) = node {
                    Some(index as usize)
                } else {
                    None
                }
            })
            .collect()
    }

    /// The value at the current parameters, for the odd expression. Loops use a tape.
    pub fn evaluate(&self, expr: Expr, state: &[f64], memo: &mut Memo<f64>) -> f64 {
        if let Some(&known) = memo.get(&expr) {
            return known;
        }
        let mut of = |operand| deep(|| self.evaluate(operand, state, memo));
        let value = match self.node(expr) {
            Node::Number(bits) => return f64::from_bits(bits),
            Node::Parameter(index) => return self.parameters[index as usize].value,
            Node::Variable(index) => return state.get(index as usize).copied().unwrap_or(f64::NAN),
            Node::Apply(op, a, b) => op.apply(of(a), of(b)),
            Node::If(condition, then, _) if of(condition) > 0.0 => of(then),
            Node::If(_, _, body) | Node::Named(_, body) | Node::Twin { robust: body, .. } => of(body),
        };
        memo.insert(expr, value);
        value
    }

    /// Rebuilds `expr` from the leaves up. `change` sees each node with its operands already rebuilt.
    pub fn rewrite(
        &mut self,
        expr: Expr,
        memo: &mut Memo<Expr>,
        change: &mut impl FnMut(&mut Graph, Expr) -> Expr,
    ) -> Expr {
        if let Some(&done) = memo.get(&expr) {
            return done;
        }
        let node = self.node(expr);
        let mut new = [expr; 3];
        for (slot, operand) in new.iter_mut().zip(node.operands()) {
            *slot = deep(|| self.rewrite(operand, memo, change));
        }
        let rebuilt = match node {
            Node::Apply(op, ..) => self.apply(op, new[0], new[usize::from(!op.is_unary())]),
            Node::If(..) => self.choose(new[0], new[1], new[2]),
            Node::Named(label, _) => self.intern(Node::Named(label, new[0])),
            Node::Twin { .. } => self.twin(new[1], new[0]),
            _ => expr,
        };
        let changed = change(self, rebuilt);
        memo.insert(expr, changed);
        changed
    }

    /// Rewrites each root with one shared memo.
    pub fn rewrite_all(&mut self, roots: &[Expr], mut change: impl FnMut(&mut Graph, Expr) -> Expr) -> Vec<Expr> {
        let mut memo = Memo::default();
        roots
            .iter()
            .map(|&root| self.rewrite(root, &mut memo, &mut change))
            .collect()
    }

    /// Puts `values[i]` in the place of variable `i`.
    pub fn substitute(&mut self, roots: &[Expr], values: &[Expr]) -> Vec<Expr> {
        self.rewrite_all(roots, |graph, expr| match graph.node(expr) {
            Node::Variable(index) => values[index as usize],
            _ => expr,
        })
    }

    /// Whether the form alone shows that `expr` is not negative, given counts and the signs of the parameters.
    pub fn is_non_negative(&self, expr: Expr, memo: &mut Memo<bool>) -> bool {
        if let Some(&known) = memo.get(&expr) {
            return known;
        }
        let mut holds = |operand| deep(|| self.is_non_negative(operand, memo));
        let answer = match self.node(expr) {
            Node::Number(bits) => f64::from_bits(bits) >= 0.0,
            Node::Parameter(index) => {
                let value = self.parameters[index as usize].value;
                value >= 0.0 || value.is_nan()
            }
            Node::Variable(_) => true,
            Node::Apply(Op::Sub | Op::Neg | Op::Ln, ..) => false,
            Node::Apply(Op::Max, a, b) => holds(a) || holds(b),
            Node::Apply(Op::Pow, a, _) => holds(a),
            Node::Apply(Op::Exp | Op::Sqrt | Op::Abs | Op::Phi | Op::Floor, ..) => true,
            Node::Apply(op, a, b) => op.is_condition() || holds(a) && holds(b),
            Node::If(_, then, otherwise) => holds(then) && holds(otherwise),
            Node::Named(_, body) | Node::Twin { readable: body, .. } => holds(body),
        };
        memo.insert(expr, answer);
        answer
    }

    /// Whether `expr` is a constant plus multiples of the variables, whatever the parameters are.
    pub fn is_affine(&self, expr: Expr, memo: &mut Memo<bool>) -> bool {
        if !self.varies(expr) {
            return true;
        }
        if let Some(&known) = memo.get(&expr) {
            return known;
        }
        let mut holds = |operand| deep(|| self.is_affine(operand, memo));
        let answer = match self.node(expr) {
            Node::Variable(_) => true,
            Node::Apply(Op::Add | Op::Sub, a, b) => holds(a) && holds(b),
            Node::Apply(Op::Mul | Op::Times, a, b) => !(self.varies(a) && self.varies(b)) && holds(a) && holds(b),
            Node::Apply(Op::Div, a, b) => !self.varies(b) && holds(a),
            Node::If(condition, a, b) => !self.varies(condition) && holds(a) && holds(b),
            Node::Apply(Op::Neg, a, _) | Node::Named(_, a) | Node::Twin { robust: a, .. } => holds(a),
            _ => false,
        };
        memo.insert(expr, answer);
        answer
    }

    /// The degree of `expr` as a polynomial in the variables, if it is one. Guards on rates do not count.
    pub fn degree(&self, expr: Expr, memo: &mut Memo<Option<u32>>) -> Option<u32> {
        if !self.varies(expr) {
            return Some(0);
        }
        if let Some(&known) = memo.get(&expr) {
            return known;
        }
        let mut of = |operand| deep(|| self.degree(operand, memo));
        let degree = match self.node(expr) {
            Node::Variable(_) => Some(1),
            Node::Apply(Op::Add | Op::Sub, a, b) => of(a).zip(of(b)).map(|(a, b)| a.max(b)),
            Node::Apply(Op::Mul | Op::Times, a, b) => of(a).zip(of(b)).map(|(a, b)| a.saturating_add(b)),
            Node::Apply(Op::Div | Op::Ratio | Op::Fraction, a, b) if !self.varies(b) => of(a),
            Node::Apply(Op::Pow, a, b) if !self.varies(b) => {
                let power = Some(self.evaluate(b, &[], &mut Memo::default())).filter(|p| *p >= 0.0 && p.fract() == 0.0);
                of(a)
                    .zip(power)
                    .map(|(degree, power)| degree.saturating_mul(power as u32))
            }
            Node::If(condition, a, b) if !self.varies(condition) => of(a).zip(of(b)).map(|(a, b)| a.max(b)),
            Node::Apply(Op::Neg | Op::Floor, a, _) | Node::Named(_, a) | Node::Twin { robust: a, .. } => of(a),
            _ => None,
        };
        memo.insert(expr, degree);
        degree
    }
}
