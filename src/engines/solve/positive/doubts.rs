//! The signs that the steps of the positive scheme were too long.

use super::scheme::distance;
use crate::base::number::short;
use crate::base::{Diagnostic, warning};
use crate::engines::solve::compiled::Compiled;
use crate::math::tape::Tape;

/// An error of more than this share of the largest start, or a drift of this share of the total, draws a warning.
const VISIBLE: f64 = 1e-3;
/// Slopes that cancel to this share of their sizes keep the total.
const ROUNDING: f64 = 1e-9;

pub(super) struct Doubts<'c> {
    compiled: &'c Compiled,
    counters: Tape,
    values: Vec<f64>,
    /// The most that halving the steps changes a count, and that the total drifts.
    change: f64,
    drift: f64,
    /// The total and the largest count, at the start or after the last intervention.
    total: f64,
    largest: f64,
    /// Whether the equations themselves change the total, so that its drift says nothing.
    has_births: bool,
}

impl<'c> Doubts<'c> {
    pub fn new(compiled: &'c Compiled, values: &[f64], start: &[f64]) -> Self {
        let equations = &compiled.equations;
        let mut doubts = Self {
            compiled,
            counters: Tape::new(&equations.graph, start.len(), &equations.counters),
            values: Vec::new(),
            change: 0.0,
            drift: 0.0,
            total: 0.0,
            largest: 0.0,
            has_births: false,
        };
        doubts.start_again(values, start);
        doubts
    }

    fn total_of(&self, state: &[f64]) -> f64 {
        self.counters.machine(&self.values).run(state).sum()
    }

    pub fn start_again(&mut self, values: &[f64], state: &[f64]) {
        self.values = values.to_vec();
        self.total = self.total_of(state);
        let counts = &state[..self.compiled.equations.populations];
        self.largest = counts.iter().copied().fold(self.largest, f64::max);
    }

    /// Births and deaths can balance in one state, so a state near it is tried too.
    pub fn look_for_births(&mut self, values: &[f64], state: &[f64]) {
        let counts = self.compiled.equations.populations;
        let mut nearby = state.to_vec();
        for (at, count) in nearby[..counts].iter_mut().enumerate() {
            *count *= 1.0 + 1.0 / (at + 2) as f64;
        }

        for state in [state, &nearby] {
            let slopes = self.compiled.field.slopes(values, state);
            let sizes: Vec<_> = slopes.iter().map(|slope| slope.abs()).collect();
            let scale = self.total_of(&sizes) + ROUNDING * self.total;
            self.has_births |= self.total_of(&slopes).abs() > ROUNDING * scale;
        }
    }

    pub fn add(&mut self, state: &[f64], with_half_steps: Option<&Vec<f64>>) {
        let counts = &state[..self.compiled.equations.populations];
        self.change = self
            .change
            .max(with_half_steps.map_or(0.0, |other| distance(counts, other)));
        self.drift = self.drift.max((self.total_of(state) - self.total).abs());
    }

    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let mut messages = Vec::new();
        if self.change > VISIBLE * self.largest {
            let change = short(self.change);
            messages.push(format!(
                "the positive scheme is only first order: halving its step changes the answer by up to {change}"
            ));
        }
        if self.drift > VISIBLE * self.total && !self.has_births {
            messages.push(format!(
                "the total drifts by up to {} from its start of {}",
                short(self.drift),
                short(self.total)
            ));
        }
        messages
            .into_iter()
            .map(|message| warning(message).help("use a smaller ⟦step⟧, or ⟦adaptive⟧, or `⟦solver=auto⟧`"))
    }
}
