//! Holds the nodes, and builds new ones with their constants and identities folded.

use super::node::{Dependence, Expr, LabelId, Node, Number, ParameterId};
use super::op::Op;
use hashbrown::HashTable;
use oxc_index::IndexVec;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    /// NaN while nobody has given one.
    pub value: f64,
    pub origin: Origin,
    pub changes: Changes,
}

/// Whether a parameter is a dial, which is one that is set while the model runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Changes {
    Never,
    /// But never to a negative value.
    WithinSign,
    Freely,
}

/// How a caller gives a parameter its value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// By its name, since it is one of the modeller's.
    Model,
    /// As the start of this state.
    Start(String),
    /// By a setting of its own, such as `neighbours`.
    Setting(&'static str),
    /// Along with this dial, whose first value it keeps.
    FirstValue(ParameterId),
    /// It cannot: this says whether a dial has left the formula that defined it.
    Flag,
    /// It cannot: this is one that throng keeps for itself.
    Internal,
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    dependences: Vec<Dependence>,
    /// Every node, found by its hash. It holds only their ids, so that it stays in the cache for longer.
    interned: HashTable<Expr>,
    labels: IndexVec<LabelId, String>,
    pi: Option<Expr>,
    pub parameters: IndexVec<ParameterId, Parameter>,
    /// The variables from here on are no counts, and can be negative.
    pub first_signed: usize,
    /// Each `max` that only keeps a divisor from zero, and is no bend in the model.
    pub guarded_divisors: Vec<Expr>,
    /// The constants whose values a front end has built into the form of the model.
    pub shaping: Vec<Expr>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            dependences: Vec::new(),
            interned: HashTable::new(),
            labels: IndexVec::new(),
            pi: None,
            parameters: IndexVec::new(),
            first_signed: usize::MAX,
            guarded_divisors: Vec::new(),
            shaping: Vec::new(),
        };
        // These become `Expr::ZERO` and `Expr::ONE`.
        graph.number(0.0);
        graph.number(1.0);
        graph
    }
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, expr: Expr) -> Node {
        self.nodes[expr.index()]
    }

    pub fn dependence(&self, expr: Expr) -> Dependence {
        self.dependences[expr.index()]
    }

    /// Whether the value depends on the state.
    pub fn has_counts(&self, expr: Expr) -> bool {
        self.dependence(expr).counts
    }

    pub fn has_time(&self, expr: Expr) -> bool {
        self.dependence(expr).time
    }

    /// Whether the value stays the same all through a run.
    pub fn is_fixed(&self, expr: Expr) -> bool {
        self.is_constant(expr) && !self.dependence(expr).dials
    }

    /// Whether the value stays the same from one event to the next, since it depends on neither the state nor time.
    pub fn is_constant(&self, expr: Expr) -> bool {
        let Dependence { counts, time, .. } = self.dependence(expr);
        !counts && !time
    }

    /// Whether any node has one of these operators.
    pub fn has_any(&self, ops: &[Op]) -> bool {
        self.nodes
            .iter()
            .any(|node| matches!(node, Node::Apply(op, ..) if ops.contains(op)))
    }

    pub fn label(&self, label: LabelId) -> &str {
        &self.labels[label]
    }

    pub fn literal(&self, expr: Expr) -> Option<f64> {
        match self.node(expr) {
            Node::Number(number) => Some(number.value()),
            _ => None,
        }
    }

    /// The current value of each parameter.
    pub fn values(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.value).collect()
    }

    /// Whether a caller changes a parameter by this name: its own, or that of the state whose start it is.
    pub fn is_given_as(&self, id: ParameterId, name: &str) -> bool {
        let parameter = &self.parameters[id];
        match &parameter.origin {
            Origin::Model => parameter.name == name,
            Origin::Start(state) => state == name,
            Origin::FirstValue(dial) => self.is_given_as(*dial, name),
            Origin::Setting(_) | Origin::Flag | Origin::Internal => false,
        }
    }

    fn intern(&mut self, node: Node) -> Expr {
        let next = Expr::new(self.nodes.len());
        let is_it = |known: &Expr| self.nodes[known.index()] == node;
        let hash_of = |known: &Expr| FxBuildHasher.hash_one(self.nodes[known.index()]);
        let entry = self.interned.entry(FxBuildHasher.hash_one(node), is_it, hash_of);

        let expr = *entry.or_insert(next).get();
        if expr == next {
            let own = Dependence {
                dials: matches!(node, Node::Parameter(id) if self.parameters[id].changes != Changes::Never),
                ..Dependence::of_leaf(node)
            };
            let below = node.operands().map(|operand| self.dependence(operand));
            self.dependences.push(below.fold(own, Dependence::union));
            self.nodes.push(node);
        }
        expr
    }

    pub fn number(&mut self, value: f64) -> Expr {
        self.intern(Node::Number(Number::new(value)))
    }

    pub fn variable(&mut self, position: usize) -> Expr {
        self.intern(Node::Variable(position))
    }

    /// The first `count` variables.
    pub fn variables(&mut self, count: usize) -> Vec<Expr> {
        (0..count).map(|position| self.variable(position)).collect()
    }

    pub fn time(&mut self) -> Expr {
        self.intern(Node::Time)
    }

    pub fn push_parameter(&mut self, parameter: Parameter) -> Expr {
        let id = self.parameters.push(parameter);
        self.parameter(id)
    }

    pub fn parameter(&mut self, id: ParameterId) -> Expr {
        self.intern(Node::Parameter(id))
    }

    pub fn new_parameter(&mut self, name: &str, value: f64) -> Expr {
        self.push_parameter(Parameter {
            name: name.to_owned(),
            value,
            origin: Origin::Model,
            changes: Changes::Never,
        })
    }

    /// A parameter for the starting count of `state`.
    pub fn new_start(&mut self, state: &str, value: f64) -> Expr {
        self.push_parameter(Parameter {
            name: format!("{state}_0"),
            value,
            origin: Origin::Start(state.into()),
            changes: Changes::Never,
        })
    }

    /// A dial of throng's own, which starts at 0.
    pub fn new_dial(&mut self, name: String, origin: Origin, changes: Changes) -> ParameterId {
        self.parameters.push(Parameter {
            name,
            value: 0.0,
            origin,
            changes,
        })
    }

    /// The number π, which is printed by name.
    pub fn pi(&mut self) -> Expr {
        let pi = self.pi.unwrap_or_else(|| {
            let value = self.number(std::f64::consts::PI);
            self.named("pi", value)
        });
        *self.pi.insert(pi)
    }

    pub fn is_pi(&self, expr: Expr) -> bool {
        self.pi == Some(expr)
    }

    /// A stand-in for a value that could not be found, which no arithmetic folds away.
    pub fn unknown(&mut self) -> Expr {
        let undefined = self.number(f64::NAN);
        self.named("?", undefined)
    }

    pub fn named(&mut self, name: &str, body: Expr) -> Expr {
        let label = self.labels.push(name.to_owned());
        self.with_label(label, body)
    }

    pub fn with_label(&mut self, label: LabelId, body: Expr) -> Expr {
        self.intern(Node::Named(label, body))
    }

    pub fn twin(&mut self, readable: Expr, robust: Expr) -> Expr {
        if readable == robust {
            robust
        } else {
            self.intern(Node::Twin { readable, robust })
        }
    }

    pub fn choose(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match self.literal(condition) {
            Some(value) if value > 0.0 => then,
            Some(_) => otherwise,
            None if then == otherwise => then,
            None => self.intern(Node::If(condition, then, otherwise)),
        }
    }

    pub fn unary(&mut self, op: Op, a: Expr) -> Expr {
        self.apply(op, a, a)
    }

    /// Builds `op(a, b)`.
    pub fn apply(&mut self, op: Op, a: Expr, b: Expr) -> Expr {
        if let (Some(a), Some(b)) = (self.literal(a), self.literal(b)) {
            return self.number(op.apply(a, b));
        }

        match (op, a, b) {
            (Op::Add, Expr::ZERO, x) | (Op::Add | Op::Sub, x, Expr::ZERO) => x,
            (Op::Sub, Expr::ZERO, x) => self.unary(Op::Neg, x),
            (Op::Mul | Op::Times, _, Expr::ZERO) | (Op::Mul | Op::Times | Op::Ratio, Expr::ZERO, _) => Expr::ZERO,
            (Op::Mul | Op::Times, Expr::ONE, x) => x,
            (Op::Mul | Op::Times | Op::Div | Op::Ratio | Op::Pow, x, Expr::ONE) => x,
            (Op::Pow, _, Expr::ZERO) => Expr::ONE,
            (Op::Min | Op::Max, ..) if a == b => a,
            (Op::Frozen, ..) if !self.has_counts(a) => a,
            _ => match (op, self.node(b)) {
                (Op::Neg, Node::Apply(Op::Neg, x, _)) => x,
                (Op::Add, Node::Apply(Op::Neg, x, _)) => self.apply(Op::Sub, a, x),
                _ => self.intern(Node::Apply(op, a, b)),
            },
        }
    }

    pub fn add(&mut self, a: Expr, b: Expr) -> Expr {
        self.apply(Op::Add, a, b)
    }

    pub fn sub(&mut self, a: Expr, b: Expr) -> Expr {
        self.apply(Op::Sub, a, b)
    }

    pub fn mul(&mut self, a: Expr, b: Expr) -> Expr {
        self.apply(Op::Mul, a, b)
    }

    pub fn div(&mut self, a: Expr, b: Expr) -> Expr {
        self.apply(Op::Div, a, b)
    }

    /// A guarded product; see [`Op::Times`]. Constants are finite, and need no guard.
    pub fn times(&mut self, a: Expr, b: Expr) -> Expr {
        let needs_guard = !self.is_constant(a) && !self.is_constant(b);
        self.apply(if needs_guard { Op::Times } else { Op::Mul }, a, b)
    }

    /// A guarded quotient; see [`Op::Ratio`].
    pub fn ratio(&mut self, a: Expr, b: Expr) -> Expr {
        self.apply(Op::Ratio, a, b)
    }

    /// The remainder that has the sign of `b`.
    pub fn modulo(&mut self, a: Expr, b: Expr) -> Expr {
        let quotient = self.div(a, b);
        let whole = self.unary(Op::Floor, quotient);
        let taken = self.mul(b, whole);
        let robust = self.sub(a, taken);
        let readable = self.apply(Op::Mod, a, b);
        self.twin(readable, robust)
    }

    pub fn ceiling(&mut self, a: Expr) -> Expr {
        let opposite = self.unary(Op::Neg, a);
        let below = self.unary(Op::Floor, opposite);
        let robust = self.unary(Op::Neg, below);
        let readable = self.unary(Op::Ceil, a);
        self.twin(readable, robust)
    }

    /// `coefficient*term`
    pub fn scaled(&mut self, coefficient: f64, term: Expr) -> Expr {
        self.add_scaled(Expr::ZERO, coefficient, term)
    }

    /// `sum + coefficient*term`, written with a minus where the coefficient is negative.
    pub fn add_scaled(&mut self, sum: Expr, coefficient: f64, term: Expr) -> Expr {
        let size = self.number(coefficient.abs());
        let scaled = self.mul(size, term);
        self.apply(if coefficient < 0.0 { Op::Sub } else { Op::Add }, sum, scaled)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Expr>) -> Expr {
        terms.into_iter().fold(Expr::ZERO, |sum, term| self.add(sum, term))
    }

    /// A sum of any length. It is from the left, but in runs, so that no pass over it recurses deeply.
    pub fn long_sum(&mut self, terms: Vec<Expr>) -> Expr {
        const LONGEST_RUN: usize = 1000;

        let runs: Vec<_> = terms
            .chunks(LONGEST_RUN)
            .map(|run| self.sum(run.iter().copied()))
            .collect();
        self.sum(runs)
    }

    /// A sum in which a change to one term costs a logarithm to carry through.
    pub fn balanced_sum(&mut self, mut terms: Vec<Expr>) -> Expr {
        while terms.len() > 1 {
            terms = terms.chunks(2).map(|pair| self.sum(pair.iter().copied())).collect();
        }
        terms.pop().unwrap_or(Expr::ZERO)
    }

    /// `part/whole`, where neither is negative. Over a range of times a plain quotient would have no bound.
    pub fn share(&mut self, part: Expr, whole: Expr) -> Expr {
        self.apply(if self.has_time(whole) { Op::Limit } else { Op::Ratio }, part, whole)
    }

    /// The density of the standard normal distribution at `z`.
    pub fn normal_density(&mut self, z: Expr) -> Expr {
        let square = self.mul(z, z);
        let exponent = self.scaled(-0.5, square);
        let bell = self.unary(Op::Exp, exponent);
        self.scaled(1.0 / std::f64::consts::TAU.sqrt(), bell)
    }
}

#[cfg(test)]
mod tests {
    use crate::cross_checks::Sketch;

    #[test]
    fn counts_time_and_parameters_are_told_apart() {
        let mut sketch = Sketch::new();
        let mut depends = |text: &str| {
            let expr = sketch.read(text);
            let found = sketch.graph.dependence(expr);
            (
                [found.counts, found.time, found.parameters],
                sketch.graph.is_constant(expr),
            )
        };

        assert_eq!(depends("2 + 3"), ([false, false, false], true));
        assert_eq!(depends("exp(p)"), ([false, false, true], true));
        assert_eq!(depends("if time > 2 then p else 1"), ([false, true, true], false));
        assert_eq!(depends("x/(1 + y)"), ([true, false, false], false));
    }

    #[test]
    fn equal_expressions_are_one_node() {
        let mut sketch = Sketch::new();
        assert_eq!(sketch.read("1*(x + 0) - -(-y)^1"), sketch.read("x - y"));
    }
}
