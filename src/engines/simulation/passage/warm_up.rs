//! Decides when some runs have forgotten their start.
//!
//! Their time is doubled again and again, and each new half is looked at. A count has settled when its averages differ
//! between the runs, and from the half before, by far less than it swings within one run. That is so only once the half is
//! many times as long as the count's memory. Half of the runs start with a backlog, so that a service which cannot recover
//! from one shows as a difference between the runs.

use super::Passages;
use super::walker::{Walker, Warm};
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error, warning};
use rayon::prelude::*;

/// The first stretch has about so many events.
const FIRST_EVENTS: f64 = 1000.0;
/// The counts are read so many times in a stretch.
const LOOKS: u32 = 64;
/// The most that the averages may spread, and drift, as shares of the standard deviation within a run.
const SPREAD: f64 = 0.3;
const DRIFT: f64 = 0.5;
/// A count that does either by less than this share of itself is too steady to matter.
const STEADY: f64 = 2e-3;
/// A stretch must start this many passages in a run, to tell their flow.
const FEWEST_STARTS: f64 = 10.0;
/// All the runs must see an activity this often in a stretch, if it can usually happen.
const FEWEST_OF_AN_ACTIVITY: u64 = 20;
/// A backlog builds over so many events, and so many for each individual, but reads no more rates than this in all.
const DRAWS_OF_A_BACKLOG: f64 = 100.0;
const DRAWS_FOR_EACH: f64 = 3.0;
const MOST_DRAWS: f64 = 1e7;
/// It gives up after so many events in a run, and so many more for each individual.
const MOST_EVENTS: f64 = 5e6;
const MOST_EVENTS_FOR_EACH: f64 = 100.0;
/// A count is growing if it gains this factor in so many stretches in a row.
const GROWTH: f64 = 1.2;
const GROWING_STRETCHES: u32 = 5;

/// One count over one stretch, in one run or in all.
#[derive(Clone, Copy, Default)]
struct Level {
    mean: f64,
    /// The variance within a run.
    within: f64,
    /// The variance of the runs' means.
    between: f64,
}

impl Level {
    fn of_runs(runs: impl Iterator<Item = Self> + Clone) -> Self {
        let count = runs.clone().count() as f64;
        let mean = runs.clone().map(|own| own.mean).sum::<f64>() / count;
        Self {
            mean,
            within: runs.clone().map(|own| own.within).sum::<f64>() / count,
            between: runs.map(|own| (own.mean - mean).powi(2)).sum::<f64>() / (count - 1.0),
        }
    }

    fn is_settled(self, before: Self) -> bool {
        let is_small = |size: f64, share: f64| size <= (share * self.within.sqrt()).max(STEADY * self.mean);
        is_small(self.between.sqrt(), SPREAD) && is_small((self.mean - before.mean).abs(), DRIFT)
    }
}

/// What one run has done over one stretch.
struct Stretch {
    levels: Vec<Level>,
    /// The mean number on a passage.
    under_way: f64,
    /// For each activity, the looks at which it could happen, and how often it did.
    enabled: Vec<u32>,
    fired: Vec<u64>,
}

/// Takes a run on to `end`.
fn stretch(walker: &mut Walker, end: f64, counters: usize) -> Result<Stretch> {
    let start = walker.time;
    walker.fired.fill(0);
    let mut under_way = 0.0;
    let mut enabled = vec![0; walker.fired.len()];
    let mut levels = vec![Level::default(); counters];
    for look in (1..=LOOKS).map(f64::from) {
        walker.advance(start + (end - start) * look / f64::from(LOOKS), |_| false)?;
        for (level, count) in levels.iter_mut().zip(walker.counts()) {
            let gap = count - level.mean;
            level.mean += gap / look;
            level.within += gap * (count - level.mean) / f64::from(LOOKS);
        }
        under_way += walker.under_way() as f64 / f64::from(LOOKS);
        for (looks, is_enabled) in enabled.iter_mut().zip(walker.enabled()) {
            *looks += u32::from(is_enabled);
        }
    }
    Ok(Stretch {
        levels,
        under_way,
        enabled,
        fired: walker.fired.clone(),
    })
}

/// An activity that could have happened nearly all the time, but hardly has. It may change everything when it does.
fn unseen(stretches: &[Stretch]) -> Option<usize> {
    let runs = stretches.len() as u32;
    (0..stretches[0].fired.len()).find(|&activity| {
        let enabled: u32 = stretches.iter().map(|own| own.enabled[activity]).sum();
        let fired: u64 = stretches.iter().map(|own| own.fired[activity]).sum();
        2 * enabled > runs * LOOKS && fired < FEWEST_OF_AN_ACTIVITY
    })
}

/// Holds back an activity of the passage in every second run, and as many different ones as it can.
fn add_backlogs(walkers: &mut [Walker], passages: &Passages, individuals: f64) -> Result<()> {
    let Passages { events, route, .. } = passages;
    let is_on_the_way = |&at: &usize| {
        let mut arrows = Vec::new();
        events.parts_of(events.activities()[at].outcome, &mut arrows, &mut Vec::new());
        route.legs(&arrows).any(|leg| leg.from.is_some())
    };
    let on_the_way: Vec<_> = (0..events.activities().len()).filter(is_on_the_way).collect();
    if on_the_way.is_empty() {
        return Ok(());
    }

    let draws = (DRAWS_OF_A_BACKLOG + DRAWS_FOR_EACH * individuals).min(MOST_DRAWS / events.activities().len() as f64);
    let held_runs = walkers.len() / 2;
    for (number, walker) in walkers.iter_mut().skip(1).step_by(2).enumerate() {
        walker.hold_back(on_the_way[number * on_the_way.len() / held_runs], draws as u64)?;
    }
    Ok(())
}

pub(super) fn until_settled(walkers: &mut [Walker], passages: &Passages, start: &[f64]) -> Result<Warm> {
    let runs = walkers.len() as f64;
    let most_events = MOST_EVENTS + MOST_EVENTS_FOR_EACH * start.iter().sum::<f64>();
    let started = |walkers: &[Walker]| walkers.iter().map(|own| own.started as f64).sum::<f64>() / runs;

    add_backlogs(walkers, passages, start.iter().sum())?;
    // A run that speeds up from a slow start must not be given too long at first.
    let first = &mut walkers[0];
    first.advance(f64::MAX, |own| {
        own.events as f64 >= FIRST_EVENTS || own.total_rate() == 0.0
    })?;
    let mut time = first.time;

    let mut before = vec![Level::default(); start.len()];
    let mut growing = vec![0; start.len()];
    loop {
        let started_before = started(walkers);
        time *= 2.0;
        let of_runs = walkers.par_iter_mut().map(|walker| stretch(walker, time, start.len()));
        let of_runs = of_runs.collect::<Result<Vec<_>>>()?;
        let starts = started(walkers) - started_before;

        let mut restless = None;
        for (counter, before) in before.iter_mut().enumerate() {
            let level = Level::of_runs(of_runs.iter().map(|own| own.levels[counter]));
            growing[counter] = if level.mean > GROWTH * before.mean {
                growing[counter] + 1
            } else {
                0
            };
            restless = restless.or((!level.is_settled(*before)).then_some(counter));
            *before = level;
        }

        let is_halted = walkers.iter().all(|own| own.total_rate() == 0.0);
        let is_out_of_patience = walkers.iter().any(|own| own.events as f64 > most_events) || !(2.0 * time).is_finite();
        if is_halted || is_out_of_patience && starts == 0.0 {
            return Err(no_starts(time).into());
        }
        let flow = starts / (time / 2.0);
        let mut warm = Warm {
            time,
            flow,
            stay: of_runs.iter().map(|own| own.under_way).sum::<f64>() / runs / flow,
            doubt: None,
        };
        let unseen =
            unseen(&of_runs).map(|activity| passages.events.action(passages.events.activities()[activity].action));
        if restless.is_none() && unseen.is_none() && starts >= FEWEST_STARTS {
            return Ok(warm);
        }
        if is_out_of_patience {
            let name = |counter: usize| &passages.model.counters.raw[counter].name;
            let bounds = passages.model.bounds(passages.events, start);
            let grows = |&counter: &usize| growing[counter] >= GROWING_STRETCHES && bounds[counter].is_infinite();
            if let Some(counter) = (0..start.len()).find(grows) {
                return Err(no_long_run(name(counter), time).into());
            }
            warm.doubt = unseen
                .map(too_rare)
                .or(restless.map(|counter| unsettled(name(counter), time)));
            return Ok(warm);
        }
    }
}

pub(super) fn no_starts(time: f64) -> Diagnostic {
    error::unsettled(format!(
        "in the long run no passage starts: none does after time {}",
        short(time)
    ))
    .help("`simulate` shows where the model ends up")
}

fn no_long_run(name: &str, time: f64) -> Diagnostic {
    error::unsettled(format!(
        "no long run is found: `{name}` is still growing at time {}",
        short(time)
    ))
    .help("arrivals may match or outrun the service")
}

fn unsettled(name: &str, time: f64) -> Diagnostic {
    warning(format!(
        "the runs had not settled by time {}, so the result may be wrong: `{name}` drifts, or differs between them",
        short(time)
    ))
    .help("a queue may be at its capacity, or unable to recover from a backlog; `⟦analysis=exact⟧` can tell")
}

fn too_rare(action: &str) -> Diagnostic {
    warning(format!(
        "`{action}` is too rare for the runs to have seen enough of it, so the result may be wrong"
    ))
    .help("use `⟦analysis=exact⟧`, or time the passages before and after it in two models")
}
