//! The Markov chain on counts: its distribution at given times, and in the long run.
//!
//! A state of the chain is a count for each counter, and there may be far too many to list. So the `chain` finds the
//! transitions of a state only when asked, and a `transient` solution asks only of the states that carry probability. The
//! `long_run` needs them all. A model in ticks has no rates; its distribution is carried through the draws of each tick.

mod chain;
mod discrete;
mod generator;
mod interner;
mod long_run;
mod packing;
mod problem;
mod summary;
mod transient;

pub(crate) use problem::{Exact, STATE_LIMIT};

use super::chance::TickProgram;
use super::measure::{Measured, Schedule};
use crate::base::Result;
use crate::model::{Dynamics, Events, no_events};
use chain::Chain;
use long_run::LongRun;
use summary::Summariser;

impl Exact<'_> {
    pub fn transient(&self, schedule: &Schedule) -> Result<Measured> {
        let summariser = Summariser::new(self)?;
        match &self.model.dynamics {
            Dynamics::Events(events) => transient::solve(self, Chain::new(self, events)?, &summariser, schedule),
            Dynamics::Ticks(ticks) => {
                discrete::transient(self, &TickProgram::new(self.model, ticks), &summariser, schedule)
            }
            Dynamics::GainLoss(_) => Err(no_events()),
        }
    }

    pub fn steady(&self) -> Result<Measured> {
        let summariser = Summariser::new(self)?;
        match &self.model.dynamics {
            Dynamics::Events(events) => self.steady_of_events(events, &summariser),
            Dynamics::Ticks(ticks) => discrete::steady(self, &TickProgram::new(self.model, ticks), &summariser),
            Dynamics::GainLoss(_) => Err(no_events()),
        }
    }

    fn steady_of_events(&self, events: &Events, summariser: &Summariser) -> Result<Measured> {
        let mut chain = Chain::new(self, events)?;
        chain.explore_all(usize::MAX)?;

        let LongRun {
            probabilities,
            absorbing,
            classes,
        } = long_run::solve(chain.take_generator(), &[1.0], self.progress)?;
        let deadlocks = absorbing.iter().filter(|&&state| chain.is_deadlocked(state));
        let note = long_run::remark(deadlocks.map(|&state| probabilities[state]), classes);
        Ok(Measured {
            rows: vec![chain.summarise(summariser, probabilities.iter().copied().enumerate())],
            notes: note.into_iter().collect(),
        })
    }
}
