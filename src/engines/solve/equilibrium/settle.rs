//! Follows ODEs until nothing moves while the time doubles.

use super::newton;
use super::rest::{Equilibrium, is_near, patience, unsettled};
use super::stability::Stability;
use crate::base::Result;
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::job::{Job, Numerics};
use crate::engines::solve::ode::{Answer, Audit, End, Run, accurately, integrate};
use crate::engines::solve::recorder::Recorder;
use crate::engines::solve::tolerance::Tolerance;
use crate::math::expr::Node;
use std::ops::ControlFlow;

/// The coarsest tolerances with which an equilibrium is looked for.
const RTOL: f64 = 1e-8;
const ATOL: f64 = 1e-11;
/// A count stands still if it moves by less than this share of itself, and this many absolute tolerances.
const STILL_SHARE: f64 = 3e-7;
const STILL_TOLERANCES: f64 = 300.0;
/// Over more steps than this, the solver's own damping can wear a small cycle down to its centre.
const WEARING_STEPS: usize = 5000;
/// A variable past this grows without bound.
const UNBOUNDED: f64 = 1e60;
/// A rate has shown itself after this many of its lifetimes.
const LIFETIMES: f64 = 20.0;
/// A smaller number in a model is no rate, but a guard against dividing by zero.
const LEAST_RATE: f64 = 1e-13;

pub(super) fn settle(compiled: &Compiled, job: Job, start: &[f64]) -> Result<Answer> {
    let numerics = Numerics {
        rtol: job.numerics.rtol.min(RTOL),
        atol: job.numerics.atol.min(ATOL),
        ..job.numerics.clone()
    };
    let earliest = earliest_rest(compiled, job.values);
    let run = Run {
        compiled,
        job: Job {
            numerics: &numerics,
            ..job
        },
        start,
        end: End::Open {
            expected: 2.0 * earliest,
        },
        origin: 0.0,
        rows: &[],
    };
    accurately(run, &mut |tolerance, audit| follow(run, earliest, tolerance, audit))
}

/// A time by which even the slowest rate in the model has shown itself.
fn earliest_rest(compiled: &Compiled, values: &[f64]) -> f64 {
    let graph = &compiled.equations.graph;
    let number = |expr| match graph.node(expr) {
        Node::Parameter(id) => Some(values[id.index()]),
        _ => graph.literal(expr),
    };
    let sizes = graph
        .reached(&compiled.equations.rhs)
        .into_iter()
        .filter_map(number)
        .map(f64::abs);
    LIFETIMES / sizes.filter(|&size| size > LEAST_RATE).fold(1.0, f64::min)
}

/// The state at the start of the present doubling of time.
struct Mark {
    time: f64,
    state: Vec<f64>,
    /// Whether nothing has moved since.
    is_still: bool,
}

fn follow(run: Run, earliest: f64, tolerance: &Tolerance, audit: &mut Audit) -> Result<Answer> {
    let compiled = run.compiled;
    let most_steps = patience(compiled);
    let mut recorder = Recorder::new(compiled, run.job.values, run.start, 0.0)?;
    let mut state = run.start.to_vec();
    let mut time = 0.0;
    let mut steps = 0;
    let mut mark = Mark {
        time,
        state: state.clone(),
        is_still: true,
    };

    let ending = integrate(run, tolerance, &mut |step, mode| {
        recorder.enter(mode);
        recorder.check(step.time, step.state)?;
        recorder.follow(step, step.time);
        state.copy_from_slice(step.state);
        time = step.time;
        steps += 1;

        mark.is_still &= is_near(&state, &mark.state, STILL_SHARE, |at| {
            STILL_TOLERANCES * tolerance.absolute[at]
        });
        let has_doubled = time >= 2.0 * mark.time;
        let has_settled = mark.is_still && has_doubled && mark.time >= earliest;
        if audit.inspect(step, mode, has_settled)?.is_break() || has_settled || state.is_empty() {
            return Ok(ControlFlow::Break(()));
        }
        if steps > most_steps || time >= End::HORIZON || state.iter().any(|count| count.abs() > UNBOUNDED) {
            return Err(unsettled(compiled, run.start, &state, time).into());
        }

        if has_doubled {
            mark = Mark {
                time,
                state: state.clone(),
                is_still: true,
            };
        }
        Ok(ControlFlow::Continue(()))
    })?;

    let equilibrium = newton::polish(
        compiled,
        Equilibrium {
            state,
            mode: ending.mode.clone(),
        },
    );
    if steps > WEARING_STEPS && !audit.must_redo() && Stability::new(compiled, &equilibrium).is_undamped() {
        return Err(unsettled(compiled, run.start, &equilibrium.state, time).into());
    }
    audit.snapshots.take_settled(&equilibrium.state);
    recorder.record(&equilibrium.state);
    Ok(Answer::new(recorder.finish(), ending, equilibrium.state))
}
