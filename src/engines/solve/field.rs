//! One set of equations, compiled for evaluation.

use super::jacobian::{Entry, Jacobian};
use super::sums::ThroughSums;
use crate::derive::Equations;
use crate::math::tape::Tape;
use std::sync::{Arc, OnceLock};

/// With up to this many equations, even a dense Jacobian costs little.
const FEW_EQUATIONS: usize = 100;

/// The model's own equations are one field. Holding its switches, or sliding along one, makes another.
pub(super) struct Field {
    pub equations: Arc<Equations>,
    pub rhs: Tape,
    pub readouts: Tape,
    /// That of each trigger.
    pub conditions: Tape,
    jacobian: OnceLock<Option<Jacobian>>,
    through_sums: OnceLock<Option<ThroughSums>>,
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
            through_sums: OnceLock::new(),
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

    /// The derivatives at `state` that `keep` accepts, by columns. Nothing means that there are too many.
    ///
    /// A large model gives them [through its long sums](ThroughSums), whose rows and columns come after the state's.
    pub fn derivatives(&self, values: &[f64], state: &[f64], keep: &dyn Fn(&Entry) -> bool) -> Option<Vec<Entry>> {
        let equations = &self.equations;
        let split = || ThroughSums::new(&equations.graph, &equations.rhs);
        let is_large = self.size() > FEW_EQUATIONS && !equations.has_moments;
        if is_large && let Some(through_sums) = self.through_sums.get_or_init(split) {
            return Some(through_sums.entries(values, state, keep));
        }

        let jacobian = self.jacobian()?;
        let mut machine = jacobian.tape.machine(values);
        Some(jacobian.entries(&mut machine, state).filter(keep).collect())
    }

    /// Built when it is first needed. Nothing means that it is too large.
    pub fn jacobian(&self) -> Option<&Jacobian> {
        self.jacobian
            .get_or_init(|| Jacobian::new(&self.equations.graph, &self.equations.rhs))
            .as_ref()
    }
}
