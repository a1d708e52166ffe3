//! The exact distribution of a discrete-time model, carried through the same draws that simulation makes.

use super::distribution::Distribution;
use super::forecast;
use super::generator::{Generator, Transition};
use super::interventions::Intervener;
use super::long_run::{self, LongRun};
use super::problem::{BETWEEN_CHECKS, Exact, Settled, dropped};
use super::summary::{Circumstances, Summariser};
use crate::base::{Diagnostic, Result, error};
use crate::engines::chance::{Stream, TickProgram, Ticker};
use crate::engines::change::Effects;
use crate::engines::measure::{Bin, Measured};
use crate::math::tape::Tape;
use crate::model::PopulationModel;
use std::ops::Range;

/// An outcome with less probability than this is dropped.
const NEGLIGIBLE: f64 = 1e-17;
/// In the long run even the rarest way out of a state is taken, so only what a float cannot hold is dropped.
const NEGLIGIBLE_IN_THE_LONG_RUN: f64 = 1e-300;
/// Less lost probability than this is rounding.
const ROUNDING: f64 = 1e-13;
/// The outcomes that may be tried in search of a finite chain, for each state of the limit.
const TRIES_PER_STATE: usize = 5;

/// The work of following one outcome, and of each count in it.
const WORK_OF_AN_OUTCOME: usize = 50;
const WORK_OF_A_COUNT: usize = 8;
/// Once a step has led to so many states, and again at each doubling, a few runs go ahead to see whether those to come will fit.
const STATES_BEFORE_LOOKING_AHEAD: usize = 500_000;
const RUNS_AHEAD: usize = 300;
const MOST_TICKS_AHEAD: u64 = 300;

/// Carries a distribution through ticks.
struct Carrier<'a> {
    exact: &'a Exact<'a>,
    program: &'a TickProgram<'a>,
    ticker: Ticker<'a>,
    negligible: f64,
    intervener: Intervener<'a>,
    /// The mean of each account. In a state they are all 0, or no two ways to it would meet.
    accounts: Vec<f64>,
    integrands: Tape,
    /// Room for those of one draw.
    outcomes: Vec<Bin>,
    /// The outcomes that have been tried in all.
    tried: usize,
    most_tries: usize,
    /// The states after a step at which it next looks ahead.
    looks_ahead_at: usize,
}

impl<'a> Carrier<'a> {
    fn new(exact: &'a Exact, program: &'a TickProgram, effects: &'a Effects) -> Result<Self> {
        let PopulationModel { graph, ledger, .. } = exact.model;
        let integrands: Vec<_> = ledger.integrals().map(|(_, integrand)| integrand).collect();
        Ok(Self {
            exact,
            program,
            ticker: Ticker::new(program, exact.values)?,
            negligible: NEGLIGIBLE,
            intervener: Intervener::new(exact, effects)?,
            accounts: vec![0.0; ledger.len()],
            integrands: Tape::new(graph, ledger.first, &integrands),
            outcomes: Vec::new(),
            tried: 0,
            most_tries: usize::MAX,
            looks_ahead_at: STATES_BEFORE_LOOKING_AHEAD,
        })
    }

    fn certain(&self, state: &[f64]) -> Distribution {
        let mut distribution = Distribution::new(self.ticker.width());
        distribution.add(state, 1.0);
        distribution
    }

    fn time_of(&self, tick: u64) -> f64 {
        self.exact.schedule.start + self.program.cycle_of(tick)
    }

    /// The distribution at the start, after any intervention there.
    fn start(&mut self) -> Result<Distribution> {
        self.enter_cycle(self.certain(self.exact.start), 0)
    }

    fn summarise(&self, distribution: &Distribution, summariser: &Summariser, tick: u64) -> Vec<f64> {
        let circumstances = Circumstances {
            time: self.time_of(tick),
            values: &self.intervener.values,
            accounts: &self.accounts,
        };
        let mut summary = summariser.begin(circumstances);
        for (state, probability) in distribution.iter().filter(|&(_, probability)| probability > 0.0) {
            summary.add(&state[..self.exact.start.len()], probability);
        }
        summary.finish()
    }

    /// Carries out the interventions that come before a tick, which is the first of its cycle.
    fn enter_cycle(&mut self, mut distribution: Distribution, tick: u64) -> Result<Distribution> {
        let time = self.time_of(tick);
        while let Some(cause) = self.intervener.next_on_counts(time)? {
            let mut after = Distribution::new(self.ticker.width());
            let mut add = |state: &[f64], probability| {
                let number = after.add(state, probability);
                let is_check_due = number >= self.exact.state_limit() || (number + 1).is_multiple_of(BETWEEN_CHECKS);
                if is_check_due {
                    self.exact.check_room(&after.states, 0)
                } else {
                    Ok(())
                }
            };
            let mut states = distribution.iter();
            self.intervener
                .carry_out(cause, time, &mut states, self.negligible, &mut add)?;
            drop(states);
            distribution = after;
        }
        self.ticker.enter_cycle(time, &self.intervener.values)?;
        Ok(distribution)
    }

    fn carry(&mut self, mut distribution: Distribution, ticks: Range<u64>) -> Result<Distribution> {
        for tick in ticks {
            self.exact.progress.check()?;
            if self.program.ticks_to(self.program.time_of(tick)) == tick {
                self.add_to_integrals(&distribution, tick);
            }
            for step in 0..self.program.steps(self.program.stage_of(tick)) {
                distribution = self.after_step(&distribution, tick, step)?;
            }
            if self.program.stage_of(tick + 1) == 0 {
                distribution = self.enter_cycle(distribution, tick + 1)?;
            }
        }
        Ok(distribution)
    }

    fn add_to_integrals(&mut self, distribution: &Distribution, tick: u64) {
        let ledger = &self.exact.model.ledger;
        if ledger.integrals().next().is_none() {
            return;
        }

        let mut machine = self.integrands.machine(&self.intervener.values);
        machine.set_time(self.time_of(tick));
        for (state, probability) in distribution.iter() {
            for ((position, _), value) in ledger.integrals().zip(machine.run(&state)) {
                self.accounts[position - ledger.first] += probability * value;
            }
        }
    }

    fn after_step(&mut self, before: &Distribution, tick: u64, step: usize) -> Result<Distribution> {
        let exact = self.exact;
        let mut after = Distribution::new(self.ticker.width());
        let mut accounts = std::mem::take(&mut self.accounts);
        let mut tried = self.tried;

        for (state, probability) in before.iter() {
            self.follow(state, probability, tick, step, |successor, probability| {
                for (mean, gained) in accounts.iter_mut().zip(&mut successor[exact.start.len()..]) {
                    *mean += probability * std::mem::take(gained);
                }
                after.add(successor, probability);

                tried += 1;
                if after.len() > exact.state_limit() || tried.is_multiple_of(BETWEEN_CHECKS) {
                    exact.check_room(&after.states, 0)?;
                }
                Ok(())
            })?;

            if tried > self.most_tries {
                return Err(still_growing(exact).into());
            }
            if after.len() > self.looks_ahead_at {
                self.looks_ahead_at = 2 * after.len();
                self.look_ahead(before, tick, step)?;
            }
        }
        self.accounts = accounts;
        self.tried = tried;
        Ok(after)
    }

    /// Fails if runs from before this step come to spread over more states than the limit, by the last row or the next event.
    fn look_ahead(&mut self, before: &Distribution, first_tick: u64, first_step: usize) -> Result<()> {
        let Exact { schedule, start, .. } = self.exact;
        let end = schedule.end().min(self.intervener.next_due()) - schedule.start;
        let last_tick = self.program.ticks_to(end).min(first_tick + MOST_TICKS_AHEAD);
        let accounts = start.len()..start.len() + self.exact.model.ledger.len();

        let mut stream = Stream::new(0, 0);
        let draw_start = |_| before.state(stream.choose(1.0, before.probabilities.iter().copied()));
        let mut states: Vec<_> = (0..RUNS_AHEAD).map(draw_start).collect();
        // Its weights stay those of the present time.
        let mut ticker = Ticker::new(self.program, self.exact.values)?;
        ticker.enter_cycle(self.time_of(first_tick), &self.intervener.values)?;

        for tick in first_tick..last_tick.max(first_tick + 1) {
            let stage = self.program.stage_of(tick);
            for step in if tick == first_tick { first_step } else { 0 }..self.program.steps(stage) {
                for state in &mut states {
                    if step == 0 && ticker.begin(state).is_err() {
                        return Ok(());
                    }
                    let drawn = ticker.law(stage, step, state).sample(&mut stream);
                    ticker.apply(stage, step, drawn, state);
                    state[accounts.clone()].fill(0.0);
                }
                self.exact
                    .check_forecast(forecast::of_sample(&states, self.negligible), self.exact.state_limit())?;
            }
            // A fault is for the chain itself to find.
            if states.iter_mut().any(|state| ticker.end(state, tick, 0.0).is_err()) {
                break;
            }
        }
        Ok(())
    }

    /// Shows `arrive` each state that one step leads to from a state of that probability, with its own.
    fn follow(
        &mut self,
        mut state: Vec<f64>,
        probability: f64,
        tick: u64,
        step: usize,
        mut arrive: impl FnMut(&mut [f64], f64) -> Result<()>,
    ) -> Result<()> {
        let stage = self.program.stage_of(tick);
        let time = self.exact.schedule.start + self.program.time_of(tick);
        let is_last_step = step + 1 == self.program.steps(stage);
        if step == 0 {
            self.ticker.begin(&mut state)?;
        }
        self.ticker
            .law(stage, step, &state)
            .list(self.negligible / probability, &mut self.outcomes);
        self.outcomes
            .retain(|outcome| outcome.weight * probability > self.negligible);
        let work = (self.outcomes.len() + 2) * (WORK_OF_AN_OUTCOME + WORK_OF_A_COUNT * state.len());
        self.exact.progress.spend(work)?;

        let mut successor = state.clone();
        for outcome in &self.outcomes {
            successor.copy_from_slice(&state);
            self.ticker.apply(stage, step, outcome.value, &mut successor);
            if is_last_step {
                self.ticker.end(&mut successor, tick, time + 1.0)?;
            }
            arrive(&mut successor, outcome.weight * probability)?;
        }
        Ok(())
    }
}

fn still_growing(exact: &Exact) -> Diagnostic {
    error::too_large("the long run needs a finite chain, and this one is still growing at the limit on its size")
        .help(format!("births may have no bound; {}", exact.instead()))
}

pub(super) fn transient(
    exact: &Exact,
    program: &TickProgram,
    effects: &Effects,
    summariser: &Summariser,
) -> Result<Measured> {
    let Exact { schedule, model, .. } = exact;
    let mut carrier = Carrier::new(exact, program, effects)?;
    let mut distribution = carrier.start()?;
    let mut ticks_done = 0;
    let mut rows = Vec::new();

    for time in schedule.elapsed() {
        let ticks_wanted = program.ticks_to(time);
        distribution = carrier.carry(distribution, ticks_done..ticks_wanted)?;
        ticks_done = ticks_wanted;
        rows.push(carrier.summarise(&distribution, summariser, ticks_done));
        for position in model.ledger.incidences() {
            carrier.accounts[position - model.ledger.first] = 0.0;
        }
        exact.progress.report(rows.len() as f64 / schedule.times.len() as f64)?;
    }

    let mut notes = carrier.intervener.notes;
    notes.extend(dropped(distribution.probabilities.iter().sum(), ROUNDING));
    Ok(Measured { rows, notes })
}

pub(super) fn steady(
    exact: &Exact,
    program: &TickProgram,
    effects: &Effects,
    summariser: &Summariser,
) -> Result<Settled> {
    let ticks = program.ticks;
    if ticks.every_tick && ticks.period > 1 {
        let found = error::unsettled("the agents go round a cycle of stages, so single ticks never settle");
        return Err(found
            .help("leave out ⟦every_tick⟧, and pick a stage with ⟦stage⟧")
            .into());
    }

    // The last change comes first, and the cycles after it are all alike.
    let mut carrier = Carrier::new(exact, program, effects)?;
    let ticks_to = |time: f64| (time - exact.schedule.start).ceil() as u64 * ticks.period as u64;
    let last_due = carrier.intervener.last_due();
    let at_start = carrier.start()?;
    let after_events = carrier.carry(at_start, 0..ticks_to(last_due))?;
    let timed = exact.timed_parts(&program.chances());
    let calm = ticks_to(timed.quiet_from(&exact.model.graph, &carrier.intervener.values, last_due)?);
    let at_calm = carrier.carry(after_events, ticks_to(last_due)..calm)?;

    carrier.negligible = NEGLIGIBLE_IN_THE_LONG_RUN;
    carrier.most_tries = carrier.tried + TRIES_PER_STATE * exact.allowance();
    let first = calm + ticks.first as u64;
    let cycle = first..first + ticks.period as u64;
    let mut all = carrier.carry(at_calm, calm..first)?;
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
        is_transient,
    } = long_run::solve(generator, &start, exact.progress)?;
    let note = long_run::remark(absorbing.iter().map(|&state| probabilities[state]), classes);
    all.probabilities = probabilities;
    Ok(Settled {
        measured: Measured {
            rows: vec![carrier.summarise(&all, summariser, first)],
            notes: carrier.intervener.notes.into_iter().chain(note).collect(),
        },
        is_absorbed: is_transient.contains(&true),
    })
}
