//! Turns states into rows of statistics, and follows peaks between rows.

use super::step::Step;
use super::switches::Mode;
use super::watch::Watcher;
use super::{Compiled, Measured};
use crate::base::Result;
use crate::math::tape::Machine;
use crate::model::Statistic;

/// The furthest below zero that the solver's error is expected to take a count.
const ROUNDING: f64 = 1e-3;

/// A threshold holds a value level but for this share of it. A rise so small does not move the time of the peak.
const LEVEL: f64 = 1e-9;

struct Peak {
    statistic: usize,
    value: f64,
    time: f64,
    rising: bool,
}

pub(super) struct Recorder<'c> {
    compiled: &'c Compiled,
    readouts: Machine<'c>,
    /// While the state slides, the mode whose mixture of two sides the readouts must follow.
    sliding: Option<Mode>,
    /// The readouts at the state that was last read.
    readings: Vec<f64>,
    has_slid: bool,
    watcher: Watcher<'c>,
    peaks: Vec<Peak>,
    /// How far the peaks have been followed.
    followed: f64,
    /// The label of the starting time.
    origin: f64,
    scratch: Vec<f64>,
    rows: Vec<Vec<f64>>,
}

impl<'c> Recorder<'c> {
    pub fn new(compiled: &'c Compiled, values: &[f64], start: &[f64], origin: f64) -> Result<Self> {
        let peaked = (0..compiled.statistics.len()).filter(|&at| compiled.statistics[at].is_peak());
        let mut recorder = Self {
            readouts: compiled.field.readouts.machine(values),
            sliding: None,
            has_slid: false,
            readings: vec![0.0; compiled.statistics.len()],
            watcher: compiled.watch.watcher(values),
            peaks: peaked
                .map(|statistic| Peak {
                    statistic,
                    value: f64::NEG_INFINITY,
                    time: 0.0,
                    rising: true,
                })
                .collect(),
            followed: 0.0,
            scratch: start.to_vec(),
            rows: Vec::new(),
            compiled,
            origin,
        };
        recorder.check(0.0, start)?;
        recorder.note_peaks(0.0, start);
        Ok(recorder)
    }

    pub fn check(&mut self, time: f64, state: &[f64]) -> Result<()> {
        self.watcher.check(self.origin + time, state)
    }

    /// Reads later states as ones that `mode` leads to.
    pub fn enter(&mut self, mode: &Mode) {
        self.sliding = mode.is_sliding().then(|| mode.clone());
        self.has_slid |= mode.is_sliding();
    }

    /// Evaluates the readouts. A count just below zero is the solver's rounding, and is read as zero.
    fn read(&mut self, state: &[f64]) {
        let mut mixed = self
            .sliding
            .as_ref()
            .map(|mode| mode.field.readouts.machine(&mode.values));
        let populations = self.compiled.equations.populations;
        let mut read = |machine: &mut Machine| {
            machine.registers[..state.len()].copy_from_slice(state);
            for count in &mut machine.registers[..populations] {
                *count = if (-ROUNDING..0.0).contains(count) { 0.0 } else { *count };
            }
            machine.rerun();
            for (at, reading) in self.readings.iter_mut().enumerate() {
                *reading = machine.output(at);
            }
        };
        match &mut mixed {
            Some(machine) => read(machine),
            None => read(&mut self.readouts),
        }
    }

    pub fn record(&mut self, state: &[f64]) {
        self.read(state);
        let mut row = self.readings.clone();
        for peak in &self.peaks {
            let is_time = matches!(self.compiled.statistics[peak.statistic], Statistic::PeakTime(_));
            row[peak.statistic] = if is_time { self.origin + peak.time } else { peak.value };
        }
        self.rows.push(row);
    }

    pub fn note_peaks(&mut self, time: f64, state: &[f64]) {
        if self.peaks.is_empty() {
            return;
        }
        self.read(state);
        for peak in &mut self.peaks {
            let value = self.readings[peak.statistic];
            let margin = if self.has_slid { LEVEL * value.abs() } else { 0.0 };
            if value > peak.value + margin {
                (peak.value, peak.time) = (value, time);
            }
        }
    }

    fn probe(&mut self, step: &Step, time: f64, peak: usize) -> f64 {
        let mut state = std::mem::take(&mut self.scratch);
        step.interpolate(time, &mut state);
        self.note_peaks(time, &state);
        self.scratch = state;
        self.readings[self.peaks[peak].statistic]
    }

    /// Follows each peak to time `to` within a step, by golden section where it turns.
    pub fn follow_peaks(&mut self, step: &Step, to: f64) {
        let from = std::mem::replace(&mut self.followed, to);
        for peak in (0..self.peaks.len()).filter(|_| to > from) {
            let rising = self.probe(step, to - 1e-5 * (to - from), peak) <= self.probe(step, to, peak);
            if std::mem::replace(&mut self.peaks[peak].rising, rising) && !rising {
                let (mut low, mut high) = (from, to);
                for _ in 0..32 {
                    let reach = (high - low) / std::f64::consts::GOLDEN_RATIO;
                    if self.probe(step, high - reach, peak) < self.probe(step, low + reach, peak) {
                        low = high - reach
                    } else {
                        high = low + reach
                    }
                }
            }
        }
    }

    pub fn finish(self) -> Measured {
        Measured {
            rows: self.rows,
            notes: self.watcher.notes,
        }
    }
}
