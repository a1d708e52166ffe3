//! The states of a continuous-time model, packed into words, with their transitions found when they are first needed.

use super::generator::Generator;
use super::{Exact, too_many_states};
use crate::base::memory;
use crate::base::stack::deep;
use crate::base::{Result, error};
use crate::engines::simulation::Alarm;
use crate::math::tape::Tape;
use crate::model::{Events, Outcome, OutcomeId};
use hashbrown::HashTable;
use std::hash::BuildHasher;

/// The memory allowed for each state of the limit. A solver needs about as much again.
const BYTES_PER_STATE: usize = 120;

/// Where a counter sits in a packed state.
#[derive(Clone, Copy)]
struct Field {
    word: usize,
    shift: u32,
    mask: u64,
}

/// Distinct rows of words, numbered in the order in which they come.
pub(super) struct Interner {
    pub width: usize,
    words: Vec<u64>,
    table: HashTable<u32>,
}

impl Interner {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            words: Vec::new(),
            table: HashTable::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn get(&self, at: usize) -> &[u64] {
        &self.words[at * self.width..][..self.width]
    }

    pub fn intern(&mut self, key: &[u64]) -> usize {
        let (words, width, next) = (&mut self.words, self.width, self.table.len() as u32);
        let row = |at: &u32| &words[*at as usize * width..][..width];
        let hash = |key: &[u64]| rustc_hash::FxBuildHasher.hash_one(key);
        let at = *self
            .table
            .entry(hash(key), |at| row(at).iter().eq(key), |at| hash(row(at)))
            .or_insert(next)
            .get();
        if at == next {
            words.extend(key);
        }
        at as usize
    }

    /// Fails if these rows and `more` bytes are past what `limit` states may take, or past what the machine will give.
    pub fn check_room(&mut self, limit: usize, more: usize) -> Result<()> {
        let bytes = 8 * self.words.len() + 32 * self.len() + more;
        if self.len() > limit {
            return Err(too_many_states(limit).into());
        }
        if bytes > limit.max(super::STATE_LIMIT).saturating_mul(BYTES_PER_STATE)
            || !memory::is_available(bytes.max(1 << 20) * 2)
        {
            let found = error::unsupported(format!(
                "the chain is too large for memory: its first {} states take {} MB",
                self.len(),
                bytes >> 20
            ));
            return Err(found.help(super::INSTEAD).into());
        }
        Ok(())
    }
}

/// The transitions out of a state.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub first: usize,
    pub count: u32,
    pub enabled: bool,
    /// The total rate, or NaN until the state is explored.
    pub exit: f64,
}

pub(super) struct Chain<'a> {
    exact: &'a Exact<'a>,
    events: &'a Events,
    alarm: Alarm<'a>,
    /// The rate of each activity, the alarm, then the weights of the choices.
    tape: Tape,
    registers: Vec<f64>,
    weights: Vec<usize>,
    fields: Vec<Field>,
    states: Interner,
    pub rows: Vec<Row>,
    pub targets: Vec<u32>,
    pub rates: Vec<f64>,
    key: Vec<u64>,
    pending: Vec<OutcomeId>,
    /// The outcomes tried for the current state.
    tried: usize,
}

const UNEXPLORED: Row = Row {
    first: 0,
    count: 0,
    enabled: false,
    exit: f64::NAN,
};

impl<'a> Chain<'a> {
    pub fn new(exact: &'a Exact<'a>, events: &'a Events) -> Result<Self> {
        let (model, start) = (exact.model, exact.start);
        let mut graph = model.graph.clone();
        let alarm = Alarm::new(model, events.clashes(), &mut graph);
        let mut roots: Vec<_> = events
            .activities()
            .iter()
            .map(|activity| activity.rate)
            .chain([alarm.condition])
            .collect();
        let weights = events.list_weights(&mut roots);
        graph.require_values(&roots)?;
        alarm.check_constants(exact.values)?;
        let (mut fields, mut key, mut shift) = (Vec::new(), vec![0], 0);
        for (bound, &count) in events.bounds(start).into_iter().zip(start) {
            let bits = (bound as u64).max(1).ilog2() + 1;
            if shift + bits > 64 {
                key.push(0);
                shift = 0;
            }
            fields.push(Field {
                word: key.len() - 1,
                shift,
                mask: u64::MAX >> (64 - bits),
            });
            key[fields[fields.len() - 1].word] |= (count as u64) << shift;
            shift += bits;
        }
        let (tape, mut states) = (Tape::new(&graph, start.len(), &roots), Interner::new(key.len()));
        states.intern(&key);
        let registers = tape.machine(exact.values).registers;
        Ok(Self {
            exact,
            events,
            alarm,
            tape,
            registers,
            weights,
            fields,
            states,
            rows: vec![UNEXPLORED],
            targets: vec![],
            rates: vec![],
            key,
            pending: vec![],
            tried: 0,
        })
    }

    fn unpack(fields: &[Field], key: &[u64], counts: &mut [f64]) {
        counts
            .iter_mut()
            .zip(fields)
            .for_each(|(count, field)| *count = (key[field.word] >> field.shift & field.mask) as i64 as f64);
    }

    pub fn visit(&self, probabilities: impl Iterator<Item = (usize, f64)>, visit: &mut dyn FnMut(&[f64], f64)) {
        let mut counts = vec![0.0; self.fields.len()];
        for (state, probability) in probabilities.filter(|entry| entry.1 > 0.0) {
            Self::unpack(&self.fields, self.states.get(state), &mut counts);
            visit(&counts, probability);
        }
    }

    pub fn is_deadlocked(&self, state: usize) -> bool {
        !self.rows[state].enabled
    }

    fn output(&self, at: usize) -> f64 {
        self.registers[self.tape.outputs()[at].index()]
    }

    #[inline]
    pub fn row(&mut self, state: usize) -> Result<Row> {
        if self.rows[state].exit.is_nan() {
            self.explore(state)?;
        }
        Ok(self.rows[state])
    }

    /// Explores every state, and tells whether there were at most `most`.
    pub fn explore_all(&mut self, most: usize) -> Result<bool> {
        let mut state = 0;
        while state < self.rows.len() && self.rows.len() <= most {
            self.row(state)?;
            state += 1;
        }
        Ok(self.rows.len() <= most)
    }

    /// The transitions of a chain whose states were explored in order.
    pub fn take_generator(&mut self) -> Generator {
        self.states.table = HashTable::new();
        let starts = self
            .rows
            .iter()
            .map(|row| row.first)
            .chain([self.targets.len()])
            .collect();
        Generator {
            starts,
            targets: std::mem::take(&mut self.targets),
            rates: std::mem::take(&mut self.rates),
        }
    }

    fn explore(&mut self, state: usize) -> Result<()> {
        self.key.copy_from_slice(self.states.get(state));
        Self::unpack(&self.fields, &self.key, &mut self.registers);
        self.tape.rerun(&mut self.registers);
        let (first, activities) = (self.targets.len(), self.events.activities());
        let total: f64 = (0..activities.len()).map(|at| self.output(at)).sum();
        if self.output(activities.len()) != 0.0 || !total.is_finite() {
            return Err(self.alarm.explain(self.exact.values, &self.registers, None).into());
        }
        self.tried = 0;
        for (at, activity) in activities.iter().enumerate() {
            if self.output(at) > 0.0 {
                self.follow(state, activity.outcome, self.output(at))?;
            }
        }
        self.rows[state] = Row {
            first,
            count: (self.targets.len() - first) as u32,
            enabled: total > 0.0,
            exit: self.rates[first..].iter().sum(),
        };
        Ok(())
    }

    /// Adds a transition for each way to finish `outcome` and then those that are pending.
    fn follow(&mut self, state: usize, outcome: OutcomeId, rate: f64) -> Result<()> {
        match &self.events.outcomes()[outcome] {
            Outcome::Take(arrow) => {
                self.shift(*arrow, 1);
                match self.pending.pop() {
                    Some(next) => {
                        deep(|| self.follow(state, next, rate))?;
                        self.pending.push(next);
                    }
                    None => self.arrive(state, rate)?,
                }
                self.shift(*arrow, -1);
            }
            Outcome::Both(a, b) => {
                self.pending.push(*b);
                deep(|| self.follow(state, *a, rate))?;
                self.pending.pop();
            }
            Outcome::Choice { options, .. } => {
                let first = self.weights[outcome.index()];
                for (at, option) in options.iter().enumerate() {
                    if self.output(first + 1 + at) > 0.0 {
                        deep(|| {
                            self.follow(
                                state,
                                option.outcome,
                                rate * self.output(first + 1 + at) / self.output(first),
                            )
                        })?;
                    }
                }
            }
        }
        Ok(())
    }

    fn shift(&mut self, arrow: crate::model::ArrowId, sign: i64) {
        for change in self.events.changes(arrow) {
            let field = self.fields[change.counter];
            self.key[field.word] =
                self.key[field.word].wrapping_add_signed((sign * i64::from(change.by)) << field.shift);
        }
    }

    fn arrive(&mut self, state: usize, rate: f64) -> Result<()> {
        let target = self.states.intern(&self.key);
        self.rows.resize(self.states.len(), UNEXPLORED);
        self.tried += 1;
        if self.tried > self.exact.most_states.max(super::STATE_LIMIT) {
            return Err(
                error::unsupported("one state of the chain has more joint outcomes than the limit on states")
                    .help("use `simulate`, or raise ⟦max_states⟧")
                    .into(),
            );
        }
        if target != state {
            self.targets.push(target as u32);
            self.rates.push(rate);
            if self.rows.len() > self.exact.most_states || self.targets.len().is_multiple_of(1 << 16) {
                self.states
                    .check_room(self.exact.most_states, 12 * self.targets.len())?;
            }
        }
        Ok(())
    }
}
