//! The error that one step may make in each variable.

use super::job::Job;
use crate::derive::Equations;
use crate::math::expr::{Graph, Node, Op};
use crate::math::tape::Tape;

/// A moment that passes through zero is still a product of deviations, so it gets more room than a count.
const ROOM_FOR_MOMENTS: f64 = 100.0;
/// However small a power is, the tolerance of its base goes no lower.
const FINEST_UNDER_ROOT: f64 = 1e-100;
/// An absolute tolerance below this is finer than the rounding of a count of 10.
const DEEP: f64 = 1e-15;
/// Up to this many variables the root mean square of the errors shows each of them well enough.
const FEW_VARIABLES: f64 = 8.0;
/// More than this would cost more steps than it is worth.
const MOST_STRICTNESS: f64 = 8.0;

/// The counts that stand under a constant power which may be a fraction, as in `sqrt(I)`.
pub(super) struct Roots {
    /// The variables in the base of each power.
    bases: Vec<Vec<usize>>,
    powers: Tape,
}

impl Roots {
    pub fn new(equations: &Equations) -> Self {
        let graph = &equations.graph;
        let rates = equations.requirements.iter().map(|requirement| requirement.value);
        let mut written: Vec<_> = rates.chain(equations.written_terms.iter().copied()).collect();
        written.retain(|&rate| graph.has_counts(rate));

        let mut bases = Vec::new();
        let mut exponents = Vec::new();
        for expr in graph.below(&written, |expr| graph.has_counts(expr)) {
            let (base, exponent) = match graph.node(expr) {
                Node::Apply(Op::Sqrt, base, _) => (base, None),
                Node::Apply(Op::Pow, base, exponent) if graph.is_constant(exponent) => (base, Some(exponent)),
                _ => continue,
            };
            // Only a base that is made of counts, and can fall to zero with them, has this guard.
            if matches!(graph.node(base), Node::Apply(Op::Clamp, ..)) {
                bases.push(graph.variables_in(base));
                exponents.push(exponent);
            }
        }

        // Most models have none, and are spared the copy.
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
    /// For each variable.
    pub absolute: Vec<f64>,
}

impl Tolerance {
    /// A relative tolerance below this is lost in rounding.
    pub const FINEST_RELATIVE: f64 = 1e-14;

    pub fn new(equations: &Equations, roots: &Roots, job: Job) -> Self {
        let atol = job.numerics.atol;
        let mut absolute = vec![atol; equations.rhs.len()];
        if equations.has_moments {
            absolute[equations.populations..].fill(ROOM_FOR_MOMENTS * atol);
        }

        // The root of a count that has died away is the root of its error, and would keep a flow going for ever.
        for (base, power) in roots.bases.iter().zip(roots.powers.machine(job.values).results()) {
            if power > 0.0 && power < 1.0 {
                let finer = atol.powf(1.0 / power).max(FINEST_UNDER_ROOT);
                for &variable in base {
                    absolute[variable] = absolute[variable].min(finer);
                }
            }
        }
        Self {
            relative: job.numerics.rtol,
            absolute,
        }
    }

    /// The error allowed in a variable that stands at `value`.
    pub fn at(&self, variable: usize, value: f64) -> f64 {
        self.relative * value.abs() + self.absolute[variable]
    }

    /// Whether a variable is followed below the rounding of the larger counts, as it is in a deep trough.
    pub fn is_deep(&self, variable: usize) -> bool {
        self.absolute[variable] < DEEP
    }

    /// How many times tighter the tolerances given to diffsol are. It takes the root mean square of the errors, in which
    /// one active part of a large model would be lost.
    pub fn strictness(&self) -> f64 {
        (self.absolute.len() as f64 / FEW_VARIABLES)
            .sqrt()
            .clamp(1.0, MOST_STRICTNESS)
    }
}
