//! The derivatives of peaks, and of their times.
//!
//! A peak is where a readout turns, or a moment at which something jumps, or just the latest point of a rise.
//! All `readings` here are the wide readouts at one moment.

use crate::derive::Width;
use crate::engines::measure::Gathering;
use crate::model::Statistic;

/// The highest value that one readout has had.
struct Peak {
    readout: usize,
    /// Where the gathering keeps its height and its time.
    height_cell: usize,
    time_cell: usize,
    /// The height that the derivatives are of.
    height: f64,
    /// Its derivative in each direction, and that of its time.
    of_height: Vec<f64>,
    of_time: Vec<f64>,
    /// How much higher it would be for each unit of time by which it was delayed.
    speed: f64,
}

fn derivatives(width: &Width, readings: &[f64], readout: usize) -> Vec<f64> {
    let blocks = 1..=width.widening.directions();
    blocks.map(|block| readings[block * width.readouts + readout]).collect()
}

/// A recurrence has none.
fn speed(width: &Width, readings: &[f64], readout: usize) -> f64 {
    let block = 1 + width.widening.directions();
    readings.get(block * width.readouts + readout).copied().unwrap_or(0.0)
}

impl Peak {
    /// Takes it to be at a moment that is fixed.
    fn fix(&mut self, width: &Width, readings: &[f64]) {
        self.of_height = derivatives(width, readings, self.readout);
        self.of_time.fill(0.0);
        self.speed = speed(width, readings, self.readout);
    }

    fn delay(&mut self, delays: &[f64]) {
        for (direction, &delay) in delays.iter().enumerate() {
            self.of_height[direction] += self.speed * delay;
            self.of_time[direction] = delay;
        }
        self.speed = 0.0;
    }
}

/// There is one for each input of the gathering.
pub(super) struct Peaks<'c> {
    width: &'c Width,
    gathering: &'c Gathering,
    all: Vec<Peak>,
}

impl<'c> Peaks<'c> {
    /// `readouts` has the one that gives each input.
    pub fn new(width: &'c Width, gathering: &'c Gathering, readouts: impl Iterator<Item = usize>) -> Self {
        let zeros = vec![0.0; width.widening.directions()];
        let peak = |(input, readout)| {
            Some(Peak {
                readout,
                height_cell: gathering.cell_of(&Statistic::Peak(input))?,
                time_cell: gathering.cell_of(&Statistic::PeakTime(input))?,
                height: f64::NEG_INFINITY,
                of_height: zeros.clone(),
                of_time: zeros.clone(),
                speed: 0.0,
            })
        };
        Self {
            width,
            gathering,
            all: gathering.inputs().zip(readouts).filter_map(peak).collect(),
        }
    }

    /// Takes up each new height, once the gathering has seen these `readings`.
    pub fn notice(&mut self, gathered: &[f64], readings: &[f64]) {
        for peak in &mut self.all {
            if std::mem::replace(&mut peak.height, gathered[peak.height_cell]) != peak.height {
                peak.fix(self.width, readings);
            }
        }
    }

    pub fn time_of(&self, input: usize, gathered: &[f64]) -> f64 {
        gathered[self.all[input].time_cell]
    }

    /// Takes a peak to be a turn between two close moments. It moves to where the two sides meet, as a corner does too.
    pub fn turn(&mut self, input: usize, before: &[f64], after: &[f64]) {
        let peak = &mut self.all[input];
        let slowing = speed(self.width, before, peak.readout) - speed(self.width, after, peak.readout);
        if slowing > 0.0 {
            peak.fix(self.width, before);
            let sides = peak.of_height.iter().zip(derivatives(self.width, after, peak.readout));
            let delays: Vec<_> = sides.map(|(before, after)| (after - before) / slowing).collect();
            peak.delay(&delays);
        }
    }

    /// Takes in that the moment `now` moves, and with it any peak there.
    pub fn delay(&mut self, gathered: &[f64], now: f64, delays: &[f64]) {
        for peak in &mut self.all {
            if gathered[peak.time_cell] == now && !delays.is_empty() {
                peak.delay(delays);
            }
        }
    }

    /// Puts the derivatives of those `statistics` that are gathered into a wide row.
    pub fn write(&self, statistics: &[Statistic], row: &mut [f64]) {
        for (column, statistic) in statistics.iter().enumerate() {
            let Some(input) = self.gathering.input_of(statistic) else {
                continue;
            };
            let derivatives = match statistic {
                Statistic::PeakTime(_) => &self.all[input].of_time,
                _ => &self.all[input].of_height,
            };
            for (block, &derivative) in (1..).zip(derivatives) {
                row[block * statistics.len() + column] = derivative;
            }
        }
    }
}
