//! Checks rates, weights and cautions as a run goes, so that a failure points at its cause.

use crate::base::number::short;
use crate::base::{Diagnostic, Result, Severity};
use crate::math::expr::{Graph, Memo};
use crate::math::tape::{Machine, Outputs, Slots, Tape};
use crate::model::{Caution, Quantity, Requirement};

/// A solver's own error can take a rate this far below zero.
const SOLVER_ERROR: f64 = 1e-7;

/// Some requirements, with their places on a tape.
struct Listed {
    requirements: Vec<Requirement>,
    values: Slots,
    users: Slots,
}

/// A requirement in one state.
struct Reading<'w> {
    requirement: &'w Requirement,
    value: f64,
    users: f64,
}

impl Listed {
    fn new(requirements: Vec<Requirement>, outputs: &mut Outputs) -> Self {
        Self {
            values: outputs.add_all(requirements.iter().map(|requirement| requirement.value)),
            users: outputs.add_all(requirements.iter().map(|requirement| requirement.users)),
            requirements,
        }
    }

    /// Those that somebody uses, and whose value is not allowed.
    fn broken(&self, machine: &Machine) -> impl Iterator<Item = Reading<'_>> {
        let read = |(at, requirement)| Reading {
            requirement,
            value: machine[self.values.get(at)],
            users: machine[self.users.get(at)],
        };
        let readings = self.requirements.iter().enumerate().map(read);
        readings.filter(|reading| reading.users > 0.0 && !reading.requirement.allows(reading.value))
    }
}

impl Reading<'_> {
    fn violation(&self, time: Option<f64>) -> Diagnostic {
        self.requirement.violation(self.value, time)
    }
}

/// Whether some parameter has no value. Only the rates of another analysis can then read it.
fn has_unknown(values: &[f64]) -> bool {
    values.iter().any(|value| value.is_nan())
}

pub(crate) struct Watch {
    constant: Listed,
    constant_tape: Tape,
    varying: Vec<Requirement>,
    /// Those of `varying` whose form does not show that they hold.
    suspect: Listed,
    cautions: Vec<Caution>,
    conditions: Slots,
    /// The suspects and the conditions.
    tape: Tape,
}

impl Watch {
    pub fn new(graph: &Graph, variables: usize, requirements: &[Requirement], cautions: &[Caution]) -> Self {
        let is_constant = |own: &Requirement| graph.is_constant(own.value) && graph.is_constant(own.users);
        let (constant, varying): (Vec<_>, Vec<_>) = requirements.iter().copied().partition(is_constant);

        let mut signs = Memo::default();
        let is_suspect =
            |own: &Requirement| own.quantity != Quantity::Rate || !graph.is_non_negative(own.value, &mut signs);
        let suspect = varying.iter().copied().filter(is_suspect).collect();

        let mut once = Outputs::default();
        let mut each_step = Outputs::default();
        Self {
            constant: Listed::new(constant, &mut once),
            constant_tape: Tape::new(graph, 0, once.roots()),
            varying,
            suspect: Listed::new(suspect, &mut each_step),
            cautions: cautions.to_vec(),
            conditions: each_step.add_all(cautions.iter().map(|caution| caution.condition)),
            tape: Tape::new(graph, variables, each_step.roots()),
        }
    }

    pub fn suspects(&self) -> &[Requirement] {
        &self.suspect.requirements
    }

    pub fn check_constants(&self, values: &[f64]) -> Result<()> {
        self.check_constants_at(values, None)
    }

    /// The same, for values that interventions have left at some time.
    pub fn check_constants_at(&self, values: &[f64], time: Option<f64>) -> Result<()> {
        if self.constant.requirements.is_empty() {
            return Ok(());
        }
        let machine = self.constant_tape.machine(values);
        let is_known = |reading: &Reading| !(reading.value.is_nan() && has_unknown(values));
        match self.constant.broken(&machine).find(is_known) {
            Some(reading) => Err(reading.violation(time).into()),
            None => Ok(()),
        }
    }

    /// The rate or weight that is at fault in `state`, once a run has failed there.
    pub fn culprit(&self, graph: &Graph, values: &[f64], state: &[f64], time: Option<f64>) -> Option<Diagnostic> {
        let mut outputs = Outputs::default();
        let varying = Listed::new(self.varying.clone(), &mut outputs);
        let tape = Tape::new(graph, state.len(), outputs.roots());
        let mut machine = tape.machine(values);
        machine.set_time(time.unwrap_or(f64::NAN));
        machine.evaluate(state);

        let culprit = varying
            .broken(&machine)
            .find(|reading| reading.users >= 1.0 || !reading.value.is_finite())?;
        Some(culprit.violation(time))
    }

    pub(super) fn watcher(&self, values: &[f64]) -> Watcher<'_> {
        Watcher {
            watch: self,
            machine: self.tape.machine(values),
            is_raised: vec![false; self.cautions.len()],
            has_unknown: has_unknown(values),
            notes: Vec::new(),
        }
    }
}

/// Watches one run.
pub(super) struct Watcher<'w> {
    watch: &'w Watch,
    machine: Machine<'w>,
    /// For each caution.
    is_raised: Vec<bool>,
    has_unknown: bool,
    pub notes: Vec<Diagnostic>,
}

impl Watcher<'_> {
    /// Takes up what interventions have done to the parameters.
    pub fn follow(&mut self, values: &[f64]) {
        self.machine.follow(values);
    }

    pub fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        let watch = self.watch;
        if watch.suspects().is_empty() && watch.cautions.is_empty() {
            return Ok(());
        }
        self.machine.set_time(time);
        self.machine.evaluate(state);

        if let Some(reading) = watch
            .suspect
            .broken(&self.machine)
            .find(|reading| self.matters(reading))
        {
            return Err(reading.violation(Some(time)).into());
        }
        for (at, caution) in watch.cautions.iter().enumerate() {
            if self.machine[watch.conditions.get(at)] > 0.0 && !self.is_raised[at] {
                self.raise(caution, time)?;
            }
        }
        Ok(())
    }

    fn matters(&self, reading: &Reading) -> bool {
        // A rate that only a fraction of an individual would use counts as 0.
        let is_negative = reading.users >= 1.0 && reading.value < -SOLVER_ERROR;
        let is_undefined = reading.value.is_nan() && !self.has_unknown;
        reading.requirement.quantity != Quantity::Rate || is_negative || is_undefined
    }

    fn raise(&mut self, caution: &Caution, time: f64) -> Result<()> {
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
        for (other, is_raised) in self.watch.cautions.iter().zip(&mut self.is_raised) {
            *is_raised |= other.diagnostic.advice() == found.advice();
        }
        self.notes.push(found);
        Ok(())
    }
}
