//! The exact distribution of a discrete-time model, carried through the same draws that simulation makes.

use super::chain::Interner;
use super::generator::Generator;
use super::{Exact, dropped, long_run};
use crate::base::Progress;
use crate::base::{Diagnostic, Result, error};
use crate::engines::simulation::{TickProgram, Ticker};
use crate::engines::solve::{Measured, Schedule};

/// An outcome with less probability than this is dropped, unless the long run is wanted.
const NEGLIGIBLE: f64 = 1e-17;
/// The outcomes that may be tried in search of a finite chain, for each state of the limit.
const TRIES_PER_STATE: usize = 5;

/// States within a tick, with their probabilities.
struct Spread {
    states: Interner,
    probabilities: Vec<f64>,
    key: Vec<u64>,
}

impl Spread {
    fn new(width: usize) -> Self {
        Self {
            states: Interner::new(width),
            probabilities: Vec::new(),
            key: vec![0; width],
        }
    }

    /// Adds probability to a state, whose missing counts are 0, and gives its number.
    fn add(&mut self, state: &[f64], probability: f64) -> usize {
        self.key
            .iter_mut()
            .zip(state)
            .for_each(|(word, &count)| *word = count as u64);
        let at = self.states.intern(&self.key);
        self.probabilities.resize(self.states.len(), 0.0);
        self.probabilities[at] += probability;
        at
    }

    fn state(&self, at: usize) -> Vec<f64> {
        self.states.get(at).iter().map(|&count| count as f64).collect()
    }

    fn iter(&self) -> impl Iterator<Item = (Vec<f64>, f64)> {
        self.probabilities
            .iter()
            .enumerate()
            .map(|(at, &probability)| (self.state(at), probability))
    }
}

struct Carrier<'a> {
    ticker: Ticker<'a>,
    period: u64,
    floor: f64,
    most_states: usize,
    origin: f64,
    tried: usize,
    most_tries: usize,
}

impl<'a> Carrier<'a> {
    fn new(exact: &Exact, program: &'a TickProgram, floor: f64, origin: f64) -> Result<Self> {
        Ok(Self {
            ticker: program.ticker(exact.values)?,
            period: program.ticks.period as u64,
            most_states: exact.most_states,
            tried: 0,
            most_tries: usize::MAX,
            floor,
            origin,
        })
    }

    fn certain(&self, state: &[f64]) -> Spread {
        let mut spread = Spread::new(self.ticker.width());
        spread.add(state, 1.0);
        spread
    }

    fn carry(&mut self, mut spread: Spread, ticks: std::ops::Range<u64>) -> Result<Spread> {
        let (mut outcomes, mut after) = (Vec::new(), vec![0.0; self.ticker.width()]);
        for tick in ticks {
            let (stage, time) = ((tick % self.period) as usize, self.origin + self.ticker.time_of(tick));
            let steps = self.ticker.steps(stage);
            for step in 0..steps {
                let mut next = Spread::new(after.len());
                for (mut state, probability) in spread.iter() {
                    if step == 0 {
                        self.ticker.begin(&mut state, time)?;
                    }
                    self.ticker
                        .law(stage, step, &state)
                        .list(self.floor / probability, &mut outcomes);
                    for &(drawn, chance) in outcomes.iter().filter(|outcome| outcome.1 * probability > self.floor) {
                        after.copy_from_slice(&state);
                        self.ticker.apply(stage, step, drawn, &mut after);
                        if step + 1 == steps {
                            self.ticker.end(&mut after, tick, time + 1.0)?;
                        }
                        next.add(&after, chance * probability);
                        self.tried += 1;
                        if next.states.len() > self.most_states || self.tried.is_multiple_of(1 << 16) {
                            next.states.check_room(self.most_states, 0)?;
                        }
                    }
                    if self.tried > self.most_tries {
                        return Err(still_growing().into());
                    }
                }
                spread = next;
            }
        }
        Ok(spread)
    }
}

fn still_growing() -> Diagnostic {
    error::unsupported("the long run needs a finite chain, and this one is still growing at the limit on its size")
        .help("if births have no bound, use `⟦solve analysis=exact⟧` or `simulate`; otherwise raise ⟦max_states⟧")
}

fn statistics(exact: &Exact, spread: &Spread) -> Vec<f64> {
    exact.measure(&|visit| {
        spread
            .iter()
            .filter(|entry| entry.1 > 0.0)
            .for_each(|(state, probability)| visit(&state[..exact.start.len()], probability))
    })
}

pub(super) fn transient(
    exact: &Exact,
    program: &TickProgram,
    schedule: &Schedule,
    progress: &Progress,
) -> Result<Measured> {
    let mut carrier = Carrier::new(exact, program, NEGLIGIBLE, schedule.start)?;
    let (mut spread, mut done, mut rows) = (carrier.certain(exact.start), 0, Vec::new());
    for time in schedule.elapsed() {
        let wanted = carrier.ticker.ticks_to(time);
        spread = carrier.carry(spread, std::mem::replace(&mut done, wanted)..wanted)?;
        rows.push(statistics(exact, &spread));
        progress.set(rows.len() as f64 / schedule.times.len() as f64);
    }
    Ok(Measured {
        rows,
        notes: dropped(1.0 - spread.probabilities.iter().sum::<f64>(), 1e-13)
            .into_iter()
            .collect(),
    })
}

pub(super) fn steady(exact: &Exact, program: &TickProgram, progress: &Progress) -> Result<Measured> {
    let ticks = program.ticks;
    if ticks.every_tick && ticks.period > 1 {
        return Err(
            error::unsupported("the agents go round a cycle of stages, so single ticks never settle")
                .help("leave out ⟦every_tick⟧, and pick a stage with ⟦stage⟧")
                .into(),
        );
    }
    let mut carrier = Carrier::new(exact, program, 1e-300, 0.0)?;
    carrier.most_tries = TRIES_PER_STATE * exact.most_states.max(super::STATE_LIMIT);
    let first = ticks.first as u64;
    let mut all = carrier.carry(carrier.certain(exact.start), 0..first)?;
    let start: Vec<_> = all.probabilities.iter().copied().enumerate().collect();
    let mut generator = Generator::new();
    while generator.len() < all.states.len() {
        let after = carrier.carry(
            carrier.certain(&all.state(generator.len())),
            first..first + carrier.period,
        )?;
        generator.push_row(
            after
                .iter()
                .map(|(state, probability)| (all.add(&state, 0.0), probability)),
        );
        all.states.check_room(exact.most_states, 12 * generator.targets.len())?;
    }
    let notes;
    (all.probabilities, notes) = long_run::distribution(generator, &start, |_| true, progress)?;
    Ok(Measured {
        rows: vec![statistics(exact, &all)],
        notes,
    })
}
