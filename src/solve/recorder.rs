//! Turns states into rows of statistics, and follows peaks between rows.

use super::integrate::Step;
use super::watch::Watcher;
use super::{Compiled, Measured};
use crate::observe::Statistic;
use crate::source::Result;
use crate::tape::Machine;

struct Peak {
    statistic: usize,
    value: f64,
    time: f64,
    rising: bool,
}

pub(super) struct Recorder<'c> {
    compiled: &'c Compiled,
    readouts: Machine<'c>,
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
            readouts: compiled.readouts.machine(values),
            watcher: compiled.watch.watcher(values),
            peaks: peaked
                .map(|statistic| Peak { statistic, value: f64::NEG_INFINITY, time: 0.0, rising: true })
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

    /// Evaluates the readouts. A count below zero is the solver's rounding, and is read as zero.
    fn read(&mut self, state: &[f64]) {
        let registers = &mut self.readouts.registers[..state.len()];
        registers.copy_from_slice(state);
        registers[..self.compiled.equations.populations]
            .iter_mut()
            .filter(|count| (-1e-3..0.0).contains(*count))
            .for_each(|count| *count = 0.0);
        self.readouts.rerun();
    }

    pub fn record(&mut self, state: &[f64]) {
        self.read(state);
        let mut row: Vec<_> = (0..self.compiled.statistics.len()).map(|at| self.readouts.output(at)).collect();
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
            let value = self.readouts.output(peak.statistic);
            if value > peak.value {
                (peak.value, peak.time) = (value, time);
            }
        }
    }

    fn probe(&mut self, step: &Step, time: f64, peak: usize) -> f64 {
        let mut state = std::mem::take(&mut self.scratch);
        step.interpolate(time, &mut state);
        self.note_peaks(time, &state);
        self.scratch = state;
        self.readouts.output(self.peaks[peak].statistic)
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
        Measured { rows: self.rows, notes: self.watcher.notes }
    }
}
