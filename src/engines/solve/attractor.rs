//! What a trajectory settles into: a point, a cycle, or neither.
//!
//! It is followed for twice as long each time, and only the last part is looked at. The rows of that part are the steps of a
//! recurrence, or the `turns` of ODEs. They are a cycle once the earliest few repeat all through it.

use super::compiled::Compiled;
use super::equilibrium::earliest_rest;
use super::job::{Job, Solver};
use super::turns::{self, Leading};
use crate::base::{Result, error, sort, warning};
use crate::engines::measure::{Measured, Schedule};

/// The most rows that stand for a cycle, or for chaos.
const MOST_ROWS: usize = 200;
/// A cycle must be seen this many times.
const REPEATS: usize = 3;
/// A recurrence is first given so many steps to settle, and at last so many.
const FIRST_STEPS: f64 = 500.0;
const LAST_STEPS: f64 = 50_000.0;
/// Something outside may drive it round a long cycle, so it is then watched for between so many steps.
const FEWEST_DRIVEN_STEPS: f64 = 12_000.0;
const MOST_DRIVEN_STEPS: f64 = 1e6;
/// Its steps repeat if they agree to this share. What is dying away to nothing is at rest below this amount.
const SAME_STEP: f64 = 1e-9;
const NOTHING: f64 = 1e-12;
/// The turns of ODEs repeat if they agree to this share of the distance between the highest and the lowest.
const SAME_TURN: f64 = 1e-5;
/// ODEs are followed no further once the last part has so many turns, or a run has taken so many steps.
const ENOUGH_TURNS: usize = 5 * MOST_ROWS;
const ENOUGH_STEPS: usize = 1_000_000;
const LATEST: f64 = 1e15;
/// ODEs that seem at rest may be slow, or waiting for a season that comes within this many times the first wait. They are
/// followed this many times further each time, for up to so many steps.
const DRIVEN_WAITS: f64 = 1000.0;
const STRIDE_AT_REST: f64 = 4.0;
const STEPS_AT_REST: usize = 50_000;
/// A point that moves the same way so many times is being approached, and is no part of chaos.
const STEPS_OF_AN_APPROACH: usize = 30;
/// Nor are rows whose range is below this share of their size, or changes by this share from one half to the next.
const NARROW: f64 = 1e-3;
const DRIFT: f64 = 0.25;

/// One search.
struct Search<'s> {
    compiled: &'s Compiled,
    job: Job<'s>,
    start: f64,
    leading: &'s Leading<'s>,
    /// Whether time or events may go on changing the equations.
    is_driven: bool,
}

impl Compiled {
    /// A row for each point of the cycle, after settling at least to the end of `schedule`.
    pub fn attractor(&self, job: Job, schedule: &Schedule, leading: &Leading) -> Result<Measured> {
        if job.numerics.solver == Solver::Positive {
            let message = "the positive scheme follows a fixed grid of times, so it cannot find turning points";
            return Err(error::unsupported(message).help("leave out `⟦solver=positive⟧`").into());
        }
        let start = schedule.start;
        let last_set = self
            .effects
            .as_ref()
            .map_or(start, |effects| effects.time_of_all(job.values));
        let quiet = self.timed.quiet_from(&self.equations.graph, job.values, start).ok();
        let wait = schedule.end().max(last_set).max(quiet.unwrap_or(start)) - start;

        let search = Search {
            compiled: self,
            job,
            start,
            leading,
            is_driven: quiet.is_none() || self.effects.is_some(),
        };
        if self.is_recurrence() {
            search.by_steps(wait.ceil().max(FIRST_STEPS))
        } else {
            search.by_turns(wait.max(1.0))
        }
    }
}

impl Search<'_> {
    fn by_steps(&self, mut wait: f64) -> Result<Measured> {
        let watched = if self.is_driven {
            (REPEATS as f64 * wait).clamp(FEWEST_DRIVEN_STEPS, MOST_DRIVEN_STEPS) as usize
        } else {
            REPEATS * MOST_ROWS
        };
        loop {
            let schedule = Schedule {
                start: self.start,
                times: (0..=watched).map(|step| self.start + wait + step as f64).collect(),
            };
            let mut measured = self.compiled.trajectory(self.job, &schedule)?;
            // An incidence in the first row counts from the start.
            measured.rows.remove(0);

            let rows = &measured.rows;
            let size = |column: usize| rows.iter().map(|row| row[column].abs()).fold(0.0, f64::max);
            let sizes: Vec<_> = (0..rows[0].len()).map(size).collect();
            let period = period(rows.len(), |early, late| {
                let mut cells = rows[early].iter().zip(&rows[late]).zip(&sizes);
                cells.all(|((a, b), size)| (a - b).abs() <= SAME_STEP * size || b.abs() <= a.abs() && a.abs() < NOTHING)
            });

            match period {
                Some(period) => return Ok(self.last_rows(measured, period)),
                None if wait >= LAST_STEPS => return self.unsettled(measured),
                None => wait *= 2.0,
            }
        }
    }

    fn by_turns(&self, first_wait: f64) -> Result<Measured> {
        let for_a_season = if self.is_driven { DRIVEN_WAITS * first_wait } else { 0.0 };
        let earliest_rest = earliest_rest(self.compiled, self.job.values)
            .max(for_a_season)
            .min(LATEST);
        let mut wait = first_wait;
        loop {
            let schedule = Schedule {
                start: self.start,
                times: vec![self.start + 2.0 * wait],
            };
            let found = turns::after(self.compiled, self.job, &schedule, wait, self.leading)?;
            if found.is_at_rest {
                if wait >= earliest_rest || found.steps >= STEPS_AT_REST {
                    return Ok(found.measured);
                }
                wait *= STRIDE_AT_REST;
                continue;
            }

            let values = self.values(&found.measured);
            let tolerance = SAME_TURN * range(&values);
            match period(values.len(), |early, late| {
                (values[early] - values[late]).abs() <= tolerance
            }) {
                Some(period @ 2..) => return Ok(self.last_rows(found.measured, period)),
                _ if values.len() >= ENOUGH_TURNS || found.steps >= ENOUGH_STEPS || wait >= LATEST => {
                    return self.unsettled(found.measured);
                }
                _ => wait *= 2.0,
            }
        }
    }

    fn values(&self, measured: &Measured) -> Vec<f64> {
        measured.rows.iter().map(|row| (self.leading)(row)).collect()
    }

    /// If those are too many, it keeps some that are spread from the lowest to the highest.
    fn last_rows(&self, mut measured: Measured, count: usize) -> Measured {
        measured.rows.drain(..measured.rows.len().saturating_sub(count));
        let values = self.values(&measured);
        if values.len() > MOST_ROWS {
            let mut order: Vec<_> = (0..values.len()).collect();
            sort::by(&mut order, |&a, &b| values[a].total_cmp(&values[b]));
            let mut kept: Vec<_> = (0..MOST_ROWS)
                .map(|rank| order[rank * (order.len() - 1) / (MOST_ROWS - 1)])
                .collect();
            sort::ascending(&mut kept);
            measured.rows = kept
                .into_iter()
                .map(|row| std::mem::take(&mut measured.rows[row]))
                .collect();
        }
        measured
    }

    /// The answer where the rows have not come to repeat.
    fn unsettled(&self, mut measured: Measured) -> Result<Measured> {
        let values = self.values(&measured);
        let width = range(&values);
        let is_narrow = values.len() >= REPEATS && width <= NARROW * values[0].abs();
        let grows = |column: usize| {
            let own: Vec<_> = measured.rows.iter().map(|row| row[column]).collect();
            own.is_sorted() && range(&own) > NARROW * own[0].abs()
        };
        if values.len() < REPEATS || (0..measured.rows[0].len()).any(grows) {
            let message = "it neither settles nor cycles, and a count may grow without bound";
            return Err(error::unsettled(message).help("`solve` shows how it moves").into());
        }

        // On the way to a cycle, each of its points is approached from one side.
        let is_one_way = |first: usize, period: usize| {
            let own = values[first..].iter().step_by(period);
            own.clone().is_sorted() || own.rev().is_sorted()
        };
        let mut short_periods = 1..=MOST_ROWS.min(values.len() / STEPS_OF_AN_APPROACH);
        let approached =
            short_periods.find(|&period| width > 0.0 && (0..period).all(|first| is_one_way(first, period)));
        let (early, late) = values.split_at(values.len() / 2);
        let is_drifting = (range(early) - range(late)).abs() > DRIFT * width;

        if approached.is_some() || is_drifting || is_narrow && width > 0.0 && !self.is_driven {
            let message = "it has not quite settled, as happens near a bifurcation; a later ⟦until⟧ gives it longer";
            measured.notes.push(warning(message));
        }
        let chaos = if self.is_driven { values.len() } else { MOST_ROWS };
        Ok(self.last_rows(measured, approached.unwrap_or(chaos)))
    }
}

/// The fewest of so many rows that repeat all through them.
fn period(rows: usize, are_alike: impl Fn(usize, usize) -> bool) -> Option<usize> {
    (1..=rows / REPEATS).find(|&period| (period..rows).all(|late| are_alike(late % period, late)))
}

fn range(values: &[f64]) -> f64 {
    let highest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    values.iter().map(|value| highest - value).fold(0.0, f64::max)
}
