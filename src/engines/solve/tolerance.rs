//! The error that one step may make in each variable.

use super::{Compiled, Numerics};
use crate::derive::Equations;
use crate::math::expr::{Graph, Node, Op};
use crate::math::tape::Tape;

/// A moment that passes through zero is still a product of deviations, so it gets more room than a count.
const ROOM_FOR_MOMENTS: f64 = 100.0;

/// However small a power is, the tolerance of its base goes no lower.
const FINEST_UNDER_ROOT: f64 = 1e-100;

/// The counts that stand under a constant power which may be a fraction, as in `sqrt(I)`.
pub(super) struct Roots {
    /// Each count, and the place of its power.
    bases: Vec<(usize, usize)>,
    powers: Tape,
}

impl Roots {
    pub fn new(equations: &Equations) -> Self {
        let graph = &equations.graph;
        let rates = equations.requirements.iter().map(|requirement| requirement.value);
        let written: Vec<_> = rates
            .chain(equations.written_terms.iter().copied())
            .filter(|&rate| graph.has_counts(rate))
            .collect();

        let mut bases = Vec::new();
        let mut exponents = Vec::new();
        for expr in graph.below(&written, |expr| graph.has_counts(expr)) {
            let (base, exponent) = match graph.node(expr) {
                Node::Apply(Op::Sqrt, base, _) => (base, None),
                Node::Apply(Op::Pow, base, exponent) if !graph.has_counts(exponent) => (base, Some(exponent)),
                _ => continue,
            };
            // Only a base that is made of counts, and can fall to zero with them, has this guard.
            if matches!(graph.node(base), Node::Apply(Op::Clamp, ..)) {
                bases.extend(
                    graph
                        .variables_in(base)
                        .into_iter()
                        .map(|variable| (variable, exponents.len())),
                );
                exponents.push(exponent);
            }
        }

        let mut graph = if exponents.is_empty() {
            Graph::default()
        } else {
            graph.clone()
        };
        let half = graph.number(0.5);
        let exponents: Vec<_> = exponents.into_iter().map(|exponent| exponent.unwrap_or(half)).collect();
        Self {
            bases,
            powers: Tape::new(&graph, 0, &exponents),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Tolerance {
    pub relative: f64,
    pub absolute: Vec<f64>,
}

impl Tolerance {
    /// A relative tolerance below this is lost in rounding.
    pub const FINEST_RELATIVE: f64 = 1e-14;

    pub fn new(numerics: &Numerics, compiled: &Compiled, values: &[f64]) -> Self {
        let equations = &compiled.equations;
        let mut absolute = vec![numerics.atol; equations.rhs.len()];
        if equations.has_moments {
            absolute[equations.populations..].fill(ROOM_FOR_MOMENTS * numerics.atol);
        }

        // The root of a count that has died away is the root of its error, and would keep a flow going for ever.
        let powers = compiled.roots.powers.machine(values);
        for &(variable, at) in &compiled.roots.bases {
            let power = powers.output(at);
            if power > 0.0 && power < 1.0 {
                let finer = numerics.atol.powf(1.0 / power).max(FINEST_UNDER_ROOT);
                absolute[variable] = absolute[variable].min(finer);
            }
        }
        Self {
            relative: numerics.rtol,
            absolute,
        }
    }

    /// The error allowed in a variable that stands at `value`.
    pub fn at(&self, variable: usize, value: f64) -> f64 {
        self.relative * value.abs() + self.absolute[variable]
    }

    /// Whether a variable is followed below the rounding of the larger counts, as it is in a deep trough.
    pub fn is_deep(&self, variable: usize) -> bool {
        self.absolute[variable] < 1e-15
    }

    /// How many times tighter the tolerances given to diffsol are. It takes the root mean square of the errors, in which
    /// one active part of a large model would be lost.
    pub fn strictness(&self) -> f64 {
        (self.absolute.len() as f64 / 8.0).sqrt().clamp(1.0, 8.0)
    }
}
