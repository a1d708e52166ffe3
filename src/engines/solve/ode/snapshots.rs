//! The state of a run at some of its times, for setting one run against another.

use super::run::Run;
use crate::engines::solve::step::Step;
use crate::engines::solve::tolerance::Tolerance;
use std::ops::Range;

/// The most rows that are kept, and the most numbers in them.
const MOST_ROWS: usize = 24;
const MOST_NUMBERS: usize = 24_000;
/// Two runs agree within this many tolerances. The finer is then some thirty times closer still.
const AGREEMENT: f64 = 1000.0;
/// Whatever the tolerance, they need agree no better than the first of these, and no worse than the second.
const CLOSEST: f64 = 1e-4;
const FURTHEST: f64 = 0.03;
/// A variable that hardly moves is judged against its movement, but against no less than this share of its size.
const LEAST_MOVEMENT: f64 = 0.01;
/// Differences below this many absolute tolerances, or this share of the largest variable, are noise.
const NOISE: f64 = 100.0;
const ROUNDING: f64 = 1e-12;
/// A moment that falls to less than one part in this of its peak keeps the errors made there.
const SHRINKAGE: f64 = 300.0;
/// The first step whose end is kept. A run that has no more than this is seldom in doubt.
const FIRST_KEPT_STEP: u64 = 16;

#[derive(Clone, Copy)]
struct Moment {
    time: f64,
    is_row: bool,
}

struct Snapshot {
    moment: Moment,
    state: Vec<f64>,
}

pub(in crate::engines::solve) struct Snapshots {
    /// Those still to be kept, last first.
    wanted: Vec<Moment>,
    /// In a first run, the next step whose end is kept too. Two runs can lose the same swing on the way to their rows.
    next_step: Option<u64>,
    kept: Vec<Snapshot>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Disagreement {
    pub time: f64,
    pub is_in_a_row: bool,
    pub variable: usize,
    /// Its value in each run.
    pub finer: f64,
    pub coarser: f64,
}

impl Snapshots {
    pub(super) fn new(run: Run) -> Self {
        let count = (MOST_NUMBERS / run.start.len().max(1)).clamp(2, MOST_ROWS);
        let spacing = run.rows.len().div_ceil(count).max(1);
        let rows = run.rows.iter().rev().step_by(spacing);
        Self {
            wanted: rows.map(|&time| Moment { time, is_row: true }).collect(),
            next_step: (!run.rows.is_empty()).then_some(FIRST_KEPT_STEP),
            kept: Vec::new(),
        }
    }

    /// Empty snapshots at the same times, for a finer run.
    pub(super) fn again(&self) -> Self {
        let moments = self.kept.iter().rev().map(|snapshot| snapshot.moment);
        Self {
            wanted: moments.filter(|moment| moment.time.is_finite()).collect(),
            next_step: None,
            kept: Vec::new(),
        }
    }

    /// Keeps the state of a row if it is wanted next, which saves interpolating it again.
    pub fn offer(&mut self, time: f64, state: &[f64]) {
        if let Some(moment) = self.wanted.pop_if(|moment| moment.time == time) {
            self.keep(moment, state.to_vec());
        }
    }

    pub(super) fn take(&mut self, step: &Step, steps: u64) {
        while let Some(moment) = self.wanted.pop_if(|moment| step.settles(moment.time)) {
            let mut state = step.state.to_vec();
            step.interpolate(moment.time, &mut state);
            self.keep(moment, state);
        }

        // Another run would meet an intervention a little sooner or later.
        let is_at_intervention = step.is_interrupted || step.length() == 0.0;
        if self.next_step.is_some_and(|next| next <= steps) && !is_at_intervention {
            let is_small = step.state.len() * MOST_ROWS <= MOST_NUMBERS;
            self.next_step = Some(if is_small { steps + steps / 2 } else { 3 * steps });
            self.keep(
                Moment {
                    time: step.time,
                    is_row: false,
                },
                step.state.to_vec(),
            );
        }
    }

    /// Keeps the state that a run has settled in.
    pub fn take_settled(&mut self, state: &[f64]) {
        self.keep(
            Moment {
                time: f64::INFINITY,
                is_row: true,
            },
            state.to_vec(),
        );
    }

    fn keep(&mut self, moment: Moment, state: Vec<f64>) {
        self.kept.push(Snapshot { moment, state });
    }

    /// Whether the `moments` are, in some row, far below what they have been. A covariance can pass through
    /// zero, so it is the largest that is followed.
    pub(super) fn has_shrunken(&self, moments: Range<usize>) -> bool {
        let mut peak = 0.0_f64;
        self.kept.iter().any(|snapshot| {
            let largest = largest_of(&snapshot.state[moments.clone()]);
            peak = peak.max(largest);
            snapshot.moment.is_row && peak > SHRINKAGE * largest.max(1.0)
        })
    }

    /// Where this run first differs from a `coarser` one by more than was `asked`: in a row, or else anywhere.
    pub(super) fn disagreement(&self, coarser: &Self, start: &[f64], asked: &Tolerance) -> Option<Disagreement> {
        let mut movements = vec![0.0_f64; start.len()];
        for snapshot in &self.kept {
            for (variable, value) in snapshot.state.iter().enumerate() {
                movements[variable] = movements[variable].max((value - start[variable]).abs());
            }
        }

        let share = (AGREEMENT * asked.relative).clamp(CLOSEST, FURTHEST);
        let difference = |(own, other): (&Snapshot, &Snapshot)| {
            let largest = largest_of(&own.state);
            let variable = (0..own.state.len()).find(|&variable| {
                let size = own.state[variable].abs();
                let scale = movements[variable].clamp(LEAST_MOVEMENT * size, size);
                let allowed = share * scale + NOISE * asked.absolute[variable] + ROUNDING * largest;
                (own.state[variable] - other.state[variable]).abs() > allowed
            })?;
            Some(Disagreement {
                time: own.moment.time,
                is_in_a_row: own.moment.is_row,
                variable,
                finer: own.state[variable],
                coarser: other.state[variable],
            })
        };
        let found: Vec<_> = self.kept.iter().zip(&coarser.kept).filter_map(difference).collect();
        found.iter().find(|found| found.is_in_a_row).or(found.first()).copied()
    }
}

fn largest_of(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}
