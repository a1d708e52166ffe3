//! The states of a continuous-time model, packed into words, with their transitions found when they are first needed.

use super::forecast;
use super::generator::Generator;
use super::interner::Interner;
use super::packing::{PackedChanges, Packing};
use super::problem::{BETWEEN_CHECKS, Exact, SIMULATE, bytes_of};
use super::summary::Summary;
use crate::base::memory::MEBIBYTE;
use crate::base::stack::deep;
use crate::base::{Result, error, sort};
use crate::engines::alarm::Alarm;
use crate::engines::outcomes::{self, Outcomes, Prepared};
use crate::math::expr::Expr;
use crate::math::tape::{Outputs, Slot, Slots, Tape};
use crate::model::{CounterId, Events, OutcomeId};
use std::ops::Range;
use std::rc::Rc;

/// A chain that has taken this much memory finds out whether it will fit, before it takes more.
const BYTES_BEFORE_LOOKING_AHEAD: usize = 300 * MEBIBYTE;
/// The work of finding one transition.
const WORK_OF_A_TRANSITION: usize = 50;

/// The transitions out of a state.
#[derive(Clone, Copy)]
pub(super) struct Row {
    first: usize,
    count: u32,
    /// Whether anything can happen there, even if it changes nothing.
    is_enabled: bool,
    /// The total rate, or NaN until the state is explored.
    pub exit: f64,
}

impl Row {
    const UNEXPLORED: Self = Self {
        first: 0,
        count: 0,
        is_enabled: false,
        exit: f64::NAN,
    };

    #[inline]
    pub fn is_explored(self) -> bool {
        !self.exit.is_nan()
    }

    /// Its places among the targets and the rates.
    #[inline]
    pub fn transitions(self) -> Range<usize> {
        self.first..self.first + self.count as usize
    }
}

/// The rates at one time, and their share in those that a chain has.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub time: f64,
    pub weight: f64,
}

/// A count that an endless chain is not let past.
#[derive(Clone, Copy)]
pub(super) struct Cap {
    pub counter: CounterId,
    pub count: u64,
}

/// A transition that was left out, since it passes the cap of that number.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub state: usize,
    pub cap: usize,
    pub rate: f64,
}

/// The states are numbered in the order in which they are entered or reached.
pub(super) struct Chain<'a> {
    exact: &'a Exact<'a>,
    events: &'a Events,
    tape: Tape,
    alarm: Alarm<'a>,
    raised: Slot,
    /// The rates and weights that the tape computes.
    pub roots: Vec<Expr>,
    /// Those of the parameters, and the times whose rates are blended.
    pub values: Vec<f64>,
    pub samples: Vec<Sample>,
    pub caps: Vec<Cap>,
    pub cuts: Vec<Cut>,
    /// The rate of each activity.
    activity_rates: Slots,
    /// Shared, so that they can be read while the rest changes.
    outcomes: Rc<Outcomes<PackedChanges>>,
    packing: Packing,
    states: Interner,
    pub rows: Vec<Row>,
    pub targets: Vec<u32>,
    pub rates: Vec<f64>,
    /// Those of the tape, in the state that is being explored.
    registers: Vec<f64>,
    /// That state, with the part of a jump that has been followed so far.
    key: Vec<u64>,
    /// The parts of the jump that are still to be followed.
    pending: Vec<OutcomeId>,
    /// The joint outcomes that have been tried in that state.
    tried: usize,
    /// Whether it is known, or cannot be told, that the states to come will fit.
    has_looked_ahead: bool,
}

impl<'a> Chain<'a> {
    /// One with no states yet.
    pub fn new(exact: &'a Exact<'a>, events: &'a Events) -> Result<Self> {
        let mut graph = exact.model.graph.clone();
        let mut outputs = Outputs::default();
        let activity_rates = outputs.add_all(events.activities().iter().map(|activity| activity.rate));
        let alarm = Alarm::new(exact.model, &mut graph);
        let packing = Packing::new(&exact.model.bounds(events, exact.start));
        let outcomes = outcomes::prepare(events, &mut outputs, |changes| packing.pack_changes(changes));
        let roots = outputs.roots().to_vec();
        let raised = outputs.add(alarm.condition);
        graph.require_values(outputs.roots())?;
        alarm.check_constants(exact.values)?;
        let tape = Tape::new(&graph, exact.start.len(), outputs.roots());

        let key = packing.pack(exact.start);
        Ok(Self {
            exact,
            events,
            registers: tape.machine(exact.values).registers,
            tape,
            alarm,
            activity_rates,
            outcomes: Rc::new(outcomes),
            packing,
            states: Interner::new(key.len()),
            raised,
            roots,
            values: exact.values.to_vec(),
            samples: vec![Sample {
                time: f64::NAN,
                weight: 1.0,
            }],
            caps: Vec::new(),
            cuts: Vec::new(),
            rows: Vec::new(),
            targets: Vec::new(),
            rates: Vec::new(),
            key,
            pending: Vec::new(),
            tried: 0,
            has_looked_ahead: false,
        })
    }

    /// The number of the state that has these counts.
    pub fn enter(&mut self, counts: &[f64]) -> Result<usize> {
        let state = self.states.intern(&self.packing.pack(counts));
        let is_new = state == self.rows.len();
        self.rows.resize(self.states.len(), Row::UNEXPLORED);
        if is_new && (self.rows.len() > self.exact.state_limit() || state.is_multiple_of(BETWEEN_CHECKS)) {
            self.exact.check_room(&self.states, self.targets.len())?;
        }
        Ok(state)
    }

    pub fn unpack(&self, state: usize, counts: &mut [f64]) {
        self.packing.unpack(self.states.get(state), counts);
    }

    pub fn count(&self, state: usize, counter: CounterId) -> u64 {
        self.packing.count(self.states.get(state), counter)
    }

    /// Takes its rates from these values and times from now on. The states keep their numbers.
    pub fn retime(&mut self, values: &[f64], samples: &[Sample]) {
        let has_same_values = self
            .values
            .iter()
            .map(|own| own.to_bits())
            .eq(values.iter().map(|own| own.to_bits()));
        self.samples = samples.to_vec();
        if has_same_values && self.tape.time_register().is_none() {
            return;
        }

        self.values = values.to_vec();
        self.registers = self.tape.machine(values).registers;
        self.rows.fill(Row::UNEXPLORED);
        self.targets.clear();
        self.rates.clear();
    }

    /// The statistics of some states, each given with its probability.
    pub fn summarise(&self, mut summary: Summary, distribution: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut counts = vec![0.0; self.exact.start.len()];
        for (state, probability) in distribution {
            if probability > 0.0 {
                self.unpack(state, &mut counts);
                summary.add(&counts, probability);
            }
        }
        summary.finish()
    }

    /// The number of the state that has these counts, if it has been reached.
    pub fn find(&self, counts: &[f64]) -> Option<usize> {
        self.states.find(&self.packing.pack(counts))
    }

    /// Lets [`find`](Self::find) work again, after the generator has been taken.
    pub fn reopen(&mut self) {
        self.states.reopen();
    }

    pub fn is_deadlocked(&self, state: usize) -> bool {
        !self.rows[state].is_enabled
    }

    #[inline]
    pub fn row(&mut self, state: usize) -> Result<Row> {
        if !self.rows[state].is_explored() {
            self.explore(state)?;
            self.rows.resize(self.states.len(), Row::UNEXPLORED);
        }
        Ok(self.rows[state])
    }

    /// Explores every state, and tells whether there were at most `most`.
    pub fn explore_all(&mut self, most: usize) -> Result<bool> {
        let mut state = 0;
        while state < self.rows.len() && self.rows.len() <= most {
            self.row(state)?;
            state += 1;
            if self.is_time_to_look_ahead() {
                self.count_from(state)?;
            }
        }
        Ok(self.rows.len() <= most)
    }

    fn is_time_to_look_ahead(&mut self) -> bool {
        let is_large = bytes_of(&self.states, self.targets.len()) > BYTES_BEFORE_LOOKING_AHEAD;
        is_large && !std::mem::replace(&mut self.has_looked_ahead, true)
    }

    /// Fails if the rest of the chain will not fit. It finds the states, but only counts their transitions.
    fn count_from(&mut self, mut state: usize) -> Result<()> {
        let kept = self.targets.len();
        let kept_cuts = self.cuts.len();
        let mut transitions = kept;
        while state < self.states.len() {
            self.load(state);
            self.add_transitions(state, self.only_sample())?;
            transitions += self.targets.len() - kept;
            self.targets.truncate(kept);
            self.rates.truncate(kept);
            self.cuts.truncate(kept_cuts);

            state += 1;
            if state.is_multiple_of(BETWEEN_CHECKS) {
                self.exact.check_room(&self.states, transitions)?;
            }
        }
        self.rows.resize(self.states.len(), Row::UNEXPLORED);
        self.exact.check_room(&self.states, transitions)
    }

    /// Fails if the distribution is set to spread over more states than will fit, before the last row.
    fn check_forecast(&self) -> Result<()> {
        let bytes_each = bytes_of(&self.states, self.targets.len()) / self.states.len();
        let room = self.exact.state_limit().min(self.exact.most_bytes() / bytes_each);
        self.exact
            .check_forecast(forecast::states_needed(self.exact, self.events).unwrap_or(0.0), room)
    }

    /// The transitions of a chain whose states were all explored, in order.
    pub fn take_generator(&mut self) -> Generator {
        self.states.close();
        let firsts = self.rows.iter().map(|row| row.first);
        Generator {
            starts: firsts.chain([self.targets.len()]).collect(),
            targets: std::mem::take(&mut self.targets),
            rates: std::mem::take(&mut self.rates),
        }
    }

    fn result(&self, slot: Slot) -> f64 {
        self.registers[self.tape.register(slot).index()]
    }

    fn load(&mut self, state: usize) {
        self.key.copy_from_slice(self.states.get(state));
        self.packing.unpack(&self.key, &mut self.registers);
    }

    fn only_sample(&self) -> Sample {
        Sample {
            weight: 1.0,
            ..self.samples[0]
        }
    }

    fn explore(&mut self, state: usize) -> Result<()> {
        self.load(state);
        let first = self.targets.len();
        let is_enabled = match self.samples[..] {
            [early, late] if self.tape.time_register().is_some() => {
                let is_enabled = self.add_transitions(state, early)? | self.add_transitions(state, late)?;
                self.merge_from(first);
                is_enabled
            }
            _ => self.add_transitions(state, self.only_sample())?,
        };
        self.rows[state] = Row {
            first,
            count: (self.targets.len() - first) as u32,
            is_enabled,
            exit: self.rates[first..].iter().sum(),
        };

        if !self.exact.schedule.times.is_empty() && self.is_time_to_look_ahead() {
            self.check_forecast()?;
        }
        self.exact
            .progress
            .spend(2 * self.registers.len() + WORK_OF_A_TRANSITION * self.tried)
    }

    /// Adds those of the state in the registers, and tells whether anything can happen there.
    fn add_transitions(&mut self, state: usize, sample: Sample) -> Result<bool> {
        let time = self.tape.time_register().map(|register| {
            self.registers[register.index()] = sample.time;
            sample.time
        });
        self.tape.rerun(&mut self.registers);

        let activities = self.events.activities();
        let total: f64 = (0..activities.len())
            .map(|at| self.result(self.activity_rates.get(at)))
            .sum();
        if Alarm::is_raised(self.result(self.raised), total) {
            return Err(self.alarm.explain(&self.values, &self.registers, time).into());
        }

        let outcomes = self.outcomes.clone();
        self.tried = 0;
        for (at, activity) in activities.iter().enumerate() {
            let rate = self.result(self.activity_rates.get(at));
            if rate > 0.0 {
                self.follow(&outcomes, state, activity.outcome, sample.weight * rate)?;
            }
        }
        Ok(total > 0.0)
    }

    /// Joins the last transitions that have the same target. One sample's weight is negative, but no rate may be.
    fn merge_from(&mut self, first: usize) {
        let mut all: Vec<_> = self.targets.drain(first..).zip(self.rates.drain(first..)).collect();
        sort::by_key(&mut all, |&(target, _)| target);
        for same in all.chunk_by(|(a, _), (b, _)| a == b) {
            let rate: f64 = same.iter().map(|(_, rate)| rate).sum();
            if let ([(target, _), ..], true) = (same, rate > 0.0) {
                self.targets.push(*target);
                self.rates.push(rate);
            }
        }
    }

    /// Adds a transition for each way to finish `outcome` and then those that are pending.
    fn follow(
        &mut self,
        outcomes: &Outcomes<PackedChanges>,
        state: usize,
        outcome: OutcomeId,
        rate: f64,
    ) -> Result<()> {
        match outcomes[outcome] {
            Prepared::Take(ref changes) => {
                changes.apply(&mut self.key);
                match self.pending.pop() {
                    Some(next) => {
                        deep(|| self.follow(outcomes, state, next, rate))?;
                        self.pending.push(next);
                    }
                    None => self.arrive(state, rate)?,
                }
                changes.undo(&mut self.key);
            }
            Prepared::Both(first, second) => {
                self.pending.push(second);
                deep(|| self.follow(outcomes, state, first, rate))?;
                self.pending.pop();
            }
            Prepared::Choice {
                total,
                weights,
                ref options,
            } => {
                for (at, &option) in options.iter().enumerate() {
                    let weight = self.result(weights.get(at));
                    if weight > 0.0 {
                        deep(|| self.follow(outcomes, state, option, rate * weight / self.result(total)))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Adds the transition to the state in `key`.
    fn arrive(&mut self, state: usize, rate: f64) -> Result<()> {
        let is_past = |cap: &Cap| self.packing.count(&self.key, cap.counter) > cap.count;
        if let Some(cap) = self.caps.iter().position(is_past) {
            self.cuts.push(Cut { state, cap, rate });
            return Ok(());
        }

        let target = self.states.intern(&self.key);
        self.tried += 1;
        if self.tried > self.exact.allowance() {
            let found = error::too_large("one state of the chain has more joint outcomes than the limit on states");
            return Err(found.help(SIMULATE).into());
        }
        if target == state {
            self.exact.progress.check()?;
            return Ok(());
        }

        self.targets.push(target as u32);
        self.rates.push(rate);
        if self.states.len() > self.exact.state_limit() || self.targets.len().is_multiple_of(BETWEEN_CHECKS) {
            self.exact.check_room(&self.states, self.targets.len())?;
        }
        Ok(())
    }
}
