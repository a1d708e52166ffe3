//! The long run under one set of caps, and what each of them may have cost.

use crate::base::{Result, listed, note};
use crate::engines::exact::chain::{Cap, Chain, Sample};
use crate::engines::exact::generator::{Generator, Transition};
use crate::engines::exact::long_run::{self, LongRun};
use crate::engines::exact::problem::{Exact, Settled};
use crate::engines::exact::summary::{Circumstances, Summariser};
use crate::engines::exact::transient::Calm;
use crate::engines::measure::Measured;
use crate::model::Events;

/// The probability that the caps may cost in all.
pub(super) const MOST_LOST: f64 = 1e-9;
/// A count is near its cap past this share of it. A tail that has fallen so far by there leaves even less beyond the cap.
pub(super) const NEAR: f64 = 0.75;

/// The long run under some caps.
pub(in crate::engines::exact) struct Attempt<'a> {
    pub chain: Chain<'a>,
    pub long_run: LongRun,
    /// The probability that each cap may have cost.
    pub losses: Vec<f64>,
    /// Whether the chain can come to each state from those that it stays in. Empty, if no cap has cut anything.
    is_lasting: Vec<bool>,
}

impl<'a> Attempt<'a> {
    pub fn new(exact: &'a Exact, events: &'a Events, calm: &Calm, caps: &[Cap]) -> Result<Self> {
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
    pub fn enough(&self, cap: Cap, lost: f64) -> u64 {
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

    /// The counts of the likeliest state that a cap has cut a way out of, among those that the chain keeps coming to.
    pub fn likeliest_edge(&self, cap: usize, counters: usize) -> Option<Vec<f64>> {
        let probabilities = &self.long_run.probabilities;
        let edge = self
            .chain
            .cuts
            .iter()
            .filter(|cut| cut.cap == cap && self.is_lasting[cut.state]);
        let likeliest = edge.max_by(|a, b| probabilities[a.state].total_cmp(&probabilities[b.state]))?;

        let mut counts = vec![0.0; counters];
        self.chain.unpack(likeliest.state, &mut counts);
        Some(counts)
    }

    pub fn states(&self) -> usize {
        self.chain.rows.len()
    }

    pub fn finish(self, exact: &Exact, calm: Calm, summariser: &Summariser) -> Settled {
        let Self { chain, long_run, .. } = self;
        let LongRun {
            probabilities,
            absorbing,
            classes,
            is_transient,
        } = long_run;
        let mut notes = calm.notes;
        let deadlocks = absorbing.iter().filter(|&&state| chain.is_deadlocked(state));
        notes.extend(long_run::remark(deadlocks.map(|&state| probabilities[state]), classes));

        let has_cut = |&(number, _): &(usize, &Cap)| chain.cuts.iter().any(|cut| cut.cap == number);
        let used: Vec<_> = chain
            .caps
            .iter()
            .enumerate()
            .filter(has_cut)
            .map(|(_, &cap)| cap)
            .collect();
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
        Settled {
            measured: Measured {
                rows: vec![chain.summarise(summary, probabilities.iter().copied().enumerate())],
                notes,
            },
            is_absorbed: is_transient.contains(&true),
        }
    }
}

/// The states that can be reached from those with any probability to speak of. A cap can make a dead end of others.
fn lasting(generator: &Generator, probabilities: &[f64]) -> Vec<bool> {
    generator.reached(
        probabilities
            .iter()
            .map(|&probability| probability > MOST_LOST)
            .collect(),
    )
}

pub(super) fn described(exact: &Exact, caps: &[Cap]) -> String {
    listed(
        caps.iter()
            .map(|cap| format!("{} = {}", exact.model.counters[cap.counter].name, cap.count)),
    )
}
