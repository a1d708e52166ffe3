//! Passes over the graph. Each visits a shared node once.

use super::graph::{Graph, Origin};
use super::node::{Expr, Memo, Node, ParameterId};
use crate::base::stack::deep;
use rustc_hash::FxHashSet;

/// Gives the node to put in the place of another.
type Change<'a> = dyn FnMut(&mut Graph, Expr) -> Expr + 'a;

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
        let mut is_wanted = vec![false; self.len()];
        for root in roots {
            is_wanted[root.index()] = true;
        }

        let all = (0..self.len()).map(Expr::new);
        for expr in all.clone().rev() {
            if is_wanted[expr.index()] {
                for input in self.node(expr).inputs() {
                    is_wanted[input.index()] = true;
                }
            }
        }
        all.filter(|expr| is_wanted[expr.index()]).collect()
    }

    /// The position of `expr` in the state, if it is a variable.
    pub fn as_variable(&self, expr: Expr) -> Option<usize> {
        match self.node(expr) {
            Node::Variable(position) => Some(position),
            _ => None,
        }
    }

    /// The variables that `root` depends on.
    pub fn variables_in(&self, root: Expr) -> Vec<usize> {
        let nodes = self.below(&[root], |expr| self.has_counts(expr));
        nodes.into_iter().filter_map(|expr| self.as_variable(expr)).collect()
    }

    /// The parameters that some `roots` depend on.
    pub fn parameters_in(&self, roots: &[Expr]) -> Vec<ParameterId> {
        let parameter = |expr| match self.node(expr) {
            Node::Parameter(id) => Some(id),
            _ => None,
        };
        self.below(roots, |_| true).into_iter().filter_map(parameter).collect()
    }

    /// The value of a constant at the current parameters. Anything else is NaN.
    pub fn current(&self, expr: Expr) -> f64 {
        self.evaluate(expr, &[], &mut Memo::default())
    }

    /// The same, for a front end that builds the value into the form of its model.
    pub fn shape_by(&mut self, constant: Expr) -> f64 {
        if self.dependence(constant).parameters {
            self.shaping.push(constant);
        }
        self.current(constant)
    }

    /// The value at the current parameters, for the odd expression. Loops use a tape, as does anything that reads time.
    pub fn evaluate(&self, expr: Expr, state: &[f64], memo: &mut Memo<f64>) -> f64 {
        if let Some(&known) = memo.get(&expr) {
            return known;
        }

        let mut of = |operand| deep(|| self.evaluate(operand, state, memo));
        let value = match self.node(expr) {
            Node::Number(number) => return number.value(),
            Node::Parameter(id) => return self.parameters[id].value,
            Node::Variable(position) => return state.get(position).copied().unwrap_or(f64::NAN),
            Node::Time => return f64::NAN,
            Node::Apply(op, a, b) => op.apply(of(a), of(b)),
            Node::If(condition, then, _) if of(condition) > 0.0 => of(then),
            Node::If(_, _, body) | Node::Named(_, body) | Node::Twin { robust: body, .. } => of(body),
        };
        memo.insert(expr, value);
        value
    }

    /// The same kind of node as `expr`, with `of` each of its operands in that one's place.
    pub fn rebuild(&mut self, expr: Expr, mut of: impl FnMut(&mut Self, Expr) -> Expr) -> Expr {
        let node = self.node(expr);
        let mut new = [expr; 3];
        for (place, operand) in new.iter_mut().zip(node.operands()) {
            *place = of(self, operand);
        }

        let [first, second, third] = new;
        match node {
            Node::Apply(op, ..) if op.is_unary() => self.unary(op, first),
            Node::Apply(op, ..) => self.apply(op, first, second),
            Node::If(..) => self.choose(first, second, third),
            Node::Named(label, _) => self.with_label(label, first),
            Node::Twin { .. } => self.twin(second, first),
            Node::Number(_) | Node::Parameter(_) | Node::Variable(_) | Node::Time => expr,
        }
    }

    /// Rebuilds `expr` from the leaves up. `change` sees each node with its operands already rebuilt.
    pub fn rewrite(&mut self, expr: Expr, memo: &mut Memo<Expr>, change: &mut Change) -> Expr {
        if let Some(&done) = memo.get(&expr) {
            return done;
        }

        let rebuilt = self.rebuild(expr, |graph, operand| deep(|| graph.rewrite(operand, memo, change)));
        let changed = change(self, rebuilt);
        memo.insert(expr, changed);
        changed
    }

    /// Rewrites a root that shares nothing with another.
    pub fn rewrite_one(&mut self, root: Expr, mut change: impl FnMut(&mut Graph, Expr) -> Expr) -> Expr {
        self.rewrite(root, &mut Memo::default(), &mut change)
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
        self.rewrite_all(roots, |graph, expr| {
            graph.as_variable(expr).map_or(expr, |position| values[position])
        })
    }

    /// Puts `value` in the place of time.
    pub fn at_time(&mut self, roots: &[Expr], value: Expr) -> Vec<Expr> {
        let time = self.time();
        self.rewrite_all(roots, |_, expr| if expr == time { value } else { expr })
    }

    /// The parameters below `roots` that are now 0, and the roots with the number in their place.
    pub fn without_zeros(&mut self, roots: &[Expr]) -> (Vec<ParameterId>, Vec<Expr>) {
        let mut zeros = Vec::new();
        let roots = self.rewrite_all(roots, |graph, expr| match graph.node(expr) {
            Node::Parameter(id) if graph.parameters[id].value == 0.0 => {
                zeros.push(id);
                Expr::ZERO
            }
            _ => graph.unnamed(expr),
        });
        (zeros, roots)
    }

    /// The value that a constant has at the start, whatever events do to its dials later.
    pub fn at_start(&mut self, constant: Expr) -> Expr {
        if self.is_fixed(constant) {
            return constant;
        }
        let opened = self.rewrite_one(constant, |graph, expr| {
            if graph.is_fixed(expr) {
                expr
            } else {
                graph.unnamed(expr)
            }
        });
        self.rewrite_one(opened, |graph, expr| match graph.node(expr) {
            Node::Parameter(id) if !graph.is_fixed(expr) => {
                match graph
                    .parameters
                    .position(|other| other.origin == Origin::FirstValue(id))
                {
                    Some(first) => graph.parameter(first),
                    None => graph.number(graph.parameters[id].value),
                }
            }
            _ => expr,
        })
    }

    /// The body of a named expression, or any other as it is.
    pub fn unnamed(&self, expr: Expr) -> Expr {
        match self.node(expr) {
            Node::Named(_, body) => body,
            _ => expr,
        }
    }
}
