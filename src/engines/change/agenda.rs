//! When each intervention with a set time is due.

use crate::base::number::short;
use crate::base::{Diagnostic, Result, error, sort, warning};
use crate::engines::measure::Schedule;
use crate::model::{Input, Intervention};

/// More would take gigabytes to list.
const MOST_DUE: f64 = 1e7;
/// Times that differ by less than this share are one, so that `at 0.1 every 0.1` meets a row at 0.3.
const ROUNDING: f64 = 1e-13;
/// A table that starts so many lengths of the run later has times of another kind, such as dates.
const FAR_LATER: f64 = 10.0;

/// At one time they are carried out in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cause {
    /// By its place among the inputs.
    Input(usize),
    Statement(usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Due {
    pub time: f64,
    pub cause: Cause,
}

/// The times of one statement, at some values of the parameters.
pub(super) struct Series<'s> {
    pub number: usize,
    pub statement: &'s Intervention,
    pub first: f64,
    pub period: Option<f64>,
}

#[derive(Debug, Default)]
pub(crate) struct Agenda {
    /// In order. None is before the start, or after the last row.
    pub all: Vec<Due>,
    pub notes: Vec<Diagnostic>,
}

impl Agenda {
    /// A schedule with no rows has no end. In `whole_steps`, each time must be a whole number of them from the start.
    pub(super) fn new(series: &[Series], inputs: &[Input], schedule: &Schedule, whole_steps: bool) -> Result<Self> {
        let mut agenda = Self::default();
        for own in series {
            own.check(schedule, whole_steps)?;
            agenda.add(own, schedule)?;
        }

        if let Some(first) = inputs
            .first()
            .filter(|first| first.time - schedule.start > FAR_LATER * (schedule.end() - schedule.start).max(1.0))
        {
            let message = format!(
                "⟦inputs⟧ has no effect, since its first row is at time {}, long after the end",
                short(first.time)
            );
            agenda
                .notes
                .push(warning(message).help("count its times as the model does, or start later with ⟦from⟧"));
        }

        // A row from before the start still says what holds there.
        let listed = inputs.iter().enumerate().map(|(at, input)| Due {
            time: input.time.max(schedule.start),
            cause: Cause::Input(at),
        });
        agenda.all.extend(listed.take_while(|due| due.time <= schedule.end()));
        agenda.put_in_order(schedule);
        Ok(agenda)
    }

    /// The time of the entry at that place, or infinity past the last.
    pub fn time_of(&self, place: usize) -> f64 {
        self.all.get(place).map_or(f64::INFINITY, |due| due.time)
    }

    /// The time of the last entry, or `start` if there is none.
    pub fn last_time(&self, start: f64) -> f64 {
        self.all.last().map_or(start, |due| due.time)
    }

    fn add(&mut self, series: &Series, schedule: &Schedule) -> Result<()> {
        let slack = ROUNDING * series.first.abs().max(schedule.start.abs());
        let earliest = schedule.start - slack;
        if series.first < earliest {
            self.notes.push(series.too_early(schedule.start));
        }

        let latest = schedule.end() + ROUNDING * schedule.end().abs();
        let period = series.period.unwrap_or(0.0);
        let (first, last) = match series.period {
            Some(period) => (
                ((earliest - series.first) / period).ceil().max(0.0),
                ((latest - series.first) / period).floor(),
            ),
            None if (earliest..=latest).contains(&series.first) => (0.0, 0.0),
            None => return Ok(()),
        };
        if self.all.len() as f64 + last - first > MOST_DUE {
            let found = error::too_large("events would happen more than the limit of 10,000,000 times");
            return Err(series
                .statement
                .point(
                    found.help("write so frequent a change as a rate"),
                    "this repeats too often",
                )
                .into());
        }

        for repeat in first as i64..=last as i64 {
            self.all.push(Due {
                time: (series.first + repeat as f64 * period).clamp(schedule.start, schedule.end()),
                cause: Cause::Statement(series.number),
            });
        }
        Ok(())
    }

    fn put_in_order(&mut self, schedule: &Schedule) {
        let is_same = |a: f64, b: f64| (a - b).abs() <= ROUNDING * a.abs().max(schedule.start.abs());
        sort::by(&mut self.all, |a, b| a.time.total_cmp(&b.time));

        for together in self.all.chunk_by_mut(|a, b| is_same(a.time, b.time)) {
            let own = together[0].time;
            let next_row = schedule.times.partition_point(|&row| row < own && !is_same(row, own));
            let row = schedule.times.get(next_row).copied();
            let time = row.filter(|&row| is_same(row, own)).unwrap_or(own);
            for due in &mut *together {
                due.time = time;
            }
            sort::by_key(together, |due| due.cause);
        }
    }
}

impl Series<'_> {
    fn check(&self, schedule: &Schedule, whole_steps: bool) -> Result<()> {
        let is_whole = |time: f64| (time - time.round()).abs() <= ROUNDING * time.abs().max(schedule.start.abs());
        let period = self.period.unwrap_or(1.0);
        let (found, label) = if !self.first.is_finite() {
            (
                error::bad_value("the time of this event is not a finite number"),
                "this never falls due".into(),
            )
        } else if !(period > 0.0 && period.is_finite()) {
            (
                error::bad_value("the period of an event must be above 0"),
                format!("it is {} here", short(period)),
            )
        } else if whole_steps && !(is_whole(self.first - schedule.start) && is_whole(period)) {
            let found = error::bad_value("a WSCCS model moves in whole cycles, and this event falls within one");
            (found, "its times must be whole".into())
        } else if self.period.is_some() && schedule.end().is_infinite() {
            let found = error::unsettled("there is no steady state: an event repeats for all time")
                .help("`solve` with a late ⟦until⟧ shows what it settles into");
            (found, "this never stops".into())
        } else {
            return Ok(());
        };
        Err(self.statement.point(found, &label).into())
    }

    fn too_early(&self, start: f64) -> Diagnostic {
        let ending = if self.period.is_some() {
            "only its later times count"
        } else {
            "it does not happen"
        };
        let found = warning(format!(
            "an event at time {} is before the start at {}, so {ending}",
            short(self.first),
            short(start)
        ))
        .help("start earlier with ⟦from⟧, or give its result with ⟦set⟧ or ⟦init⟧");
        self.statement.point(found, "this is in the past")
    }
}
