//! The moments at which an integration stops for an intervention.

use super::jumps::Jumps;
use super::run::{End, Run};
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};
use crate::engines::change::{Actor, Cause, Cursor, LEAVE_A_GAP, Truths};
use crate::engines::solve::delays::Timetable;
use crate::engines::solve::switches::{Disturbance, Mode, Tracker};

/// A cut within this share of a row's time is at that row, as that of `when time >= 30` is.
const ROUNDING: f64 = 1e-12;
/// A run has stalled if, at the pace of one batch of firings, it would need so many batches more.
const FIRINGS_IN_A_BATCH: u64 = 500;
const MOST_BATCHES: f64 = 500.0;
const MOST_FIRINGS_TO_SETTLE: u64 = 5000;

/// Its times count from the start, as those of the driver do.
pub(super) struct Stops<'a> {
    run: Run<'a>,
    actor: Actor<'a>,
    cursor: Cursor,
    /// The statement that follows each row, and the first row that it has not followed.
    after_each_row: Option<usize>,
    next_row: usize,
    /// How many times triggers have fired, and when the present batch of those began.
    firings: u64,
    batch_began: f64,
    pub notes: Vec<Diagnostic>,
}

/// The solution at one moment, which an intervention may change.
pub(super) struct Instant<'i, 't, 'j> {
    pub time: f64,
    pub state: &'i mut Vec<f64>,
    pub tracker: Option<&'i mut Tracker<'t>>,
    pub jumps: &'i mut Jumps<'j>,
}

impl<'a> Stops<'a> {
    /// Nothing, for equations without interventions.
    pub fn new(run: Run<'a>) -> Result<Option<Self>> {
        let Some(effects) = &run.compiled.effects else {
            return Ok(None);
        };
        let values = run.job.values;
        let mut agenda = effects.agenda(values, run.schedule, false)?;
        let mut notes = std::mem::take(&mut agenda.notes);
        notes.extend(effects.held_at_start(values, run.origin(), run.start));

        let mut actor = Actor::new(effects, values, agenda);
        Ok(Some(Self {
            run,
            cursor: actor.cursor(values, run.origin(), run.start),
            actor,
            after_each_row: effects.after_each_row(),
            next_row: 0,
            firings: 0,
            batch_began: 0.0,
            notes,
        }))
    }

    /// Those of the parameters, as they now stand.
    pub fn values(&self) -> &[f64] {
        &self.cursor.values
    }

    pub fn has_triggers(&self) -> bool {
        !self.cursor.held.is_empty()
    }

    /// The time of the next stop that is known in advance, or infinity.
    pub fn next(&self) -> f64 {
        let row = self.after_each_row.and(self.run.rows.get(self.next_row).copied());
        (self.due() - self.run.origin()).min(row.unwrap_or(f64::INFINITY))
    }

    fn due(&self) -> f64 {
        self.actor.agenda.time_of(self.cursor.next_due)
    }

    /// The time of a cut, moved onto a row if it is at one but for rounding.
    pub fn snapped(&self, time: f64) -> f64 {
        let slack = ROUNDING * (time + self.run.origin().abs());
        let row = self
            .run
            .rows
            .get(self.run.rows.partition_point(|&row| row < time - slack));
        row.copied().filter(|&row| row <= time + slack).unwrap_or(time)
    }

    /// Carries out what is due, and then each trigger whose condition has turned true.
    pub fn arrive(&mut self, instant: &mut Instant) -> Result<()> {
        let mut now = self.run.origin() + instant.time;
        let mut has_acted = false;
        if instant.time >= self.due() - self.run.origin() {
            now = self.due();
            self.run.compiled.set_clock(instant.state, now);
            has_acted = match &self.run.compiled.timetable {
                Some(timetable) => self.catch_up_in_turn(timetable, instant, now)?,
                None => self.disturb(instant, now, |actor, cursor, state| actor.catch_up(cursor, now, state))?,
            };
        }

        if let Some(tracker) = instant.tracker.as_mut().filter(|_| self.has_triggers()) {
            tracker.cross_together(instant.state);
            tracker.step_past(instant.state);
            if instant.time >= self.run.end.time() && self.run.schedule.end().is_finite() {
                self.run.compiled.set_clock(instant.state, self.run.schedule.end());
                tracker.decide_times(instant.state);
            }
        }

        let mut has_fired = false;
        for round in 0.. {
            let holds = self.conditions(instant, now);
            if !self.disturb(instant, now, |actor, cursor, state| {
                actor.fire(cursor, holds, round, now, state)
            })? {
                break;
            }
            has_fired = true;
            if let Some(tracker) = &mut instant.tracker {
                tracker.follow_motion(instant.state);
            }
        }
        if let Some(tracker) = &mut instant.tracker {
            tracker.leave_thresholds();
        }

        if has_fired {
            self.count_firing(instant.time)?;
        }
        if has_acted || has_fired {
            self.actor.check_rates(&self.cursor.values, now)?;
        }
        Ok(())
    }

    /// Carries out what is due one by one, since the time of each may have derivatives of its own.
    fn catch_up_in_turn(&mut self, timetable: &Timetable, instant: &mut Instant, now: f64) -> Result<bool> {
        while self.due() <= now {
            let cause = self.actor.agenda.all[self.cursor.next_due].cause;
            let plain = || Mode::plain(&self.run.compiled.field, self.values());
            let mode = instant
                .tracker
                .as_deref()
                .map_or_else(plain, |tracker| tracker.mode().clone());
            let delays = timetable.delays(cause, now, self.values());
            instant.jumps.delay(delays, &mode, instant.state);

            self.cursor.next_due += 1;
            self.perform(cause, instant, now)?;
        }
        Ok(true)
    }

    fn perform(&mut self, cause: Cause, instant: &mut Instant, now: f64) -> Result<()> {
        let perform = |actor: &mut Actor, cursor: &mut Cursor, state: &mut Vec<f64>| {
            actor.perform(cause, now, &mut cursor.values, state).map(|()| true)
        };
        self.disturb(instant, now, perform).map(drop)
    }

    /// Gives up if triggers fire so often that the run would not end.
    fn count_firing(&mut self, time: f64) -> Result<()> {
        self.firings += 1;
        if !self.firings.is_multiple_of(FIRINGS_IN_A_BATCH) {
            return Ok(());
        }
        let pace = time - std::mem::replace(&mut self.batch_began, time);
        let when = short(self.run.origin() + time);
        let found = match self.run.end {
            End::At(end) if end - time > MOST_BATCHES * pace => error::diverged(format!(
                "by time {when} events fire so often that the solver has all but stalled"
            ))
            .help(LEAVE_A_GAP),
            End::Open { .. } if self.firings >= MOST_FIRINGS_TO_SETTLE => {
                let message = format!(
                    "there is no steady state: events still fire at time {when}, after {} times",
                    self.firings
                );
                error::unsettled(message).help("`solve` shows the cycle")
            }
            End::At(_) | End::Open { .. } => return Ok(()),
        };
        Err(self.actor.point_at_last_fired(found).into())
    }

    /// Carries out what follows a row, once that has been recorded.
    pub fn leave(&mut self, instant: &mut Instant) -> Result<()> {
        let is_at_row = self.run.rows.get(self.next_row).is_some_and(|&row| row <= instant.time);
        let Some(statement) = self.after_each_row.filter(|_| is_at_row) else {
            return Ok(());
        };
        self.next_row += 1;

        self.perform(Cause::Statement(statement), instant, self.run.origin() + instant.time)
    }

    /// At a cut the state lies on a threshold, so a condition is read from the sides that are held.
    fn conditions(&mut self, instant: &Instant, now: f64) -> Truths {
        match instant.tracker.as_deref().filter(|_| self.has_triggers()) {
            Some(tracker) => tracker.mode().conditions(instant.state).into(),
            None => self.actor.conditions(&self.cursor.values, now, instant.state),
        }
    }

    /// Lets `act` change the state and the values, and settles the switches again if it says that it has.
    fn disturb(
        &mut self,
        instant: &mut Instant,
        now: f64,
        act: impl FnOnce(&mut Actor, &mut Cursor, &mut Vec<f64>) -> Result<bool>,
    ) -> Result<bool> {
        let before = instant.state.clone();
        let has_acted = act(&mut self.actor, &mut self.cursor, instant.state)?;
        if has_acted && let Some(tracker) = &mut instant.tracker {
            let disturbance = Disturbance {
                time: now,
                before: &before,
                values: &self.cursor.values,
            };
            tracker.take_up(disturbance, instant.state)?;
        }
        Ok(has_acted)
    }
}
