//! Does all that happens to a run between its jumps. Each thread has one, whatever its engine.

use super::batch::{Batch, Report, Sink};
use super::doubts::cells_of;
use super::grain::Grain;
use super::interruptions::Interruptions;
use super::monitor::Monitor;
use crate::base::Result;
use crate::engines::alarm::Alarm;
use crate::engines::chance::Stream;
use crate::engines::change::{Actor, Cursor, Stretches, Subject};
use crate::engines::measure::Sample;
use crate::math::expr::Interval;
use crate::math::tape::Machine;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The stretches that are kept for later runs, which take some tens of megabytes.
const MOST_KEPT: usize = 1_000_000;
/// The share of an interval and the weight of each point of Gauss's rule, which is exact up to degree 5.
const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];

/// How far one run has come.
#[derive(Clone, Default)]
pub(super) struct Bookmark {
    pub run: u64,
    pub cursor: Cursor,
    next_row: usize,
    /// Those between the last entry of the agenda and the next, and the one that the run is in.
    stretches: Option<Rc<Stretches>>,
    stretch: usize,
    grain: Grain,
    /// The time that no jump may pass.
    pub stop: f64,
}

/// What a run is like after an interruption.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    /// Whether an intervention has been carried out.
    pub has_acted: bool,
    pub is_over: bool,
}

/// What some stretches depend on: the place in the agenda, the grain, and the bits of the dials that the timeline reads.
#[derive(PartialEq, Eq, Hash)]
struct Epoch {
    next_due: usize,
    level: usize,
    dials: Vec<u64>,
}

/// Its times are the model's own.
pub(super) struct Interrupter<'a> {
    monitor: &'a Monitor<'a>,
    plan: &'a Interruptions,
    batch: &'a Batch<'a>,
    actor: Actor<'a>,
    actual: Machine<'a>,
    known: FxHashMap<Epoch, Rc<Stretches>>,
    kept: usize,
}

impl<'a> Interrupter<'a> {
    /// Nothing, if a run only ever jumps.
    pub fn new(monitor: &'a Monitor, batch: &'a Batch) -> Result<Option<Self>> {
        let Some(plan) = &monitor.interruptions else {
            return Ok(None);
        };
        let agenda = plan.effects.agenda(batch.values, batch.schedule, false)?;
        Ok(Some(Self {
            monitor,
            plan,
            batch,
            actor: Actor::new(&plan.effects, batch.values, agenda),
            actual: plan.actual.tape.machine(batch.values),
            known: FxHashMap::default(),
            kept: 0,
        }))
    }

    /// That of a run which is about to start in `state`. It must [arrive](Self::arrive) at the start next.
    pub fn begin(&mut self, run: u64, state: &[f64]) -> Bookmark {
        Bookmark {
            run,
            cursor: self.actor.cursor(self.batch.values, self.batch.schedule.start, state),
            grain: if self.plan.needs_fine_stretches {
                Grain::fine()
            } else {
                Grain::default()
            },
            ..Bookmark::default()
        }
    }

    /// Carries out what is due at `time`, reports any row there, and finds the next stop.
    pub fn arrive(
        &mut self,
        bookmark: &mut Bookmark,
        time: f64,
        subject: &mut dyn Subject,
        gathered: &mut [f64],
        sink: &mut Sink,
    ) -> Result<Arrival> {
        let has_acted = self.actor.act(&mut bookmark.cursor, time, subject)?;
        let state = subject.state();
        for (cell, &holds) in state[self.plan.first_held..].iter_mut().zip(&bookmark.cursor.held) {
            *cell = f64::from(holds);
        }
        if has_acted {
            bookmark.stretches = None;
        }
        let end_of_stretch = self.enter_stretch(bookmark, time, state)?;

        let rows = &self.batch.schedule.times;
        if rows[bookmark.next_row] <= time {
            self.report(bookmark, time, state, gathered, sink);
            self.batch.progress.check()?;
        }
        let Some(&next_row) = rows.get(bookmark.next_row) else {
            return Ok(Arrival {
                has_acted,
                is_over: true,
            });
        };
        bookmark.stop = next_row
            .min(end_of_stretch)
            .min(self.actor.agenda.time_of(bookmark.cursor.next_due));
        Ok(Arrival {
            has_acted,
            is_over: false,
        })
    }

    fn report(&mut self, bookmark: &mut Bookmark, time: f64, state: &mut [f64], gathered: &mut [f64], sink: &mut Sink) {
        if !gathered.is_empty() {
            self.evaluate(bookmark, time, state);
            let samples = self
                .actual
                .values(self.plan.actual.inputs)
                .map(|value| Sample::exact(value, time));
            self.monitor.gathering.observe(gathered, samples);
        }
        sink(&Report {
            run: bookmark.run,
            row: bookmark.next_row,
            time,
            values: &bookmark.cursor.values,
            counts: state,
            gathered,
        });

        bookmark.next_row += 1;
        for &position in &self.plan.incidences {
            state[position] = 0.0;
        }
    }

    /// Puts the bounds of the stretch that holds `time` into the state, and gives its end.
    fn enter_stretch(&mut self, bookmark: &mut Bookmark, time: f64, state: &mut [f64]) -> Result<f64> {
        if self.plan.timeline.is_none() {
            return Ok(f64::INFINITY);
        }
        let is_at_end = |stretches: &Rc<Stretches>| stretches.ends[bookmark.stretch] <= time;
        if bookmark.stretches.as_ref().is_some_and(is_at_end) && bookmark.grain.count_stretch() {
            bookmark.stretches = None;
        }

        let stretches = match &bookmark.stretches {
            Some(stretches) => stretches,
            None => {
                let stretches = self.stretches(&bookmark.cursor, bookmark.grain)?;
                bookmark.stretch = stretches.ends.partition_point(|&end| end <= time).saturating_sub(1);
                bookmark.stretches.insert(stretches)
            }
        };
        while bookmark.stretch + 1 < stretches.ends.len() && stretches.ends[bookmark.stretch] <= time {
            bookmark.stretch += 1;
        }

        let (cells, _) = state[self.plan.first_bound..].as_chunks_mut();
        for (cells, bounds) in cells.iter_mut().zip(stretches.bounds(bookmark.stretch)) {
            *cells = cells_of(*bounds);
        }
        Ok(stretches.ends[bookmark.stretch])
    }

    /// They run between two entries of the agenda, so they do not depend on which run asks first.
    fn stretches(&mut self, cursor: &Cursor, grain: Grain) -> Result<Rc<Stretches>> {
        let Some(timeline) = &self.plan.timeline else {
            return Ok(Rc::default());
        };
        let epoch = Epoch {
            next_due: cursor.next_due,
            level: grain.level,
            dials: timeline
                .dials
                .iter()
                .map(|dial| cursor.values[dial.index()].to_bits())
                .collect(),
        };
        if let Some(known) = self.known.get(&epoch) {
            return Ok(known.clone());
        }

        let Batch { schedule, progress, .. } = self.batch;
        let agenda = &self.actor.agenda;
        let times = Interval {
            low: cursor
                .next_due
                .checked_sub(1)
                .map_or(schedule.start, |last| agenda.time_of(last)),
            high: agenda.time_of(cursor.next_due).min(schedule.end()),
        };
        let stretches = Rc::new(timeline.stretches(&cursor.values, times, grain.fineness(), progress)?);

        self.kept += stretches.ends.len();
        if self.kept > MOST_KEPT {
            self.known.clear();
            self.kept = stretches.ends.len();
        }
        self.known.insert(epoch, stretches.clone());
        Ok(stretches)
    }

    fn evaluate(&mut self, bookmark: &Bookmark, time: f64, state: &[f64]) {
        self.actual.follow(&bookmark.cursor.values);
        self.actual.set_time(time);
        self.actual.evaluate(state);
    }

    /// For a raised alarm. It may only mean that a trigger's condition has changed, and the run must then
    /// [arrive](Self::arrive) where it is. Otherwise this fails with the fault.
    pub fn check_alarm(&mut self, bookmark: &Bookmark, time: f64, state: &[f64]) -> Result<()> {
        let Cursor { values, held, .. } = &bookmark.cursor;
        if self.actor.conditions(values, time, state) != *held {
            return Ok(());
        }
        Err(self.monitor.alarm.explain(values, state, Some(time)).into())
    }

    /// The number of the rate that a doubt at `time` turns out to belong to, if it belongs to any.
    pub fn resolve(
        &mut self,
        bookmark: &mut Bookmark,
        time: f64,
        state: &[f64],
        stream: &mut Stream,
    ) -> Result<Option<usize>> {
        bookmark.grain.count_doubt();
        self.evaluate(bookmark, time, state);
        let actual = &self.plan.actual;
        let excesses = self.actual.values(actual.excesses);
        if Alarm::is_raised(self.actual[actual.alarm], excesses.clone().sum()) {
            return Err(self
                .monitor
                .alarm
                .explain(&bookmark.cursor.values, state, Some(time))
                .into());
        }

        let mut point = stream.uniform() * self.actual[actual.doubt];
        for (excess, &number) in excesses.zip(&self.plan.doubtful) {
            point -= excess;
            if point < 0.0 && excess > 0.0 {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// Adds to each integral its part over some `times` within a stretch, in which there was no jump.
    pub fn integrate(&mut self, bookmark: &Bookmark, times: Interval, state: &mut [f64]) {
        if self.plan.integrals.is_empty() {
            return;
        }
        let points = if self.plan.has_timed_integrand {
            &GAUSS[..]
        } else {
            &[(0.0, 1.0)]
        };
        for &(share, weight) in points {
            self.evaluate(bookmark, times.low + share * times.width(), state);
            for (&position, value) in self
                .plan
                .integrals
                .iter()
                .zip(self.actual.values(self.plan.actual.integrands))
            {
                state[position] += weight * times.width() * value;
            }
        }
    }
}
