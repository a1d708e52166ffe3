//! The long run of a chain in continuous time, which births may leave without an end.
//!
//! Each count that has no bound gets a cap, and whatever would pass it does not happen. The caps are raised until they
//! make no difference: until next to no probability lies near them, and next to none would leave by them on its way to
//! the states that it stays in. A deep valley can hide more probability beyond a cap, as under an Allee effect. So last the
//! mean field is started from far beyond each, and must fall back.

use super::chain::{Cap, Chain, Sample};
use super::generator::{Generator, Transition};
use super::long_run::{self, LongRun};
use super::problem::Exact;
use super::summary::{Circumstances, Summariser};
use super::transient::Calm;
use crate::base::number::short;
use crate::base::{Diagnostic, ErrorKind, Result, error, listed, note};
use crate::engines::measure::Measured;
use crate::engines::outlook::{LONG_TIME, Outlook};
use crate::math::expr::Interval;
use crate::model::Events;

/// The probability that the caps may cost in all.
const MOST_LOST: f64 = 1e-9;
/// A count is near its cap past this share of it. A tail that has fallen so far by there leaves even less beyond the cap.
const NEAR: f64 = 0.75;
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

pub(super) fn steady(exact: &Exact, events: &Events, calm: Calm, summariser: &Summariser) -> Result<Measured> {
    let lowest = first_caps(exact, events, &calm);
    let mut caps = lowest.clone();
    let highest: Vec<_> = caps.iter().map(|cap| HIGHEST_CAP.max(4 * cap.count)).collect();
    let mut has_asked = false;
    let mut round = 0;

    loop {
        let attempt = Attempt::new(exact, events, &calm, &caps).map_err(|failure| match failure.kind() {
            ErrorKind::TooLarge if round > 0 => too_wide(exact, &caps).into(),
            _ => failure,
        })?;
        let allowed = MOST_LOST / caps.len().max(1) as f64;
        round += 1;
        if attempt.losses.iter().all(|&lost| lost <= allowed) {
            if !attempt.raise_past_valleys(exact, &calm, &mut caps, &highest)? {
                return Ok(attempt.finish(exact, calm, summariser));
            }
            round = round.max(ROUNDS_OF_LOWERING);
            continue;
        }

        let worst = attempt.losses.iter().copied().fold(0.0, f64::max);
        let is_far_off = worst > FAR_TOO_LOW;
        if is_far_off && attempt.chain.rows.len() > STATES_BEFORE_ASKING && !std::mem::replace(&mut has_asked, true) {
            check_mean_field(exact, &calm)?;
        }
        for (number, (cap, &lost)) in caps.iter_mut().zip(&attempt.losses).enumerate() {
            if lost <= allowed {
                if round < ROUNDS_OF_LOWERING {
                    cap.count = attempt
                        .enough(*cap, MARGIN * allowed)
                        .clamp(lowest[number].count, cap.count);
                }
            } else if lost < AMONG_THE_WORST * worst {
                continue;
            } else if cap.count >= highest[number] {
                return Err(never_thins(exact, *cap, lost).into());
            } else {
                cap.count += if lost > FAR_TOO_LOW { cap.count } else { cap.count / 2 };
            }
        }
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

/// The long run under some caps.
struct Attempt<'a> {
    chain: Chain<'a>,
    long_run: LongRun,
    /// The probability that each cap may have cost.
    losses: Vec<f64>,
    /// Whether the chain can come to each state from those that it stays in. Empty, if no cap has cut anything.
    is_lasting: Vec<bool>,
}

impl<'a> Attempt<'a> {
    fn new(exact: &'a Exact, events: &'a Events, calm: &Calm, caps: &[Cap]) -> Result<Self> {
        let mut chain = Chain::new(exact, events)?;
        chain.retime(
            &calm.values,
            &[Sample {
                time: calm.time,
                weight: 1.0,
            }],
        );
        chain.caps = caps.to_vec();
        for counts in &calm.states {
            chain.enter(counts)?;
        }
        chain.explore_all(usize::MAX)?;

        let generator = chain.take_generator();
        let spare = (!chain.cuts.is_empty()).then(|| generator.clone());
        let long_run = long_run::solve(generator, &calm.probabilities, exact.progress)?;

        let mut attempt = Self {
            chain,
            long_run,
            losses: vec![0.0; caps.len()],
            is_lasting: Vec::new(),
        };
        if let Some(generator) = spare {
            attempt.is_lasting = lasting(&generator, &attempt.long_run.probabilities);
            attempt.add_crowding();
            attempt.add_escapes(exact, &generator, calm)?;
        }
        Ok(attempt)
    }

    /// Adds the probability that lies near each cap that has cut anything, or in a state that it has cut a way out of.
    fn add_crowding(&mut self) {
        let Self {
            chain,
            long_run,
            losses,
            ..
        } = self;
        for (number, (cap, lost)) in chain.caps.iter().zip(losses).enumerate() {
            let mut is_cut = vec![false; chain.rows.len()];
            for cut in chain.cuts.iter().filter(|cut| cut.cap == number) {
                is_cut[cut.state] = true;
            }
            if !is_cut.contains(&true) {
                continue;
            }

            let is_near =
                |&state: &usize| is_cut[state] || chain.count(state, cap.counter) as f64 > NEAR * cap.count as f64;
            *lost += (0..is_cut.len())
                .filter(is_near)
                .map(|state| long_run.probabilities[state])
                .sum::<f64>();
        }
    }

    /// Adds the chance of passing each cap from a state that is left for good. With its cap, even a population that would
    /// explode dies out in the end.
    fn add_escapes(&mut self, exact: &Exact, generator: &Generator, calm: &Calm) -> Result<()> {
        let is_transient = |state: usize| self.long_run.is_transient.get(state) == Some(&true);
        let mut escapes = self.chain.cuts.iter().filter(|cut| is_transient(cut.state)).peekable();
        if escapes.peek().is_none() {
            return Ok(());
        }

        // Each cap leads to a state of its own, after the others.
        let size = generator.len();
        let mut open = Generator::new();
        for state in 0..size {
            let own = std::iter::from_fn(|| escapes.next_if(|cut| cut.state == state));
            let outward = own.map(|cut| Transition {
                state: size + cut.cap,
                rate: cut.rate,
            });
            open.push_row(generator.row(state).chain(outward));
        }
        for _ in &self.losses {
            open.push_row([]);
        }

        let found = long_run::solve(open, &calm.probabilities, exact.progress)?;
        for (lost, chance) in self.losses.iter_mut().zip(&found.probabilities[size..]) {
            // Where both ways out are too rare for a float, the one by the cap is the rarer once it is raised.
            *lost += if chance.is_nan() { 0.0 } else { *chance };
        }
        Ok(())
    }

    /// The lowest that a cap could be, with no more than `lost` near it. In a chain that passes on, that cannot be told.
    fn enough(&self, cap: Cap, lost: f64) -> u64 {
        if self.long_run.is_transient.contains(&true) {
            return cap.count;
        }
        let mut marginal = vec![0.0; cap.count as usize + 1];
        for (state, probability) in self.long_run.probabilities.iter().enumerate() {
            marginal[self.chain.count(state, cap.counter) as usize] += probability;
        }

        let mut tail = 0.0;
        let last_that_matters = marginal.iter().rposition(|probability| {
            tail += probability;
            tail > lost
        });
        ((last_that_matters.unwrap_or(0) + 1) as f64 / NEAR).ceil() as u64
    }

    /// Raises each cap beyond which the mean field has somewhere else to stay, and tells whether there was one.
    fn raise_past_valleys(&self, exact: &Exact, calm: &Calm, caps: &mut [Cap], highest: &[u64]) -> Result<bool> {
        let probabilities = &self.long_run.probabilities;
        let mut counts = vec![0.0; exact.start.len()];
        let mut has_raised = false;
        for (number, cap) in caps.iter_mut().enumerate() {
            let edge = self
                .chain
                .cuts
                .iter()
                .filter(|cut| cut.cap == number)
                .map(|cut| cut.state);
            let lasting = edge.filter(|&state| self.is_lasting[state]);
            let Some(likeliest) = lasting.max_by(|&a, &b| probabilities[a].total_cmp(&probabilities[b])) else {
                continue;
            };
            self.chain.unpack(likeliest, &mut counts);

            let levels = Interval {
                low: cap.count as f64,
                high: highest[number] as f64,
            };
            let Some(level) = outlook(exact, calm, &counts).far_level(cap.counter, levels)? else {
                continue;
            };
            if level >= levels.high {
                return Err(never_returns(exact, *cap).into());
            }
            cap.count = (level / NEAR.powi(2)) as u64;
            has_raised = true;
        }
        Ok(has_raised)
    }

    fn finish(self, exact: &Exact, calm: Calm, summariser: &Summariser) -> Measured {
        let Self { chain, long_run, .. } = self;
        let LongRun {
            probabilities,
            absorbing,
            classes,
            ..
        } = long_run;
        let mut notes = calm.notes;
        let deadlocks = absorbing.iter().filter(|&&state| chain.is_deadlocked(state));
        notes.extend(long_run::remark(deadlocks.map(|&state| probabilities[state]), classes));

        let mut used = chain.caps.clone();
        let mut numbers = 0..;
        used.retain(|_| {
            numbers
                .next()
                .is_some_and(|number| chain.cuts.iter().any(|cut| cut.cap == number))
        });
        if !used.is_empty() {
            let places = described(exact, &used);
            notes.push(note(format!(
                "the chain has no end, so it is cut at {places}, which loses less than 1e-9 of the probability"
            )));
        }

        let summary = summariser.begin(Circumstances {
            time: calm.time,
            values: &calm.values,
            accounts: &[],
        });
        Measured {
            rows: vec![chain.summarise(summary, probabilities.iter().copied().enumerate())],
            notes,
        }
    }
}

/// The states that can be reached from those with any probability to speak of. A cap can make a dead end of others.
fn lasting(generator: &Generator, probabilities: &[f64]) -> Vec<bool> {
    let mut is_reached: Vec<_> = probabilities
        .iter()
        .map(|&probability| probability > MOST_LOST)
        .collect();
    let mut pending: Vec<_> = (0..is_reached.len()).filter(|&state| is_reached[state]).collect();
    while let Some(state) = pending.pop() {
        for Transition { state: next, .. } in generator.row(state) {
            if !std::mem::replace(&mut is_reached[next], true) {
                pending.push(next);
            }
        }
    }
    is_reached
}

fn described(exact: &Exact, caps: &[Cap]) -> String {
    listed(
        caps.iter()
            .map(|cap| format!("{} = {}", exact.model.counters[cap.counter].name, cap.count)),
    )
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
    error::too_large(message).help("the population may grow without bound; use `simulate`, or raise ⟦max_states⟧")
}
