//! One node of the graph, and what its value depends on.

use super::op::Op;
use rustc_hash::FxHashMap;

/// The id of a node. Those of its operands are smaller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Expr(u32);

impl Expr {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub(super) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a pass over the graph has found for each node so far.
pub(crate) type Memo<T> = FxHashMap<Expr, T>;

oxc_index::define_index_type! {
    pub(crate) struct ParameterId = u32;
}

oxc_index::define_index_type! {
    pub(crate) struct LabelId = u32;
}

/// A float that is compared and hashed by its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Number(u64);

impl Number {
    pub(super) fn new(value: f64) -> Self {
        // Adding 0 turns -0 into 0, so that there is one zero.
        Self((value + 0.0).to_bits())
    }

    pub fn value(self) -> f64 {
        f64::from_bits(self.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Number(Number),
    Parameter(ParameterId),
    /// The entry of a state at this position.
    Variable(usize),
    Time,
    /// A unary operator has its operand twice.
    Apply(Op, Expr, Expr),
    /// The second if the first is above zero, and else the third.
    If(Expr, Expr, Expr),
    /// An expression that is printed by name.
    Named(LabelId, Expr),
    /// One value written twice: as a paper would print it, and in a form that is smooth at empty states.
    Twin {
        readable: Expr,
        robust: Expr,
    },
}

impl Node {
    /// Every operand, in both forms of a twin.
    pub fn operands(self) -> impl Iterator<Item = Expr> {
        let (all, count) = match self {
            Node::Number(_) | Node::Parameter(_) | Node::Variable(_) | Node::Time => ([Expr::ZERO; 3], 0),
            Node::Apply(op, a, b) => ([a, b, b], if op.is_unary() { 1 } else { 2 }),
            Node::If(condition, then, otherwise) => ([condition, then, otherwise], 3),
            Node::Named(_, body) => ([body; 3], 1),
            Node::Twin { readable, robust } => ([robust, readable, readable], 2),
        };
        all.into_iter().take(count)
    }

    /// The operands that evaluation reads.
    pub fn inputs(self) -> impl Iterator<Item = Expr> {
        let most = if matches!(self, Node::Twin { .. }) { 1 } else { 3 };
        self.operands().take(most)
    }
}

/// The kinds of leaf that lie below a node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Dependence {
    /// Variables, which are counts wherever they are not said to be something else.
    pub counts: bool,
    pub time: bool,
    pub parameters: bool,
    /// Those of the parameters that an event or a table of inputs sets.
    pub dials: bool,
}

impl Dependence {
    pub const COUNTS: Self = Self {
        counts: true,
        time: false,
        parameters: false,
        dials: false,
    };

    /// That of a node by itself, without its operands. Only the graph knows which parameters are dials.
    pub(super) fn of_leaf(node: Node) -> Self {
        Self {
            counts: matches!(node, Node::Variable(_)),
            time: matches!(node, Node::Time),
            parameters: matches!(node, Node::Parameter(_)),
            dials: false,
        }
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self {
            counts: self.counts | other.counts,
            time: self.time | other.time,
            parameters: self.parameters | other.parameters,
            dials: self.dials | other.dials,
        }
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.counts && other.counts || self.time && other.time || self.parameters && other.parameters
    }
}
