//! One set of equations, compiled for evaluation.

use super::jacobian::Jacobian;
use crate::derive::Equations;
use crate::math::tape::Tape;
use std::sync::{Arc, OnceLock};

/// The model's own equations are one field. Holding its switches, or sliding along one, makes another.
pub(super) struct Field {
    pub equations: Arc<Equations>,
    pub rhs: Tape,
    pub readouts: Tape,
    /// That of each trigger.
    pub conditions: Tape,
    jacobian: OnceLock<Option<Jacobian>>,
}

impl Field {
    pub fn new(equations: Arc<Equations>) -> Self {
        let size = equations.rhs.len();
        let conditions = equations.interventions.conditions();
        Self {
            conditions: if conditions.is_empty() {
                Tape::default()
            } else {
                Tape::new(&equations.graph, size, &conditions)
            },
            rhs: Tape::new(&equations.graph, size, &equations.rhs),
            readouts: Tape::new(&equations.graph, size, &equations.readouts),
            jacobian: OnceLock::new(),
            equations,
        }
    }

    pub fn size(&self) -> usize {
        self.equations.rhs.len()
    }

    /// The right-hand side at one state. Loops keep a machine instead.
    pub fn slopes(&self, values: &[f64], state: &[f64]) -> Vec<f64> {
        self.rhs.machine(values).run(state).collect()
    }

    /// Built when it is first needed. Nothing means that it is too large.
    pub fn jacobian(&self) -> Option<&Jacobian> {
        self.jacobian
            .get_or_init(|| Jacobian::new(&self.equations.graph, &self.equations.rhs))
            .as_ref()
    }
}
