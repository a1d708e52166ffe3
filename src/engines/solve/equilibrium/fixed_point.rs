//! The fixed point that a recurrence leads to, or the cycle that it falls into.

use super::rest::{is_near, patience, unsettled};
use crate::base::{Result, error};
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::job::Job;
use crate::engines::solve::recorder::Recorder;

/// A step of a recurrence evaluates its tape once, and one of ODEs about this many times.
const STEPS_FOR_ONE_OF_ODES: usize = 10;
/// A count past this grows without bound.
const UNBOUNDED: f64 = 1e100;
/// A step that moves each count by less than this share is rounding, and so is a fall by less than this amount.
const ROUNDING: f64 = 1e-14;
const DYING_AWAY: f64 = 1e-18;
/// The state has come back to an earlier one if it is within this share of it.
const RETURNED: f64 = 1e-12;
/// Its cycle is then only rounding if it is narrower than this, and is real if it is wider than this.
const NARROW_CYCLE: f64 = 1e-8;
const WIDE_CYCLE: f64 = 1e-4;
/// Convergence like 1/t is too slow to wait for. Newton's method can finish it, once a step moves less than this…
const CREEPING: f64 = 1e-9;
/// …and all the steps since the mark less than this share and this amount.
const CREPT_SHARE: f64 = 1e-4;
const CREPT_AMOUNT: f64 = 1e-3;

pub(super) fn find(compiled: &Compiled, job: Job, start: &[f64], recorder: &mut Recorder) -> Result<Vec<f64>> {
    let most_steps = STEPS_FOR_ONE_OF_ODES * patience(compiled);
    let mut rhs = compiled.field.rhs.machine(job.values);
    let mut state = start.to_vec();
    let mut next = start.to_vec();
    // Brent's search for a cycle keeps the state at each power of two.
    let mut marked_state = start.to_vec();
    let mut marked_step = 0;

    for step in 1..=most_steps {
        job.progress.check()?;
        let time = step as f64;
        recorder.check(time - 1.0, &state)?;
        rhs.run_into(&state, &mut next);
        if next.iter().any(|count| count.abs() > UNBOUNDED) {
            return Err(unsettled(compiled, start, &next, time).into());
        }
        compiled.check_finite(job.values, &state, &next, time)?;
        recorder.observe(time, &next);

        // A count that is dying away has settled. One that is tiny but growing has not.
        if is_near(&next, &state, ROUNDING, |at| {
            if next[at] < state[at] { DYING_AWAY } else { 0.0 }
        }) {
            return Ok(next);
        }
        let is_within = |other: &[f64], share: f64| is_near(&next, other, share, |_| 0.0);
        if is_within(&marked_state, RETURNED) {
            if is_within(&state, NARROW_CYCLE) {
                return Ok(next);
            }
            if !is_within(&state, WIDE_CYCLE) {
                let length = step - marked_step;
                let message =
                    format!("there is no steady state: the populations settle into a cycle of {length} steps");
                return Err(error::unsettled(message).help("`solve` shows the cycle").into());
            }
        }

        if step.is_power_of_two() {
            marked_step = step;
            marked_state.clone_from(&next);
        }
        std::mem::swap(&mut state, &mut next);
    }

    let is_creeping =
        is_near(&state, &next, CREEPING, |_| CREEPING) && is_near(&state, &marked_state, CREPT_SHARE, |_| CREPT_AMOUNT);
    if is_creeping {
        Ok(state)
    } else {
        Err(unsettled(compiled, start, &state, most_steps as f64).into())
    }
}
