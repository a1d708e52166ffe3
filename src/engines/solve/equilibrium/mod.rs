//! The equilibrium that the start leads to, and whether it is stable.
//!
//! A root finder would be lost on a line of equilibria, and might find one that the model never reaches. So the trajectory
//! is followed until it rests: by `settle` for ODEs, and by `fixed_point` for a recurrence. Newton's method then only
//! sharpens it. Both that and the eigenvalues work in the `linear` space of the moves that the conservation laws, and any
//! threshold that holds the state, leave free.

mod calm;
mod fixed_point;
mod linear;
mod newton;
mod noise;
mod rest;
mod settle;
mod stability;

pub(super) use settle::earliest_rest;
pub(crate) use stability::{ClosedForm, MOST_EIGENVALUES, Stability};

use super::compiled::Compiled;
use super::job::{Job, Solver};
use super::recorder::Recorder;
use super::recurrence::Walk;
use super::switches::Mode;
use crate::base::{Result, Severity, error};
use crate::engines::measure::{Measured, Schedule};
use rest::Equilibrium;

pub(crate) struct Steady {
    /// One row.
    pub measured: Measured,
    equilibrium: Equilibrium,
}

impl Steady {
    /// `compiled` is what found it.
    pub fn stability(&self, compiled: &Compiled) -> Stability {
        Stability::new(compiled, &self.equilibrium)
    }
}

/// `schedule` has no rows.
pub(super) fn find(compiled: &Compiled, job: Job, schedule: &Schedule) -> Result<Steady> {
    job.progress.check()?;
    let start = compiled.start(job.values, schedule.start)?;
    if compiled.is_recurrence() {
        return of_recurrence(compiled, job, start, schedule);
    }
    if job.numerics.solver == Solver::Positive {
        let message = "the positive scheme follows a fixed grid of times, so it cannot look for an equilibrium";
        return Err(error::unsupported(message).help("leave out `⟦solver=positive⟧`").into());
    }
    if let Some(found) = of_linear_noise(compiled, job, schedule)? {
        return Ok(found);
    }

    let answer = settle::settle(compiled, job, &start, schedule)?;
    Ok(Steady {
        measured: answer.measured,
        equilibrium: Equilibrium {
            state: answer.state,
            mode: answer.ending.mode,
        },
    })
}

fn of_recurrence(compiled: &Compiled, job: Job, start: Vec<f64>, schedule: &Schedule) -> Result<Steady> {
    let mut walk = Walk::new(compiled, job, start, schedule)?;
    fixed_point::find(compiled, job, &mut walk)?;
    let reached = Equilibrium {
        state: walk.state,
        mode: Mode::plain(&compiled.field, &walk.cursor.values),
    };
    let equilibrium = newton::polish(compiled, reached);

    walk.recorder.record(&equilibrium.state);
    Ok(Steady {
        measured: walk.recorder.finish(),
        equilibrium,
    })
}

/// Under `lna`, the noise about a stable equilibrium owes nothing to the way there. That way can lead through troughs
/// in which the variances grow past any number, so only the means are followed.
fn of_linear_noise(compiled: &Compiled, job: Job, schedule: &Schedule) -> Result<Option<Steady>> {
    let needs_the_way = !compiled.gathering.is_empty() || compiled.equations.clock.is_some();
    let Some((mean_field, of_means)) = compiled.equations.mean_field.as_ref().zip(compiled.mean_field()) else {
        return Ok(None);
    };
    if needs_the_way {
        return Ok(None);
    }

    let reached = find(of_means, job, schedule)?;
    if reached.equilibrium.mode.is_sliding() {
        return Ok(None);
    }
    let values = &reached.equilibrium.mode.values[..job.values.len()];
    let means: Vec<_> = mean_field
        .kept
        .iter()
        .map(|&variable| reached.equilibrium.state[variable])
        .collect();
    let Some(state) = noise::settled(compiled, values, &means) else {
        return Ok(None);
    };

    let mut recorder = Recorder::new(compiled, values, &state, f64::INFINITY)?;
    recorder.record(&state);
    let mut measured = recorder.finish();
    let on_the_way = reached.measured.notes.into_iter();
    measured
        .notes
        .extend(on_the_way.filter(|note| note.severity() == Severity::Warning));
    Ok(Some(Steady {
        measured,
        equilibrium: Equilibrium {
            state,
            mode: Mode::plain(&compiled.field, values),
        },
    }))
}
