//! The interned expression graph. Equal expressions are one node, and a node's operands precede it.

mod differentiate;
mod interval;
mod op;
mod walk;

pub(crate) use interval::Interval;
pub(crate) use op::{Op, for_known_op};
pub(crate) use walk::Memo;

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Expr(u32);

impl Expr {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Parameter(u32),
    Variable(u32),
    Apply(Op, Expr, Expr),
    If(Expr, Expr, Expr),
    /// An expression that is printed by name; the number indexes the graph's labels.
    Named(u32, Expr),
    /// One value written twice: as a paper would print it, and in a form that is smooth at empty states.
    Twin {
        readable: Expr,
        robust: Expr,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    /// NaN while nobody has given one.
    pub value: f64,
    /// The state whose start this stands for, if it is no parameter of the modeller's.
    pub start_of: Option<String>,
    /// The flag that gives it, if it has one of its own.
    pub flag: Option<&'static str>,
}

impl Parameter {
    /// Whether a caller changes it by this name: its own, or that of the state whose start it is.
    pub fn is_given_as(&self, name: &str) -> bool {
        self.flag.is_none() && self.start_of.as_ref().unwrap_or(&self.name) == name
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    varies: Vec<bool>,
    interned: FxHashMap<Node, Expr>,
    labels: Vec<String>,
    pub parameters: Vec<Parameter>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            nodes: vec![],
            varies: vec![],
            interned: FxHashMap::default(),
            labels: vec![],
            parameters: vec![],
        };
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

    /// Whether the value depends on a variable.
    pub fn varies(&self, expr: Expr) -> bool {
        self.varies[expr.index()]
    }

    pub fn label(&self, label: u32) -> &str {
        &self.labels[label as usize]
    }

    pub fn literal(&self, expr: Expr) -> Option<f64> {
        if let Node::Number(bits) = self.node(expr) {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    /// The current value of each parameter.
    pub fn values(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.value).collect()
    }

    fn intern(&mut self, node: Node) -> Expr {
        let next = Expr(self.nodes.len() as u32);
        let expr = *self.interned.entry(node).or_insert(next);
        if expr == next {
            self.varies
                .push(matches!(node, Node::Variable(_)) || node.operands().any(|operand| self.varies(operand)));
            self.nodes.push(node);
        }
        expr
    }

    pub fn number(&mut self, value: f64) -> Expr {
        self.intern(Node::Number((value + 0.0).to_bits()))
    }

    pub fn variable(&mut self, index: usize) -> Expr {
        self.intern(Node::Variable(index as u32))
    }

    pub fn push_parameter(&mut self, parameter: Parameter) -> Expr {
        self.parameters.push(parameter);
        self.intern(Node::Parameter(self.parameters.len() as u32 - 1))
    }

    pub fn new_parameter(&mut self, name: &str, value: f64) -> Expr {
        self.push_parameter(Parameter {
            name: name.to_owned(),
            value,
            start_of: None,
            flag: None,
        })
    }

    /// A parameter for the starting count of `state`.
    pub fn new_start(&mut self, state: &str, value: f64) -> Expr {
        self.push_parameter(Parameter {
            name: format!("{state}_0"),
            value,
            start_of: Some(state.into()),
            flag: None,
        })
    }

    /// A stand-in for a value that could not be found, which no arithmetic folds away.
    pub fn unknown(&mut self) -> Expr {
        let undefined = self.number(f64::NAN);
        self.named("?", undefined)
    }

    pub fn named(&mut self, name: &str, body: Expr) -> Expr {
        self.labels.push(name.to_owned());
        self.with_label(self.labels.len() as u32 - 1, body)
    }

    pub fn with_label(&mut self, label: u32, body: Expr) -> Expr {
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

    /// Builds `op(a, b)`, folding constants and identities.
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
            (Op::Frozen, ..) if !self.varies(a) => a,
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

    /// A guarded product; see [`Op::Times`]. Constants are finite, and need no guard.
    pub fn times(&mut self, a: Expr, b: Expr) -> Expr {
        self.apply(
            if self.varies(a) && self.varies(b) {
                Op::Times
            } else {
                Op::Mul
            },
            a,
            b,
        )
    }

    pub fn ratio(&mut self, a: Expr, b: Expr) -> Expr {
        self.apply(Op::Ratio, a, b)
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
}

impl Node {
    /// Every operand, in both forms of a twin.
    pub fn operands(self) -> impl Iterator<Item = Expr> {
        let (all, count) = match self {
            Node::Number(_) | Node::Parameter(_) | Node::Variable(_) => ([Expr::ZERO; 3], 0),
            Node::Apply(op, a, b) => ([a, b, b], if op.is_unary() { 1 } else { 2 }),
            Node::If(condition, then, otherwise) => ([condition, then, otherwise], 3),
            Node::Named(_, body) => ([body; 3], 1),
            Node::Twin { readable, robust } => ([robust, readable, readable], 2),
        };
        all.into_iter().take(count)
    }

    /// The operands that evaluation reads.
    pub fn inputs(self) -> impl Iterator<Item = Expr> {
        self.operands()
            .take(if matches!(self, Node::Twin { .. }) { 1 } else { 3 })
    }
}
