//! The expressions that say when a step must end, compiled for interval arithmetic.
//!
//! The largest affine parts of a gauge are its *leaves*. Each is a polynomial across a step, as the state is, so it can
//! be bounded closely. Only what stands above the leaves is left to interval arithmetic, which overestimates.

use super::catalogue::SwitchId;
use crate::math::expr::{Expr, Graph, Interval, Memo, Node, Op};
use crate::math::tape::Tape;
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// The gap of a switch, which must stay on the side that is held.
    Side { switch: SwitchId },
    /// How hard one side of a slide drives the state back to it, which must not fall below zero.
    Pull { slide: usize, side: bool },
    /// The logarithm of a factor, which must not move far in one step.
    Scale,
}

/// That `op(gauge, 0)` has a given truth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Condition {
    pub op: Op,
    pub truth: bool,
}

impl Condition {
    /// Whether `value` breaks it, and is further than `band` from a tie.
    pub fn is_broken(self, value: f64, band: f64) -> bool {
        let is_clear = value.abs() > band || band == 0.0 && value == 0.0;
        is_clear && (self.op.apply(value, 0.0) > 0.0) != self.truth
    }

    /// An equality that a moving gauge passes through holds for no time, so only the ends matter.
    pub fn may_break(self, bounds: Interval, band: f64) -> bool {
        self.is_broken(bounds.low, band) || self.is_broken(bounds.high, band)
    }
}

/// A gauge that is yet to be compiled.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub role: Role,
    pub value: Expr,
}

pub(super) struct Gauge {
    pub role: Role,
    /// Where its value is left.
    pub slot: usize,
    /// The slots of the leaves that it reads.
    pub leaves: Vec<usize>,
    /// The instructions that it needs, in order.
    instructions: Vec<usize>,
}

/// Its operands are slots.
enum Instruction {
    Apply {
        op: Op,
        a: usize,
        b: usize,
    },
    Choose {
        condition: usize,
        yes: usize,
        no: usize,
    },
    /// A name or a twin passes its value on.
    Copy(usize),
}

impl Instruction {
    fn new(node: Node, slots: &Memo<usize>) -> Self {
        match node {
            Node::Apply(op, a, b) => Self::Apply {
                op,
                a: slots[&a],
                b: slots[&b],
            },
            Node::If(condition, yes, no) => Self::Choose {
                condition: slots[&condition],
                yes: slots[&yes],
                no: slots[&no],
            },
            Node::Named(_, body) | Node::Twin { robust: body, .. } => Self::Copy(slots[&body]),
            _ => unreachable!("any other node is affine, and so a leaf"),
        }
    }
}

/// The slots are the leaves, and then one for each instruction.
pub(super) struct Gauges {
    pub all: Vec<Gauge>,
    pub leaves: Tape,
    /// From the error allowed in each variable to that in each leaf.
    spreads: Tape,
    instructions: Vec<Instruction>,
}

/// Σ |weight|*variable, for an affine expression.
fn spread_of(graph: &mut Graph, leaf: Expr) -> Expr {
    let mut spread = Expr::ZERO;
    for partial in graph.gradient(leaf) {
        let size = graph.unary(Op::Abs, partial.value);
        let variable = graph.variable(partial.variable);
        let term = graph.mul(size, variable);
        spread = graph.add(spread, term);
    }
    spread
}

/// The nodes from `root` down to its leaves.
fn nodes_of(graph: &Graph, root: Expr, affine: &mut Memo<bool>) -> BTreeSet<Expr> {
    let mut found = BTreeSet::new();
    let mut pending = vec![root];
    while let Some(expr) = pending.pop() {
        if found.insert(expr) && !graph.is_affine(expr, affine) {
            pending.extend(graph.node(expr).inputs());
        }
    }
    found
}

impl Gauges {
    pub fn new(graph: &mut Graph, variables: usize, wanted: &[Wanted]) -> Self {
        let mut affine = Memo::default();
        let needs: Vec<_> = wanted
            .iter()
            .map(|gauge| nodes_of(graph, gauge.value, &mut affine))
            .collect();
        let nodes: BTreeSet<Expr> = needs.iter().flatten().copied().collect();
        let (leaves, inner): (Vec<_>, Vec<_>) = nodes.into_iter().partition(|&expr| graph.is_affine(expr, &mut affine));
        let slots: Memo<usize> = leaves.iter().chain(&inner).copied().zip(0..).collect();

        let places_among =
            |all: &[Expr], own: &BTreeSet<Expr>| own.iter().filter_map(|expr| all.binary_search(expr).ok()).collect();
        let gauge = |(wanted, own): (&Wanted, &BTreeSet<Expr>)| Gauge {
            role: wanted.role,
            slot: slots[&wanted.value],
            leaves: places_among(&leaves, own),
            instructions: places_among(&inner, own),
        };
        let spreads: Vec<_> = leaves.iter().map(|&leaf| spread_of(graph, leaf)).collect();
        Self {
            all: wanted.iter().zip(&needs).map(gauge).collect(),
            leaves: Tape::new(graph, variables, &leaves),
            spreads: Tape::new(graph, variables, &spreads),
            instructions: inner
                .iter()
                .map(|&expr| Instruction::new(graph.node(expr), &slots))
                .collect(),
        }
    }

    pub fn leaf_count(&self) -> usize {
        self.leaves.slots().len()
    }

    pub fn new_slots(&self) -> Vec<Interval> {
        vec![Interval::default(); self.leaf_count() + self.instructions.len()]
    }

    /// The error that the solver may have left in each leaf, given that in each variable.
    pub fn noise(&self, values: &[f64], errors: &[f64]) -> Vec<f64> {
        self.spreads.machine(values).run(errors).collect()
    }

    /// Bounds every gauge, once the slots of the leaves are filled.
    pub fn bound_all(&self, slots: &mut [Interval]) {
        for at in 0..self.instructions.len() {
            self.run(at, slots);
        }
    }

    /// Bounds one gauge, given bounds for each leaf.
    pub fn bound(&self, gauge: &Gauge, slots: &mut [Interval], leaf: impl Fn(usize) -> Interval) -> Interval {
        for &slot in &gauge.leaves {
            slots[slot] = leaf(slot);
        }
        for &at in &gauge.instructions {
            self.run(at, slots);
        }
        slots[gauge.slot]
    }

    /// The value of one gauge, given that of each leaf. It is NaN where the gauge is undefined.
    pub fn value(&self, gauge: &Gauge, slots: &mut [Interval], leaf: impl Fn(usize) -> f64) -> f64 {
        let bounds = self.bound(gauge, slots, |slot| Interval::point(leaf(slot)));
        if bounds.is_point() { bounds.low } else { f64::NAN }
    }

    /// How far the solver's error could move a gauge. Within this of zero, its sign means nothing.
    pub fn band(&self, gauge: &Gauge, slots: &mut [Interval], noise: &[f64], leaf: impl Fn(usize) -> f64) -> f64 {
        let blurred = |slot: usize| Interval {
            low: leaf(slot) - noise[slot],
            high: leaf(slot) + noise[slot],
        };
        let band = self.bound(gauge, slots, blurred).width() / 2.0;
        if band.is_finite() { band } else { 0.0 }
    }

    fn run(&self, at: usize, slots: &mut [Interval]) {
        slots[self.leaf_count() + at] = match self.instructions[at] {
            Instruction::Apply { op, a, b } => Interval::apply(op, slots[a], slots[b]),
            Instruction::Choose { condition, yes, no } => Interval::choose(slots[condition], slots[yes], slots[no]),
            Instruction::Copy(from) => slots[from],
        };
    }
}
