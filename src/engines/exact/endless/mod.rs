//! The long run of a chain in continuous time, which births may leave without an end.
//!
//! Each count that has no bound gets a cap, and whatever would pass it does not happen. The caps are raised until they
//! make no difference: until next to no probability lies near them, and next to none would leave by them on its way to
//! the states that it stays in. A deep valley can hide more probability beyond a cap, as under an Allee effect. So last the
//! mean field is started from far beyond each, and must fall back. Each set of caps is one `attempt`.

mod attempt;

pub(super) use attempt::Attempt;

use super::chain::Cap;
use super::problem::Exact;
use super::transient::Calm;
use crate::base::number::short;
use crate::base::{Diagnostic, ErrorKind, Result, error};
use crate::engines::outlook::{LONG_TIME, Outlook};
use crate::math::expr::Interval;
use crate::model::Events;
use attempt::{MOST_LOST, NEAR, described};

const FIRST_CAP: u64 = 16;
/// A cap that costs more than this is doubled, and any other is raised by half.
const FAR_TOO_LOW: f64 = 1e-2;
/// No cap is raised past this, or past a few times the start.
const HIGHEST_CAP: u64 = 1 << 20;
/// Once a chain of so many states is still far too small, the mean field is asked whether there is any point in going on.
const STATES_BEFORE_ASKING: usize = 2000;
/// It has none if it shows this many births.
const ENDLESS_BIRTHS: f64 = 1e9;
/// While one cap is too low, individuals queue up behind it, and other caps seem too low as well. So only those are raised
/// that lose this share of what the worst one does.
const AMONG_THE_WORST: f64 = 0.3;
/// For the same reason a cap may be lowered, in this many rounds, to where it loses this share of what is allowed.
const ROUNDS_OF_LOWERING: usize = 16;
const MARGIN: f64 = 1e-3;

/// The long run, under caps that make no difference to it.
pub(super) fn settle<'a>(exact: &'a Exact, events: &'a Events, calm: &Calm) -> Result<Attempt<'a>> {
    let first = first_caps(exact, events, calm);
    let mut search = Search {
        exact,
        calm,
        caps: first.clone(),
        first,
        lowerings_left: ROUNDS_OF_LOWERING,
        has_asked: false,
    };

    let mut attempt = Attempt::new(exact, events, calm, &search.caps)?;
    while search.move_caps(&attempt)? {
        drop(attempt);
        attempt = Attempt::new(exact, events, calm, &search.caps).map_err(|failure| match failure.kind() {
            ErrorKind::TooLarge => too_wide(exact, &search.caps).into(),
            _ => failure,
        })?;
    }
    Ok(attempt)
}

struct Search<'a> {
    exact: &'a Exact<'a>,
    calm: &'a Calm,
    caps: Vec<Cap>,
    /// No cap goes lower than it began.
    first: Vec<Cap>,
    lowerings_left: usize,
    /// Whether the mean field has been asked if the population explodes.
    has_asked: bool,
}

impl Search<'_> {
    fn allowed_loss(&self) -> f64 {
        MOST_LOST / self.caps.len().max(1) as f64
    }

    fn highest(&self, number: usize) -> u64 {
        HIGHEST_CAP.max(4 * self.first[number].count)
    }

    /// Tells whether another attempt is needed.
    fn move_caps(&mut self, attempt: &Attempt) -> Result<bool> {
        let worst = attempt.losses.iter().copied().fold(0.0, f64::max);
        if attempt.losses.iter().all(|&lost| lost <= self.allowed_loss()) {
            return self.raise_past_valleys(attempt);
        }
        if worst > FAR_TOO_LOW && attempt.states() > STATES_BEFORE_ASKING && !self.has_asked {
            self.has_asked = true;
            check_mean_field(self.exact, self.calm)?;
        }

        self.lowerings_left = self.lowerings_left.saturating_sub(1);
        for (number, &lost) in attempt.losses.iter().enumerate() {
            if lost <= self.allowed_loss() {
                self.lower(number, attempt);
            } else if lost >= AMONG_THE_WORST * worst || lost.is_nan() {
                self.raise(number, lost)?;
            }
        }
        Ok(true)
    }

    fn lower(&mut self, number: usize, attempt: &Attempt) {
        if self.lowerings_left > 0 {
            let cap = self.caps[number];
            let enough = attempt.enough(cap, MARGIN * self.allowed_loss());
            self.caps[number].count = enough.clamp(self.first[number].count, cap.count);
        }
    }

    fn raise(&mut self, number: usize, lost: f64) -> Result<()> {
        let cap = self.caps[number];
        if cap.count >= self.highest(number) {
            return Err(never_thins(self.exact, cap, lost).into());
        }
        self.caps[number].count += if lost > FAR_TOO_LOW { cap.count } else { cap.count / 2 };
        Ok(())
    }

    /// Raises each cap beyond which the mean field has somewhere else to stay, and tells whether there was one.
    fn raise_past_valleys(&mut self, attempt: &Attempt) -> Result<bool> {
        // A cap that was lowered again would hide what has been found.
        self.lowerings_left = 0;

        let mut has_raised = false;
        for number in 0..self.caps.len() {
            let cap = self.caps[number];
            let Some(counts) = attempt.likeliest_edge(number, self.exact.start.len()) else {
                continue;
            };
            let levels = Interval {
                low: cap.count as f64,
                high: self.highest(number) as f64,
            };
            let Some(level) = outlook(self.exact, self.calm, &counts).far_level(cap.counter, levels)? else {
                continue;
            };
            if level >= levels.high {
                return Err(never_returns(self.exact, cap).into());
            }

            self.caps[number].count = (level / NEAR.powi(2)) as u64;
            has_raised = true;
        }
        Ok(has_raised)
    }
}

fn first_caps(exact: &Exact, events: &Events, calm: &Calm) -> Vec<Cap> {
    let bounds = exact.model.bounds(events, exact.start);
    let endless = exact
        .model
        .counters
        .indices()
        .filter(|&counter| bounds[counter].is_infinite());
    let cap = |counter| {
        let largest = calm
            .states
            .iter()
            .map(|counts| counts[counter] as u64)
            .max()
            .unwrap_or(0);
        Cap {
            counter,
            count: FIRST_CAP.max(largest + largest / 2),
        }
    };
    endless.map(cap).collect()
}

/// From just after the calm began, so that no intervention at that time is carried out again.
fn outlook<'a>(exact: &'a Exact, calm: &'a Calm, counts: &'a [f64]) -> Outlook<'a> {
    Outlook {
        values: &calm.values,
        counts,
        now: calm.time + 1.0,
        ..exact.outlook()
    }
}

fn check_mean_field(exact: &Exact, calm: &Calm) -> Result<()> {
    let mut means = vec![0.0; exact.start.len()];
    for (counts, probability) in calm.states.iter().zip(&calm.probabilities) {
        for (mean, count) in means.iter_mut().zip(counts) {
            *mean += probability * count;
        }
    }

    let Some(explosion) = outlook(exact, calm, &means).explosion(ENDLESS_BIRTHS, LONG_TIME)? else {
        return Ok(());
    };
    let message = format!(
        "there is no long-run distribution: `{}` grows without bound",
        explosion.name
    );
    Err(error::unsettled(message)
        .help("`⟦solve analysis=exact⟧` and `simulate` show the growth, and the chance of dying out by some time")
        .into())
}

fn never_thins(exact: &Exact, cap: Cap, lost: f64) -> Diagnostic {
    let name = &exact.model.counters[cap.counter].name;
    let message = format!(
        "no long-run distribution is found: `{name}` grows so far that a cut at {} still loses {} of the probability",
        cap.count,
        short(lost)
    );
    error::unsettled(message).help("births may match or outrun deaths; `⟦solve analysis=exact⟧` shows a finite time")
}

fn never_returns(exact: &Exact, cap: Cap) -> Diagnostic {
    let name = &exact.model.counters[cap.counter].name;
    let message = format!(
        "no long-run distribution is found: `{name}` seldom passes {}, but from high enough it grows and does not return",
        cap.count
    );
    error::unsettled(message)
        .help("that may take very long to happen; `⟦solve analysis=exact⟧` shows the times before it")
}

fn too_wide(exact: &Exact, caps: &[Cap]) -> Diagnostic {
    let message = format!(
        "the chain has no end, and is too large to hold when it is cut at {}; a lower cut loses too much",
        described(exact, caps)
    );
    error::too_large(message).help(format!("the population may grow without bound; {}", exact.instead()))
}
