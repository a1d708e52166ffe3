//! Takes steps, cuts them where a switch asks, and stops when its observer says so.
//!
//! It makes no judgement of its own: the switches, the choice of method and the accuracy each have their own place.
//! At a fixed tolerance its result varies with the parameters as smoothly as that tolerance allows.

use super::failure;
use super::method::Choice;
use super::mirrors::Mirrors;
use super::operator::Fallback;
use super::run::{End, Ending, Observer, Run};
use super::stepper::{self, Method, Stepper};
use crate::base::number::short;
use crate::base::{Result, error};
use crate::engines::solve::job::Solver;
use crate::engines::solve::step::Step;
use crate::engines::solve::switches::{Cut, Findings, KinkCheck, Mode, Search, Tracker};
use crate::engines::solve::tolerance::Tolerance;

/// Progress is judged after each stretch of this many steps.
const STRETCH: u64 = 100_000;
/// A run has stalled if, after the first few stretches, it would need this many more.
const FIRST_STRETCHES: u64 = 3;
const MOST_STRETCHES: f64 = 2000.0;
/// A run is given up after this many fresh starts in a row that get nowhere.
const MOST_FAILURES: u32 = 5;
/// A start that adds less than this share to the time has got nowhere.
const NOWHERE: f64 = 1e-9;
/// No step is made to be shorter than this share of its stepper's time, or it would be lost in rounding.
const SHORTEST_STEP: f64 = 1e-12;
/// A first step that is cut before this share is taken again, shorter. Its stages lay beyond the cut, where a held
/// rate can be undefined or count as zero, and so they may all have missed a window.
const EARLY_CUT: f64 = 0.6;
/// A count past this has diverged. diffsol squares it.
const DIVERGED: f64 = 1e140;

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
    observer: &'a mut Observer<'a>,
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
    stretch_began: f64,
}

/// Integrates to the end, or until `observer` says stop.
pub(in crate::engines::solve) fn integrate(run: Run, tolerance: &Tolerance, observer: &mut Observer) -> Result<Ending> {
    let compiled = run.compiled;
    let mut driver = Driver::new(run, tolerance, observer)?;
    let mut tracker = match &compiled.switches {
        Some(switches) => {
            let mut tracker = Tracker::new(switches, &compiled.regimes, run.job.values, tolerance, run.origin)?;
            tracker.start(&mut driver.state)?;
            Some(tracker)
        }
        None => None,
    };

    let mut failures = 0;
    loop {
        run.job.progress.check()?;
        let mode = match &tracker {
            Some(tracker) => tracker.mode().clone(),
            None => Mode::plain(&compiled.field, run.job.values),
        };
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
            Exit::Failed if driver.time - before <= NOWHERE * driver.time => {
                failures += 1;
                driver.longest_next = f64::INFINITY;
                driver.choice.try_another(&mode);
            }
            Exit::Failed => failures = 0,
            Exit::Cut(cut) => {
                if let Some(tracker) = &mut tracker {
                    tracker.arrive(&cut, run.origin + driver.time, &mut driver.state)?;
                }
            }
            Exit::Restart => {}
        }
        if failures > MOST_FAILURES || driver.state.iter().any(|count| count.abs() > DIVERGED) {
            return Err(failure::explain(run, &driver.state, driver.time).into());
        }
    }
}

impl<'a> Driver<'a> {
    fn new(run: Run<'a>, tolerance: &'a Tolerance, observer: &'a mut Observer) -> Result<Self> {
        Ok(Self {
            run,
            tolerance,
            observer,
            choice: Choice::new(run, tolerance)?,
            mirrors: Mirrors::new(&run.compiled.equations, run.start, tolerance),
            kink_check: None,
            time: 0.0,
            state: run.start.to_vec(),
            steps: 0,
            stride: None,
            longest_next: f64::INFINITY,
            retaken: None,
            next_row: 0,
            stretch_began: 0.0,
        })
    }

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
                is_cut: false,
                dense: &dense,
            };
            return (self.observer)(&step, mode).map(|_| Exit::Done);
        }

        let start = self.state.clone();
        let setup = stepper::Setup {
            method: self.choice.method_for(mode),
            mode,
            fallback: Fallback {
                field: &self.run.compiled.field,
                values: self.run.job.values,
            },
            start: &start,
            tolerance: self.tolerance,
            first_step: self.stride.take(),
            progress: self.run.job.progress,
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
                .max(SHORTEST_STEP * before)
                .min(self.run.job.numerics.max_step.unwrap_or(f64::INFINITY));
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
                return self.keep_part(&step, mode, cut);
            }

            self.check_slide(&step, mode)?;
            self.time = step.time;
            self.state.copy_from_slice(step.state);
            if (self.observer)(&step, mode)?.is_break() || self.time >= end {
                return Ok(Exit::Done);
            }
            if self.mirrors.restore(&mut self.state, &self.tolerance.absolute) {
                self.stride = Some(length);
                return Ok(Exit::Restart);
            }
            if self.choice.changes_after(&step, mode, length) {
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
                .get_or_insert_with(|| kinks.check(self.run.job.values, step.state.len(), self.tolerance));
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
    fn keep_part(&mut self, step: &Step, mode: &Mode, cut: Cut) -> Result<Exit> {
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
            if (self.observer)(&part, mode)?.is_break() || self.time >= self.run.end.time() {
                return Ok(Exit::Done);
            }
        }
        Ok(Exit::Cut(cut))
    }

    /// No mixture of rates takes a count below zero. If a slide does, it is not the one that the model means.
    fn check_slide(&self, step: &Step, mode: &Mode) -> Result<()> {
        const TOLERANCES_BELOW_ZERO: f64 = 100.0;
        if !mode.is_sliding() {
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

    /// Gives up if the work is cancelled, or if the pace of the last stretch would need hundreds of millions of steps more.
    fn count_step(&mut self) -> Result<()> {
        self.run.job.progress.check()?;
        self.steps += 1;
        if !self.steps.is_multiple_of(STRETCH) {
            return Ok(());
        }
        let pace = self.time - std::mem::replace(&mut self.stretch_began, self.time);
        let End::At(end) = self.run.end else { return Ok(()) };
        if self.steps < FIRST_STRETCHES * STRETCH || end - self.time <= MOST_STRETCHES * pace {
            return Ok(());
        }

        let when = short(self.run.origin + self.time);
        let help = match self.choice.method() {
            Method::Explicit if self.run.job.numerics.solver != Solver::Auto => "a stiff model needs `⟦solver=auto⟧`",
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
    use crate::base::Progress;
    use crate::cross_checks::{model, seeded};
    use crate::engines::solve::{Compiled, Job, Numerics};
    use proptest::prelude::*;
    use std::ops::ControlFlow;

    proptest! {
        #![proptest_config(seeded(80))]

        /// The rows cannot show this, since they read a count just below zero as zero.
        #[test]
        fn no_step_takes_a_count_below_zero((_, equations) in model()) {
            prop_assume!(equations.period.is_none());
            let job = Job { values: &equations.graph.values(), numerics: &Numerics::default(), progress: &Progress::default() };
            let compiled = Compiled::new(equations, &[]).unwrap();
            let start = compiled.start(job.values).unwrap();
            let run = Run { compiled: &compiled, job, start: &start, end: End::At(6.0), origin: 0.0, rows: &[] };

            let mut lowest = 0.0;
            let ending = integrate(run, &run.tolerance(), &mut |step, _| {
                lowest = step.state.iter().copied().fold(lowest, f64::min);
                Ok(ControlFlow::Continue(()))
            });
            prop_assert!(ending.is_ok() && lowest > -1e-6, "a count falls to {lowest}");
        }
    }
}
