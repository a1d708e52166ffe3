//! Turns states into rows of statistics, and shows the gathering the states between rows that matter to it.

use super::compiled::Compiled;
use super::peaks::Peaks;
use super::step::{Step, highest_between};
use super::switches::Mode;
use crate::base::{Diagnostic, Result};
use crate::engines::measure::{Measured, Sample};
use crate::engines::watch::Watcher;
use crate::math::tape::Machine;
use std::ops::Range;

/// The furthest below zero that the solver's error is expected to take a count.
const ROUNDING: f64 = 1e-3;
/// A threshold holds a value level but for this share of it.
const LEVEL: f64 = 1e-9;
/// The direction of an input at the end of a stretch is read over this share of it.
const GLANCE: f64 = 1e-5;
/// So many golden sections narrow a turn to 2e-7 of a step. The value there is then right to rounding.
const SECTIONS: usize = 32;

/// The two sides of a turn are read this share of a step away, which is far more than the error in its place.
const SIDE: f64 = 1e-4;

/// An input of the gathering.
#[derive(Clone, Copy)]
struct Input {
    /// The readout that gives it.
    readout: usize,
    is_rising: bool,
}

/// Its times count from the start.
pub(super) struct Recorder<'c> {
    compiled: &'c Compiled,
    /// What rows and messages call the start.
    origin: f64,
    watcher: Watcher<'c>,
    readouts: Machine<'c>,
    /// Nothing, if there are none.
    marks: Option<Machine<'c>>,
    /// Those of the parameters, with each mark where the last row left it.
    values: Vec<f64>,
    /// The mode that the readouts must follow: for its mixture of two sides while the state slides, and for its slopes
    /// where peaks have derivatives.
    held: Option<Mode>,
    has_slid: bool,
    /// The readouts at the state that was last read.
    readings: Vec<f64>,
    inputs: Vec<Input>,
    gathered: Vec<f64>,
    /// Nothing, unless something is gathered from wide equations.
    peaks: Option<Peaks<'c>>,
    /// How far the steps have been followed.
    followed: f64,
    /// Room for a state within a step.
    scratch: Vec<f64>,
    rows: Vec<Vec<f64>>,
}

impl<'c> Recorder<'c> {
    pub fn new(compiled: &'c Compiled, values: &[f64], start: &[f64], origin: f64) -> Result<Self> {
        let Compiled {
            gathering, statistics, ..
        } = compiled;
        let mut inputs = vec![
            Input {
                readout: 0,
                is_rising: true
            };
            gathering.inputs().len()
        ];
        for (readout, statistic) in statistics.iter().enumerate() {
            if let Some(input) = gathering.input_of(statistic) {
                inputs[input].readout = readout;
            }
        }

        let width = compiled.equations.width.as_ref().filter(|_| !inputs.is_empty());
        let has_marks = !compiled.equations.marks.is_empty();

        let mut recorder = Self {
            marks: has_marks.then(|| compiled.marks.machine(values)),
            peaks: width.map(|width| Peaks::new(width, gathering, inputs.iter().map(|input| input.readout))),
            compiled,
            origin,
            watcher: compiled.watch.watcher(values),
            readouts: compiled.field.readouts.machine(values),
            values: values.to_vec(),
            held: None,
            has_slid: false,
            readings: vec![0.0; compiled.equations.readouts.len()],
            inputs,
            gathered: gathering.start_at(origin).collect(),
            followed: 0.0,
            scratch: start.to_vec(),
            rows: Vec::new(),
        };
        recorder.check(0.0, start)?;
        recorder.observe(0.0, start);
        Ok(recorder)
    }

    /// Fails if a rate has no meaning in `state`.
    pub fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        self.watcher.check(self.origin + time, state)
    }

    /// Reads later states as ones that `mode` leads to.
    pub fn enter(&mut self, mode: &Mode) {
        self.held = (mode.is_sliding() || self.peaks.is_some()).then(|| mode.clone());
        self.has_slid |= mode.is_sliding();
        self.follow_values(&mode.values);
    }

    /// Takes up what interventions have done to the parameters.
    pub fn follow_values(&mut self, values: &[f64]) {
        if self.compiled.effects.is_none() && self.held.is_none() {
            return;
        }
        let earlier = std::mem::replace(&mut self.values, values.to_vec());
        for mark in &self.compiled.equations.marks {
            self.values[mark.place.index()] = earlier[mark.place.index()];
        }
        self.readouts.follow(&self.values);
        self.watcher.follow(&self.values);
    }

    pub fn add_notes(&mut self, notes: Vec<Diagnostic>) {
        self.watcher.notes.extend(notes);
    }

    /// Adds a row.
    pub fn record(&mut self, state: &[f64]) {
        self.read(state);
        let mut row = self.readings.clone();
        if !self.inputs.is_empty() {
            for (value, statistic) in row.iter_mut().zip(&self.compiled.statistics) {
                if let Some(cell) = self.compiled.gathering.cell_of(statistic) {
                    *value = self.gathered[cell];
                }
            }
        }
        if let Some(peaks) = &self.peaks {
            peaks.write(&self.compiled.statistics, &mut row);
        }
        self.rows.push(row);

        if let Some(machine) = &mut self.marks {
            machine.follow(&self.values);
            for (mark, value) in self.compiled.equations.marks.iter().zip(machine.run(state)) {
                self.values[mark.place.index()] = value;
            }
            self.readouts.follow(&self.values);
        }
    }

    /// The readouts at a state, which is not recorded.
    pub fn reading(&mut self, state: &[f64]) -> &[f64] {
        self.read(state);
        &self.readings
    }

    /// Shows one state to the gathering.
    pub fn observe(&mut self, time: f64, state: &[f64]) {
        if self.inputs.is_empty() {
            return;
        }
        self.read(state);

        let sample = |input: &Input| {
            let value = self.readings[input.readout];
            let error = if self.has_slid { LEVEL * value.abs() } else { 0.0 };
            Sample {
                value,
                time: self.origin + time,
                error,
            }
        };
        self.compiled
            .gathering
            .observe(&mut self.gathered, self.inputs.iter().map(sample));
        if let Some(peaks) = &mut self.peaks {
            peaks.notice(&self.gathered, &self.readings);
        }
    }

    /// Shows it a step up to time `to`: the end, and wherever an input turns from rising to falling.
    #[inline]
    pub fn follow(&mut self, step: &Step, to: f64) {
        let from = std::mem::replace(&mut self.followed, to);
        if step.length() == 0.0 && step.is_cut {
            // An intervention may have left the state anywhere.
            self.observe(to, step.state);
            if let Some(peaks) = &mut self.peaks {
                peaks.delay(&self.gathered, self.origin + to, step.delays);
            }
            for input in &mut self.inputs {
                input.is_rising = true;
            }
        }
        if to <= from {
            return;
        }

        for input in 0..self.inputs.len() {
            let just_before = self.probe(step, to - GLANCE * (to - from), input);
            let is_rising = just_before <= self.probe(step, to, input);
            let was_rising = std::mem::replace(&mut self.inputs[input].is_rising, is_rising);
            if was_rising && !is_rising {
                // Each probe is shown to the gathering, which keeps the highest.
                highest_between(from, to, SECTIONS, |time| self.probe(step, time, input));
                self.differentiate_turn(step, input, from..to);
            }
        }
    }

    pub fn finish(self) -> Measured {
        Measured {
            rows: self.rows,
            notes: self.watcher.notes,
        }
    }

    /// Finds the derivatives of a peak, if it has been found `within` a stretch of this step.
    fn differentiate_turn(&mut self, step: &Step, input: usize, within: Range<f64>) {
        let Some(mut peaks) = self.peaks.take() else { return };
        let when = peaks.time_of(input, &self.gathered);
        if when > self.origin + within.start && when < self.origin + within.end {
            let [before, after] = [-SIDE, SIDE].map(|side| {
                let mut state = step.state.to_vec();
                step.interpolate(when - self.origin + side * step.length(), &mut state);
                self.read(&state);
                self.readings.clone()
            });
            peaks.turn(input, &before, &after);
        }
        self.peaks = Some(peaks);
    }

    /// Observes the state at a time within a step, and gives the value of one input there.
    fn probe(&mut self, step: &Step, time: f64, input: usize) -> f64 {
        let mut state = std::mem::take(&mut self.scratch);
        step.interpolate(time, &mut state);
        self.observe(time, &state);
        self.scratch = state;
        self.readings[self.inputs[input].readout]
    }

    fn read(&mut self, state: &[f64]) {
        let populations = self.compiled.equations.populations;
        match &self.held {
            Some(mode) => read_with(
                &mut mode.field.readouts.machine(&self.values),
                state,
                populations,
                &mut self.readings,
            ),
            None => read_with(&mut self.readouts, state, populations, &mut self.readings),
        }
    }
}

/// Evaluates the readouts. A count just below zero is the solver's rounding, and is read as zero.
fn read_with(readouts: &mut Machine, state: &[f64], populations: usize, readings: &mut [f64]) {
    let variables = readouts.variables_mut();
    variables.copy_from_slice(state);
    for count in &mut variables[..populations] {
        *count = if (-ROUNDING..0.0).contains(count) { 0.0 } else { *count };
    }

    readouts.rerun();
    for (reading, result) in readings.iter_mut().zip(readouts.results()) {
        *reading = result;
    }
}
