//! The equilibrium that the start leads to, and whether it is stable.
//!
//! A root finder would be lost on a line of equilibria, and might find one that the model never reaches. So the trajectory
//! is followed until it rests: by `settle` for ODEs, and by `fixed_point` for a recurrence. Newton's method then only
//! sharpens it. Both that and the eigenvalues work in the `linear` space of the moves that the conservation laws, and any
//! threshold that holds the state, leave free.

mod fixed_point;
mod linear;
mod newton;
mod noise;
mod rest;
mod settle;
mod stability;

pub(crate) use stability::{ClosedForm, MOST_EIGENVALUES, Stability};

use super::compiled::Compiled;
use super::job::{Job, Solver};
use super::recorder::Recorder;
use super::switches::Mode;
use crate::base::{Result, Severity, error};
use crate::engines::measure::Measured;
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

pub(super) fn find(compiled: &Compiled, job: Job) -> Result<Steady> {
    job.progress.check()?;
    let start = compiled.start(job.values)?;
    if compiled.is_recurrence() {
        return of_recurrence(compiled, job, &start);
    }
    if job.numerics.solver == Solver::Positive {
        let message = "the positive scheme follows a fixed grid of times, so it cannot look for an equilibrium";
        return Err(error::unsupported(message).help("leave out `⟦solver=positive⟧`").into());
    }
    if let Some(found) = of_linear_noise(compiled, job)? {
        return Ok(found);
    }

    let answer = settle::settle(compiled, job, &start)?;
    Ok(Steady {
        measured: answer.measured,
        equilibrium: Equilibrium {
            state: answer.state,
            mode: answer.ending.mode,
        },
    })
}

fn of_recurrence(compiled: &Compiled, job: Job, start: &[f64]) -> Result<Steady> {
    let mut recorder = Recorder::new(compiled, job.values, start, 0.0)?;
    let state = fixed_point::find(compiled, job, start, &mut recorder)?;
    let equilibrium = newton::polish(
        compiled,
        Equilibrium {
            state,
            mode: Mode::plain(&compiled.field, job.values),
        },
    );

    recorder.record(&equilibrium.state);
    Ok(Steady {
        measured: recorder.finish(),
        equilibrium,
    })
}

/// Under `lna`, the noise about a stable equilibrium owes nothing to the way there. That way can lead through troughs
/// in which the variances grow past any number, so only the means are followed.
fn of_linear_noise(compiled: &Compiled, job: Job) -> Result<Option<Steady>> {
    let needs_the_way = !compiled.gathering.is_empty();
    let Some((mean_field, of_means)) = compiled.equations.mean_field.as_ref().zip(compiled.mean_field()) else {
        return Ok(None);
    };
    if needs_the_way {
        return Ok(None);
    }

    let reached = find(of_means, job)?;
    if reached.equilibrium.mode.is_sliding() {
        return Ok(None);
    }
    let means: Vec<_> = mean_field
        .kept
        .iter()
        .map(|&variable| reached.equilibrium.state[variable])
        .collect();
    let Some(state) = noise::settled(compiled, job.values, &means) else {
        return Ok(None);
    };

    let mut recorder = Recorder::new(compiled, job.values, &state, f64::INFINITY)?;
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
            mode: Mode::plain(&compiled.field, job.values),
        },
    }))
}
