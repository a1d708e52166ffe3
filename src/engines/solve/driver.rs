//! Takes steps, cuts them where a switch asks, and stops when its observer says so.
//!
//! It makes no judgement of its own: the switches, the choice of method and the accuracy each have their own place.
//! At a fixed tolerance its result varies with the parameters as smoothly as that tolerance allows.

use super::method::{Choice, Method};
use super::mirrors::Mirrors;
use super::operator::Fallback;
use super::step::Step;
use super::stepper::{self, Stepper};
use super::switches::{Cut, Findings, KinkCheck, Mode, Search, Tracker};
use super::tolerance::Tolerance;
use super::{Compiled, Numerics, Verdict};
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};

/// Progress is judged after each stretch of this many steps.
const STRETCH: u64 = 100_000;
/// A run has stalled if it would need this many more stretches.
const MOST_STRETCHES: f64 = 2000.0;
/// A run is given up after this many fresh starts in a row that get nowhere.
const MOST_FAILURES: u32 = 5;
/// A first step that is cut before this share is taken again, shorter. Its stages lay beyond the cut, where a held
/// rate can be undefined or count as zero, and so they may all have missed a window.
const EARLY_CUT: f64 = 0.6;
/// A count past this has diverged. diffsol squares it.
const DIVERGED: f64 = 1e140;

#[derive(Clone, Copy, Debug)]
pub(super) enum End {
    At(f64),
    /// The observer will say when, and expects to at about this time.
    Open {
        expected: f64,
    },
}

impl End {
    /// No open run goes further.
    pub const HORIZON: f64 = 1e30;

    pub fn time(self) -> f64 {
        match self {
            Self::At(time) => time,
            Self::Open { .. } => Self::HORIZON,
        }
    }
}

/// One integration, from time 0.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub compiled: &'a Compiled,
    pub values: &'a [f64],
    pub start: &'a [f64],
    pub end: End,
    /// What messages call time 0.
    pub origin: f64,
    /// The times at which the solution will be read.
    pub rows: &'a [f64],
    pub numerics: &'a Numerics,
}

/// How a run ended.
pub(super) struct Ending {
    pub mode: Mode,
    pub notes: Vec<Diagnostic>,
    pub used_implicit: bool,
}

/// Why one method stopped.
enum Exit {
    Done,
    Failed,
    Cut(Cut),
    /// The method has changed, a law was restored, or the step must be taken again.
    Restart,
}

struct Driver<'a> {
    run: Run<'a>,
    tolerance: &'a Tolerance,
    observer: &'a mut dyn FnMut(&Step) -> Verdict,
    choice: Choice<'a>,
    mirrors: Mirrors,
    /// Made when a step first spans several rows.
    kink_check: Option<KinkCheck<'a>>,
    time: f64,
    state: Vec<f64>,
    steps: u64,
    /// The length of the last step before any cut.
    stride: Option<f64>,
    /// The longest that the switches allow the next step to be.
    longest_next: f64,
    /// The start of the last step that was taken again, because it was cut early.
    retaken: Option<f64>,
    /// The first row that no step has reached.
    next_row: usize,
    /// The time at the start of the current stretch of steps.
    marked: f64,
}

impl Run<'_> {
    /// Integrates to the end, or until `observer` says stop.
    pub fn integrate(self, tolerance: &Tolerance, observer: &mut dyn FnMut(&Step) -> Verdict) -> Result<Ending> {
        let compiled = self.compiled;
        let mut driver = Driver {
            run: self,
            tolerance,
            observer,
            choice: Choice::new(self, tolerance)?,
            mirrors: Mirrors::new(&compiled.equations, self.start, tolerance),
            kink_check: None,
            time: 0.0,
            state: self.start.to_vec(),
            steps: 0,
            stride: None,
            longest_next: f64::INFINITY,
            retaken: None,
            next_row: 0,
            marked: 0.0,
        };
        let mut tracker = match &compiled.switches {
            Some(switches) => Some(Tracker::start(
                switches,
                self.values,
                tolerance,
                self.origin,
                &mut driver.state,
            )?),
            None => None,
        };

        let mut failures = 0;
        loop {
            let mode = tracker
                .as_ref()
                .map_or_else(|| Mode::plain(&compiled.field, self.values), |own| own.mode().clone());
            let search = tracker.as_ref().and_then(|tracker| tracker.search(&mode));
            let before = driver.time;
            match driver.follow(&mode, search)? {
                Exit::Done => {
                    let notes = tracker.map(Tracker::into_notes).unwrap_or_default();
                    return Ok(Ending {
                        mode,
                        notes,
                        used_implicit: driver.choice.used_implicit(),
                    });
                }
                // A bend can defeat one method where a fresh start, or the other method, gets past.
                Exit::Failed if driver.time - before <= 1e-9 * driver.time => {
                    failures += 1;
                    driver.longest_next = f64::INFINITY;
                    driver.choice.try_another(&mode);
                }
                Exit::Failed => failures = 0,
                Exit::Cut(cut) => {
                    if let Some(tracker) = &mut tracker {
                        tracker.arrive(&cut, self.origin + driver.time, &mut driver.state)?;
                    }
                }
                Exit::Restart => {}
            }
            if failures > MOST_FAILURES || driver.state.iter().any(|count| count.abs() > DIVERGED) {
                return Err(compiled
                    .failure(self.values, &driver.state, self.origin + driver.time)
                    .into());
            }
        }
    }
}

impl Driver<'_> {
    /// Goes on with one method in one mode until either must change.
    fn follow(&mut self, mode: &Mode, mut search: Option<Search>) -> Result<Exit> {
        let end = self.run.end.time();
        if self.state.is_empty() || end - self.time <= Tolerance::FINEST_RELATIVE * end {
            let state = &self.state;
            let dense = |_: f64, into: &mut [f64]| into.copy_from_slice(state);
            let step = Step {
                from: self.time,
                time: end,
                state,
                mode,
                is_cut: false,
                dense: &dense,
            };
            return (self.observer)(&step).map(|_| Exit::Done);
        }

        let start = self.state.clone();
        let setup = stepper::Setup {
            method: self.choice.method_for(mode),
            mode,
            fallback: Fallback {
                field: &self.run.compiled.field,
                values: self.run.values,
            },
            start: &start,
            tolerance: self.tolerance,
            first_step: self.stride.take(),
        };
        let mut exit = Ok(Exit::Failed);
        setup.lend(&mut |stepper| exit = self.take_steps(stepper, mode, &mut search));
        exit
    }

    /// Each stepper counts time from its own start, so that a late restart can still take very short steps.
    fn take_steps(&mut self, stepper: &mut dyn Stepper, mode: &Mode, search: &mut Option<Search>) -> Result<Exit> {
        let base = self.time;
        let end = self.run.end.time();
        let mut before = 0.0;
        loop {
            let longest = self
                .longest_next
                .max(1e-12 * before)
                .min(self.run.numerics.max_step.unwrap_or(f64::INFINITY));
            let Some(now) = stepper.advance((before + longest).min(end - base)) else {
                return Ok(Exit::Failed);
            };
            let length = now - before;
            let stepper = &*stepper;
            let dense = |share: f64, into: &mut [f64]| stepper.interpolate((before + share * length).min(now), into);
            let time = if now >= end - base { end } else { (base + now).min(end) };
            let step = Step {
                from: self.time,
                time,
                state: stepper.state(),
                mode,
                is_cut: false,
                dense: &dense,
            };
            self.count_step()?;

            let findings = self.examine(&step, search);
            self.longest_next = findings.longest_next;
            if let Some(cut) = findings.cut {
                self.stride = Some(length);
                let is_early = before == 0.0 && cut.share > 0.0 && cut.share < EARLY_CUT;
                if is_early && self.retaken.replace(self.time) != Some(self.time) {
                    self.longest_next = cut.share * length / EARLY_CUT;
                    return Ok(Exit::Restart);
                }
                return self.keep_part(&step, cut);
            }

            self.check_slide(&step)?;
            self.time = step.time;
            self.state.copy_from_slice(step.state);
            if (self.observer)(&step)?.is_break() || self.time >= end {
                return Ok(Exit::Done);
            }
            if self.mirrors.restore(&mut self.state, &self.tolerance.absolute) {
                self.stride = Some(length);
                return Ok(Exit::Restart);
            }
            if self.choice.changes_after(&step, length) {
                return Ok(Exit::Restart);
            }
            before = now;
        }
    }

    fn examine(&mut self, step: &Step, search: &mut Option<Search>) -> Findings {
        let rows = self.run.rows;
        while rows.get(self.next_row).is_some_and(|&row| row <= step.from) {
            self.next_row += 1;
        }
        let findings = search.as_mut().map_or(Findings::NONE, |search| search.examine(step));

        // One row says little that the stages of the step did not see.
        let spans_rows = rows.get(self.next_row + 1).is_some_and(|&second| second < step.time);
        if spans_rows
            && findings.cut.is_none()
            && let Some(kinks) = self.run.compiled.kinks()
        {
            let inside = &rows[self.next_row..rows.partition_point(|&row| row < step.time)];
            let check = self
                .kink_check
                .get_or_insert_with(|| kinks.check(self.run.values, step.state.len(), self.tolerance));
            if let Some(row) = check.contradiction(step, inside) {
                return Findings {
                    cut: Some(Cut::at_start()),
                    longest_next: row - step.from,
                };
            }
        }
        findings
    }

    /// Lets the observer see the part of a step that comes before a cut.
    fn keep_part(&mut self, step: &Step, cut: Cut) -> Result<Exit> {
        if cut.share > 0.0 {
            (step.dense)(cut.share, &mut self.state);
            self.time = (step.from + cut.share * step.length()).min(step.time);
            let dense = |share: f64, into: &mut [f64]| (step.dense)(share * cut.share, into);
            let part = Step {
                time: self.time,
                state: &self.state,
                is_cut: true,
                dense: &dense,
                ..*step
            };
            if (self.observer)(&part)?.is_break() || self.time >= self.run.end.time() {
                return Ok(Exit::Done);
            }
        }
        Ok(Exit::Cut(cut))
    }

    /// No mixture of rates takes a count below zero. If a slide does, it is not the one that the model means.
    fn check_slide(&self, step: &Step) -> Result<()> {
        const TOLERANCES_BELOW_ZERO: f64 = 100.0;
        if !step.mode.is_sliding() {
            return Ok(());
        }
        let equations = &self.run.compiled.equations;
        let counts = &step.state[..equations.populations];
        let largest = counts.iter().copied().fold(0.0, f64::max);
        let is_negative = |&at: &usize| counts[at] < -TOLERANCES_BELOW_ZERO * self.tolerance.at(at, largest);
        let Some(at) = (0..counts.len()).find(is_negative) else {
            return Ok(());
        };

        let name = &equations.variables[at].name;
        let when = short(self.run.origin + step.time);
        let found = error::diverged(format!(
            "the solver cannot follow these thresholds: `{name}` turns negative by time {when}"
        ));
        Err(found
            .help("let each rate fade smoothly, as `50/(S + 1)` does, or use `simulate`")
            .into())
    }

    /// Gives up if the pace of the last stretch would need hundreds of millions of steps more.
    fn count_step(&mut self) -> Result<()> {
        self.steps += 1;
        if !self.steps.is_multiple_of(STRETCH) {
            return Ok(());
        }
        let pace = self.time - std::mem::replace(&mut self.marked, self.time);
        let End::At(end) = self.run.end else { return Ok(()) };
        if self.steps < 3 * STRETCH || end - self.time <= MOST_STRETCHES * pace {
            return Ok(());
        }

        let when = short(self.run.origin + self.time);
        let help = match self.choice.method() {
            Method::Explicit if self.run.numerics.solver != super::Solver::Auto => {
                "a stiff model needs `⟦solver=auto⟧`"
            }
            _ => "look for a rate that switches or swings without end, or stop earlier with ⟦until⟧",
        };
        Err(error::diverged(format!(
            "the solver has all but stalled at time {when}, after {} steps",
            self.steps
        ))
        .help(help)
        .into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::{model, seeded};
    use proptest::prelude::*;
    use std::ops::ControlFlow;

    proptest! {
        #![proptest_config(seeded(80))]

        /// The rows cannot show this, since they read a count just below zero as zero.
        #[test]
        fn no_step_takes_a_count_below_zero((_, equations) in model()) {
            prop_assume!(equations.period.is_none());
            let values = equations.graph.values();
            let numerics = Numerics::default();
            let compiled = Compiled::new(equations, &[]).unwrap();
            let tolerance = Tolerance::new(&numerics, &compiled, &values);
            let start = compiled.start(&values).unwrap();
            let run = Run { compiled: &compiled, values: &values, start: &start, end: End::At(6.0), origin: 0.0, rows: &[], numerics: &numerics };

            let mut lowest = 0.0;
            let ending = run.integrate(&tolerance, &mut |step| {
                lowest = step.state.iter().copied().fold(lowest, f64::min);
                Ok(ControlFlow::Continue(()))
            });
            prop_assert!(ending.is_ok() && lowest > -1e-6, "a count falls to {lowest}");
        }
    }
}
