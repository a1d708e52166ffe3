//! Under `lna`, the covariances' slopes jump whenever a `min` changes sides, and an error test would shrink the step
//! dozens of times to get past each jump. So the sides are held fixed during a step, and the step is cut where they change.
//! The means do not depend on the sides that are held, so nothing can chatter.

use super::integrate::Step;
use crate::derive::Equations;
use crate::expr::{Expr, Node, Op};
use crate::tape::Tape;

/// Below this many equations the extra steps cost less than the search.
const WORTHWHILE: usize = 100;

pub(super) struct Switches {
    /// The equations, with a further parameter in the place of each comparison.
    pub rhs: Tape,
    /// The value and the two operands of each comparison, from the means.
    tests: Tape,
    means: usize,
}

impl Switches {
    pub fn new(equations: &Equations) -> Option<Self> {
        if !equations.has_free_means || equations.rhs.len() < WORTHWHILE {
            return None;
        }
        let (mut graph, means, mut tests) = (equations.graph.clone(), equations.populations, Vec::<Expr>::new());
        let held = graph.rewrite_all(&equations.rhs[means..], |graph, expr| match graph.node(expr) {
            // A comparison that rests on one already held could not be tested alone.
            Node::Apply(Op::Le | Op::Ge | Op::Lt | Op::Gt, a, b)
                if graph.varies(expr) && expr.index() < equations.graph.len() =>
            {
                tests.extend([expr, a, b]);
                graph.new_parameter("side", 0.0)
            }
            _ => expr,
        });
        let rhs = Tape::new(&graph, equations.rhs.len(), &[&equations.rhs[..means], &held].concat());
        (!tests.is_empty()).then(|| Self { rhs, tests: Tape::new(&graph, means, &tests), means })
    }

    fn evaluate(&self, values: &[f64], state: &[f64]) -> Vec<f64> {
        self.tests.machine(values).run(&state[..self.means]).collect()
    }

    /// The parameters with the sides that hold in `state`.
    pub fn with_sides(&self, values: &[f64], state: &[f64]) -> Vec<f64> {
        values.iter().copied().chain(self.evaluate(values, state).into_iter().step_by(3)).collect()
    }

    /// If a side has changed in a step from `from`: the time just after it did, with the state there in `state`.
    pub fn find(&self, held: &[f64], from: f64, step: &Step, state: &mut [f64]) -> Option<f64> {
        let sides = &held[held.len() - self.tests.outputs().len() / 3..];
        let at_end = self.evaluate(held, step.state);
        // Within the solver's error the two operands are tied, and either side will do.
        let is_clear = |test: &[f64]| (test[1] - test[2]).abs() > 1e-6 * (test[1].abs() + test[2].abs()) + 1e-8;
        let changed: Vec<_> =
            (0..sides.len()).filter(|&at| at_end[3 * at] != sides[at] && is_clear(&at_end[3 * at..])).collect();
        if changed.is_empty() {
            return None;
        }
        let (mut low, mut high) = (from, step.time);
        for _ in 0..18 {
            let middle = f64::midpoint(low, high);
            step.interpolate(middle, state);
            let found = self.evaluate(held, state);
            if changed.iter().any(|&at| found[3 * at] != sides[at]) { high = middle } else { low = middle }
        }
        step.interpolate(high, state);
        Some(high)
    }
}
