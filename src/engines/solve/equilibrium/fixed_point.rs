//! The fixed point that a recurrence leads to, or the cycle that it falls into.

use super::calm::Calm;
use super::rest::{is_near, patience, unsettled};
use crate::base::{Result, error};
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::job::Job;
use crate::engines::solve::recurrence::Walk;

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

/// Takes steps until the walk rests.
pub(super) fn find(compiled: &Compiled, job: Job, walk: &mut Walk) -> Result<()> {
    let most_steps = STEPS_FOR_ONE_OF_ODES * patience(compiled);
    let start = walk.state.clone();
    let mut calm = Calm::new(compiled, walk.last_due());
    // Brent's search for a cycle keeps the state at each power of two.
    let mut marked_state = start.clone();
    let mut marked_step = 0;

    for step in 1..=most_steps {
        job.progress.spend(walk.work_of_a_step())?;
        let calm_before = calm.began(walk.time(), &walk.cursor.values)?;
        let outcome = walk.step();
        if walk.state.iter().any(|count| count.abs() > UNBOUNDED) {
            return Err(unsettled(compiled, &start, &walk.state, walk.time()).into());
        }
        outcome?;

        if calm_before.is_none() || calm.began(walk.time(), &walk.cursor.values)? != calm_before {
            marked_step = step;
            marked_state.clone_from(&walk.state);
            continue;
        }
        let states = States {
            now: compiled.without_clock(&walk.state),
            previous: &walk.previous,
            marked: &marked_state,
        };
        if states.are_at_rest(step - marked_step)? {
            return Ok(());
        }
        if step.is_power_of_two() {
            marked_step = step;
            marked_state.clone_from(&walk.state);
        }
    }

    let state = compiled.without_clock(&walk.state);
    let is_creeping = is_near(state, &walk.previous, CREEPING, |_| CREEPING)
        && is_near(state, &marked_state, CREPT_SHARE, |_| CREPT_AMOUNT);
    if is_creeping {
        Ok(())
    } else {
        Err(unsettled(compiled, &start, &walk.state, walk.time()).into())
    }
}

struct States<'s> {
    now: &'s [f64],
    previous: &'s [f64],
    marked: &'s [f64],
}

impl States<'_> {
    /// Fails if they have come round to the marked one, which was so many `steps` ago, without resting.
    fn are_at_rest(&self, steps: usize) -> Result<bool> {
        let Self { now, previous, marked } = *self;
        // A count that is dying away has settled. One that is tiny but growing has not.
        if is_near(now, previous, ROUNDING, |at| {
            if now[at] < previous[at] { DYING_AWAY } else { 0.0 }
        }) {
            return Ok(true);
        }

        let is_within = |other: &[f64], share: f64| is_near(now, other, share, |_| 0.0);
        if !is_within(marked, RETURNED) {
            return Ok(false);
        }
        if !is_within(previous, WIDE_CYCLE) {
            let message = format!("there is no steady state: the populations settle into a cycle of {steps} steps");
            return Err(error::unsettled(message).help("`solve` shows the cycle").into());
        }
        Ok(is_within(previous, NARROW_CYCLE))
    }
}
