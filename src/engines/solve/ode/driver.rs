//! Takes steps, cuts them where a switch asks, and stops when its observer says so.
//!
//! It makes no judgement of its own: the switches, the choice of method and the accuracy each have their own place.
//! At a fixed tolerance its result varies with the parameters as smoothly as that tolerance allows.

use super::failure;
use super::jumps::Jumps;
use super::method::Choice;
use super::mirrors::Mirrors;
use super::operator::Fallback;
use super::run::{End, Ending, Observer, Run};
use super::stepper::{self, Method, Stepper};
use super::stops::{Instant, Stops};
use crate::base::number::short;
use crate::base::{Result, error};
use crate::engines::solve::job::Solver;
use crate::engines::solve::step::Step;
use crate::engines::solve::switches::{Cut, Findings, KinkCheck, Mode, Search, Tracker};
use crate::engines::solve::tolerance::Tolerance;
use std::ops::ControlFlow;

/// What a step takes of a budget, and each register of the slopes in it.
const WORK_OF_A_STEP: usize = 500;
const WORK_OF_A_REGISTER: usize = 20;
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
    /// An intervention may be due.
    Stop,
    /// The method has changed, a law was restored, or the step must be taken again.
    Restart,
}

struct Driver<'a> {
    run: Run<'a>,
    tolerance: &'a Tolerance,
    observer: &'a mut Observer<'a>,
    choice: Choice<'a>,
    mirrors: Mirrors,
    stops: Option<Stops<'a>>,
    jumps: Jumps<'a>,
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
            let mut tracker = Tracker::new(switches, &compiled.regimes, run.job.values, tolerance, run.origin())?;
            tracker.start(&mut driver.state)?;
            Some(tracker)
        }
        None => None,
    };

    let mut failures = 0;
    let mut exit = if driver.stops.is_some() {
        Exit::Stop
    } else {
        Exit::Restart
    };
    let mut before = 0.0;
    loop {
        run.job.progress.check()?;
        match exit {
            Exit::Done => return Ok(driver.ending(tracker)),
            Exit::Stop => {
                exit = driver.intervene(tracker.as_mut())?;
                continue;
            }
            // A bend can defeat one method where a fresh start, or the other method, gets past.
            Exit::Failed if driver.time - before <= NOWHERE * driver.time => {
                failures += 1;
                driver.longest_next = f64::INFINITY;
                driver.choice.try_another(&driver.mode(tracker.as_ref()));
            }
            Exit::Failed => failures = 0,
            Exit::Cut(cut) => {
                if let Some(tracker) = &mut tracker {
                    driver.jumps.reach(&cut, tracker.mode(), &mut driver.state);
                    tracker.arrive(&cut, run.origin() + driver.time, &mut driver.state)?;
                }
                if driver.has_triggers() {
                    exit = Exit::Stop;
                    continue;
                }
                if driver.jumps.is_delayed() {
                    driver.leave_cut(&driver.mode(tracker.as_ref()))?;
                }
            }
            Exit::Restart => {}
        }

        let mode = driver.mode(tracker.as_ref());
        if failures > MOST_FAILURES || driver.state.iter().any(|count| count.abs() > DIVERGED) {
            return Err(failure::explain(run, &mode.values, &driver.state, driver.time).into());
        }
        before = driver.time;
        exit = driver.follow(&mode, tracker.as_ref().and_then(|tracker| tracker.search(&mode)))?;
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
            stops: Stops::new(run)?,
            jumps: Jumps::new(run.compiled),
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

    fn mode(&self, tracker: Option<&Tracker>) -> Mode {
        let values = self.stops.as_ref().map_or(self.run.job.values, Stops::values);
        tracker.map_or_else(
            || Mode::plain(&self.run.compiled.field, values),
            |tracker| tracker.mode().clone(),
        )
    }

    fn ending(self, tracker: Option<Tracker>) -> Ending {
        let mode = self.mode(tracker.as_ref());
        let mut notes = self.stops.map(|stops| stops.notes).unwrap_or_default();
        notes.extend(tracker.into_iter().flat_map(Tracker::into_notes));
        notes.extend(self.jumps.warning());
        Ending {
            mode,
            notes,
            used_implicit: self.choice.used_implicit(),
        }
    }

    fn has_triggers(&self) -> bool {
        self.stops.as_ref().is_some_and(Stops::has_triggers)
    }

    /// The time that no step may pass.
    fn next_stop(&self) -> f64 {
        self.stops
            .as_ref()
            .map_or(f64::INFINITY, Stops::next)
            .min(self.run.end.time())
    }

    /// Shows the observer a step, and tells why the method must stop after it, if it must.
    fn show(&mut self, step: &Step, mode: &Mode) -> Result<Option<Exit>> {
        let is_at_stop = step.time >= self.next_stop();
        let is_interrupted = step.is_interrupted || is_at_stop && self.stops.is_some();
        if (self.observer)(
            &Step {
                is_interrupted,
                ..*step
            },
            mode,
        )?
        .is_break()
        {
            return Ok(Some(Exit::Done));
        }
        Ok(is_at_stop.then_some(if is_interrupted { Exit::Stop } else { Exit::Done }))
    }

    /// Carries out any interventions, and shows the observer the state that they leave.
    fn intervene(&mut self, mut tracker: Option<&mut Tracker>) -> Result<Exit> {
        let Some(mut stops) = self.stops.take() else {
            return Ok(Exit::Restart);
        };
        let time = self.time;
        stops.arrive(&mut Instant {
            time,
            state: &mut self.state,
            tracker: tracker.as_deref_mut(),
            jumps: &mut self.jumps,
        })?;

        let plain = || Mode::plain(&self.run.compiled.field, stops.values());
        let mode = tracker.as_deref().map_or_else(plain, |tracker| tracker.mode().clone());
        let is_done = self.show_instant(&mode, false)?.is_break() || time >= self.run.end.time();

        stops.leave(&mut Instant {
            time,
            state: &mut self.state,
            tracker,
            jumps: &mut self.jumps,
        })?;
        self.stops = Some(stops);
        self.kink_check = None;
        Ok(if is_done { Exit::Done } else { Exit::Restart })
    }

    /// Shows the observer the derivatives that a cut has left, where no intervention comes with it.
    fn leave_cut(&mut self, mode: &Mode) -> Result<()> {
        let is_interrupted = self.stops.is_some() && self.time >= self.next_stop();
        // An observer that wants to stop says so again after the next step.
        self.show_instant(mode, is_interrupted).map(drop)
    }

    /// Shows the observer the state that a moment has left, as a step of no length.
    fn show_instant(&mut self, mode: &Mode, is_interrupted: bool) -> Result<ControlFlow<()>> {
        let delays = self.jumps.leave(mode, &mut self.state);
        let state = &self.state;
        let dense = |_: f64, into: &mut [f64]| into.copy_from_slice(state);
        let step = Step {
            from: self.time,
            time: self.time,
            state,
            is_cut: true,
            is_interrupted,
            delays: &delays,
            dense: &dense,
        };
        (self.observer)(&step, mode)
    }

    /// Goes on with one method in one mode until either must change.
    fn follow(&mut self, mode: &Mode, mut search: Option<Search>) -> Result<Exit> {
        let end = self.next_stop();
        if self.state.is_empty() || end - self.time <= Tolerance::FINEST_RELATIVE * end {
            let state = &self.state.clone();
            let dense = |_: f64, into: &mut [f64]| into.copy_from_slice(state);
            let from = std::mem::replace(&mut self.time, end);
            let step = Step {
                from,
                time: end,
                state,
                is_cut: false,
                is_interrupted: false,
                delays: &[],
                dense: &dense,
            };
            return Ok(self.show(&step, mode)?.unwrap_or(Exit::Done));
        }

        let start = self.state.clone();
        let setup = stepper::Setup {
            method: self.choice.method_for(mode),
            mode,
            fallback: Fallback {
                field: &self.run.compiled.field,
                values: &mode.values,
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
        let end = self.next_stop();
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
                is_interrupted: false,
                delays: &[],
                dense: &dense,
            };
            self.count_step()?;

            let findings = self.examine(&step, mode, search);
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
            if let Some(exit) = self.show(&step, mode)? {
                return Ok(exit);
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

    fn examine(&mut self, step: &Step, mode: &Mode, search: &mut Option<Search>) -> Findings {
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
                .get_or_insert_with(|| kinks.check(&mode.values, step.state.len(), self.tolerance));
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
        if cut.share <= 0.0 {
            return Ok(Exit::Cut(cut));
        }
        (step.dense)(cut.share, &mut self.state);
        self.time = (step.from + cut.share * step.length()).min(step.time);
        if let Some(stops) = self.stops.as_ref().filter(|stops| stops.has_triggers()) {
            self.time = stops.snapped(self.time).clamp(step.from, self.next_stop());
        }

        let dense = |share: f64, into: &mut [f64]| (step.dense)(share * cut.share, into);
        let part = Step {
            time: self.time,
            state: &self.state.clone(),
            is_cut: true,
            is_interrupted: self.has_triggers(),
            dense: &dense,
            ..*step
        };
        // A stop that the cut falls on is met again once the switches are settled.
        Ok(match self.show(&part, mode)? {
            Some(Exit::Done) => Exit::Done,
            _ => Exit::Cut(cut),
        })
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
        let when = short(self.run.origin() + step.time);
        let found = error::diverged(format!(
            "the solver cannot follow these thresholds: `{name}` turns negative by time {when}"
        ));
        Err(found
            .help("let each rate fade smoothly, as `50/(S + 1)` does, or use `simulate`")
            .into())
    }

    /// Gives up if the work is cancelled, or if the pace of the last stretch would need hundreds of millions of steps more.
    fn count_step(&mut self) -> Result<()> {
        let registers = self.run.compiled.field.rhs.register_count();
        self.run
            .job
            .progress
            .spend(WORK_OF_A_STEP + WORK_OF_A_REGISTER * registers)?;
        self.steps += 1;
        if !self.steps.is_multiple_of(STRETCH) {
            return Ok(());
        }
        let pace = self.time - std::mem::replace(&mut self.stretch_began, self.time);
        let End::At(end) = self.run.end else { return Ok(()) };
        if self.steps < FIRST_STRETCHES * STRETCH || end - self.time <= MOST_STRETCHES * pace {
            return Ok(());
        }

        let when = short(self.run.origin() + self.time);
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
    use crate::engines::measure::Schedule;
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
            let start = compiled.start(job.values, 0.0).unwrap();
            let schedule = Schedule { start: 0.0, times: vec![6.0] };
            let run = Run { compiled: &compiled, job, start: &start, end: End::At(6.0), schedule: &schedule, rows: &[] };

            let mut lowest = 0.0;
            let ending = integrate(run, &run.tolerance(), &mut |step, _| {
                lowest = step.state.iter().copied().fold(lowest, f64::min);
                Ok(ControlFlow::Continue(()))
            });
            prop_assert!(ending.is_ok() && lowest > -1e-6, "a count falls to {lowest}");
        }
    }
}
