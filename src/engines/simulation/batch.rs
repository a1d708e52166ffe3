//! What an engine is given to do, and how it reports.

use crate::base::number::short;
use crate::base::{Progress, Result, error};
use crate::engines::change::Effects;
use crate::engines::measure::Schedule;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The events between two looks at whether the work is cancelled.
pub(super) const BETWEEN_CHECKS: u64 = 1 << 10;
/// The events between two looks at the pace of a run. It is a multiple of the last.
pub(super) const STRETCH: u64 = 1 << 22;
/// A run that would need more stretches than this would take days.
const MOST_STRETCHES: f64 = 1e6;

pub(super) trait Engine: Sync + Send {
    /// Makes runs until the batch has no more. Several threads call this at once.
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()>;

    /// Those of the model's interventions, which a model without any need not have.
    fn effects(&self) -> Option<&Effects>;

    /// The fewest runs that are worth making together, and that show their own noise.
    fn runs_at_once(&self) -> u64 {
        8
    }
}

/// One run at the time of one row.
pub(super) struct Report<'a> {
    pub run: u64,
    pub row: usize,
    /// What `time` and the parameters stand for there.
    pub time: f64,
    pub values: &'a [f64],
    /// The counts and then the accounts. Anything may follow those.
    pub counts: &'a [f64],
    /// The cells of the gathering.
    pub gathered: &'a [f64],
}

pub(super) type Sink<'a> = dyn FnMut(&Report) + 'a;

/// What some runs have in common. Each thread takes the next run that nobody has.
pub(super) struct Batch<'a> {
    pub values: &'a [f64],
    pub start: &'a [f64],
    /// The time from the start to each row.
    pub times: Vec<f64>,
    pub schedule: &'a Schedule,
    pub seed: u64,
    pub next_run: AtomicU64,
    pub end_run: u64,
    pub progress: &'a Progress,
}

impl Batch<'_> {
    /// The number of a run that nobody has yet, if any is left.
    pub fn take(&self) -> Result<Option<u64>> {
        self.progress.check()?;
        let run = self.next_run.fetch_add(1, Relaxed);
        Ok((run < self.end_run).then_some(run))
    }

    /// That of a run in which no parameter changes.
    pub fn report<'r>(&'r self, run: u64, row: usize, counts: &'r [f64], gathered: &'r [f64]) -> Report<'r> {
        Report {
            run,
            row,
            time: self.schedule.times[row],
            values: self.values,
            counts,
            gathered,
        }
    }

    /// Leaves no run for the other threads, after one has failed.
    pub fn abandon(&self) {
        self.next_run.store(self.end_run, Relaxed);
    }

    /// Fails if a run that has gone from `before` to `now` in one stretch of events is too slow to finish.
    pub fn check_pace(&self, before: f64, now: f64) -> Result<()> {
        let end = self.times[self.times.len() - 1];
        if now < before || end - now <= MOST_STRETCHES * (now - before) {
            return Ok(());
        }

        let found = error::too_large(format!(
            "a run has only reached time {} after millions of events, and would need more than 10^12 of them",
            short(self.schedule.start + now)
        ));
        Err(found
            .help("use `solve` with `⟦analysis=lna⟧` or `exact`, or a shorter ⟦until⟧")
            .into())
    }
}
