//! The turning points of one column along a solution of ODEs.

use super::compiled::Compiled;
use super::job::{Job, Numerics};
use super::ode::{End, Run, integrate};
use super::recorder::Recorder;
use super::step::{Step, highest_between};
use crate::base::{ErrorKind, Result, warning};
use crate::engines::measure::{Measured, Schedule};
use std::ops::ControlFlow;

/// The coarsest tolerances. Two runs through chaos never agree, so none is checked against another, and these are fine.
const RTOL: f64 = 1e-10;
const ATOL: f64 = 1e-14;
const DEEPER_ATOLS: [f64; 2] = [1e-60, 1e-250];
/// A state is at rest if no count moves by more than this share of itself. A smaller swing is no turn.
const STILL: f64 = 1e-7;
/// A swing of this share of a count is a cycle.
const WIDE: f64 = 1e-3;
/// A count below this many absolute tolerances has lost its digits, and one above this many has come back.
const LOST: f64 = 1e2;
const REGROWN: f64 = 1e8;
/// The direction at the end of a step is read over this share of it.
const GLANCE: f64 = 1e-4;
/// So many golden sections narrow a turn to rounding.
const SECTIONS: usize = 36;

/// Gives the column that turns, from the statistics of a row.
pub(crate) type Leading<'a> = dyn Fn(&[f64]) -> f64 + 'a;

pub(super) struct Turns {
    /// A row for each turn, or for the last state if it is at rest.
    pub measured: Measured,
    pub is_at_rest: bool,
    pub steps: usize,
    /// A count that has fallen to the absolute tolerance, and come back.
    lost: Option<usize>,
}

/// Those that come more than `wait` after the start.
pub(super) fn after(compiled: &Compiled, job: Job, schedule: &Schedule, wait: f64, leading: &Leading) -> Result<Turns> {
    let attempt = |atol: f64| {
        let numerics = Numerics {
            rtol: job.numerics.rtol.min(RTOL),
            atol: job.numerics.atol.min(atol),
            ..job.numerics.clone()
        };
        follow(
            compiled,
            Job {
                numerics: &numerics,
                ..job
            },
            schedule,
            wait,
            leading,
        )
    };

    // A count that is lost in a trough comes back at the wrong time, or below zero and then without bound.
    let mut outcome = attempt(ATOL);
    for atol in DEEPER_ATOLS {
        match &outcome {
            Ok(turns) if turns.lost.is_none() => break,
            Err(failure) if failure.kind() != ErrorKind::Diverged => break,
            _ => outcome = attempt(atol).or(outcome),
        }
    }

    let mut turns = outcome?;
    if let Some(count) = turns.lost {
        let name = compiled.name(count);
        let message = format!("`{name}` falls so low that the cycle may depend on the solver's error");
        turns.measured.notes.push(warning(message));
    }
    Ok(turns)
}

fn follow(compiled: &Compiled, job: Job, schedule: &Schedule, wait: f64, leading: &Leading) -> Result<Turns> {
    let start = compiled.start(job.values, schedule.start)?;
    let run = Run {
        compiled,
        job,
        start: &start,
        end: End::At(schedule.end() - schedule.start),
        schedule,
        rows: &[],
    };

    let mut follower = Follower {
        recorder: Recorder::new(compiled, job.values, &start, schedule.start)?,
        leading,
        state: start.clone(),
        furthest: None,
        is_rising: None,
        turns: Vec::new(),
        extremes: vec![Extremes::default(); compiled.without_clock(&start).len()],
        steps: 0,
    };
    let ending = integrate(run, &run.tolerance(), &mut |step, mode| {
        follower.steps += 1;
        follower.recorder.enter(mode);
        follower.recorder.check(step.time, step.state)?;
        if step.time > wait {
            follower.follow(step);
            follower.note_extremes(step, wait);
        }
        Ok(ControlFlow::Continue(()))
    })?;

    let mut turns = follower.finish(compiled.equations.populations, job.numerics.atol);
    turns.measured.notes.extend(ending.notes);
    Ok(turns)
}

/// The values that one variable has taken.
#[derive(Clone)]
struct Extremes {
    lowest: f64,
    highest: f64,
    /// Whether it has been well inside those since.
    has_turned: bool,
}

impl Default for Extremes {
    fn default() -> Self {
        Self {
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
            has_turned: false,
        }
    }
}

impl Extremes {
    fn is_still(&self, atol: f64) -> bool {
        self.highest - self.lowest <= STILL * self.highest.abs() + LOST * atol
    }

    /// By more than what is left of a spiral that is dying out.
    fn is_swinging(&self) -> bool {
        self.has_turned && self.highest - self.lowest > WIDE * self.highest.abs()
    }

    /// Whether it has fallen to the tolerance and come back. Only an event puts a count at exactly 0.
    fn was_lost(&self, atol: f64) -> bool {
        self.has_turned && self.lowest != 0.0 && self.lowest < LOST * atol && self.highest > REGROWN * atol
    }

    fn add(&mut self, value: f64) {
        self.lowest = self.lowest.min(value);
        self.highest = self.highest.max(value);
        self.has_turned |= (value - self.lowest).min(self.highest - value) > STILL * value.abs();
    }
}

/// A row, with its leading column.
struct Point {
    value: f64,
    row: Vec<f64>,
}

struct Follower<'f> {
    recorder: Recorder<'f>,
    leading: &'f Leading<'f>,
    /// Room for a state within a step. Between steps it holds the last state.
    state: Vec<f64>,
    /// As far as the column has gone in its present direction, which is unknown until it has moved.
    furthest: Option<Point>,
    is_rising: Option<bool>,
    turns: Vec<Vec<f64>>,
    /// For each variable.
    extremes: Vec<Extremes>,
    steps: usize,
}

impl Follower<'_> {
    fn follow(&mut self, step: &Step) {
        let glance = GLANCE * step.length();
        let rises_first = self.value(step, step.from) < self.value(step, step.from + glance);
        let rises_last = self.value(step, step.time - glance) < self.value(step, step.time);
        if rises_first != rises_last {
            let sign = if rises_first { 1.0 } else { -1.0 };
            let turn = highest_between(step.from, step.time, SECTIONS, |time| sign * self.value(step, time));
            self.pass(step, turn);
        }
        self.pass(step, step.time);
    }

    /// Both ends of a step count, from `earliest` on, since one long step may be all that there is to see.
    fn note_extremes(&mut self, step: &Step, earliest: f64) {
        for time in [step.from.max(earliest), step.time] {
            step.interpolate(time, &mut self.state);
            for (extremes, &value) in self.extremes.iter_mut().zip(&self.state) {
                extremes.add(value);
            }
        }
    }

    /// So many of the variables, from the first, are `counts`.
    fn finish(mut self, counts: usize, atol: f64) -> Turns {
        let is_still = self.extremes.iter().all(|own| own.is_still(atol));
        // A column can rest while others move, as a total does.
        let is_flat = self.furthest.is_some() && self.is_rising.is_none();
        let is_hiding_a_cycle = is_flat && !is_still && self.extremes.iter().any(Extremes::is_swinging);
        let is_at_rest = is_still || is_hiding_a_cycle;

        let last = self.recorder.reading(&self.state).to_vec();
        let mut measured = self.recorder.finish();
        measured.rows = if is_at_rest { vec![last] } else { self.turns };
        if is_hiding_a_cycle {
            let message = "the first column is at rest while others keep moving; ⟦observe⟧ one of those first";
            measured.notes.push(warning(message));
        }
        Turns {
            measured,
            is_at_rest,
            steps: self.steps,
            lost: self.extremes[..counts].iter().position(|own| own.was_lost(atol)),
        }
    }

    fn value(&mut self, step: &Step, time: f64) -> f64 {
        step.interpolate(time, &mut self.state);
        (self.leading)(self.recorder.reading(&self.state))
    }

    /// Goes on to a time. The furthest point is a turn once the column has come back from it.
    fn pass(&mut self, step: &Step, time: f64) {
        let value = self.value(step, time);
        if let Some(furthest) = &mut self.furthest {
            let rises = value > furthest.value;
            let goes_on = self.is_rising == Some(rises);
            if !goes_on && (value - furthest.value).abs() <= STILL * furthest.value.abs() {
                return;
            }
            if self.is_rising.replace(rises) == Some(!rises) {
                self.turns.push(std::mem::take(&mut furthest.row));
            }
        }
        let row = self.recorder.reading(&self.state).to_vec();
        self.furthest = Some(Point { value, row });
    }
}
