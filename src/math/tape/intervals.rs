//! Expressions of time alone, compiled to bound them over a range of times.

use super::machine::Tape;
use crate::math::expr::{Expr, Graph, Interval, Memo, Node, Op, ParameterId};

/// Its operands are places among the bounds.
enum Step {
    Time,
    Apply(Op, usize, usize),
    Choose(usize, usize, usize),
    Copy(usize),
}

/// The bounds are those of the constants, and then one for each step.
pub(crate) struct IntervalTape {
    constants: Tape,
    steps: Vec<Step>,
    /// The place of each root.
    roots: Vec<usize>,
}

/// An [`IntervalTape`] with values for its parameters.
pub(crate) struct Bounder<'t> {
    tape: &'t IntervalTape,
    bounds: Vec<Interval>,
}

impl IntervalTape {
    /// No root may read a count.
    pub fn new(graph: &Graph, roots: &[Expr]) -> Self {
        let mut moving = graph.below(roots, |expr| graph.has_time(expr));
        moving.retain(|&expr| graph.has_time(expr));
        let operands = moving.iter().flat_map(|&expr| graph.node(expr).inputs());
        let mut constants: Vec<_> = operands.chain(roots.iter().copied()).collect();
        constants.retain(|&expr| !graph.has_time(expr));
        constants.sort_unstable();
        constants.dedup();

        let places: Memo<usize> = constants.iter().chain(&moving).copied().zip(0..).collect();
        let step = |&expr: &Expr| match graph.node(expr) {
            Node::Apply(op, a, b) => Step::Apply(op, places[&a], places[&b]),
            Node::If(condition, yes, no) => Step::Choose(places[&condition], places[&yes], places[&no]),
            Node::Named(_, body) | Node::Twin { robust: body, .. } => Step::Copy(places[&body]),
            _ => Step::Time,
        };
        Self {
            constants: Tape::new(graph, 0, &constants),
            steps: moving.iter().map(step).collect(),
            roots: roots.iter().map(|root| places[root]).collect(),
        }
    }

    /// Those that it reads.
    pub fn dials(&self) -> Vec<ParameterId> {
        self.constants.dials.iter().map(|&(id, _)| id).collect()
    }

    pub fn bounder(&self, values: &[f64]) -> Bounder<'_> {
        let constants = self.constants.machine(values);
        let mut bounds: Vec<_> = constants.results().map(Interval::point).collect();
        bounds.resize(bounds.len() + self.steps.len(), Interval::default());
        Bounder { tape: self, bounds }
    }
}

impl Bounder<'_> {
    /// Bounds every root over `times`.
    pub fn run(&mut self, times: Interval) {
        let bounds = &mut self.bounds;
        let first = bounds.len() - self.tape.steps.len();
        for (place, step) in (first..).zip(&self.tape.steps) {
            bounds[place] = match *step {
                Step::Time => times,
                Step::Apply(op, a, b) => Interval::apply(op, bounds[a], bounds[b]),
                Step::Choose(condition, yes, no) => Interval::choose(bounds[condition], bounds[yes], bounds[no]),
                Step::Copy(from) => bounds[from],
            };
        }
    }

    /// The bounds of the root of that number, from the last run.
    pub fn of(&self, root: usize) -> Interval {
        self.bounds[self.tape.roots[root]]
    }
}
