//! The error that is allowed in each variable.

use super::Numerics;
use crate::derive::Equations;

#[derive(Clone, Debug)]
pub(super) struct Tolerance {
    pub relative: f64,
    pub absolute: Vec<f64>,
}

impl Tolerance {
    /// A moment that passes through zero is still a product of deviations, so it gets more room than a count.
    pub fn new(numerics: &Numerics, equations: &Equations) -> Self {
        let room = |at: usize| if equations.has_moments && at >= equations.populations { 100.0 } else { 1.0 };
        Self {
            relative: numerics.rtol,
            absolute: (0..equations.rhs.len()).map(|at| numerics.atol * room(at)).collect(),
        }
    }
}
