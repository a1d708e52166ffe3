//! The trajectory by the positivity-preserving `scheme` of Alexander and Kobes.
//!
//! Its steps divide the time between two stops evenly. Each row is a stop, and so is each intervention and each moment at
//! which a rate jumps with time. It has no error control, so a second solution with half the step is carried along to warn by.

mod doubts;
mod scheme;

use super::compiled::Compiled;
use super::job::{Adaptive, Job};
use super::recorder::Recorder;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};
use crate::engines::change::{Actor, Cursor, Fineness, Timeline};
use crate::engines::measure::{Measured, Schedule};
use crate::math::expr;
use doubts::Doubts;
use scheme::{Interval, Scheme};

/// An interval that is a whole number of steps but for this share of one needs no further step.
const ROUNDING: f64 = 1e-9;
/// The steps are the user's to choose, so stops are added only as far as no pulse is missed.
const FINENESS: Fineness = Fineness {
    share: f64::INFINITY,
    folds: 1.0,
};

struct March<'a> {
    compiled: &'a Compiled,
    job: Job<'a>,
    scheme: Scheme<'a>,
    recorder: Recorder<'a>,
    doubts: Doubts<'a>,
    actor: Option<Actor<'a>>,
    cursor: Cursor,
    origin: f64,
    now: f64,
    state: Vec<f64>,
    with_half_steps: Vec<f64>,
}

pub(super) fn trajectory(compiled: &Compiled, job: Job, start: &[f64], schedule: &Schedule) -> Result<Measured> {
    let mut march = March::new(compiled, job, start, schedule)?;
    let timed = &compiled.timed.roots;
    let timeline = (!timed.is_empty())
        .then(|| Timeline::new(&mut compiled.equations.graph.clone(), timed))
        .flatten();

    march.intervene()?;
    for &row in &schedule.times {
        job.progress
            .set((march.now - schedule.start) / (schedule.end() - schedule.start));
        while march.now < row {
            let times = expr::Interval {
                low: march.now,
                high: row.min(march.next_due()),
            };
            let ends = match &timeline {
                Some(timeline) => {
                    timeline
                        .stretches(&march.cursor.values, times, FINENESS, job.progress)?
                        .ends
                }
                None => vec![times.high],
            };
            for end in ends {
                march.advance(end)?;
            }
            march.intervene()?;
        }
        march.recorder.record(&march.state);
    }

    job.progress.set(1.0);
    let mut measured = march.recorder.finish();
    measured.notes.extend(march.doubts.warnings());
    Ok(measured)
}

impl<'a> March<'a> {
    fn new(compiled: &'a Compiled, job: Job<'a>, start: &[f64], schedule: &Schedule) -> Result<Self> {
        let equations = &compiled.equations;
        if equations.gain_loss.len() != start.len() {
            let message = "the positive scheme serves `⟦analysis=mean⟧` and `pair`; a covariance can be negative";
            return Err(error::unsupported(message).help("use `⟦solver=auto⟧`").into());
        }
        equations.interventions.check_fits_grid()?;

        let mut recorder = Recorder::new(compiled, job.values, start, schedule.start)?;
        let mut actor = None;
        if let Some(effects) = &compiled.effects {
            let mut agenda = effects.agenda(job.values, schedule, false)?;
            recorder.add_notes(std::mem::take(&mut agenda.notes));
            actor = Some(Actor::new(effects, job.values, agenda));
        }
        Ok(Self {
            compiled,
            job,
            scheme: Scheme::new(equations, job),
            recorder,
            doubts: Doubts::new(compiled, job.values, start),
            actor,
            cursor: Cursor {
                values: job.values.to_vec(),
                ..Cursor::default()
            },
            origin: schedule.start,
            now: schedule.start,
            state: start.to_vec(),
            with_half_steps: start.to_vec(),
        })
    }

    fn next_due(&self) -> f64 {
        self.actor
            .as_ref()
            .map_or(f64::INFINITY, |actor| actor.agenda.time_of(self.cursor.next_due))
    }

    fn intervene(&mut self) -> Result<()> {
        let Some(actor) = &mut self.actor else { return Ok(()) };
        let mut of_half_steps = self.cursor.clone();
        if !actor.act(&mut self.cursor, self.now, &mut self.state)? {
            return Ok(());
        }
        if self.job.numerics.adaptive.is_none() {
            actor.act(&mut of_half_steps, self.now, &mut self.with_half_steps)?;
        }

        self.scheme.follow(&self.cursor.values);
        self.recorder.follow_values(&self.cursor.values);
        self.recorder.observe(self.now - self.origin, &self.state);
        self.doubts.start_again(&self.cursor.values, &self.state);
        Ok(())
    }

    fn advance(&mut self, end: f64) -> Result<()> {
        let numerics = self.job.numerics;
        let length = end - self.now;
        let steps = numerics
            .step
            .map_or(1.0, |step| (length / step - ROUNDING).ceil().max(1.0));
        let mut interval = Interval { length, steps };
        match numerics.adaptive {
            Some(adaptive) => {
                let refined = self.scheme.refine(&self.state, interval, adaptive)?;
                interval = refined.ok_or_else(|| unconverged(end, adaptive))?;
            }
            None => self.with_half_steps = self.scheme.trial(&self.with_half_steps, interval.doubled())?,
        }

        let began = self.now - self.origin;
        let observe = |elapsed, state: &[f64]| self.recorder.observe(began + elapsed, state);
        let next = self.scheme.advance(&self.state, interval, observe)?;
        self.compiled
            .check_finite(&self.cursor.values, &self.state, &next, end)?;
        self.doubts.look_for_births(&self.cursor.values, &self.state);

        self.state = next;
        self.now = end;
        self.compiled.set_clock(&mut self.state, end);
        self.compiled.set_clock(&mut self.with_half_steps, end);
        self.recorder.check(end - self.origin, &self.state)?;
        self.doubts.add(
            &self.state,
            numerics.adaptive.is_none().then_some(&self.with_half_steps),
        );
        Ok(())
    }
}

fn unconverged(time: f64, adaptive: Adaptive) -> Diagnostic {
    let when = short(time);
    let doublings = adaptive.doublings;
    error::diverged(format!(
        "the positive scheme has not converged by time {when}, after {doublings} doublings"
    ))
    .help("raise ⟦maxit⟧ or ⟦maxerr⟧")
}
