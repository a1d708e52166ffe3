//! The exact distribution of a discrete-time model, carried through the same draws that simulation makes.

use super::generator::{Generator, Transition};
use super::interner::Interner;
use super::long_run::{self, LongRun};
use super::problem::{BETWEEN_CHECKS, Exact, dropped};
use super::summary::Summariser;
use crate::base::{Diagnostic, Result, error};
use crate::engines::chance::{TickProgram, Ticker};
use crate::engines::measure::{Measured, Schedule};
use std::ops::Range;

/// An outcome with less probability than this is dropped.
const NEGLIGIBLE: f64 = 1e-17;
/// In the long run even the rarest way out of a state is taken, so only what a float cannot hold is dropped.
const NEGLIGIBLE_IN_THE_LONG_RUN: f64 = 1e-300;
/// Less lost probability than this is rounding.
const ROUNDING: f64 = 1e-13;
/// The outcomes that may be tried in search of a finite chain, for each state of the limit.
const TRIES_PER_STATE: usize = 5;

/// States within a tick, with their probabilities.
struct Distribution {
    states: Interner,
    probabilities: Vec<f64>,
    key: Vec<u64>,
}

impl Distribution {
    fn new(width: usize) -> Self {
        Self {
            states: Interner::new(width),
            probabilities: Vec::new(),
            key: vec![0; width],
        }
    }

    /// Adds probability to a state, whose missing counts are 0, and gives its number.
    fn add(&mut self, state: &[f64], probability: f64) -> usize {
        for (word, &count) in self.key.iter_mut().zip(state) {
            *word = count as u64;
        }
        let number = self.states.intern(&self.key);
        self.probabilities.resize(self.states.len(), 0.0);
        self.probabilities[number] += probability;
        number
    }

    fn state(&self, number: usize) -> Vec<f64> {
        self.states.get(number).iter().map(|&count| count as f64).collect()
    }

    fn iter(&self) -> impl Iterator<Item = (Vec<f64>, f64)> {
        (0..self.probabilities.len()).map(|number| (self.state(number), self.probabilities[number]))
    }

    fn summarise(&self, summariser: &Summariser) -> Vec<f64> {
        let mut summary = summariser.begin();
        for (state, probability) in self.iter() {
            if probability > 0.0 {
                summary.add(&state, probability);
            }
        }
        summary.finish()
    }
}

/// Carries a distribution through ticks.
struct Carrier<'a> {
    exact: &'a Exact<'a>,
    program: &'a TickProgram<'a>,
    ticker: Ticker<'a>,
    negligible: f64,
    /// What messages call the start.
    origin: f64,
    /// The outcomes that have been tried in all.
    tried: usize,
    most_tries: usize,
}

impl<'a> Carrier<'a> {
    fn new(exact: &'a Exact, program: &'a TickProgram) -> Result<Self> {
        Ok(Self {
            exact,
            program,
            ticker: Ticker::new(program, exact.values)?,
            negligible: NEGLIGIBLE,
            origin: 0.0,
            tried: 0,
            most_tries: usize::MAX,
        })
    }

    fn certain(&self, state: &[f64]) -> Distribution {
        let mut distribution = Distribution::new(self.ticker.width());
        distribution.add(state, 1.0);
        distribution
    }

    fn carry(&mut self, mut distribution: Distribution, ticks: Range<u64>) -> Result<Distribution> {
        for tick in ticks {
            self.exact.progress.check()?;
            for step in 0..self.program.steps(self.program.stage_of(tick)) {
                distribution = self.after_step(&distribution, tick, step)?;
            }
        }
        Ok(distribution)
    }

    fn after_step(&mut self, before: &Distribution, tick: u64, step: usize) -> Result<Distribution> {
        let stage = self.program.stage_of(tick);
        let time = self.origin + self.program.time_of(tick);
        let is_last_step = step + 1 == self.program.steps(stage);

        let mut after = Distribution::new(self.ticker.width());
        let mut successor = vec![0.0; self.ticker.width()];
        let mut outcomes = Vec::new();
        for (mut state, probability) in before.iter() {
            if step == 0 {
                self.ticker.begin(&mut state, time)?;
            }
            self.ticker
                .law(stage, step, &state)
                .list(self.negligible / probability, &mut outcomes);
            outcomes.retain(|outcome| outcome.weight * probability > self.negligible);

            for outcome in &outcomes {
                successor.copy_from_slice(&state);
                self.ticker.apply(stage, step, outcome.value, &mut successor);
                if is_last_step {
                    self.ticker.end(&mut successor, tick, time + 1.0)?;
                }
                after.add(&successor, outcome.weight * probability);

                self.tried += 1;
                if after.states.len() > self.exact.state_limit() || self.tried.is_multiple_of(BETWEEN_CHECKS) {
                    self.exact.check_room(&after.states, 0)?;
                }
            }
            if self.tried > self.most_tries {
                return Err(still_growing().into());
            }
        }
        Ok(after)
    }
}

fn still_growing() -> Diagnostic {
    error::too_large("the long run needs a finite chain, and this one is still growing at the limit on its size")
        .help("if births have no bound, use `⟦solve analysis=exact⟧` or `simulate`; otherwise raise ⟦max_states⟧")
}

pub(super) fn transient(
    exact: &Exact,
    program: &TickProgram,
    summariser: &Summariser,
    schedule: &Schedule,
) -> Result<Measured> {
    let mut carrier = Carrier {
        origin: schedule.start,
        ..Carrier::new(exact, program)?
    };
    let mut distribution = carrier.certain(exact.start);
    let mut ticks_done = 0;
    let mut rows = Vec::new();

    for time in schedule.elapsed() {
        let ticks_wanted = program.ticks_to(time);
        distribution = carrier.carry(distribution, ticks_done..ticks_wanted)?;
        ticks_done = ticks_wanted;
        rows.push(distribution.summarise(summariser));
        exact.progress.report(rows.len() as f64 / schedule.times.len() as f64)?;
    }
    Ok(Measured {
        rows,
        notes: dropped(distribution.probabilities.iter().sum(), ROUNDING),
    })
}

pub(super) fn steady(exact: &Exact, program: &TickProgram, summariser: &Summariser) -> Result<Measured> {
    let ticks = program.ticks;
    if ticks.every_tick && ticks.period > 1 {
        let found = error::unsettled("the agents go round a cycle of stages, so single ticks never settle");
        return Err(found
            .help("leave out ⟦every_tick⟧, and pick a stage with ⟦stage⟧")
            .into());
    }
    let mut carrier = Carrier {
        negligible: NEGLIGIBLE_IN_THE_LONG_RUN,
        most_tries: TRIES_PER_STATE * exact.allowance(),
        ..Carrier::new(exact, program)?
    };

    let first = ticks.first as u64;
    let cycle = first..first + ticks.period as u64;
    let mut all = carrier.carry(carrier.certain(exact.start), 0..first)?;
    let start = all.probabilities.clone();

    // The chances of one cycle, taken as rates, make a chain with the same long run.
    let mut generator = Generator::new();
    while generator.len() < all.states.len() {
        let from = carrier.certain(&all.state(generator.len()));
        let successors = carrier.carry(from, cycle.clone())?;
        generator.push_row(successors.iter().map(|(state, chance)| Transition {
            state: all.add(&state, 0.0),
            rate: chance,
        }));
        exact.check_room(&all.states, generator.targets.len())?;
    }

    let LongRun {
        probabilities,
        absorbing,
        classes,
    } = long_run::solve(generator, &start, exact.progress)?;
    let note = long_run::remark(absorbing.iter().map(|&state| probabilities[state]), classes);
    all.probabilities = probabilities;
    Ok(Measured {
        rows: vec![all.summarise(summariser)],
        notes: note.into_iter().collect(),
    })
}
