//! The Markov chain on counts: its distribution at given times, and in the long run.
//!
//! A state of the chain is a count for each counter, and there may be far too many to list. So the `chain` finds the
//! transitions of a state only when asked, and a `transient` solution asks only of the states that carry probability. The
//! `long_run` needs them all, so an `endless` chain is cut for it. A `passage` starts from there.
//! A model in ticks has no rates; its distribution is carried through the draws of each tick.

mod chain;
mod discrete;
mod distribution;
mod endless;
mod forecast;
mod generator;
mod interner;
mod interventions;
mod long_run;
mod packing;
mod passage;
mod problem;
mod summary;
mod transient;

pub(crate) use passage::through_mean_field;
pub(crate) use problem::{Exact, STATE_LIMIT};

use super::chance::TickProgram;
use super::measure::Measured;
use crate::base::Result;
use crate::model::{Dynamics, no_events};
use problem::Settled;
use summary::Summariser;
use transient::Course;

/// To follow more births than this, a chain would need as many states, for many times as many steps.
const MOST_BIRTHS: f64 = 1e6;

impl Exact<'_> {
    pub fn transient(&self) -> Result<Measured> {
        let summariser = Summariser::new(self)?;
        let effects = self.effects()?;
        match &self.model.dynamics {
            Dynamics::Events(events) => {
                if let Some(explosion) = self.outlook().explosion(MOST_BIRTHS, self.schedule.end())? {
                    return Err(explosion.refusal("the exact chain").into());
                }
                Course::new(self, events, &effects)?.rows(&summariser)
            }
            Dynamics::Ticks(ticks) => {
                discrete::transient(self, &TickProgram::new(self.model, ticks), &effects, &summariser)
            }
            Dynamics::GainLoss(_) => Err(no_events()),
        }
    }

    pub fn steady(&self) -> Result<Settled> {
        let summariser = Summariser::new(self)?;
        let effects = self.effects()?;
        match &self.model.dynamics {
            Dynamics::Events(events) => {
                let calm = Course::new(self, events, &effects)?.until_calm()?;
                Ok(endless::settle(self, events, &calm)?.finish(self, calm, &summariser))
            }
            Dynamics::Ticks(ticks) => {
                discrete::steady(self, &TickProgram::new(self.model, ticks), &effects, &summariser)
            }
            Dynamics::GainLoss(_) => Err(no_events()),
        }
    }
}
