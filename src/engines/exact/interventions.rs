//! Carries out interventions on a whole distribution.

use super::problem::Exact;
use crate::base::{Diagnostic, Result};
use crate::engines::change::{Actor, Cause, Effects, Move};

/// An intervention may make no sense in a state that is less likely than this. The state is then dropped.
const UNLIKELY: f64 = 1e-10;

/// Takes one state with some probability.
pub(super) type Receiver<'r> = dyn FnMut(&[f64], f64) -> Result<()> + 'r;

pub(super) struct Intervener<'a> {
    exact: &'a Exact<'a>,
    actor: Actor<'a>,
    next_due: usize,
    /// Those of the parameters, which are the same in every state.
    pub values: Vec<f64>,
    /// Whether they have been set since the rates were last checked.
    has_acted: bool,
    pub notes: Vec<Diagnostic>,
}

impl<'a> Intervener<'a> {
    pub fn new(exact: &'a Exact, effects: &'a Effects) -> Result<Self> {
        let mut agenda = effects.agenda(exact.values, exact.schedule, exact.model.moves_in_ticks())?;
        Ok(Self {
            exact,
            notes: std::mem::take(&mut agenda.notes),
            actor: Actor::new(effects, exact.values, agenda),
            next_due: 0,
            values: exact.values.to_vec(),
            has_acted: false,
        })
    }

    pub fn next_due(&self) -> f64 {
        self.actor.agenda.time_of(self.next_due)
    }

    pub fn last_due(&self) -> f64 {
        self.actor.agenda.last_time(self.exact.schedule.start)
    }

    /// Carries out what is due by `time`, up to the first that changes counts. It gives that one to be [carried
    /// out](Self::carry_out).
    pub fn next_on_counts(&mut self, time: f64) -> Result<Option<Cause>> {
        while self.next_due() <= time {
            let cause = self.actor.agenda.all[self.next_due].cause;
            self.next_due += 1;
            self.has_acted = true;
            if self.actor.changes_state(cause) {
                return Ok(Some(cause));
            }
            self.actor
                .assign(cause, time, &mut self.values, &mut self.exact.start.to_vec())?;
        }

        if std::mem::take(&mut self.has_acted) {
            self.actor.check_rates(&self.values, time)?;
        }
        Ok(None)
    }

    /// Gives `receiver` all that becomes of each of `states`, but for what is `negligible`.
    pub fn carry_out(
        &mut self,
        cause: Cause,
        time: f64,
        states: &mut dyn Iterator<Item = (Vec<f64>, f64)>,
        negligible: f64,
        receiver: &mut Receiver,
    ) -> Result<()> {
        let before = self.values.clone();
        let mut values = before.clone();
        for (mut counts, probability) in states {
            self.exact.progress.check()?;
            values.clone_from(&before);
            let moves = match self.actor.assign(cause, time, &mut values, &mut counts) {
                Ok(moves) => moves,
                Err(_) if probability < UNLIKELY => continue,
                Err(fault) => return Err(fault),
            };
            self.values.clone_from(&values);

            let mut spread = Spread {
                moves,
                counts: &counts,
                taken: Vec::new(),
                negligible,
                receiver,
            };
            spread.follow(probability)?;
        }
        Ok(())
    }
}

/// The ways in which the moves of one statement can go from one state.
struct Spread<'s, 'r> {
    moves: &'s [Move],
    counts: &'s [f64],
    /// How many have taken each of the first moves.
    taken: Vec<f64>,
    negligible: f64,
    receiver: &'s mut Receiver<'r>,
}

impl Spread<'_, '_> {
    fn follow(&mut self, probability: f64) -> Result<()> {
        let Some(next) = self.moves.get(self.taken.len()) else {
            let mut counts = self.counts.to_vec();
            for (own, &number) in self.moves.iter().zip(&self.taken) {
                own.apply(number, &mut counts);
            }
            return (self.receiver)(&counts, probability);
        };

        let mut bins = Vec::new();
        next.law(self.counts, self.moves, &self.taken)
            .list(self.negligible / probability, &mut bins);
        for bin in bins.into_iter().filter(|bin| bin.weight > 0.0) {
            self.taken.push(bin.value);
            self.follow(probability * bin.weight)?;
            self.taken.pop();
        }
        Ok(())
    }
}
