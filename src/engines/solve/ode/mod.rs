//! Integrates ODEs.
//!
//! The `driver` steps and stops, and everything that judges the steps stands apart from it. The switches say where a step
//! must be cut, `stops` carries out interventions, `method` says what to step with, and `accuracy` says whether a whole run must be done again more finely.
//! What is wanted of a run, rows or an equilibrium, is taken by an observer of its steps. The steps themselves are diffsol's,
//! behind `stepper` and `operator`.

mod accuracy;
mod driver;
mod failure;
mod jumps;
mod method;
mod mirrors;
mod operator;
mod regrowth;
mod ringing;
mod run;
mod snapshots;
mod stepper;
mod stops;
mod trough;

pub(super) use accuracy::{Answer, Audit, accurately};
pub(super) use driver::integrate;
pub(super) use run::{End, Run};

use super::compiled::Compiled;
use super::job::Job;
use super::recorder::Recorder;
use super::tolerance::Tolerance;
use crate::base::{Result, error};
use crate::engines::measure::{Measured, Schedule};
use std::ops::ControlFlow;

/// A look ahead is given up after so many steps.
const STEPS_AHEAD: usize = 20_000;

/// Where a look ahead has ended.
pub(in crate::engines) struct Reached {
    pub counts: Vec<f64>,
    pub time: f64,
}

pub(super) fn look_ahead(
    compiled: &Compiled,
    job: Job,
    start: &[f64],
    schedule: &Schedule,
    is_far_enough: &dyn Fn(&[f64]) -> bool,
) -> Result<Reached> {
    let run = Run {
        compiled,
        job,
        start,
        end: End::At(schedule.end() - schedule.start),
        schedule,
        rows: &[],
    };
    let mut reached = Reached {
        counts: start.to_vec(),
        time: schedule.start,
    };
    let mut steps = 0;
    integrate(run, &run.tolerance(), &mut |step, _| {
        reached = Reached {
            counts: step.state[..compiled.equations.populations].to_vec(),
            time: schedule.start + step.time,
        };
        steps += 1;
        Ok(if is_far_enough(&reached.counts) || steps > STEPS_AHEAD {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    })?;
    Ok(reached)
}

pub(super) fn trajectory(compiled: &Compiled, job: Job, start: &[f64], schedule: &Schedule) -> Result<Measured> {
    let rows = schedule.elapsed();
    let end = End::At(rows.last().copied().unwrap_or(0.0));
    let run = Run {
        compiled,
        job,
        start,
        end,
        schedule,
        rows: &rows,
    };
    let answer = match job.numerics.most_steps {
        Some(_) => record_rows(run, &run.tolerance(), None),
        None => accurately(run, &mut |tolerance, audit| record_rows(run, tolerance, Some(audit))),
    };
    Ok(answer?.measured)
}

fn record_rows(run: Run, tolerance: &Tolerance, mut audit: Option<&mut Audit>) -> Result<Answer> {
    let mut recorder = Recorder::new(run.compiled, run.job.values, run.start, run.origin())?;
    let mut state = run.start.to_vec();
    // An intervention at the start comes before a row there.
    let mut next_row = run
        .rows
        .partition_point(|&time| time <= 0.0 && run.compiled.effects.is_none());
    for _ in 0..next_row {
        recorder.record(run.start);
        if let Some(audit) = &mut audit {
            audit.snapshots.offer(0.0, run.start);
        }
    }

    let mut steps = 0;
    let ending = integrate(run, tolerance, &mut |step, mode| {
        recorder.enter(mode);
        recorder.check(step.time, step.state)?;
        while let Some(&time) = run.rows.get(next_row).filter(|&&time| step.settles(time)) {
            run.job.progress.check()?;
            recorder.follow(step, time);
            step.interpolate(time, &mut state);
            run.compiled.set_clock(&mut state, run.schedule.times[next_row]);
            recorder.record(&state);
            if let Some(audit) = &mut audit {
                audit.snapshots.offer(time, &state);
            }
            next_row += 1;
        }
        recorder.follow(step, step.time);

        run.job.progress.set(step.time / run.end.time());
        steps += 1;
        match &mut audit {
            Some(audit) => audit.inspect(step, mode, next_row == run.rows.len()),
            None if Some(steps) > run.job.numerics.most_steps => {
                Err(error::diverged(format!("the solver needs more than {} steps", steps - 1)).into())
            }
            None => Ok(ControlFlow::Continue(())),
        }
    })?;
    Ok(Answer::new(recorder.finish(), ending, state))
}
