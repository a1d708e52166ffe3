//! Checks rates, weights and cautions as a run goes, so that a failure points at its cause.

use crate::base::number::short;
use crate::base::{Diagnostic, Result, Severity};
use crate::derive::Caution;
use crate::math::expr::{Expr, Graph, Memo};
use crate::math::tape::{Machine, Tape};
use crate::model::{Quantity, Requirement};

pub(crate) struct Watch {
    constant: Vec<Requirement>,
    constants: Tape,
    varying: Vec<Requirement>,
    /// Those of `varying` whose form does not show that they hold.
    suspect: Vec<Requirement>,
    cautions: Vec<Caution>,
    /// The value and users of each suspect, then each caution's condition.
    tape: Tape,
}

pub(crate) struct Watcher<'w> {
    watch: &'w Watch,
    machine: Machine<'w>,
    raised: Vec<bool>,
    /// Whether some parameter has no value. Only the rates of another analysis can then read it.
    has_unknown: bool,
    pub notes: Vec<Diagnostic>,
}

fn roots(requirements: &[Requirement]) -> Vec<Expr> {
    requirements
        .iter()
        .flat_map(|requirement| [requirement.value, requirement.users])
        .collect()
}

impl Watch {
    pub fn new(graph: &Graph, variables: usize, requirements: &[Requirement], cautions: &[Caution]) -> Self {
        let (varying, constant): (Vec<_>, Vec<_>) = requirements
            .iter()
            .cloned()
            .partition(|found| graph.has_counts(found.value) || graph.has_counts(found.users));
        let mut signs = Memo::default();
        let suspect: Vec<_> = varying
            .iter()
            .filter(|found| found.quantity != Quantity::Rate || !graph.is_non_negative(found.value, &mut signs))
            .cloned()
            .collect();
        let watched: Vec<_> = roots(&suspect)
            .into_iter()
            .chain(cautions.iter().map(|caution| caution.condition))
            .collect();
        Self {
            constants: Tape::new(graph, 0, &roots(&constant)),
            tape: Tape::new(graph, variables, &watched),
            cautions: cautions.to_vec(),
            constant,
            varying,
            suspect,
        }
    }

    pub fn suspects(&self) -> &[Requirement] {
        &self.suspect
    }

    pub fn check_constants(&self, values: &[f64]) -> Result<()> {
        let machine = self.constants.machine(values);
        let unknown = values.iter().any(|value| value.is_nan());
        let broken = |&at: &usize| {
            machine.output(2 * at + 1) > 0.0
                && !self.constant[at].allows(machine.output(2 * at))
                && !(unknown && machine.output(2 * at).is_nan())
        };
        (0..self.constant.len()).find(broken).map_or(Ok(()), |at| {
            Err(self.constant[at].violation(machine.output(2 * at), None).into())
        })
    }

    /// The rate or weight that is at fault in `state`, once a run has failed there.
    pub fn culprit(&self, graph: &Graph, values: &[f64], state: &[f64], time: Option<f64>) -> Option<Diagnostic> {
        let tape = Tape::new(graph, state.len(), &roots(&self.varying));
        let found: Vec<_> = tape.machine(values).run(state).collect();
        let at_fault = |(requirement, found): &(&Requirement, &[f64])| {
            found[1] > 0.0 && !requirement.allows(found[0]) && (found[1] >= 1.0 || !found[0].is_finite())
        };
        self.varying
            .iter()
            .zip(found.chunks(2))
            .find(at_fault)
            .map(|(requirement, found)| requirement.violation(found[0], time))
    }

    pub fn watcher(&self, values: &[f64]) -> Watcher<'_> {
        Watcher {
            watch: self,
            machine: self.tape.machine(values),
            raised: vec![false; self.cautions.len()],
            has_unknown: values.iter().any(|value| value.is_nan()),
            notes: Vec::new(),
        }
    }
}

impl Watcher<'_> {
    pub fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        let Watch { suspect, cautions, .. } = self.watch;
        if suspect.is_empty() && cautions.is_empty() {
            return Ok(());
        }
        drop(self.machine.run(state));
        for (at, requirement) in suspect.iter().enumerate() {
            let (value, users) = (self.machine.output(2 * at), self.machine.output(2 * at + 1));
            // A rate that only a fraction of an individual would use counts as 0.
            let matters = if requirement.quantity == Quantity::Rate {
                users >= 1.0 && value < -1e-7 || users > 0.0 && value.is_nan() && !self.has_unknown
            } else {
                users > 0.0
            };
            if matters && !requirement.allows(value) {
                return Err(requirement.violation(value, Some(time)).into());
            }
        }
        for (at, caution) in cautions.iter().enumerate() {
            if self.machine.output(2 * suspect.len() + at) > 0.0 && !self.raised[at] {
                let when = if time.is_finite() {
                    format!("at time {}", short(time))
                } else {
                    "in the end".into()
                };
                let found = caution.diagnostic.clone().filled(Caution::WHEN, &when);
                if found.severity() == Severity::Error {
                    return Err(found.into());
                }
                // One note speaks for all those with the same advice.
                cautions
                    .iter()
                    .zip(&mut self.raised)
                    .for_each(|(other, raised)| *raised |= other.diagnostic.advice() == found.advice());
                self.notes.push(found);
            }
        }
        Ok(())
    }
}
