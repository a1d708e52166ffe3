//! Follows ODEs until nothing moves while the time doubles.

use super::calm::Calm;
use super::newton;
use super::rest::{Equilibrium, is_near, patience, unsettled};
use super::stability::Stability;
use crate::base::Result;
use crate::engines::measure::Schedule;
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

pub(super) fn settle(compiled: &Compiled, job: Job, start: &[f64], schedule: &Schedule) -> Result<Answer> {
    let numerics = Numerics {
        rtol: job.numerics.rtol.min(RTOL),
        atol: job.numerics.atol.min(ATOL),
        ..job.numerics.clone()
    };
    let last_due = match &compiled.effects {
        Some(effects) => effects.agenda(job.values, schedule, false)?.last_time(schedule.start),
        None => schedule.start,
    };
    let run = Run {
        compiled,
        job: Job {
            numerics: &numerics,
            ..job
        },
        start,
        end: End::Open {
            expected: last_due - schedule.start + 2.0 * earliest_rest(compiled, job.values),
        },
        schedule,
        rows: &[],
    };
    accurately(run, &mut |tolerance, audit| follow(run, last_due, tolerance, audit))
}

/// A time by which even the slowest rate in the model has shown itself.
pub(in crate::engines::solve) fn earliest_rest(compiled: &Compiled, values: &[f64]) -> f64 {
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

/// Watches for a doubling of time in which nothing moves. Its times count from when the calm began.
struct Stillness {
    calm_began: f64,
    earliest: f64,
    /// The start of the present doubling, the state there, and whether nothing has moved since.
    marked_time: f64,
    marked_state: Vec<f64>,
    is_still: bool,
}

impl Stillness {
    fn new(compiled: &Compiled, values: &[f64], calm_began: f64, state: &[f64]) -> Self {
        Self {
            calm_began,
            earliest: earliest_rest(compiled, values),
            marked_time: 0.0,
            marked_state: state.to_vec(),
            is_still: true,
        }
    }

    fn has_settled(&mut self, time: f64, state: &[f64], tolerance: &Tolerance) -> bool {
        self.is_still &= is_near(state, &self.marked_state, STILL_SHARE, |at| {
            STILL_TOLERANCES * tolerance.absolute[at]
        });
        if time < 2.0 * self.marked_time {
            return false;
        }

        let has_settled = self.is_still && self.marked_time >= self.earliest;
        self.marked_time = time;
        self.marked_state = state.to_vec();
        self.is_still = true;
        has_settled
    }
}

fn follow(run: Run, last_due: f64, tolerance: &Tolerance, audit: &mut Audit) -> Result<Answer> {
    let compiled = run.compiled;
    let origin = run.origin();
    let most_steps = patience(compiled);
    let mut recorder = Recorder::new(compiled, run.job.values, run.start, origin)?;
    let mut calm = Calm::new(compiled, last_due);
    let mut stillness: Option<Stillness> = None;
    let mut state = run.start.to_vec();
    let mut time = origin;
    let mut steps = 0;
    if compiled.effects.is_none() {
        calm.began(origin, run.job.values)?;
    }

    let ending = integrate(run, tolerance, &mut |step, mode| {
        recorder.enter(mode);
        recorder.check(step.time, step.state)?;
        recorder.follow(step, step.time);
        time = origin + step.time;
        steps += 1;

        let values = &mode.values[..run.job.values.len()];
        let is_ready = step.settles(last_due - origin);
        let calm_began = if is_ready {
            calm.began(time.max(last_due), values)?
        } else {
            None
        };
        stillness.take_if(|own| Some(own.calm_began) != calm_began);
        let has_settled = calm_began.is_some_and(|began| {
            let own = stillness.get_or_insert_with(|| Stillness::new(compiled, values, began, &state));
            own.has_settled(time - began, compiled.without_clock(step.state), tolerance)
        });
        state.copy_from_slice(step.state);

        if audit.inspect(step, mode, has_settled)?.is_break() || has_settled || state.is_empty() && is_ready {
            return Ok(ControlFlow::Break(()));
        }
        if steps > most_steps || step.time >= End::HORIZON || state.iter().any(|count| count.abs() > UNBOUNDED) {
            return Err(unsettled(compiled, run.start, &state, time).into());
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
    audit.snapshots.take_settled(compiled.without_clock(&equilibrium.state));
    recorder.record(&equilibrium.state);
    Ok(Answer::new(recorder.finish(), ending, equilibrium.state))
}
