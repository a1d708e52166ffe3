//! Takes the steps of a recurrence, with the interventions between them.

use super::compiled::Compiled;
use super::job::Job;
use super::recorder::Recorder;
use crate::base::Result;
use crate::engines::change::{Actor, Cause, Cursor, Effects};
use crate::engines::measure::{Measured, Schedule};
use crate::math::tape::Machine;

pub(super) struct Walk<'a> {
    compiled: &'a Compiled,
    rhs: Machine<'a>,
    actor: Option<Actor<'a>>,
    pub cursor: Cursor,
    pub recorder: Recorder<'a>,
    origin: f64,
    pub steps: f64,
    pub state: Vec<f64>,
    /// The state before the last step.
    pub previous: Vec<f64>,
}

impl<'a> Walk<'a> {
    /// At the start, after any intervention there.
    pub fn new(compiled: &'a Compiled, job: Job, mut state: Vec<f64>, schedule: &Schedule) -> Result<Self> {
        let origin = schedule.start;
        let mut cursor = Cursor {
            values: job.values.to_vec(),
            ..Cursor::default()
        };
        let mut notes = Vec::new();
        let mut actor = None;
        if let Some(effects) = &compiled.effects {
            let mut agenda = effects.agenda(job.values, schedule, true)?;
            notes.append(&mut agenda.notes);
            notes.extend(effects.held_at_start(job.values, origin, &state));

            let actor = actor.insert(Actor::new(effects, job.values, agenda));
            cursor = actor.cursor(job.values, origin, &state);
            actor.act(&mut cursor, origin, &mut state)?;
        }

        let mut recorder = Recorder::new(compiled, &cursor.values, &state, origin)?;
        recorder.add_notes(notes);
        Ok(Self {
            compiled,
            rhs: compiled.field.rhs.machine(&cursor.values),
            actor,
            cursor,
            recorder,
            origin,
            steps: 0.0,
            previous: state.clone(),
            state,
        })
    }

    /// What `time` stands for, which counts whole cycles even where a step is a tick.
    pub fn time(&self) -> f64 {
        match self.compiled.equations.single_ticks {
            Some(cycle) => self.origin + ((self.steps + cycle.first as f64) / cycle.period as f64).floor(),
            None => self.origin + self.steps,
        }
    }

    /// The time of the last intervention that has a set time.
    pub fn last_due(&self) -> f64 {
        self.actor
            .as_ref()
            .map_or(self.origin, |actor| actor.agenda.last_time(self.origin))
    }

    /// What a step takes of a budget.
    pub fn work_of_a_step(&self) -> usize {
        const OVERHEAD: usize = 50;
        OVERHEAD + 2 * self.compiled.field.rhs.register_count()
    }

    /// Adds a row, and carries out what follows one.
    fn record(&mut self) -> Result<()> {
        self.recorder.record(&self.state);
        let time = self.time();
        let statement = self.compiled.effects.as_ref().and_then(Effects::after_each_row);
        match self.actor.as_mut().zip(statement) {
            Some((actor, statement)) => actor.perform(
                Cause::Statement(statement),
                time,
                &mut self.cursor.values,
                &mut self.state,
            ),
            None => Ok(()),
        }
    }

    pub fn step(&mut self) -> Result<()> {
        let before = self.time();
        self.recorder.check(self.steps, &self.state)?;
        std::mem::swap(&mut self.state, &mut self.previous);
        self.rhs.run_into(&self.previous, &mut self.state);
        self.steps += 1.0;
        self.compiled.check_finite(
            &self.cursor.values,
            &self.previous,
            &self.state,
            self.origin + self.steps,
        )?;

        let time = self.time();
        self.compiled.set_clock(&mut self.state, time);
        if let Some(actor) = self.actor.as_mut().filter(|_| time > before)
            && actor.act(&mut self.cursor, time, &mut self.state)?
        {
            self.rhs.follow(&self.cursor.values);
            self.recorder.follow_values(&self.cursor.values);
        }
        self.recorder.observe(self.steps, &self.state);
        Ok(())
    }
}

pub(super) fn trajectory(compiled: &Compiled, job: Job, start: Vec<f64>, schedule: &Schedule) -> Result<Measured> {
    let times = schedule.elapsed();
    let end = times[times.len() - 1];
    let is_changing = compiled.is_changing();
    let mut walk = Walk::new(compiled, job, start, schedule)?;

    for row in times {
        while walk.steps < row {
            walk.step()?;
            // At a fixed point nothing more can change, however far the row.
            if !is_changing && walk.state == walk.previous {
                walk.steps = row;
            }
            job.progress.report(walk.steps / end)?;
        }
        walk.record()?;
    }
    Ok(walk.recorder.finish())
}
